"""Run an experiment into a result folder."""

import importlib.util
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.analysis.von_neumann.step_limit import step_limit
from fdlab.errors import Caution, missing_extra
from fdlab.experiment.loader import Case, Experiment
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.runner.case import planned_record, run_case
from fdlab.runner.crashes import Crash
from fdlab.runner.executors import Executor, in_this_process, open_executor
from fdlab.runner.expectations import run_checks
from fdlab.runner.formulas import experiment_formulas
from fdlab.runner.options import Listener, Options
from fdlab.runner.orders import add_orders, main_norm
from fdlab.runner.resuming import begin, experiment_contents, folder_to_resume
from fdlab.runner.summary import new_summary, publish
from fdlab.store.folder import SUMMARY, Folder, to_json
from fdlab.store.records import CaseRecord
from fdlab.store.result import StoredResult

if TYPE_CHECKING:
    from fdlab.runner.stability import Analysis


def check_extras(experiment: Experiment, options: Options) -> None:
    if (
        options.figures
        and "video" in (experiment.options.figures or ())
        and not importlib.util.find_spec("imageio_ffmpeg")
    ):
        raise missing_extra("an MP4", "video", "figures")


def run_experiment(experiment: Experiment, options: Options, listener: Listener) -> StoredResult:
    check_extras(experiment, options)
    analysis = analyse(experiment)
    with open_executor(options.jobs, options.cluster) as executor:
        folder = (
            folder_to_resume(options.resume, experiment)
            if options.resume
            else Folder.create(options.out, experiment.name)
        )
        return run_into(folder, experiment, analysis, executor, options, listener)


def analyse(experiment: Experiment) -> "Analysis | None":
    if not experiment.analyse:
        return None
    # Imported here because it brings in SymPy.
    from fdlab.runner.stability import Analysis

    analysis = Analysis()

    def left_out(why: str) -> None:
        experiment.cautions.append(Caution("analysis", f"the analysis is not complete: {why}."))

    unless_it_fails(lambda: analysis.add_cases(experiment.cases), left_out)
    return analysis


def save_experiment(folder: Folder, experiment: Experiment) -> None:
    for name, content in experiment_contents(experiment).items():
        folder.write(name, content)


def run_into(
    folder: Folder,
    experiment: Experiment,
    analysis: "Analysis | None",
    executor: Executor,
    options: Options,
    listener: Listener,
) -> StoredResult:
    folder.remove_scratch()
    start = begin(folder, options, experiment.folder, experiment_contents(experiment))
    options = replace(options, formats=tuple(start["formats"]))
    records = [planned_record(case) | (folder.finished_case(case.index) or {}) for case in experiment.cases]
    remaining = [case for case in experiment.cases if records[case.index]["status"] is None]
    listener.begin(folder.path, sum(map(_work, remaining)))
    summary = new_summary(folder, start["command"], experiment.name, experiment.description, start["provenance"])
    summary |= {"warnings": list(experiment.warnings), "readings": list(experiment.readings), "cases": records}
    folder.write(SUMMARY, to_json(summary))
    for warning in experiment.warnings:
        listener.warn(warning)
    try:
        _run_cases(remaining, records, folder, executor, listener)
    except BaseException:
        with suppress(OSError):
            folder.write(SUMMARY, to_json(summary))
        raise
    summary["warnings"] += [warning for record in records if (warning := case_warning(record))]
    add_orders(experiment, records, folder)
    if experiment.options.figures is None or "sweep" in experiment.options.figures:
        finest = [experiment.cases[indices[-1]] for indices in experiment.series]
        unless_it_fails(lambda: _mark_cfl_limits(finest, records), lambda _: None)
    studies: dict[int, StudyRecord] = {}
    if analysis:
        summary["schemes"], studies = analysis.schemes, analysis.study_of_case
        for index, findings in analysis.cases.items():
            stable = _both_stable(findings["stable"], records[index]["stable"])
            records[index] |= findings
            records[index]["stable"] = stable
        for name, arrays in analysis.arrays.items():
            folder.write_arrays(name, arrays)
    checks = run_checks(experiment, records, studies.get, folder)
    foreseen = {check["index"] for check in checks if check["quantity"] == "status" and check["passed"]}
    failed = [record for record in records if record["status"] == "failed" and record["index"] not in foreseen]
    summary |= {"checks": checks, "passed": not failed and all(check["passed"] for check in checks)}
    summary |= {"series": experiment.series, "formulas": experiment_formulas(experiment)}
    if experiment.slice:
        summary["slice"] = experiment.slice
    summary["main_norm"] = main_norm(experiment)
    summary["outputs"] = sorted({time for case in experiment.cases for time in case.simulation.timing.outputs})[:1000]
    result = publish(folder, summary, options, experiment.options.figures, experiment.options.figure_format)
    for warning in result.summary["warnings"][len(summary["warnings"]) :]:
        listener.warn(warning)
    return result


def _both_stable(first: bool | None, second: bool | None) -> bool | None:
    """Either verdict of instability holds. Otherwise, one that is unknown leaves the whole unknown."""
    if False in (first, second):
        return False
    return first and second


def case_warning(record: CaseRecord) -> str:
    """What the user should hear about a case that has ended."""
    if record["status"] == "blew_up":
        text = f"blew up. {record['message'].capitalize()}".strip()
    else:
        text = f"failed: {record['message']}" if record["status"] == "failed" else record.get("warning", "")
    return text and f"{record['label']}: {text}"


def _work(case: Case) -> float:
    planned = planned_record(case)
    return float(planned["steps"] * (case.simulation.problem.grid.size + 1000))


def _run_cases(
    cases: Sequence[Case], records: list[CaseRecord], folder: Folder, executor: Executor, listener: Listener
) -> None:
    done = 0.0

    def with_progress(case: Case) -> Any:
        return run_case(case, partial(lambda work, fraction: listener.progress(done + fraction * work), _work(case)))

    outcomes = executor(with_progress if executor is in_this_process else run_case, cases)
    with closing(outcomes):
        for position, outcome in outcomes:
            case = cases[position]
            if isinstance(outcome, Crash):
                # Not saved, so that --resume tries it again.
                records[case.index] |= {"status": "failed", "message": outcome.message}
            else:
                folder.save_case(*outcome)
                records[case.index] = outcome.record
            del outcome
            done += _work(case)
            listener.progress(done)
            if warning := case_warning(records[case.index]):
                listener.warn(warning)


def _mark_cfl_limits(cases: Sequence[Case], records: list[CaseRecord]) -> None:
    """Where the CFL or diffusion number is swept, find each case's limit, so that a figure can mark it."""
    for case in cases:
        simulation = case.simulation
        if case.varied.keys() & {"cfl", "diffusion_number"} and simulation.scheme.has_fixed_step:
            limit = step_limit(simulation.problem, simulation.scheme, simulation.timing.end)
            largest = limit.largest_step() if limit.is_conclusive else 0.0
            if "cfl" in case.varied:
                records[case.index]["largest_stable_cfl"] = largest * limit.max_speed_over_dx or None
            else:
                rate = diffusion_rate(simulation.problem, simulation.timing.end)
                records[case.index]["largest_stable_diffusion_number"] = largest * rate or None
