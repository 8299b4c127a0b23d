"""The `grid` and `time` sections."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import ValidationInfo, field_validator, model_validator

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    SCALAR,
    SCALAR_OR_LIST,
    Count,
    Numbers,
    Parameters,
    Positive,
    Section,
    choice,
    examples,
    expression_in,
    read_count,
    read_numbers,
    read_text,
    reader,
)
from fdlab.expressions.tree import Node
from fdlab.problems.grid import Grid

_POINTS = ("nodes", "centers")
_LANDINGS = ("fit", "shorten", "overshoot")
_FINEST_CELL = 1e-12


def _within(limit: limits.Limit, count: float) -> None:
    if count > limit.most:
        raise InputError(f"{limit.exceeded(count)}. Ask for fewer.")


class GridSection(Section):
    domain: Numbers
    """The two ends, as in `[-1, 1]`."""
    cells: Count | None = None
    """The number of cells, N."""
    dx: Positive | None = None
    """The cell size, in place of `cells`. It must divide the domain."""
    points: Annotated[str, choice("kind of points", _POINTS), examples(_POINTS)] = "nodes"
    """`nodes` or `centers`."""

    @field_validator("domain")
    @classmethod
    def _is_interval(cls, domain: tuple[float, ...]) -> tuple[float, ...]:
        if len(domain) != 2:
            raise InputError(f"a domain has two ends, not {len(domain)}. Write it as [0, 1.5], with decimal points.")
        if domain[0] > domain[1]:
            raise InputError(f"the domain is reversed. Write [{domain[1]:g}, {domain[0]:g}].")
        if not 1e-50 < domain[1] - domain[0] < 1e50:
            raise InputError("the domain is empty, or of no usable size. Give two different ends, as in [0, 1].")
        return domain

    @field_validator("cells")
    @classmethod
    def _not_too_many(cls, cells: int | None) -> int | None:
        _within(limits.CELLS, cells or 0)
        return cells

    @field_validator("dx")
    @classmethod
    def _divides(cls, dx: float | None, info: ValidationInfo) -> float | None:
        if dx and "domain" in info.data:
            length = info.data["domain"][1] - info.data["domain"][0]
            _within(limits.CELLS, length / dx)
            cells = max(round(length / dx), 1)
            if abs(length / dx - cells) > 1e-9 * cells:
                raise InputError(
                    f"{dx:g} does not divide the domain's length, {length:g}. Give 'cells: {cells}', "
                    f"which makes dx {length / cells:.6g}."
                )
        return dx

    @model_validator(mode="after")
    def _has_one_size(self) -> "GridSection":
        if (self.cells is None) == (self.dx is None):
            raise InputError("give either 'cells' or 'dx'" + (", not both." if self.dx else ", as in 'cells: 100'."))
        if (grid := self.grid(True)).dx < _FINEST_CELL * grid.magnitude:
            raise InputError("the cells are too small for floating point this far from 0. Move the domain nearer to 0.")
        return self

    def grid(self, periodic: bool) -> Grid:
        start, stop = self.domain
        cells = self.cells or round((stop - start) / (self.dx or 1))
        return Grid(start, stop, cells, self.points == "centers", periodic)


def _read_step(value: Any, parameters: Parameters) -> Node | Literal["auto"]:
    return "auto" if names.fold(read_text(value)) == "auto" else expression_in("dx")(value, parameters)


def _read_outputs(value: Any, parameters: Parameters) -> int | tuple[float, ...]:
    if isinstance(value, list):
        return read_numbers(value, parameters)
    try:
        count = read_count(value, parameters)
    except InputError as error:
        raise InputError(f"{error} For a single time, write a list, as in [0.5].") from None
    _within(limits.SAMPLES, count)
    return count


def read_history(value: Any, parameters: Parameters) -> int | Literal["all"]:
    if names.fold(read_text(value)) == "all":
        return "all"
    count = read_count(value, parameters)
    _within(limits.SAMPLES, count)
    return count


class TimeSection(Section):
    shorthand = "end"

    end: Positive | None = None
    """The final time. With `levels` it may be left out."""
    steps: Count | None = None
    """The number of equal steps."""
    dt: Annotated[Node | Literal["auto"], reader(_read_step), SCALAR] | None = None
    """A number, an expression in dx, or `auto`: 0.9 of the largest stable step."""
    levels: Numbers | None = None
    """Every time level, in rising order."""
    outputs: Annotated[int | tuple[float, ...], reader(_read_outputs), SCALAR_OR_LIST] | None = None
    """Times to store, or a count of equally spaced ones. Time 0 and the end are always stored."""
    landing: Annotated[str, choice("landing", _LANDINGS), examples(_LANDINGS)] = "fit"
    """`fit`, `shorten` or `overshoot`."""

    @field_validator("levels")
    @classmethod
    def _rise(cls, levels: tuple[float, ...] | None, info: ValidationInfo) -> tuple[float, ...] | None:
        if levels is None:
            return None
        levels = levels if levels[:1] == (0,) else (0.0, *levels)
        if len(levels) < 2 or any(later - earlier <= 1e-13 * levels[-1] for earlier, later in pairwise(levels)):
            raise InputError("the levels must rise from 0, with none repeated. Write them as in [0, 0.1, 0.25].")
        end = info.data.get("end")
        if end and abs(end - levels[-1]) > 1e-12 * end:
            raise InputError(f"the last level is {levels[-1]:g}, but time.end is {end:g}. Leave time.end out.")
        return levels

    @field_validator("outputs")
    @classmethod
    def _fall_in_run(cls, outputs: Any, info: ValidationInfo) -> Any:
        end = info.data.get("end") or (info.data.get("levels") or [0])[-1]
        for time in outputs if end and isinstance(outputs, tuple) else ():
            if not 0 <= time <= end * (1 + 1e-12):
                side = "before the start" if time < 0 else f"past the end, {end:g}"
                raise InputError(f"the output time {time:g} is {side}. Remove it, or change time.end.")
        return outputs

    @model_validator(mode="after")
    def _has_end(self) -> "TimeSection":
        if not (self.end or self.levels):
            raise InputError("the final time is missing. Add 'end: 1'.")
        if self.levels and self.landing != "fit":
            raise InputError("'levels' fixes every step, so 'landing' has nothing to do. Remove it.")
        return self

    @property
    def final(self) -> float:
        return self.levels[-1] if self.levels else self.end or 0.0

    def output_times(self) -> tuple[float, ...]:
        end = self.final
        if isinstance(self.outputs, int):
            return (*(end * k / self.outputs for k in range(1, self.outputs)), end)
        return tuple(sorted({end if time > end * (1 - 1e-12) else time for time in self.outputs or () if time}))
