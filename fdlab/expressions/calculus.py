"""Derivatives of trees, without SymPy."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import TRUTHS, table_points
from fdlab.expressions.tree import ONE, ZERO, Node, apply, fold, sqrt, substitute, total, walk, where

_MINUS_ONE = -ONE
# A value that its inverse misses by this share lies within a jump of the function.
_WITHIN_JUMP = 1e-12


def _bell(z: Node) -> Node:
    return 2 / sqrt(Node("pi")) * apply("exp", -(z**2))


# The partial derivative with respect to each argument.
_PARTIALS: dict[str, Callable[..., tuple[Node, ...]]] = {
    "mul": lambda p, q: (q, p),
    "pow": lambda p, q: (q * p ** (q - 1), p**q * apply("log", p)),
    "neg": lambda z: (_MINUS_ONE,),
    "mod": lambda p, q: (ONE, -apply("floor", p / q)),
    "atan2": lambda p, q: (q / (p**2 + q**2), -p / (p**2 + q**2)),
    "copysign": lambda p, q: (apply("sign", p * q), ZERO),
    "abs": lambda z: (apply("sign", z),),
    "sqrt": lambda z: (1 / (2 * sqrt(z)),),
    "exp": lambda z: (apply("exp", z),),
    "log": lambda z: (1 / z,),
    "log10": lambda z: (1 / (z * apply("log", 10)),),
    "log2": lambda z: (1 / (z * apply("log", 2)),),
    "sin": lambda z: (apply("cos", z),),
    "cos": lambda z: (-apply("sin", z),),
    "tan": lambda z: (1 + apply("tan", z) ** 2,),
    "sinh": lambda z: (apply("cosh", z),),
    "cosh": lambda z: (apply("sinh", z),),
    "tanh": lambda z: (1 - apply("tanh", z) ** 2,),
    "asin": lambda z: (1 / sqrt(1 - z**2),),
    "acos": lambda z: (-1 / sqrt(1 - z**2),),
    "atan": lambda z: (1 / (1 + z**2),),
    "asinh": lambda z: (1 / sqrt(z**2 + 1),),
    "acosh": lambda z: (1 / sqrt(z**2 - 1),),
    "atanh": lambda z: (1 / (1 - z**2),),
    "erf": lambda z: (_bell(z),),
    "erfc": lambda z: (-_bell(z),),
}
_PIECEWISE_CONSTANT = TRUTHS | {"sign", "floor", "ceil"}


def _table_slope(node: Node, index: int) -> Node:
    """Along one of its arguments, by a centred difference across its closest points."""
    half = float(np.diff(table_points(node)[index]).min()) / 2
    before, own, after = node.args[:index], node.args[index], node.args[index + 1 :]
    ahead, behind = (Node(node.op, (*before, own + step, *after), node.value) for step in (half, -half))
    return (ahead - behind) / (2 * half)


def _inverse_slope(node: Node) -> Node:
    """It is level across a jump of the function, as a temperature is while ice melts."""
    function, slope = (
        substitute(tree, {node.value.variable: node}) for tree in (node.value.function, node.value.slope)
    )
    if _PIECEWISE_CONSTANT.isdisjoint(each.op for each in walk(node.value.function)):
        return 1 / slope
    return where(abs(function - node.args[0]) > _WITHIN_JUMP * abs(function), ZERO, 1 / slope)


def _chain(node: Node, slopes: list[Node]) -> Node:
    """The derivative of a node, from the derivatives of its arguments."""
    args = node.args
    match node.op:
        case "add" | "sub":
            return apply(node.op, *slopes)
        case "div":
            return (slopes[0] - node * slopes[1]) / args[1]
        case "where":
            return where(args[0], slopes[1], slopes[2])
        case "min":
            return where(args[0] <= args[1], *slopes)
        case "max":
            return where(args[0] >= args[1], *slopes)
        case "inverse":
            return _inverse_slope(node) * slopes[0]
        case "table" | "table2":
            return total(_table_slope(node, index) * slope for index, slope in enumerate(slopes))
    return total(partial * slope for partial, slope in zip(_PARTIALS[node.op](*args), slopes, strict=True))


def gradient(root: Node, is_variable: Callable[[Node], bool]) -> dict[Node, Node]:
    """The derivative with respect to each symbol or sample that `is_variable` picks."""

    def visit(node: Node, args: list[dict[Node, Node]]) -> dict[Node, Node]:
        if not args:
            return {node: ONE} if is_variable(node) else {}
        if node.op == "shift":
            return {leaf.at(*node.value): slope.at(*node.value) for leaf, slope in args[0].items()}
        if node.op in _PIECEWISE_CONSTANT:
            return {}
        leaves = dict.fromkeys(leaf for arg in args for leaf in arg)
        return {leaf: _chain(node, [arg.get(leaf, ZERO) for arg in args]) for leaf in leaves}

    return {leaf: slope for leaf, slope in fold(root, visit).items() if slope is not ZERO}


@lru_cache(maxsize=2048)
def differentiate(root: Node, variable: Node) -> Node:
    return gradient(root, lambda leaf: leaf is variable).get(variable, ZERO)


def is_linear(root: Node, is_variable: Callable[[Node], bool]) -> bool:
    """Whether the expression is a sum of multiples of the variables, plus a remainder free of them."""

    def degree(node: Node, args: list[float]) -> float:
        if not args:
            return 1 if is_variable(node) else 0
        if node.op == "mul":
            return sum(args)
        in_sum = node.op in ("add", "sub", "neg", "shift")
        if in_sum or (node.op == "div" and not args[1]) or (node.op == "where" and not args[0]):
            return max(args)
        return math.inf if any(args) else 0

    return fold(root, degree) <= 1
