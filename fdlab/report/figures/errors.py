"""Errors against the grid size, against a swept value, and histories against time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlab.report.figures.canvas import GUIDE, Source, finish, label, literal, row_of_axes
from fdlab.report.figures.profiles import swept_key
from fdlab.report.runs import Run, evenly
from fdlab.report.tables import DIFFERENCES

_FLOOR = 1e-17
_SLOPE_DASHES = (":", (0, (6, 3)), (0, (6, 2, 1, 2)), (0, (1, 4)), (0, (10, 3)), (0, (3, 3)))


def _error_title(runs: Sequence[Run]) -> str:
    kind = (
        "difference from the next coarser grid"
        if any(run.record["reference"] == DIFFERENCES for run in runs)
        else "error"
    )
    return f"L2 {kind}" + f" in {literal(runs[0].variables[0])}" * (len(runs[0].variables) > 1)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GUIDE)
    axes.set(xticks=[], yticks=[])


def _reference_slopes(axes: Axes, tables: Sequence[Sequence[Run]], size: str) -> None:
    """One line for each order seen, just under the lowest curve of that order."""
    anchors: dict[float, Sequence[Run]] = {}
    for table in sorted(tables, key=lambda table: -table[-1].record["l2"]):
        observed = table[-1].record["order_l2"]
        if observed and observed > 0.2:
            anchors[round(2 * observed) / 2 if observed > 0.4 else 0.25] = table
    for order, table in sorted(anchors.items()):
        sizes = np.array([table[0].record[size], table[-1].record[size]])
        line = 0.55 * table[-1].record["l2"] * (sizes / sizes[-1]) ** order
        dash = _SLOPE_DASHES[int(2 * order if order % 1 else order - 1) % len(_SLOPE_DASHES)]
        limits = axes.get_ylim()
        axes.loglog(sizes, line, color=GUIDE, linewidth=1.1, linestyle=dash, label=f"slope {order:g}", zorder=1)
        axes.set_ylim(top=limits[1])


def convergence(source: Source) -> Iterator[Figure]:
    tables = {table[-1]: table for table in source.series if len(table) > 1 and table[-1].record["reference"]}
    if not tables:
        return
    groups = source.panels(tables)
    figure, all_axes = row_of_axes(len(groups))
    for axes, (title, finest) in zip(all_axes, groups.items(), strict=True):
        first = tables[finest[0]]
        size = "dx" if first[0].record["dx"] != first[-1].record["dx"] else "dt"
        only_round_off, drawn = all(run.record["exact"] for run in finest), []
        for last in finest:
            sound = [run for run in tables[last] if run.is_ok and run.record["l2"] is not None]
            sound = [run for run in sound if only_round_off or not run.record["exact"]] if last.is_ok else []
            name = last.label + " (exact)" * last.record["exact"]
            points = [run.record[size] for run in sound], [max(run.record["l2"], _FLOOR) for run in sound]
            axes.plot(*points, **source.looks[last.scheme]._asdict(), label=literal(name))
            drawn += [sound] * bool(sound)
        if drawn:
            axes.set(xscale="log", yscale="log")
            axes.tick_params(which="minor", labelbottom=False)
            _size_ticks(axes, sorted({run.record[size] for table in drawn for run in table}))
            _reference_slopes(axes, drawn, size)
        else:
            _say(axes, "every scheme blew up")
        label(axes, title or "Every error is round-off" * only_round_off, f"Δ{size[1]}", _error_title(finest))
    yield finish(figure)


def _size_ticks(axes: Axes, sizes: list[float]) -> None:
    """Over a short range, powers of ten would leave the axis with one label."""
    if sizes[-1] < 40 * sizes[0]:
        ticks = evenly(sizes, 4) if len(sizes) in (4, 7) else sizes[:: (len(sizes) + 3) // 4]
        axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
        axes.set_xticks([], minor=True)


def sweep(source: Source) -> Iterator[Figure]:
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
            errors = [run.record["l2"] if run.is_ok and not run.record["exact"] else np.nan for run in own]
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
            if key == "cfl" and (limit := own[0].record.get("largest_stable_cfl")):
                limits.setdefault(f"{limit:.4g}", []).append(scheme)
        _mark_limits(axes, source, limits, len(schemes))
        for marker, name, wanted in (
            ("v", "exact", lambda run: run.record["exact"]),
            ("x", "blew up or failed", lambda run: not run.is_ok),
        ):
            if any(map(wanted, runs)):
                axes.plot([], [], marker, color=GUIDE, mew=1.6, mfc="none", markersize=7, label=name)
        if any(run.is_ok and not run.record["exact"] and run.record["l2"] for run in runs):
            axes.set_yscale("log")
        axes.margins(y=0.08 + 0.05 * len(schemes))
        label(axes, title, "CFL number" if key == "cfl" else literal(key), _error_title(runs))
    yield finish(figure)


def _mark_limits(axes: Axes, source: Source, limits: dict[str, list[str]], count: int) -> None:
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


def history(key: str, title: str, source: Source) -> Iterator[Figure]:
    known = [run for run in source.finest if f"history_{key}" in run.arrays]
    if not known:
        return
    groups, is_error = source.panels(known), key == "linf"
    figure, all_axes = row_of_axes(len(groups))
    for axes, (setting, runs) in zip(all_axes, groups.items(), strict=True):
        sound = []
        for run in runs:
            values = np.clip(run.arrays[f"history_{key}"], -1e150, 1e150)
            values = np.where(values > _FLOOR * 100, values, np.nan) if is_error and values.max() > 1e-12 else values
            axes.plot(
                run.arrays["history_t"],
                values,
                **source.looks[run.scheme]._asdict() | {"marker": ""},
                label=literal(run.label),
            )
            sound.append(values if run.is_ok else values[:1])
        values = np.concatenate(sound)
        values = values[np.isfinite(values)]
        if is_error and (values > 0).any():
            later = np.concatenate([each[1:] for each in sound])
            later = later[later > 0] if (later > 0).any() else values[values > 0]
            axes.set_yscale("log")
            axes.set_ylim(later.min() / 2, later.max() * (2 if all(run.is_ok for run in runs) else 1e3))
        elif is_error and not any(run.is_ok for run in runs):
            axes.set_yscale("log")
        elif values.size:
            # A quantity that is kept would otherwise be magnified until its round-off shows.
            width = max(np.ptp(values), 0.02 * np.abs(values).max(), 1e-12)
            axes.set_ylim(
                values.min() - 0.1 * width,
                values.max() + (0.1 if all(run.is_ok for run in runs) else 0.8) * width,
            )
        label(axes, setting, "t", title)
    yield finish(figure)


error_history = partial(history, "linf", "largest error")
total_variation = partial(history, "total_variation", "total variation")
mass = partial(history, "mass", "mass")
energy = partial(history, "energy", "energy")
