"""The figures that an experiment can ask for, and what each needs from the run."""

from typing import Literal, NamedTuple


class FigureKind(NamedTuple):
    description: str
    needs: Literal["", "frames", "history", "analysis"] = ""
    # What it shows of a rectangle, where that is something else.
    on_rectangle: str = ""
    # For a kind that means nothing on a line: the one to ask for there.
    instead_on_line: str = ""


FIGURES = {
    "profiles": FigureKind(
        "The final solution beside the exact one", on_rectangle="The final solution along the slice"
    ),
    "field": FigureKind("The final field, beside the exact one and the error where known", instead_on_line="heatmap"),
    "slice": FigureKind("The final solution along a line across the rectangle", instead_on_line="profiles"),
    "error": FigureKind("The final solution less the exact one"),
    "snapshots": FigureKind("Profiles at several times", on_rectangle="The field at several times"),
    "grid": FigureKind(
        "Final profiles in a grid, schemes by CFL number or swept value",
        on_rectangle="Final fields in a grid, schemes by CFL number or swept value",
    ),
    "convergence": FigureKind("Error against dx, with reference slopes"),
    "sweep": FigureKind("Error against the CFL number or another swept value, with the stability limit"),
    "error_history": FigureKind("The largest error against time", "history"),
    "total_variation": FigureKind("Total variation against time", "history"),
    "mass": FigureKind("Mass against time", "history"),
    "energy": FigureKind("Energy against time", "history"),
    "probes": FigureKind("The values at the `probes` against time", "history"),
    "heatmap": FigureKind(
        "The computed and exact solutions over space and time", "frames", "The solution along the slice, over time"
    ),
    "contours": FigureKind("Contours over space and time", "frames", "Contours of the final field"),
    "surface": FigureKind("Surfaces over space and time", "frames", "The final field as a surface"),
    "animation": FigureKind("A GIF", "frames"),
    "video": FigureKind("An MP4; needs the `video` extra", "frames"),
    "amplification": FigureKind("The size of the amplification factor against θ", "analysis"),
    "amplification_map": FigureKind(
        "In two dimensions, the size of the amplification factor over both angles", "analysis"
    ),
    "complex_plane": FigureKind("The amplification factor, with the unit circle", "analysis"),
    "phase": FigureKind("Relative phase speed and group velocity", "analysis"),
    "phase_polar": FigureKind("In two dimensions, phase speed against the direction of the wave", "analysis"),
    "stable_region": FigureKind("Where the scheme is stable, by CFL and diffusion number", "analysis"),
    "eigenvalues": FigureKind("A method-of-lines pair's eigenvalues over its stepper's stability region", "analysis"),
    "sweby": FigureKind("Limiters over Sweby's TVD region", "analysis"),
    "spectrum": FigureKind("The eigenvalues of each case's update matrix, with its boundaries", "analysis"),
    "boundary_mode": FigureKind("The mode with which an end makes a scheme unstable", "analysis"),
}
# Those that draw a rectangle along the line that the key `slice` chooses.
ALONG_SLICE = ("slice", "profiles", "heatmap")
FORMATS = ("png", "pdf", "svg")


def any_needs(kinds: tuple[str, ...] | None, need: str) -> bool:
    return any(FIGURES[kind].needs == need for kind in kinds or ())
