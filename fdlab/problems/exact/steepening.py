"""Scalar conservation laws with continuous data: characteristics, until they first cross."""

import math

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.jumps import bisect
from fdlab.expressions.tree import Node, substitute
from fdlab.problems.data import Data
from fdlab.problems.exact.solution import Exact, NoExactSolution, pointwise
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import U

_ZOOMS = 4


def _breaking_time(speed: Data, start: float, stop: float) -> float:
    """−1 over the most negative slope of the initial speed."""
    slope, steepest = speed.slope(), 0.0
    for _ in range(_ZOOMS):
        x = np.linspace(start, stop, 4097)
        values = np.nan_to_num(slope(x)[0])
        best = int(values.argmin())
        steepest = min(steepest, values[best])
        start, stop = x[max(best - 1, 0)], x[min(best + 1, x.size - 1)]
    return -1 / steepest if steepest < 0 else math.inf


def steepening_solution(problem: Problem, slope: Node, end_time: float) -> Exact:
    """For u_t + slope(u) u_x = 0."""
    axis, initial = problem.axis, problem.initial
    if initial.has_jump(axis):
        raise NoExactSolution("the data have a jump but are not piecewise constant")
    speed = Data((substitute(slope, {U: initial.expressions[0]}),), axis.magnitude)
    if speed.has_jump(axis):
        raise NoExactSolution("the data cross a kink of the flux, where a shock or a fan forms at once")
    margin = float(np.abs(speed(axis.probe())).max()) * end_time
    if not all(end.kind in ("outflow", "dirichlet") and end.is_steady for end in problem.ends):
        raise NoExactSolution("fdlab derives none for a nonlinear law with such an end")

    def value_from(foot: Array) -> Array:
        return initial(axis.settle(foot) if axis.periodic else np.clip(foot, axis.start, axis.stop))

    def solution(x: Array, t: Array) -> Array:
        def is_past(foot: Array) -> np.ndarray:
            return foot + t * evaluate_on(slope, {U: value_from(foot)[0]}) > x

        return value_from(bisect(is_past, x - 4 * margin, x + 4 * margin))

    breaking = _breaking_time(speed, *axis.ends)
    exact = Exact(
        "characteristics",
        pointwise(solution),
        accuracy=1e-13,
        valid_until=breaking,
        event="the wave breaks",
        breaking_time=breaking if breaking < math.inf else None,
    )
    times = np.linspace(0, min(end_time, breaking), 65)
    for end, edge in zip(problem.ends, axis.ends, strict=False):
        size = np.abs(initial(axis.probe())).max()
        if end.data and np.abs(exact(edge, times) - end.data(edge)).max() > 1e-9 * size:
            raise NoExactSolution("a Dirichlet value differs from what the characteristics bring there")
    return exact
