"""How an equation's variables change sign in a mirror, proved on its trees."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from fdlab.expressions.algebra import are_identical, expanded_terms
from fdlab.expressions.tree import ZERO, Node, substitute, symbol
from fdlab.problems.derivatives import jets_in, without_brackets
from fdlab.problems.symbols import AXES, POSITIONS, State, T

# Where the equation leaves a choice, the first of these names that it has is the velocity.
_VELOCITY_NAMES = ("m", "hu", "hv", "u", "v", "w")


class Mirror(NamedTuple):
    # The parity of each variable: 1 if it is even, and −1 if it is odd.
    signs: tuple[int, ...]
    # Whether the opposite signs would suit the equation as well.
    is_a_choice: bool


def _by_variables(rate: Node) -> dict[tuple[int, ...], Node]:
    """The sum of the terms in each set of variables. A mirror keeps those sets, so each sum must be symmetric."""
    frozen = {name: symbol(f"frozen {index}") for index, name in enumerate((*POSITIONS, T))}
    sums: dict[tuple[int, ...], Node] = {}
    for term in expanded_terms(without_brackets(substitute(rate, frozen))):
        variables = tuple(sorted({jet.variable for jet in jets_in(term)}))
        sums[variables] = sums.get(variables, ZERO) + term
    return sums


def _preference(signs: tuple[int, ...], names: Sequence[str] | None) -> tuple[int, int, int]:
    """Typed names tell which variable is a velocity. Otherwise the first variable keeps its sign."""
    if names is None:
        return -signs[0], signs.count(-1), 0
    odd = [name for name, sign in zip(names, signs, strict=True) if sign < 0]
    by_name = min(
        (_VELOCITY_NAMES.index(name) for name in odd if name in _VELOCITY_NAMES), default=len(_VELOCITY_NAMES)
    )
    return len(odd), by_name, -signs[0]


@lru_cache(maxsize=64)
def mirror_of(rates: State, axis: int, names: tuple[str, ...] | None) -> Mirror | None:
    """The signs s for which s·u(−x) solves the equation whenever u(x) does; None if there are none.

    The coefficients are frozen, since they need not be symmetric.
    """
    sums = [(row, *each) for row, rate in enumerate(rates) for each in _by_variables(rate).items()]

    @cache
    def has_parity(tree: Node, parity: int, odd: frozenset[int]) -> bool:
        flips = {jet.node: (jet.variable in odd) + jet.letters.count(AXES[axis]) for jet in jets_in(tree)}
        return are_identical(substitute(tree, {leaf: (-1) ** k * leaf for leaf, k in flips.items()}), parity * tree)

    def suits(signs: Sequence[int]) -> bool:
        return all(
            has_parity(tree, signs[row], frozenset(k for k in variables if signs[k] < 0))
            for row, variables, tree in sums
        )

    candidates = product((1, -1), *[(-1, 1)] * (len(rates) - 1))
    best = next(filter(suits, sorted(candidates, key=lambda signs: _preference(signs, names))), None)
    return Mirror(best, min(best) < 0 and suits([-sign for sign in best])) if best else None
