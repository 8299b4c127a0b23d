"""The analysis figures that only a scheme in two dimensions has."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from fdlab.analysis.symbolic.record import StudyRecord
from fdlab.report.figures.canvas import GUIDE, Source, finish, joined, label, row_of_axes, shades
from fdlab.report.figures.stability import number_symbol, studies_with, study_title

# A size within this of 1 is drawn as 1.
_NEUTRAL = 1e-9
_TICKS = (np.linspace(-np.pi, np.pi, 5), ["−π", "−π/2", "0", "π/2", "π"])


def _title(study: StudyRecord) -> str:
    return joined(study_title(study), f"{number_symbol(study)} = {study['at']:g}")


def amplification_map(source: Source) -> Iterator[Figure]:
    """Blue is damped and red grows; white is |g| = 1."""
    if not (studies := studies_with(source, "plane_g", 6)):
        return
    figure, all_axes = row_of_axes(len(studies), 4.4 if len(studies) < 3 else 3.3)
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        theta, sizes = curves["plane_theta"], np.minimum(curves["plane_g"].T, 4)
        spread = max(np.abs(sizes - 1).max(), 0.01)
        image = axes.pcolormesh(theta, theta, sizes, cmap="RdBu_r", vmin=1 - spread, vmax=1 + spread, rasterized=True)
        if sizes.max() > 1 + _NEUTRAL:
            axes.contour(theta, theta, sizes, levels=[1 + _NEUTRAL], colors=[GUIDE], linewidths=0.9)
            axes.plot([], [], color=GUIDE, linewidth=0.9, label="|g| = 1")
        bar = figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="largest |g|")
        bar.ax.set_ylim(max(1 - spread, 0), 1 + spread if sizes.max() > 1 + _NEUTRAL else 1)
        axes.set_xticks(*_TICKS)
        axes.set_yticks(*_TICKS)
        axes.set_aspect("equal")
        axes.grid(False)
        label(axes, _title(study), "θx", "θy")
    yield finish(figure)


def phase_polar(source: Source) -> Iterator[Figure]:
    if not (studies := studies_with(source, "direction_speeds", 6)):
        return
    figure, all_axes = row_of_axes(len(studies), 5.4 if len(studies) < 3 else 4.2, subplot_kw={"projection": "polar"})
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        turns, lengths = curves["directions"], curves["cells_a_wave"]
        # The highest derivatives all have one order, so the exact curve is the same for every length.
        axes.plot(turns, curves["direction_exact"][0], color=GUIDE, linewidth=0.9, linestyle="--", label="exact")
        for speeds, length, colour in zip(curves["direction_speeds"], lengths, shades(len(lengths)), strict=True):
            axes.plot(turns, speeds, color=colour, label=f"{length} cells a wave")
        axes.set_rlim(0, 1.08 * np.clip(np.nanmax(curves["direction_speeds"]), 1, 2))
        axes.set_rticks([0.5, 1])
        label(axes, _title(study), "phase speed, over the equation's greatest", "")
    yield finish(figure)
