"""One difference on a line, explicit or compact, as exact weights."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import TypeAlias

from fdlab.expressions.tree import Node
from fdlab.problems.symbols import SPACINGS
from fdlab.schemes.space.centred import difference_weights, weighted_sum

# Each offset with its weight.
OffsetWeights: TypeAlias = tuple[tuple[int, Fraction], ...]
_OWN_POINT: OffsetWeights = ((0, Fraction(1)),)
# A moment below this size is left over from typed digits.
ROUNDED = 1e-5


def along(weights: OffsetWeights, value: Node, axis: int) -> Node:
    return weighted_sum([weight for _, weight in weights], [value.along(axis, offset) for offset, _ in weights])


@dataclass(frozen=True)
class Difference:
    """Σ left[k]·w[j+k] = Σ right[k]·u[j+k]/dxᵐ, where w stands for the m-th derivative of u."""

    derivative: int
    right: OffsetWeights
    left: OffsetWeights = _OWN_POINT

    @classmethod
    def of(cls, derivative: int, right: Mapping[int, Fraction], left: Mapping[int, Fraction]) -> "Difference":
        """Scaled so that the left weights add up to 1."""
        scale = sum(left.values())
        sides = (tuple((k, weight / scale) for k, weight in sorted(side.items()) if weight) for side in (right, left))
        return cls(derivative, *sides)

    @classmethod
    def central(cls, derivative: int, order: int) -> "Difference":
        """For the first or the second derivative."""
        points = tuple(range(-order // 2, order // 2 + 1))
        weights = dict(zip(points, difference_weights(points, derivative), strict=True))
        return cls.of(derivative, weights, dict(_OWN_POINT))

    @property
    def is_compact(self) -> bool:
        return self.left != _OWN_POINT

    @property
    def reach(self) -> int:
        return max(abs(offset) for offset, _ in (*self.left, *self.right))

    @property
    def is_centred(self) -> bool:
        sign, left, right = (-1) ** self.derivative, dict(self.left), dict(self.right)
        return left == {-k: w for k, w in self.left} and right == {-k: sign * w for k, w in self.right}

    def on_power(self, power: int) -> tuple[Fraction, Fraction]:
        """The left side and the right one, at x = 0 and with dx = 1, where u is x to this power."""
        lowered = max(power - self.derivative, 0)
        left = math.perm(power, self.derivative) * sum(weight * k**lowered for k, weight in self.left)
        return Fraction(left), Fraction(sum(weight * k**power for k, weight in self.right))

    @property
    def order(self) -> int:
        gaps = (abs(operator.sub(*self.on_power(power))) for power in count())
        return next(power for power, gap in enumerate(gaps) if gap > ROUNDED) - self.derivative

    @property
    def on_sawtooth(self) -> Fraction:
        """What it multiplies (−1)ʲ by, with dx = 1."""
        right, left = (sum(weight * (-1) ** abs(k) for k, weight in side) for side in (self.right, self.left))
        return Fraction(right) / left

    def as_explicit(self) -> "Difference":
        """An explicit difference with the same leading error."""
        if not self.is_compact:
            return self
        reach = (self.derivative + self.order + 1) // 2
        points = tuple(range(-reach, reach + 1))
        # The right side's Taylor series, divided by the left side's.
        right, left = (
            [sum(weight * k**m for k, weight in side) / Fraction(math.factorial(m)) for m in range(len(points))]
            for side in (self.right, self.left)
        )
        series: list[Fraction] = []
        for m, term in enumerate(right):
            series.append(term - sum(series[i] * left[m - i] for i in range(m)))
        columns = zip(*(difference_weights(points, m) for m in range(len(points))), strict=True)
        weights = (Fraction(sum(map(operator.mul, series, column))) for column in columns)
        return Difference.of(self.derivative, dict(zip(points, weights, strict=True)), dict(_OWN_POINT))

    def applied(self, value: Node, axis: int) -> Node:
        """The right side."""
        return along(self.right, value, axis) / SPACINGS[axis] ** self.derivative
