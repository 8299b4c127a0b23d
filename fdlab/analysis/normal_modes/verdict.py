"""Whether the ends of a problem keep a scheme stable. Von Neumann's condition is judged apart."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from fdlab.analysis.matrix.linearised_step import is_linear, is_steady
from fdlab.analysis.matrix.spectrum import UpdateMatrix, without_ends
from fdlab.analysis.matrix.stability import MOST_VALUES, MatrixStability
from fdlab.analysis.normal_modes import words
from fdlab.analysis.normal_modes.findings import SideFinding, Spectrum
from fdlab.analysis.normal_modes.one_side import judge_end
from fdlab.analysis.sampling.boundary import fastest_state, typical_state
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme
from fdlab.solver.outcome import StepFailed


@dataclass(frozen=True)
class EndsVerdict:
    # None where it cannot be judged.
    stable: bool | None
    # Whole sentences: why it is unstable or unknown, or what a verdict of stable rests on. It may be empty.
    text: str = ""
    # Always there when `thorough`, if the step has a matrix.
    spectrum: Spectrum | None = None
    # One for each end of a line. record.py turns them into a case's `ends` and the arrays of its `boundary_mode`.
    ends: tuple[SideFinding, ...] = ()


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _judge_together(together: MatrixStability) -> EndsVerdict:
    try:
        growth = together.growth()
    except StepFailed as failure:
        return EndsVerdict(None, words.no_matrix(str(failure)))
    spectrum = together.quick.spectrum if together.quick else None
    if growth is None:
        return EndsVerdict(None, words.TOO_LARGE, spectrum)
    if not together.is_harmful(growth):
        return EndsVerdict(True, "", spectrum)
    grid = together.problem.grid
    return EndsVerdict(False, words.together(grid, math.exp(growth.fastest), growth.is_radius), spectrum)


@lru_cache(maxsize=64)
def _together(problem: Problem, scheme: Scheme, dt: float, end_time: float, own_rate: float) -> MatrixStability:
    state = None if is_linear(problem, scheme) else typical_state(problem, end_time)
    return MatrixStability(problem, scheme, dt, end_time, state, own_rate)


def _own_rate(ends: tuple[SideFinding, ...]) -> float:
    return max((end.own_rate for end in ends), default=0.0)


def _spectrum_counts(problem: Problem, scheme: Scheme) -> bool:
    """A step that changes has a matrix for one moment alone. That is used only where there is no other test."""
    return problem.grid.dimensions == 2 or (is_linear(problem, scheme) and is_steady(problem, scheme))


@lru_cache(maxsize=256)
def _judge(problem: Problem, scheme: Scheme, dt: float, end_time: float) -> EndsVerdict:
    if not problem.ends:
        return EndsVerdict(True)
    if problem.grid.dimensions == 2:
        verdict = _judge_together(_together(problem, scheme, dt, end_time, 0.0))
        return replace(verdict, text=_sentences(verdict.text, words.SPECTRUM_ALONE))
    ends = tuple(judge_end(problem, scheme, end, dt, end_time) for end in problem.ends)
    about_ends = _sentences(*map(words.about_end, ends))
    if any(end.mode for end in ends):
        return EndsVerdict(False, _sentences(words.UNSTABLE, about_ends), None, ends)
    verdict = EndsVerdict(True)
    if _spectrum_counts(problem, scheme):
        verdict = _judge_together(_together(problem, scheme, dt, end_time, _own_rate(ends)))
    if verdict.stable and any(end.kind == "unknown" for end in ends):
        verdict = replace(verdict, stable=None)
    return replace(verdict, text=_sentences(verdict.text, about_ends), ends=ends)


def _about_radius(together: MatrixStability) -> str:
    """Why a radius above 1 may stand beside a verdict of stable."""
    growth = together.growth_of(together.largest)
    if not growth.fastest:
        return ""
    if not growth.is_spurious:
        return words.NOT_THE_ENDS
    if not _spectrum_counts(together.problem, together.scheme):
        return words.ONE_MOMENT
    return words.SLOW_GROWTH if together.largest.is_whole else words.ONLY_ON_FEWER_CELLS


def _with_detail(verdict: EndsVerdict, problem: Problem, scheme: Scheme, dt: float, end_time: float) -> EndsVerdict:
    if not problem.equation.has_linear_flux:
        # No one state suits both ends and shows the fastest waves.
        matrix = UpdateMatrix(without_ends(problem), scheme, dt, fastest_state(problem, end_time), MOST_VALUES // 2)
        note = "; ".join(filter(None, (matrix.spectrum.note, words.AT_FASTEST_STATE)))
        return replace(verdict, spectrum=replace(matrix.spectrum, note=note))
    together = _together(problem, scheme, dt, end_time, _own_rate(verdict.ends))
    spectrum, remark = together.largest.spectrum, ""
    if together.state is not None:
        spectrum = replace(spectrum, note="; ".join(filter(None, (spectrum.note, words.AT_MEAN_STATE))))
    if problem.ends and verdict.stable:
        remark = _about_radius(together)
    return replace(verdict, spectrum=spectrum, text=_sentences(verdict.text, remark))


def judge_ends(problem: Problem, scheme: Scheme, dt: float, end_time: float, thorough: bool = False) -> EndsVerdict:
    """`thorough` adds detail, and never changes `stable`."""
    if not scheme.has_fixed_step:
        return EndsVerdict(None, words.NO_FIXED_STEP)
    if problem.equation.hamiltonian:
        # At a constant state, which has no slope, its waves would run any way or none.
        return EndsVerdict(None if problem.ends else True)
    verdict = _judge(problem, scheme, dt, end_time)
    if not thorough:
        return verdict
    try:
        return _with_detail(verdict, problem, scheme, dt, end_time)
    except StepFailed:
        return verdict
