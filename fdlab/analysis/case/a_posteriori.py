"""Stability after a run: von Neumann's condition again, at the states that the run reached.

Let Sₖ hold the states of the data and of the first k looks at the run. A step that fails on Sₖ fails on every later
set. So the verdict is that on the last set, and bisection in k finds when it first differed from that on the data.

Stability at every frozen state is not sufficient for a nonlinear step. The run's own growth is therefore looked at too.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from fdlab.analysis.case.stable_steps import step_within
from fdlab.analysis.case.verdict import BecameUnstable, Cause, RoughGrowth, Undecided, Verdict
from fdlab.analysis.growth_bounds import AT_REACHED_STATES, ROUGH_GROWTH
from fdlab.analysis.sampling.interior import states_between
from fdlab.analysis.von_neumann.amplification import growth
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.solver.outcome import ExtremeStates, Outcome
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

# Once a run is unstable its states say little, so they shorten the step by this factor at most.
_DEEPEST_CUT = 2 / 3
_FAR_LARGER, _MOST_PHASES = 30.0, 12
# Steps that follow the state meet their CFL number only to round-off.
_ROUND_OFF = 1e-9

# Von Neumann's condition on a set of states.
ConditionStatus = Literal["holds", "fails", "undecided"]


class APosteriori(NamedTuple):
    # None where it is not known.
    stable: bool | None
    # What the data did not show already.
    cause: Cause | None = None
    # In place of `longest_step(simulation)`, where a shorter step promises a stable run.
    shorter_step: float | None = None


def limit_at(simulation: Simulation, looks: Sequence[ExtremeStates], cfl: float = 0.0) -> StepLimit:
    """At the states of the data and of these looks. Its steps stand for `longest_step(simulation)`.

    The fastest wave may have passed unseen, so `cfl` says what number it had.
    """
    problem, end, dt = simulation.problem, simulation.timing.end, longest_step(simulation)
    equation, follows_state = problem.equation, simulation.timing.cfl is not None
    looks = [ExtremeStates(0.0, dt, problem.data_values(end)), *looks]
    states = [states_between(problem, look.states) for look in looks]
    shares = np.repeat([look.dt / dt if follows_state else 1.0 for look in looks], [each.shape[1] for each in states])
    least_rate = math.log(AT_REACHED_STATES.factor) / end
    limit = StepLimit(problem, simulation.scheme, end, np.hstack(states), shares, least_rate)
    is_pure_transport = not (equation.has_higher_order_terms or equation.has_source or equation.has_linear_flux)
    unseen = cfl / (limit.rate * dt) if is_pure_transport and equation.dimensions == 1 else 1.0
    if follows_state or not 1 + _ROUND_OFF < unseen < math.inf:
        return limit
    return StepLimit(problem, simulation.scheme, end, np.hstack(states), unseen * shares, least_rate)


def _von_neumann(limit: StepLimit, dt: float) -> ConditionStatus:
    """Growth that is too slow to be noticed in the run does not count."""
    stable, doubt = limit.verdict(dt)
    if doubt:
        return "undecided"
    if stable:
        return "holds"
    stencils = (limit.test.whole.at(limit.point(site, dt)) for site in limit.suspects(dt))
    largest = max(growth(stencil.map(float)) for stencil in stencils if stencil.is_sound)
    return "holds" if largest < math.exp(AT_REACHED_STATES.per_step(dt, limit.end_time)) else "fails"


def _ends_of_phases(looks: Sequence[ExtremeStates]) -> list[int]:
    """The counts of looks after which the states become far larger. A blow-up would hide those that caused it."""
    sizes = np.maximum.accumulate([np.nan_to_num(np.abs(look.states)).max() for look in looks])
    counts, start = [], sizes[0]
    for count, size in enumerate(sizes):
        if size / _FAR_LARGER > start:
            counts.append(count)
            start = size
    return [*counts[:_MOST_PHASES], len(looks)]


def _deciding_set(simulation: Simulation, outcome: Outcome, on_data: ConditionStatus) -> tuple[int, StepLimit]:
    """The count of looks, and the limit, after the first phase that changes the verdict, or else after the last."""
    looks = outcome.reached
    for count in _ends_of_phases(looks):
        limit = limit_at(simulation, looks[:count], outcome.cfl if count == len(looks) else 0.0)
        if _von_neumann(limit, longest_step(simulation)) != on_data:
            break
    return count, limit


def _shorter_step(first: StepLimit, whole: StepLimit, dt: float) -> float | None:
    """From the states up to the first at which the step failed, and from all of them."""
    steps = first.rough_steps()
    if not (steps and steps.high < dt):
        return None
    needed, for_all = step_within(steps), whole.rough_steps()
    return min(needed, max(step_within(for_all) if for_all else 0.0, _DEEPEST_CUT * needed))


def _rough_growth(simulation: Simulation, outcome: Outcome) -> RoughGrowth | None:
    """Where the equation has a maximum principle, as scalar transport does."""
    equation = simulation.problem.equation
    if equation.has_source or equation.has_higher_order_terms or equation.is_system or equation.speed_varies:
        return None
    grown = next((each for each in outcome.growth if each.peak > ROUGH_GROWTH * outcome.data_size), None)
    return RoughGrowth(grown.time) if grown and grown.is_rough and outcome.data_size else None


def _no_state_fails(simulation: Simulation, outcome: Outcome, stable: bool | None, is_undecided: bool) -> APosteriori:
    shorter = _DEEPEST_CUT * longest_step(simulation)
    if rough := _rough_growth(simulation, outcome):
        return APosteriori(False, rough, shorter)
    # Where no limit can be known, a run that stops early is the only sign of too long a step.
    has_limit = step_limit(simulation.problem, simulation.scheme, simulation.timing.end).is_conclusive
    return APosteriori(stable, None, shorter if is_undecided and not (has_limit or outcome.reached_end) else None)


def judge_a_posteriori(simulation: Simulation, a_priori: Verdict, outcome: Outcome) -> APosteriori:
    if a_priori.stable is False or not outcome.reached or not simulation.scheme.has_fixed_step:
        return APosteriori(a_priori.stable)
    dt = longest_step(simulation)
    on_data: ConditionStatus = "holds" if a_priori.von_neumann else "undecided"
    count, limit = _deciding_set(simulation, outcome, on_data)
    on_run, looks = _von_neumann(limit, dt), outcome.reached[:count]
    if on_run in ("holds", on_data):
        return _no_state_fails(simulation, outcome, a_priori.stable, is_undecided=on_run == "undecided")

    def has_changed_by(index: int) -> bool:
        return _von_neumann(limit_at(simulation, looks[: index + 1]), dt) != on_data

    first = bisect_left(range(count), True, key=has_changed_by)
    was_seen = first < count
    shorter = _shorter_step(limit_at(simulation, looks[: first + 1]) if was_seen else limit, limit, dt)
    if doubt := limit.verdict(dt)[1]:
        return APosteriori(None, Undecided(doubt, is_at_reached_states=True), shorter)
    cause = BecameUnstable(
        looks[first].time if was_seen else None, outcome.dt, outcome.cfl, bool(shorter), simulation.timing.is_automatic
    )
    return APosteriori(False, cause, shorter)
