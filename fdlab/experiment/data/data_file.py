"""Initial data from a file, by whichever reader its content and the grid call for."""

from pathlib import Path

from fdlab import limits
from fdlab.errors import InputError
from fdlab.experiment.data.archive import Archive, is_archive
from fdlab.experiment.data.readings import TextTable
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import as_trees
from fdlab.experiment.document.files import decode, read_bytes
from fdlab.expressions.tree import Node


class DataFile:
    def __init__(self, path: Path) -> None:
        self.path, self.content = path, read_bytes(path, limits.DATA_BYTES)
        self._archive: Archive | None = None
        # The text as read for a line, and for a rectangle.
        self._tables: dict[int, TextTable] = {}
        self._doubts: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """Once every case has been read, since each may use another array."""
        unused = self._archive.unused() if self._archive else []
        about_arrays = [f"these arrays are not used: {', '.join(unused)}."] if unused else []
        return [f"{self.path.name}: {doubt}" for doubt in (*self._doubts, *about_arrays)]

    def _trees(self, request: FileRequest) -> tuple[Node, ...]:
        dimensions = request.grid.dimensions
        if dimensions == 1:
            request.refuse_option("rows", "the grid is a line")
        if is_archive(self.content):
            self._archive = self._archive or Archive(self.content)
            return as_trees(self._archive.samples(request, self._doubts), request, self._doubts)
        if self.path.suffix.lower() in (".npz", ".npy"):
            raise InputError("this is not a file of NumPy's arrays. Write it with numpy.savez.")
        if dimensions not in self._tables:
            self._tables[dimensions] = TextTable(decode(self.content), dimensions)
        return self._tables[dimensions].trees(request, self._doubts)

    def trees(self, request: FileRequest) -> tuple[Node, ...]:
        try:
            return self._trees(request)
        except InputError as error:
            fault = error.faults[0]
            raise InputError(fault.message, place=", ".join(filter(None, (self.path.name, fault.place)))) from None
