"""A scheme typed as an `update`: one equation or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from fdlab.errors import InputError
from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.tree import (
    Node,
    number,
    total,
    where,
)
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import SPEED
from fdlab.problems.terms import in_primitive_variables
from fdlab.schemes.scheme import Scheme, TermName, speed_of
from fdlab.schemes.step import Step
from fdlab.schemes.typed.binding import plan_for
from fdlab.schemes.typed.formula import Language, mentions, mirror, uses_speed_symbol
from fdlab.schemes.typed.quantities import references, space_dimensions
from fdlab.schemes.typed.staging import Staging

_staging = lru_cache(maxsize=64)(Staging)


def why_no_speed(tree: Node, equation: Equation) -> str:
    if uses_speed_symbol(tree) and any(speed_of(equation, axis) is None for axis in equation.axes):
        return "it is written with 'a' or 'nu', but this equation has no single speed; write it with f()"
    return ""


@dataclass(frozen=True)
class UpdateScheme(Scheme):
    equations: tuple[Sides, ...]
    # Written for a > 0, and mirrored where the speed is negative.
    one_sided: bool = False

    @classmethod
    def read(cls, name: str, text: str | Sequence[str], language: Language | None = None) -> "UpdateScheme":
        scheme = cls(name, (language or Language()).read_equations(text))
        if not any("n" in sampled.indices for sampled, _ in references(scheme.typed)):
            raise InputError("an update relates values on different time levels, as in u[n+1,j] = u[n,j] - ...")
        space_dimensions([scheme.typed])
        return scheme

    @property
    def typed(self) -> Node:
        """Every equation in one tree, for asking what it mentions."""
        return total(left - right for left, right in self.equations)

    @property
    def splits(self) -> bool:
        return space_dimensions([self.typed]) == 1

    @property
    def bracket_order(self) -> int | None:
        return None

    def formulas(self) -> list[tuple[Node, Node]]:
        return list(self.equations)

    def mentions(self, term: TermName) -> bool:
        return mentions(self.typed, term)

    def runnable(self) -> tuple[Sides, ...]:
        """The equations as they run."""
        if not self.one_sided:
            return self.equations
        residuals = (left - right for left, right in self.equations)
        return tuple((where(SPEED >= 0, tree, mirror(tree)), number(0)) for tree in residuals)

    def as_read(self, equation: Equation) -> Equation:
        return in_primitive_variables(equation)

    def why_inapplicable(self, equation: Equation) -> str:
        if space_dimensions([self.typed]) > equation.dimensions:
            return "it has two indices in space, but the grid is a line"
        if reason := why_no_speed(self.typed, self.as_read(equation)):
            return reason
        if equation.time_order == 2 and plan_for(self.equations, equation.names).depth < 2:
            return "an equation in u_tt needs three time levels"
        return ""

    def build_step(self, equation: Equation) -> Step:
        return _staging(self.runnable(), equation).step

    def inferences(self, equation: Equation, has_ends: bool) -> str:
        return _staging(self.runnable(), self.as_read(equation)).inferences(has_ends)
