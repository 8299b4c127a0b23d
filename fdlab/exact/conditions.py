"""Ends as linear conditions, and the mirror images that such conditions stand for."""

from typing import NamedTuple

from fdlab.exact.solution import NoExactSolution, unsupported_end
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, substitute
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.derivatives import Jet, as_jet, jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, T


class Condition(NamedTuple):
    """On a side, the weighted sum of these derivatives across it has this value."""

    side: int
    weights: dict[Jet, float]
    # In the position along the side.
    value: Node


def conditions_at(problem: Problem, end: BoundaryCondition) -> list[Condition]:
    """Refuses all but steady linear conditions, as many as the equation needs."""
    equation, conditions = problem.equation, []
    residuals = end.as_conditions(equation)
    if residuals is None:
        raise unsupported_end(end)
    for residual in map(without_brackets, residuals):
        residual = fold_constants(substitute(residual, {POSITIONS[end.axis]: problem.edge(end.side)}))
        if contains(residual, T):
            raise NoExactSolution(f"fdlab derives none for this equation when {end.key} changes in time")
        slopes = {jet: fold_constants(differentiate(residual, jet.node)) for jet in jets_in(residual)}
        is_across = all(set(jet.letters) <= {AXES[end.axis]} for jet in slopes)
        is_plain = is_across and all(slope.op == "number" for slope in slopes.values())
        if not is_plain or not is_linear(residual, lambda leaf: as_jet(leaf) is not None):
            raise unsupported_end(end)
        weights = {jet: float(slope.value) for jet, slope in slopes.items() if slope is not ZERO}
        value = fold_constants(-substitute(residual, {jet.node: ZERO for jet in slopes}))
        conditions.append(Condition(end.side, weights, value))
    orders = [equation.space_order(end.axis, k) for k in range(equation.count)]
    distinct = {frozenset(each.weights) for each in conditions if each.weights}
    too_high = any(jet.space_order >= orders[jet.variable] for jets in distinct for jet in jets)
    if too_high or len(distinct) < max(sum(orders) // 2, len(conditions)):
        raise unsupported_end(end)
    return conditions


def reflection_signs(equation: Equation, axis: int, conditions: list[Condition]) -> tuple[int, ...] | None:
    """Whether each variable is even or odd about an end, if the equation keeps that and the conditions say no more."""
    if any(len(each.weights) != 1 for each in conditions):
        return None
    given = [(jet.variable, 1 if jet.space_order % 2 else -1) for each in conditions for jet in each.weights]
    couplings = [
        (row, jet.variable, -1 if jet.letters.count(AXES[axis]) % 2 else 1)
        for row, slopes in enumerate(equation.jacobian)
        for jet in slopes
    ]
    couplings += [(column, row, turn) for row, column, turn in couplings]
    signs = dict(given)
    while len(signs) < equation.count:
        reached = {k: signs[known] * turn for known, k, turn in couplings if known in signs and k not in signs}
        signs |= reached or {min(set(range(equation.count)) - set(signs)): 1}
    is_kept = all(signs[row] == signs[column] * turn for row, column, turn in couplings)
    if is_kept and all(signs[k] == sign for k, sign in given):
        return tuple(signs[k] for k in range(equation.count))
    return None
