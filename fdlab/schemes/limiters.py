"""Flux-limited Lax–Wendroff schemes, for any limiter φ(r)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.tree import Node, nonzero, substitute, symbol, where
from fdlab.problems.laws.base import Equation, State, difference, dot, shifted
from fdlab.problems.laws.conservation import Conservation
from fdlab.schemes.fluxes import combine, godunov, viscous_flux, wave_viscosities
from fdlab.schemes.scheme import MESH_RATIO, Scheme, conservative_step, unknowns, with_diffusion_and_source

RATIO = symbol("r")


@dataclass(frozen=True)
class LimitedScheme(Scheme):
    limiter: Node
    entropy_fix: bool = True
    # φ(1) and φ′(1), when φ is to be replaced by its tangent there.
    tangent: tuple[float, float] | None = None

    @classmethod
    def read(cls, name: str, text: str, parameters: Mapping[str, float] | None = None) -> "LimitedScheme":
        limiter = parse(text, Vocabulary(("r",), parameters or {}))
        for ratio in (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0):
            if not abs(evaluate(limiter, {RATIO: ratio})) < float("inf"):
                raise InputError(f"the limiter is not finite at r = {ratio:g}. Use where(r > 0, ..., 0).")
        return cls(name, limiter)

    def formulas(self) -> list[tuple[Node, Node]]:
        return [(Node("phi", (RATIO,)), self.limiter)]

    def ghost_degree(self, width: int) -> int:
        return 1

    def linearised(self) -> "LimitedScheme":
        """Smooth data have r near 1. Where φ has a corner there, take the mean of its two slopes."""
        slope = differentiate(self.limiter, RATIO)
        mean = sum(float(evaluate(slope, {RATIO: 1 + side * 1e-12})) for side in (-1, 1)) / 2
        return replace(self, tangent=(float(evaluate(self.limiter, {RATIO: 1.0})), round(mean, 10)))

    def limit(self, upwind: Node, local: Node) -> Node:
        """φ(upwind/local)·local."""
        if self.tangent:
            return self.tangent[0] * local + self.tangent[1] * (upwind - local)
        return substitute(self.limiter, {RATIO: upwind / nonzero(local)}) * nonzero(local)

    def residuals(self, equation: Equation) -> State:
        left = unknowns(equation)
        flux = self._sweby_flux if isinstance(equation, Conservation) else self._wave_flux
        return with_diffusion_and_source(equation, conservative_step(equation, flux(equation, left, shifted(left, 1))))

    def _sweby_flux(self, equation: Equation, left: State, right: State) -> State:
        """Sweby's scheme on Godunov's flux. Limiting the corrections, not the jumps, keeps it TVD."""
        (base,) = godunov(equation, left, right)
        per_jump = MESH_RATIO / nonzero(right[0] - left[0])
        rightward, leftward = equation.flux(right)[0] - base, equation.flux(left)[0] - base
        ahead, behind = (1 - per_jump * rightward) * rightward, (1 - per_jump * leftward) * leftward
        return (base + (self.limit(ahead.at(-1), ahead) + self.limit(behind.at(1), behind)) / 2,)

    def _wave_flux(self, equation: Equation, left: State, right: State) -> State:
        """LeVeque's wave limiting: each wave is compared with the projection of its upwind neighbour."""
        waves = equation.waves(left, right)
        amounts = []
        for speed, direction, strength, viscosity in zip(
            waves.speeds,
            waves.directions,
            waves.strengths(difference(right, left)),
            wave_viscosities(equation, left, right, self.entropy_fix),
            strict=True,
        ):
            overlap = dot(direction, shifted(direction, 1))
            upwind = where(speed > 0, (strength * overlap).at(-1), strength.at(1) * overlap)
            limited = self.limit(upwind / dot(direction, direction), strength)
            amounts.append(viscosity * strength - abs(speed) * (1 - MESH_RATIO * abs(speed)) * limited)
        return viscous_flux(equation, left, right, combine(waves, tuple(amounts)))
