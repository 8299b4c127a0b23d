"""Schemes for the first steps of a scheme on several levels."""

from dataclasses import dataclass

import numpy as np

from fdlab.expressions.calculus import gradient
from fdlab.expressions.evaluate import evaluate
from fdlab.expressions.tree import ZERO, Node, field, locate, map_samples, number, push_shifts, substitute, total, walk
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import DT, State, plus, scaled, unknowns
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.centred import with_velocities
from fdlab.schemes.space.differences import Differences, Space
from fdlab.schemes.space.flux_form import one_stage, other_rates
from fdlab.schemes.step import Step, Variable, initial_velocity, is_computed_sample
from fdlab.schemes.time.method_of_lines import LinesScheme
from fdlab.schemes.time.runge_kutta import STIFF_START, TABLEAUX
from fdlab.schemes.typed.stand_ins import with_ordinary_coefficients

WAVE_STARTS = ("taylor", "euler")
_VANISHING = 2.0**-80


@dataclass(frozen=True)
class WaveStart(Scheme):
    """u¹ = u⁰ + dt·v⁰ + dt²/2·u_tt. `euler` leaves out the last term."""

    def why_inapplicable(self, equation: Equation) -> str:
        return "" if equation.time_order == 2 else "it starts an equation in u_tt"

    def build_step(self, equation: Equation) -> Step:
        changes = []
        for variable, rate in enumerate(other_rates(equation)):
            rate = with_velocities(rate, equation.count, initial_velocity)
            bent = DT / 2 * rate if self.name == "taylor" else ZERO
            changes.append(initial_velocity(variable) + bent if equation.time_orders[variable] == 2 else rate)
        return one_stage(equation, plus(equation.state, scaled(DT, tuple(changes))))


@dataclass(frozen=True)
class _OwnSpace(Space):
    """The difference in space that a multistep formula holds."""

    trees: State
    stored: tuple[Variable, ...]
    is_primitive: bool = False

    def rates(self, equation: Equation) -> State:
        return self.trees

    def variables(self, equation: Equation) -> tuple[Variable, ...]:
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
    return found if all(map(_is_free_of_dt, found)) else None


def _rate_in(residual: Node, variable: int, step: Step) -> Node:
    def on_level_n(leaf: Node) -> Node:
        if not is_computed_sample(leaf):
            return leaf
        sampled, offset = locate(leaf)
        return field("u", 0, step.variable_of(sampled.node) or 0).at(*offset)

    moments = []
    for leaf, slope in gradient(residual, is_computed_sample).items():
        read = locate(leaf)[0].node
        if step.variable_of(read) == variable:
            moments.append(
                (
                    step.stage_variables[read].boundary_values[0].time
                    if read in step.stage_variables
                    else read.value.level
                )
                * slope
            )
    # The weight of the time derivative, as dt → 0. A formula that is divided by dt has it as 1/dt.
    weight = with_ordinary_coefficients(total(moments))
    given = {node: 0.73 for node in walk(weight) if node.op in ("symbol", "field")}
    short, shorter = (float(evaluate(weight, given | {DT: dt})) for dt in (_VANISHING, _VANISHING / 2))
    leading = number(short * _VANISHING) if abs(shorter) > 1.5 * abs(short) else short * DT
    return map_samples(-residual / leading, on_level_n)


def _is_free_of_dt(rate: Node) -> bool:
    tree = with_ordinary_coefficients(rate)
    leaves = [node for node in walk(tree) if node.op in ("symbol", "field")]
    given = {
        leaf: np.random.default_rng(k).uniform(0.5, 1, (9, 9) if leaf.varies else ()) for k, leaf in enumerate(leaves)
    }
    first, second = (evaluate(tree, given | {DT: dt}) for dt in (0.1, 0.3))
    return bool(np.isfinite(first).all() and np.any(first) and np.allclose(first, second, rtol=1e-9, atol=1e-12))


def _three_level_start(step: Step, equation: Equation, is_periodic: bool) -> str:
    if equation.has_higher_order_terms or step.is_implicit:
        return "crank_nicolson"
    if max(step.reach(0)) > 1 and is_periodic:
        return "central6+rk4"
    has_one_speed = not equation.is_system and all(law.coefficients for law in equation.laws)
    return "lxw" if has_one_speed or equation.dimensions == 2 else "richtmyer"


def default_start(scheme: Scheme, equation: Equation, is_periodic: bool) -> Scheme | None:
    """A first step that is accurate enough to keep the order, and stable wherever the scheme is."""
    step = scheme.step(equation)
    tableau = STIFF_START if any(not stage.values for stage in step.stages) else TABLEAUX["rk4"]
    if isinstance(scheme, LinesScheme):
        return LinesScheme("start", scheme.space, tableau)
    if any(variable.time_staggered for variable in step.variables):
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
    return Step(tuple(stages), step.variables, step.depth, step.stage_variables, step.staggering, step.is_primitive)
