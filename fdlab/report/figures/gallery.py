"""Draw a result's figures, and save them."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from fdlab.experiment.sections.figure_kinds import FIGURES
from fdlab.report.figures import boundary_mode, errors, fields, profiles, spacetime, stability
from fdlab.report.figures.canvas import STYLE, FigureSource, Movie
from fdlab.report.figures.choices import swept_key
from fdlab.report.figures.movies import save_movie
from fdlab.store.folder import Folder
from fdlab.store.result import StoredResult

Drawer = Callable[[FigureSource], Iterator[Figure | Movie]]
_OTHER_NAMES = {"video": "animation", "slice": "profiles"}
# The usual level takes half as long again, for files that are an eighth smaller.
_SAVING: dict[str, Any] = {"png": {"pil_kwargs": {"compress_level": 3}}}
_MODULES = (profiles, errors, spacetime, stability, boundary_mode)


class Drawing(NamedTuple):
    name: str
    description: str
    content: Figure | Movie


def _drawers(kind: str) -> Iterator[tuple[Drawer, tuple[int, ...]]]:
    """Each kind is drawn by the function of its name, for runs of these dimensions.

    One in `fields` takes the runs on rectangles. Without one there, those are drawn along their slice.
    """
    name = _OTHER_NAMES.get(kind, kind)
    on_rectangles = getattr(fields, name, None)
    for module in _MODULES:
        if hasattr(module, name):
            yield getattr(module, name), (1,) if on_rectangles else (1, 2)
    if on_rectangles:
        yield on_rectangles, (2,)


def drawings(source: FigureSource, kind: str) -> Iterator[Drawing]:
    """None at all where the kind has nothing to show."""
    about, count = FIGURES[kind], 0
    for drawer, dimensions in _drawers(kind):
        part = source.in_dimensions(*dimensions)
        lacks_rectangle = about.instead_on_line and not source.in_dimensions(2).series
        if lacks_rectangle or not (part.series or about.needs == "analysis"):
            continue
        text = (about.on_rectangle if all(run.cut for run in part.finest) else "") or about.description
        for content in drawer(part):
            count += 1
            name = kind if count == 1 else f"{kind}_{count}"
            yield Drawing(name, f"{text} (a selection of the cases)" if part.left_out else text, content)


def default_kinds(source: FigureSource) -> list[str]:
    lines, rectangles = source.in_dimensions(1), source.in_dimensions(2)
    is_swept = bool(swept_key(source))
    in_grid = is_swept or source.summary["command"] == "sweep"
    compares_fields = len({run.scheme for run in rectangles.finest}) > 1 and not in_grid
    # `profiles` has the slices too.
    has_profiles = bool(lines.series) and not in_grid
    wanted = {
        "sweep": is_swept,
        "grid": in_grid,
        "profiles": has_profiles,
        "field": not in_grid,
        "slice": (compares_fields or "slice" in source.summary) and not has_profiles,
        "error": has_profiles and profiles.would_coincide(lines),
        "snapshots": len(source.summary.get("outputs", [])) > 1,
        "probes": True,
        "convergence": True,
    }
    of_solutions = [kind for kind, is_wanted in wanted.items() if is_wanted]
    return of_solutions + [kind for kind, about in FIGURES.items() if about.needs == "analysis"]


@contextmanager
def house_style() -> Iterator[list[warnings.WarningMessage]]:
    """Yields the warnings that drawing gives, which are not shown."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always", UserWarning)
        yield caught


def _lay_out(figure: Figure) -> None:
    """Once for all formats. Left to itself, each save would go through the whole drawing twice."""
    figure.set_dpi(STYLE["savefig.dpi"])
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _rendered(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, **_SAVING.get(suffix, {}))
    return content.getvalue()


def draw_figures(result: StoredResult, kinds: Sequence[str] | None, formats: Sequence[str]) -> dict[str, bytes]:
    """Lists the files under the summary's `figures`, and returns a PNG of each still figure for the page."""
    source, folder, summary = FigureSource(result), Folder(result.folder), result.summary
    pictures = {}
    with house_style() as caught:
        for kind in default_kinds(source) if kinds is None else kinds:
            for name, description, content in drawings(source, kind):
                if isinstance(content, Movie):
                    files = [f"figures/{name}.{'mp4' if kind == 'video' else 'gif'}"]
                    save_movie(content, folder, files[0])
                else:
                    files = [f"figures/{name}.{suffix}" for suffix in formats]
                    _lay_out(content)
                    pictures[name] = _rendered(content, "png")
                    for file, suffix in zip(files, formats, strict=True):
                        folder.write(file, pictures[name] if suffix == "png" else _rendered(content, suffix))
                summary["figures"].append({"name": name, "kind": kind, "description": description, "files": files})
            if kinds and not any(figure["kind"] == kind for figure in summary["figures"]):
                summary["warnings"].append(
                    f"the figure '{kind}' has nothing to show for these cases, so it is left out."
                )
    # Matplotlib's other warnings are about its internals, which users can do nothing about.
    if any("missing from" in str(warning.message) for warning in caught):
        summary["warnings"].append("the figures' font lacks some characters of a name. Try --format svg.")
    return pictures
