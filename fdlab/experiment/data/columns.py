"""A CSV file with a row for each point."""

import numpy as np

from fdlab.errors import InputError
from fdlab.experiment.data.csv_table import COMMA_ADVICE, NumberTable
from fdlab.experiment.data.labels import named_columns
from fdlab.experiment.data.naming import headed_columns, wanted_columns
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import Samples, as_coordinates, points_for, round_off, spans
from fdlab.expressions.evaluate import Array
from fdlab.problems.symbols import AXES

# The coordinates along an axis, and the index among them of each row.
GridLines = tuple[Array, np.ndarray]


def line_samples(table: NumberTable, request: FileRequest, warnings: list[str]) -> Samples:
    columns, count = wanted_columns(table, request, warnings), len(request.variables)
    if len(columns) == count and (points := points_for(columns.shape[1:], request)):
        return Samples(points, columns)
    if len(columns) != count + 1:
        raise InputError(
            f"it has {len(columns)} column(s) and {columns.shape[1]} rows. Give the columns x, "
            f"{', '.join(request.variables)}; or leave x out, and give one row for each of the "
            f"{request.grid.size} grid points."
        )
    request.refuse_option("points", "it has coordinates")
    x = as_coordinates(columns[0])
    order = np.argsort(x, kind="stable")
    if not (gaps := np.diff(x[order])).all():
        second = order[gaps.argmin() + 1]
        message = f"x = {x[second]:g} comes twice. Keep one row for each x. {COMMA_ADVICE}"
        raise InputError(message, place=f"line {table.lines[second]}")
    return Samples((x,), columns[1:])


def _merged(lines: GridLines) -> GridLines:
    coordinates, indices = lines
    is_new = np.diff(coordinates, prepend=-np.inf) > round_off(coordinates)
    return coordinates[is_new], (np.cumsum(is_new) - 1)[indices]


def _grid_lines(x: Array, y: Array) -> tuple[GridLines, GridLines]:
    """Coordinates that differ by round-off are one, unless the points form a grid as they are."""
    along_x, along_y = (np.unique(each, return_inverse=True) for each in (x, y))
    if along_x[0].size * along_y[0].size == x.size:
        return along_x, along_y
    return _merged(along_x), _merged(along_y)


def lists_points(table: NumberTable, request: FileRequest) -> bool:
    """Whether a rectangle's file has the columns x, y and the variables, and is not a matrix."""
    if table.corner is not None:
        return False
    headed = headed_columns(table, request)
    if any(named_columns(headed.header, AXES)):
        return True
    columns = headed.without_labels().values if headed.has_labels else headed.values
    if len(columns) != len(AXES) + len(request.variables):
        return False
    has_grid_shape = columns.shape in (request.grid.shape, request.grid.shape[::-1])
    if not (has_grid_shape or request.points):
        return True
    (x, _), (y, _) = _grid_lines(*columns[:2].real)
    forms_grid = x.size * y.size == columns.shape[1] and min(x.size, y.size) > 1
    if forms_grid and all(map(spans, (x, y), request.grid.axes)) and not request.rows:
        remedy = "Head the columns" + " and remove 'points'" * bool(request.points)
        raise InputError(f"it could be a matrix, or the columns x, y, u. {remedy}, or add 'rows: x'.")
    return False


def rectangle_samples(table: NumberTable, request: FileRequest, warnings: list[str]) -> Samples:
    """Every x must come once with every y, in any order."""
    request.refuse_option("rows", "it has a row for each point")
    request.refuse_option("points", "it has coordinates")
    columns = wanted_columns(table, request, warnings)
    if len(columns) != len(AXES) + len(request.variables):
        raise InputError(f"it has {len(columns)} column(s). Give the columns x, y, {', '.join(request.variables)}.")
    (x, i), (y, j) = _grid_lines(*as_coordinates(columns[:2]))
    places = i * y.size + j
    order = np.argsort(places, kind="stable")
    if not (gaps := np.diff(places[order])).all():
        second = order[gaps.argmin() + 1]
        message = f"the point ({x[i[second]]:g}, {y[j[second]]:g}) comes twice. Keep one row for each point."
        raise InputError(message, place=f"line {table.lines[second]}")
    if places.size < x.size * y.size:
        missing = int(np.argmax(np.append(places[order], -1) != np.arange(places.size + 1)))
        raise InputError(
            f"its points do not form a grid: there is no row for ({x[missing // y.size]:g}, {y[missing % y.size]:g}). "
            "Give every x with every y."
        )
    return Samples((x, y), columns[2:, order].reshape(-1, x.size, y.size))
