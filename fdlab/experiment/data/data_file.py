"""Initial data from a CSV file: which column is what, and whether they fit the domain."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.data.csv_table import COMMA_ADVICE, read_table
from fdlab.experiment.document.files import decode, read_bytes
from fdlab.experiment.sections.initial import VARIABLE_ALIASES
from fdlab.expressions.evaluate import Array, table
from fdlab.expressions.tree import Node
from fdlab.problems.grid import Axis
from fdlab.problems.symbols import X


class DataFile:
    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_bytes(path, limits.DATA_BYTES)
        try:
            self.header, self.columns, self.lines, doubts = read_table(decode(self.content))
        except InputError as error:
            raise self._fault(error.faults[0].message, error.faults[0].place) from None
        self.warnings = [f"{path.name}: {doubt}" for doubt in doubts]

    def _fault(self, message: str, line: str = "") -> InputError:
        return InputError(message, place=", ".join(filter(None, (self.path.name, line))))

    def _wanted_columns(self, variables: Sequence[str]) -> Array:
        """x, if it is there, and then the variables: by the header where there is one, and otherwise in order."""
        header, columns, wanted = self.header, self.columns, ["x", *variables]
        if header and not header[0] and np.array_equal(columns[0], np.arange(columns.shape[1])):
            # The row numbers that pandas writes.
            header, columns = header[1:], columns[1:]
        aliases = {"position": "x", **(VARIABLE_ALIASES if len(variables) > 1 else {})}
        found = [names.find(re.sub(r"\s*[\[(].*", "", cell), wanted, aliases) for cell in header]
        named = [name for name in wanted if found.count(name) == 1]
        if named == wanted or (named == wanted[1:] and len(found) == len(named)):
            if unused := [cell for cell, name in zip(header, found, strict=True) if name not in wanted]:
                self.warnings.append(f"{self.path.name}: these columns are not used: {', '.join(unused)}.")
            return columns[[found.index(name) for name in named]]
        if found == ["x"]:
            raise self._fault(f"only its column x holds numbers. Give numbers for {', '.join(variables)} too.")
        if header and len(variables) > 1:
            raise self._fault(f"its columns are headed {', '.join(header)}. Head them {', '.join(wanted)}.")
        return columns[::-1] if len(found) == 2 and (found[0] == wanted[1] or found[1] == "x") else columns

    def trees(self, grid: Axis, variables: Sequence[str]) -> tuple[Node, ...]:
        columns = self._wanted_columns(variables)
        if columns.shape == (len(variables), grid.size):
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
            message = f"x = {x[second]:g} comes twice. Keep one row for each x. {COMMA_ADVICE}"
            raise self._fault(message, f"line {self.lines[order[second]]}")
        extents = f"its x runs from {x[0]:g} to {x[-1]:g}", f"the domain [{grid.start:g}, {grid.stop:g}]"
        # Rounded coordinates, cell centers and a periodic domain's last interval may fall short of the ends.
        if max(x[0] - grid.start, grid.stop - x[-1]) > 1.01 * gaps.max() * (1 if grid.periodic else 0.5):
            raise self._fault("{}, which does not cover {}. Extend the data, or change grid.domain.".format(*extents))
        if x[-1] - x[0] > 1.5 * grid.length:
            self.warnings.append(f"{self.path.name}: " + "{}, and only the part in {} is used.".format(*extents))
        if grid.periodic and x[-1] - x[0] < grid.length - 1e-6 * gaps.min():
            turn = np.eye(len(columns))[:, :1] * grid.length
            columns = np.hstack([columns[:, -1:] - turn, columns, columns[:, :1] + turn])
        return tuple(table(columns[0], values, X) for values in columns[1:])
