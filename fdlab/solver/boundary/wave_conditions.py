"""The characteristic closure: a side's conditions are met by the waves that enter there, and by those alone."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_together, fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet, jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Fields
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, T
from fdlab.schemes.step import Step
from fdlab.solver.boundary.conditions import MOST_ITERATIONS, Conditions
from fdlab.solver.boundary.side import Side
from fdlab.solver.boundary.wave_fit import WaveFit
from fdlab.solver.outcome import StepFailed

# Up to this share of the fastest speed, a change from the last point to a ghost is smooth. Twice that is a shock.
_SMOOTH_CHANGE = 0.05
# The step of a difference, relative to its variable. One near 0 counts as this share of the largest.
_NUDGE, _LEAST_SHARE = 1e-5, 1e-2


class _Fitted(NamedTuple):
    fit: WaveFit
    # As [value, point], and the conditions' slopes as [point, condition, value].
    values: Array
    slopes: Array


def splits_into_waves(problem: Problem, end: BoundaryCondition, step: Step) -> bool:
    """Whether the equation is of first order across the side, and the end says nothing but what enters."""
    equation = problem.equation
    is_hyperbolic = equation.time_order == 1 and equation.space_order(end.axis) == 1 and not equation.hamiltonian
    is_across = all(set(jet.letters) <= {AXES[end.axis]} for jet in jets_in(*end.conditions))
    is_open = end.is_outflow and equation.is_system
    return (
        is_hyperbolic
        and is_across
        and not (step.is_staggered or step.differences or end.inflow)
        and bool(end.conditions or end.slope or is_open)
    )


def _inward_matrix(equation: Equation, side: Side) -> State:
    """The entries of A in q_t + A q_n = 0, row by row."""
    letter, variables = AXES[side.axis], range(equation.count)
    entries = (-INWARD[side.end.side] * row.get(Jet(k, letter), ZERO) for row in equation.jacobian for k in variables)
    on_side: dict[Node, Node | float] = {POSITIONS[side.axis]: side.problem.edge(side.end.side)}
    return tuple(
        fold_constants(substitute(entry, on_side | {jet.node: ZERO for jet in jets_in(entry) if jet.letters}))
        for entry in entries
    )


class WaveConditions(Conditions):
    """An outflow has no trees. `equation` is in the stored variables."""

    fit: WaveFit

    def __init__(
        self, trees: State, sides: Mapping[int, Side], variables: Fields, degree: int, equation: Equation
    ) -> None:
        super().__init__(trees, sides, variables, degree)
        self.state, self.matrix = equation.state, _inward_matrix(equation, self.side)
        self.has_fixed_waves = not any(jets_in(entry) or contains(entry, *POSITIONS, T) for entry in self.matrix)
        # Only a system's, and only if they change with the state, as they must for a shock to form.
        has_shocks = equation.is_system and bool(jets_in(*self.matrix))
        self.speeds = equation.wave_speeds(self.side.axis, equation.state) if has_shocks else ()
        order = max((slope.order for slope in self.slopes.values()), default=0)
        self.fit = WaveFit(sides, degree, len(trees), order, has_open_waves=not (trees and self.has_fixed_waves))
        if self.has_fixed_waves:
            self.fit = self.fit.with_waves(self._matrices(np.zeros((len(sides), 1)), 0.0)[0])

    @property
    def coefficients(self) -> list[Node]:
        return [*super().coefficients, *self.matrix]

    @cached_property
    def is_linear(self) -> bool:
        return super().is_linear and not jets_in(*self.matrix)

    @cached_property
    def is_fixed(self) -> bool:
        return super().is_fixed and self.has_fixed_waves

    def _matrices(self, state: Array, time: float) -> Array:
        """As [point, row, column]. Values that are not finite end the run elsewhere, so any waves will do there."""
        count, given = len(state), self._place(time) | dict(zip(self.state, state, strict=True))
        entries = np.array(np.broadcast_arrays(state[0], *evaluate_together(self.matrix, given))[1:], float)
        matrices = entries.T.reshape(-1, count, count)
        return np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, np.diag(np.arange(count)))

    def _fitted(self, fit: WaveFit, known: Array, time: float, nudge: Array | float = 0.0) -> _Fitted:
        """Newton's method at each point of the side. `nudge` moves the state at which the waves are taken."""
        try:
            if not self.has_fixed_waves:
                fit = fit.with_waves(self._matrices(fit.side_rows @ known + nudge, time))
            values = (fit.unconditioned @ known.T[..., None])[..., 0].T
            if not self.trees:
                return _Fitted(fit, values, np.zeros((known.shape[1], 0, fit.size)))
            for _ in range(MOST_ITERATIONS):
                residuals, slopes = self._residuals(values, time)
                slopes = np.nan_to_num(slopes)
                change = (fit.corrections(slopes) @ residuals[..., None])[..., 0].T
                values -= change
                if self._has_settled(values, change):
                    return _Fitted(fit, values, slopes)
        except np.linalg.LinAlgError:
            pass
        raise self._no_solution()

    def _trust(self, fitted: _Fitted, known: Array, time: float) -> Array:
        """At each point, 1 while the ghosts' wave speeds stay near those inside, and 0 once they are far from them."""
        shape = len(self.state), -1, known.shape[1]
        states = np.hstack([known.reshape(shape)[:, :1], (fitted.fit.target_rows @ fitted.values).reshape(shape)])
        given = self._place(time) | dict(zip(self.state, states, strict=True))
        speeds = np.array(np.broadcast_arrays(states[0], *evaluate_together(self.speeds, given))[1:])
        change = np.abs(speeds - speeds[:, :1]).max(axis=(0, 1)) / np.abs(speeds[:, 0]).max(axis=0)
        return np.asarray(np.nan_to_num(np.clip(2 - change / _SMOOTH_CHANGE, 0, 1)), float)

    def _blend(self, known: Array, time: float) -> Iterator[tuple[Array, _Fitted]]:
        """Shares at each point. A polynomial through a shock would overshoot, so it gives way to a copy."""
        trust = np.zeros(known.shape[1])
        if not self.speeds:
            yield trust + 1, self._fitted(self.fit, known, time)
            return
        with suppress(StepFailed), np.errstate(all="ignore"):
            smooth = self._fitted(self.fit, known, time)
            trust = self._trust(smooth, known, time)
        if trust.any():
            yield trust, smooth
        if (trust < 1).any():
            yield 1 - trust, self._fitted(self._copy, known, time)

    @cached_property
    def _copy(self) -> WaveFit:
        return self.fit.of_first_order()

    def values(self, known: Array, time: float) -> Array:
        parts = (np.where(share > 0, share * each.values, 0.0) for share, each in self._blend(known, time))
        return self.fit.target_rows @ sum(parts)

    def _derivative(self, fitted: _Fitted, known: Array, time: float) -> Array:
        """The waves turn with the state on the side. That small part is found by differences."""
        fit, (response, _) = fitted.fit, fitted.fit.responses(fitted.slopes)
        sizes = np.abs(fit.side_rows @ known)
        for k in range(len(self.state)) if jets_in(*self.matrix) else ():
            step = _NUDGE * np.maximum(sizes[k], _LEAST_SHARE * sizes.max(axis=0, initial=_NUDGE))
            nudged = self._fitted(fit, known, time, np.outer(np.eye(len(sizes))[k], step))
            turn = fit.target_rows @ (nudged.values - fitted.values) / step
            response = response + np.nan_to_num(turn.T[..., None]) * fit.side_rows[k]
        return response

    def _responses(self, known: Array, time: float) -> Array:
        """The shares are held fixed. They do not change where the solution is smooth."""
        parts = [share[:, None, None] * self._derivative(each, known, time) for share, each in self._blend(known, time)]
        return np.asarray(np.sum(parts, axis=0), float)
