"""The method of lines: a difference in space, and a Runge–Kutta method in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fdlab.expressions.tree import Node, number, total, where
from fdlab.problems.laws.advection import LinearScalar
from fdlab.problems.laws.base import Equation, State, dot, shifted
from fdlab.problems.symbols import DIFFUSION, DT, DX, FASTEST, SPEED, T
from fdlab.schemes.fluxes import combine
from fdlab.schemes.scheme import Scheme, net_outflow, source_term, unknowns, with_speed
from fdlab.schemes.tableaux import Tableau

_WENO_EPSILON = 1e-6


class Face(NamedTuple):
    """Weights that give a value at j + 1/2 from the points around it, leaning to the left if odd in number."""

    weights: tuple[int, ...]
    divisor: int

    @property
    def offsets(self) -> range:
        first = -((len(self.weights) - 1) // 2)
        return range(first, first + len(self.weights))

    def of(self, values: Sequence[Node]) -> Node:
        return dot([number(weight) for weight in self.weights], values) / self.divisor


SPACES = {
    "upwind1": Face((1,), 1),
    "central2": Face((1, 1), 2),
    "upwind3": Face((-1, 5, 2), 6),
    "central4": Face((-1, 7, 7, -1), 12),
    "upwind5": Face((2, -13, 47, 27, -3), 60),
    "central6": Face((1, -8, 37, 37, -8, 1), 60),
}
# dx·u_x at j + 1/2, to orders 2, 4 and 6.
_GRADIENTS = (Face((-1, 1), 1), Face((1, -15, 15, -1), 12), Face((-2, 25, -245, 245, -25, 2), 180))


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
class LinesScheme(Scheme):
    face: Face
    # None stands for SciPy's adaptive integrator.
    tableau: Tableau | None
    weno: bool = False
    tolerance: float = 1e-8

    def linearised(self) -> "LinesScheme":
        return replace(self, weno=False)

    def _from_side(self, values: Sequence[Node]) -> Node:
        return weno5(values) if self.weno else self.face.of(values)

    def _flux(self, equation: Equation, state: State) -> State:
        flux, offsets = equation.flux(state), self.face.offsets
        mirrored = [1 - offset for offset in offsets]
        if len(offsets) % 2 == 0:
            return tuple(self.face.of([each.at(k) for k in offsets]) for each in flux)
        if isinstance(equation, LinearScalar):
            sides = (self._from_side([flux[0].at(k) for k in side]) for side in (offsets, mirrored))
            return (where(SPEED >= 0, *sides),)
        # Lax–Friedrichs splitting, wave by wave.
        waves = equation.waves(state, shifted(state, 1))
        amounts = [number(0)] * len(state)
        for sign, side in ((1, offsets), (-1, mirrored)):
            half = tuple((f + sign * FASTEST * q) / 2 for f, q in zip(flux, state, strict=True))
            strengths = zip(*(waves.strengths(shifted(half, k)) for k in side), strict=True)
            amounts = [amount + self._from_side(wave) for amount, wave in zip(amounts, strengths, strict=True)]
        return combine(waves, tuple(amounts))

    def rates(self, equation: Equation, state: State, time: Node = T) -> State:
        """dq/dt at point j."""
        flux = self._flux(equation, state)
        if equation.diffusion:
            gradient = _GRADIENTS[(len(self.face.weights) - 1) // 2]
            flux = (flux[0] - DIFFUSION / DX * gradient.of([state[0].at(k) for k in gradient.offsets]),)
        rates = tuple(source_term(equation, state[0], t=time) - outflow / DX for outflow in net_outflow(flux))
        if isinstance(equation, LinearScalar) and equation.speed_varies:
            # Now, because a later stage reads this one at other points.
            return (with_speed(equation, rates[0]),)
        return rates

    def residuals(self, equation: Equation) -> State:
        assert self.tableau, "the adaptive integrator has no fixed step to write down"
        old, rates = unknowns(equation), list[State]()

        def advanced(weights: Sequence[float]) -> State:
            return tuple(
                value + DT * total(weight * rate[index] for weight, rate in zip(weights, rates, strict=True))
                for index, value in enumerate(old)
            )

        for row in self.tableau.a:
            rates.append(self.rates(equation, advanced(row), T + total(map(number, row)) * DT))
        return tuple(new - value for new, value in zip(unknowns(equation, 1), advanced(self.tableau.b), strict=True))


def has_fixed_step(scheme: Scheme) -> bool:
    return not isinstance(scheme, LinesScheme) or scheme.tableau is not None
