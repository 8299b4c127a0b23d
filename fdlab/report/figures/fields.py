"""Solutions on a rectangle: as colours, contours and surfaces, at the end, at several times, and moving."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from fdlab.report.figures.canvas import FigureSource, Movie, finish, joined, label, literal, row_of_axes
from fdlab.report.figures.choices import MOST_FRAMES, extent, snapshot_times, swept_tables
from fdlab.report.figures.painting import draw_contours, draw_exact_contours, draw_surface
from fdlab.report.figures.panels import Panel, PanelGrid, PanelRows, scale_of, wrapped
from fdlab.report.quantities import Quantity
from fdlab.report.runs import Run, Which, longest_times, with_exact
from fdlab.report.thinning import evenly

_MOST_SETTINGS, _MOST_SCHEMES, _MOST_QUANTITIES, _MOST_COLUMNS = 6, 8, 4, 5
# Along each axis: at most a point to a pixel, and as many as a surface can draw in a moment.
_STILL_POINTS, _MOVING_POINTS, _SURFACE_POINTS = 400, 260, 81
# Snapshots get a scale each once a shared one would leave some time with this share of its colours.
_FADED = 0.25


def _panel(
    run: Run, quantity: Quantity, which: Which, frames: Sequence[int] = (-1,), most: int = _STILL_POINTS
) -> Panel:
    """Errors differ too much from scheme to scheme to share a scale, and so does what blew up."""
    track = run.field(quantity, which, frames, most)
    is_apart = which == "error" or (which == "u" and not run.is_ok)
    exact = "exact" if run.is_shown_to_end else f"exact at t = {run.t[-1]:.3g}"
    title = {"u": run.final_label, "exact": exact, "error": f"error of {run.final_label}"}[which]
    return Panel(title, run, quantity, which, track, (quantity, which, run) if is_apart else quantity)


def _groups(source: FigureSource) -> Iterator[tuple[str, list[Run], list[Quantity]]]:
    for title, runs in source.panels(source.finest, most=_MOST_SETTINGS).items():
        source.left_out |= len(runs[0].field_quantities) > _MOST_QUANTITIES
        yield title, source.at_most(runs, _MOST_SCHEMES), runs[0].field_quantities[:_MOST_QUANTITIES]


def _side_by_side(rows: Sequence[Sequence[Panel]]) -> list[PanelRows]:
    """The rows of each figure, from a row for each quantity."""
    if len(rows[0]) == 1:
        return [wrapped([panel for (panel,) in rows])]
    if len(rows) > 1 and len(rows[0]) <= _MOST_COLUMNS:
        return [rows]
    return [wrapped(row) for row in rows]


def _over_errors(values: Sequence[Panel], errors: Sequence[Panel | None]) -> PanelRows:
    columns = len(values) if len(values) <= _MOST_COLUMNS else (len(values) + 1) // 2
    starts = range(0, len(values), columns)
    return [row for first in starts for each in (values, errors) if (row := each[first : first + columns])]


def _painted(rows: PanelRows, *title: str) -> Figure:
    board = PanelGrid(rows)
    board.paint()
    return board.finish(*title)


def field(source: FigureSource) -> Iterator[Figure]:
    for title, runs, quantities in _groups(source):
        values = [[_panel(run, q, which) for run, which in with_exact(runs)] for q in quantities]
        errors = [[_panel(run, q, "error") if run.has_exact else None for run in runs] for q in quantities]
        if not any(errors[0]):
            figures = _side_by_side(values)
        elif len(runs) == 1:
            figures = [[[*row, *error] for row, error in zip(values, errors, strict=True)]]
        else:
            figures = list(map(_over_errors, values, errors))
        for rows in figures:
            yield _painted(rows, title, *extent(runs))


def error(source: FigureSource) -> Iterator[Figure]:
    for title, runs, quantities in _groups(source):
        if known := [run for run in runs if run.has_exact]:
            for rows in _side_by_side([[_panel(run, q, "error") for run in known] for q in quantities]):
                yield _painted(rows, title, *extent(known))


def grid(source: FigureSource) -> Iterator[Figure]:
    for title, runs, cells in swept_tables(source):
        rows = [
            [cell and replace(_panel(cell[1], cell[1].field_quantities[0], "u"), title=cell[0]) for cell in row]
            for row in cells
        ]
        is_list = min(len(rows), len(rows[0])) == 1
        yield _painted(wrapped([panel for row in rows for panel in row]) if is_list else rows, title, *extent(runs))


def contours(source: FigureSource) -> Iterator[Figure]:
    for title, runs, quantities in _groups(source):
        if min(min(run.record["cells"], run.record["cells_y"]) for run in runs) < 2:
            continue
        for rows in _side_by_side([[_panel(run, q, "u") for run in runs] for q in quantities]):
            board = PanelGrid(rows)
            known = (panel for panel in board.panels if panel.run.has_exact and panel.run.is_ok)
            beneath = {panel: _panel(panel.run, panel.quantity, "exact") for panel in known}
            for place in board.places([*beneath.values()]):
                axes, panel, scale, _ = place
                if exact := beneath.get(panel):
                    draw_exact_contours(axes, exact.track.points, exact.track.values[0], scale)
                board.dress(place, draw_contours(axes, panel.track.points, panel.track.values[0], scale))
            yield board.finish(title, *extent(runs))


def surface(source: FigureSource) -> Iterator[Figure]:
    for title, runs, quantities in _groups(source):
        rows = [[_panel(run, q, which, most=_SURFACE_POINTS) for run, which in with_exact(runs)] for q in quantities]
        for panels in [[panel for (panel,) in rows]] if len(rows[0]) == 1 else rows:
            figure, all_axes = row_of_axes(len(panels), 3.6, subplot_kw={"projection": "3d"})
            for axes, panel in zip(all_axes, panels, strict=True):
                sharing = [each for each in panels if each.key == panel.key]
                scale, (shape, is_true) = scale_of(sharing), panel.shape
                mesh = tuple(np.meshgrid(*panel.track.points, indexing="ij"))
                draw_surface(
                    axes, mesh, panel.track.values[0], scale, (shape, 1), panel.which == "u" and not panel.run.is_ok
                )
                axes.set(zlim=(scale.low, scale.high), zlabel=panel.name)
                label(axes, panel.title, "x", "y")
            yield finish(figure, joined(title, *extent(runs), "" if is_true else "not to scale"))


def _in_time(run: Run, quantity: Quantity, times: Sequence[float]) -> list[Panel]:
    panels = []
    for position, frame in enumerate(map(run.frame_at, times)):
        panel = _panel(run, quantity, "u", [frame])
        key = quantity if run.is_ok else (quantity, run, position)
        panels.append(replace(panel, title=f"{run.label}, t = {run.t[frame]:.3g}", key=key))
    return panels


def _unfaded(row: Sequence[Panel]) -> bool:
    """Whether every time after the first shows well on a scale that holds them all."""
    widths = [np.ptp(panel.track.values) for panel in row]
    return bool(min(widths[1:], default=widths[0]) >= _FADED * max(widths))


def snapshots(source: FigureSource) -> Iterator[Figure]:
    """A row for each scheme, or for each quantity of a lone one."""
    for title, runs, quantities in _groups(source):
        pairs = [(run, q) for run in runs for q in (quantities if len(runs) == 1 else quantities[:1])]
        times = snapshot_times(source, runs, 8 if len(pairs) == 1 else _MOST_COLUMNS, 6 if len(pairs) == 1 else 4)
        # A fine grid stores few levels, and none is shown twice.
        times = list({tuple(run.frame_at(time) for run in runs): time for time in times}.values())
        rows = [_in_time(run, quantity, times) for run, quantity in pairs]
        if not all(_unfaded(row) for row in rows if row[0].run.is_ok):
            rows = [[replace(panel, key=(panel.key, column)) for column, panel in enumerate(row)] for row in rows]
        yield _painted(wrapped(rows[0]) if len(rows) == 1 else rows, title, runs[0].cells)


def _movie(rows: PanelRows, times: Sequence[float], title: str) -> Movie:
    board = PanelGrid(rows)
    images = board.paint()
    clock = board.finish("t = 0", title).suptitle("t = 0")

    def draw(frame: int) -> None:
        clock.set_text(literal(board.heading(f"t = {times[frame]:.3g}", title)))
        for image, panel in images:
            image.set_data(panel.track.values[frame].T)

    return Movie(board.figure, len(times), draw)


def _moving(run: Run, quantity: Quantity, which: Which, times: Sequence[float]) -> Panel:
    panel = _panel(run, quantity, which, list(map(run.frame_at, times)), _MOVING_POINTS)
    return replace(panel, title=run.label if which == "u" else "exact", key=quantity)


def animation(source: FigureSource) -> Iterator[Movie]:
    for title, runs, quantities in _groups(source):
        times = evenly(longest_times(runs), MOST_FRAMES)
        panels = [[_moving(run, q, which, times) for run, which in with_exact(runs)] for q in quantities]
        for rows in _side_by_side(panels):
            yield _movie(rows, times, title)
