"""A scheme with its coefficients frozen at one point: the stencil that von Neumann's analysis needs."""

from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import evaluate_together
from fdlab.expressions.precise import as_decimal, evaluate_all, has_rounded_numbers, precision
from fdlab.expressions.tree import ONE, Node, is_sample, locate, map_samples, push_shifts, symbol
from fdlab.problems.laws.base import Equation
from fdlab.schemes.scheme import Scheme
from fdlab.solver.discretisation import weights_of

# Stands for the limit dx → 0, in which terms of size dt, such as a source's, do not count.
VANISHING = Decimal("1e-80")


@dataclass(frozen=True)
class Point:
    """The values at which a scheme is frozen. `s` is the slope of the source."""

    a: Decimal
    b: Decimal
    dt: Decimal
    dx: Decimal
    u: Decimal = Decimal(1)
    x: Decimal = Decimal(1)
    s: Decimal = Decimal(0)

    @classmethod
    def in_the_limit(cls, courant: Decimal | float, diffusion_number: Decimal | float) -> "Point":
        """With |a| = 1, or with b = 1 if nothing moves."""
        nu, d = (
            as_decimal(value) if not isinstance(value, Decimal) else value for value in (courant, diffusion_number)
        )
        with precision():
            if not nu:
                return cls(nu, Decimal(1), d * VANISHING**2, VANISHING)
            sign = Decimal(1).copy_sign(nu)
            return cls(sign, d * VANISHING / abs(nu), abs(nu) * VANISHING, VANISHING, u=sign)

    def value_of(self, leaf: Node) -> Decimal:
        if not is_sample(leaf):
            return Decimal(0) if leaf.value == "t" else getattr(self, leaf.value)
        sampled, offset = locate(leaf)
        # A slight slope in u makes every comparison in a nonlinear formula fall the same way.
        return self.u + offset * VANISHING if sampled.name == "u" else self.x


class FrozenScheme:
    """`trees` holds the weight of u at each (level, offset), for a scalar equation."""

    def __init__(self, scheme: Scheme, equation: Equation) -> None:
        self.scheme, self.equation = scheme, equation
        weights = weights_of(scheme.linearised().residuals(equation)[0])
        self.trees = {key: push_shifts(tree) for key, tree in weights.items()}
        self.has_rounded_numbers = has_rounded_numbers(*self.trees.values())
        # Below this CFL number, rounded coefficients would hide the terms that decide stability.
        self.smallest_number = 0.01 if self.has_rounded_numbers else 0.0

    def weights(self, point: Point) -> dict[tuple[int, int], Decimal]:
        """Scaled so that the largest is 1; not finite if the scheme has no derivative there."""
        values = evaluate_all(tuple(self.trees.values()), point.value_of)
        with precision():
            largest = max((abs(values[tree]) for tree in self.trees.values()), default=Decimal(0))
            return {key: values[tree] / largest for key, tree in self.trees.items()}

    def float_weights(self, point: Point) -> dict[tuple[int, int], Any]:
        return {key: float(weight) for key, weight in self.weights(point).items()}

    def weight_arrays(self, courant: np.ndarray, diffusion_number: np.ndarray) -> dict[tuple[int, int], Any]:
        """Float weights over many positive CFL and diffusion numbers at once."""
        dx = 1e-30
        values = {"a": 1.0, "b": diffusion_number * dx / courant, "dt": courant * dx, "dx": dx, "t": 0.0}
        given = {symbol(name): value for name, value in values.items()}
        trees = tuple(map_samples(tree, lambda _: ONE) if tree.varies else tree for tree in self.trees.values())
        weights = np.broadcast_arrays(courant, diffusion_number, *evaluate_together(trees, given))[2:]
        return dict(zip(self.trees, weights, strict=True))


@lru_cache(maxsize=128)
def freeze(scheme: Scheme, equation: Equation) -> FrozenScheme:
    return FrozenScheme(scheme, equation)
