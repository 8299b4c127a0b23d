"""Run one case into its record. A loop, a process and a Dask worker all call `run_case`."""

from typing import NamedTuple

from fdlab import names
from fdlab.analysis.case.analysis import Progress
from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.case.recording import Arrays, planned_fields, run_fields
from fdlab.experiment.loader import Case
from fdlab.store.folder import strict


class CaseResult(NamedTuple):
    record: CaseRecord
    arrays: Arrays


def planned_record(case: Case) -> CaseRecord:
    record: CaseRecord = {
        "index": case.index,
        "label": case.label,
        "scheme": case.scheme,
        "settings": case.varied,
        "series": case.series,
    }
    return record | planned_fields(case.analysis) | {"notes": list(case.notes)}


def run_case(case: Case, progress: Progress | None = None) -> CaseResult:
    fields, arrays = run_fields(case.analysis, progress)
    record = planned_record(case) | fields
    cells = "x".join(str(axis.cells) for axis in case.simulation.problem.grid.axes)
    record["solution"] = f"solutions/{case.index:03d}_{names.slug(case.scheme)}_{cells}.npz"
    record["notes"] = [*case.notes, *fields["notes"]]
    return CaseResult(strict(record), arrays)
