"""The fields of a case's record: from its data, from its run, and from the search for its limit."""

import math
from collections.abc import Collection

import numpy as np

from fdlab.analysis.case import words
from fdlab.analysis.case.analysis import CaseAnalysis, Progress
from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures.final import final_measures
from fdlab.analysis.normal_modes.findings import end_record, mode_arrays
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import Schedule, longest_step

# The arrays of a file, and each file's by its name in the result folder.
Arrays = dict[str, np.ndarray]
Files = dict[str, Arrays]


def planned_fields(analysis: CaseAnalysis) -> CaseRecord:
    """What is known before the run, with every field that a run fills in."""
    simulation = analysis.simulation
    problem, timing, dt = simulation.problem, simulation.timing, longest_step(simulation)
    schedule = None if timing.cfl else Schedule(timing)
    record: CaseRecord = {
        "cells": problem.axis.cells,
        "dx": problem.axis.dx,
        "dt": dt,
        "cfl": analysis.cfl,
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
        "expected_order": analysis.accuracy.order,
        "exact": False,
        "reference": None,
        "stable": analysis.a_priori.stable,
        "consistent": analysis.accuracy.consistent,
        "variables": list(problem.equation.names),
        "notes": [],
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
    if analysis.diffusion_rate:
        record["diffusion_number"] = analysis.diffusion_rate * dt
    return record


def run_fields(analysis: CaseAnalysis, progress: Progress | None) -> tuple[CaseRecord, Arrays]:
    """Run the case. Its `notes` are only those that the run adds."""
    run, observer = analysis.run(progress)
    outcome, exact, arrays = run.outcome, observer.derived, observer.arrays()
    with np.errstate(all="ignore"):
        record = final_measures(observer, arrays, outcome, analysis.accuracy.order == math.inf)
        ending = analysis.final_status(run, exact)
        advice = analysis.remedy(run, exact) if ending.status == "failed" else ""
    if run.verdict.a_posteriori_cause:
        record["warning"] = words.warning(run.verdict.a_posteriori_cause)
    if analysis.diffusion_rate:
        record["diffusion_number"] = diffusion_rate(run.simulation.problem, run.simulation.timing.end) * outcome.dt
    record |= {
        "stable": run.verdict.stable,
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
    notes = [words.RESTARTED if run.is_restarted else "", *record.get("notes", ()), ending.note]
    if exact and exact.breaking_time:
        record["breaking_time"] = exact.breaking_time
        if observer.exact:
            notes.append(f"The wave breaks at t = {exact.breaking_time:.6g}.")
    if observer.why_no_exact:
        notes.append(f"No exact solution: {observer.why_no_exact}.")
    return record | {"notes": [note for note in notes if note]}, arrays


def swept_limit_fields(analysis: CaseAnalysis, swept: Collection[str]) -> CaseRecord:
    """Where the CFL or diffusion number is among the swept settings: its limit, for a figure to mark."""
    if not analysis.simulation.scheme.has_fixed_step:
        return {}
    if "cfl" in swept:
        return {"largest_stable_cfl": analysis.von_neumann_limit() * analysis.max_speed_over_dx or None}
    if "diffusion_number" in swept:
        return {"largest_stable_diffusion_number": analysis.von_neumann_limit() * analysis.diffusion_rate or None}
    return {}


def stability_fields(analysis: CaseAnalysis, stem: str, tied: Simulation | None = None) -> tuple[CaseRecord, Files]:
    """The verdict, the limit, the spectrum and the words. `stem` begins the name of each file.

    `tied` is the case with any parameter that is a mesh ratio following the step. The limit is then sought for that.
    """
    if not analysis.simulation.scheme.has_fixed_step:
        return {"stable": None, "verdict_text": words.NO_FIXED_STEP}, {}

    def without_limit(why: str) -> tuple[CaseRecord, Files]:
        return {"stable": analysis.verdict.stable, "verdict_text": words.without_limit(analysis.verdict, why)}, {}

    return unless_it_fails(lambda: _stability_fields(analysis, stem, tied), without_limit)


def _stability_fields(analysis: CaseAnalysis, stem: str, tied: Simulation | None) -> tuple[CaseRecord, Files]:
    limit, timing = (CaseAnalysis(tied) if tied else analysis).stable_steps, analysis.simulation.timing
    largest = limit.steps.high if limit.steps and limit.steps.high < math.inf else None
    if largest and tied and not timing.cfl:
        # The parameter gave the step that was asked for, before that was shortened to land on the end.
        largest *= timing.dt / longest_step(tied)
    record: CaseRecord = {"spectral_radius": None}
    files: Files = {}
    if found := analysis.spectrum:
        record |= {"spectral_radius": found.spectrum.radius, "spectrum": f"{stem}_spectrum.npz"}
        files[record["spectrum"]] = {"eigenvalues": found.spectrum.eigenvalues}
    if ends := analysis.boundaries.ends:
        record["ends"] = [end_record(finding) for finding in ends]
    if modes := mode_arrays(ends):
        record["boundary_mode"] = f"{stem}_mode.npz"
        files[record["boundary_mode"]] = modes
    record |= {
        "dt": analysis.dt,
        "cfl": limit.max_speed_over_dx * analysis.dt,
        "stable": analysis.verdict.stable,
        "von_neumann": analysis.verdict.von_neumann,
        "dt_limit": largest,
        "verdict_text": words.verdict_text(analysis, limit),
    }
    return record, files
