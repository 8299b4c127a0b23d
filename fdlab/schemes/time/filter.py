"""The time filter of Robert and Asselin, and Williams's form of it, for a scheme on three levels.

With D = strength·(uⁿ⁺¹ − 2uⁿ + uⁿ⁻¹), uⁿ gains alpha·D and uⁿ⁺¹ loses (1 − alpha)·D. So a step reads a level n − 1 that
has been filtered twice and a level n that has been filtered once.
"""

from dataclasses import dataclass, replace

from fdlab.errors import InputError
from fdlab.expressions.tree import Node, number
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import DT, State, T, difference, plus, scaled, unknowns
from fdlab.schemes.scheme import Scheme, TermName, WrappedScheme
from fdlab.schemes.step import Step, assignment
from fdlab.schemes.time.integrators import stage_state


@dataclass(frozen=True)
class TimeFilter:
    strength: float
    alpha: float = 1.0
    # The analysis needs a step that leaves its old levels alone. It gets the same step in other variables.
    rewrites: bool = True

    def for_analysis(self) -> "TimeFilter":
        return replace(self, rewrites=False)

    @property
    def _shares(self) -> tuple[Node, Node]:
        """What level n gains and level n + 1 loses, as shares of the second difference once n + 1 is filtered."""
        strength, alpha = number(self.strength), number(self.alpha)
        share = strength / (1 - strength * (1 - alpha))
        return alpha * share, (1 - alpha) * share

    def applied(self, step: Step) -> Step:
        """Its equations, those of its boundary rows too, are solved for the filtered level n + 1."""
        levels = [unknowns(len(step.variables), level) for level in (-1, 0, 1)]
        (gain, loss), values = self._shares, dict[Node, Node]()
        old, now, new = levels if self.rewrites else _from_one_sequence(levels, gain)
        if not self.rewrites:
            values[T] = T + gain / (1 - gain) * DT
        bend = plus(difference(new, scaled(2, now)), old)
        for level, value in zip(levels, (old, now, plus(new, scaled(loss, bend))), strict=True):
            values |= dict(zip(level, value, strict=True))
        stages = tuple(stage.substituted(values) for stage in step.stages)
        if not self.rewrites:
            return replace(step, stages=stages)
        filtered = stage_state("filtered", len(now))
        stages += (assignment(filtered, plus(now, scaled(gain, bend))), assignment(now, filtered))
        places = {own: variable.staggering for own, variable in zip(filtered, step.variables, strict=True)}
        return replace(step, stages=stages, staggering={**step.staggering, **places})


def _from_one_sequence(levels: list[State], gain: Node) -> list[State]:
    """The three levels in terms of a sequence y, for which the filter's change of level n holds by itself.

    With β = `gain`, uⁿ is (yⁿ − βyⁿ⁻¹)/(1 − β) when filtered once, and ((1 − 2β)yⁿ + βyⁿ⁺¹)/(1 − β) when twice.
    That is a change of basis, so the step has the same roots. y lags behind u by β/(1 − β) steps.
    """
    (old, now, new), share = levels, gain / (1 - gain)
    earlier, later = (scaled(share, difference(*pair)) for pair in ((now, old), (new, now)))
    return [plus(old, earlier), plus(now, earlier), plus(new, later)]


@dataclass(frozen=True)
class FilteredScheme(WrappedScheme):
    time_filter: TimeFilter

    def filtered(self, step: Step) -> Step:
        return replace(self.time_filter.applied(step), unfiltered=step)

    def build_step(self, equation: Equation) -> Step:
        step = self.inner.step(equation)
        if step.depth != 2:
            raise InputError(
                f"a filter is for a scheme on three levels, such as leapfrog, and '{self.name}' has {step.depth + 1}. "
                "Remove it.",
                "scheme.filter",
            )
        if equation.time_order == 2 and not step.variables.velocities:
            raise InputError(
                "in a formula for u_tt both roots are true waves, and a filter would change their speed. Remove it, or "
                "use central2+leapfrog.",
                "scheme.filter",
            )
        return self.filtered(step)

    def why_inapplicable(self, equation: Equation) -> str:
        return self.inner.why_inapplicable(equation)

    def why_partly_unused(self, equation: Equation) -> str:
        return self.inner.why_partly_unused(equation)

    def for_equation(self, equation: Equation) -> Scheme:
        return replace(self, inner=self.inner.for_equation(equation))

    def form_note(self, equation: Equation) -> str:
        return self.inner.form_note(equation)

    def inferences(self, equation: Equation, has_ends: bool) -> str:
        return self.inner.inferences(equation, has_ends)

    def formulas_on(self, equation: Equation) -> list[tuple[Node, Node]]:
        return self.inner.formulas_on(equation)

    def mentions(self, term: TermName) -> bool:
        return self.inner.mentions(term)

    @property
    def is_by_formula(self) -> bool:
        return self.inner.is_by_formula

    @property
    def is_by_differences(self) -> bool:
        return self.inner.is_by_differences

    @property
    def splits(self) -> bool:
        return self.inner.splits
