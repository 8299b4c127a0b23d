"""What is left of a tree as one of its symbols, such as dt or dx, tends to 0 from above.

Each node is kept as hᵖ·g(h), with g(0) neither 0 nor infinite. Where the leading terms of a sum cancel, Taylor's
formula for g gives the next ones.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import COMPARISONS, fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, apply, push_shifts, rebuild, substitute, total, walk

# Terms that cancel to so many orders are taken to cancel to all.
_TAYLOR_TERMS = 4
# A Laurent series needs more, since each division by h uses one up.
_LAURENT_TERMS = 7


class PrincipalPart(NamedTuple):
    """coefficient·h^power. The power of what vanishes to all orders is infinite."""

    power: float
    coefficient: Node

    def as_tree(self, small: Node) -> Node:
        return ZERO if self.power == math.inf else self.coefficient * small**self.power


_NOTHING = PrincipalPart(math.inf, ZERO)


class _Factoring:
    """Takes the power of `small` out of each node. Here a part's coefficient is still the whole of g(h)."""

    def __init__(self, small: Node, terms: int = _TAYLOR_TERMS) -> None:
        self.small, self.terms = small, terms

    def limit(self, tree: Node) -> Node:
        return fold_constants(substitute(tree, {self.small: ZERO}))

    def factored(self, power: float, rest: Node) -> PrincipalPart:
        """h^power·rest, for a rest that may vanish at h = 0."""
        if not are_identical(self.limit(rest), ZERO):
            return PrincipalPart(power, rest)
        taylor = {}
        for order in range(1, self.terms + 1):
            rest = differentiate(rest, self.small) / order
            if not are_identical(term := self.limit(rest), ZERO):
                taylor[order] = term
        if not taylor:
            return _NOTHING
        lowest = min(taylor)
        return PrincipalPart(power + lowest, total(term * self.small ** (k - lowest) for k, term in taylor.items()))

    def homogeneous(self, op: str, parts: list[PrincipalPart], *condition: Node) -> PrincipalPart:
        """For an operation with f(h·p, h·q) = h·f(p, q)."""
        lowest = min(part.power for part in parts)
        if lowest == math.inf:
            return _NOTHING
        scaled = (PrincipalPart(part.power - lowest, part.coefficient).as_tree(self.small) for part in parts)
        return self.factored(lowest, apply(op, *condition, *scaled))

    def compared(self, op: str, parts: list[PrincipalPart]) -> Node:
        """As it comes out for all h that are small enough."""
        return fold_constants(apply(op, self.limit(self.homogeneous("sub", parts).coefficient), ZERO))

    def chosen(self, condition: Node, parts: list[PrincipalPart]) -> PrincipalPart:
        return parts[condition is ZERO] if condition.op == "number" else self.homogeneous("where", parts, condition)

    def of(self, node: Node, parts: list[PrincipalPart]) -> PrincipalPart:
        """From the parts of its arguments."""
        (p, first), (q, second) = parts[0], parts[-1]
        match node.op:
            case "add" | "sub":
                return self.homogeneous(node.op, parts)
            case "neg" | "abs":
                return PrincipalPart(p, fold_constants(apply(node.op, first)))
            case "mul":
                return PrincipalPart(p + q, first * second)
            case "div" if second is not ZERO:
                return PrincipalPart(p - q, first / second)
            case "sqrt":
                return PrincipalPart(p / 2, fold_constants(apply("sqrt", first)))
            case "pow" if node.args[1].op == "number":
                return PrincipalPart(p * node.args[1].value, first ** node.args[1])
            case "sign":
                return self.factored(0, apply("sign", self.limit(first)))
            case "min" | "max":
                return self.chosen(self.compared("le" if node.op == "min" else "ge", parts), parts)
            case "where":
                return self.chosen(self.limit(parts[0].as_tree(self.small)), parts[1:])
            case op if op in COMPARISONS:
                return self.factored(0, self.compared(op, parts))
        return self.factored(0, rebuild(node, [part.as_tree(self.small) for part in parts]))

    def of_tree(self, tree: Node) -> PrincipalPart:
        tree, parts = fold_constants(push_shifts(tree)), {self.small: PrincipalPart(1, ONE)}

        def part_of(node: Node) -> PrincipalPart:
            return parts.get(node) or self.factored(0, node)

        for node in walk(tree):
            if any(arg in parts for arg in node.args):
                parts[node] = self.of(node, [*map(part_of, node.args)])
        return part_of(tree)


@lru_cache(maxsize=256)
def principal_part(tree: Node, small: Node) -> PrincipalPart:
    """The leading term as `small` tends to 0 from above. Every other symbol and sample stays as it is."""
    factoring = _Factoring(small)
    power, rest = factoring.of_tree(tree)
    return PrincipalPart(power, factoring.limit(rest))


class LaurentSeries(NamedTuple):
    """small^power·rest, where the rest does not vanish with `small`."""

    power: float
    rest: Node
    small: Node

    @property
    def finite_part(self) -> Node | None:
        """The term that has no power of `small`. None where the powers are not whole."""
        if self.power > 0:
            return ZERO
        if self.power % 1:
            return None
        term = self.rest
        for order in range(1, 1 - int(self.power)):
            term = differentiate(term, self.small) / order
        return _Factoring(self.small).limit(term)


def laurent_series(tree: Node, small: Node) -> LaurentSeries:
    return LaurentSeries(*_Factoring(small, _LAURENT_TERMS).of_tree(tree), small)
