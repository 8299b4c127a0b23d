"""One verdict for a case, and one limit that agrees with it: von Neumann's condition and the ends together."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.normal_modes.verdict import judge_ends
from fdlab.analysis.ranges import Range
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.errors import Caution
from fdlab.solver.loop import longest_step
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import Schedule

RUNS_ALL_THE_SAME = "It runs all the same."
# Of steps with many lengths, so many are judged, evenly from the shortest to the longest.
_MOST_LENGTHS = 24
# The ends are tried down to this share of a step, and where nothing else limits it, up to this CFL number or ratio.
_SHORTEST_SHARE, _LONGEST_RATIO = 1 / 64, 1000.0
_GROWTH_OF_TRIALS = 2.0
# The ends' limit is found to this share. They are tried that far inside von Neumann's, where roots may meet.
_ENDS_ACCURACY = 1e-3
_SIMPLE_DENOMINATOR = 12


class Verdict(NamedTuple):
    # None where it is not known.
    stable: bool | None
    von_neumann: bool | None
    # Why it is not stable, or not known to be.
    caution: Caution | None = None


def step_lengths(simulation: Simulation) -> list[float]:
    """The longest first."""
    if simulation.timing.cfl is not None:
        return [longest_step(simulation)]
    schedule = Schedule(simulation.timing)
    if schedule.is_even:
        return [schedule.longest_step]
    lengths = sorted({f"{each.dt:.9g}": each.dt for each in schedule.stretches}.values(), reverse=True)
    return [lengths[index] for index in np.unique(np.linspace(0, len(lengths) - 1, _MOST_LENGTHS).astype(int))]


def unknown(reason: str) -> Caution:
    return Caution("stability_unknown", f"stability is not known: {reason}.")


def _unstable(limit: StepLimit, dt: float, is_longest: bool) -> Caution:
    cfl = f" (CFL {limit.max_speed_over_dx * dt:.6g})" if limit.max_speed_over_dx else ""
    which = "" if is_longest else ", one of its shorter steps"
    return Caution("unstable", f"unstable at dt = {dt:.6g}{cfl}{which}: {limit.describe_limit()}. {RUNS_ALL_THE_SAME}")


def _continued(sentences: str) -> str:
    """A warning follows a case's label, so it starts in lower case."""
    return sentences[:1].lower() + sentences[1:]


def judge_before(simulation: Simulation) -> Verdict:
    """At the states in the data, and for every length of step."""
    return unless_it_fails(lambda: _judge_before(simulation), lambda why: Verdict(None, None, unknown(why)))


def _judge_before(simulation: Simulation) -> Verdict:
    problem, scheme, end = simulation.problem, simulation.scheme, simulation.timing.end
    if not scheme.has_fixed_step:
        return Verdict(None, None)
    limit, lengths, doubt = step_limit(problem, scheme, end), step_lengths(simulation), None
    for dt in lengths:
        stable, reason = limit.verdict(dt)
        if stable is False:
            return Verdict(False, False, _unstable(limit, dt, dt == lengths[0]))
        if stable is None:
            doubt = unknown(reason)
    von_neumann = None if doubt else True
    ends = judge_ends(problem, as_meant(scheme), lengths[0], end)
    if ends.stable is False:
        return Verdict(False, von_neumann, Caution("unstable", f"{_continued(ends.text)} {RUNS_ALL_THE_SAME}"))
    return Verdict(von_neumann and ends.stable, von_neumann, doubt)


def _edge(suits: Callable[[float], bool], inside: float, outside: float, rate: float) -> float:
    while outside > (1 + _ENDS_ACCURACY) * inside:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if suits(middle) else (inside, middle)
    # A round limit such as CFL 2 is shown as that, if the search cannot tell the two apart.
    simple = float(Fraction(outside * rate).limit_denominator(_SIMPLE_DENOMINATOR)) / rate
    return simple if inside <= simple <= outside * (1 + _ENDS_ACCURACY) else inside


def steps_with_ends(limit: StepLimit, near: float | None = None) -> Range | None:
    """Von Neumann's range, with its top lowered where the ends need that. None if no step is found to suit both.

    If the step `near` is stable, the range holds it; if not, the range ends below it where there is such a one.
    """
    steps = limit.stable_steps if near is None else limit.steps_around(near)
    if not (steps and limit.problem.ends):
        return steps
    scheme = as_meant(limit.scheme)

    def suits(dt: float) -> bool:
        return judge_ends(limit.problem, scheme, dt, limit.end_time).stable is not False

    top = steps.high * (1 - _ENDS_ACCURACY)
    if top == math.inf:
        top = max(_LONGEST_RATIO / limit.rate, near or 0.0)
    start = near if near and steps.low < near <= steps.high else None
    if start is None:
        start = top if steps.high < math.inf else max(0.5 / limit.rate, 2 * steps.low)
    inside, outside = start, math.inf
    while not suits(inside):
        inside, outside = inside / _GROWTH_OF_TRIALS, inside
        if inside < max(steps.low, _SHORTEST_SHARE * min(start, 1 / limit.rate)):
            return None
    while outside == math.inf:
        if inside >= top:
            return steps
        longer = min(_GROWTH_OF_TRIALS**2 * inside, top)
        inside, outside = (longer, outside) if suits(longer) else (inside, longer)
    return steps._replace(high=_edge(suits, inside, outside, limit.rate), high_included=False)
