"""A result, as the Python API hands it out."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fdlab.store.folder import Folder


@dataclass(frozen=True)
class Result:
    """A result folder. `summary` is its summary.json."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)

    @property
    def cases(self) -> list[dict[str, Any]]:
        """One record a case, as in the summary."""
        return self.summary.get("cases", [])

    def solution(self, case: int = -1) -> dict[str, np.ndarray]:
        """The stored arrays of a case, by its index: x, t, u, exact where it is known, and the histories."""
        stored = self.cases[case].get("solution")
        if not stored:
            raise LookupError(f"case {case} has no stored solution")
        return Folder(self.folder).read_arrays(stored)


def open_result(path: Path) -> Result:
    return Result(path, Folder(path).read_summary())
