"""The value that every exact solution is."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Points
from fdlab.problems.problem import Problem

# Takes coordinates and times with one number of dimensions, which broadcast together. It gives [variable, ...].
Solution: TypeAlias = Callable[[Points, Array], Array]


class NoExactSolution(Exception):
    """The method cannot give a trustworthy answer here. The message says why."""


@dataclass(frozen=True)
class Exact:
    method: str
    # It gives primitive variables.
    function: Solution
    # The relative error of the method, beyond round-off.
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
        values = function(*(each.flatten() for each in arrays))
        return values.reshape(len(values), *arrays[0].shape)

    return solution


def require_ends(problem: Problem, kinds: Collection[str], subject: str) -> None:
    """Refuse ends of other kinds. `subject` names the equation, as in "a linear system"."""
    for end in problem.ends:
        if end.kind == "update" and end.kind not in kinds:
            raise NoExactSolution("an end is given by an update formula")
        if end.kind not in kinds:
            raise NoExactSolution(f"fdlab derives none for {subject} with such an end as {end.key}")
