"""Errors, and the quantities whose history is kept."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Literal, get_args

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid

Norm = Literal["l1", "l2", "linf"]
NORMS: tuple[Norm, ...] = get_args(Norm)


def error_norms(error: Array, cell_size: float) -> dict[str, float]:
    size = np.abs(error)
    largest = float(size.max())
    if not 0 < largest < math.inf:
        return dict.fromkeys(NORMS, largest)
    # Scaled, so that the square of a blown-up error does not overflow.
    size /= largest
    return {
        "l1": cell_size * float(size.sum()) * largest,
        "l2": math.sqrt(cell_size * np.square(size, out=size).sum()) * largest,
        "linf": largest,
    }


def relative_difference(u: Array, reference: Array) -> float:
    """In the maximum norm."""
    return float(np.abs(u - reference).max() / (np.abs(reference).max() or 1))


def differences(u: Array, grid: Grid, axis: int) -> Array:
    """Between neighbours along an axis, wrapping round where it is periodic."""
    return np.diff(u, axis=axis, append=u.take([0], axis)) if grid.axes[axis].periodic else np.diff(u, axis=axis)


def total_variation(u: Array, grid: Grid) -> float:
    """On a rectangle, each difference counts for the length of its face."""
    sums = (float(np.abs(differences(u, grid, axis)).sum()) for axis in range(grid.dimensions))
    return sum(each * (grid.cell_size / dx) for each, dx in zip(sums, grid.spacings, strict=True))


def integral(density: Array, grid: Grid, end_weights: Sequence[Sequence[float]] = ()) -> float:
    """End nodes stand for half a cell, unless `end_weights` has those of the points nearest an end, for that axis."""
    for axis, weights in zip_longest(grid.axes, end_weights):
        lacking = ((1 - w) * (density[k] + density[-1 - k]) for k, w in enumerate(weights or (0.5,)))
        density = axis.dx * (density.sum(axis=0) - (sum(lacking) if axis.has_end_nodes else 0))
    return float(density)


def relative_round_off(steps: int, accuracy: float, scheme_is_exact: bool) -> float:
    """The error that arithmetic alone explains. It can add up step by step only where nothing damps it."""
    gathered = 16 * steps if scheme_is_exact else 16 * math.sqrt(steps)
    return accuracy + float(np.finfo(float).eps) * (256 + gathered)
