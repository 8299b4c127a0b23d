"""The figures that an experiment can ask for, and what each needs from the run."""

from typing import Literal, NamedTuple


class FigureKind(NamedTuple):
    description: str
    needs: Literal["", "frames", "history", "analysis"] = ""


FIGURES = {
    "profiles": FigureKind("The final solution beside the exact one"),
    "snapshots": FigureKind("Profiles at several times"),
    "grid": FigureKind("Final profiles in a grid, schemes by CFL number or swept value"),
    "convergence": FigureKind("Error against dx, with reference slopes"),
    "sweep": FigureKind("Error against the CFL number or another swept value, with the stability limit"),
    "error_history": FigureKind("The largest error against time", "history"),
    "total_variation": FigureKind("Total variation against time", "history"),
    "mass": FigureKind("Mass against time", "history"),
    "energy": FigureKind("Energy against time", "history"),
    "heatmap": FigureKind("The computed and exact solutions over space and time", "frames"),
    "surface": FigureKind("The same as 3-D surfaces", "frames"),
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
FORMATS = ("png", "pdf", "svg")


def any_needs(kinds: tuple[str, ...] | None, need: str) -> bool:
    return any(FIGURES[kind].needs == need for kind in kinds or ())
