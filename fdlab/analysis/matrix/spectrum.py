"""The eigenvalues of the real update matrix, with its ends."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fdlab.analysis.matrix.linearised_step import LinearisedStep
from fdlab.analysis.matrix.small_grid import stand_in
from fdlab.analysis.normal_modes.findings import Spectrum
from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme
from fdlab.solver.outcome import StepFailed

NOT_FINITE = "the step gives values that are not finite"
_BALANCING_RATES = np.linspace(-2, 2, 81)
# Cells along an axis, for each point that the stencil reaches and for the ends' own rules.
_CELLS_PER_REACH, _CELLS_FOR_ENDS = 2, 4


def _balanced(matrix: Array, position: np.ndarray) -> Array:
    """Scale point j by ρʲ. Eigenvalues stay, but those of a non-normal banded matrix become computable."""
    distance = np.subtract.outer(position, position)
    furthest = int(distance.max())
    squares = np.bincount(distance.ravel() + furthest, np.square(matrix).ravel())
    (used,) = np.nonzero(squares)
    with np.errstate(over="ignore"):
        sizes = np.exp(np.log(squares[used]) + 2 * np.outer(_BALANCING_RATES, used - furthest)).sum(axis=1)
        # Of equal sizes, the least scaling.
        best = _BALANCING_RATES[np.argmin(sizes * (1 + 1e-9 * np.abs(_BALANCING_RATES)))]
    return matrix * np.exp(best * np.where(matrix == 0, 0, distance))


def _most_points(problem: Problem, scheme: Scheme, most_values: int) -> float:
    step = scheme.step(problem.equation)
    return most_values / (len(step.variables) * step.depth)


def fits_whole(problem: Problem, scheme: Scheme, most_values: int) -> bool:
    return math.prod(axis.cells for axis in problem.grid.axes) <= _most_points(problem, scheme, most_values)


def _cells_within(problem: Problem, scheme: Scheme, most_values: int) -> list[int]:
    """The grid's own cells if they fit. Otherwise as many as do, but enough for the stencil."""
    step, axes = scheme.step(problem.equation), problem.grid.axes
    if fits_whole(problem, scheme, most_values):
        return [axis.cells for axis in axes]
    along_each = int(_most_points(problem, scheme, most_values) ** (1 / len(axes)))
    return [
        max(along_each, _CELLS_PER_REACH * max(step.reach(axis)) + _CELLS_FOR_ENDS, step.least_points(axis))
        for axis in range(len(axes))
    ]


def _small_update(
    problem: Problem, scheme: Scheme, dt: float, state: Array | None, cells: list[int], time: float
) -> LinearisedStep:
    """With more cells if those are too few, since an end's formula may read further than the stencil does."""
    small = stand_in(problem, cells)
    try:
        return LinearisedStep(small, scheme, dt, state, time)
    except InputError:
        if small.grid == problem.grid:
            raise
        return _small_update(problem, scheme, dt, state, [2 * count for count in cells], time)


def without_ends(problem: Problem) -> Problem:
    return replace(problem, grid=Grid(tuple(replace(axis, periodic=True) for axis in problem.grid.axes)), ends=())


class UpdateMatrix:
    """On the case's own grid, if that has about `most_values` values or fewer. Otherwise on a part of its cells."""

    def __init__(
        self, problem: Problem, scheme: Scheme, dt: float, state: Array | None, most_values: int, time: float = 0.0
    ) -> None:
        self.whole = problem.grid
        with np.errstate(all="ignore"):
            self.update = _small_update(problem, scheme, dt, state, _cells_within(problem, scheme, most_values), time)
            self.matrix = self.update.matrix()
        self.problem = self.update.problem
        if not np.isfinite(self.matrix).all():
            raise StepFailed(NOT_FINITE)

    @property
    def is_whole(self) -> bool:
        return self.problem.grid == self.whole

    @cached_property
    def spectrum(self) -> Spectrum:
        matrix = self.matrix
        for position in self.update.positions():
            matrix = _balanced(matrix, position)
        counts = " × ".join(str(axis.cells) for axis in self.whole.axes)
        note = "" if self.is_whole else f"on fewer cells in place of {counts}, at the same CFL and diffusion numbers"
        found = Spectrum(np.linalg.eigvals(matrix), note)
        if found.radius <= 1 or np.array_equal(matrix, self.matrix):
            return found
        # An end's own rows can mislead the balancing, and round-off pushes the outermost eigenvalues outwards.
        return min(found, Spectrum(np.linalg.eigvals(self.matrix), note), key=lambda each: each.radius)
