"""Fill in a table's observed orders, from errors or else from the differences between its grids."""

import math
from itertools import pairwise

import numpy as np

from fdlab.analysis.case.record import DIFFERENCES, ORDER_KEYS, CaseRecord
from fdlab.analysis.convergence.notes import add_note, explain_table
from fdlab.analysis.convergence.table import ConvergenceTable
from fdlab.analysis.diagnostics import wording
from fdlab.analysis.diagnostics.causes import shows_growth
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures.convergence import restrict
from fdlab.analysis.measures.final import error_fields
from fdlab.analysis.measures.norms import NORMS
from fdlab.problems.jump_places import interfaces

_SAME_TIME = 1e-12


def complete_table(table: ConvergenceTable) -> None:
    records = table.records
    with np.errstate(all="ignore"):
        if table.refined == "dt" and len(records) > 1:
            expected = table.analyses[records[-1]["index"]].order_in_time()
            for record in records:
                if record["consistent"]:
                    record["expected_order"] = expected
        if not any(record["reference"] for record in records):
            for coarse, fine in pairwise(records):
                _add_difference(coarse, fine, table)
        for position in range(1, len(records)):
            _add_order(records[max(position - 2, 0) : position + 1], table)
        unless_it_fails(
            lambda: explain_table(table), lambda why: add_note(records[-1], f"This table has no further notes: {why}.")
        )


def _end_together(coarse: CaseRecord, fine: CaseRecord) -> bool:
    return math.isclose(coarse["time"], fine["time"], rel_tol=_SAME_TIME)


def _is_counted(record: CaseRecord, table: ConvergenceTable) -> bool:
    return table.simulation(record).timing.is_counted


def _add_difference(coarse: CaseRecord, fine: CaseRecord, table: ConvergenceTable) -> None:
    if any(each["status"] == "blew_up" or each["stable"] is False for each in (coarse, fine)):
        add_note(fine, wording.UNSTABLE_NEIGHBOUR)
        return
    if not (coarse.get("reached_end") and fine.get("reached_end")):
        return
    if not _end_together(coarse, fine):
        add_note(fine, wording.COUNTED_STEPS if _is_counted(fine, table) else wording.DIFFERENT_TIMES)
        return
    pairs = zip(table.final_values(coarse), table.final_values(fine), strict=True)
    problem = table.simulation(fine).problem
    # Values at points put a kink in another place on each grid, and that is part of their difference.
    kinks = interfaces(problem) if problem.takes_means else ((), ())
    gaps = [restrict(finer, fine_grid, grid, kinks) - values for (values, grid), (finer, fine_grid) in pairs]
    fine |= error_fields(gaps, table.simulation(coarse).problem.grid.cell_size, tuple(fine["variables"]))
    fine["reference"] = DIFFERENCES


def _has_grown(record: CaseRecord, table: ConvergenceTable) -> bool:
    """An unstable scheme has its order until its growth shows."""
    if record["stable"] is not False:
        return False
    error = table.finished(record).error
    return error is None or shows_growth(error)


def _add_order(last: list[CaseRecord], table: ConvergenceTable) -> None:
    """For the last of up to three successive cases."""
    (coarse, fine), size = last[-2:], table.refined
    is_measured = all(each["status"] == "ok" and each["linf"] is not None for each in (coarse, fine))
    if not is_measured or math.isclose(coarse[size], fine[size]):
        return
    if blurred := [each for each in (coarse, fine) if (each["linf"] or 0) <= each["round_off"]]:
        if not any(each["exact"] for each in blurred):
            add_note(fine, wording.BELOW_ROUND_OFF)
        return
    if _is_counted(fine, table) and not _end_together(coarse, fine):
        add_note(fine, wording.COUNTED_STEPS)
        return
    if _has_grown(coarse, table) or _has_grown(fine, table):
        add_note(fine, wording.GROWTH_SHOWS)
        return
    for norm in NORMS:
        coarse_error, fine_error = coarse[norm], fine[norm]
        if coarse_error is not None and fine_error is not None:
            fine[ORDER_KEYS[norm]] = table.observed_order(last, (coarse_error, fine_error))
