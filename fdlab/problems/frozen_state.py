"""An equation's coefficients, frozen at a place, a time and a constant state. Every such state is made here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import Array, Values
from fdlab.expressions.tree import Node
from fdlab.problems.equation import Equation, frozen_value
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T


@dataclass(frozen=True, eq=False)
class FrozenState:
    """One, or a row of them from `sample_states`. The unknowns have no slope there."""

    equation: Equation
    # x, y and t, and any other symbol that is held with them.
    place: Mapping[Node, Any]
    # As [variable] or [variable, sample]. It is primitive, as data are, unless `is_conserved`.
    state: Array
    is_conserved: bool = False

    def __getitem__(self, chosen: int | np.ndarray) -> "FrozenState":
        place = {name: values[chosen] for name, values in self.place.items()}
        return replace(self, place=place, state=self.state[:, chosen])

    def __iter__(self) -> Iterator["FrozenState"]:
        return (self[index] for index in range(self.count))

    @property
    def count(self) -> int:
        return self.state.shape[1]

    @cached_property
    def conserved(self) -> Array:
        needs_change = self.equation.to_conserved and not self.is_conserved
        return on_arrays(self.equation.conserved, self.state) if needs_change else self.state

    @property
    def given(self) -> dict[Node, Any]:
        return {**self.place, **dict(zip(self.equation.state, self.conserved, strict=True))}

    def holding(self, values: Values) -> "FrozenState":
        return replace(self, place={**self.place, **values})

    def evaluate(self, tree: Node) -> Array:
        return frozen_value(tree, self.given)

    def finite(self, tree: Node) -> Array:
        """With 0 where the tree is not finite."""
        return np.nan_to_num(self.evaluate(tree), posinf=0, neginf=0)

    def fastest_speed(self, axis: int) -> Array:
        speeds = self.equation.wave_speeds(axis, self.equation.state)
        return np.max([np.abs(self.finite(speed)) for speed in speeds], axis=0)


def place_at(points: Sequence[Any], time: Any = 0.0) -> dict[Node, Any]:
    return {**dict(zip(POSITIONS, points, strict=False)), T: time}


def sample_states(equation: Equation, places: Values, states: Array, is_conserved: bool = False) -> FrozenState:
    """Each of the states at the first place, then each at the second, and so on. The places broadcast together."""
    columns = [each.ravel() for each in np.broadcast_arrays(*places.values())]
    place = {name: np.repeat(column, states.shape[1]) for name, column in zip(places, columns, strict=True)}
    return FrozenState(equation, place, np.tile(states, len(columns[0])), is_conserved)


def extreme_samples(states: Array) -> np.ndarray:
    """The indices of the samples in which some variable is least or greatest."""
    return np.unique([states.argmin(axis=1), states.argmax(axis=1)])


def diffusion_rate(problem: Problem, end_time: float) -> float:
    """The largest diffusion over dx², along any axis. Times dt, it is the diffusion number."""
    equation, largest = problem.equation, 0.0
    if not equation.has_diffusion:
        return largest
    states = problem.conserved(problem.data_values(end_time))
    states = states[:, extreme_samples(states)]
    for axis, dx in enumerate(problem.grid.spacings):
        for variable in range(equation.count):
            tree = equation.diffusion(axis, variable)
            frozen = sample_states(equation, problem.places((tree,), end_time), states, is_conserved=True)
            largest = max(largest, float(np.abs(frozen.finite(tree)).max()) / dx**2)
    return largest
