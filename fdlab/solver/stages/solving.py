"""Solve a stage outright, or by one factored solve."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import contains, field, samples
from fdlab.problems.symbols import FASTEST, State, T
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import is_computed
from fdlab.solver.assignment import Assignment
from fdlab.solver.boundary.bound_closure import BoundClosure
from fdlab.solver.discretisation import ClosedStage
from fdlab.solver.linear.factoring import Singular, Solve
from fdlab.solver.operator import StageOperator
from fdlab.solver.workspace import Workspace

_WORST_CONDITION = 1e14
# A rough cost in seconds, which only has to rank the paths.
_PER_SOLVED_POINT = 8e-9


class StageSolver(ABC):
    """`values` are the interior's, if the stage gives them outright."""

    # The trees that it runs over the whole grid.
    assignment: Assignment
    # For each ring index, once the workspace is allocated. It stays empty for a stage that has no closure.
    closures: list[BoundClosure]
    # The equations that it solves, if there are any.
    operator: StageOperator | None = None

    def __init__(self, workspace: Workspace, closed: ClosedStage, values: State | None) -> None:
        self.workspace, self.closed, self.stage = workspace, closed, closed.stage
        self.is_explicit = values is not None
        if values is None:
            scratch = tuple(field("residual", 0, index) for index in range(len(self.stage.solves)))
            self.assignment = Assignment(workspace, scratch, self.stage.residuals, as_typed=True)
        else:
            self.assignment = Assignment(workspace, self.stage.solves, values)

    @abstractmethod
    def bind(self) -> None:
        """Once the workspace is allocated."""

    @abstractmethod
    def __call__(self, offsets: Array, time: float) -> None:
        """Both are for its closure."""

    def seconds(self) -> float:
        return self.assignment.seconds_in_numpy()

    def check_solvable(self) -> None:
        """Raises Singular if that can be known before the run."""
        return


class ExplicitStage(StageSolver):
    def bind(self) -> None:
        workspace, closed = self.workspace, self.closed
        self.closures = [
            BoundClosure(closed.closure, workspace.values, rows, closed.variables)
            for rows in workspace.rows(closed.state)
            if closed.closure
        ]

    def __call__(self, offsets: Array, time: float) -> None:
        ring_index = self.workspace.ring_index
        self.assignment.runs[ring_index]()
        if self.closures:
            self.closures[ring_index](offsets, time)


class ImplicitStage(StageSolver):
    """Starts from a guess, and takes off what the residuals show. So a state at rest stays so to the last digit.

    A stage that has `values` is right but for its boundary rows, and only those are solved for.
    """

    operator: StageOperator

    def __init__(self, workspace: Workspace, closed: ClosedStage, values: State | None) -> None:
        super().__init__(workspace, closed, values)
        self.operator = StageOperator(workspace, closed, None if self.is_explicit else self.assignment)
        self.guess_rows = workspace.rows(closed.guess)
        # A difference starts from 0. What its row holds, or what it makes of ghosts, need not even be finite.
        self.from_zero = [own in workspace.discretisation.step.differences for own in self.stage.solves]

    def bind(self) -> None:
        self.operator.bind()
        self.closures = self.operator.closures

    def _begin(self, offsets: Array, time: float) -> None:
        values, ring_index, operator = self.workspace.values, self.workspace.ring_index, self.operator
        if self.is_explicit:
            self.assignment()
            if all(self.from_zero):
                operator.unknowns[ring_index].write(np.zeros(operator.size))
        else:
            rows = zip(operator.solved_rows[ring_index], self.guess_rows[ring_index], self.from_zero, strict=True)
            for own, guess, is_zero in rows:
                values[own] = 0 if is_zero else values[guess]
        operator.offsets, operator.time = offsets, time
        operator.close()


def has_steady_matrix(closed: ClosedStage) -> bool:
    """Whether what is solved for is linear, with a matrix that changes with dt alone."""
    stage = closed.stage
    trees = [row.residual for row in (stage.boundary_rows if stage.values else stage.rows)]
    if (closed.closure and closed.closure.varying) or not all(is_linear(tree, stage.is_solved) for tree in trees):
        return False
    weights = [fold_constants(weight) for tree in trees for weight in weights_of(tree, stage.solves).values()]
    reads_state = any(is_computed(sampled) for tree in weights for sampled, _ in samples(tree))
    return not reads_state and not any(contains(tree, T, *FASTEST) for tree in weights)


class LinearImplicitStage(ImplicitStage):
    """For a stage that `has_steady_matrix`."""

    def bind(self) -> None:
        super().bind()
        # The full step and a shortened one alternate, so both are kept.
        self.solver = lru_cache(maxsize=2)(self._factor)

    def _factor(self, dt: float) -> Solve:
        entries, sizes = self.operator.entries()
        solve = self.operator.factored(entries)
        # A random right side, of the rows' own sizes, that grows this much shows a null vector.
        sizes *= np.random.default_rng(0).standard_normal(sizes.size)
        if np.isfinite(sizes).all() and not np.abs(solve(sizes)).max(initial=0) < _WORST_CONDITION:
            raise Singular
        return solve

    def check_solvable(self) -> None:
        self.solver(self.workspace.dt)

    def seconds(self) -> float:
        return super().seconds() + _PER_SOLVED_POINT * self.operator.size

    def __call__(self, offsets: Array, time: float) -> None:
        workspace, operator = self.workspace, self.operator
        self._begin(offsets, time)
        operator.unknowns[workspace.ring_index].subtract(self.solver(workspace.dt)(operator.residual()))
        operator.close()
