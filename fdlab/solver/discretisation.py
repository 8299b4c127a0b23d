"""A scheme applied to one problem: its stages with the numbers put in, and its closure at the ends."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.errors import InputError
from fdlab.exact.solution import Exact
from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import ZERO, Node, Offset, contains, field, offset_along, push_shifts, samples, substitute
from fdlab.problems.averaging import sampled
from fdlab.problems.boundary import INWARD, BoundaryCondition, side_of
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import HALF_POSITIONS, POSITIONS, SPACINGS, State, T, unknowns
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.radial_terms import equation_for_nodes
from fdlab.schemes.stencil import couples_by_dt, remainder_of
from fdlab.schemes.step import Row, Stage, Step, initial_velocity, is_computed, reach_of, stage_name
from fdlab.solver.boundary.axis_limit import with_limits_on_axes
from fdlab.solver.boundary.bound_closure import BoundClosure
from fdlab.solver.boundary.closure import Closure, SideClosure, too_few_cells
from fdlab.solver.boundary.default_rules import Reach, SideRules
from fdlab.solver.boundary.ghost_rule import GhostRule, Spot
from fdlab.solver.boundary.polynomial_fit import PolynomialFit
from fdlab.solver.boundary.rows import with_boundary_rows
from fdlab.solver.boundary.side import Side
from fdlab.solver.boundary.summation.rules import SummationRules
from fdlab.solver.layout import Layout

# The points half way between the grid's. In a wall they are mirrored, so that no flux passes through it.
_HALF_POINTS = (field("half x"), field("half y"))
# A cell that takes a given flux is of second order, and a higher degree would only amplify its error.
_DEGREE_BESIDE_FLUX = 2


class ClosedStage(NamedTuple):
    """A stage with the closure of the fields that it solves for. One that is read only in place needs none."""

    stage: Stage
    closure: Closure | None = None
    # The field that holds each of the closure's variables. The solved fields are among them.
    state: State = ()
    # What each solved field starts from.
    guess: State = ()

    @property
    def variables(self) -> tuple[int, ...]:
        """The closure's variable for each solved field."""
        return tuple(map(self.state.index, self.stage.solves))


class Discretisation:
    """`stages` have only dt, t and FASTEST left as symbols. Each field counts its own points from 0."""

    def __init__(self, problem: Problem, scheme: Scheme, exact: Exact | None = None, step: Step | None = None) -> None:
        problem = sampled(problem)
        self.problem, self.scheme, self.exact = problem, scheme, exact
        self.equation, self.grid = problem.equation, problem.grid
        differenced = self.equation if step else equation_for_nodes(problem, scheme)
        self.step = step or scheme.step(differenced)
        self.grids = [self.grid.staggered(variable.staggering) for variable in self.step.variables]
        # A given flux fills the cells that the step has.
        balanced = replace(problem, equation=differenced) if any(end.inflow for end in problem.ends) else problem
        stages = with_limits_on_axes(problem, self.step, with_boundary_rows(balanced, scheme, self.step).stages)
        placed = [self._on_own_points(stage) for stage in stages]
        # How far each field's equation is moved.
        self.row_shifts = {own: self._row_shift(stage) for stage in placed for own in stage.solves}
        self.stages = [_moved(stage, self.row_shifts[stage.solves[0]]) for stage in placed]
        self.boundary_rows = [row for stage in self.stages for row in stage.boundary_rows]
        axes = range(self.grid.dimensions)
        self.reaches = [reach_of([tree for stage in self.stages for tree in stage.residuals], axis) for axis in axes]
        grids = [*self.grids, *map(self.grid.staggered, self.step.staggering.values()), self.grid]
        shape = tuple(max(grid.shape[axis] for grid in grids) for axis in axes)
        self.layout = Layout(shape, tuple(self._halo(axis) for axis in axes))
        # How many points have been cut out of the middle of a line.
        self.cut = 0

    def _halo(self, axis: int) -> int:
        leads = [each.lead for stands_in in self.step.stage_variables.values() for each in stands_in.boundary_values]
        reaches = [*self.reaches[axis], *reach_of(leads, axis), 1]
        for (side, depth, _), _, residual in self.boundary_rows:
            around = reach_of([residual], axis)
            reaches += [around[side % 2] - depth] if side in (2 * axis, 2 * axis + 1) else around
        return max(reaches)

    def bind(self, tree: Node) -> Node:
        values = dict(zip(HALF_POSITIONS, _HALF_POINTS, strict=True))
        if self.problem.velocity is None:
            # A start from rest then needs no row of zeros.
            values |= dict.fromkeys(map(initial_velocity, range(self.equation.count)), ZERO)
        return self.with_spacings(substitute(tree, values))

    def with_spacings(self, tree: Node) -> Node:
        return fold_constants(substitute(tree, dict(zip(SPACINGS, self.grid.spacings, strict=False))))

    def _index_shift(self, computed: Node) -> list[int]:
        """Between centers, the point j + 1/2 is the node j + 1."""
        halves = self.step.staggering_of(computed)
        return [int(half and axis.centers) for half, axis in zip(halves, self.grid.axes, strict=False)]

    def _on_own_points(self, stage: Stage) -> Stage:
        read = {each.node for row in stage.rows for each, _ in samples(row.residual) if is_computed(each)}
        moved = {each: each.at(*shift) for each in read if any(shift := self._index_shift(each))}

        def placed(row: Row) -> Row:
            tree = substitute(self.bind(row.residual), moved).at(*(-k for k in self._index_shift(row.solves)))
            # A stage is solved for its own field, which it must then read with no shift round it.
            return row._replace(residual=push_shifts(tree) if tree.op == "shift" else tree)

        return Stage.of([*map(placed, stage.rows)])

    def _row_shift(self, stage: Stage) -> Offset:
        """Let the box scheme, typed on j and j+1, solve for the point further from the inflow."""
        read = {offset for tree in stage.residuals for each, offset in samples(tree) if is_computed(each)}
        for end in self.problem.ends:
            inward = offset_along(end.axis, INWARD[end.side])
            is_box = read == stage.solved_offsets == {(0, 0), inward}
            if is_box and end.is_dirichlet and self.problem.inflow_speed(end.side) > 0:
                return -inward[0], -inward[1]
        return 0, 0

    def shortened(self, points: int) -> "Discretisation":
        """A line with its middle cut out, for stepping the strips at its two ends."""
        short, whole = copy.copy(self), self.closure
        short.cut = self.layout.shape[0] - points
        short.layout = Layout((points,), self.layout.halos)
        short.closure = Closure(short.layout, whole.grids, whole.sides, whole.is_steady, short.cut)
        return short

    def _degree(self, axis: int) -> int:
        """Each two further derivatives widen a centred stencil by two points, at the same order."""
        widened = 2 * max((self.equation.space_order(axis) - 1) // 2, 0)
        return self.scheme.ghost_degree(sum(self.reaches[axis]) - widened)

    def _side_closure(self, end: BoundaryCondition) -> SideClosure:
        if self.step.differences:
            pins = SummationRules(self.problem, end, self.step, self.grids, self.layout, self.exact)
            return SideClosure(pins.rules, pins.conditions)
        if end.inflow and not end.slope:
            # The rows impose the flux. Only a wide stencil and the cross terms read ghosts.
            sides = {index: Side(self.problem, end, grid, self.layout) for index, grid in enumerate(self.grids)}
            degree = self._degree(end.axis) + any(jet.letters == "xy" for row in self.equation.jacobian for jet in row)
            return SideClosure(PolynomialFit(sides, [], min(degree, _DEGREE_BESIDE_FLUX)).rules([], []))
        depths = {row.region.depth for row in self.boundary_rows if row.region[::2] == (end.side, end.where)}
        # A scheme's own rows may be of one stage only, or read the ghosts themselves.
        replaced = 0 if self.step.boundary_rows or end.inflow else len(depths)
        reach = Reach(self.reaches[end.axis][end.is_far], replaced, self._degree(end.axis))
        rules = SideRules(self.problem, end, self.step, self.grids, self.layout, reach, self.exact)
        return SideClosure(rules.rules, rules.conditions)

    def _closure(self, grids: Sequence[Grid], bounded: dict[int, SideClosure], is_steady: bool) -> Closure:
        """`bounded` has the rules of each patch."""
        sides: dict[int, SideClosure] = {}
        for side in range(2 * self.grid.dimensions):
            axis, parts = side // 2, [end for end in self.problem.ends if end.side == side]
            for end in parts:
                sides[end.patch] = bounded[end.patch].on_part(Side(self.problem, end, self.grid, self.layout))
            if not parts:
                sides[side] = SideClosure.periodic([grid.shape[axis] for grid in grids], self.layout.halos[axis])
        return Closure(self.layout, grids, sides, is_steady, self.cut)

    @cached_property
    def closure(self) -> Closure:
        ends, equation = self.problem.ends, self.equation
        is_steady = all(end.is_steady for end in ends) and not any(contains(rate, T) for rate in equation.rates)
        closure = self._closure(self.grids, {end.patch: self._side_closure(end) for end in ends}, is_steady)
        for end in ends:
            self._check_size(closure, end)
        return closure

    def closed_stages(self) -> Iterator[ClosedStage]:
        """A field that stands for a variable is closed as that is, with the newest values of the other variables."""
        newest = list(unknowns(len(self.grids)))
        for stage in self.stages:
            pairs = [(self.step.variable_of(own), own) for own in stage.solves]
            standing = {variable: own for variable, own in pairs if variable is not None}
            guess = tuple(own if variable is None else newest[variable] for variable, own in pairs)
            newest = [standing.get(variable, each) for variable, each in enumerate(newest)]
            if not standing and stage.values and not stage.boundary_rows and self._shifted.isdisjoint(stage.solves):
                yield ClosedStage(stage)
            elif len(standing) == len(stage.solves):
                yield ClosedStage(stage, self.closure, tuple(newest), guess)
            else:
                yield ClosedStage(stage, self._own_closure(stage), stage.solves, guess)

    @cached_property
    def _shifted(self) -> set[Node]:
        """The differences that are differenced again, and so need ghosts."""
        read = (each.node for tree in self.step.trees for each, offset in samples(tree) if any(offset))
        return self.step.differences.keys() & read

    def _own_closure(self, stage: Stage) -> Closure:
        """With its fields as the variables. One that takes no end conditions, such as a slope, is extrapolated."""
        fields = stage.solves
        lacking = [each for each in fields if self.step.variable_of(each) is None and couples_by_dt(stage, each)]
        if self.problem.ends and lacking:
            raise InputError(
                f"{stage_name(lacking[0])} is solved for implicitly, and fdlab cannot tell its end conditions. "
                "Solve for a value of the unknown instead, as in w[j] = u[n,j] + d*(w[j+1] - 2*w[j] + w[j-1]).",
                "scheme",
            )
        grids, bounded = [self.grid.staggered(self.step.staggering_of(each)) for each in fields], {}
        for end in self.problem.ends:
            rules: dict[Spot, GhostRule] = {}
            for index, each in enumerate(fields):
                variable = self.step.variable_of(each)
                if each in self.step.differences:
                    # Its rows read no ghost.
                    continue
                if variable is None:
                    side = Side(self.problem, end, grids[index], self.layout)
                    rules |= PolynomialFit({index: side}, [], self._degree(end.axis) + 1).rules([], [])
                else:
                    rules |= self._rules_as(end, variable, index)
            bounded[end.patch] = SideClosure(rules)
        return self._closure(grids, bounded, self.closure.is_steady)

    def _rules_as(self, end: BoundaryCondition, variable: int, index: int) -> dict[Spot, GhostRule]:
        """One variable's rules, under another number."""
        own = {spot: rule for spot, rule in self.closure.sides[end.patch].rules.items() if spot[0] == variable}
        if not own or any(spot[0] != variable for rule in own.values() for spot in rule.weights):
            raise InputError(
                "this condition is nonlinear, varies, or couples the unknowns, and the scheme solves for several "
                "stages at once. Use a scheme whose stages come one after another.",
                end.key,
            )
        return {
            (index, point): GhostRule({(index, spot[1]): weight for spot, weight in rule.weights.items()}, rule.data)
            for (_, point), rule in own.items()
        }

    def _check_size(self, closure: Closure, end: BoundaryCondition) -> None:
        axis, size = end.axis, min(shape[end.axis] for shape in closure.shapes)
        rows = [row for row in self.boundary_rows if row.region.axis == axis]
        read = [index for _, index in closure.sides[end.patch].sources]
        read += [row.region.depth + max(reach_of([row.residual], axis)) for row in rows]
        free = min(len(closure.free_ranges(variable)[axis]) for variable in range(len(self.grids)))
        lines = {(row.region.side, row.region.depth) for row in rows}
        has_room = bool(self.step.differences) or free > len(lines)
        if not has_room or size <= max(*self.reaches[axis], *read, 0):
            raise too_few_cells(self.grid)

    def pin_end_nodes(self, level: Array, time: float, dt: float) -> None:
        """Give each node on a side the value that is pinned there. `level` has no ghosts."""
        closure = self.closure
        pinned = [
            (side_of(patch), k) for patch, each in closure.sides.items() for k, index in each.targets if index == 0
        ]
        nodes = [(side, k) for side, k in pinned if self.grids[k].axes[side // 2].has_end_nodes]
        if not nodes:
            return
        rows = np.ones((len(level), self.layout.width))
        closed = self.layout.unpadded(rows)
        closed[...] = level
        close = BoundClosure(closure, rows, range(len(level)), range(len(level)))
        close(close.offsets_at(time, dt), time)
        for side, variable in nodes:
            axis, line = side // 2, side % 2 * (closure.shapes[variable][side // 2] - 1)
            level[variable].swapaxes(0, axis)[line] = closed[variable].swapaxes(0, axis)[line]

    @property
    def has_remainder(self) -> bool:
        """Whether a linear step has a source."""
        return any(remainder_of(tree) is not ZERO for stage in self.stages for tree in stage.residuals)

    @property
    def free(self) -> np.ndarray:
        """The values that are neither pinned nor padding, as [variable, *shape]."""
        free = np.zeros((len(self.grids), *self.layout.shape), bool)
        for variable, mask in enumerate(free):
            mask[*(slice(each.start, each.stop) for each in self.closure.free_ranges(variable))] = True
            inside = self.layout.positions([*map(range, mask.shape)]).reshape(mask.shape)
            mask &= ~np.isin(inside, self.closure.pinned_by_parts(variable))
        return free

    def _coordinates(self, axis: int, is_half: bool) -> Array:
        own, halo = self.grid.axes[axis], self.layout.halos[axis]
        index = np.arange(-halo, self.layout.shape[axis] + halo)
        if self.cut:
            index[index.size // 2 :] += self.cut
        x = own.position(index % own.size if own.periodic else index)
        if is_half:
            x = x + own.dx / 2
            for end in self.problem.ends:
                # Through nodes on an axis, a term such as v/x needs the sign of x.
                if end.axis == axis and end.reflects and end.is_whole and not (end.is_singular and own.has_end_nodes):
                    edge = self.problem.edge(end.side)
                    x = np.where(INWARD[end.side] * (x - edge) < 0, 2 * edge - x, x)
        return x.reshape([-1 if each == axis else 1 for each in range(self.grid.dimensions)])

    def given_field(self, given: Node) -> Array:
        """A field that no stage computes, on the padded grid. Coordinates have length 1 along the other axis."""
        if given in POSITIONS or given in _HALF_POINTS:
            return self._coordinates((*POSITIONS, *_HALF_POINTS).index(given) % 2, given in _HALF_POINTS)
        variable = given.value.variable
        assert given is initial_velocity(variable)
        velocity = self.problem.initial_velocity(self.grid)[variable]
        for axis, halo in enumerate(self.layout.halos):
            widths = [(halo, halo) if each == axis else (0, 0) for each in range(velocity.ndim)]
            is_periodic = self.grid.axes[axis].periodic
            velocity = (
                np.pad(velocity, widths, "wrap")
                if is_periodic
                else np.pad(velocity, widths, "reflect", reflect_type="odd")
            )
        return velocity

    @property
    def conserved_state(self) -> State:
        """The conserved variables, in the stored ones on level n."""
        stored = unknowns(self.equation.count)
        return self.equation.conserved(stored) if self.step.is_primitive else stored

    def primitive(self, level: Array) -> Array:
        """The equation's own variables on a level."""
        values = level[: self.equation.count]
        return values if self.step.is_primitive else self.problem.primitive(values)

    def stored(self, primitive: Array) -> Array:
        return primitive if self.step.is_primitive else self.problem.conserved(primitive)

    def own_values(self, level: Array) -> list[Array]:
        """Each variable of a level on its own points."""
        return [values[*map(slice, grid.shape)] for values, grid in zip(level, self.grids, strict=False)]


def _moved(stage: Stage, offset: Offset) -> Stage:
    return replace(stage, residuals=tuple(tree.at(*offset) for tree in stage.residuals)) if any(offset) else stage
