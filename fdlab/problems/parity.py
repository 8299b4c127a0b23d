"""How an equation's variables change sign in a wall."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import evaluate_on
from fdlab.expressions.tree import ZERO, Node, number, substitute, walk
from fdlab.problems.derivatives import jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES

# Where the equation leaves a choice, the first of these names that it has is the velocity.
_VELOCITY_NAMES = ("m", "hu", "hv", "u", "v", "w")
_TRIALS = 3


class Parity(NamedTuple):
    signs: tuple[int, ...]
    # Whether the opposite signs would suit the equation as well.
    is_a_choice: bool


@lru_cache(maxsize=64)
def parity_of(equation: Equation, axis: int, place: tuple[tuple[Node, float], ...]) -> Parity | None:
    """The signs under which the terms with derivatives keep their form when the axis is reversed.

    `place` freezes the coefficients, since they need not be symmetric. None if there are no such signs.
    """
    frozen = {name: number(value) for name, value in place}
    rates = [
        without_brackets(substitute(rate, frozen)) for rate in equation.with_source((ZERO,) * equation.count).rates
    ]
    jets, generator = jets_in(*rates), np.random.default_rng(0)
    # Each variable is well above the one before, so that a gas has a positive pressure.
    values = {jet: generator.uniform(0.5, 1, (_TRIALS, 1)) * (1 + jet.variable) ** 2 for jet in jets}
    constants = {node: 0.73 for node in walk(*rates) if node.op == "symbol"}
    candidates = np.array(list(product((1, -1), *[(-1, 1)] * (equation.count - 1))))
    plain = {jet.node: value for jet, value in values.items()}
    turned = {
        jet.node: value * candidates[:, jet.variable] * (-1) ** jet.letters.count(AXES[axis])
        for jet, value in values.items()
    }
    suits = np.ones(len(candidates), bool)
    for variable, rate in enumerate(rates):
        expected = candidates[:, variable] * evaluate_on(rate, plain | constants)
        close = np.isclose(evaluate_on(rate, turned | constants), expected, rtol=1e-9, atol=0)
        suits &= np.atleast_2d(close).all(axis=0)
    found = [tuple(signs) for signs in candidates[suits].tolist()]
    if not found:
        return None

    def rank(signs: tuple[int, ...]) -> tuple[int, int, int]:
        odd = [name for name, sign in zip(equation.variables, signs, strict=True) if sign < 0]
        known = [_VELOCITY_NAMES.index(name) for name in odd if name in _VELOCITY_NAMES]
        by_name = min(known, default=len(_VELOCITY_NAMES))
        return (len(odd), by_name, -signs[0]) if equation.is_typed else (-signs[0], len(odd), 0)

    best = min(found, key=rank)
    return Parity(best, min(best) < 0 and tuple(-sign for sign in best) in found)
