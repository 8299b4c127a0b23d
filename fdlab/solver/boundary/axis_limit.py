"""A scheme's own limit on an axis, where a term such as 2/x·u_x is 0/0.

The scheme is read as a function of x, with each field the polynomial through its nearest values. Its value on the
axis is the constant term of its Laurent series there. For 2/x·u_x that is l'Hôpital's 2·u_xx, by the scheme's own
differences. The terms that are infinite vanish by symmetry, or are part of the truncation error.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from fdlab.errors import InputError
from fdlab.expressions.poles import DISTANCE, Approach, is_singular, without_round_off
from fdlab.expressions.principal_part import laurent_series
from fdlab.expressions.tree import (
    ZERO,
    Node,
    is_sample,
    locate,
    map_samples,
    push_shifts,
    rebuild,
    samples,
    substitute,
    symbol,
    total,
    walk,
    where,
)
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.problem import Problem
from fdlab.problems.radial import approach, singular_ends_on_nodes
from fdlab.problems.symbols import SPACINGS
from fdlab.schemes.space.centred import difference_weights, weighted_sum
from fdlab.schemes.step import Stage, Step, is_computed, reach_of

# The highest power of 1/x that is followed, and the largest term whose series is worked out.
_HIGHEST_POLE, _MOST_NODES = 4, 1500
# Operations that can make an infinity of finite values.
_CAN_BE_INFINITE = ("div", "pow", "tan", "log", "log10", "log2")


def _no_limit(end: BoundaryCondition) -> InputError:
    return InputError(
        "this side is an axis, and fdlab cannot take the scheme's limit on it. "
        "Use 'points: centers', which puts no point there, or centred differences.",
        end.key,
    )


def _is_at(way: Approach, index: int, dx: Node) -> Node:
    return abs(way.coordinate - (way.place + index * dx)) < dx / 4


def zero_on_axes(problem: Problem, tree: Node) -> Node:
    """For a speed such as 2·u/x, which carries nothing on the axis itself."""
    for end in singular_ends_on_nodes(problem):
        if (way := approach(problem, end.side)).is_singular(tree):
            tree = where(_is_at(way, 0, SPACINGS[end.axis]), ZERO, tree)
    return tree


@dataclass(frozen=True)
class _Limit:
    """For the equations of one field."""

    end: BoundaryCondition
    way: Approach
    step: Step
    own: Node
    # What the fields that stand for no variable, such as a typed flux, are short for.
    definitions: Mapping[Node, Node]

    def _half(self, each: Node) -> Fraction:
        return Fraction(is_computed(each.value) and self.step.staggering_of(each)[self.end.axis], 2)

    def _as_read(self, sample: Node) -> Node:
        """Where a scheme leaps over a value, as DuFort and Frankel's does, the mean in time stands for it."""
        sampled, offset = locate(sample)
        read = {each for tree in self.step.trees for each in samples(tree)}
        around = [sampled._replace(level=sampled.level + k) for k in (-1, 1)]
        if (sampled, offset) in read or not all((each, offset) in read for each in around):
            return sample
        return total(each.node.at(*offset) for each in around) / 2

    def _derivative(self, sample: Node, order: int, reach: int) -> Node:
        """Inwards, of the polynomial through the values that lie within `reach` of the equation's own point."""
        (sampled, offset), axis = locate(sample), self.end.axis
        if is_computed(sampled) and self.step.variable_of(sampled.node) is None:
            raise _no_limit(self.end)
        centre = self._half(self.own) - self._half(sampled.node)
        points = range(math.ceil(centre - reach), math.floor(centre + reach) + 1)
        weights = difference_weights(tuple(point - offset[axis] for point in points), order)
        values = [self._as_read(sample.along(axis, point - offset[axis])) for point in points]
        return weighted_sum(weights, values) / (self.way.direction * SPACINGS[axis]) ** order

    def _near(self, term: Node, index: int) -> Node:
        """In DISTANCE, for the point that is `index` points from the axis along the coordinate."""

        def moved(sample: Node) -> Node:
            sampled, offset = locate(sample)
            if sampled.node is not self.way.coordinate:
                return sample
            return self.way.position + (index + offset[self.end.axis]) * SPACINGS[self.end.axis]

        return without_round_off(map_samples(term, moved))

    def _finite_part(self, term: Node, index: int) -> Node:
        written_out = push_shifts(substitute(term, self.definitions))
        reach = max(*self.step.reach(self.end.axis), *reach_of([written_out], self.end.axis), 1)
        slopes: dict[Node, tuple[Node, int]] = {}

        def taylor(sample: Node) -> Node:
            if not (is_computed(locate(sample)[0]) or locate(sample)[0].name == "initial velocity"):
                return sample
            names = [symbol(f"derivative {k} of {locate(sample)}") for k in range(1, _HIGHEST_POLE + 1)]
            slopes.update({name: (sample, k) for k, name in enumerate(names, 1)})
            return sample + total(name * DISTANCE**k / math.factorial(k) for k, name in enumerate(names, 1))

        near = self._near(written_out, index)
        if len(walk(near)) > _MOST_NODES:
            raise _no_limit(self.end)
        series = laurent_series(map_samples(near, taylor), DISTANCE)
        value = series.finite_part if series.power >= -_HIGHEST_POLE else None
        if value is None or is_singular(value):
            raise _no_limit(self.end)
        read = (name for name in walk(value) if name in slopes)
        return substitute(value, {name: self._derivative(*slopes[name], reach) for name in read})

    def _value(self, term: Node, index: int) -> Node:
        try:
            return self._finite_part(term, index)
        except InputError:
            if self.end.reflects or index:
                raise
            # The side's own row, or its data, take the place of this equation.
            return ZERO

    def _indices(self, term: Node) -> Iterator[int]:
        """The points from which the term reads the coordinate on the axis."""
        reach = max(reach_of([term], self.end.axis))
        first = int(self._half(self.own) and self.way.direction < 0)
        return (self.way.direction * depth for depth in range(first, reach + 2))

    def _may_be_singular(self, tree: Node) -> bool:
        risky = (node.args[node.op == "div"] for node in walk(tree) if node.op in _CAN_BE_INFINITE)
        return any(sampled.node is self.way.coordinate for each in risky for sampled, _ in samples(each))

    def __call__(self, tree: Node) -> Node:
        """Term by term, so that what is finite stays as it is."""
        if is_sample(tree) or not self._may_be_singular(tree):
            return tree
        is_scaled = tree.op in ("mul", "div") and not (
            tree.args[1].varies and (tree.op == "div" or tree.args[0].varies)
        )
        if tree.op in ("add", "sub", "neg") or is_scaled:
            return rebuild(tree, [*map(self, tree.args)])
        term, dx = push_shifts(tree), SPACINGS[self.end.axis]
        for index in self._indices(term):
            if is_singular(self._near(term, index)):
                tree = where(_is_at(self.way, index, dx), self._value(term, index), tree)
        return tree


def _definitions(step: Step) -> dict[Node, Node]:
    found: dict[Node, Node] = {}
    for stage in step.stages:
        for own, value in zip(stage.solves, stage.values or (), strict=False):
            if step.variable_of(own) is None:
                found[own] = substitute(value, found)
    return found


@lru_cache(maxsize=64)
def _with_limit(step: Step, stages: tuple[Stage, ...], end: BoundaryCondition, way: Approach) -> tuple[Stage, ...]:
    definitions = _definitions(step)
    return tuple(
        Stage.of([row._replace(residual=_Limit(end, way, step, row.solves, definitions)(row.residual)) for row in rows])
        for rows in (stage.rows for stage in stages)
    )


def with_limits_on_axes(problem: Problem, step: Step, stages: tuple[Stage, ...]) -> tuple[Stage, ...]:
    """`stages` are the step's, with any rows of the sides."""
    for end in singular_ends_on_nodes(problem):
        stages = _with_limit(step, stages, end, approach(problem, end.side))
    return stages
