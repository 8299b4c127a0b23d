"""A problem on a rectangle in which nothing varies along one axis is a problem on a line."""

from collections.abc import Callable
from dataclasses import replace

from fdlab.exact.solution import Exact
from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, fold, rebuild, substitute
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet, as_jet, derivative
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid, Points
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, X


def _data_in(problem: Problem, axis: int) -> list[Data]:
    """All that is given, but for the sides across the other axis."""
    given = [problem.initial, problem.velocity, *(end.data for end in problem.ends if end.axis == axis)]
    return [each for each in given if isinstance(each, Data)]


def _stays_zero(problem: Problem, axis: int, variables: list[int]) -> bool:
    """For variables that a mirror turns over, which the others therefore cannot drive."""
    equation = problem.equation
    at_rest = {Jet(k).node: ZERO for k in variables}
    trees = [data.expressions[k] for data in _data_in(problem, axis) for k in variables]
    trees += [substitute(equation.source[k], at_rest) for k in variables]
    has_conditions = any(end.conditions for end in problem.ends if end.axis == axis)
    return not variables or (not has_conditions and all(fold_constants(tree) is ZERO for tree in trees))


def _is_passive(problem: Problem, end: BoundaryCondition) -> bool:
    """Whether a solution that does not vary across this side meets it."""
    equation = problem.equation
    if end.follows_exact or not equation.space_order(end.axis):
        return end.is_transparent or end.reflects
    if end.reflects:
        odd = [each.unknown for each in equation.fields if each.parity(end.axis) == -1]
        return equation.mirror(end.axis) is not None and _stays_zero(problem, 1 - end.axis, odd)
    if end.slope:
        return all(fold_constants(tree) is ZERO for tree in end.slope.expressions)
    # A wave's outflow absorbs, even what runs along it.
    return end.is_outflow and equation.time_order == 1


def _is_along(problem: Problem, axis: int) -> bool:
    trees = [*problem.equation.rates, *(tree for data in _data_in(problem, axis) for tree in data.expressions)]
    trees += [tree for end in problem.ends if end.axis == axis for tree in end.conditions]
    if isinstance(problem.velocity, str) or any(contains(tree, POSITIONS[1 - axis]) for tree in trees):
        return False
    return all(_is_passive(problem, end) for end in problem.ends if end.axis != axis)


def _turned(trees: State, axis: int) -> State:
    """With this axis as x, and no derivative along the other."""

    def differentiated(tree: Node, letters: str) -> Node:
        return ZERO if AXES[1 - axis] in letters else derivative(tree, letters.replace(AXES[axis], "x"))

    def visit(node: Node, args: list[Node]) -> Node:
        if jet := as_jet(node):
            return differentiated(Jet(jet.variable).node, jet.letters)
        if node.op == "derivative":
            return differentiated(args[0], node.value)
        return X if node is POSITIONS[axis] else rebuild(node, args)

    return tuple(fold_constants(fold(tree, visit)) for tree in trees)


def _turned_equation(equation: Equation, axis: int) -> Equation:
    speed = equation.speeds[axis]
    return replace(
        equation,
        transport=(_turned(equation.transport[axis], axis),),
        laws=(equation.laws[axis],),
        higher_order_terms=_turned(equation.higher_order_terms, axis),
        source=_turned(equation.source, axis),
        speeds=(None,) if speed is None else _turned((speed,), axis),
        axes=(0,),
    )


def _turned_data(data: Data, axis: int) -> Data:
    return replace(data, expressions=_turned(data.expressions, axis))


def _turned_end(problem: Problem, end: BoundaryCondition) -> BoundaryCondition:
    equation, axis = problem.equation, end.axis
    in_mirror = end.as_conditions(equation) if end.reflects else None
    if in_mirror is not None and equation.is_system and not isinstance(equation.laws[axis], Fluid):
        # The rectangle's equation decides what a wall turns over; the line's might choose otherwise.
        end = replace(end, kind="condition", conditions=in_mirror)
    data = _turned_data(end.data, axis) if end.data else None
    return replace(end, side=end.side % 2, data=data, conditions=_turned(end.conditions, axis))


def one_axis_solution(problem: Problem, solve: Callable[[Problem], Exact]) -> Exact | None:
    """None if the problem varies along both axes."""
    axis = next((each for each in (0, 1) if _is_along(problem, each)), None)
    if axis is None:
        return None
    line = Problem(
        _turned_equation(problem.equation, axis),
        Grid((problem.grid.axes[axis],)),
        _turned_data(problem.initial, axis),
        tuple(_turned_end(problem, end) for end in problem.ends if end.axis == axis),
        velocity=_turned_data(problem.velocity, axis) if isinstance(problem.velocity, Data) else None,
    )
    exact = solve(line)

    def solution(points: Points, t: Array) -> Array:
        return exact.function((points[axis],), t)

    return replace(exact, function=solution)
