"""Run a two-level scheme axis by axis, with the source as a part of its own."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from fdlab.expressions.tree import ZERO, Node
from fdlab.problems.equation import Equation
from fdlab.problems.fields import Staggering
from fdlab.problems.symbols import DT, T, difference, plus, scaled, unknowns
from fdlab.schemes.scheme import NOT_FOR_WAVES, Scheme, TermName, WrappedScheme
from fdlab.schemes.step import Stage, StageVariable, Step, stage_field
from fdlab.schemes.time.integrators import rates_at, stage_state
from fdlab.schemes.time.stage_boundary_values import Shares, boundary_values_of

Splitting = Literal["lie", "strang"]
SPLITTINGS: tuple[Splitting, ...] = ("lie", "strang")


class _Substep(NamedTuple):
    # None stands for the source.
    axis: int | None
    share: float


def _parts(splitting: Splitting, equation: Equation) -> list[_Substep]:
    source: list[int | None] = [None] if equation.has_source else []
    if splitting == "lie":
        return [_Substep(axis, 1.0) for axis in (*equation.axes, *source)]
    order = [*source, *equation.axes]
    halves = [_Substep(axis, 0.5) for axis in order[:-1]]
    return [*halves, _Substep(order[-1], 1.0), *reversed(halves)]


def _source_step(equation: Equation, is_implicit: bool, splitting: Splitting) -> Step:
    """Euler's method for Lie's splitting, and the midpoint or the trapezoidal rule for Strang's."""
    old, new, source = equation.state, unknowns(equation.count, 1), equation.source
    if is_implicit:
        later = rates_at(source, new, 1)
        rate = later if splitting == "lie" else scaled(0.5, plus(source, later))
    else:
        rate = source if splitting == "lie" else rates_at(source, plus(old, scaled(DT / 2, source)), 0.5)
    return Step((Stage(new, difference(new, plus(old, scaled(DT, rate)))),), equation.fields)


@dataclass(frozen=True)
class SplitScheme(WrappedScheme):
    splitting: Splitting = "strang"

    def formulas_on(self, equation: Equation) -> list[tuple[Node, Node]]:
        scheme, part = self._along(equation, 0)
        return scheme.formulas_on(part)

    def inferences(self, equation: Equation, has_ends: bool) -> str:
        scheme, part = self._along(equation, 0)
        return scheme.inferences(part, has_ends)

    def mentions(self, term: TermName) -> bool:
        return term == "source" or self.inner.mentions(term)

    def as_read(self, equation: Equation) -> Equation:
        return self.inner.as_read(equation)

    def _along(self, equation: Equation, axis: int) -> tuple[Scheme, Equation]:
        part = self.as_read(equation).along(axis)
        return self.inner.for_equation(part), part

    def why_inapplicable(self, equation: Equation) -> str:
        if equation.time_order == 2:
            return f"split, {NOT_FOR_WAVES}"
        if not self.inner.has_fixed_step:
            return "an integrator that picks its own steps cannot be split"
        if any(
            tree is not ZERO
            for tree in (*equation.higher_order_terms_along({"x", "y"}), *equation.higher_order_terms_along(set()))
        ):
            return "a mixed derivative belongs to neither axis, so the step cannot be split"
        for axis in equation.axes:
            scheme, part = self._along(equation, axis)
            if reason := scheme.why_inapplicable(part):
                return reason
            step = scheme.step(part)
            if step.differences:
                return "a compact difference, or one that sums by parts, cannot be split"
            if step.depth > 1 or step.is_staggered or step.is_primitive:
                return "only a scheme on two levels, with all its variables at the same points, can be split"
        return ""

    def build_step(self, equation: Equation) -> Step:
        sweeps = {axis: Scheme.step(*self._along(equation, axis)) for axis in equation.axes}
        source = _source_step(equation, sweeps[0].is_implicit, self.splitting)
        parts, old = _parts(self.splitting, equation), equation.state
        done: dict[int | None, float] = dict.fromkeys((None, *equation.axes), 0.0)
        stages, roles, halves = list[Stage](), dict[Node, StageVariable](), dict[Node, Staggering]()

        def role(variable: int, part: _Substep, time: float) -> StageVariable:
            reached = done | {part.axis: done[part.axis] + time * part.share}
            along = [reached[axis] for axis in equation.axes]
            return StageVariable(variable, boundary_values_of(equation, variable, Shares(along, along, reached[None])))

        for index, part in enumerate(parts):
            step = source if part.axis is None else sweeps[part.axis]
            is_last = index == len(parts) - 1
            new = unknowns(equation.count, 1) if is_last else stage_state(f"part {index}", equation.count)
            own = (each for stage in step.stages for each in stage.solves)
            values = {each: stage_field(f"{index} {each.value.name}", each.value.variable) for each in own}
            values |= dict(zip((*equation.state, *unknowns(equation.count, 1)), (*old, *new), strict=True))
            values |= {DT: part.share * DT, T: T + done[part.axis] * DT}
            stages += [each.renamed(values) for each in step.stages]
            roles |= {
                values[each]: role(was.variable, part, was.boundary_values[0].time)
                for each, was in step.stage_variables.items()
            }
            halves |= {values[each]: own for each, own in step.staggering.items() if each in values}
            if not is_last:
                roles |= {each: role(variable, part, 1.0) for variable, each in enumerate(new)}
            done[part.axis] += part.share
            old = new
        return Step(tuple(stages), equation.fields, 1, roles, halves)
