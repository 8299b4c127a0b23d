"""The places, times and states at which a real problem is frozen, and the few of them that matter most."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node, contains, fold, is_sample
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, DT, FASTEST, POSITIONS, T
from fdlab.schemes.step import is_computed_sample

# A scalar takes every value between its extremes; so many of them are looked at.
_SCALAR_STATES = 17
_MOST_SITES = 200_000
# A coefficient such as sin(pi*x) is meant to vanish at x = 1.
_NEGLIGIBLE = 1e-9
# Values that agree to so many decimals, as shares of the largest, count as equal.
_DECIMALS = 11


@dataclass(frozen=True, eq=False)
class Sites:
    """One array each for x, y, t, the conserved variables, and DT: the step taken there, as a share of the longest."""

    columns: dict[Node, Array]

    def __len__(self) -> int:
        return len(self.columns[DT])

    def __getitem__(self, chosen: np.ndarray) -> "Sites":
        return Sites({name: column[chosen] for name, column in self.columns.items()})

    def row(self, index: int) -> dict[Node, float]:
        return {name: float(column[index]) for name, column in self.columns.items()}

    def values(self, tree: Node, others: dict[Node, float] | None = None) -> Array:
        """Of a tree at each site, where the unknowns have no slope. What is not finite there counts as 0."""
        flat = {jet.node: 0.0 for jet in jets_in(tree) if jet.letters}
        return np.nan_to_num(evaluate_on(tree, {**flat, **self.columns, **(others or {})}), posinf=0, neginf=0)

    def fastest(self, equation: Equation, axis: int) -> Array:
        return np.max([np.abs(self.values(speed)) for speed in equation.wave_speeds(axis, equation.state)], axis=0)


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


def sites_of(problem: Problem, end_time: float, trees: Sequence[Node], states: Array, shares: Array) -> Sites:
    """Each state, with its share of the step, at each place and time that the trees read."""
    places = problem.places(tuple(trees), end_time)
    coordinates = [each.ravel() for each in np.broadcast_arrays(*places.values())]
    count = len(coordinates[0])
    if count > 1 and count * len(shares) > _MOST_SITES:
        kept = np.unique([*states.argmin(axis=1), *states.argmax(axis=1), shares.argmax()])
        states, shares = states[:, kept], shares[kept]
    columns = {name: np.repeat(column, len(shares)) for name, column in zip(places, coordinates, strict=True)}
    columns |= {name: np.tile(column, count) for name, column in zip(problem.equation.state, states, strict=True)}
    return Sites({**columns, DT: np.tile(shares, count)})


def own_coefficients(weights: Sequence[Node]) -> list[Node]:
    """The largest parts of a step's weights that vary with the place or the time alone."""
    found: dict[Node, None] = {}

    def is_given(node: Node, args: list[bool]) -> bool:
        if is_sample(node) or not args:
            return not is_computed_sample(node) and node not in FASTEST
        if not all(args):
            found.update({arg: None for arg, given in zip(node.args, args, strict=True) if given})
        return all(args)

    together = Node("weights", (*weights, FASTEST[0]))
    if contains(together, *POSITIONS, T):
        fold(together, is_given)
    return [tree for tree in found if contains(tree, *POSITIONS, T)]


def term_rates(equation: Equation, sites: Sites, spacings: Sequence[float]) -> dict[int, Array]:
    """For each order of derivative, how fast such terms change the solution on this grid, at each site."""
    rates: dict[int, Array] = {}
    for axis in equation.axes if equation.has_transport else ():
        rates[1] = rates.get(1, 0) + sites.fastest(equation, axis) / spacings[axis]
    for variable, slopes in enumerate(equation.jacobian):
        for jet, slope in slopes.items():
            # The entries of a flux's matrix depend on the variables' units. Its speeds do not.
            if not (jet.space_order == 1 and equation.has_transport):
                width = np.prod([dx ** jet.letters.count(axis) for axis, dx in zip(AXES, spacings, strict=False)])
                rate = (np.abs(sites.values(slope)) / width) ** (
                    1 / (equation.time_orders[variable] - ("t" in jet.letters))
                )
                rates[jet.space_order] = rates.get(jet.space_order, 0) + rate
    return rates


def _sawtooth_rate(rates: dict[int, Array]) -> Array:
    return sum((2**order * rate for order, rate in rates.items()), np.zeros(1))


def _measures(equation: Equation, sites: Sites, rates: dict[int, Array]) -> Iterator[Array]:
    """What a limit may turn on: each coefficient, their joint effect, and their ratios, as in ν² ≤ 2d."""
    share = sites.columns[DT]
    yield share * _sawtooth_rate(rates)
    yield share * sum(rates.values())
    for lower, higher in combinations(sorted(rates), 2):
        yield share * rates[lower] ** 2 / (rates[higher] + _NEGLIGIBLE * rates[higher].max() + 1e-300)
    for axis in equation.axes if equation.has_transport else ():
        speeds = equation.wave_speeds(axis, equation.state)
        slowest, fastest = share * sites.values(speeds[0]), share * sites.values(speeds[-1])
        yield from (-slowest, fastest)
        if not equation.is_system:
            yield -np.abs(fastest)
    for slopes in equation.jacobian:
        for jet, slope in slopes.items():
            if not (jet.space_order == 1 and equation.has_transport):
                values = share * sites.values(slope)
                yield from (values, -values)


def moving(rates: dict[int, Array], count: int, least_rate: float) -> np.ndarray:
    """Which sites have any term at work. The others' coefficients are round-off, and of either sign."""
    is_moving = np.zeros(count, bool)
    for rate in rates.values():
        is_moving |= rate > _NEGLIGIBLE * rate.max()
    is_moving &= _sawtooth_rate(rates) > least_rate
    return is_moving if is_moving.any() else ~is_moving


def extreme_sites(equation: Equation, sites: Sites, rates: dict[int, Array], others: Sequence[Array]) -> list[int]:
    """Where some measure of the equation is largest, or one of the `others` extreme. The stiffest site is first."""
    chosen: list[int] = []
    with np.errstate(all="ignore"):
        for measure in (*_measures(equation, sites, rates), *others, *(-each for each in others)):
            shares = np.round(np.nan_to_num(measure / np.abs(measure).max()), _DECIMALS)
            if not chosen or shares[chosen].max() < shares.max():
                chosen.append(int(shares.argmax()))
    return chosen
