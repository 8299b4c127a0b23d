"""Time levels, blow-up, histories, and the fast paths against plain stepping."""

import importlib.util
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from helpers import ZERO_ENDS, experiment, run, solve, warnings_of
from hypothesis import given
from hypothesis import strategies as st

from fdlab.experiment.loader import load_experiment
from fdlab.runner.case import run_case
from fdlab.schemes.catalogue import CATALOGUE
from fdlab.solver.simulation import Timing
from fdlab.solver.time.schedule import Schedule


@pytest.mark.parametrize(
    ("landing", "steps", "times"),
    [("fit", 4, [0, 0.5, 1]), ("shorten", 4, [0, 0.46, 1]), ("overshoot", 4, [0, 0.6, 1.2])],
)
def test_landings(landing, steps, times):
    record, arrays = solve(scheme="btcs", time={"end": 1, "dt": 0.3, "outputs": [0.46], "landing": landing})
    assert record["steps"] == steps
    assert arrays["t"] == pytest.approx(times)


@given(
    st.integers(1, 10**7),
    st.sampled_from([0.1, 1 / 3, 1e-6, 0.007]),
    st.sampled_from(["fit", "shorten", "overshoot"]),
)
def test_a_whole_number_of_steps_is_that_number(steps, dt, landing):
    schedule = Schedule(Timing(steps * dt, dt, landing=landing, outputs=(steps // 2 * dt,)))
    assert schedule.steps == steps
    assert schedule.is_even


def test_uneven_levels_multiply_their_amplification_factors():
    levels = [0, 0.01, 0.015, 0.03, 0.05]
    _, arrays = solve(scheme="upwind", time={"levels": levels})
    factor = np.prod([1 - 40 * dt * (1 - np.exp(-2j * np.pi / 40)) for dt in np.diff(levels)])
    np.testing.assert_allclose(arrays["u"][-1], (factor * np.exp(2j * np.pi * arrays["x"])).imag, atol=1e-14)


def test_the_grid_has_no_doubled_periodic_node():
    assert solve(cells=4).arrays["x"].tolist() == [0, 0.25, 0.5, 0.75]
    assert solve(cells=4, points="centres").arrays["x"].tolist() == [0.125, 0.375, 0.625, 0.875]
    _, arrays = solve(cells=4, boundary={"left": {"dirichlet": 7}})
    assert arrays["x"].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert (arrays["u"][:, 0] == 7).all()


def test_blow_up_runs_on_while_finite_and_spares_the_other_cases():
    first, second = run(scheme="upwind", cfl=[1.5, 0.5], time={"end": 60}, initial="square").cases
    # The sawtooth doubles each step.
    assert 1020 < first["steps"] < 1035
    assert (first["status"], first["l2"], second["status"]) == ("blew_up", None, "ok")


def test_growth_that_washes_out_through_an_outflow_is_still_a_blow_up():
    record, _ = solve(scheme="upwind", cfl=1.5, time={"end": 20}, initial="square", boundary={"left": {"dirichlet": 0}})
    assert record["linf"] < 1e-6
    assert record["status"] == "blew_up"


@pytest.mark.parametrize(
    "settings",
    [
        {"pde": {"source": "20*u"}, "time": {"end": 1}},
        {"pde": {"source": "1000*t"}, "initial": 0},
        {"pde": {"source": "5*u*(1 - u)"}, "initial": "1e-6*(2 + sin(2*pi*x))", "time": {"end": 4}},
        {"initial": 0, "boundary": {"left": {"dirichlet": "1e6*t"}}},
        {"initial": 0, "boundary": {"left": {"dirichlet": "abs(t - 19.57) < 0.03"}}, "time": {"end": 20}},
        {"initial": 0, "pde": {"source": "abs(t - 4.1) < 0.03"}, "time": {"end": 10, "outputs": 1}},
        {"scheme": "upwind", "pde": {"speed": "sqrt(x)"}, "boundary": {"left": {"dirichlet": 0}}},
        {"initial": 0, "boundary": {"left": {"update": "u[n+1,j] = 100*sin(t)"}}},
        {
            "initial": "exp(-100*(x + 0.5)^2)",
            "boundary": {"left": {"dirichlet": "exact"}},
            "time": {"end": 1},
        },
        {"pde": "wave", "scheme": "wave_leapfrog", "initial": {"u": 0, "velocity": 1}, "time": {"end": 30}},
    ],
)
def test_growth_that_the_data_allow_is_no_blow_up(settings):
    record, _ = solve(**settings)
    assert (record["status"], record["stable"]) == ("ok", True)


def test_a_source_that_turns_undefined_fails_with_the_time():
    record, _ = solve(scheme="upwind", pde={"source": "sqrt(0.2 - t)"})
    assert record["status"] == "failed"
    assert "undefined at t = 0.23" in record["message"]


def test_histories_follow_their_definitions():
    _, arrays = solve(scheme="crank_nicolson", initial="1 + sin(2*pi*x)", history="all")
    assert arrays["history_t"].size == 20
    assert arrays["history_total_variation"][0] == pytest.approx(4)
    assert arrays["history_mass"] == pytest.approx(1)
    assert arrays["history_energy"] == pytest.approx(0.75)
    assert solve(history=5).arrays["history_l2"].size == 5


@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_an_insulated_wall_keeps_the_heat(points):
    settings = {
        "scheme": "crank_nicolson",
        "points": points,
        "initial": "x^3",
        "boundary": "wall",
        "time": {"end": 1, "dt": "dx"},
    }
    assert abs(solve(pde={"speed": 0, "diffusion": 0.1}, **settings).record["mass_change"]) < 1e-14
    assert "mass is not kept" in warnings_of(pde={"diffusion": 0.1}, **settings)


def test_a_typed_end_formula_is_run_as_typed():
    _, arrays = solve(
        boundary={"left": {"dirichlet": 0}, "right": {"update": "u[n+1,j] = 2*u[n+1,j-1] - u[n+1,j-2] + t"}},
        time={"end": 0.02, "steps": 1},
    )
    u = arrays["u"][-1]
    assert u[-1] == pytest.approx(2 * u[-2] - u[-3])


def both_paths(**settings):
    fast, plain = (solve(**settings, solver=path) for path in ("auto", "step"))
    assert plain.record["path"] == "step"
    return fast.record["path"], np.abs(fast.arrays["u"] - plain.arrays["u"]).max()


JUMPING = [
    "upwind",
    "lxf",
    "lxw",
    "beam_warming",
    "fromm",
    "leapfrog",
    "leapfrog4",
    "btcs",
    "crank_nicolson",
    "upwind3+ssprk3",
]


@given(
    st.sampled_from(JUMPING),
    st.floats(0.05, 0.7),
    st.sampled_from([1, -1]),
    st.integers(30, 90),
    st.sampled_from([0, -0.5, 1]),
)
def test_the_fourier_jump_equals_stepping(scheme, cfl, speed, cells, growth):
    time = {"end": 700 * cfl / cells, "steps": 700, "outputs": 2}
    path, gap = both_paths(
        scheme=scheme,
        pde={"speed": speed, "source": f"{growth}*u/10"},
        cells=cells,
        time=time,
        initial="four_waves",
    )
    assert path == "fourier_jump"
    assert gap < 1e-11


@pytest.mark.parametrize("scheme", ["wave_leapfrog", "wave_midpoint", "wave_implicit"])
@pytest.mark.parametrize("cfl", [0.5, 1])
def test_the_fourier_jump_handles_double_roots(scheme, cfl):
    initial = {"u": "square", "velocity": "1 + (x < 0.3)"}
    path, gap = both_paths(pde="wave", scheme=scheme, cfl=cfl, time={"end": 20, "outputs": 2}, initial=initial)
    assert path == "fourier_jump"
    assert gap < 1e-9


# A Neumann inflow makes the two wide schemes unstable, and an unstable case steps.
@pytest.mark.parametrize(
    ("scheme", "kind"),
    [
        *product(["upwind", "lxw", "wave_leapfrog"], ["dirichlet", "neumann"]),
        ("fromm", "dirichlet"),
        ("leapfrog4", "dirichlet"),
    ],
)
@pytest.mark.parametrize(("cfl", "points"), [(0.23, "nodes"), (0.7, "centers")])
def test_the_interior_jump_equals_stepping(scheme, cfl, points, kind):
    is_wave = scheme.startswith("wave")
    path, gap = both_paths(
        pde="wave" if is_wave else "advection",
        scheme=scheme,
        cells=30_011,
        points=points,
        time={"end": 900 * cfl / 30_011, "steps": 900, "outputs": 1},
        initial="four_waves",
        boundary={"left": {kind: "cos(900*t)"}, "right": {"dirichlet": 1} if is_wave else "outflow"},
    )
    # A slope at the inflow makes this leapfrog unstable, and an unstable case always steps.
    assert path == ("step" if (scheme, kind) == ("leapfrog4", "neumann") else "interior_jump")
    assert gap < 1e-11


@pytest.mark.parametrize(
    ("pde", "scheme"), [("advection", "lxw"), ("advection", "leapfrog"), ("wave", "wave_leapfrog")]
)
def test_the_jumps_round_off_leaves_a_fine_table_clean(pde, scheme):
    result = run(pde=pde, scheme=scheme, cells=[50_000, 100_000], time={"end": 0.4, "outputs": 1})
    assert result.cases[-1]["order_l2"] == pytest.approx(2, abs=0.01)


def test_a_strongly_damped_solution_keeps_its_relative_accuracy():
    fast, plain = (
        solve(pde={"source": "-60*u"}, cells=400, time={"end": 2, "outputs": 1}, solver=path).arrays["u"][-1]
        for path in ("auto", "step")
    )
    assert np.abs(fast - plain).max() < 1e-9 * np.abs(plain).max()


def test_an_unstable_case_always_steps():
    assert solve(scheme="ftcs", cfl=0.01, time={"end": 1, "outputs": 1}).record["path"] == "step"


@pytest.mark.parametrize("scheme", ["lxw", "leapfrog", "crank_nicolson", "wave_leapfrog"])
def test_newton_and_kernel_steppers_agree_with_the_linear_one(scheme):
    """A coefficient that mentions t, though it equals 1, takes the general path."""
    left, right = CATALOGUE[scheme].text.split("=")
    is_wave = scheme.startswith("wave")
    settings = {
        "pde": "wave" if is_wave else "advection",
        "boundary": ZERO_ENDS if is_wave else {"left": {"dirichlet": "sin(t)"}},
    }
    general = solve(scheme={"update": f"{left} = (t >= 0)*({right})"}, **settings).arrays["u"]
    np.testing.assert_allclose(general, solve(scheme=scheme, **settings).arrays["u"], atol=1e-12)


def test_a_grid_of_several_blocks_equals_the_stencil():
    settings = {"cells": 30_001, "time": {"end": 1e-4, "steps": 5}, "initial": "four_waves"}
    limited = solve(scheme={"limiter": "1"}, **settings).arrays["u"]
    np.testing.assert_allclose(limited, solve(scheme="lxw", **settings).arrays["u"], atol=1e-14)


@pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="needs the fast extra")
@pytest.mark.parametrize(
    "settings",
    [
        {
            "pde": {"kind": "conservation", "flux": "buckley_leverett", "source": "sin(x + t)/9"},
            "scheme": "mc",
            "initial": "square",
        },
        {
            "pde": "euler",
            "scheme": "mc",
            "initial": {"left": [1, 0, 1], "right": [0.125, 0, 0.1]},
            "boundary": "wall",
        },
        {"pde": {"speed": -1}, "scheme": "weno5", "initial": "four_waves"},
    ],
)
def test_compiled_kernels_equal_numpy(settings):
    (case,) = load_experiment(experiment(**settings, cells=700, cfl=0.6, time={"end": 0.05})).cases
    plain = run_case(case)
    compiled = run_case(replace(case, simulation=replace(case.simulation, compile="always")))
    assert (plain.record["path"], compiled.record["path"]) == ("step", "compiled")
    np.testing.assert_allclose(compiled.arrays["u"], plain.arrays["u"], atol=1e-12)
