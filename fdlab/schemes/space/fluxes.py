"""Numerical fluxes h(left, right), each written once as a pointwise function. None says that a law has none."""

from collections.abc import Callable
from typing import TypeAlias

from fdlab.expressions.tree import ONE, Node, maximum, minimum, nonzero
from fdlab.problems.laws.hamiltonian import Hamiltonian, Slopes
from fdlab.problems.laws.law import Law, Waves
from fdlab.problems.symbols import FASTEST, State, difference, scaled

RiemannFlux: TypeAlias = Callable[[Law, State, State], State | None]


def viscous_flux(law: Law, left: State, right: State, viscous: State) -> State:
    """(f(left) + f(right) − viscous)/2, the form that most fluxes take."""
    return tuple((p + q - v) / 2 for p, q, v in zip(law.flux(left), law.flux(right), viscous, strict=True))


def _chord(slowest: Node, fastest: Node, flux_jump: Node, jump: Node) -> Node:
    """|speed|·jump, with |·| replaced by its chord between two speeds that lie on either side of 0."""
    low, high = minimum(slowest, 0), maximum(fastest, 0)
    return ((high + low) * flux_jump - 2 * high * low * jump) / nonzero(high - low)


def _has_fixed_waves(law: Law) -> bool:
    """Then Roe's waves are the exact ones."""
    return law.is_linear or bool(law.coefficients)


def rusanov(law: Law, left: State, right: State) -> State:
    return viscous_flux(law, left, right, scaled(law.fastest_between(left, right), difference(right, left)))


def wave_viscosities(law: Law, waves: Waves, left: State, right: State, entropy_fix: bool) -> State:
    """|speed| for each of Roe's waves.

    Harten and Hyman's fix splits a wave whose speed rises through zero into a leftward and a
    rightward part. That replaces |speed| by the chord of |·| between the speeds on its two sides.
    """
    viscosities = [abs(speed) for speed in waves.speeds]
    if entropy_fix and not _has_fixed_waves(law):
        # A contact, between the outer waves, never spreads into a fan.
        for index in (0, -1):
            speed = waves.speeds[index]
            slowest, fastest = minimum(law.speeds(left)[index], speed), maximum(law.speeds(right)[index], speed)
            viscosities[index] = _chord(slowest, fastest, speed, ONE)
    return tuple(viscosities)


def roe(law: Law, left: State, right: State, entropy_fix: bool = True) -> State | None:
    waves = law.waves(left, right)
    if waves is None:
        return None
    sizes = wave_viscosities(law, waves, left, right, entropy_fix)
    amounts = tuple(
        size * strength for size, strength in zip(sizes, waves.strengths(difference(right, left)), strict=True)
    )
    return viscous_flux(law, left, right, waves.combine(amounts))


def roe_without_fix(law: Law, left: State, right: State) -> State | None:
    return roe(law, left, right, entropy_fix=False)


def godunov(law: Law, left: State, right: State) -> State | None:
    return roe(law, left, right) if _has_fixed_waves(law) else law.riemann_flux(left, right)


def engquist_osher(law: Law, left: State, right: State) -> State | None:
    if _has_fixed_waves(law):
        return roe(law, left, right)
    variation = law.flux_variation(left, right)
    return variation and viscous_flux(law, left, right, variation)


def hll(law: Law, left: State, right: State) -> State:
    slowest, fastest = law.signal_speeds(left, right)
    changes = zip(difference(law.flux(right), law.flux(left)), difference(right, left), strict=True)
    return viscous_flux(law, left, right, tuple(_chord(slowest, fastest, *change) for change in changes))


def hllc(law: Law, left: State, right: State) -> State:
    """It restores the contact wave, which only gas dynamics has; elsewhere it is HLL."""
    return law.contact_flux(left, right) or hll(law, left, right)


RIEMANN_FLUXES: dict[str, RiemannFlux] = {
    flux.__name__: flux for flux in (rusanov, godunov, roe, engquist_osher, hll, hllc)
}


def _local_lax_friedrichs(hamiltonian: Hamiltonian, slopes: Slopes) -> Node:
    """On a rectangle, a speed from the nearest slopes alone is not monotone (Osher and Shu, 1991)."""
    is_line = slopes.keys() == {0}
    return hamiltonian.lax_friedrichs(slopes, [hamiltonian.fastest(0, slopes)] if is_line else FASTEST)


NUMERICAL_HAMILTONIANS: dict[RiemannFlux, Callable[[Hamiltonian, Slopes], Node | None]] = {
    godunov: Hamiltonian.godunov,
    rusanov: _local_lax_friedrichs,
}
