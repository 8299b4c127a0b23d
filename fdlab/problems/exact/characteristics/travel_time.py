"""A speed of one sign, with or without jumps, makes transport a translation in the coordinate ∫dx/a."""

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node
from fdlab.problems.boundaries import INWARD
from fdlab.problems.data import Data
from fdlab.problems.exact.quadrature import PANELS, antiderivative
from fdlab.problems.problem import Problem

_NEWTON_STEPS = 4
# Nearer to a stall than this, 1/a is too steep for the quadrature.
_SLOWEST_SHARE = 0.01


class TravelTime:
    def __init__(self, problem: Problem, speed: Node) -> None:
        self.axis = problem.axis
        self.slowness = Data((1 / speed,))
        self.time = antiderivative(self.slowness, *self.axis.ends)
        self.marks = np.union1d(np.linspace(*self.axis.ends, PANELS + 1), self.slowness.breakpoints(*self.axis.ends))
        self.times = self.time(self.marks)

    @classmethod
    def where_possible(cls, problem: Problem, speed: Node) -> "TravelTime | None":
        """Not where the flow stalls, or where characteristics are followed beyond an end."""
        if not speed.varies:
            return None
        speeds = Data((speed,))(problem.axis.probe(4 * PANELS))[0]
        sign = np.sign(speeds[0])
        inflow = problem.ends[INWARD.index(sign)].kind if problem.ends and sign in INWARD else "dirichlet"
        if (sign * speeds).min() > _SLOWEST_SHARE * np.abs(speeds).max() and inflow in ("dirichlet", "neumann"):
            return cls(problem, speed)
        return None

    def position(self, time: Array) -> Array:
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
