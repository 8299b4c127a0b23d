"""How a command wants its work done, and how it hears of progress."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    # Not at run time, since --help needs this module and should not wait for NumPy.
    from fdlab.store.records import FileRecord


@dataclass(frozen=True)
class Options:
    command: str = "run"
    out: Path = Path("results")
    figures: bool = True
    # In place of the file's `figure_format`.
    formats: tuple[str, ...] = ()
    jobs: int = 1
    cluster: str | None = None
    resume: Path | None = None


class Listener:
    """Hears nothing by default. The command line overrides these."""

    def warn(self, message: str) -> None:
        """Something doubtful, as soon as it is known."""

    def begin(self, folder: Path, work: float) -> None:
        """The folder is ready, and `work` units are to be done."""

    def progress(self, done: float) -> None:
        """So many units are done."""

    def finished(self, record: "FileRecord") -> None:
        """A file of `reproduce` has ended."""
