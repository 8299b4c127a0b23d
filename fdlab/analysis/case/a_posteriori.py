"""Stability, judged again at the states that a run has reached."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab.analysis.case.automatic_step import step_within
from fdlab.analysis.case.verdict import judge_before, unknown
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.sampling.interior import states_between
from fdlab.analysis.von_neumann.amplification import growth
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.errors import Caution
from fdlab.solver.loop import longest_step
from fdlab.solver.outcome import ExtremeStates, Outcome
from fdlab.solver.simulation import Simulation

# An undershoot may give a speed or a diffusion the wrong sign. That counts if it could double an error in the run.
_NOTICEABLE_GROWTH = 2.0
# Once a run is unstable its states say little, so they shorten the step by this factor at most.
_DEEPEST_CUT = 2 / 3
_FAR_LARGER, _MOST_PHASES = 30.0, 12
_BLOWN_UP = 1000.0
# Steps that follow the state meet their CFL number only to round-off.
_ROUND_OFF = 1e-9


class APosteriori(NamedTuple):
    # The verdict on the whole run; None where it is not known.
    stable: bool | None
    # What the forecast has not said already.
    warning: Caution | None = None
    # In place of `longest_step(simulation)`, where a shorter step promises a stable run.
    shorter_step: float | None = None


def limit_at(simulation: Simulation, looks: Sequence[ExtremeStates], cfl: float = 0.0) -> StepLimit:
    """At the states of the data and of these looks. Its steps stand for `longest_step(simulation)`.

    The fastest wave may have passed unseen, so `cfl` says what number it had.
    """
    problem, end, dt = simulation.problem, simulation.timing.end, longest_step(simulation)
    equation = problem.equation
    looks = [ExtremeStates(0.0, dt, problem.data_values(end)), *looks]
    states = [states_between(problem, look.states) for look in looks]
    follows_state = simulation.timing.cfl is not None
    shares = [
        np.full(each.shape[1], look.dt / dt if follows_state else 1.0) for each, look in zip(states, looks, strict=True)
    ]
    least_rate = math.log(_NOTICEABLE_GROWTH) / end
    limit = StepLimit(problem, simulation.scheme, end, np.hstack(states), np.concatenate(shares), least_rate)
    is_pure_transport = not (equation.has_higher_order_terms or equation.has_source or equation.has_linear_flux)
    unseen = cfl / (limit.rate * dt) if is_pure_transport and equation.dimensions == 1 else 1.0
    if follows_state or not 1 + _ROUND_OFF < unseen < math.inf:
        return limit
    return StepLimit(problem, simulation.scheme, end, np.hstack(states), unseen * np.concatenate(shares), least_rate)


def _verdict(limit: StepLimit, dt: float) -> tuple[bool | None, str]:
    stable, reason = limit.verdict(dt)
    if stable is not False:
        return stable, reason
    stencils = (limit.test.whole.at(limit.point(site, dt)) for site in limit.suspects(dt))
    largest = max(growth(stencil.map(float)) for stencil in stencils if stencil.is_sound)
    return largest < _NOTICEABLE_GROWTH ** min(dt / limit.end_time, 1.0), ""


def _shorter_step(first: StepLimit, whole: StepLimit, dt: float) -> float | None:
    """From the states up to the first at which the step failed, and from all of them."""
    steps = first.rough_steps()
    if not (steps and steps.high < dt):
        return None
    needed, for_all = step_within(steps), whole.rough_steps()
    return min(needed, max(step_within(for_all) if for_all else 0.0, _DEEPEST_CUT * needed))


def _ends_of_phases(looks: Sequence[ExtremeStates]) -> list[int]:
    """The counts of looks after which the states become far larger. A blow-up would hide those that caused it."""
    sizes = np.maximum.accumulate([np.nan_to_num(np.abs(look.states)).max() for look in looks])
    counts, start = [], sizes[0]
    for count, size in enumerate(sizes):
        if size / _FAR_LARGER > start:
            counts.append(count)
            start = size
    return [*counts[:_MOST_PHASES], len(looks)]


def _from_growth(simulation: Simulation, outcome: Outcome) -> APosteriori | None:
    """A nonlinear step may be unstable though it is stable at every constant state. Only its run can show that."""
    equation = simulation.problem.equation
    # Scalar transport makes no new extremes.
    is_bounded = not (
        equation.has_source or equation.has_higher_order_terms or equation.is_system or equation.speed_varies
    )
    grown = next((each for each in outcome.growth if each.peak > _BLOWN_UP * outcome.data_size), None)
    if not (is_bounded and grown and grown.is_rough and outcome.data_size):
        return None
    message = (
        f"the run was unstable: by t = {grown.time:.3g} it was rough, and {_BLOWN_UP:g} times larger than its data. "
        "A shorter step may help."
    )
    return APosteriori(False, Caution("unstable", message), _DEEPEST_CUT * longest_step(simulation))


def review(simulation: Simulation, outcome: Outcome) -> APosteriori:
    return unless_it_fails(lambda: _review(simulation, outcome), lambda why: APosteriori(None, unknown(why)))


def _review(simulation: Simulation, outcome: Outcome) -> APosteriori:
    before, looks, dt = judge_before(simulation), outcome.reached, longest_step(simulation)
    if before.stable is False or not looks or not simulation.scheme.has_fixed_step:
        return APosteriori(before.stable)
    is_conclusive = step_limit(simulation.problem, simulation.scheme, simulation.timing.end).is_conclusive
    for count in _ends_of_phases(looks):
        whole = limit_at(simulation, looks[:count], outcome.cfl if count == len(looks) else 0.0)
        stable, reason = _verdict(whole, dt)
        if stable is not before.von_neumann:
            looks = looks[:count]
            break
    if stable:
        return _from_growth(simulation, outcome) or APosteriori(before.stable)
    if stable is None and before.von_neumann is None:
        has_failed = not (is_conclusive or outcome.reached_end)
        return _from_growth(simulation, outcome) or APosteriori(None, None, _DEEPEST_CUT * dt if has_failed else None)

    def fails_by(count: int) -> bool:
        return _verdict(limit_at(simulation, looks[: count + 1]), dt)[0] is not before.von_neumann

    index = bisect_left(range(len(looks)), True, key=fails_by)
    first = limit_at(simulation, looks[: index + 1]) if index < len(looks) else whole
    shorter = _shorter_step(first, whole, dt)
    if stable is None:
        return APosteriori(None, unknown(f"at the states that the run reached, {reason}"), shorter)
    when = f" by t = {looks[index].time:.3g}" if index < len(looks) else ""
    cfl = f", CFL {outcome.cfl:.6g}" if outcome.cfl else ""
    remedy = "No shorter step is known to suit the states that it reached."
    if shorter:
        remedy = "Give a shorter step." if simulation.timing.is_automatic else "Try 'time.dt: auto'."
    message = f"as the solution changed, the run became unstable{when} (dt = {outcome.dt:.6g}{cfl}). {remedy}"
    return APosteriori(False, Caution("unstable", message), shorter)
