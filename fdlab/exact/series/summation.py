"""Sum the series of a problem, with as many modes as each time needs."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.exact.series import sides
from fdlab.exact.series.expansion import EigenfunctionExpansion, expansion_of
from fdlab.exact.series.family import Family
from fdlab.exact.series.images import Images
from fdlab.exact.series.truncation import Error, Truncation
from fdlab.exact.solution import ROUGHEST, Exact, NoExactSolution, on_tensor_grids, with_side_values
from fdlab.expressions.evaluate import Array
from fdlab.expressions.jumps import switch_of
from fdlab.expressions.tree import walk
from fdlab.problems.data import Data
from fdlab.problems.grid import mesh
from fdlab.problems.problem import Problem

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


def _counts(families: Sequence[Family], modes: int) -> tuple[int, ...]:
    """So many modes in all, shared between the axes by their lengths."""
    if len(families) == 1:
        return (modes,)
    stretch = np.clip(math.sqrt(families[0].length / families[1].length), 1 / _LONGEST_SIDE, _LONGEST_SIDE)
    along_x = math.isqrt(modes) * 2.0 ** round(math.log2(stretch))
    return int(along_x), int(modes / along_x)


class _SeriesSolution:
    def __init__(self, problem: Problem, expansion: EigenfunctionExpansion) -> None:
        self.problem, self.expansion = problem, expansion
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

    @property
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
                f"at a Péclet number of {peclet:.0f} over the domain, its series cancels to round-off"
            )
        if error.cutoff > ROUGHEST / 2 and growth < _LOST_DIGITS:
            raise NoExactSolution(
                f"its series converges too slowly, with a relative error of up to {error.cutoff:.1g} "
                f"after {math.prod(truncation.counts):,} modes"
            )
        raise NoExactSolution("its modes grow or turn so far that round-off in the data would swamp the series")

    def __call__(self, coordinates: Sequence[Array], time: float) -> Array:
        """Not a number at a time that is too early for the series."""
        truncation, error = self._chosen(time)
        if sum(error) <= ROUGHEST:
            return self._total(truncation, coordinates, time)
        return np.full((self.problem.equation.count, *map(len, coordinates)), np.nan)


def series_solution(problem: Problem, end_time: float) -> Exact:
    """For a linear equation with constant coefficients."""
    expansion = expansion_of(problem, end_time)
    images = Images.where_better(expansion)
    summed = images or _SeriesSolution(problem, expansion)

    def solution(coordinates: Sequence[Array], time: float) -> Array:
        return summed(coordinates, time) if time > 0 else problem.initial.at(mesh(coordinates))

    method = "heat kernel" if images else "Fourier series" if problem.grid.periodic else "eigenfunction series"
    return Exact(method, with_side_values(problem, on_tensor_grids(solution)), summed.accuracy)
