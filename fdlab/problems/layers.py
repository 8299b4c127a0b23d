"""An equation as a balance: capacity × u_t = Σ (conductivity × gradient)_x + other terms + source."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdlab.expressions.algebra import cancelled, ordered_factors
from fdlab.expressions.evaluate import COMPARISONS, Array, evaluate_on
from fdlab.expressions.tree import ONE, ZERO, Node, contains, walk
from fdlab.problems.derivatives import Jet, as_jet, jets_in, split_terms, without_brackets
from fdlab.problems.grid import Grid, mesh
from fdlab.problems.symbols import AXES, POSITIONS

_JUMPS = {*COMPARISONS, "sign", "floor", "ceil", "mod"}
_PROBE_POINTS = 257
# A factor such as sin(pi*x) is meant to vanish at x = 1.
_VANISHING = 1e-12


class Conduction(NamedTuple):
    """The bracket (conductivity × gradient)_x, along one axis."""

    axis: int
    gradient: Node
    conductivity: Node


class Term(NamedTuple):
    coefficient: Node
    # It holds the derivatives.
    factor: Node
    conduction: Conduction | None


class Balance(NamedTuple):
    capacity: Node
    terms: tuple[Term, ...]
    source: Node


def jumps_in(tree: Node, positions: tuple[Node, ...] = POSITIONS) -> list[Node]:
    """The operations that make it jump from one place to the next."""
    return [node for node in walk(tree) if node.op in _JUMPS and contains(node, *positions)]


def reads_only(tree: Node, positions: tuple[Node, ...] = POSITIONS) -> bool:
    return all(node in positions for node in walk(tree) if node.op in ("field", "symbol"))


def split_product(tree: Node, is_wanted: Callable[[Node], bool]) -> tuple[Node, Node]:
    """The wanted factors, and the others with the constant."""
    constant, parts = ordered_factors(tree)
    wanted = [part for part in parts if is_wanted(part)]
    return math.prod(wanted, start=ONE), math.prod((p for p in parts if p not in wanted), start=ONE * constant)


def on_closed_domain(tree: Node, grid: Grid) -> Array:
    points = mesh([np.linspace(*axis.ends, _PROBE_POINTS) for axis in grid.axes])
    return evaluate_on(tree, dict(zip(POSITIONS, points, strict=False)))


def has_harmonic_mean(factor: Node, grid: Grid) -> bool:
    """Whether a function of the position keeps one sign, and stays away from 0."""
    values = on_closed_domain(factor, grid)
    margin = _VANISHING * np.median(np.abs(values)) * (not jumps_in(factor))
    return bool((values > margin).all() or (values < -margin).all())


def _order_along(factor: Node, axis: int) -> int:
    return max((jet.letters.count(AXES[axis]) for jet in jets_in(without_brackets(factor))), default=0)


def _conduction(factor: Node, axis: int) -> Conduction | None:
    letter = AXES[axis]
    if (jet := as_jet(factor)) and jet.letters == 2 * letter:
        return Conduction(axis, Jet(jet.variable, letter).node, ONE)
    if factor.op != "derivative" or factor.value != letter:
        return None
    (gradient, conductivity), *others = split_terms(factor.args[0]).items()
    letters = jet.letters if (jet := as_jet(gradient)) else gradient.value if gradient.op == "derivative" else ""
    is_gradient = letters == letter and _order_along(gradient, axis) == 1 and not jumps_in(gradient)
    return Conduction(axis, gradient, conductivity) if is_gradient and not others else None


def _capacity(terms: list[Term], grid: Grid) -> Node:
    """What leaves the highest derivative along each axis standing alone, as far as that has a finite mean."""
    capacity = ONE
    for axis in range(grid.dimensions):
        along = [term for term in terms if _order_along(term.factor, axis)]
        if not along:
            continue
        leading = max(along, key=lambda term: (_order_along(term.factor, axis), term.factor.op == "derivative"))

        def belongs(factor: Node, axis: int = axis) -> bool:
            is_finite = has_harmonic_mean(factor, grid) if reads_only(factor) else bool(jumps_in(factor))
            return contains(factor, POSITIONS[axis]) and is_finite

        capacity = cancelled(capacity / split_product(capacity * leading.coefficient, belongs)[0])
    return capacity


def balance_of(rate: Node, grid: Grid) -> Balance:
    """For one variable's equation, however it was typed."""
    parts = split_terms(rate)
    source = parts.pop(ONE, ZERO)
    terms = []
    for factor, coefficient in parts.items():
        found = (_conduction(factor, axis) for axis in range(grid.dimensions))
        terms.append(Term(coefficient, factor, next(filter(None, found), None)))
    capacity = _capacity(terms, grid)
    weighted = (term._replace(coefficient=cancelled(capacity * term.coefficient)) for term in terms)
    return Balance(capacity, tuple(weighted), cancelled(capacity * source))
