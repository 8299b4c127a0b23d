"""One time step, as a list of stages. The solver and the analysis both read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fdlab.expressions.calculus import differentiate, gradient, is_linear
from fdlab.expressions.tree import (
    ORIGIN,
    ZERO,
    GridFunction,
    Node,
    Offset,
    Operand,
    contains,
    is_sample,
    locate,
    samples,
    substitute,
)
from fdlab.expressions.tree import field as grid_function
from fdlab.problems.symbols import DT, State

Staggering = tuple[bool, bool]
_ONE_STEP = "stage "


def stage_field(name: str, variable: int = 0) -> Node:
    """A grid function that lasts for one step."""
    return grid_function(_ONE_STEP + name, 0, variable)


def stage_name(intermediate: Node) -> str:
    return intermediate.value.name.rpartition(_ONE_STEP)[2]


def is_computed(sampled: GridFunction) -> bool:
    """Whether a step works this field out, or an earlier one did. The others, such as x, are given."""
    return sampled.name == "u" or sampled.name.startswith(_ONE_STEP)


def is_computed_sample(node: Node) -> bool:
    return is_sample(node) and is_computed(locate(node)[0])


def initial_velocity(variable: int) -> Node:
    """u_t at t = 0, which the first step of an equation in u_tt reads."""
    return grid_function("initial velocity", 0, variable)


class Variable(NamedTuple):
    """What field("u", level, k) holds. The equation's own variables come first, and any velocities after them."""

    unknown: int
    is_velocity: bool = False
    # Along each axis, whether its point j stands for j + 1/2.
    staggering: Staggering = (False, False)
    # Whether its level n stands for n − 1/2.
    time_staggered: bool = False


class StageBoundaryValue(NamedTuple):
    """How a stage's value at an end follows from the end's data g."""

    # It is g at this share of the step,
    time: float
    # or, where these are given, the sum of taylor[k]·(dt d/dt)ᵏ g at the start of the step.
    taylor: tuple[float, ...] = ()
    # A part of a split step is no solution at any time. For transport across the end, this tree on level n is added.
    addition: Node = ZERO
    # For the source and the terms along a side, and for ADI: the value as a tree in the data on that side.
    formula: Node | None = None
    # For a condition that has no such data: what the source and all transport have added, as a tree on level n.
    lead: Node = ZERO


class StageVariable(NamedTuple):
    """An intermediate field that stands for a variable, and so takes its end conditions."""

    variable: int
    # For the ends across each axis.
    boundary_values: tuple[StageBoundaryValue, ...]


@dataclass(frozen=True)
class Stage:
    """The residuals vanish once the fields in `solves` have their values. Each is centred on its own field."""

    solves: State
    residuals: State

    def is_solved(self, node: Node) -> bool:
        return is_sample(node) and locate(node)[0].node in self.solves

    def substituted(self, values: Mapping[Node, Operand]) -> "Stage":
        return Stage(self.solves, tuple(substitute(tree, values) for tree in self.residuals))

    def offsets_of(self, fields: State) -> frozenset[Offset]:
        """Where the residuals read these fields."""
        wanted = {each.value for each in fields}
        return frozenset(offset for tree in self.residuals for sampled, offset in samples(tree) if sampled in wanted)

    @cached_property
    def solved_offsets(self) -> frozenset[Offset]:
        return self.offsets_of(self.solves)

    def couples_by_dt(self, own: Node) -> bool:
        """Whether a field's equation has dt in the weight of its neighbours, as an implicit step has."""
        slopes = gradient(self.residuals[self.solves.index(own)], self.is_solved).items()
        located = ((*locate(leaf), slope) for leaf, slope in slopes)
        return any(each == own.value and offset != ORIGIN and contains(slope, DT) for each, offset, slope in located)

    @cached_property
    def is_linear(self) -> bool:
        """In the fields that it solves for."""
        return all(is_linear(tree, self.is_solved) for tree in self.residuals)

    @cached_property
    def values(self) -> State | None:
        """The value of each field, if the stage gives it outright."""
        if self.solved_offsets != {ORIGIN} or not self.is_linear:
            return None
        values, zero = [], dict.fromkeys(self.solves, ZERO)
        for own, tree in zip(self.solves, self.residuals, strict=True):
            if any(sampled != own.value and sampled.node in zero for sampled, _ in samples(tree)):
                return None
            values.append(-substitute(tree, zero) / differentiate(tree, own))
        return tuple(values)


def assignment(solves: State, values: State) -> Stage:
    return Stage(solves, tuple(own - value for own, value in zip(solves, values, strict=True)))


@dataclass(frozen=True, eq=False)
class Step:
    """Its trees are in dt, dx, dy, t, x, y, FASTEST, the equation's symbols, and computed fields.

    It reads levels n, n − 1, ..., n + 1 − depth, and its stages end with level n + 1 of every variable.
    """

    stages: tuple[Stage, ...]
    variables: tuple[Variable, ...]
    depth: int = 1
    stage_variables: Mapping[Node, StageVariable] = field(default_factory=dict)
    # The points of the intermediate fields that have no role, where they lie between the grid's.
    staggering: Mapping[Node, Staggering] = field(default_factory=dict)
    # Whether the stored variables are the primitive ones, not the conserved ones.
    is_primitive: bool = False

    @property
    def trees(self) -> State:
        return tuple(tree for stage in self.stages for tree in stage.residuals)

    @property
    def is_implicit(self) -> bool:
        """Whether some stage couples the new values at different points."""
        return any(not stage.solved_offsets <= {ORIGIN} for stage in self.stages)

    @property
    def is_staggered(self) -> bool:
        return any(any(variable.staggering) or variable.time_staggered for variable in self.variables)

    @property
    def needs_equal_steps(self) -> bool:
        return self.depth > 1 or any(variable.time_staggered for variable in self.variables)

    @cached_property
    def is_linear(self) -> bool:
        return all(is_linear(tree, is_computed_sample) for tree in self.trees)

    def variable_of(self, computed: Node) -> int | None:
        """The variable that a field holds, or stands for."""
        if computed.value.name == "u":
            return computed.value.variable
        return self.stage_variables[computed].variable if computed in self.stage_variables else None

    def boundary_values_of(self, computed: Node) -> tuple[StageBoundaryValue, ...]:
        return (
            self.stage_variables[computed].boundary_values
            if computed in self.stage_variables
            else (StageBoundaryValue(1.0),) * 2
        )

    def staggering_of(self, computed: Node) -> Staggering:
        variable = self.variable_of(computed)
        return (
            self.staggering.get(computed, (False, False)) if variable is None else self.variables[variable].staggering
        )

    def reach(self, axis: int) -> tuple[int, int]:
        """How far any one stage reads, backwards and forwards."""
        read = {offset[axis] for tree in self.trees for _, offset in samples(tree)} | {0}
        return -min(read), max(read)


def plain_variables(count: int) -> tuple[Variable, ...]:
    return tuple(map(Variable, range(count)))
