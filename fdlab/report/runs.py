"""Stored cases, as the figures and the page see them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from fdlab import names
from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.measures.norms import Norm
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Points
from fdlab.problems.symbols import AXES
from fdlab.report.cuts import Cut
from fdlab.report.quantities import Quantity, field_quantities, line_quantities
from fdlab.report.tables import cell_counts, shown
from fdlab.report.thinning import block_extremes, evenly, spread_indices
from fdlab.store.folder import Folder
from fdlab.store.result import StoredResult
from fdlab.store.solution import StoredSolution

Which = Literal["u", "exact", "error"]
_MOST_POINTS, _MOST_TIMES = 2500, 201
# Matplotlib cannot lay out an axis that spans nearly all floats.
LARGEST_SHOWN = 1e150
LAST = slice(-1, None)
RATIO_NAMES = {"cfl": "CFL", "diffusion_number": "diffusion number"}


def describe(settings: dict[str, Any]) -> str:
    def one(key: str, value: Any) -> str:
        text = names.shorten(shown(value), 44)
        if key in RATIO_NAMES:
            return f"{RATIO_NAMES[key]} {text}"
        return text if key in ("name", "initial", "boundary") else f"{key} = {text}"

    return ", ".join(one(key, value) for key, value in settings.items())


class Track(NamedTuple):
    """One real quantity, thinned to what a picture can show."""

    t: Array
    points: Points
    # As [time, point], or [time, i, j].
    values: Array

    @property
    def x(self) -> Array:
        return self.points[0]


class Run:
    """A case's record and its solution. On a rectangle, its curves are those along the slice."""

    def __init__(self, result: StoredResult, record: CaseRecord) -> None:
        self.result, self.record = result, record
        self.scheme: str = record["scheme"]
        self.is_ok = record["status"] == "ok"
        self.quantities = line_quantities(record)
        self.field_quantities = field_quantities(record)
        self.cut = Cut(record, result.summary.get("slice")) if "cells_y" in record else None
        self._curves: dict[tuple[int, Which], Track] = {}

    @cached_property
    def stored(self) -> StoredSolution:
        return Folder(self.result.folder).open_solution(self.record)

    @cached_property
    def _frames(self) -> list[int]:
        """The stored levels that are drawn."""
        levels = self.stored.levels("u", range(len(self.stored.small["t"])))
        fitting = [frame for frame, level in enumerate(levels) if np.abs(level).max() < LARGEST_SHOWN]
        return evenly(fitting or [0], _MOST_TIMES)

    @cached_property
    def t(self) -> Array:
        return self.stored.small["t"][self._frames]

    @property
    def has_exact(self) -> bool:
        return "exact" in self.stored.keys

    def history(self, key: str) -> Array | None:
        values = self.stored.small.get(f"history_{key}")
        return None if values is None else np.where(np.abs(values) < LARGEST_SHOWN, values, np.nan)

    def _suffix(self, quantity: Quantity, which: Which) -> str:
        """That of a staggered unknown's own arrays, if they are to be drawn.

        Its error is taken there. So are its values, unless they are at other times than the curves beside them.
        """
        suffix = f"_{self.record['variables'][quantity.unknowns[0]]}"
        if len(quantity.unknowns) > 1 or f"u{suffix}" not in self.stored.keys:
            return ""
        time_staggered = not np.array_equal(self.stored.small[f"t{suffix}"], self.stored.small["t"])
        return "" if time_staggered and which != "error" else suffix

    def _levels(self, quantity: Quantity, which: Which, frames: Sequence[int]) -> Iterator[Array]:
        suffix = self._suffix(quantity, which)
        is_stacked = len(self.record["variables"]) > 1 and not suffix

        def unknowns(key: str) -> Iterator[list[np.ndarray]]:
            for level in self.stored.levels(key + suffix, frames):
                yield [level[index] for index in quantity.unknowns] if is_stacked else [level]

        if which != "error":
            return map(quantity.of, unknowns(which))
        pairs = zip(unknowns("u"), unknowns("exact"), strict=True)
        return (quantity.of(list(map(np.subtract, computed, exact))) for computed, exact in pairs)

    def _place(self, quantity: Quantity, which: Which, frames: Sequence[int]) -> tuple[Array, Points]:
        suffix, small = self._suffix(quantity, which), self.stored.small
        return small[f"t{suffix}"][frames], tuple(small[axis + suffix] for axis in AXES[: 2 if self.cut else 1])

    def field(self, quantity: Quantity, which: Which, frames: Sequence[int], most: int) -> Track:
        """At most so many points along each axis. `frames` are positions in `t`."""
        stored = [self._frames[frame] for frame in frames]
        t, points = self._place(quantity, which, stored)
        kept = [spread_indices(len(each), most) for each in points]
        values = [
            block_extremes(level, kept) if which == "error" else level[np.ix_(*kept)]
            for level in self._levels(quantity, which, stored)
        ]
        track = Track(t, tuple(each[indices] for each, indices in zip(points, kept, strict=True)), np.array(values))
        return self._closed(track) if self.cut else track

    def _closed(self, track: Track) -> Track:
        """A periodic side's nodes are repeated on the side opposite, so that the picture fills the domain."""
        points, values = list(track.points), track.values
        for axis, (start, stop) in enumerate(self.record["domain"]):
            if self.record["periodic"][axis] and points[axis][0] == start:
                points[axis] = np.append(points[axis], stop)
                values = values.take([*range(values.shape[1 + axis]), 0], 1 + axis)
        return Track(track.t, tuple(points), values)

    def cell_limits(self, track: Track) -> list[tuple[float, float]]:
        """Along each axis of a field, the ends of the cells round its points."""
        halves = self.record["dx"] / 2, self.record["dy"] / 2
        return [(each[0] - half, each[-1] + half) for each, half in zip(track.points, halves, strict=True)]

    def _along(self, cut: Cut, quantity: Quantity, which: Which) -> Track:
        t, points = self._place(quantity, which, self._frames)
        positions = cut.positions(points)
        positions = positions[spread_indices(len(positions), _MOST_POINTS)]
        values = [cut.values(points, level, positions) for level in self._levels(quantity, which, self._frames)]
        return Track(t, (positions,), np.array(values))

    def curve(self, index: int, which: Which = "u") -> Track:
        """One of its `quantities`, at each time in `t`."""
        if (index, which) not in self._curves:
            quantity = self.quantities[index]
            self._curves[index, which] = (
                self._along(self.cut, quantity, which)
                if self.cut
                else self.field(quantity, which, range(len(self.t)), _MOST_POINTS)
            )
        return self._curves[index, which]

    @property
    def coordinate(self) -> str:
        """What its curves are drawn against."""
        return self.cut.coordinate if self.cut else "x"

    @property
    def where(self) -> str:
        return self.cut.describe() if self.cut else ""

    @property
    def cells(self) -> str:
        return f"{cell_counts(self.record)} cells"

    @property
    def is_shown_to_end(self) -> bool:
        return self.record["reached_end"] and self._frames[-1] == len(self.stored.small["t"]) - 1

    @property
    def final_label(self) -> str:
        """For the last level that can be drawn, which may come before the end."""
        return self.label if self.is_shown_to_end else f"{self.label} at t = {self.t[-1]:.3g}"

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
        return int(np.abs(self.t - time).argmin())


def stored_series(result: StoredResult) -> list[list[Run]]:
    """The runs of each convergence table, coarsest first."""
    tables = ([result.cases[index] for index in indices] for indices in result.summary.get("series", []))
    return [runs for table in tables if (runs := [Run(result, record) for record in table if record["solution"]])]


def with_best_exact(runs: Sequence[Run]) -> Run | None:
    """The run whose copy of the exact solution goes furthest, on the finest grid."""
    known = [run for run in runs if run.has_exact]
    return max(known, key=lambda run: (run.is_shown_to_end, run.record["cells"], run.t[-1]), default=None)


def with_exact(runs: Sequence[Run]) -> list[tuple[Run, Which]]:
    """Each run's solution, and then the exact one if it is known."""
    computed: list[tuple[Run, Which]] = [(run, "u") for run in runs]
    exact = with_best_exact(runs)
    return [*computed, (exact, "exact")] if exact else computed


def longest_times(runs: Sequence[Run]) -> list[float]:
    return max((run.t for run in runs), key=lambda t: (t[-1], t.size)).tolist()


def value_range(runs: Sequence[Run], index: int, frames: slice = slice(None)) -> tuple[float, float]:
    """A range that holds the sound runs' curves. If all blew up, it holds their data."""
    parts = []
    for run in [run for run in runs if run.is_ok] or runs:
        parts.append(run.curve(index).values[frames if run.is_ok else slice(1)].ravel())
        if run.has_exact:
            parts.append(run.curve(index, "exact").values[frames].ravel())
    values = np.concatenate(parts)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    width = max(high - low, 1e-9 * abs(high)) or 1.0
    margin = width * (0.07 if all(run.is_ok for run in runs) else 0.2)
    return low - margin, high + margin
