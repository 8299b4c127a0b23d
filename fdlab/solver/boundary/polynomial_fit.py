"""Ghost values from a polynomial through the nearest points that meets the end's conditions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.schemes.space.centred import difference_weights
from fdlab.solver.boundary.ghost_rule import DataSource, GhostRule, Spot
from fdlab.solver.boundary.side import Side

WORST_CONDITION = 1e12


class NormalDerivative(NamedTuple):
    """A stored variable's derivative across the side, there. Order 0 is its value."""

    variable: int
    order: int


def _floats(points: Sequence[Fraction], derivative: int) -> Array:
    return np.array(difference_weights(tuple(points), derivative), float)


class Fit(ABC):
    """Its values stand for a function of the depth for each variable. They follow from known points and conditions."""

    sides: Mapping[int, Side]
    known: list[Spot]
    targets: list[Spot]
    # How many values it has.
    size: int

    @abstractmethod
    def slope_rows(self, slopes: Sequence[NormalDerivative]) -> Array:
        """Each from the values."""

    @cached_property
    def target_rows(self) -> Array:
        """Each from the values."""
        return self._target_rows()

    @abstractmethod
    def _target_rows(self) -> Array: ...

    @abstractmethod
    def responses(self, conditions: Array) -> tuple[Array, Array]:
        """For conditions·values = data, as [..., condition, value]: how the targets follow known values and data."""

    @abstractmethod
    def is_solvable(self, conditions: Array) -> bool: ...

    def matrix_of(self, conditions: Sequence[Mapping[NormalDerivative, float]]) -> Array:
        rows = [np.array([*each.values()]) @ self.slope_rows([*each]) for each in conditions]
        return np.array(rows).reshape(len(rows), self.size)

    def check_solvable(self, conditions: Array) -> None:
        if not self.is_solvable(conditions):
            raise InputError(
                "these conditions repeat or contradict one another on this grid. Give each once, or use a finer grid.",
                next(iter(self.sides.values())).end.key,
            )

    def rules(
        self, conditions: Sequence[Mapping[NormalDerivative, float]], sources: Sequence[tuple[DataSource, int] | None]
    ) -> dict[Spot, GhostRule]:
        """For conditions with constant coefficients. Each equals a component of a source of data, or 0."""
        matrix = self.matrix_of(conditions)
        self.check_solvable(matrix)
        rules = {}
        for target, on_known, on_data in zip(self.targets, *self.responses(matrix), strict=True):
            # A weight that should be 0 would make a pinned point seem to depend on its neighbours.
            on_known[np.abs(on_known) < 1e-14] = 0
            weights = {spot: float(weight) for spot, weight in zip(self.known, on_known, strict=True) if weight}
            data = {source: float(weight) for source, weight in zip(sources, on_data, strict=True) if source and weight}
            rules[target] = GhostRule(weights, data)
        return rules


class PolynomialFit(Fit):
    """Each condition frees one value of one variable: a ghost, or an end node. The conditions then fix those.

    `owners` holds, for each condition, the highest derivative that it has of the variable that it frees.
    `degree` is that of plain extrapolation; a condition on a derivative needs as many more.
    """

    def __init__(self, sides: Mapping[int, Side], owners: Sequence[NormalDerivative], degree: int) -> None:
        self.sides = sides
        self.points: dict[int, range] = {}
        self.free: list[Spot] = []
        self.known, self.targets = [], []
        for variable, side in sides.items():
            orders = [owner.order for owner in owners if owner.variable == variable]
            first = int(side.has_node and 0 in orders)
            count = max(degree + 1 + max(orders, default=0), len(orders) + 1)
            self.points[variable] = range(first - len(orders), first - len(orders) + count)
            self.free += [(variable, index) for index in self.points[variable] if index < first]
            self.known += [(variable, index) for index in self.points[variable] if index >= first]
            self.targets += [(variable, index) for index in (*side.ghosts(), *range(first))]
        self.size = len(self.free) + len(self.known)

    def _row(self, variable: int, depth: Fraction, order: int) -> Array:
        """Weights on the free values and then the known ones."""
        side, spots = self.sides[variable], [*self.free, *self.known]
        weights = _floats([side.depth(index) - depth for index in self.points[variable]], order)
        row = np.zeros(len(spots))
        row[[spots.index((variable, index)) for index in self.points[variable]]] = weights / side.inward_step**order
        return row

    def slope_rows(self, slopes: Sequence[NormalDerivative]) -> Array:
        rows = [self._row(slope.variable, Fraction(0), slope.order) for slope in slopes]
        return np.array(rows).reshape(len(slopes), self.size)

    def _target_rows(self) -> Array:
        return np.array([self._row(v, self.sides[v].depth(index), 0) for v, index in self.targets])

    def responses(self, conditions: Array) -> tuple[Array, Array]:
        count = len(self.free)
        on_free, on_known = conditions[..., :count], conditions[..., count:]
        from_data = self.target_rows[:, :count] @ np.linalg.inv(on_free)
        return self.target_rows[:, count:] - from_data @ on_known, from_data

    def is_solvable(self, conditions: Array) -> bool:
        on_free = conditions[..., : len(self.free)]
        sizes = np.abs(conditions).max(axis=-1, keepdims=True, initial=0)
        return not self.free or bool(np.all(np.linalg.cond(on_free / np.where(sizes, sizes, 1)) < WORST_CONDITION))
