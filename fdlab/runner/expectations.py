"""Hold the results against the file's `expect`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.errors import InputError
from fdlab.experiment.expect.checks import FORMULA_SYMBOLS, Bounds, Check
from fdlab.experiment.expect.selection import is_same
from fdlab.experiment.loader import Experiment
from fdlab.expressions.evaluate import evaluate_on
from fdlab.expressions.parser import Vocabulary, parse
from fdlab.expressions.tree import Node, symbol
from fdlab.store.folder import Folder
from fdlab.store.records import CheckOutcome

_TWINS_SHARE = ("settings", "cells", "cells_y")


def _same_formula(expected: Node, found: str) -> bool:
    values = np.random.default_rng(0).uniform(0.1, 1.5, (len(FORMULA_SYMBOLS), 16))
    given = dict(zip(map(symbol, FORMULA_SYMBOLS), values, strict=True))
    try:
        actual = evaluate_on(parse(found, Vocabulary(FORMULA_SYMBOLS)), given)
    except InputError:
        # It is complex, or in a letter that no expected formula can have.
        return False
    return bool(np.allclose(evaluate_on(expected, given), actual, rtol=1e-9, atol=1e-12))


def _difference_from(check: Check, record: CaseRecord, records: list[CaseRecord], folder: Folder) -> float | None:
    """The largest difference from the case that differs only in its scheme, over the size of the solution."""
    for other in records:
        twin = other is not record and all(other.get(key) == record.get(key) for key in _TWINS_SHARE)
        if twin and is_same("scheme", check.text, other["scheme"]) and record["solution"] and other["solution"]:
            ours, theirs = (folder.read_arrays(stored)["u"] for stored in (record["solution"], other["solution"]))
            return (
                float(np.abs(ours - theirs).max() / (np.abs(theirs).max() or 1)) if ours.shape == theirs.shape else None
            )
    return None


def _passes(expected: Bounds | bool | str | Node, found: Any) -> bool:
    if found is None:
        return False
    if isinstance(expected, Bounds):
        return bool(expected.low <= found <= expected.high)
    return _same_formula(expected, found) if isinstance(expected, Node) else bool(found == expected)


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
                "passed": _passes(expected, found),
            }
        )
    return outcomes
