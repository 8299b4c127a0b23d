"""Differences in space for the method of lines. Each gives dq/dt at a point, for any equation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import accumulate

from fdlab.expressions.tree import ZERO, Node, field, total, where
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import FASTEST, SPACINGS, State, difference, dot, shifted
from fdlab.schemes.differences import difference_weights, weighted_sum, with_velocities
from fdlab.schemes.flux_form import net_outflow, other_rates
from fdlab.schemes.scheme import with_own_coefficients
from fdlab.schemes.step import Variable, plain_variables

_WENO_EPSILON = 1e-6


class Space(ABC):
    # Whether the stored variables are the primitive ones.
    is_primitive = False

    @abstractmethod
    def rates(self, equation: Equation) -> State:
        """One tree for each of `variables`, in those variables on level n."""

    def variables(self, equation: Equation) -> tuple[Variable, ...]:
        """An unknown of second order in time brings its velocity along."""
        moving = (Variable(k, is_velocity=True) for k, order in enumerate(equation.time_orders) if order == 2)
        return *plain_variables(equation.count), *moving

    def misfit(self, equation: Equation) -> str:
        return ""

    def linearised(self) -> "Space":
        return self

    def formulas(self) -> list[tuple[Node, Node]]:
        return []

    @property
    def limiter(self) -> Node | None:
        return None

    def from_fluxes(self, equation: Equation, fluxes: Sequence[State], order: int) -> State:
        """The rates, from the flux at j + 1/2 along each axis. Other terms are centred, to this order."""
        rates = other_rates(equation, order)
        for axis, flux in zip(equation.axes, fluxes, strict=True):
            rates = difference(rates, tuple(outflow / SPACINGS[axis] for outflow in net_outflow(flux, axis)))
        stored = enumerate(self.variables(equation))
        velocities = {variable.unknown: field("u", 0, index) for index, variable in stored if variable.is_velocity}
        highest = [
            with_velocities(with_own_coefficients(equation, rate), equation.count, lambda k: velocities.get(k, ZERO))
            for rate in rates
        ]
        return *(velocities.get(k, rate) for k, rate in enumerate(highest)), *(highest[k] for k in velocities)


@cache
def _face_weights(order: int) -> dict[int, Fraction]:
    """The value at j + 1/2 whose differences give u_x to this order. An odd order leans to the left."""
    points = tuple(range(-((order + 1) // 2), order // 2 + 1))
    running = accumulate(reversed(difference_weights(points, 1)[1:]))
    return dict(zip(points[1:], reversed(list(running)), strict=True))


def weno5(values: Sequence[Node]) -> Node:
    """Jiang and Shu's value at j + 1/2, from the values at j − 2, ..., j + 2."""
    v0, v1, v2, v3, v4 = values
    candidates = (2 * v0 - 7 * v1 + 11 * v2, 5 * v2 - v1 + 2 * v3, 2 * v2 + 5 * v3 - v4)
    slopes = (v0 - 4 * v1 + 3 * v2, v1 - v3, 3 * v2 - 4 * v3 + v4)
    weights = []
    for first, (ideal, slope) in enumerate(zip((1, 6, 3), slopes, strict=True)):
        curvature = values[first] - 2 * values[first + 1] + values[first + 2]
        roughness = 13 * curvature**2 / 12 + slope**2 / 4
        weights.append(ideal / (_WENO_EPSILON + roughness) ** 2)
    return dot(weights, candidates) / (6 * total(weights))


@dataclass(frozen=True)
class Differences(Space):
    """Centred for an even order, and upwind for an odd one."""

    order: int
    weno: bool = False

    def linearised(self) -> "Differences":
        return replace(self, weno=False)

    def _from_side(self, values: Sequence[Node]) -> Node:
        return weno5(values) if self.weno else weighted_sum([*_face_weights(self.order).values()], values)

    def _flux(self, equation: Equation, axis: int) -> State:
        law, state = equation.laws[axis], equation.state
        if all(term is ZERO for term in equation.transport[axis]):
            return (ZERO,) * equation.count
        flux, offsets = law.flux(state), list(_face_weights(self.order))
        if self.order % 2 == 0:
            return tuple(self._from_side([each.along(axis, k) for k in offsets]) for each in flux)
        mirrored = [1 - offset for offset in offsets]
        if law.coefficients and not equation.is_system:
            sides = (self._from_side([flux[0].along(axis, k) for k in side]) for side in (offsets, mirrored))
            return (where(law.speeds(state)[0] >= 0, *sides),)
        # Lax–Friedrichs splitting, wave by wave where the waves are known.
        is_uniform = law.is_linear and not equation.speed_varies
        fastest = law.fastest_near(state, state) if is_uniform or law.coefficients else FASTEST[axis]
        waves = law.waves(state, shifted(state, axis, 1))
        amounts = [ZERO] * len(state)
        for sign, side in ((1, offsets), (-1, mirrored)):
            half = tuple((f + sign * fastest * q) / 2 for f, q in zip(flux, state, strict=True))
            around = [shifted(half, axis, k) for k in side]
            strengths = zip(*(map(waves.strengths, around) if waves else around), strict=True)
            amounts = [amount + self._from_side(wave) for amount, wave in zip(amounts, strengths, strict=True)]
        return waves.combine(tuple(amounts)) if waves else tuple(amounts)

    def rates(self, equation: Equation) -> State:
        fluxes = [self._flux(equation, axis) for axis in equation.axes]
        return self.from_fluxes(equation, fluxes, self.order + self.order % 2)


SPACES = {
    **{f"{'upwind' if order % 2 else 'central'}{order}": Differences(order) for order in range(1, 7)},
    "weno5": Differences(5, weno=True),
}
