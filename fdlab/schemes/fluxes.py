"""Numerical fluxes h(left, right), each written once as a pointwise function."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from fdlab.expressions.tree import ZERO, Node, apply, maximum, minimum, nonzero, total
from fdlab.problems.laws.base import Equation, State, Waves, difference, dot, shifted
from fdlab.problems.laws.conservation import Conservation
from fdlab.problems.laws.euler import Euler
from fdlab.problems.laws.fluid import Fluid, pick
from fdlab.schemes.scheme import Scheme, conservative_step, unknowns, with_diffusion_and_source


def viscous_flux(equation: Equation, left: State, right: State, viscous: State) -> State:
    """(f(left) + f(right) − viscous)/2, the form that most fluxes take."""
    return tuple((p + q - v) / 2 for p, q, v in zip(equation.flux(left), equation.flux(right), viscous, strict=True))


def combine(waves: Waves, amounts: State) -> State:
    return tuple(dot(amounts, components) for components in zip(*waves.directions, strict=True))


def rusanov(equation: Equation, left: State, right: State) -> State:
    speed = equation.fastest_between(left, right)
    return viscous_flux(equation, left, right, tuple(speed * jump for jump in difference(right, left)))


def wave_viscosities(equation: Equation, left: State, right: State, entropy_fix: bool) -> State:
    """|speed| for each of Roe's waves.

    Harten and Hyman's fix splits a wave whose speed rises through zero into a leftward and a
    rightward part. That replaces |speed| by the chord of |·| between the speeds on its two sides.
    """
    speeds = equation.waves(left, right).speeds

    def fixed(index: int) -> Node:
        speed = speeds[index]
        low = minimum(equation.speeds(left)[index], speed, 0)
        high = maximum(equation.speeds(right)[index], speed, 0)
        return ((high + low) * speed - 2 * high * low) / nonzero(high - low)

    # A contact, between the outer waves, never spreads into a fan.
    can_spread = (0, len(speeds) - 1) if entropy_fix and not equation.has_linear_flux else ()
    return tuple(fixed(index) if index in can_spread else abs(speed) for index, speed in enumerate(speeds))


def roe(equation: Equation, left: State, right: State, entropy_fix: bool = True) -> State:
    waves = equation.waves(left, right)
    parts = zip(
        wave_viscosities(equation, left, right, entropy_fix),
        waves.strengths(difference(right, left)),
        strict=True,
    )
    return viscous_flux(equation, left, right, combine(waves, tuple(size * strength for size, strength in parts)))


def roe_without_fix(equation: Equation, left: State, right: State) -> State:
    return roe(equation, left, right, entropy_fix=False)


def godunov(equation: Equation, left: State, right: State) -> State:
    if isinstance(equation, Fluid):
        sides = equation.primitive(left), equation.primitive(right)
        state = equation.riemann_state(*sides, equation.middle_level(*sides), ZERO)
        return equation.flux_from_both(equation.conserved(state), state)
    if isinstance(equation, Conservation) and len(equation.turning_points) == 1:
        # The general form below, in half the operations. Each side counts only where its wave comes this way.
        turn = equation.turning_points[0]
        outer, inner = (maximum, minimum) if equation.rises_past(turn) else (minimum, maximum)
        return (outer(equation.flux((outer(left[0], turn),))[0], equation.flux((inner(right[0], turn),))[0]),)
    if isinstance(equation, Conservation):
        # The least of f between rising states, and the greatest between falling ones.
        sign = apply("copysign", 1, right[0] - left[0])
        states = [left, right, *equation.between(left, right, equation.turning_points)]
        return (sign * minimum(*(sign * equation.flux(state)[0] for state in states)),)
    # Roe's waves are the exact ones when the flux is linear.
    return roe(equation, left, right)


def engquist_osher(equation: Equation, left: State, right: State) -> State:
    if not isinstance(equation, Conservation):
        return roe(equation, left, right)
    # f is monotone between turning points, so the integral of |f′| is a sum of differences.
    path = [(minimum(left[0], right[0]),), *equation.between(left, right, equation.turning_points)]
    values = [equation.flux(state)[0] for state in (*path, (maximum(left[0], right[0]),))]
    variation = total(abs(after - before) for before, after in pairwise(values))
    return viscous_flux(equation, left, right, (apply("copysign", variation, right[0] - left[0]),))


def _signal_speeds(equation: Equation, left: State, right: State) -> tuple[Node, Node]:
    """Einfeldt's bounds for a fluid, which keep it physical; the exact bounds otherwise."""
    if not isinstance(equation, Fluid):
        return equation.speed_range(left, right)
    averaged = equation.waves(left, right).speeds
    return minimum(equation.speeds(left)[0], averaged[0]), maximum(equation.speeds(right)[-1], averaged[-1])


def hll(equation: Equation, left: State, right: State) -> State:
    slowest, fastest = _signal_speeds(equation, left, right)
    low, high = minimum(slowest, 0), maximum(fastest, 0)
    changes = zip(difference(equation.flux(right), equation.flux(left)), difference(right, left), strict=True)
    viscous = tuple(((high + low) * df - 2 * high * low * du) / nonzero(high - low) for df, du in changes)
    return viscous_flux(equation, left, right, viscous)


def hllc(equation: Equation, left: State, right: State) -> State:
    """Toro's HLLC. It restores the contact wave, which only gas dynamics has; elsewhere it is HLL."""
    if not isinstance(equation, Euler):
        return hll(equation, left, right)
    slowest, fastest = _signal_speeds(equation, left, right)
    (_, u_left, p_left), (_, u_right, p_right) = equation.primitive(left), equation.primitive(right)
    mass_left, mass_right = left[0] * (slowest - u_left), right[0] * (fastest - u_right)
    contact = (p_right - p_left + mass_left * u_left - mass_right * u_right) / (mass_left - mass_right)

    def beside_contact(state: State, speed: Node, mass: Node, crossing: Node) -> State:
        _, velocity, pressure = equation.primitive(state)
        density = mass / (speed - contact)
        energy = state[2] / state[0] + (contact - velocity) * (contact + pressure / mass)
        jumps = difference((density, density * contact, density * energy), state)
        return tuple(flux + crossing * jump for flux, jump in zip(equation.flux(state), jumps, strict=True))

    return pick(
        contact >= 0,
        beside_contact(left, slowest, mass_left, minimum(slowest, 0)),
        beside_contact(right, fastest, mass_right, maximum(fastest, 0)),
    )


@dataclass(frozen=True)
class FluxScheme(Scheme):
    flux: Callable[[Equation, State, State], State]

    def residuals(self, equation: Equation) -> State:
        state = unknowns(equation)
        flux = self.flux(equation, state, shifted(state, 1))
        return with_diffusion_and_source(equation, conservative_step(equation, flux))

    def misfit(self, equation: Equation) -> str:
        if self.flux is engquist_osher and isinstance(equation, Fluid):
            return "it is defined for scalar laws and linear systems"
        return super().misfit(equation)
