"""Text that can be read in two ways. The reading that fits the grid is taken; if both do, the file is refused."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.columns import line_samples, lists_points, rectangle_samples
from fdlab.experiment.data.csv_table import NumberTable, read_table
from fdlab.experiment.data.labels import counts
from fdlab.experiment.data.layout import TextLayout, TextLine, find_layout, number_places
from fdlab.experiment.data.matrix import matrix_samples, without_numbering
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import as_trees, spans
from fdlab.expressions.tree import Node

_ONE_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")


class TableReading(NamedTuple):
    table: NumberTable
    meaning: str = ""
    # What the user can do to leave no other.
    remedy: str = ""


class Doubt(NamedTuple):
    """A line that shows the two readings."""

    line: int
    text: str
    plain: TableReading
    rival: TableReading
    # The one that the spelling of a matrix's numbers speaks for.
    favoured: TableReading | None = None


class FittedData(NamedTuple):
    trees: tuple[Node, ...]
    warnings: list[str]


def _decimal_commas(text: str, layout: TextLayout, table: NumberTable) -> Doubt | None:
    is_headed = any(len(line.cells) == 2 and not number_places(line.cells) for line in layout.headings[-1:])
    if layout.delimiter != "," or is_headed or not all(_ONE_COMMA.fullmatch(row.text.strip()) for row in layout.rows):
        return None
    plain = TableReading(table, "the two columns x and u", "head them 'x,u'")
    one_column = read_table(find_layout(text, may_have_corner=False, delimiter=";"))
    rival = TableReading(one_column, "one number with a decimal comma", "head its column 'u'")
    return Doubt(layout.rows[0].number, layout.rows[0].text.strip(), plain, rival)


def _whole_numbers(rows: Sequence[TextLine]) -> Iterator[bool]:
    """For each filled cell, whether it is written as one."""
    return (cell.lstrip("-").isdecimal() for row in rows for cell in row.cells if cell)


def _column_numbers(layout: TextLayout, table: NumberTable, dimensions: int) -> Doubt | None:
    """pandas heads unnamed columns 0, 1, 2, and gives every float a point."""
    (first, *others), numbers = layout.rows, table.columns[:, 0]
    if table.corner is not None or len(others) < 2 or not counts(numbers):
        return None
    is_bare = all(_whole_numbers([first]))
    # On a line, '0,1' is a common first row, so there every other number must differ from it.
    stands_out = is_bare and not (any if dimensions == 1 else all)(_whole_numbers(others))
    if dimensions == 1 and not (stands_out and numbers[0] == 0 and not any(each.fits for each in table.headers)):
        return None
    if dimensions == 2 and counts(table.columns[:, 1]) and not stands_out:
        return None
    plain = TableReading(table, "a row of data", "write its first number as 0.0")
    below = table._replace(columns=table.columns[:, 1:], lines=table.lines[1:])
    rival = TableReading(below, "the numbers of the columns", "delete it")
    favoured = rival if stands_out and dimensions == 2 else None if is_bare else plain
    return Doubt(first.number, names.shorten(first.text.strip()), plain, rival, favoured)


def _outcome(table: NumberTable, request: FileRequest) -> FittedData:
    warnings = list(table.warnings)
    if request.grid.dimensions == 1:
        samples = line_samples(table, request, warnings)
    else:
        table, request = without_numbering(table, request)
        samples = (rectangle_samples if lists_points(table, request) else matrix_samples)(table, request, warnings)
    return FittedData(as_trees(samples, request, warnings), warnings)


def _starts_with_even_x(table: NumberTable, request: FileRequest) -> bool:
    """Hardly by chance: equal steps across the domain."""
    x = table.columns[0].real
    return len(table.columns) > 1 and spans(x, request.grid.axes[0]) and np.allclose(np.diff(x), x[1] - x[0], rtol=1e-3)


def _taken(outcome: FittedData, doubt: Doubt, chosen: TableReading, other: TableReading) -> FittedData:
    warning = f"'{doubt.text}' on line {doubt.line} is read as {chosen.meaning}, not as {other.meaning}."
    return FittedData(outcome.trees, [*outcome.warnings, f"{warning} To confirm that, {chosen.remedy}."])


def _settled(doubt: Doubt, request: FileRequest) -> FittedData:
    plain, rival, is_line = doubt.plain, doubt.rival, request.grid.dimensions == 1
    by_rival = None
    with suppress(InputError):
        by_rival = _outcome(rival.table, request)
    try:
        by_plain = _outcome(plain.table, request)
    except InputError:
        if by_rival is None:
            raise
        return _taken(by_rival, doubt, rival, plain) if is_line else by_rival
    if by_rival is None:
        return by_plain
    if is_line and _starts_with_even_x(plain.table, request):
        return _taken(by_plain, doubt, plain, rival)
    if doubt.favoured is plain:
        return by_plain
    if doubt.favoured is rival:
        return _taken(by_rival, doubt, rival, plain)
    raise InputError(
        f"'{doubt.text}' could be {plain.meaning}, or {rival.meaning}. "
        f"For the first, {plain.remedy}; for the second, {rival.remedy}.",
        place=f"line {doubt.line}",
    )


class TextTable:
    """A text, as read for a line or for a rectangle."""

    def __init__(self, text: str, dimensions: int) -> None:
        try:
            layout = find_layout(text, may_have_corner=dimensions == 2)
            self._table = read_table(layout)
        except csv.Error:
            raise InputError("this is not a CSV file. Save it as plain text.") from None
        commas = _decimal_commas(text, layout, self._table) if dimensions == 1 else None
        self._doubt = commas or _column_numbers(layout, self._table, dimensions)

    def trees(self, request: FileRequest, warnings: list[str]) -> tuple[Node, ...]:
        outcome = _settled(self._doubt, request) if self._doubt else _outcome(self._table, request)
        warnings += outcome.warnings
        return outcome.trees
