"""What a cell that is no datum says: a name, a unit, or the number of its row or column."""

import re
from collections.abc import Sequence

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import spans
from fdlab.experiment.sections.initial import VARIABLE_ALIASES
from fdlab.problems.grid import Points
from fdlab.problems.symbols import AXES

BRACKETED = r"(?:\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\})"
_METRIC = "[kcmµμunMGh]?(?:mol|m|s|g|Pa|bar|K|V|A|N|J|W|T|C|L|Hz|rad)"
_FACTOR = rf"(?:{_METRIC}|(?:°|deg) ?[CF]?|h|min|sec|d|yr?|ft|in|%)(?:(?:\^-?|-)[0-9]|(?<=[ms])[23]|⁻?[¹²³])?"
_UNIT = rf"(?:1/|(?:10\^|1e)-?[0-9]+ )?{_FACTOR}(?:(?:[/*·_ ]|_per_){_FACTOR}){{0,5}}"
_UNIT_CELL = re.compile(rf"(?!N/A$)(?:{_UNIT}|{BRACKETED})")
_DIMENSIONLESS = ("", "-", "1")
_FROM_BRACKET = re.compile(r"\s*[\[({].*")
_TRAILING_UNIT = re.compile(rf"\s*[/,].*|\s+in\s.*|[_ ]{_UNIT}$")


def are_units(cells: Sequence[str]) -> bool:
    units = [cell for cell in cells if cell not in _DIMENSIONLESS]
    return bool(units) and all(_UNIT_CELL.fullmatch(cell) and not re.match(r"\([-+]?[0-9]\.", cell) for cell in units)


def named_columns(header: Sequence[str], wanted: Sequence[str]) -> list[str | None]:
    """What each heading names. The closest spelling takes a name, so t leaves it to T, and u/u0 to u."""
    aliases = {"position": "x", **(VARIABLE_ALIASES if len({*wanted} - {*AXES}) > 1 else {})}
    bare = [_FROM_BRACKET.sub("", cell) for cell in header]
    found: list[str | None] = [None] * len(header)
    for guesses in (
        bare,
        [names.find(cell, wanted, aliases) for cell in bare],
        [names.find(_TRAILING_UNIT.sub("", cell), wanted, aliases) for cell in bare],
    ):
        free = {*wanted} - {*found}
        found = [name or (guess if guess in free else None) for name, guess in zip(found, guesses, strict=True)]
    return found


def axes_named(cell: str) -> list[str]:
    """In their order. A matrix's corner, such as 'y (m) \\ x (m)', names two."""
    parts = [part.strip() for part in re.split(r"[\\/|]", re.sub(BRACKETED, "", cell))]
    found = [named_columns([part], AXES)[0] for part in parts]
    return [axis for axis in found if axis] if found[0] else []


def counts(labels: np.ndarray) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def only_number(labels: Points, request: FileRequest, to_confirm: str) -> bool:
    """Whether unnamed labels, one set for each axis, only count. `to_confirm` tells how to make them coordinates."""
    grid = request.grid
    if not all(map(counts, labels)):
        return False
    if request.points or not all(map(spans, labels, grid.axes)):
        return True
    has_grid_shape = tuple(map(len, labels)) == grid.shape
    if has_grid_shape and not all(
        np.allclose(each, axis.points()) for each, axis in zip(labels, grid.axes, strict=True)
    ):
        points = "centers" if grid.axes[0].centers else "nodes"
        raise InputError(
            f"its first column, {labels[0][0]:g} to {labels[0][-1]:g}, could be row numbers or coordinates. "
            f"For row numbers, add 'points: {points}'; for coordinates, {to_confirm}."
        )
    return False
