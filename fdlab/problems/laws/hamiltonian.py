"""Terms that are nonlinear in the slopes of one unknown: u_t + H(u_x, u_y) = 0, as with u_x²/2 or |u_x|.

The two numerical Hamiltonians are monotone, so they converge to the viscosity solution (Crandall and Lions, 1984).
Each takes, for every axis, the slopes from behind and from ahead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.tree import ZERO, Node, apply, maximum, minimum, substitute, total, where
from fdlab.problems.derivatives import Jet
from fdlab.problems.laws.scalar_law import Shape, common_shape, special_points
from fdlab.problems.symbols import AXES, FASTEST, SPACINGS, U

SLOPES = tuple(Jet(0, letter).node for letter in AXES)
# The other arguments of H are tried at these shares of their ranges.
_SHARES = (np.arange(7) + 0.37) / 7


class OneSided(NamedTuple):
    behind: Node
    ahead: Node

    @classmethod
    def of_first_order(cls, axis: int) -> "OneSided":
        ahead = (U.along(axis, 1) - U) / SPACINGS[axis]
        return cls(ahead.along(axis, -1), ahead)

    @property
    def mean(self) -> Node:
        return (self.behind + self.ahead) / 2

    def with_points_between(self, points: Sequence[float]) -> list[Node]:
        """The two slopes, and each of these points moved into the interval between them."""
        return [*self, *(minimum(maximum(point, minimum(*self)), maximum(*self)) for point in points)]


Slopes: TypeAlias = Mapping[int, OneSided]


@dataclass(frozen=True)
class Hamiltonian:
    # In u_x, u_y, u, x, y and t.
    function: Node
    # Of H against each slope. Empty until the range of the data is known.
    shapes: tuple[Shape, ...] = ()

    def fitted_to(self, ranges: Mapping[Node, tuple[float, float]], dimensions: int) -> "Hamiltonian":
        """`ranges` holds the least and the greatest value of each argument."""

        def shape(slope: Node, share: float) -> Shape:
            others = {name: low + share * (high - low) for name, (low, high) in ranges.items() if name is not slope}
            speed = differentiate(substitute(self.function, {**others, slope: U}), U)
            return Shape(*(tuple(special_points(each, *ranges[slope])) for each in (speed, differentiate(speed, U))))

        shapes = (common_shape([shape(slope, share) for share in _SHARES]) for slope in SLOPES[:dimensions])
        return replace(self, shapes=tuple(shapes))

    def speed(self, axis: int) -> Node:
        """|∂H/∂u_x|. Where it is undefined, as at the tip of a cone, it counts as 0."""
        speed = abs(differentiate(self.function, SLOPES[axis]))
        return where(apply("eq", speed, speed), speed, ZERO)

    def fastest(self, axis: int, slopes: Slopes) -> Node:
        """The greatest speed between the one-sided slopes."""
        inflections = self.shapes[axis].inflections if self.shapes else ()
        tried = (each.with_points_between(inflections if own == axis else ()) for own, each in slopes.items())
        corners = [*product(*tried), [each.mean for each in slopes.values()]]
        names = [SLOPES[own] for own in slopes]
        return maximum(*(substitute(self.speed(axis), dict(zip(names, each, strict=True))) for each in corners))

    def godunov(self, slopes: Slopes) -> Node | None:
        """Along each axis: the least of H between rising slopes, and the greatest between falling ones.

        None unless the turning points of H along each axis are known, and do not move.
        """
        value = self.function
        for axis, each in slopes.items():
            turning_points = self.shapes[axis].turning_points if self.shapes else None
            if turning_points is None:
                return None
            sign = apply("copysign", 1, each.ahead - each.behind)
            tried = (substitute(value, {SLOPES[axis]: slope}) for slope in each.with_points_between(turning_points))
            value = sign * minimum(*(sign * candidate for candidate in tried))
        return value

    def lax_friedrichs(self, slopes: Slopes, speeds: Sequence[Node]) -> Node:
        """H at the mean slopes, less speed × (ahead − behind)/2 along each axis."""
        at_mean = substitute(self.function, {SLOPES[axis]: each.mean for axis, each in slopes.items()})
        return at_mean - total(speeds[axis] * (each.ahead - each.behind) / 2 for axis, each in slopes.items())

    def upwinded(self, slopes: Slopes) -> Node:
        """Godunov's where there is one, and otherwise Lax and Friedrichs's with the greatest speed on the grid."""
        return self.godunov(slopes) or self.lax_friedrichs(slopes, FASTEST)
