"""Panels of fields on a rectangle: their colour scales, and their layout at the true aspect ratio."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fdlab.report.colours import Scale, true_shape
from fdlab.report.figures.canvas import Picture, finish, joined, label, literal, whole_tick
from fdlab.report.figures.painting import colour_map
from fdlab.report.quantities import Quantity
from fdlab.report.runs import Run, Track, Which

# In inches: a square panel's side by the number of panels, the widest figure, and the room round a panel.
_SIDES, _SMALLEST_SIDE, _WIDEST = {1: 4.2, 2: 3.4, 3: 3.0}, 2.5, 17.0
_TALLEST_PANEL = 5.5
_TICK_ROOM, _BAR_ROOM, _TITLE_ROOM = 0.65, 0.9, 0.75
_BAR_GAP, _BAR_WIDTH = 0.1, 0.13
_ROUND_STEPS = (1, 2, 5, 10)
# Panels that are this much wider than high go one below the other.
_WIDE = 2.2


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    run: Run
    quantity: Quantity
    which: Which
    track: Track
    # Panels with the same key share a colour scale.
    key: Hashable

    @property
    def name(self) -> str:
        return literal(self.quantity.error_name if self.which == "error" else self.quantity.name)

    @property
    def limits(self) -> list[tuple[float, float]]:
        return self.run.cell_limits(self.track)

    @property
    def shape(self) -> tuple[float, bool]:
        return true_shape(self.run.record["domain"])


PanelRows = Sequence[Sequence[Panel | None]]


def wrapped(panels: Sequence[Panel | None]) -> PanelRows:
    columns = 2 if len(panels) == 4 else 4 if len(panels) in (7, 8) else 3
    return [panels[first : first + columns] for first in range(0, len(panels), columns)]


def scale_of(panels: Sequence[Panel]) -> Scale:
    """It holds the sound runs. If all blew up, it holds the first level that is shown."""
    sound = [panel.track.values for panel in panels if panel.run.is_ok or panel.which == "exact"]
    values = sound or [panel.track.values[0] for panel in panels]
    is_signed_error = panels[0].which == "error" and panels[0].quantity.part != "size"
    return Scale.holding(min(map(np.nanmin, values)), max(map(np.nanmax, values)), is_signed_error)


class PanelPlace(NamedTuple):
    axes: Axes
    panel: Panel
    scale: Scale
    # A bar serves the panels to its left that share its scale.
    has_bar: bool


class PanelGrid:
    def __init__(self, rows: PanelRows, **options: Any) -> None:
        self.panels = [panel for row in rows for panel in row if panel]
        self.shape = self.panels[0].shape[0]
        if self.shape > _WIDE and len(rows[0]) > len(rows):
            rows = list(zip_longest(*rows))
        self.rows = rows
        columns = max(map(len, rows))
        side = _SIDES.get(len(self.panels), _SMALLEST_SIDE)
        has_inner_bars = any(len({panel.key for panel in row if panel}) > 1 for row in rows)
        room = _TICK_ROOM + _BAR_ROOM / (1 if has_inner_bars else columns)
        self.width = min(side * math.sqrt(self.shape), _WIDEST / columns - room, _TALLEST_PANEL * self.shape)
        height = self.width / self.shape
        size = max(columns * (self.width + room), 5.0), len(rows) * (height + _TITLE_ROOM) + 0.6
        self.figure = Picture(figsize=size, layout="compressed")
        self.axes = self.figure.subplots(len(rows), columns, squeeze=False, **options)

    def places(self, beneath: Sequence[Panel] = ()) -> Iterator[PanelPlace]:
        """The scales hold what is to be drawn `beneath` the panels too."""
        keys = dict.fromkeys(panel.key for panel in self.panels)
        scales = {key: scale_of([panel for panel in (*self.panels, *beneath) if panel.key == key]) for key in keys}
        for row, row_of_axes in zip(self.rows, self.axes, strict=True):
            for axes, panel, following in zip_longest(row_of_axes, row, row[1:]):
                if panel is None:
                    axes.set_visible(False)
                else:
                    yield PanelPlace(axes, panel, scales[panel.key], following is None or following.key != panel.key)

    def dress(self, place: PanelPlace, painted: Any) -> None:
        axes, panel = place.axes, place.panel
        domain = panel.run.record["domain"]
        inside = [np.clip(own, start, stop) for own, (start, stop) in zip(panel.limits, domain, strict=True)]
        shape, is_true = panel.shape
        axes.set(xlim=inside[0], ylim=inside[1], aspect="equal" if is_true else "auto")
        if not is_true:
            axes.set_box_aspect(1 / shape)
        axes.grid(False)
        axes.spines[:].set_visible(True)
        # A system's panels say what they show where the eye looks first.
        is_mixed = len({each.quantity for each in self.panels}) > 1
        label(axes, f"{panel.quantity.name}: {panel.title}" if is_mixed else panel.title, "x", "y")
        axes.locator_params(axis="x", nbins=int(np.clip(1.6 * self.width, 2, 6)), steps=_ROUND_STEPS)
        axes.locator_params(axis="y", nbins=int(np.clip(2 * self.width / shape, 2, 6)), steps=_ROUND_STEPS)
        if place.has_bar:
            holder = axes.inset_axes((1 + _BAR_GAP / self.width, 0, _BAR_WIDTH / self.width, 1))
            ticks = MaxNLocator(int(np.clip(2.5 * self.width / shape, 2, 6)), steps=_ROUND_STEPS)
            bar = self.figure.colorbar(painted, cax=holder, ticks=ticks, format=FuncFormatter(whole_tick))
            bar.ax.tick_params(labelsize=9.5)
            bar.ax.grid(False)
            bar.set_label(panel.name)

    def paint(self) -> list[tuple[AxesImage, Panel]]:
        """Each panel's first level, a coloured rectangle to a cell."""
        images = []
        for place in self.places():
            panel, scale = place.panel, place.scale
            image = place.axes.imshow(
                panel.track.values[0].T,
                origin="lower",
                extent=(*panel.limits[0], *panel.limits[1]),
                interpolation="nearest",
                cmap=colour_map(scale),
                **scale.ends,
            )
            self.dress(place, image)
            images.append((image, panel))
        return images

    def heading(self, *parts: str) -> str:
        return joined(*parts, "" if all(panel.shape[1] for panel in self.panels) else "not to scale")

    def finish(self, *parts: str) -> Figure:
        return finish(self.figure, self.heading(*parts))
