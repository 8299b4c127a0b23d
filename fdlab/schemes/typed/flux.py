"""A numerical flux typed as a formula in uL and uR."""

from dataclasses import dataclass

from fdlab.expressions.tree import ZERO, Node, field, substitute, symbol
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import State
from fdlab.schemes.scheme import NOT_FOR_WAVES, TermName
from fdlab.schemes.space.flux_form import NumericalFlux
from fdlab.schemes.typed.expansion import ShorthandExpansion
from fdlab.schemes.typed.formula import FLUX_SIDES, mentions
from fdlab.schemes.typed.update import why_no_speed


@dataclass(frozen=True)
class TypedFlux(NumericalFlux):
    tree: Node

    def formulas(self) -> list[tuple[Node, Node]]:
        return [(symbol("h"), self.tree)]

    def mentions(self, term: TermName) -> bool:
        return mentions(self.tree, term)

    def why_inapplicable(self, equation: Equation) -> str:
        return NOT_FOR_WAVES if equation.time_order == 2 else why_no_speed(self.tree, equation)

    def between(self, equation: Equation, axis: int, left: State, right: State) -> State:
        sides = dict(zip(FLUX_SIDES, (left, right), strict=True))
        typed = substitute(self.tree, {symbol(name): field(name, indices="j") for name in sides})
        expansion = ShorthandExpansion(
            equation, lambda sampled: sides[sampled.name], lambda _: ZERO, (axis,), keeps_speed=True
        )
        return expansion(typed)
