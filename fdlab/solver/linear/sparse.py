"""Sparse matrices as lists of entries. A run with explicit steps does not wait for SciPy to be imported."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array


class Triplets(NamedTuple):
    """The coordinate form. Entries at the same place add up."""

    rows: np.ndarray
    columns: np.ndarray
    weights: Array

    def picked(self, chosen: np.ndarray) -> "Triplets":
        return Triplets(self.rows[chosen], self.columns[chosen], self.weights[chosen])

    def by_rows(self) -> "Triplets":
        """Those of one row stay in their order."""
        return self.picked(np.argsort(self.rows, kind="stable"))

    def summed(self) -> "Triplets":
        """With one entry at each place, sorted by rows."""
        width = int(self.columns.max(initial=0)) + 1
        places, owners = np.unique(self.rows.astype(np.int64) * width + self.columns, return_inverse=True)
        return Triplets(places // width, places % width, np.bincount(owners, self.weights).astype(float))

    def transposed(self) -> "Triplets":
        return Triplets(self.columns, self.rows, self.weights)

    def times(self, other: "Triplets") -> "Triplets":
        """The product of two matrices. The other must be sorted `by_rows`."""
        starts, stops = (np.searchsorted(other.rows, self.columns, side) for side in ("left", "right"))
        counts = stops - starts
        own = np.repeat(np.arange(counts.size), counts)
        theirs = np.arange(own.size) + (stops - counts.cumsum())[own]
        return Triplets(self.rows[own], other.columns[theirs], self.weights[own] * other.weights[theirs])

    def applied(self, values: Array, height: int) -> Array:
        """The product with a vector, or with the columns of a dense matrix."""
        if values.ndim == 1:
            return np.bincount(self.rows, self.weights * values[self.columns], height).astype(float, copy=False)
        count = values.shape[1]
        if self.rows.size < count:
            product = np.zeros((height, count))
            for row, column, weight in zip(*self, strict=True):
                product[row] += weight * values[column]
            return product
        places = self.rows[:, None] * count + np.arange(count)
        products = self.weights[:, None] * values[self.columns]
        return np.bincount(places.ravel(), products.ravel(), height * count).reshape(height, count).astype(float)

    def in_scipy(self, shape: tuple[int, int]) -> Any:
        from scipy.sparse import csc_array

        return csc_array((self.weights, (self.rows, self.columns)), shape=shape)


_EMPTY = Triplets(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def joined(parts: Iterable[tuple[np.ndarray, np.ndarray, Array]]) -> Triplets:
    return Triplets(*map(np.concatenate, zip(_EMPTY, *parts, strict=True)))


def broadcast(rows: np.ndarray, columns: np.ndarray, weights: Array | float) -> Triplets:
    return Triplets(*map(np.ravel, np.broadcast_arrays(rows, columns, weights)))


def is_among(indices: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    return np.searchsorted(ascending, indices, "left") < np.searchsorted(ascending, indices, "right")
