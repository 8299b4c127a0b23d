"""Given functions of x and t: initial data, boundary values and typed exact solutions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.jumps import breakpoints, settle_ties
from fdlab.expressions.tree import Node, contains
from fdlab.problems.grid import Grid
from fdlab.problems.symbols import T, X

# How far from a breakpoint its two sides are read, relative to the domain.
_SIDE_STEP = 1e-10
_NOTICEABLE = 1e-3


@dataclass(frozen=True)
class Data:
    """One expression for each primitive variable."""

    expressions: tuple[Node, ...]
    magnitude: float = 0.0

    @cached_property
    def _settled(self) -> list[Node]:
        return [settle_ties(tree, {X: self.magnitude, T: 0.0}) for tree in self.expressions]

    def __call__(self, x: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """Values as [variable, point]."""
        return np.array([evaluate_on(tree, {X: x, T: t}) for tree in self._settled])

    @property
    def is_steady(self) -> bool:
        return not any(contains(tree, T) for tree in self.expressions)

    def slope(self) -> "Data":
        return Data(tuple(differentiate(tree, X) for tree in self.expressions), self.magnitude)

    def breakpoints(self, start: float, stop: float) -> Array:
        return np.unique(np.concatenate([breakpoints(tree, X, start, stop) for tree in self.expressions]))

    def sides(self, x: Array, grid: Grid) -> tuple[Array, Array]:
        """The values just left and just right of each point."""
        step = _SIDE_STEP * max(grid.length, grid.magnitude)
        return self(grid.settle(x - step)), self(grid.settle(x + step))

    def seams(self, grid: Grid) -> Array:
        """The breakpoints, and the point where a periodic domain closes."""
        inside = self.breakpoints(*grid.ends)
        return np.append(grid.start, inside) if grid.periodic else inside

    def has_jump(self, grid: Grid) -> bool:
        left, right = self.sides(self.seams(grid), grid)
        values = self(grid.probe())
        size = np.ptp(np.where(np.isfinite(values), values, 0), axis=1, keepdims=True)
        return bool(np.any(np.abs(right - left) > _NOTICEABLE * size + 1e-12 * np.abs(left)))
