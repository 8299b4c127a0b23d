"""Set up the series of a problem, and take as many modes as each time needs."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.jumps import switch_of
from fdlab.expressions.tree import ZERO, contains, substitute, walk
from fdlab.problems.data import Data
from fdlab.problems.derivatives import jets_in, without_brackets
from fdlab.problems.exact.conditions import Condition, conditions_at
from fdlab.problems.exact.series import sides
from fdlab.problems.exact.series.family import Family, family_along
from fdlab.problems.exact.series.lift import Lift, forced_lift, left_side, steady_lift
from fdlab.problems.exact.series.truncation import Error, Expansion, Truncation
from fdlab.problems.exact.solution import ROUGHEST, Exact, NoExactSolution, on_tensor_grids, with_side_values
from fdlab.problems.grid import mesh
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, State, T

# The numbers of modes that are tried, each with the relative error at which more are not worth their cost.
_ON_LINE = ((512, 1e-13), (4096, 1e-12), (2**14, 1e-10), (2**16, 1e-10), (2**19, 0.0))
_ON_RECTANGLE = ((128**2, 1e-10), (256**2, 1e-8), (512**2, 0.0))
# The steady terms of a forcing fall off slowly at every time, so less is asked of them.
_STEADY_GOAL = 1e-8
# The last number is only for equations that damp those modes, or are cheap to solve.
_WELL_DAMPED = 0.01
# With a jump or a kink in the data, the error is taken to fall no faster than this power of the modes along an axis.
_FASTEST_FALL = 3
_LONGEST_SIDE = 4
_SIZE_PROBES = 33
# A variable is measured against its own size, but at least this share of the largest.
_LEAST_SHARE = 1e-3
_GRIDS_KEPT = 8
# The logarithm of a factor on round-off that is large enough to be named as the cause of a refusal.
_LOST_DIGITS = 12.0


def _forcing(problem: Problem) -> State:
    rates = problem.equation.rates
    if any(contains(rate, T) for rate in rates):
        raise NoExactSolution("fdlab derives none for this equation with a forcing that changes in time")
    if any(node.op == "derivative" and contains(node, *POSITIONS) for node in walk(*rates)):
        raise NoExactSolution("fdlab derives none for a forcing inside a bracket that is differentiated")
    expanded = map(without_brackets, rates)
    return tuple(fold_constants(substitute(rate, {jet.node: ZERO for jet in jets_in(rate)})) for rate in expanded)


def _velocity(problem: Problem) -> State:
    velocity, speed = problem.velocity, problem.equation.speeds[0]
    if velocity is None:
        return (ZERO,) * problem.equation.count
    if isinstance(velocity, Data):
        return velocity.expressions
    if speed is None or problem.grid.dimensions > 1 or problem.initial.has_jump(problem.axis):
        raise NoExactSolution(f"fdlab derives none for these data with a {velocity} velocity")
    signed = -speed if velocity == "rightward" else speed
    return tuple(signed * slope for slope in problem.initial.slope().expressions)


def _lift(
    problem: Problem, families: Sequence[Family], conditions: list[Condition]
) -> tuple[Lift, list[sides.SideSeries]]:
    forcing = _forcing(problem)
    if lift := steady_lift(problem, conditions, forcing):
        return lift, []
    # Where only slopes are given, there may be no steady state.
    gives_a_value = any(not jet.letters for each in conditions for jet in each.weights)
    varies = any(each.value.varies for each in conditions)
    by_sides = sides.is_plain_diffusion(problem.equation) and (gives_a_value or varies)
    if not by_sides and (lift := forced_lift(problem, conditions, forcing)):
        return lift, []
    if not by_sides:
        raise NoExactSolution("fdlab derives none for this equation with these data on its ends")
    lift = steady_lift(problem, [], forcing) or Lift((ZERO,), forcing)
    remaining = [each._replace(value=each.value - left_side(problem, each, lift.values)) for each in conditions]
    return lift, sides.side_series(problem, families, remaining)


def _expansion(problem: Problem, end_time: float) -> Expansion:
    conditions = [each for end in problem.ends for each in conditions_at(problem, end)]
    families = tuple(family_along(problem, axis, conditions) for axis in range(problem.grid.dimensions))
    lift, side_series = _lift(problem, families, conditions)
    initial, velocity = (
        tuple(substitute(tree, {T: ZERO}) for tree in trees)
        for trees in (problem.initial.expressions, _velocity(problem))
    )
    return Expansion(problem.equation, families, initial, velocity, lift, side_series, end_time)


def _counts(families: Sequence[Family], modes: int) -> tuple[int, ...]:
    """So many modes in all, shared between the axes by their lengths."""
    if len(families) == 1:
        return (modes,)
    stretch = np.clip(math.sqrt(families[0].length / families[1].length), 1 / _LONGEST_SIDE, _LONGEST_SIDE)
    along_x = math.isqrt(modes) * 2.0 ** round(math.log2(stretch))
    return int(along_x), int(modes / along_x)


class _Series:
    def __init__(self, problem: Problem, end_time: float) -> None:
        self.problem = problem
        self.expansion = expansion = _expansion(problem, end_time)
        self.levels = _ON_LINE if problem.grid.dimensions == 1 else _ON_RECTANGLE
        trees = walk(*expansion.initial, *expansion.velocity)
        self.is_rough = bool(expansion.sides) or any(switch_of(node) for node in trees)
        self.truncation = lru_cache(maxsize=None)(self._truncation)
        self.sizes = lru_cache(maxsize=None)(self._sizes)
        self.lifted = lru_cache(maxsize=_GRIDS_KEPT)(self._lifted)
        self.steady = lru_cache(maxsize=_GRIDS_KEPT)(self._steady)

    def _truncation(self, modes: int) -> Truncation:
        return Truncation(self.expansion, _counts(self.expansion.families, modes))

    def _lifted(self, *place: bytes) -> Array:
        coordinates = [np.frombuffer(each) for each in place]
        values = Data(self.expansion.lift.values).at(mesh(coordinates))
        return values + sum(side(coordinates) for side in self.expansion.sides)

    def _steady(self, truncation: Truncation, *place: bytes) -> Array:
        return self.lifted(*place) + truncation.total(
            truncation.evolution.steady, [np.frombuffer(each) for each in place]
        )

    def _total(self, truncation: Truncation, coordinates: Sequence[Array], time: float) -> Array:
        steady = self.steady(truncation, *(each.tobytes() for each in coordinates))
        return steady + truncation.total(truncation.moving(time), coordinates)

    def _sizes(self, truncation: Truncation) -> Array:
        """Of each variable, at the start or later. A wave may pass through zero just at the end."""
        problem, expansion = self.problem, self.expansion
        coordinates = [axis.probe(_SIZE_PROBES) for axis in problem.grid.axes]
        shares = (1.0,) if expansion.steepness else (0.37, 1.0)
        later = [self._total(truncation, coordinates, share * expansion.end_time) for share in shares]
        values = np.hstack([problem.data_values(0.0), *(each.reshape(len(each), -1) for each in later)])
        sizes = np.abs(values).max(axis=1)
        return np.maximum(sizes, max(_LEAST_SHARE * sizes.max(), np.finfo(float).tiny))

    def _is_long_enough(self, truncation: Truncation, error: Error, goal: float, time: float) -> bool:
        """Or whether more modes would not help."""
        equation, modes = self.expansion.equation, math.prod(truncation.counts)
        most = self.levels[-1][0]
        if not error.cutoff > error.round_off or (error.moving <= goal and error.steady <= _STEADY_GOAL):
            return True
        if error.moving > goal and truncation.damping_at(_counts(self.expansion.families, most), time) < _WELL_DAMPED:
            return False
        is_hopeless = self.is_rough and error.cutoff > ROUGHEST * (most / modes) ** (
            _FASTEST_FALL / equation.dimensions
        )
        is_cheap = equation.dimensions > 1 and not equation.is_system
        return is_hopeless or (modes == self.levels[-2][0] and not is_cheap)

    def _chosen(self, time: float) -> tuple[Truncation, Error]:
        for modes, goal in self.levels:
            truncation = self.truncation(modes)
            error = truncation.error(time, self.sizes(truncation))
            if self._is_long_enough(truncation, error, goal, time):
                break
        return truncation, error

    def accuracy(self) -> float:
        """At the end time."""
        expansion = self.expansion
        truncation, error = self._chosen(expansion.end_time)
        if sum(error) <= ROUGHEST:
            return sum(error) + (sides.ACCURACY if expansion.sides else 0.0)
        growth = truncation.growth[0] * expansion.end_time
        if not error.round_off <= ROUGHEST and expansion.steepness > max(growth, _LOST_DIGITS):
            peclet = 2 * expansion.steepness
            raise NoExactSolution(
                f"at a Péclet number of {peclet:.3g} over the domain, its series cancels to round-off"
            )
        if error.cutoff > ROUGHEST / 2 and growth < _LOST_DIGITS:
            raise NoExactSolution(
                f"its series converges too slowly, with a relative error of up to {error.cutoff:.1g} "
                f"after {math.prod(truncation.counts):,} modes"
            )
        raise NoExactSolution("its modes grow or turn so far that round-off in the data would swamp the series")

    def __call__(self, coordinates: Sequence[Array], time: float) -> Array:
        """Not a number at a time that is too early for the series."""
        if time == 0:
            return self.problem.initial.at(mesh(coordinates))
        truncation, error = self._chosen(time)
        if sum(error) <= ROUGHEST:
            return self._total(truncation, coordinates, time)
        return np.full((self.problem.equation.count, *map(len, coordinates)), np.nan)


def series_solution(problem: Problem, end_time: float) -> Exact:
    """For a linear equation with constant coefficients."""
    series = _Series(problem, end_time)
    method = "Fourier series" if problem.grid.periodic else "eigenfunction series"
    return Exact(method, with_side_values(problem, on_tensor_grids(series)), series.accuracy())
