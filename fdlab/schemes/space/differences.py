"""Differences in space for the method of lines. Each gives dq/dt at a point, for any equation."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import accumulate

from fdlab.expressions.tree import ONE, ZERO, Node, field, maximum, minimum, nonzero, total, where
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Fields
from fdlab.problems.laws.hamiltonian import OneSided
from fdlab.problems.laws.law import Law
from fdlab.problems.symbols import FASTEST, SPACINGS, State, difference, dot, shifted, unknowns
from fdlab.schemes.scheme import SchemePart, untreated_terms, with_own_coefficients
from fdlab.schemes.space.centred import difference_weights, weighted_sum, with_velocities
from fdlab.schemes.space.flux_form import net_outflow, upwinded_rates

_WENO_EPSILON = 1e-6


class Space(SchemePart, ABC):
    # Whether the stored variables are the primitive ones.
    is_primitive = False
    is_by_differences = False

    @abstractmethod
    def rates(self, equation: Equation) -> State:
        """One tree for each of `variables`, in those variables on level n."""

    def variables(self, equation: Equation) -> Fields:
        """An unknown of second order in time brings its velocity along."""
        return equation.fields.of_first_order()

    def why_inapplicable(self, equation: Equation) -> str:
        return ""

    def why_partly_unused(self, equation: Equation) -> str:
        return ""

    def linearised(self) -> "Space":
        return self

    @property
    def bracket_order(self) -> int | None:
        """The order of its differences of a bracket such as (k*u_x)_x."""
        return 2

    @property
    def is_centred(self) -> bool:
        return False

    def from_fluxes(self, equation: Equation, fluxes: Sequence[State], others: State) -> State:
        """The rates, from the flux at j + 1/2 along each axis, and those of the other terms."""
        rates = others
        for axis, flux in zip(equation.axes, fluxes, strict=True):
            rates = difference(rates, tuple(outflow / SPACINGS[axis] for outflow in net_outflow(flux, axis)))
        velocities = self._velocities(equation)
        highest = [
            with_velocities(with_own_coefficients(equation, rate), equation.count, lambda k: velocities.get(k, ZERO))
            for rate in rates
        ]
        return self.of_first_order(equation, highest)

    def of_first_order(self, equation: Equation, highest: Sequence[Node]) -> State:
        """The rates, from each unknown's highest derivative in time."""
        velocities = self._velocities(equation)
        return *(velocities.get(k, rate) for k, rate in enumerate(highest)), *(highest[k] for k in velocities)

    def _velocities(self, equation: Equation) -> dict[int, Node]:
        return {k: field("u", 0, index) for k, index in self.variables(equation).velocities.items()}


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


def _face_scale(law: Law, factor: Node, axis: int, offsets: Sequence[int]) -> tuple[Node, Node]:
    """For a variable with a capacity: what turns the cell's factor into the face's, and the speed to split it by.

    Both cells then see one amount pass. The face takes the smaller of their factors, which is finite on an axis too.
    """
    size, state = nonzero(abs(law.coefficients[factor])), unknowns(len(law.capacity_factors))
    on_face, bare_speed = minimum(size, size.along(axis, 1)), law.fastest_near(state, shifted(state, axis, 1)) / size
    fastest = maximum(*(bare_speed.along(axis, k) for k in sorted(set(offsets))))
    return on_face / nonzero(abs(factor)), on_face * fastest


@dataclass(frozen=True)
class Differences(Space):
    """Centred for an even order, and upwind for an odd one."""

    order: int
    weno: bool = False

    def linearised(self) -> "Differences":
        return replace(self, weno=False)

    @property
    def bracket_order(self) -> int:
        return self.order + self.order % 2

    @property
    def is_centred(self) -> bool:
        return self.order % 2 == 0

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
        has_own_speeds = bool(law.pointwise.coefficients)
        if has_own_speeds and not equation.is_system:
            sides = (self._from_side([flux[0].along(axis, k) for k in side]) for side in (offsets, mirrored))
            return (where(law.speeds(state)[0] >= 0, *sides),)
        # Lax–Friedrichs splitting, wave by wave where the waves are known.
        is_uniform = law.is_linear and not equation.speed_varies
        fastest = law.fastest_near(state, state) if is_uniform or has_own_speeds else FASTEST[axis]
        factors = law.capacity_factors or (None,) * equation.count
        rows = [_face_scale(law, each, axis, [*offsets, *mirrored]) if each else (ONE, fastest) for each in factors]
        waves = law.waves(state, shifted(state, axis, 1))
        amounts = [ZERO] * len(state)
        for sign, side in ((1, offsets), (-1, mirrored)):
            around = [
                tuple(
                    (scale * f.along(axis, k) + sign * speed * q.along(axis, k)) / 2
                    for (scale, speed), f, q in zip(rows, flux, state, strict=True)
                )
                for k in side
            ]
            strengths = zip(*(map(waves.strengths, around) if waves else around), strict=True)
            amounts = [amount + self._from_side(wave) for amount, wave in zip(amounts, strengths, strict=True)]
        combined = waves.combine(tuple(amounts)) if waves else amounts
        return tuple(each / scale for each, (scale, _) in zip(combined, rows, strict=True))

    def _slopes(self, axis: int) -> OneSided:
        """The slope obeys a conservation law, and these are its values on the two sides of a face."""
        ahead, offsets = OneSided.of_first_order(axis).ahead, list(_face_weights(self.order))
        sides = ([offset - 1 for offset in offsets], [-offset for offset in offsets])
        return OneSided(*(self._from_side([ahead.along(axis, k) for k in side]) for side in sides))

    def why_inapplicable(self, equation: Equation) -> str:
        return "" if self.order % 2 == 0 or equation.hamiltonian else untreated_terms(equation)

    def rates(self, equation: Equation) -> State:
        hamiltonian = None
        if self.order % 2 and equation.hamiltonian:
            hamiltonian = equation.hamiltonian.upwinded({axis: self._slopes(axis) for axis in equation.axes})
        others = upwinded_rates(equation, self.bracket_order, hamiltonian)
        return self.from_fluxes(equation, [self._flux(equation, axis) for axis in equation.axes], others)


SPACES = {
    **{f"{'upwind' if order % 2 else 'central'}{order}": Differences(order) for order in range(1, 7)},
    "weno5": Differences(5, weno=True),
}
