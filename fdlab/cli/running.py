"""The work behind `run`, `sweep`, `reproduce` and `compare`."""

from collections.abc import Sequence
from pathlib import Path

import typer

from fdlab.cli.show import show_failures, show_folder, show_json, show_result, show_table
from fdlab.cli.streams import Outlet
from fdlab.cli.terminal import FAILED, Reporter, say
from fdlab.errors import Fault, InputError
from fdlab.experiment.cases.flags import read_swept, read_value, split_assignment
from fdlab.experiment.cases.overrides import Override, make_override
from fdlab.experiment.document.files import as_text, example_path
from fdlab.experiment.document.values import placed
from fdlab.experiment.loader import Experiment, load_experiment
from fdlab.report import tables
from fdlab.runner.case import planned_record
from fdlab.runner.cautions import experiment_warnings
from fdlab.runner.options import Options
from fdlab.runner.resuming import stored_experiment
from fdlab.runner.run import check_extras, run_experiment
from fdlab.store.folder import FORMAT, Folder
from fdlab.store.records import FileRecord, Summary

_DEFAULT_SWEEP = {
    "name": "sweep",
    "description": "",
    "scheme": ["upwind", "lxf", "lxw"],
    "grid.cells": 100,
    "time.landing": "fit",
    "expect": [],
}


def _load_all(files: Sequence[Path], overrides: Sequence[Override], options: Options) -> list[Experiment]:
    """Every file is checked before the first is run."""
    if options.resume and len(files) > 1:
        raise InputError("one result is resumed at a time. Leave the files out.", place="--resume")
    stored = [stored_experiment(options.resume)] if options.resume else []
    experiments, faults = [], list[Fault]()
    for path in files or stored:
        try:
            experiments.append(load_experiment(path, overrides))
            check_extras(experiments[-1], options)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return experiments


def _execute(experiments: list[Experiment], options: Options, as_json: bool, dry_run: bool, reporter: Reporter) -> None:
    summaries: list[Summary] = []
    reporter.options = options
    for experiment in experiments:
        if dry_run:
            warnings = experiment_warnings(experiment)
            for warning in warnings:
                reporter.warn(warning)
            cases = [planned_record(case) for case in experiment.cases]
            summaries.append(
                {
                    "format": FORMAT,
                    "name": experiment.name,
                    "folder": None,
                    "warnings": warnings,
                    "readings": list(experiment.readings),
                    "cases": cases,
                }
            )
            if not as_json:
                show_table(
                    tables.plan_table(summaries[-1], any(case.simulation.timing.cfl for case in experiment.cases))
                )
            continue
        result = run_experiment(experiment, options, reporter)
        reporter.end_progress()
        reporter.folder = None
        summaries.append(result.summary)
        if not as_json:
            show_result(result)
        show_failures(tables.failed_checks(result.summary))
    if as_json:
        show_json(summaries[0] if len(summaries) == 1 else summaries)
    if not all(summary.get("passed", True) for summary in summaries):
        raise typer.Exit(FAILED)


def run(
    files: Sequence[Path],
    assignments: Sequence[str],
    options: Options,
    as_json: bool,
    dry_run: bool,
    reporter: Reporter,
) -> None:
    if not files and not options.resume:
        raise InputError("name an experiment file, as in 'fdlab run experiment.yaml'. 'fdlab new' writes one.")
    pairs = (split_assignment(as_text(each)) for each in assignments)
    overrides = [make_override(key, read_value(value, "--set")) for key, value in pairs]
    experiments = _load_all(files, overrides, options)
    if len(files) > 1:
        reporter.files_left = list(files)
    _execute(experiments, options, as_json, dry_run, reporter)


def sweep(
    file: Path | None,
    swept: Sequence[tuple[str, str, str]],
    options: Options,
    as_json: bool,
    dry_run: bool,
    reporter: Reporter,
) -> None:
    """`swept` holds each key, its values as typed, and the flag that gave them."""
    overrides = [read_swept(key, as_text(values), flag) for key, values, flag in swept]
    if file is None and (overrides or not options.resume):
        file, given = example_path("lxf_convergence"), {each.key for each in overrides}
        given |= {"grid.cells"} if "grid.dx" in given else set()
        overrides = [
            *(make_override(key, placed(value, "sweep")) for key, value in _DEFAULT_SWEEP.items() if key not in given),
            *overrides,
        ]
    _execute(_load_all([file] if file else [], overrides, options), options, as_json, dry_run, reporter)


class FileReporter(Reporter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json
        self.is_heard = True

    def finished(self, record: FileRecord) -> None:
        label, style = ("pass  ", "green") if record["passed"] else ("FAIL  ", "bold red")
        say(
            f"{record['name']} ({record['checks']} check{'s' * (record['checks'] != 1)})",
            style,
            label,
            stderr=self.as_json,
        )
        for line in record["failures"]:
            say(f"      {line}", stderr=self.as_json)
        if self.is_heard and Outlet.has_lost_reader:
            self.is_heard = False
            self.warn(f"nothing reads the output any more. The work goes on, into {self.folder}")


def reproduce(source: Path | None, junit: Path | None, options: Options, reporter: FileReporter) -> None:
    from fdlab.report.junit import junit_xml
    from fdlab.runner.reproduce import reproduce as run_all

    if junit and (junit.is_dir() or any(parent.is_file() for parent in junit.parents)):
        raise InputError("no file can be written here. Name an XML file, in a folder.", place=f"--junit {junit}")
    reporter.options = options
    if junit:
        reporter.more_flags = ["--junit", str(junit.resolve())]
    result = run_all(source, options, reporter)
    reporter.end_progress()
    if junit:
        junit.parent.mkdir(parents=True, exist_ok=True)
        Folder(junit.parent).write(junit.name, junit_xml(result.summary))
    files = result.summary["files"]
    if reporter.as_json:
        show_json(result.summary)
    else:
        say(f"\n{sum(bool(each['passed']) for each in files)} of {len(files)} files passed.")
        show_folder(result)
    if not result.summary["passed"]:
        raise typer.Exit(FAILED)


def compare(first: Path, second: Path, tolerance: float) -> None:
    from fdlab.store.compare import compare as differences

    found = differences(first, second, tolerance)
    if not found:
        say(f"No differences in settings or numbers, to a relative {tolerance:g}.")
        return
    rows = [[each.where, tables.exactly(each.first), tables.exactly(each.second)] for each in found]
    show_table(tables.Table(f"A: {first}\nB: {second}", ["what differs", "A", "B"], rows, text_columns=3))
    raise typer.Exit(FAILED)
