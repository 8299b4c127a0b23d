"""The result folder on disk. Every file appears whole or not at all."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.store.records import CaseRecord, Summary

FORMAT = 1
SUMMARY, EXPERIMENT = "summary.json", "experiment.yaml"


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


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def create(cls, parent: Path, name: str) -> "Folder":
        """A new timestamped folder. Making it is the claim on its name, so two runs never share one."""
        stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{names.slug(name)}"
        try:
            parent.mkdir(parents=True, exist_ok=True)
            for attempt in count(1):
                path = parent / (stem if attempt == 1 else f"{stem}_{attempt}")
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

    @contextmanager
    def replacing(self, relative: str, keep_suffix: bool = False) -> Iterator[Path]:
        """Yields a scratch path, which takes the file's place once it is written."""
        target = self.path / relative
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".partial-{os.getpid()}{target.suffix * keep_suffix}")
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)

    def write(self, relative: str, content: str | bytes) -> None:
        with self.replacing(relative) as path:
            path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)

    def write_arrays(self, relative: str, arrays: Mapping[str, Any]) -> None:
        with self.replacing(relative) as path, path.open("wb") as file:
            np.savez(file, **arrays)

    def read_arrays(self, relative: str) -> dict[str, np.ndarray]:
        with np.load(self.path / relative) as stored:
            return dict(stored)

    def read_solution(self, record: CaseRecord) -> dict[str, np.ndarray]:
        stored = record.get("solution")
        if not stored:
            raise LookupError(f"case {record['index']} has no stored solution")
        return self.read_arrays(stored)

    def save_case(self, record: CaseRecord, arrays: Mapping[str, Any]) -> None:
        """The record goes last, so that it vouches for the solution."""
        assert record["solution"]
        self.write_arrays(record["solution"], arrays)
        self.write(f"cases/{record['index']:04d}.json", to_json(record))

    def finished_cases(self) -> dict[int, CaseRecord]:
        """The cases that were saved whole. A power cut can leave a file that is not."""
        records = {}
        for path in sorted(self.path.glob("cases/*.json")):
            try:
                record = json.loads(path.read_bytes())
            except ValueError:
                continue
            if is_zipfile(self.path / record["solution"]):
                records[record["index"]] = record
        return records

    def remove_scratch(self) -> None:
        for path in self.path.rglob(".partial-*"):
            path.unlink(missing_ok=True)

    def read_summary(self) -> Summary:
        try:
            summary = json.loads((self.path / SUMMARY).read_bytes())
            version = int(summary["format"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"this is not a result folder: it has no readable {SUMMARY}. Name the timestamped folder itself.",
                place=str(self.path),
            ) from None
        if version > FORMAT:
            raise InputError(
                f"this result has format {version}, from a later fdlab. Upgrade fdlab.", place=str(self.path)
            )
        return summary
