"""The jumps against plain stepping, and against what a mode must do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SQUARE, assert_same, simulation_of, solved

from fdlab.solver.spectral import jumping, strips, transform
from fdlab.solver.spectral.powers import powered

ROUGH, ROUGH_2D = "sin(1 + 150*x^2)", "sin(1 + 50*x^2 + 31*y + 40*x*y)"
ENDS = [{"dirichlet": 0}, {"dirichlet": 2}, {"neumann": 0}, {"neumann": -3}, "wall"]
POINTS = st.sampled_from(["nodes", "centers"])
HEAT, ACOUSTICS = "u_t = u_xx", {"equation": ["p_t + v_x = 0", "v_t + p_x = 0"]}
STAGGERED = {
    "update": [
        "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
        "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
    ]
}
TYPED_ADI = {
    "update": [
        "w[i,j] - d_x/2*(w[i+1,j] - 2*w[i,j] + w[i-1,j]) = u[n,i,j] + d_y/2*(u[n,i,j+1] - 2*u[n,i,j] + u[n,i,j-1])",
        "u[n+1,i,j] - d_y/2*(u[n+1,i,j+1] - 2*u[n+1,i,j] + u[n+1,i,j-1])"
        " = w[i,j] + d_x/2*(w[i+1,j] - 2*w[i,j] + w[i-1,j])",
    ]
}


@pytest.fixture(autouse=True, scope="module")
def jumps_cost_nothing():
    """So that grids small enough to step take them too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jumping, "_IMPORT_SECONDS", 0.0)
        patch.setattr(transform, "_JUMP_OVERHEAD", 0.0)
        patch.setattr(strips, "_LEAST_STEPS", 0)
        yield


def path_of(dt, steps=101, tolerance=1e-11, **changes):
    """The path that is taken, once its levels have been found equal to those of stepping."""
    simulation = simulation_of(time={"end": steps * dt, "steps": steps, "outputs": 2}, **changes)
    fast, plain = solved(simulation, may_jump=True), solved(simulation)
    assert plain.outcome.reached_end
    assert_same(fast, plain, tolerance)
    return fast.outcome.path


@settings(max_examples=30)
@given(
    st.sampled_from(
        [
            (HEAT, "ftcs", 0.4),
            (HEAT, "btcs", 3),
            (HEAT, "crank_nicolson", 3),
            (HEAT, "central2+rk4", 0.5),
            (HEAT, "central2+bdf2", 2),
            ("u_t = u_xx - 3*u + cos(x)", "central2+tr_bdf2", 2),
            ("wave", "wave_leapfrog", None),
            ("wave", "wave_implicit", None),
        ]
    ),
    st.sampled_from(ENDS),
    st.sampled_from(ENDS),
    POINTS,
    st.integers(20, 41),
)
def test_the_sine_jump_equals_stepping_on_a_line(case, left, right, points, cells):
    pde, scheme, diffusion_number = case
    dt = diffusion_number / cells**2 if diffusion_number else 0.9 / cells
    ends = {"left": left, "right": right}
    assert path_of(dt, pde=pde, scheme=scheme, cells=cells, points=points, boundary=ends, initial=ROUGH) == "sine_jump"


@settings(max_examples=16)
@given(
    st.sampled_from(["ftcs", "crank_nicolson", "adi", TYPED_ADI, "wave_leapfrog"]),
    st.lists(st.sampled_from([*ENDS, {"dirichlet": "x + y^2"}]), min_size=4, max_size=4),
    st.sampled_from([(), ("left", "right"), ("bottom", "top")]),
    POINTS,
)
def test_the_sine_jump_equals_stepping_on_a_rectangle(scheme, ends, periodic, points):
    is_wave = scheme == "wave_leapfrog"
    path = path_of(
        0.03 if is_wave else 5e-4,
        pde="wave" if is_wave else "u_t = u_xx + u_yy",
        scheme=scheme,
        domain=SQUARE,
        cells={"x": 12, "y": 15},
        points=points,
        boundary=dict(zip(("left", "right", "bottom", "top"), ends, strict=True)) | dict.fromkeys(periodic, "periodic"),
        initial=ROUGH_2D,
    )
    assert path == "sine_jump"


@pytest.mark.parametrize(("scheme", "points"), [(STAGGERED, "nodes"), (STAGGERED, "centers"), ("lxw", "centers")])
def test_a_system_between_walls_has_sines_for_one_variable_and_cosines_for_the_other(scheme, points):
    initial = {"p": ROUGH, "v": "cos(90*x^2)"}
    assert path_of(0.02, pde=ACOUSTICS, scheme=scheme, points=points, boundary="wall", initial=initial) == "sine_jump"


@pytest.mark.parametrize(
    "changes",
    [
        {"pde": "u_t + u_x = u_xx", "boundary": {"dirichlet": 0}},
        {"pde": "u_t = u_xx + t", "boundary": {"dirichlet": 0}},
        {"pde": HEAT, "boundary": {"dirichlet": "t"}},
        {"pde": HEAT, "boundary": {"left": "u_x = u", "right": {"dirichlet": 0}}},
        {"pde": HEAT, "boundary": {"dirichlet": 0}, "scheme": "central4+rk4"},
        {"pde": "u_t = u_xx + u_yy + u_xy", "boundary": {"dirichlet": 0}, "domain": SQUARE, "cells": 12},
    ],
)
def test_what_no_mirror_stands_for_takes_no_sine_jump(changes):
    assert path_of(1e-4, **{"scheme": "ftcs", "initial": ROUGH} | changes) != "sine_jump"


@pytest.mark.parametrize(
    "changes",
    [
        {"scheme": "lxw", "pde": {"speed": {"x": 1, "y": -0.5}}},
        {"scheme": "ftcs", "pde": "u_t = (u_xx + u_yy + u_xy)/30 + sin(2*pi*y)"},
        {"scheme": "wave_leapfrog", "pde": "wave"},
    ],
)
def test_the_fourier_jump_equals_stepping_on_a_rectangle(changes):
    assert path_of(0.02, domain=SQUARE, cells={"x": 12, "y": 15}, initial=ROUGH_2D, **changes) == "fourier_jump"


def test_a_mode_that_has_decayed_far_keeps_its_digits():
    cells, steps, d = 64, 200_000, 0.25
    time = {"end": steps * d / cells**2, "steps": steps, "outputs": 1}
    changes = {"pde": HEAT, "scheme": "ftcs", "boundary": {"dirichlet": 0}, "initial": "sin(pi*x)"}
    outcome, _, levels = solved(simulation_of(cells=cells, time=time, **changes), may_jump=True)
    factor = np.exp(steps * np.log1p(-4 * d * np.sin(np.pi / cells / 2) ** 2))
    assert outcome.path == "sine_jump"
    assert factor < 1e-50
    np.testing.assert_allclose(levels[-1, 0] / factor, np.sin(np.pi * np.arange(cells + 1) / cells), atol=1e-10)


@pytest.mark.parametrize(
    "changes",
    [
        {"scheme": "lxw"},
        {"scheme": "fromm", "points": "centers"},
        {"scheme": "upwind3+ssprk3"},
        {"scheme": "wave_leapfrog", "pde": "wave", "boundary": {"left": {"neumann": "t"}, "right": "outflow"}},
        {"scheme": "lxw", "pde": ACOUSTICS, "initial": [ROUGH, "x"]},
        {"scheme": "lxw", "boundary": {"left": {"dirichlet": 1}, "right": {"update": "u[n+1,j] = u[n,j-1] + t"}}},
    ],
)
def test_jumps_within_jumps_equal_stepping(changes):
    inflow = ["cos(900*t)", 0] if changes.get("pde") is ACOUSTICS else "cos(900*t)"
    defaults = {"initial": ROUGH, "boundary": {"left": {"dirichlet": inflow}, "right": "outflow"}}
    assert path_of(0.7 / 20_011, 1501, cells=20_011, **defaults | changes) == "interior_jump"


@pytest.mark.parametrize(("held", "path"), [("0.5", "sine_jump"), ("cos(900*t)", "interior_jump")])
def test_a_step_makes_up_for_a_jump_that_is_one_short(held, path, monkeypatch):
    """The first step is given, so the first output is one step nearer than the second."""
    monkeypatch.setattr(jumping, "_FACTORS_SHARE", 1e3)
    counts, advance = [], jumping.Stepper.advance

    def counted(stepper, time, dt, count):
        counts.append((round(time / dt), count))
        advance(stepper, time, dt, count)

    monkeypatch.setattr(jumping.Stepper, "advance", counted)
    string = {"pde": "wave", "scheme": "wave_leapfrog", "initial": ROUGH, "boundary": {"dirichlet": held}}
    simulation = simulation_of(cells=20_011, time={"end": 0.05, "steps": 1500, "outputs": 2}, **string)
    jumped = solved(simulation, may_jump=True)
    assert jumped.outcome.path == path
    assert (750, 1) in counts
    assert_same(jumped, solved(simulation), 1e-11)


def test_a_jump_finds_the_step_at_which_an_end_overflows():
    ends = {"left": {"dirichlet": 0}, "right": {"update": "u[n+1,j] = 2*u[n,j]"}}
    time = {"end": 0.05, "steps": 1250, "outputs": 1}
    simulation = simulation_of(scheme="upwind", cells=20_000, boundary=ends, time=time, initial="1.5*x")
    outcome = solved(simulation, may_jump=True).outcome
    assert (outcome.path, outcome.ending, outcome.steps) == ("interior_jump", "overflow", 1023)


@given(st.integers(1, 3), st.integers(1, 300), st.booleans(), st.integers(0, 1000))
def test_powers_and_their_sums(size, count, is_complex, seed):
    random = np.random.default_rng(seed)
    step = random.normal(size=(size, size, 1)) * (1 + 1j if is_complex else 1) / 100
    modes = random.normal(size=(size, 1, 1))
    powers = [np.linalg.matrix_power(np.eye(size) + step[..., 0], n) @ modes[..., 0] for n in range(count + 1)]
    found = powered(step, count, True)
    for matrix, expected in ((found.power, powers[-1]), (found.sum, sum(powers[:-1]))):
        np.testing.assert_allclose(found.applied(matrix, modes)[..., 0], expected, atol=1e-11 * np.abs(powers).max())
