"""Trees near a place where a denominator vanishes."""

import math
from dataclasses import dataclass
from functools import lru_cache

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, apply, fold, rebuild, substitute, symbol

DISTANCE = symbol("distance from a pole")
_ROUND_OFF = 1e-15


def at_pole(tree: Node) -> Node:
    """Of a tree in DISTANCE."""
    return fold_constants(substitute(tree, {DISTANCE: ZERO}))


def _exact(node: Node) -> Node:
    """Less its value at the pole, if that is only the round-off of its first argument."""
    value, size = at_pole(node), at_pole(node.args[0])
    is_round_off = value.op == size.op == "number" and abs(value.value) <= _ROUND_OFF * abs(size.value) < math.inf
    return node - value if is_round_off else node


def without_round_off(tree: Node) -> Node:
    """For a tree in DISTANCE. A factor such as sin(x) is meant to vanish at x = π."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "tan":
            return _exact(apply("sin", *args)) / _exact(apply("cos", *args))
        node = rebuild(node, args)
        return _exact(node) if node.op in ("add", "sub", "sin", "cos") and not node.varies else node

    return fold(tree, visit)


@dataclass(frozen=True)
class Approach:
    """The way to the place where a `coordinate` equals `place`, from above if `direction` is 1, and else from below."""

    coordinate: Node
    place: float
    direction: int

    @property
    def position(self) -> Node:
        return self.place + self.direction * DISTANCE

    def near(self, tree: Node) -> Node:
        """The tree in DISTANCE."""
        return without_round_off(substitute(tree, {self.coordinate: self.position}))

    def is_singular(self, tree: Node) -> bool:
        return is_singular(self.near(tree))

    def vanishes(self, tree: Node) -> bool:
        return at_pole(self.near(tree)) is ZERO


@lru_cache(maxsize=1024)
def is_singular(tree: Node) -> bool:
    """Whether floats give it no finite value where DISTANCE is 0. That includes 0/0, in a branch that is taken.

    A bracket with a derivative counts as a value, since it is differenced from values elsewhere.
    """

    def visit(node: Node, args: list[Node | None]) -> Node | None:
        if node is DISTANCE or node.op == "derivative":
            return ZERO if node is DISTANCE else node
        if node.op == "where" and args[0] is not None and args[0].op == "number":
            return args[2] if args[0] is ZERO else args[1]
        values = [arg for arg in args if arg is not None]
        if len(values) < len(args) or (node.op == "div" and are_identical(values[1], ZERO)):
            return None
        value = rebuild(node, values)
        if all(arg.op == "number" for arg in value.args):
            value = fold_constants(value)
        return None if value.op == "number" and not math.isfinite(value.value) else value

    return fold(tree, visit) is None
