"""Place a matrix on a rectangle. It is u[i, j], with a row for each x, unless `rows: y` says otherwise."""

from dataclasses import replace

import numpy as np

from fdlab.errors import InputError
from fdlab.experiment.data.csv_table import NumberTable
from fdlab.experiment.data.labels import axes_named, counts, only_number
from fdlab.experiment.data.naming import headed_columns
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import Samples, as_coordinates, points_for, runs_one_way, spans
from fdlab.problems.grid import Points
from fdlab.problems.symbols import AXES

_ROWS_ARE_Y = "If each row is for one y, add 'rows: y'."
_HOW_TO_RESIZE = "add 'points: nodes' or 'points: centers' to spread the values over the domain"


def turned(values: np.ndarray, rows: str | None) -> np.ndarray:
    return values.swapaxes(-1, -2) if rows == "y" else values


def warn_of_either_way(values: np.ndarray, warnings: list[str]) -> None:
    """For a matrix whose shape and coordinates do not tell which way round it is."""
    if values.shape[-1] != values.shape[-2] or not np.allclose(values, turned(values, "y"), atol=0):
        warnings.append(f"each row is taken to be for one x, as in u[i, j]; 'rows: x' confirms that. {_ROWS_ARE_Y}")


def bare_matrices(values: np.ndarray, request: FileRequest, warnings: list[str]) -> Samples:
    """`values` is [variable, row, column], and comes with no coordinates."""
    size, wanted = "{}×{}".format(*values.shape[1:]), "{}×{}".format(*request.grid.shape)
    values = turned(values, request.rows)
    points, other_way = (points_for(shape, request) for shape in (values.shape[1:], values.shape[:0:-1]))
    if points is None and other_way:
        remedy = "If each row is for one x, remove 'rows: y'." if request.rows == "y" else _ROWS_ARE_Y
        raise InputError(f"its matrix is {size}, which fits the grid's {wanted} points only the other way. {remedy}")
    if points is None:
        raise InputError(
            f"its matrix is {size}, and the grid has {wanted} points. Give their x and y too, or {_HOW_TO_RESIZE}."
        )
    if other_way and not request.rows:
        warn_of_either_way(values, warnings)
    return Samples(points, values)


def _check_rows_are_values(matrix: np.ndarray, request: FileRequest, warnings: list[str]) -> None:
    """A matrix of another shape than the grid's may have labels that nothing marks as such."""
    if matrix.shape in (request.grid.shape, request.grid.shape[::-1]) or min(matrix.shape) < 3:
        return
    edges = matrix[1:, 0].real, matrix[0, 1:].real
    span_domain = any(all(map(spans, pair, request.grid.axes)) for pair in (edges, edges[::-1]))
    if span_domain and all(map(runs_one_way, edges)):
        doubt = "if its first row and column are coordinates, leave the cell where they meet empty."
        if not request.points:
            raise InputError(doubt)
        warnings.append(doubt)
    elif counts(matrix[:, 0]):
        warnings.append("its first column is taken for values. If it only numbers the rows, remove it.")


def _without_corner(table: NumberTable, request: FileRequest, warnings: list[str]) -> Samples:
    columns = headed_columns(table, request)
    if not columns.has_labels:
        _check_rows_are_values(columns.values.T, request, warnings)
    elif counts(columns.values[0]):
        columns = columns.without_labels()
    else:
        raise InputError(
            "its first column has no name, and could be values or coordinates. For values, name it; "
            "for coordinates, head the other columns with theirs."
        )
    return bare_matrices(columns.values.T[None], request, warnings)


def _rows_by_corner(corner: str, request: FileRequest) -> str | None:
    """A corner such as 'y\\x' names the first column, and then the first row."""
    named = next(iter(axes_named(corner)), None)
    if named and request.rows not in (None, named):
        raise InputError(f"its corner, '{corner}', says that each row is for one {named}. Remove 'rows'.")
    return named or request.rows


def _labels(table: NumberTable) -> Points:
    """Those of the rows, and those of the columns."""
    return as_coordinates(table.columns[0, 1:]), as_coordinates(table.columns[1:, 0])


def without_numbering(table: NumberTable, request: FileRequest) -> tuple[NumberTable, FileRequest]:
    """Less the row and column numbers that pandas or R writes. The request keeps what their corner said."""
    if table.corner is None or min(table.columns.shape) < 3:
        return table, request
    rows, labels, axes = _rows_by_corner(table.corner, request), _labels(table), request.grid.axes
    points = labels[::-1] if rows == "y" else labels
    fits, fits_other_way = (all(map(spans, each, axes)) for each in (points, points[::-1]))
    are_coordinates = (fits and axes_named(table.corner)) or (fits_other_way and not fits and not request.points)
    if are_coordinates or not only_number(points, request, "write x\\y or y\\x in the corner"):
        return table, request
    bare = table._replace(columns=table.columns[1:, 1:], lines=table.lines[1:], corner=None)
    return bare._replace(headers=[], has_quoted_row_numbers=False), replace(request, rows=rows)


def _check_none_only_counts(points: Points, request: FileRequest) -> None:
    """pandas numbers the columns, or the rows, that it was given no coordinates for."""
    for letter, labels, axis, size in zip(AXES, points, request.grid.axes, request.grid.shape, strict=True):
        if counts(labels) and len(labels) == size and not spans(labels, axis):
            raise InputError(
                f"its labels along {letter}, {labels[0]:g} to {labels[-1]:g}, could be a count or coordinates that do "
                "not match the domain. Give coordinates along both axes that do, or along neither."
            )


def _with_corner(table: NumberTable, corner: str, request: FileRequest, warnings: list[str]) -> Samples:
    labels, matrix = _labels(table), table.columns.T
    values, axes = matrix[None, 1:, 1:], request.grid.axes
    if min(values.shape[1:]) < 2 or not all(map(runs_one_way, labels)):
        raise InputError(
            "its first cell is not a number, yet its first row and column do not rise or fall as coordinates do. "
            "Fill that cell, or correct the coordinates."
        )
    rows = _rows_by_corner(corner, request)
    points = labels[::-1] if rows == "y" else labels
    fits, fits_other_way = (all(map(spans, each, axes)) for each in (points, points[::-1]))
    if not (corner or fits or fits_other_way) and matrix.shape in (request.grid.shape, request.grid.shape[::-1]):
        raise InputError("its first cell is not a number, though it has the grid's shape. Fill that cell.")
    request.refuse_option("points", "it has coordinates")
    if fits_other_way and not (fits or rows):
        raise InputError(f"its first column fits the domain's y, and its first row the domain's x. {_ROWS_ARE_Y}")
    _check_none_only_counts(points, request)
    if fits_other_way and not rows:
        warn_of_either_way(values, warnings)
    return Samples(points, turned(values, rows))


def matrix_samples(table: NumberTable, request: FileRequest, warnings: list[str]) -> Samples:
    if len(request.variables) > 1:
        first, *others = request.variables
        raise InputError(
            f"a matrix holds one variable. Give the columns x, y, {', '.join(request.variables)}; "
            f"or a file for each, as in {{{first}: {{file: ...}}, {others[0]}: ...}}."
        )
    request.refuse_option("take", "it is one matrix")
    if table.corner is None:
        return _without_corner(table, request, warnings)
    return _with_corner(table, table.corner, request, warnings)
