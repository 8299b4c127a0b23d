"""Judge one case of an experiment as it is configured: its verdict, its largest stable step, and its spectrum."""

import math
from dataclasses import replace

import numpy as np

from fdlab.analysis.preflight.review import Review, limit_at, review
from fdlab.analysis.preflight.verdict import judge_before, steps_with_ends
from fdlab.analysis.stability.ends.record import end_record, mode_arrays
from fdlab.analysis.stability.ends.verdict import EndsVerdict, judge_ends
from fdlab.analysis.stability.ranges import Range
from fdlab.analysis.stability.rounded import as_meant, rounding_note
from fdlab.analysis.stability.step_limit import StepLimit, step_limit
from fdlab.errors import Caution
from fdlab.experiment.loader import Case
from fdlab.problems.exact.derive import exact_solution
from fdlab.problems.exact.solution import NoExactSolution
from fdlab.solver.loop import longest_step, solve
from fdlab.solver.outcome import Outcome
from fdlab.solver.simulation import Simulation
from fdlab.store.records import CaseRecord

# Each stored file's arrays, by its name in the result folder.
Arrays = dict[str, dict[str, np.ndarray]]

# A nonlinear case is run to find its states, if that takes no more steps and values than this.
_MOST_STEPS, _MOST_WORK = 200_000, 2e8
_MOST_TRIALS = 6
_AT_STATES_REACHED = "It is nonlinear, so it was run, and judged at the states that it reached."
_AT_DATA_ALONE = (
    "It is nonlinear, and judged at the states in its data alone: `fdlab run` also judges those it reaches."
)


def _with_step(simulation: Simulation, step: float) -> Simulation:
    timing, factor = simulation.timing, step / longest_step(simulation)
    if timing.cfl:
        return replace(simulation, timing=replace(timing, cfl=factor * timing.cfl, dt=factor * timing.dt))
    return replace(simulation, timing=replace(timing, dt=step, levels=(), landing="fit"))


def _is_affordable(simulation: Simulation) -> bool:
    steps = simulation.timing.end / longest_step(simulation)
    return steps <= _MOST_STEPS and steps * simulation.problem.grid.size <= _MOST_WORK


def _trial(simulation: Simulation) -> tuple[Outcome, Review]:
    try:
        exact = exact_solution(simulation.problem, simulation.timing.end + longest_step(simulation))
    except NoExactSolution:
        exact = None
    outcome = solve(simulation, exact, lambda level: None)
    return outcome, review(simulation, outcome)


def _run_until_stable(simulation: Simulation) -> tuple[Review, Simulation, StepLimit]:
    """The verdict of a run, the simulation that it is about, and the limit at the states of a stable run."""
    outcome, verdict = _trial(simulation)
    tried, latest = simulation, verdict
    for _ in range(_MOST_TRIALS):
        if not (latest.shorter_step and _is_affordable(shorter := _with_step(tried, latest.shorter_step))):
            break
        tried = shorter
        outcome, latest = _trial(tried)
    limit = limit_at(tried, outcome.reached, outcome.cfl)
    return (latest, tried, limit) if simulation.timing.is_automatic else (verdict, simulation, limit)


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
        sentences.insert(0, "The scheme meets von Neumann's condition, but its ends make it unstable.")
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
    simulation = case.simulation
    problem, scheme, end = simulation.problem, simulation.scheme, simulation.timing.end
    if not scheme.has_fixed_step:
        return {"stable": None, "verdict_text": "Its integrator picks its own steps, so it has no limit."}, {}
    stable, von_neumann, caution = judge_before(simulation)
    limit, sentences = step_limit(problem, scheme, end), [rounding_note(scheme)]
    if caution and stable is None:
        sentences.append(_sentence(caution))
    if limit.reads_state and stable is not False and _is_affordable(simulation):
        after, simulation, limit = _run_until_stable(simulation)
        stable = after.stable
        sentences.append(_AT_STATES_REACHED)
        if after.warning:
            von_neumann = stable
            sentences.append(_sentence(after.warning))
    elif limit.reads_state:
        sentences.append(_AT_DATA_ALONE)
    dt = longest_step(simulation)
    steps = steps_with_ends(limit, dt) if limit.is_conclusive else None
    if simulation.timing.cfl:
        sentences.append("Steps follow the state; the limit is that for the speeds in the data.")
    if limit.is_limited and steps:
        sentences.append("The limit is that of the limiter's TVD condition.")
    ends = judge_ends(problem, as_meant(scheme), dt, end, thorough=True)
    record, arrays, about_ends = _about_ends(case, ends, von_neumann)
    record |= {
        "dt": dt,
        "cfl": limit.crossing_rate * dt,
        "stable": stable,
        "von_neumann": von_neumann,
        "dt_limit": steps.high if steps and steps.high < math.inf else None,
        "verdict_text": " ".join(filter(None, (*sentences, *about_ends, *_about_steps(steps, stable)))),
    }
    return record, arrays
