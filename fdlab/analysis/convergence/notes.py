"""Look at a table's runs for what needs a note, and write the notes into their records."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fdlab.analysis.case.record import DIFFERENCES, ORDER_KEYS, CaseRecord
from fdlab.analysis.convergence.table import ConvergenceTable
from fdlab.analysis.diagnostics import wording
from fdlab.analysis.diagnostics.causes import NOTICEABLE_GAP, Refinement, earlier_order
from fdlab.analysis.diagnostics.conservation import find_leak
from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.diagnostics.oscillation import find_ringing, find_wiggles
from fdlab.analysis.diagnostics.sampling import cuts_cells_unalike, misplaced_jumps
from fdlab.expressions.tree import total
from fdlab.problems.grid import Grid
from fdlab.problems.jump_places import Jump
from fdlab.problems.layers import jumps_in

Found = TypeVar("Found")
_SAME_CFL = 0.01


def add_note(record: CaseRecord, note: str) -> None:
    if note and note not in record["notes"]:
        record["notes"] = [*record["notes"], note]


def _is_sound(record: CaseRecord) -> bool:
    """An unstable or inconsistent run has its warning, and would show every other sign too."""
    return record["status"] == "ok" and record["stable"] is not False and bool(record["consistent"])


def _note_finest(
    records: list[CaseRecord],
    table: ConvergenceTable,
    find: Callable[[FinishedRun], Found | None],
    describe: Callable[[FinishedRun, Found], str],
) -> Found | None:
    """One note for a table, on the finest case that shows the sign. It is returned if that case is the last."""
    for record in filter(_is_sound, reversed(records)):
        run = table.finished(record)
        if (found := find(run)) is not None:
            add_note(record, describe(run, found))
            return found if record is records[-1] else None
    return None


def _note_misplaced_layers(table: ConvergenceTable) -> None:
    """Where layers meet, a single case may be far out, and an order may look right by chance."""
    found: dict[tuple[object, ...], dict[Grid, tuple[CaseRecord, Jump]]] = {}
    for record in filter(_is_sound, table.records):
        simulation = table.simulation(record)
        jumps = misplaced_jumps(simulation) if jumps_in(total(simulation.problem.equation.rates)) else []
        if jump := next((each for each in jumps if each.is_of_layers), None):
            kind = jump.role, jump.axis, jump.position, jump.is_sampled and jump.role == "capacity"
            found.setdefault(kind, {})[simulation.problem.grid] = record, jump
    for alike in found.values():
        record, jump = [*alike.values()][-1]
        add_note(record, wording.misplaced_note(table.finished(record), jump, [*alike]))


def _note_slowest_variable(table: ConvergenceTable) -> None:
    """A table shows the first variable alone."""
    finest = table.records[-1]
    first_order, (first, *others) = finest[ORDER_KEYS[table.norm]], finest["variables"]
    if first_order is None or not others:
        return
    sizes = [np.abs(values).max() for values, _ in table.final_values(finest)]
    round_off = finest["round_off"] * max(sizes) / (sizes[0] or max(sizes))
    measured = (name for name in others if finest["errors"][name]["linf"] > round_off)
    orders = [(order, name) for name in measured if (order := table.order_of(name)) is not None]
    order, slowest = min(orders, default=(math.inf, ""))
    if order < first_order - 2 * NOTICEABLE_GAP:
        add_note(finest, wording.slower_variable_note(slowest, order, first, first_order, table.norm))


def explain_table(table: ConvergenceTable) -> None:
    records, size, norm = table.records, table.refined, table.norm
    finest = records[-1]
    simulation = table.simulation(finest)
    equation = simulation.problem.equation
    leak = ringing = None
    # Only a formula can fail to be conservative, and a constant linear one that is consistent cannot.
    is_linear = equation.has_constant_coefficients and simulation.scheme.step(equation).is_linear
    if simulation.scheme.is_by_formula and not is_linear:
        leak = _note_finest(records[-1:], table, find_leak, wording.leak_note)
    if equation.has_higher_order_terms and equation.time_order == 1:
        _note_finest(records, table, find_wiggles, wording.wiggles_note)
        ringing = _note_finest(records, table, find_ringing, wording.ringing_note)
    _note_misplaced_layers(table)
    if len(records) < 2:
        return
    _note_slowest_variable(table)
    has_exact = finest["reference"] not in (None, DIFFERENCES)
    if size == "dt":
        add_note(finest, wording.orders_in_time(has_exact))
    expected, observed = finest["expected_order"], finest[ORDER_KEYS[norm]]
    if not expected or observed is None or not NOTICEABLE_GAP <= abs(observed - expected) < math.inf:
        return
    if cuts_cells_unalike([table.simulation(record) for record in records[-3:]]):
        add_note(finest, wording.SCATTERED_ORDERS)
        return
    coarser = records[-2]
    refinement = Refinement(
        table.finished(coarser),
        table.finished(finest),
        coarser[size] / finest[size],
        norm,
        expected,
        [order for record in records if (order := record[ORDER_KEYS[norm]]) is not None],
        finest["l1"] or 0.0,
        finest["linf"] or 0.0,
        leak,
        ringing,
        has_broken=(finest.get("breaking_time") or math.inf) <= finest["time"],
    )
    # Against the exact solution, the error in space moves an order in dt either way, and the table says so.
    if size == "dx" or not has_exact:
        add_note(finest, _order_note(refinement, coarser, finest, table))


def _order_note(refinement: Refinement, coarser: CaseRecord, finest: CaseRecord, table: ConvergenceTable) -> str:
    seen = []
    if finest["stable"] is False or coarser["stable"] is False:
        seen.append(wording.UNSTABLE_SEEN)
    if table.is_by_cfl and not math.isclose(coarser["cfl"], finest["cfl"], rel_tol=_SAME_CFL):
        seen.append(wording.unequal_cfl(coarser["cfl"], finest["cfl"]))
    if refinement.observed < refinement.expected:
        return wording.low_order_note(refinement, seen)
    coarse, fine = (table.error_history(record, refinement.norm) for record in (coarser, finest))
    earlier = earlier_order(refinement, coarse, fine) if coarse and fine else None
    return wording.high_order_note(refinement, earlier, seen)
