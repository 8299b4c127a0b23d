"""The method of lines: a difference in space, and a stepper in time."""

from dataclasses import dataclass, replace
from fractions import Fraction

from fdlab.expressions.tree import Node
from fdlab.problems.equation import Equation
from fdlab.schemes.scheme import Scheme, TermName
from fdlab.schemes.space.differences import Space
from fdlab.schemes.step import StageVariable, Step
from fdlab.schemes.time.difference_stages import with_difference_stages
from fdlab.schemes.time.integrators import Adaptive, Integrator, Multistep
from fdlab.schemes.time.runge_kutta import TABLEAUX

STEPPERS: dict[str, Integrator] = {
    **TABLEAUX,
    "bdf2": Multistep((Fraction(3, 2), -2, Fraction(1, 2)), (1, 0, 0)),
    "ab2": Multistep((1, -1, 0), (0, Fraction(3, 2), Fraction(-1, 2))),
    "ab3": Multistep((1, -1, 0, 0), (0, Fraction(23, 12), Fraction(-16, 12), Fraction(5, 12))),
    "leapfrog": Multistep((1, 0, -1), (0, 2, 0)),
    "adaptive": Adaptive("DOP853"),
    "stiff": Adaptive("Radau"),
}


@dataclass(frozen=True)
class LinesScheme(Scheme):
    space: Space
    stepper: Integrator

    @property
    def integrator(self) -> Adaptive | None:
        return self.stepper if isinstance(self.stepper, Adaptive) else None

    @property
    def is_leapfrog(self) -> bool:
        return self.stepper.is_leapfrog

    @property
    def takes_end_formulas(self) -> bool:
        return False

    @property
    def limiter(self) -> Node | None:
        return self.space.limiter

    @property
    def bracket_order(self) -> int | None:
        return self.space.bracket_order

    @property
    def is_centred(self) -> bool:
        return self.space.is_centred

    def why_inapplicable(self, equation: Equation) -> str:
        return self.space.why_inapplicable(equation)

    def why_partly_unused(self, equation: Equation) -> str:
        return self.space.why_partly_unused(equation)

    @property
    def is_by_differences(self) -> bool:
        return self.space.is_by_differences

    def linearised(self) -> "LinesScheme":
        return replace(self, space=self.space.linearised())

    def formulas(self) -> list[tuple[Node, Node]]:
        return self.space.formulas()

    def mentions(self, term: TermName) -> bool:
        return self.space.mentions(term)

    def ghost_degree(self, width: int) -> int:
        return super().ghost_degree(width) if self.limiter is None else 1

    def build_step(self, equation: Equation) -> Step:
        variables = self.space.variables(equation)
        stages, depth, moments = self.stepper.stages(self.space.rates(equation))
        stages, differences = with_difference_stages(stages)
        roles = {
            own: StageVariable(variable, (moment,) * equation.dimensions)
            for state, moment in moments
            for variable, own in enumerate(state)
        }
        # A rate lies at the points of its variable.
        halves = {own: variables[own.value.variable].staggering for stage in stages for own in stage.solves}
        return Step(stages, variables, depth, roles, halves, self.space.is_primitive, differences)
