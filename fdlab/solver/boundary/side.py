"""One side of the domain, as a stored variable meets it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.grid import Grid, Points
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T
from fdlab.solver.layout import Layout


def nearest_held(held: np.ndarray) -> np.ndarray:
    """For each point, one near it at which the mask holds. On an analysis's few points, it may hold at none."""
    points = np.flatnonzero(held) if held.any() else np.arange(held.size)
    return points[np.minimum(np.searchsorted(points, np.arange(held.size)), points.size - 1)]


@dataclass(frozen=True)
class Side:
    problem: Problem
    end: BoundaryCondition
    # The variable's own points.
    grid: Grid
    layout: Layout

    @property
    def axis(self) -> int:
        return self.end.axis

    @property
    def has_node(self) -> bool:
        """Whether a stored point lies on the side itself."""
        return self.grid.axes[self.axis].has_end_nodes

    @property
    def inward_step(self) -> float:
        return INWARD[self.end.side] * self.grid.axes[self.axis].dx

    def depth(self, index: int) -> Fraction:
        """How far a point lies inside the domain, in cells."""
        return index + Fraction(not self.has_node, 2)

    def mirror_index(self, index: int) -> int:
        return -index - (not self.has_node)

    def ghosts(self) -> range:
        """On the far side they fill the layout, which may be a point longer than this variable."""
        spare = self.layout.shape[self.axis] - self.grid.shape[self.axis] if self.end.is_far else 0
        return range(-self.layout.halos[self.axis] - spare, 0)

    @cached_property
    def along(self) -> Array:
        """The positions along the side, ghosts included, as [1, point]."""
        if self.grid.dimensions == 1:
            return np.zeros((1, 1))
        other, halo = self.grid.axes[1 - self.axis], self.layout.halos[1 - self.axis]
        indices = np.arange(-halo, self.layout.shape[1 - self.axis] + halo)
        return other.position(indices % other.size if other.periodic else indices)[None]

    def along_by(self, points: float) -> Array:
        """`along`, moved on by so many points. The end of a line has nowhere to move."""
        return self.along + points * self.grid.spacings[1 - self.axis] if points else self.along

    def points(self, way: float | Array = 0.0, along: Array | None = None) -> Points:
        """The coordinates at a signed distance from the side."""
        across = np.asarray(self.problem.edge(self.end.side) + way + np.zeros((1, 1)))
        pair = (across, self.along if along is None else along)
        return (pair if self.axis == 0 else pair[::-1])[: self.grid.dimensions]

    def _clipped(self) -> Array:
        return self.along if self.grid.dimensions == 1 else np.clip(self.along, *self.grid.axes[1 - self.axis].ends)

    def within(self) -> Array:
        """`along`, with the ghosts and other parts moved onto the condition's own. Data need not be defined beyond."""
        return self._clipped() if self.end.is_whole else self._clipped()[:, nearest_held(self.held)]

    def holds(self, condition: Node) -> np.ndarray:
        """Whether a condition on the position holds, at each point along the side. A ghost goes with the side's end."""
        return evaluate_on(condition, self.given(self.points(along=self._clipped()), 0.0))[0] != 0

    @cached_property
    def held(self) -> np.ndarray:
        return self.holds(self.end.where)

    def given(self, points: Sequence[Array], t: Array | float) -> dict[Node, Array | float]:
        return {**dict(zip(POSITIONS, points, strict=False)), T: t}
