"""A side's conditions against the waves that enter there."""

import numpy as np
import pytest
from helpers import refusal, solve, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.expressions.tree import ZERO
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet
from fdlab.problems.entering_waves import Defect, EnteringWaves
from fdlab.problems.grid import Axis, Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import dot
from fdlab.problems.terms import equation_from
from fdlab.problems.typed_equation import jet_vocabulary, read_equation, real_residuals

SHORT = {"scheme": "central2+trapezoidal", "cells": 12, "time": {"end": 0.01, "dt": 0.005}}
ACOUSTICS = ["p_t + 4*v_x = 0", "v_t + p_x = 0"]
WATER = ["p_t + 2.25e9*v_x = 0", "v_t + p_x/1000 = 0"]


def test_the_wrong_sign_in_an_absorbing_condition_is_refused_and_the_right_one_absorbs():
    string = {
        "pde": "u_tt = u_xx",
        "scheme": "wave_leapfrog",
        "cells": 160,
        "time": {"end": 2, "dt": "dx/2"},
        "initial": {"u": "exp(-200*(x - 0.5)^2)", "velocity": 0},
    }
    message = refusal(boundary={"left": "u = 0", "right": "u_t - u_x = 0"}, **string)
    assert "ill posed" in message
    assert "To absorb the waves, write u_t + u_x = 0." in message
    record = solve(boundary={"left": "u = 0", "right": "u_t + u_x = 0"}, **string).record
    assert max(record["max"], -record["min"]) < 0.01


def defect_of(pde, conditions, side=1, dimensions=1):
    equation = read_equation([pde] if isinstance(pde, str) else pde, {}, dimensions)
    vocabulary = jet_vocabulary(equation.names, {}, dimensions, equation.is_complex)
    trees = tuple(tree for text in conditions for tree in real_residuals(text, vocabulary))
    grid = Grid((Axis(0.0, 1.0, 10, periodic=False),) * dimensions)
    problem = Problem(equation, grid, Data((ZERO + 1,) * equation.count))
    return EnteringWaves(problem, side, 1.0).judge(trees).defect


@pytest.mark.parametrize(
    ("pde", "conditions", "defect"),
    [
        ("u_tt = u_xx", ["u_x = -3*u"], None),
        ("u_tt = u_xx", ["u_t = 0"], None),
        ("u_tt = 4*u_xx", ["u_t = u_x"], None),
        ("u_tt = (1 + x)^2*u_xx", ["u_t = 2*u_x"], Defect.UNDETERMINED),
        # Terms of lower order leave a reflection that grows with the frequency.
        ("u_tt + u_t = 2*u_xx - u", ["u_t = sqrt(2)*u_x + u"], Defect.UNDETERMINED),
        ("u_t = u_xx", ["u_xx = 0"], None),
        ("u_t = u_xx", ["u_t = u_xx"], Defect.UNDETERMINED),
        ("u_t = u_xx - u_x", ["u_t = u_xx"], None),
        ("u_t = 1e-9*u_xx - u_x", ["u_x = u"], None),
        ("u_t = u_xx", ["u = 0", "u_x = 0"], Defect.TOO_MANY),
        ("u_t = (1 - x)*u_xx", ["u_xx = 0"], None),
        (ACOUSTICS, ["p = 2*v"], None),
        (ACOUSTICS, ["p = -2*v"], Defect.UNDETERMINED),
        (ACOUSTICS, [], Defect.TOO_FEW),
        (WATER, ["v = 0"], None),
        (WATER, ["p = -1.5e6*v"], Defect.UNDETERMINED),
        (["a_t + a_x = b", "b_t - b_x = a"], ["a = 0"], Defect.UNDETERMINED),
        # At h = u = 1, the invariant u + 2*sqrt(9*h) leaves on the right.
        (["h_t + (h*u)_x = 0", "(h*u)_t + (h*u^2 + 4.5*h^2)_x = 0"], ["u + 6*sqrt(h) = 7"], Defect.UNDETERMINED),
        (["h_t + (h*u)_x = 0", "(h*u)_t + (h*u^2 + 4.5*h^2)_x = 0"], ["u - 6*sqrt(h) = -5"], None),
        ("u_tt = -u_xxxx", ["u_xx = 0", "u_xxx = 0"], None),
        ("u_tt = -u_xxxx", ["u = 0", "u_xxxx = 0"], Defect.UNDETERMINED),
        ("u_t + u_xxx = 0", ["u = 0", "u_x = 0"], None),
        ("u_t + u_xxx = 0", ["u = 0", "u_xxx = 0"], Defect.UNDETERMINED),
        ("u_t + u_xxx = 0", ["u = 0"], Defect.TOO_FEW),
        (["a_t = a_xx", "b_t = 2*b_xx"], ["a = b", "a_x + 2*b_x = 0"], None),
        (["a_t = a_xx", "b_t = b_xx"], ["a = b", "a_x = b_x"], Defect.UNDETERMINED),
        # A repeated root with one eigenvector: a says all about b.
        (["a_t = a_xx + b_xx", "b_t = b_xx"], ["a = 0", "a_x = 0"], None),
        ("i*u_t = -u_xx", ["u_x = u"], None),
    ],
)
def test_conditions_on_the_right_of_a_line(pde, conditions, defect):
    assert defect_of(pde, conditions) is defect


@pytest.mark.parametrize(
    ("pde", "condition", "defect"),
    [
        ("u_tt = u_xx + u_yy", "u_t + u_x = 0", None),
        ("u_tt = u_xx + u_yy", "u_t = u_x", Defect.UNDETERMINED),
        # s = κ/2 and s² = κ² − ω² have the root s = ω/√3.
        ("u_tt = u_xx + u_yy", "u_t = u_x/2", Defect.GROWS_ALONG_SIDE),
        ("u_t = u_xx + u_yy", "u_x + 0.6*u_y = 0", None),
        ("u_t = u_xx + u_yy", "u_t + u_x = u_yy", None),
        ("u_t = u_xx + u_yy - u_x", "u_t = u_xx + u_yy", None),
        # κ = ω², so s = ω⁴ − ω².
        ("u_t = u_xx + u_yy", "u_x = -u_yy", Defect.GROWS_ALONG_SIDE),
        ("u_t = u_xx + u_yy", "u_t + u_x = -u_yy/2", Defect.GROWS_ALONG_SIDE),
    ],
)
def test_conditions_on_a_side_of_a_rectangle(pde, condition, defect):
    assert defect_of(pde, [condition], dimensions=2) is defect


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(0, 1))
def test_a_system_built_from_its_waves_needs_just_those_that_enter(seed, count, side):
    random = np.random.default_rng(seed)
    speeds = random.uniform(0.2, 2, count) * (-1) ** np.arange(count)
    # Each row is the strength of one wave, in variables of very different units.
    strengths = (np.eye(count) + random.uniform(-0.25, 0.25, (count, count))) * 10 ** random.uniform(-2, 2, count)
    matrix = np.linalg.solve(strengths, speeds[:, None] * strengths)
    values, slopes = ([Jet(k, letters).node for k in range(count)] for letters in ("", "x"))
    equation = equation_from(tuple(-dot(slopes, row.tolist()) for row in matrix), tuple("abcd"[:count]))
    waves = EnteringWaves(Problem(equation, Grid((Axis(0.0, 1.0, 10),)), Data((ZERO,) * count)), side)
    entering, leaving = strengths[side::2], strengths[1 - side :: 2]

    def defect(rows):
        return waves.judge(tuple(dot(values, row.tolist()) for row in rows)).defect

    assert defect(entering + random.uniform(-2, 2, (len(entering), len(leaving))) @ leaving) is None
    assert defect([leaving[0], *entering[1:]]) is Defect.UNDETERMINED


@pytest.mark.parametrize(
    ("pde", "initial", "left", "remedy"),
    [
        (ACOUSTICS, {"p": 0, "v": 0}, "p = 2*v", "write p + 2*v = 0. Or give a value, as in p = 0."),
        ({"kind": "shallow_water", "gravity": 1}, {"h": 4, "u": 0}, "u - 2*sqrt(h) = -4", "as in h = 4."),
        ("u_tt = -u_xxxx", 0, "u = 0", "needs 2 conditions at the left end, and this gives 1. Write it as in {cond"),
    ],
)
def test_a_refusal_says_what_would_do(pde, initial, left, remedy):
    assert remedy in refusal(pde=pde, initial=initial, boundary={"left": left, "right": "wall"}, **SHORT)


def test_a_condition_that_amplifies_runs_with_its_gain():
    """A wave of speed c meets u_t = a·u_x with the gain (c + a)/(c − a)."""
    found = warnings_of(pde="u_tt = 4*u_xx", boundary={"left": "u = 0", "right": "u_t = u_x"}, **SHORT)
    assert "back 3 times as large. To absorb the waves, write u_t + 2*u_x = 0." in found


@pytest.mark.parametrize(
    ("pde", "value", "warns"),
    [
        ("u_t = (x*u_x)_x", 0, True),
        ("u_t = x*u_xx + u_x/2", 0, False),
        # Black and Scholes: at S = 0 the equation is u_t = −r·u, which a put's value obeys and a constant does not.
        ("u_t = x^2*u_xx/50 + x*u_x/20 - u/20", "exp(-t/20)", False),
        ("u_t = x^2*u_xx/50 + x*u_x/20 - u/20", 1, True),
    ],
)
def test_surplus_values_run_where_diffusion_vanishes(pde, value, warns):
    boundary = {"left": {"dirichlet": value}, "right": {"dirichlet": 0}}
    found = warnings_of(pde=pde, initial="1 - x", boundary=boundary, **SHORT)
    assert ("a Dirichlet value is forced at the left end" in found) is warns


def test_a_manufactured_solution_gets_conditions_on_the_waves_that_enter():
    solution = {"a": "sin(x + 2*t)", "b": "cos(x*t)"}
    pde, time = ["a_t - a_x = 0", "b_t + b_x = 0"], {"end": 0.5, "dt": "dx/4"}
    record = solve(pde=pde, scheme="upwind", time=time, initial=None, manufactured=solution).record
    assert record["linf"] < 0.02
