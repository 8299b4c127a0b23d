"""Where a problem's coefficients and data jump, and where values at the grid's points make them seem to."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from fdlab.expressions.tree import ONE, ZERO, Node, substitute
from fdlab.problems.data import Data
from fdlab.problems.derivatives import jets_in
from fdlab.problems.grid import Axis
from fdlab.problems.layers import balance_of, jumps_in, reads_only
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T

JumpRole = Literal["conductivity", "capacity", "source", "initial"]
# A jump counts above this share of the function's size, and is out of place beyond this share of a cell.
_LEAST_JUMP, _LEAST_SHIFT = 1e-3, 1e-3
_ROUND_OFF = 1e-9


class Jump(NamedTuple):
    role: JumpRole
    variable: int
    axis: int
    position: float
    # A jump here would give the same sum over the points, were it integrated exactly.
    seems_at: float
    # Whether the function is read on the jump itself.
    is_sampled: bool
    is_misplaced: bool

    @property
    def is_of_layers(self) -> bool:
        return self.role in ("conductivity", "capacity")


def _on_line(data: Data, points: Axis) -> Iterator[tuple[float, float, bool]]:
    """Each jump's place, the place where it seems to be, and whether one of the points lies on it."""
    places = data.seams(points)
    (left,), (right,) = data.sides(places, points)
    (whole,) = data(points.probe())
    least = _LEAST_JUMP * np.nanmin([np.ptp(whole), np.abs(whole).mean()])
    # The search leaves a jump at 0 a hair's breadth away.
    places = np.where(np.abs(places) > _ROUND_OFF * points.dx, places, 0.0)
    for place, before, after in zip(places, left, right, strict=True):
        if not abs(after - before) > max(least, _ROUND_OFF * abs(after)):
            continue
        index = (place - points.start) / points.dx - points.centers / 2
        if abs(index - round(index)) < _ROUND_OFF:
            share = (data(points.position(round(index))).item() - before) / (after - before)
            yield float(place), float(place + (0.5 - share) * points.dx), True
        else:
            yield float(place), points.position(np.floor(index)).item() + points.dx / 2, False


def _jumps(problem: Problem, tree: Node, role: JumpRole, variable: int, across: int | None = None) -> Iterator[Jump]:
    """A flux `across` an axis is read half way between the points, and only its jumps along that axis count."""
    points = problem.grid.staggered([axis == across for axis in range(problem.grid.dimensions)])
    for axis, line in Data((tree,), problem.grid.magnitude).along_lines(problem.grid):
        own = points.axes[axis]
        for place, seems_at, is_sampled in _on_line(line, own) if across in (None, axis) else ():
            is_misplaced = abs(seems_at - place) > _LEAST_SHIFT * own.dx
            yield Jump(role, variable, axis, place, seems_at, is_sampled, is_misplaced)


def _of_position(problem: Problem, tree: Node) -> Node:
    """At some state and time, if its jumps stay where they are. Otherwise it is 0."""
    operations = jumps_in(tree)
    if not operations or not all(map(reads_only, operations)):
        return ZERO
    state = problem.conserved(problem.data_values(0.0)).mean(axis=1)
    frozen = {jet.node: ONE if jet.letters else state[jet.variable] for jet in jets_in(tree)}
    return substitute(tree, {**frozen, T: ONE})


def coefficient_jumps(problem: Problem) -> Iterator[Jump]:
    """In the equations that have a bracket such as (k*u_x)_x."""
    for variable, rate in enumerate(problem.equation.rates):
        if not jumps_in(rate):
            continue
        capacity, terms, source = balance_of(rate, problem.grid)
        conductions = [term.conduction for term in terms if term.conduction]
        for axis, _, conductivity in conductions:
            yield from _jumps(problem, _of_position(problem, 1 / conductivity), "conductivity", variable, axis)
        if conductions:
            yield from _jumps(problem, _of_position(problem, capacity), "capacity", variable)
            yield from _jumps(problem, _of_position(problem, source), "source", variable)


def data_jumps(problem: Problem) -> Iterator[Jump]:
    for variable, tree in enumerate(problem.initial.expressions):
        yield from _jumps(problem, tree, "initial", variable)


@lru_cache(maxsize=16)
def interfaces(problem: Problem) -> tuple[tuple[float, ...], ...]:
    """Along each axis, where the computed solution has its kinks. Nothing may be interpolated across them."""
    jumps = [jump for jump in coefficient_jumps(problem) if jump.role == "conductivity"]
    places = {(jump.axis, jump.position if problem.takes_means else jump.seems_at) for jump in jumps}
    return tuple(tuple(sorted(at for own, at in places if own == axis)) for axis in range(problem.grid.dimensions))
