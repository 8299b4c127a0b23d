"""Linear systems: each wave is a translation, followed back through walls and inflows."""

from typing import NamedTuple

import numpy as np

from fdlab.exact.conditions import conditions_at, reflection_signs
from fdlab.exact.solution import Exact, pointwise, unsupported_end
from fdlab.expressions.evaluate import Array
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem


class _Reflection(NamedTuple):
    """Beyond an end, the state is `shift` plus `signs` times that at the mirror point. Both are columns."""

    signs: Array
    shift: Array


def _reflection(problem: Problem, end: BoundaryCondition) -> _Reflection:
    """At a wall, or where conditions such as p = 1 hold the variables that a mirror would turn over."""
    shift = np.zeros((problem.equation.count, 1))
    if end.reflects:
        mirror = problem.equation.mirror(0)
        signs = mirror.signs if mirror else None
    else:
        conditions = conditions_at(problem, end)
        signs = reflection_signs(problem.equation, 0, conditions)
        for condition in conditions:
            for jet, weight in condition.weights.items():
                shift[jet.variable] = 2 * condition.value.value / weight
    if signs is None:
        raise unsupported_end(end)
    return _Reflection(np.array(signs)[:, None], shift)


def linear_system_solution(problem: Problem, law: LinearSystem) -> Exact:
    axis = problem.axis
    reflecting = (end for end in problem.ends if not (end.is_dirichlet or end.is_outflow))
    reflections = {end.side: _reflection(problem, end) for end in reflecting}
    speeds, directions = law.eigensystem
    strengths = np.linalg.inv(directions)

    def state_at(foot: Array, speed: float) -> Array:
        """The state that a wave of this speed set out with."""
        state = np.empty((len(speeds), foot.size))
        going = np.arange(foot.size)
        signs, shift = np.ones((len(speeds), 1)), np.zeros((len(speeds), 1))
        # A wave that moves to the right came in through the left end.
        side = int(speed < 0)
        while going.size:
            foot, edge = axis.settle(foot), axis.ends[side]
            end = problem.end(side)
            beyond = (INWARD[side] * (edge - foot) > 0) & (end is not None and not end.follows_exact)
            state[:, going[~beyond]] = shift + signs * problem.initial(foot[~beyond])
            going, foot = going[beyond], foot[beyond]
            if side not in reflections:
                data = end.data if end and end.data else problem.initial
                state[:, going] = shift + signs * data(edge, np.abs((foot - edge) / speed))
                break
            shift = shift + signs * reflections[side].shift
            signs = signs * reflections[side].signs
            foot, side = 2 * edge - foot, 1 - side
        return state

    def solution(x: Array, t: Array) -> Array:
        waves = [row @ state_at(x - speed * t, speed) for speed, row in zip(speeds, strengths, strict=True)]
        return directions @ np.array(waves)

    return Exact("characteristics", pointwise(solution))
