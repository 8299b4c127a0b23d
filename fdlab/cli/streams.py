"""Standard output and error, made to bear narrow encodings and readers that leave."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from pathlib import Path
from typing import Any, TextIO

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
# Windows reports a closed pipe as an invalid argument.
_READER_LEFT = (errno.EPIPE, errno.EINVAL)


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    """For a console that cannot print a character: nu for ν, <= for ≤. Bytes of a path pass through as they are."""
    assert isinstance(error, UnicodeEncodeError)

    def spelled(character: str) -> str:
        name = unicodedata.name(character, "")
        if "\udc80" <= character <= "\udcff":
            return character
        if name.startswith("GREEK"):
            return name.split()[-1].lower()
        return (
            _IN_ASCII.get(character)
            or unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
            or "?"
        )

    text = "".join(map(spelled, error.object[error.start : error.end]))
    return text.encode("ascii", "surrogateescape"), error.end


def tolerate_narrow_consoles() -> None:
    codecs.register_error("fdlab", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="fdlab")


def unaltered(path: Path | str, stream: TextIO) -> str:
    """A path in a form that is printed byte for byte. Spelled out, it would name another file."""
    try:
        str(path).encode(stream.encoding or "utf-8")
    except UnicodeEncodeError:
        return os.fsencode(path).decode("ascii", "surrogateescape")
    return str(path)


class Outlet:
    """A stream whose reader may leave, as `head` does. The rest of the text is then dropped, and the work goes on."""

    has_lost_reader = False

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        try:
            self.stream.write(text)
            self.stream.flush()
        except OSError as error:
            # Otherwise Python would try the same text again as it exits.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, self.stream.fileno())
            os.close(nowhere)
            if error.errno not in _READER_LEFT:
                raise OSError(error.errno, error.strerror, "the output") from None
            Outlet.has_lost_reader = True
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
