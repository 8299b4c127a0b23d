"""Scalar conservation laws with any flux, convex or not."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, Values, evaluate_on
from fdlab.expressions.jumps import breakpoints, sign_changes
from fdlab.expressions.tree import ONE, Node, apply, contains, maximum, minimum, substitute, total, where
from fdlab.problems.laws.law import Law, Waves
from fdlab.problems.symbols import State, T, U, X, Y

NAMED_FLUXES = {
    "burgers": "u^2/2",
    "traffic": "u*(1 - u)",
    "buckley_leverett": "u^2/(u^2 + (1 - u)^2/2)",
}
_KEPT_BEYOND_DATA = 4
# A flux in x or t is looked at in this many places.
_PLACES = 7
# Across a jump below this share of the state, the chord's slope is mostly round-off.
_TINY_JUMP = 1e-7


class Shape(NamedTuple):
    """Where a function is extreme, and where its slope is."""

    # None where they move with its other arguments.
    turning_points: tuple[float, ...] | None
    inflections: tuple[float, ...]


def common_shape(shapes: Sequence[Shape]) -> Shape:
    """From a function's shapes at several values of its other arguments."""
    fullest = max(shapes, key=lambda shape: len(shape.turning_points or ()))
    turns = fullest.turning_points or ()
    stay = all(not each or (len(each) == len(turns) and np.allclose(each, turns)) for each, _ in shapes)
    return fullest if stay else fullest._replace(turning_points=None)


def special_points(tree: Node, low: float, high: float) -> list[float]:
    """Where the tree changes sign: in the range of the data, and the nearest places beyond it."""
    span = (high - low) or abs(high) or 1.0
    beyond = span * np.geomspace(1e-3, 1e4, 2000)
    search = np.concatenate([low - beyond[::-1], np.linspace(low, high, 4001), high + beyond])
    points = sign_changes(tree, U, search)
    points[np.abs(points) < 1e-18 * span] = 0.0
    distance = np.maximum(low - points, points - high)
    kept = np.count_nonzero(distance <= 0) + _KEPT_BEYOND_DATA
    return sorted(points[np.argsort(distance)[:kept]].tolist())


def _shape_of(function: Node, low: float, high: float) -> Shape:
    """Of a flux in u alone."""
    slope = differentiate(function, U)
    u = np.linspace(low, high, 257)
    for tree, what in ((function, "flux"), (slope, "flux's derivative")):
        wrong = ~np.isfinite(evaluate_on(tree, {U: u}))
        if wrong.any():
            raise InputError(
                f"the {what} is not finite at u = {u[wrong][0]:.6g}. Keep the data away from it.", "pde.flux"
            )
    # At a kink of f, the speed is extreme on one side or the other.
    aside = 1e-11 * ((high - low) or abs(high) or 1.0)
    kinks = [kink + side * aside for kink in breakpoints(function, U, low, high) for side in (-1, 1)]
    inflections = sorted(special_points(differentiate(slope, U), low, high) + kinks)
    return Shape(tuple(special_points(slope, low, high)), tuple(inflections))


@dataclass(frozen=True)
class ScalarLaw(Law):
    """u_t + f(u)_x = 0, where f may also depend on x, y and t.

    Over any interval, f is extreme at an end or at one of `turning_points`, and f′ at an end
    or at one of `inflections`. That makes Godunov's flux and the wave speed exact for any f.
    """

    function: Node
    # None where they move with x or t.
    turning_points: tuple[float, ...] | None = ()
    inflections: tuple[float, ...] = ()

    @property
    def slope(self) -> Node:
        return differentiate(self.function, U)

    @property
    def is_linear(self) -> bool:
        return not contains(self.slope, U)

    @property
    def is_uniform(self) -> bool:
        return not contains(self.function, X, Y, T)

    def fitted_to(self, states: Array, others: Values) -> "ScalarLaw":
        low, high = float(states.min()), float(states.max())
        shapes = []
        for share in [0.5] if self.is_uniform else (np.arange(_PLACES) + 0.37) / _PLACES:
            place = {name: float(np.quantile(values, share)) for name, values in others.items()}
            shapes.append(_shape_of(substitute(self.function, place), low, high))
        return ScalarLaw(self.function, *common_shape(shapes))

    def extreme_states(self, states: Array) -> Array:
        low, high = states.min(), states.max()
        return np.clip([[low, high, *self.inflections]], low, high)

    def flux(self, state: State) -> State:
        return (substitute(self.function, {U: state[0]}),)

    def speeds(self, state: State) -> State:
        return (substitute(self.slope, {U: state[0]}),)

    def _between(self, left: State, right: State, points: tuple[float, ...]) -> list[State]:
        """The given values of u, each moved into the interval between two states."""
        low, high = minimum(left[0], right[0]), maximum(left[0], right[0])
        return [(minimum(maximum(point, low), high),) for point in points]

    def speed_range(self, left: State, right: State) -> tuple[Node, Node]:
        speeds = [self.speeds(state)[0] for state in (left, right, *self._between(left, right, self.inflections))]
        return minimum(*speeds), maximum(*speeds)

    def fastest_near(self, state: State, following: State) -> Node:
        return self.fastest_between(state, following) if self.inflections else super().fastest_near(state, following)

    def waves(self, left: State, right: State) -> Waves:
        speed = self.speeds(((left[0] + right[0]) / 2,))[0]
        if not self.is_linear:
            jump = right[0] - left[0]
            chord = (self.flux(right)[0] - self.flux(left)[0]) / jump
            speed = where(abs(jump) > _TINY_JUMP * abs(left[0]), chord, speed)
        return Waves((speed,), ((ONE,),), lambda vector: vector)

    def riemann_flux(self, left: State, right: State) -> State | None:
        if self.turning_points is None or self.is_linear:
            return None
        if len(self.turning_points) == 1 and self.is_uniform:
            # The general form below, in half the operations. Each side counts only where its wave comes this way.
            turn = self.turning_points[0]
            rises = evaluate_on(self.slope, {U: turn + 1e-6 * (abs(turn) or 1.0)}) > 0
            outer, inner = (maximum, minimum) if rises else (minimum, maximum)
            return (outer(self.flux((outer(left[0], turn),))[0], self.flux((inner(right[0], turn),))[0]),)
        # The least of f between rising states, and the greatest between falling ones.
        sign = apply("copysign", 1, right[0] - left[0])
        states = [left, right, *self._between(left, right, self.turning_points)]
        return (sign * minimum(*(sign * self.flux(state)[0] for state in states)),)

    def flux_variation(self, left: State, right: State) -> State | None:
        if self.turning_points is None or self.is_linear:
            return None
        # f is monotone between turning points, so the integral is a sum of differences.
        inside = self._between(left, right, self.turning_points)
        path = [(minimum(left[0], right[0]),), *inside, (maximum(left[0], right[0]),)]
        values = [self.flux(state)[0] for state in path]
        variation = total(abs(after - before) for before, after in pairwise(values))
        return (apply("copysign", variation, right[0] - left[0]),)
