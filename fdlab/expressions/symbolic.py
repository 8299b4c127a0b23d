"""Evaluate a tree over SymPy symbols. SymPy is handed numbers and symbols, never text."""

import operator
from collections.abc import Callable
from typing import Any

import sympy

from fdlab.expressions.precise import as_fraction
from fdlab.expressions.tree import TINY, Node, fold, is_sample

# Lowest powers first: 1 - nu^2.
_ORDER = "igrlex"
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "pow", "neg")},
    "div": operator.truediv,
    "pi": lambda: sympy.pi,
    "e": lambda: sympy.E,
    "mod": sympy.Mod,
    "log2": lambda z: sympy.log(z, 2),
    "log10": lambda z: sympy.log(z, 10),
}


def as_rational(value: float) -> Any:
    return sympy.Rational(*as_fraction(value).as_integer_ratio())


def to_sympy(root: Node, leaf: Callable[[Node], Any]) -> Any:
    """For a smooth tree: see `take_branches`. `leaf` gives symbols and samples."""

    def visit(node: Node, args: list[Any]) -> Any:
        if node.op == "number":
            return as_rational(0.0 if node is TINY else node.value)
        if node.op == "symbol" or is_sample(node):
            return leaf(node)
        result = (_OPERATIONS.get(node.op) or getattr(sympy, node.op))(*args)
        # Expanding as we go keeps the nested stages of a Runge–Kutta step small.
        return sympy.expand_mul(result) if node.op == "mul" else result

    return fold(root, visit)


def _order(expression: Any) -> Any:
    """Among terms of one degree, that order would put y before x."""
    is_for_plane = any(each.name.endswith("y") for each in expression.free_symbols)
    return (lambda powers: (-sum(powers), powers)) if is_for_plane else _ORDER


def as_text(expression: Any) -> str:
    """Text that both SymPy and fdlab's parser read."""
    return sympy.sstr(expression, order=_order(expression), full_prec=False)


def as_latex(expression: Any) -> str:
    spelled = {"dx": r"\Delta x", "dy": r"\Delta y", "dt": r"\Delta t", "lam": r"\lambda"}
    letters = {each: spelled[each.name] for each in expression.free_symbols if each.name in spelled}
    return sympy.latex(expression, order=_order(expression), symbol_names=letters)
