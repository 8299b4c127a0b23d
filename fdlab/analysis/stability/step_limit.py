"""Von Neumann's condition for a real problem, frozen at its extreme speeds and states."""

import math
from dataclasses import replace
from decimal import Decimal
from functools import cached_property, lru_cache

import numpy as np

from fdlab.analysis.stability.frozen import VANISHING, Point, freeze
from fdlab.analysis.stability.ranges import Range, find_ranges
from fdlab.analysis.stability.von_neumann import Judgement, growth, judge
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.precise import as_decimal, precision
from fdlab.expressions.tree import ZERO, Node, contains, symbol
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.laws.conservation import Conservation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.scheme import Scheme

# A damping source that the step cannot resolve counts once it has amplified errors this much.
_HARMFUL_GROWTH = 100.0


def _over_the_run(tree: Node, problem: Problem, end_time: float) -> Array:
    """The finite values of an expression in u, x and t, over the range of the data, the domain and the run; and 0."""
    values = problem.data_values(end_time)[0]
    given = {
        U: np.linspace(values.min(), values.max(), 9)[:, None, None],
        X: problem.grid.probe(65 if contains(tree, X) else 1)[:, None],
        T: np.linspace(0, end_time, 257 if contains(tree, T) else 1),
    }
    found = evaluate_on(tree, given)
    return np.append(found[np.isfinite(found)], 0.0)


def source_slopes(problem: Problem, end_time: float) -> Array:
    return _over_the_run(differentiate(problem.equation.source, U), problem, end_time)


def step_for_source(problem: Problem, end_time: float, distance: float) -> float:
    """A ceiling on steps that follow the state, which a slow state would otherwise let grow without bound.

    Within one step the source may neither speed a wave up enough to carry it a further `distance`,
    nor change u by more than half.
    """
    equation = problem.equation
    if not isinstance(equation, Conservation):
        return math.inf
    acceleration = np.abs(_over_the_run(differentiate(equation.slope, U) * equation.source, problem, end_time)).max()
    rate = max(math.sqrt(acceleration / distance), 2 * float(np.abs(source_slopes(problem, end_time)).max()))
    return 1 / rate if rate else math.inf


class StepLimit:
    def __init__(self, problem: Problem, scheme: Scheme, end_time: float) -> None:
        self.equation, self.dx, self.end_time = problem.equation, problem.grid.dx, end_time
        self.middle = as_decimal(problem.grid.start + 0.37 * problem.grid.length)
        self.frozen = freeze(scheme, self._model(scheme))
        self.states = self._states(problem)
        self.speed = max(abs(speed) for speed, _ in self.states)
        self.damping = float(source_slopes(problem, end_time).min())
        if self.damping:
            self.damped = freeze(
                scheme, Advection(diffusion=float(self.equation.diffusion > 0), source=symbol("s") * U)
            )

    def _model(self, scheme: Scheme) -> Equation:
        equation = self.equation
        if isinstance(equation, Conservation) and isinstance(scheme, FormulaScheme):
            # A typed formula may use u itself as the speed, so it needs the real flux.
            return replace(equation, source=ZERO)
        return Wave() if isinstance(equation, Wave) else Advection(diffusion=float(equation.diffusion > 0))

    def _states(self, problem: Problem) -> set[tuple[float, float]]:
        """Pairs of a speed and a value of u."""
        equation, values = self.equation, problem.data_values(self.end_time)
        if isinstance(equation, Conservation):
            u = np.clip([values.min(), values.max(), *equation.inflections], values.min(), values.max())
            speeds = evaluate_on(equation.slope, {U: u})
            return {(float(speeds[index]), float(u[index])) for index in (speeds.argmin(), speeds.argmax())}
        x = problem.grid.points() if equation.speed_varies else np.zeros(1)
        return {(speed, 1.0) for speed in equation.speed_extremes(x, values)}

    def _points(self, dt: Decimal) -> list[Point]:
        # As dx → 0 with the CFL and diffusion numbers kept, a source typed into the formula drops out.
        scale = Decimal(1) if self.equation.source is ZERO else VANISHING
        dx, diffusion = as_decimal(self.dx) * scale, as_decimal(self.equation.diffusion) * scale
        moving = [(speed, u) for speed, u in self.states if abs(speed) > 1e-9 * self.speed] or list(self.states)
        return [Point(as_decimal(speed), diffusion, dt * scale, dx, as_decimal(u), self.middle) for speed, u in moving]

    def _judge(self, dt: Decimal) -> Judgement:
        with precision():
            points = self._points(dt)
            # A scheme with no linearisation cannot be judged, and so is not accused.
            verdicts = [judge(self.frozen, point) or Judgement(True) for point in points]
            in_disc = all(verdict.roots_in_disc for verdict in verdicts)
            if in_disc and self.damping:
                slope = as_decimal(self.damping) / VANISHING
                largest = max(growth(self.damped.float_weights(replace(point, s=slope))) for point in points)
                in_disc = not largest > _HARMFUL_GROWTH ** min(float(dt) / self.end_time, 0.05)
        return Judgement(in_disc, min(verdict.root_gap for verdict in verdicts))

    def is_stable(self, dt: float) -> bool:
        """A step within round-off of the limit counts as on it."""
        verdict = self._judge(as_decimal(dt * (1 - 1e-10)))
        if not verdict.roots_in_disc:
            verdict = self._judge(as_decimal(dt))
        return verdict.roots_in_disc and verdict.root_gap > 1e-8

    @cached_property
    def stable_steps(self) -> Range | None:
        """The first range of stable steps."""
        rate = max(self.speed / self.dx, self.equation.diffusion / self.dx**2) or 1 / self.end_time
        with precision():
            unit = 1 / as_decimal(rate)
            ranges = find_ranges(lambda multiple: self._judge(multiple * unit), self.frozen.smallest_number)
            first = next((each for each in ranges if each.low < each.high), None)
        return first and first._replace(low=first.low / rate, high=first.high / rate)

    def largest_step(self) -> float:
        """0 if no step is stable, and infinite if all long ones are."""
        return self.stable_steps.high if self.stable_steps else 0.0

    def describe_limit(self) -> str:
        steps = self.stable_steps
        if not steps:
            return "no step size is stable"
        text = f"it is stable for {steps.describe('dt')}"
        if self.speed and steps.high < math.inf:
            text += f", that is up to CFL {steps.high * self.speed / self.dx:.6g}"
        return text


@lru_cache(maxsize=256)
def step_limit(problem: Problem, scheme: Scheme, end_time: float) -> StepLimit:
    """Shared, because the search for the limit serves the warning, the step and the figures alike."""
    return StepLimit(problem, scheme, end_time)
