"""Initial data from a CSV file, as spreadsheets and scripts write them."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.files import decode, read_bytes
from fdlab.expressions.evaluate import Array, table
from fdlab.expressions.tree import Node
from fdlab.problems.grid import Grid
from fdlab.problems.symbols import X

_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)


def _number(cell: str) -> float | None:
    text = cell.replace("−", "-").replace(",", ".").removeprefix("'")
    return float(text) if _NUMBER.fullmatch(text) else None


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

    def widths(delimiter: str) -> list[int]:
        rows = [[cell for cell in row if cell] for row in _split(sample, delimiter)]
        return [len(row) for row in rows if all(_number(cell) is not None for cell in row)]

    best = max(";\t| ,", key=lambda each: (len(widths(each)), sum(width > 1 for width in widths(each))))
    is_one_column = 1 in widths(",") or re.fullmatch(r"[A-Za-z]\w?", lines[0].strip() if lines else "")
    has_decimal_commas = len(widths(";")) == len(widths(",")) and not any("." in line for line in sample)
    return ";" if best == "," and is_one_column and has_decimal_commas else best


def _is_heading(cells: list[str]) -> bool:
    """A title or a header starts with a word. '0, n/a' and '0.5x, 1' are rows with a mistake."""
    first = next((cell for cell in cells if cell), "")
    return _number(first) is None and (
        not re.match(r"[-+]?[.,]?\d", first) or all(_number(cell) is None for cell in cells)
    )


class DataFile:
    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_bytes(path, limits.DATA_BYTES)
        numbered = enumerate(decode(self.content).split("\n"), 1)
        lines = {line: text for line, text in numbered if text.strip(' \t,;|"\u00a0')}
        try:
            cells = _split([text.lstrip("#% ") for text in lines.values()], _delimiter(list(lines.values())))
        except csv.Error:
            raise self._fault("this is not a CSV file. Save it as plain text.") from None
        header: list[str] = []
        rows: dict[int, list[str]] = {}
        for (line, text), row in zip(lines.items(), cells, strict=True):
            if not rows and (_is_comment(text) or _is_heading(row)):
                header = row
            elif not _is_comment(text):
                rows[line] = row
        if len(rows) < 2:
            raise self._fault("it has fewer than two rows of numbers. Give one row a point: x, then u.")
        used = sorted({index for row in rows.values() for index, cell in enumerate(row) if cell})
        self.header = [header[index] for index in used if index < len(header)]
        self.lines = list(rows)
        self.columns = np.array([[self._value(row, index, line) for index in used] for line, row in rows.items()]).T

    def _fault(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path.name}{f', line {line}' if line else ''}: {message}")

    def _value(self, row: list[str], index: int, line: int) -> float:
        if index >= len(row) or not row[index]:
            raise self._fault(
                f"column {index + 1} is empty here. Fill it; with decimal commas, separate the columns by semicolons.",
                line,
            )
        value = _number(row[index])
        if value is None or not math.isfinite(value):
            raise self._fault(
                f"'{names.shorten(row[index])}' is not a finite number. Correct it, or delete the row.", line
            )
        return value

    def _by_header(self, variables: Sequence[str]) -> Array:
        """The columns x and then the variables, if the header names them all; otherwise all, as they come."""
        header = [names.fold(re.sub(r"\s*[\[(].*", "", cell)) for cell in self.header]
        wanted = ["x", *map(names.fold, variables)]
        if len(header) == len(self.columns) and all(header.count(name) == 1 for name in wanted):
            return self.columns[[header.index(name) for name in wanted]]
        if len(header) == len(self.columns) == 2 and header[1] == "x":
            return self.columns[::-1]
        return self.columns

    def trees(self, grid: Grid, variables: Sequence[str]) -> tuple[Node, ...]:
        columns = self._by_header(variables)
        if len(columns) == len(variables) and columns.shape[1] == grid.size:
            columns = np.vstack([grid.points(), columns])
        if len(columns) != len(variables) + 1:
            raise self._fault(
                f"it has {len(columns)} column(s) and {columns.shape[1]} rows. Give the columns x, "
                f"{', '.join(variables)}; or leave x out, and give one row for each of the {grid.size} grid points."
            )
        order = np.argsort(columns[0], kind="stable")
        columns = columns[:, order]
        x, gaps = columns[0], np.diff(columns[0])
        if not gaps.all():
            second = int(gaps.argmin()) + 1
            raise self._fault(
                f"x = {x[second]:g} comes twice. Keep one row for each x; with decimal commas, separate the columns by semicolons.",
                self.lines[order[second]],
            )
        # Rounded coordinates, cell centers and a periodic domain's last interval may fall short of the ends.
        if max(x[0] - grid.start, grid.stop - x[-1]) > 1.01 * gaps.max() * (1 if grid.periodic else 0.5):
            raise self._fault(
                f"its x runs from {x[0]:g} to {x[-1]:g}, which does not cover the domain [{grid.start:g}, {grid.stop:g}]. "
                "Extend the data, or change grid.domain."
            )
        if grid.periodic and x[-1] - x[0] < grid.length - 1e-6 * gaps.min():
            turn = np.eye(len(columns))[:, :1] * grid.length
            columns = np.hstack([columns[:, -1:] - turn, columns, columns[:, :1] + turn])
        return tuple(table(columns[0], values, X) for values in columns[1:])
