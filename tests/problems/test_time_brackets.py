"""What a bracket with _t holds is conserved."""

import numpy as np
import pytest
from helpers import cli, observed_order, refusal, run, solve, warnings_of, write
from hypothesis import given
from hypothesis import strategies as st

from fdlab.expressions.inverse import Branch

LANGMUIR = "(u + 4*u/(1+4*u))_t + u_x = 0"
FRONT = {
    "cells": 200,
    "time": {"end": 1, "dt": "dx/2"},
    "initial": {"left": 1, "right": 0, "at": 0.1},
    "boundary": "outflow",
}


def front_of(arrays):
    return np.interp(-0.5, -np.minimum.accumulate(arrays["u"][-1]), arrays["x"])


@pytest.mark.parametrize(
    ("pde", "scheme", "speed"),
    [
        (LANGMUIR, "upwind", 1 / 1.8),
        (LANGMUIR, "mc", 1 / 1.8),
        (LANGMUIR, "weno5", 1 / 1.8),
        ("u_t + (4*u/(1+4*u))_t + u_x = 0", "rusanov", 1 / 1.8),
        ("(u + sqrt(u))_t + u_x = 0", "upwind", 1 / 2),
        ("(u + sqrt(u))_t + u_x = 0", "muscl", 1 / 2),
        ("((1 + 0*x + t)*(2*u - u^2/2))_t/(1 + t) + u_x = (2*u - u^2/2)/(1 + t)", "upwind", 2 / 3),
    ],
)
def test_a_shock_has_rankine_and_hugoniot_s_speed(pde, scheme, speed):
    _, arrays = solve(pde=pde, scheme=scheme, **FRONT)
    assert front_of(arrays) == pytest.approx(0.1 + speed, abs=0.005)


def test_nonlinear_storage_with_diffusion_keeps_its_total():
    _, arrays = solve(
        pde="(u + u^3)_t = u_xx",
        scheme="btcs",
        points="centers",
        time={"end": 0.05, "steps": 5},
        initial="2*(x < 0.3)",
        boundary="wall",
    )
    totals = (arrays["u"] + arrays["u"] ** 3).sum(axis=1)
    np.testing.assert_allclose(totals, totals[0], rtol=1e-12)


def test_latent_heat_gives_neumann_s_front():
    # λ·exp(λ²)·erf(λ) = 1/sqrt(π) at a Stefan number of 1, and the front is at 2λ·sqrt(t).
    _, arrays = solve(
        pde="(u + (u > 0))_t = u_xx",
        scheme="ftcs",
        cells=25,
        time={"end": 0.2, "dt": "0.4*dx^2"},
        initial=0,
        boundary={"left": "u = 1", "right": "u = 0"},
    )
    assert arrays["x"][(arrays["u"][-1] > 1e-9).sum()] == pytest.approx(2 * 0.620063 * 0.2**0.5, abs=1 / 25)


@pytest.mark.parametrize("boundary", [{"dirichlet": "exact"}, {"neumann": "exact"}])
def test_it_keeps_the_order_between_ends(boundary):
    settings = {"initial": None, "cells": [20, 40], "time": {"end": 0.3, "dt": "dx"}, "boundary": boundary}
    found = observed_order(pde="(exp(u))_t = u_xx", manufactured="sin(2*x + t)", scheme="crank_nicolson", **settings)
    assert found == pytest.approx(2, abs=0.1)


def test_a_user_s_formula_is_in_the_unknown_and_runs_as_typed():
    held = "({0} + 4*{0}/(1 + 4*{0}))"
    update = f"{held.format('u[n+1,j]')} = {held.format('u[n,j]')} - lam*(u[n,j] - u[n,j-1])"
    settings = FRONT | {"pde": LANGMUIR, "cells": 40}
    typed, built_in = (solve(scheme=scheme, **settings) for scheme in ({"update": update}, "upwind"))
    np.testing.assert_allclose(typed.arrays["u"], built_in.arrays["u"], atol=1e-11)
    assert typed.record["consistent"]


def test_a_formula_with_the_speed_is_said_not_to_conserve_it():
    (case,) = run(pde=LANGMUIR, scheme={"update": "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"}, **FRONT).cases
    assert any("not conservative" in note for note in case["notes"])


def test_an_end_s_formula_is_in_the_unknown_too():
    ends = {"left": {"update": "u[n+1,j] = 0.7"}, "right": "outflow"}
    _, arrays = solve(pde=LANGMUIR, scheme="upwind", **FRONT | {"cells": 20, "boundary": ends})
    assert arrays["u"][-1, 0] == pytest.approx(0.7, abs=1e-13)


def test_a_factor_in_t_comes_out_by_the_product_rule():
    _, arrays = solve(pde="((1+t)*u)_t + u_x = 0", scheme="central6+rk4", time={"end": 0.3, "dt": "dx/2"})
    np.testing.assert_allclose(arrays["u"][-1], np.sin(2 * np.pi * (arrays["x"] - np.log(1.3))) / 1.3, atol=1e-5)


def test_a_bracket_that_does_not_fix_the_unknown_is_refused():
    assert "strictly monotone" in refusal(pde="(u^2)_t + u_x = 0", scheme="upwind")


def test_a_bracket_that_cannot_be_inverted_gets_a_warning():
    settings = {"scheme": "upwind", "initial": "2 + sin(2*pi*x)", "cfl": 0.5}
    assert "wrong speed" in warnings_of(pde="(u + (2 + sin(2*pi*x))*u^2)_t + u_x = 0", **settings)


def test_the_analysis_takes_such_an_equation():
    assert "stable for 0 < ν ≤ 1" in cli("stability", "upwind", "--pde", LANGMUIR, "--no-figures").stdout
    cli("stability", write(pde=LANGMUIR, scheme="mc", **FRONT | {"cells": 20}), "--no-figures")


@given(st.floats(-0.2499, 1e6))
def test_the_inverse_stays_on_the_branch_of_the_data(u):
    branch = Branch(lambda u: u + 4 * u / (1 + 4 * u), lambda u: 1 + 4 / (1 + 4 * u) ** 2, 0.0, 1.0)
    with np.errstate(all="ignore"):
        found = branch(branch.function(np.array(u)))
    assert found == pytest.approx(u, rel=1e-13, abs=1e-30) or (np.isnan(found) and u < -0.24)
