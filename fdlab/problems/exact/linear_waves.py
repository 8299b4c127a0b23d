"""Linear systems: each wave is a translation, followed back through walls and inflows."""

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.boundaries import INWARD
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem


def linear_system_solution(problem: Problem, equation: LinearSystem) -> Exact:
    grid = problem.grid
    speeds, directions = equation.eigensystem
    strengths = np.linalg.inv(directions)

    def state_at(foot: Array, speed: float) -> Array:
        """The state that a wave of this speed set out with."""
        state = np.empty((len(speeds), foot.size))
        going, signs = np.arange(foot.size), np.ones((len(speeds), 1))
        # A wave that moves to the right came in through the left end.
        side = int(speed < 0)
        while going.size:
            foot, edge = grid.settle(foot), grid.ends[side]
            end = problem.ends[side] if problem.ends else None
            beyond = (INWARD[side] * (edge - foot) > 0) & (end is not None and end.kind != "exact")
            state[:, going[~beyond]] = signs * problem.initial(foot[~beyond])
            going, foot = going[beyond], foot[beyond]
            if end is None or end.kind != "wall":
                data = end.data if end and end.data else problem.initial
                state[:, going] = signs * data(edge, np.abs((foot - edge) / speed))
                break
            foot, side, signs = 2 * edge - foot, 1 - side, signs * np.array(equation.mirror_signs)[:, None]
        return state

    def solution(x: Array, t: Array) -> Array:
        waves = [row @ state_at(x - speed * t, speed) for speed, row in zip(speeds, strengths, strict=True)]
        return directions @ np.array(waves)

    return Exact("characteristics", solution)
