"""The mode with which an end makes a scheme unstable."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.case.words import mode_numbers
from fdlab.analysis.normal_modes.findings import EndRecord
from fdlab.report.colours import EXACT, PALETTE
from fdlab.report.figures.canvas import GUIDE, FigureSource, finish, joined, label, literal, row_of_axes
from fdlab.report.runs import describe

_POINTS = 25
_MOST_MODES = 12


def _draw(axes: Axes, name: str, end: EndRecord, arrays: dict[str, np.ndarray]) -> None:
    z, kappa = complex(*end["z"]), complex(*end["kappa"])
    shape, variables = arrays[end["end"]][:, :_POINTS], arrays["variables"]
    points = np.arange(shape.shape[1])
    axes.axhline(0, color=GUIDE, linewidth=0.8)
    axes.axvline(0, color=EXACT, linewidth=2.5, zorder=1)
    for index, (variable, values) in enumerate(zip(variables, shape, strict=True)):
        colour, text = PALETTE[index % len(PALETTE)], literal(str(variable))
        axes.plot(points, values.real, "o-", color=colour, markersize=3.5, linewidth=1.2, label=f"{text} at step n")
        axes.plot(
            points,
            (z * values).real,
            "o:",
            color=colour,
            markersize=7,
            linewidth=1,
            markerfacecolor="none",
            label=f"{text} at step n + 1",
        )
    if end["end"] == "right":
        axes.invert_xaxis()
    velocity = f"group velocity {end['group_velocity']:.3g}" if end["group_velocity"] else ""
    below = f"points from the {end['end']} end\n{joined(end['verdict'], velocity)}"
    label(axes, f"{name}: {mode_numbers(z, kappa)}", below, "mode, real part")


def boundary_mode(source: FigureSource) -> Iterator[Figure]:
    finest: dict[str, CaseRecord] = {}
    for case in sorted((each for each in source.result.cases if "boundary_mode" in each), key=lambda each: each["dx"]):
        finest.setdefault(joined(case["scheme"], describe(case["settings"])), case)
    in_order = sorted(finest.items(), key=lambda item: item[1]["index"])
    modes = [(name, case, end) for name, case in in_order for end in case["ends"] if "z" in end]
    if not modes:
        return
    shown = source.at_most(modes, _MOST_MODES)
    figure, all_axes = row_of_axes(len(shown))
    for axes, (name, case, end) in zip(all_axes, shown, strict=True):
        _draw(axes, name, end, source.read(case["boundary_mode"]))
    yield finish(figure, "The mode that makes an end unstable")
