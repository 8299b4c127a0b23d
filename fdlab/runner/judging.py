"""Judge one case of an experiment as it is configured: its verdict, its largest stable step, and its spectrum."""

import math
from dataclasses import replace

import numpy as np

from fdlab.analysis.case.a_posteriori import APosteriori, limit_at
from fdlab.analysis.case.automatic_step import step_within
from fdlab.analysis.case.verdict import judge_before, steps_with_ends, unknown
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.normal_modes import words
from fdlab.analysis.normal_modes.findings import end_record, mode_arrays
from fdlab.analysis.normal_modes.verdict import EndsVerdict, judge_ends
from fdlab.analysis.ranges import Range
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant, rounding_note
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.errors import Caution
from fdlab.experiment.loader import Case
from fdlab.runner.case import solve_case, with_step
from fdlab.solver.loop import longest_step
from fdlab.solver.simulation import Simulation
from fdlab.store.records import CaseRecord

# Each stored file's arrays, by its name in the result folder.
Arrays = dict[str, dict[str, np.ndarray]]

# A nonlinear case is run to find its states, if that takes no more steps and values than this.
_MOST_STEPS, _MOST_WORK = 200_000, 2e8
_AT_STATES_REACHED = "It is nonlinear, so it was run, and judged at the states that it reached."
_AT_DATA_ALONE = (
    "It is nonlinear, and judged at the states in its data alone: `fdlab run` also judges those it reaches."
)


def _is_affordable(simulation: Simulation) -> bool:
    steps = simulation.timing.end / longest_step(simulation)
    return steps <= _MOST_STEPS and steps * simulation.problem.grid.size <= _MOST_WORK


def _limit_of_a_stable_run(case: Case, step: float | None) -> StepLimit | None:
    """At the states that the case reaches with this step, or with a shorter one if those need it."""
    if not (step and _is_affordable(shorter := with_step(case.simulation, step))):
        return None
    automatic = replace(shorter, timing=replace(shorter.timing, is_automatic=True, levels=()))
    case, _, outcome, _ = solve_case(replace(case, simulation=automatic), None)
    return limit_at(case.simulation, outcome.reached, outcome.cfl)


def _from_runs(case: Case, limit: StepLimit, stable: bool | None) -> tuple[APosteriori, Simulation, StepLimit | None]:
    """The verdict of a run, the simulation that it is about, and the limit at the states of a stable run."""
    if stable is False:
        steps, dt = steps_with_ends(limit), longest_step(case.simulation)
        step = step_within(steps) if steps and steps.high < dt else None
        return APosteriori(False), case.simulation, _limit_of_a_stable_run(case, step)
    case, _, outcome, verdict = solve_case(case, None)
    reached = _limit_of_a_stable_run(case, verdict.shorter_step)
    return verdict, case.simulation, reached or limit_at(case.simulation, outcome.reached, outcome.cfl)


def _sentence(caution: Caution) -> str:
    return caution.message[0].upper() + caution.message[1:]


def _about_steps(steps: Range | None, stable: bool | None) -> list[str]:
    """What `dt_limit` alone does not say."""
    if steps and steps.low:
        return [f"Every step must have {steps.describe('dt')}."]
    return ["No step size is stable."] if not steps and stable is False else []


def _about_ends(case: Case, ends: EndsVerdict, von_neumann: bool | None) -> tuple[CaseRecord, Arrays, list[str]]:
    record: CaseRecord = {"spectral_radius": None}
    arrays: Arrays = {}
    sentences = [ends.text]
    if von_neumann and ends.stable is False:
        cause = ends.text.removeprefix(words.UNSTABLE).strip()
        sentences = ["The scheme meets von Neumann's condition, but its ends make it unstable.", cause]
    if spectrum := ends.spectrum:
        record |= {"spectral_radius": spectrum.radius, "spectrum": f"analysis/case_{case.index:03d}_spectrum.npz"}
        arrays[record["spectrum"]] = {"eigenvalues": spectrum.eigenvalues}
        if spectrum.note:
            sentences.append(f"The spectrum is {spectrum.note}.")
        if spectrum.radius < 1 and von_neumann is False:
            sentences.append(
                "A spectral radius below 1 does not make it stable: the matrix is not normal, "
                "and von Neumann's condition fails."
            )
    if ends.ends:
        record["ends"] = [end_record(finding) for finding in ends.ends]
    if modes := mode_arrays(ends.ends):
        record["boundary_mode"] = f"analysis/case_{case.index:03d}_mode.npz"
        arrays[record["boundary_mode"]] = modes
    return record, arrays, sentences


def judge_case(case: Case) -> tuple[CaseRecord, Arrays]:
    """What the analysis adds to the case's record. Its `stable` is the one that a run of the case gets."""

    def not_known(why: str) -> tuple[CaseRecord, Arrays]:
        return {"stable": None, "verdict_text": _sentence(unknown(why))}, {}

    return unless_it_fails(lambda: _judge_case(case), not_known)


def _judge_case(case: Case) -> tuple[CaseRecord, Arrays]:
    simulation = case.simulation
    problem, scheme, end = simulation.problem, simulation.scheme, simulation.timing.end
    if not scheme.has_fixed_step:
        return {"stable": None, "verdict_text": "Its integrator picks its own steps, so it has no limit."}, {}
    stable, von_neumann, caution = judge_before(simulation)
    limit, sentences = step_limit(problem, scheme, end), [rounding_note(scheme)]
    if caution and stable is None:
        sentences.append(_sentence(caution))
    reached = None
    if limit.reads_state and _is_affordable(simulation):
        with np.errstate(all="ignore"):
            after, simulation, reached = _from_runs(case, limit, stable)
        stable = after.stable
        if after.warning:
            von_neumann = stable
            sentences.append(_sentence(after.warning))
    if limit.reads_state:
        sentences.append(_AT_STATES_REACHED if reached else _AT_DATA_ALONE)
    # The data are among the states reached, but a solution that becomes infinite dwarfs them.
    if reached and reached.largest_step() <= limit.largest_step():
        limit = reached
    dt = longest_step(simulation)
    steps = steps_with_ends(limit, dt) if limit.is_conclusive else None
    if simulation.timing.cfl:
        sentences.append("Steps follow the state; the limit is that for the speeds in the data.")
    if limit.is_limited and steps:
        sentences.append("The limit is that of the limiter's TVD condition.")
    ends = judge_ends(problem, as_meant(scheme), dt, end, thorough=True)
    # The spectrum is of one state and one step, so it says nothing of a failure at any other.
    is_about_spectrum = step_limit(problem, scheme, end).is_stable(dt) is von_neumann
    record, arrays, about_ends = _about_ends(case, ends, von_neumann if is_about_spectrum else None)
    record |= {
        "dt": dt,
        "cfl": limit.max_speed_over_dx * dt,
        "stable": stable,
        "von_neumann": von_neumann,
        "dt_limit": steps.high if steps and steps.high < math.inf else None,
        "verdict_text": " ".join(filter(None, (*sentences, *about_ends, *_about_steps(steps, stable)))),
    }
    return record, arrays
