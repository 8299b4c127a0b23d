"""Nonlinear laws: Riemann solutions for piecewise constant data, and otherwise characteristics."""

import math
from dataclasses import replace

import numpy as np

from fdlab.exact.riemann import is_piecewise_constant, riemann_solution
from fdlab.exact.solution import Exact, NoExactSolution
from fdlab.exact.steepening import steepening_on_a_torus, steepening_solution
from fdlab.expressions.tree import contains
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.grid import Grid
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.laws.scalar_law import ScalarLaw
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T

_GHOSTS = 4
_WIDENINGS = 3
# How much further than the fastest wave goes.
_REACH = 1.1


def _fastest_speed(problem: Problem) -> float:
    equation = problem.equation
    states = on_arrays(equation.laws[0].conserved, problem.data_values(0.0))
    return float(np.abs(equation.speed_extremes(0, states, {})).max())


def _past_exact_ends(problem: Problem, end_time: float) -> Problem:
    """Beyond an `exact` end the data go on as typed, so it becomes an outflow out of reach of the run."""
    axis, widened = problem.axis, problem
    is_open = [end.follows_exact for end in problem.ends]
    if not any(is_open):
        return problem
    ends = tuple(BoundaryCondition(end.side, "outflow") if end.follows_exact else end for end in problem.ends)
    # What lies further out may be faster.
    for _ in range(_WIDENINGS):
        reach = math.ceil(_REACH * _fastest_speed(widened) * end_time / axis.dx + _GHOSTS)
        left, right = (reach if each else 0 for each in is_open)
        start, stop = axis.start - left * axis.dx, axis.stop + right * axis.dx
        longer = replace(axis, start=start, stop=stop, cells=axis.cells + left + right)
        widened = replace(problem, ends=ends, grid=Grid((longer,)))
    return widened


def nonlinear_solution(problem: Problem, end_time: float) -> Exact:
    equation, law = problem.equation, problem.equation.laws[0]
    speeds = equation.wave_speeds(0, equation.state)
    is_uniform = not any(contains(tree, *POSITIONS, T) for tree in equation.rates)
    is_plain = (
        is_uniform and equation.time_order == 1 and not equation.has_higher_order_terms and not equation.has_source
    )
    if is_plain and equation.dimensions == 2 and not equation.is_system:
        return steepening_on_a_torus(problem, (*speeds, *equation.wave_speeds(1, equation.state)))
    if is_plain and equation.dimensions == 1 and (isinstance(law, Fluid) or not equation.is_system):
        problem = _past_exact_ends(problem, end_time)
        if isinstance(law, ScalarLaw | Fluid) and is_piecewise_constant(problem):
            return riemann_solution(problem, law)
        if not equation.is_system:
            return steepening_solution(problem, speeds[0], end_time)
    raise NoExactSolution("fdlab derives none for this equation with these data")
