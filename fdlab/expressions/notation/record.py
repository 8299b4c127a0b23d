"""Keep how each formula was read, so that it can be shown."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypedDict


class Reading(TypedDict):
    typed: str
    # In fdlab's own notation, with a ';' between equations.
    read_as: str
    notes: list[str]


# Formulas are read deep inside validators, which have no way to hand back more than their value.
_COLLECTORS: ContextVar[tuple[Callable[[Reading], None], ...]] = ContextVar("collectors", default=())


@contextmanager
def collect_readings(show: Callable[[Reading], None] | None = None) -> Iterator[list[Reading]]:
    """A list that gains each reading made in the block, once. `show` hears of it at that moment."""
    readings: list[Reading] = []

    def collect(reading: Reading) -> None:
        if reading not in readings:
            readings.append(reading)
            if show:
                show(reading)

    token = _COLLECTORS.set((*_COLLECTORS.get(), collect))
    try:
        yield readings
    finally:
        _COLLECTORS.reset(token)


@contextmanager
def muted_readings() -> Iterator[None]:
    """For a trial reading, which is not the one that counts."""
    token = _COLLECTORS.set(())
    try:
        yield
    finally:
        _COLLECTORS.reset(token)


def record(reading: Reading) -> None:
    for collect in _COLLECTORS.get():
        collect(reading)
