"""One end of a line as the solver closes it, linearised and frozen there."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

from fdlab.analysis.matrix.small_grid import stand_in
from fdlab.analysis.normal_modes.half_line import FieldPoint, HalfLine, HalfLineWeights, half_line
from fdlab.analysis.refinement import refined_step
from fdlab.analysis.sampling.boundary import nudged
from fdlab.analysis.von_neumann.frozen import Point, freeze, held_still
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.precise import evaluate_all
from fdlab.expressions.tree import ZERO, GridFunction, Node, Offset, push_shifts, samples, walk
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, X, unknowns
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.stencil import WeightRow, weight_row
from fdlab.schemes.step import is_computed
from fdlab.solver.boundary.reflection import moves_in_wall
from fdlab.solver.boundary.rows import with_boundary_rows
from fdlab.solver.discretisation import Discretisation

# The rules at an end do not depend on the number of cells, as long as there is room for them.
_ENOUGH_CELLS = 64


class NoDerivative(Exception):
    """Some weight is not finite at this state."""


@lru_cache(maxsize=16)
def _discretised(problem: Problem, scheme: Scheme, equation: Equation, refinement: float) -> Discretisation:
    """With the problem's own rules at the ends, even if `equation` has lost its source."""
    # Only the rules are read, so no limit need be taken on an axis.
    problem = replace(problem, ends=tuple(replace(end, is_singular=False) for end in problem.ends))
    return Discretisation(stand_in(problem, (_ENOUGH_CELLS,), refinement), scheme, step=scheme.step(equation))


class FrozenBoundary:
    """On a grid that is `refinement` times finer, with a step that keeps the leading mesh ratio."""

    def __init__(
        self, problem: Problem, scheme: Scheme, end: BoundaryCondition, dt: float, with_source: bool, refinement: float
    ) -> None:
        equation = problem.equation
        if not with_source:
            equation = equation.with_source((ZERO,) * equation.count)
        self.problem, self.end = problem, end
        self.dt = refined_step(equation, dt, 1 / refinement)
        self.frozen = freeze(scheme, equation)
        self.step = self.frozen.step
        self.variables = len(self.step.variables)
        self.refined = stand_in(problem, (_ENOUGH_CELLS,), refinement)
        # Only a condition that mixes derivatives, such as Robin's or u_t = u_x, gives rules that change with dx.
        rules_change = bool(end.conditions) or bool(self.step.variables.velocities)
        self.discretisation = _discretised(problem, scheme, equation, refinement if rules_change else 1.0)
        # The stored variables first, and then the stages' fields in their order.
        inner = [own for stage in self.step.stages for own in stage.solves if own.value.name != "u"]
        self.fields = [*unknowns(self.variables, 1), *inner]
        rows = with_boundary_rows(replace(problem, equation=equation, ends=(end,)), scheme, self.discretisation.step)
        self.rows: dict[FieldPoint, WeightRow] = {}
        for (_, depth, where), own, residual in rows.boundary_rows:
            if evaluate(where, {X: problem.edge(end.side)}):
                weights = {key: held_still(weight) for key, weight in weight_row(push_shifts(residual)).items()}
                self.rows.setdefault((self.fields.index(own), depth), weights)
        self.closed_stages = [*self.discretisation.closed_stages()]

    @cached_property
    def _trees(self) -> list[Node]:
        """Every weight."""
        trees = [*self.frozen.trees.entries, *(tree for row in self.rows.values() for tree in row.values())]
        if conditions := self.discretisation.closure.varying.get(self.end.side):
            trees += conditions.coefficients
        return trees

    @property
    def reads_state(self) -> bool:
        has_linear_weights = self.step.is_linear and self.discretisation.closure.is_linear
        row_trees = (tree for row in self.rows.values() for tree in row.values())
        return not has_linear_weights or any(is_computed(each) for tree in row_trees for each, _ in samples(tree))

    @property
    def reads_time(self) -> bool:
        return T in walk(*self._trees)

    @property
    def variable_names(self) -> tuple[str, ...]:
        equation = self.problem.equation
        names = equation.variables
        if equation.to_conserved and not self.step.is_primitive:
            names = tuple(f"conserved variable {index + 1}" for index in range(equation.count))
        return tuple(f"dt·{names[f.unknown]}_t" if f.is_velocity else names[f.unknown] for f in self.step.variables)

    def _key(self, sampled: GridFunction, point: int) -> tuple[int, int, int]:
        if sampled.name == "u":
            return sampled.variable, 1 - sampled.level, point
        return self.fields.index(sampled.node), 0, point

    def _first_index(self, computed: Node) -> int:
        """The formula's own index j of the field's point that is nearest to this end."""
        halves, grid = self.step.staggering_of(computed), self.discretisation.grid
        first = -int(halves[0] and grid.axes[0].centers)
        return first + grid.staggered(halves).shape[0] - 1 if self.end.is_far else first

    def _inwards(self, own: Node, row: Mapping[tuple[GridFunction, Offset], float], lean: int = 0) -> HalfLineWeights:
        """A field's equation at its nearest point, with every point counted inwards from its own field's nearest."""
        inward, centre = INWARD[self.end.side], self._first_index(own) + lean
        return {
            self._key(sampled, inward * (centre + offset[0] - self._first_index(sampled.node))): weight
            for (sampled, offset), weight in row.items()
        }

    def _still_in_wall(self) -> dict[FieldPoint, dict[FieldPoint, float]]:
        """A velocity that starts at 0 on a wall's own node stays so by symmetry, whether or not it is pinned."""
        if not self.end.reflects:
            return {}
        moving = moves_in_wall(self.problem, self.end)
        return {
            (k, 0): {}
            for k, (each, grid) in enumerate(zip(self.step.variables, self.discretisation.grids, strict=True))
            if each.parity(0) == -1 and each.unknown not in moving and grid.axes[0].has_end_nodes
        }

    def _ghost_rules(self, stored: list[float], time: float) -> Iterator[tuple[FieldPoint, HalfLineWeights]]:
        """The closure of each stage, as equations."""
        side, usual = self.end.side, self.discretisation.closure
        of_variables = self._still_in_wall() | usual.sides[side].frozen_weights(stored, time)
        for stage, closure, state, _ in self.closed_stages:
            rules = of_variables if closure is usual else closure.sides[side].weights if closure else {}
            for (variable, point), sources in rules.items():
                if state[variable] in stage.solves:
                    weights = {self._key(state[k].value, index): -weight for (k, index), weight in sources.items()}
                    own = self._key(state[variable].value, point)
                    yield (own[0], point), {**weights, own: 1.0}

    def _half_line(self, freezing: FrozenState) -> HalfLine:
        point = Point.on_grid(freezing, self.refined.grid, self.dt)
        stencil = self.frozen.floats(point)
        row_trees = tuple(tree for row in self.rows.values() for tree in row.values())
        values = evaluate_all(row_trees, self.frozen.reader(point)) if row_trees else {}

        equations = {
            own.node: self._inwards(own.node, row, self.discretisation.row_shifts[own.node][0])
            for stage in stencil.stages
            for own, row in zip(stage.solves, stage.rows, strict=True)
        }
        special: dict[FieldPoint, HalfLineWeights] = {}
        for (variable, index), row in self.rows.items():
            weights = self._inwards(self.fields[variable], {key: float(values[tree]) for key, tree in row.items()})
            special[variable, index] = {(field, age, index + at): w for (field, age, at), w in weights.items()}
        own_state = freezing.state.tolist() if self.step.is_primitive else list(map(float, point.state))
        stored = [0.0 if each.is_velocity else own_state[each.unknown] for each in self.step.variables]
        special |= dict(self._ghost_rules(stored, freezing.place[T]))

        interior = [equations[own] for own in self.fields]
        if not all(math.isfinite(w) for weights in (*interior, *special.values()) for w in weights.values()):
            raise NoDerivative
        sizes = [1 / self.dt if each.is_velocity else 1.0 for each in self.step.variables]
        return half_line(interior, special, sizes)

    def half_line(self, freezing: FrozenState) -> HalfLine:
        edge = self.problem.edge(self.end.side)
        try:
            return self._half_line(freezing)
        except NoDerivative:
            # 1/x need not have a value on the end itself, nor √u a slope at the least value of the data.
            inside = edge + INWARD[self.end.side] * self.refined.axis.dx
            return self._half_line(nudged(self.problem, freezing, inside))
