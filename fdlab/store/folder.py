"""The result folder on disk. Every file appears whole or not at all."""

import json
import math
import os
import shutil
import time
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from fdlab import names
from fdlab.analysis.case.record import CaseRecord
from fdlab.errors import FdlabError, InputError
from fdlab.experiment.document.files import on_disk
from fdlab.store.records import Start, Summary
from fdlab.store.solution import StoredSolution

FORMAT = 1
SUMMARY = "summary.json"
START = "start.json"
EXPERIMENT = "experiment.yaml"
CASES = "cases"
# On Windows a virus scanner or an indexer holds a new file for a moment.
_PAUSES_BEFORE_REPLACING = (0.05, 0.2, 0.5)
_SOLUTION_ARRAYS = {"x", "t", "u"}
_FINISHED_CASE_FIELDS = {"index", "status", "solution", "reached_end"}


def strict(value: Any) -> Any:
    """Plain JSON values, with null for what is not finite."""
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(strict(value), indent=1, allow_nan=False) + "\n"


def _case_file(index: int) -> str:
    return f"{CASES}/{index:04d}.json"


def _solution_file(record: CaseRecord) -> str:
    stored = record.get("solution")
    if not stored:
        raise LookupError(f"case {record['index']} has no stored solution")
    return stored


def _replace(scratch: Path, target: Path) -> None:
    for pause in _PAUSES_BEFORE_REPLACING:
        try:
            scratch.replace(target)
            return
        except PermissionError:
            # Windows cannot replace a file that Excel has open. It need not, if nothing in it would change.
            with suppress(OSError):
                if scratch.read_bytes() == target.read_bytes():
                    return
            time.sleep(pause)
    scratch.replace(target)


def _whole_arrays(path: Path) -> set[str]:
    """The names in an .npz file, if every byte of it is as written."""
    try:
        with ZipFile(path) as archive:
            return set() if archive.testzip() else {name.removesuffix(".npy") for name in archive.namelist()}
    except MemoryError:
        raise
    except Exception:
        # A damaged archive raises errors of many kinds, by where the damage is.
        return set()


class FolderGone(FdlabError):
    """Nothing can be saved or resumed, so the work stops."""

    @classmethod
    def at(cls, path: Path) -> "FolderGone":
        return cls(f"the result folder {path} is gone: it was deleted or moved. Run the command again, for a new one.")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = on_disk(path)

    def locate(self, relative: str) -> Path:
        return on_disk(self.path / relative)

    @classmethod
    def create(cls, parent: Path, name: str) -> "Folder":
        """A new timestamped folder. Making it is the claim on its name, so two runs never share one."""
        stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{names.slug(name)}"
        parent = on_disk(parent)
        try:
            parent.mkdir(parents=True, exist_ok=True)
            for attempt in count(1):
                path = on_disk(parent / (stem if attempt == 1 else f"{stem}_{attempt}"))
                try:
                    path.mkdir()
                except FileExistsError:
                    continue
                break
        except OSError as error:
            raise InputError(
                f"cannot make a folder here ({error.strerror}). Choose another with --out.", place=str(parent)
            ) from None
        return cls(path.resolve())

    def check_present(self) -> None:
        if not self.path.is_dir():
            raise FolderGone.at(self.path)

    @contextmanager
    def _writing(self, target: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.check_present()
            raise OSError(error.errno, error.strerror or str(error), str(target)) from None

    def _make_inside(self, path: Path) -> None:
        """One level at a time, so that a result which has been deleted is never made again."""
        if path != self.path:
            self._make_inside(path.parent)
            path.mkdir(exist_ok=True)

    def subfolder(self, relative: str) -> "Folder":
        path = self.locate(relative)
        with self._writing(path):
            self._make_inside(path)
        return Folder(path)

    @contextmanager
    def replacing(self, relative: str) -> Iterator[Path]:
        """Yields a scratch path, which takes the file's place once it is written. An error names the file."""
        target = self.locate(relative)
        scratch = target.with_name(f".partial-{os.getpid()}")
        try:
            with self._writing(target):
                self._make_inside(target.parent)
                yield scratch
                _replace(scratch, target)
        finally:
            with suppress(OSError):
                scratch.unlink()

    def write(self, relative: str, content: str | bytes) -> None:
        with self.replacing(relative) as path:
            path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)

    def write_arrays(self, relative: str, arrays: Mapping[str, Any]) -> None:
        with self.replacing(relative) as path, path.open("wb") as file:
            np.savez(file, **arrays)

    def read(self, relative: str) -> bytes:
        """Empty if the file cannot be read."""
        try:
            return self.locate(relative).read_bytes()
        except OSError:
            return b""

    def _read_record(self, relative: str) -> Any:
        """Empty if the file is missing or damaged."""
        try:
            record = json.loads(self.read(relative))
        except ValueError:
            return {}
        return record if isinstance(record, dict) else {}

    def _vouched_for(self, relative: str, needed: Set[str]) -> Path:
        path = self.locate(relative)
        whole = _whole_arrays(path)
        if not whole or not needed <= whole:
            self.check_present()
            state = "damaged or unreadable" if path.exists() else "missing"
            raise InputError(f"this file is {state}. Run its case again, with --resume on its result.", place=str(path))
        return path

    def read_arrays(self, relative: str, needed: Set[str] = frozenset()) -> dict[str, np.ndarray]:
        with np.load(self._vouched_for(relative, needed)) as stored:
            return dict(stored)

    def read_solution(self, record: CaseRecord) -> dict[str, np.ndarray]:
        return self.read_arrays(_solution_file(record), _SOLUTION_ARRAYS)

    def open_solution(self, record: CaseRecord) -> StoredSolution:
        return StoredSolution(self._vouched_for(_solution_file(record), _SOLUTION_ARRAYS))

    def save_case(self, record: CaseRecord, arrays: Mapping[str, Any]) -> None:
        """The record goes last, so that it vouches for the solution."""
        assert record["solution"]
        self.write_arrays(record["solution"], arrays)
        self.write(_case_file(record["index"]), to_json(record))

    def finished_case(self, index: int) -> CaseRecord | None:
        """The case, if it was saved whole. A power cut or a broken copy can leave files that are not."""
        record = self._read_record(_case_file(index))
        if not record.keys() >= _FINISHED_CASE_FIELDS or record["index"] != index:
            return None
        return record if _whole_arrays(self.locate(str(record["solution"]))) >= _SOLUTION_ARRAYS else None

    def _own_entries(self) -> list[Path]:
        """Its files and folders, less any that hold another result."""
        return [entry for entry in self.path.glob("*") if not (entry.is_dir() and any(entry.rglob(EXPERIMENT)))]

    def clear(self) -> None:
        # The cases go first, so that none is left without the files that tell whose it is.
        for entry in sorted(self._own_entries(), key=lambda entry: entry.name != CASES):
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry)
            else:
                entry.unlink()

    def remove_scratch(self) -> None:
        for path in self.path.rglob(".partial-*"):
            path.unlink(missing_ok=True)

    def _summary_if_whole(self) -> Summary | None:
        summary = self._read_record(SUMMARY)
        version = summary.get("format")
        if not isinstance(version, int):
            return None
        if version > FORMAT:
            raise InputError(
                f"this result has format {version}, from a later fdlab. Upgrade fdlab.", place=str(self.path)
            )
        return summary

    def read_summary(self) -> Summary:
        if summary := self._summary_if_whole():
            return summary
        if self.locate(START).is_file() or self.locate(CASES).is_dir():
            raise InputError(
                "this file is damaged or missing. --resume on its result writes it again, from the saved cases.",
                place=str(self.locate(SUMMARY)),
            )
        raise InputError(
            f"this is not a result folder: it has no readable {SUMMARY}. Name the timestamped folder itself.",
            place=str(self.path),
        )

    def read_start(self) -> Start | None:
        """Where start.json is missing, as in older results, the summary tells most of it."""
        summary, start = self._summary_if_whole(), self._read_record(START)
        if start.keys() >= Start.__required_keys__:
            return start
        if not summary or not summary.keys() >= {"command", "provenance"}:
            return None
        return {
            "command": summary["command"],
            "provenance": summary["provenance"],
            "formats": [],
            "source": summary.get("source"),
            "digests": {},
        }
