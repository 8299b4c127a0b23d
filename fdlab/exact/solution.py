"""The value that every exact solution is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.grid import Points
from fdlab.problems.problem import Problem

# Takes coordinates and times with one number of dimensions, which broadcast together. It gives [variable, ...].
Solution: TypeAlias = Callable[[Points, Array], Array]
# A solution whose relative error may be larger than this is not given.
ROUGHEST = 1e-5
# Up to this relative error, a solution is as good as exact.
SHARP = 1e-11
# This bounds the memory that a method's temporaries take.
_POINTS_AT_ONCE = 2**20
_SCATTERED_AT_ONCE = 128


class NoExactSolution(Exception):
    """The method cannot give a trustworthy answer here. The message says why."""


@dataclass(frozen=True)
class Exact:
    method: str
    # It gives primitive variables.
    function: Solution
    # The error of the method at the end time, relative to the size of the solution then or at the start.
    accuracy: float = 0.0
    valid_until: float = math.inf
    # What happens at `valid_until`.
    event: str = ""
    breaking_time: float | None = None

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Values on a line, as [variable, point]."""
        return self.at((x,), t)

    def at(self, points: Sequence[ArrayLike], t: ArrayLike) -> Array:
        """Values as [variable, ...], for coordinates along each axis that broadcast with the times."""
        arrays = [np.atleast_1d(np.asarray(each, float)) for each in (*points, t)]
        shape = np.broadcast_shapes(*(each.shape for each in arrays))
        *place, times = (_compact(each[(None,) * (len(shape) - each.ndim)]) for each in arrays)
        with np.errstate(all="ignore"):
            values = self.function(tuple(place), times)
        return values if values.shape[1:] == shape else np.broadcast_to(values, (len(values), *shape)).copy()


def _compact(array: Array) -> Array:
    """Without the dimensions along which it only repeats itself, so that a tensor grid shows as one."""
    for dimension in range(array.ndim):
        first = array[(slice(None),) * dimension + (slice(1),)]
        if (array == first).all():
            array = first
    return array


def pointwise(function: Callable[..., Array]) -> Solution:
    """From a function of flat arrays of x, of y on a rectangle, and of t, which gives [variable, point]."""

    def solution(points: Points, t: Array) -> Array:
        arrays = np.broadcast_arrays(*points, t)
        firsts = range(0, max(arrays[0].size, 1), _POINTS_AT_ONCE)
        values = np.hstack([function(*(each.flat[k : k + _POINTS_AT_ONCE] for each in arrays)) for k in firsts])
        return values.reshape(len(values), *arrays[0].shape)

    return solution


def on_tensor_grids(function: Callable[[Sequence[Array], float], Array]) -> Solution:
    """From a function of the coordinates along each axis and of one time, which gives [variable, i, j]."""

    def scattered(*arrays: Array) -> Array:
        *points, t = arrays
        at_once = _SCATTERED_AT_ONCE if len(points) > 1 else t.size
        order = np.argsort(t, kind="stable")
        blocks = []
        for same_time in np.split(order, np.flatnonzero(np.diff(t[order])) + 1):
            for block in np.array_split(same_time, -(-same_time.size // at_once)):
                values = function([each[block] for each in points], float(t[block[0]]))
                blocks.append(values.diagonal(axis1=1, axis2=2) if len(points) > 1 else values)
        return np.hstack(blocks)[:, np.argsort(order)]

    def solution(points: Points, t: Array) -> Array:
        shape = np.broadcast_shapes(*(each.shape for each in (t, *points)))
        spans = [np.flatnonzero(np.array(each.shape) > 1).tolist() for each in (t, *points)]
        dimensions = [dimension for span in spans for dimension in span]
        if len(set(dimensions)) < len(dimensions):
            return pointwise(scattered)(points, t)
        coordinates = [each.flatten() for each in points]
        values = np.stack([function(coordinates, time) for time in t.ravel().tolist()], axis=1)
        values = values.reshape(len(values), *(shape[dimension] for dimension in dimensions))
        return values.transpose(0, *(1 + np.argsort(dimensions))).reshape(-1, *shape)

    return solution


def with_side_values(problem: Problem, function: Solution) -> Solution:
    """A point on a Dirichlet side has its value from t = 0 on. At a corner, left and right win."""

    def solution(points: Points, t: Array) -> Array:
        values = function(points, t)
        for end in reversed(problem.ends):
            is_on_side = points[end.axis] == problem.edge(end.side)
            if end.value and is_on_side.any():
                side = [*points[: end.axis], np.full((1,) * t.ndim, problem.edge(end.side)), *points[end.axis + 1 :]]
                values = np.where(is_on_side, end.value.at(side, t), values)
        return values

    return solution


def unsupported_end(end: BoundaryCondition) -> NoExactSolution:
    if end.formulas:
        return NoExactSolution("an end is given by an update formula")
    return NoExactSolution(f"fdlab derives none for this equation with such an end as {end.key}")
