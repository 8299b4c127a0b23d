"""The three ways to solve a stage: outright, by one factored solve, or by Newton's method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, contains, field, samples
from fdlab.problems.symbols import FASTEST, State, T
from fdlab.schemes.step import Stage, is_computed
from fdlab.solver.ends.closure import Closure, Fill
from fdlab.solver.ends.rows import Row
from fdlab.solver.failure import StepFailed
from fdlab.solver.stages.explicit import Assignment
from fdlab.solver.stages.factoring import Singular, Solve, factor
from fdlab.solver.stages.system import System, slopes_of
from fdlab.solver.store import Store

_WORST_CONDITION = 1e14
_MOST_ITERATIONS = 60
_TOLERANCE = 1e-13
# The factored Jacobian is kept for as long as each iteration gains this factor.
_GOOD_PROGRESS = 0.03
# Rough costs in seconds, which only have to rank the paths.
_PER_SOLVED_POINT, _PER_NEWTON_POINT, _PER_NEWTON_STEP = 8e-9, 1e-7, 5e-4
Data = Sequence[Array]


class StageSolver(ABC):
    """`state` holds each of the closure's variables, with the solved fields among them. It is empty with no closure."""

    # The trees that it runs over the whole grid.
    assignment: Assignment

    def __init__(self, store: Store, stage: Stage, closure: Closure | None, state: State) -> None:
        self.store, self.stage, self.closure = store, stage, closure
        self.variables = [state.index(own) for own in stage.solves] if closure else []
        self.state_rows = store.rows(state)

    def bind(self) -> None:
        """Once the store is allocated."""
        if self.closure:
            self.fills = [Fill(self.closure, self.store.values, rows, self.variables) for rows in self.state_rows]

    @abstractmethod
    def __call__(self, data: Data, time: float) -> None:
        """`data` and `time` are those of the ends."""

    def seconds(self) -> float:
        return self.assignment.seconds_in_numpy()

    def check_solvable(self) -> None:
        """Raises Singular if that can be known before the run."""
        return


class Outright(StageSolver):
    def __init__(self, store: Store, stage: Stage, closure: Closure | None, state: State, values: State) -> None:
        super().__init__(store, stage, closure, state)
        self.assignment = Assignment(store, stage.solves, values)

    def __call__(self, data: Data, time: float) -> None:
        self.assignment()
        if self.closure:
            self.fills[self.store.turn](data, time)


class _Corrected(StageSolver):
    """Starts from a guess, and takes off what the residuals show. So a state at rest stays so to the last digit.

    A stage that has `values` is right but for its replaced rows, and only those are solved for.
    """

    def __init__(
        self,
        store: Store,
        stage: Stage,
        closure: Closure,
        state: State,
        guess: State,
        rows: Sequence[Row],
        values: State | None,
    ) -> None:
        super().__init__(store, stage, closure, state)
        self.is_explicit = values is not None
        scratch = tuple(field("residual", 0, index) for index in range(len(stage.solves)))
        if values is None:
            self.assignment = Assignment(store, scratch, stage.residuals, as_typed=True)
        else:
            self.assignment = Assignment(store, stage.solves, values)
        self.system = System(store, closure, stage.solves, self.variables, () if values else stage.residuals, rows)
        self.guess_rows = store.rows(guess)

    def bind(self) -> None:
        super().bind()
        self.unknowns = [self.system.places(each) for each in self.system.solved_rows]
        self.residual_places = None if self.is_explicit else self.system.places(self.assignment.target_rows[0])

    def _begin(self, data: Data, time: float) -> Fill:
        store, fill = self.store, self.fills[self.store.turn]
        if self.is_explicit:
            self.assignment()
        else:
            for own, guess in zip(self.system.solved_rows[store.turn], self.guess_rows[store.turn], strict=True):
                store.values[own] = store.values[guess]
        fill(data, time)
        return fill

    def _residuals(self) -> Array:
        if self.residual_places is None:
            return self.system.put_replaced(np.empty(self.system.size))
        self.assignment()
        return self.system.put_replaced(self.residual_places.read())


class Factored(_Corrected):
    """For a linear stage whose matrix changes with dt alone."""

    def bind(self) -> None:
        super().bind()
        # The full step and a shortened one alternate, so both are kept.
        self.solver = lru_cache(maxsize=2)(self._factor)

    def _factor(self, dt: float) -> Solve:
        entries, sizes = self.system.matrix(self.fills[self.store.turn], 0.0)
        solve = factor(entries, self.system.size, self.system.lines)
        # A random right side, of the rows' own sizes, that grows this much shows a null vector.
        sizes *= np.random.default_rng(0).standard_normal(sizes.size)
        if np.isfinite(sizes).all() and not np.abs(solve(sizes)).max() < _WORST_CONDITION:
            raise Singular
        return solve

    def check_solvable(self) -> None:
        self.solver(self.store.dt)

    def seconds(self) -> float:
        return super().seconds() + _PER_SOLVED_POINT * self.system.size

    def __call__(self, data: Data, time: float) -> None:
        store, fill = self.store, self._begin(data, time)
        self.unknowns[store.turn].subtract(self.solver(store.dt)(self._residuals()))
        fill(data, time)


class Newton(_Corrected):
    solve: Solve | None = None

    def seconds(self) -> float:
        return _PER_NEWTON_STEP + _PER_NEWTON_POINT * self.system.size

    def _factor(self, fill: Fill, time: float, residuals: Array) -> Solve:
        entries, sizes = self.system.matrix(fill, time)
        if np.isfinite(sizes).all():
            return factor(entries, self.system.size, self.system.lines)
        if np.isfinite(residuals).all():
            raise StepFailed("Newton's method met an infinite derivative")
        return lambda values: values

    def __call__(self, data: Data, time: float) -> None:
        store, fill = self.store, self._begin(data, time)
        unknowns, last_size = self.unknowns[store.turn], np.inf
        for iteration in range(_MOST_ITERATIONS):
            residuals = self._residuals()
            self.solve = self.solve or self._factor(fill, time, residuals)
            correction = self.solve(residuals)
            unknowns.subtract(correction)
            fill(data, time)
            size, scale = np.abs(correction).max(), np.abs(unknowns.read()).max()
            if size > _GOOD_PROGRESS * last_size or not size <= _GOOD_PROGRESS * scale:
                self.solve = None
            # An ill-conditioned system stalls a little above round-off. Values that are not finite end the run.
            stalled = iteration > 2 and last_size <= size <= 1e3 * _TOLERANCE * scale
            if not size > _TOLERANCE * scale or stalled:
                return
            last_size = size
        raise StepFailed("Newton's method found no solution for the new level")


def _has_steady_matrix(stage: Stage, trees: Sequence[Node]) -> bool:
    if not all(is_linear(tree, stage.is_solved) for tree in trees):
        return False
    slopes = [slope.tree for tree in trees for slope in slopes_of(tree, stage.solves)]
    reads_state = any(is_computed(sampled) for tree in slopes for sampled, _ in samples(tree))
    return not reads_state and not any(contains(tree, T, *FASTEST) for tree in slopes)


def stage_solver(
    store: Store,
    stage: Stage,
    closure: Closure | None,
    state: State,
    guess: State,
    rows: Sequence[Row],
    values: State | None,
) -> StageSolver:
    """`values` are the stage's, if it gives them outright."""
    if values is not None and not rows:
        return Outright(store, stage, closure, state, values)
    assert closure is not None
    trees = [*(stage.residuals if values is None else ()), *(row.residual for row in rows)]
    way = Factored if _has_steady_matrix(stage, trees) and not closure.varying else Newton
    return way(store, stage, closure, state, guess, rows, values)
