"""`fdlab reproduce`: run every experiment file under a folder, and gather the outcomes."""

import unicodedata
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from time import perf_counter

from fdlab import names
from fdlab.errors import Fault, InputError
from fdlab.experiment.document.files import examples_folder, experiment_files
from fdlab.experiment.loader import Experiment, load_experiment
from fdlab.report.page import INDEX, write_index
from fdlab.report.tables import failure_lines
from fdlab.runner.crashes import Crash
from fdlab.runner.executors import Executor, in_this_process, open_executor
from fdlab.runner.options import Listener, Options
from fdlab.runner.resuming import begin, source_to_resume, why_not_resumable
from fdlab.runner.run import analyse, check_extras, run_into
from fdlab.runner.summary import new_summary
from fdlab.store.folder import START, SUMMARY, Folder, strict, to_json
from fdlab.store.records import FileRecord
from fdlab.store.result import StoredResult


def _load_all(source: Path, options: Options) -> dict[str, Experiment]:
    if not source.is_dir():
        raise InputError(
            "no such folder. Name a folder of experiment files; 'fdlab run' takes a single file.",
            place=str(source),
        )
    experiments, faults = {}, list[Fault]()
    for name, path in experiment_files(source).items():
        try:
            experiments[name] = load_experiment(path)
            check_extras(experiments[name], options)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    if not experiments:
        raise InputError("it holds no .yaml file. 'fdlab new' writes one.", place=str(source))
    return experiments


def result_paths(files: Sequence[str]) -> dict[str, str]:
    """A folder for each file. None is inside another, or has another's name on a disk that ignores letter case."""

    def folded(path: str) -> str:
        return unicodedata.normalize("NFD", path).casefold()

    own_files = {INDEX, START, SUMMARY}
    wanted = {}
    for name in files:
        first, *rest = map(names.slug, name.split("/"))
        wanted[name] = "/".join([f"{first}_" if folded(first) in own_files else first, *rest])
    taken = {folded(parent.as_posix()) for path in wanted.values() for parent in Path(path).parents}
    paths = {}
    for name, path in wanted.items():
        suffixed = (f"{path}_{number}" for number in count(2))
        paths[name] = next(each for each in chain([path], suffixed) if folded(each) not in taken)
        taken.add(folded(paths[name]))
    return paths


def _run_file(executor: Executor, options: Options, job: tuple[Folder, str, Experiment]) -> FileRecord:
    parent, inside, experiment = job
    began, folder = perf_counter(), parent.subfolder(inside)
    if why_not_resumable(folder.path, experiment):
        # The file has been edited since, so its old cases are not its cases.
        folder.clear()
    summary = run_into(folder, experiment, analyse(experiment), executor, options, Listener()).summary
    return {
        "passed": summary["passed"],
        "checks": len(summary["checks"]),
        "failures": [] if summary["passed"] else failure_lines(summary),
        "warnings": summary["warnings"],
        "figures": summary["figures"],
        "seconds": perf_counter() - began,
    }


def _crashed(crash: Crash) -> FileRecord:
    return {"passed": False, "checks": 0, "warnings": [], "figures": [], "seconds": 0.0, "failures": [crash.message]}


def reproduce(source: Path | None, options: Options, listener: Listener) -> StoredResult:
    if options.resume:
        source = source_to_resume(options.resume, source)
    experiments = _load_all(source or examples_folder(), options)
    with open_executor(options.jobs, options.cluster) as executor:
        folder = Folder(options.resume.resolve()) if options.resume else Folder.create(options.out, "reproduce")
        files: list[FileRecord] = [
            {"name": name, "description": experiments[name].description, "folder": inside, "passed": None}
            for name, inside in result_paths(list(experiments)).items()
        ]
        start = begin(folder, options, source or Path(), {}, str(source.resolve()) if source else None)
        options = replace(options, formats=tuple(start["formats"]))
        summary = new_summary(folder, "reproduce", "reproduce", origin=start["provenance"])
        summary |= {"source": start["source"], "files": files}
        listener.begin(folder.path, len(files))
        folder.write(SUMMARY, to_json(summary))
        # Figures take most of the time, so local processes share out files. A cluster shares out cases.
        for_cases, for_files = (executor, in_this_process) if options.cluster else (in_this_process, executor)
        jobs = [(folder, each["folder"], experiments[each["name"]]) for each in files]
        outcomes = for_files(partial(_run_file, for_cases, replace(options, command="run")), jobs)
        with closing(outcomes):
            for done, (index, outcome) in enumerate(outcomes, 1):
                folder.check_present()
                files[index] |= _crashed(outcome) if isinstance(outcome, Crash) else outcome
                listener.finished(files[index])
                listener.progress(done)
    summary |= {"passed": all(each["passed"] for each in files), "complete": True}
    summary["warnings"] = [f"{each['name']}: {warning}" for each in files for warning in each["warnings"]]
    result = StoredResult(folder.path, strict(summary))
    write_index(result)
    folder.write(SUMMARY, to_json(summary))
    return result
