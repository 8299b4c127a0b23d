"""Which of a typed scheme's intermediate fields take the end conditions of an unknown, and at what time."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.tree import ORIGIN, ZERO, Node, samples
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Staggering
from fdlab.problems.symbols import unknowns
from fdlab.schemes.step import Stage, StageBoundaryValue, StageVariable, is_computed
from fdlab.schemes.time.stage_boundary_values import boundary_values_of, side_formula, taylor_terms
from fdlab.schemes.typed.helpers import Block
from fdlab.schemes.typed.stand_ins import StandIns


class _FieldRead(NamedTuple):
    field: Node
    is_neighbour: bool


def _read_by(stage: Stage) -> set[_FieldRead]:
    read = (sample for tree in stage.residuals for sample in samples(tree))
    return {_FieldRead(each.node, offset != ORIGIN) for each, offset in read if is_computed(each)}


def _advances_every_term(own: Node, stand_ins: StandIns, equation: Equation) -> bool:
    moments = boundary_values_of(equation, stand_ins.variables[own], stand_ins.shares(own))
    return all(moment.time and not moment.formula and moment.addition is ZERO for moment in moments)


def conditioned_fields(
    blocks: Sequence[Block], stand_ins: StandIns, equation: Equation, halves: Mapping[Node, Staggering]
) -> set[Node]:
    """Those that stand for an unknown at its own points, unless the values that they read already give their ghosts.

    That is so for one that is worked out point by point, as a source's part of a split step is. But in u + dt·v/2,
    where u_t = v, the ghosts of v know nothing of the conditions on u.
    """
    variables, new = stand_ins.variables, unknowns(equation.count, 1)

    def lies_on_its_variable(own: Node) -> bool:
        return own in variables and halves[own] == halves[new[variables[own]]] and own not in stand_ins.displaced

    conditioned = set[Node]()
    # For each field that takes no conditions: what it reads once such fields are written out.
    origins: dict[Node, set[_FieldRead]] = {}
    for block in blocks:
        for stage in block:
            read = {
                _FieldRead(origin.field, origin.is_neighbour or each.is_neighbour)
                for each in _read_by(stage)
                for origin in origins.get(each.field, [each])
            }
            is_pointwise = len(block) == 1 and stage.values and not any(each.is_neighbour for each in read)
            if all(map(lies_on_its_variable, stage.solves)):
                read_variables = {variables.get(each.field, each.field.value.variable) for each in read}
                mixes = not read_variables <= {variables[own] for own in stage.solves}
                is_advanced = mixes and all(_advances_every_term(own, stand_ins, equation) for own in stage.solves)
                if is_advanced or not is_pointwise:
                    conditioned.update(stage.solves)
            if conditioned.isdisjoint(stage.solves) and stage.solves[0] not in new:
                origins |= {own: {each for each in read if each.field not in stage.solves} for own in stage.solves}
    return conditioned


def _taylor_terms(stages: Sequence[Stage], states: Mapping[Node, int]) -> int:
    """As many as a built-in tableau gets, which has a stage for each state whose rate is taken."""
    differenced = {each.field for stage in stages for each in _read_by(stage) if each.is_neighbour}
    count = max(Counter(states[each] for each in differenced if each in states).values(), default=1)
    return taylor_terms(count, any(not stage.values for stage in stages))


def _expansions(
    stages: Sequence[Stage], stand_ins: StandIns, conditioned: Collection[Node], indexed: Collection[Node], count: int
) -> dict[Node, tuple[float, ...]]:
    """A Runge–Kutta stage is not the solution at its own time, so it gets what the method makes of the data."""
    variables = {each: stand_ins.variables[each] for each in conditioned}
    expanded = set(conditioned)
    if len(set(variables.values())) == len(variables):
        # A lone stage costs no order. It is a level if it is typed as one, or is solved for as in TR-BDF2.
        expanded -= {*indexed, *(own for stage in stages if not stage.values for own in stage.solves)}
        expanded = expanded and expanded & stand_ins.of_runge_kutta
    if not expanded:
        return {}
    levels = {each: each.value.variable for level in (0, 1) for each in unknowns(count, level)}
    found = stand_ins.expansions(_taylor_terms(stages, variables | levels))
    return {each: found[each] for each in expanded}


def _copies(last: Stage, conditioned: Collection[Node]) -> dict[Node, Node]:
    """The fields that the last stage only copies, as in the delta form. They are the new level under another name."""
    pairs = zip(last.solves, last.values or (), strict=False)
    copies = {own: new for new, value in pairs for own in conditioned if are_identical(value, own)}
    return copies if len(copies) == len(last.solves) else {}


def stage_variables_of(
    stages: Sequence[Stage],
    stand_ins: StandIns,
    conditioned: Collection[Node],
    indexed: Collection[Node],
    equation: Equation,
    depth: int,
) -> dict[Node, StageVariable]:
    """`indexed` are the fields that were typed with a time level."""
    copies = _copies(stages[-1], conditioned)
    for_sides = [stage.substituted(copies) for stage in stages[:-1]] if copies else stages
    others = [own for own in conditioned if own not in copies]
    taylor = _expansions(stages, stand_ins, others, indexed, equation.count) if depth == 1 else {}
    roles = {}
    for own in (own for stage in stages for own in stage.solves if own in conditioned):
        variable = stand_ins.variables[own]
        moments = boundary_values_of(equation, variable, stand_ins.shares(own), taylor.get(own, ()))
        if len(moments) == 2:
            fixed = [side_formula(for_sides, own, axis) for axis in equation.axes]
            pairs = zip(moments, fixed, strict=True)
            moments = tuple(StageBoundaryValue(moment.time, formula=tree) if tree else moment for moment, tree in pairs)
        roles[own] = StageVariable(variable, moments)
    return roles
