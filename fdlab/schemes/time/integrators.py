"""The steppers of the method of lines. Each turns the rates dq/dt into stages."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fdlab.expressions.tree import Node, substitute, total
from fdlab.problems.symbols import DT, State, T, difference, plus, scaled, unknowns
from fdlab.schemes.space.centred import weighted_sum
from fdlab.schemes.step import Stage, StageBoundaryValue, assignment, stage_field


class Stages(NamedTuple):
    stages: tuple[Stage, ...]
    depth: int = 1
    # For each intermediate state, when it takes its end values.
    boundary_values: tuple[tuple[State, StageBoundaryValue], ...] = ()


def rates_at(rates: State, state: State, time: Node | float) -> State:
    """The rates of another state, so many steps after level n."""
    values = {**dict(zip(unknowns(len(rates)), state, strict=True)), T: T + time * DT}
    return tuple(substitute(tree, values) for tree in rates)


def stage_state(name: str, count: int) -> State:
    return tuple(stage_field(name, variable) for variable in range(count))


def combination(weights: Sequence[float], states: Sequence[State]) -> State:
    return tuple(
        total(w * value for w, value in zip(weights, values, strict=True)) for values in zip(*states, strict=True)
    )


class Integrator(ABC):
    @abstractmethod
    def stages(self, rates: State) -> Stages:
        """`rates` are trees in the variables on level n."""

    @property
    @abstractmethod
    def is_implicit(self) -> bool: ...

    @property
    def is_leapfrog(self) -> bool:
        """Whether any loss that it takes at level n makes its second root grow."""
        return False


@dataclass(frozen=True)
class Multistep(Integrator):
    """Σ states[k]·u[n+1−k] = dt Σ rates[k]·F(u[n+1−k])."""

    states: tuple[Fraction | int, ...]
    rates: tuple[Fraction | int, ...]

    @property
    def is_implicit(self) -> bool:
        return self.rates[0] != 0

    @property
    def is_leapfrog(self) -> bool:
        return self.states == (1, 0, -1) and not self.is_implicit

    def stages(self, rates: State) -> Stages:
        depth = len(self.states) - 1
        levels = [unknowns(len(rates), 1 - age) for age in range(depth + 1)]
        slopes = [rates_at(rates, level, 1 - age) for age, level in enumerate(levels)]

        def summed(weights: Sequence[Fraction | int], terms: Sequence[State]) -> State:
            return tuple(weighted_sum([*map(Fraction, weights)], values) for values in zip(*terms, strict=True))

        residuals = difference(summed(self.states, levels), scaled(DT, summed(self.rates, slopes)))
        return Stages((Stage(levels[0], residuals),), depth)


@dataclass(frozen=True)
class Adaptive(Integrator):
    """One of SciPy's integrators. It picks its own steps, and its one stage gives it the rates."""

    method: str
    tolerance: float = 1e-8

    @property
    def is_implicit(self) -> bool:
        return self.method != "DOP853"

    def stages(self, rates: State) -> Stages:
        return Stages((assignment(stage_state("rate", len(rates)), rates),))


def advanced(state: State, weights: Sequence[float], rates: Sequence[State]) -> State:
    """state + dt Σ weight·rate."""
    return plus(state, scaled(DT, combination(weights, rates))) if rates else state
