"""All that is known of one case. `fdlab run` and `fdlab stability` both ask a `CaseAnalysis`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from fdlab.analysis.accuracy.a_priori import ExpectedAccuracy, expected_order_in_time, judge_accuracy, lacking_terms
from fdlab.analysis.case.a_posteriori import APosteriori, judge_a_posteriori, limit_at
from fdlab.analysis.case.a_priori import judge_a_priori
from fdlab.analysis.case.closure_choice import ClosureChoice, choose_closure
from fdlab.analysis.case.stable_steps import step_within, steps_with_ends
from fdlab.analysis.case.verdict import AnalysisFault, StableSteps, Verdict
from fdlab.analysis.diagnostics.blow_up import FinalStatus, judge_ending
from fdlab.analysis.diagnostics.entropy import may_miss_entropy_solution
from fdlab.analysis.diagnostics.remedies import remedy
from fdlab.analysis.diagnostics.wording import closure_named
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures.observer import Observer
from fdlab.analysis.normal_modes.verdict import BoundaryVerdict, SpectrumFinding, find_spectrum, judge_boundaries
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.exact.solution import Exact
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.schemes.scheme import Scheme
from fdlab.solver.loop import solve
from fdlab.solver.outcome import Outcome
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

Progress = Callable[[float], None]
# How often `dt: auto` may start again with a shorter step.
_MOST_RESTARTS = 8
# A nonlinear case is run to find its states, if that takes no more steps and values than this.
_MOST_STEPS, _MOST_WORK = 200_000, 2e8


class JudgedRun(NamedTuple):
    # With a shorter step than the case's, if it was started again.
    simulation: Simulation
    is_restarted: bool
    outcome: Outcome
    verdict: Verdict
    # A step that promises a stable run, where this one was not.
    shorter_step: float | None


@dataclass(frozen=True)
class CaseAnalysis:
    """Each answer is worked out when it is first asked for. A fault in one makes it unknown, and never costs a run.

    It keeps small values only, so that it travels to a worker with its case.
    """

    simulation: Simulation
    # The r in dt ∝ dx^r as the grid is refined; None if dt does not follow dx.
    exponent: float | None = None

    @property
    def _limit(self) -> StepLimit:
        return step_limit(self.simulation.problem, self.simulation.scheme, self.simulation.timing.end)

    @cached_property
    def max_speed_over_dx(self) -> float:
        problem, end = self.simulation.problem, self.simulation.timing.end
        return problem.max_speed_over_dx(problem.data_values(end), end)

    @property
    def cfl(self) -> float:
        """That of the longest step, at the speeds in the data."""
        return self.max_speed_over_dx * longest_step(self.simulation)

    @cached_property
    def diffusion_rate(self) -> float:
        return diffusion_rate(self.simulation.problem, self.simulation.timing.end)

    @cached_property
    def a_priori(self) -> Verdict:
        """From the data alone."""
        return unless_it_fails(
            lambda: judge_a_priori(self.simulation), lambda why: Verdict(None, None, AnalysisFault(why))
        )

    @cached_property
    def accuracy(self) -> ExpectedAccuracy:
        meant = replace(self.simulation, scheme=as_meant(self.simulation.scheme))
        return unless_it_fails(lambda: judge_accuracy(meant, self.exponent), ExpectedAccuracy.unknown)

    def order_in_time(self) -> float | None:
        return unless_it_fails(lambda: expected_order_in_time(self.simulation), lambda _: None)

    def lacking_terms(self, scheme: Scheme) -> tuple[str, ...]:
        """Of the case's scheme, or of its start."""
        return unless_it_fails(lambda: lacking_terms(self.simulation, scheme), lambda _: ())

    def may_miss_entropy_solution(self) -> bool:
        return unless_it_fails(lambda: may_miss_entropy_solution(self.simulation), lambda _: False)

    def with_stable_closure(self) -> tuple[Simulation, tuple[str, ...]]:
        """And the note that says so, if it is not the default one."""
        simulation = self.simulation
        choice = unless_it_fails(lambda: choose_closure(simulation), lambda _: ClosureChoice())
        if not choice.ends:
            return simulation, ()
        problem = simulation.problem.closed_by_characteristics(*choice)
        note = f"The default closure is unstable here, so fdlab takes {closure_named(problem.ends)}."
        return replace(simulation, problem=problem), (note,)

    def von_neumann_limit(self) -> float:
        """The largest stable step at the states in the data, whatever the boundaries; 0 if none is known."""
        return unless_it_fails(lambda: self._limit.largest_step() if self._limit.is_conclusive else 0.0, lambda _: 0.0)

    def run(self, progress: Progress | None = None, is_observed: bool = True) -> tuple[JudgedRun, Observer]:
        """A step that fdlab chose is shortened until the run stays stable."""
        attempt = self
        with np.errstate(all="ignore"):
            for restarts in range(_MOST_RESTARTS + 1):
                simulation = attempt.simulation
                if self.a_priori.stable is False:
                    # An unstable case always steps, so that its blow-up is the real one.
                    simulation = replace(simulation, may_jump=False)
                observer = Observer(simulation)
                outcome = solve(simulation, observer.derived, observer if is_observed else lambda _: None, progress)
                stable, cause, shorter = attempt._a_posteriori(outcome)
                if not (shorter and simulation.timing.is_automatic) or restarts == _MOST_RESTARTS:
                    break
                attempt = CaseAnalysis(_with_step(simulation, shorter))
        return JudgedRun(simulation, restarts > 0, outcome, self.a_priori.revised(stable, cause), shorter), observer

    def _a_posteriori(self, outcome: Outcome) -> APosteriori:
        return unless_it_fails(
            lambda: judge_a_posteriori(self.simulation, self.a_priori, outcome),
            lambda why: APosteriori(None, AnalysisFault(why)),
        )

    def final_status(self, run: JudgedRun, exact: Exact | None) -> FinalStatus:
        is_sound = bool(run.verdict.stable and self.accuracy.consistent)
        return unless_it_fails(
            lambda: judge_ending(run.simulation, run.outcome, exact, is_sound),
            partial(FinalStatus.unknown, run.outcome),
        )

    def remedy(self, run: JudgedRun, exact: Exact | None) -> str:
        return unless_it_fails(lambda: remedy(run.simulation, run.outcome, exact), lambda _: "")

    @cached_property
    def _trial(self) -> JudgedRun | None:
        """A run that is made only to find the states. None where they cannot change the verdict, or cost too much."""
        needs_states = self.simulation.scheme.has_fixed_step and self.a_priori.stable is not False and self._may_be_run
        return self.run(is_observed=False)[0] if needs_states else None

    @property
    def _may_be_run(self) -> bool:
        return self._limit.reads_state and _is_affordable(self.simulation)

    @cached_property
    def verdict(self) -> Verdict:
        """The one that `run` gives, without the run where the data settle it."""
        return unless_it_fails(
            lambda: self._trial.verdict if self._trial else self.a_priori,
            lambda why: self.a_priori.revised(None, AnalysisFault(why)),
        )

    @property
    def dt(self) -> float:
        """The longest step, after any restart."""
        return longest_step(self._trial.simulation if self._trial else self.simulation)

    def _limit_at_reached_states(self) -> StepLimit | None:
        """An unstable run's states say little, so they are taken from a stable run where one can be found."""
        run = self._trial
        if run:
            simulation, step = run.simulation, run.shorter_step
        else:
            simulation, steps = self.simulation, steps_with_ends(self._limit)
            step = step_within(steps) if steps and steps.high < self.dt else None
        if step and _is_affordable(shorter := _with_step(simulation, step)):
            automatic = replace(shorter, timing=replace(shorter.timing, is_automatic=True, levels=()))
            run = CaseAnalysis(automatic).run(is_observed=False)[0]
        return run and limit_at(run.simulation, run.outcome.reached, run.outcome.cfl)

    @cached_property
    def stable_steps(self) -> StableSteps:
        """Those that suit the data, the states that a stable run reaches, and the boundaries."""
        limit = self._limit
        with np.errstate(all="ignore"):
            reached = self._limit_at_reached_states() if self._may_be_run else None
        # The data are among the states reached, but a solution that becomes infinite dwarfs them.
        if reached and reached.largest_step() <= limit.largest_step():
            limit = reached
        steps = steps_with_ends(limit, self.dt) if limit.is_conclusive else None
        states: Literal["any", "data", "reached"] = "reached" if reached else "data" if limit.reads_state else "any"
        return StableSteps(steps, states, limit.is_limited, limit.max_speed_over_dx)

    @property
    def boundaries(self) -> BoundaryVerdict:
        return judge_boundaries(self.simulation.problem, self.simulation.scheme, self.dt, self.simulation.timing.end)

    @cached_property
    def spectrum(self) -> SpectrumFinding | None:
        return find_spectrum(self.simulation.problem, self.simulation.scheme, self.dt, self.simulation.timing.end)

    @property
    def von_neumann_beside_spectrum(self) -> bool | None:
        """The spectrum is of the data and the longest step, so it says nothing of a failure at any other."""
        von_neumann = self.verdict.von_neumann
        return von_neumann if self._limit.is_stable(self.dt) is von_neumann else None


def _is_affordable(simulation: Simulation) -> bool:
    steps = simulation.timing.end / longest_step(simulation)
    return steps <= _MOST_STEPS and steps * simulation.problem.grid.size <= _MOST_WORK


def _with_step(simulation: Simulation, dt: float) -> Simulation:
    timing, share = simulation.timing, dt / longest_step(simulation)
    # A run that is counted in steps keeps their number.
    scale = share if timing.is_counted else 1.0
    shorter = replace(
        timing,
        dt=min(timing.dt, dt) if math.isfinite(timing.dt) or not timing.cfl else timing.dt,
        cfl=timing.cfl and timing.cfl * share,
        end=scale * timing.end,
        outputs=tuple(scale * time for time in timing.outputs),
    )
    return replace(simulation, timing=shorter)
