"""`fdlab design` against the textbook's schemes and differences."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from helpers import cli, solve, summary_of
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.analysis.symbolic.design import design_scheme
from fdlab.analysis.symbolic.model import standard


def designed(*flags):
    return summary_of("design", *flags)["schemes"][0]


@pytest.mark.parametrize(
    ("points", "name", "order", "limit"),
    [("-1,0", "upwind", 1, 1), ("-1,0,1", "lxw", 2, 1), ("-2,-1,0", "beam_warming", 2, 2)],
)
def test_the_classics_come_out_as_formulas_that_run(points, name, order, limit):
    found = designed("--points", points)
    assert (found["order"], found["cfl_limit"]) == (order, limit)
    assert name in found["findings"][0]["text"]
    pasted, named = (solve(scheme=scheme).arrays["u"] for scheme in ({"update": found["update"]}, name))
    np.testing.assert_allclose(pasted, named, atol=1e-13)


def test_the_compact_scheme_for_heat():
    found = designed("--points", "-1,0,1", "--implicit", "-1,0,1", "--pde", "heat")
    assert (found["verdict"], found["order"], found["order_space"]) == ("unconditional", 4, 4)
    # The θ-method with θ = 1/2 − 1/(12d).
    d, angle = 0.7, 1.3
    share, z = 1 / 2 - 1 / (12 * d), -4 * d * np.sin(angle / 2) ** 2
    factor = float(sympy.sympify(found["amplification"]).subs({"d": d, "theta": angle}))
    assert factor == pytest.approx((1 + (1 - share) * z) / (1 - share * z))


def test_three_levels_and_a_free_choice():
    assert "wave_leapfrog" in designed("--points", "-1,0,1", "--previous", "0", "--pde", "wave")["findings"][0]["text"]
    # The only combination of third order is the scheme for u_tt, which has no u_t.
    assert "free choice" in designed("--points", "-1,0,1", "--previous", "0")["findings"][0]["text"]


@settings(max_examples=10)
@given(st.sets(st.integers(-4, 4), min_size=2, max_size=5))
def test_an_explicit_scheme_for_advection_interpolates(points):
    update = design_scheme({1: [0], 0: [*points]}, standard("advection")).update
    coefficients = np.arange(1.0, len(points) + 1)
    polynomial = " + ".join(f"{c}*x^{power}" for power, c in enumerate(coefficients))
    time = {"end": 0.01, "steps": 1}
    arrays = solve(scheme={"update": update}, initial=polynomial, time=time, cells=20, solver="step").arrays
    expected = np.polynomial.polynomial.polyval(arrays["x"] - 0.01, coefficients)
    np.testing.assert_allclose(arrays["u"][-1][5:-5], expected[5:-5], rtol=1e-12)


@pytest.mark.parametrize(
    ("derivative", "points", "weights", "order", "error"),
    [
        (2, "-1,0,1", "1 -2 1", 2, "dx^2/12*u_xxxx"),
        (1, "0,1,2", "-3/2 2 -1/2", 2, "-dx^2/3*u_xxx"),
        (1, "-2:2:1", "1/12 -2/3 0 2/3 -1/12", 4, "-dx^4/30*u_xxxxx"),
        (1, "-1/2,1/2", "-1 1", 2, "dx^2/24*u_xxx"),
        (0, "0,1", "1 0", None, "0"),
    ],
)
def test_differences(derivative, points, weights, order, error):
    found = summary_of("design", "--derivative", derivative, "--points", points)
    assert (found["weights"], found["order"], found["leading_error"]) == (weights.split(), order, error)
    assert sum(map(Fraction, found["weights"])) == (derivative == 0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--points 0", "no consistent scheme"),
        ("--points 0,1 --pde heat", "no consistent scheme"),
        ("--points -1,0,1 --pde wave", "--previous"),
        ("--points 0,1 --derivative 2", "3 or more"),
        ("--points 0,0", "twice"),
        ("--points 0,0.5", "whole numbers"),
        ("--points -16:16:1", "too many points"),
        ("--points 0,1 --derivative 1 --pde heat", "--pde"),
        ("--points 0,1 --pde i*u_t=u_xx", "one real unknown"),
    ],
)
def test_refusals_leave_no_folder(flags, words):
    assert words in " ".join(cli("design", *flags.split(), status=2).stderr.split())
    assert not Path("results").exists()
