"""A whole step on a grid, as a map from the levels that it reads to the next ones, with its exact Jacobian.

The Jacobian is the tangent linear model of the stepper: the same stages and closures in the same order, each
linearised, on a workspace of small errors. Its transpose is their adjoints, in the reverse order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node
from fdlab.problems.symbols import unknowns
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import is_computed_sample
from fdlab.solver.boundary.bound_closure import BoundClosure
from fdlab.solver.boundary.stage_data import StageData
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.kernel import TIME
from fdlab.solver.linear.factoring import Entries, Solve
from fdlab.solver.linear.sparse import Triplets, broadcast, joined
from fdlab.solver.operator import StageOperator
from fdlab.solver.stages.solving import StageSolver
from fdlab.solver.stepper import Stepper

# So many products repay importing SciPy.
_WORTH_SCIPY = 10**6


@dataclass(frozen=True)
class _LinearUpdate:
    """errors[targets] = matrix · errors. Errors are a vector, or the columns of a dense matrix."""

    targets: np.ndarray
    matrix: Triplets
    width: int

    @cached_property
    def _sparse(self) -> Any:
        return self.matrix.in_scipy((self.targets.size, self.width)).tocsr()

    def product(self, errors: Array) -> Array:
        is_small = errors.ndim > 1 and self.matrix.rows.size * errors.shape[1] < _WORTH_SCIPY
        return self.matrix.applied(errors, self.targets.size) if is_small else self._sparse @ errors

    def forwards(self, errors: Array) -> None:
        errors[self.targets] = self.product(errors)

    def change_in(self, errors: Any, negligible: float) -> Any:
        """What `forwards` adds at the targets, for errors that are the columns of a sparse matrix."""
        return self._sparse @ errors - errors[self.targets]

    def backwards(self, errors: Array) -> None:
        values = errors[self.targets]
        errors[self.targets] = 0
        errors += self._sparse.T @ values

    def needed(self, is_read: np.ndarray) -> "_LinearUpdate":
        """Without the targets that nothing reads later, whose weights need not be finite. It marks what it reads."""
        is_kept = is_read[self.targets]
        matrix = self.matrix.picked(is_kept[self.matrix.rows])
        is_read[self.targets] = False
        is_read[matrix.columns] = True
        return _LinearUpdate(self.targets[is_kept], matrix._replace(rows=is_kept.cumsum()[matrix.rows] - 1), self.width)


@dataclass(frozen=True)
class _Correction(_LinearUpdate):
    """errors[targets] −= J⁻¹ · matrix · errors, for a stage's Jacobian J: the implicit function theorem."""

    operator: StageOperator
    entries: Entries

    @cached_property
    def _solve(self) -> Solve:
        return self.operator.factored(self.entries)

    @cached_property
    def _solve_transposed(self) -> Solve:
        return self.operator.factored(lambda: map(Triplets.transposed, self.entries()))

    def forwards(self, errors: Array) -> None:
        errors[self.targets] -= np.apply_along_axis(lambda b: self._solve(b.copy()).flatten(), 0, self.product(errors))

    def change_in(self, errors: Any, negligible: float) -> Any:
        right = (self._sparse @ errors).tocsc()
        used, rows, columns, values = np.flatnonzero(np.diff(right.indptr)), [], [], []
        for column in used:
            own, dense = slice(*right.indptr[column : column + 2]), np.zeros(self.targets.size)
            dense[right.indices[own]] = right.data[own]
            solved = self._solve(dense).flatten()
            rows.append(np.flatnonzero(np.abs(solved) > negligible * np.abs(solved).max()))
            columns.append(np.full(rows[-1].size, column))
            values.append(-solved[rows[-1]])
        return joined(zip(rows, columns, values, strict=True)).in_scipy(right.shape)

    def backwards(self, errors: Array) -> None:
        errors -= self._sparse.T @ np.apply_along_axis(
            lambda b: self._solve_transposed(b.copy()).flatten(), 0, errors[self.targets]
        )

    def needed(self, is_read: np.ndarray) -> "_LinearUpdate":
        is_read[self.targets] = is_read[self.matrix.columns] = True
        return self


@dataclass(frozen=True)
class StepJacobian:
    """A matrix that is kept as a product of sparse factors, less `shift` times the identity.

    SciPy's Krylov methods and eigenvalue routines take it as it is.
    """

    updates: Sequence[_LinearUpdate]
    # Where its columns and its rows lie among all the errors, and how many those are.
    inputs: np.ndarray
    outputs: np.ndarray
    width: int
    shift: float = 0.0
    is_transposed: bool = False
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, int]:
        return self.outputs.size, self.inputs.size

    @property
    def T(self) -> "StepJacobian":
        return replace(self, inputs=self.outputs, outputs=self.inputs, is_transposed=not self.is_transposed)

    def __matmul__(self, values: Array) -> Array:
        if np.iscomplexobj(values):
            return self @ values.real + 1j * (self @ values.imag)
        errors = np.zeros((self.width, *values.shape[1:]))
        errors[self.inputs] = values
        for update in reversed(self.updates) if self.is_transposed else self.updates:
            (update.backwards if self.is_transposed else update.forwards)(errors)
        return errors[self.outputs] - self.shift * values if self.shift else errors[self.outputs]

    matvec = __matmul__

    def rmatvec(self, values: Array) -> Array:
        return self.T @ values

    def toarray(self) -> Array:
        return self @ np.eye(self.inputs.size)

    def tosparse(self, negligible: float) -> Any:
        """Each solve's result loses its entries below this share of the largest."""
        assert not (self.shift or self.is_transposed)

        def placing(places: np.ndarray) -> Any:
            return broadcast(places, np.arange(places.size), 1.0).in_scipy((self.width, places.size)).tocsr()

        errors = placing(self.inputs)
        for update in self.updates:
            errors = errors + placing(update.targets) @ update.change_in(errors, negligible)
        return errors[self.outputs].tocsc()


class TangentModel:
    """The step that starts from a stepper's level n, linearised at the values that its stages hold now.

    Errors lie as the values do in the flat workspace, and after them come those of each stage's boundary data.
    The fastest wave speed on the grid, which some fluxes read, is held fixed.
    """

    def __init__(self, stepper: Stepper, time: float, dt: float) -> None:
        self.stepper, self.workspace, self.time, self.dt = stepper, stepper.workspace, time, dt
        self.data: dict[StageData, np.ndarray] = {}
        self.width = self.workspace.flat.size
        for _, ends in stepper.stages:
            if ends:
                self.data[ends] = self.width + np.arange(ends.closure.data_size)
                self.width += ends.closure.data_size

    def level(self, level: int) -> np.ndarray:
        """Where the errors of level n + `level` lie, as [variable, padded point]."""
        positions = np.arange(self.workspace.layout.width)
        return np.array([self.workspace.indices(each, positions) for each in unknowns(self.workspace.count, level)])

    def jacobian(self, inputs: np.ndarray, outputs: np.ndarray, closed_levels: Sequence[int] = ()) -> StepJacobian:
        """Of the errors at `outputs` after the step. On `closed_levels`, the ghosts first follow the inputs."""
        updates = [self._ghosts(self.stepper.level_closure(k), self.time + k * self.dt) for k in closed_levels]
        for solver, ends in self.stepper.stages:
            updates += self._stage(solver, ends)
        is_read = np.zeros(self.width, bool)
        is_read[outputs] = True
        needed = [update.needed(is_read) for update in reversed(updates)]
        return StepJacobian([each for each in reversed(needed) if each.targets.size], inputs, outputs, self.width)

    def _stage(self, solver: StageSolver, ends: StageData | None) -> Iterator[_LinearUpdate]:
        if solver.is_explicit:
            yield from self._outright(solver)
        if ends is None:
            return
        yield self._additions(ends)
        ring_index = self.workspace.ring_index
        ghosts = self._ghosts(solver.closures[ring_index], self.time + ends.time * self.dt, self.data[ends])
        yield ghosts
        if operator := solver.operator:
            targets = operator.dofs.indices(operator.solved_rows[ring_index])
            yield _Correction(targets, operator.partial_derivatives(), self.width, operator, operator.entries()[0])
            yield ghosts

    def _outright(self, solver: StageSolver) -> Iterator[_LinearUpdate]:
        workspace, stage, constant = self.workspace, solver.stage, solver.assignment.weights
        assert stage.values
        weights: Sequence[dict[Node, Any]]
        if constant:
            # The kernel's own, which are rounded so that they keep a constant exactly.
            weights = [{each: w for each, w in row.items() if is_computed_sample(each)} for row in constant.at(self.dt)]
        else:
            trees = [weights_of(tree) for tree in stage.values]
            values = iter(workspace.evaluate(tuple(tree for row in trees for tree in row.values())))
            weights = [{sample: next(values) for sample in row} for row in trees]
        inside = workspace.layout.positions([*map(range, workspace.layout.shape)])
        rows = np.arange(inside.size)
        for own, row in zip(stage.solves, weights, strict=True):
            entries = (
                broadcast(rows, workspace.indices(each, inside), workspace.at(w, inside)) for each, w in row.items()
            )
            yield _LinearUpdate(workspace.indices(own, inside), joined(entries), self.width)

    def _additions(self, ends: StageData) -> _LinearUpdate:
        """The errors in the boundary data, with what those of level n add to them."""
        data = self.data[ends]
        entries = [broadcast(np.arange(data.size), data, 1.0)]
        for side, gains, at_points in ends.additions:
            rows = np.arange(data.size)[ends.closure.data_parts[side]].reshape(gains.size, -1)
            weights = weights_of(at_points.tree)
            for sample, values in zip(weights, at_points.evaluate([*weights.values()]), strict=True):
                columns = self.workspace.indices(sample, at_points.positions)
                entries.append(broadcast(rows, columns, np.outer(gains, values)))
        return _LinearUpdate(data, joined(entries), self.width)

    def _ghosts(self, closure: BoundClosure, time: float, data: np.ndarray | None = None) -> _LinearUpdate:
        targets, weights, data_weights = closure.linearised(time)
        entries = [weights._replace(columns=closure.in_workspace(weights.columns))]
        if data is not None:
            entries.append(data_weights._replace(columns=data[data_weights.columns]))
        return _LinearUpdate(closure.in_workspace(targets), joined(entries), self.width)


class StepOperator:
    """The step S from `time` to `time` + dt. Its vectors hold the free values of the levels that it reads.

    They are ordered as the True entries of `free`, which is [level, variable, *shape] with the oldest level first.
    """

    def __init__(self, discretisation: Discretisation, dt: float, time: float = 0.0) -> None:
        self.stepper, self.dt, self.time = Stepper(discretisation), dt, time
        self.levels = range(1 - discretisation.step.depth, 1)
        self.free = np.array([discretisation.free] * len(self.levels))
        self.size = int(self.free.sum())

    def __call__(self, u: Array) -> Array:
        """S(u). Raises StepFailed."""
        # The closure overwrites the ones. Until then, a nonlinear condition must be able to take them.
        stepper, levels = self.stepper, np.ones(self.free.shape)
        levels[self.free] = u
        stepper.load(list(levels), self.time, self.dt)
        for level in self.levels:
            stepper.close(level, self.time + level * self.dt, self.dt)
        stepper.inspect()
        stepper.advance(self.time, self.dt, 1)
        return np.array(stepper.levels()[1:])[self.free]

    def residual(self, u: Array) -> Array:
        """S(u) − u, which vanishes at a steady state."""
        return self(u) - u

    def jacobian(self, u: Array) -> StepJacobian:
        return replace(self.amplification(u), shift=1.0)

    def amplification(self, u: Array) -> StepJacobian:
        """S′(u), whose powers carry a small error from step to step."""
        workspace = self.stepper.workspace
        self(u)
        # The stages still hold their values, so the step is seen from its start again.
        workspace.ring_index = (workspace.ring_index - 1) % workspace.slots
        workspace.scalars[TIME] = self.time
        model = TangentModel(self.stepper, self.time, self.dt)
        inputs, outputs = (
            workspace.layout.unpadded(np.array([model.level(level + later) for level in self.levels]))[self.free]
            for later in (0, 1)
        )
        return model.jacobian(inputs, outputs, self.levels)
