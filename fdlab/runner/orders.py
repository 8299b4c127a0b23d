"""Fill in what depends on a case's neighbours: differences between grids, orders, and hints."""

import math
from itertools import pairwise

import numpy as np

from fdlab.analysis.measures.convergence import order_from_differences, order_from_errors, restrict, roughness
from fdlab.analysis.measures.norms import NORMS, Norm
from fdlab.experiment.loader import Experiment
from fdlab.report.tables import DIFFERENCES
from fdlab.runner.case import error_fields
from fdlab.store.folder import Folder
from fdlab.store.records import ORDER_KEYS, CaseRecord, SizeKey

_NOTICEABLE_GAP = 0.12


def main_norm(experiment: Experiment) -> Norm:
    """The norm that figures and hints go by. Where shocks can form, that is L1."""
    return "l2" if all(case.simulation.problem.equation.has_linear_flux for case in experiment.cases) else "l1"


def add_orders(experiment: Experiment, records: list[CaseRecord], folder: Folder) -> None:
    for indices in experiment.series:
        table = [records[index] for index in indices]
        size: SizeKey = "dx" if table[0]["dx"] != table[-1]["dx"] else "dt"
        if not any(record["reference"] for record in table):
            for coarse, fine in pairwise(table):
                _add_difference(experiment, coarse, fine, folder)
        for position in range(1, len(table)):
            _add_order(table[max(position - 2, 0) : position + 1], size)
        if len(table) > 1 and (hint := _hint(experiment, table[-2], table[-1], size)):
            table[-1]["notes"] = [*table[-1]["notes"], hint]


def _add_difference(experiment: Experiment, coarse: CaseRecord, fine: CaseRecord, folder: Folder) -> None:
    if not (coarse.get("reached_end") and fine.get("reached_end")):
        return
    if not math.isclose(coarse["time"], fine["time"], rel_tol=1e-12):
        fine["notes"] = [
            *fine["notes"],
            "The grids stop at different times, so they cannot be compared. Use 'landing: fit'.",
        ]
        return
    coarse_grid, fine_grid = (experiment.cases[each["index"]].simulation.problem.grid for each in (coarse, fine))
    coarse_values, fine_values = (np.atleast_2d(folder.read_solution(each)["u"][-1]) for each in (coarse, fine))
    with np.errstate(all="ignore"):
        gap = restrict(fine_values, fine_grid, coarse_grid) - coarse_values
        fine |= error_fields(gap, coarse_grid.dx, tuple(fine["variables"]))
    fine["reference"] = DIFFERENCES


def _add_order(last: list[CaseRecord], size: SizeKey) -> None:
    """For the last of up to three successive cases."""
    coarse, fine = last[-2:]
    usable = (each["status"] == "ok" and (each["linf"] or 0) > each["round_off"] for each in (coarse, fine))
    if not all(usable) or math.isclose(coarse[size], fine[size]):
        return
    for norm in NORMS:
        coarse_error, fine_error = coarse[norm], fine[norm]
        if coarse_error is None or fine_error is None:
            continue
        if fine["reference"] != DIFFERENCES:
            fine[ORDER_KEYS[norm]] = order_from_errors(coarse_error, fine_error, coarse[size] / fine[size])
        elif last[0][size] > coarse[size]:
            fine[ORDER_KEYS[norm]] = order_from_differences(
                coarse_error, fine_error, (last[0][size], coarse[size], fine[size])
            )


def _hint(experiment: Experiment, coarser: CaseRecord, finest: CaseRecord, size: SizeKey) -> str:
    expected, observed = finest["expected_order"], finest[ORDER_KEYS[main_norm(experiment)]]
    if size == "dt":
        return "Orders are in dt, on a fixed grid, so the error in space limits them."
    if not expected or observed is None or abs(observed - expected) < _NOTICEABLE_GAP:
        return ""
    case, is_low = experiment.cases[finest["index"]], observed < expected
    broken = (finest.get("breaking_time") or math.inf) <= finest["time"]
    if is_low and (reason := "a shock has formed" if broken else roughness(case.simulation.problem)):
        return f"The order is below the expected one because {reason}; the full order needs a smooth solution."
    if "cfl" in case.settings and not math.isclose(coarser["cfl"], finest["cfl"], rel_tol=0.01):
        return "Fitting the steps to the end gives the grids different CFL numbers, which moves the order."
    return "The order is below the expected one. A coarse grid, a limiter or an end may hold it back." * is_low
