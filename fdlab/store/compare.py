"""The settings and numbers that differ between two result folders."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import yaml

from fdlab.errors import InputError
from fdlab.store.folder import EXPERIMENT, SUMMARY, Folder
from fdlab.store.records import Summary

# What may differ between two runs that agree.
_INCIDENTAL = {
    "seconds",
    "path",
    "solution",
    "curves",
    "findings",
    "label",
    "message",
    "notes",
    "round_off",
    "settings",
}
_PRESENTATION = {"name", "description", "figures", "figure_format", "slice", "solver"}
# They owe nothing to the solution's round-off.
_SIZES = ("dx", "dy", "dt", "cfl", "diffusion_number", "time")
_SUMMARY_PARTS: tuple[Literal["cases", "schemes"], ...] = ("cases", "schemes")
# A case or a study. They are compared key by key, whatever keys they have.
AnyRecord = Mapping[str, Any]


class Discrepancy(NamedTuple):
    where: str
    first: Any
    second: Any


def _walk(where: str, first: Any, second: Any, is_close: Any, skipped: set[str]) -> Iterator[Discrepancy]:
    """Without `is_close` all must be equal, and a list of plain values is then shown whole."""

    def is_entered(items: list[Any]) -> bool:
        return any(isinstance(each, dict | list | float if is_close else dict) for each in items)

    if isinstance(first, dict) and isinstance(second, dict):
        for key in {**first, **second}:
            if key not in skipped:
                yield from _walk(f"{where}.{key}".lstrip("."), first.get(key), second.get(key), is_close, skipped)
    elif isinstance(first, list) and isinstance(second, list) and len(first) == len(second) and is_entered(first):
        for index, pair in enumerate(zip(first, second, strict=True)):
            yield from _walk(f"{where}[{index}]", *pair, is_close, skipped)
    elif first != second:
        numbers = all(isinstance(each, int | float) and not isinstance(each, bool) for each in (first, second))
        if not (numbers and is_close and is_close(where.rpartition(".")[2], first, second)):
            yield Discrepancy(where, first, second)


def _settings(folder: Folder) -> dict[str, Any]:
    path = folder.path / EXPERIMENT
    try:
        settings = yaml.safe_load(folder.read(EXPERIMENT)) if path.exists() else {}
    except yaml.YAMLError:
        settings = None
    if not isinstance(settings, dict):
        raise InputError("this file is damaged. Run its experiment again.", place=str(path))
    return {key: value for key, value in settings.items() if key not in _PRESENTATION}


def _compare_records(label: str, first: AnyRecord, second: AnyRecord, tolerance: float) -> Iterator[Discrepancy]:
    noise = max(first.get("round_off") or 0, second.get("round_off") or 0)

    def is_close(key: str, p: float, q: float) -> bool:
        if key.startswith("order_") and first.get(key[6:]):
            # An order is as uncertain as its error is, relatively.
            return abs(p - q) <= 10 * (tolerance + noise / first[key[6:]])
        is_sum = "variation" in key or "tv" in key
        slack = 0 if key in _SIZES else noise * (first.get("cells", 1) if is_sum else 1)
        return abs(p - q) <= tolerance * max(abs(p), abs(q)) + slack

    # A field that one lacks is from another version of fdlab, or follows from a difference that is shown.
    for difference in _walk("", first, second, is_close, _INCIDENTAL | (first.keys() ^ second.keys())):
        yield difference._replace(where=f"{label}: {difference.where}")


def _compare_solutions(
    label: str, folders: tuple[Folder, Folder], records: tuple[AnyRecord, AnyRecord], tolerance: float
) -> Iterator[Discrepancy]:
    if not all(record.get("solution") for record in records):
        return
    these, those = (
        folder.read_arrays(record["solution"], {"u"}) for folder, record in zip(folders, records, strict=True)
    )
    variables = records[0].get("variables", ["u"])
    # A staggered variable is compared as computed too, since bringing it to the grid's points hides a sawtooth.
    for key in [key for key in ("u", *(f"u_{name}" for name in variables)) if key in these and key in those]:
        first, second = these[key], those[key]
        if len(first) != len(second):
            first, second = first[-1:], second[-1:]
        if first.shape != second.shape:
            continue
        gap = np.abs(first - second)
        if gap.max() > tolerance * np.abs(these["u"][-len(first) :]).max():
            worst = np.unravel_index(gap.argmax(), gap.shape)
            name = variables[worst[1] if len(variables) > 1 else 0] if key == "u" else f"{key[2:]} at its own points"
            yield from _in_parts(f"{label}: {name}, where it differs most", first.item(worst), second.item(worst))
            return


def _in_parts(where: str, first: complex, second: complex) -> Iterator[Discrepancy]:
    """JSON has no complex numbers."""
    if not (first.imag or second.imag):
        yield Discrepancy(where, float(first.real), float(second.real))
        return
    yield Discrepancy(f"{where} (real part)", float(first.real), float(second.real))
    yield Discrepancy(f"{where} (imaginary part)", float(first.imag), float(second.imag))


def compare(first_path: Path, second_path: Path, tolerance: float) -> list[Discrepancy]:
    """`tolerance` is relative. Errors also get the round-off level of their case."""
    folders = Folder(first_path), Folder(second_path)
    summaries = [folder.read_summary() for folder in folders]
    for path, summary in zip((first_path, second_path), summaries, strict=True):
        if not summary.get("complete", True):
            raise InputError("this run is unfinished. Finish it with --resume.", place=str(path))
    try:
        return list(_differences(folders, summaries[0], summaries[1], tolerance))
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"a {SUMMARY} is damaged ({error!r}). --resume on its result writes it again.") from None


def _differences(
    folders: tuple[Folder, Folder], first: Summary, second: Summary, tolerance: float
) -> Iterator[Discrepancy]:
    yield from _walk("", _settings(folders[0]), _settings(folders[1]), None, set())
    for part in _SUMMARY_PARTS:
        these: list[AnyRecord] = [*first.get(part, [])]
        those: list[AnyRecord] = [*second.get(part, [])]
        labels = [[record.get("label", record["scheme"]) for record in records] for records in (these, those)]
        if len(these) != len(those):
            yield Discrepancy(f"number of {part}", len(these), len(those))
            pairs = [
                (record, those[labels[1].index(label)])
                for record, label in zip(these, labels[0], strict=True)
                if label in labels[1]
            ]
        else:
            pairs = list(zip(these, those, strict=True))
        for pair in pairs:
            label = pair[0].get("label", pair[0]["scheme"])
            yield from _compare_records(
                label,
                pair[0],
                {**pair[1]} | {key: pair[0][key] for key in ("index", "series") if key in pair[0]},
                tolerance,
            )
            yield from _compare_solutions(label, folders, pair, tolerance)
    files = [{each["name"]: each["folder"] for each in summary.get("files", [])} for summary in (first, second)]
    for name in files[0] | files[1]:
        if not (files[0].get(name) and files[1].get(name)):
            yield Discrepancy(name, *("run" if each.get(name) else "not run" for each in files))
            continue
        for difference in compare(folders[0].path / files[0][name], folders[1].path / files[1][name], tolerance):
            yield difference._replace(where=f"{name}: {difference.where}")
