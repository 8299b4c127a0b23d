"""Scalar conservation laws with continuous data: characteristics, until they first cross."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fdlab.exact.solution import ROUGHEST, Exact, NoExactSolution, pointwise
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.jumps import bisect
from fdlab.expressions.tree import Node, substitute, total
from fdlab.problems.data import Data
from fdlab.problems.grid import Grid, mesh
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, State, U

_ZOOMS = 4
# Along each axis, by the number of axes.
_SAMPLES = {1: 4097, 2: 513}
# How far the data may lie outside the range of their samples.
_UNSEEN_SHARE = 0.05


def _breaking_time(speeds: Data, grid: Grid) -> float:
    """−1 over the most negative divergence of the initial speed."""
    slopes = (differentiate(tree, position) for tree, position in zip(speeds.expressions, POSITIONS, strict=False))
    divergence = Data((total(slopes),), grid.magnitude)
    spans, steepest = [axis.ends for axis in grid.axes], 0.0
    for _ in range(_ZOOMS):
        coordinates = [np.linspace(*span, _SAMPLES[grid.dimensions]) for span in spans]
        values = np.nan_to_num(divergence.at(mesh(coordinates))[0])
        best = np.unravel_index(values.argmin(), values.shape)
        steepest = min(steepest, values[best])
        spans = [(x[max(k - 1, 0)], x[min(k + 1, x.size - 1)]) for x, k in zip(coordinates, best, strict=True)]
    return -1 / steepest if steepest < 0 else math.inf


def _until_it_breaks(solution: Callable[..., Array], breaking: float) -> Exact:
    return Exact(
        "characteristics",
        pointwise(solution),
        accuracy=1e-13,
        valid_until=breaking,
        event="the wave breaks",
        breaking_time=breaking if breaking < math.inf else None,
    )


def steepening_on_a_torus(problem: Problem, slopes: State) -> Exact:
    """For u_t + slopes(u)·∇u = 0. Until the wave breaks, one value u equals the data at the foot of its own line."""
    grid, initial = problem.grid, problem.initial
    speeds = Data(tuple(substitute(slope, {U: initial.expressions[0]}) for slope in slopes), grid.magnitude)
    with_speeds = replace(problem, initial=Data((*initial.expressions, *speeds.expressions), grid.magnitude))
    if not grid.periodic or any(map(with_speeds.has_jump_across, range(grid.dimensions))):
        raise NoExactSolution("on a rectangle, a nonlinear law needs periodic sides, and continuous data and speeds")
    seen = np.concatenate([initial.at(points).ravel() for points in (grid.probe(), grid.points())])
    margin = _UNSEEN_SHARE * np.ptp(seen)

    def solution(x: Array, y: Array, t: Array) -> Array:
        def at_foot(u: Array) -> Array:
            moves = zip(grid.axes, (x, y), slopes, strict=True)
            return initial.at([axis.settle(own - t * evaluate_on(slope, {U: u})) for axis, own, slope in moves])[0]

        low, high = np.full_like(x, seen.min() - margin), np.full_like(x, seen.max() + margin)
        found = bisect(lambda u: u > at_foot(u), low, high)
        return np.where(np.abs(found - at_foot(found)) <= ROUGHEST * np.abs(seen).max(), found, np.nan)[None]

    return _until_it_breaks(solution, _breaking_time(speeds, grid))


def steepening_solution(problem: Problem, slope: Node, end_time: float) -> Exact:
    """For u_t + slope(u) u_x = 0."""
    axis, initial = problem.axis, problem.initial
    if initial.has_jump(axis):
        raise NoExactSolution("the data have a jump but are not piecewise constant")
    speed = Data((substitute(slope, {U: initial.expressions[0]}),), axis.magnitude)
    if speed.has_jump(axis):
        raise NoExactSolution("the data cross a kink of the flux, where a shock or a fan forms at once")
    margin = float(np.abs(speed(axis.probe())).max()) * end_time
    if not all((end.is_outflow or end.value) and end.is_steady for end in problem.ends):
        raise NoExactSolution("fdlab derives none for a nonlinear law with such an end")

    def value_from(foot: Array) -> Array:
        return initial(axis.settle(foot) if axis.periodic else np.clip(foot, axis.start, axis.stop))

    def solution(x: Array, t: Array) -> Array:
        def is_past(foot: Array) -> np.ndarray:
            return foot + t * evaluate_on(slope, {U: value_from(foot)[0]}) > x

        return value_from(bisect(is_past, x - 4 * margin, x + 4 * margin))

    breaking = _breaking_time(speed, problem.grid)
    exact = _until_it_breaks(solution, breaking)
    times = np.linspace(0, min(end_time, breaking), 65)
    for end, edge in zip(problem.ends, axis.ends, strict=False):
        size = np.abs(initial(axis.probe())).max()
        if end.data and np.abs(exact(edge, times) - end.data(edge)).max() > 1e-9 * size:
            raise NoExactSolution("a Dirichlet value differs from what the characteristics bring there")
    return exact
