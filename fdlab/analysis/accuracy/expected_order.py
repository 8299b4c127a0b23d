"""What order a simulation should show, and whether its scheme solves its equation at all."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from fdlab.analysis.accuracy.truncation import Setting, order_of
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import evaluate_on
from fdlab.expressions.tree import ONE, ZERO, Node, number
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.laws.conservation import Conservation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.limiters import RATIO, LimitedScheme
from fdlab.schemes.scheme import Scheme

# Away from the simple fractions at which errors happen to cancel.
_ORDINARY = 0.7390851332
_TERMS = ("speed", "diffusion", "source")


def _without(equation: Equation, terms: tuple[str, ...]) -> Equation:
    assert isinstance(equation, Advection | Conservation)
    diffusion = 0.0 if "diffusion" in terms else equation.diffusion
    source = ZERO if "source" in terms else equation.source
    if "speed" in terms:
        return Advection(ZERO, diffusion, source)
    return replace(equation, diffusion=diffusion, source=source)


class Accuracy:
    """A system is judged by the scheme's order on linear advection."""

    def __init__(self, problem: Problem, scheme: Scheme, dt: float, end_time: float) -> None:
        self.scheme, self.grid, self.dt = scheme, problem.grid, dt
        values = problem.data_values(end_time)
        self.speed = problem.fastest_speed(values)
        self.equation = Advection(number(self.speed)) if problem.equation.is_system else problem.equation
        spread = float(np.ptp(values[0])) or float(np.abs(values[0]).max()) or 1.0
        u, t = float(values[0].min() + _ORDINARY * np.ptp(values[0])), _ORDINARY * end_time
        self.settings = [Setting(1.0, 1.0, self.grid.length, x, t, u or spread / 3, spread) for x in self._places(u, t)]

    def _places(self, u: float, t: float) -> set[float]:
        """Points where the speed changes and the source acts, since a scheme's faults may show only there."""
        x = self.grid.start + self.grid.length * (np.arange(97) + _ORDINARY) / 97

        def strongest(tree: Node) -> float:
            return float(x[np.nan_to_num(np.abs(evaluate_on(tree, {X: x, T: t, U: u}))).argmax()])

        places = {strongest(self.equation.source)}
        if isinstance(self.equation, Advection) and self.equation.speed_varies:
            places.add(strongest(self.equation.speed * differentiate(self.equation.speed, X)))
        return places

    def order(self, exponent: float, equation: Equation | None = None, shrink: float = 1.0) -> float:
        """The order when dt shrinks as dx^exponent."""
        step = shrink * self.dt / self.grid.dx**exponent
        settings = [replace(setting, step=step, exponent=exponent) for setting in self.settings]
        orders = [order_of(self.scheme, equation or self.equation, setting) for setting in settings]
        order = math.nan if any(map(math.isnan, orders)) else min(orders)
        # The test sees a limiter's tangent. The limiter itself clips every extremum, whatever that gains.
        clips = isinstance(self.scheme, LimitedScheme) and not is_linear(
            self.scheme.limiter, lambda leaf: leaf is RATIO
        )
        return 2 if clips and 2 < order < math.inf else order

    @property
    def is_plain(self) -> bool:
        return self.equation == self._plain(self.equation.diffusion)

    def _plain(self, diffusion: float) -> Equation:
        """The nearest equation with constant coefficients."""
        equation = self.equation
        if isinstance(equation, Wave):
            return equation
        if isinstance(equation, Advection) and not equation.speed_varies:
            return Advection(equation.speed, diffusion)
        return Advection(number(self.speed), diffusion)

    def expected_order(self, exponent: float) -> float:
        order = self.order(exponent)
        if order < math.inf or self.is_plain:
            return order
        # The test could not see further, so the order is that with constant coefficients.
        plain = self.order(exponent, self._plain(self.equation.diffusion), _ORDINARY)
        return plain if plain > 0 else math.nan

    def design_order(self) -> float:
        """The order on plain advection, at a fixed and ordinary CFL number."""
        equation = self._plain(0.0) if self.speed else Advection(ONE)
        return self.order(1.0, equation, _ORDINARY)

    def is_consistent(self, equation: Equation | None = None) -> bool:
        """Whether it converges for some way of refining. An unknown order is given the benefit of the doubt."""
        exponents = (1.0, 2.0) if (equation or self.equation).diffusion else (1.0,)
        return any(self.order(exponent, equation) != 0 for exponent in exponents)

    def lacking_terms(self) -> tuple[str, ...]:
        """Terms that the formula never mentions, and without which it would be right."""
        scheme, equation = self.scheme, self.equation
        if not isinstance(scheme, FormulaScheme) or isinstance(equation, Wave):
            return ()
        present = (bool(self.speed), bool(equation.diffusion), equation.source is not ZERO)
        unmentioned = [term for term, there in zip(_TERMS, present, strict=True) if there and not scheme.mentions(term)]
        for count in range(len(unmentioned), 0, -1):
            for terms in combinations(unmentioned, count):
                if self.is_consistent(_without(equation, terms)):
                    return terms
        return ()
