"""Sides at which a diffusion equation takes no data: where its diffusion vanishes, or its drift is infinite.

For u_t = b·u_xx + a·u_x at the distance r from a side, no bounded solution feels a value there if r·a/b tends to 1 or
more, with a counted outwards. That is Feller's test, and Fichera's where b vanishes like r.
"""

import math

import numpy as np

from fdlab.expressions.evaluate import evaluate_on, fold_constants
from fdlab.expressions.poles import DISTANCE
from fdlab.expressions.principal_part import principal_part
from fdlab.expressions.tree import ONE, ZERO, Node, substitute
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.derivatives import Jet, jets_in
from fdlab.problems.problem import Problem
from fdlab.problems.radial import approach, has_limit
from fdlab.problems.symbols import AXES, POSITIONS, T

_ROUND_OFF = 1e-9
_TIMES = 17


def _breaks_own_equation(problem: Problem, end: BoundaryCondition, given: dict[Node, np.ndarray]) -> bool:
    """Whether the data differ from the solution of what is left of the equation, which has no derivative in space."""
    assert end.value
    equation, (value,) = problem.equation, end.value.expressions
    if equation.dimensions > 1 or equation.to_conserved:
        return False
    rate = evaluate_on(substitute(equation.uniform_rates[0], {Jet(0).node: value}), given)
    change = evaluate_on(end.value.slope(T).expressions[0], given)
    first, start = evaluate_on(value, given).flat[0], problem.initial.at([problem.edge(end.side)]).flat[0]
    jumps = abs(first - start) > _ROUND_OFF * np.abs(problem.data_values(0.0)).max(initial=0)
    return bool(jumps or np.any(np.abs(change - rate) > _ROUND_OFF * np.abs(rate).max()))


def is_surplus(problem: Problem, end: BoundaryCondition, end_time: float) -> bool:
    """Whether a side forces a value or a slope that the solution need not take. For one diffusing unknown."""
    equation, way = problem.equation, approach(problem, end.side)
    if equation.is_system or equation.space_order() != 2 or equation.diffusion(end.axis) is ZERO:
        return False
    if end.inflow or not (end.value or ((end.slope or end.is_outflow) and not end.is_singular)):
        return False
    trees = (equation.jacobian[0].get(Jet(0, AXES[end.axis]), ZERO) * way.direction, equation.diffusion(end.axis))
    ordinary = {jet.node: ZERO if jet.letters else ONE for jet in jets_in(*trees)}
    drift, diffusion = (substitute(tree, ordinary) for tree in trees)
    if fold_constants(diffusion) is ZERO:
        # It vanishes at this state, and not on this side.
        return False
    if not (way.vanishes(diffusion) or (end.is_singular and has_limit(problem, end.side, [1]))):
        return False
    given = dict(zip(POSITIONS, problem.side_probe(end.side, 5), strict=False))
    given[T] = np.linspace(0, end_time, _TIMES).reshape(-1, *[1] * equation.dimensions)
    (p, a), (q, b) = (principal_part(way.near(tree), DISTANCE) for tree in (drift, diffusion))
    if p >= 1 and 2 <= q < math.inf:
        # Nothing reaches the side in a finite time, as at S = 0 in Black and Scholes's equation.
        return bool(end.value) and _breaks_own_equation(problem, end, given)
    if p > q - 1:
        return False
    least = 1 - _ROUND_OFF if p == q - 1 else 0
    return bool(np.all(evaluate_on(a / b, given) > least))
