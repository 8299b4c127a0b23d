"""A speed of one sign, with or without jumps, makes transport a translation in the coordinate ∫dx/a."""

import numpy as np

from fdlab.exact.quadrature import PANELS, antiderivative
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node
from fdlab.problems.data import Data
from fdlab.problems.grid import Axis

_NEWTON_STEPS = 5
# Nearer to a stall than this, 1/a is too steep for equal panels.
_SLOWEST_SHARE = 0.01
# Panels shrink towards a slow end, for as long as their points can be told apart.
_HALVINGS, _NARROWEST = 200, 1e-13
# The share of the crossing time that the last of them may hold. It is more where the end is never reached.
_LAST_SHARE = 1e-6


def _graded(edge: float, inward_length: float) -> Array:
    depths = inward_length / PANELS * 0.5 ** np.arange(_HALVINGS)
    return edge + depths[np.abs(depths) > _NARROWEST * abs(edge)]


class TravelTime:
    def __init__(self, axis: Axis, speed: Node, slow_sides: list[int]) -> None:
        self.axis = axis
        self.slowness = Data((1 / speed,))
        graded = [_graded(axis.ends[side], (-1) ** side * axis.length) for side in slow_sides]
        cuts = np.concatenate([self.slowness.breakpoints(*axis.ends), *graded])
        self.time = antiderivative(self.slowness, *axis.ends, cuts=cuts)
        self.marks = np.union1d(np.linspace(*axis.ends, PANELS + 1), cuts)
        self.times = self.time(self.marks)
        shares = np.diff(self.times) / self.times[-1]
        # Relative to the crossing time.
        self.uncertainty = float(sum(shares[-side] for side in slow_sides))

    @classmethod
    def where_possible(cls, axis: Axis, speed: Node) -> "TravelTime | None":
        """Not where the flow stalls, unless at an end that it leaves or reaches in a finite time, as sqrt(x) does."""
        if not speed.varies:
            return None
        speeds = Data((speed,))(axis.probe(4 * PANELS))[0]
        speeds = speeds * np.sign(speeds[speeds.size // 2])
        is_fast = speeds > _SLOWEST_SHARE * speeds.max()
        if is_fast.all():
            return cls(axis, speed, [])
        if axis.periodic or not is_fast.any():
            return None
        first, last = np.flatnonzero(is_fast)[[0, -1]]
        only_slows_outwards = (np.diff(speeds[: first + 1]) > 0).all() and (np.diff(speeds[last:]) < 0).all()
        if not (only_slows_outwards and is_fast[first:last].all() and speeds.min() >= 0):
            return None
        clock = cls(axis, speed, [side for side in (0, 1) if not is_fast[-side]])
        return clock if clock.uncertainty < _LAST_SHARE else None

    @property
    def upstream(self) -> int:
        """The side that the flow comes from."""
        return int(self.times[-1] < 0)

    def position(self, time: Array) -> Array:
        """On a bounded domain, it stops at the ends."""
        crossing = self.times[-1]
        time = time % crossing if self.axis.periodic else time
        cell = np.clip(np.searchsorted(self.times / crossing, time / crossing), 1, self.marks.size - 1)
        low, high = self.marks[cell - 1], self.marks[cell]
        # The speed is smooth between two marks, and is read strictly between them.
        x, margin = (low + high) / 2, 1e-6 * (high - low)
        for _ in range(_NEWTON_STEPS):
            slowness = self.slowness(np.clip(x, low + margin, high - margin))[0]
            x = np.clip(x - (self.time(x) - time) / slowness, low, high)
        return x
