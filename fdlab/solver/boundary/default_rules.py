"""Which rule gives the values beyond which kind of end."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdlab.exact.solution import Exact
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import (
    Jet,
    has_derivative,
    is_constant,
    jets_in,
    total_derivative,
    with_unknowns,
    without_brackets,
)
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, State
from fdlab.problems.terms import in_primitive_variables
from fdlab.schemes.step import Step
from fdlab.solver.boundary.boundary_data import BoundaryData
from fdlab.solver.boundary.conditions import Conditions
from fdlab.solver.boundary.ghost_rule import DataSource, GhostRule, Signal, Spot, resolved
from fdlab.solver.boundary.polynomial_fit import NormalDerivative, PolynomialFit
from fdlab.solver.boundary.reflection import Reflection, reflection_at
from fdlab.solver.boundary.side import Side
from fdlab.solver.boundary.staggered_rows import StaggeredSide
from fdlab.solver.boundary.wave_conditions import WaveConditions, splits_into_waves
from fdlab.solver.layout import Layout

GhostRules = dict[Spot, GhostRule]
# For the time derivative of data, relative to the time itself.
_TIME_STEP = 1e-6


class Reach(NamedTuple):
    """What a scheme asks of a side."""

    # How far its stencil reads beyond it, and how many points have an equation of their own in its place.
    points: int
    replaced: int
    # The degree of extrapolation that keeps its order.
    degree: int


def is_dynamic(tree_jets: Sequence[Jet]) -> bool:
    """Whether a condition has a derivative in time."""
    return any("t" in jet.letters for jet in tree_jets)


def stored_conditions(problem: Problem, end: BoundaryCondition, step: Step) -> State:
    """An end's conditions, in the jets of the stored variables."""
    equation = problem.equation
    trees = end.conditions or (end.as_conditions(equation) if end.slope else None) or ()
    if step.is_primitive or not equation.to_primitive:
        return trees
    return tuple(without_brackets(with_unknowns(tree, equation.to_primitive)) for tree in trees)


def _implied_conditions(equation: Equation, trees: State, conditioned: set[int]) -> Iterator[Node]:
    """Where u_t = v and v has no condition, one on u gives v its derivative in time."""
    for tree in trees:
        rates = {jet: equation.rates[jet.variable] for jet in jets_in(tree)}
        is_pointwise = not any(map(has_derivative, rates.values()))
        if is_pointwise and len({jet.variable for jet in jets_in(*rates.values())} - conditioned) == 1:
            in_time = {
                Jet(k, letters + "t").node: total_derivative(rate, letters) for (k, letters), rate in rates.items()
            }
            yield substitute(total_derivative(tree, "t"), in_time)


class SideRules:
    """The rules at one end, for every stored variable. `conditions` is set where they come from equations."""

    def __init__(
        self,
        problem: Problem,
        end: BoundaryCondition,
        step: Step,
        grids: Sequence[Grid],
        layout: Layout,
        reach: Reach,
        exact: Exact | None,
    ) -> None:
        self.problem, self.equation, self.end, self.step = problem, problem.equation, end, step
        self.reach = reach
        self.sides = {index: Side(problem, end, grid, layout) for index, grid in enumerate(grids)}
        self.boundary_data = {side: BoundaryData(side, exact) for side in self.sides.values()}
        self.data_sources: dict[tuple[object, ...], DataSource] = {}
        self.conditions: Conditions | None = None
        if end.is_characteristic and not step.differences and (reflection := reflection_at(problem, end)):
            self.rules = {spot: rule for k in self.sides for spot, rule in self._reflected(k, reflection).items()}
            return
        if end.is_characteristic and splits_into_waves(problem, end, step):
            trees = stored_conditions(problem, end, step)
            stored = in_primitive_variables(self.equation) if step.is_primitive else self.equation
            self.conditions = WaveConditions(trees, self.sides, step.variables, reach.degree, stored)
        elif (given := self._condition_trees()) is not None:
            self.conditions = Conditions(given, self.sides, step.variables, reach.degree)
        if self.conditions:
            self.rules = self.conditions.rules() if self.conditions.is_fixed else {}
        else:
            self.rules = resolved({spot: rule for k in self.sides for spot, rule in self._rules_of(k).items()})

    def _condition_trees(self) -> State | None:
        """None where the end has rules of its own."""
        equation, end, velocities = self.equation, self.end, self.step.variables.velocities
        if end.is_outflow and velocities:
            speed = equation.speeds[end.axis]
            assert speed is not None, "refused before"
            return tuple(
                Jet(k, "t").node - INWARD[end.side] * speed * Jet(k, AXES[end.axis]).node for k in range(equation.count)
            )
        if not end.conditions:
            return None
        trees = stored_conditions(self.problem, end, self.step)
        if not velocities:
            # One with a derivative in time is an equation for the end point, and replaces its row.
            by_rows = StaggeredSide(self.problem, end, self.step).coupling if end.is_characteristic else []
            steady = tuple(tree for tree in trees if not is_dynamic(jets_in(tree)) and tree not in by_rows)
            return *steady, *_implied_conditions(equation, steady, {jet.variable for jet in jets_in(*trees)})
        moving = (tree for tree in trees if all(jet.variable in velocities for jet in jets_in(tree)))
        return *trees, *(total_derivative(tree, "t") for tree in moving if not is_dynamic(jets_in(tree)))

    def _rules_of(self, variable: int) -> GhostRules:
        side, end = self.sides[variable], self.end
        pinned = max(side.has_node, self.reach.points * self.problem.hold) if end.is_dirichlet else 0
        rules = self._rule(variable)(variable)
        rules |= {(variable, index): self._given(variable, BoundaryData.value) for index in range(pinned)}
        for index in side.ghosts():
            # A ghost that no row reads still needs a sane value, for the wave speed.
            is_read = index >= pinned + self.reach.replaced - self.reach.points
            if (
                not is_read
                and self.equation.dimensions == 1
                and not self.step.stage_variables
                and not self.step.is_staggered
            ):
                rules[variable, index] = GhostRule({(variable, 0): 1.0})
        return rules

    def _rule(self, variable: int) -> Callable[[int], GhostRules]:
        """The policy, in one table."""
        equation, end, axis = self.equation, self.end, self.end.axis
        unknown = self.step.variables[variable].unknown
        spreads = equation.space_order(axis, unknown) >= 2
        is_transport = equation.time_order == 1 and equation.space_order() < 2 and not equation.hamiltonian
        # A factor outside a flux makes a speed, as does a coefficient of u_x.
        has_speed = equation.speeds[axis] is not None or (equation.laws[axis].coefficients and not equation.is_system)
        has_one_speed = equation.has_linear_flux and bool(has_speed) and not equation.hamiltonian
        has_waves = equation.laws[axis].waves(equation.state, equation.state) is not None
        table = (
            (end.follows_exact, self._exact),
            (end.reflects, self._mirrored),
            (equation.is_plain_wave and end.value, self._odd_reflection),
            (equation.is_plain_wave, self._even_reflection),
            (end.slope or (spreads and not end.value), self._with_slope),
            (end.value and is_transport and has_one_speed, self._along_characteristic),
            (end.value and is_transport and has_waves, self._wave_by_wave),
            (end.value, self._through_value),
            (has_one_speed, self._extrapolated),
            (bool(equation.hamiltonian) or self._flows_out_safely(), self._linear),
        )
        return next((rule for applies, rule in table if applies), self._copied)

    def _flows_out_safely(self) -> bool:
        """Not if a shock on its way out could extrapolate to a state that flows back in."""
        problem, end = self.problem, self.end
        if self.equation.is_system or not (end.is_outflow or end.formulas):
            return False
        values = problem.data_values(0.0)
        widened = np.array([[values.min() - np.ptp(values), values.max() + np.ptp(values)]])
        speeds = problem.speed_extremes(end.axis, widened, 0.0)
        return all(INWARD[end.side] * each <= 0 for each in speeds) and not problem.has_jump_across(end.axis)

    def _data_source(
        self, variable: int, make: Callable[..., Signal | Array], *way: float, is_state: bool = True
    ) -> DataSource:
        """Variables on the same points share one. `make` is a method of BoundaryData: a signal, or a maker of one."""
        boundary_data, time_staggered = (
            self.boundary_data[self.sides[variable]],
            self.step.variables[variable].time_staggered,
        )
        key = boundary_data, time_staggered, make, way, is_state
        if key not in self.data_sources:
            signal = make(boundary_data, *way) if way else boundary_data.value
            assert callable(signal)
            self.data_sources[key] = DataSource(self._as_stored(signal, is_state), time_staggered)
        return self.data_sources[key]

    def _as_stored(self, signal: Signal, is_state: bool) -> Signal:
        moving = [*self.step.variables.velocities]

        def stored(t: Array) -> Array:
            values = signal(t)
            if is_state and not self.step.is_primitive:
                values = self.problem.conserved(values)
            if not moving:
                return values
            step = _TIME_STEP * (np.abs(t) + _TIME_STEP)
            rates = np.nan_to_num((signal(t + step) - signal(t - step)) / (2 * step))
            return np.vstack([values, rates[moving]])

        return stored

    def _given(self, variable: int, make: Callable[..., Signal | Array], *way: float) -> GhostRule:
        return GhostRule({}, {(self._data_source(variable, make, *way), variable): 1.0})

    def _for_ghosts(self, variable: int, rule: Callable[[int, float], GhostRule]) -> GhostRules:
        """`rule` takes a ghost's index, and its signed distance from the side."""
        side = self.sides[variable]
        return {(variable, k): rule(k, float(side.depth(k)) * side.inward_step) for k in side.ghosts()}

    def _exact(self, variable: int) -> GhostRules:
        return self._for_ghosts(variable, lambda _, way: self._given(variable, BoundaryData.exact_beyond, way))

    def _along_characteristic(self, variable: int) -> GhostRules:
        """Unlike extrapolation, given values cannot make a stable scheme unstable (Goldberg and Tadmor)."""
        return self._carried(variable, BoundaryData.along_characteristic)

    def _wave_by_wave(self, variable: int) -> GhostRules:
        return self._carried(variable, BoundaryData.wave_by_wave)

    def _carried(self, variable: int, carry: Callable[..., Signal]) -> GhostRules:
        data = self.end.data
        if data and all(map(is_constant, data.expressions)) and self.equation.keeps_constants:
            return self._for_ghosts(variable, lambda *_: self._given(variable, BoundaryData.value))
        return self._for_ghosts(variable, lambda _, way: self._given(variable, carry, way))

    def _mirrored(self, variable: int) -> GhostRules:
        side, sign = self.sides[variable], self.step.variables[variable].parity(self.end.axis)
        assert sign is not None, "refused before"
        rules = self._for_ghosts(variable, lambda k, _: GhostRule({(variable, side.mirror_index(k)): float(sign)}))
        # Symmetry keeps a velocity at 0 in the wall, unless a source or a viscosity drives it.
        is_driven = self.equation.has_source or self.equation.has_higher_order_terms or self.step.is_staggered
        if sign < 0 and side.has_node and (is_driven or self.end.is_characteristic):
            rules[variable, 0] = GhostRule()
        return rules

    def _reflected(self, variable: int, reflection: Reflection) -> GhostRules:
        """The solution less the waves that the data send in is its own mirror image."""
        side, field = self.sides[variable], self.step.variables[variable]
        sign, sent = reflection.signs[field.unknown], BoundaryData(replace(side, end=reflection.sender), None)

        def given(way: float, weight: float) -> dict[tuple[DataSource, int], float]:
            if not reflection.has_data:
                return {}
            key = side, field.time_staggered, way
            signal = sent.wave_by_wave(way) if way else sent.value
            return {(self.data_sources.setdefault(key, DataSource(signal, field.time_staggered)), variable): weight}

        rules = self._for_ghosts(
            variable, lambda k, way: GhostRule({(variable, side.mirror_index(k)): float(sign)}, given(way, 2.0))
        )
        if sign < 0 and side.has_node:
            rules[variable, 0] = GhostRule({}, given(0.0, 1.0))
        return rules

    def _odd_reflection(self, variable: int) -> GhostRules:
        def rule(index: int, way: float) -> GhostRule:
            source = self._data_source(variable, BoundaryData.reflected, way)
            return GhostRule({(variable, self.sides[variable].mirror_index(index)): -1.0}, {(source, variable): 2.0})

        return self._for_ghosts(variable, rule)

    def _even_reflection(self, variable: int) -> GhostRules:
        def rule(index: int, way: float) -> GhostRule:
            data = (
                {(self._data_source(variable, BoundaryData.value, is_state=False), variable): 2 * way}
                if self.end.data
                else {}
            )
            return GhostRule({(variable, self.sides[variable].mirror_index(index)): 1.0}, data)

        return self._for_ghosts(variable, rule)

    def _polynomial(self, variable: int, degree: int, order: int | None = None) -> GhostRules:
        """Through the nearest points. With an order, that derivative at the end is the given one, or else 0."""
        slopes = [] if order is None else [NormalDerivative(variable, order)]
        source = (
            (self._data_source(variable, BoundaryData.value, is_state=order == 0), variable) if self.end.data else None
        )
        fit = PolynomialFit({variable: self.sides[variable]}, slopes, degree)
        return fit.rules([{slope: 1.0} for slope in slopes], [source] * len(slopes))

    def _through_value(self, variable: int) -> GhostRules:
        return self._polynomial(variable, self.reach.degree, 0)

    def _with_slope(self, variable: int) -> GhostRules:
        return self._polynomial(variable, self.reach.degree, 1)

    def _extrapolated(self, variable: int) -> GhostRules:
        return self._polynomial(variable, self.reach.degree)

    def _linear(self, variable: int) -> GhostRules:
        return self._polynomial(variable, 1)

    def _copied(self, variable: int) -> GhostRules:
        return self._polynomial(variable, 0)
