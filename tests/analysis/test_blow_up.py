"""Growth is the scheme's only where the equation does not grow too."""

import numpy as np
import pytest
from helpers import solve


def test_a_slab_that_warms_far_past_its_data_is_ok():
    robin = "(3*u[n+1,j] - 4*u[n+1,j-1] + u[n+1,j-2])/(2*dx) = 5*(900 - u[n+1,j])"
    record, _ = solve(
        pde={"speed": 0, "diffusion": 1},
        scheme="crank_nicolson",
        time={"end": 1, "dt": "dx/10"},
        initial=20,
        boundary={"left": "wall", "right": {"update": robin}},
    )
    assert record["status"] == "ok"
    # The series' values. The end node starts at 20, so half a step of heating is missing.
    assert [record["min"], record["max"]] == pytest.approx([705.77, 850.64], abs=0.5)


def test_a_narrow_source_on_zero_data_is_ok():
    record, _ = solve(
        pde={"source": "where(abs(x - 400) < 1, 1, 0)"},
        scheme="upwind",
        domain=[0, 1000],
        cells=2000,
        cfl=0.5,
        time={"end": 100},
        initial=0,
        boundary={"left": {"dirichlet": 0}},
    )
    assert (record["status"], record["max"]) == ("ok", pytest.approx(1.5))


def test_growth_of_the_equations_own_is_ok():
    record, _ = solve(
        pde="u_t = 0.01*u_xx + u*(1 - u/1e9)", scheme="crank_nicolson", initial=1, time={"end": 15, "steps": 1500}
    )
    assert record["status"] == "ok"
    assert record["max"] == pytest.approx(1e9 / (1 + (1e9 - 1) * np.exp(-15)), rel=1e-3)


def test_an_equation_that_reaches_infinity_is_said_to():
    record, _ = solve(pde="u_t = 0.01*u_xx + u^2", scheme="ftcs", initial=1, time={"end": 2, "dt": 0.001})
    assert record["status"] == "blew_up"
    assert record["time"] == pytest.approx(1, abs=0.03)
    assert "equation" in " ".join(record["notes"])


@pytest.mark.parametrize("compiled", ["always", "never"])
def test_max_keeps_a_value_that_is_not_a_number(compiled):
    pytest.importorskip("numba")
    record, _ = solve(
        pde={"kind": "conservation", "flux": "burgers", "source": "max(sqrt(u - 0.9), 0)"},
        scheme="godunov",
        cells=50,
        points="centers",
        cfl=0.5,
        time={"end": 0.1},
        initial=1,
        boundary={"left": {"dirichlet": "1 - 5*t"}},
        solver={"compile": compiled},
    )
    assert record["status"] == "failed"


def test_advice_after_a_failure_works():
    settings = {
        "pde": "euler",
        "cells": 100,
        "points": "centers",
        "time": {"end": 0.15},
        "initial": {"left": [1, -2, 0.4], "right": [1, 2, 0.4]},
        "boundary": "outflow",
        "cfl": 0.5,
    }
    record, _ = solve(scheme="minmod", **settings)
    said = " ".join([record["message"], *record["notes"]])
    advised = [name for name in ("rusanov", "hll", "hllc", "godunov") if name in said]
    assert record["status"] == "failed"
    assert "Lower the CFL" not in said
    assert advised
    assert all(solve(scheme=name, **settings).record["status"] == "ok" for name in advised)


@pytest.mark.parametrize("end", [3600, 1e6])
def test_a_huge_step_keeps_a_constant(end):
    record, _ = solve(
        pde={"speed": 0, "diffusion": 1e-4},
        scheme="btcs",
        domain=[0, 1e-3],
        cells=10000,
        time={"end": end, "steps": 10},
        initial=293.15,
        boundary="wall",
    )
    assert [record["min"], record["max"]] == pytest.approx([293.15, 293.15], rel=1e-9)
