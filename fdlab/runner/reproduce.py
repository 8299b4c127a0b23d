"""`fdlab reproduce`: run every experiment file under a folder, and gather the outcomes."""

import shutil
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

from fdlab import names
from fdlab.errors import Fault, InputError
from fdlab.experiment.document.files import examples_folder, experiment_files
from fdlab.experiment.loader import Experiment, load_experiment
from fdlab.report.page import write_index
from fdlab.report.tables import failure_lines
from fdlab.runner.executors import Crash, Executor, in_this_process, open_executor
from fdlab.runner.options import Listener, Options
from fdlab.runner.run import analyse, check_extras, folder_to_resume, run_into
from fdlab.runner.summary import new_summary
from fdlab.store.folder import EXPERIMENT, SUMMARY, Folder, strict, to_json
from fdlab.store.records import FileRecord
from fdlab.store.result import Result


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


def _run_file(executor: Executor, options: Options, job: tuple[Path, Experiment]) -> FileRecord:
    path, experiment = job
    began, folder = perf_counter(), Folder(path)
    if (path / EXPERIMENT).exists():
        try:
            folder_to_resume(path, experiment)
        except InputError:
            # The file has been edited since, so its old cases are not its cases.
            shutil.rmtree(path)
    path.mkdir(parents=True, exist_ok=True)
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


def reproduce(source: Path | None, options: Options, listener: Listener) -> Result:
    earlier = Folder(options.resume).read_summary() if options.resume else None
    if earlier and "files" not in earlier:
        raise InputError(
            "this result is not from 'fdlab reproduce'. Resume it with 'fdlab run'.",
            place=str(options.resume),
        )
    if not source and earlier and earlier["source"]:
        source = Path(earlier["source"])
    experiments = _load_all(source or examples_folder(), options)
    with open_executor(options.jobs, options.cluster) as executor:
        folder = Folder(options.resume.resolve()) if options.resume else Folder.create(options.out, "reproduce")
        files: list[FileRecord] = []
        for name, experiment in experiments.items():
            inside = "/".join(map(names.slug, name.split("/")))
            inside += f"_{len(files)}" * any(each["folder"].lower() == inside.lower() for each in files)
            files.append({"name": name, "description": experiment.description, "folder": inside, "passed": None})
        summary = new_summary(folder, "reproduce", "reproduce", source=source or Path())
        summary |= {"source": str(source.resolve()) if source else None, "files": files}
        listener.begin(folder.path, len(files))
        folder.write(SUMMARY, to_json(summary))
        # Figures take most of the time, so local processes share out files. A cluster shares out cases.
        for_cases, for_files = (executor, in_this_process) if options.cluster else (in_this_process, executor)
        jobs = [(folder.path / each["folder"], experiments[each["name"]]) for each in files]
        outcomes: Any = for_files(partial(_run_file, for_cases, replace(options, command="run")), jobs)
        with closing(outcomes):
            for done, (index, outcome) in enumerate(outcomes, 1):
                files[index] |= _crashed(outcome) if isinstance(outcome, Crash) else outcome
                listener.finished(files[index])
                listener.progress(done)
    summary |= {"passed": all(each["passed"] for each in files), "complete": True}
    summary["warnings"] = [f"{each['name']}: {warning}" for each in files for warning in each["warnings"]]
    result = Result(folder.path, strict(summary))
    write_index(result)
    folder.write(SUMMARY, to_json(summary))
    return result
