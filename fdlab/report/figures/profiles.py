"""Solutions and errors along a line: at the end, at several times, in a grid, and moving."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlab.report.colours import EXACT
from fdlab.report.figures.canvas import (
    GUIDE,
    FigureSource,
    Movie,
    finish,
    grid_of_axes,
    joined,
    label,
    literal,
    row_of_axes,
    shades,
)
from fdlab.report.figures.choices import MOST_FRAMES, extent, snapshot_times, swept_tables
from fdlab.report.runs import LAST, Run, Which, describe, longest_times, value_range, with_best_exact
from fdlab.report.thinning import evenly

_MARKED_POINTS = 45
_MOST_SNAPSHOTS = 7
# Wide, pale and beneath, so that a curve which has converged lies on it in plain sight.
_EXACT_STYLE: dict[str, Any] = {"color": EXACT, "linewidth": 4.5, "label": "exact", "zorder": 1.5}
# An error below this share of the axis is no wider than the line.
_HIDDEN_ERROR = 0.02
# Beside an error so many times greater, another looks like zero.
_DWARFING = 20
# A panel's title, its runs, and the index of its quantity.
GridPanel = tuple[str, list[Run], int]


def _curve(axes: Axes, source: FigureSource, run: Run, index: int, which: Which = "u", **changes: Any) -> Any:
    track = run.curve(index, which)
    style: dict[str, Any] = source.looks[run.scheme]._asdict() | {"label": literal(run.final_label), "markersize": 3.5}
    if track.x.size > _MARKED_POINTS:
        style["marker"] = ""
    if style["linestyle"] != "-":
        # Above the solid curves, which show through its gaps.
        style["zorder"] = 2.1
    if not run.is_ok:
        # Faint and behind, since a blown-up curve fills its panel.
        style |= {"linewidth": 0.7, "alpha": 0.3, "zorder": 1, "linestyle": "-"}
    return axes.plot(track.x, track.values[-1], **style | changes)[0]


def _exact_curve(axes: Axes, runs: Sequence[Run], index: int) -> tuple[Any, Run] | None:
    run = with_best_exact(runs)
    if run is None:
        return None
    track = run.curve(index, "exact")
    return axes.plot(track.x, track.values[-1], **_EXACT_STYLE)[0], run


def _label(axes: Axes, title: str, run: Run, index: int) -> None:
    label(axes, title, run.coordinate, literal(run.quantities[index].name))


def _cells(source: FigureSource, runs: Sequence[Run], most: int = 18) -> list[GridPanel]:
    """One for each setting, and for a system each quantity."""
    is_scalar = all(len(run.quantities) == 1 for run in runs)
    groups = source.panels(runs, most=most if is_scalar else 4)
    return [(title, group, index) for title, group in groups.items() for index in range(len(group[0].quantities))]


def _panels(cells: Sequence[GridPanel]) -> tuple[Figure, list[tuple[Axes, str, list[Run], int]]]:
    """A system has a column for each quantity, where they fit."""
    count = 1 + max(index for _, _, index in cells)
    is_table = [index for _, _, index in cells] == [*range(count)] * (len(cells) // count)
    if 1 < count <= 4 and is_table:
        figure, grid = grid_of_axes(len(cells) // count, count)
        axes = list(grid.flat)
    else:
        figure, axes = row_of_axes(len(cells))
    return figure, [(each, *cell) for each, cell in zip(axes, cells, strict=True)]


def _draw_grids(axes: Axes, source: FigureSource, runs: Sequence[Run], index: int, which: Which) -> None:
    """One scheme, at several resolutions."""
    for run, dash, alpha in zip(runs[::-1], ("-", "--", ":"), (1.0, 0.85, 0.7), strict=False):
        size = run.cells if runs[0].cells != runs[-1].cells else f"{run.record['steps']} steps"
        _curve(axes, source, run, index, which, linestyle=dash, alpha=alpha, label=literal(f"{run.label}, {size}"))


def _draw_schemes(axes: Axes, source: FigureSource, runs: Sequence[Run], index: int, which: Which) -> None:
    all_blew_up = not any(run.is_ok for run in runs)
    for run in runs:
        _curve(axes, source, run, index, which, **{"alpha": 1.0} if all_blew_up else {})


def _lone_table(source: FigureSource) -> list[Run]:
    """A lone scheme has room for its coarser grids too."""
    table = source.series[0]
    if len(source.series) > 1 or len(table) == 1:
        return []
    return evenly([run for run in table if run.record["cells"] >= 16] or table, 3)


def _final(source: FigureSource, cells: Sequence[GridPanel], which: Which) -> Figure:
    figure, panels = _panels(cells)
    table = [run for run in _lone_table(source) if which == "u" or run.has_exact]
    shared = extent(table or source.finest, along=True)
    for axes, title, runs, index in panels:
        runs = table or runs
        (_draw_grids if table else _draw_schemes)(axes, source, runs, index, which)
        own = [part for part in extent(runs, along=True) if part not in shared]
        if which == "error":
            axes.axhline(0, color=GUIDE, linewidth=0.8, zorder=1.5)
            label(axes, joined(title, *own), runs[0].coordinate, literal(runs[0].quantities[index].error_name))
            continue
        _exact_curve(axes, runs, index)
        if table or any(run.is_ok for run in runs):
            axes.set_ylim(value_range(runs, index, LAST))
        _label(axes, joined(title, *own), runs[0], index)
    if table and len({f"{run.t[-1]:.4g}" for run in table}) > 1:
        shared.insert(0, f"t ≈ {table[-1].t[-1]:.2g}")
    return finish(figure, joined(*shared))


def profiles(source: FigureSource) -> Iterator[Figure]:
    yield _final(source, _cells(source, source.finest), "u")


def _largest_error(run: Run, index: int) -> float:
    return float(np.abs(run.curve(index, "error").values[-1]).max())


def would_coincide(source: FigureSource) -> bool:
    """Whether some curve of `profiles` has an error that is more than round-off, but too small to see."""
    measured = (run for run in source.finest if run.is_ok and run.has_exact and not run.record["exact"])
    return any(run.error("linf") < _HIDDEN_ERROR * np.ptp(value_range([run], 0, LAST)) for run in measured)


def _alike_in_error(runs: Sequence[Run]) -> list[list[Run]]:
    """Groups that can share an axis, largest errors first."""
    groups: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: -_largest_error(run, 0)):
        first = groups[-1][0] if groups else None
        if first and first.is_ok == run.is_ok and _largest_error(first, 0) <= _DWARFING * _largest_error(run, 0):
            groups[-1].append(run)
        else:
            groups.append([run])
    return [[run for run in runs if run in group] for group in groups]


def error(source: FigureSource) -> Iterator[Figure]:
    known = [run for run in source.finest if run.has_exact]
    if not known:
        return
    groups = [(title, runs) for title, all_runs in source.panels(known).items() for runs in _alike_in_error(all_runs)]
    if any(len(run.quantities) > 1 for run in known):
        groups = source.at_most(groups, 4)
    cells = [(title, runs, index) for title, runs in source.at_most(groups) for index in range(len(runs[0].quantities))]
    yield _final(source, cells, "error")


def grid(source: FigureSource) -> Iterator[Figure]:
    for title, runs, rows in swept_tables(source):
        cells = [cell for row in rows for cell in row]
        if min(len(rows), len(rows[0])) == 1:
            figure, all_axes = row_of_axes(len(cells))
        else:
            figure, table = grid_of_axes(len(rows), len(rows[0]), 2.3)
            all_axes = list(table.flat)
        for axes, cell in zip(all_axes, cells, strict=True):
            if cell is None:
                axes.set_visible(False)
                continue
            heading, run = cell
            _curve(axes, source, run, 0, linestyle="-", alpha=1.0, label=literal(run.scheme, 40))
            _exact_curve(axes, [run], 0)
            if run.is_ok:
                axes.set_ylim(value_range([each for each in runs if each.is_ok], 0, LAST))
            _label(axes, heading, run, 0)
        yield finish(figure, joined(title, *extent(runs)))


def snapshots(source: FigureSource) -> Iterator[Figure]:
    runs = [run for table in source.series for run in table]
    runs = runs if len(runs) <= 9 else source.finest
    cells = source.at_most([(run, index) for run in runs for index in range(len(run.quantities))])
    times = snapshot_times(source, runs, _MOST_SNAPSHOTS, 5)
    figure, all_axes = row_of_axes(len(cells))
    for axes, (run, index) in zip(all_axes, cells, strict=True):
        track = run.curve(index)
        for time, colour in zip(times, shades(len(times)), strict=True):
            frame = run.frame_at(time)
            # The legend is shared, so it gives the time asked for wherever that is close enough to be true.
            shown = time if abs(run.t[frame] - time) <= 0.02 * run.record["time"] else run.t[frame]
            width = 1.5 if run.is_ok else 0.7
            axes.plot(track.x, track.values[frame], color=colour, linewidth=width, label=f"t = {shown:.3g}")
            if run.has_exact:
                axes.plot(track.x, run.curve(index, "exact").values[frame], **_EXACT_STYLE | {"linewidth": 3.5})
        axes.set_ylim(value_range([run], index))
        _label(axes, joined(run.label, describe(run.settings), run.cells), run, index)
    yield finish(figure)


def animation(source: FigureSource) -> Iterator[Movie]:
    figure, panels = _panels(_cells(source, source.finest, most=9))
    moving = []
    for axes, title, runs, index in panels:
        moving += [(_curve(axes, source, run, index, label=literal(run.label)), run, run.curve(index)) for run in runs]
        if exact := _exact_curve(axes, runs, index):
            line, run = exact
            moving.append((line, run, run.curve(index, "exact")))
        axes.set_ylim(value_range(runs, index))
        _label(axes, title, runs[0], index)
    times = evenly(longest_times(source.finest), MOST_FRAMES)
    finish(figure)
    clock = figure.suptitle("t = 0")

    def draw(frame: int) -> None:
        clock.set_text(f"t = {times[frame]:.3g}")
        for line, run, track in moving:
            line.set_ydata(track.values[run.frame_at(times[frame])])

    yield Movie(figure, len(times), draw)
