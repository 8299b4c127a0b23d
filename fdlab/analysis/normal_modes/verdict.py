"""Whether a problem's boundaries keep a scheme stable: each by its normal modes, and all by the step's matrix."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple

from fdlab.analysis.matrix.axis import unstable_mode
from fdlab.analysis.matrix.linearised_step import is_linear, is_steady
from fdlab.analysis.matrix.spectrum import UpdateMatrix, without_ends
from fdlab.analysis.matrix.stability import MOST_VALUES, MatrixStability, StepGrowth
from fdlab.analysis.normal_modes.findings import SideFinding, Spectrum
from fdlab.analysis.normal_modes.one_side import judge_end
from fdlab.analysis.sampling.boundary import fastest_state, typical_state
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme
from fdlab.solver.outcome import StepFailed

# Why a spectral radius above 1 may stand beside a verdict of stable.
HarmlessRadius = Literal["explained", "one_moment", "slow", "on_fewer_cells"]


class MatrixFinding(NamedTuple):
    grid: Grid
    # None if the step fails, or the grid is too large.
    stable: bool | None
    growth: StepGrowth | None = None
    # That of the first look.
    spectrum: Spectrum | None = None
    # Why the step fails.
    failure: str | None = None


class BoundaryVerdict(NamedTuple):
    # None where it cannot be judged.
    stable: bool | None
    # One for each end of a line.
    ends: tuple[SideFinding, ...] = ()
    matrix: MatrixFinding | None = None
    # Whether what grows clings to an axis.
    is_at_axis: bool = False


class SpectrumFinding(NamedTuple):
    spectrum: Spectrum
    # For a nonlinear step. At the fastest state, the domain is periodic.
    linearised_at: Literal["fastest", "mean"] | None = None
    harmless_radius: HarmlessRadius | None = None


@lru_cache(maxsize=64)
def _matrix(problem: Problem, scheme: Scheme, dt: float, end_time: float, own_rate: float) -> MatrixStability:
    state = None if is_linear(problem, scheme) else typical_state(problem, end_time)
    return MatrixStability(problem, scheme, dt, end_time, state, own_rate)


def _own_rate(ends: tuple[SideFinding, ...]) -> float:
    return max((end.own_rate for end in ends), default=0.0)


def _matrix_counts(problem: Problem, scheme: Scheme) -> bool:
    """A step that changes has a matrix for one moment alone. That is used only where there is no other test."""
    return problem.grid.dimensions > 1 or (is_linear(problem, scheme) and is_steady(problem, scheme))


def _judge_matrix(matrix: MatrixStability) -> MatrixFinding:
    try:
        growth = matrix.growth()
    except StepFailed as failure:
        return MatrixFinding(matrix.problem.grid, None, failure=str(failure))
    stable = None if growth is None else not matrix.is_harmful(growth)
    return MatrixFinding(matrix.problem.grid, stable, growth, matrix.quick.spectrum if matrix.quick else None)


def _judge_axes(problem: Problem, scheme: Scheme, dt: float, end_time: float) -> BoundaryVerdict:
    """The sides on which a coefficient is infinite."""
    singular = [end for end in problem.ends if end.is_singular]
    try:
        modes = [unstable_mode(problem, scheme, end, dt, end_time) for end in singular]
    except StepFailed as failure:
        return BoundaryVerdict(None, (), MatrixFinding(problem.grid, None, failure=str(failure)))
    worst = next(filter(None, modes), None)
    if problem.grid.dimensions > 1:
        return BoundaryVerdict(not worst, (), worst and MatrixFinding(problem.grid, False, worst.growth), bool(worst))
    ends = (
        SideFinding(end.side, "eigenvalue", found.mode, found.variables) if found else SideFinding(end.side, "stable")
        for end, found in zip(singular, modes, strict=True)
    )
    return BoundaryVerdict(not worst, tuple(ends), is_at_axis=bool(worst))


@lru_cache(maxsize=256)
def judge_boundaries(problem: Problem, scheme: Scheme, dt: float, end_time: float) -> BoundaryVerdict:
    """Von Neumann's condition is judged apart."""
    if not problem.ends:
        return BoundaryVerdict(True)
    if problem.equation.hamiltonian:
        # At a constant state, which has no slope, its waves would run any way or none.
        return BoundaryVerdict(None)
    scheme, tested = as_meant(scheme), problem.ends if problem.grid.dimensions == 1 else ()
    axes = _judge_axes(problem, scheme, dt, end_time)
    # An end is frozen at its own coefficients, which are their own means.
    at_points = replace(problem, takes_means=False)
    others = (judge_end(at_points, scheme, end, dt, end_time) for end in tested if not end.is_singular)
    ends = tuple(sorted((*axes.ends, *others), key=lambda end: end.side))
    if any(end.mode for end in ends):
        return BoundaryVerdict(False, ends, is_at_axis=axes.is_at_axis)
    if not axes.stable:
        return axes._replace(ends=ends)
    stable = None if any(end.doubt for end in ends) else True
    if not _matrix_counts(problem, scheme):
        return BoundaryVerdict(stable, ends)
    matrix = _judge_matrix(_matrix(problem, scheme, dt, end_time, _own_rate(ends)))
    return BoundaryVerdict(matrix.stable and stable, ends, matrix)


def drifts(problem: Problem, scheme: Scheme, dt: float, end_time: float) -> bool:
    """Whether errors grow like a power of the time. On a rectangle, a generalised eigenvalue shows only so."""
    if problem.grid.dimensions == 1 or not problem.equation.has_linear_flux:
        return False
    return _matrix(problem, as_meant(scheme), dt, end_time, 0.0).drifts()


def _harmless_radius(matrix: MatrixStability) -> HarmlessRadius | None:
    growth = matrix.growth_of(matrix.largest)
    if not growth.fastest:
        return None
    if not growth.is_spurious:
        return "explained"
    if not _matrix_counts(matrix.problem, matrix.scheme):
        return "one_moment"
    return "slow" if matrix.largest.is_whole else "on_fewer_cells"


def find_spectrum(problem: Problem, scheme: Scheme, dt: float, end_time: float) -> SpectrumFinding | None:
    """It is for showing, and changes no verdict. None if the step has no matrix."""
    if problem.equation.hamiltonian:
        return None
    verdict, scheme = judge_boundaries(problem, scheme, dt, end_time), as_meant(scheme)
    try:
        if not problem.equation.has_linear_flux:
            # No one state suits both ends and shows the fastest waves.
            periodic = UpdateMatrix(
                without_ends(problem), scheme, dt, fastest_state(problem, end_time), MOST_VALUES // 2
            )
            return SpectrumFinding(periodic.spectrum, "fastest")
        matrix = _matrix(problem, scheme, dt, end_time, _own_rate(verdict.ends))
        harmless = _harmless_radius(matrix) if problem.ends and verdict.stable else None
        return SpectrumFinding(matrix.largest.spectrum, None if matrix.state is None else "mean", harmless)
    except StepFailed:
        return SpectrumFinding(verdict.matrix.spectrum) if verdict.matrix and verdict.matrix.spectrum else None
