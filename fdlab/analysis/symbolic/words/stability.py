"""Where a scheme is stable and where it is monotone, in numbers and in words."""

import math
from typing import Any

from fdlab.analysis.ranges import Range
from fdlab.analysis.symbolic.algebra import d, dt, dx, nu
from fdlab.analysis.symbolic.model import shape_of
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.regions import (
    PlaneRegion,
    as_inequality,
    diffusion_region,
    ends_in_double_root,
    signed_ranges,
    stable_ranges,
    tvd_limit,
)
from fdlab.analysis.symbolic.words.findings import Findings, axis_symbols, number_in_words, number_symbol
from fdlab.analysis.von_neumann.amplification import growth
from fdlab.analysis.von_neumann.condition import Judgement, is_monotone
from fdlab.analysis.von_neumann.tvd import has_limiter
from fdlab.expressions.symbolic import as_text


def _reported(problem: ModelProblem, ranges: dict[int, list[Range]]) -> dict[int, list[Range]]:
    """From the natural number to the ratio's own."""
    own = problem.model.ratio.from_natural
    return {
        sign: [each._replace(low=own(each.low), high=own(each.high)) for each in found]
        for sign, found in ranges.items()
    }


def _in_words(problem: ModelProblem, ranges: dict[int, list[Range]]) -> str:
    symbols = dict.fromkeys(axis_symbols(problem.model))
    if ranges[1] == ranges.get(-1):
        return " or ".join(each.describe(" = ".join(f"|{symbol}|" for symbol in symbols)) for each in ranges[1])
    signed = [*(each.negated() for each in ranges.get(-1, [])[::-1]), *ranges[1]]
    return " or ".join(each.describe(number_symbol(problem.model)) for each in signed)


def _largest_factor(problem: ModelProblem) -> tuple[float | None, str]:
    largest = float(f"{growth(problem.floats(problem.natural)):.12g}")
    where = f"At {number_symbol(problem.model)} = {problem.numbers[0]:g}"
    if problem.model.held:
        where += f" and d = {problem.diffusion_number:g}"
    if problem.has_fixed_weights:
        where = "For them"
    if not math.isfinite(largest):
        return None, f"{where}, the step cannot be solved for some wave."
    return largest, f"{where}, the largest |g| is {largest:.7g}."


def _about_limit(problem: ModelProblem, natural: float, is_included: bool) -> str:
    if is_included:
        return "itself stable"
    is_double = ends_in_double_root(problem, math.copysign(natural, problem.natural))
    return "not stable: a double root on the unit circle grows linearly" if is_double else "not stable"


def describe_stability(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    model, ratio = problem.model, problem.model.ratio
    natural = stable_ranges(problem)
    ranges, sign = _reported(problem, natural), -1 if problem.numbers[0] < 0 else 1
    wide = [each for each in natural[sign] if each.low < each.high]
    verdict = "unstable" if not wide else "unconditional" if wide[0][:2] == (0, math.inf) else "conditional"
    limit, included = None, None
    if verdict == "conditional":
        has_top = wide[0].high < math.inf
        limit, included = (wide[0].high, wide[0].high_included) if has_top else (wide[0].low, wide[0].low_included)
    largest, about_largest = _largest_factor(problem)
    signed = [each if side > 0 else each.negated() for side, found in ranges.items() for each in found]
    is_numerical = problem.judge(problem.natural).is_numerical
    record: dict[str, Any] = {
        "verdict": verdict,
        "number": ratio.name,
        "limit": limit and ratio.from_natural(limit),
        "cfl_limit": limit if ratio.kind == "cfl" else None,
        "diffusion_limit": limit if ratio.kind == "diffusion" else None,
        "limit_included": included,
        "stable_ranges": [each._asdict() for each in sorted(signed)],
        "growth": largest,
        "numerical": is_numerical,
    }
    everywhere = f"{'almost ' if ranges[sign] else ''}every {number_in_words(ratio)}"
    side = "" if ranges[1] == ranges.get(-1, ranges[1]) else f" when a {'>' if sign > 0 else '<'} 0"
    sentences = {
        "unstable": [f"Unstable at {everywhere}{side}."],
        "unconditional": [f"Unconditionally stable{side}."],
        "conditional": [f"Conditionally stable{side}."],
    }[verdict]
    if problem.has_fixed_weights:
        sentences = [f"{'Stable' if wide else 'Unstable'} with these weights."]
    if signed and (side or verdict != "unconditional"):
        sentences.append(f"It is stable for {_in_words(problem, ranges)}.")
    if limit:
        shown = format(record["limit"], ".6f" if record["limit"] >= 0.01 else ".6g")
        sentences.append(f"The limit, {shown}, is {_about_limit(problem, limit, bool(included))}.")
    sentences.append(about_largest)
    if is_numerical:
        sentences.append("The verdict is numerical: it rests on a search among the waves, long ones included.")
    if model.equation.dimensions == 2 and model.speeds and verdict != "unstable":
        sentences.append("It is for two speeds of one sign.")
    findings.add("Stability", " ".join(sentences))
    return record


def describe_variation(problem: ModelProblem, tangents_limit: float | None, findings: Findings) -> dict[str, Any]:
    """A limiter's tangent says nothing of rough data."""
    if not (has_limiter(problem.scheme) and shape_of(problem.model.equation) == "advection"):
        return {}
    limit = tvd_limit(problem)
    if limit != tangents_limit and math.isfinite(limit):
        reach = f"for CFL numbers up to {limit:.7g}" if limit else "at no CFL number"
        findings.add("TVD", f"That verdict is the tangent's. On rough data, Harten's condition holds {reach}.")
    return {"tvd_limit": limit}


def describe_monotonicity(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    if problem.is_nonlinear or problem.frozen.trees.size > 1:
        return {"monotone_ranges": None}
    natural = signed_ranges(problem, lambda number: Judgement(is_monotone(problem.frozen, problem.point(number))))
    ranges = _reported(problem, natural)
    if not any(ranges.values()):
        text = "Never monotone: it can make new maxima and minima."
    elif all(found and found[0][:2] == (0, math.inf) for found in ranges.values()):
        text = "Always monotone."
    else:
        is_isolated = all(each.low == each.high for found in ranges.values() for each in found)
        text = f"Monotone {'only ' if is_isolated else ''}for {_in_words(problem, ranges)}."
    findings.add("Monotonicity", text)
    return {"monotone_ranges": [each._asdict() for each in ranges[1]]}


def describe_diffusion_region(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    """For a problem with both numbers."""
    region, model = diffusion_region(problem), problem.model
    if region is None:
        findings.add("With diffusion", "The figure shows the stable region in the plane of ν and d.")
        return {}
    numbers = {nu: model.ratio.sizes[0] * dt / dx, d: model.coefficient("xx") * dt / dx**2}
    plain = [as_inequality(each) for each in region.conditions]
    physical = [as_inequality(each, numbers) for each in region.conditions]
    if not plain or not any(region.verdicts):
        mixed = "See the figure." if any(region.verdicts) else "Never stable."
        findings.add("With diffusion", "Stable for every ν and d." if all(region.verdicts) else mixed)
    else:
        opening = "For a > 0," if model.speeds else "With the CFL number ν and the diffusion number d,"
        claim = "stable just when" if region.is_exact else "stability needs (see the figure for the rest)"
        findings.add("With diffusion", f"{opening} {claim}:", [*plain, *physical])
    return {"stable_region": [*map(as_text, physical)], "stable_region_is_exact": region.is_exact}


def describe_plane_region(problem: ModelProblem, region: PlaneRegion, findings: Findings) -> dict[str, Any]:
    own, (along_x, along_y) = problem.model.ratio.from_natural, axis_symbols(problem.model)
    edge = [[float(f"{own(number):.4g}") for number in point] for point in region.edge]
    if region.inequalities:
        text = f"In the plane of the sizes of {along_x} and {along_y}, the edge that was found along 9 rays fits:"
    else:
        points = ", ".join(f"({x:g}, {y:g})" for x, y in edge[::2] if math.isfinite(x))
        text = f"In the plane of {along_x} and {along_y}, the edge passes through {points}. See the figure."
    findings.add("Stable region", text, region.inequalities)
    return {"stable_region": [*map(as_text, region.inequalities)], "stable_region_is_exact": False, "stable_edge": edge}
