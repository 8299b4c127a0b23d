"""The frames for the report's player, thinned so that the page stays small. A scene overlays a setting's schemes."""

import base64
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.report.colours import COLOUR_STOPS, EXACT, Look, Scale, looks, true_shape
from fdlab.report.runs import Run, Which, describe, stored_series, value_range, with_exact
from fdlab.report.thinning import evenly, spread_indices
from fdlab.store.result import StoredResult

_MOST_CURVES, _MOST_FIELDS, _MOST_QUANTITIES, _MOST_FRAMES = 24, 12, 6, 61
# All the curves' numbers take about 1.2 MB, and all the fields' 4 MB.
_CURVE_BUDGET, _FIELD_BUDGET = 250_000, 3_000_000
# The least and the most points along an axis. Frames are given up before the least is.
_CURVE_POINTS, _FIELD_POINTS = (80, 600), (96, 300)
# A curve's values are whole numbers on this scale, and a field's are bytes.
_LEVELS, _SHADES = 2000, 255
PlayerEntry = dict[str, Any]


def _groups(series: Sequence[Sequence[Run]], most: int) -> list[list[Run]]:
    """The runs that differ only in their scheme, finest grids first."""
    runs = [run for table in series for run in reversed(table)]
    groups: dict[str, list[Run]] = {}
    for run in runs if len(runs) <= most else evenly([table[-1] for table in series], most):
        groups.setdefault(repr((run.record["settings"], run.cells)), []).append(run)
    return list(groups.values())


def _heading(runs: Sequence[Run], quantity: str, is_one_of_several: bool) -> PlayerEntry:
    parts = [runs[0].label if len(runs) == 1 else "", describe(runs[0].record["settings"]), runs[0].cells]
    label = ", ".join(filter(None, parts))
    return {"label": f"{label}: {quantity}" if is_one_of_several else label, "variable": quantity}


def _naming(run: Run, which: Which, styles: dict[str, Look]) -> PlayerEntry:
    if which == "exact":
        return {"name": "exact", "colour": EXACT, "exact": True}
    dash = styles[run.scheme].linestyle
    return {"name": run.label, "colour": styles[run.scheme].color, "dash": () if dash == "-" else dash[1]}


def _curve_scenes(groups: Sequence[Sequence[Run]], styles: dict[str, Look]) -> Iterator[PlayerEntry]:
    count = sum(len(with_exact(runs)) * min(len(runs[0].quantities), _MOST_QUANTITIES) for runs in groups)
    for runs in groups:
        for index, quantity in enumerate(runs[0].quantities[:_MOST_QUANTITIES]):
            low, high = value_range(runs, index)
            tracks = []
            for run, which in with_exact(runs):
                track, (least, most) = run.curve(index, which), _CURVE_POINTS
                times = evenly(range(run.t.size), min(_MOST_FRAMES, max(_CURVE_BUDGET // (count * least), 2)))
                points = spread_indices(track.x.size, min(_CURVE_BUDGET // (count * len(times)), most))
                scaled = np.nan_to_num(np.clip((track.values[times][:, points] - low) / (high - low), -1, 2))
                frames = {
                    "x": [float(f"{x:.7g}") for x in track.x[points]],
                    "t": track.t[times].tolist(),
                    "frames": np.rint(scaled * _LEVELS).astype(int).tolist(),
                }
                tracks.append(_naming(run, which, styles) | frames)
            heading = _heading(runs, quantity.name, len(runs[0].quantities) > 1)
            yield heading | {"range": [low, high], "levels": _LEVELS, "tracks": tracks}


def _shaded(values: Array) -> PlayerEntry:
    """Each frame has its own range, so that a wave which has faded can still be seen."""
    values = np.nan_to_num(values)
    low, high = float(values.min()), float(values.max())
    shades = np.rint((values - low) / (high - low or 1) * _SHADES).astype(np.uint8)
    return {"range": [low, high], "shades": base64.b64encode(shades.tobytes()).decode()}


def _field_scenes(groups: Sequence[Sequence[Run]], styles: dict[str, Look]) -> Iterator[PlayerEntry]:
    count = sum(len(with_exact(runs)) * min(len(runs[0].field_quantities), _MOST_QUANTITIES) for runs in groups)
    for runs in groups:
        for quantity in runs[0].field_quantities[:_MOST_QUANTITIES]:
            tracks, ranges = [], []
            for run, which in with_exact(runs):
                least, most = _FIELD_POINTS
                smallest = min(run.record["cells"] + 1, least) * min(run.record["cells_y"] + 1, least)
                times = evenly(range(run.t.size), min(_MOST_FRAMES, max(_FIELD_BUDGET // (count * smallest), 2)))
                side = max(math.isqrt(_FIELD_BUDGET // (count * len(times))), least)
                track = run.field(quantity, which, times, min(side, most))
                frames = [_shaded(values) for values in track.values]
                ranges += [frame["range"] for frame in (frames if run.is_ok or which == "exact" else frames[:1])]
                place = {"t": track.t.tolist(), "shape": track.values.shape[1:], "cells": run.cell_limits(track)}
                tracks.append(_naming(run, which, styles) | place | {"frames": frames})
            scale = Scale.holding(np.min(ranges), np.max(ranges))
            shape, is_true = true_shape(runs[0].record["domain"])
            yield _heading(runs, quantity.name, len(runs[0].field_quantities) > 1) | {
                "range": [*scale.ends.values()],
                "diverges": scale.diverges,
                "stops": COLOUR_STOPS[scale.colour_map].split(),
                "domain": runs[0].record["domain"],
                "shape": shape,
                "toScale": is_true,
                "levels": _SHADES,
                "tracks": tracks,
            }


def player_data(result: StoredResult) -> list[PlayerEntry]:
    series, styles = stored_series(result), looks(case["scheme"] for case in result.cases)
    on_lines = _groups([table for table in series if not table[0].cut], _MOST_CURVES)
    on_rectangles = _groups([table for table in series if table[0].cut], _MOST_FIELDS)
    return [*_curve_scenes(on_lines, styles), *_field_scenes(on_rectangles, styles)]
