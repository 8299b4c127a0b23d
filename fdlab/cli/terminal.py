"""Printing. Users' text is always printed as plain text, never as markup."""

import codecs
import io
import re
import shlex
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.text import Text

from fdlab.errors import FdlabError, InputError
from fdlab.runner.options import Listener

if TYPE_CHECKING:
    from rich.progress import Progress

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_IN_ASCII = {
    "≤": "<=",
    "≥": ">=",
    "−": "-",
    "–": "-",
    "²": "^2",
    "×": "x",
    "±": "+/-",
    "′": "'",
    "…": "...",
    "·": "*",
}
_SECONDS_BEFORE_BAR = 0.5


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For a console that cannot print a character: nu for ν, <= for ≤."""
    assert isinstance(error, UnicodeEncodeError)

    def spelled(character: str) -> str:
        name = unicodedata.name(character, "")
        if name.startswith("GREEK"):
            return name.split()[-1].lower()
        return (
            _IN_ASCII.get(character)
            or unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
            or "?"
        )

    return "".join(map(spelled, error.object[error.start : error.end])), error.end


def tolerate_narrow_consoles() -> None:
    codecs.register_error("fdlab", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="fdlab")


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub("?", str(text)), style)


def say(text: object = "", style: str = "", label: str = "", stderr: bool = False) -> None:
    """With a label, only that is styled. Lines are not broken, so that they can be copied and searched."""
    line = plain(label, style) + plain(text) if label else plain(text, style)
    console(stderr).print(line, soft_wrap=True)


class Reporter(Listener):
    """Shows warnings and progress on standard error, and turns errors into exit statuses."""

    def __init__(self, command: str = "", no_figures: bool = False) -> None:
        self.command = command + " --no-figures" * no_figures
        self.folder: Path | None = None
        self.bar: Progress | None = None

    def warn(self, message: str) -> None:
        say(message, "yellow", "warning: ", stderr=True)

    def begin(self, folder: Path, work: float) -> None:
        self.folder, self.work, self.began = folder, work, time.monotonic()

    def progress(self, done: float) -> None:
        if self.bar is None and time.monotonic() > self.began + _SECONDS_BEFORE_BAR and sys.stderr.isatty():
            from rich.progress import Progress

            self.bar = Progress(console=console(stderr=True), transient=True)
            self.task = self.bar.add_task("running", total=self.work)
            self.bar.start()
        if self.bar:
            self.bar.update(self.task, completed=done)

    def end_progress(self) -> None:
        if self.bar:
            self.bar.stop()
        self.bar = None

    @contextmanager
    def handling_errors(self) -> Iterator[None]:
        try:
            try:
                yield
            finally:
                self.end_progress()
        except InputError as error:
            for fault in error.faults:
                say(fault, "bold red", "error: ", stderr=True)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            self._stop("interrupted.", INTERRUPTED)
        except BrokenPipeError:
            raise
        except OSError as error:
            self._stop(
                f"cannot write the results ({error.strerror or error}). Free some space, or check the permissions.",
                FAILED,
            )
        except MemoryError:
            self._stop("out of memory. Use fewer cells or outputs.", FAILED)
        except FdlabError as error:
            self._stop(str(error), FAILED)

    def _stop(self, message: str, status: int) -> None:
        say(message, "bold red", "stopped: ", stderr=True)
        if self.folder:
            say(
                f"Finished cases are saved. To go on: fdlab {self.command} --resume {shlex.quote(str(self.folder))}",
                stderr=True,
            )
        raise typer.Exit(status) from None
