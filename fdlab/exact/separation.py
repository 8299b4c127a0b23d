"""Split a product by the variables that its factors read."""

from collections.abc import Sequence

from fdlab.expressions.tree import ONE, Node, contains


def _factors(tree: Node) -> list[Node]:
    if tree.op == "mul":
        return [*_factors(tree.args[0]), *_factors(tree.args[1])]
    if tree.op == "neg":
        return [-ONE, *_factors(tree.args[0])]
    return [*_factors(tree.args[0]), 1 / tree.args[1]] if tree.op == "div" else [tree]


def separated(tree: Node, variable: Node, others: Sequence[Node]) -> tuple[Node, Node] | None:
    """The factor in `variable` and the rest, unless a factor reads both it and one of the others."""
    own, rest = ONE, ONE
    for factor in _factors(tree):
        if not contains(factor, variable):
            rest = rest * factor
        elif contains(factor, *others):
            return None
        else:
            own = own * factor
    return own, rest
