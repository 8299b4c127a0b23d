"""The matrix that acts on one time level: bands inside, and a small dense block at the edges."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.solver.ends.closure import Closure

Bands = Mapping[int, Array | float]
Solve = Callable[[Array], Array]


class Singular(Exception):
    """The matrix has no inverse."""


class Operator:
    """Edge rows and columns near the right end have negative indices.

    So an operator with constant bands applies to a shorter grid too, which the interior jump uses.
    """

    def __init__(
        self, closure: Closure, bands: Bands, replaced: Mapping[int, Mapping[int, float]], is_newest: bool
    ) -> None:
        self.size, self.bands = closure.size, bands
        edge: list[dict[int, float]] = [defaultdict(float) for _ in closure.edge_rows]
        self.from_data = np.zeros((len(edge), len(closure.slots)))
        for index, row in enumerate(closure.edge_rows):
            if row in closure.pinned:
                if is_newest:
                    edge[index][row], self.from_data[index, closure.slots.index(row)] = -1.0, 1.0
                continue
            for offset, band in replaced.get(row, bands).items():
                weight, point = float(band[row] if isinstance(band, np.ndarray) else band), row + offset
                if 0 <= point < self.size:
                    edge[index][point] += weight
                    continue
                for column, share in closure.links[point].weights.items():
                    edge[index][column] += weight * share
                if point in closure.slots:
                    self.from_data[index, closure.slots.index(point)] += weight
        columns = sorted({column for row_weights in edge for column in row_weights})
        self.rows, self.columns = self._signed(closure.edge_rows), self._signed(columns)
        entries = [each.get(column, 0.0) for each in edge for column in columns]
        self.block = np.array(entries).reshape(len(edge), len(columns))
        self.reach = max(map(abs, bands), default=0)
        constant = not any(isinstance(band, np.ndarray) for band in bands.values())
        offsets = range(-self.reach, self.reach + 1)
        self.taps = np.array([bands.get(k, 0.0) for k in offsets]) if constant and len(offsets) <= self.size else None

    def _signed(self, indices: list[int]) -> np.ndarray:
        return np.array([index - self.size * (2 * index >= self.size) for index in indices], int)

    def inside(self, u: Array) -> Array:
        """The product with the bands. It is right except in the edge rows."""
        if self.taps is not None:
            return np.correlate(u, self.taps, "same")
        result = np.zeros(self.size)
        for offset, band in self.bands.items():
            rows = slice(max(-offset, 0), max(self.size - max(offset, 0), 0))
            if abs(offset) < self.size:
                weight = band[rows] if isinstance(band, np.ndarray) else band
                result[rows] += weight * u[rows.start + offset : rows.stop + offset]
        return result

    def _diagonals(self) -> dict[int, Array]:
        """The whole matrix, as the entry (i, i + offset) at index i of each diagonal."""
        diagonals: dict[int, Array] = defaultdict(lambda: np.zeros(self.size))
        for offset, band in self.bands.items():
            diagonals[offset][:] = band
            diagonals[offset][self.rows] = 0
        for index, column in zip(*np.nonzero(self.block), strict=True):
            row = self.rows[index] % self.size
            diagonals[int(self.columns[column] % self.size - row)][row] = self.block[index, column]
        return {offset: values for offset, values in diagonals.items() if values.any()}

    @property
    def is_minus_identity(self) -> bool:
        expected = -(self.rows[:, None] == self.columns).astype(float)
        diagonal = self.bands.keys() == {0} and bool(np.all(self.bands[0] == -1))
        return diagonal and np.array_equal(self.block, expected) and bool(expected.any(axis=1).all())

    def factor_negated(self) -> Solve:
        """Factor once. The result solves (−matrix) u = b, and may overwrite b."""
        size, diagonals = self.size, {offset: -values for offset, values in self._diagonals().items()}
        if diagonals.keys() <= {0}:
            if 0 not in diagonals or not diagonals[0].all():
                raise Singular
            return lambda b: b / diagonals[0]
        below, above = max(-min(diagonals), 0), max(max(diagonals), 0)
        # A periodic matrix has entries in its far corners, so its band is the whole matrix.
        if below + above > 4 * len(diagonals) or size < 3:
            return _factor_sparse(diagonals, size)
        return _factor_banded(diagonals, size, below, above)


def _factor_banded(diagonals: dict[int, Array], size: int, below: int, above: int) -> Solve:
    from scipy.linalg import lapack

    if max(below, above) == 1:
        lower, main, upper = (diagonals.get(offset, np.zeros(size)) for offset in (-1, 0, 1))
        *factors, info = lapack.dgttrf(lower[1:], main, upper[:-1])
        if info:
            raise Singular
        return lambda b: lapack.dgttrs(*factors, b, overwrite_b=True)[0]
    packed = np.zeros((2 * below + above + 1, size), order="F")
    for offset, values in diagonals.items():
        packed[below + above - offset] = np.roll(values, offset)
    factored, pivots, info = lapack.dgbtrf(packed, below, above, overwrite_ab=True)
    if info:
        raise Singular
    return lambda b: lapack.dgbtrs(factored, below, above, b, pivots, overwrite_b=True)[0]


def _factor_sparse(diagonals: dict[int, Array], size: int) -> Solve:
    from scipy.sparse import dia_array
    from scipy.sparse.linalg import splu

    by_column = np.array([np.roll(values, offset) for offset, values in diagonals.items()])
    try:
        return splu(dia_array((by_column, list(diagonals)), shape=(size, size)).tocsc()).solve
    except RuntimeError:
        raise Singular from None
