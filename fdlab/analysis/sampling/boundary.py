"""The frozen states at which a problem's ends are judged, and at which its step's matrix is taken."""

from dataclasses import replace

import numpy as np

from fdlab.analysis.sampling.interior import BESIDE_AXIS, away_from_axes, states_between, term_rates
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node, contains
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import jets_in
from fdlab.problems.frozen_state import FrozenState, extreme_samples, place_at, sample_states
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, X

_TIME_PROBES = 65
_NUDGE = 1e-3


def _still_at_walls(problem: Problem, state: Array, ends: tuple[BoundaryCondition, ...]) -> Array:
    """A constant state can only meet a wall with no velocity across it."""
    for end in ends:
        if end.reflects and (mirror := problem.equation.mirror(end.axis)):
            state = np.where(np.array(mirror.signs) < 0, 0.0, state)
    return state


def _wave_speeds(frozen: FrozenState) -> Array:
    """Along x, as [wave, sample]."""
    return np.array([frozen.evaluate(speed) for speed in frozen.equation.wave_speeds(0, frozen.equation.state)])


def typical_state(problem: Problem, end_time: float) -> Array:
    return _still_at_walls(problem, problem.data_values(end_time).mean(axis=1), problem.ends)


def nudged(problem: Problem, frozen: FrozenState, x: float) -> FrozenState:
    """At this x, and a little way towards the typical state."""
    state = (1 - _NUDGE) * frozen.state + _NUDGE * typical_state(problem, 0.0)
    return replace(frozen.holding({X: x}), state=state)


def fastest_state(problem: Problem, end_time: float) -> Array:
    middle = place_at([sum(axis.ends) / 2 for axis in problem.grid.axes])
    frozen = sample_states(problem.equation, middle, problem.data_values(end_time))
    return frozen.state[:, np.nan_to_num(np.abs(_wave_speeds(frozen)).max(axis=0)).argmax()]


def stiffest_beside(problem: Problem, end: BoundaryCondition, end_time: float) -> tuple[Array, float]:
    """The primitive state of the data, and the time, at which the terms beside an axis are largest."""
    equation = problem.equation
    slopes = [slope for row in equation.jacobian for slope in row.values()]
    times = np.linspace(0, end_time, _TIME_PROBES if any(contains(slope, T) for slope in slopes) else 1)
    middle = [
        problem.edge(end.side) if k == end.axis else sum(axis.ends) / 2 for k, axis in enumerate(problem.grid.axes)
    ]
    places = away_from_axes(problem, place_at(middle, times), BESIDE_AXIS)
    sites = sample_states(equation, places, states_between(problem, problem.data_values(end_time)), is_conserved=True)
    stiffest = sites[int(np.argmax(sum(term_rates(sites, problem.grid.spacings).values())))]
    state = problem.primitive(stiffest.state[:, None])[:, 0]
    return _still_at_walls(problem, state, problem.ends), float(stiffest.place[T])


def _states_at(problem: Problem, end: BoundaryCondition, end_time: float) -> list[Array]:
    """What the end holds at first, the extremes that it is given, and what waves may bring to it."""
    edge = problem.edge(end.side)
    data = problem.exact if end.follows_exact else end.data
    if end.is_dirichlet and data:
        given = data(edge, np.linspace(0, end_time, _TIME_PROBES))
        return list(given.T[extreme_samples(given)])
    # Just inside, since the data may jump at the very end.
    left, right = problem.initial.sides(np.array([edge]), problem.axis)
    states = [(left if end.is_far else right)[:, 0]]
    values, equation = problem.data_values(end_time), problem.equation
    if not equation.is_system and not equation.has_linear_flux:
        outwards = np.nan_to_num(-INWARD[end.side] * _wave_speeds(sample_states(equation, place_at([edge]), values))[0])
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


def boundary_states(
    problem: Problem, end: BoundaryCondition, end_time: float, reads_state: bool, reads_time: bool
) -> list[FrozenState]:
    """The flags say what the step's weights depend on."""
    equation, edge = problem.equation, problem.edge(end.side)
    states, times = [], [0.0]
    if reads_state:
        found = (_still_at_walls(problem, state, (end,)) for state in _states_at(problem, end, end_time))
        states = [state for state in found if np.isfinite(state).all()]
    if reads_time:
        slopes = [slope for row in equation.jacobian for slope in row.values()]
        times = _extreme_times(slopes, edge, end_time) or [0.0, end_time]
    distinct = dict.fromkeys(map(tuple, states or [np.ones(equation.count)]))
    return [FrozenState(equation, place_at([edge], time), np.array(state)) for state in distinct for time in times]
