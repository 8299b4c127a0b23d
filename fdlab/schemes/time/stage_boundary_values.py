"""The end values of a stage that has advanced each term of the equation by its own share of the step."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ZERO, Node, field, locate, map_samples, push_shifts, samples, total
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES, DT
from fdlab.schemes.space.centred import centred, difference_weights
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import Stage, StageBoundaryValue, is_computed, is_computed_sample

# Shares that differ by less are the same.
_SAME = 1e-6
_MOST_TAYLOR_TERMS = 5


class Shares(NamedTuple):
    """How far each term has been advanced, in steps. The first two have an entry for each axis."""

    transport: Sequence[float]
    highest: Sequence[float]
    source: float


def taylor_terms(stages: int, is_implicit: bool) -> int:
    """How many terms of its Taylor series a stage's end values follow, in a Runge–Kutta method of so many stages."""
    return min(stages + is_implicit, _MOST_TAYLOR_TERMS)


@cache
def sampling(value: StageBoundaryValue) -> tuple[Array, Array]:
    """Shares of a step at which to read the data, and the weights of what is read."""
    if not value.taylor:
        return np.array([value.time]), np.ones(1)
    degree = len(value.taylor)
    derivatives = [np.array(difference_weights(tuple(range(degree + 1)), k), float) * degree**k for k in range(degree)]
    return np.linspace(0, 1, degree + 1), np.array(value.taylor) @ np.array(derivatives)


def boundary_values_of(
    equation: Equation, variable: int, shares: Shares, taylor: tuple[float, ...] = ()
) -> tuple[StageBoundaryValue, ...]:
    """The highest derivative across an end sets the time. Every other term is put right by its own share."""
    rests = {axis: equation.higher_order_terms_along({AXES[axis]})[variable] for axis in equation.axes}
    moments = []
    for axis in equation.axes:
        time = shares.transport[axis] if rests[axis] is ZERO else shares.highest[axis]
        others = sorted(set(equation.axes) - {axis})
        source = [(shares.source, equation.source[variable])]
        transport = {each: (shares.transport[each], equation.transport[each][variable]) for each in equation.axes}
        along = [*source, *(term for each in others for term in (transport[each], (shares.highest[each], rests[each])))]
        on_side, addition, lead = (
            _lead(terms, time) if equation.time_order == 1 else ZERO
            for terms in (along, [transport[axis]], [*source, *transport.values()])
        )
        formula = None if on_side is ZERO else field("u", time, variable) + on_side
        moments.append(StageBoundaryValue(time, taylor if on_side is addition is ZERO else (), addition, formula, lead))
    return tuple(moments)


def _lead(terms: Sequence[tuple[float, Node]], time: float) -> Node:
    """What these terms have added by running ahead of that time."""
    return DT * total((share - time) * centred(tree) for share, tree in terms if abs(share - time) > _SAME)


def side_formula(stages: Sequence[Stage], solved: Node, axis: int) -> Node | None:
    """A field's value on a side, if the residuals that read it combine so that nothing off the side is left.

    For Peaceman and Rachford's scheme this gives Fairweather and Mitchell's values.
    """
    reading = [push_shifts(tree) for stage in stages for tree in stage.residuals if solved.value in dict(samples(tree))]

    def is_off_side(node: Node) -> bool:
        return is_computed_sample(node) and locate(node)[1][axis] != 0

    if len(reading) != 2 or not all(is_linear(tree, is_off_side) for tree in reading):
        return None
    first, second = ({leaf: w for leaf, w in weights_of(tree).items() if is_off_side(leaf)} for tree in reading)
    own = next((leaf for leaf in first if locate(leaf)[0] == solved.value), None)
    if own is None:
        return None
    ratio = second.get(own, ZERO) / first[own]
    for leaf in first | second:
        if not are_identical(second.get(leaf, ZERO) * first[own], second.get(own, ZERO) * first.get(leaf, ZERO)):
            return None
    on_side = [map_samples(tree, lambda leaf: ZERO if is_off_side(leaf) else leaf) for tree in reading]
    combined = on_side[1] - ratio * on_side[0]
    stage_values = {each for each in samples(combined) if is_computed(each[0]) and each[0].name != "u"}
    if stage_values != {locate(solved)} or not is_linear(combined, lambda leaf: leaf is solved):
        return None
    return -map_samples(combined, lambda leaf: ZERO if leaf is solved else leaf) / differentiate(combined, solved)
