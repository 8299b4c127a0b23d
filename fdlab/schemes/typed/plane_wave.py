"""Take one step on a constant state plus a small exponential. Every field then has that form too."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from fdlab.expressions.precise import evaluate_all, solve_linear
from fdlab.expressions.tree import Node, is_sample, locate, push_shifts
from fdlab.problems.symbols import State
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import Stage

_MOST_ITERATIONS = 30
# Newton's method keeps its matrix once a change is below the first, and stops below the second.
_SMALL_CHANGE, _NO_CHANGE = Decimal("1e-15"), Decimal("1e-300")


class Profile(NamedTuple):
    """The value k points along the axis is value + amplitude·(growthᵏ − 1)."""

    value: Decimal
    amplitude: Decimal


@lru_cache(maxsize=256)
def _prepared(stage: Stage) -> tuple[State, list[Mapping[Node, Node]]]:
    """The values, or else the residuals with their derivatives."""
    if stage.values:
        return tuple(map(push_shifts, stage.values)), []
    residuals = tuple(map(push_shifts, stage.residuals))
    return residuals, [weights_of(tree, stage.solves) for tree in residuals]


class PlaneWave:
    """Use it within `precision()`. `given` has each level, and the first guess for each field that is solved for."""

    def __init__(
        self, axis: int, growth: Decimal, symbols: Callable[[Node], Decimal], given: Callable[[Node], Profile]
    ) -> None:
        self.axis, self.growth, self.symbols, self.given = axis, growth, symbols, given
        self.solved: dict[Node, Profile] = {}

    def after(self, stages: Sequence[Stage]) -> Mapping[Node, Profile]:
        for stage in stages:
            trees, slopes = _prepared(stage)
            if stage.values:
                self.solved |= dict(zip(stage.solves, self._profiles(trees), strict=True))
            else:
                self._solve(stage.solves, trees, slopes)
        return self.solved

    def _at(self, trees: State, point: int) -> dict[Node, Decimal]:
        def leaf(node: Node) -> Decimal:
            if not is_sample(node):
                return self.symbols(node)
            sampled, offset = locate(node)
            own = sampled.node
            value, amplitude = self.solved.get(own) or self.given(own)
            return value + amplitude * (self.growth ** (point + offset[self.axis]) - 1)

        return evaluate_all(trees, leaf)

    def _profiles(self, trees: State) -> list[Profile]:
        here, ahead = self._at(trees, 0), self._at(trees, 1)
        return [Profile(here[tree], (ahead[tree] - here[tree]) / (self.growth - 1)) for tree in trees]

    def _symbols_of(self, solves: State, slopes: Sequence[Mapping[Node, Node]]) -> list[list[list[Decimal]]]:
        """The Jacobian as it acts on a constant, and on the exponential."""
        values = self._at(tuple(slope for row in slopes for slope in row.values()), 0)

        def entry(row: Mapping[Node, Node], own: Node, growth: Decimal) -> Decimal:
            read = ((locate(leaf), values[slope]) for leaf, slope in row.items())
            return sum((w * growth ** offset[self.axis] for (each, offset), w in read if each == own.value), Decimal(0))

        return [[[entry(row, own, growth) for own in solves] for row in slopes] for growth in (Decimal(1), self.growth)]

    def _solve(self, solves: State, residuals: State, slopes: Sequence[Mapping[Node, Node]]) -> None:
        """By Newton's method, in which the constant and the exponential do not mix."""
        self.solved |= {own: self.given(own) for own in solves}
        size = Decimal(1)
        for _ in range(_MOST_ITERATIONS):
            if size > _SMALL_CHANGE:
                on_constant, on_exponential = self._symbols_of(solves, slopes)
            errors = self._profiles(residuals)
            constants = solve_linear(on_constant, [each.value - each.amplitude for each in errors])
            amplitudes = solve_linear(on_exponential, [each.amplitude for each in errors])
            for own, constant, amplitude in zip(solves, constants, amplitudes, strict=True):
                old = self.solved[own]
                self.solved[own] = Profile(old.value - constant - amplitude, old.amplitude - amplitude)
            changes = [*constants, *amplitudes]
            if not all(each.is_finite() for each in changes):
                return
            if (size := max(map(abs, changes))) < _NO_CHANGE:
                return
