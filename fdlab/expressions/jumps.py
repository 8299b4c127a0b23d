"""Where an expression has jumps and kinks, and how to keep round-off from moving them."""

from collections.abc import Callable, Mapping

import numpy as np

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import COMPARISONS, Array, evaluate_on, table_points, table_rows
from fdlab.expressions.tree import ZERO, Node, apply, contains, fold, minimum, rebuild, total, walk, where

_ROUND_OFF = 2.0**-44
_WIDEST_TIE = 1e-6
_SEARCH_POINTS = 2**14 + 1
_HALVINGS = 64


def settle_ties(root: Node, magnitudes: Mapping[Node, float]) -> Node:
    """Make a point within round-off of a jump count as exactly on it.

    Then `x <= 0.3` holds at a node that came out as 0.30000000000000004. `magnitudes`
    gives the size of the numbers from which each variable was computed.
    """

    def snapped(value: Node, target: Node, original: Node) -> Node:
        read = {name: size for name, size in magnitudes.items() if contains(original, name)}
        spread = total(abs(differentiate(original, name)) * (abs(name) + size) for name, size in read.items())
        return where(abs(value - target) <= minimum(_ROUND_OFF * spread, _WIDEST_TIE), target, value)

    def whole(value: Node, original: Node) -> Node:
        return snapped(value, apply("floor", value + 0.5), original)

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op in COMPARISONS:
            return apply(node.op, snapped(args[0], args[1], node.args[0] - node.args[1]), args[1])
        if node.op == "sign":
            return apply("sign", snapped(args[0], ZERO, node.args[0]))
        if node.op in ("floor", "ceil"):
            return apply(node.op, whole(args[0], node.args[0]))
        if node.op == "mod":
            return args[0] - args[1] * apply("floor", whole(args[0] / args[1], node.args[0] / node.args[1]))
        return rebuild(node, args)

    return fold(root, visit)


def switch_of(node: Node) -> Node | None:
    """An expression that changes sign where this node changes branch."""
    if node.op in COMPARISONS or node.op in ("min", "max"):
        return node.args[0] - node.args[1]
    if node.op in ("abs", "sign"):
        return node.args[0]
    if node.op in ("floor", "ceil", "mod"):
        return apply("sin", Node("pi") * (node.args[0] / node.args[1] if node.op == "mod" else node.args[0]))
    return None


def bisect(is_past: Callable[[Array], np.ndarray], before: Array, after: Array) -> Array:
    """For many brackets at once, the point where `is_past` turns true. It needs no continuity."""
    for _ in range(_HALVINGS):
        middle = (before + after) / 2
        past = is_past(middle)
        before, after = np.where(past, before, middle), np.where(past, middle, after)
    return (before + after) / 2


def sign_changes(root: Node, variable: Node, points: Array) -> Array:
    """Where the expression changes sign between the given ascending points."""
    signs = np.sign(evaluate_on(root, {variable: points}))
    signed = np.abs(signs) == 1
    points, signs = points[signed], signs[signed]
    cells = np.flatnonzero(signs[1:] != signs[:-1])
    if not cells.size:
        return np.empty(0)
    return bisect(
        lambda middle: np.sign(evaluate_on(root, {variable: middle})) != signs[cells],
        points[cells],
        points[cells + 1],
    )


def breakpoints(root: Node, variable: Node, start: float, stop: float) -> Array:
    """The points strictly inside (start, stop) where the expression may have a jump or a kink."""
    search = np.linspace(start, stop, _SEARCH_POINTS)
    found = [np.empty(0)]
    for node in walk(root):
        if node.op == "table":
            found.append(table_rows(node)[0])
        elif node.op == "table2":
            found += [points for arg, points in zip(node.args, table_points(node), strict=True) if arg is variable]
        elif (switch := switch_of(node)) is not None:
            found.append(sign_changes(switch, variable, search))
    margin = 1e-12 * (stop - start)
    points = np.sort(np.concatenate(found))
    points = points[(points > start + margin) & (points < stop - margin)]
    return points[np.diff(points, prepend=-np.inf) > margin]
