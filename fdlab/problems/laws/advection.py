"""Linear transport, with diffusion and a source, and the wave equation."""

from dataclasses import dataclass

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ONE, ZERO, Node, contains
from fdlab.problems.laws.base import Equation, State
from fdlab.problems.symbols import SPEED, X


def right_hand_side(equation: Equation) -> str:
    terms = ["b*u_xx"] * bool(equation.diffusion) + ["S"] * (equation.source is not ZERO)
    return " + ".join(terms) or "0"


@dataclass(frozen=True)
class LinearScalar(Equation):
    """An equation whose speed is a number, or an expression in x."""

    speed: Node = ONE
    has_linear_flux = True

    @property
    def speed_varies(self) -> bool:
        return contains(self.speed, X)

    def flux(self, state: State) -> State:
        return (SPEED * state[0],)

    def speeds(self, state: State) -> State:
        return (SPEED,)

    def transport_speed(self, x: Array) -> Array:
        return evaluate_on(self.speed, {X: x})

    def speed_extremes(self, x: Array, primitive: Array) -> tuple[float, float]:
        speeds = self.transport_speed(x)
        return float(speeds.min()), float(speeds.max())


@dataclass(frozen=True)
class Advection(LinearScalar):
    """u_t + speed u_x = diffusion u_xx + source. With a varying speed this is not a conservation law."""

    diffusion: float = 0.0
    source: Node = ZERO

    def describe(self) -> str:
        return f"u_t{'' if self.speed is ZERO else ' + a*u_x'} = {right_hand_side(self)}"


@dataclass(frozen=True)
class Wave(LinearScalar):
    """u_tt = speed² u_xx."""

    time_derivatives = 2

    def describe(self) -> str:
        return "u_tt = a^2*u_xx"
