"""What `initial: {file: ...}` asks of a data file."""

from collections.abc import Sequence
from dataclasses import dataclass

from fdlab.errors import InputError
from fdlab.problems.grid import Grid

# The keys that may stand beside `file`.
FILE_OPTIONS = ("rows", "points", "take")


@dataclass(frozen=True)
class FileRequest:
    path: str
    grid: Grid
    variables: Sequence[str]
    is_complex: bool = False
    # The axis along which a matrix's rows follow one another.
    rows: str | None = None
    # Where values that come without coordinates lie: `nodes` or `centers`, of a grid of their own.
    points: str | None = None
    # The array or column to read, where that is not the variable's name.
    take: str | None = None

    @property
    def names(self) -> Sequence[str]:
        return [self.take] if self.take else self.variables

    def refuse_option(self, key: str, reason: str) -> None:
        if getattr(self, key):
            raise InputError(f"{reason}, so '{key}' has nothing to do. Remove it.")
