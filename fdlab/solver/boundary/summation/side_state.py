"""The state and the slopes that meet a side's conditions. A penalty draws the end node towards them."""

from collections.abc import Callable, Sequence

import numpy as np

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate_on, fold_constants
from fdlab.expressions.tree import ZERO, Node, substitute, where
from fdlab.problems.derivatives import Jet, jets_in
from fdlab.problems.laws.eigensystem import waves_of
from fdlab.problems.laws.law import Waves
from fdlab.problems.symbols import POSITIONS, State, T, difference, dot, plus, shifted
from fdlab.schemes.stencil import determinant
from fdlab.solver.boundary.summation.side_conditions import SideConditions

# Makes a condition read its data at a stage's own times.
Timed = Callable[[Node], Node]
# A speed or a source below this share of the largest one, or of the data, is none.
_NEGLIGIBLE = 1e-9
_SOME_TIMES = np.array([0.0, 0.0137, 0.37, 1.91])


def _cramer(matrix: Sequence[State], right: State) -> State:
    def of(rows: Sequence[State]) -> Node:
        return determinant([[{0: entry} for entry in row] for row in rows])[0]

    def replaced(column: int) -> list[State]:
        return [(*row[:column], value, *row[column + 1 :]) for row, value in zip(matrix, right, strict=True)]

    return tuple(of(replaced(column)) / fold_constants(of(matrix)) for column in range(len(right)))


def _waves(side: SideConditions, other: State) -> Waves:
    """Between the end node and another state. Where the law has none, the variables that move are taken alone."""
    equation, state = side.equation, side.equation.state
    if waves := equation.laws[side.end.axis].waves(state, other):

        def bound(trees: State) -> State:
            return tuple(equation.with_coefficients(tree, state) for tree in trees)

        return Waves(
            bound(waves.speeds), (*map(bound, waves.directions),), lambda vector: bound(waves.strengths(vector))
        )
    matrix = [[-row.get(Jet(k, side.letter), ZERO) for k in range(len(state))] for row in equation.jacobian]
    moving = [
        k for k, row in enumerate(matrix) if any(each is not ZERO for each in (*row, *(line[k] for line in matrix)))
    ]
    few = waves_of(tuple(tuple(matrix[i][k] for k in moving) for i in moving))
    if few is None:
        side.refuse("needs the waves of the system, and fdlab does not know these", "Use a wall, or another space.")
    directions = (dict(zip(moving, each, strict=True)) for each in few.directions)
    whole = tuple(tuple(each.get(k, ZERO) for k in range(len(state))) for each in directions)
    return Waves(few.speeds, whole, lambda vector: few.strengths(tuple(vector[k] for k in moving)))


def _at_start(side: SideConditions, trees: State, times: Array | float = 0.0) -> Array:
    """On the initial data along the side, as [tree, sample]."""
    problem, points = side.problem, side.problem.beside(side.end).side_probe(side.end.side, 9)
    state = problem.conserved(problem.initial.at(points))
    given = dict(zip((*POSITIONS[: len(points)], *side.equation.state), (*points, *state), strict=True))
    given[T] = np.reshape(times, (-1, *[1] * len(points)))
    with np.errstate(all="ignore"):
        return np.array([evaluate_on(tree, given).ravel() for tree in trees])


def _inward_speeds(side: SideConditions, waves: Waves) -> Array:
    """The greatest of each wave, as a share of the fastest."""
    speeds = np.nan_to_num(side.inward * _at_start(side, waves.speeds, _SOME_TIMES))
    return speeds.max(axis=1) / (np.abs(speeds).max() or 1)


def _initial_state(side: SideConditions) -> State:
    """At an outflow, the waves that enter keep their initial values."""
    problem, equation = side.problem, side.equation
    if _inward_speeds(side, _waves(side, equation.state)).max() < _NEGLIGIBLE:
        return equation.state
    drift = np.abs(_at_start(side, equation.source, _SOME_TIMES)).max()
    if equation.is_system and not drift <= _NEGLIGIBLE * np.abs(problem.data_values(0.0)).max(initial=0):
        side.refuse(
            "holds the waves that enter at an outflow at their initial values, which the source would change",
            "Write their 'condition'.",
        )
    return equation.conserved(problem.initial.expressions)


def _meeting_conditions(side: SideConditions, timed: Timed) -> State:
    """The end node's state, changed along the waves that enter: one step of Newton's method."""
    state, waves = side.equation.state, _waves(side, side.equation.state)
    entering = np.argsort(-_inward_speeds(side, waves), kind="stable")[: len(side.penalised)]
    directions, trees = [waves.directions[k] for k in entering], tuple(map(timed, side.penalised))
    if len(directions) < len(trees):
        side.refuse("takes one condition for each wave that enters, and these are more")
    gradients = [[differentiate(tree, q) for q in state] for tree in trees]
    amounts = _cramer([tuple(dot(row, direction) for direction in directions) for row in gradients], trees)
    return difference(state, tuple(dot(amounts, components) for components in zip(*directions, strict=True)))


def side_state(side: SideConditions, timed: Timed) -> State:
    """q*, whose entering waves are those that the conditions ask for, and whose others are the end node's own.

    With the flux of q* in the place of that of q, and any symmetriser S, the energy changes at a left end by
    q*ᵀS A q* − (q* − q)ᵀS A (q* − q). The first term is the equation's own, and the second takes energy away.
    """
    state, end = side.equation.state, side.end
    if end.is_dirichlet:
        wanted = shifted(state, end.axis, -side.inward)
    else:
        wanted = (
            _initial_state(side) if end.is_outflow else _meeting_conditions(side, timed) if side.penalised else state
        )
    if wanted == state:
        return state
    waves = _waves(side, wanted)
    pairs = zip(waves.speeds, waves.strengths(difference(wanted, state)), strict=True)
    entering = tuple(where(fold_constants(side.inward * speed > 0), amount, ZERO) for speed, amount in pairs)
    return plus(state, waves.combine(entering))


def side_slopes(side: SideConditions, timed: Timed, estimate: Callable[[Jet], Node]) -> dict[int, Node]:
    """The slopes that the conditions give. Nonlinear ones take one step of Newton's method from the `estimate`."""
    variables, trees = side.variables, tuple(map(timed, side.penalised))
    sought = [Jet(variables[k].unknown, side.letter + "t" * variables[k].is_velocity) for k in side.free_slopes]
    nodes = [jet.node for jet in sought]
    matrix = [tuple(fold_constants(differentiate(tree, node)) for node in nodes) for tree in trees]
    if any(all(entry is ZERO for entry in line) for line in (*matrix, *zip(*matrix, strict=True))):
        side.refuse("needs a value or a slope across the side for each unknown that has a second derivative")
    are_linear = all(is_linear(tree, lambda leaf: leaf in nodes) for tree in trees)
    start = [ZERO if are_linear else estimate(jet) for jet in sought]
    values = {jet.node: estimate(jet) for jet in jets_in(*trees) if jet.letters} | dict(zip(nodes, start, strict=True))
    changes = (substitute(change, values) for change in _cramer(matrix, trees))
    return {k: first - change for k, first, change in zip(side.free_slopes, start, changes, strict=True)}
