"""Newton's method finds the root that continues from the old level, or says that it has none."""

import numpy as np
import pytest
from helpers import solve
from hypothesis import given
from hypothesis import strategies as st


def one_step(pde, initial, dt=1, scheme="btcs"):
    record, arrays = solve(pde=pde, scheme=scheme, cells=8, time={"end": dt, "steps": 1}, initial=initial)
    return record, arrays["u"][-1]


@pytest.mark.parametrize("steps", [10, 30])
def test_monod_uptake_stays_positive(steps):
    record, _ = solve(
        parameters={"Ds": 1e-4, "Ks": 5.8e-4, "q": 14.1, "B": "where(x > 2.7e-4, 1000, 0)"},
        pde="S_t = Ds*S_xx - q*B*S/(S + Ks)",
        scheme="btcs",
        grid={"domain": [0, 3e-4], "cells": 100, "points": "centers"},
        time={"end": 0.01, "steps": steps},
        initial="1 - x/3e-4",
        boundary={"left": "S = 1", "right": "wall"},
        probes=[2.985e-4, 1.515e-4],
    )
    assert record["probes"] == pytest.approx([0.00030943, 0.4652038], rel=2e-5)


@given(st.floats(0.01, 2), st.floats(0.1, 100), st.floats(1e-5, 1))
def test_no_step_crosses_a_pole(start, rate, half):
    _, u = one_step(f"u_t = u_xx - {rate}*u/(u + {half})", start)
    np.testing.assert_allclose(u, np.roots([1, half + rate - start, -start * half]).max(), rtol=1e-7)


@given(st.floats(1e-6, 0.9), st.floats(0.1, 50))
def test_logistic_growth_takes_the_positive_root(start, rate):
    _, u = one_step(f"u_t = u_xx + {rate}*u*(1 - u)", start)
    np.testing.assert_allclose(u, np.roots([rate, 1 - rate, -start]).max(), rtol=1e-9)


@given(st.floats(0.02, 1.5), st.sampled_from([-1, 1]), st.floats(0.5, 200))
def test_a_bistable_source_keeps_the_side_that_it_starts_on(size, sign, rate):
    _, u = one_step(f"u_t = u_xx + {rate}*(u - u^3)", sign * size)
    roots = np.roots([rate, 0, 1 - rate, -size])
    np.testing.assert_allclose(u, sign * roots[np.isreal(roots)].real.max(), rtol=1e-9)


def test_a_system_takes_the_positive_root_too():
    _, (u, v) = one_step(["u_t = u_xx + 3*u*(1 - u)", "v_t = v_xx + 3*v*(1 - v)"], {"u": 0.01, "v": 0.02})
    np.testing.assert_allclose([u[0], v[0]], [np.roots([3, -2, -start]).max() for start in (0.01, 0.02)], rtol=1e-9)


def test_a_removable_singularity_is_no_pole():
    from scipy.optimize import brentq

    _, u = one_step("u_t = u_xx - sin(u)/u", 0.3)
    np.testing.assert_allclose(u, brentq(lambda u: u + np.sin(u) / u - 0.3, -1, -0.1), rtol=1e-9)


def test_an_unstable_state_of_rest_stays():
    record, u = one_step("u_t = u_xx + 5*u*(1 - u)", 0)
    assert record["status"] == "ok"
    assert not u.any()


def test_a_step_past_the_fold_fails_and_says_how_far_the_root_goes():
    # u − dt·u² = 1 has a root up to dt = 1/4.
    record, _ = one_step("u_t = u_xx + u^2", 1, dt=0.5)
    assert record["status"] != "ok"
    assert "beyond 50% of the step" in record["message"]
