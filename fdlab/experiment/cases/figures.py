"""Whether the figures suit the cases' grids, and the line that `slice` chooses."""

from collections.abc import Sequence
from typing import Any

from fdlab import names
from fdlab.errors import Caution, InputError
from fdlab.experiment.sections.fields import read_number, read_numbers
from fdlab.experiment.sections.figure_kinds import ALONG_SLICE, FIGURES
from fdlab.expressions.parser import Parameters
from fdlab.problems.grid import Grid
from fdlab.problems.symbols import AXES

# Two points. A coordinate that is None is that of the domain's side, low in the first and high in the second.
SliceEnds = list[list[float | None]]
_FORMS = "Write {y: 0.3}, {x: 0.3}, diagonal, or {from: [0, 0], to: [1, 0.5]}."
# Of the domain's length: a point this far outside is on its side.
_ROUND_OFF = 1e-9


def check_figures(kinds: Sequence[str], grids: Sequence[Grid]) -> None:
    for kind in kinds:
        instead = FIGURES[kind].instead_on_line
        if instead and all(grid.dimensions == 1 for grid in grids):
            raise InputError(f"'{kind}' is for a rectangle, and the grid is a line. Ask for '{instead}'.")


def _ends(value: Any, parameters: Parameters) -> SliceEnds:
    if isinstance(value, str) and names.fold(value) == "diagonal":
        return [[None, None], [None, None]]
    keys = sorted(value) if isinstance(value, dict) else []
    if keys in (["x"], ["y"]):
        point = [read_number(value[axis], parameters) if axis in value else None for axis in AXES]
        return [point, point]
    if keys != ["from", "to"]:
        raise InputError(f"this is not a line. {_FORMS}")
    start, stop = (read_numbers(value[key], parameters) for key in keys)
    if len(start) != len(AXES) or len(stop) != len(AXES) or start == stop:
        raise InputError(f"'from' and 'to' are two different points. {_FORMS}")
    return [[*start], [*stop]]


def read_slice(
    value: Any, parameters: Parameters, grids: Sequence[Grid], kinds: Sequence[str] | None, cautions: list[Caution]
) -> SliceEnds | None:
    if value is None:
        return None
    rectangles = [grid for grid in grids if grid.dimensions == 2]
    if not rectangles:
        raise InputError("a slice crosses a rectangle, and the grid is a line. Remove it.")
    ends = _ends(value, parameters)
    for grid in dict.fromkeys(rectangles):
        for point in ends:
            for letter, axis, position in zip(AXES, grid.axes, point, strict=True):
                margin = _ROUND_OFF * axis.length
                if position is not None and not axis.start - margin <= position <= axis.stop + margin:
                    raise InputError(
                        f"{letter} = {position:g} is outside the domain, where {letter} runs from {axis.start:g} "
                        f"to {axis.stop:g}. Move the line inside."
                    )
    if kinds and not set(kinds) & set(ALONG_SLICE):
        cautions.append(Caution("unused", "none of the figures follows the line in 'slice'. Add 'slice' to 'figures'."))
    return ends
