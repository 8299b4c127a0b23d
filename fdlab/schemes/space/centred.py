"""Difference weights on any points, and an equation's terms by centred differences."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache

from fdlab.expressions.tree import Node, fold, number, rebuild, substitute, total
from fdlab.problems.derivatives import Jet, as_jet, has_derivative
from fdlab.problems.symbols import AXES, HALF_POSITIONS, POSITIONS, SPACINGS

_HALF = Fraction(1, 2)


@cache
def difference_weights(points: tuple[Fraction | int, ...], derivative: int) -> tuple[Fraction, ...]:
    """The derivative at 0 of the polynomial through these points, as a weight for each."""
    weights = []
    for point in points:
        # Lagrange's polynomial for this point, lowest power first.
        polynomial = [Fraction(1)]
        for other in points:
            if other != point:
                pairs = zip([Fraction(0), *polynomial], [*polynomial, Fraction(0)], strict=True)
                polynomial = [(raised - other * kept) / Fraction(point - other) for raised, kept in pairs]
        weights.append(polynomial[derivative] * math.factorial(derivative) if derivative < len(points) else Fraction(0))
    return tuple(weights)


def weighted_sum(weights: Sequence[Fraction], values: Sequence[Node]) -> Node:
    """With whole weights over one divisor, so that it is exact on a constant."""
    divisor = math.lcm(*(weight.denominator for weight in weights))
    return total(number(int(weight * divisor)) * value for weight, value in zip(weights, values, strict=True)) / divisor


def _centred(value: Node, axis: int, derivative: int, order: int, source: Fraction, target: Fraction) -> Node:
    """A derivative at j + `target`, of values that lie at j + `source`. Each of the two is 0 or 1/2."""
    if not derivative and source == target:
        return value
    count = derivative + order
    # Symmetry gains an order where the count and the derivative differ in parity.
    count -= (count % 2 == 0) == (source == target)
    points = tuple(k - Fraction(count - 1, 2) for k in range(count))
    values = [value.along(axis, int(point + target - source)) for point in points]
    return weighted_sum(difference_weights(points, derivative), values) / SPACINGS[axis] ** derivative


@lru_cache(maxsize=256)
def centred(tree: Node, order: int = 2, place: tuple[Fraction, ...] = (Fraction(0), Fraction(0))) -> Node:
    """The tree at j + `place`, in shifts of the unknowns and their velocities. A bracket keeps its flux form."""

    def differenced(value: Node, letters: str, source: Sequence[Fraction]) -> Node:
        for axis, letter in enumerate(AXES):
            value = _centred(value, axis, letters.count(letter), order, source[axis], place[axis])
        return value

    def visit(node: Node, args: list[Node]) -> Node:
        if jet := as_jet(node):
            return differenced(Jet(jet.variable, "t" * jet.letters.count("t")).node, jet.letters, (Fraction(0),) * 2)
        if node in POSITIONS:
            axis = POSITIONS.index(node)
            return HALF_POSITIONS[axis] if place[axis] else node
        if node.op != "derivative":
            return rebuild(node, args)
        inner, source = node.args[0], [Fraction(0), Fraction(0)]
        if has_derivative(inner):
            # An odd derivative takes its bracket from half a cell away, which keeps the stencil narrow.
            source = [
                _HALF - own if node.value.count(letter) % 2 else own for own, letter in zip(place, AXES, strict=True)
            ]
        return differenced(centred(inner, order, tuple(source)), node.value, source)

    return fold(tree, visit)


def with_velocities(tree: Node, count: int, velocity: Callable[[int], Node]) -> Node:
    """Put a value on the grid in place of each variable's u_t."""
    return substitute(tree, {Jet(variable, "t").node: velocity(variable) for variable in range(count)})
