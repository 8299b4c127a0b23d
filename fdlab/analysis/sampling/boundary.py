"""The states and times at which a problem is frozen to judge its ends. States are in primitive variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab.analysis.von_neumann.frozen import Point
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node, contains
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import jets_in
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DT, POSITIONS, SPACINGS, T, X

_TIME_PROBES = 65
_NUDGE = 1e-3


class Freezing(NamedTuple):
    state: tuple[float, ...]
    time: float


def frozen_point(problem: Problem, dt: float, place: Sequence[float], freezing: Freezing) -> Point:
    values = {DT: dt, T: freezing.time}
    values |= zip(SPACINGS, problem.grid.spacings, strict=False)
    values |= zip(POSITIONS, place, strict=False)
    return Point.of(values, problem.conserved(np.array(freezing.state)[:, None])[:, 0].tolist())


def _still_at_walls(problem: Problem, state: Array, ends: tuple[BoundaryCondition, ...]) -> Array:
    """A constant state can only meet a wall with no velocity across it."""
    for end in ends:
        if end.kind == "wall" and (mirror := problem.equation.mirror(end.axis)):
            state = np.where(np.array(mirror.signs) < 0, 0.0, state)
    return state


def _wave_speeds(problem: Problem, states: Array, place: dict[Node, float]) -> Array:
    equation = problem.equation
    return on_arrays(lambda state: equation.wave_speeds(0, equation.conserved(state)), states, place)


def typical_state(problem: Problem, end_time: float) -> Array:
    return _still_at_walls(problem, problem.data_values(end_time).mean(axis=1), problem.ends)


def nudged(problem: Problem, freezing: Freezing) -> Freezing:
    """A little way towards the typical state."""
    state = (1 - _NUDGE) * np.array(freezing.state) + _NUDGE * typical_state(problem, 0.0)
    return freezing._replace(state=tuple(state.tolist()))


def fastest_state(problem: Problem, end_time: float) -> Array:
    values = problem.data_values(end_time)
    middle = {name: sum(axis.ends) / 2 for name, axis in zip(POSITIONS, problem.grid.axes, strict=False)}
    speeds = np.abs(_wave_speeds(problem, values, {**middle, T: 0.0})).max(axis=0)
    return values[:, np.nan_to_num(speeds).argmax()]


def _states_at(problem: Problem, end: BoundaryCondition, end_time: float) -> list[Array]:
    """What the end holds at first, the extremes that it is given, and what waves may bring to it."""
    edge = problem.edge(end.side)
    data = problem.exact if end.kind == "exact" else end.data
    if end.is_dirichlet and data:
        given = data(edge, np.linspace(0, end_time, _TIME_PROBES))
        return list(given.T[np.unique([given.argmin(axis=1), given.argmax(axis=1)])])
    # Just inside, since the data may jump at the very end.
    left, right = problem.initial.sides(np.array([edge]), problem.axis)
    states = [(left if end.is_far else right)[:, 0]]
    values, equation = problem.data_values(end_time), problem.equation
    if not equation.is_system and not equation.has_linear_flux:
        outwards = np.nan_to_num(-INWARD[end.side] * _wave_speeds(problem, values, {X: edge, T: 0.0})[0])
        if outwards.max() > 0:
            states.append(values[:, outwards.argmax()])
    return states


def _extreme_times(coefficients: list[Node], edge: float, end_time: float) -> list[float]:
    """When each coefficient is least, and when it is greatest."""
    times, chosen = np.linspace(0, end_time, _TIME_PROBES), set()
    for tree in coefficients:
        if contains(tree, T):
            ordinary = {jet.node: 1.0 for jet in jets_in(tree)}
            values = np.nan_to_num(evaluate_on(tree, {**ordinary, X: edge, T: times}))
            chosen |= {float(times[values.argmin()]), float(times[values.argmax()])}
    return sorted(chosen)


def freezings(
    problem: Problem, end: BoundaryCondition, end_time: float, reads_state: bool, reads_time: bool
) -> list[Freezing]:
    """The flags say what the step's weights depend on."""
    equation, states, times = problem.equation, [], [0.0]
    if reads_state:
        found = (_still_at_walls(problem, state, (end,)) for state in _states_at(problem, end, end_time))
        states = [state for state in found if np.isfinite(state).all()]
    if reads_time:
        slopes = [slope for row in equation.jacobian for slope in row.values()]
        times = _extreme_times(slopes, problem.edge(end.side), end_time) or [0.0, end_time]
    states = states or [np.ones(equation.count)]
    return list(dict.fromkeys(Freezing(tuple(state.tolist()), time) for state in states for time in times))
