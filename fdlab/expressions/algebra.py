"""Identities between trees, proved by algebra and not by trying numbers. It needs no SymPy."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import reduce
from typing import TypeAlias

from fdlab.expressions.evaluate import OPERATIONS, TRUTHS, evaluate, fold_constants
from fdlab.expressions.tree import ONE, Node, apply, fold, is_sample, number, rebuild, substitute, total, walk

# The power of each part that is not taken further apart.
Monomial: TypeAlias = frozenset[tuple[Node, int]]
SumOfMonomials: TypeAlias = dict[Monomial, float]
# Constants that differ by this share are one constant, rounded in two ways.
_ROUND_OFF = 1e-13
# A product that would have more terms, or a sum to a higher power, is left in its brackets.
_MOST_TERMS, _HIGHEST_POWER = 200, 8
_EVEN = {"cos", "cosh"}
_ODD = {"sign", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf"}
# In functions that are even or odd, so that a change of sign can be followed through them.
_REWRITTEN: dict[str, Callable[..., Node]] = {
    "abs": lambda z: z * apply("sign", z),
    "max": lambda p, q: (p + q + abs(p - q)) / 2,
    "min": lambda p, q: (p + q - abs(p - q)) / 2,
    "exp": lambda z: apply("cosh", z) + apply("sinh", z),
    **dict.fromkeys(("gt", "ge"), lambda p, q: (1 + apply("sign", p - q)) / 2),
    **dict.fromkeys(("lt", "le"), lambda p, q: (1 - apply("sign", p - q)) / 2),
}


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


def ordered_factors(tree: Node) -> tuple[float, list[Node]]:
    """The number, and the powers as typed. A set's order would change the round-off from one run to the next."""
    constant, powers = _powers_in_order(tree)
    return constant, [part**power if power > 0 else 1 / part**-power for part, power in powers]


def cancelled(tree: Node) -> Node:
    """A product without the factors that it has both above and below, so that x/x holds at x = 0 too."""
    constant, powers = _powers_in_order(tree)
    above = math.prod((part**power for part, power in powers if power > 0), start=number(constant))
    return above / math.prod((part**-power for part, power in powers if power < 0), start=ONE)


def _powers_in_order(tree: Node) -> tuple[float, list[tuple[Node, int]]]:
    constant, powers = factors(tree)
    parts = dict(powers)
    return constant, [(node, parts[node]) for node in walk(fold_constants(tree)) if node in parts]


def _sum(terms: Iterable[tuple[Monomial, float]]) -> SumOfMonomials:
    result: SumOfMonomials = {}
    for powers, constant in terms:
        both = result.pop(powers, 0.0) + constant
        if not abs(both) <= _ROUND_OFF * abs(constant) < math.inf:
            result[powers] = both
    return result


def _negated(terms: SumOfMonomials) -> SumOfMonomials:
    return {powers: -constant for powers, constant in terms.items()}


def _part(node: Node, sign: float = 1.0) -> SumOfMonomials:
    return {frozenset({(node, 1)}): sign}


def _as_trees(terms: SumOfMonomials) -> list[Node]:
    return [math.prod((part**power for part, power in powers), start=number(c)) for powers, c in terms.items()]


def _is_odd(node: Node) -> bool:
    if node.op != "inverse":
        return node.op in _ODD
    function, variable = node.value.function, node.value.variable
    return are_identical(substitute(function, {variable: -variable}), -function)


class _NormalForm:
    """Multiplies trees out. The parts that remain are leaves, and functions or brackets of such sums."""

    def __init__(self) -> None:
        self._known: dict[Node, SumOfMonomials] = {}
        self._brackets: dict[frozenset[tuple[Monomial, float]], Node] = {}

    def __call__(self, tree: Node) -> SumOfMonomials:
        for node in walk(tree, stop=lambda node: node in self._known or is_sample(node)):
            if node not in self._known:
                self._known[node] = _part(node) if is_sample(node) else self._multiplied_out(node)
        return self._known[tree]

    def _multiplied_out(self, node: Node) -> SumOfMonomials:
        args = [self._known[arg] for arg in node.args]
        match node.op:
            case "number":
                return {frozenset(): node.value} if node.value else {}
            case "neg":
                return _negated(args[0])
            case "add":
                return _sum([*args[0].items(), *args[1].items()])
            case "sub":
                return _sum([*args[0].items(), *_negated(args[1]).items()])
            case "mul":
                return self._product(*args)
            case "div" if args[1]:
                return self._product(args[0], self._power(args[1], -1))
            case "pow" if args[0] and node.args[1].op == "number" and node.args[1].value.is_integer():
                return self._power(args[0], int(node.args[1].value))
            case "where" if node.args[0].op in TRUTHS:
                condition, if_true, if_false = node.args
                return self(condition * if_true + (1 - condition) * if_false)
            case op if op in _REWRITTEN:
                return self(_REWRITTEN[op](*node.args))
        return self._function(node, args)

    def _signed_bracket(self, terms: SumOfMonomials) -> tuple[float, Node]:
        """A sum and its negative share one tree."""
        if negative := self._brackets.get(frozenset(_negated(terms).items())):
            return -1.0, negative
        return 1.0, self._brackets.setdefault(frozenset(terms.items()), total(_as_trees(terms)))

    def _monomial(self, terms: SumOfMonomials) -> SumOfMonomials:
        if len(terms) == 1:
            return terms
        sign, bracket = self._signed_bracket(terms)
        return _part(bracket, sign)

    def _product(self, first: SumOfMonomials, second: SumOfMonomials) -> SumOfMonomials:
        if len(first) * len(second) > max(_MOST_TERMS, len(first), len(second)):
            first, second = self._monomial(first), self._monomial(second)
        return _sum((_combined(p, q), c * d) for p, c in first.items() for q, d in second.items())

    def _power(self, base: SumOfMonomials, exponent: int) -> SumOfMonomials:
        if len(base) > 1 and 0 < exponent <= _HIGHEST_POWER:
            return reduce(self._product, [base] * exponent)
        ((powers, constant),) = self._monomial(base).items()
        return {_combined(frozenset(), powers, exponent): float(evaluate(number(constant) ** exponent))}

    def _function(self, node: Node, args: list[SumOfMonomials]) -> SumOfMonomials:
        brackets = [*map(self._signed_bracket, args)]
        if node.op in _EVEN or _is_odd(node):
            ((sign, bracket),) = brackets
            value, sign = rebuild(node, [bracket]), 1.0 if node.op in _EVEN else sign
        else:
            value, sign = rebuild(node, [sign * bracket for sign, bracket in brackets]), 1.0
        is_constant = args and all(bracket.op == "number" for _, bracket in brackets)
        return self(fold_constants(sign * value)) if is_constant and node.op in OPERATIONS else _part(value, sign)


def expanded_terms(tree: Node) -> list[Node]:
    """Products of powers that add up to the tree, and of which no two differ by a number alone."""
    return _as_trees(_NormalForm()(fold_constants(tree)))


def are_identical(first: Node, second: Node) -> bool:
    """Whether they multiply out to the same sum. If not, they may still be equal.

    Points at which a comparison is a tie, or a denominator vanishes, do not count.
    """
    return not _NormalForm()(fold_constants(first - second))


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
