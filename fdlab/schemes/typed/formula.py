"""The language of a scheme's formula, and what can be said of one before its equation is known."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.complex_parts import COMPLEX_FUNCTIONS, IMAGINARY_UNIT
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.notation.reading import Sides, read_expression, read_update
from fdlab.expressions.parser import Parameters, Vocabulary, operation
from fdlab.expressions.tree import (
    ONE,
    Node,
    contains,
    fold,
    locate,
    map_samples,
    rebuild,
    substitute,
    symbol,
    total,
    walk,
)
from fdlab.problems.symbols import DIFFUSION, DT, SPEED
from fdlab.schemes.scheme import TermName

COURANT, DIFFUSION_NUMBER, MESH_RATIO = symbol("nu"), symbol("d"), symbol("lam")
FORMULA_SYMBOLS = ("a", "b", "dt", "dx", "lam", "nu", "d", "x", "t")
PLANE_SYMBOLS = ("y", "dy", "a_x", "a_y", "nu_x", "nu_y", "d_x", "d_y")
FLUX_SIDES = ("uL", "uR")
FLUX_CALLS = ("f", "g")
_CALLS = {"f": operation("f", 1), "S": operation("S", 1, 3)}
_PLANE_CALLS = {"f": _CALLS["f"], "g": operation("g", 1), "S": operation("S", 1, 3, 4)}
_SYMBOLS_OF: dict[TermName, tuple[Node, ...]] = {
    "speed": (SPEED, COURANT, *map(symbol, ("a_x", "a_y", "nu_x", "nu_y"))),
    "flux": (),
    "step": (DT, MESH_RATIO),
    "diffusion": (DIFFUSION, DIFFUSION_NUMBER, symbol("d_x"), symbol("d_y")),
    "source": (),
}
_CALLS_OF: dict[TermName, tuple[str, ...]] = {"speed": FLUX_CALLS, "flux": FLUX_CALLS, "source": ("S",)}


@dataclass(frozen=True)
class Language:
    """What the formulas of one experiment may mention."""

    parameters: Parameters = field(default_factory=dict)
    dimensions: int = 1
    is_complex: bool = False
    # Built-in symbols whose name a parameter has taken.
    hidden: Collection[str] = ()
    # Letters that stay in the tree with no value.
    free: tuple[str, ...] = ()
    # The parameters with the grid's dx and dy put in, for all that is not a scheme.
    on_grid: Parameters | None = None

    @property
    def values(self) -> Parameters:
        return self.parameters if self.on_grid is None else self.on_grid

    def in_space(self, *others: str) -> Vocabulary:
        """For data and coefficients: the coordinates, and these symbols."""
        return Vocabulary((*"xy"[: self.dimensions], *others), self.values, is_complex=self.is_complex)

    def vocabulary(self, sides: tuple[str, ...] = ()) -> Vocabulary:
        """`sides` are the two states of a flux, which has no grid values."""
        plane = [name for name in PLANE_SYMBOLS if self.dimensions == 2 and name not in self.parameters]
        symbols = tuple(name for name in (*sides, *FORMULA_SYMBOLS, *plane, *self.free) if name not in self.hidden)
        calls = {"f": _CALLS["f"]} if sides else _PLANE_CALLS if self.dimensions == 2 else _CALLS
        return Vocabulary(symbols, self.parameters, calls, grid_values=not sides, is_complex=self.is_complex)

    def read_equations(self, text: str | Sequence[str]) -> tuple[Sides, ...]:
        equations = read_update([text] if isinstance(text, str) else text, self.vocabulary())
        for left, right in equations:
            _check_numbers(left - right)
        return equations

    def read_flux(self, text: str) -> Node:
        return _check_numbers(read_expression(text, self.vocabulary(FLUX_SIDES)))


def _check_numbers(tree: Node) -> Node:
    """A scheme's numbers reach exact arithmetic, where a huge power would take the machine."""

    def without_calls(node: Node, args: list[Node]) -> Node:
        if node is IMAGINARY_UNIT:
            return symbol("i")
        return total(args) + ONE if node.op in (*_PLANE_CALLS, *COMPLEX_FUNCTIONS) else rebuild(node, args)

    plain = fold(tree, without_calls)
    if any(node.op == "number" and not math.isfinite(node.value) for node in walk(fold_constants(plain))):
        raise InputError("a number in the formula is not finite. Check for a division by zero, or a huge power.")
    for exponent in (fold_constants(node.args[1]) for node in walk(plain) if node.op == "pow"):
        if exponent.op == "number" and abs(exponent.value) > limits.EXPONENT.most:
            raise InputError(f"{limits.EXPONENT.exceeded(abs(exponent.value))}. Use a smaller exponent.")
    return tree


def mirror(tree: Node) -> Node:
    """The formula for the opposite direction of x."""
    flipped = map_samples(tree, lambda sample: sample.at(-2 * locate(sample)[1][0]))
    return substitute(flipped, {SPEED: -SPEED, COURANT: -COURANT})


def uses_speed_symbol(tree: Node) -> bool:
    return contains(tree, *_SYMBOLS_OF["speed"])


def stands_for(node: Node, term: TermName) -> bool:
    return node in _SYMBOLS_OF[term] or node.op in _CALLS_OF.get(term, ())


def mentions(tree: Node, term: TermName) -> bool:
    """Whether a typed formula has any symbol for the speed, flux, step, diffusion or source."""
    return any(stands_for(node, term) for node in walk(tree))
