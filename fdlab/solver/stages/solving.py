"""Solve a stage outright, or by one factored solve."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import field
from fdlab.problems.symbols import State
from fdlab.schemes.step import Stage
from fdlab.solver.assignment import Assignment
from fdlab.solver.boundary.closure import Closure, Fill
from fdlab.solver.boundary.rows import BoundaryRow
from fdlab.solver.dofs import System
from fdlab.solver.linear.factoring import Singular, Solve, factor
from fdlab.solver.workspace import Workspace

_WORST_CONDITION = 1e14
# A rough cost in seconds, which only has to rank the paths.
_PER_SOLVED_POINT = 8e-9
SideData = Sequence[Array]


class StageSolver(ABC):
    """`state` holds each of the closure's variables, with the solved fields among them. It is empty with no closure."""

    # The trees that it runs over the whole grid.
    assignment: Assignment

    def __init__(self, workspace: Workspace, stage: Stage, closure: Closure | None, state: State) -> None:
        self.workspace, self.stage, self.closure = workspace, stage, closure
        self.variables = [state.index(own) for own in stage.solves] if closure else []
        self.state_rows = workspace.rows(state)

    def bind(self) -> None:
        """Once the workspace is allocated."""
        if self.closure:
            self.fills = [Fill(self.closure, self.workspace.values, rows, self.variables) for rows in self.state_rows]

    @abstractmethod
    def __call__(self, data: SideData, time: float) -> None:
        """`data` and `time` are those of the ends."""

    def seconds(self) -> float:
        return self.assignment.seconds_in_numpy()

    def check_solvable(self) -> None:
        """Raises Singular if that can be known before the run."""
        return


class ExplicitStage(StageSolver):
    def __init__(
        self, workspace: Workspace, stage: Stage, closure: Closure | None, state: State, values: State
    ) -> None:
        super().__init__(workspace, stage, closure, state)
        self.assignment = Assignment(workspace, stage.solves, values)

    def __call__(self, data: SideData, time: float) -> None:
        self.assignment()
        if self.closure:
            self.fills[self.workspace.ring_index](data, time)


class ImplicitStage(StageSolver):
    """Starts from a guess, and takes off what the residuals show. So a state at rest stays so to the last digit.

    A stage that has `values` is right but for its replaced rows, and only those are solved for.
    """

    def __init__(
        self,
        workspace: Workspace,
        stage: Stage,
        closure: Closure,
        state: State,
        guess: State,
        rows: Sequence[BoundaryRow],
        values: State | None,
    ) -> None:
        super().__init__(workspace, stage, closure, state)
        self.is_explicit = values is not None
        scratch = tuple(field("residual", 0, index) for index in range(len(stage.solves)))
        if values is None:
            self.assignment = Assignment(workspace, scratch, stage.residuals, as_typed=True)
        else:
            self.assignment = Assignment(workspace, stage.solves, values)
        self.system = System(workspace, closure, stage.solves, self.variables, () if values else stage.residuals, rows)
        self.guess_rows = workspace.rows(guess)

    def bind(self) -> None:
        super().bind()
        self.unknowns = [self.system.places(each) for each in self.system.solved_rows]
        self.residual_places = None if self.is_explicit else self.system.places(self.assignment.target_rows[0])

    def _begin(self, data: SideData, time: float) -> Fill:
        workspace, fill = self.workspace, self.fills[self.workspace.ring_index]
        if self.is_explicit:
            self.assignment()
        else:
            for own, guess in zip(
                self.system.solved_rows[workspace.ring_index], self.guess_rows[workspace.ring_index], strict=True
            ):
                workspace.values[own] = workspace.values[guess]
        fill(data, time)
        return fill

    def _residuals(self) -> Array:
        if self.residual_places is None:
            return self.system.put_replaced(np.empty(self.system.size))
        self.assignment()
        return self.system.put_replaced(self.residual_places.read())


class LinearImplicitStage(ImplicitStage):
    """For a linear stage whose matrix changes with dt alone."""

    def bind(self) -> None:
        super().bind()
        # The full step and a shortened one alternate, so both are kept.
        self.solver = lru_cache(maxsize=2)(self._factor)

    def _factor(self, dt: float) -> Solve:
        entries, sizes = self.system.matrix(self.fills[self.workspace.ring_index], 0.0)
        solve = factor(entries, self.system.size, self.system.lines)
        # A random right side, of the rows' own sizes, that grows this much shows a null vector.
        sizes *= np.random.default_rng(0).standard_normal(sizes.size)
        if np.isfinite(sizes).all() and not np.abs(solve(sizes)).max() < _WORST_CONDITION:
            raise Singular
        return solve

    def check_solvable(self) -> None:
        self.solver(self.workspace.dt)

    def seconds(self) -> float:
        return super().seconds() + _PER_SOLVED_POINT * self.system.size

    def __call__(self, data: SideData, time: float) -> None:
        workspace, fill = self.workspace, self._begin(data, time)
        self.unknowns[workspace.ring_index].subtract(self.solver(workspace.dt)(self._residuals()))
        fill(data, time)
