"""Sides whose flux is given: the finite volume at such a side takes it in place of the scheme's own.

A node on the side has half a cell. All other faces keep the scheme's flux, so the total changes by the given one alone.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import evaluate, evaluate_on, fold_constants
from fdlab.expressions.tree import (
    ZERO,
    Node,
    apply,
    contains,
    field,
    is_sample,
    locate,
    map_samples,
    number,
    push_shifts,
    replace_parts,
    substitute,
    total,
)
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet, jets_in, with_unknowns, without_brackets
from fdlab.problems.fluxes import fluxes_along, has_flux, outside_factors
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DT, HALF_POSITIONS, POSITIONS, T
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.centred import centred, weighted_sum
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import Region, Row, Step, is_computed_sample
from fdlab.schemes.telescoping import NotConservative, Telescoped, telescoped
from fdlab.schemes.typed.positions import with_grid_positions
from fdlab.solver.boundary.flux_weights import diffuses, flux_weights, is_on_points, residual_of

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)


def _with_half_points(tree: Node) -> Node:
    """x[j−1] + dx/2 as the half point that it is, which a wall mirrors."""

    def as_half_point(node: Node) -> Node | None:
        if node.op == "add" and is_sample(node.args[0]):
            sampled, offset = locate(node.args[0])
            if (half := sampled.node + node.args[1]) in HALF_POSITIONS:
                return half.at(*offset)
        return None

    return replace_parts(push_shifts(tree), as_half_point)


class _FluxRows:
    def __init__(self, problem: Problem, scheme: Scheme, step: Step) -> None:
        self.problem, self.equation, self.scheme, self.step = problem, problem.equation, scheme, step
        self.ends = [end for end in problem.ends if end.inflow]

    def _telescoped(self, residual: Node, variable: int) -> Telescoped:
        equation = self.equation
        outside = [outside_factors(equation, axis)[variable] for axis in (equation.axes[0], equation.axes[-1])]
        if self.scheme.bracket_order is None:
            # fdlab's own formulas have one spelling for each position already.
            residual, *outside = map(with_grid_positions, (residual, *outside))
        axes = tuple(axis for axis in equation.axes if has_flux(equation, axis))
        return telescoped(residual, self.step, tuple(outside), axes)

    @cached_property
    def _directions(self) -> dict[Node, float]:
        """Upwinding's choices, for each given speed that keeps its sign."""
        speeds = [each for each in self.equation.speeds if each and not jets_in(each) and not contains(each, T)]
        points = dict(zip(POSITIONS, self.problem.grid.points(), strict=False))
        signs = {speed >= 0: np.unique(evaluate_on(speed >= 0, points)) for speed in speeds if speed.varies}
        return {choice: float(values[0]) for choice, values in signs.items() if values.size == 1}

    def _balanced_fields(self) -> Iterator[tuple[Node, int, Telescoped]]:
        """The states, and the rates and increments that are added to them. Each comes with its variable."""
        step = self.step
        # For an integrator that picks its own steps, the last stage gives the rates.
        added = {own: own.value.variable for own in step.stages[-1].solves if not self.scheme.has_fixed_step}
        for own in reversed([own for stage in step.stages for own in stage.solves]):
            variable = step.variable_of(own) if is_on_points(step, own) else added.get(own)
            if variable is None:
                continue
            residual = substitute(residual_of(step, own), self._directions)
            parts = self._telescoped(residual, variable)
            for sample, weight in weights_of(parts.local).items():
                read = locate(sample)[0].node
                is_added = step.variable_of(read) is None and not any(step.staggering_of(read))
                if is_added and (fold_constants(weight).varies or added.setdefault(read, variable) != variable):
                    raise NotConservative
            yield own, variable, parts

    def _on_side(self, end: BoundaryCondition, tree: Node) -> Node:
        """In values on level n. Between centers, they are extrapolated to the side."""
        axis, inward = end.axis, INWARD[end.side]
        if self.problem.grid.axes[axis].centers:
            values, means = {0: 3 * _HALF, 1: -_HALF}, {-1: _HALF, 0: _HALF}
        else:
            values, means = {0: Fraction(1)}, {-1: _QUARTER, 0: _HALF, 1: _QUARTER}

        def at_side(jet: Jet) -> Node:
            # With these means, differences along the sides add up to 0 round the corners.
            weights = means if jet.letters else values
            return weighted_sum([*weights.values()], [centred(jet.node).along(axis, inward * k) for k in weights])

        stored = without_brackets(with_unknowns(tree, self.equation.primitive(self.equation.state)))
        placed = substitute(stored, {POSITIONS[axis]: self.problem.edge(end.side)})
        return substitute(placed, {jet.node: at_side(jet) for jet in jets_in(placed)})

    def _time(self, state: Node, axis: int) -> float:
        return state.value.level if state.value.name == "u" else self.step.boundary_values_of(state)[axis].time

    def _at_state(self, tree: Node, state: Node, own: Node) -> Node:
        """With all the variables of the state that holds this field."""
        step, known = self.step, set[Node]()
        for stage in step.stages:
            known |= set(stage.solves)
            if own in known:
                break

        def of_state(sample: Node) -> Node:
            if not is_computed_sample(sample):
                return sample
            sampled, offset = locate(sample)
            read = field(state.value.name, state.value.level, sampled.variable)
            is_ready = read in known or (read.value.name == "u" and read.value.level <= 0)
            if not is_ready or step.variable_of(read) != sampled.variable:
                raise NotConservative
            return read.at(*offset)

        return map_samples(tree, of_state)

    def _inflow(self, end: BoundaryCondition, own: Node, variable: int, parts: Telescoped) -> Node:
        """What the given flux takes off the residual of a whole cell."""
        axis, own_flux = end.axis, fluxes_along(self.equation, end.axis)[variable]
        given = end.inflow[variable] - INWARD[end.side] * own_flux.hidden
        if given is ZERO:
            return ZERO
        shares = flux_weights(self.problem, self.scheme, self.step, own, parts.ahead[axis], variable, axis)
        times = {state: self._time(state, axis) for state in shares}
        is_explicit_state = is_on_points(self.step, own) and len(shares) == 1 and own not in shares
        if is_explicit_state and self.step.depth == 1 and not diffuses(self.equation, axis, variable):
            # The flux of a scheme such as Lax–Wendroff's is the mean over its step.
            times = {state: (time + self._time(own, axis)) / 2 for state, time in times.items()}
        rate = own_flux.factor * self._on_side(end, given)
        return total(
            self._at_state(substitute(share * rate, {T: T + times[state] * DT}), state, own)
            for state, share in shares.items()
        )

    def _residual(self, ends: Sequence[BoundaryCondition], own: Node, variable: int, parts: Telescoped) -> Node:
        net = [ahead - behind for ahead, behind in zip(parts.ahead, parts.behind, strict=True)]
        for end in ends:
            leaving = -parts.behind[end.axis] if end.is_far else parts.ahead[end.axis]
            cells = 1 if self.problem.grid.axes[end.axis].centers else 2
            net[end.axis] = cells * (leaving - self._inflow(end, own, variable, parts))
        return _with_half_points(parts.local + total(net))

    def _nearest(self, end: BoundaryCondition) -> float:
        """The coordinate of the points next to a side."""
        axis = self.problem.grid.axes[end.axis]
        return float(axis.position(end.is_far * (axis.size - 1)))

    def _regions(self) -> Iterator[tuple[Region, tuple[BoundaryCondition, ...]]]:
        """Corners come first, since a point obeys the first row that holds there."""
        for first, second in product(self.ends, repeat=2):
            if first.axis < second.axis and evaluate(second.where, {POSITIONS[first.axis]: self._nearest(first)}):
                is_corner = apply("eq", POSITIONS[second.axis], number(self._nearest(second)))
                yield Region(first.side, 0, first.where * is_corner), (first, second)
        for end in self.ends:
            yield Region(end.side, 0, end.where), (end,)

    def __iter__(self) -> Iterator[Row]:
        step = self.step
        if step.is_staggered or step.boundary_rows or (step.is_primitive and self.equation.to_conserved):
            raise NotConservative
        for own, variable, parts in self._balanced_fields():
            for region, ends in self._regions():
                # A stage with no flux across a side keeps its own row there.
                if all(parts.ahead[end.axis] is not ZERO for end in ends):
                    yield Row(region, own, self._residual(ends, own, variable, parts))


def flux_rows(problem: Problem, scheme: Scheme, step: Step) -> list[Row]:
    rows = _FluxRows(problem, scheme, step)
    try:
        return [*rows] if rows.ends else []
    except NotConservative:
        raise InputError(
            f"fdlab cannot write '{scheme.name}' in flux form on this equation, so it cannot give it a flux. "
            "Type each term as a derivative of a bracket, and use a scheme that is a difference of two fluxes, such as "
            "crank_nicolson or godunov; or type the condition as an equation.",
            rows.ends[0].key,
        ) from None
