"""A step, linearised: stage by stage, and as one matrix polynomial P(z, κ) = Σ W[level, offset] z^level κ^offset.

This is the one place where a residual is differentiated with respect to the values that it reads.

Weights may be trees, Decimals, floats, arrays or SymPy's field elements: anything with +, −, × and ÷.
Offsets count stored points, so a staggered variable's half cell is not in them. That changes no root.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.calculus import gradient, is_linear
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.precise import precision
from fdlab.expressions.tree import (
    ORIGIN,
    ZERO,
    GridFunction,
    Node,
    Offset,
    contains,
    is_sample,
    locate,
    map_samples,
    total,
)
from fdlab.problems.symbols import DT, FASTEST, State, T
from fdlab.schemes.step import Stage, Step, is_computed_sample


class Laurent:
    """The sum of terms[offset]·κ^offset."""

    def __init__(self, terms: dict[Offset, Any]) -> None:
        self.terms = terms

    def __add__(self, other: "Laurent") -> "Laurent":
        terms = dict(self.terms)
        for offset, value in other.terms.items():
            terms[offset] = terms[offset] + value if offset in terms else value
        return Laurent(terms)

    def __neg__(self) -> "Laurent":
        return Laurent({offset: -value for offset, value in self.terms.items()})

    def __mul__(self, other: "Laurent") -> "Laurent":
        terms: dict[Offset, Any] = {}
        for (i, j), first in self.terms.items():
            for (k, m), second in other.terms.items():
                offset = i + k, j + m
                terms[offset] = terms[offset] + first * second if offset in terms else first * second
        return Laurent(terms)


# A sum of multiples of its keys. A key that is left out has the factor 0.
Combination = dict[Any, Any]


def add_term(combination: Combination, key: Any, term: Any) -> None:
    combination[key] = combination[key] + term if key in combination else term


def determinant(matrix: Sequence[Sequence[Combination]]) -> Combination:
    """Each entry is a polynomial in one variable, as {power: coefficient}. Coefficients need only +, − and ×."""

    @cache
    def minor(columns: tuple[int, ...]) -> Combination:
        row = matrix[len(matrix) - len(columns)]
        if len(columns) == 1:
            return row[columns[0]]
        result: Combination = {}
        for place, column in enumerate(columns):
            for power, entry in row[column].items():
                signed = -entry if place % 2 else entry
                for other_power, rest in minor(columns[:place] + columns[place + 1 :]).items():
                    add_term(result, power + other_power, signed * rest)
        return result

    return minor(tuple(range(len(matrix))))


# An array of objects, as [equation, variable].
WeightMatrix: TypeAlias = np.ndarray
WeightRow: TypeAlias = dict[tuple[GridFunction, Offset], Any]


class LinearStage(NamedTuple):
    """For each field that the stage solves for, the weight of every value in its residual."""

    solves: tuple[GridFunction, ...]
    rows: tuple[WeightRow, ...]

    @property
    def is_explicit(self) -> bool:
        return all(
            [key for key in row if key[0] in self.solves] == [(own, ORIGIN)]
            for own, row in zip(self.solves, self.rows, strict=True)
        )


def is_stored(field: GridFunction) -> bool:
    return field.name == "u"


@dataclass(frozen=True, eq=False)
class Stencil:
    stages: tuple[LinearStage, ...]
    # The number of stored variables.
    size: int
    # The levels run from 1 − depth to 1.
    depth: int

    @property
    def entries(self) -> list[Any]:
        return [weight for stage in self.stages for row in stage.rows for weight in row.values()]

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """Those along which it reads a neighbour."""
        offsets = {offset for stage in self.stages for row in stage.rows for _, offset in row}
        return tuple(axis for axis in (0, 1) if any(offset[axis] for offset in offsets))

    def map(self, change: Callable[[Any], Any]) -> "Stencil":
        """With every weight of every stage changed, as from a tree to its value."""
        stages = (
            LinearStage(stage.solves, tuple({key: change(w) for key, w in row.items()} for row in stage.rows))
            for stage in self.stages
        )
        return Stencil(tuple(stages), self.size, self.depth)

    def without_zeros(self) -> "Stencil":
        """For weights that are numbers. A branch that was not taken leaves zeros, which would only cost time."""
        stages = (
            LinearStage(stage.solves, tuple({key: w for key, w in row.items() if w} for row in stage.rows))
            for stage in self.stages
        )
        return Stencil(tuple(stages), self.size, self.depth)

    @property
    def is_sound(self) -> bool:
        """For Decimals: whether all weights are finite, and each field has a part in its own stage."""
        read = [{field for row in stage.rows for field, _ in row} for stage in self.stages]
        is_solved = all(fields >= set(stage.solves) for stage, fields in zip(self.stages, read, strict=True))
        return is_solved and all(weight.is_finite() for weight in self.entries)

    def equations(self, lift: Callable[[Any, Offset], Any]) -> list[Combination]:
        """The equation of each variable's new level, as {stored field: factor}, with no intermediate left.

        `lift` gives weight·κ^offset, in any ring. Each equation comes multiplied by the determinants of the
        implicit intermediate stages, so nothing is divided by a function of κ.
        """
        elimination = _Elimination(lift)
        with precision():
            for stage in self.stages:
                elimination.take(stage)
        return [elimination.equations[variable] for variable in range(self.size)]

    @cached_property
    def polynomials(self) -> list[Combination]:
        """`equations`, with Laurent polynomials as factors."""
        return self.equations(lambda weight, offset: Laurent({offset: weight}))

    @cached_property
    def weights(self) -> dict[tuple[int, Offset], WeightMatrix]:
        found: dict[tuple[int, Offset], WeightMatrix] = {}
        with precision():
            zero = self.entries[0] - self.entries[0]
        for variable, equation in enumerate(self.polynomials):
            for field, factor in equation.items():
                for offset, weight in factor.terms.items():
                    if (field.level, offset) not in found:
                        found[field.level, offset] = np.empty((self.size, self.size), object)
                        found[field.level, offset].fill(zero)
                    found[field.level, offset][variable, field.variable] = weight
        return found


def characteristic(equations: Sequence[Combination]) -> Combination:
    """det P, as {power of z: coefficient}. Powers may be negative. Decimals need `precision()` around it."""
    matrix: list[list[Combination]] = [[{} for _ in equations] for _ in equations]
    for row, equation in zip(matrix, equations, strict=True):
        for field, factor in equation.items():
            row[field.variable][field.level] = factor
    return determinant(matrix)


class _Elimination:
    """Each intermediate field is a combination of stored ones, over one common denominator."""

    def __init__(self, lift: Callable[[Any, Offset], Any]) -> None:
        self.lift = lift
        self.numerators: dict[GridFunction, Combination] = {}
        self.denominator: Any = None
        self.equations: dict[int, Combination] = {}

    def take(self, stage: LinearStage) -> None:
        rows = dict(zip(stage.solves, stage.rows, strict=True))
        inner = {own: row for own, row in rows.items() if not is_stored(own)}
        if LinearStage(tuple(inner), tuple(inner.values())).is_explicit:
            for own, row in inner.items():
                scaled = {key: -weight / row[own, ORIGIN] for key, weight in row.items() if key[0] != own}
                self.numerators[own] = self._substituted(self._factors(scaled))
        else:
            self._solve(inner)
        for own, row in rows.items():
            if is_stored(own):
                self.equations[own.variable] = self._substituted(self._factors(row))

    def _factors(self, row: WeightRow) -> Combination:
        factors: Combination = {}
        for (field, offset), weight in row.items():
            add_term(factors, field, self.lift(weight, offset))
        return factors

    def _substituted(self, factors: Combination) -> Combination:
        """In stored fields alone, times the denominator."""
        result: Combination = {}
        for field, factor in factors.items():
            if is_stored(field):
                add_term(result, field, factor if self.denominator is None else factor * self.denominator)
            else:
                for stored, numerator in self.numerators[field].items():
                    add_term(result, stored, factor * numerator)
        return result

    def _solve(self, rows: dict[GridFunction, WeightRow]) -> None:
        """By Cramer's rule."""
        factors = [self._factors(row) for row in rows.values()]
        block = [[{0: row.pop(own)} if own in row else {} for own in rows] for row in factors]
        right = [self._substituted(row) for row in factors]
        divisor = determinant(block)[0]
        for numerator in self.numerators.values():
            numerator.update({stored: factor * divisor for stored, factor in numerator.items()})
        self.denominator = divisor if self.denominator is None else self.denominator * divisor
        for column, own in enumerate(rows):
            self.numerators[own] = {}
            for stored in dict.fromkeys(stored for row in right for stored in row):
                entries = [{0: -row[stored]} if stored in row else {} for row in right]
                replaced = [
                    [*row[:column], entry, *row[column + 1 :]] for row, entry in zip(block, entries, strict=True)
                ]
                if solved := determinant(replaced):
                    self.numerators[own][stored] = solved[0]


@lru_cache(maxsize=512)
def weights_of(tree: Node, fields: State | None = None) -> Mapping[Node, Node]:
    """The derivative with respect to each sample of these fields, or of every computed field."""
    if fields is None:
        return gradient(tree, is_computed_sample)
    return gradient(tree, lambda leaf: is_sample(leaf) and locate(leaf)[0].node in fields)


def lumped_weight(tree: Node, own: Node) -> Node:
    """The derivative with respect to a change of one field that is the same at every point."""
    return total(weights_of(tree, (own,)).values())


def couples_by_dt(stage: Stage, own: Node) -> bool:
    """Whether a field's equation has dt in the weight of its neighbours, as an implicit step has."""
    weights = weights_of(stage.residuals[stage.solves.index(own)], (own,))
    return any(sample is not own and contains(weight, DT) for sample, weight in weights.items())


@lru_cache(maxsize=128)
def steady_weights(tree: Node) -> Mapping[Node, Node] | None:
    """`weights_of`, if the tree is linear in the computed fields and only dt changes the weights."""
    if not is_linear(tree, is_computed_sample):
        return None
    weights = {sample: fold_constants(weight) for sample, weight in weights_of(tree).items()}
    return None if any(contains(weight, T, *FASTEST) for weight in weights.values()) else weights


@lru_cache(maxsize=128)
def remainder_of(tree: Node) -> Node:
    """What is left of a linear tree when every computed field is zero."""
    return fold_constants(map_samples(tree, lambda sample: ZERO if is_computed_sample(sample) else sample))


def weight_row(residual: Node) -> WeightRow:
    return {locate(sample): weight for sample, weight in weights_of(residual).items()}


def linearise(step: Step) -> Stencil:
    """The interior, with trees as weights. Those of a nonlinear step still read computed fields."""
    stages = (
        LinearStage(tuple(own.value for own in stage.solves), tuple(map(weight_row, stage.residuals)))
        for stage in step.stages
    )
    return Stencil(tuple(stages), len(step.variables), step.depth)
