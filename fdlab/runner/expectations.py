"""Hold the results against the file's `expect`."""

from collections.abc import Callable

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.measures.norms import relative_difference
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.experiment.expect.checks import Bounds, Check, is_met
from fdlab.experiment.expect.selection import is_same
from fdlab.experiment.loader import Experiment
from fdlab.store.folder import Folder
from fdlab.store.records import CheckOutcome

_TWINS_SHARE = ("settings", "cells", "cells_y")


def _difference_from(check: Check, record: CaseRecord, records: list[CaseRecord], folder: Folder) -> float | None:
    """The largest difference from the case that differs only in its scheme, over the size of the solution."""
    for other in records:
        twin = other is not record and all(other.get(key) == record.get(key) for key in _TWINS_SHARE)
        if twin and is_same("scheme", check.text, other["scheme"]) and record["solution"] and other["solution"]:
            ours, theirs = (folder.read_arrays(stored)["u"] for stored in (record["solution"], other["solution"]))
            return relative_difference(ours, theirs) if ours.shape == theirs.shape else None
    return None


def run_checks(
    experiment: Experiment, records: list[CaseRecord], study_of: Callable[[int], StudyRecord | None], folder: Folder
) -> list[CheckOutcome]:
    """One outcome for each check and case. `study_of` gives the analysis of a case's scheme."""
    outcomes: list[CheckOutcome] = []
    for check, index in experiment.checks:
        record, study, expected, text = records[index], study_of(index), check.expected, check.text
        modified = study["modified_equation"] if study else {}
        terms = {f"u_{'x' * int(key) if key.isdigit() else key}": value for key, value in modified.items()}
        found = {**(study or {}), **terms, **record}.get(check.quantity)
        if check.quantity == "probe":
            found = record.get("probes", [None])[0]
        if check.quantity == "same_as":
            found, expected = (
                _difference_from(check, record, records, folder),
                Bounds(0, check.tolerance, ""),
            )
            text = f"{text}, to {check.tolerance:g}"
        outcomes.append(
            {
                "place": check.place,
                "case": record["label"],
                "index": index,
                "quantity": check.quantity,
                "expected": text,
                "found": found,
                "passed": is_met(expected, found),
            }
        )
    return outcomes
