"""The catalogue's formulas, which adapt to an equation in ways that a user's own never do."""

from dataclasses import dataclass, replace
from functools import cache

from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.tree import ZERO, Node, replace_parts, walk
from fdlab.problems.derivatives import Jet, is_constant, split_terms
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES, DT
from fdlab.schemes.scheme import NOT_FOR_WAVES, Scheme, speed_of, untreated_terms
from fdlab.schemes.typed.expansion import REST
from fdlab.schemes.typed.formula import Language, uses_speed_symbol
from fdlab.schemes.typed.update import UpdateScheme


def second_difference(level: str = "n") -> str:
    return f"(u[{level},j+1] - 2*u[{level},j] + u[{level},j-1])"


def plane_difference(axis: str, level: str = "n") -> str:
    ahead, behind = ("i+1,j", "i-1,j") if axis == "x" else ("i,j+1", "i,j-1")
    return f"(u[{level},{ahead}] - 2*u[{level},i,j] + u[{level},{behind}])"


@cache
def _stand_ins(time_order: int) -> dict[Node, Node]:
    """Each second difference, times its number, stands for the equation's remaining terms."""
    found = {}

    def stands(text: str, level: str, indices: str, letters: str | None = None) -> None:
        tree, sample = Language(dimensions=2).read_equations(f"{text} = u[{level},{indices}]")[0]
        found[tree] = DT**time_order * Node(REST, (sample,), letters)

    for level in ("n+1", "n+1/2", "n", "n-1"):
        x, y = (plane_difference(axis, level) for axis in AXES)
        line, along_x, along_y = ("d", "d_x", "d_y") if time_order == 1 else ("nu^2", "nu_x^2", "nu_y^2")
        stands(f"{line}*{second_difference(level)}", level, "j")
        stands(f"{along_x}*{x} + {along_y}*{y}", level, "i,j")
        stands(f"{along_x}*{x}", level, "i,j", "x")
        stands(f"{along_y}*{y}", level, "i,j", "y")
    return found


def _is_plain_diffusion(equation: Equation) -> bool:
    own = [{Jet(k, 2 * AXES[axis]).node for axis in equation.axes} for k in range(equation.count)]
    return all(
        tree is ZERO or split_terms(tree).keys() <= jets
        for tree, jets in zip(equation.higher_order_terms, own, strict=True)
    )


def _has_constant_diffusion(equation: Equation) -> bool:
    """Or none at all. A wave's u_xx counts too, where it has a speed for `nu` to stand for."""
    if equation.time_order == 2:
        return _is_plain_diffusion(equation) and None not in equation.speeds
    sizes = [{equation.diffusion(axis, k) for k in range(equation.count)} for axis in equation.axes]
    return _is_plain_diffusion(equation) and all(len(each) == 1 and is_constant(*each) for each in sizes)


def rest_in_words(equation: Equation) -> str:
    if equation.space_order() == 1:
        return "part that is nonlinear in the slope"
    return "diffusion" if equation.has_diffusion and equation.space_order() == 2 else "higher derivatives"


@dataclass(frozen=True)
class BuiltIn(UpdateScheme):
    # The order in time of the equations that it is for.
    time_order: int = 1
    # What its name stands for on a rectangle, and for an equation with no single speed.
    on_plane: Scheme | None = None
    for_laws: Scheme | None = None
    law_note: str = ""

    @property
    def splits(self) -> bool:
        return self.on_plane is None and super().splits

    @property
    def bracket_order(self) -> int | None:
        return 2

    @property
    def is_centred(self) -> bool:
        return not (self.one_sided or self.for_laws)

    def runnable(self) -> tuple[Sides, ...]:
        return UpdateScheme(self.name, self._general(), self.one_sided).runnable()

    def formulas_on(self, equation: Equation) -> list[Sides]:
        """A second difference is shown as such only where that is what it stands for."""
        return self.formulas() if _has_constant_diffusion(equation) else list(self._general())

    def _general(self) -> tuple[Sides, ...]:
        if self.time_order == 1 and not self.mentions("diffusion"):
            return self.equations
        stand_ins = _stand_ins(self.time_order)
        return tuple((left, replace_parts(right, stand_ins.get)) for left, right in self.equations)

    def _needs_speed(self, equation: Equation) -> bool:
        """Whether it is written with a speed that the equation does not have. A wave's speed stands in for more."""
        if self.time_order == 2 or not uses_speed_symbol(self.typed):
            return False
        has_flux = (not equation.laws[axis].coefficients or speed_of(equation, axis) is None for axis in equation.axes)
        return any(has_flux) or bool(untreated_terms(equation))

    def for_equation(self, equation: Equation) -> Scheme:
        if self.on_plane and len(equation.axes) == 2:
            return replace(self.on_plane, name=self.name).for_equation(equation)
        if self.for_laws and equation.time_order == 1 and self._needs_speed(equation):
            return replace(self.for_laws, name=self.name).for_equation(equation)
        return self

    def form_note(self, equation: Equation) -> str:
        is_law = equation.time_order == 1 and self._needs_speed(equation) and not equation.hamiltonian
        return self.law_note if is_law else ""

    def as_read(self, equation: Equation) -> Equation:
        return equation

    def inferences(self, equation: Equation, has_ends: bool) -> str:
        return ""

    def why_inapplicable(self, equation: Equation) -> str:
        if equation.time_order != self.time_order:
            return NOT_FOR_WAVES if self.time_order == 1 else "it is a scheme for the wave equation"
        if len(set(equation.time_orders)) > 1:
            return "the unknowns are of different orders in time"
        if not self.splits and self.on_plane is None and len(equation.axes) < 2:
            return "it is for two dimensions"
        if self._needs_speed(equation):
            return untreated_terms(equation) or "it is written with 'a' or 'nu', but this equation has no single speed"
        if not equation.has_higher_order_terms:
            return ""
        rests = [node for _, right in self._general() for node in walk(right) if node.op == REST]
        if self.time_order == 1 and not self.mentions("diffusion"):
            return f"it has no term for the equation's {rest_in_words(equation)}"
        if not rests and not _is_plain_diffusion(equation):
            return "it is written for b*u_xx alone"
        if any(node.value for node in rests) and any(
            tree is not ZERO for tree in equation.higher_order_terms_along({"x", "y"})
        ):
            return "a mixed derivative belongs to neither of its half steps"
        return ""
