"""Factor a sparse matrix once, by the cheapest routine that its band allows."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Array

# Rows, columns and values, in parts. No part has an entry twice, unless it says so.
Part: TypeAlias = tuple[np.ndarray, np.ndarray, Array, bool]
Entries: TypeAlias = Callable[[], Iterator[Part]]
# It may overwrite its right side.
Solve: TypeAlias = Callable[[Array], Array]
# Up to this size a matrix is inverted outright, which saves importing SciPy.
_TINY = 12
# A band beyond this has too many zeros, as on a rectangle.
_WIDEST_BAND = 80


class Singular(Exception):
    """The matrix has no inverse."""


def factor(entries: Entries, size: int) -> Solve:
    """`entries` is gone through twice, so that a large matrix is never held as a list."""
    below = above = 0
    for rows, columns, _, _ in entries():
        distances = columns - rows
        below, above = max(below, -int(distances.min(initial=0))), max(above, int(distances.max(initial=0)))
    if size <= _TINY:
        return _inverted(_gathered(entries, np.zeros((size, size)), lambda rows, columns: (rows, columns)))
    if below + above > _WIDEST_BAND:
        return _sparse(entries, size)
    if max(below, above) <= 1:
        diagonals = _gathered(entries, np.zeros((3, size)), lambda rows, columns: (1 + columns - rows, rows))
        return _tridiagonal(diagonals[0, 1:], diagonals[1], diagonals[2, :-1])
    packed = np.zeros((2 * below + above + 1, size), order="F")
    return _banded(
        _gathered(entries, packed, lambda rows, columns: (below + above + rows - columns, columns)), below, above
    )


def _gathered(
    entries: Entries, array: Array, place: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]
) -> Array:
    for rows, columns, values, has_repeats in entries():
        if has_repeats:
            np.add.at(array, place(rows, columns), values)
        else:
            array[place(rows, columns)] += values
    return array


def _inverted(matrix: Array) -> Solve:
    try:
        return np.linalg.inv(matrix).dot
    except np.linalg.LinAlgError:
        raise Singular from None


def _tridiagonal(lower: Array, main: Array, upper: Array) -> Solve:
    if not (lower.any() or upper.any()):
        if not main.all():
            raise Singular
        return lambda b: b / main
    from scipy.linalg import lapack

    if np.array_equal(lower, upper) and main[0] > 0:
        *symmetric, info = lapack.dpttrf(main, upper)
        if not info:
            return lambda b: lapack.dpttrs(*symmetric, b, overwrite_b=True)[0]
    *factors, info = lapack.dgttrf(lower, main, upper, overwrite_dl=True, overwrite_d=True, overwrite_du=True)
    if info:
        raise Singular
    return lambda b: lapack.dgttrs(*factors, b, overwrite_b=True)[0]


def _banded(packed: Array, below: int, above: int) -> Solve:
    from scipy.linalg import lapack

    factored, pivots, info = lapack.dgbtrf(packed, below, above, overwrite_ab=True)
    if info:
        raise Singular
    return lambda b: lapack.dgbtrs(factored, below, above, b, pivots, overwrite_b=True)[0]


def as_sparse(entries: Entries, size: int) -> Any:
    from scipy.sparse import csc_array

    parts = [part[:3] for part in entries()] or [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    return csc_array((values, (rows, columns)), shape=(size, size))


def _sparse(entries: Entries, size: int) -> Solve:
    from scipy.sparse.linalg import splu

    try:
        return splu(as_sparse(entries, size), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1).solve
    except RuntimeError as error:
        # SuperLU has one exception for a zero pivot and for a failed allocation, and tells them apart in words alone.
        raise (Singular if "singular" in str(error) else MemoryError) from None
    except SystemError:
        raise MemoryError from None
