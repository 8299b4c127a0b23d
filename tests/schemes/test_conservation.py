"""Conservation laws and systems: properties that the mathematics guarantees."""

import numpy as np
import pytest
from helpers import refusal, run, solve, total_variation, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.exact.riemann import fluid_fan
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.problems.laws.euler import Euler
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.laws.scalar_law import ScalarLaw
from fdlab.problems.laws.shallow_water import ShallowWater
from fdlab.schemes.space import fluxes

FLUXES = ["burgers", "traffic", "buckley_leverett", "u^3", "sin(3*u)"]
TVD = ["lxf", "rusanov", "godunov", "roe", "engquist_osher", "hll", "minmod", "superbee", "van_leer", "mc"]
FOR_SYSTEMS = [
    "lxf",
    "richtmyer",
    "maccormack",
    "rusanov",
    "godunov",
    "roe",
    "hll",
    "hllc",
    "minmod",
    "mc",
    "weno5",
    "upwind3+ssprk3",
]
plateaus = st.lists(st.integers(-10, 10), min_size=3, max_size=6).filter(lambda values: len(set(values)) > 2)


def law(flux, **terms):
    return {"kind": "conservation", "flux": flux, **terms}


def staircase(values):
    return " + ".join(f"{value}/10*(floor({len(values)}*x) == {k})" for k, value in enumerate(values))


def scalar_law(text):
    return ScalarLaw(parse(text, Vocabulary(("u",)))).fitted_to(np.array([[-2.0, 2.0]]), {})


def flux_between(function, equation, left, right):
    count = len(left)
    states = np.array([*left, *right], float).reshape(2 * count, -1)
    return on_arrays(lambda q: function(equation, equation.conserved(q[:count]), equation.conserved(q[count:])), states)


@pytest.mark.parametrize("scheme", TVD)
@settings(max_examples=8)
@given(flux=st.sampled_from(FLUXES), values=plateaus)
def test_tvd_schemes_conserve_and_never_raise_total_variation(scheme, flux, values):
    # Sweby's proof needs CFL 2/3 where waves move both ways.
    record, arrays = solve(
        pde=law(flux), scheme=scheme, cfl=0.65, initial=staircase(values), time={"end": 0.15}, history="all"
    )
    assert record["status"] == "ok"
    assert np.diff(arrays["history_total_variation"]).max() < 1e-12
    assert np.ptp(arrays["u"].sum(axis=1)) < 1e-12
    assert total_variation(arrays["u"][-1]) == pytest.approx(record["total_variation"])


@pytest.mark.parametrize("scheme", ["minmod", "superbee", "van_leer", "mc"])
@settings(max_examples=6)
@given(values=plateaus, speed=st.sampled_from([1, -1]))
def test_limiters_are_tvd_up_to_cfl_one_on_advection(scheme, values, speed):
    assert (
        solve(pde={"speed": speed}, scheme=scheme, cfl=0.98, initial=staircase(values), history="all").record[
            "tv_growth"
        ]
        < 1e-12
    )


@pytest.mark.parametrize("scheme", FOR_SYSTEMS)
@pytest.mark.parametrize("boundary", ["periodic", "wall"])
def test_euler_keeps_mass_and_energy(scheme, boundary):
    initial = {"rho": "1 + sin(2*pi*x)/5", "u": "sin(2*pi*x)/5", "p": "1 + exp(-50*(x - 0.3)^2)"}
    record, _ = solve(pde="euler", scheme=scheme, points="centers", initial=initial, boundary=boundary)
    # MacCormack's predictor leans one way, so a mirror does not make its flux vanish.
    slack = 1e-3 if (scheme, boundary) == ("maccormack", "wall") else 1e-14
    assert abs(record["mass_change"]) < slack
    assert record["energy_ratio"] == pytest.approx(1, abs=slack)


@pytest.mark.parametrize(
    "function", [fluxes.rusanov, fluxes.godunov, fluxes.roe, fluxes.engquist_osher, fluxes.hll, fluxes.hllc]
)
@settings(max_examples=6)
@given(mass=st.floats(0.1, 5), velocity=st.floats(-4, 4), pressure=st.floats(0.1, 5))
def test_fluxes_are_consistent(function, mass, velocity, pressure):
    energy = pressure / 0.4 + mass * velocity**2 / 2
    examples = [
        (scalar_law("u^3 - u"), [velocity / 2], [velocity**3 / 8 - velocity / 2]),
        (
            LinearSystem(((1, 4), (1, 1))),
            [mass, velocity],
            [mass + 4 * velocity, mass + velocity],
        ),
        (ShallowWater(2), [mass, velocity], [mass * velocity, mass * velocity**2 + mass**2]),
        (
            Euler(1.4),
            [mass, velocity, pressure],
            [mass * velocity, mass * velocity**2 + pressure, (energy + pressure) * velocity],
        ),
    ]
    # Engquist and Osher's flux is not defined for the two fluids.
    for equation, state, expected in examples[:2] if function is fluxes.engquist_osher else examples:
        np.testing.assert_allclose(flux_between(function, equation, state, state)[:, 0], expected, atol=1e-11)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("sin(3*u) + u/2", lambda u: np.sin(3 * u) + u / 2),
        ("u^2/2", lambda u: u**2 / 2),
        ("u*(1 - u)", lambda u: u - u**2),
    ],
)
@given(left=st.floats(-2, 2), right=st.floats(-2, 2))
def test_godunov_and_engquist_osher_equal_their_definitions(text, function, left, right):
    equation, f = scalar_law(text), function(np.linspace(left, right, 20_001))
    assert flux_between(fluxes.godunov, equation, [left], [right]) == pytest.approx(
        f.min() if left < right else f.max(), abs=1e-6
    )
    variation = np.sign(right - left) * np.abs(np.diff(f)).sum()
    assert flux_between(fluxes.engquist_osher, equation, [left], [right]) == pytest.approx(
        (f[0] + f[-1] - variation) / 2, abs=1e-6
    )


@pytest.mark.parametrize(
    ("left", "right", "pressure"),
    [
        # Toro's tests 2 to 5.
        ([1, -2, 0.4], [1, 2, 0.4], 0.00189387),
        ([1, 0, 1000], [1, 0, 0.01], 460.894),
        ([1, 0, 0.01], [1, 0, 100], 46.0950),
        ([5.99924, 19.5975, 460.894], [5.99242, -6.19633, 46.0950], 1691.64),
        # Two strong shocks: p tends to (γ + 1) ρ u²/2.
        ([1, 1000, 1], [1, -1000, 1], 1.2e6),
    ],
)
def test_the_middle_pressure_of_hard_riemann_problems(left, right, pressure):
    gas = Euler(1.4)
    newton = on_arrays(lambda q: [gas.solve_star_pressure(q[:3], q[3:])], np.array([*left, *right], float)[:, None])
    assert newton[0, 0] == pytest.approx(pressure, rel=1e-5)
    fan = fluid_fan(gas, np.array(left, float), np.array(right, float))
    assert np.isclose(fan.state(np.linspace(fan.slowest, fan.fastest, 1001))[2], newton[0, 0], rtol=1e-10).any()


def test_the_step_follows_the_fastest_speed_between_two_states():
    # f' is 0 at both states, and 2 half way for this flux.
    flux = "u^2/(u^2 + (1 - u)^2)"
    _, arrays = solve(
        pde=law(flux), scheme="godunov", initial={"left": 1, "right": 0}, boundary="outflow", history="all"
    )
    assert arrays["history_t"][1] == pytest.approx(0.8 / 40 / 2)
    assert arrays["t"][-1] == 0.37


def test_a_first_step_that_lands_leaves_no_step_of_round_off():
    assert (
        solve(pde=law("burgers"), scheme="lxf", cells=10, cfl=0.7, time={"end": 0.07}, initial="step").record["steps"]
        == 1
    )


def test_a_small_variables_error_is_not_taken_for_round_off():
    initial = {"left": [1.200001, 100, 1e5], "right": [1.2, 100, 1e5]}
    assert not solve(pde="euler", scheme="hllc", initial=initial, boundary="outflow", time={"end": 2e-4}).record[
        "exact"
    ]


def test_a_front_that_leaves_does_not_inflate_the_wave_speed():
    time = {"end": 0.8, "dt": "0.3*dx", "landing": "shorten"}
    record, _ = solve(
        pde=law("burgers"),
        scheme="weno5",
        time=time,
        initial="1 + 0.3*exp(-200*(x - 0.3)^2)",
        boundary={"left": {"dirichlet": 1}},
    )
    assert (record["status"], record["stable"], record["cfl"]) == ("ok", True, pytest.approx(0.39))


def test_a_limiter_is_expected_to_have_order_two_where_its_tangent_has_three():
    assert [case["expected_order"] for case in run(scheme=["mc", "fromm"], cfl=0.5, time={"end": 0.3}).cases] == [2, 3]


def test_steps_lengthen_as_a_shock_decays():
    _, arrays = solve(pde=law("burgers"), scheme="godunov", time={"end": 2, "outputs": [0.5]}, history="all")
    steps = np.diff(arrays["history_t"])
    assert steps.max() > 3 * steps[0]
    assert arrays["t"].tolist() == [0, 0.5, 2]


@pytest.mark.parametrize(
    ("scheme", "order"), [("lxf", 1), ("roe", 1), ("richtmyer", 2), ("crank_nicolson", 2), ("weno5", 3)]
)
def test_orders_on_smooth_burgers(scheme, order):
    case = run(
        pde=law("burgers"),
        scheme=scheme,
        cells=[300, 600],
        initial="1 + sin(2*pi*x)/3",
        time={"end": 0.1, "outputs": 1},
    ).cases[-1]
    assert case["order_l1"] == pytest.approx(order, abs=0.1)
    assert case["expected_order"] == order


def test_a_viscous_shock_matches_its_travelling_wave():
    exact = "1/2 - tanh((x - 0.3 - t/2)/(4*0.02))/2"
    ends = {"left": {"dirichlet": "exact"}, "right": {"dirichlet": "exact"}}
    result = run(
        pde=law("burgers", diffusion=0.02),
        scheme="mc",
        cells=[100, 200],
        time={"end": 0.3, "dt": "10*dx^2"},
        initial=exact.replace("t/2", "0"),
        exact=exact,
        boundary=ends,
    )
    assert result.cases[-1]["order_l1"] == pytest.approx(2, abs=0.15)


def test_weno5_is_fifth_order_on_a_density_wave():
    initial = {"rho": "1 + sin(2*pi*x)/5", "u": 1, "p": 1}
    result = run(
        pde="euler",
        scheme="weno5+rk4",
        cells=[40, 80],
        cfl=0.3,
        time={"end": 0.1},
        initial=initial,
        exact=initial | {"rho": "1 + sin(2*pi*(x - t))/5"},
    )
    assert result.cases[-1]["order_l1"] == pytest.approx(5, abs=0.1)
    assert result.solution()["u"].shape[1:] == (3, 80)
    assert set(result.cases[-1]["errors"]) == {"rho", "u", "p"}


def test_weno5_takes_jiang_and_shus_step():
    _, arrays = solve(scheme="weno5+euler", initial="four_waves", time={"end": 0.01, "steps": 1})
    v0, v1, v2, v3, v4 = (np.roll(arrays["u"][0], shift) for shift in (2, 1, 0, -1, -2))
    beta = [
        13 / 12 * (v0 - 2 * v1 + v2) ** 2 + (v0 - 4 * v1 + 3 * v2) ** 2 / 4,
        13 / 12 * (v1 - 2 * v2 + v3) ** 2 + (v1 - v3) ** 2 / 4,
        13 / 12 * (v2 - 2 * v3 + v4) ** 2 + (3 * v2 - 4 * v3 + v4) ** 2 / 4,
    ]
    alpha = np.array([0.1, 0.6, 0.3])[:, None] / (1e-6 + np.array(beta)) ** 2
    faces = np.array([v0 / 3 - 7 * v1 / 6 + 11 * v2 / 6, -v1 / 6 + 5 * v2 / 6 + v3 / 3, v2 / 3 + 5 * v3 / 6 - v4 / 6])
    flux = (alpha * faces).sum(axis=0) / alpha.sum(axis=0)
    np.testing.assert_allclose(arrays["u"][-1], v2 - 0.4 * (flux - np.roll(flux, 1)), atol=1e-14)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ({"limiter": "max(0, min(1, r))"}, "minmod"),
        (
            {"space": "upwind3", "stepper": {"a": [[0, 0], [1, 0]], "b": ["1/2", "1/2"], "c": [0, 1]}},
            "upwind3+ssprk2",
        ),
        ({"flux": "(f(uL) + f(uR))/2 - (uR - uL)/(2*lam)"}, "lxf"),
        ({"flux": "max(f(max(uL, 0)), f(min(uR, 0)))"}, "godunov"),
    ],
)
def test_typed_schemes_equal_the_built_in_ones(typed, name):
    results = [solve(pde=law("burgers"), scheme=scheme).arrays["u"] for scheme in (typed, name)]
    np.testing.assert_allclose(*results, atol=1e-13)
    # Their limits are 1, or 0.87 for the method of lines.
    assert "unstable" not in warnings_of(pde=law("burgers"), scheme=typed, cfl=0.8)
    assert "unstable" in warnings_of(pde=law("burgers"), scheme=typed, cfl=1.1)


def test_the_adaptive_stepper_reaches_the_semi_discrete_solution():
    record, arrays = solve(scheme={"space": "central2", "stepper": "adaptive", "tolerance": 1e-11}, cfl=5)
    np.testing.assert_allclose(
        arrays["u"][-1], np.sin(2 * np.pi * arrays["x"] - 40 * np.sin(np.pi / 20) * 0.37), atol=1e-9
    )
    assert record["path"] == "adaptive"


@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_a_system_keeps_its_order_at_a_moving_dirichlet_end(points):
    pde = {"kind": "linear_system", "matrix": [[0, 1], [1, 0]], "variables": ["p", "u"]}
    ends = {"left": {"dirichlet": {"p": "sin(4*t)^4", "u": "sin(4*t)^4"}}, "right": "outflow"}
    result = run(
        pde=pde, scheme="richtmyer", cells=[100, 200], points=points, initial=[0, 0], boundary=ends, time={"end": 0.6}
    )
    assert result.cases[-1]["order_l1"] == pytest.approx(2, abs=0.1)
    assert "a wave leaves there" in result.summary["warnings"][0]


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize("scheme", ["richtmyer", "crank_nicolson"])
def test_smooth_burgers_keeps_its_order_at_both_ends(scheme, points):
    result = run(
        pde=law("burgers"),
        scheme=scheme,
        cells=[100, 200],
        points=points,
        time={"end": 0.5, "dt": "dx/4"},
        initial="1 + x",
        exact="(1 + x)/(1 + t)",
        boundary={"left": {"dirichlet": "1/(1 + t)"}},
    )
    assert result.cases[-1]["order_linf"] == pytest.approx(2, abs=0.1)


def test_a_slow_state_does_not_let_steps_outrun_the_source():
    driven = {"pde": law("burgers", source="sin(2*pi*x)"), "scheme": "godunov", "cells": 200, "initial": 0.001}
    followed, fixed = solve(**driven, time={"end": 1}).record, solve(**driven, time={"end": 1, "dt": "dx/2"}).record
    assert followed["max"] == pytest.approx(fixed["max"], rel=0.02)
    assert solve(pde=law("burgers", source="-5*u"), scheme="godunov", time={"end": 4}).record["max"] < np.exp(-20)


@pytest.mark.parametrize(("pde", "left"), [({"kind": "shallow_water", "gravity": 1}, [1, -3]), ("euler", [1, -5, 0.4])])
def test_godunov_survives_a_vacuum(pde, left):
    initial = {"left": left, "right": [left[0], -left[1], *left[2:]]}
    record, _ = solve(
        pde=pde, scheme="godunov", points="centers", initial=initial, boundary="outflow", time={"end": 0.05}
    )
    assert (record["status"], 0 < record["min"] < 0.1) == ("ok", True)


def test_an_unphysical_state_ends_the_case_with_its_time_and_place():
    result = run(
        pde="euler",
        scheme=[{"name": "roe", "entropy_fix": False}, "hll"],
        initial={"left": [1, -2, 0.4], "right": [1, 2, 0.4]},
        boundary="outflow",
        time={"end": 0.1},
    )
    failed, sound = result.cases
    assert (failed["status"], sound["status"], result.summary["passed"]) == ("failed", "ok", False)
    assert "at t = " in failed["message"]
    assert "x = 0.5" in failed["message"]
    assert result.solution(0)["u"][:, [0, 2]].min() > 0


def test_an_unstable_nonlinear_run_ends():
    record, _ = solve(pde=law("burgers"), scheme="ftcs", time={"end": 50})
    assert record["status"] == "blew_up"


def test_a_run_that_outgrows_its_step_says_so():
    record, _ = solve(pde=law("burgers", diffusion=0.01), scheme="godunov", cfl=0.5, time={"end": 5})
    assert not record["stable"]
    assert "became unstable" in record["warning"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"pde": {"kind": "linear_system", "matrix": [[0, 1], [-1, 0]]}, "initial": [0, 1]}, "not all real"),
        ({"pde": {"kind": "linear_system", "matrix": [[1, 1], [0, 1]]}, "initial": [0, 1]}, "eigenvectors"),
        (
            {
                "pde": {"kind": "linear_system", "matrix": [[1, 2], [2, 1]]},
                "initial": [0, 1],
                "boundary": "wall",
            },
            "mirror",
        ),
        ({"pde": "shallow_water", "initial": {"h": "x - 0.5", "u": 0}}, "depth is -0.5 at x = 0"),
        ({"pde": "euler", "initial": {"left": [1, 0, 1], "right": [1, 0, -1]}}, "pressure is -1"),
        ({"pde": "euler", "initial": {"rho": 1, "u": 0}}, "each variable"),
        ({"pde": "euler", "initial": [1, 0, 1], "scheme": "engquist_osher"}, "does not fit"),
        ({"pde": law("burgers"), "scheme": "fromm"}, "no single speed"),
        ({"pde": law("burgers"), "scheme": "leapfrog"}, "equal steps"),
        ({"pde": law("burgers"), "initial": 0}, "speed is 0"),
        ({"pde": law("sqrt(u)")}, "not finite"),
        ({"pde": law("burger")}, "Did you mean 'burgers'"),
        ({"scheme": {"space": "central2", "stepper": {"a": [[0.5, 0.5], [0, 1]], "b": [0.5, 0.5]}}}, "diagonal"),
    ],
)
def test_refusals(changes, reason):
    assert reason in refusal(**{"scheme": "hll"} | changes)
