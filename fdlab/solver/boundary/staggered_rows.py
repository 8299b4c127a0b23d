"""On a staggered grid, a condition on a field that lies on the side fixes the ghost that this field's update reads.

The fields on the side then share that ghost. At a free surface this is stress imaging, and at an end that absorbs it
is the trapezoidal rule. Both keep second order, and the discrete energy estimate.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.tree import ZERO, Node, field, locate, map_samples, push_shifts, samples, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import Jet, as_jet, jets_in
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DT, HALF_POSITIONS, POSITIONS, T
from fdlab.schemes.step import Region, Row, Step, is_computed

_UNKNOWN = field("ghost")


class _Update(NamedTuple):
    """The new value of a field that lies on the side, and the one ghost that it reads."""

    stage: int
    value: Node
    ghost: Node


def _root(tree: Node, sample: Node) -> Node:
    """Of a tree that is linear in this sample."""
    slope = differentiate(_with(tree, sample, _UNKNOWN), _UNKNOWN)
    return -_with(tree, sample, ZERO) / slope


def _with(tree: Node, sample: Node, value: Node) -> Node:
    return map_samples(tree, lambda leaf: value if leaf is sample else leaf)


class StaggeredSide:
    def __init__(self, problem: Problem, end: BoundaryCondition, step: Step) -> None:
        self.problem, self.end, self.step = problem, end, step
        is_plain = step.is_primitive or not problem.equation.to_primitive
        self.updates = dict(self._updates()) if step.is_staggered and step.depth == 1 and is_plain else {}

    def _offset(self, own: int, sample: Node, axis: int) -> float:
        """In cells, from a point of this variable."""
        sampled, offset = locate(sample)
        halves = self.step.staggering_of(sampled.node)[axis] - self.step.variables[own].staggering[axis]
        return offset[axis] + halves / 2

    def _updates(self) -> Iterator[tuple[int, _Update]]:
        axis, inward = self.end.axis, INWARD[self.end.side]
        for index, stage in enumerate(self.step.stages):
            for own, value in zip(stage.solves, map(push_shifts, stage.values or ()), strict=False):
                k, grid = own.value.variable, self.problem.grid.staggered(self.step.staggering_of(own))
                if own.value.name != "u" or not grid.axes[axis].has_end_nodes:
                    continue
                read = {each.node.at(*offset) for each, offset in samples(value) if is_computed(each)}
                ghosts = [each for each in read if inward * self._offset(k, each, axis) < 0]
                if len(ghosts) == 1 and self._is_across(k, ghosts[0], value):
                    yield k, _Update(index, value, ghosts[0])

    def _is_across(self, own: int, ghost: Node, value: Node) -> bool:
        """Whether it is a variable's, half a cell straight out from the point, and read linearly."""
        offsets = sorted(abs(self._offset(own, ghost, axis)) for axis in range(2))
        is_variable = locate(ghost)[0].name == "u"
        return (
            is_variable
            and offsets == [0, 0.5]
            and is_linear(_with(value, ghost, _UNKNOWN), lambda leaf: leaf is _UNKNOWN)
        )

    def _sharing(self, own: int) -> list[int]:
        """The variables at the same points that read the same ghost, once all that `own` reads is known."""
        update, variables = self.updates[own], self.step.variables
        read = {each.node for each, _ in samples(update.value)}
        ready = max((k + 1 for k, stage in enumerate(self.step.stages) if read & set(stage.solves)), default=0)
        return [
            k
            for k, other in self.updates.items()
            if other.ghost is update.ghost and variables[k].staggering == variables[own].staggering
            if other.stage >= ready
        ]

    def _owner(self, condition: Node) -> int | None:
        """The variable on the side that a condition is on. It may also read that variable's ghost, and no other."""
        jets = set(jets_in(condition))
        others = {jet for each in self.end.conditions if each is not condition for jet in jets_in(each)}
        for own, update in self.updates.items():
            pair = {Jet(own), Jet(locate(update.ghost)[0].variable)}
            if Jet(own) in jets and jets <= pair and not pair & others:
                return own if is_linear(condition, lambda leaf: as_jet(leaf) is not None) else None
        return None

    @property
    def coupling(self) -> list[Node]:
        """The conditions such as p = v, which rows can meet in place of ghosts."""
        return [each for each in self.end.conditions if len(jets_in(each)) > 1 and self._owner(each) is not None]

    def _ghost_value(self, condition: Node, own: int) -> Node:
        (_, new, ghost), variable = self.updates[own], self.step.variables[own]
        time, values = T + DT / (1 + variable.time_staggered), {Jet(own).node: new}
        if len(jets_in(condition)) > 1:
            # Both variables are taken on the side, half way through the update.
            old, inside = field("u", 0, own), push_shifts(ghost.along(self.end.axis, INWARD[self.end.side]))
            is_midway = variable.time_staggered and self.step.starts_on_whole_level
            values = {Jet(own).node: old if is_midway else (old + new) / 2}
            values[Jet(locate(ghost)[0].variable).node] = (ghost + inside) / 2
            time -= DT / 2
        halves = zip(POSITIONS, HALF_POSITIONS, variable.staggering, strict=True)
        place = {whole: half for whole, half, is_half in halves if is_half}
        return _root(substitute(condition, {**values, **place, T: time}), ghost)

    def rows(self) -> Iterator[Row]:
        for condition in self.end.conditions:
            own, is_pinned = self._owner(condition), len(jets_in(condition)) == 1
            if own is None or not (is_pinned or self.end.is_characteristic):
                continue
            ghost_value = self._ghost_value(condition, own)
            for k in self._sharing(own):
                if not (is_pinned and k == own):
                    new, (_, value, ghost) = field("u", 1, k), self.updates[k]
                    yield Row(Region(self.end.side, 0, self.end.where), new, new - _with(value, ghost, ghost_value))
