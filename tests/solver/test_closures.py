"""The closures that fdlab chooses, against exact solutions and the powers of the step."""

import numpy as np
import pytest
from closure_matrix import CELLS, check
from helpers import errors_of, experiment, refusal, run, solve, warnings_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from fdlab.analysis.case.recording import stability_fields
from fdlab.analysis.diagnostics.smoothness import worst_flaw
from fdlab.experiment.loader import load_experiment
from fdlab.solver.boundary.wave_fit import projector

SOUND = ["p_t + v_x = 0", "v_t + p_x = 0"]
PULSE = {"p": "exp(-100*(x - 0.5)^2)", "v": 0}
YEE = [
    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
    "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
]
SOME_CELLS = [
    "advection-value-central6+rk4-nodes",
    "advection-slope-fromm-nodes",
    "advection-slope-crank_nicolson-centers",
    "heat-value-central4+rk4-centers",
    "heat-robin-dufort_frankel-nodes",
    "wave-outflow-central2+leapfrog-nodes",
    "wave-robin-wave_leapfrog-centers",
    "sound-pressure-central6+rk4-nodes",
    "sound-velocity-upwind5+rk4-centers",
    "sound-absorbed-leapfrog-nodes",
    "sound-absorbed-lxf-centers",
    "sound-impedance-upwind-nodes",
    "sound-impedance-central4+rk4-centers",
    "sound-outflow-crank_nicolson-nodes",
    "sound-characteristic-upwind3+rk4-centers",
    "river-lxw-centers",
    "gas-rusanov-nodes",
]


def characteristic_ends(**changes):
    (case,) = load_experiment(experiment(**changes)).cases
    return [end.name for end in case.simulation.problem.ends if end.is_characteristic]


@pytest.mark.parametrize("name", SOME_CELLS)
def test_a_closure_is_stable_and_keeps_the_order(name):
    check(CELLS[name])


@given(st.integers(0, 1000), st.integers(0, 4))
def test_the_projector_needs_no_distinct_speeds(seed, count):
    directions = np.eye(4) + np.random.default_rng(seed).uniform(-0.2, 0.2, (4, 4))
    speeds, inverse = np.array([1.0, 0.0, 0.0, -0.5]), np.linalg.inv(directions)
    chosen = speeds > (2, 0.5, -0.1, -0.2, -1)[count]
    found = projector(directions * speeds @ inverse, speeds, chosen)
    assert found == pytest.approx(directions * chosen @ inverse, abs=1e-12)


def test_only_an_unstable_closure_gives_way():
    case = {"pde": SOUND, "initial": PULSE, "cfl": 0.2, "boundary": {"left": "p = 0", "right": "outflow"}}
    assert characteristic_ends(**case, scheme="upwind3+rk4") == []
    assert characteristic_ends(**case, scheme="upwind5+rk4") == ["left"]
    assert characteristic_ends(**case, scheme="central2+adaptive") == ["left", "right"]


def test_a_verdict_says_which_closure_it_is_for():
    changes = {"pde": SOUND, "scheme": "upwind", "initial": PULSE, "cells": 10, "boundary": {"right": "p = 3*v"}}
    (case,) = load_experiment(experiment(**changes)).cases
    record = stability_fields(case.analysis, "case")[0]
    assert record["dt_limit"] == pytest.approx(0.1, rel=2e-3)
    assert "judged with 'closure: characteristic' at the right end" in record["verdict_text"]


def test_a_pressure_of_zero_is_a_mirror():
    case = {"pde": SOUND, "scheme": "central6+rk4", "initial": {"p": "sin(pi*x)^3", "v": 0}}
    record, arrays = solve(**case, cells=20, boundary="p = 0")
    doubled = solve(**case, cells=40, domain=[0, 2])[1]
    assert record["stable"] and "takes 'closure: characteristic' at the left and right ends" in record["notes"][0]
    assert arrays["u"][-1] == pytest.approx(doubled["u"][-1][:, :21], abs=1e-13)


@pytest.mark.parametrize("is_plane", [False, True])
def test_a_wall_stops_a_velocity_on_its_own_nodes(is_plane):
    case = {"pde": SOUND, "initial": {"p": 0, "v": "1 - x"}, "cells": 20}
    if is_plane:
        pde = ["p_t + v_x + w_y = 0", "v_t + p_x = 0", "w_t + p_y = 0"]
        case = {"pde": pde, "initial": {"p": 0, "v": "1 - x", "w": 0}, "cells": 6, "domain": {"x": [0, 1], "y": [0, 1]}}
    record, arrays = solve(**case, scheme="central2+rk4", cfl=0.8, time={"end": 20}, boundary="wall")
    # The data are at most 1. A velocity that stayed in the wall would pump the pressure up to 20.
    assert record["stable"] and np.abs(arrays["u"]).max() < 2.5


def test_a_note_names_the_closure_that_an_outflow_needs():
    case = {"pde": SOUND, "scheme": "upwind3+rk4", "initial": PULSE, "cells": [40, 80], "time": {"end": 0.55}}
    notes = " ".join(run(**case, boundary="outflow").summary["cases"][-1]["notes"])
    assert "because the closure at the left and right ends is of first order. With 'closure: characteristic'" in notes


def test_a_fan_leaves_a_river_without_an_echo():
    """A simple wave keeps u − 2√h, if nothing comes back."""
    depth = "1 + 0.1*exp(-100*(x - 0.7)^2)"
    case = {
        "pde": ["h_t + (h*u)_x = 0", "(h*u)_t + (h*u^2 + h^2/2)_x = 0"],
        "initial": {"h": depth, "u": f"2*sqrt({depth}) - 2"},
        "time": {"end": 0.4},
        "boundary": {"kind": "outflow", "closure": "characteristic"},
    }
    finals = (solve(**case, scheme="upwind3+ssprk3", cells=cells)[1]["u"][-1] for cells in (100, 200))
    coarse, fine = (np.abs(u - 2 * np.sqrt(h) + 2).max() for h, u in finals)
    assert np.log2(coarse / fine) > 2.5


def test_the_closure_warns_where_it_changes_nothing():
    boundary = {"left": {"dirichlet": 0}, "right": "outflow", "closure": "characteristic"}
    assert "has no effect on these ends" in warnings_of(boundary=boundary)
    assert "no end to close" in refusal(boundary={"closure": "characteristic"})


@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_a_staggered_end_absorbs_at_second_order(points):
    exact = {"p": "sin(2*(x - t) + 1) + cos(3*(x + t))", "v": "sin(2*(x - t) + 1) - cos(3*(x + t))"}
    case = {"pde": SOUND, "scheme": {"update": YEE}, "initial": None, "manufactured": exact, "cfl": 0.95}
    boundary = {"left": "p = -3*v", "right": "p = v"}
    coarse, fine = errors_of(**case, cells=[40, 80], points=points, time={"end": 0.95}, boundary=boundary)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)


def test_a_free_surface_keeps_hookes_law():
    """With λ = μ = 1 and B = 0, the stress along the surface obeys A_t = (8/3)·p_x."""
    p_x = "(p[n+1/2,i+1/2,j] - p[n+1/2,i-1/2,j])/dx"
    q_y = "(q[n+1/2,i,j+1/2] - q[n+1/2,i,j-1/2])/dy"
    update = [
        "p[n+1/2,i+1/2,j] = p[n-1/2,i+1/2,j] + dt*((A[n,i+1,j] - A[n,i,j])/dx"
        " + (C[n,i+1/2,j+1/2] - C[n,i+1/2,j-1/2])/dy)",
        "q[n+1/2,i,j+1/2] = q[n-1/2,i,j+1/2] + dt*((C[n,i+1/2,j+1/2] - C[n,i-1/2,j+1/2])/dx"
        " + (B[n,i,j+1] - B[n,i,j])/dy)",
        f"A[n+1,i,j] = A[n,i,j] + dt*(3*{p_x} + {q_y})",
        f"B[n+1,i,j] = B[n,i,j] + dt*({p_x} + 3*{q_y})",
        "C[n+1,i+1/2,j+1/2] = C[n,i+1/2,j+1/2] + dt*((p[n+1/2,i+1/2,j+1] - p[n+1/2,i+1/2,j])/dy"
        " + (q[n+1/2,i+1,j+1/2] - q[n+1/2,i,j+1/2])/dx)",
    ]
    arrays = solve(
        pde=["p_t = A_x + C_y", "q_t = C_x + B_y", "A_t = 3*p_x + q_y", "B_t = p_x + 3*q_y", "C_t = p_y + q_x"],
        scheme={"update": update},
        grid={"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 8},
        time={"dt": 0.01, "steps": 1},
        initial={"p": "sin(2*pi*x)", "q": "y^2", "A": 0, "B": 0, "C": 0},
        boundary={"left": "periodic", "right": "periodic", "bottom": ["B = 0", "C = 0"], "top": ["B = 0", "C = 0"]},
    )[1]
    stretching = 16 * np.sin(np.pi / 8) * np.cos(2 * np.pi * arrays["x"])
    assert arrays["u"][-1][2][:, -1] == pytest.approx(0.01 * 8 / 3 * stretching, abs=1e-14)


def test_a_shock_leaves_by_the_characteristic_closure():
    initial = {"rho": "1 - 0.875*(x > 0.5)", "u": 0, "p": "1 - 0.9*(x > 0.5)"}
    boundary = {"kind": "outflow", "closure": "characteristic"}
    record, arrays = solve(pde="euler", scheme="muscl", cfl=0.5, initial=initial, time={"end": 0.4}, boundary=boundary)
    # Sod's velocity and pressure behind the shock.
    assert record["status"] == "ok" and arrays["u"][-1][1:, -3] == pytest.approx([0.92745, 0.30313], rel=0.1)


def test_a_note_names_the_closure_where_there_is_no_exact_solution():
    update = [
        "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
        "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
    ]
    pulse = "exp(-100*(x - 0.5)^2)"
    case = {
        "pde": ["p_t + v_x = 0", "v_t + p_x = 0"],
        "scheme": {"update": update},
        "initial": {"p": pulse, "v": pulse},
    }
    finest = run(cells=[40, 80, 160], cfl=0.5, time={"end": 0.8}, boundary={"left": "wall", "right": "p = v"}, **case)
    assert "the right end is of first order, which 'closure: characteristic'" in finest.cases[-1]["notes"][-1]


def test_a_gain_at_each_reflection_is_never_called_stable():
    # Both ends of the duct reflect with a factor of size 1.
    case = {"pde": ["p_t + p_x/2 + v_x = 0", "v_t + v_x/2 + p_x = 0"], "initial": {"p": "sin(pi*x)^4", "v": 0}}
    case |= {"scheme": "central6+rk4", "boundary": {"left": "v = 0", "right": "p = 0"}}
    record, arrays = solve(cells=30, time={"end": 100, "dt": "dx/2"}, **case)
    assert record["stable"] is bool(np.abs(arrays["u"][-1]).max() < 10)


def test_an_open_pipe_with_a_varying_speed_keeps_its_mode():
    shape, frequency = "sqrt(1 + x)*sin(pi*log(1 + x)/log(2))", np.hypot(0.5, np.pi / np.log(2))
    case = {"pde": ["p_t + (1 + x)^2*v_x = 0", "v_t + p_x = 0"], "initial": {"p": shape, "v": 0}, "boundary": "p = 0"}
    record, arrays = solve(scheme="central4+rk4", cells=24, time={"end": 72 * np.pi / frequency, "dt": "dx/4"}, **case)
    assert record["stable"]
    assert arrays["u"][-1, 0] == pytest.approx(arrays["u"][0, 0], abs=0.01)


def test_a_velocity_that_runs_into_a_wall_is_named_as_a_jump():
    case = {"pde": ["p_t + v_x = 0", "v_t + p_x = 0"], "initial": {"p": 0, "v": 1}, "boundary": "wall"}
    finest = run(scheme="upwind", cells=[40, 80], points="centers", cfl=0.5, time={"end": 0.25}, **case).cases[-1]
    assert "because the initial and boundary data disagree at a corner" in finest["notes"][-1]


def test_a_discharge_into_still_water_sends_in_its_bore():
    case = {"pde": "shallow_water", "initial": {"h": 1, "u": 0}, "boundary": {"left": "h*u = 0.1", "right": "h = 1"}}
    record, _ = solve(scheme="hll", domain=[0, 10], cfl=0.5, time={"end": 2}, probes=[2], **case)
    # Rankine and Hugoniot: q²/(h − 1) = q²/h + g(h² − 1)/2.
    depth = brentq(lambda h: 0.01 / (h - 1) - 0.01 / h - 9.81 * (h**2 - 1) / 2, 1.001, 2)
    assert record["probes"] == pytest.approx([depth], abs=1e-4)


def test_the_tail_of_a_pulse_that_comes_later_is_no_jump():
    case = {"pde": ["p_t + v_x = 0", "v_t + p_x = 0"], "initial": {"p": 0, "v": 0}}
    (loaded,) = load_experiment(experiment(boundary="p = exp(-400*(t - 0.22)^2)", **case)).cases
    assert worst_flaw(loaded.simulation.problem, 0.37, error=1e-3) is None
