"""Fill in what depends on a case's neighbours: differences between grids, orders, and the notes on them."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from fdlab.analysis.accuracy.a_priori import expected_order_in_time
from fdlab.analysis.diagnostics import wording
from fdlab.analysis.diagnostics.causes import shows_growth
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures.convergence import order_from_differences, order_from_errors, restrict
from fdlab.analysis.measures.norms import NORMS, Norm
from fdlab.experiment.loader import Experiment
from fdlab.report.tables import DIFFERENCES
from fdlab.runner.case import error_fields
from fdlab.runner.notes import add_note, explain_table
from fdlab.runner.stored_runs import StoredRuns
from fdlab.store.folder import Folder
from fdlab.store.records import ORDER_KEYS, CaseRecord, SizeKey

_SAME_TIME = 1e-12


def main_norm(experiment: Experiment) -> Norm:
    """The norm that figures and hints go by. Where shocks can form, that is L1."""
    return "l2" if all(case.simulation.problem.equation.has_linear_flux for case in experiment.cases) else "l1"


def add_orders(experiment: Experiment, records: list[CaseRecord], folder: Folder) -> None:
    for indices in experiment.series:
        table = [records[index] for index in indices]
        runs = StoredRuns(experiment, folder)
        size = _refined_size(table, runs)
        with np.errstate(all="ignore"):
            if size == "dt" and len(table) > 1:
                expected = expected_order_in_time(runs.simulation(table[-1]))
                for record in table:
                    record["expected_order"] = expected if record["consistent"] else record["expected_order"]
            if not any(record["reference"] for record in table):
                for coarse, fine in pairwise(table):
                    _add_difference(coarse, fine, runs)
            for position in range(1, len(table)):
                _add_order(table[max(position - 2, 0) : position + 1], size, runs)
            unless_it_fails(
                partial(explain_table, table, size, main_norm(experiment), runs), partial(_unexplained, table)
            )


def _unexplained(table: list[CaseRecord], why: str) -> None:
    add_note(table[-1], f"This table has no further notes: {why}.")


def _refined_size(table: list[CaseRecord], runs: StoredRuns) -> SizeKey:
    first, last = (runs.simulation(record).problem.grid for record in (table[0], table[-1]))
    return "dt" if first == last else "dx"


def _end_together(coarse: CaseRecord, fine: CaseRecord) -> bool:
    return math.isclose(coarse["time"], fine["time"], rel_tol=_SAME_TIME)


def _is_counted(record: CaseRecord, runs: StoredRuns) -> bool:
    return runs.simulation(record).timing.is_counted


def _add_difference(coarse: CaseRecord, fine: CaseRecord, runs: StoredRuns) -> None:
    if any(each["status"] == "blew_up" or each["stable"] is False for each in (coarse, fine)):
        add_note(fine, wording.UNSTABLE_NEIGHBOUR)
        return
    if not (coarse.get("reached_end") and fine.get("reached_end")):
        return
    if not _end_together(coarse, fine):
        add_note(fine, wording.COUNTED_STEPS if _is_counted(fine, runs) else wording.DIFFERENT_TIMES)
        return
    pairs = zip(runs.final_values(coarse), runs.final_values(fine), strict=True)
    gaps = [restrict(finer, fine_grid, grid) - values for (values, grid), (finer, fine_grid) in pairs]
    fine |= error_fields(gaps, runs.simulation(coarse).problem.grid.cell_size, tuple(fine["variables"]))
    fine["reference"] = DIFFERENCES


def _has_grown(record: CaseRecord, runs: StoredRuns) -> bool:
    """An unstable scheme has its order until its growth shows."""
    if record["stable"] is not False:
        return False
    error = runs.finished(record).error
    return error is None or shows_growth(error)


def _add_order(last: list[CaseRecord], size: SizeKey, runs: StoredRuns) -> None:
    """For the last of up to three successive cases."""
    coarse, fine = last[-2:]
    is_measured = all(each["status"] == "ok" and each["linf"] is not None for each in (coarse, fine))
    if not is_measured or math.isclose(coarse[size], fine[size]):
        return
    if blurred := [each for each in (coarse, fine) if (each["linf"] or 0) <= each["round_off"]]:
        if not any(each["exact"] for each in blurred):
            add_note(fine, wording.BELOW_ROUND_OFF)
        return
    if _is_counted(fine, runs) and not _end_together(coarse, fine):
        add_note(fine, wording.COUNTED_STEPS)
        return
    if _has_grown(coarse, runs) or _has_grown(fine, runs):
        add_note(fine, wording.GROWTH_SHOWS)
        return
    for norm in NORMS:
        coarse_error, fine_error = coarse[norm], fine[norm]
        if coarse_error is None or fine_error is None:
            continue
        if fine["reference"] != DIFFERENCES:
            fine[ORDER_KEYS[norm]] = order_from_errors(coarse_error, fine_error, coarse[size] / fine[size])
        elif last[0][size] > coarse[size]:
            sizes = (last[0][size], coarse[size], fine[size])
            fine[ORDER_KEYS[norm]] = order_from_differences(coarse_error, fine_error, sizes)
