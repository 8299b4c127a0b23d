"""The `parameters` section."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from fdlab import names
from fdlab.errors import Fault, InputError
from fdlab.experiment.document.values import Keys, Value
from fdlab.experiment.sections.fields import read_number, read_text
from fdlab.expressions.evaluate import CONSTANTS, fold_constants
from fdlab.expressions.notation.reading import read_expression
from fdlab.expressions.notation.survey import mentioned_names
from fdlab.expressions.parser import FUNCTIONS, Parameters, Vocabulary
from fdlab.expressions.tokens import plain_name
from fdlab.expressions.tree import Node, substitute, walk
from fdlab.problems.grid import Grid
from fdlab.problems.symbols import SPACINGS

_RESERVED = ("x", "t", "u", "dx", "dt", *CONSTANTS, *FUNCTIONS)
_ON_A_RECTANGLE = ("y", "dy")


def _read_value(value: Any, known: Parameters, letters: tuple[str, ...]) -> float | Node:
    tree = read_expression(read_text(value), Vocabulary(letters, known))
    return tree if any(node.op in ("symbol", "field") for node in walk(tree)) else read_number(value, known)


def on_grid(parameters: Parameters, grid: Grid) -> dict[str, float | Node]:
    """With dx and dy put in, and as numbers in their own right."""
    spacings, result = dict(zip(SPACINGS, grid.spacings, strict=False)), dict(parameters)
    for name, value in parameters.items():
        if isinstance(value, Node):
            tree = fold_constants(substitute(value, spacings))
            result[name] = tree.value if tree.op == "number" else tree
    return result | dict(zip(("dx", "dy"), grid.spacings, strict=False))


def read_parameters(section: Value | None, faults: list[Fault], dimensions: int = 1) -> dict[str, float | Node]:
    if section is None:
        return {}
    if not isinstance(section, Keys):
        faults.append(Fault("give names and numbers, as in {k: 2, s: -0.5}.", "parameters", section.place))
        return {}
    parameters: dict[str, float | Node] = {}
    plane = _ON_A_RECTANGLE if dimensions == 2 else ()
    waiting = dict(section)
    needs = {key: set(names_used(value, [*map(plain_name, section)])) for key, value in section.items()}
    while waiting:
        # One that needs none of those still waiting; failing that there is a circle, and any will show it.
        unread = set(map(plain_name, waiting))
        key = next((key for key in waiting if unread.isdisjoint(needs[key])), next(iter(waiting)))
        name, value = plain_name(key), waiting.pop(key)
        try:
            if not re.fullmatch(r"[A-Za-z_][A-Za-z_0-9]*", name):
                raise InputError("a name has letters, digits and underscores only. Rename it.")
            if name in (*_RESERVED, *plane) or name in parameters:
                raise InputError(f"'{name}' already has a meaning. Rename it.")
            if not unread.isdisjoint(needs[key]):
                raise InputError("this depends on itself, directly or through another. Give one of them a number.")
            parameters[name] = _read_value(value, parameters, ("x", "t", "dx", "dt", *plane))
        except InputError as error:
            faults.append(Fault(str(error), f"parameters.{names.shorten(key)}", value.place))
            # A stand-in keeps every use of the name from being reported too.
            parameters.setdefault(name, 1.0)
    return parameters


def names_used(value: Any, sought: Collection[str]) -> Iterator[str]:
    """Every name in the formulas of a document. Those that are `sought` are found in any notation."""
    if isinstance(value, str):
        yield from mentioned_names(value, sought)
    elif isinstance(value, Iterable):
        for item in value.values() if isinstance(value, dict) else value:
            yield from names_used(item, sought)
