"""Means of a function of the position over cells, by Gauss's rule between its jumps and kinks.

There is a cell, dx wide, round each point and each half point of the grid. A side cuts its cell in half.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on, table, table2
from fdlab.expressions.jumps import bisect, breakpoints, switch_of
from fdlab.expressions.tree import Node, contains, number, substitute, walk
from fdlab.problems.grid import Axis, Grid
from fdlab.problems.symbols import POSITIONS

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# The half points beyond each side that get a value, for the stencils' ghosts.
_BEYOND = 8
# A break this near to a half point, relative to the coordinates, lies on it.
_ROUND_OFF = 1e-13
_SEARCH_POINTS, _SEARCH_LINES = 1025, 9
_VALUES_AT_ONCE = 2**20


def _half_points(axis: Axis, beyond: int = 0) -> Array:
    return axis.start + axis.length * np.arange(-beyond, 2 * axis.cells + beyond + 1) / (2 * axis.cells)


def _half_cell_means(function: Callable[[Array], Array], axis: Axis, breaks: Array) -> Array:
    """`breaks` is [line, break], with the axis's start as padding. `function` maps [line, point] to the same."""
    halves = _half_points(axis)
    half_cell = halves[1] - halves[0]
    nearest = halves[np.rint((breaks - axis.start) / half_cell).astype(int)]
    breaks = np.where(np.abs(breaks - nearest) <= _ROUND_OFF * axis.magnitude, nearest, breaks)
    edges = np.sort(np.hstack([np.tile(halves, (len(breaks), 1)), breaks]))
    radii = np.diff(edges) / 2
    middles = edges[:, :-1] + radii
    values = function((middles[..., None] + radii[..., None] * _NODES).reshape(len(edges), -1))
    pieces = np.where(radii > 0, radii * (values.reshape(len(values), -1, _NODES.size) @ _WEIGHTS), 0)
    owners = np.minimum(np.searchsorted(halves, middles, "right"), halves.size - 1) - 1
    owners = owners + (halves.size - 1) * np.arange(len(pieces))[:, None]
    return np.bincount(owners.ravel(), pieces.ravel()).reshape(len(pieces), -1) / np.diff(halves)


@dataclass(frozen=True)
class CellMeans:
    grid: Grid
    # On a side, the mean of a half cell is first order as a value. This keeps the value there, if nothing breaks in it.
    keeps_side_values: bool = False

    def _along(self, function: Callable[[Array], Array], axis: Axis, breaks: Array) -> Array:
        """As [line, half point]. Beyond a side the function goes on with its own values, if it has any."""
        halves = _half_cell_means(function, axis, breaks)
        if axis.periodic:
            halves = halves.take(range(-_BEYOND - 1, 2 * axis.cells + _BEYOND + 1), axis=1, mode="wrap")
            return (halves[:, 1:] + halves[:, :-1]) / 2
        points = _half_points(axis, _BEYOND)
        outer = function(np.append(points[: _BEYOND + 1], points[-_BEYOND - 1 :])[None])
        sides = []
        for edge, values, mean in zip(axis.ends, np.hsplit(outer, 2), (halves[:, :1], halves[:, -1:]), strict=True):
            distances = np.abs(breaks - edge)
            is_broken = ((breaks > axis.start) & (distances < points[1] - points[0])).any(axis=1, keepdims=True)
            is_on_side = np.arange(_BEYOND + 1) == (_BEYOND if edge == axis.start else 0)
            takes_mean = is_on_side & (is_broken | (not self.keeps_side_values))
            sides.append(np.where(takes_mean | ~np.isfinite(values), mean, values))
        return np.hstack([sides[0], (halves[:, 1:] + halves[:, :-1]) / 2, sides[1]])

    def _straight_breaks(self, tree: Node, axis: int) -> Array:
        """Those on a few lines along this axis, which are all the breaks that lie straight across it."""
        own, others = self.grid.axes[axis], [each for each in self.axes_of(tree) if each != axis]
        lines = [substitute(tree, {POSITIONS[k]: at}) for k in others for at in self.grid.axes[k].probe(_SEARCH_LINES)]
        return np.unique(np.hstack([breakpoints(line, POSITIONS[axis], *own.ends) for line in lines or [tree]]))[None]

    def _curved_breaks(self, tree: Node, axis: int, across: Array) -> Array:
        """As [line, break], on the lines along this axis that lie at these places across it."""
        own, along, other = self.grid.axes[axis], POSITIONS[axis], POSITIONS[1 - axis]
        search = np.linspace(*own.ends, max(_SEARCH_POINTS, 4 * own.cells + 1))
        found = [np.empty((across.size, 0))]
        for switch in filter(None, map(switch_of, walk(tree))):
            if not (contains(switch, along) and contains(switch, other)):
                continue

            def is_positive(at: Array, lines: Array, switch: Node = switch) -> np.ndarray:
                return evaluate_on(switch, {along: at, other: lines}) > 0

            signs = is_positive(search, across[:, None])
            changes = signs[:, 1:] != signs[:, :-1]
            lines, cells = np.nonzero(changes)

            def is_past(
                at: Array, lines: Array = across[lines], after: np.ndarray = ~signs[lines, cells]
            ) -> np.ndarray:
                return is_positive(at, lines) == after

            ranks = changes.cumsum(axis=1) - 1
            found.append(np.full((across.size, ranks.max() + 1), own.start))
            found[-1][lines, ranks[lines, cells]] = bisect(is_past, search[cells], search[cells + 1])
        return np.hstack(found)

    def _on_lines(self, tree: Node, axis: int, is_harmonic: bool, straight: Array, across: Array) -> Array:
        """As [half point along the axis, line]."""
        own, parts = self.grid.axes[axis], []
        for lines in np.array_split(across.ravel(), 1 + across.size * 8 * own.cells // _VALUES_AT_ONCE):

            def function(at: Array, lines: Array = lines) -> Array:
                values = evaluate_on(tree, {POSITIONS[axis]: at, POSITIONS[1 - axis]: lines[:, None]})
                return 1 / values if is_harmonic else values

            breaks = np.hstack([np.tile(straight, (lines.size, 1)), self._curved_breaks(tree, axis, lines)])
            parts.append(self._along(function, own, breaks))
        means = np.vstack(parts).T
        return 1 / means if is_harmonic else means

    def axes_of(self, *trees: Node) -> list[int]:
        return [k for k in range(self.grid.dimensions) if any(contains(tree, POSITIONS[k]) for tree in trees)]

    def values(self, tree: Node, axes: Sequence[int], harmonic_along: int | None = None) -> Array:
        """At the half points of the axes that the tree may read. A harmonic mean along one is averaged across it."""
        first, *others = sorted(axes, key=lambda axis: axis != harmonic_along)
        on_lines = partial(self._on_lines, tree, first, first == harmonic_along, self._straight_breaks(tree, first))
        with np.errstate(all="ignore"):
            if not others:
                return on_lines(np.zeros(1))[:, 0]
            means = self._along(on_lines, self.grid.axes[others[0]], self._straight_breaks(tree, others[0]))
        return means.T if first else means

    def as_tree(self, values: Array, axes: Sequence[int]) -> Node:
        if (values == values.flat[0]).all():
            return number(values.flat[0])
        x, *y = (_half_points(self.grid.axes[axis], _BEYOND) for axis in axes)
        return table2(x, y[0], values, POSITIONS) if y else table(x, values, POSITIONS[axes[0]])

    def of(self, tree: Node, harmonic_along: int | None = None) -> Node:
        """The mean, as a function of the cell's middle."""
        axes = self.axes_of(tree)
        return self.as_tree(self.values(tree, axes, harmonic_along), axes) if axes else tree
