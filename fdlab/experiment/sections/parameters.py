"""The `parameters` section."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from fdlab import names
from fdlab.errors import Fault, InputError
from fdlab.experiment.document.values import Table, Value
from fdlab.experiment.sections.fields import read_number
from fdlab.expressions.evaluate import CONSTANTS
from fdlab.expressions.parser import FUNCTIONS
from fdlab.expressions.tokens import plain_name, tokenize

_RESERVED = ("x", "t", "u", "dx", "dt", *CONSTANTS, *FUNCTIONS)


def read_parameters(section: Value | None, faults: list[Fault]) -> dict[str, float]:
    if section is None:
        return {}
    if not isinstance(section, Table):
        faults.append(Fault("give names and numbers, as in {k: 2, s: -0.5}.", "parameters", section.place))
        return {}
    parameters: dict[str, float] = {}
    waiting = dict(section)
    while waiting:
        # One that needs none of those still waiting; failing that there is a circle, and any will show it.
        unread = set(map(plain_name, waiting))
        key = next((key for key, value in waiting.items() if unread.isdisjoint(names_used(value))), next(iter(waiting)))
        name, value = plain_name(key), waiting.pop(key)
        try:
            if not re.fullmatch(r"[A-Za-z_][A-Za-z_0-9]*", name):
                raise InputError("a name has letters, digits and underscores only. Rename it.")
            if name in _RESERVED or name in parameters:
                raise InputError(f"'{name}' already has a meaning. Rename it.")
            if not unread.isdisjoint(names_used(value)):
                raise InputError("this depends on itself, directly or through another. Give one of them a number.")
            parameters[name] = read_number(value, parameters)
        except InputError as error:
            faults.append(Fault(str(error), f"parameters.{names.shorten(key)}", value.place))
            # A stand-in keeps every use of the name from being reported too.
            parameters.setdefault(name, 1.0)
    return parameters


def names_used(value: Any) -> Iterator[str]:
    """Every name in the formulas of a document."""
    if isinstance(value, str):
        try:
            yield from (token.text for token in tokenize(value) if token.kind == "name")
        except InputError:
            return
    elif isinstance(value, Iterable):
        for item in value.values() if isinstance(value, dict) else value:
            yield from names_used(item)
