"""Read a table of numbers from text, as spreadsheets and scripts write it. No part of a row is dropped in silence."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.cells import Cell, is_meant_as_number, is_number, read_columns
from fdlab.experiment.data.headers import Header, has_quoted_row_numbers, possible_headers
from fdlab.experiment.data.layout import TextLayout, TextLine, count_columns, number_places
from fdlab.experiment.data.splitting import SURE_DELIMITERS

COMMA_ADVICE = "With decimal commas, separate the columns by semicolons."


class NumberTable(NamedTuple):
    # Complex only if some number is.
    columns: np.ndarray
    # The line of the file that each row is on.
    lines: list[int]
    headings: list[TextLine]
    headers: list[Header]
    has_quoted_row_numbers: bool
    # As in `TextLayout`.
    corner: str | None
    warnings: list[str]


def _holds_numbers(column: list[Cell]) -> bool:
    """A remark that starts with a digit does not make a column of numbers."""
    if any(is_number(cell.text) for cell in column):
        return True
    return 2 * sum(is_meant_as_number(cell.text) for cell in column) > len(column)


def _check_filled(column: list[Cell], index: int, rows: Sequence[TextLine]) -> None:
    """The fault is put on the few rows that differ from the many."""
    filled = Counter(bool(cell.text) for cell in column)
    if filled[False] > filled[True]:
        extra = next(cell for cell in column if cell.text)
        raise extra.fault(f"is in column {index + 1}, which most rows lack. Join it to its number, or remove it.")
    if filled[False]:
        row = next(row for row, cell in zip(rows, column, strict=True) if not cell.text)
        if not number_places(row.cells):
            words = Cell(" ".join(row.cells).strip(), row.number)
            raise words.fault("is not a row of numbers. Delete it, or start it with #.")
        remedy = "Fill it; or if the line is no point, such as a count of them, start it with #."
        advice = f" {COMMA_ADVICE}" * any("," in each.text for each in rows)
        raise InputError(f"column {index + 1} is empty here. {remedy}{advice}", place=f"line {row.number}")


def read_table(layout: TextLayout) -> NumberTable:
    """Empty columns are left out. So are columns of words, with a warning."""
    rows, warnings = layout.rows, list(layout.warnings)
    width = max((count_columns(row.cells) for row in rows), default=0)
    used: dict[int, list[Cell]] = {}
    for index in range(width):
        column = [Cell(row.cells[index] if index < len(row.cells) else "", row.number) for row in rows]
        if _holds_numbers(column):
            _check_filled(column, index, rows)
            used[index] = column
        elif word := next((cell for cell in column if cell.text), None):
            example = f"'{names.shorten(word.text)}' on line {word.line}"
            warnings.append(f"column {index + 1} is not used, since it holds no numbers but text such as {example}.")
    if len(rows) < 2 or not used:
        raise InputError("it has fewer than two rows of numbers. Give a row for each point: its coordinates, then u.")
    # Where commas or spaces separate the columns, a point is a decimal point.
    columns = np.array(read_columns([*used.values()], layout.delimiter in SURE_DELIMITERS, warnings))
    return NumberTable(
        columns if columns.imag.any() else columns.real,
        [row.number for row in rows],
        layout.headings,
        possible_headers(layout, [*used], width),
        has_quoted_row_numbers(rows),
        layout.corner,
        warnings,
    )
