"""Refuse data that are not finite or not physical."""

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ZERO
from fdlab.problems.boundaries import SIDES
from fdlab.problems.data import Data
from fdlab.problems.laws.advection import LinearScalar
from fdlab.problems.laws.base import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X

_LARGEST_DATA = 1e100


def _require_finite(values: Array, where: Array, variable: str, key: str) -> None:
    wrong = ~(np.abs(np.atleast_2d(values)) < _LARGEST_DATA).all(axis=0)
    if wrong.any():
        raise InputError(
            f"the value is not finite, or is above 1e100, at {variable} = {where[wrong][0]:.6g}. "
            "Check for a division by zero or a root of a negative number; "
            "where(condition, p, q) can step round it.",
            key,
        )


def _require_physical(equation: Equation, values: Array, where: Array, variable: str, key: str) -> None:
    _require_finite(values, where, variable, key)
    for index, name in equation.positive.items():
        if values[index].min() <= 0:
            lowest = values[index].argmin()
            raise InputError(
                f"the {name} is {values[index, lowest]:.6g} at {variable} = {where[lowest]:.6g}. "
                "It must be positive everywhere; for a dry bed or a vacuum, give a small value such as 1e-6.",
                key,
            )


def check_data(problem: Problem, end_time: float, x: Array | None = None) -> None:
    """At the points x; by default, at a few of the grid's, which takes no memory."""
    grid, equation, times = problem.grid, problem.equation, np.linspace(0, end_time, 1025)
    x = grid.position(np.arange(0, grid.size, 1 + grid.size // 4096)) if x is None else x
    values = problem.initial(x)
    _require_physical(equation, values, x, "x", "initial")
    for side, end in zip(SIDES, problem.ends, strict=False):
        if end.data:
            _require_physical(equation, end.data(0.0, times), times, "t", f"boundary.{side}")
    if isinstance(equation, LinearScalar):
        _require_finite(equation.transport_speed(x), x, "x", "pde.speed")
    if equation.source is not ZERO:
        _require_finite(evaluate_on(equation.source, {U: values[0], X: x, T: 0.0}), x, "x", "pde.source")
    if isinstance(problem.velocity, Data):
        _require_finite(problem.velocity(x), x, "x", "initial.velocity")
    if problem.exact:
        _require_finite(problem.exact(x, end_time), x, "x", "exact")
