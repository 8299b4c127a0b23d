"""Evaluate a tree in 150-digit decimals.

Order and stability turn on terms such as ν⁴θ⁴, which floats lose in round-off. With this
many digits, zero is told from small by a wide margin, and no SymPy is needed.
"""

import decimal
import operator
from collections.abc import Callable
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from fdlab.expressions.evaluate import Inverse
from fdlab.expressions.tree import Node, fold, is_sample, rebuild, walk

DIGITS = 150
_CONTEXT = decimal.Context(prec=DIGITS, traps=[])
_NEAR_ROOT = Decimal("1e-9")


def precision(digits: int = DIGITS) -> AbstractContextManager[decimal.Context]:
    """Within another such context, it keeps the greater number of digits."""
    return decimal.localcontext(_CONTEXT, prec=max(digits, decimal.getcontext().prec))


@lru_cache(maxsize=4096)
def as_fraction(value: float) -> Fraction:
    """The number that a float stands for: 1/3 for 0.3333333333333333, and 1 for 1.0000000000000002."""
    simple = Fraction(value).limit_denominator(10**5)
    return simple if abs(simple - value) <= 1e-14 * abs(value) else Fraction(repr(float(value)))


def as_decimal(value: float) -> Decimal:
    if not abs(value) < float("inf"):
        return Decimal(value)
    fraction = as_fraction(value)
    return _CONTEXT.divide(Decimal(fraction.numerator), Decimal(fraction.denominator))


def has_rounded_numbers(*roots: Node) -> bool:
    """Whether a number was given to float accuracy only, such as 0.391752226571890 in a tableau."""
    finite = (node.value for node in walk(*roots) if node.op == "number" and 1e-50 < abs(node.value) < 1e50)
    return any(len(str(as_fraction(value).numerator).strip("-0")) > 9 for value in finite if not value.is_integer())


def _floor(value: Decimal) -> Decimal:
    return value.to_integral_value(decimal.ROUND_FLOOR)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "pow", "neg", "abs")},
    **{name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    "div": operator.truediv,
    "min": min,
    "max": max,
    "where": lambda condition, if_true, if_false: if_true if condition else if_false,
    "and": lambda p, q: bool(p and q),
    "or": lambda p, q: bool(p or q),
    "not": operator.not_,
    "sign": lambda z: (z > 0) - (z < 0),
    "copysign": Decimal.copy_sign,
    "floor": _floor,
    "ceil": lambda z: -_floor(-z),
    "mod": lambda p, q: p - q * _floor(p / q),
    "sqrt": Decimal.sqrt,
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "log2": lambda z: z.ln() / Decimal(2).ln(),
    "log10": Decimal.log10,
}


@lru_cache(maxsize=4096)
def _transcendental(op: str, digits: int, *args: Decimal) -> Decimal:
    import mpmath

    if not all(arg.is_finite() and abs(arg) < 10**12 for arg in args):
        return Decimal("nan")
    with mpmath.workdps(digits):
        result = getattr(mpmath, op)(*(mpmath.mpf(str(arg)) for arg in args))
        return Decimal(str(result)) if isinstance(result, mpmath.mpf) else Decimal("nan")


@lru_cache(maxsize=4096)
def _root(of: Inverse, value: Decimal, digits: int) -> Decimal:
    """Each step of Newton's method doubles the digits of the root in floats."""
    root = Decimal(float(of.branch(float(value))))
    for _ in range(digits.bit_length() - 2):
        found = evaluate_all((of.function, of.slope), {of.variable: root}.__getitem__)
        change = (found[of.function] - value) / found[of.slope]
        # Within a jump there is no root to come nearer to.
        if not (change.is_finite() and abs(change) <= _NEAR_ROOT * (abs(root) + 1)):
            break
        root -= change
    return root


@lru_cache(maxsize=256)
def _order(roots: tuple[Node, ...]) -> list[Node]:
    return walk(*roots, stop=is_sample)


def evaluate_all(roots: tuple[Node, ...], leaf: Callable[[Node], Decimal]) -> dict[Node, Decimal]:
    """The value of every node. `leaf` gives symbols and samples; shifts must have been pushed to them."""
    values: dict[Node, Decimal] = {}
    with precision() as context:
        for node in _order(roots):
            if node.op in _OPERATIONS:
                values[node] = Decimal(_OPERATIONS[node.op](*[values[arg] for arg in node.args]))
            elif node.op == "inverse":
                values[node] = _root(node.value, values[node.args[0]], context.prec)
            elif node.op == "number":
                values[node] = as_decimal(node.value)
            elif node.op == "symbol" or is_sample(node):
                values[node] = leaf(node)
            else:
                values[node] = _transcendental(node.op, context.prec, *[values[arg] for arg in node.args])
    return values


def take_branches(root: Node, leaf: Callable[[Node], Decimal]) -> Node:
    """The smooth expression that agrees with this one near the given point."""
    values = evaluate_all((root,), leaf)

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "where":
            return args[1] if values[node.args[0]] else args[2]
        if node.op in ("min", "max", "abs"):
            unchanged = values[node] == values[node.args[0]]
            return args[0] if unchanged else -args[0] if node.op == "abs" else args[1]
        if node.op in ("sign", "floor", "ceil", "lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not"):
            return Node("number", value=float(values[node]))
        return rebuild(node, args)

    with precision():
        return fold(root, visit)


def solve_linear(matrix: list[list[Decimal]], right: list[Decimal]) -> list[Decimal]:
    """Gauss-Jordan elimination. A singular matrix gives values that are not finite."""
    rows = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    with precision():
        for column in range(len(rows)):
            best = max(range(column, len(rows)), key=lambda index: abs(rows[index][column]))
            rows[column], rows[best] = rows[best], rows[column]
            pivot = rows[column] = [entry / rows[column][column] for entry in rows[column]]
            for index, row in enumerate(rows):
                if index != column:
                    rows[index] = [entry - row[column] * above for entry, above in zip(row, pivot, strict=True)]
    return [row[-1] for row in rows]
