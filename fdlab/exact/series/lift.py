"""A simple function that meets constant end conditions. What is left of the solution has no data at the ends."""

from typing import NamedTuple

import numpy as np

from fdlab.exact.conditions import Condition
from fdlab.exact.series.family import coefficient
from fdlab.expressions.evaluate import Array, evaluate_on, fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, apply, substitute, total
from fdlab.problems.derivatives import total_derivative
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, plus

# Directions that the conditions fix more weakly than this would make the lift huge.
_WEAKEST = 1e-6
_MISFIT = 1e-13
_SAMPLES = 9


class Lift(NamedTuple):
    values: State
    # What drives the rest of the solution.
    forcing: State


def _exponentials(problem: Problem, axis: int) -> list[Node]:
    """The steady solutions of a scalar equation, such as a boundary layer. Each is at most 1."""
    equation, line = problem.equation, problem.grid.axes[axis]
    if equation.is_system:
        return []
    roots = np.roots([coefficient(equation, AXES[axis] * order) for order in range(equation.space_order(axis), -1, -1)])
    rates = [float(root.real) for root in roots if root and not root.imag]
    return [apply("exp", rate * (POSITIONS[axis] - line.ends[rate > 0])) for rate in rates]


def _candidates(problem: Problem, axes: list[int], with_exponentials: bool) -> list[State]:
    equation, shapes = problem.equation, [ONE]
    for axis in axes:
        line = problem.grid.axes[axis]
        centred = (2 * POSITIONS[axis] - line.start - line.stop) / line.length
        shapes += [centred**power for power in range(1, equation.space_order(axis) + 1)]
        shapes += _exponentials(problem, axis) if with_exponentials else []
    variables = range(equation.count)
    return [tuple(shape if k == variable else ZERO for k in variables) for shape in shapes for variable in variables]


def _rates(problem: Problem, values: State) -> State:
    """Of a steady function, without the forcing."""
    rows = ({jet: slope for jet, slope in row.items() if "t" not in jet.letters} for row in problem.equation.jacobian)
    sums = (
        total(slope * total_derivative(values[jet.variable], jet.letters) for jet, slope in row.items()) for row in rows
    )
    return tuple(map(fold_constants, sums))


def left_side(problem: Problem, condition: Condition, values: State) -> Node:
    """What a condition reads from a function, along its side."""
    terms = (weight * total_derivative(values[jet.variable], jet.letters) for jet, weight in condition.weights.items())
    return fold_constants(substitute(total(terms), {POSITIONS[condition.side // 2]: problem.edge(condition.side)}))


def _fitted(problem: Problem, candidates: list[State], conditions: list[Condition], drive: State) -> State | None:
    """The combination that meets the conditions, and is steady under `drive` unless that is empty."""
    place = dict(zip(POSITIONS, problem.grid.probe(_SAMPLES), strict=False))

    def sampled(trees: list[Node]) -> Array:
        return np.array([evaluate_on(tree, place).ravel() for tree in trees])

    def readings(values: State) -> Array:
        return sampled(
            [*(left_side(problem, each, values) for each in conditions), *_rates(problem, values)[: len(drive)]]
        )

    # As [equation, point, candidate], with each equation in its own units.
    matrix = np.stack([readings(each) for each in candidates], axis=-1)
    sizes = np.abs(matrix).max(axis=(1, 2))[:, None]
    sizes[sizes == 0] = 1
    target = (sampled([*(each.value for each in conditions), *(-tree for tree in drive)]) / sizes).ravel()
    matrix = (matrix / sizes[..., None]).reshape(target.size, -1)
    weights = np.linalg.lstsq(matrix, target, rcond=_WEAKEST)[0]
    weights[np.abs(weights) < np.finfo(float).eps * np.abs(weights).max()] = 0
    if np.abs(matrix @ weights - target).max() > _MISFIT * np.abs(target).max():
        return None
    parts = zip(*candidates, strict=True)
    return tuple(total(float(weight) * shape for weight, shape in zip(weights, part, strict=True)) for part in parts)


def _bounded_axes(problem: Problem) -> list[int]:
    return [index for index, axis in enumerate(problem.grid.axes) if not axis.periodic]


def steady_lift(problem: Problem, conditions: list[Condition], forcing: State) -> Lift | None:
    """One that is a steady state under the constant part of the forcing."""
    drive = tuple(ZERO if tree.varies else tree for tree in forcing)
    rest = tuple(tree if tree.varies else ZERO for tree in forcing)
    if all(tree is ZERO for tree in (*drive, *(each.value for each in conditions))):
        return Lift(drive, rest)
    if any(each.value.varies for each in conditions):
        return None
    for with_exponentials in (False, True):
        if values := _fitted(
            problem, _candidates(problem, _bounded_axes(problem), with_exponentials), conditions, drive
        ):
            return Lift(values, rest)
    return None


def forced_lift(problem: Problem, conditions: list[Condition], forcing: State) -> Lift | None:
    """One that need not be steady, as between ends with unequal fluxes."""
    if all(each.value is ZERO for each in conditions):
        return Lift((ZERO,) * len(forcing), forcing)
    if any(each.value.varies for each in conditions):
        return None
    values = _fitted(problem, _candidates(problem, _bounded_axes(problem), False), conditions, ())
    return Lift(values, tuple(map(fold_constants, plus(forcing, _rates(problem, values))))) if values else None
