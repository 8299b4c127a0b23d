"""Step any linear scalar scheme: explicit or implicit, on two or three levels."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array, evaluate, evaluate_on
from fdlab.expressions.tree import ZERO, contains
from fdlab.problems.symbols import DT, T
from fdlab.solver.discretisation import Discretisation, remainder_of, weights_of
from fdlab.solver.stages.operator import Operator, Singular, Solve
from fdlab.solver.stepper import Stepper

_WORST_CONDITION = 1e14
# Rough costs in seconds, which only have to rank the paths.
STEP_OVERHEAD, _PER_TAP, _PER_SOLVED_POINT = 2e-6, 1.5e-10, 8e-9
Weights = dict[tuple[int, int], Array | float]


def _normalised(weights: Weights) -> tuple[Weights, Array | float]:
    """Divide so that an explicit scheme has −1 on its new value. Also gives the divisor."""
    size = sum(np.abs(weight) for weight in weights.values())
    newest = [key for key in weights if key[0] == 1]
    if newest == [(1, 0)] and np.all(np.abs(weights[1, 0]) * _WORST_CONDITION > size):
        divisor = -weights[1, 0]
    else:
        divisor = float(np.max(size)) or 1.0
    return {key: weight / divisor for key, weight in weights.items()}, divisor


def _summing_to_zero(weights: Weights) -> Weights:
    """If the scheme keeps constants, make it do so exactly.

    Otherwise weights that are off by round-off act as a source. It adds up over the steps, and
    for the wave equation over their square.
    """
    size = sum(abs(float(weight)) for weight in weights.values() if np.ndim(weight) == 0)
    if any(np.ndim(weight) for weight in weights.values()) or not 0 < size < math.inf:
        return weights
    quantum = 2.0 ** (math.ceil(math.log2(size)) - 53)
    rounded = {key: round(float(weight) / quantum) * quantum for key, weight in weights.items()}
    excess = math.fsum(rounded.values())
    older = [key for key in rounded if key[0] < 1]
    if abs(excess) > 4 * len(rounded) * quantum or not older:
        return weights
    rounded[max(older, key=lambda key: (key[0], abs(rounded[key])))] -= excess
    return dict(rounded)


class Recurrence:
    """The step of one length: the sum over levels of operator·u, plus data and forcing, is zero."""

    def __init__(self, stepper: "LinearStepper", dt: float) -> None:
        self.discretisation = discretisation = stepper.discretisation
        self.dt, self.closure, self.forcing = dt, discretisation.closure, stepper.forcing
        weights = {key: discretisation.on_points(tree, {DT: dt}) for key, tree in stepper.weights.items()}
        weights, self.divisor = _normalised(weights)
        self.weights = _summing_to_zero(weights)
        rows, self.row_forcing = {}, {}
        for row, tree in self.closure.rows.items():
            rows[row], divisor = _normalised({k: float(evaluate(w, {DT: dt})) for k, w in weights_of(tree).items()})
            if (remainder := remainder_of(tree)) is not ZERO:
                self.row_forcing[self.closure.edge_rows.index(row)] = remainder / float(divisor)

        def on_level(level: int) -> Operator:
            def pick(all_weights: Weights) -> dict[int, Array | float]:
                return {offset: weight for (each, offset), weight in all_weights.items() if each == level}

            replaced = {row: {k: float(w) for k, w in pick(each).items()} for row, each in rows.items()}
            return Operator(self.closure, pick(self.weights), replaced, is_newest=level == 1)

        self.operators = {level: on_level(level) for level in range(2 - discretisation.scheme.levels, 2)}
        self.is_explicit = self.operators[1].is_minus_identity
        free = [row not in self.closure.pinned and row not in rows for row in self.closure.edge_rows]
        self.edge_takes_forcing = np.array(free, bool)

    @cached_property
    def solve(self) -> Solve | None:
        if self.is_explicit:
            return None
        probe = np.random.default_rng(0).standard_normal(self.closure.size)
        try:
            solve = self.operators[1].factor_negated()
            # The rows have size 1, so a random right side that grows this much shows a null vector.
            if not np.abs(solve(probe)).max() < _WORST_CONDITION:
                raise Singular
        except Singular:
            raise InputError(
                f"the equations of '{self.discretisation.scheme.name}' for the new level are singular on "
                f"{self.discretisation.grid.cells} cells with dt = {self.dt:.6g}. Change the step, the grid "
                "or the ends, or check the terms at n+1.",
                "scheme",
            ) from None
        return solve

    def _edge_terms(self, time: float, count: int) -> Array:
        """What boundary data add to the edge rows in each of the next steps, all evaluated at once."""
        first = min(self.operators)
        times = time + self.dt * np.arange(first, count + 1)
        data = self.closure.data(times)[:, 0]
        terms = sum(data[level - first :][:count] @ each.from_data.T for level, each in self.operators.items())
        assert isinstance(terms, np.ndarray)
        for index, tree in self.row_forcing.items():
            terms[:, index] += evaluate_on(tree, {T: times[-first:][:count], DT: self.dt})
        return terms

    def _forcing_at(self, time: float) -> Array:
        value = self.discretisation.on_points(self.forcing, {DT: self.dt, T: time}) / self.divisor
        return np.broadcast_to(value, self.closure.size)

    @cached_property
    def forcing_at(self) -> Callable[[float], Array] | None:
        if self.forcing is ZERO or contains(self.forcing, T):
            return None if self.forcing is ZERO else self._forcing_at
        steady = self._forcing_at(0.0)
        return lambda time: steady

    def march(self, previous: Array, current: Array, time: float, count: int) -> tuple[Array, Array]:
        now, before, solve, forcing_at = (
            self.operators[0],
            self.operators.get(-1),
            self.solve,
            self.forcing_at,
        )
        inside, block, rows, columns = now.inside, now.block, now.rows, now.columns
        for step, terms in enumerate(self._edge_terms(time, count)):
            new = inside(current)
            terms += block.dot(current[columns])
            if before:
                new += before.inside(previous)
                terms += before.block.dot(previous[before.columns])
            if forcing_at:
                forcing = forcing_at(time + step * self.dt)
                new += forcing
                terms += np.where(self.edge_takes_forcing, forcing[rows], 0)
            new[rows] = terms
            previous, current = current, solve(new) if solve else new
        return previous, current


class LinearStepper(Stepper):
    def __init__(self, discretisation: Discretisation) -> None:
        self.discretisation = discretisation
        self.weights, self.forcing = (
            weights_of(discretisation.trees[0]),
            remainder_of(discretisation.trees[0]),
        )
        # The full step and a shortened one alternate, so both are kept.
        self.recurrence = lru_cache(maxsize=2)(lambda dt: Recurrence(self, dt))

    def load(self, levels: list[Array], time: float, dt: float) -> None:
        self.previous, self.current = levels[0][0], levels[-1][0]

    def check_solvable(self, dt: float) -> None:
        """Raises InputError if the step's equations are singular."""
        _ = self.recurrence(dt).solve

    @property
    def point_cost(self) -> float:
        implicit = not self.discretisation.is_explicit_in_space
        return _PER_TAP * len(self.weights) + _PER_SOLVED_POINT * (implicit or self.forcing is not ZERO)

    def seconds_per_step(self) -> float:
        return STEP_OVERHEAD + self.discretisation.grid.size * self.point_cost

    def levels(self) -> list[Array]:
        return [self.previous[None], self.current[None]]

    def save(self) -> list[Array]:
        # Each step makes a new array, so these stay as they are.
        return self.levels()

    def advance(self, time: float, dt: float, count: int) -> None:
        self.previous, self.current = self.recurrence(dt).march(self.previous, self.current, time, count)
