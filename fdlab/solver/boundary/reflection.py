"""Typed conditions that amount to a mirror, such as p = 0 in acoustics. A mirror is as stable as a periodic grid."""

from typing import NamedTuple

import numpy as np

from fdlab.exact.conditions import Condition, reflection_signs
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, substitute
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet, is_constant, jets_in
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS

# The tail of a pulse is no flow through a wall.
_STILL = 1e-4


class Reflection(NamedTuple):
    # 1 for each variable that is even about the side, and −1 for each that is odd.
    signs: tuple[int, ...]
    # A Dirichlet end with the odd variables' data, and 0 for the even ones.
    sender: BoundaryCondition
    has_data: bool


def _given_values(end: BoundaryCondition) -> dict[Jet, Node] | None:
    """None unless each condition gives one variable, or one derivative across the side."""
    given = {}
    for tree in end.conditions:
        jet, *others = jets_in(tree)
        slope = fold_constants(differentiate(tree, jet.node))
        if others or not is_constant(slope) or set(jet.letters) - {AXES[end.axis]}:
            return None
        given[jet] = fold_constants(-substitute(tree, {jet.node: ZERO}) / slope)
    return given


def _can_carry(problem: Problem, given: dict[Jet, Node]) -> bool:
    """Whether these data go inwards unchanged, as plane waves."""
    equation = problem.equation
    is_transport = equation.time_order == 1 and not (equation.has_higher_order_terms or equation.has_source)
    are_plane = not any(jet.letters or contains(value, *POSITIONS) for jet, value in given.items())
    return (
        is_transport
        and are_plane
        and equation.has_constant_coefficients
        and all(law.waves(equation.state, equation.state) for law in equation.laws)
    )


def reflection_at(problem: Problem, end: BoundaryCondition) -> Reflection | None:
    """Only where the mirror image is proved to go on solving the equation, or else with its coefficients mirrored."""
    equation, given = problem.equation, _given_values(end)
    at_rest = dict.fromkeys(equation.state, ZERO)
    is_forced = any(fold_constants(substitute(rate, at_rest)) is not ZERO for rate in equation.uniform_rates)
    if (
        not (given and end.is_whole)
        or end.inflow
        or is_forced
        or equation.to_conserved
        or not (equation.has_constant_coefficients or (end.is_mirrored and equation.is_linear))
    ):
        return None
    has_data = any(value is not ZERO for value in given.values())
    signs = reflection_signs(equation, end.axis, [Condition(end.side, {jet: 1.0}, ZERO) for jet in given])
    if signs is None or (has_data and not _can_carry(problem, given)):
        return None
    # An odd variable that no condition holds at 0, such as the velocity along the side, must start so.
    odd = (k for k, sign in enumerate(signs) if sign < 0 and Jet(k) not in given)
    if any(problem.initial.expressions[k] is not ZERO for k in odd):
        return None
    values = Data(tuple(given.get(Jet(k), ZERO) for k in range(equation.count)))
    return Reflection(signs, BoundaryCondition(end.side, "dirichlet", values), has_data)


def moves_in_wall(problem: Problem, end: BoundaryCondition) -> set[int]:
    """The velocities that do not start at 0 on a wall's own nodes. The others stay at 0 there by symmetry."""
    mirror = problem.equation.mirror(end.axis) if end.reflects else None
    if not (mirror and min(mirror.signs) < 0 and problem.grid.axes[end.axis].has_end_nodes):
        return set()
    at_wall = np.abs(problem.initial.at(problem.side_probe(end.side))).reshape(len(mirror.signs), -1).max(axis=1)
    is_still = at_wall <= _STILL * np.abs(problem.data_values(0.0)).max(axis=1)
    return {k for k, sign in enumerate(mirror.signs) if sign < 0 and not is_still[k]}
