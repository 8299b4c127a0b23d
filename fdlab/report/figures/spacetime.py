"""The solution over space and time, computed and exact."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from fdlab.expressions.evaluate import Array
from fdlab.report.figures.canvas import Source, finish, label, literal, row_of_axes
from fdlab.report.runs import Run, evenly, spread_indices, value_range

_MOST_FIGURES = 9
_SURFACE_TIMES, _SURFACE_POINTS = 61, 151


class Sheet(NamedTuple):
    title: str
    run: Run
    values: Array


def _sheets(source: Source) -> Iterator[tuple[str, list[Sheet], tuple[float, float]]]:
    """For each setting: a sheet a scheme, the exact one, and the range that they share."""
    for title, runs in source.panels(source.finest, most=_MOST_FIGURES).items():
        sheets = [
            Sheet(run.label, run, run.arrays["u"][:, 0]) for run in source.at_most(runs, 11) if run.arrays["t"].size > 1
        ]
        known = [run for run in runs if "exact" in run.arrays and run.arrays["t"].size > 1]
        if known:
            longest = max(known, key=lambda run: run.record["time"])
            sheets.append(Sheet("exact", longest, longest.arrays["exact"][:, 0]))
        if sheets:
            yield title, sheets, value_range(runs, 0)


def heatmap(source: Source) -> Iterator[Figure]:
    for title, sheets, (low, high) in _sheets(source):
        figure, all_axes = row_of_axes(len(sheets))
        colours = colormaps["viridis"].with_extremes(over="#bbbbbb", under="#555555")
        for axes, sheet in zip(all_axes, sheets, strict=True):
            points = spread_indices(sheet.values.shape[1], 600)
            x, t = sheet.run.arrays["x"][points], sheet.run.arrays["t"]
            mesh = axes.pcolormesh(
                x,
                t,
                sheet.values[:, points],
                shading="nearest",
                cmap=colours,
                vmin=low,
                vmax=high,
                rasterized=True,
            )
            axes.grid(False)
            label(axes, sheet.title, "x", "t")
        extend = "neither" if all(sheet.run.is_ok for sheet in sheets) else "both"
        figure.colorbar(mesh, ax=all_axes, label=literal(sheets[0].run.variables[0]), extend=extend, aspect=30)
        yield finish(figure, title)


def surface(source: Source) -> Iterator[Figure]:
    for title, sheets, (low, high) in _sheets(source):
        figure, all_axes = row_of_axes(len(sheets), 3.6, subplot_kw={"projection": "3d"})
        for axes, sheet in zip(all_axes, sheets, strict=True):
            # A run that blew up is drawn for as long as it fits the common scale.
            fits = np.logical_and.accumulate((np.abs(sheet.values - (low + high) / 2) <= high - low).all(axis=1))
            times = evenly(range(max(int(fits.sum()), 2)), _SURFACE_TIMES)
            points = spread_indices(sheet.values.shape[1], _SURFACE_POINTS)
            x, t = np.meshgrid(sheet.run.arrays["x"][points], sheet.run.arrays["t"][times])
            values = np.clip(sheet.values[times][:, points], 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
            axes.plot_surface(
                x,
                t,
                values,
                cmap="viridis",
                vmin=low,
                vmax=high,
                rstride=1,
                cstride=1,
                linewidth=0,
                antialiased=False,
                rasterized=True,
            )
            _dress(axes, sheet, max(each.run.record["time"] for each in sheets), (low, high))
            label(axes, sheet.title + f", shown to t = {t.max():.2g}" * (not fits.all()), "x", "t")
        yield finish(figure, title)


def _dress(axes: Any, sheet: Sheet, end: float, heights: tuple[float, float]) -> None:
    axes.set(ylim=(0, end), zlim=heights, zlabel=literal(sheet.run.variables[0]))
    axes.view_init(elev=38, azim=-68)
    axes.set_box_aspect((4, 4, 2.2), zoom=0.86)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=9, pad=0)
    axes.zaxis.labelpad = -2
