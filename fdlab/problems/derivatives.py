"""Derivatives in an equation's trees.

A derivative of an unknown, such as u_xx, is a leaf of its own: a jet. That of a bracket, such as (k*u_x)_x, is a
"derivative" node, so that a scheme can keep its conservation form. Both are named by their letters: "xx".
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from fdlab.expressions.calculus import gradient
from fdlab.expressions.tree import ONE, ZERO, Node, contains, field, fold, rebuild, total, walk
from fdlab.problems.symbols import State, T, X, Y

_INDEPENDENT = {"x": X, "y": Y, "t": T}


class Jet(NamedTuple):
    variable: int
    letters: str = ""

    @property
    def node(self) -> Node:
        return field(f"u_{in_order(self.letters)}" if self.letters else "u", 0, self.variable)

    @property
    def space_order(self) -> int:
        return len(self.letters.replace("t", ""))


def in_order(letters: str) -> str:
    return "".join(sorted(letters, key="xyt".index))


def as_jet(node: Node) -> Jet | None:
    """For an unknown or one of its derivatives."""
    if node.op != "field" or node.value.name.partition("_")[0] != "u":
        return None
    return Jet(node.value.variable, node.value.name.partition("_")[2])


def jets_in(*trees: Node) -> list[Jet]:
    return [jet for node in walk(*trees) if (jet := as_jet(node))]


def has_derivative(tree: Node) -> bool:
    return any(node.op == "derivative" for node in walk(tree)) or any(jet.letters for jet in jets_in(tree))


def is_constant(tree: Node) -> bool:
    """Whether it is the same at every point, time and state."""
    return not tree.varies and not contains(tree, T)


def derivative(tree: Node, letters: str) -> Node:
    """A bracket that holds an unknown stays a bracket. Anything else is differentiated now."""
    if not letters:
        return tree
    if jet := as_jet(tree):
        return Jet(jet.variable, jet.letters + letters).node
    if not jets_in(tree):
        return total_derivative(tree, letters)
    if tree.op == "derivative":
        return derivative(tree.args[0], tree.value + letters)
    return Node("derivative", (tree,), in_order(letters))


def total_derivative(tree: Node, letters: str) -> Node:
    """By the chain rule, for a tree with no bracket."""
    for letter in letters:
        independent = _INDEPENDENT[letter]
        slopes = gradient(tree, lambda leaf: leaf in _INDEPENDENT.values() or as_jet(leaf) is not None)
        chained = (slope * derivative(leaf, letter) for leaf, slope in slopes.items() if as_jet(leaf))
        tree = slopes.get(independent, ZERO) + total(chained)
    return tree


@lru_cache(maxsize=256)
def without_brackets(tree: Node) -> Node:
    """The same expression in jets alone."""

    def visit(node: Node, args: list[Node]) -> Node:
        return total_derivative(args[0], node.value) if node.op == "derivative" else rebuild(node, args)

    return fold(tree, visit)


def with_unknowns(tree: Node, values: State, leaf: Callable[[Node], Node] = lambda node: node) -> Node:
    """Put an expression in place of each unknown, and its derivatives in place of theirs."""

    def visit(node: Node, args: list[Node]) -> Node:
        if jet := as_jet(node):
            return derivative(values[jet.variable], jet.letters)
        if node.op == "derivative":
            return derivative(args[0], node.value)
        return rebuild(node, args) if args else leaf(node)

    return fold(tree, visit)


def split_terms(tree: Node) -> dict[Node, Node]:
    """Each factor that holds a derivative, with its coefficient, which holds none. What is left is under ONE."""

    def times(terms: dict[Node, Node], change: Callable[[Node], Node]) -> dict[Node, Node]:
        return {factor: change(coefficient) for factor, coefficient in terms.items()}

    def added(*parts: dict[Node, Node]) -> dict[Node, Node]:
        factors = dict.fromkeys(factor for part in parts for factor in part)
        return {factor: total(part[factor] for part in parts if factor in part) for factor in factors}

    def bracket(factor: Node, coefficient: Node, letters: str) -> dict[Node, Node]:
        if factor is not ONE and is_constant(coefficient):
            return {derivative(factor, letters): coefficient}
        inner = derivative(coefficient * factor, letters)
        return {inner: ONE} if jets_in(inner) else {ONE: inner}

    def visit(node: Node, args: list[dict[Node, Node]]) -> dict[Node, Node]:
        jet = as_jet(node)
        is_plain = [arg.keys() == {ONE} for arg in args]
        if node.op == "derivative":
            return added(*(bracket(factor, coefficient, node.value) for factor, coefficient in args[0].items()))
        if jet and jet.letters:
            return {node: ONE}
        if all(is_plain):
            return {ONE: rebuild(node, [arg[ONE] for arg in args])}
        if node.op == "add":
            return added(*args)
        if node.op in ("sub", "neg"):
            return added(*args[:-1], times(args[-1], lambda each: -each))
        if node.op == "mul" and is_plain[0]:
            return times(args[1], lambda each: args[0][ONE] * each)
        if node.op in ("mul", "div") and is_plain[1]:
            return times(args[0], lambda each: rebuild(node, [each, args[1][ONE]]))
        return {node: ONE}

    return fold(tree, visit)
