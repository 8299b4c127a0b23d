"""A CSV file with a row for each point: which column is what."""

import re
from collections.abc import Sequence

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.csv_table import COMMA_ADVICE, NumberTable
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import Samples, points_for, spans
from fdlab.experiment.sections.initial import VARIABLE_ALIASES
from fdlab.expressions.evaluate import Array
from fdlab.problems.symbols import AXES


def _find(header: Sequence[str], wanted: Sequence[str], aliases: dict[str, str]) -> list[str | None]:
    """What each heading names, less any unit in brackets."""
    return [names.find(re.sub(r"\s*[\[(].*", "", cell), wanted, aliases) for cell in header]


def _without_row_numbers(table: NumberTable) -> tuple[list[str], Array]:
    """Those that pandas writes."""
    header, columns = table.header, table.columns
    is_numbered = header and not header[0] and np.array_equal(columns[0], np.arange(columns.shape[1]))
    return (header[1:], columns[1:]) if is_numbered else (header, columns)


def _wanted_columns(table: NumberTable, request: FileRequest, warnings: list[str]) -> Array:
    """The coordinates, if they are there, and then the variables: by the header, or without one in order."""
    header, columns = _without_row_numbers(table)
    coordinates, variables = list(AXES[: request.grid.dimensions]), list(request.names)
    if len(variables) == 1 and not any(_find(header, variables, {})):
        if request.take:
            raise InputError(f"no column is headed '{request.take}'. {names.suggest(request.take, header)}")
        variables = ["u"] if any(_find(header, ["u"], {})) else variables
    wanted = [*coordinates, *variables]
    found = _find(header, wanted, {"position": "x", **(VARIABLE_ALIASES if len(variables) > 1 else {})})
    named = [name for name in wanted if found.count(name) == 1]
    if named == wanted or (named == variables and len(found) == len(named)):
        if unused := [cell for cell, name in zip(header, found, strict=True) if name not in wanted]:
            warnings.append(f"these columns are not used: {', '.join(unused)}.")
        return columns[[found.index(name) for name in named]]
    if found == ["x"]:
        raise InputError(f"only its column x holds numbers. Give numbers for {', '.join(variables)} too.")
    if len(found) == len(wanted) and len(variables) == 1 and len(named) == len(wanted) - 1:
        # The one heading that is not known is the one that is missing.
        return columns[[found.index(name if name in named else None) for name in wanted]]
    if header and len(wanted) > 2:
        raise InputError(f"its columns are headed {', '.join(header)}. Head them {', '.join(wanted)}.")
    return columns


def line_samples(table: NumberTable, request: FileRequest, warnings: list[str]) -> Samples:
    columns, count = _wanted_columns(table, request, warnings), len(request.variables)
    if len(columns) == count and (points := points_for(columns.shape[1:], request)):
        return Samples(points, columns)
    if len(columns) != count + 1:
        raise InputError(
            f"it has {len(columns)} column(s) and {columns.shape[1]} rows. Give the columns x, "
            f"{', '.join(request.variables)}; or leave x out, and give one row for each of the "
            f"{request.grid.size} grid points."
        )
    request.refuse_option("points", "it has coordinates")
    order = np.argsort(columns[0], kind="stable")
    if not (gaps := np.diff(columns[0, order])).all():
        second = order[gaps.argmin() + 1]
        message = f"x = {columns[0, second]:g} comes twice. Keep one row for each x. {COMMA_ADVICE}"
        raise InputError(message, place=f"line {table.lines[second]}")
    return Samples((columns[0],), columns[1:])


def lists_points(table: NumberTable, request: FileRequest) -> bool:
    """Whether a rectangle's file has the columns x, y and the variables, and is not a matrix."""
    if table.corner is not None:
        return False
    header, columns = _without_row_numbers(table)
    if any(_find(header, AXES, {})):
        return True
    if len(columns) != len(AXES) + len(request.variables):
        return False
    if columns.shape not in (request.grid.shape, request.grid.shape[::-1]):
        return not request.points
    x, y = map(np.unique, columns[:2])
    if x.size * y.size == columns.shape[1] and min(x.size, y.size) > 1 and all(map(spans, (x, y), request.grid.axes)):
        request.refuse_option("points", "it has coordinates")
        if not request.rows:
            raise InputError("it could be a matrix, or the columns x, y, u. Head the columns, or add 'rows: x'.")
    return False


def rectangle_samples(table: NumberTable, request: FileRequest, warnings: list[str]) -> Samples:
    """Every x must come once with every y, in any order."""
    request.refuse_option("rows", "it has a row for each point")
    request.refuse_option("points", "it has coordinates")
    columns = _wanted_columns(table, request, warnings)
    if len(columns) != len(AXES) + len(request.variables):
        raise InputError(f"it has {len(columns)} column(s). Give the columns x, y, {', '.join(request.variables)}.")
    (x, i), (y, j) = (np.unique(column, return_inverse=True) for column in columns[:2])
    places = i * y.size + j
    order = np.argsort(places, kind="stable")
    if not (gaps := np.diff(places[order])).all():
        second = order[gaps.argmin() + 1]
        message = "the point ({:g}, {:g}) comes twice. Keep one row for each point.".format(*columns[:2, second])
        raise InputError(message, place=f"line {table.lines[second]}")
    if places.size < x.size * y.size:
        missing = int(np.argmax(np.append(places[order], -1) != np.arange(places.size + 1)))
        raise InputError(
            f"its points do not form a grid: there is no row for ({x[missing // y.size]:g}, {y[missing % y.size]:g}). "
            "Give every x with every y."
        )
    return Samples((x, y), columns[2:, order].reshape(-1, x.size, y.size))
