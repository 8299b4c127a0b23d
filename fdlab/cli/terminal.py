"""Printing. Users' text is always printed as plain text, never as markup."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TextIO, cast

import typer
from rich.console import Console
from rich.text import Text

from fdlab.cli.hints import command_line, work_flags
from fdlab.cli.streams import Outlet
from fdlab.errors import FdlabError, InputError
from fdlab.expressions.notation.record import Reading, collect_readings
from fdlab.runner.crashes import OUT_OF_MEMORY, ClusterLost, is_out_of_memory, write_failure
from fdlab.runner.interrupts import watching_for_interrupts
from fdlab.runner.options import Listener, Options

if TYPE_CHECKING:
    from rich.progress import Progress

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SECONDS_BEFORE_BAR = 0.5


def console(stderr: bool = False) -> Console:
    return Console(
        file=cast(TextIO, Outlet(sys.stderr if stderr else sys.stdout)), markup=False, highlight=False, emoji=False
    )


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub("?", str(text)), style)


def say(text: object = "", style: str = "", label: str = "", stderr: bool = False) -> None:
    """With a label, only that is styled. Lines are not broken, so that they can be copied and searched."""
    line = plain(label, style) + plain(text) if label else plain(text, style)
    console(stderr).print(line, soft_wrap=True)


def _show_reading(reading: Reading) -> None:
    say(" ".join(reading["typed"].split()), "cyan", "read: ", stderr=True)
    say(reading["read_as"], "cyan", "  as: ", stderr=True)
    if reading["notes"]:
        say(f"      ({'; '.join(reading['notes'])})", "dim", stderr=True)


class Reporter(Listener):
    """Shows warnings and progress on standard error, and turns errors into exit statuses."""

    def __init__(self) -> None:
        # What it takes to go on after a stop: the folder under way, its flags, and the files still to run.
        self.folder: Path | None = None
        self.options = Options()
        self.more_flags: list[str] = []
        self.files_left: list[Path] = []
        self.bar: Progress | None = None

    def warn(self, message: str) -> None:
        say(message, "yellow", "warning: ", stderr=True)

    def begin(self, folder: Path, work: float) -> None:
        self.folder = folder
        self.files_left = self.files_left[1:]
        self.work = work
        self.began = time.monotonic()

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
                with watching_for_interrupts(), collect_readings(_show_reading):
                    yield
            finally:
                self.end_progress()
        except InputError as error:
            for fault in error.faults:
                say(fault, "bold red", "error: ", stderr=True)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            self._stop("interrupted.", INTERRUPTED)
        except ClusterLost as error:
            self.options = replace(self.options, cluster=None)
            self._stop(f"{error} The command below works on this machine; add --cluster ADDRESS for another.", FAILED)
        except Exception as error:
            if is_out_of_memory(error):
                self._stop(OUT_OF_MEMORY, FAILED)
            if isinstance(error, OSError):
                self._stop(write_failure(error), FAILED)
            if isinstance(error, FdlabError):
                self._stop(str(error), FAILED)
            raise

    def _stop(self, message: str, status: int) -> NoReturn:
        if self.folder and not self.folder.is_dir():
            # Imported here because it brings in NumPy.
            from fdlab.store.folder import FolderGone

            # Whatever else went wrong, there is nothing to resume.
            message, self.folder = str(FolderGone.at(self.folder)), None
        say(message, "bold red", "stopped: ", stderr=True)
        if self.folder:
            resume = [self.options.command, *work_flags(self.options), *self.more_flags, "--resume", str(self.folder)]
            say(f"Finished cases are saved. To go on: {command_line(resume, sys.stderr)}", stderr=True)
        if self.files_left:
            say(f"Not yet run: {', '.join(map(str, self.files_left))}", stderr=True)
        raise typer.Exit(status) from None
