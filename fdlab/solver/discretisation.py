"""A scheme applied to one problem: its trees with the numbers put in, and its closure at the ends."""

from functools import cached_property

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.calculus import gradient, is_linear
from fdlab.expressions.evaluate import Array, evaluate, fold_constants
from fdlab.expressions.tree import (
    ZERO,
    Node,
    contains,
    field,
    locate,
    map_samples,
    number,
    push_shifts,
    samples,
    substitute,
)
from fdlab.problems.boundaries import INWARD, SIDES
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.advection import Advection, LinearScalar, Wave
from fdlab.problems.laws.base import State
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DIFFUSION, DX, FASTEST, POSITION, SPEED, VELOCITY, T
from fdlab.schemes.catalogue import absorbing_end, named_scheme
from fdlab.schemes.formula import expand, level_span, mirror, renumber_levels
from fdlab.schemes.lines import LinesScheme
from fdlab.schemes.scheme import Scheme, is_unknown, unknowns, with_speed
from fdlab.solver.ends.closure import Closure


def offsets_of(trees: State, level: int | None = None) -> set[int]:
    """The grid offsets at which the unknowns are read, on one level or on any."""
    read = (sample for tree in trees for sample in samples(tree))
    return {offset for sampled, offset in read if sampled.name == "u" and level in (None, sampled.level)}


def weights_of(tree: Node) -> dict[tuple[int, int], Node]:
    """The derivative of a scalar residual with respect to u at each level and offset."""
    located = ((locate(sample), weight) for sample, weight in gradient(tree, is_unknown).items())
    return {(sampled.level, offset): weight for (sampled, offset), weight in located}


def remainder_of(tree: Node) -> Node:
    """What is left of a linear residual when u is zero."""
    return fold_constants(substitute(tree, {field("u", level): ZERO for level in (-1, 0, 1)}))


def is_steady_linear(tree: Node) -> bool:
    return is_linear(tree, is_unknown) and not any(contains(weight, T) for weight in weights_of(tree).values())


class Discretisation:
    """`trees` are the scheme's residuals; for the method of lines, run stage by stage, its rates."""

    def __init__(self, problem: Problem, scheme: Scheme, exact: Exact | None = None) -> None:
        self.problem, self.scheme, self.exact = problem, scheme, exact
        self.equation, self.grid = problem.equation, problem.grid
        self.in_stages = False
        if isinstance(scheme, LinesScheme):
            self.trees = tuple(map(self.bind, scheme.rates(self.equation, unknowns(self.equation))))
            self.in_stages = not (scheme.tableau and self._is_shift_invariant(self.trees))
        if not self.in_stages:
            self.trees = self._leaning_on_inflow(tuple(map(self.bind, scheme.residuals(self.equation))))
        read = {offset for tree in self.trees for _, offset in samples(tree)} | {0}
        self.reach = (-min(read), max(read))
        self.is_explicit_in_space = offsets_of(self.trees, 1) <= {0}

    def _is_shift_invariant(self, rates: State) -> bool:
        """Then all the stages of a step multiply out to one stencil."""
        linear = len(rates) == 1 and is_linear(rates[0], is_unknown) and not contains(rates[0], T, POSITION)
        return self.grid.periodic and linear and remainder_of(rates[0]) is ZERO

    def _leaning_on_inflow(self, trees: State) -> State:
        """Let the box scheme, typed on j and j+1, solve for the point further from the inflow."""
        for side, end in enumerate(self.problem.ends):
            if isinstance(self.equation, Advection) and end.is_dirichlet and self.problem.inflow_speed(side) > 0:
                inward = INWARD[side]
                if offsets_of(trees) == offsets_of(trees, 1) == {0, inward}:
                    return tuple(tree.at(-inward) for tree in trees)
        return trees

    def bind(self, tree: Node) -> Node:
        """Put in the problem's numbers, leaving only dt and t as symbols."""
        equation = self.equation
        values: dict[Node, Node | float] = {DX: self.grid.dx, DIFFUSION: equation.diffusion}
        if isinstance(equation, LinearScalar):
            tree = with_speed(equation, tree)
        elif equation.has_linear_flux:
            values[FASTEST] = equation.fastest_near(unknowns(equation))
        return fold_constants(substitute(tree, values))

    @cached_property
    def closure(self) -> Closure:
        rows = {}
        for side in range(len(self.problem.ends)):
            for index, tree in enumerate(self._replaced_rows(side)):
                point = self.grid.size - 1 - index if side else index
                rows[point] = self._at_point(tree, point)
        return Closure(self.problem, self.reach, self.scheme.ghost_degree(sum(self.reach)), rows, self.exact)

    def _replaced_rows(self, side: int) -> list[Node]:
        """Residuals for the points nearest an end, where ghost values would not do."""
        end, equation = self.problem.ends[side], self.equation
        if end.formula:
            return [self._typed_row(side, end.formula[0] - end.formula[1])]
        if end.kind != "outflow" or equation.diffusion:
            return []
        if isinstance(equation, Wave):
            box = expand(absorbing_end(), equation)[0]
            return [box if side else substitute(mirror(box), {SPEED: -SPEED})] * self.reach[side]
        if self.scheme.levels == 2 or not self.is_explicit_in_space:
            return []
        # Extrapolation feeds the second root of a leapfrog scheme; a damped one-sided scheme does not.
        if not isinstance(equation, Advection):
            raise InputError(
                f"'{self.scheme.name}' has no stable outflow end for this equation. Use a two-level scheme.",
                f"boundary.{SIDES[side]}",
            )
        one_sided = named_scheme("beam_warming").formulas()[0]
        typed = one_sided[0] - one_sided[1]
        return [expand(typed if side else mirror(typed), equation)[0]] * self.reach[side]

    def _typed_row(self, side: int, typed: Node) -> Node:
        key = f"boundary.{SIDES[side]}.update"
        if self.equation.is_system or isinstance(self.scheme, LinesScheme):
            raise InputError("an 'update' end needs a scalar equation and a one-step formula. Use 'outflow'.", key)
        if contains(expand(typed, self.equation)[0], SPEED) and not isinstance(self.equation, LinearScalar):
            raise InputError("this equation has no single speed 'a'. Write the formula with f().", key)
        if level_span(typed) > self.scheme.levels:
            raise InputError("the formula has more time levels than the scheme. Use n and n+1 only.", key)
        row = expand(renumber_levels(typed), self.equation)[0]
        if any(INWARD[side] * offset < 0 for offset in offsets_of((row,))):
            inside = f"j{INWARD[side]:+d}"
            raise InputError(
                f"the formula reads a point outside the domain. j is the end node: use j, {inside}, ...", key
            )
        return row

    def _at_point(self, tree: Node, point: int) -> Node:
        def fixed(sample: Node) -> Node:
            return sample if is_unknown(sample) else number(float(self.grid.position(point + locate(sample)[1])))

        return fold_constants(map_samples(push_shifts(self.bind(tree)), fixed))

    @cached_property
    def given_fields(self) -> dict[Node, Array]:
        """The padded grid functions, other than the unknowns, that the trees read."""
        fields, halo = {}, self.closure.halo
        if any(contains(tree, POSITION) for tree in self.trees):
            fields[POSITION] = self.grid.points(halo)
        if any(contains(tree, VELOCITY) for tree in self.trees):
            fields[VELOCITY] = np.pad(self.problem.initial_velocity(), halo)
        return fields

    def on_points(self, tree: Node, given: dict[Node, Array | float]) -> Array | float:
        """A tree's value at the stored points; a plain number if it is the same at all."""
        value, halo = evaluate(tree, {**self.given_fields, **given}), self.closure.halo
        return value[halo:-halo] if np.ndim(value) else float(value)
