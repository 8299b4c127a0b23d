"""Linear systems: each wave is a translation, followed back through walls and inflows."""

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.boundaries import INWARD
from fdlab.problems.exact.solution import Exact, NoExactSolution, pointwise, require_ends
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem


def linear_system_solution(problem: Problem, law: LinearSystem) -> Exact:
    require_ends(problem, ("dirichlet", "exact", "outflow", "wall"), "a linear system")
    axis, mirror = problem.axis, problem.mirror(0)
    if mirror is None and any(end.kind == "wall" for end in problem.ends):
        raise NoExactSolution("the system has no mirror image, which a wall needs")
    mirror_signs = np.array(mirror.signs if mirror else (1,))[:, None]
    speeds, directions = law.eigensystem
    strengths = np.linalg.inv(directions)

    def state_at(foot: Array, speed: float) -> Array:
        """The state that a wave of this speed set out with."""
        state = np.empty((len(speeds), foot.size))
        going, signs = np.arange(foot.size), np.ones((len(speeds), 1))
        # A wave that moves to the right came in through the left end.
        side = int(speed < 0)
        while going.size:
            foot, edge = axis.settle(foot), axis.ends[side]
            end = problem.ends[side] if problem.ends else None
            beyond = (INWARD[side] * (edge - foot) > 0) & (end is not None and end.kind != "exact")
            state[:, going[~beyond]] = signs * problem.initial(foot[~beyond])
            going, foot = going[beyond], foot[beyond]
            if end is None or end.kind != "wall":
                data = end.data if end and end.data else problem.initial
                state[:, going] = signs * data(edge, np.abs((foot - edge) / speed))
                break
            foot, side, signs = 2 * edge - foot, 1 - side, signs * mirror_signs
        return state

    def solution(x: Array, t: Array) -> Array:
        waves = [row @ state_at(x - speed * t, speed) for speed, row in zip(speeds, strengths, strict=True)]
        return directions @ np.array(waves)

    return Exact("characteristics", pointwise(solution))
