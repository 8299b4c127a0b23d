"""Which runs and times a figure shows, and what its title says of them, on a line and on a rectangle alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from fdlab.report.figures.canvas import FigureSource, joined
from fdlab.report.runs import RATIO_NAMES, Run, describe
from fdlab.report.thinning import evenly

MOST_FRAMES = 61
# A panel's title and its run, or nothing where no case has that scheme and value.
SweptRow = list[tuple[str, Run] | None]


def extent(runs: Sequence[Run], along: bool = False) -> list[str]:
    """The time, the grid and, if asked, the slice, where the runs share them."""
    times = {f"t = {run.record['time']:.4g}" for run in runs if run.is_shown_to_end}
    lines = {run.where for run in runs} if along else set()
    return [text for texts in (times, {run.cells for run in runs}, lines) if len(texts) == 1 for text in texts if text]


def swept_key(source: FigureSource) -> str:
    """The CFL or diffusion number if it varies; otherwise the first setting that takes several numbers."""
    numeric: dict[str, set[float]] = {}
    for run in source.finest:
        for key, value in run.settings.items():
            if isinstance(value, int | float):
                numeric.setdefault(key, set()).add(value)
    keys = [key for key, values in numeric.items() if len(values) > 1]
    return next((key for key in (*RATIO_NAMES, *keys) if key in keys), "")


def swept_tables(source: FigureSource) -> Iterator[tuple[str, list[Run], list[SweptRow]]]:
    """For each setting of the other keys: its title, its runs, and a row a scheme with a column a swept value."""
    key = swept_key(source) or next((key for run in source.finest for key in run.settings), "")
    for title, runs in source.panels(source.finest, without=key, most=6).items():
        schemes = source.at_most(list(dict.fromkeys(run.scheme for run in runs)), 8)
        values = source.at_most(list(dict.fromkeys(run.settings.get(key) for run in runs)), 6)
        cells = {}
        for run in reversed(runs):
            value = run.settings.get(key)
            cells[run.scheme, value] = joined(run.final_label, "" if value is None else describe({key: value})), run
        yield title, runs, [[cells.get((scheme, value)) for value in values] for scheme in schemes]


def snapshot_times(source: FigureSource, runs: Sequence[Run], most: int, usual: int) -> list[float]:
    """Some of the file's `outputs`, or else the usual number of equally spaced times."""
    if outputs := source.summary["outputs"]:
        return evenly([0.0, *outputs], most)
    return np.linspace(0, max(run.record["time"] for run in runs), usual).tolist()
