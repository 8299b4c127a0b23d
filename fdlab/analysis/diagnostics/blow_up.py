"""Whether a run blew up. Once it is far larger than its data, the equation is asked whether it does that too."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fdlab.analysis.diagnostics.second_solve import SolutionPeaks, coarsened, own_growth
from fdlab.analysis.growth_bounds import SCALAR_BLOW_UP, SYSTEM_BLOW_UP
from fdlab.exact.solution import Exact, NoExactSolution
from fdlab.problems.problem import Problem
from fdlab.solver.outcome import Doubling, Outcome, Status
from fdlab.solver.simulation import Simulation

# The points of the second solve: first a quick one, and then one that sees a narrow source.
_QUICK, _CAREFUL = 256, 8192
_EXACT_TIMES = 9


class FinalStatus(NamedTuple):
    status: Status
    note: str = ""

    @classmethod
    def unknown(cls, outcome: Outcome, why: str) -> "FinalStatus":
        return cls(_plain_status(outcome), f"Whether its growth is the equation's own is not known: {why}.")


def _from_exact(problem: Problem, exact: Exact, growth: Sequence[Doubling]) -> SolutionPeaks:
    picked = [growth[round(k)].time for k in np.linspace(0, len(growth) - 1, _EXACT_TIMES)]
    times = sorted({*picked, *np.linspace(0, growth[-1].time, _EXACT_TIMES)})
    points = coarsened(problem, _CAREFUL).grid.points()
    try:
        sizes = [np.abs(problem.conserved(exact.at(points, time))).max() for time in times if time <= exact.valid_until]
    except NoExactSolution:
        sizes = []
    peaks = np.fmax.accumulate(sizes) if sizes else np.empty(0)
    return SolutionPeaks(tuple(times[: len(peaks)]), tuple(peaks))


def _evidence(simulation: Simulation, exact: Exact | None, growth: Sequence[Doubling]) -> Iterator[SolutionPeaks]:
    """The cheapest first. An exact solution that covers the whole time settles it."""
    problem, end = simulation.problem, simulation.timing.end
    if exact and growth:
        yield (known := _from_exact(problem, exact, growth))
        if known.peak_until(growth[-1].time) is not None and np.isfinite(known.peaks).all():
            return
    for small in dict.fromkeys(coarsened(problem, points) for points in (_QUICK, _CAREFUL)):
        yield own_growth(small, max(end, *(each.time for each in growth)) if growth else end)


def _plain_status(outcome: Outcome) -> Status:
    return "ok" if outcome.reached_end else "blew_up" if outcome.ending in ("overflow", "runaway") else "failed"


def judge_ending(simulation: Simulation, outcome: Outcome, exact: Exact | None, is_sound: bool) -> FinalStatus:
    """`is_sound` says that the scheme was found consistent, and stable at the states that it reached."""
    plain = _plain_status(outcome)
    equation = simulation.problem.equation
    factor = SYSTEM_BLOW_UP if equation.is_system else SCALAR_BLOW_UP
    large = [each for each in outcome.growth if each.peak > factor * outcome.data_size]
    # Newton's method can give up well before a solution that is on its way to infinity is large.
    may_be_singular = outcome.ending == "no_solution" and not equation.is_linear and bool(outcome.growth)
    if not large and not may_be_singular:
        return FinalStatus(plain)
    # A smooth solution of a stable and consistent scheme is near the equation's own.
    is_trusted = is_sound and not any(each.is_rough for each in large)
    if is_trusted and equation.is_linear and outcome.reached_end:
        return FinalStatus("ok")
    is_known = False
    for own in _evidence(simulation, exact, large):
        if own.infinite_at is not None and (outcome.time > 0.5 * own.infinite_at or is_trusted):
            return FinalStatus(
                "blew_up", f"The equation's own solution becomes infinite, near t = {own.infinite_at:.3g}."
            )
        peaks = [own.peak_until(each.time) for each in large]
        beyond = [peak is not None and each.peak > factor * peak for each, peak in zip(large, peaks, strict=True)]
        # The equation does not have the data that a typed end formula may bring in.
        is_known |= any(beyond) and not any(end.formulas for end in simulation.problem.ends)
        if None not in peaks and not any(beyond):
            note = (
                "The equation's own solution grows beyond the largest number." if outcome.ending == "overflow" else ""
            )
            return FinalStatus(plain, note)
    if is_trusted or (is_sound and not is_known):
        return FinalStatus(plain)
    return FinalStatus("blew_up")
