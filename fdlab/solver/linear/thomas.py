"""Solve many tridiagonal systems side by side.

LAPACK goes along one line at a time, and waits at each point for the point before. Here each call to NumPy takes one
point of every line.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from fdlab.expressions.evaluate import Array

# With fewer lines the calls cost more than the waiting.
LEAST_LINES = 128


def _by_point(values: Array, lines: int) -> Array:
    """From line after line to [point, line]. An off-diagonal lacks its last entry."""
    return np.pad(values, (0, -values.size % lines)).reshape(lines, -1).T


def are_apart(lower: Array, upper: Array, lines: int) -> bool:
    """Whether no line's equations read another line."""
    return not any(_by_point(each, lines)[-1].any() for each in (lower, upper))


class BatchedThomas:
    """For the factors (1 + lower)·pivots·(1 + upper). It takes and gives arrays as [line, point]."""

    def __init__(self, lower: Array, pivots: Array, upper: Array, lines: int) -> None:
        self.work = np.empty((pivots.size // lines, lines))
        self.spare = np.empty(lines)
        rows, inverses = [*self.work], 1 / _by_point(pivots, lines)
        self.calls: list[Callable[[], object]] = []
        self._sweep(rows, _by_point(lower, lines)[:-1])
        is_uniform = (inverses == inverses[:, :1]).all()
        scale = np.ascontiguousarray(inverses[:, :1] if is_uniform else inverses)
        self.calls.append(partial(np.multiply, self.work, scale, self.work))
        self._sweep(rows[::-1], _by_point(upper, lines)[-2::-1])

    def _sweep(self, rows: list[Array], weights: Array) -> None:
        """Take a multiple of each row from the next."""
        from scipy.linalg.blas import daxpy

        if (weights == weights[:, :1]).all():
            for (known, row), weight in zip(pairwise(rows), weights[:, 0].tolist(), strict=True):
                self.calls.append(partial(daxpy, known, row, row.size, -weight))
            return
        for (known, row), own in zip(pairwise(rows), np.ascontiguousarray(weights), strict=True):
            self.calls.append(partial(np.multiply, known, own, self.spare))
            self.calls.append(partial(np.subtract, row, self.spare, row))

    def __call__(self, right: Array) -> Array:
        """The result is overwritten by the next call."""
        self.work[...] = right.reshape(self.work.T.shape).T
        for call in self.calls:
            call()
        return self.work.T
