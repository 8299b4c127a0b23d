"""Identities between trees, proved by algebra and not by trying numbers. It needs no SymPy."""

import math
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ONE, Node, fold, number, rebuild, total, walk

# The power of each part that is not taken further apart.
Monomial: TypeAlias = frozenset[tuple[Node, int]]
SumOfMonomials: TypeAlias = dict[Monomial, float]
# Constants that differ by this share are one constant, rounded in two ways.
_ROUND_OFF = 1e-14
# A part that would have more terms, or a higher power, is left whole.
_MOST_TERMS, _HIGHEST_POWER = 200, 8


def _whole_exponent(node: Node) -> int | None:
    exponent = node.args[1]
    is_whole = exponent.op == "number" and exponent.value.is_integer() and abs(exponent.value) <= _HIGHEST_POWER
    return int(exponent.value) if is_whole else None


def _combined(first: Monomial, second: Monomial, exponent: int = 1) -> Monomial:
    powers = Counter(dict(first))
    powers.update({part: exponent * power for part, power in second})
    return frozenset((part, power) for part, power in powers.items() if power)


def factors(tree: Node) -> tuple[float, Monomial]:
    """The tree as a number times a product of powers. No sum is multiplied out."""

    def visit(node: Node, args: list[tuple[float, Monomial]]) -> tuple[float, Monomial]:
        if node.op == "number" and node.value:
            return node.value, frozenset()
        if node.op == "neg":
            return -args[0][0], args[0][1]
        if node.op in ("mul", "div"):
            exponent = 1 if node.op == "mul" else -1
            return args[0][0] * args[1][0] ** exponent, _combined(args[0][1], args[1][1], exponent)
        if node.op == "pow" and (power := _whole_exponent(node)):
            return args[0][0] ** power, _combined(frozenset(), args[0][1], power)
        return 1.0, frozenset({(node, 1)})

    return fold(fold_constants(tree), visit)


def cancelled(tree: Node) -> Node:
    """A product without the factors that it has both above and below, so that x/x holds at x = 0 too."""
    constant, powers = factors(tree)
    in_order = [(part, dict(powers)[part]) for part in _parts_in_order(fold_constants(tree), powers)]
    above = math.prod((part**power for part, power in in_order if power > 0), start=number(constant))
    return above / math.prod((part**-power for part, power in in_order if power < 0), start=ONE)


def _parts_in_order(tree: Node, powers: Monomial) -> list[Node]:
    """As typed. A set's order would change the round-off from one run to the next."""
    parts = dict(powers)
    return [node for node in walk(tree) if node in parts]


def _sum(first: SumOfMonomials, second: SumOfMonomials, sign: int) -> SumOfMonomials:
    result = dict(first)
    for powers, constant in second.items():
        both = result.pop(powers, 0.0) + sign * constant
        if abs(both) > _ROUND_OFF * abs(constant):
            result[powers] = both
    return result


def _product(first: SumOfMonomials, second: SumOfMonomials) -> SumOfMonomials:
    result: SumOfMonomials = {}
    for powers, constant in first.items():
        result = _sum(result, {_combined(powers, own): constant * each for own, each in second.items()}, 1)
    return result


def _power(base: SumOfMonomials, exponent: int) -> SumOfMonomials | None:
    if len(base) == 1:
        ((powers, constant),) = base.items()
        return {_combined(frozenset(), powers, exponent): constant**exponent}
    if exponent < 0 or len(base) ** exponent > _MOST_TERMS:
        return None
    return base if exponent == 1 else _product(base, _power(base, exponent - 1) or {})


def _multiplied_out(node: Node, args: list[SumOfMonomials]) -> SumOfMonomials | None:
    match node.op:
        case "number":
            return {frozenset(): node.value} if node.value else {}
        case "add" | "sub":
            return _sum(args[0], args[1], 1 if node.op == "add" else -1)
        case "neg":
            return _sum({}, args[0], -1)
        case "mul" if len(args[0]) * len(args[1]) <= _MOST_TERMS:
            return _product(*args)
        case "div" if reciprocal := _power(args[1], -1):
            return _product(args[0], reciprocal)
        case "pow" if exponent := _whole_exponent(node):
            return _power(args[0], exponent)
    return None


def are_identical(first: Node, second: Node) -> bool:
    """Whether they are the same sum of products of powers. If not, they may still be equal."""

    def visit(node: Node, args: list[SumOfMonomials]) -> SumOfMonomials:
        polynomial = _multiplied_out(node, args)
        return {frozenset({(node, 1)}): 1.0} if polynomial is None else polynomial

    return not fold(fold_constants(first - second), visit)


def separated(tree: Node, is_variable: Callable[[Node], bool]) -> dict[Node, Node]:
    """The tree as a sum of products: each part that holds a variable, with its coefficient, which holds none.

    A tree with no variable is the coefficient of 1.
    """

    def added(*terms: tuple[Node, Node]) -> dict[Node, Node]:
        return {part: total(each for own, each in terms if own is part) for part, _ in terms}

    def visit(node: Node, args: list[dict[Node, Node]]) -> dict[Node, Node]:
        if not is_variable(node) and all(arg.keys() == {ONE} for arg in args):
            return {ONE: node}
        if node.op == "add":
            return added(*args[0].items(), *args[1].items())
        if node.op in ("sub", "neg"):
            return added(*(args[0].items() if node.op == "sub" else ()), *((p, -c) for p, c in args[-1].items()))
        if node.op in ("mul", "div") and (len(args[1]) == 1 or (node.op == "mul" and len(args[0]) == 1)):
            pairs = ((first, second) for first in args[0].items() for second in args[1].items())
            return added(*((rebuild(node, [p, q]), rebuild(node, [c, d])) for (p, c), (q, d) in pairs))
        return {node: ONE}

    return fold(tree, visit)
