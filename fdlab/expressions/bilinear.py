"""Values between the points of a rectangular table."""

import numpy as np
from numpy.typing import ArrayLike


def _bracket(points: np.ndarray, at: ArrayLike, period: float | None) -> list[tuple[np.ndarray, np.ndarray]]:
    """The index of the point on each side, with its weight. Past an end that is not joined, the end's value holds."""
    count = len(points)
    if period:
        at = points[0] + (np.asarray(at) - points[0]) % period
        points = np.append(points, points[0] + period)
    position = np.interp(np.asarray(at, float), points, np.arange(len(points)))
    lower = np.nan_to_num(position).astype(int)
    share = position - lower
    return [(lower % count, 1 - share), ((lower + 1) % count, share)]


def bilinear(
    points: tuple[np.ndarray, ...],
    values: np.ndarray,
    at: tuple[ArrayLike, ...],
    periods: tuple[float | None, ...] = (None, None),
) -> np.ndarray:
    """`values` is [i, j], at the rising `points` along x and y."""
    along_x, along_y = map(_bracket, points, at, periods)
    return np.asarray(sum(p * q * values[i, j] for i, p in along_x for j, q in along_y))
