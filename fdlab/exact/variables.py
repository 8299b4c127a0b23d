"""Solve in other variables than those that the user gives and gets."""

from collections.abc import Callable
from dataclasses import replace

from fdlab.exact.solution import Exact, NoExactSolution
from fdlab.expressions.algebra import are_identical
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import contains
from fdlab.problems.data import Data
from fdlab.problems.grid import Points
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, State, T


def in_own_variables(problem: Problem, solve: Callable[[Problem], Exact]) -> Exact:
    """`solve` gets the data in the primitive variables of a fluid, and otherwise in the conserved variables."""
    equation, law = problem.equation, problem.equation.laws[0]
    fluids = [replace(each, axis=0) for each in equation.laws if isinstance(each, Fluid)]
    if fluids and fluids != [law] * equation.dimensions:
        raise NoExactSolution("fdlab derives none for this equation with these data")
    if not equation.to_conserved and not fluids:
        return solve(problem)

    def forth(state: State) -> State:
        return law.primitive(equation.conserved(state))

    def back(state: State) -> State:
        return equation.primitive(law.conserved(state))

    def converted(data: Data) -> Data:
        return replace(data, expressions=forth(data.expressions))

    if any(contains(tree, *POSITIONS, T) for tree in equation.to_conserved):
        raise NoExactSolution("fdlab derives none where a bracket with _t holds x, y or t")
    # Where nothing would change, nothing is divided by a density that may vanish.
    if all(map(are_identical, forth(equation.state), equation.state)):
        return solve(problem)
    if equation.time_order > 1 or any(end.slope or end.conditions for end in problem.ends):
        raise NoExactSolution("fdlab derives none for this equation with such ends")
    ends = tuple(replace(end, data=converted(end.data)) if end.data else end for end in problem.ends)
    plain = replace(equation, to_conserved=(), to_primitive=())
    exact = solve(replace(problem, equation=plain, initial=converted(problem.initial), ends=ends))

    def solution(points: Points, t: Array) -> Array:
        return on_arrays(back, exact.function(points, t))

    return replace(exact, function=solution)
