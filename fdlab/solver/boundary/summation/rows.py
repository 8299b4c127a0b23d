"""The rows that close a step whose differences sum by parts, with the penalties that impose its conditions.

At the end node, a first difference takes the side's own value g* of its operand g, by the simultaneous approximation
term ±(g − g*)/(h₀ dx) of Carpenter, Gottlieb and Abarbanel (1994). A second difference takes the side's own slope.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, substitute, symbol, total
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.derivatives import Jet
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, DT, POSITIONS, SPACINGS, State, T, unknowns
from fdlab.schemes.space.centred import difference_weights, weighted_sum
from fdlab.schemes.space.operators import Differenced, Summing
from fdlab.schemes.step import Region, Row, Step
from fdlab.schemes.time.integrators import rates_at
from fdlab.schemes.time.stage_boundary_values import sampling
from fdlab.solver.boundary.summation.side_conditions import SideConditions
from fdlab.solver.boundary.summation.side_state import side_slopes, side_state

# The time at which a step starts, while t stands for that of a stage.
_START = symbol("start of the step")
# A one-sided slope through so many points is as accurate as any row.
_SLOPE_POINTS = 5


class _Penalties:
    """Those of one side, for the differences of one state."""

    def __init__(self, side: SideConditions, step: Step, state: State, time: Node) -> None:
        self.side, self.step, self.state = side, step, state
        self.axis, self.dx = side.end.axis, SPACINGS[side.end.axis]
        # The fields that hold the variables' own first differences, by variable and axis.
        self.slope_fields = {
            (state.index(each.operands[0]), each.axis): own
            for own, each in step.differences.items()
            if each.state == state and each.operands[0] in state and each.operator.derivative == 1
        }
        placed = dict(zip(unknowns(len(state)), state, strict=True)) | {T: time, _START: T}
        self.slopes: dict[int, Node] = {}
        # What the side puts in the place of the end node's values.
        self.values: dict[Node, Node] = {}
        if side.spreading:
            slopes = side_slopes(side, self._timed, self._estimate) if side.free_slopes else {}
            self.slopes = {k: substitute(slope, placed) for k, slope in slopes.items()}
            self.values = {own: self.slopes[k] for k in slopes if (own := self.slope_fields.get((k, self.axis)))}
        elif side.jets_across:
            self.values = {
                q: substitute(tree, placed) for q, tree in zip(state, side_state(side, self._timed), strict=True)
            }

    def _timed(self, condition: Node) -> Node:
        """A Runge–Kutta stage gets what the method would make of the data, as a pinned value does."""
        if not contains(condition, T) or self.state[0] not in self.step.stage_variables:
            return condition
        shares, weights = sampling(self.step.boundary_values_of(self.state[0])[self.axis])
        return total(
            w * substitute(condition, {T: _START + share * DT}) for share, w in zip(shares, weights, strict=True)
        )

    def _estimate(self, jet: Jet) -> Node:
        """In the variables on level n, and in the fields of differences."""
        variable, letters = self.side.variables.index_of(jet), jet.letters.replace("t", "")
        value, inward = unknowns(len(self.state))[variable], self.side.inward
        if not letters:
            return value
        if own := self.slope_fields.get((variable, AXES.index(letters))):
            return own
        if letters != self.side.letter:
            self.side.refuse("takes a derivative along a side only where the equation has a mixed one")
        points = tuple(range(_SLOPE_POINTS))
        nearest = [value.along(self.axis, inward * k) for k in points]
        return weighted_sum(difference_weights(points, 1), nearest) / (inward * self.dx)

    def _slope_of(self, tree: Node) -> Node:
        """By the chain rule, from the side's own slopes."""
        placed = dict(zip(unknowns(len(self.state)), self.state, strict=True))
        slope = differentiate(tree, POSITIONS[self.axis])
        for k, (q, variable) in enumerate(zip(self.state, self.side.variables, strict=True)):
            jet = Jet(variable.unknown, self.side.letter + "t" * variable.is_velocity)
            slope += differentiate(tree, q) * (self.slopes.get(k) or substitute(self._estimate(jet), placed))
        return slope

    def _lifted(self, each: Differenced, value: Node) -> Node:
        assert each.operator.rows
        return fold_constants(self.side.inward * value / (each.operator.rows.left[0, 0] * self.dx))

    def penalty(self, each: Differenced) -> Node:
        """What the conditions add to a difference at the end node."""
        if not isinstance(each.operator, Summing):
            return ZERO
        operand = each.operands[0]
        if each.operator.derivative == 2:
            return self._lifted(each, -self._slope_of(operand))
        own = substitute(operand, self.values)
        return ZERO if own is operand else self._lifted(each, operand - own)

    def loss(self, each: Differenced) -> Node:
        """The part of a difference at the end node that changes the energy."""
        if each.operator.derivative == 2:
            return self.penalty(each)
        is_bracket = contains(each.operands[0], *self.slope_fields.values())
        return self.penalty(each) - self._lifted(each, each.operands[0] / (1 if is_bracket else 2))


def _check_grid(problem: Problem, side: SideConditions, step: Step) -> None:
    axis = problem.grid.axes[side.end.axis]
    if not axis.has_end_nodes:
        raise InputError(
            "between ends, a difference that sums by parts, or a compact one, needs a point on each end. Use nodes.",
            "grid.points",
        )
    if problem.hold:
        raise InputError(
            "this scheme's own rows close its ends, so 'hold' would do nothing. Remove it.", "boundary.closure"
        )
    if any(each.axis == side.end.axis and each.operator.rows is None for each in step.differences.values()):
        raise InputError(
            "fdlab finds no stable rows at an end for this difference. It closes centred ones whose weights are "
            "consistent to full precision. Use such a one, or a periodic grid.",
            "scheme.space",
        )
    if axis.size < (least := max(step.least_points(side.end.axis), _SLOPE_POINTS)):
        raise InputError(f"the rows at this scheme's ends need {least - 1} cells or more. Use a finer grid.", "grid")


def _leapfrog_rows(
    problem: Problem, step: Step, losses: Mapping[BoundaryCondition, Mapping[Node, Node]]
) -> Iterator[Row]:
    """The losses at an end node are taken at the mean of levels n ± 1, which keeps leapfrog's energy estimate."""
    stage, count = step.stages[-1], len(step.variables)

    def change(loss: Node) -> Node:
        later, earlier = (rates_at((loss,) * count, unknowns(count, level), level)[0] for level in (1, -1))
        return (later + earlier) / 2 - loss

    # A corner has the losses of both its sides, so it comes first.
    corners = (pair for pair in combinations(losses, 2) if pair[0].axis != pair[1].axis)
    for first, *others in (*corners, *((end,) for end in losses)):
        is_there = first.where
        for end in others:
            axis = problem.grid.axes[end.axis]
            is_near = abs(POSITIONS[end.axis] - problem.edge(end.side)) < axis.length / (2 * axis.cells)
            is_there *= is_near * substitute(end.where, {POSITIONS[first.axis]: problem.edge(first.side)})
        changed = {own: own + change(loss) for end in (first, *others) for own, loss in losses[end].items()}
        for own, residual in zip(stage.solves, stage.residuals, strict=True):
            if (row := substitute(residual, changed)) is not residual:
                yield Row(Region(first.side, 0, is_there), own, row)


def summation_rows(problem: Problem, step: Step, is_leapfrog: bool) -> Iterator[Row]:
    """Raises InputError for what has no energy estimate."""
    losses = {}
    for end in problem.ends:
        side = SideConditions(problem, end, step.variables)
        side.check()
        _check_grid(problem, side, step)
        across = {own: each for own, each in step.differences.items() if each.axis == end.axis}
        moments = {(each.state, each.time) for each in across.values()}
        penalties = {state: _Penalties(side, step, state, time) for state, time in moments}
        for own, each in across.items():
            # The parts of a side differ only in their penalties.
            for depth in range(1 if end.part else each.operator.depth):
                residual = each.operator.end_residual(own, each.operands, end.axis, side.inward, depth)
                if depth:
                    yield Row(Region(end.side, depth), own, residual)
                else:
                    yield Row(Region(end.side, 0, end.where), own, residual - penalties[each.state].penalty(each))
        if is_leapfrog and not end.reflects and len(side.pinned) < len(step.variables):
            losses[end] = {own: penalties[each.state].loss(each) for own, each in across.items()}
    yield from _leapfrog_rows(problem, step, losses)
