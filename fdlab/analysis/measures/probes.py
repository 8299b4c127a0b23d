"""Values between grid points."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import ON_POINT, Axis, Grid
from fdlab.schemes.space.centred import difference_weights

# Data count as smooth while their third difference is below this share of their largest first one.
_SMOOTH = 0.5


def _along_first_axis(values: Array, axis: Axis, position: float, kinks: Sequence[float]) -> Array:
    index = (position - axis.start) / axis.dx - 0.5 * axis.centers
    if abs(index - round(index)) < ON_POINT and (axis.periodic or 0 <= round(index) < axis.size):
        return values[round(index) % axis.size]

    def through(count: int) -> tuple[Array, Array]:
        first = int(axis.first_of(count, index, kinks))
        near = values[np.arange(first, first + count) % axis.size]
        weights = difference_weights(tuple(first + k - Fraction(index) for k in range(count)), 0)
        return near, np.tensordot(np.array(weights, float), near, 1)

    start, stop = axis.position(axis.first_of(4, index, kinks) + np.array([ON_POINT, 3 - ON_POINT]))
    if axis.size < 4 or any(start < kink < stop for kink in kinks):
        return through(min(axis.size, 2))[1]
    near, cubic = through(4)
    is_smooth = np.abs(np.diff(near, 3, axis=0)[0]) <= _SMOOTH * np.abs(np.diff(near, axis=0)).max(axis=0)
    return np.where(is_smooth, cubic, through(2)[1])


def value_at(values: Array, grid: Grid, point: Sequence[float], kinks: Sequence[Sequence[float]] = ((), ())) -> float:
    """By a cubic where the values are smooth, and a straight line where a cubic would overshoot."""
    for axis, position, own_kinks in zip(grid.axes, point, kinks, strict=False):
        values = _along_first_axis(values, axis, position, own_kinks)
    return float(values)
