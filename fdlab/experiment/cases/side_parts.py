"""Share a side out among its parts: those that are listed, and those that a typed condition switches between."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import COMPARISONS, evaluate_on, fold_constants
from fdlab.expressions.jumps import settle_ties
from fdlab.expressions.tree import ONE, Node, contains, substitute, walk
from fdlab.problems.boundary import SIDES, BoundaryCondition
from fdlab.problems.derivatives import jets_in
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, State, T

_TRUTHS = (*COMPARISONS, "and", "or", "not")


def _holds(problem: Problem, side: int, where: Node) -> np.ndarray:
    """At each of the grid's points along a side."""
    along = 1 - side // 2
    place = {POSITIONS[along]: problem.grid.axes[along].points(), POSITIONS[side // 2]: problem.edge(side)}
    return evaluate_on(where, place) != 0


def lies_elsewhere(problem: Problem, side: int, region: Node) -> bool:
    sides = {each for each in range(len(SIDES)) if _holds(problem, each, region).any()}
    return bool(sides) and side not in sides


def as_region(problem: Problem, typed: Node) -> Node:
    """1 or 0. A point within round-off of a part's end lies on it."""
    if typed is not ONE and typed.op not in _TRUTHS:
        raise InputError("'where' is a comparison of the position. Write it as in y <= 0.5, or 0.2 < y < 0.4.")
    return settle_ties(typed, dict.fromkeys(POSITIONS, problem.grid.magnitude))


def shared_out(
    problem: Problem, side: int, parts: Sequence[tuple[Node, Sequence[BoundaryCondition]]]
) -> list[BoundaryCondition]:
    """The first part that holds at a point applies. A part may itself have several conditions."""
    left_over, ends = ONE, list[BoundaryCondition]()
    for number, (region, conditions) in enumerate(parts, 1):
        own = [replace(end, where=left_over * region * end.where) for end in conditions]
        held = [end for end in own if _holds(problem, side, end.where).any()]
        if not held and region is not ONE:
            raise InputError(
                f"on {problem.grid.describe()}, no point of this side is left for part {number}. Check its 'where' "
                "and the order of the parts, or use a finer grid."
            )
        ends, left_over = ends + held, left_over * (1 - region)
    if _holds(problem, side, left_over).any():
        raise InputError(
            "the parts leave some of this side without a condition. End the list with one with no 'where'."
        )
    if len(ends) == 1:
        return [replace(ends[0], where=ONE)]
    return [replace(end, part=index) for index, end in enumerate(ends)]


def _orders(trees: State) -> tuple[int, ...]:
    return tuple(max((jet.space_order for jet in jets_in(tree)), default=-1) for tree in trees)


def _switches(trees: State) -> list[Node]:
    """The outermost comparisons that read no unknown."""

    def is_switch(node: Node) -> bool:
        return node.op in _TRUTHS and not jets_in(node)

    return [node for node in walk(*trees, stop=is_switch) if is_switch(node)]


def _with(trees: State, values: dict[Node, float]) -> State:
    return tuple(fold_constants(substitute(tree, values)) for tree in trees)


def switched_parts(problem: Problem, side: int, trees: State) -> Iterator[tuple[Node, State]]:
    """A value pins a node, and a slope sets its ghost. So conditions that switch between those fall into parts.

    Between centers, both set the ghost.
    """
    switches = _switches(trees) if problem.grid.axes[side // 2].has_end_nodes else []
    timed = [each for each in switches if contains(each, T)]
    if any(_orders(_with(trees, {each: 0.0})) != _orders(_with(trees, {each: 1.0})) for each in timed):
        raise InputError("a node cannot change between a value and a slope during the run. Use 'points: centers'.")
    regions = {each: as_region(problem, each) for each in switches if each.varies and each not in timed}
    truths = {*zip(*(_holds(problem, side, region).tolist() for region in regions.values()), strict=True)}
    cases = {truth: _with(trees, dict(zip(regions, map(float, truth), strict=True))) for truth in sorted(truths)}
    if {*map(_orders, cases.values())} <= {_orders(trees)}:
        yield ONE, trees
        return
    for truth, own in cases.items():
        factors = (region if holds else 1 - region for region, holds in zip(regions.values(), truth, strict=True))
        yield math.prod(factors, start=ONE), own
