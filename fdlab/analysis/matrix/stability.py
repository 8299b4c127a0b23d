"""What the ends do together: waves that gain at each reflection, which no test of one end can see."""

import cmath
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.analysis.growth_bounds import FROM_BOUNDARIES, OVERSTATEMENT, boundaries_do_harm
from fdlab.analysis.matrix.linearised_step import LinearisedStep
from fdlab.analysis.matrix.small_grid import doubled
from fdlab.analysis.matrix.spectrum import NOT_FINITE, UpdateMatrix, fits_whole
from fdlab.analysis.refinement import refined_step
from fdlab.analysis.sampling.interior import away_from_axes
from fdlab.analysis.von_neumann.amplification import growth as von_neumann_growth
from fdlab.analysis.von_neumann.frozen import Point, freeze
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import contains
from fdlab.problems.frozen_state import FrozenState, place_at, sample_states
from fdlab.problems.grid import mesh
from fdlab.problems.problem import Problem
from fdlab.problems.radial import approach
from fdlab.problems.symbols import AXES, POSITIONS
from fdlab.schemes.scheme import Scheme
from fdlab.solver.outcome import StepFailed

# How many values a matrix may have: for the first look at every case, and to settle a doubt or to be shown.
QUICK_VALUES, MOST_VALUES = 100, 420
# A double eigenvalue on the unit circle is found only to the square root of round-off.
_NEUTRAL = 1e-6
# A mode solves the equation if it turns by less than this angle from point to point, and from step to step.
_SMOOTH = 0.6
# Along each axis, the places at which varying coefficients are frozen.
_PLACES = (9, 3)
# A grid that is too large for its matrix is stepped from noise, for at most so many steps, and values in all.
_MOST_STEPS, _MOST_WORK = 20_000, 2e7
# A drift is sought once waves have crossed so many cells, and its power of the time is known to so much.
_CELLS_CROSSED, _POWER_SLACK = 500, 0.25


class StepGrowth(NamedTuple):
    """Each is the logarithm of the factor in one step."""

    fastest: float
    # What the equation, or the scheme without its ends, accounts for.
    explained: float
    # Whether `fastest` is the spectral radius, and not a rate that was measured.
    is_radius: bool = True

    @property
    def is_spurious(self) -> bool:
        return is_beyond(self.fastest, self.explained)


def is_beyond(growth: float, explained: float) -> bool:
    return growth > OVERSTATEMENT * explained + _NEUTRAL


def _is_smooth(values: np.ndarray) -> bool:
    """For values as [level, variable, *shape]."""
    size = np.nansum(np.abs(values) ** 2)
    bends = (np.nansum(np.abs(np.diff(values, 2, axis)) ** 2) for axis in range(2, values.ndim))
    return all(bend <= _SMOOTH**4 * size for bend in bends)


class MatrixStability:
    """`state` is where a nonlinear step is linearised. `own_rate` is the equation's own at either end."""

    def __init__(
        self, problem: Problem, scheme: Scheme, dt: float, end_time: float, state: Array | None, own_rate: float
    ) -> None:
        self.problem, self.scheme, self.dt, self.end_time = problem, scheme, dt, end_time
        self.state, self.own_rate = state, own_rate
        self.primitive = np.zeros(problem.equation.count) if state is None else state

    @cached_property
    def quick(self) -> UpdateMatrix | None:
        """None if the step fails there, which need not mean that it does on the case's own grid."""
        try:
            return UpdateMatrix(self.problem, self.scheme, self.dt, self.state, QUICK_VALUES)
        except StepFailed:
            return None

    @cached_property
    def largest(self) -> UpdateMatrix:
        return UpdateMatrix(self.problem, self.scheme, self.dt, self.state, MOST_VALUES)

    @cached_property
    def _interior_growth(self) -> float:
        """That of waves far from the ends, which is von Neumann's to judge."""
        frozen, axes = freeze(self.scheme, self.problem.equation), self.problem.grid.axes
        varies = any(contains(tree, *POSITIONS) for tree in set(frozen.trees.entries))
        count = _PLACES[len(axes) - 1] if varies else 1
        places = place_at(mesh([np.linspace(*axis.ends, count) for axis in axes]))
        # Near an axis, a frozen 1/x would make waves grow that are only being focused.
        places = away_from_axes(self.problem, places, math.inf)
        states = sample_states(self.problem.equation, places, self.primitive[:, None])
        stencils = (frozen.floats(Point.on_grid(each, self.problem.grid, self.dt)) for each in states)
        return math.log(max([1.0, *filter(math.isfinite, map(von_neumann_growth, stencils))]))

    def _growth_by_compression(self, on_small_grid: Problem) -> float:
        """Where a flow converges, the equation's own solutions grow in norm. Waves that a system exchanges do not."""
        equation, grid = self.problem.equation, on_small_grid.grid
        frozen = FrozenState(equation, place_at(grid.points()), self.primitive)
        to_axes = [approach(self.problem, end.side) for end in self.problem.ends if end.is_singular]
        rate = 0.0
        for variable, (order, row) in enumerate(zip(equation.time_orders, equation.jacobian, strict=True)):
            for jet, slope in row.items():
                is_carried = order == 1 and jet.variable == variable and jet.letters in tuple(AXES)
                if is_carried and not any(way.is_singular(slope) for way in to_axes):
                    axis = AXES.index(jet.letters)
                    changes = np.abs(np.diff(frozen.evaluate(slope), axis=axis))
                    rate += float(changes[np.isfinite(changes)].max(initial=0)) / grid.spacings[axis]
        return rate * self.dt / 2

    def _explained(self, on_small_grid: Problem, smooth: Sequence[float]) -> float:
        return max(self._interior_growth + self._growth_by_compression(on_small_grid), self.own_rate * self.dt, *smooth)

    def growth_of(self, matrix: UpdateMatrix) -> StepGrowth:
        if matrix.spectrum.radius <= 1 + _NEUTRAL:
            return StepGrowth(0.0, 0.0)
        fastest = math.log(matrix.spectrum.radius)
        if not is_beyond(fastest, explained := self._explained(matrix.problem, ())):
            return StepGrowth(fastest, explained)
        values, vectors = np.linalg.eig(matrix.matrix)
        smooth = [
            value
            for value, vector in zip(values, vectors.T, strict=True)
            if abs(value) > 1 and abs(cmath.phase(value)) < _SMOOTH and _is_smooth(matrix.update.on_grid(vector))
        ]
        return StepGrowth(fastest, self._explained(matrix.problem, self._lasting_growth(matrix.problem, smooth)))

    def _lasting_growth(self, problem: Problem, eigenvalues: Sequence[complex]) -> list[float]:
        """What is left of each mode's growth on a line twice as fine. A gain that the ends' error gives it fades."""
        exponents = np.log(np.array(eigenvalues, complex))
        if not exponents.size or problem.grid.dimensions > 1:
            return [*exponents.real]
        shorter = refined_step(problem.equation, self.dt, 0.5)
        finer = UpdateMatrix(doubled(problem), self.scheme, shorter, self.state, 4 * MOST_VALUES).spectrum.eigenvalues
        finer = np.log(finer[finer != 0].astype(complex)) * self.dt / shorter
        nearest = finer[np.abs(finer - exponents[:, None]).argmin(axis=1)]
        return [*np.minimum(exponents.real, nearest.real)]

    def _measured(self) -> StepGrowth | None:
        """From noise, over the second half of the steps. None if too few could be taken to tell."""
        update = LinearisedStep(self.problem, self.scheme, self.dt, self.state)
        wanted = math.ceil(FROM_BOUNDARIES.steps(self.dt, self.end_time))
        steps = max(min(wanted, _MOST_STEPS, int(_MOST_WORK / update.size)), 2)
        error = before = np.random.default_rng(0).standard_normal(update.size)
        gains = []
        for _ in range(steps):
            before = error / np.linalg.norm(error)
            error = update(before)
            if not np.isfinite(error).all():
                raise StepFailed(NOT_FINITE)
            if not error.any():
                return StepGrowth(0.0, 0.0)
            gains.append(math.log(np.linalg.norm(error)))
        fastest = float(np.mean(gains[steps // 2 :]))
        keeps_its_shape = error @ before > math.cos(_SMOOTH) * np.linalg.norm(error)
        smooth = [fastest] if keeps_its_shape and _is_smooth(update.on_grid(error)) else []
        growth = StepGrowth(fastest, self._explained(self.problem, smooth), is_radius=False)
        share = steps / wanted
        has_grown = self.is_harmful(StepGrowth(share * growth.fastest, share * growth.explained))
        return growth if steps == wanted or has_grown else None

    def drifts(self) -> bool:
        """Whether the powers of the step grow steadily like n or faster, long after waves have crossed the grid."""
        cfl = self.dt * self.problem.max_speed_over_dx(self.problem.data_values(self.end_time), self.end_time)
        if not (self.quick and cfl):
            return False
        with np.errstate(all="ignore"):
            powers = [np.linalg.matrix_power(self.quick.matrix, math.ceil(_CELLS_CROSSED / cfl))]
            for _ in range(2):
                powers.append(np.linalg.matrix_power(powers[-1], 4))
            earlier, later = np.diff(np.log(np.linalg.norm(powers, axis=(1, 2)))) / math.log(4)
            return bool(later > 1 - _POWER_SLACK and abs(later - earlier) < _POWER_SLACK)

    def is_harmful(self, growth: StepGrowth) -> bool:
        return boundaries_do_harm(growth.fastest, growth.explained, self.dt, self.end_time)

    def growth(self) -> StepGrowth | None:
        """On the case's own grid, wherever a smaller one gives cause for doubt. None if it cannot be found."""
        if self.quick and self.quick.is_whole:
            return self.growth_of(self.quick)
        if self.quick and not self.is_harmful(self.growth_of(self.quick)):
            return StepGrowth(0.0, 0.0)
        if fits_whole(self.problem, self.scheme, MOST_VALUES):
            return self.growth_of(self.largest)
        with np.errstate(all="ignore"):
            return self._measured()
