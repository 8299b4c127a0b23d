"""Observed orders, from errors or from differences between successive grids."""

import math
from collections.abc import Sequence

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import ON_POINT, Axis, Grid

# Local interpolation of degree 7 stays below the error of any scheme here.
_INTERPOLATION_POINTS = 8
# Layers leave second order, and may be thin.
_POINTS_IN_A_LAYER = 4
# The orders that are searched. The lower one keeps the search off 0, where the equation is 0/0.
_LOWEST_ORDER, _HIGHEST_ORDER = -19.7, 20.0


def order_from_errors(coarse: float, fine: float, ratio: float) -> float:
    return (math.log(coarse) - math.log(fine)) / math.log(ratio)


def order_from_differences(coarse: float, fine: float, sizes: tuple[float, float, float]) -> float | None:
    """The p for which errors C·hᵖ on three grids differ as these do. The grids need not double."""
    from scipy.optimize import brentq

    first = math.log(sizes[0] / sizes[1])
    second = math.log(sizes[1] / sizes[2])

    def mismatch(order: float) -> float:
        return math.log(math.expm1(order * first) / -math.expm1(-order * second) * fine / coarse)

    if not mismatch(_LOWEST_ORDER) < 0 < mismatch(_HIGHEST_ORDER):
        return None
    return brentq(mismatch, _LOWEST_ORDER, _HIGHEST_ORDER)


def restrict(values: Array, fine: Grid, coarse: Grid, kinks: Sequence[Sequence[float]] = ((), ())) -> Array:
    """Values on one grid's points, as [..., *shape], at another's. Either grid may be the finer, or staggered."""
    for index, (source, target) in enumerate(zip(fine.axes, coarse.axes, strict=True)):
        axis = index - fine.dimensions
        values = np.moveaxis(_along_last_axis(np.moveaxis(values, axis, -1), source, target, kinks[index]), -1, axis)
    return values


def _along_last_axis(values: Array, source: Axis, target: Axis, kinks: Sequence[float]) -> Array:
    # From the counts alone where the ends are the same, so that a domain far from 0 loses no digits.
    cells = (np.arange(target.size) + 0.5 * target.centers) * source.cells / target.cells
    position = cells * (target.length / source.length) + (target.start - source.start) / source.dx
    position -= 0.5 * source.centers
    nearest = np.rint(position).astype(int)
    is_stored = source.periodic or (nearest.min() >= 0 and nearest.max() < source.size)
    if is_stored and np.abs(position - nearest).max() < ON_POINT:
        return values[..., nearest % source.size]
    width = min(_POINTS_IN_A_LAYER if kinks else _INTERPOLATION_POINTS, source.size)
    first = source.first_of(width, position, kinks)
    result = np.zeros((*values.shape[:-1], target.size), np.result_type(values, float))
    for k in range(width):
        weight = np.prod([(position - first - other) / (k - other) for other in range(width) if other != k], axis=0)
        result += weight * values[..., (first + k) % source.size]
    return result
