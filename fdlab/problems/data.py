"""Given functions of x, y and t: initial data, boundary values and typed exact solutions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.jumps import breakpoints, settle_ties
from fdlab.expressions.tree import Node, contains, substitute
from fdlab.problems.grid import Axis, Grid
from fdlab.problems.symbols import POSITIONS, T, X, Y

# How far from a breakpoint its two sides are read, relative to the domain.
_SIDE_STEP = 1e-10
_NOTICEABLE = 1e-3
# Where the lines lie along which a rectangle's data are looked at.
_LINES = (0.131, 0.317, 0.493, 0.709, 0.887)


@dataclass(frozen=True)
class Data:
    """One expression for each primitive variable."""

    expressions: tuple[Node, ...]
    magnitude: float = 0.0

    @cached_property
    def _settled(self) -> list[Node]:
        return [settle_ties(tree, {X: self.magnitude, Y: self.magnitude, T: 0.0}) for tree in self.expressions]

    def __call__(self, x: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """Values on a line, as [variable, point]."""
        return self.at((x,), t)

    def at(self, points: Sequence[ArrayLike], t: ArrayLike = 0.0) -> Array:
        """Values as [variable, ...], for coordinates along each axis that broadcast with the times."""
        given = {**dict(zip(POSITIONS, points, strict=False)), T: t}
        return np.array([evaluate_on(tree, given) for tree in self._settled])

    @property
    def is_steady(self) -> bool:
        return not any(contains(tree, T) for tree in self.expressions)

    def slope(self, variable: Node = X) -> "Data":
        return Data(tuple(differentiate(tree, variable) for tree in self.expressions), self.magnitude)

    def along_lines(self, grid: Grid) -> Iterator[tuple[int, "Data"]]:
        """As functions of x on a few lines along each axis."""
        if grid.dimensions == 1:
            yield 0, self
            return
        for share in _LINES:
            x, y = (axis.start + share * axis.length for axis in grid.axes)
            lines: tuple[dict[Node, Node | float], ...] = ({Y: y}, {X: x, Y: X})
            for axis, values in enumerate(lines):
                yield axis, Data(tuple(substitute(tree, values) for tree in self.expressions), self.magnitude)

    def breakpoints(self, start: float, stop: float) -> Array:
        return np.unique(np.concatenate([breakpoints(tree, X, start, stop) for tree in self.expressions]))

    def sides(self, x: Array, axis: Axis) -> tuple[Array, Array]:
        """The values just left and just right of each point."""
        step = _SIDE_STEP * max(axis.length, axis.magnitude)
        return self(axis.settle(x - step)), self(axis.settle(x + step))

    def seams(self, axis: Axis) -> Array:
        """The breakpoints, and the point where a periodic domain closes."""
        inside = self.breakpoints(*axis.ends)
        return np.append(axis.start, inside) if axis.periodic else inside

    def has_jump(self, axis: Axis) -> bool:
        left, right = self.sides(self.seams(axis), axis)
        values = self(axis.probe())
        size = np.ptp(np.where(np.isfinite(values), values, 0), axis=1, keepdims=True)
        return bool(np.any(np.abs(right - left) > _NOTICEABLE * size + 1e-12 * np.abs(left)))
