"""Which modes an equation and its ends allow along an axis."""

from typing import NamedTuple

from fdlab.exact.conditions import Condition, reflection_signs
from fdlab.exact.series.modes import FourierModes, Modes
from fdlab.exact.series.sturm_liouville import EVEN, ODD, Cosines, Robin
from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import ZERO
from fdlab.problems.boundary import INWARD
from fdlab.problems.derivatives import Jet
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES


class Family(NamedTuple):
    start: float
    stop: float
    # For each variable; empty on a periodic axis.
    ends: tuple[tuple[Robin, Robin], ...] = ()
    # The modes carry the factor exp(drift × (x − upstream)), which takes advection out of the equation.
    drift: float = 0.0
    has_both_signs: bool = False

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    def upstream(self) -> float:
        return self.start if self.drift > 0 else self.stop

    def modes(self, variable: int, count: int) -> Modes:
        if not self.ends:
            return FourierModes(self.start, self.stop, count, self.has_both_signs)
        is_padded = self.ends[variable] == (ODD, ODD) and (EVEN, EVEN) in self.ends
        return Cosines(self.start, self.stop, count, self.ends[variable], is_padded)

    def turn(self, variable: int) -> complex:
        """A sine is the real part of this times a wave, so that derivatives can pass between sines and cosines."""
        return -1j if self.ends and self.ends[variable][0] == ODD else 1


def coefficient(equation: Equation, letters: str) -> float:
    """Of a derivative of the unknown, in a scalar equation."""
    return float(evaluate(equation.jacobian[0].get(Jet(0, letters), ZERO)))


def robin_of(condition: Condition, drift: float = 0.0) -> Robin:
    weights = {jet.space_order: weight for jet, weight in condition.weights.items()}
    slope = weights.get(1, 0.0)
    return Robin.of(weights.get(0, 0.0) + drift * slope, -INWARD[condition.side] * slope)


def _by_reflection(equation: Equation, axis: int, sides: list[list[Condition]]) -> list[tuple[Robin, Robin]] | None:
    near, far = (reflection_signs(equation, axis, each) for each in sides)
    if near is None or far is None or len({p * q for p, q in zip(near, far, strict=True)}) > 1:
        return None
    return [(EVEN if p > 0 else ODD, EVEN if q > 0 else ODD) for p, q in zip(near, far, strict=True)]


def _shared_robin(conditions: list[Condition], count: int, drift: float) -> Robin | None:
    """If each variable has the same condition, on itself alone."""
    subjects = sorted(variable for each in conditions for variable in {jet.variable for jet in each.weights})
    robins = {robin_of(each, drift) for each in conditions}
    return robins.pop() if subjects == list(range(count)) and len(conditions) == count and len(robins) == 1 else None


def family_along(problem: Problem, axis: int, conditions: list[Condition]) -> Family:
    equation, letter, line = problem.equation, AXES[axis], problem.grid.axes[axis]
    if line.periodic:
        return Family(*line.ends, has_both_signs=axis > 0 and problem.axis.periodic)
    sides = [[each for each in conditions if each.side == 2 * axis + far] for far in (0, 1)]
    if ends := _by_reflection(equation, axis, sides):
        return Family(*line.ends, tuple(ends))
    across = {jet.letters for slopes in equation.jacobian for jet in slopes if letter in jet.letters}
    drifts = not equation.is_system and across == {letter, 2 * letter}
    if drifts or all(letters.count(letter) == 2 for letters in across):
        drift = -coefficient(equation, letter) / (2 * coefficient(equation, 2 * letter)) if drifts else 0.0
        near, far = (_shared_robin(each, equation.count, drift) for each in sides)
        if near and far:
            return Family(*line.ends, ((near, far),) * equation.count, drift)
    raise NoExactSolution("no series of sines and cosines that fdlab knows fits this equation with these ends")
