"""The value that every exact solution is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array


class NoExactSolution(Exception):
    """The method cannot give a trustworthy answer here. The message says why."""


@dataclass(frozen=True)
class Exact:
    method: str
    # Takes flat arrays of x and t, and gives primitive variables as [variable, point].
    function: Callable[[Array, Array], Array]
    # The relative error of the method, beyond round-off.
    accuracy: float = 0.0
    valid_until: float = math.inf
    # What happens at `valid_until`.
    event: str = ""
    breaking_time: float | None = None

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return self.function(*np.broadcast_arrays(np.atleast_1d(np.asarray(x, float)), np.asarray(t, float)))
