"""Run one case and measure it. A loop, a process and a Dask worker all call `run_case`."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fdlab import names
from fdlab.analysis.measures import norms
from fdlab.analysis.preflight.forecast import outran_its_limit
from fdlab.experiment.loader import Case
from fdlab.expressions.evaluate import Array
from fdlab.problems.exact.derive import exact_solution
from fdlab.problems.exact.solution import Exact, NoExactSolution
from fdlab.problems.laws.base import on_arrays
from fdlab.solver.loop import Level, Outcome, longest_step, solve
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import Schedule
from fdlab.store.folder import strict
from fdlab.store.records import CaseRecord


class CaseResult(NamedTuple):
    record: CaseRecord
    arrays: dict[str, Array]


def planned_record(case: Case) -> CaseRecord:
    """What is known before the run, with every field that a run fills in."""
    simulation, forecast = case.simulation, case.forecast
    grid, timing, dt = simulation.problem.grid, simulation.timing, longest_step(simulation)
    schedule = None if timing.cfl else Schedule(timing)
    return {
        "index": case.index,
        "label": case.label,
        "scheme": case.scheme,
        "settings": case.varied,
        "series": case.series,
        "cells": grid.cells,
        "dx": grid.dx,
        "dt": dt,
        "cfl": forecast.cfl,
        "steps": schedule.steps if schedule else math.ceil(timing.end / dt),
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
        "variables": list(simulation.problem.equation.variables),
        "notes": [],
        "seconds": None,
        "path": None,
        "solution": None,
    }


class _Observer:
    def __init__(self, simulation: Simulation) -> None:
        self.problem, self.grid = simulation.problem, simulation.problem.grid
        self.x = self.grid.points()
        self.derived: Exact | None = None
        self.exact: Exact | None = None
        self.why_no_exact = ""
        timing = simulation.timing
        # An overshoot needs the exact solution a little past the end.
        end = timing.end + longest_step(simulation) * (timing.landing == "overshoot")
        try:
            self.derived = self.exact = exact_solution(self.problem, end)
        except NoExactSolution as reason:
            self.why_no_exact = str(reason)
        self.stored: dict[str, list[Any]] = defaultdict(list)
        self.history: dict[str, list[float]] = defaultdict(list)
        if self.exact and self.exact.valid_until < timing.end * (1 - 1e-9):
            self._give_up(f"{self.exact.event} at t = {self.exact.valid_until:.6g}")

    def _give_up(self, reason: str) -> None:
        self.exact, self.why_no_exact = None, reason
        self.stored.pop("exact", None)
        for norm in norms.NORMS:
            self.history.pop(norm, None)

    def __call__(self, level: Level) -> None:
        equation, reference = self.problem.equation, None
        values = on_arrays(equation.primitive, level.values) if equation.is_system else level.values
        try:
            reference = self.exact(self.x, level.time) if self.exact else None
        except NoExactSolution as reason:
            self._give_up(str(reason))
        if level.is_output:
            self.stored["t"].append(level.time)
            self.stored["u"].append(values.copy())
            if reference is not None:
                self.stored["exact"].append(reference)
        if level.is_sample:
            sample = {
                "t": level.time,
                "total_variation": norms.total_variation(values[0], self.grid),
                "mass": norms.integral(level.values[0], self.grid),
                "energy": norms.energy(self.problem, level.values, level.neighbour, level.dt),
            }
            if reference is not None:
                sample |= norms.error_norms(values[0] - reference[0], self.grid.dx)
            for key, value in sample.items():
                self.history[key].append(value)

    def arrays(self) -> dict[str, Array]:
        arrays = {"x": self.x} | {key: np.array(self.stored.pop(key)) for key in list(self.stored)}
        if not self.problem.equation.is_system:
            arrays |= {key: arrays[key][:, 0] for key in ("u", "exact") if key in arrays}
        return arrays | {f"history_{key}": np.array(values) for key, values in self.history.items()}


def _measures(case: Case, arrays: dict[str, Array], outcome: Outcome, exact: Exact | None) -> CaseRecord:
    grid, variables = case.simulation.problem.grid, case.simulation.problem.equation.variables
    final = np.atleast_2d(arrays["u"][-1])
    variation, mass, energy = (arrays[f"history_{key}"] for key in ("total_variation", "mass", "energy"))
    ends = np.stack([arrays["u"][0], np.nan_to_num(arrays.get("exact", arrays["u"])[-1])])
    sizes = np.abs(ends).reshape(2, len(variables), -1).max(axis=(0, 2))
    accuracy, is_exact_scheme = exact.accuracy if exact else 0.0, case.forecast.order == math.inf
    round_off = norms.relative_round_off(outcome.steps, accuracy, is_exact_scheme)
    record: CaseRecord = {
        "min": final[0].min(),
        "max": final[0].max(),
        "total_variation": variation[-1],
        "tv_growth": np.diff(variation, prepend=variation[0]).max(),
        "mass_change": mass[-1] - mass[0],
        "energy_ratio": energy[-1] / energy[0],
        "round_off": round_off * sizes[0],
    }
    if exact and outcome.reached_end:
        error = final - np.atleast_2d(arrays["exact"][-1])
        # The other variables get the round-off of the largest, since one of them may be 0 throughout.
        is_round_off = np.abs(error[0]).max() <= record["round_off"] and np.abs(error).max() <= round_off * sizes.max()
        record |= error_fields(error, grid.dx, variables)
        record |= {"reference": exact.method, "exact": is_round_off}
    return record


def error_fields(error: Array, dx: float, variables: tuple[str, ...]) -> CaseRecord:
    """From the error as [variable, point]. The first variable's norms are the case's own."""
    each = {name: norms.error_norms(row, dx) for name, row in zip(variables, error, strict=True)}
    record: CaseRecord = {}
    for norm in norms.NORMS:
        record[norm] = each[variables[0]][norm]
    if len(variables) > 1:
        record["errors"] = each
    return record


def run_case(case: Case, progress: Callable[[float], None] | None = None) -> CaseResult:
    with np.errstate(all="ignore"):
        observer = _Observer(case.simulation)
        outcome = solve(case.simulation, observer.derived, observer, progress)
        arrays, record = observer.arrays(), planned_record(case)
        record |= _measures(case, arrays, outcome, observer.exact)
    record |= {
        "dt": outcome.dt,
        "cfl": outcome.cfl,
        "steps": outcome.steps,
        "time": outcome.time,
        "status": outcome.status,
        "message": outcome.message,
        "seconds": outcome.seconds,
        "path": outcome.path,
        "reached_end": outcome.reached_end,
    }
    record["solution"] = f"solutions/{case.index:03d}_{names.slug(case.scheme)}_{record['cells']}.npz"
    if observer.derived and observer.derived.breaking_time:
        record["breaking_time"] = observer.derived.breaking_time
        if observer.exact:
            record["notes"].append(f"The wave breaks at t = {record['breaking_time']:.6g}.")
    if observer.why_no_exact:
        record["notes"].append(f"No exact solution: {observer.why_no_exact}.")
    if record["stable"] and (warning := outran_its_limit(case.simulation, outcome.dt, outcome.cfl)):
        record |= {"stable": False, "warning": warning}
    return CaseResult(strict(record), arrays)
