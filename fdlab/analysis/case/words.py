"""A case's verdict in words: its warnings, and its `verdict_text`. They are made last, from the values alone."""

import math
from collections.abc import Iterator

from fdlab.analysis.case.analysis import CaseAnalysis
from fdlab.analysis.case.verdict import (
    AnalysisFault,
    BecameUnstable,
    Cause,
    RoughGrowth,
    StableSteps,
    Undecided,
    UnstableStep,
    Verdict,
)
from fdlab.analysis.diagnostics.wording import closure_named
from fdlab.analysis.growth_bounds import ROUGH_GROWTH
from fdlab.analysis.normal_modes.findings import Mode, SideDoubt, SideFinding
from fdlab.analysis.normal_modes.verdict import BoundaryVerdict, HarmlessRadius, MatrixFinding, SpectrumFinding
from fdlab.analysis.von_neumann.rounded_tableaux import rounding_note
from fdlab.analysis.von_neumann.step_limit import StepDoubt
from fdlab.errors import Caution

RESTARTED = "The states that the run reached needed a shorter step than its data, so it was started again with one."
NO_FIXED_STEP = "Its integrator picks its own steps, so it has no limit."
_RUNS_ALL_THE_SAME = "It runs all the same."
_AT_AXIS = "An axis can need a shorter step than the interior; try 'time.dt: auto'."
_UNSTABLE_ENDS = "the scheme is unstable with these ends."
_DOUBTS: dict[StepDoubt | SideDoubt, str] = {
    "no_linearisation": (
        "the scheme has no derivative at a constant state, or the step is too long for the equation's own growth"
    ),
    "beyond_tvd": "the step is beyond the limiter's TVD condition, though the shortest wave does not grow",
    "near_wenos_limit": "with ends or other terms, WENO may not follow its linearisation at a step so near its limit",
    "typed_limiter": "the formula limits its slopes, so no one linearisation holds for it",
    "needs_slopes": "the equation's speeds or leading coefficients depend on the solution's derivatives",
    "no_derivative": "the step has no derivative at the state there",
    "undetermined": "the step's equations do not fix the values there",
    "too_stiff": "the step is so long that round-off hides its modes",
}
_STATES = {
    "any": "",
    "data": "It is nonlinear, and judged at the states in its data alone: `fdlab run` also judges those it reaches.",
    "reached": "It is nonlinear, so it was run, and judged at the states that it reached.",
}
_RADII: dict[HarmlessRadius, str] = {
    "explained": "The radius exceeds 1 by no more than the equation, or the scheme without its ends, accounts for.",
    "slow": "The radius exceeds 1, so errors grow slowly. That does not stop convergence, but would spoil a long run.",
    "on_fewer_cells": "The radius exceeds 1 on fewer cells, but on this grid errors do not grow enough to do harm.",
    "one_moment": "The radius is that of one moment, and the step changes as the run goes on, so it is not judged.",
}
_LINEARISED_AT = {
    None: "",
    "fastest": "for a periodic domain, linearised at the state with the fastest wave speed",
    "mean": "linearised at the mean of the data",
}
_DIGITS = 4


def complex_text(value: complex) -> str:
    """With enough digits to tell its size from 1, unless that is 1."""
    gap, digits = abs(abs(value) - 1), _DIGITS
    while 1e-9 < gap < 10.0 ** (2 - digits):
        digits += 1
    real, imaginary = (part if abs(part) > 10.0**-_DIGITS * abs(value) else 0.0 for part in (value.real, value.imag))
    if not imaginary:
        return f"{real:.{digits}g}"
    if not real:
        return f"{imaginary:.{digits}g}i"
    return f"{real:.{digits}g} {'-' if imaginary < 0 else '+'} {abs(imaginary):.{digits}g}i"


def mode_numbers(z: complex, kappa: complex) -> str:
    return f"z = {complex_text(z)}, κ = {complex_text(kappa)}"


def _on_the_circle(mode: Mode, group_velocity: float | None) -> str:
    if group_velocity is None:
        what = "a mode with no group velocity builds up there"
    else:
        what = f"the end sends in a wave of its own, with group velocity {group_velocity:.4g}"
    return (
        f"is a generalised eigenvalue: {what}. Errors grow like a power of the number of cells, "
        "even if a run on one grid stays bounded."
    )


def _about_end(finding: SideFinding) -> str:
    """Empty for a stable end."""
    mode = finding.mode
    if finding.doubt:
        return f"The {finding.name} end cannot be judged: {_DOUBTS[finding.doubt]}."
    if mode is None:
        return ""
    start = f"At the {finding.name} end, {mode_numbers(mode.z, mode.kappa)}"
    if finding.kind == "generalised eigenvalue":
        return f"{start} {_on_the_circle(mode, finding.group_velocity)}"
    return (
        f"{start} is an eigenvalue outside the unit circle: a mode that stays at that end grows by a factor of "
        f"{complex_text(abs(mode.z))} in each step."
    )


def _about_matrix(finding: MatrixFinding) -> Iterator[str]:
    grid, growth = finding.grid, finding.growth
    if finding.failure is not None:
        yield f"What the ends do together cannot be judged: {finding.failure}."
    elif growth is None:
        yield "The ends may make errors grow together, and the run is too large to check that beforehand."
    elif not finding.stable:
        factor = f"{math.exp(growth.fastest):.6g}"
        radius, rate = (
            f"the update matrix has spectral radius {factor}",
            f"errors grow by a factor of {factor} in each step",
        )
        seen = radius if growth.is_radius else rate
        yield f"On {grid.describe()}, {seen}, which is more than the equation's own growth."
        if grid.dimensions == 1:
            yield "It takes the left and right ends together to do that."
    if grid.dimensions == 2:
        yield "In two dimensions the ends are judged by the spectrum alone, with no test of their normal modes."


def about_boundaries(verdict: BoundaryVerdict) -> str:
    """Why they are unstable or unknown, or what a verdict of stable rests on. It may be empty."""
    matrix = _about_matrix(verdict.matrix) if verdict.matrix else ()
    return _joined(*matrix, *map(_about_end, verdict.ends), _AT_AXIS if verdict.is_at_axis else "")


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _sentence(clause: str) -> str:
    return clause[:1].upper() + clause[1:]


def _unstable_step(cause: UnstableStep) -> str:
    steps, rate = cause.stable_steps, cause.max_speed_over_dx
    cfl = f" (CFL {rate * cause.dt:.6g})" if rate else ""
    which = "" if cause.is_longest else ", one of its shorter steps"
    if steps:
        up_to = f", that is up to CFL {steps.high * rate:.6g}" if rate and steps.high < math.inf else ""
        limit = f"it is stable for {steps.describe('dt')}{up_to}"
    else:
        limit = "no step size is known to be stable" if cause.is_tvd else "no step size is stable"
    return f"unstable at dt = {cause.dt:.6g}{cfl}{which}: {limit}. {_RUNS_ALL_THE_SAME}"


def _became_unstable(cause: BecameUnstable) -> str:
    when = "" if cause.time is None else f" by t = {cause.time:.3g}"
    cfl = f", CFL {cause.cfl:.6g}" if cause.cfl else ""
    remedy = "No shorter step is known to suit the states that it reached."
    if cause.has_shorter_step:
        remedy = "Give a shorter step." if cause.is_automatic else "Try 'time.dt: auto'."
    return f"as the solution changed, the run became unstable{when} (dt = {cause.dt:.6g}{cfl}). {remedy}"


def warning(cause: Cause) -> str:
    """It follows a case's label, so it starts in lower case."""
    match cause:
        case UnstableStep():
            return _unstable_step(cause)
        case BoundaryVerdict():
            return _joined(_UNSTABLE_ENDS, about_boundaries(cause), _RUNS_ALL_THE_SAME)
        case BecameUnstable():
            return _became_unstable(cause)
        case RoughGrowth(time):
            return (
                f"the run was unstable: by t = {time:.3g} it was rough, and {ROUGH_GROWTH:g} times larger than its "
                "data. A shorter step may help."
            )
        case Undecided(doubt, is_at_reached_states):
            where = "at the states that the run reached, " if is_at_reached_states else ""
            return f"stability is not known: {where}{_DOUBTS[doubt]}."
        case AnalysisFault(reason):
            return f"stability is not known: {reason}."


def warnings_before_run(analysis: CaseAnalysis) -> Iterator[Caution]:
    if cause := analysis.a_priori.a_priori_cause:
        yield Caution("unstable" if analysis.a_priori.stable is False else "stability_unknown", warning(cause))
    if note := rounding_note(analysis.simulation.scheme):
        yield Caution("rounded", note[0].lower() + note[1:])
    yield from analysis.accuracy.warnings


def _about_spectrum(finding: SpectrumFinding, von_neumann: bool | None) -> Iterator[str]:
    if finding.harmless_radius:
        yield _RADII[finding.harmless_radius]
    if note := "; ".join(filter(None, (finding.spectrum.note, _LINEARISED_AT[finding.linearised_at]))):
        yield f"The spectrum is {note}."
    if finding.spectrum.radius < 1 and von_neumann is False:
        yield (
            "A spectral radius below 1 does not make it stable: the matrix is not normal, "
            "and von Neumann's condition fails."
        )


def _verdict_sentences(analysis: CaseAnalysis, limit: StableSteps) -> Iterator[str]:
    verdict, von_neumann = analysis.verdict, analysis.von_neumann_beside_spectrum
    yield rounding_note(analysis.simulation.scheme)
    if verdict.a_priori_cause and analysis.a_priori.stable is None:
        yield _sentence(warning(verdict.a_priori_cause))
    if verdict.a_posteriori_cause:
        yield _sentence(warning(verdict.a_posteriori_cause))
    yield _STATES[limit.states]
    if analysis.simulation.timing.cfl:
        yield "Steps follow the state; the limit is that for the speeds in the data."
    if limit.is_tvd and limit.steps:
        yield "The limit is that of the limiter's TVD condition."
    if analysis.boundaries.stable is False:
        only_ends = "The scheme meets von Neumann's condition, but its ends make it unstable."
        yield only_ends if von_neumann else _sentence(_UNSTABLE_ENDS)
    yield about_boundaries(analysis.boundaries)
    if analysis.spectrum:
        yield from _about_spectrum(analysis.spectrum, von_neumann)
    if limit.steps and limit.steps.low:
        yield f"Every step must have {limit.steps.describe('dt')}."
    if not limit.steps and verdict.stable is False:
        yield "No step size is stable."


def verdict_text(analysis: CaseAnalysis, limit: StableSteps) -> str:
    """What `stable`, `dt_limit` and `spectral_radius` alone do not say."""
    closure = closure_named(analysis.simulation.problem.ends)
    return _joined(*_verdict_sentences(analysis, limit), closure and f"It is judged with {closure}.")


def without_limit(verdict: Verdict, why: str) -> str:
    """In place of `verdict_text`, after a fault."""
    if verdict.stable is None:
        return _sentence(warning(AnalysisFault(why)))
    return f"Its limit and its spectrum are not known: {why}."
