"""Run an experiment into a result folder."""

import importlib.util
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.case.recording import swept_limit_fields
from fdlab.analysis.convergence.orders import complete_table
from fdlab.analysis.convergence.table import ConvergenceTable, main_norm
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures.norms import Norm
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.errors import missing_extra
from fdlab.experiment.loader import Case, Experiment
from fdlab.report.formulas import experiment_formulas
from fdlab.runner.case import planned_record, run_case
from fdlab.runner.cautions import case_warning, experiment_warnings
from fdlab.runner.crashes import Crash
from fdlab.runner.executors import Executor, in_this_process, open_executor
from fdlab.runner.expectations import run_checks
from fdlab.runner.options import Listener, Options
from fdlab.runner.resuming import begin, experiment_contents, folder_to_resume
from fdlab.runner.summary import new_summary, publish
from fdlab.store.folder import SUMMARY, Folder, to_json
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
        analysis.warnings.append(f"the analysis is not complete: {why}.")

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
    warnings = [*experiment_warnings(experiment), *(analysis.warnings if analysis else ())]
    summary |= {"warnings": list(warnings), "readings": list(experiment.readings), "cases": records}
    folder.write(SUMMARY, to_json(summary))
    for warning in warnings:
        listener.warn(warning)
    try:
        _run_cases(remaining, records, folder, executor, listener)
    except BaseException:
        with suppress(OSError):
            folder.write(SUMMARY, to_json(summary))
        raise
    summary["warnings"] += [warning for record in records if (warning := case_warning(record))]
    norm = main_norm(case.simulation for case in experiment.cases)
    _complete_tables(experiment, records, norm, folder)
    studies: dict[int, StudyRecord] = {}
    if analysis:
        summary["schemes"], studies = analysis.schemes, analysis.study_of_case
        for index, findings in analysis.cases.items():
            # The run's verdict stands: it has seen the states even where a trial run would cost too much.
            records[index] |= findings | {"stable": records[index]["stable"]}
        for name, arrays in analysis.arrays.items():
            folder.write_arrays(name, arrays)
    checks = run_checks(experiment, records, studies.get, folder)
    foreseen = {check["index"] for check in checks if check["quantity"] == "status" and check["passed"]}
    failed = [record for record in records if record["status"] == "failed" and record["index"] not in foreseen]
    summary |= {"checks": checks, "passed": not failed and all(check["passed"] for check in checks)}
    summary |= {"series": experiment.series, "formulas": experiment_formulas(experiment)}
    if experiment.slice:
        summary["slice"] = experiment.slice
    summary["main_norm"] = norm
    summary["outputs"] = sorted({time for case in experiment.cases for time in case.simulation.timing.outputs})[:1000]
    result = publish(folder, summary, options, experiment.options.figures, experiment.options.figure_format)
    for warning in result.summary["warnings"][len(summary["warnings"]) :]:
        listener.warn(warning)
    return result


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


def _complete_tables(experiment: Experiment, records: list[CaseRecord], norm: Norm, folder: Folder) -> None:
    """Add what depends on a case's neighbours: orders, notes, and the limit that a sweep's figure marks."""
    figures = experiment.options.figures
    for indices in experiment.series:
        finest = experiment.cases[indices[-1]]
        analyses = {index: experiment.cases[index].analysis for index in indices}
        rows = [records[index] for index in indices]
        complete_table(ConvergenceTable(rows, analyses, folder.read_solution, norm, "cfl" in finest.settings))
        if figures is None or "sweep" in figures:
            records[finest.index] |= swept_limit_fields(finest.analysis, finest.varied)
