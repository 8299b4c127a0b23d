"""Which column of a table holds what: by its header, or without one in order."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.csv_table import NumberTable
from fdlab.experiment.data.headers import choose_header
from fdlab.experiment.data.labels import counts, named_columns, only_number
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import runs_one_way
from fdlab.problems.symbols import AXES

_COUNTER = re.compile(r"unnamed: ?0|index|idx|row|id|i|n|no\.?|nr\.?", re.IGNORECASE)


class NamedColumns(NamedTuple):
    # One heading for each column, or none at all.
    header: list[str]
    values: np.ndarray
    # Whether the first column only labels the rows, unless it holds their coordinates.
    has_labels: bool
    # Whether the header has a name for a column that holds no numbers.
    has_lost_column: bool

    def without_labels(self) -> "NamedColumns":
        return self._replace(header=self.header[1:], values=self.values[1:], has_labels=False)


def headed_columns(table: NumberTable, request: FileRequest) -> NamedColumns:
    chosen = choose_header(table.headers, AXES[: request.grid.dimensions], request.names)
    header = chosen.cells if chosen else []
    has_labels = table.has_quoted_row_numbers
    if header:
        is_counter = _COUNTER.fullmatch(header[0]) and not named_columns(header, request.names)[0]
        has_labels = not header[0] or bool(is_counter and counts(table.columns[0]))
    has_lost_column = bool(chosen and chosen.name_count > sum(map(bool, header)))
    return NamedColumns(header, table.columns, has_labels and len(table.columns) > 1, has_lost_column)


def _without_row_labels(columns: NamedColumns, request: FileRequest, warnings: list[str]) -> NamedColumns:
    """Labels stay only as the x that a line would otherwise lack."""
    dimensions, labels = request.grid.dimensions, columns.values[0].real
    if not columns.has_labels:
        return columns
    if len(columns.values) > dimensions + len(request.variables):
        has_coordinates = any(named_columns(columns.header, AXES))
        return columns.without_labels() if has_coordinates or not (labels % 1).any() else columns
    if dimensions > 1:
        return columns
    if only_number((labels,), request, "head it x"):
        return columns.without_labels()
    if "x" in named_columns(columns.header, ["x"]):
        raise InputError(
            "its first column has no name, and could be the values at x, or the x of values that R has headed 'x'. "
            f"Head the columns x, {', '.join(request.names)}."
        )
    if counts(labels) and labels.shape != request.grid.shape:
        warnings.append("its first column is taken for x, and not for row numbers. To confirm that, head it x.")
    return columns._replace(header=["x", *columns.header[1:]] if columns.header else [])


def _variable_names(header: Sequence[str], request: FileRequest) -> list[str]:
    """A lone variable may be headed u, whatever its name."""
    variables = list(request.names)
    if len(variables) > 1 or any(named_columns(header, variables)):
        return variables
    if request.take:
        raise InputError(f"no column is headed '{request.take}'. {names.suggest(request.take, header)}")
    return ["u"] if any(named_columns(header, ["u"])) else variables


def _check_unnamed_x(columns: NamedColumns, warnings: list[str]) -> None:
    """'u profile' above two columns may be a title as well as a header."""
    value, other = columns.header
    if not runs_one_way(columns.values[1].real):
        raise InputError(
            f"'{value} {other}' could be a title above x and {value}, or put {value} first and x second. "
            f"Head one column x, and the other {value}."
        )
    warnings.append(f"its second column, '{other}', is taken for x. To confirm that, head it x.")


def _warn_of_other_order(table: NumberTable, wanted: Sequence[str], warnings: list[str]) -> None:
    for line in table.headings:
        words = re.findall(r"[^\W\d_]+", re.sub(r"\([^()]*\)", "", line.text))
        mentioned = list(dict.fromkeys(filter(None, named_columns(words, wanted))))
        if len(mentioned) == len(wanted) and mentioned != wanted:
            warnings.append(
                f"its columns are taken to be {', '.join(wanted)}, though line {line.number} has these names in "
                "another order. Head each column with its name alone."
            )


def wanted_columns(table: NumberTable, request: FileRequest, warnings: list[str]) -> np.ndarray:
    """The coordinates, if they are there, and then the variables."""
    columns = _without_row_labels(headed_columns(table, request), request, warnings)
    header, values = columns.header, columns.values
    variables = _variable_names(header, request)
    wanted = [*AXES[: request.grid.dimensions], *variables]
    found = named_columns(header, wanted)
    named = [name for name in wanted if found.count(name) == 1]
    if named == wanted or (named == variables and len(found) == len(named)):
        if unused := [cell for cell, name in zip(header, found, strict=True) if name is None]:
            warnings.append(f"these columns are not used: {', '.join(unused)}.")
        return values[[found.index(name) for name in named]]
    if found == ["x"]:
        if columns.has_lost_column or len(wanted) > 2:
            raise InputError(f"only its column x holds numbers. Give numbers for {', '.join(variables)} too.")
        warnings.append(f"its only column is headed x, as R heads any vector. It is taken for {variables[0]}.")
        return values
    if len(found) == len(wanted) and len(variables) == 1 and len(named) == len(wanted) - 1:
        if found == [*variables, None]:
            _check_unnamed_x(columns, warnings)
        # The one heading that is not known is the one that is missing.
        return values[[found.index(name if name in named else None) for name in wanted]]
    if header and len(wanted) > 2:
        raise InputError(f"its columns are headed {', '.join(header)}. Head them {', '.join(wanted)}.")
    if len(values) == len(wanted):
        _warn_of_other_order(table, wanted, warnings)
    return values
