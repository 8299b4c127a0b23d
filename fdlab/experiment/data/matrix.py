"""Place a matrix on a rectangle. It is u[i, j], with a row for each x, unless `rows: y` says otherwise."""

import re
from dataclasses import replace

import numpy as np

from fdlab.errors import InputError
from fdlab.experiment.data.csv_table import NumberTable
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import Samples, points_for, spans
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Points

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


def _runs_one_way(values: Array) -> bool:
    return bool(abs(np.sign(np.diff(values)).sum()) == len(values) - 1)


def _only_counts(labels: Array) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def _without_labels(matrix: Array, request: FileRequest, warnings: list[str]) -> Samples:
    fitting = (request.grid.shape, request.grid.shape[::-1])
    if matrix.shape not in fitting:
        if _only_counts(matrix[0]) and not _only_counts(matrix[1]):
            # The column numbers that pandas writes.
            matrix = matrix[1:]
        elif min(matrix.shape) > 2 and _runs_one_way(matrix[0, 1:]) and _runs_one_way(matrix[1:, 0]):
            edges = matrix[1:, 0], matrix[0, 1:]
            if any(all(map(spans, pair, request.grid.axes)) for pair in (edges, edges[::-1])) and not request.points:
                raise InputError("if its first row and column are coordinates, leave the cell where they meet empty.")
    return bare_matrices(matrix[None], request, warnings)


def _rows_by_corner(corner: str, request: FileRequest) -> str | None:
    """A corner such as 'y\\x' names the first column, and then the first row."""
    named = re.fullmatch(r"([xy])(\s*[\\/|]\s*[xy])?", corner.lower())
    if named and request.rows not in (None, named[1]):
        raise InputError(f"its corner, '{corner}', says that each row is for one {named[1]}. Remove 'rows'.")
    return named[1] if named else request.rows


def _with_labels(matrix: Array, corner: str, request: FileRequest, warnings: list[str]) -> Samples:
    labels: Points = matrix[1:, 0], matrix[0, 1:]
    values, axes = matrix[None, 1:, 1:], request.grid.axes
    if min(values.shape[1:]) < 2 or not all(map(_runs_one_way, labels)):
        raise InputError(
            "its first cell is not a number, yet its first row and column do not rise or fall as coordinates do. "
            "Fill that cell, or correct the coordinates."
        )
    rows = _rows_by_corner(corner, request)
    points = labels[::-1] if rows == "y" else labels
    fits, fits_other_way = (all(map(spans, each, axes)) for each in (points, points[::-1]))
    if all(map(_only_counts, labels)) and not (fits or fits_other_way):
        # The row and column numbers that pandas or R writes.
        return bare_matrices(values, replace(request, rows=rows), warnings)
    if not (corner or fits or fits_other_way) and matrix.shape in (request.grid.shape, request.grid.shape[::-1]):
        raise InputError("its first cell is not a number, though it has the grid's shape. Fill that cell.")
    request.refuse_option("points", "it has coordinates")
    if fits_other_way and not (fits or rows):
        raise InputError(f"its first column fits the domain's y, and its first row the domain's x. {_ROWS_ARE_Y}")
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
        return _without_labels(table.columns.T, request, warnings)
    return _with_labels(table.columns.T, table.corner, request, warnings)
