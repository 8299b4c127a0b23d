"""Named initial data. Defaults are in terms of the domain: x0 is its left end and L its length."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fdlab.errors import InputError
from fdlab.expressions.parser import Vocabulary, parse, parse_number
from fdlab.expressions.tree import Node
from fdlab.problems.grid import Grid
from fdlab.problems.symbols import AXES


class Preset(NamedTuple):
    description: str
    formula: str
    defaults: Mapping[str, str]


_CENTER = {"center": "x0 + L/2", "amplitude": "1"}
_BELL = "amplitude*exp(-((x - center)/width)^2)"


def _four_waves() -> str:
    s = "(2*(x - x0)/L - 1)"

    def averaged(shape: str, center: float) -> str:
        below, middle, above = (shape.format(f"({s} - ({center} + {shift}))") for shift in (-0.005, 0, 0.005))
        return f"({below} + 4*{middle} + {above})/6"

    pieces = {
        (-0.8, -0.6): averaged("exp(-log(2)/(36*0.005^2)*{}^2)", -0.7),
        (-0.4, -0.2): "1",
        (0, 0.2): f"1 - abs(10*({s} - 0.1))",
        (0.4, 0.6): averaged("sqrt(max(1 - 100*{}^2, 0))", 0.5),
    }
    terms = (f"where({low} <= {s} <= {high}, {shape}, 0)" for (low, high), shape in pieces.items())
    return f"amplitude*({' + '.join(terms)})"


LINE_PRESETS = {
    "gaussian": Preset("A bell, exp(-((x - center)/width)²)", _BELL, {**_CENTER, "width": "L/10"}),
    "sine": Preset(
        "A sine with `waves` periods in the domain",
        "amplitude*sin(2*pi*waves*(x - x0)/L)",
        {"waves": "1", "amplitude": "1"},
    ),
    "square": Preset(
        "A square pulse of full width `width`, edges included",
        "where(abs(x - center) <= width/2, amplitude, 0)",
        {**_CENTER, "width": "L/2"},
    ),
    "step": Preset(
        "`left` up to and including `at`, then `right`",
        "where(x <= at, left, right)",
        {"left": "1", "right": "0", "at": "x0 + L/2"},
    ),
    "tent": Preset(
        "A triangle with base `width`",
        "amplitude*max(1 - 2*abs(x - center)/width, 0)",
        {**_CENTER, "width": "L"},
    ),
    "wave_packet": Preset(
        "A bell times a cosine with `waves` periods in the domain",
        f"{_BELL}*cos(2*pi*waves*(x - center)/L)",
        {**_CENTER, "width": "L/10", "waves": "10"},
    ),
    "four_waves": Preset(
        "Jiang and Shu's Gaussian, square, triangle and ellipse, stretched to the domain",
        _four_waves(),
        {"amplitude": "1"},
    ),
}
# On a rectangle, a name with _x or _y is that parameter along one axis.
PLANE_PRESETS = {
    "gaussian": LINE_PRESETS["gaussian"]._replace(
        formula="amplitude*exp(-((x - center_x)/width_x)^2 - ((y - center_y)/width_y)^2)",
        defaults={**_CENTER, "width": "shortest/10"},
    ),
    "sine": LINE_PRESETS["sine"]._replace(
        formula="amplitude*sin(2*pi*waves_x*(x - x0_x)/L_x)*sin(2*pi*waves_y*(y - x0_y)/L_y)"
    ),
    "square": LINE_PRESETS["square"]._replace(
        formula="where(abs(x - center_x) <= width_x/2 and abs(y - center_y) <= width_y/2, amplitude, 0)",
        defaults={**_CENTER, "width": "shortest/2"},
    ),
    "disc": Preset(
        "A disc on a rectangle, edge included",
        "where(((x - center_x)/radius_x)^2 + ((y - center_y)/radius_y)^2 <= 1, amplitude, 0)",
        {**_CENTER, "radius": "shortest/4"},
    ),
}
PRESETS = LINE_PRESETS | {name: preset for name, preset in PLANE_PRESETS.items() if name not in LINE_PRESETS}


def presets_for(dimensions: int) -> dict[str, Preset]:
    return LINE_PRESETS if dimensions == 1 else PLANE_PRESETS


def preset_expression(name: str, given: Mapping[str, Sequence[float]], grid: Grid) -> Node:
    """`given` has each parameter's value along each axis."""
    preset, values = presets_for(grid.dimensions)[name], dict[str, float]()
    if len(set(given.get("amplitude", [1]))) > 1:
        raise InputError("the amplitude is one number. Remove the axes.")
    for index, axis in enumerate(grid.axes):
        domain = {"x0": axis.start, "L": axis.length, "shortest": min(each.length for each in grid.axes)}
        own = domain | {key: parse_number(text, domain) for key, text in preset.defaults.items()}
        own |= {key: value[index] for key, value in given.items()}
        values |= own | {f"{key}_{AXES[index]}": value for key, value in own.items()}
    return parse(preset.formula, Vocabulary(tuple(AXES[: grid.dimensions]), values))
