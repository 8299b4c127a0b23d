"""A result folder and its summary."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fdlab.analysis.case.record import CaseRecord
from fdlab.store.folder import Folder
from fdlab.store.records import Summary


@dataclass(frozen=True)
class StoredResult:
    """A result folder. `summary` is its summary.json."""

    folder: Path
    summary: Summary = field(repr=False)

    @property
    def cases(self) -> list[CaseRecord]:
        """One record a case, as in the summary."""
        return self.summary.get("cases", [])

    def solution(self, case: int = -1) -> dict[str, np.ndarray]:
        """The stored arrays of a case, by its index: x, t, u, exact where it is known, and the histories."""
        return Folder(self.folder).read_solution(self.cases[case])


def open_result(path: Path) -> StoredResult:
    folder = Folder(path)
    return StoredResult(folder.path, folder.read_summary())
