"""Values over two coordinates as colours, as contours or as a surface."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Points
from fdlab.report.colours import EXACT, Scale
from fdlab.report.figures.canvas import whole_tick

_CONTOURS = 12
# The middle of a diverging map is too pale for a line on white.
_DIVERGING_LINES = ("#053061", "#4393c3", "#777777", "#d6604d", "#67001f")


def colour_map(scale: Scale) -> Colormap:
    """Values beyond the scale, which only a run that blew up has, are grey."""
    return colormaps[scale.colour_map].with_extremes(over="#bbbbbb", under="#555555")


def contour_levels(scale: Scale) -> Array:
    """Half way between round numbers. Data are often flat at a round number, where round-off would draw the line."""
    round_numbers = np.asarray(MaxNLocator(_CONTOURS, steps=[1, 2, 4, 5, 10]).tick_values(scale.low, scale.high))
    return (round_numbers[1:] + round_numbers[:-1]) / 2


def draw_contours(axes: Axes, points: Points, values: Array, scale: Scale) -> Any:
    """`values` is [i, j]."""
    if scale.diverges:
        colours = LinearSegmentedColormap.from_list("lines", _DIVERGING_LINES)
    else:
        colours = LinearSegmentedColormap.from_list("lines", colormaps["viridis"](np.linspace(0, 0.88, 9)))
    return axes.contour(*points, values.T, contour_levels(scale), cmap=colours, **scale.ends, linewidths=1.2)


def draw_exact_contours(axes: Axes, points: Points, values: Array, scale: Scale) -> None:
    style: dict[str, Any] = {"colors": EXACT, "linewidths": 3, "linestyles": "solid", "zorder": 1.5}
    axes.contour(*points, values.T, contour_levels(scale), **style)
    axes.plot([], [], color=EXACT, linewidth=3, label="exact")


def draw_surface(
    axes: Any, mesh: tuple[Array, ...], values: Array, scale: Scale, base: tuple[float, float], blew_up: bool = False
) -> None:
    """`base` is the shape of the box's floor."""
    style = {"rstride": 1, "cstride": 1, "linewidth": 0, "antialiased": False, "rasterized": True}
    # On white, the middle of the usual diverging map would be a hole in the surface.
    colours = colormaps["coolwarm" if scale.diverges else scale.colour_map]
    if blew_up:
        # Each face takes the colour of a corner. That of its mean would make a chequerboard look flat.
        axes.plot_surface(*mesh, values, facecolors=colours(Normalize(**scale.ends)(values)), shade=False, **style)
    else:
        axes.plot_surface(*mesh, values, cmap=colours, **scale.ends, **style)
    axes.view_init(elev=38, azim=-68)
    axes.set_box_aspect((*base, 0.55 * np.sqrt(base[0] * base[1])), zoom=0.84)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=9, pad=0)
    axes.zaxis.set_major_formatter(whole_tick)
    axes.tick_params(axis="z", pad=4)
    axes.zaxis.labelpad = 6
    # The layout takes no account of the upright axis's label, on the right.
    axes.figure.get_layout_engine().set(rect=(0, 0, 0.975, 1))
    # That label reaches into the next panel, whose background would hide it.
    axes.patch.set_visible(False)
    axes.xaxis.labelpad = 4 + 2 * base[0] / base[1]
