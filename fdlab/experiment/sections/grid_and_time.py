"""The `grid` and `time` sections."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import ValidationInfo, WithJsonSchema, field_validator, model_validator

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    SCALAR,
    SCALAR_OR_AXES,
    SCALAR_OR_LIST,
    Count,
    Numbers,
    Positive,
    Section,
    choice,
    examples,
    expression_in,
    language_reader,
    per_axis,
    read_count,
    read_numbers,
    read_text,
    reader,
)
from fdlab.expressions.parser import Parameters
from fdlab.expressions.tree import Node
from fdlab.problems.grid import Axis, Grid
from fdlab.schemes.typed.formula import Language

_POINTS = ("nodes", "centers")
_SAMPLINGS = ("point", "average")
_LANDINGS = ("fit", "shorten", "overshoot")
_FINEST_CELL = 1e-12


def _within(limit: limits.Limit, count: float) -> None:
    if count > limit.most:
        raise InputError(f"{limit.exceeded(count)}. Ask for fewer.")


def dimensions_of(domain: Any) -> int:
    """From `grid.domain` as typed."""
    return 2 if isinstance(domain, dict) else 1


def _read_interval(value: Any, parameters: Parameters) -> tuple[float, ...]:
    if isinstance(value, list) and any(isinstance(item, list) for item in value):
        raise InputError("a rectangle names its axes. Write {x: [0, 1], y: [0, 2]}.")
    ends = read_numbers(value, parameters)
    if len(ends) != 2:
        raise InputError(f"a domain has two ends, not {len(ends)}. Write it as [0, 1.5], with decimal points.")
    if ends[0] > ends[1]:
        raise InputError(f"the domain is reversed. Write [{ends[1]:g}, {ends[0]:g}].")
    if not 1e-50 < ends[1] - ends[0] < 1e50:
        raise InputError("the domain is empty, or of no usable size. Give two different ends, as in [0, 1].")
    return ends


def _read_domain(value: Any, parameters: Parameters) -> tuple[tuple[float, ...], ...]:
    return per_axis(value, dimensions_of(value), lambda item: _read_interval(item, parameters))


def _read_cells(value: Any, language: Language) -> tuple[int, ...]:
    if isinstance(value, dict) and any(isinstance(item, list) for item in value.values()):
        raise InputError("to refine, list whole grids, as in [{x: 20, y: 40}, {x: 40, y: 80}].")
    counts = per_axis(value, language.dimensions, lambda item: read_count(item, language.parameters))
    _within(limits.CELLS, math.prod(counts))
    return counts


class GridSection(Section):
    domain: Annotated[
        tuple[tuple[float, ...], ...], reader(_read_domain), WithJsonSchema({"type": ["array", "object"]})
    ]
    """The two ends, as in `[-1, 1]`; for a rectangle, `{x, y}`."""
    cells: Annotated[tuple[int, ...], language_reader(_read_cells), SCALAR_OR_AXES] | None = None
    """The number of cells, N, along each axis; or `{x, y}`."""
    dx: Positive | None = None
    """The cell size, in place of `cells`. It must divide the domain."""
    points: Annotated[str, choice("kind of points", _POINTS), examples(_POINTS)] = "nodes"
    """`nodes` or `centers`."""
    sampling: Annotated[str, choice("sampling", _SAMPLINGS), examples(_SAMPLINGS)] = "point"
    """`point`, or `average` for [means over cells](numerics.md#layers-and-jumps) of coefficients and initial data."""

    @field_validator("dx")
    @classmethod
    def _divides(cls, dx: float | None, info: ValidationInfo) -> float | None:
        lengths = [stop - start for start, stop in info.data.get("domain", ())]
        if dx:
            _within(limits.CELLS, math.prod(length / dx for length in lengths))
            for length in lengths:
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
        if any(axis.dx < _FINEST_CELL * axis.magnitude for axis in self.grid().axes):
            raise InputError("the cells are too small for floating point this far from 0. Move the domain nearer to 0.")
        return self

    def grid(self, periodic: Sequence[bool] = (True, True)) -> Grid:
        counts = self.cells or [round((stop - start) / (self.dx or 1)) for start, stop in self.domain]
        axes = zip(self.domain, counts, periodic, strict=False)
        return Grid(
            tuple(Axis(start, stop, cells, self.points == "centers", wraps) for (start, stop), cells, wraps in axes)
        )


def _read_step(value: Any, language: Language) -> Node | Literal["auto"]:
    if names.fold(read_text(value)) == "auto":
        return "auto"
    return expression_in(*("dx", "dy")[: language.dimensions])(value, language.values)


def _read_outputs(value: Any, parameters: Parameters) -> int | tuple[float, ...]:
    if isinstance(value, list):
        return read_numbers(value, parameters)
    try:
        count = read_count(value, parameters)
    except InputError as error:
        raise InputError(f"{error} For a single time, write a list, as in [0.5].") from None
    _within(limits.SAMPLES, count)
    return count


def _check_outputs(outputs: int | tuple[float, ...] | None, end: float) -> None:
    for time in outputs if end and isinstance(outputs, tuple) else ():
        if not 0 <= time <= end * (1 + 1e-12):
            side = "before the start" if time < 0 else f"past the end, {end:g}"
            raise InputError(f"the output time {time:g} is {side}. Remove it, or change time.end.", "time.outputs")


def read_probes(value: Any, language: Language) -> tuple[tuple[float, ...], ...]:
    items = value if isinstance(value, list) else [value]
    _within(limits.PROBES, len(items))
    points = tuple(read_numbers(item if isinstance(item, list) else [item], language.values) for item in items)
    if any(len(point) != language.dimensions for point in points):
        example = "[0.25, 0.5]" if language.dimensions == 1 else "[[0.5, 0.5], [0.25, 0.75]]"
        raise InputError(f"each probe is one point of the domain. Write them as in {example}.")
    return points


def read_history(value: Any, parameters: Parameters) -> int | Literal["all"]:
    if names.fold(read_text(value)) == "all":
        return "all"
    count = read_count(value, parameters)
    _within(limits.SAMPLES, count)
    return count


class TimeSection(Section):
    shorthand = "end"

    end: Positive | None = None
    """The final time. With `levels` or `steps` it may be left out."""
    steps: Count | None = None
    """The number of equal steps. With no `end` it is the run's length, and another key gives the step."""
    dt: Annotated[Node | Literal["auto"], language_reader(_read_step), SCALAR] | None = None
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
        _check_outputs(outputs, info.data.get("end") or (info.data.get("levels") or [0])[-1])
        return outputs

    @model_validator(mode="after")
    def _has_end(self) -> "TimeSection":
        if not (self.end or self.levels or self.steps):
            raise InputError("the final time is missing. Add 'end: 1'.")
        if self.levels and self.landing != "fit":
            raise InputError("'levels' fixes every step, so 'landing' has nothing to do. Remove it.")
        if self.is_counted and self.landing != "fit":
            raise InputError("with no 'end' there is nothing to land on, so 'landing' has nothing to do. Remove it.")
        return self

    @property
    def is_counted(self) -> bool:
        """Whether the end follows from the number of steps."""
        return not (self.end or self.levels)

    @property
    def final(self) -> float:
        return self.levels[-1] if self.levels else self.end or 0.0

    def output_times(self, end: float) -> tuple[float, ...]:
        _check_outputs(self.outputs, end)
        if isinstance(self.outputs, int):
            return (*(end * k / self.outputs for k in range(1, self.outputs)), end)
        return tuple(sorted({end if time > end * (1 - 1e-12) else time for time in self.outputs or () if time}))
