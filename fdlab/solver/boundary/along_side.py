"""Derivatives along a side. Its conditions see each as a further variable, whose values on every line are known."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Axis
from fdlab.schemes.space.centred import difference_weights


class AlongSide(NamedTuple):
    """A derivative at each point of a line, ghosts included. Both arrays are [term, point]."""

    # The points that are read, counted as the line's own are.
    points: np.ndarray
    weights: Array


def derivative_variable(variable: int, order: int, count: int) -> int:
    """They are numbered after the `count` stored variables, order by order."""
    return variable + order * count


def width_along(order: int, degree: int) -> int:
    """The centred stencil whose order is degree + 1."""
    return 2 * ((order + degree) // 2) + 1


@lru_cache(maxsize=64)
def along_side(axis: Axis, halo: int, order: int, degree: int) -> AlongSide:
    """It leans inwards near the corners, and so reads no ghost. Two sides' rules then never wait for each other."""
    width, own = width_along(order, degree), np.arange(-halo, axis.size + halo)
    first = own - width // 2 if axis.periodic else np.clip(own - width // 2, 0, axis.size - width)
    points = first + np.arange(width)[:, None]
    weights = np.array([difference_weights(tuple(offsets), order) for offsets in (points - own).T.tolist()], float)
    return AlongSide(points % axis.size + halo, weights.T / axis.dx**order)
