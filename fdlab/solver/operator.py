"""A stage on a grid, as a function of the vector of its unknowns: its residual, and its exact sparse Jacobian."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.principal_part import principal_part
from fdlab.expressions.tree import ZERO, Node, locate
from fdlab.problems.symbols import DT, State
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import Row
from fdlab.solver.assignment import Assignment
from fdlab.solver.at_points import AtPoints
from fdlab.solver.boundary.bound_closure import BoundClosure
from fdlab.solver.boundary.side import Side
from fdlab.solver.discretisation import ClosedStage
from fdlab.solver.dofs import DofMap
from fdlab.solver.linear.factoring import Entries, Solve, factor
from fdlab.solver.linear.sparse import Triplets, broadcast, joined
from fdlab.solver.workspace import Workspace

# Entries are handed over in parts of this many, which stay in the cache.
_PART = 2**15


class Operator(Protocol):
    """A function of the `size` values that no boundary rule sets. Ghosts and pinned points follow those."""

    size: int

    def residual(self, u: Array) -> Array: ...

    def jacobian(self, u: Array) -> Any:
        """The derivative of `residual`. Like SciPy's sparse arrays, it has `@`, `T` and `toarray()`."""


class _Equations(NamedTuple):
    """One row of the stage, at the points where it holds."""

    solves: Node
    tree: Node
    # Their places in the vector.
    numbers: np.ndarray
    # Gives other trees at those points.
    evaluate: Callable[[State], Sequence[Array] | Array]


class StageOperator:
    """`interior` writes the interior's residuals into rows of their own. Without it, only boundary rows are solved.

    The other fields are read from the workspace. Where `u` is left out, so are the unknowns.
    """

    def __init__(self, workspace: Workspace, closed: ClosedStage, interior: Assignment | None) -> None:
        assert closed.closure
        self.workspace, self.closure, self.interior = workspace, closed.closure, interior
        self.solves, self.variables = closed.stage.solves, closed.variables
        self.state_rows, self.solved_rows = workspace.rows(closed.state), workspace.rows(self.solves)
        self.interior_trees = [*map(workspace.with_coefficients, closed.stage.residuals)] if interior else []
        self.boundary_rows: list[tuple[int, AtPoints]] = []
        for row in closed.stage.boundary_rows:
            at_points = AtPoints(workspace, row.residual, self._positions(row))
            self.boundary_rows.append((self.solves.index(row.solves), at_points))
        trees = (*self.interior_trees, *(each.tree for _, each in self.boundary_rows))
        self.weights = {
            tree: {sample: fold_constants(weight) for sample, weight in weights_of(tree, self.solves).items()}
            for tree in trees
        }
        self.dofs = self._dofs()
        self.size = self.dofs.size
        self.boundary_numbers = [self.dofs.numbers[own, each.positions] for own, each in self.boundary_rows]
        # Those of the closure's map, and the time at which conditions that vary are taken.
        self.offsets, self.time = np.zeros(self.closure.ghost_map(self.variables).targets.size), 0.0

    def _positions(self, row: Row) -> np.ndarray:
        """The points of a row's region that are not pinned, and that no earlier row has taken."""
        problem, layout, (side, depth, where) = self.workspace.discretisation.problem, self.workspace.layout, row.region
        own = self.solves.index(row.solves)
        assert side is not None
        variable, end = self.variables[own], problem.end(side)
        assert end
        line = self.closure.line(side, variable, depth)
        holds = Side(problem, end, self.closure.grids[variable], layout).holds(where)
        for index, free in zip(layout.indices(line), self.closure.free_ranges(variable), strict=True):
            holds &= (index >= free.start) & (index < free.stop)
        holds &= ~np.isin(line, self.closure.pinned_by_parts(variable))
        for earlier, each in self.boundary_rows:
            holds &= (earlier != own) | ~np.isin(line, each.positions)
        return line[holds]

    def _dofs(self) -> DofMap:
        layout = self.workspace.layout
        if not self.interior:
            fields = np.concatenate([np.full(each.positions.size, own) for own, each in self.boundary_rows])
            positions = np.concatenate([each.positions for _, each in self.boundary_rows])
            return DofMap(layout, len(self.solves), fields, positions)
        offsets = [locate(sample)[1] for tree in self.interior_trees for sample in self.weights[tree]]
        periodic = [axis.periodic for axis in self.workspace.discretisation.grid.axes]
        dofs = DofMap.banded(layout, [*map(self.closure.free_ranges, self.variables)], offsets, periodic)
        return dofs.without([*map(self.closure.pinned_by_parts, self.variables)])

    def bind(self) -> None:
        """Once the workspace is allocated. Each list has an entry for each ring index."""
        values = self.workspace.values
        self.closures = [BoundClosure(self.closure, values, rows, self.variables) for rows in self.state_rows]
        self.unknowns = [self.dofs.view(values, rows) for rows in self.solved_rows]
        self.residuals = self.dofs.view(values, self.interior.target_rows[0]) if self.interior else None

    def close(self) -> None:
        """Let the ghosts and the pinned points follow the unknowns."""
        self.closures[self.workspace.ring_index](self.offsets, self.time)

    def put(self, u: Array) -> None:
        self.unknowns[self.workspace.ring_index].write(u)
        self.close()

    def residual(self, u: Array | None = None) -> Array:
        """In the order of the unknowns, but of any shape. The next call overwrites it."""
        if u is not None:
            self.put(u)
        if self.interior and self.residuals is not None:
            self.interior()
            residuals = self.residuals.read()
        else:
            residuals = np.empty(self.size)
        for (_, at_points), numbers in zip(self.boundary_rows, self.boundary_numbers, strict=True):
            residuals.flat[numbers] = at_points()
        return residuals

    def jacobian(self, u: Array | None = None) -> Any:
        if u is not None:
            self.put(u)
        return joined(self.entries()[0]()).in_scipy((self.size, self.size))

    def factored(self, entries: Entries) -> Solve:
        return factor(entries, self.size, self.dofs.lines)

    def _in_interior(self, numbers: np.ndarray, trees: State) -> list[Array]:
        positions = self.dofs.positions[numbers] if any(tree.varies for tree in trees) else numbers
        return [self.workspace.at(values, positions) for values in self.workspace.evaluate(trees)]

    def _equations(self) -> Iterator[_Equations]:
        is_interior = np.ones(self.size, bool)
        for (own, at_points), numbers in zip(self.boundary_rows, self.boundary_numbers, strict=True):
            is_interior[numbers] = False
            yield _Equations(self.solves[own], at_points.tree, numbers, at_points.evaluate)
        for own, tree in enumerate(self.interior_trees):
            numbers = np.flatnonzero((self.dofs.fields == own) & is_interior).astype(np.int32)
            yield _Equations(self.solves[own], tree, numbers, partial(self._in_interior, numbers))

    def _derivatives(self, weights: Callable[[Node], Mapping[Node, Node]]) -> Iterator[tuple[np.ndarray, Node, Array]]:
        """For each sample that has a weight: the equations that read it, and the weight's value in each or in all."""
        for _, tree, numbers, evaluate in self._equations():
            for sample, values in zip(weights(tree), evaluate((*weights(tree).values(),)), strict=True):
                yield numbers, sample, values

    def entries(self) -> tuple[Entries, Array]:
        """The Jacobian in parts, so that a large one is never held as a list, and the size of each of its rows."""
        dofs, layout = self.dofs, self.workspace.layout
        derivatives, sizes = [*self._derivatives(self.weights.__getitem__)], np.zeros(self.size)
        for numbers, _, values in derivatives:
            sizes[numbers] += np.abs(values)

        def parts() -> Iterator[tuple[int, Triplets]]:
            """For one solved field, with its flat positions as columns."""
            for numbers, sample, values in derivatives:
                sampled, offset = locate(sample)
                for first in range(0, numbers.size, _PART):
                    part = slice(first, first + _PART)
                    read = dofs.positions[numbers[part]] + layout.distance(offset)
                    weights = values[part] if np.ndim(values) else np.full(read.size, values)
                    yield self.solves.index(sampled.node), Triplets(numbers[part], read, weights)

        outside = []
        for own, part in parts():
            rows, positions, weights = part.picked(np.flatnonzero(dofs.numbers[own][part.columns] < 0))
            outside.append((rows, self.variables[own] * layout.width + positions, weights))
        through_ghosts = self._on_unknowns(joined(outside))

        def entries() -> Iterator[Triplets]:
            for own, part in parts():
                columns = dofs.numbers[own][part.columns]
                yield Triplets(part.rows, columns, part.weights).picked(columns >= 0)
            yield through_ghosts

        return entries, sizes

    def _on_unknowns(self, on_ghosts: Triplets) -> Triplets:
        """By the chain rule through the closure. What does not lead back to an unknown is dropped."""
        moved = self.closures[self.workspace.ring_index].linearised(self.time).eliminated(on_ghosts)
        variables, positions = np.divmod(moved.columns, self.workspace.layout.width)
        columns = np.full(positions.size, -1)
        for own, variable in enumerate(self.variables):
            columns[variables == variable] = self.dofs.numbers[own, positions[variables == variable]]
        return moved._replace(columns=columns).picked(columns >= 0)

    def partial_derivatives(self) -> Triplets:
        """Of the residual, with respect to every value of the flat workspace, as if no value followed another."""
        return joined(
            broadcast(numbers, self.workspace.indices(sample, self.dofs.positions[numbers]), values)
            for numbers, sample, values in self._derivatives(weights_of)
        )

    def diagonal_signs(self) -> Array:
        """The sign that each equation's weight of its own unknown has as dt → 0."""
        signs = np.empty(self.size)
        for own, tree, numbers, evaluate in self._equations():
            signs[numbers] = np.sign(evaluate((principal_part(self.weights[tree].get(own, ZERO), DT).coefficient,))[0])
        return signs
