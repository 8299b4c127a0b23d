"""The solution along a line and over time, computed and exact."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fdlab.report.colours import Scale
from fdlab.report.figures.canvas import FigureSource, finish, joined, label, literal, row_of_axes
from fdlab.report.figures.painting import colour_map, draw_contours, draw_exact_contours, draw_surface
from fdlab.report.runs import Run, Track, value_range
from fdlab.report.thinning import evenly, spread_indices

_MOST_FIGURES = 9
_MAP_POINTS = 600
_SURFACE_TIMES, _SURFACE_POINTS = 61, 151


class Sheet(NamedTuple):
    title: str
    run: Run
    track: Track

    @property
    def name(self) -> str:
        return literal(self.run.quantities[0].name)

    def thinned(self, most: int) -> Track:
        points = spread_indices(self.track.x.size, most)
        return Track(self.track.t, (self.track.x[points],), self.track.values[:, points])


class Sheets(NamedTuple):
    """Those of one setting, and the range that they share."""

    title: str
    computed: list[Sheet]
    exact: list[Sheet]
    low: float
    high: float

    @property
    def scale(self) -> Scale:
        """The range has a margin, which must not pass for a change of sign."""
        sound = [sheet.track.values[: None if sheet.run.is_ok else 1] for sheet in self.computed]
        diverges = Scale.holding(min(map(np.min, sound)), max(map(np.max, sound))).diverges
        return Scale(self.low, self.high, diverges)


def _sheets(source: FigureSource) -> Iterator[Sheets]:
    for title, runs in source.panels(source.finest, most=_MOST_FIGURES).items():
        runs = [run for run in runs if run.t.size > 1]
        if not runs:
            continue
        computed = [Sheet(run.label, run, run.curve(0)) for run in source.at_most(runs, 11)]
        longest = max((run for run in runs if run.has_exact), key=lambda run: run.record["time"], default=None)
        exact = [Sheet("exact", longest, longest.curve(0, "exact"))] if longest else []
        yield Sheets(joined(title, runs[0].where), computed, exact, *value_range(runs, 0))


def heatmap(source: FigureSource) -> Iterator[Figure]:
    for group in _sheets(source):
        sheets, scale = [*group.computed, *group.exact], group.scale
        figure, all_axes = row_of_axes(len(sheets))
        for axes, sheet in zip(all_axes, sheets, strict=True):
            track = sheet.thinned(_MAP_POINTS)
            mesh = axes.pcolormesh(
                track.x,
                track.t,
                track.values,
                shading="nearest",
                cmap=colour_map(scale),
                **scale.ends,
                rasterized=True,
            )
            axes.grid(False)
            label(axes, sheet.title, sheet.run.coordinate, "t")
        extend = "neither" if all(sheet.run.is_ok for sheet in sheets) else "both"
        figure.colorbar(mesh, ax=all_axes, label=sheets[0].name, extend=extend, aspect=30)
        yield finish(figure, group.title)


def contours(source: FigureSource) -> Iterator[Figure]:
    for group in _sheets(source):
        figure, all_axes = row_of_axes(len(group.computed))
        for axes, sheet in zip(all_axes, group.computed, strict=True):
            for track in (exact.thinned(_MAP_POINTS) for exact in group.exact):
                draw_exact_contours(axes, (track.x, track.t), track.values.T, group.scale)
            track = sheet.thinned(_MAP_POINTS)
            lines = draw_contours(axes, (track.x, track.t), track.values.T, group.scale)
            axes.grid(False)
            label(axes, sheet.title, sheet.run.coordinate, "t")
        figure.colorbar(lines, ax=all_axes, label=sheet.name, aspect=30)
        yield finish(figure, group.title)


def surface(source: FigureSource) -> Iterator[Figure]:
    for group in _sheets(source):
        sheets, low, high = [*group.computed, *group.exact], group.low, group.high
        figure, all_axes = row_of_axes(len(sheets), 3.6, subplot_kw={"projection": "3d"})
        for axes, sheet in zip(all_axes, sheets, strict=True):
            track = sheet.thinned(_SURFACE_POINTS)
            # A run that blew up is drawn for as long as it fits the common scale.
            fits = np.logical_and.accumulate((np.abs(sheet.track.values - (low + high) / 2) <= high - low).all(axis=1))
            times = evenly(range(max(int(fits.sum()), 2)), _SURFACE_TIMES)
            x, t = np.meshgrid(track.x, track.t[times])
            values = np.clip(track.values[times], 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
            draw_surface(axes, (x, t), values, group.scale, (1, 1))
            axes.set(ylim=(0, max(each.run.record["time"] for each in sheets)), zlim=(low, high), zlabel=sheet.name)
            label(axes, joined(sheet.title, "" if fits.all() else f"shown to t = {t.max():.2g}"), "x", "t")
        yield finish(figure, group.title)
