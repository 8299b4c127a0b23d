"""Where a scheme is stable and where it is monotone, in numbers and in words."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from fdlab.analysis.stability.frozen import Point, freeze
from fdlab.analysis.stability.ranges import Range, find_ranges
from fdlab.analysis.stability.von_neumann import Judgement, growth, is_monotone, judge
from fdlab.analysis.study import algebra
from fdlab.analysis.study.findings import Findings
from fdlab.analysis.study.subject import WITH_DIFFUSION, Subject
from fdlab.expressions.symbolic import as_text

_WIDEST_REGION_FORMULA = 2


def _signed_ranges(subject: Subject, test: Callable[[Point], Judgement]) -> dict[int, list[Range]]:
    """The ranges of |ν| for each sign of the speed."""

    def scan(sign: int) -> list[Range]:
        return [
            *find_ranges(lambda number: test(subject.point(number.copy_sign(sign))), subject.frozen.smallest_number)
        ]

    ranges = {1: scan(1)}
    if subject.moves:
        ranges[-1] = ranges[1] if _is_symmetric(subject) else scan(-1)
    return ranges


def _is_symmetric(subject: Subject) -> bool:
    for number in (0.37, 1.61, 4.3):
        ahead, back = (subject.frozen.float_weights(subject.point(sign * number)) for sign in (1, -1))
        if any(abs(weight - back.get((level, -k), 0)) > 1e-13 for (level, k), weight in ahead.items()):
            return False
    return True


def _in_words(subject: Subject, ranges: dict[int, list[Range]]) -> str:
    if ranges[1] == ranges.get(-1):
        return " or ".join(each.describe("|ν|") for each in ranges[1])
    signed = [*(each.negated() for each in ranges.get(-1, [])[::-1]), *ranges[1]]
    return " or ".join(each.describe(subject.symbol) for each in signed)


def describe_stability(subject: Subject, findings: Findings) -> dict[str, Any]:
    ranges = _signed_ranges(subject, lambda point: judge(subject.frozen, point) or Judgement(False))
    sign = -1 if subject.numbers[0] < 0 else 1
    wide = [each for each in ranges[sign] if each.low < each.high]
    verdict = "unstable" if not wide else "unconditional" if wide[0][:2] == (0, math.inf) else "conditional"
    limit, included = None, None
    if verdict == "conditional":
        top = wide[0].high < math.inf
        limit, included = (wide[0].high, wide[0].high_included) if top else (wide[0].low, wide[0].low_included)
    largest = growth(subject.frozen.float_weights(subject.point(subject.numbers[0])))
    signed = [each if side > 0 else each.negated() for side, found in ranges.items() for each in found]
    record: dict[str, Any] = {
        "verdict": verdict,
        "cfl_limit": limit if subject.moves else None,
        "diffusion_limit": None if subject.moves else limit,
        "limit_included": included,
        "stable_ranges": [each._asdict() for each in sorted(signed)],
        "growth": largest,
    }
    everywhere = f"every {'CFL' if subject.moves else 'diffusion'} number"
    side = "" if ranges[1] == ranges.get(-1, ranges[1]) else f" when a {'>' if sign > 0 else '<'} 0"
    text = {
        "unstable": f"Unstable at {'almost ' * bool(ranges[sign])}{everywhere}{side}.",
        "unconditional": f"Unconditionally stable{side}.",
        "conditional": f"Conditionally stable{side}.",
    }[verdict]
    if signed and (side or verdict != "unconditional"):
        text += f" It is stable for {_in_words(subject, ranges)}."
    if limit:
        reason = ": a double root on the unit circle grows linearly" * (subject.scheme.levels == 3)
        text += f" The limit, {limit:.6f}, is " + ("itself stable." if included else f"not stable{reason}.")
    fixed = f" and d = {subject.diffusion_number:g}" * bool(subject.diffusion_number and subject.moves)
    findings.add(
        "Stability",
        f"{text} At {subject.symbol} = {subject.numbers[0]:g}{fixed}, the largest |g| is {largest:.7g}.",
    )
    return record


def describe_monotonicity(subject: Subject, findings: Findings) -> dict[str, Any]:
    if subject.is_nonlinear:
        return {"monotone_ranges": None}
    ranges = _signed_ranges(subject, lambda point: Judgement(is_monotone(subject.frozen, point)))
    if not any(ranges.values()):
        text = "Never monotone: it can make new maxima and minima."
    elif all(found and found[0][:2] == (0, math.inf) for found in ranges.values()):
        text = "Always monotone."
    else:
        only = "only " * all(each.low == each.high for found in ranges.values() for each in found)
        text = f"Monotone {only}for {_in_words(subject, ranges)}."
    findings.add("Monotonicity", text)
    return {"monotone_ranges": [each._asdict() for each in ranges[1]]}


def describe_region(subject: Subject, findings: Findings) -> dict[str, Any]:
    frozen = freeze(subject.scheme, WITH_DIFFUSION)
    if max(abs(offset) for _, offset in frozen.trees) > _WIDEST_REGION_FORMULA:
        findings.add("With diffusion", "The figure shows the stable region in the plane of ν and d.")
        return {}
    found = algebra.region_conditions(algebra.symbolic_stencil(frozen, Point.in_the_limit(0.37, 0.21)))
    trials = [
        (Decimal(nu) / 97, Decimal(d) / 193)
        for nu in (*range(3, 130, 9), 200, 900)
        for d in (*range(1, 120, 9), 300, 4000)
    ]
    truth = [(judge(frozen, Point.in_the_limit(*trial)) or Judgement(False)).stable for trial in trials]
    holds = {condition: np.array([algebra.holds_at(condition, *trial) for trial in trials]) for condition in found}

    def together(conditions: list[Any]) -> list[bool]:
        return np.all([np.ones(len(trials), bool), *(holds[each] for each in conditions)], axis=0).tolist()

    for condition in found[:]:
        if together([other for other in found if other != condition]) == together(found):
            found.remove(condition)
    is_exact = together(found) == truth
    inequalities = [algebra.as_inequality(each, physical) for physical in (False, True) for each in found]
    record: dict[str, Any] = {
        "stable_region": [*map(as_text, inequalities[len(found) :])],
        "stable_region_is_exact": is_exact,
    }
    if not found or not any(truth):
        text = "Stable for every ν and d." if all(truth) else "See the figure." if any(truth) else "Never stable."
        inequalities = []
    else:
        text = f"For a > 0, {'stable just when' if is_exact else 'stability needs (see the figure for the rest)'}:"
    findings.add("With diffusion", text, inequalities)
    return record
