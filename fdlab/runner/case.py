"""Run one case and measure it. A loop, a process and a Dask worker all call `run_case`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdlab import names
from fdlab.analysis.case.a_posteriori import APosteriori, review
from fdlab.analysis.diagnostics.blow_up import judge_ending
from fdlab.analysis.diagnostics.remedies import remedy
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures import norms
from fdlab.analysis.measures.observer import Observer
from fdlab.exact.solution import SHARP
from fdlab.experiment.loader import Case
from fdlab.expressions.evaluate import Array
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.solver.loop import longest_step, solve
from fdlab.solver.outcome import Outcome
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import Schedule
from fdlab.store.folder import strict
from fdlab.store.records import CaseRecord

# How often `dt: auto` may start again with a shorter step.
_MOST_RESTARTS = 8
# An error this many times that of the exact solution is measured to two digits.
_CLEAR_OF_DOUBT = 100


class CaseResult(NamedTuple):
    record: CaseRecord
    arrays: dict[str, Array]


def planned_record(case: Case) -> CaseRecord:
    """What is known before the run, with every field that a run fills in."""
    simulation, forecast = case.simulation, case.forecast
    problem, timing, dt = simulation.problem, simulation.timing, longest_step(simulation)
    schedule = None if timing.cfl else Schedule(timing)
    record: CaseRecord = {
        "index": case.index,
        "label": case.label,
        "scheme": case.scheme,
        "settings": case.varied,
        "series": case.series,
        "cells": problem.axis.cells,
        "dx": problem.axis.dx,
        "dt": dt,
        "cfl": forecast.cfl,
        "steps": schedule.steps if schedule else timing.most_steps or math.ceil(timing.end / dt),
        "time": schedule.end if schedule else timing.end,
        "status": None,
        "message": "",
        "l1": None,
        "l2": None,
        "linf": None,
        "order_l1": None,
        "order_l2": None,
        "order_linf": None,
        "expected_order": forecast.order,
        "exact": False,
        "reference": None,
        "stable": forecast.stable,
        "consistent": forecast.consistent,
        "variables": list(problem.equation.names),
        "notes": list(case.notes),
        "seconds": None,
        "path": None,
        "solution": None,
    }
    if problem.grid.dimensions == 2:
        record |= {"cells_y": problem.grid.axes[1].cells, "dy": problem.grid.axes[1].dx}
        record["domain"] = [list(axis.ends) for axis in problem.grid.axes]
        record["periodic"] = [axis.periodic for axis in problem.grid.axes]
    if problem.equation.is_complex:
        record["complex"] = True
    if rate := diffusion_rate(problem, timing.end):
        record["diffusion_number"] = rate * dt
    return record


def _measures(case: Case, observer: Observer, arrays: dict[str, Array], outcome: Outcome) -> CaseRecord:
    problem, exact, first = case.simulation.problem, observer.exact, observer.unknowns[0]
    count = len(observer.unknowns)
    final = arrays[f"u_{first.name}"][-1] if first.is_staggered else arrays["u"][-1].reshape(count, -1)[0]
    final = np.abs(final) if problem.equation.is_complex else final
    variation, mass, energy = (arrays[f"history_{key}"] for key in ("total_variation", "mass", "energy"))
    ends = (arrays["u"][0], arrays.get("exact", arrays["u"])[-1])
    initial_sizes, final_sizes = (np.fmax.reduce(np.abs(level).reshape(count, -1), axis=1) for level in ends)
    sizes = np.fmax(initial_sizes, final_sizes)
    accuracy, is_exact_scheme = exact.accuracy if exact else 0.0, case.forecast.order == math.inf
    round_off = norms.relative_round_off(outcome.steps, accuracy, is_exact_scheme)
    record: CaseRecord = {
        "min": final.min(),
        "max": final.max(),
        "total_variation": variation[-1],
        "tv_growth": np.diff(variation, prepend=variation[0]).max(),
        "mass_change": mass[-1] - mass[0],
        "energy_ratio": energy[-1] / energy[0],
        "round_off": round_off * sizes[0],
    }
    if "history_probes" in arrays:
        record["probes"] = arrays["history_probes"][-1].tolist()
        record["probe_points"] = arrays["probe_points"].tolist()
    if exact and outcome.reached_end:
        largest = [np.abs(error).max() for error in observer.errors]
        # Any scheme's error sinks below the data's round-off once the solution has decayed that far.
        # To lie within the error of a series that is summed only roughly is not to be exact.
        sharp = norms.relative_round_off(outcome.steps, min(accuracy, SHARP), is_exact_scheme)
        allowed = sharp * (sizes if is_exact_scheme else final_sizes)
        # The other variables get the round-off of the largest, since one of them may be 0 throughout.
        is_round_off = largest[0] <= allowed[0] and np.max(largest) <= allowed.max()
        record |= error_fields(observer.errors, problem.grid.cell_size, problem.equation.names)
        record |= {"reference": exact.method, "exact": is_round_off}
        if accuracy > SHARP and not is_round_off and largest[0] < _CLEAR_OF_DOUBT * accuracy * sizes[0]:
            doubt = f"The exact solution is known only to about {accuracy * sizes[0]:.1g}, which blurs these errors."
            record["notes"] = [*case.notes, doubt]
    return record


def error_fields(errors: Sequence[Array], cell_size: float, variables: Sequence[str]) -> CaseRecord:
    """From each unknown's error. The first one's norms are the case's own."""
    each = {name: norms.error_norms(error, cell_size) for name, error in zip(variables, errors, strict=True)}
    record: CaseRecord = {}
    for norm in norms.NORMS:
        record[norm] = each[variables[0]][norm]
    if len(variables) > 1:
        record["errors"] = each
    return record


def with_step(simulation: Simulation, dt: float) -> Simulation:
    timing, share = simulation.timing, dt / longest_step(simulation)
    # A run that is counted in steps keeps their number.
    scale = share if timing.is_counted else 1.0
    shorter = replace(
        timing,
        dt=min(timing.dt, dt) if math.isfinite(timing.dt) or not timing.cfl else timing.dt,
        cfl=timing.cfl and timing.cfl * share,
        end=scale * timing.end,
        outputs=tuple(scale * time for time in timing.outputs),
    )
    return replace(simulation, timing=shorter)


def solve_case(case: Case, progress: Callable[[float], None] | None) -> tuple[Case, Observer, Outcome, APosteriori]:
    """A step that fdlab chose is shortened until the run stays stable."""
    for restart in range(_MOST_RESTARTS + 1):
        observer = Observer(case.simulation)
        outcome = solve(case.simulation, observer.derived, observer, progress)
        looked = review(case.simulation, outcome)
        if not (case.simulation.timing.is_automatic and looked.shorter_step) or restart == _MOST_RESTARTS:
            break
        note = "The states that the run reached needed a shorter step than its data, so it was started again with one."
        simulation = with_step(case.simulation, looked.shorter_step)
        case = replace(case, simulation=simulation, notes=tuple(dict.fromkeys([*case.notes, note])))
    return case, observer, outcome, looked


def run_case(case: Case, progress: Callable[[float], None] | None = None) -> CaseResult:
    with np.errstate(all="ignore"):
        case, observer, outcome, looked = solve_case(case, progress)
        simulation, arrays, record = case.simulation, observer.arrays(), planned_record(case)
        record |= _measures(case, observer, arrays, outcome)
        if record["stable"] is not False and looked.stable is not True:
            record["stable"] = looked.stable
            if looked.warning:
                record["warning"] = looked.warning.message
        ending = judge_ending(simulation, outcome, observer.derived, bool(record["stable"] and record["consistent"]))
        is_failed = ending.status == "failed"
        advice = (
            unless_it_fails(lambda: remedy(simulation, outcome, observer.derived), lambda _: "") if is_failed else ""
        )
    if "diffusion_number" in record:
        record["diffusion_number"] *= outcome.dt / record["dt"]
    record |= {
        "dt": outcome.dt,
        "cfl": outcome.cfl,
        "steps": outcome.steps,
        "time": outcome.time,
        "status": ending.status,
        "message": f"{outcome.message} {advice}".strip(),
        "seconds": outcome.seconds,
        "path": outcome.path,
        "reached_end": outcome.reached_end,
    }
    cells = "x".join(str(axis.cells) for axis in simulation.problem.grid.axes)
    record["solution"] = f"solutions/{case.index:03d}_{names.slug(case.scheme)}_{cells}.npz"
    if ending.note:
        record["notes"].append(ending.note)
    if observer.derived and observer.derived.breaking_time:
        record["breaking_time"] = observer.derived.breaking_time
        if observer.exact:
            record["notes"].append(f"The wave breaks at t = {record['breaking_time']:.6g}.")
    if observer.why_no_exact:
        record["notes"].append(f"No exact solution: {observer.why_no_exact}.")
    return CaseResult(strict(record), arrays)
