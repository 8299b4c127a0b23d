"""Schemes for the first steps of a scheme on several levels."""

from dataclasses import dataclass, replace

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.principal_part import principal_part
from fdlab.expressions.tree import (
    ZERO,
    Node,
    contains,
    field,
    locate,
    map_samples,
    push_shifts,
    substitute,
    total,
)
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Fields
from fdlab.problems.symbols import DT, State, plus, scaled, unknowns
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.centred import with_velocities
from fdlab.schemes.space.differences import Differences, Space
from fdlab.schemes.space.flux_form import one_stage, other_rates
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import Step, initial_velocity, is_computed_sample
from fdlab.schemes.time.filter import FilteredScheme
from fdlab.schemes.time.method_of_lines import LinesScheme
from fdlab.schemes.time.runge_kutta import STIFF_START, TABLEAUX
from fdlab.schemes.typed.stand_ins import with_ordinary_coefficients

WAVE_STARTS = ("taylor", "euler")


@dataclass(frozen=True)
class WaveStart(Scheme):
    """u¹ = u⁰ + dt·v⁰ + dt²/2·u_tt. `euler` leaves out the last term."""

    def why_inapplicable(self, equation: Equation) -> str:
        return "" if equation.time_order == 2 else "it starts an equation in u_tt"

    def build_step(self, equation: Equation) -> Step:
        changes = []
        for each, rate in zip(equation.fields, other_rates(equation), strict=True):
            rate = with_velocities(rate, equation.count, initial_velocity)
            bent = DT / 2 * rate if self.name == "taylor" else ZERO
            changes.append(initial_velocity(each.unknown) + bent if each.time_order == 2 else rate)
        return one_stage(equation, plus(equation.state, scaled(DT, tuple(changes))))


@dataclass(frozen=True)
class _OwnSpace(Space):
    """The difference in space that a multistep formula holds."""

    trees: State
    stored: Fields
    is_primitive: bool = False

    def rates(self, equation: Equation) -> State:
        return self.trees

    def variables(self, equation: Equation) -> Fields:
        return self.stored


def _own_rates(step: Step) -> State | None:
    """With all levels equal, a multistep formula leaves dt times its rates. None if the formula is not of that kind."""
    if any(
        moment.addition is not ZERO or moment.formula
        for role in step.stage_variables.values()
        for moment in role.boundary_values
    ):
        return None
    helpers: dict[Node, Node] = {}
    rates = {}
    for stage in step.stages:
        for index, own in enumerate(stage.solves):
            if own.value.name == "u":
                residual = push_shifts(substitute(stage.residuals[index], helpers))
                rates[own.value.variable] = _rate_in(residual, own.value.variable, step)
            elif own not in step.stage_variables:
                if not stage.values:
                    return None
                helpers[own] = substitute(stage.values[index], helpers)
    found = tuple(rates[variable] for variable in range(len(step.variables)))
    return found if all(map(_is_a_rate, found)) else None


def _rate_in(residual: Node, variable: int, step: Step) -> Node:
    def on_level_n(leaf: Node) -> Node:
        if not is_computed_sample(leaf):
            return leaf
        sampled, offset = locate(leaf)
        return field("u", 0, step.variable_of(sampled.node) or 0).at(*offset)

    def time_of(read: Node) -> float:
        return step.stage_variables[read].boundary_values[0].time if read in step.stage_variables else read.value.level

    weights = ((locate(sample)[0].node, weight) for sample, weight in weights_of(residual).items())
    moment = total(time_of(read) * weight for read, weight in weights if step.variable_of(read) == variable)
    # As dt → 0, the residual is dt times this moment, times u_t less the rate.
    return map_samples(-residual / (principal_part(moment, DT).as_tree(DT) * DT), on_level_n)


def _is_a_rate(tree: Node) -> bool:
    """Whether its dt cancels, but for the time at which it takes its coefficients, and something is left."""
    frozen = with_ordinary_coefficients(tree)
    return contains(tree, DT) and are_identical(differentiate(frozen, DT), ZERO) and not are_identical(frozen, ZERO)


def _three_level_start(step: Step, equation: Equation, is_periodic: bool) -> str:
    if equation.has_higher_order_terms or step.is_implicit:
        return "crank_nicolson"
    if max(step.reach(0)) > 1 and is_periodic:
        return "central6+rk4"
    has_one_speed = not equation.is_system and all(law.coefficients for law in equation.laws)
    return "lxw" if has_one_speed or equation.dimensions == 2 else "richtmyer"


def default_start(scheme: Scheme, equation: Equation, is_periodic: bool) -> Scheme | None:
    """A first step that is accurate enough to keep the order, and stable wherever the scheme is."""
    if isinstance(scheme, FilteredScheme):
        return default_start(scheme.inner, equation, is_periodic)
    step = scheme.step(equation)
    is_stiff = any(not stage.values and stage.solves[0] not in step.differences for stage in step.stages)
    tableau = STIFF_START if is_stiff else TABLEAUX["rk4"]
    if isinstance(scheme, LinesScheme):
        return LinesScheme("start", scheme.space, tableau)
    if step.variables.is_time_staggered:
        return None
    is_plain = not (step.is_staggered or step.is_primitive)
    if step.depth == 2 and is_plain:
        if equation.time_order == 2:
            return WaveStart("taylor")
        return applied_to(named_scheme(_three_level_start(step, equation, is_periodic)), equation)
    if equation.time_order == 1 and (rates := _own_rates(step)):
        return LinesScheme("start", _OwnSpace(rates, step.variables, step.is_primitive), tableau)
    if step.is_staggered:
        return None
    return LinesScheme("start", Differences(6 if is_periodic else 2 * min(max(step.reach(0)), 3)), tableau)


def with_half_first_step(step: Step) -> Step:
    """An unknown on half levels starts at t = 0, which is taken as the mean of its levels −1/2 and 1/2."""
    count = len(step.variables)
    pairs = zip(step.variables, unknowns(count), unknowns(count, 1), strict=True)
    behind = {old: 2 * old - new for variable, old, new in pairs if variable.time_staggered}
    stages, solved = [], set[Node]()
    for stage in step.stages:
        solved |= set(stage.solves)
        known = {old: value for old, value in behind.items() if field("u", 1, old.value.variable) in solved}
        stages.append(stage.substituted(known))
    return replace(step, stages=tuple(stages), starts_on_whole_level=True)
