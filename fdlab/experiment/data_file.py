"""Initial data from a CSV file, as spreadsheets and scripts write them."""

import csv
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


class DataFile:
    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_bytes(path, limits.DATA_BYTES)
        numbered = enumerate(decode(self.content).split("\n"), 1)
        lines = {line: text for line, text in numbered if text.strip(' \t,;|"\u00a0')}
        try:
            self._read(lines)
        except csv.Error:
            raise self._fault("this is not a CSV file. Save it as plain text.") from None

    def _fault(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path.name}{f', line {line}' if line else ''}: {message}")

    def _read(self, lines: dict[int, str]) -> None:
        data_lines = [text for text in lines.values() if text.lstrip()[0] not in "#%"]
        sample = data_lines[-20:]

        def numeric_rows(delimiter: str) -> tuple[int, int]:
            rows = [[cell for cell in row if cell] for row in _split(sample, delimiter)]
            numeric = [row for row in rows if all(_number(cell) is not None for cell in row)]
            return len(numeric), sum(len(row) > 1 for row in numeric)

        # A comma may be a decimal mark, so it wins only where no other delimiter does as well.
        delimiter = max(";\t|, ", key=numeric_rows)
        if delimiter == "," and numeric_rows(" ")[1] >= numeric_rows(",")[1] > 0:
            delimiter = " "
        self.header: list[str] = []
        values: list[list[float]] = []
        self.lines: list[int] = []
        for line, row in zip(
            lines, _split([text.lstrip("#% ") for text in lines.values()], delimiter), strict=True
        ):
            while row and not row[-1]:
                row.pop()
            cells = (
                row[next((index for index, cell in enumerate(row) if cell), 0) :]
                if not values or len(row) > len(values[0])
                else row
            )
            numbers = [_number(cell) for cell in cells]
            is_comment = lines[line].lstrip()[0] in "#%"
            if not values and (
                is_comment
                or all(each is None for each in numbers)
                or (numbers[0] is None and not re.search(r"\d", cells[0]))
            ):
                self.header = cells
            elif not is_comment:
                values.append(self._checked(cells, numbers, len(values[0]) if values else len(cells), line))
                self.lines.append(line)
        if len(values) < 2:
            raise self._fault("it has fewer than two rows of numbers. Give one row a point: x, then u.")
        self.columns = np.array(values).T

    def _checked(self, cells: list[str], numbers: list[float | None], width: int, line: int) -> list[float]:
        for cell, value in zip(cells, numbers, strict=True):
            if value is None or not np.isfinite(value):
                raise self._fault(
                    f"'{names.shorten(cell)}' is not a finite number. Correct it, or delete the row.", line
                )
        if len(cells) != width:
            raise self._fault(
                f"this row has {len(cells)} values, and those above have {width}. Fill the gap; "
                "with decimal commas, separate the columns by semicolons.",
                line,
            )
        return [value for value in numbers if value is not None]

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
