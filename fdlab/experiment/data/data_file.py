"""Initial data from a file, by whichever reader its content and the grid call for."""

from pathlib import Path

from fdlab import limits
from fdlab.errors import InputError
from fdlab.experiment.data.archive import Archive, is_archive
from fdlab.experiment.data.columns import line_samples, lists_points, rectangle_samples
from fdlab.experiment.data.csv_table import NumberTable, read_table
from fdlab.experiment.data.matrix import matrix_samples
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import Samples, as_trees
from fdlab.experiment.document.files import decode, read_bytes
from fdlab.expressions.tree import Node


class DataFile:
    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_bytes(path, limits.DATA_BYTES)
        self._archive: Archive | None = None
        # The text as read for a line, and for a rectangle.
        self._tables: dict[int, NumberTable] = {}
        self._doubts: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """Once every case has been read, since each may use another array."""
        unused = self._archive.unused() if self._archive else []
        about_arrays = [f"these arrays are not used: {', '.join(unused)}."] if unused else []
        return [f"{self.path.name}: {doubt}" for doubt in (*self._doubts, *about_arrays)]

    def _table(self, dimensions: int) -> NumberTable:
        if dimensions not in self._tables:
            self._tables[dimensions] = read_table(decode(self.content), may_have_corner=dimensions == 2)
            self._doubts += self._tables[dimensions].warnings
        return self._tables[dimensions]

    def _samples(self, request: FileRequest) -> Samples:
        if request.grid.dimensions == 1:
            request.refuse_option("rows", "the grid is a line")
        if is_archive(self.content):
            self._archive = self._archive or Archive(self.content)
            return self._archive.samples(request, self._doubts)
        if self.path.suffix.lower() in (".npz", ".npy"):
            raise InputError("this is not a file of NumPy's arrays. Write it with numpy.savez.")
        table = self._table(request.grid.dimensions)
        if request.grid.dimensions == 1:
            return line_samples(table, request, self._doubts)
        return (rectangle_samples if lists_points(table, request) else matrix_samples)(table, request, self._doubts)

    def trees(self, request: FileRequest) -> tuple[Node, ...]:
        try:
            return as_trees(self._samples(request), request, self._doubts)
        except InputError as error:
            fault = error.faults[0]
            raise InputError(fault.message, place=", ".join(filter(None, (self.path.name, fault.place)))) from None
