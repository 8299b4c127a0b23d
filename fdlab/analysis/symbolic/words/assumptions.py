"""What a study takes for granted, and how fast its waves travel."""

from typing import Any

import numpy as np

from fdlab.analysis.symbolic import curves
from fdlab.analysis.symbolic.algebra import a, b, dt, dx, dy, tidy
from fdlab.analysis.symbolic.dispersion import ANGLES, follow
from fdlab.analysis.symbolic.model import COORDINATES, STANDARD, USUAL_PLACE, shown_noise
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.words.findings import Findings, number_symbol, written
from fdlab.analysis.von_neumann.rounded_tableaux import rounding_note
from fdlab.schemes.space.flux_form import FluxScheme
from fdlab.schemes.time.splitting import SplitScheme

# The wave whose speeds are reported: 4 cells long.
_REPORTED = len(ANGLES) // 2


def is_textbook(problem: ModelProblem) -> bool:
    """Whether the equation and its number need no introduction."""
    model = problem.model
    is_usual = model.ratio.name in ("nu", "d") and model.ratio.sizes[0] in (a, b, 1)
    return model.name in STANDARD and model.equation.dimensions == 1 and is_usual


def describe_number(problem: ModelProblem, findings: Findings) -> None:
    model, ratio = problem.model, problem.model.ratio
    spacings = dict(zip(ratio.symbols, zip(ratio.sizes, (dx, dy), strict=False), strict=True))
    if model.is_square:
        spacings = {ratio.symbols[0]: (ratio.sizes[0], dx)}
    definitions = [
        (symbol, tidy((ratio.factor * size * dt / spacing**ratio.exponent) ** ratio.power, shown_noise(model.rates)))
        for symbol, (size, spacing) in spacings.items()
    ]
    sentences = []
    if model.is_ill_posed:
        sentences.append("The equation is ill-posed: its own short waves grow without bound.")
    if model.has_lower_terms:
        sentences.append(
            "As dx → 0 the terms of lower order drop out of g. On a given grid they may need a shorter step, "
            "which an experiment file gets as dt_limit."
        )
    if model.is_square:
        sentences.append("The formula is for dy = dx.")
    shown = [formula for finding in findings.items for formula in finding["formulas"]]
    if new := [each for each in definitions if written(each) not in shown]:
        sentences.append("The step is measured by:")
    if sentences:
        findings.add("Ratio", " ".join(sentences), new)


def _describe_limiter(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    scheme = problem.scheme
    assert scheme.limiter is not None
    is_tvd = curves.is_tvd(scheme.limiter)
    if not is_tvd:
        findings.add("Limiter", "φ(r) leaves Sweby's TVD region.")
    elif isinstance(scheme, FluxScheme) and problem.model.name == "advection":
        findings.add("Limiter", "φ(r) lies in Sweby's region, so the scheme is TVD for |ν| ≤ 1.")
    else:
        findings.add("Limiter", "φ(r) lies in Sweby's region.")
    about = "smooth data, with φ replaced by its tangent at r = 1"
    findings.add("Linearisation", f"The scheme is nonlinear. What follows is for {about}.")
    return {"tvd": is_tvd}


def describe_assumptions(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    scheme, model = problem.scheme, problem.model
    record: dict[str, Any] = {"linearised": problem.is_nonlinear}
    if problem.has_fixed_weights:
        findings.add(
            "Assumption",
            "The formula has no step and no ratio in it, so the verdict is for these weights alone, whatever dt is. "
            "To find a limit, write a letter such as r in place of the number.",
        )
    if problem.reads_place:
        names, values = [*"xy"[: model.equation.dimensions], "t"], {**USUAL_PLACE, **model.place}
        place = " and ".join(f"{name} = {values[COORDINATES[name]]:g}" for name in names)
        findings.add("Assumption", f"The weights depend on x or t. The numbers that follow are for {place} only.")
    if problem.is_forced:
        findings.add(
            "Assumption", "Terms with no unknown in them are left out. They move no limit, and are not checked."
        )
    if note := rounding_note(scheme):
        findings.add("Rounding", note)
    if isinstance(scheme, SplitScheme):
        findings.add("Splitting", f"The scheme runs axis by axis, by {scheme.splitting.capitalize()}'s splitting.")
    if scheme.limiter is not None:
        record |= _describe_limiter(problem, findings)
    elif problem.is_nonlinear:
        findings.add(
            "Linearisation", "The scheme is nonlinear. What follows is for its linearisation about a constant state."
        )
    elif model.name == "advection" and model.speeds and scheme.mentions("flux"):
        findings.add("Linearisation", "For a nonlinear flux, what follows is for the linearisation f(u) = a u.")
    return record


def describe_speeds(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    """For a wave of 4 cells. In a plane it runs along x."""
    waves = follow(problem, problem.natural)
    phase, group = float(waves.phase[_REPORTED]), float(waves.group[_REPORTED])
    if not waves.travels or not np.isfinite([phase, group]).all():
        return {}
    along = " along x" if problem.model.equation.dimensions == 2 else ""
    which = "the fastest wave" if len(problem.model.equation.names) > 1 else "a wave"
    findings.add(
        "Dispersion",
        f"At {number_symbol(problem.model)} = {problem.numbers[0]:g}, {which} of 4 cells{along} has "
        f"{round(phase, 3) + 0:g} of the equation's phase speed, and {round(group, 3) + 0:g} of its group velocity.",
    )
    return {"phase_speed": phase, "group_velocity": group}
