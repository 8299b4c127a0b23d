"""Factor a sparse matrix once, by the cheapest routine that its band allows."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.solver.linear.sparse import Triplets, joined
from fdlab.solver.linear.thomas import LEAST_LINES, BatchedThomas, are_apart

# A matrix in parts, which can be gone through more than once.
Entries: TypeAlias = Callable[[], Iterator[Triplets]]
# It may overwrite its right side. That and the result may have any shape, with the unknowns in order.
Solve: TypeAlias = Callable[[Array], Array]
# Up to this size a matrix is inverted outright, which saves importing SciPy.
_TINY = 12
# A band beyond this has too many zeros, as on a rectangle.
_WIDEST_BAND = 80
# A periodic line is cut open only if that loses no digits to speak of.
_WORST_INNER_CONDITION, _LARGEST_RESPONSE = 1e13, 8.0
# Arithmetic is slow on numbers near the bottom of the range.
_NEGLIGIBLE = 1e-100


class Singular(Exception):
    """The matrix has no inverse."""


def factor(entries: Entries, size: int, lines: int = 1) -> Solve:
    """The unknowns lie on so many lines of the grid, one after another.

    `entries` is gone through twice, so that a large matrix is never held as a list.
    """
    below = above = 0
    for rows, columns, _ in entries():
        distances = columns - rows
        below, above = max(below, -int(distances.min(initial=0))), max(above, int(distances.max(initial=0)))
    if size <= _TINY:
        return _inverted(_gathered(entries, size**2, lambda rows, columns: rows * size + columns).reshape(size, size))
    if max(below, above) == size // lines - 1 > 2 and (solve := _cyclic(entries, size, lines)):
        return solve
    if below + above > _WIDEST_BAND:
        return _sparse(entries, size)
    if max(below, above) <= 1:
        diagonals = _gathered(entries, 3 * size, lambda rows, columns: (1 + columns - rows) * size + rows)
        return _tridiagonal(diagonals[1:size], diagonals[size : 2 * size], diagonals[2 * size : -1], lines)
    height = 2 * below + above + 1
    packed = _gathered(
        entries, height * size, lambda rows, columns: below + above + rows + np.intp(height - 1) * columns
    )
    return _banded(packed.reshape(size, height).T, below, above)


def _gathered(entries: Entries, size: int, place: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Array:
    """A flat array, with each entry added at the place that its row and column give."""
    array = np.zeros(size)
    for rows, columns, values in entries():
        np.add.at(array, place(rows.astype(np.intp), columns), values)
    return array


def _inverted(matrix: Array) -> Solve:
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise Singular from None
    return lambda b: inverse.dot(b.ravel())


def _tridiagonal(lower: Array, main: Array, upper: Array, lines: int) -> Solve:
    if not (lower.any() or upper.any()):
        if not main.all():
            raise Singular
        return lambda b: b.ravel() / main
    from scipy.linalg import lapack

    side_by_side = LEAST_LINES <= lines < main.size and are_apart(lower, upper, lines)
    if np.array_equal(lower, upper) and main[0] > 0:
        pivots, multipliers, info = lapack.dpttrf(main, upper)
        if not info and side_by_side:
            return BatchedThomas(multipliers, pivots, multipliers, lines)
        if not info:
            return lambda b: lapack.dpttrs(pivots, multipliers, b.ravel(), overwrite_b=True)[0]
    *factors, info = lapack.dgttrf(lower, main, upper, overwrite_dl=True, overwrite_d=True, overwrite_du=True)
    if info:
        raise Singular
    below, diagonal, above, _, order = factors
    if side_by_side and (np.diff(order) == 1).all():
        return BatchedThomas(below, diagonal, above / diagonal[:-1], lines)
    return lambda b: lapack.dgttrs(*factors, b.ravel(), overwrite_b=True)[0]


def _cyclic(entries: Entries, size: int, lines: int) -> Solve | None:
    """For periodic lines with three points in the stencil, and None for any other matrix.

    Without its last point a line is tridiagonal. That is solved first, and the last point is then put right.
    """
    length = size // lines
    diagonals = np.zeros((3, lines, length))
    for rows, columns, values in entries():
        diagonal = (columns - rows + 1) % length
        if (diagonal > 2).any() or (rows // length != columns // length).any():
            return None
        np.add.at(diagonals.reshape(-1), diagonal.astype(np.intp) * size + rows, values)
    lower, main, upper = diagonals
    # The last point's column, and its row: against the first point, the point before it, and itself.
    column = np.zeros((lines, length))
    column[:, 0], column[:, -2] = lower[:, 0], upper[:, -2]
    row = np.array([upper[:, -1], lower[:, -1], main[:, -1]])
    lower[:, [0, -1]], upper[:, -2:], main[:, -1] = 0, 0, 1
    sizes = np.abs(diagonals).sum(axis=0)
    try:
        inner = _tridiagonal(lower.ravel()[1:], main.ravel(), upper.ravel()[:-1], lines)
    except Singular:
        return None
    # A scheme that leans against the flow is solvable only all the way round.
    if not np.abs(inner(sizes)).max() < _WORST_INNER_CONDITION:
        return None
    response = inner(column).reshape(lines, length).copy(order="K")
    if not np.abs(response).max() < _LARGEST_RESPONSE:
        return None
    response[np.abs(response) < _NEGLIGIBLE] = 0
    response[:, -1] = -1
    pivots = row[2] - row[0] * response[:, 0] - row[1] * response[:, -2]
    if not pivots.all():
        raise Singular

    def solve(b: Array) -> Array:
        x = inner(b).reshape(lines, length)
        last = (x[:, -1] - row[0] * x[:, 0] - row[1] * x[:, -2]) / pivots
        x[:, -1] = 0
        x -= response * last[:, None]
        return x

    return solve


def _banded(packed: Array, below: int, above: int) -> Solve:
    from scipy.linalg import lapack

    factored, pivots, info = lapack.dgbtrf(packed, below, above, overwrite_ab=True)
    if info:
        raise Singular
    return lambda b: lapack.dgbtrs(factored, below, above, b.ravel(), pivots, overwrite_b=True)[0]


def _sparse(entries: Entries, size: int) -> Solve:
    from scipy.sparse.linalg import splu

    try:
        factored = splu(joined(entries()).in_scipy((size, size)), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
    except RuntimeError as error:
        # SuperLU has one exception for a zero pivot and for a failed allocation, and tells them apart in words alone.
        raise (Singular if "singular" in str(error) else MemoryError) from None
    except SystemError:
        raise MemoryError from None
    return lambda b: factored.solve(b.ravel())
