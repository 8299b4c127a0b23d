"""Make a list of typed equations into a step, and say what had to be inferred."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.tree import (
    ONE,
    ZERO,
    Node,
    contains,
)
from fdlab.problems.equation import Equation
from fdlab.schemes.step import Stage, StageBoundaryValue, Step
from fdlab.schemes.typed.binding import Binding, plan_for
from fdlab.schemes.typed.helpers import Block, joined, without_helpers
from fdlab.schemes.typed.increments import increments_as_states
from fdlab.schemes.typed.quantities import TypedQuantity
from fdlab.schemes.typed.stage_variables import conditioned_fields, stage_variables_of
from fdlab.schemes.typed.stand_ins import ORDINARY, StandIns


def _time_in_words(share: float) -> str:
    return {0.0: "t", 1.0: "t + dt"}.get(share, f"t + {share:.4g} dt")


def _moment_in_words(moments: Sequence[StageBoundaryValue]) -> str:
    if any(moment.formula or moment.addition is not ZERO for moment in moments):
        return "as far as the terms that it has advanced carry them"
    return f"{'as a Runge-Kutta stage ' * bool(moments[0].taylor)}at {_time_in_words(moments[0].time)}"


class Staging:
    """A list of equations, made into a step."""

    def __init__(self, equations: Sequence[Sides], equation: Equation) -> None:
        self.plan, self.equation = plan_for(equations, equation.names), equation
        self.binding, self.defined = Binding(self.plan, equation), self.plan.definitions()
        self.order, self.variables = self.plan.stage_order(self.defined), self.binding.variables()
        self.is_primitive = self.plan.by_name and bool(equation.to_conserved)
        self.fields = {quantity: self.binding.fields_of(quantity) for quantity in self.defined}
        self.staggering = {
            own: self.binding.staggering_of(each) for each, fields in self.fields.items() for own in fields
        }
        self.intermediates = [each for each in self.defined if self.plan.stored_level(each) is None]

    def _blocks(self, disguise: Node = ONE) -> list[Block]:
        def stage(row: int) -> Stage:
            return Stage(self.fields[self.defined[row]], self.binding.residuals(row, self.defined[row], disguise))

        return [[*map(stage, rows)] for rows in self.order]

    @cached_property
    def _stand_ins(self) -> StandIns:
        return StandIns([*map(joined, self._blocks(ORDINARY))], self.equation, self.is_primitive)

    def time_of(self, quantity: TypedQuantity) -> float:
        """How far through the step an intermediate quantity lies."""
        first = self.fields[quantity][0]
        if first in self._stand_ins.variables:
            return self._stand_ins.shares(first).highest[0]
        return 0.0 if quantity.level is None else quantity.level + self.plan.renumbering

    def _meaning(self, quantity: TypedQuantity, has_ends: bool) -> Iterator[str]:
        first, step = self.fields[quantity][0], self.step
        trees = (tree for block in self._blocks() for tree in joined(block).residuals)
        if quantity.level is None and any(contains(tree, self.binding.time_of(quantity)) for tree in trees):
            yield f"is taken at {_time_in_words(self.time_of(quantity))} in f() and S()"
        if has_ends and first in step.stage_variables:
            role = step.stage_variables[first]
            whose = self.equation.names[role.variable // self.binding.parts] if self.plan.by_name else "u"
            whose = whose if self.plan.by_name or not self.equation.is_system else "the unknowns"
            if first not in self._stand_ins.variables:
                yield f"takes the end conditions that those of {whose} imply"
            else:
                yield f"takes the end conditions of {whose} {_moment_in_words(role.boundary_values)}"
        elif has_ends and any(first in stage.solves and not stage.values for stage in step.stages):
            yield "is extrapolated beyond the ends"

    def inferences(self, has_ends: bool) -> str:
        """What the text leaves open, and fdlab has decided."""
        meanings = {self.plan.spelled(each): [*self._meaning(each, has_ends)] for each in self.intermediates}
        return " ".join(f"{name} {', and '.join(parts)}." for name, parts in meanings.items() if parts)

    @cached_property
    def step(self) -> Step:
        equation, depth, blocks = self.equation, self.plan.depth, self._blocks()
        if not self.intermediates:
            return Step(tuple(map(joined, blocks)), self.variables, depth, is_primitive=self.is_primitive)
        times = {self.binding.time_of(each): self.time_of(each) for each in self.intermediates}
        blocks = [[stage.substituted(times) for stage in block] for block in blocks]
        stand_ins = self._stand_ins
        conditioned = conditioned_fields(blocks, stand_ins, equation, self.staggering)
        stages = without_helpers(blocks, conditioned, self.staggering)
        if increments := increments_as_states(stages, {own: stand_ins.variables[own] for own in conditioned}):
            for_states = [stage.substituted(increments) for stage in stages]
            found = StandIns(for_states, equation, self.is_primitive)
            if found.variables.keys() >= {*conditioned, *increments}:
                stages, stand_ins, conditioned = for_states, found, {*conditioned, *increments}
        indexed = [own for each in self.intermediates if each.level is not None for own in self.fields[each]]
        roles = stage_variables_of(stages, stand_ins, conditioned, indexed, equation, depth)
        halves = {own: self.staggering[own] for stage in stages for own in stage.solves if own.value.name != "u"}
        return Step(tuple(stages), self.variables, depth, roles, halves, self.is_primitive)
