"""The frozen states for von Neumann's analysis: all that a problem has, and the few of them that matter most."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from fdlab.analysis.refinement import SHORT_WAVE
from fdlab.expressions.evaluate import Array, Values
from fdlab.expressions.tree import Node
from fdlab.problems.boundary import INWARD
from fdlab.problems.frozen_state import FrozenState, extreme_samples, place_at, sample_states
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, DT, POSITIONS

# A scalar takes every value between its extremes; so many of them are looked at.
_SCALAR_STATES = 17
# Within so many cells of an axis, 1/x varies too fast to be frozen. The step's matrix judges those points.
BESIDE_AXIS = 4
_MOST_SITES = 200_000
# A coefficient such as sin(pi*x) is meant to vanish at x = 1.
_NEGLIGIBLE = 1e-9
# Values that agree to so many decimals, as shares of the largest, count as equal.
_DECIMALS = 11
# How many places along each axis are tried for the one at which the equation is stiffest.
_PLACES = 9


def states_between(problem: Problem, primitive: Array) -> Array:
    """The conserved states that a solution has if it has these."""
    states, equation = problem.conserved(primitive), problem.equation
    states = states[:, np.isfinite(states).all(axis=0)]
    if not states.size:
        return np.ones((equation.count, 1))
    if equation.is_system:
        return np.unique(states, axis=1)
    special = [law.extreme_states(states)[0] for law in equation.laws if not law.is_linear]
    between = np.linspace(states.min(), states.max(), _SCALAR_STATES)
    return np.unique(np.concatenate([between, *(each for each in special if len(each) < _SCALAR_STATES)]))[None]


def away_from_axes(problem: Problem, places: Values, cells: float) -> dict[Node, Any]:
    """Moved to so many cells from each side where a coefficient is infinite, or else to the middle."""
    moved = dict(places)
    for end in problem.ends:
        if end.is_singular:
            axis, name = problem.grid.axes[end.axis], POSITIONS[end.axis]
            nearest = problem.edge(end.side) + INWARD[end.side] * min(cells * axis.dx, axis.length / 2)
            moved[name] = (np.minimum if end.is_far else np.maximum)(moved[name], nearest)
    return moved


def sites_of(problem: Problem, end_time: float, trees: Sequence[Node], states: Array, shares: Array) -> FrozenState:
    """Each conserved state at each place and time that the trees read. DT holds its step, as a share of the longest."""
    places = away_from_axes(problem, problem.places(tuple(trees), end_time), BESIDE_AXIS)
    count = np.broadcast(*places.values()).size
    if count > 1 and count * len(shares) > _MOST_SITES:
        kept = np.union1d(extreme_samples(states), shares.argmax())
        states, shares = states[:, kept], shares[kept]
    return sample_states(problem.equation, places, states, is_conserved=True).holding({DT: np.tile(shares, count)})


def term_rates(sites: FrozenState, spacings: Sequence[float]) -> dict[int, Array]:
    """For each order of derivative, how fast such terms change the solution on this grid, at each site."""
    equation = sites.equation
    rates: dict[int, Array] = {}
    for axis in equation.axes if equation.has_transport else ():
        rates[1] = rates.get(1, 0) + sites.fastest_speed(axis) / spacings[axis]
    for variable, slopes in enumerate(equation.jacobian):
        for jet, slope in slopes.items():
            # The entries of a flux's matrix depend on the variables' units. Its speeds do not.
            if not (jet.space_order == 1 and equation.has_transport):
                width = np.prod([dx ** jet.letters.count(axis) for axis, dx in zip(AXES, spacings, strict=False)])
                order_in_time = equation.time_orders[variable] - ("t" in jet.letters)
                rate = (np.abs(sites.finite(slope)) / width) ** (1 / order_in_time)
                rates[jet.space_order] = rates.get(jet.space_order, 0) + rate
    return rates


def _sawtooth_rate(rates: dict[int, Array]) -> Array:
    return sum((2**order * rate for order, rate in rates.items()), np.zeros(1))


def _measures(sites: FrozenState, rates: dict[int, Array]) -> Iterator[Array]:
    """What a limit may turn on: each coefficient, their joint effect, and their ratios, as in ν² ≤ 2d."""
    equation, share = sites.equation, sites.place[DT]
    yield share * _sawtooth_rate(rates)
    yield share * sum(rates.values())
    for lower, higher in combinations(sorted(rates), 2):
        yield share * rates[lower] ** 2 / (rates[higher] + _NEGLIGIBLE * rates[higher].max() + 1e-300)
    for axis in equation.axes if equation.has_transport else ():
        speeds = equation.wave_speeds(axis, equation.state)
        slowest, fastest = share * sites.finite(speeds[0]), share * sites.finite(speeds[-1])
        yield from (-slowest, fastest)
        if not equation.is_system:
            yield -np.abs(fastest)
    for slopes in equation.jacobian:
        for jet, slope in slopes.items():
            if not (jet.space_order == 1 and equation.has_transport):
                values = share * sites.finite(slope)
                yield from (values, -values)


def moving(rates: dict[int, Array], count: int, least_rate: float) -> np.ndarray:
    """Which sites have any term at work. The others' coefficients are round-off, and of either sign."""
    is_moving = np.zeros(count, bool)
    for rate in rates.values():
        is_moving |= rate > _NEGLIGIBLE * rate.max()
    is_moving &= _sawtooth_rate(rates) > least_rate
    return is_moving if is_moving.any() else ~is_moving


def extreme_sites(sites: FrozenState, rates: dict[int, Array], others: Sequence[Array]) -> list[int]:
    """Where some measure of the equation is largest, or one of the `others` extreme. The stiffest site is first."""
    chosen: list[int] = []
    with np.errstate(all="ignore"):
        for measure in (*_measures(sites, rates), *others, *(-each for each in others)):
            shares = np.round(np.nan_to_num(measure / np.abs(measure).max()), _DECIMALS)
            if not chosen or shares[chosen].max() < shares.max():
                chosen.append(int(shares.argmax()))
    return chosen


def stiffest_state(problem: Problem, end_time: float) -> FrozenState:
    """The place, and the state in the data, at which the highest terms are largest. In a tie, the largest state."""
    equation, values = problem.equation, problem.data_values(end_time)
    states = values[:, extreme_samples(values)]
    states = states[:, np.argsort(-np.abs(states).sum(axis=0))]
    frozen = sample_states(equation, place_at(problem.grid.probe(_PLACES)), states)
    matrices = equation.symbol([np.full(frozen.count, 1j * SHORT_WAVE) for _ in equation.axes], frozen.given)
    is_finite = np.isfinite(matrices).all(axis=(-2, -1), keepdims=True)
    rates = np.abs(np.linalg.eigvals(np.where(is_finite, matrices, 0))).max(axis=-1)
    stiffest = frozen[int((rates >= (1 - _NEGLIGIBLE) * rates.max()).argmax())]
    is_round_off = np.abs(stiffest.state) <= _NEGLIGIBLE * np.abs(states).max()
    return replace(stiffest, state=np.where(is_round_off, 0.0, stiffest.state))
