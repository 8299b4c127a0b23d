"""Limiters φ(r), and the flux-limited Lax–Wendroff scheme for any of them."""

from dataclasses import dataclass, replace
from fractions import Fraction

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.notation.reading import read_expression
from fdlab.expressions.parser import Parameters, Vocabulary
from fdlab.expressions.principal_part import principal_part
from fdlab.expressions.tree import ZERO, Node, nonzero, number, substitute, symbol, where
from fdlab.problems.equation import Equation
from fdlab.problems.laws.law import Law
from fdlab.problems.symbols import DT, SPACINGS, State, difference, dot, shifted
from fdlab.schemes.space.flux_form import NumericalFlux
from fdlab.schemes.space.fluxes import viscous_flux, wave_viscosities

RATIO = symbol("r")
_ASIDE = symbol("r - 1")
# A slope this near to a simple fraction is that fraction, rounded.
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Limiter:
    function: Node
    # φ(1) and φ′(1), when φ is to be replaced by its tangent there.
    tangent: tuple[float, float] | None = None

    @classmethod
    def read(cls, text: str, parameters: Parameters | None = None) -> "Limiter":
        function = read_expression(text, Vocabulary(("r",), parameters or {}))
        for ratio in (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0):
            if not abs(evaluate(function, {RATIO: ratio})) < float("inf"):
                raise InputError(f"the limiter is not finite at r = {ratio:g}. Use where(r > 0, ..., 0).")
        return cls(function)

    @property
    def formula(self) -> tuple[Node, Node]:
        return Node("phi", (RATIO,)), self.function

    def linearised(self) -> "Limiter":
        """Smooth data have r near 1. Where φ has a corner there, take the mean of its two slopes."""
        slope = differentiate(self.function, RATIO)
        sides = (principal_part(substitute(slope, {RATIO: 1 + side * _ASIDE}), _ASIDE) for side in (-1, 1))
        mean = sum(float(evaluate(each.as_tree(ZERO))) for each in sides) / 2
        simple = Fraction(mean).limit_denominator(10_000)
        mean = float(simple) if abs(simple - mean) < _ROUND_OFF else mean
        return replace(self, tangent=(float(evaluate(self.function, {RATIO: 1.0})), mean))

    def __call__(self, upwind: Node, local: Node) -> Node:
        """φ(upwind/local)·local."""
        if self.tangent:
            return number(self.tangent[0]) * local + self.tangent[1] * (upwind - local)
        return substitute(self.function, {RATIO: upwind / nonzero(local)}) * nonzero(local)


@dataclass(frozen=True)
class LimitedFlux(NumericalFlux):
    """It reads the faces on either side, so its two states must be neighbours on the grid."""

    limit: Limiter
    entropy_fix: bool = True

    @property
    def limiter(self) -> Node:
        return self.limit.function

    def formulas(self) -> list[tuple[Node, Node]]:
        return [self.limit.formula]

    def linearised(self) -> "LimitedFlux":
        return replace(self, limit=self.limit.linearised())

    def between(self, equation: Equation, axis: int, left: State, right: State) -> State | None:
        law = equation.laws[axis]
        exact = None if equation.is_system else law.riemann_flux(left, right)
        return self._sweby(law, axis, left, right, exact[0]) if exact else self._by_waves(law, axis, left, right)

    def _sweby(self, law: Law, axis: int, left: State, right: State, base: Node) -> State:
        """Sweby's scheme on Godunov's flux. Limiting the corrections, not the jumps, keeps it TVD."""
        per_jump = DT / SPACINGS[axis] / nonzero(right[0] - left[0])
        rightward, leftward = law.flux(right)[0] - base, law.flux(left)[0] - base
        ahead, behind = (1 - per_jump * rightward) * rightward, (1 - per_jump * leftward) * leftward
        return (base + (self.limit(ahead.along(axis, -1), ahead) + self.limit(behind.along(axis, 1), behind)) / 2,)

    def _by_waves(self, law: Law, axis: int, left: State, right: State) -> State | None:
        """LeVeque's wave limiting: each wave is compared with the projection of its upwind neighbour."""
        waves, amounts = law.waves(left, right), []
        if waves is None:
            return None
        for speed, direction, strength, viscosity in zip(
            waves.speeds,
            waves.directions,
            waves.strengths(difference(right, left)),
            wave_viscosities(law, waves, left, right, self.entropy_fix),
            strict=True,
        ):
            overlap = dot(direction, shifted(direction, axis, 1))
            upwind = where(speed > 0, (strength * overlap).along(axis, -1), strength.along(axis, 1) * overlap)
            limited = self.limit(upwind / dot(direction, direction), strength)
            amounts.append(viscosity * strength - abs(speed) * (1 - DT / SPACINGS[axis] * abs(speed)) * limited)
        return viscous_flux(law, left, right, waves.combine(tuple(amounts)))
