"""Stored cases, as the figures and the page see them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fdlab import names
from fdlab.analysis.measures.norms import Norm
from fdlab.expressions.evaluate import Array
from fdlab.report.tables import shown
from fdlab.store.records import CaseRecord
from fdlab.store.result import Result

Item = TypeVar("Item")
_MOST_POINTS, _MOST_TIMES = 2500, 201
# Matplotlib cannot lay out an axis that spans nearly all floats.
LARGEST_SHOWN = 1e150


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, spread out, with the first and the last."""
    return [
        items[index] for index in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))
    ]


def spread_indices(count: int, most: int) -> list[int]:
    """Successive gaps are odd and even alike, so that a sawtooth is not thinned into a smooth curve."""
    indices = np.array(evenly(range(count), most))
    if count > 3 * most:
        indices[1:-1] += (np.arange(1, len(indices) - 1) - indices[1:-1]) % 2
    return indices.tolist()


def describe(settings: dict[str, Any]) -> str:
    def one(key: str, value: Any) -> str:
        text = names.shorten(shown(value), 44)
        return text if key in ("name", "initial", "boundary") else f"CFL {text}" if key == "cfl" else f"{key} = {text}"

    return ", ".join(one(key, value) for key, value in settings.items())


class Run:
    """A case's record, with its arrays thinned to what a picture can show, as [time, variable, point]."""

    def __init__(self, result: Result, record: CaseRecord) -> None:
        self.result, self.record = result, record
        self.scheme: str = record["scheme"]
        self.variables: list[str] = record["variables"]
        self.is_ok = record["status"] == "ok"

    @cached_property
    def arrays(self) -> dict[str, Array]:
        arrays = self.result.solution(self.record["index"])
        shown = np.flatnonzero(np.abs(arrays["u"].reshape(len(arrays["t"]), -1)).max(axis=1) < LARGEST_SHOWN)
        times, points = evenly(shown.tolist(), _MOST_TIMES), spread_indices(len(arrays["x"]), _MOST_POINTS)
        for key in {"u", "exact"} & arrays.keys():
            arrays[key] = arrays[key].reshape(len(arrays["t"]), len(self.variables), -1)[:, :, points][times]
        return arrays | {"t": arrays["t"][times], "x": arrays["x"][points]}

    @property
    def is_shown_to_end(self) -> bool:
        return self.record["reached_end"] and (self.is_ok or self.arrays["t"][-1] == self.record["time"])

    @property
    def final_label(self) -> str:
        """For the last level that can be drawn, which may come before the end."""
        return self.label if self.is_shown_to_end else f"{self.label} at t = {self.arrays['t'][-1]:.3g}"

    @property
    def settings(self) -> dict[str, Any]:
        """What tells this run's table from the others."""
        table = self.result.summary["series"][self.record["series"]]
        others = [self.result.cases[index]["settings"] for index in table]
        return {
            key: value
            for key, value in self.record["settings"].items()
            if all(each.get(key) == value for each in others)
        }

    @property
    def label(self) -> str:
        fate = "" if self.is_ok else f" ({shown(self.record['status']).replace('_', ' ')})"
        return names.shorten(self.scheme, 40) + fate

    def error(self, norm: Norm) -> float:
        """NaN where it is not known, which a curve leaves out."""
        error = self.record[norm]
        return np.nan if error is None else error

    def frame_at(self, time: float) -> int:
        return int(np.abs(self.arrays["t"] - time).argmin())


def stored_series(result: Result) -> list[list[Run]]:
    """The runs of each convergence table, coarsest first."""
    tables = ([result.cases[index] for index in indices] for indices in result.summary.get("series", []))
    return [runs for table in tables if (runs := [Run(result, record) for record in table if record["solution"]])]


def value_range(runs: Sequence[Run], variable: int, frames: slice = slice(None)) -> tuple[float, float]:
    """A range that holds the sound runs. If all blew up, it holds their data."""
    parts = []
    for run in [run for run in runs if run.is_ok] or runs:
        parts.append(run.arrays["u"][frames if run.is_ok else slice(1), variable].ravel())
        if "exact" in run.arrays:
            parts.append(run.arrays["exact"][frames, variable].ravel())
    values = np.concatenate(parts)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    width = max(high - low, 1e-9 * abs(high)) or 1.0
    margin = width * (0.07 if all(run.is_ok for run in runs) else 0.2)
    return low - margin, high + margin
