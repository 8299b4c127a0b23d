"""Begin a result folder, and decide whether a later command may take it up."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from fdlab.errors import InputError
from fdlab.experiment.loader import Experiment, load_experiment
from fdlab.runner.options import Options
from fdlab.store.folder import CASES, EXPERIMENT, START, Folder, to_json
from fdlab.store.provenance import provenance
from fdlab.store.records import Start

_NAME_THE_FOLDER = "Name the timestamped folder itself."


def experiment_contents(experiment: Experiment) -> dict[str, bytes]:
    """The files that rerun an experiment, by their paths in its result folder."""
    return {**experiment.inputs, EXPERIMENT: experiment.resolved.encode(errors="replace")}


def _digests(contents: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}


def begin(
    folder: Folder, options: Options, home: Path, contents: Mapping[str, bytes], source: str | None = None
) -> Start:
    """Store all that --resume needs. A folder that was begun before keeps its first command, and its formats."""
    start: Start = {
        "command": options.command,
        "provenance": provenance(home),
        "formats": list(options.formats),
        "source": source,
        "digests": _digests(contents),
    }
    if earlier := folder.read_start():
        resumed = [*earlier["provenance"].get("resumed", []), start["provenance"]]
        start["command"] = earlier["command"]
        start["provenance"] = earlier["provenance"] | {"resumed": resumed}
        start["formats"] = start["formats"] or earlier["formats"]
    folder.write(START, to_json(start))
    for name, content in contents.items():
        folder.write(name, content)
    return start


def stored_experiment(path: Path) -> Path:
    """The experiment file of a run or a sweep."""
    start = Folder(path).read_start()
    if start and start["command"] == "reproduce":
        raise InputError("this result is from 'fdlab reproduce'. Resume it with that command.", place=str(path))
    was_run = start["command"] != "stability" if start else any(path.glob(f"{CASES}/*.json"))
    if not was_run:
        raise InputError(f"this is not the result folder of a run or a sweep. {_NAME_THE_FOLDER}", place=str(path))
    return path / EXPERIMENT


def why_not_resumable(path: Path, experiment: Experiment) -> str:
    """Empty if the folder's cases are cases of this experiment."""
    folder, wanted = Folder(path), experiment_contents(experiment)
    start = folder.read_start()
    begun = start["digests"] if start else {}
    if begun == _digests(wanted):
        return ""
    for name, digest in begun.items():
        if _digests({name: folder.read(name)}) != {name: digest}:
            return f"its {name} has changed since it was begun. Give the first command with --resume, or start anew."
    try:
        # Read again, since another version of fdlab may have written the same settings in other words.
        stored = load_experiment(path / EXPERIMENT)
    except InputError:
        return f"its {EXPERIMENT} cannot be read. Start a new run."
    if stored.resolved != experiment.resolved:
        return "this result was run with other settings. Give --resume alone, or start a new run."
    if stored.inputs != experiment.inputs:
        return "a data file has changed since this result was begun. Give --resume alone, or start a new run."
    return ""


def folder_to_resume(path: Path, experiment: Experiment) -> Folder:
    if reason := why_not_resumable(path, experiment):
        raise InputError(reason, place=str(path))
    return Folder(path.resolve())


def source_to_resume(path: Path, given: Path | None) -> Path | None:
    """The folder of experiment files that a result of `reproduce` is from. None stands for the bundled ones."""
    start = Folder(path).read_start()
    if start and start["command"] == "reproduce":
        return given or (Path(start["source"]) if start["source"] else None)
    if start or (path / CASES).is_dir():
        raise InputError("this result is not from 'fdlab reproduce'. Resume it with 'fdlab run'.", place=str(path))
    if not path.is_dir() or not re.search(r"\d_reproduce(_\d+)?$", path.resolve().name):
        raise InputError(f"this is not a result folder of 'fdlab reproduce'. {_NAME_THE_FOLDER}", place=str(path))
    if not given:
        raise InputError(
            "it no longer says which files it ran. Name their folder: fdlab reproduce FOLDER --resume RESULT.",
            place=str(path),
        )
    return given
