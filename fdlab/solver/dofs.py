"""The equations of an implicit stage as one vector, and their derivatives as one matrix."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fdlab.expressions.calculus import gradient
from fdlab.expressions.evaluate import Array, evaluate, fold_constants
from fdlab.expressions.tree import Node, Offset, is_sample, locate
from fdlab.problems.symbols import State
from fdlab.solver.at_points import AtPoints
from fdlab.solver.boundary.closure import Closure, Fill
from fdlab.solver.boundary.rows import BoundaryRow
from fdlab.solver.kernels.kernel import SCALARS, fields_in
from fdlab.solver.linear.factoring import Entries, Triplets
from fdlab.solver.workspace import Workspace


class BoxDofs(NamedTuple):
    """They fill a rectangle of one row, or an interval. This is a view of it, with its axes in their order."""

    view: Array

    def read(self) -> Array:
        """The workspace's own memory."""
        return self.view

    def write(self, values: Array) -> None:
        self.view[...] = values.reshape(self.view.shape)

    def subtract(self, values: Array) -> None:
        np.subtract(self.view, values.reshape(self.view.shape), out=self.view)


class ScatteredDofs(NamedTuple):
    flat: Array
    indices: np.ndarray

    def read(self) -> Array:
        return self.flat[self.indices]

    def write(self, values: Array) -> None:
        self.flat[self.indices] = values

    def subtract(self, values: Array) -> None:
        self.flat[self.indices] -= values.ravel()


DofMap = BoxDofs | ScatteredDofs


# Entries are handed over in parts of this many, which stay in the cache.
_PART = 2**15


class JacobianEntry(NamedTuple):
    """The derivative of an equation with respect to one solved field at one offset."""

    field: int
    offset: Offset
    tree: Node


class Replaced(NamedTuple):
    field: int
    residual: AtPoints
    slopes: list[JacobianEntry]


def jacobian_entries(tree: Node, solves: State) -> list[JacobianEntry]:
    own = {each.value: index for index, each in enumerate(solves)}
    found = gradient(tree, lambda leaf: is_sample(leaf) and locate(leaf)[0] in own).items()
    return [JacobianEntry(own[locate(leaf)[0]], locate(leaf)[1], fold_constants(slope)) for leaf, slope in found]


def _folded(points: range) -> np.ndarray:
    """First, last, second, second to last: in this order a periodic band has no far corners."""
    order = np.empty(len(points), np.intp)
    order[::2] = np.arange(points.start, points.start + (len(points) + 1) // 2)
    order[1::2] = np.arange(points.stop - 1, points.start + (len(points) + 1) // 2 - 1, -1)
    return order


class System:
    """`variables` are the closure's for each solved field. With no `residuals`, only the replaced rows are solved."""

    def __init__(
        self,
        workspace: Workspace,
        closure: Closure,
        solves: State,
        variables: Sequence[int],
        residuals: State,
        rows: Sequence[BoundaryRow],
    ) -> None:
        self.workspace, self.closure, self.layout, self.variables = workspace, closure, workspace.layout, variables
        self.solved_rows = workspace.rows(solves)
        self.slopes = [jacobian_entries(workspace.with_coefficients(tree), solves) for tree in residuals]
        self.ranges = [closure.free_ranges(variable) for variable in variables]
        self.replaced = self._replaced(rows, solves)
        # The order of the axes, if the unknowns are all the free points of one field, in their natural order.
        self.box_axes: list[int] | None = None
        if residuals:
            self.fields, self.positions = self._in_narrowest_order()
        else:
            self.fields = np.concatenate([np.full(each.residual.positions.size, each.field) for each in self.replaced])
            self.positions = np.concatenate([each.residual.positions for each in self.replaced])
        self.size = self.positions.size
        # Each unknown's place in the vector, by field and flat position; −1 for a value that is not one.
        self.numbers = np.full((len(solves), self.layout.width), -1, np.int32)
        self.numbers[self.fields, self.positions] = np.arange(self.size, dtype=np.int32)
        self.replaced_numbers = [self.numbers[each.field, each.residual.positions] for each in self.replaced]

    def _replaced(self, rows: Sequence[BoundaryRow], solves: State) -> list[Replaced]:
        """At a corner, a pinned value wins, and after it the left or the right side."""
        found, taken = [], set[tuple[int, int]]()
        for row in rows:
            own = self.variables.index(row.variable)
            line = self.closure.line(row.side, row.variable, row.depth)
            pairs = zip(self.layout.indices(line), self.ranges[own], strict=True)
            line = line[np.logical_and.reduce([(index >= free.start) & (index < free.stop) for index, free in pairs])]
            line = np.array([each for each in line.tolist() if (own, each) not in taken], int)
            taken |= {(own, each) for each in line.tolist()}
            residual = AtPoints(self.workspace, row.residual, line)
            slopes = [
                each._replace(tree=residual.named(each.tree)) for each in jacobian_entries(residual.source, solves)
            ]
            found.append(Replaced(own, residual, slopes))
        return found

    def _in_narrowest_order(self) -> tuple[np.ndarray, np.ndarray]:
        """Point after point along the axis that the stage couples, so that each line is a band of its own."""
        layout, offsets = self.layout, [slope.offset for slopes in self.slopes for slope in slopes]
        axes = sorted(range(len(layout.shape)), key=lambda axis: any(offset[axis] for offset in offsets))
        positions, is_free = np.zeros((), np.intp), np.ones(len(self.ranges), bool)
        self.box_axes = axes if len(self.ranges) == 1 else None
        for axis in axes:
            points = range(min(each[axis].start for each in self.ranges), max(each[axis].stop for each in self.ranges))
            reach = max((abs(offset[axis]) for offset in offsets), default=0)
            # One field with three points has a quicker solve of its own.
            wraps = self.workspace.discretisation.grid.axes[axis].periodic and reach > (len(self.ranges) == 1)
            if wraps:
                self.box_axes = None
            index = _folded(points) if wraps else np.arange(points.start, points.stop)
            positions = np.add.outer(positions, (index + layout.halos[axis]) * layout.strides[axis])
            inside = np.stack([(index >= each[axis].start) & (index < each[axis].stop) for each in self.ranges], axis=1)
            is_free = is_free[..., None, :] & inside
        fields = np.broadcast_to(np.arange(len(self.ranges), dtype=np.int8), is_free.shape)
        return fields[is_free], np.broadcast_to(positions[..., None], is_free.shape)[is_free]

    def places(self, rows: np.ndarray) -> DofMap:
        """Where the unknowns lie, if their fields are in these rows."""
        workspace, layout = self.workspace, self.layout
        if self.box_axes is None and len(rows) == 1:
            return ScatteredDofs(workspace.values[rows[0]], self.positions)
        if self.box_axes is None:
            return ScatteredDofs(workspace.flat, rows[self.fields] * layout.width + self.positions)
        free = tuple(slice(each.start, each.stop) for each in self.ranges[0])
        return BoxDofs(layout.unpadded(workspace.values[rows[0]])[free].transpose(self.box_axes))

    @property
    def lines(self) -> int:
        """How many lines of a rectangle the unknowns lie on, one after another."""
        return len(self.ranges[0][self.box_axes[0]]) if self.box_axes and len(self.box_axes) == 2 else 1

    def put_replaced(self, residuals: Array) -> Array:
        for each, numbers in zip(self.replaced, self.replaced_numbers, strict=True):
            residuals.flat[numbers] = each.residual()
        return residuals

    def _on_grid(self, tree: Node) -> Array:
        """A slope at every flat position, or as one number."""
        workspace = self.workspace
        given = {
            each: workspace.values[workspace.row(each, workspace.ring_index)].reshape(self.layout.padded)
            for each in fields_in([tree])
        }
        return np.ravel(evaluate(tree, given | dict(zip(SCALARS, workspace.scalars, strict=True))))

    def _unresolved(self) -> list[tuple[np.ndarray, JacobianEntry, Array]]:
        """For each slope: the equations that have it, and its value in each or in all."""
        found = []
        is_replaced = np.zeros(self.size, bool)
        for each, numbers in zip(self.replaced, self.replaced_numbers, strict=True):
            is_replaced[numbers] = True
            values = each.residual.of([slope.tree for slope in each.slopes])
            found += [(numbers, slope, value) for slope, value in zip(each.slopes, values, strict=True)]
        for own, slopes in enumerate(self.slopes):
            numbers = np.flatnonzero((self.fields == own) & ~is_replaced).astype(np.int32)
            for slope in slopes:
                values = self._on_grid(slope.tree)
                found.append((numbers, slope, values[self.positions[numbers]] if values.size > 1 else values))
        return found

    def matrix(self, fill: Fill, time: float) -> tuple[Entries, Array]:
        """The derivatives at the present values, and the size of each row. Ghosts follow the points inside."""
        unresolved, sizes = self._unresolved(), np.zeros(self.size)
        for numbers, _, values in unresolved:
            sizes[numbers] += np.abs(values)

        def parts() -> Iterator[tuple[np.ndarray, int, np.ndarray, Array]]:
            for numbers, slope, values in unresolved:
                for first in range(0, numbers.size, _PART):
                    part = slice(first, first + _PART)
                    read = self.positions[numbers[part]] + self.layout.distance(slope.offset)
                    yield numbers[part], slope.field, read, np.broadcast_to(values, numbers.size)[part]

        outside: list[tuple[np.ndarray, ...]] = []
        for numbers, own, read, values in parts():
            lost = np.flatnonzero(self.numbers[own][read] < 0)
            outside.append((numbers[lost], np.full(lost.size, self.variables[own]), read[lost], values[lost]))
        edges = self._resolved(outside, fill, time)

        def entries() -> Iterator[Triplets]:
            for numbers, own, read, values in parts():
                columns = self.numbers[own][read]
                kept = columns >= 0
                yield numbers[kept], columns[kept], values[kept]
            yield edges

        return entries, sizes

    def _resolved(self, outside: Sequence[tuple[np.ndarray, ...]], fill: Fill, time: float) -> Triplets:
        empty = np.zeros(0, int)
        equations, variables, positions, values = map(np.concatenate, zip(*outside, (empty,) * 4, strict=True))
        equations, (variables, positions, values) = fill.resolve(equations, (variables, positions, values), time)
        columns = np.full(equations.size, -1)
        for own, variable in enumerate(self.variables):
            columns[variables == variable] = self.numbers[own, positions[variables == variable]]
        kept = columns >= 0
        return equations[kept], columns[kept], values[kept]
