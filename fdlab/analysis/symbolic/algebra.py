"""The symbols of the pencil-and-paper part, and how its results are tidied."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

import sympy

from fdlab.expressions.precise import has_rounded_numbers
from fdlab.expressions.symbolic import as_rational, to_sympy
from fdlab.expressions.tree import Node, apply, number, symbol, total, walk
from fdlab.problems.symbols import DT, DX, DY

a, b, dt, dx, dy, nu, d = sympy.symbols("a b dt dx dy nu d", positive=True)
theta, g, z = sympy.symbols("theta g z", real=True)
PLANE_ANGLES = sympy.symbols("theta_x theta_y", real=True)
# Each stands for a derivative along its axis.
WAVENUMBERS = (sympy.Dummy("kx"), sympy.Dummy("ky"))
# Marks a user's letter, which may have the name of one of the solver's own symbols.
_MARK = "letter "
_STEPS = {dt: DT, dx: DX, dy: DY}
_LONGEST_TO_FACTOR = 60
_SHOWN_DIGITS = 7


def parameter(name: str) -> Node:
    """A constant that stays a symbol in the formulas. It counts as positive."""
    return symbol(_MARK + name)


def named(name: str) -> Any:
    return sympy.Symbol(name, positive=True)


def parameters_in(*trees: Node) -> list[str]:
    symbols = (node.value for node in walk(*trees) if node.op == "symbol")
    return [name.removeprefix(_MARK) for name in symbols if name.startswith(_MARK)]


def as_expression(tree: Node, sample: Callable[[Node], Any] | None = None) -> Any:
    """`sample` gives the values on the grid."""

    def leaf(node: Node) -> Any:
        return sample(node) if sample and node.op != "symbol" else named(node.value.removeprefix(_MARK))

    return to_sympy(tree, leaf)


def as_tree(expression: Any) -> Node:
    if expression.is_number:
        is_short = expression.is_Rational and not has_rounded_numbers(number(float(expression)))
        return number(expression.p) / expression.q if is_short else number(float(expression))
    if expression.is_Symbol:
        return _STEPS.get(expression) or parameter(expression.name)
    args = [*map(as_tree, expression.args)]
    if expression.is_Add or expression.is_Mul:
        return total(args) if expression.is_Add else reduce(mul, args)
    return apply(type(expression).__name__.lower(), *args)


def rationalised(expression: Any) -> Any:
    """With a fraction, good to a float's digits, in place of each number such as sqrt(2)."""
    parts = (part for part in sympy.preorder_traversal(expression) if part.is_number and not part.is_Rational)
    return expression.xreplace({part: as_rational(float(part)) for part in parts if part.is_real and not part.is_Mul})


def _shown_number(exact: Any, noise: float) -> Any:
    """The simple fraction that a rounded number stands for, or else the digits that can be trusted."""
    simple = sympy.Rational(Fraction(exact.p, exact.q).limit_denominator(math.ceil(0.03 / math.sqrt(noise))))
    if abs(simple - exact) <= noise * min(100 * abs(exact), 1 + abs(exact)) and abs(simple.p) < 10**_SHOWN_DIGITS:
        return simple
    return sympy.Float(exact, min(round(-math.log10(noise)), _SHOWN_DIGITS))


def without_noise(polynomial: Any, noise: float) -> Any:
    """For coefficients that are meant to be of a size near 1, or 0."""
    if not noise:
        return polynomial
    terms = sympy.expand(polynomial).as_coefficients_dict().items()
    return sympy.Add(*(term * coefficient for term, coefficient in terms if abs(coefficient) > noise))


def tidy(expression: Any, noise: float = 0.0) -> Any:
    """Factored, with 1 − ν in place of −(ν − 1), as a textbook has it. `noise` is how far its numbers may be off."""
    if noise:
        expression = sympy.expand(expression)
        expression = expression.xreplace(
            {each: _shown_number(each, noise) for each in expression.atoms(sympy.Rational)}
        )
    if expression.has(sympy.Float) or sympy.count_ops(expression) > _LONGEST_TO_FACTOR:
        return sympy.factor_terms(expression)
    coefficient, factors = sympy.factor(expression).as_coeff_mul()
    kept = []
    for factor in factors:
        base, power = factor.as_base_exp()
        if base.is_Add and base.as_coeff_Add()[0].is_negative and power.is_Integer:
            base, coefficient = -base, coefficient * (-1) ** power
        kept.append(base**power)
    product = sympy.Mul(*kept)
    for each in product.free_symbols:
        if product.has(1 - each) and product.has(1 + each):
            product = product.subs((1 - each) * (1 + each), 1 - each**2)
    if product.is_Add and coefficient != 1:
        return sympy.Mul(coefficient, product, evaluate=False)
    return coefficient * product
