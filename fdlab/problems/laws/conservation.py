"""Scalar conservation laws with any flux, convex or not."""

from dataclasses import dataclass

import numpy as np

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.jumps import breakpoints, sign_changes
from fdlab.expressions.tree import ONE, ZERO, Node, maximum, minimum, substitute, where
from fdlab.problems.laws.advection import right_hand_side
from fdlab.problems.laws.base import Equation, State, Waves, shifted
from fdlab.problems.symbols import U

NAMED_FLUXES = {
    "burgers": "u^2/2",
    "traffic": "u*(1 - u)",
    "buckley_leverett": "u^2/(u^2 + (1 - u)^2/2)",
}
_KEPT_BEYOND_DATA = 4


@dataclass(frozen=True)
class Conservation(Equation):
    """u_t + f(u)_x = diffusion u_xx + source.

    Over any interval, f is extreme at an end or at one of `turning_points`, and f′ at an end
    or at one of `inflections`. That makes Godunov's flux and the wave speed exact for any f.
    """

    function: Node
    diffusion: float = 0.0
    source: Node = ZERO
    turning_points: tuple[float, ...] = ()
    inflections: tuple[float, ...] = ()

    @classmethod
    def for_data(cls, function: Node, diffusion: float, source: Node, low: float, high: float) -> "Conservation":
        """The law, with the special points of f in the range of the data and the nearest beyond it."""
        span = (high - low) or abs(high) or 1.0
        beyond = span * np.geomspace(1e-3, 1e4, 2000)
        search = np.concatenate([low - beyond[::-1], np.linspace(low, high, 4001), high + beyond])

        def special_points(tree: Node) -> list[float]:
            points = sign_changes(tree, U, search)
            points[np.abs(points) < 1e-18 * span] = 0.0
            distance = np.maximum(low - points, points - high)
            kept = np.count_nonzero(distance <= 0) + _KEPT_BEYOND_DATA
            return sorted(points[np.argsort(distance)[:kept]].tolist())

        slope = differentiate(function, U)
        # At a kink of f, the speed is extreme on one side or the other.
        kinks = [kink + side * 1e-11 * span for kink in breakpoints(function, U, low, high) for side in (-1, 1)]
        inflections = sorted(special_points(differentiate(slope, U)) + kinks)
        return cls(function, diffusion, source, tuple(special_points(slope)), tuple(inflections))

    def describe(self) -> str:
        return f"u_t + f_x = {right_hand_side(self)}"

    @property
    def slope(self) -> Node:
        return differentiate(self.function, U)

    def flux(self, state: State) -> State:
        return (substitute(self.function, {U: state[0]}),)

    def speeds(self, state: State) -> State:
        return (substitute(self.slope, {U: state[0]}),)

    def rises_past(self, u: float) -> bool:
        return bool(evaluate_on(self.slope, {U: u + 1e-6 * (abs(u) or 1.0)}) > 0)

    def between(self, left: State, right: State, points: tuple[float, ...]) -> list[State]:
        """The given values of u, each moved into the interval between two states."""
        low, high = minimum(left[0], right[0]), maximum(left[0], right[0])
        return [(minimum(maximum(point, low), high),) for point in points]

    def speed_range(self, left: State, right: State) -> tuple[Node, Node]:
        speeds = [self.speeds(state)[0] for state in (left, right, *self.between(left, right, self.inflections))]
        return minimum(*speeds), maximum(*speeds)

    def fastest_near(self, state: State) -> Node:
        return self.fastest_between(state, shifted(state, 1)) if self.inflections else super().fastest_near(state)

    def waves(self, left: State, right: State) -> Waves:
        jump = right[0] - left[0]
        chord = (self.flux(right)[0] - self.flux(left)[0]) / jump
        # Across a tiny jump the chord's slope is mostly round-off.
        tangent = self.speeds(((left[0] + right[0]) / 2,))[0]
        return Waves((where(abs(jump) > 1e-7 * abs(left[0]), chord, tangent),), ((ONE,),), lambda vector: vector)

    def speed_extremes(self, x: Array, primitive: Array) -> tuple[float, float]:
        low, high = primitive.min(), primitive.max()
        speeds = evaluate_on(self.slope, {U: np.clip([low, high, *self.inflections], low, high)})
        return float(speeds.min()), float(speeds.max())
