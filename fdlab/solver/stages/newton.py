"""Solve a nonlinear stage by Newton's method, for the root that continues from the old level.

Where the plain iteration cannot be shown to have found that root, the root is followed as dt grows from 0.
"""

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import contains
from fdlab.problems.derivatives import jets_in
from fdlab.problems.symbols import DT, State
from fdlab.solver.discretisation import ClosedStage
from fdlab.solver.linear.factoring import Singular, Solve
from fdlab.solver.outcome import StepFailed
from fdlab.solver.stages.branch import Folds, Poles, denominators, has_passed_a_fold
from fdlab.solver.stages.solving import ImplicitStage
from fdlab.solver.workspace import Workspace

_MOST_ITERATIONS = 60
_TOLERANCE = 1e-13
# The factored Jacobian is kept for as long as each iteration gains this factor.
_GOOD_PROGRESS = 0.03
# An iteration has left the root that it set out for once a correction is this many times the first.
_WANDERING = 2.0
# It goes this share of the way to a pole.
_SHORT_OF_POLE = 0.9
# A root is followed in so many trials at most, and by no smaller a share of dt.
_MOST_TRIALS, _LEAST_SHARE = 200, 1e-7
# Over this share of dt, corrections that grow come from a kink or a front, and not from another root.
_SAFE_SHARE = 1 / 16
# Rough costs in seconds, which only have to rank the paths.
_PER_POINT, _PER_STEP = 1e-7, 5e-4


class NewtonStage(ImplicitStage):
    def __init__(self, workspace: Workspace, closed: ClosedStage, values: State | None) -> None:
        super().__init__(workspace, closed, values)
        stage = closed.stage
        self.solve: Solve | None = None
        residuals = () if self.is_explicit or stage.is_linear else stage.residuals
        self.poles = [
            Poles(self.operator, *each) for each in enumerate(residuals) if denominators(each[1], stage.solves)
        ]
        self.follows_dt = any(contains(tree, DT) for tree in residuals)
        reacts = self.follows_dt and jets_in(*workspace.discretisation.equation.uniform_rates)
        self.folds = Folds(workspace, stage.solves, residuals) if reacts else None

    def seconds(self) -> float:
        return _PER_STEP + _PER_POINT * self.operator.size

    @property
    def _rows(self) -> Array:
        """A copy of the solved fields, with their ghosts."""
        return self.workspace.values[self.operator.solved_rows[self.workspace.ring_index]]

    def _put(self, rows: Array) -> None:
        self.workspace.values[self.operator.solved_rows[self.workspace.ring_index]] = rows

    def _factor(self) -> Solve:
        entries, sizes = self.operator.entries()
        if not np.isfinite(sizes).all():
            raise StepFailed("Newton's method met an infinite derivative")
        return self.operator.factored(entries)

    def _correct(self, correction: Array) -> bool:
        """Take off the correction, or as much of it as crosses no pole. Says whether that was all of it."""
        unknowns, before = (
            self.operator.unknowns[self.workspace.ring_index],
            [poles.at_points.samples() for poles in self.poles],
        )
        unknowns.subtract(correction)
        self.operator.close()
        for attempt in range(_MOST_ITERATIONS if self.poles else 0):
            shares = np.ones(self.operator.size)
            for poles, values in zip(self.poles, before, strict=True):
                shares[poles.equations] = poles.first_crossings(values, poles.at_points.samples())
            if shares.min() == 1:
                return attempt == 0
            # Each point is held back by itself first. That is not enough where the pole is in its neighbours.
            kept = np.where(shares < 1, _SHORT_OF_POLE * shares, 1) if attempt == 0 else _SHORT_OF_POLE * shares.min()
            correction = correction.ravel()
            unknowns.subtract((kept - 1) * correction)
            correction = kept * correction
            self.operator.close()
        return not self.poles

    def _iterate(self, may_wander: bool) -> bool:
        """Says whether it converged. Values that were not finite to begin with stay so, and end the run."""
        unknowns, first_size, last_size = self.operator.unknowns[self.workspace.ring_index], np.inf, np.inf
        for iteration in range(_MOST_ITERATIONS):
            residuals = self.operator.residual()
            if not np.isfinite(residuals).all():
                unknowns.subtract(residuals)
                return iteration == 0 or not self.follows_dt
            self.solve = self.solve or self._factor()
            correction = self.solve(residuals)
            size = np.abs(correction).max()
            is_whole, scale = self._correct(correction), np.abs(unknowns.read()).max()
            if not is_whole or size > _GOOD_PROGRESS * last_size or not size <= _GOOD_PROGRESS * scale:
                self.solve = None
            # An ill-conditioned system stalls a little above round-off.
            if size <= _TOLERANCE * scale or (iteration > 2 and last_size <= size <= 1e3 * _TOLERANCE * scale):
                return True
            first_size, last_size = first_size if iteration else size, size
            if size > _WANDERING * first_size and size > 1e3 * _TOLERANCE * scale and not may_wander:
                return False
        return False

    def _stays_on_branch(self, old: Array) -> bool:
        """Diffusion may hold back a source that outgrows the step at some points. The whole Jacobian tells."""
        new = self._rows
        is_at_rest = not np.abs(new - old).max() > _TOLERANCE * np.abs(new).max()
        if not self.folds or is_at_rest or not (suspects := self.folds.suspects(old, new)):
            return True
        signs, has_folded = self.operator.diagonal_signs()[:, None], False
        for share in suspects:
            self._put(old + share * (new - old))
            has_folded = has_folded or has_passed_a_fold(self.operator.jacobian() * signs)
        self._put(new)
        return not has_folded

    def _follow(self, dt: float) -> None:
        """From dt = 0, in parts that are halved until the root of each is sure."""
        reached, part = 0.0, 1.0
        for _ in range(_MOST_TRIALS):
            old, share = self._rows, min(reached + part, 1.0)
            self.workspace.set_step(share * dt)
            try:
                is_found = self._iterate(part <= _SAFE_SHARE)
            except Singular:
                is_found = False
            if is_found and self._stays_on_branch(old):
                if share == 1:
                    return
                reached, part = share, 2 * (share - reached)
            else:
                self._put(old)
                part = (share - reached) / 2
            self.solve = None
            if part < _LEAST_SHARE:
                break
        raise StepFailed(
            f"Newton's method found no solution that continues from the old level beyond {reached:.0%} of the step"
        )

    def __call__(self, offsets: Array, time: float) -> None:
        self._begin(offsets, time)
        dt = self.workspace.dt
        if not self.follows_dt:
            if not self._iterate(may_wander=True):
                raise StepFailed("Newton's method found no solution for the new level")
            return
        assert dt
        try:
            self._follow(dt)
        finally:
            self.workspace.set_step(dt)
