"""The boundary data that each stage gets."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from fdlab.expressions.calculus import differentiate, gradient, is_linear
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
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.symbols import DT, POSITIONS
from fdlab.schemes.space.centred import difference_weights, weighted_sum
from fdlab.schemes.step import StageBoundaryValue, is_computed_sample
from fdlab.solver.at_points import AtPoints
from fdlab.solver.boundary.boundary_data import BoundaryData
from fdlab.solver.boundary.closure import Closure
from fdlab.solver.boundary.polynomial_fit import NormalDerivative
from fdlab.solver.boundary.side import Side
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.workspace import Workspace, remainder_of

# So many data are worked out ahead, with each step counted as this many at least.
_MOST_AHEAD, _LEAST_SIZE = 2**15, 32
_SAME_TIME = 1e-14


@cache
def _sampling(moment: StageBoundaryValue) -> tuple[Array, Array]:
    """Shares of a step at which to read the data, and the weights of what is read."""
    if not moment.taylor:
        return np.array([moment.time]), np.ones(1)
    degree = len(moment.taylor)
    derivatives = [np.array(difference_weights(tuple(range(degree + 1)), k), float) * degree**k for k in range(degree)]
    return np.linspace(0, 1, degree + 1), np.array(moment.taylor) @ np.array(derivatives)


def _for_slopes(formula: Node, across: Node) -> Node | None:
    """The formula that the slope across the side obeys, where that needs no values."""
    slopes = gradient(formula, is_computed_sample)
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
        self.signals = BoundaryData(side, discretisation.exact)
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
            given[name] = self.stored(self.signals.given(starts + sampled.level * dt, along))[sampled.variable]
        usual = self.stored(self.signals.value(starts + self.time * dt))[self.variable]
        return np.nan_to_num(evaluate_on(self.tree, given) - usual, posinf=0, neginf=0)


class StageData:
    """`fields` holds those that the stage sets, by their numbers in the closure."""

    def __init__(self, workspace: Workspace, closure: Closure, fields: Mapping[int, Node]) -> None:
        discretisation, step = workspace.discretisation, workspace.discretisation.step
        moments = {index: step.boundary_values_of(own) for index, own in fields.items()}
        self.workspace, self.closure, self.boundary_values = workspace, closure, moments
        # The time of the first of the steps whose data are known, their dt, and the data.
        self.ahead: tuple[float, float, Sequence[Sequence[Array]]] = 0.0, math.nan, []
        self.time = next(iter(moments.values()))[0].time
        # What the state adds to the data: the axis, how much each target moves with them, and the tree.
        self.additions: list[tuple[int, Array, AtPoints]] = []
        self.formulas: list[tuple[int, Array, _Departure]] = []
        for end in discretisation.problem.ends:
            conditions = closure.sides[end.side].conditions
            if conditions and conditions.is_fixed:
                for weights, by_spot in zip(conditions.weights, conditions.gains(), strict=True):
                    self._add_lead(end, weights, closure.axes[end.axis].on_targets(end.side, by_spot)[:, None])
            for variable, by_axis in moments.items():
                moment = by_axis[end.axis]
                has_data = end.is_dirichlet or end.kind == "neumann"
                if not has_data or (not moment.formula and moment.addition is ZERO):
                    continue
                gains = closure.axes[end.axis].gains(end.side, variable)[:, None]
                formula = moment.formula and push_shifts(discretisation.with_spacings(moment.formula))
                if formula and end.kind == "neumann":
                    formula = _for_slopes(formula, POSITIONS[end.axis])
                    if formula is None:
                        self._add_lead(end, {NormalDerivative(variable, 1): 1.0}, gains)
                if formula and gains.any():
                    stands_for = step.variable_of(fields[variable])
                    assert stands_for is not None
                    departure = _Departure(discretisation, end, stands_for, formula, moment.time)
                    self.formulas.append((end.axis, gains, departure))
                if moment.addition is not ZERO and end.is_dirichlet:
                    tree = discretisation.bind(moment.addition)
                    self.additions.append((end.axis, gains, AtPoints(workspace, tree, self._line(end, variable))))

    def _add_lead(self, end: BoundaryCondition, weights: Mapping[NormalDerivative, float], gains: Array) -> None:
        """A stage is the solution plus its lead, so a linear condition's data gain that condition on the lead."""
        terms = []
        for (variable, order), weight in weights.items():
            side = Side(self.workspace.discretisation.problem, end, self.closure.grids[variable], self.closure.layout)
            lead = self.boundary_values[variable][end.axis].lead if variable in self.boundary_values else ZERO
            nearest = range(order + 2)
            values = [lead.along(end.axis, INWARD[end.side] * k) for k in nearest]
            slope = weighted_sum(difference_weights(tuple(map(side.depth, nearest)), order), values)
            terms.append(weight * slope / side.inward_step**order)
        if (tree := total(terms)) is not ZERO:
            line = self._line(end, next(iter(weights)).variable)
            self.additions.append(
                (end.axis, gains, AtPoints(self.workspace, self.workspace.discretisation.bind(tree), line))
            )

    def _line(self, end: BoundaryCondition, variable: int) -> np.ndarray:
        """The points nearest the side. Its ghosts along the side repeat the last of them."""
        line, layout = self.closure.line(end.side, variable, 0), self.closure.layout
        if len(layout.shape) == 1:
            return line
        axis = self.closure.grids[variable].axes[1 - end.axis]
        halo = layout.halos[1 - end.axis]
        index = np.arange(line.size) - halo
        return line[halo + (index % axis.size if axis.periodic else np.clip(index, 0, axis.size - 1))]

    @property
    def is_steady(self) -> bool:
        has_data = any(links.uses for links in self.closure.axes)
        return (self.closure.is_steady or not has_data) and not self.formulas

    def for_steps(self, time: float, dt: float, count: int, end: float = 0.0) -> Sequence[Sequence[Array]]:
        """For each of the next steps, the data along each axis. While dt stays the same, more are worked out ahead."""
        if self.is_steady:
            return [self.closure.steady_data] * count
        start, last_dt, known = self.ahead
        first = round((time - start) / dt) if dt == last_dt else -1
        if not (0 <= first <= len(known) - count and math.isclose(start + first * dt, time, rel_tol=_SAME_TIME)):
            most = _MOST_AHEAD // max(sum(each.size for each in known[0]), _LEAST_SIZE) if dt == last_dt else 0
            by_axis = self.by_axis(time, dt, max(count, min(most, int((end - time) / dt))))
            first, known = 0, list(zip(*by_axis, strict=True))
            self.ahead = time, dt, known
        return known[first : first + count]

    def by_axis(self, time: float, dt: float, count: int) -> list[Array]:
        """The same, as [step, target, point along the side] for each axis."""
        closure, starts = self.closure, time + dt * np.arange(count)
        by_axis: list[Array] = []
        for axis, links in enumerate(closure.axes):
            data = None
            for moment in {each[axis]: None for each in self.boundary_values.values()}:
                shares, weights = _sampling(moment)
                read = closure.axis_data(axis, np.add.outer(starts, dt * shares).ravel(), dt)
                read = np.einsum("f,nftp->ntp", weights, read.reshape(count, shares.size, *read.shape[1:]))
                own = [
                    self.boundary_values.get(variable, [moment] * 2)[axis] == moment for _, variable, _ in links.targets
                ]
                data = read if data is None else np.where(np.array(own)[:, None], read, data)
            assert data is not None
            by_axis.append(data)
        for axis, gains, departure in self.formulas:
            by_axis[axis] += gains * departure(starts[:, None], dt)[:, None]
        return by_axis

    def completed(self, data: Sequence[Array]) -> Sequence[Array]:
        """One step's data, with what only the state at its start can give."""
        data = list(data)
        for axis, gains, addition in self.additions:
            data[axis] = data[axis] + gains * addition()
        return data
