"""Solutions against x: at the end, at several times, in a grid, and moving."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlab.report.colours import EXACT
from fdlab.report.figures.canvas import (
    Movie,
    Source,
    finish,
    grid_of_axes,
    joined,
    label,
    literal,
    row_of_axes,
    shades,
)
from fdlab.report.runs import Run, describe, evenly, value_range

_MARKED_POINTS = 45
_MOST_SNAPSHOTS, _MOST_FRAMES = 7, 61
_LAST = slice(-1, None)


def _variable(run: Run, index: int) -> str:
    return {"rho": "ρ"}.get(run.variables[index], literal(run.variables[index]))


def _curve(axes: Axes, source: Source, run: Run, variable: int, **changes: Any) -> Any:
    style: dict[str, Any] = source.looks[run.scheme]._asdict() | {"label": literal(run.final_label), "markersize": 3.5}
    if run.arrays["x"].size > _MARKED_POINTS:
        style["marker"] = ""
    if not run.is_ok:
        # Faint and behind, since a blown-up curve fills its panel.
        style |= {"linewidth": 0.7, "alpha": 0.3, "zorder": 1, "linestyle": "-"}
    return axes.plot(run.arrays["x"], run.arrays["u"][-1, variable], **style | changes)[0]


def _exact_curve(axes: Axes, runs: Sequence[Run], variable: int) -> tuple[Any, Run] | None:
    known = [run for run in runs if "exact" in run.arrays]
    if not known:
        return None
    run = max(known, key=lambda run: (run.is_shown_to_end, run.record["cells"]))
    return axes.plot(
        run.arrays["x"],
        run.arrays["exact"][-1, variable],
        color=EXACT,
        linewidth=0.9,
        label="exact",
        zorder=3,
    )[0], run


def _panels(source: Source, most: int = 18) -> tuple[Figure, list[tuple[Axes, str, list[Run], int]]]:
    """A panel for each setting, and for a system each variable."""
    count = max(len(run.variables) for run in source.finest)
    groups = source.panels(source.finest, most=most if count == 1 else 4)
    cells = [(title, runs, variable) for title, runs in groups.items() for variable in range(len(runs[0].variables))]
    if count > 1 and len(cells) == count * len(groups) and count <= 4:
        figure, grid = grid_of_axes(len(groups), count)
        axes = list(grid.flat)
    else:
        figure, axes = row_of_axes(len(cells))
    return figure, [(each, *cell) for each, cell in zip(axes, cells, strict=True)]


def _extent(runs: Sequence[Run]) -> str:
    """The time and the grid, where the runs share them."""
    times = {f"{run.record['time']:.4g}" for run in runs if run.is_shown_to_end}
    cells = {run.record["cells"] for run in runs}
    return joined(*(f"t = {time}" for time in times if len(times) == 1), f"{min(cells)} cells" * (len(cells) == 1))


def _draw_final(axes: Axes, source: Source, runs: Sequence[Run], variable: int) -> None:
    for run in runs:
        alone = {} if run.is_ok or any(each.is_ok for each in runs) else {"alpha": 1.0}
        _curve(axes, source, run, variable, **alone)
    _exact_curve(axes, runs, variable)
    if any(run.is_ok for run in runs):
        axes.set_ylim(value_range(runs, variable, _LAST))


def profiles(source: Source) -> Iterator[Figure]:
    figure, panels = _panels(source)
    # A lone scheme has room for its coarser grids too.
    tables = [source.series[0]] if len(source.series) == 1 and len(source.series[0]) > 1 else []
    shared = "" if tables else _extent(source.finest)
    for axes, title, runs, variable in panels:
        if tables:
            runs = evenly([run for run in tables[0] if run.record["cells"] >= 16] or tables[0], 3)
            for run, dash, alpha in zip(runs[::-1], ("-", "--", ":"), (1.0, 0.85, 0.7), strict=False):
                size = (
                    f"{run.record['cells']} cells"
                    if runs[0].record["cells"] != runs[-1].record["cells"]
                    else f"{run.record['steps']} steps"
                )
                _curve(
                    axes,
                    source,
                    run,
                    variable,
                    linestyle=dash,
                    alpha=alpha,
                    label=literal(f"{run.label}, {size}"),
                )
            _exact_curve(axes, runs, variable)
            axes.set_ylim(value_range(runs, variable, _LAST))
            title = _extent(runs) or f"t ≈ {runs[-1].record['time']:.2g}"
        else:
            _draw_final(axes, source, runs, variable)
        own = "" if tables else joined(*(part for part in _extent(runs).split(", ") if part not in shared.split(", ")))
        label(axes, joined(title, own), "x", _variable(runs[0], variable))
    yield finish(figure, shared)


def swept_key(source: Source) -> str:
    """The CFL number if it varies; otherwise the first setting that takes several numbers."""
    numeric: dict[str, set[float]] = {}
    for run in source.finest:
        for key, value in run.settings.items():
            if isinstance(value, int | float):
                numeric.setdefault(key, set()).add(value)
    keys = [key for key, values in numeric.items() if len(values) > 1]
    return "cfl" if "cfl" in keys else keys[0] if keys else ""


def grid(source: Source) -> Iterator[Figure]:
    key = swept_key(source) or next((key for run in source.finest for key in run.settings), "")
    for title, runs in source.panels(source.finest, without=key, most=6).items():
        schemes = source.at_most(list(dict.fromkeys(run.scheme for run in runs)), 8)
        values = source.at_most(list(dict.fromkeys(run.settings.get(key) for run in runs)), 6)
        cells = [(scheme, value) for scheme in schemes for value in values]
        if min(len(schemes), len(values)) == 1:
            figure, all_axes = row_of_axes(len(cells))
        else:
            figure, table = grid_of_axes(len(schemes), len(values), 2.3)
            all_axes = list(table.flat)
        for axes, (scheme, value) in zip(all_axes, cells, strict=True):
            here = [run for run in runs if (run.scheme, run.settings.get(key)) == (scheme, value)]
            if not here:
                axes.set_visible(False)
                continue
            _curve(axes, source, here[0], 0, linestyle="-", alpha=1.0, label=literal(here[0].scheme, 40))
            _exact_curve(axes, here, 0)
            if here[0].is_ok:
                axes.set_ylim(value_range([run for run in runs if run.is_ok], 0, _LAST))
            label(
                axes,
                joined(here[0].final_label, describe({key: value}) if value is not None else ""),
                "x",
                _variable(here[0], 0),
            )
        yield finish(figure, joined(title, _extent(runs)))


def snapshots(source: Source) -> Iterator[Figure]:
    runs = [run for table in source.series for run in table]
    runs = runs if len(runs) <= 9 else source.finest
    cells = source.at_most([(run, variable) for run in runs for variable in range(len(run.variables))])
    end = max(run.record["time"] for run in runs)
    times = (
        evenly([0.0, *source.summary["outputs"]], _MOST_SNAPSHOTS)
        if source.summary["outputs"]
        else np.linspace(0, end, 5)
    )
    figure, all_axes = row_of_axes(len(cells))
    for axes, (run, variable) in zip(all_axes, cells, strict=True):
        arrays = run.arrays
        for time, colour in zip(times, shades(len(times)), strict=True):
            frame = run.frame_at(time)
            # The legend is shared, so it gives the time asked for wherever that is close enough to be true.
            shown = time if abs(arrays["t"][frame] - time) <= 0.02 * end else arrays["t"][frame]
            axes.plot(
                arrays["x"],
                arrays["u"][frame, variable],
                color=colour,
                linewidth=1.5 if run.is_ok else 0.7,
                label=f"t = {shown:.3g}",
            )
            if "exact" in arrays:
                axes.plot(
                    arrays["x"],
                    arrays["exact"][frame, variable],
                    ":",
                    color=EXACT,
                    linewidth=0.9,
                    label="exact",
                    zorder=3,
                )
        axes.set_ylim(value_range([run], variable))
        label(
            axes,
            joined(run.label, describe(run.settings), f"{run.record['cells']} cells"),
            "x",
            _variable(run, variable),
        )
    yield finish(figure)


def animation(source: Source) -> Iterator[Movie]:
    figure, panels = _panels(source, most=9)
    moving = []
    for axes, title, runs, variable in panels:
        moving += [(_curve(axes, source, run, variable, label=literal(run.label)), run, "u", variable) for run in runs]
        if exact := _exact_curve(axes, runs, variable):
            moving.append((*exact, "exact", variable))
        axes.set_ylim(value_range(runs, variable))
        label(axes, title, "x", _variable(runs[0], variable))
    times = evenly(
        max((run.arrays["t"] for run in source.finest), key=lambda t: (t[-1], t.size)).tolist(), _MOST_FRAMES
    )
    finish(figure)
    clock = figure.suptitle("t = 0")

    def draw(frame: int) -> None:
        clock.set_text(f"t = {times[frame]:.3g}")
        for line, run, key, variable in moving:
            line.set_ydata(run.arrays[key][run.frame_at(times[frame]), variable])

    yield Movie(figure, len(times), draw)
