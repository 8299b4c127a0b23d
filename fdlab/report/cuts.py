"""The line along which a field on a rectangle is drawn as a curve."""

import math
from collections.abc import Sequence

import numpy as np

from fdlab.analysis.case.record import CaseRecord
from fdlab.expressions.evaluate import Array, bilinear
from fdlab.problems.grid import Points
from fdlab.problems.symbols import AXES

# Of the line's length: a grid point this near to its end is on it.
_ROUND_OFF = 1e-9


class Cut:
    def __init__(self, record: CaseRecord, asked: Sequence[Sequence[float | None]] | None) -> None:
        """`asked` is the summary's `slice`. Without it, the line runs along x through the middle."""
        domain = np.array(record["domain"])
        middle = domain[1].mean()
        given = np.array(asked or [[None, middle], [None, middle]], float)
        self.start, self.stop = np.where(np.isnan(given), domain.T, given)
        self.spacings = np.array([record["dx"], record["dy"]])
        lengths = np.ptp(domain, axis=1).tolist()
        self.periods = tuple(size if wraps else None for size, wraps in zip(lengths, record["periodic"], strict=True))
        moving = np.flatnonzero(self.start != self.stop).tolist()
        # The axis that it runs along, if any.
        self.axis: int | None = moving[0] if len(moving) == 1 else None

    @property
    def coordinate(self) -> str:
        return "distance along the line" if self.axis is None else AXES[self.axis]

    def describe(self) -> str:
        if self.axis is None:
            return "from ({:.4g}, {:.4g}) to ({:.4g}, {:.4g})".format(*self.start, *self.stop)
        return f"along {AXES[1 - self.axis]} = {self.start[1 - self.axis]:.4g}"

    def positions(self, points: Points) -> Array:
        """Along an axis, the grid's own points. Otherwise about one for each cell that it crosses."""
        if self.axis is not None:
            low, high = sorted((self.start[self.axis], self.stop[self.axis]))
            own, margin = points[self.axis], _ROUND_OFF * (high - low)
            inside = own[(own >= low - margin) & (own <= high + margin)]
            return inside if inside.size > 1 else np.array([low, high])
        crossed = np.abs((self.stop - self.start) / self.spacings).max()
        return np.linspace(0, math.dist(self.start, self.stop), max(round(crossed), 1) + 1)

    def values(self, points: Points, field: Array, positions: Array) -> Array:
        if self.axis is None:
            direction = (self.stop - self.start) / math.dist(self.start, self.stop)
            at = list(self.start[:, None] + direction[:, None] * positions)
        else:
            at = list(self.start)
            at[self.axis] = positions
        return bilinear(points, field, tuple(at), self.periods)
