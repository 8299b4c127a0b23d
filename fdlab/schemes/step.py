"""One time step, as a list of stages. The solver and the analysis both read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.tree import (
    ONE,
    ORIGIN,
    ZERO,
    GridFunction,
    Node,
    Offset,
    Operand,
    is_sample,
    locate,
    samples,
    substitute,
)
from fdlab.expressions.tree import field as grid_function
from fdlab.problems.fields import UNSTAGGERED, Fields, Staggering
from fdlab.problems.symbols import State, unknowns
from fdlab.schemes.space.operators import Differenced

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


class Region(NamedTuple):
    """The points that lie `depth` points in from a side, as far as `where` holds. With no side, all the points."""

    side: int | None = None
    depth: int = 0
    # In the position along the side.
    where: Node = ONE

    @property
    def axis(self) -> int | None:
        return None if self.side is None else self.side // 2


INTERIOR = Region()


class Row(NamedTuple):
    """The equation of one field in one region. Its residual is centred on that field."""

    region: Region
    solves: Node
    residual: Node

    @property
    def value(self) -> Node | None:
        """The field's value, if the row gives it outright."""
        values = Stage((self.solves,), (self.residual,)).values
        return values[0] if values else None


@dataclass(frozen=True)
class Stage:
    """A list of `rows`, whose residuals vanish once the fields in `solves` have their values.

    At each point, a field obeys the first row that holds there, unless the closure pins it. `residuals` are those of
    the interior, which come last.
    """

    solves: State
    residuals: State
    boundary_rows: tuple[Row, ...] = ()

    @property
    def rows(self) -> tuple[Row, ...]:
        return *self.boundary_rows, *(Row(INTERIOR, *pair) for pair in zip(self.solves, self.residuals, strict=True))

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Stage":
        """Each field needs one row for the interior."""
        interior = [row for row in rows if row.region == INTERIOR]
        boundary_rows = tuple(row for row in rows if row.region != INTERIOR)
        return cls(tuple(row.solves for row in interior), tuple(row.residual for row in interior), boundary_rows)

    def is_solved(self, node: Node) -> bool:
        return is_sample(node) and locate(node)[0].node in self.solves

    def substituted(self, values: Mapping[Node, Operand]) -> "Stage":
        return Stage.of([row._replace(residual=substitute(row.residual, values)) for row in self.rows])

    def renamed(self, values: Mapping[Node, Node]) -> "Stage":
        """`substituted`, for values that also give new names to the fields that it solves for."""
        return Stage.of([row._replace(solves=values[row.solves]) for row in self.substituted(values).rows])

    def offsets_of(self, fields: State) -> frozenset[Offset]:
        """Where the interior reads these fields."""
        wanted = {each.value for each in fields}
        return frozenset(offset for tree in self.residuals for sampled, offset in samples(tree) if sampled in wanted)

    @cached_property
    def solved_offsets(self) -> frozenset[Offset]:
        return self.offsets_of(self.solves)

    @cached_property
    def is_linear(self) -> bool:
        """In the fields that it solves for."""
        return all(is_linear(tree, self.is_solved) for tree in self.residuals)

    @cached_property
    def values(self) -> State | None:
        """The value of each field in the interior, if the stage gives it outright."""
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

    It reads levels n, n − 1, ..., n + 1 − depth, and its stages give level n + 1 of every variable. After that, a time
    filter may rewrite level n.
    """

    stages: tuple[Stage, ...]
    variables: Fields
    depth: int = 1
    stage_variables: Mapping[Node, StageVariable] = field(default_factory=dict)
    # The points of the intermediate fields that stand for no variable, where they lie between the grid's.
    staggering: Mapping[Node, Staggering] = field(default_factory=dict)
    # Whether the stored variables are the primitive ones, not the conserved ones.
    is_primitive: bool = False
    # The fields that hold differences which sum by parts. A step that has any is closed by their rows.
    differences: Mapping[Node, Differenced] = field(default_factory=dict)
    # The step before a time filter was put into it. The sides' rows are made for that one.
    unfiltered: "Step | None" = None
    # Whether the variables on half levels are given at level n itself, as they are for the first step.
    starts_on_whole_level: bool = False

    @property
    def trees(self) -> State:
        """Those of the interior."""
        return tuple(tree for stage in self.stages for tree in stage.residuals)

    @property
    def boundary_rows(self) -> list[Row]:
        return [row for stage in self.stages for row in stage.boundary_rows]

    @property
    def is_implicit(self) -> bool:
        """Whether some stage couples the new values at different points."""
        return any(not stage.solved_offsets <= {ORIGIN} for stage in self.stages)

    @property
    def is_staggered(self) -> bool:
        return any(each.is_staggered for each in self.variables)

    @property
    def rewrites_level_n(self) -> bool:
        return self.stages[-1].solves == unknowns(len(self.variables))

    @property
    def needs_equal_steps(self) -> bool:
        return self.depth > 1 or self.variables.is_time_staggered

    @cached_property
    def is_linear(self) -> bool:
        return all(is_linear(row.residual, is_computed_sample) for stage in self.stages for row in stage.rows)

    def end_weights(self, axis: int) -> tuple[float, ...]:
        """Of the points nearest an end, in the sum that its differences keep. Empty if they do not sum by parts."""
        operators = sorted(
            (each.operator for each in self.differences.values() if each.axis == axis), key=lambda each: each.derivative
        )
        return tuple(operators[0].rows.quadrature) if operators and operators[0].rows else ()

    def least_points(self, axis: int) -> int:
        """That the rows of its differences need between two ends."""
        return 2 * max((each.operator.extent for each in self.differences.values() if each.axis == axis), default=0)

    def variable_of(self, computed: Node) -> int | None:
        """The variable that a field holds, or stands for."""
        if computed.value.name == "u":
            return computed.value.variable
        return self.stage_variables[computed].variable if computed in self.stage_variables else None

    def boundary_values_of(self, computed: Node) -> tuple[StageBoundaryValue, ...]:
        if computed in self.stage_variables:
            return self.stage_variables[computed].boundary_values
        return (StageBoundaryValue(0.0 if computed in unknowns(len(self.variables)) else 1.0),) * 2

    def staggering_of(self, computed: Node) -> Staggering:
        variable = self.variable_of(computed)
        return self.staggering.get(computed, UNSTAGGERED) if variable is None else self.variables[variable].staggering

    def reach(self, axis: int) -> tuple[int, int]:
        """How far any one stage reads, backwards and forwards."""
        return reach_of(self.trees, axis)


def reach_of(trees: Sequence[Node], axis: int) -> tuple[int, int]:
    read = {offset[axis] for tree in trees for _, offset in samples(tree)} | {0}
    return -min(read), max(read)
