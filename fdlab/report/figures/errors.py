"""Errors against the grid size, against a swept value, and histories against time."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlab.analysis.case.record import DIFFERENCES, ORDER_KEYS
from fdlab.analysis.measures.norms import Norm
from fdlab.expressions.evaluate import Array
from fdlab.report.figures.canvas import GUIDE, FigureSource, finish, joined, label, literal, row_of_axes, shades
from fdlab.report.figures.choices import swept_key
from fdlab.report.quantities import letter
from fdlab.report.runs import Run
from fdlab.report.tables import NORM_TITLES, probe_heading, probe_points, probe_values
from fdlab.report.thinning import evenly

# What a table may refine, in the order in which they are tried.
Size = Literal["dx", "dy", "dt"]
_SIZES: tuple[Size, ...] = ("dx", "dy", "dt")
_AXIS_TITLES = {"cfl": "CFL number", "diffusion_number": "diffusion number"}
_MOST_PROBES_A_PANEL = 8
_SLOPE_DASHES = (":", (0, (6, 3)), (0, (6, 2, 1, 2)), (0, (1, 4)), (0, (12, 3)), (0, (3, 3)))


def _error_title(source: FigureSource, runs: Sequence[Run]) -> str:
    is_difference = any(run.record["reference"] == DIFFERENCES for run in runs)
    first, *others = runs[0].record["variables"]
    variable = f" in {literal(letter(first))}" if others else ""
    return f"{NORM_TITLES[source.norm]} {'difference from the coarser grid' if is_difference else 'error'}{variable}"


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GUIDE)
    axes.set(xticks=[], yticks=[])


def _reference_slopes(axes: Axes, tables: Sequence[Sequence[Run]], size: Size, norm: Norm, dashes: list[float]) -> None:
    """One line for each order seen, just under the lowest curve of that order. `dashes` lists the figure's orders."""
    anchors: dict[float, Sequence[Run]] = {}
    for table in sorted(tables, key=lambda table: -table[-1].error(norm)):
        observed = table[-1].record[ORDER_KEYS[norm]]
        if observed and observed > 0.15:
            is_whole = observed > 1.7 or abs(observed - 1) < 0.15
            anchors[round(observed) if is_whole else round(4 * observed) / 4] = table
    for order, table in sorted(anchors.items()):
        sizes = np.array([table[0].record[size], table[-1].record[size]])
        line = 0.6 * table[-1].error(norm) * (sizes / sizes[-1]) ** order
        dashes += [order] * (order not in dashes)
        dash = _SLOPE_DASHES[dashes.index(order) % len(_SLOPE_DASHES)]
        axes.plot(sizes, line, color=GUIDE, linewidth=1.1, linestyle=dash, label=f"slope {order:g}", zorder=1)


def convergence(source: FigureSource) -> Iterator[Figure]:
    tables = {table[-1]: table for table in source.series if len(table) > 1 and table[-1].record["reference"]}
    if not tables:
        return
    groups, norm, dashes, errors = source.panels(tables), source.norm, list[float](), []
    figure, all_axes = row_of_axes(len(groups))
    for axes, (title, finest) in zip(all_axes, groups.items(), strict=True):
        first = tables[finest[0]]
        size = next((key for key in _SIZES if first[0].record.get(key) != first[-1].record.get(key)), _SIZES[-1])
        only_round_off, drawn = all(run.record["exact"] for run in finest), []
        for last in finest:
            sound = [run for run in tables[last] if run.is_ok and last.is_ok and run.record[norm] is not None]
            sound = [run for run in sound if only_round_off or (run.record[norm] and not run.record["exact"])]
            points = ([run.record[key] for run in sound] for key in (size, norm))
            name = literal(last.label + " (exact)" * last.record["exact"])
            axes.plot(*points, **source.looks[last.scheme]._asdict(), label=name)
            drawn += [sound] * bool(sound)
        if drawn:
            axes.set(xscale="log", yscale="linear" if only_round_off else "log")
            _size_ticks(axes, sorted({run.record[size] for table in drawn for run in table}), len(groups) > 2)
            _reference_slopes(axes, drawn, size, norm, dashes)
            errors += [run.error(norm) for table in drawn for run in table if not only_round_off]
        else:
            _say(axes, "no error to show")
        label(
            axes,
            joined(title, "all errors are round-off" * only_round_off),
            f"Δ{size[1]}",
            _error_title(source, finest),
        )
    for axes in all_axes:
        # One scale, of a decade or more, so that a curve which does not converge looks flat.
        if axes.get_yscale() == "log":
            axes.set_ylim(min(min(errors) / 2, max(errors) / 8), 1.6 * max(errors))
            axes.tick_params(axis="y", which="minor", labelleft=len(all_axes) == 1)
    yield finish(figure)


def _size_ticks(axes: Axes, sizes: list[float], is_narrow: bool) -> None:
    axes.set_xticks([], minor=True)
    # Over a short range, powers of ten would leave the axis with one label.
    if sizes[-1] < 40 * sizes[0]:
        ticks = evenly(sizes, 2 if is_narrow else 4 if len(sizes) in (4, 7) else 3)
        axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])


def sweep(source: FigureSource) -> Iterator[Figure]:
    key = swept_key(source)
    measured = [
        run
        for run in source.finest
        if isinstance(run.settings.get(key), int | float) and (run.record["reference"] or not run.is_ok)
    ]
    if not any(run.record["reference"] for run in measured):
        return
    groups = source.panels(measured, without=key)
    figure, all_axes = row_of_axes(len(groups))
    for axes, (title, runs) in zip(all_axes, groups.items(), strict=True):
        schemes = list(dict.fromkeys(run.scheme for run in runs))
        limits: dict[str, list[str]] = {}
        for position, scheme in enumerate(schemes):
            own, look = (
                sorted((run for run in runs if run.scheme == scheme), key=lambda run: run.settings[key]),
                source.looks[scheme],
            )
            errors = [run.error(source.norm) if run.is_ok and not run.record["exact"] else np.nan for run in own]
            axes.plot(
                [run.settings[key] for run in own],
                np.array(errors, float),
                **look._asdict(),
                label=literal(scheme, 40),
            )
            # These have no place on a log axis, so they sit at its edges, one scheme beside the other.
            for run in own:
                if not run.is_ok or run.record["exact"]:
                    height = 0.03 + 0.04 * position if run.is_ok else 0.97 - 0.04 * position
                    axes.plot(
                        run.settings[key],
                        height,
                        "v" if run.is_ok else "x",
                        color=look.color,
                        markersize=7,
                        mew=1.6,
                        mfc="none",
                        transform=axes.get_xaxis_transform(),
                    )
            if limit := own[0].record.get(f"largest_stable_{key}"):
                limits.setdefault(f"{limit:.4g}", []).append(scheme)
        _mark_limits(axes, source, limits, len(schemes))
        for marker, name, wanted in (
            ("v", "exact", lambda run: run.record["exact"]),
            ("x", "blew up or failed", lambda run: not run.is_ok),
        ):
            if any(map(wanted, runs)):
                axes.plot([], [], marker, color=GUIDE, mew=1.6, mfc="none", markersize=7, label=name)
        if any(run.is_ok and not run.record["exact"] and run.record[source.norm] for run in runs):
            axes.set_yscale("log")
        axes.margins(y=0.08 + 0.05 * len(schemes))
        label(axes, title, _AXIS_TITLES.get(key) or literal(key), _error_title(source, runs))
    yield finish(figure)


def _mark_limits(axes: Axes, source: FigureSource, limits: dict[str, list[str]], count: int) -> None:
    for limit, schemes in limits.items():
        colour = source.looks[schemes[0]].color if len(schemes) == 1 else GUIDE
        whose = "" if len(schemes) == count else f" of {', '.join(schemes)}"
        axes.axvline(
            float(limit),
            color=colour,
            linestyle=":",
            linewidth=1.4,
            label=literal(f"stability limit{whose}", 50),
        )


def _history_scale(axes: Axes, sound: list[Array], blown_up: list[Array], is_error: bool) -> None:
    """A scale that suits the sound runs, with some room for those that blew up."""
    values = np.concatenate([each[len(each) // 50 + 1 if is_error else 0 :] for each in sound or blown_up])
    values = values[np.isfinite(values)]
    if is_error or not sound:
        if (positive := values[values > 0]).size:
            highest = max(np.nanmax(each, initial=0) for each in (*sound, *blown_up))
            axes.set_yscale("log")
            axes.set_ylim(positive.min() / 3, 2 * min(highest, 1e13 * positive.max()))
    elif values.size:
        # A quantity that is kept would otherwise be magnified until its round-off shows.
        width = max(np.ptp(values), 0.02 * np.abs(values).max(), 1e-12)
        axes.set_ylim(values.min() - 0.1 * width, values.max() + (0.8 if blown_up else 0.1) * width)


def _against_time(axes: Axes, source: FigureSource, run: Run, values: Array, **changes: Any) -> None:
    """A value that could not be measured is passed over, so that its neighbours are still joined."""
    style: dict[str, Any] = source.looks[run.scheme]._asdict() | {"marker": "", "label": literal(run.label)}
    is_known = np.isfinite(values)
    axes.plot(run.stored.small["history_t"][is_known], values[is_known], **style | changes)


def history(key: str, title: str, source: FigureSource) -> Iterator[Figure]:
    histories = {run: values for run in source.finest if (values := run.history(key)) is not None}
    known = [run for run, values in histories.items() if np.isfinite(values).any()]
    if not known:
        return
    groups = source.panels(known)
    figure, all_axes = row_of_axes(len(groups))
    for axes, (setting, runs) in zip(all_axes, groups.items(), strict=True):
        curves: dict[bool, list[Array]] = {True: [], False: []}
        for run in runs:
            _against_time(axes, source, run, histories[run])
            curves[run.is_ok].append(histories[run])
        _history_scale(axes, curves[True], curves[False], key == "linf")
        label(axes, setting, "t", title)
    yield finish(figure)


def _probe_history(run: Run, point: tuple[float, ...]) -> Array:
    values = run.history("probes")
    assert values is not None
    return values[:, run.record["probe_points"].index(list(point))]


def probes(source: FigureSource) -> Iterator[Figure]:
    """A lone scheme's probes share a panel. Several schemes are compared at each probe in turn."""
    known = [run for run in source.finest if "probes" in run.record]
    if not known:
        return
    cells = []
    for setting, runs in source.panels(known).items():
        points = probe_points([run.record for run in runs])
        if len(runs) == 1:
            cells.append((joined(runs[0].label, setting), runs, source.at_most(points, _MOST_PROBES_A_PANEL)))
        else:
            cells += [(joined(setting, probe_heading(point)), runs, [point]) for point in points]
    cells = source.at_most(cells)
    everywhere = list(dict.fromkeys(point for _, _, points in cells for point in points))
    colours = dict(zip(everywhere, shades(len(everywhere)), strict=True))
    figure, all_axes = row_of_axes(len(cells))
    for axes, (title, runs, points) in zip(all_axes, cells, strict=True):
        curves: dict[bool, list[Array]] = {True: [], False: []}
        for run in runs:
            for point in (point for point in points if point in probe_values(run.record)):
                by_point = {"color": colours[point], "linestyle": "-", "label": probe_heading(point)}
                curves[run.is_ok].append(_probe_history(run, point))
                _against_time(axes, source, run, curves[run.is_ok][-1], **by_point if len(runs) == 1 else {})
        if curves[True] and curves[False]:
            _history_scale(axes, curves[True], curves[False], is_error=False)
        label(axes, title, "t", literal(runs[0].quantities[0].name))
    yield finish(figure)


error_history = partial(history, "linf", "largest error")
total_variation = partial(history, "total_variation", "total variation")
mass = partial(history, "mass", "mass")
energy = partial(history, "energy", "energy")
