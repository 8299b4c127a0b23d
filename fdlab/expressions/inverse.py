"""The inverse of a monotone function that has no formula for it, such as u + 4u/(1 + 4u)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

# The branch is followed this far beyond its range, relative to that range's length.
_BEYOND = np.geomspace(1e-12, 1e12, 2400)
_INSIDE = np.linspace(0, 1, 4097)
_MOST_ITERATIONS = 100
_ROUND_OFF = 4e-16


def _rising_run(values: np.ndarray) -> int:
    """How many of these rise from the first, with no pole or turn among them."""
    with np.errstate(all="ignore"):
        falls = ~(np.diff(values) >= 0) | ~np.isfinite(values[1:])
    return 1 + int(falls.argmax() if falls.any() else falls.size)


@dataclass(frozen=True)
class Branch:
    """The branch of a function's inverse whose values cover [low, high]. The two callables take and give arrays."""

    function: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]
    low: float
    high: float

    @property
    def _span(self) -> float:
        return (self.high - self.low) or abs(self.high) or 1.0

    @cached_property
    def _direction(self) -> float:
        first, last = self.function(np.array([self.low, self.low + self._span * (1 if self.low < self.high else 1e-6)]))
        return 1.0 if last >= first else -1.0

    @cached_property
    def is_monotone(self) -> bool:
        values = self._direction * self.function(np.linspace(self.low, self.high, _INSIDE.size))
        is_strict = self.low == self.high or np.diff(values).all()
        return bool(np.isfinite(values[0]) and _rising_run(values) == values.size and is_strict)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """Points of the whole branch, and the function there, turned so that it rises."""
        below, above = self.low - self._span * np.append(0, _BEYOND), self.high + self._span * np.append(0, _BEYOND)
        below = below[: _rising_run(-self._direction * self.function(below))]
        above = above[: _rising_run(self._direction * self.function(above))]
        points = np.unique([*below, *(self.low + (self.high - self.low) * _INSIDE), *above])
        return points, self._direction * self.function(points)

    def __call__(self, values: Any) -> Any:
        """By Newton's method, kept inside a bracket. A value within a jump gives the place of the jump."""
        points, known = self._table
        wanted = self._direction * np.ravel(values)
        slack = _ROUND_OFF * np.abs(np.interp([self.low, self.high], points, known)).max()
        is_on_branch = (known[0] - slack <= wanted) & (wanted <= known[-1] + slack)
        wanted = np.where(is_on_branch, np.clip(wanted, known[0], known[-1]), known[0])
        cells = np.clip(np.searchsorted(known, wanted), 1, points.size - 1)
        below, above, roots = points[cells - 1], points[cells], np.interp(wanted, known, points)
        unsolved, root = np.arange(roots.size), roots
        for _ in range(_MOST_ITERATIONS):
            excess = self._direction * self.function(root) - wanted
            below, above = np.where(excess <= 0, root, below), np.where(excess >= 0, root, above)
            newton = root - self._direction * excess / self.slope(root)
            # Round-off in the function hides any root that is nearer than this.
            is_found = np.abs(excess) <= _ROUND_OFF * np.abs(wanted)
            is_found |= above - below <= _ROUND_OFF * (np.abs(root) + _ROUND_OFF * self._span)
            if is_found.all():
                break
            better = np.where((below < newton) & (newton < above), newton, (below + above) / 2)
            unsolved = unsolved[~is_found]
            root, below, above, wanted = (each[~is_found] for each in (better, below, above, wanted))
            roots[unsolved] = root
        return np.where(is_on_branch, roots, np.nan).reshape(np.shape(values))[()]
