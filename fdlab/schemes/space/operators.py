"""Differences that have rows of their own near an end. Each gives a field of the step its values."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fdlab.expressions.tree import Node, substitute, total
from fdlab.problems.symbols import SPACINGS, State
from fdlab.schemes.space.centred import weighted_sum
from fdlab.schemes.space.difference import Difference, along
from fdlab.schemes.space.summation import EndRows, end_rows

DIFFERENCED = "differenced"


class LineOperator(ABC):
    """It acts along one axis. A row is `depth` points from an end, and `inward` is the direction away from that end."""

    @property
    @abstractmethod
    def derivative(self) -> int: ...

    @property
    @abstractmethod
    def rows(self) -> EndRows | None:
        """Those that set its norm. None if it cannot be closed."""

    @property
    @abstractmethod
    def depth(self) -> int:
        """How many rows at an end differ from the interior's."""

    @property
    def extent(self) -> int:
        """How many points at an end have a row or a weight of their own."""
        return max(self.depth, len(self.rows.quadrature) if self.rows else 0)

    @abstractmethod
    def residual(self, own: Node, operands: State, axis: int) -> Node: ...

    @abstractmethod
    def end_residual(self, own: Node, operands: State, axis: int, inward: int, depth: int) -> Node:
        """With no term for the end's conditions. At depth 0, the weight of `own` is 1."""


@dataclass(frozen=True)
class Summing(LineOperator):
    """A difference of its first operand, with the rows that make it sum by parts."""

    difference: Difference
    # The differences that it is closed together with, itself among them.
    family: tuple[Difference, ...]
    # Whether a coefficient varies, so that the energy estimate needs a diagonal norm.
    is_diagonal: bool = False

    @property
    def derivative(self) -> int:
        return self.difference.derivative

    @property
    def rows(self) -> EndRows | None:
        found = end_rows(*self.family, is_diagonal=self.is_diagonal)
        return found[self.family.index(self.difference)] if found else None

    @property
    def depth(self) -> int:
        return len(self.rows.left) if self.rows else 0

    def _reader(self, operands: State, axis: int) -> Callable[[int], Node]:
        """What the weight at each offset multiplies."""
        return lambda offset: operands[0].along(axis, offset)

    def residual(self, own: Node, operands: State, axis: int) -> Node:
        offsets, weights = zip(*self.difference.right, strict=True)
        right = weighted_sum(weights, [*map(self._reader(operands, axis), offsets)])
        return along(self.difference.left, own, axis) - right / SPACINGS[axis] ** self.derivative

    def end_residual(self, own: Node, operands: State, axis: int, inward: int, depth: int) -> Node:
        assert self.rows
        read, scale = self._reader(operands, axis), self.rows.left[depth, depth]
        left = total(w / scale * own.along(axis, inward * (k - depth)) for k, w in enumerate(self.rows.left[depth]))
        right = total(w / scale * read(inward * (k - depth)) for k, w in enumerate(self.rows.right[depth]))
        return left - right / (inward * SPACINGS[axis]) ** self.derivative


@dataclass(frozen=True)
class SplitFlux(Summing):
    """For the flux f(u) and its u: Σ 2·D[j,k]·F(u[j], u[k]), where F is the mean of f between the two values.

    That keeps both the mass and the energy (Tadmor, 1987; Fisher and Carpenter, 2013). The mean is Simpson's, which is
    exact up to a cubic flux.
    """

    def _reader(self, operands: State, axis: int) -> Callable[[int], Node]:
        flux, u = operands

        def twice_the_mean(offset: int) -> Node:
            between = substitute(flux, {u: (u + u.along(axis, offset)) / 2})
            return (flux + 4 * between + flux.along(axis, offset)) / 3

        return twice_the_mean


@dataclass(frozen=True)
class SawtoothDamping(LineOperator):
    """For k and u: −size·H⁻¹ Δᵀ k Δ u/dx², where Δ is an undivided difference, wherever that fits into the grid.

    D(k D u) leaves (−1)ʲ undamped. This term takes energy from it, keeps the mass, and costs no order (Mattsson, 2012).
    """

    first: Summing
    # The order of Δ.
    width: int
    size: Fraction

    @property
    def derivative(self) -> int:
        return 2

    @property
    def rows(self) -> EndRows | None:
        return self.first.rows

    @property
    def depth(self) -> int:
        return max(self.width, len(self.rows.quadrature) if self.rows else 0)

    def _sum(self, operands: State, axis: int, inward: int, windows: int) -> Node:
        """Over the windows of Δ that start at this point, and up to `windows` − 1 points further out."""
        (k, u), width = operands, self.width
        weights = [Fraction((-1) ** i * math.comb(width, i)) for i in range(width + 1)]
        middle = (k.along(axis, inward * (width // 2)) + k.along(axis, inward * ((width + 1) // 2))) / 2
        window = middle * weighted_sum(weights, [u.along(axis, inward * i) for i in range(width + 1)])
        used = [self.size * weight for weight in weights[:windows]]
        return weighted_sum(used, [window.along(axis, -inward * i) for i in range(len(used))]) / SPACINGS[axis] ** 2

    def residual(self, own: Node, operands: State, axis: int) -> Node:
        return own + self._sum(operands, axis, 1, self.width + 1)

    def end_residual(self, own: Node, operands: State, axis: int, inward: int, depth: int) -> Node:
        assert self.rows
        weight = self.rows.quadrature[depth] if depth < len(self.rows.quadrature) else 1
        return own + self._sum(operands, axis, inward, depth + 1) / weight


class Differenced(NamedTuple):
    """An operator at work on trees in one state, which holds at one time."""

    operator: LineOperator
    axis: int
    operands: State
    state: State
    time: Node

    @property
    def node(self) -> Node:
        """It stands in a rate until the step gives it a field. A stepper puts its own state and time into it."""
        return Node(
            DIFFERENCED, (self.time, *self.operands, *self.state), (self.operator, self.axis, len(self.operands))
        )

    @classmethod
    def of(cls, node: Node) -> "Differenced":
        (operator, axis, count), (time, *trees) = node.value, node.args
        return cls(operator, axis, (*trees[:count],), (*trees[count:],), time)
