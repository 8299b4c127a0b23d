"""The value that every exact solution is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array


class NoExactSolution(Exception):
    """The method cannot give a trustworthy answer here. The message says why."""


@dataclass(frozen=True)
class Exact:
    method: str
    # Takes flat arrays of x, of y on a rectangle, and of t. It gives primitive variables as [variable, point].
    function: Callable[..., Array]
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
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(each, float)) for each in (*points, t)))
        with np.errstate(all="ignore"):
            values = self.function(*(each.reshape(-1) for each in arrays))
        return values.reshape(len(values), *arrays[0].shape)
