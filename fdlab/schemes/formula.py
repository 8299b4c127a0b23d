"""Schemes typed as an `update` or a `flux`: the user's own, and the catalogue's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.parser import Vocabulary, operation, parse, parse_equation
from fdlab.expressions.tree import (
    ZERO,
    Node,
    contains,
    field,
    fold,
    is_sample,
    locate,
    map_samples,
    rebuild,
    samples,
    substitute,
    symbol,
    total,
    walk,
    where,
)
from fdlab.problems.laws.advection import LinearScalar
from fdlab.problems.laws.base import Equation, State
from fdlab.problems.symbols import DIFFUSION, DT, DX, POSITION, SPEED, T, X
from fdlab.schemes.scheme import (
    MESH_RATIO,
    Scheme,
    conservative_step,
    source_term,
    unknowns,
    with_diffusion_and_source,
)

COURANT, DIFFUSION_NUMBER = symbol("nu"), symbol("d")
FORMULA_SYMBOLS = ("a", "b", "dt", "dx", "lam", "nu", "d", "x", "t")
_FLUX_SIDES = ("uL", "uR")
_FUNCTIONS = {"f": operation("f", 1), "S": operation("S", 1, 3)}


def read_update(text: str, parameters: Mapping[str, float] | None = None) -> tuple[Node, Node]:
    left, right = parse_equation(text, Vocabulary(FORMULA_SYMBOLS, parameters or {}, _FUNCTIONS, grid_values=True))
    if not 1 <= level_span(check_numbers(left - right)) <= 3:
        raise InputError("an update must be an equation for u on at most three levels: n+1, n and n-1.")
    return left, right


def check_numbers(tree: Node) -> Node:
    """A scheme's numbers reach exact arithmetic, where a huge power would take the machine."""
    plain = fold(tree, lambda node, args: total(args) if node.op in _FUNCTIONS else rebuild(node, args))
    if any(node.op == "number" and not math.isfinite(node.value) for node in walk(fold_constants(plain))):
        raise InputError("a number in the formula is not finite. Check for a division by zero, or a huge power.")
    for exponent in (fold_constants(node.args[1]) for node in walk(plain) if node.op == "pow"):
        if exponent.op == "number" and abs(exponent.value) > limits.EXPONENT.most:
            raise InputError(f"{limits.EXPONENT.exceeded(abs(exponent.value))}. Use a smaller exponent.")
    return tree


def _levels(tree: Node) -> list[int]:
    return [sampled.level for sampled, _ in samples(tree) if sampled.name == "u"]


def level_span(tree: Node) -> int:
    levels = _levels(tree)
    return max(levels) - min(levels) + 1 if levels else 0


def renumber_levels(tree: Node) -> Node:
    """Call the newest level n+1, however it was typed."""
    lag = 1 - max(_levels(tree))

    def renumbered(sample: Node) -> Node:
        sampled, offset = locate(sample)
        return field("u", sampled.level + lag).at(offset) if sampled.name == "u" else sample

    return substitute(map_samples(tree, renumbered), {T: T + lag * DT})


def mirror(tree: Node) -> Node:
    """The formula for the opposite direction of x."""
    flipped = map_samples(tree, lambda sample: sample.at(-2 * locate(sample)[1]))
    return substitute(flipped, {SPEED: -SPEED, COURANT: -COURANT})


def expand(tree: Node, equation: Equation, x: Node = POSITION) -> State:
    """Write out f(), S() and the shorthand symbols, once for each variable of the equation."""
    diffusion = DIFFUSION if equation.diffusion else ZERO
    meanings = {
        symbol("lam"): MESH_RATIO,
        COURANT: SPEED * MESH_RATIO,
        DIFFUSION: diffusion,
        DIFFUSION_NUMBER: diffusion * DT / DX**2,
        X: x,
    }

    def visit(node: Node, args: list[State]) -> State:
        if is_sample(node) and locate(node)[0].name == "u":
            sampled, offset = locate(node)
            return tuple(value.at(offset) for value in unknowns(equation, sampled.level))
        if node.op == "f":
            return equation.flux(args[0])
        if node.op == "S" and len(args) == 1:
            return tuple(_source_where_sampled(equation, u, node.args[0]) for u in args[0])
        if node.op == "S":
            return tuple(source_term(equation, *values) for values in zip(*args, strict=True))
        variables = range(len(equation.variables))
        return tuple(meanings.get(node) or rebuild(node, [arg[index] for arg in args]) for index in variables)

    return fold(tree, visit)


def _source_where_sampled(equation: Equation, u: Node, typed: Node) -> Node:
    """S(u[n+1,j-1]) takes x and t from its argument; a mean of several values, from their middle."""
    places = [(sampled.level, offset) for sampled, offset in samples(typed)] or [(0, 0)]
    level, offset = (fmean(each) for each in zip(*places, strict=True))
    x = POSITION.at(int(offset)) if offset.is_integer() else POSITION + offset * DX
    return source_term(equation, u, x, T + level * DT)


def mentions(tree: Node, term: str) -> bool:
    """Whether a typed formula has any symbol for the speed, flux, step, diffusion or source."""
    symbols, call = {
        "speed": ((SPEED, COURANT), "f"),
        "flux": ((), "f"),
        "step": ((DT, symbol("lam")), ""),
        "diffusion": ((DIFFUSION, DIFFUSION_NUMBER), ""),
        "source": ((), "S"),
    }[term]
    return contains(tree, *symbols) or any(node.op == call for node in walk(tree))


@dataclass(frozen=True)
class FormulaScheme(Scheme):
    left: Node
    right: Node

    @property
    def typed(self) -> Node:
        return self.left - self.right

    def formulas(self) -> list[tuple[Node, Node]]:
        return [(self.left, self.right)]

    def mentions(self, term: str) -> bool:
        return mentions(self.typed, term)

    def misfit(self, equation: Equation) -> str:
        if contains(self.typed, SPEED, COURANT) and not isinstance(equation, LinearScalar):
            return "it is written with 'a' or 'nu', but this equation has no single speed; write it with f()"
        if equation.time_derivatives == 2 and self.levels < 3:
            return "the wave equation needs three time levels"
        return ""


@dataclass(frozen=True)
class UpdateScheme(FormulaScheme):
    # Written for a > 0, and mirrored where the speed is negative.
    one_sided: bool = False

    @classmethod
    def read(cls, name: str, text: str, parameters: Mapping[str, float] | None = None) -> "UpdateScheme":
        scheme = cls(name, *read_update(text, parameters))
        if scheme.levels < 2:
            raise InputError("the formula has one time level, so it takes no step. Relate u[n+1,j] to u[n,j].")
        return scheme

    @property
    def levels(self) -> int:
        return level_span(self.typed)

    def residuals(self, equation: Equation) -> State:
        typed = renumber_levels(self.typed)
        return expand(where(SPEED >= 0, typed, mirror(typed)) if self.one_sided else typed, equation)


@dataclass(frozen=True)
class FluxFormulaScheme(FormulaScheme):
    # Catalogue fluxes are completed with the equation's other terms; a user's flux is run as typed.
    completed: bool = False

    @classmethod
    def read(cls, name: str, text: str, parameters: Mapping[str, float] | None = None) -> "FluxFormulaScheme":
        vocabulary = Vocabulary(_FLUX_SIDES + FORMULA_SYMBOLS, parameters or {}, {"f": _FUNCTIONS["f"]})
        return cls(name, symbol("h"), check_numbers(parse(text, vocabulary)))

    def mentions(self, term: str) -> bool:
        return self.completed or super().mentions(term)

    def residuals(self, equation: Equation) -> State:
        sides = {symbol(name): field("u").at(offset) for offset, name in enumerate(_FLUX_SIDES)}
        residuals = conservative_step(equation, expand(substitute(self.right, sides), equation, POSITION + DX / 2))
        return with_diffusion_and_source(equation, residuals) if self.completed else residuals
