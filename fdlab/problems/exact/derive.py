"""Pick the exact solution that fits a problem."""

import math
from dataclasses import replace

from fdlab.expressions.tree import ZERO
from fdlab.problems.boundaries import End
from fdlab.problems.exact.dalembert import dalembert_solution
from fdlab.problems.exact.fourier import fourier_solution
from fdlab.problems.exact.linear_waves import linear_system_solution
from fdlab.problems.exact.riemann import is_piecewise_constant, riemann_solution
from fdlab.problems.exact.solution import Exact, NoExactSolution
from fdlab.problems.exact.steepening import steepening_solution
from fdlab.problems.exact.transport import transport_solution
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.conservation import Conservation
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem

_GHOSTS = 4


def _past_exact_ends(problem: Problem, end_time: float) -> Problem:
    """Beyond an `exact` end the data go on as typed, so it becomes an outflow out of reach of the run."""
    grid, widened = problem.grid, problem
    is_open = [end.kind == "exact" for end in problem.ends]
    ends = tuple(End("outflow") if end.kind == "exact" else end for end in problem.ends)
    # What lies further out may be faster.
    for _ in range(3 * any(is_open)):
        speed = widened.fastest_speed(widened.data_values(0.0))
        left, right = (math.ceil(1.1 * speed * end_time / grid.dx + _GHOSTS) * each for each in is_open)
        start, stop = grid.start - left * grid.dx, grid.stop + right * grid.dx
        widened = replace(
            problem, ends=ends, grid=replace(grid, start=start, stop=stop, cells=grid.cells + left + right)
        )
    return widened


def exact_solution(problem: Problem, end_time: float) -> Exact:
    """The user's exact solution, or a derived one. Raises NoExactSolution if there is neither."""
    if problem.exact:
        return Exact("given", problem.exact)
    match equation := problem.equation:
        case Advection():
            return (fourier_solution if equation.diffusion else transport_solution)(problem, equation, end_time)
        case Wave():
            return dalembert_solution(problem, end_time)
        case LinearSystem():
            return linear_system_solution(problem, equation)
        case Conservation() | Fluid() if not equation.diffusion and equation.source is ZERO:
            problem = _past_exact_ends(problem, end_time)
            if is_piecewise_constant(problem):
                return riemann_solution(problem, equation)
            if isinstance(equation, Conservation):
                return steepening_solution(problem, equation, end_time)
    raise NoExactSolution("fdlab derives none for this equation with these data")
