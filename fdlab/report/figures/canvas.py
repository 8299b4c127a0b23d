"""What all figures share: their style, their layout, and how runs are sorted into panels."""

import copy
import io
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from fdlab.analysis.measures.norms import Norm
from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.report.colours import Look, looks
from fdlab.report.runs import Run, describe, stored_series
from fdlab.report.thinning import evenly
from fdlab.store.folder import Folder
from fdlab.store.result import StoredResult

STYLE: dict[Any, Any] = {
    "font.size": 11,
    "axes.titlesize": 11,
    "figure.titlesize": 12,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.constrained_layout.w_pad": 0.09,
    "figure.constrained_layout.h_pad": 0.06,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "text.usetex": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
MOST_PANELS = 18
GUIDE = "#666666"
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


class Picture(Figure):
    """A figure that a notebook shows by itself, whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        with rc_context(STYLE):
            self.savefig(content, format="png", dpi="figure")
        return content.getvalue()


@dataclass(frozen=True)
class Movie:
    figure: Figure
    frames: int
    draw: Callable[[int], None]


class FigureSource:
    """A stored result, as the figures read it."""

    def __init__(self, result: StoredResult) -> None:
        self.result, self.summary = result, result.summary
        self.series = stored_series(result)
        self.studies: list[StudyRecord] = self.summary.get("schemes", [])
        self.looks: dict[str, Look] = looks(
            [case["scheme"] for case in result.cases] + [study["scheme"] for study in self.studies]
        )
        self.norm: Norm = self.summary.get("main_norm", "l2")
        # Set when a figure has no room for every case.
        self.left_out = False

    @property
    def finest(self) -> list[Run]:
        return [table[-1] for table in self.series]

    def in_dimensions(self, *counts: int) -> "FigureSource":
        """With only the runs on a line, on a rectangle, or both."""
        part = copy.copy(self)
        part.series = [table for table in self.series if (2 if table[0].cut else 1) in counts]
        return part

    def read(self, stored: str) -> dict[str, np.ndarray]:
        return Folder(self.result.folder).read_arrays(stored)

    def at_most(self, items: Sequence[Any], most: int = MOST_PANELS) -> list[Any]:
        self.left_out |= len(items) > most
        return evenly(items, most)

    def panels(self, runs: Iterable[Run], without: str = "", most: int = MOST_PANELS) -> dict[str, list[Run]]:
        """Runs by their settings, so that each panel compares schemes and nothing else."""
        groups: dict[str, list[Run]] = {}
        for run in runs:
            groups.setdefault(
                describe({key: value for key, value in run.settings.items() if key != without}), []
            ).append(run)
        return dict(self.at_most(list(groups.items()), most))


def literal(text: str, width: int = 0) -> str:
    """Users' text, kept from being read as mathematics. A legend would drop a label that starts with an underscore."""
    text = "".join(character if character.isprintable() else " " for character in text)
    text = textwrap.fill(text, width, max_lines=3, placeholder="...") if width else text
    return (f" {text}" if text.startswith("_") else text).replace("$", r"\$")


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def grid_of_axes(rows: int, columns: int, height: float | None = None, **options: Any) -> tuple[Figure, np.ndarray]:
    width = {1: 7.0, 2: 4.9}.get(columns, 3.7 if columns < 5 else 3.0)
    height = height or ({1: 3.9, 2: 3.4}.get(columns, 3.1) if rows == 1 else 2.6)
    figure = Picture(figsize=(width * columns, height * rows + 0.7), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def row_of_axes(count: int, height: float | None = None, **options: Any) -> tuple[Figure, list[Any]]:
    """So many panels, wrapped into rows."""
    columns = count if count <= 3 else 2 if count == 4 else 4 if count in (7, 8) else 3
    figure, axes = grid_of_axes(math.ceil(count / columns), columns, height, **options)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def whole_tick(value: float, _position: float | None = None) -> str:
    """A tick's label with its own power of ten."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.6g}").replace("-", "−")


class _PowerOfTen(LogFormatter):
    """Labels such as 2×10⁻³ as plain text. Matplotlib's own are formulas, which take a tenth of a second to set."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        digits, _, exponent = f"{x:.5e}".partition("e")
        factor = f"{float(digits):g}×".removeprefix("1×")
        return f"{factor}10{str(int(exponent)).translate(_RAISED)}"


def _label_decades(axis: Axis) -> None:
    """Unless its ticks have labels of their own."""
    if isinstance(axis.get_major_formatter(), LogFormatter):
        axis.set_major_formatter(_PowerOfTen())
    if isinstance(axis.get_minor_formatter(), LogFormatter):
        axis.set_minor_formatter(_PowerOfTen())


def label(axes: Axes, title: str, x: str, y: str) -> None:
    figure, spec = axes.figure, axes.get_subplotspec()
    assert isinstance(figure, Figure) and spec is not None
    axes.set_title(literal(title, int(10.5 * figure.get_figwidth() / spec.get_gridspec().ncols)))
    axes.set(xlabel=x, ylabel=y)
    if x in ("x", "y", "t") and axes.name != "3d":
        axes.locator_params(axis="x", nbins=5)
        if axes.get_yscale() == "linear" and np.abs(axes.get_ylim()).max() > 1e5:
            # In place of a common factor, which would run into the title.
            axes.yaxis.set_major_formatter(whole_tick)


def finish(figure: Figure, title: str = "") -> Figure:
    """One legend for the figure, below the panels and so clear of the data."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        _label_decades(axes.xaxis)
        _label_decades(axes.yaxis)
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0].startswith(("exact", "slope"))))
    if entries:
        fitting = max(int(figure.get_figwidth() / (0.7 + 0.078 * max(map(len, entries)))), 1)
        rows = math.ceil(len(entries) / fitting)
        figure.set_figheight(figure.get_figheight() + 0.22 * (rows - 1))
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
        )
    if title:
        figure.suptitle(literal(title, int(9 * figure.get_figwidth())))
    return figure


def shades(count: int) -> list[Any]:
    """Ordered colours, for times or CFL numbers."""
    return list(colormaps["viridis"](np.linspace(0, 0.88, count)))
