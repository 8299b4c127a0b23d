"""Draw a result's figures, and save them."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from fdlab.experiment.sections.figure_kinds import FIGURES
from fdlab.report.figures import ends, errors, profiles, spacetime, stability, stability_in_a_plane
from fdlab.report.figures.canvas import STYLE, Movie, Source
from fdlab.report.figures.movies import save_movie
from fdlab.store.folder import Folder
from fdlab.store.result import Result


def _drawer(kind: str) -> Callable[[Source], Iterator[Figure | Movie]]:
    """Each kind is drawn by the function of its name. It yields nothing where it has nothing to show."""
    name = "animation" if kind == "video" else kind
    modules = (profiles, errors, spacetime, stability, stability_in_a_plane, ends)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def _default_kinds(source: Source) -> list[str]:
    kinds = []
    if source.series:
        is_swept = bool(profiles.swept_key(source))
        kinds += ["sweep", "grid"] if is_swept else ["grid" if source.summary["command"] == "sweep" else "profiles"]
        kinds += ["snapshots"] * (len(source.summary["outputs"]) > 1) + ["convergence"]
    return kinds + [kind for kind, about in FIGURES.items() if about.needs == "analysis"]


def _rendered(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix)
    return content.getvalue()


def draw_figures(result: Result, kinds: Sequence[str] | None, formats: Sequence[str]) -> dict[str, bytes]:
    """Lists the files under the summary's `figures`, and returns a PNG of each still figure for the page."""
    source, folder, pictures = Source(result), Folder(result.folder), {}
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.simplefilter("always", UserWarning)
        for kind in _default_kinds(source) if kinds is None else kinds:
            source.left_out, count = False, 0
            for count, drawing in enumerate(
                _drawer(kind)(source) if source.series or FIGURES[kind].needs == "analysis" else (), 1
            ):
                name = kind if count == 1 else f"{kind}_{count}"
                if isinstance(drawing, Movie):
                    files = [f"figures/{name}.{'mp4' if kind == 'video' else 'gif'}"]
                    save_movie(drawing, folder, files[0])
                else:
                    files, pictures[name] = (
                        [f"figures/{name}.{suffix}" for suffix in formats],
                        _rendered(drawing, "png"),
                    )
                    for file, suffix in zip(files, formats, strict=True):
                        folder.write(file, pictures[name] if suffix == "png" else _rendered(drawing, suffix))
                description = FIGURES[kind].description + " (a selection of the cases)" * source.left_out
                result.summary["figures"].append(
                    {"name": name, "kind": kind, "description": description, "files": files}
                )
            if kinds and not count:
                result.summary["warnings"].append(
                    f"the figure '{kind}' has nothing to show for these cases, so it is left out."
                )
    # Matplotlib's other warnings are about its internals, which users can do nothing about.
    if any("missing from" in str(warning.message) for warning in caught):
        result.summary["warnings"].append("the figures' font lacks some characters of a name. Try --format svg.")
    return pictures
