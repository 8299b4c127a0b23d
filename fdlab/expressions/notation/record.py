"""Keep how each formula was read, so that it can be shown."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypedDict


class Reading(TypedDict):
    typed: str
    # In fdlab's own notation, with a ';' between equations.
    read_as: str
    notes: list[str]


# Formulas are read deep inside validators, which have no way to hand back more than their value.
_LISTS: ContextVar[tuple[list[Reading], ...]] = ContextVar("readings", default=())


@contextmanager
def collect_readings() -> Iterator[list[Reading]]:
    """A list that gains each reading made in the block, once."""
    readings: list[Reading] = []
    token = _LISTS.set((*_LISTS.get(), readings))
    try:
        yield readings
    finally:
        _LISTS.reset(token)


def record(reading: Reading) -> None:
    for readings in _LISTS.get():
        if reading not in readings:
            readings.append(reading)
