"""Problems for the tests of exact solutions, built with no scheme and no run."""

from dataclasses import replace

import numpy as np

from fdlab.exact.derive import exact_solution
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Axis, Grid
from fdlab.problems.problem import Problem
from fdlab.problems.typed_equation import jet_vocabulary, read_equation, real_residuals


def listed(value):
    return list(value) if isinstance(value, list | tuple) else [value]


def data(texts):
    trees = (parse(str(text), Vocabulary(("x", "y", "t"), {})) for text in listed(texts))
    return Data(tuple(trees), 1.0)


def end(side, form, equation):
    """From a kind, a pair of a kind and its data, or conditions as equations."""
    if isinstance(form, tuple):
        return BoundaryCondition(side, form[0], data(form[1]))
    if "=" not in listed(form)[0]:
        return BoundaryCondition(side, form)
    vocabulary = jet_vocabulary(equation.names, {}, equation.dimensions, equation.is_complex)
    trees = tuple(tree for text in listed(form) for tree in real_residuals(text, vocabulary))
    return BoundaryCondition(side, "condition", conditions=trees)


def problem(pde, initial, ends=(), domain=((0, 1),), velocity=None, cells=40):
    """`ends` has an entry for each side, and None for a periodic one."""
    equation = pde if isinstance(pde, Equation) else read_equation(listed(pde), {}, len(domain))
    forms = {side: form for side, form in enumerate(ends) if form}
    axes = (Axis(*map(float, pair), cells, periodic=2 * index not in forms) for index, pair in enumerate(domain))
    built = Problem(
        equation,
        Grid(tuple(axes)),
        initial if isinstance(initial, Data) else data(initial),
        tuple(end(side, form, equation) for side, form in forms.items()),
    )
    if velocity is not None:
        built = replace(built, velocity=velocity if velocity in ("rightward", "leftward") else data(velocity))
    return built.fitted_to_data(1.0)


def solved(time, *arguments, **settings):
    """The grid's coordinates along each axis, and then the exact solution on it."""
    built = problem(*arguments, **settings)
    points = built.grid.points()
    return *points, exact_solution(built, time).at(points, time)


def assert_close(values, expected, tolerance=1e-12):
    """Relative to the largest expected value."""
    expected = np.broadcast_to(expected, np.shape(values))
    np.testing.assert_allclose(values, expected, rtol=0, atol=tolerance * np.abs(expected).max(), equal_nan=False)
