"""Read a table of numbers from text, as spreadsheets and scripts write it. No part of a row is dropped in silence."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.data.cells import Cell, is_meant_as_number, is_number, read_columns
from fdlab.expressions.evaluate import Array

COMMA_ADVICE = "With decimal commas, separate the columns by semicolons."
# These are never part of a number, as a comma or a space may be.
_SURE_DELIMITERS = ";\t|"
_SAMPLED_LINES = 40
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a cell and not a comment.
_ERROR_VALUE = re.compile(r"#(N/[AD]\b|NV\b|[A-Z/0¡]+[!?]|#{3,}[,;\t])")
_COMMENT = re.compile(rf"\s*(?!{_ERROR_VALUE.pattern})[#%]")
_COLUMN_NAME = re.compile(r"[^\W\d]\w?(\s*[\[(][^,;]*[\])])?")
Row = list[str]


class NumberTable(NamedTuple):
    # One name for each column, or none at all.
    header: list[str]
    columns: Array
    # The line of the file that each row is on.
    lines: list[int]
    warnings: list[str]
    # Where the first row and column are labels: the text of the cell in which they meet, which is read as 0.
    corner: str | None = None


def _count_numbers(row: Row) -> int:
    return sum(map(is_meant_as_number, row))


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        # Beside plain spaces, a no-break space groups thousands.
        cells = re.split(r"[ \t]+", line.strip())
        return cells if len(cells) > 1 else line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _most(test: Callable[[str], object], sample: list[str]) -> bool:
    """Each choice goes by the majority of the rows, so that a bad cell cannot change how the others are read."""
    return 2 * sum(bool(test(line)) for line in sample) > len(sample)


def _separates(delimiter: str, sample: list[str]) -> bool:
    def has_columns(line: str) -> bool:
        cells = _split(line, delimiter)
        # In '0.5, 1' it is the comma that separates, whatever follows it.
        numbers = [cell for cell in cells if is_meant_as_number(cell) and cell == cell.strip(",")]
        return len(numbers) > 1 and (delimiter != " " or any(map(is_number, numbers)))

    return _most(has_columns, sample)


def _sets_off_one_number(delimiter: str, sample: list[str]) -> bool:
    """As in '0,5;' and 'Monday;0,5'."""

    def sets_off(line: str) -> bool:
        return delimiter in line and f",{delimiter}" not in line and any(map(is_number, _split(line, delimiter)))

    return _most(sets_off, sample)


def _is_one_column(sample: list[str], heading: str) -> bool:
    """Alone, '0,5' could be one number or two. A single name above it, or a row with no comma, settles that."""
    cells = [line.strip().strip('"') for line in sample]
    is_named = _COLUMN_NAME.fullmatch(heading.strip().strip('"'))
    has_lone_number = any(is_number(cell) and not re.search("[, ]", cell) for cell in cells)
    return bool(is_named or has_lone_number) and _most(is_number, cells)


def _has_numbers(line: str) -> bool:
    return bool(_count_numbers(re.split(r'[\s;|,"]+', line)))


def _delimiter(lines: list[str]) -> str:
    lines = [line for line in lines if not _COMMENT.match(line)]
    headings = list(takewhile(lambda line: not _has_numbers(line), lines))
    heading = headings[-1] if headings else ""
    sample = list(islice(filter(_has_numbers, reversed(lines)), _SAMPLED_LINES))
    for delimiter in _SURE_DELIMITERS:
        if _separates(delimiter, sample):
            return delimiter
    for delimiter in _SURE_DELIMITERS:
        if "," not in heading and _sets_off_one_number(delimiter, sample):
            return delimiter
    if _is_one_column(sample, heading):
        return ";"
    return " " if _separates(" ", sample) or not _most(lambda line: "," in line, sample) else ","


def _is_heading(row: Row, previous: Row, last: Row) -> bool:
    """A title or a header has no numbers, or is not shaped like the data. 'O,9' is a row with a mistake."""
    first = next((cell for cell in row if cell), "")
    if is_number(first):
        # pandas heads an unnamed column with ',0'.
        return not row[0] and bool(last[0]) and first == "0"
    if not _count_numbers(row):
        return not any(_ERROR_VALUE.match(cell) for cell in row)
    follows_header = len(previous) == len(last) > 1 and not _count_numbers(previous)
    return not follows_header and sum(map(bool, row)) != sum(map(bool, last))


def _take_corner(rows: Iterable[Row], last: Row) -> str | None:
    """Fills in the first cell of a row of labels, which is a word, empty, or left out, and returns what it held."""
    first = next((row for row in rows if _count_numbers(row) > 1 and len(row) >= len(last) - 1), None)
    if first is None or first is last or not is_number(last[0]):
        return None
    if len(first) == len(last) - 1 and all(map(is_number, first)):
        first.insert(0, "")
    if (
        is_meant_as_number(first[0])
        or _ERROR_VALUE.match(first[0])
        or _count_numbers(first) != _count_numbers(last) - 1
    ):
        return None
    corner, first[0] = first[0], "0"
    return corner


def _header_and_rows(text: str, may_have_corner: bool) -> tuple[Row, dict[int, Row], str, str | None]:
    """The rows go by their lines. The other values are the delimiter and the corner."""
    lines = {line: each for line, each in enumerate(text.split("\n"), 1) if each.strip(' \t,;|"\u00a0')}
    comments = {line for line, each in lines.items() if _COMMENT.match(each)}
    delimiter = _delimiter([*lines.values()])
    cells = {line: _split(each.lstrip("#% ") if line in comments else each, delimiter) for line, each in lines.items()}
    last = next((row for line, row in reversed(cells.items()) if line not in comments and _count_numbers(row)), [""])
    uncommented = (row for line, row in cells.items() if line not in comments)
    corner = _take_corner(uncommented, last) if may_have_corner else None
    header: Row = []
    rows: dict[int, Row] = {}
    for line, row in cells.items():
        if not rows and (line in comments or _is_heading(row, header, last)):
            header = row
        elif line not in comments:
            rows[line] = row
    return header, rows, delimiter, corner


def _holds_numbers(column: list[Cell]) -> bool:
    """A remark that starts with a digit does not make a column of numbers."""
    if any(is_number(cell.text) for cell in column):
        return True
    return 2 * sum(is_meant_as_number(cell.text) for cell in column) > len(column)


def _check_filled(column: list[Cell], index: int, rows: dict[int, Row]) -> None:
    """The fault is put on the few rows that differ from the many."""
    filled = Counter(bool(cell.text) for cell in column)
    if filled[False] > filled[True]:
        extra = next(cell for cell in column if cell.text)
        raise extra.fault(f"is in column {index + 1}, which most rows lack. Join it to its number, or remove it.")
    if filled[False]:
        line = next(cell.line for cell in column if not cell.text)
        if not _count_numbers(rows[line]):
            raise Cell(" ".join(rows[line]).strip(), line).fault(
                "is not a row of numbers. Delete it, or start it with #."
            )
        raise InputError(f"column {index + 1} is empty here. Fill it. {COMMA_ADVICE}", place=f"line {line}")


def read_table(text: str, may_have_corner: bool = False) -> NumberTable:
    """Empty columns are left out. So are columns of words, with a warning."""
    try:
        header, rows, delimiter, corner = _header_and_rows(text, may_have_corner)
    except csv.Error:
        raise InputError("this is not a CSV file. Save it as plain text.") from None
    used: dict[int, list[Cell]] = {}
    warnings = []
    for index in range(max(map(len, rows.values()), default=0)):
        column = [Cell(row[index] if index < len(row) else "", line) for line, row in rows.items()]
        if _holds_numbers(column):
            _check_filled(column, index, rows)
            used[index] = column
        elif word := next((cell for cell in column if cell.text), None):
            example = f"'{names.shorten(word.text)}' on line {word.line}"
            warnings.append(f"column {index + 1} is not used, since it holds no numbers but text such as {example}.")
    if len(rows) < 2 or not used:
        layout = "a matrix, or one row a point: x, y, then u" if may_have_corner else "one row a point: x, then u"
        raise InputError(f"it has fewer than two rows of numbers. Give {layout}.")
    # Where commas or spaces separate the columns, a point is a decimal point.
    columns = read_columns([*used.values()], delimiter in _SURE_DELIMITERS, warnings)
    named = [header[index] for index in used] if len(header) > max(used) else []
    return NumberTable(named, np.array(columns), list(rows), warnings, corner)
