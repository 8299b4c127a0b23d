"""The errors that fdlab raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One mistake in the input. The message holds the cause and the remedy."""

    message: str
    key: str = ""
    place: str = ""
    # For a key that is unknown: the key that was probably meant, which is then not reported as missing too.
    meant: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.place, self.key, self.message) if part)


@dataclass(frozen=True)
class Caution:
    """A warning. Code goes by its kind, such as "unstable" or "long_run", and never by its words."""

    kind: str
    message: str


class FdlabError(Exception):
    """The work could not be done, for the reason in the message."""


class InputError(FdlabError, ValueError):
    """The input is wrong. `faults` lists every mistake that was found."""

    def __init__(self, fault: str | Iterable[Fault], key: str = "", place: str = "") -> None:
        faults = [Fault(fault, key, place)] if isinstance(fault, str) else fault
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def missing_extra(purpose: str, extra: str, key: str = "") -> InputError:
    return InputError(
        f"{purpose} needs the '{extra}' extra. In fdlab's source folder, run: pip install \".[{extra}]\"", key
    )
