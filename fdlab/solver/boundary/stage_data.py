"""The boundary data that each stage gets."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import (
    ZERO,
    GridFunction,
    Node,
    contains,
    is_sample,
    locate,
    map_samples,
    push_shifts,
    symbol,
    total,
    walk,
)
from fdlab.problems.boundary import INWARD, BoundaryCondition, side_of
from fdlab.problems.symbols import DT, POSITIONS
from fdlab.schemes.space.centred import difference_weights, weighted_sum
from fdlab.schemes.stencil import remainder_of, weights_of
from fdlab.schemes.step import is_computed_sample
from fdlab.schemes.time.stage_boundary_values import sampling
from fdlab.solver.at_points import AtPoints
from fdlab.solver.boundary.boundary_data import BoundaryData
from fdlab.solver.boundary.polynomial_fit import NormalDerivative
from fdlab.solver.boundary.side import Side
from fdlab.solver.discretisation import ClosedStage, Discretisation
from fdlab.solver.workspace import Workspace

# So many data are worked out ahead, with each step counted as this many at least.
_MOST_AHEAD, _LEAST_SIZE = 2**15, 32
_SAME_TIME = 1e-14


def _for_slopes(formula: Node, across: Node) -> Node | None:
    """The formula that the slope across the side obeys, where that needs no values."""
    slopes = weights_of(formula)
    if not is_linear(formula, is_computed_sample) or any(contains(weight, across) for weight in slopes.values()):
        return None
    return total(weight * sample for sample, weight in slopes.items()) + differentiate(remainder_of(formula), across)


class _Departure:
    """How far the value that the stages fix on a side lies from the data at the stage's time."""

    def __init__(
        self, discretisation: Discretisation, end: BoundaryCondition, variable: int, formula: Node, time: float
    ) -> None:
        self.variable, self.time = variable, time
        self.side = side = Side(discretisation.problem, end, discretisation.grids[variable], discretisation.layout)
        self.boundary_data = BoundaryData(side, discretisation.exact)
        self.stored = discretisation.stored if end.is_dirichlet else np.asarray
        leaves = filter(is_sample, walk(formula, stop=is_sample))
        names = {leaf: symbol(f"sample {index}") for index, leaf in enumerate(leaves)}
        self.tree = map_samples(formula, names.__getitem__)
        self.positions: dict[Node, Array] = {}
        self.readings: list[tuple[Node, GridFunction, Array]] = []
        for leaf, name in names.items():
            sampled, offset = locate(leaf)
            along = side.along_by(offset[1 - end.axis])
            if sampled.name == "u":
                self.readings.append((name, sampled, along))
            else:
                axis = POSITIONS.index(sampled.node)
                self.positions[name] = side.points(offset[end.axis] * side.grid.spacings[end.axis], along)[axis]

    def __call__(self, starts: Array, dt: float) -> Array:
        """As [step, point]."""
        given = self.side.given(self.side.points(), starts) | self.positions | {DT: dt}
        for name, sampled, along in self.readings:
            given[name] = self.stored(self.boundary_data.given(starts + sampled.level * dt, along))[sampled.variable]
        usual = self.stored(self.boundary_data.value(starts + self.time * dt))[self.variable]
        return np.nan_to_num(evaluate_on(self.tree, given) - usual, posinf=0, neginf=0)


class StateTerm(NamedTuple):
    """What the state at the start of a step adds to a side's data: the gain of each rule, times a tree."""

    patch: int
    gains: Array
    tree: AtPoints


class StageData:
    """Data are vectors, laid out as the closure's. Offsets are what its map makes of them."""

    def __init__(self, workspace: Workspace, closed: ClosedStage) -> None:
        assert closed.closure
        self.workspace, self.closure, self.map = workspace, closed.closure, closed.closure.ghost_map(closed.variables)
        discretisation, step = workspace.discretisation, workspace.discretisation.step
        fields = dict(zip(closed.variables, closed.stage.solves, strict=True))
        self.boundary_values = {variable: step.boundary_values_of(own) for variable, own in fields.items()}
        # The time of the first of the steps whose offsets are known, their dt, and the offsets.
        self.ahead: tuple[float, float, Sequence[Array]] = 0.0, math.nan, []
        self.time = self.boundary_values[closed.variables[0]][0].time
        self.additions: list[StateTerm] = []
        self.formulas: list[tuple[int, Array, _Departure]] = []
        for end in discretisation.problem.ends:
            side = self.closure.sides[end.patch]
            if side.conditions and not side.varying:
                for weights, gains in zip(side.conditions.weights, side.conditions.gains(), strict=True):
                    self._add_lead(end, weights, gains)
            for variable, own in fields.items() if end.is_dirichlet or (end.slope and not side.conditions) else ():
                self._add_corrections(end, variable, own)
        has_data = any(each.uses for each in self.closure.sides.values())
        self.is_steady = (self.closure.is_steady or not has_data) and not self.formulas

    def _add_corrections(self, end: BoundaryCondition, variable: int, own: Node) -> None:
        """For a field that is not the solution at any time, at a side that gives values or slopes."""
        discretisation, value = self.workspace.discretisation, self.boundary_values[variable][end.axis]
        gains = self.closure.sides[end.patch].gains(variable)
        formula = value.formula and push_shifts(discretisation.with_spacings(value.formula))
        if formula and end.slope:
            formula = _for_slopes(formula, POSITIONS[end.axis])
            if formula is None:
                self._add_lead(end, {NormalDerivative(variable, 1): 1.0}, gains)
        if formula and gains.any():
            stands_for = discretisation.step.variable_of(own)
            assert stands_for is not None
            self.formulas.append((end.patch, gains, _Departure(discretisation, end, stands_for, formula, value.time)))
        if end.is_dirichlet:
            self._add(end, variable, gains, value.addition)

    def _add_lead(self, end: BoundaryCondition, weights: Mapping[NormalDerivative, float], gains: Array) -> None:
        """A stage is the solution plus its lead, so a linear condition's data gain that condition on the lead."""
        terms = []
        # What the lead changes along the side is left out.
        weights = {slope: weight for slope, weight in weights.items() if slope.variable < len(self.closure.grids)}
        for (variable, order), weight in weights.items():
            side = Side(self.workspace.discretisation.problem, end, self.closure.grids[variable], self.closure.layout)
            lead = self.boundary_values[variable][end.axis].lead if variable in self.boundary_values else ZERO
            nearest = range(order + 2)
            values = [lead.along(end.axis, INWARD[end.side] * k) for k in nearest]
            slope = weighted_sum(difference_weights(tuple(map(side.depth, nearest)), order), values)
            terms.append(weight * slope / side.inward_step**order)
        self._add(end, next(iter(weights)).variable, gains, total(terms))

    def _add(self, end: BoundaryCondition, variable: int, gains: Array, tree: Node) -> None:
        """The tree is taken at the points nearest the side. Their ghosts along the side repeat the last of them."""
        if tree is ZERO:
            return
        layout, line = self.closure.layout, self.closure.line(end.side, variable, 0)
        for axis, index, stride in zip(
            self.closure.grids[variable].axes, layout.indices(line), layout.strides, strict=True
        ):
            line = line + stride * ((index % axis.size if axis.periodic else np.clip(index, 0, axis.size - 1)) - index)
        at_points = AtPoints(self.workspace, self.workspace.discretisation.bind(tree), line)
        self.additions.append(StateTerm(end.patch, gains, at_points))

    @cached_property
    def steady_offsets(self) -> Array:
        return self.map.offsets(self.closure.steady_data)

    def for_steps(self, time: float, dt: float, count: int, end: float = 0.0) -> Sequence[Array]:
        """The offsets for each of the next steps. While dt stays the same, more are worked out ahead."""
        if self.is_steady:
            return [self.steady_offsets] * count
        start, last_dt, known = self.ahead
        first = round((time - start) / dt) if dt == last_dt else -1
        if not (0 <= first <= len(known) - count and math.isclose(start + first * dt, time, rel_tol=_SAME_TIME)):
            most = _MOST_AHEAD // max(self.closure.data_size, _LEAST_SIZE) if dt == last_dt else 0
            first, known = 0, list(self.offsets(time, dt, max(count, min(most, int((end - time) / dt)))))
            self.ahead = time, dt, known
        return known[first : first + count]

    def offsets(self, time: float, dt: float, count: int) -> Array:
        """As [step, target]."""
        return self.map.offsets(self.data(time, dt, count).T).T

    def data(self, time: float, dt: float, count: int) -> Array:
        """As [step, datum]."""
        starts = time + dt * np.arange(count)
        by_side = {patch: self._side_data(patch, starts, dt) for patch in self.closure.sides}
        for patch, gains, departure in self.formulas:
            by_side[patch] += gains[:, None] * departure(starts[:, None], dt)[:, None]
        # Each datum's steps lie together, since there are often far more steps than data.
        return np.vstack([each.reshape(count, -1).T for each in by_side.values()]).T

    def _side_data(self, patch: int, starts: Array, dt: float) -> Array:
        """As [step, rule, point along the side]. Each field reads them at its own times."""
        rules = self.closure.sides[patch].rules
        data = np.zeros((starts.size, len(rules), self.closure.length(patch)))
        values = {variable: by_axis[side_of(patch) // 2] for variable, by_axis in self.boundary_values.items()}
        for value in dict.fromkeys(values.values()) if self.closure.sides[patch].uses else ():
            shares, weights = sampling(value)
            read = self.closure.side_data(patch, np.add.outer(starts, dt * shares).ravel(), dt)
            read = np.einsum("f,nfrp->nrp", weights, read.reshape(starts.size, shares.size, *read.shape[1:]))
            own = [row for row, (variable, _) in enumerate(rules) if values.get(variable) == value]
            data[:, own] = read[:, own]
        return data

    def completed(self, offsets: Array) -> Array:
        """One step's offsets, with what only the state at its start can give."""
        added = np.zeros(self.closure.data_size)
        for patch, gains, tree in self.additions:
            added[self.closure.data_parts[patch]] += (gains[:, None] * tree()).ravel()
        return offsets + self.map.offsets(added)
