"""Split a problem into steady parts that meet its ends, and what is left for the modes."""

from collections.abc import Sequence
from dataclasses import dataclass

from fdlab.exact.conditions import Condition, conditions_at
from fdlab.exact.series.family import Family, family_along
from fdlab.exact.series.lift import Lift, forced_lift, left_side, steady_lift
from fdlab.exact.series.sides import SideSeries, is_plain_diffusion, side_series
from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, apply, contains, substitute, walk
from fdlab.problems.data import Data
from fdlab.problems.derivatives import jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, State, T


@dataclass(frozen=True)
class EigenfunctionExpansion:
    """The solution is the lift, the sides' steady states, and a sum of modes."""

    equation: Equation
    families: tuple[Family, ...]
    initial: State
    velocity: State
    lift: Lift
    sides: list[SideSeries]
    end_time: float

    @property
    def steepness(self) -> float:
        """The logarithm of the largest factor that the drift puts on the modes."""
        return sum(abs(family.drift) * family.length for family in self.families)

    @property
    def against_drift(self) -> Node:
        factor = ONE
        for family, x in zip(self.families, POSITIONS, strict=False):
            if family.drift:
                factor = factor * apply("exp", -family.drift * (x - family.upstream))
        return factor


def _forcing(problem: Problem) -> State:
    rates = problem.equation.rates
    if any(contains(rate, T) for rate in rates):
        raise NoExactSolution("fdlab derives none for this equation with a forcing that changes in time")
    if any(node.op == "derivative" and contains(node, *POSITIONS) for node in walk(*rates)):
        raise NoExactSolution("fdlab derives none for a forcing inside a bracket that is differentiated")
    expanded = map(without_brackets, rates)
    return tuple(fold_constants(substitute(rate, {jet.node: ZERO for jet in jets_in(rate)})) for rate in expanded)


def _velocity(problem: Problem) -> State:
    velocity, speed = problem.velocity, problem.equation.speeds[0]
    if velocity is None:
        return (ZERO,) * problem.equation.count
    if isinstance(velocity, Data):
        return velocity.expressions
    if speed is None or problem.grid.dimensions > 1 or problem.initial.has_jump(problem.axis):
        raise NoExactSolution(f"fdlab derives none for these data with a {velocity} velocity")
    signed = -speed if velocity == "rightward" else speed
    return tuple(signed * slope for slope in problem.initial.slope().expressions)


def _lift(problem: Problem, families: Sequence[Family], conditions: list[Condition]) -> tuple[Lift, list[SideSeries]]:
    forcing = _forcing(problem)
    if lift := steady_lift(problem, conditions, forcing):
        return lift, []
    # Where only slopes are given, there may be no steady state.
    gives_a_value = any(not jet.letters for each in conditions for jet in each.weights)
    varies = any(each.value.varies for each in conditions)
    by_sides = is_plain_diffusion(problem.equation) and (gives_a_value or varies)
    if not by_sides and (lift := forced_lift(problem, conditions, forcing)):
        return lift, []
    if not by_sides:
        raise NoExactSolution("fdlab derives none for this equation with these data on its ends")
    lift = steady_lift(problem, [], forcing) or Lift((ZERO,), forcing)
    remaining = [each._replace(value=each.value - left_side(problem, each, lift.values)) for each in conditions]
    return lift, side_series(problem, families, remaining)


def expansion_of(problem: Problem, end_time: float) -> EigenfunctionExpansion:
    conditions = [each for end in problem.ends for each in conditions_at(problem, end)]
    families = tuple(family_along(problem, axis, conditions) for axis in range(problem.grid.dimensions))
    lift, sides = _lift(problem, families, conditions)
    initial, velocity = (
        tuple(substitute(tree, {T: ZERO}) for tree in trees)
        for trees in (problem.initial.expressions, _velocity(problem))
    )
    return EigenfunctionExpansion(problem.equation, families, initial, velocity, lift, sides, end_time)
