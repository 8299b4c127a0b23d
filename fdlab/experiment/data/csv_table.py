"""Read a table of numbers from text, as spreadsheets and scripts write it."""

import csv
import math
import re
from typing import NamedTuple

import numpy as np

from fdlab import names
from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array

_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
COMMA_ADVICE = "With decimal commas, separate the columns by semicolons."


class NumberTable(NamedTuple):
    # One name for each column, or none at all.
    header: list[str]
    columns: Array
    # The line of the file that each row is on.
    lines: list[int]


def _number(cell: str) -> float | None:
    text = cell.replace("−", "-").replace(",", ".").removeprefix("'")
    return float(text) if _NUMBER.fullmatch(text) else None


def _count_numbers(row: list[str]) -> int:
    return sum(_number(cell) is not None for cell in row)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        return [line.split() for line in lines]
    rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines)
    return [[cell.strip() for cell in row] for row in rows]


def _is_comment(line: str) -> bool:
    return line.lstrip()[0] in "#%"


def _delimiter(lines: list[str]) -> str:
    """The one that makes the most rows of numbers. A comma may be a decimal mark, so it comes last."""
    sample = [line for line in lines if not _is_comment(line)][-20:]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _split(sample, delimiter)
        return sum(_count_numbers(row) > 1 for row in rows), sum(_count_numbers(row) > 0 for row in rows)

    best = max(";\t| ,", key=merit)
    is_one_column = merit(",")[0] < merit(",")[1] or re.fullmatch(r"[A-Za-z]\w?", lines[0].strip())
    has_decimal_commas = merit(";")[1] == merit(",")[1] and not any("." in line for line in sample)
    return ";" if best == "," and is_one_column and has_decimal_commas else best


def _is_heading(row: list[str], last: list[str]) -> bool:
    """A title or a header has no numbers, or is not shaped like the data. 'O,9' is a row with a mistake."""
    first = next((cell for cell in row if cell), "")
    if _number(first) is not None:
        # pandas heads an unnamed column with ',0'.
        return not row[0] and bool(last[0])
    return not _count_numbers(row) or sum(map(bool, row)) != sum(map(bool, last))


def _value(row: list[str], index: int, line: int) -> float:
    if index >= len(row) or not row[index]:
        raise InputError(f"column {index + 1} is empty here. Fill it. {COMMA_ADVICE}", place=f"line {line}")
    value = _number(row[index])
    if value is None or not math.isfinite(value):
        message = f"'{names.shorten(row[index])}' is not a finite number. Correct it, or delete the row."
        raise InputError(message, place=f"line {line}")
    return value


def _check_one_decimal_mark(rows: dict[int, list[str]], used: list[int]) -> None:
    """Otherwise one of the two marks groups thousands, and 1,000 would be read as 1."""
    firsts = [next((line for line, row in rows.items() if any(mark in row[k] for k in used)), 0) for mark in ".,"]
    if all(firsts):
        message = "the numbers have both points and commas. Use one decimal mark, and no thousands separator."
        raise InputError(message, place=f"line {max(firsts)}")


def read_table(text: str) -> NumberTable:
    """Columns of words, and empty ones, are left out."""
    lines = {line: each for line, each in enumerate(text.split("\n"), 1) if each.strip(' \t,;|"\u00a0')}
    try:
        cells = _split([each.lstrip("#% ") for each in lines.values()], _delimiter([*lines.values()])) if lines else []
    except csv.Error:
        raise InputError("this is not a CSV file. Save it as plain text.") from None
    last = next((row for row in reversed(cells) if _count_numbers(row)), [""])
    header: list[str] = []
    rows: dict[int, list[str]] = {}
    for (line, each), row in zip(lines.items(), cells, strict=True):
        if not rows and (_is_comment(each) or _is_heading(row, last)):
            header = row
        elif not _is_comment(each):
            rows[line] = row
    if len(rows) < 2:
        raise InputError("it has fewer than two rows of numbers. Give one row a point: x, then u.")
    width = max(map(len, rows.values()))
    used = [k for k in range(width) if any(_count_numbers(row[k : k + 1]) for row in rows.values())]
    columns = np.array([[_value(row, k, line) for k in used] for line, row in rows.items()]).T
    _check_one_decimal_mark(rows, used)
    return NumberTable([header[k] for k in used] if len(header) > used[-1] else [], columns, list(rows))
