"""What the subscripts, superscripts and brackets of a grid value say: its indices, and labels such as a star."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from fdlab.expressions.notation.marks import Mark, flat
from fdlab.expressions.notation.terms import Index

_NUMBER = r"\d{1,6}(?:/[1-9]\d?|\.\d{1,6})?"
_INDEX = re.compile(rf"([A-Za-z]+)((?:[-+]{_NUMBER})*)")
# u(x + 2h, t + Δt/2)
_MOVED = re.compile(rf"([xyt])([-+])({_NUMBER})?\*?(Delta[xyt]|d[xyt]|h|k|tau)(/[1-9])?")
_STEPS_ALONG = {"x": ("Deltax", "dx", "h"), "y": ("Deltay", "dy", "h"), "t": ("Deltat", "dt", "k", "tau")}
_SIGN_LABELS = {"*": "star", "**": "star2", "***": "star3", "+": "plus", "-": "minus"}
USUAL_LETTERS = tuple("ijklmn")


class Scripts(NamedTuple):
    indices: tuple[Index, ...] = ()
    labels: tuple[str, ...] = ()


def _items(marks: Sequence[Mark]) -> list[str]:
    text = re.sub(r"frac(?:\{(\d+)\}|(\d))(?:\{(\d+)\}|(\d))", r"\1\2/\3\4", flat(marks))
    text = re.sub(r"[({](\d+/\d+)[)}]", r"\1", text)
    return re.sub(r"^\(([^()]*[a-z*][^()]*)\)$", r"\1", text).split(",")


def _index(item: str, is_raised: bool = False) -> Index | None:
    found = _INDEX.fullmatch(item)
    if found is None:
        return None
    return Index(found[1], sum(map(Fraction, re.findall(rf"[-+]{_NUMBER}", found[2])), Fraction(0)), is_raised)


def _point(item: str) -> Index | None:
    """An index, or a coordinate such as x_{j+1} or x + h."""
    if named := re.fullmatch(r"[xyt][_^]\{?([^{}]+)\}?", item):
        return _index(named[1], is_raised=item[0] == "t")
    if (moved := _MOVED.fullmatch(item)) and moved[4] in _STEPS_ALONG[moved[1]]:
        return Index(moved[1], Fraction(moved[2] + (moved[3] or "1")) * Fraction("1" + (moved[5] or "")))
    return _index(item)


def bracket_indices(marks: Sequence[Mark]) -> tuple[Index, ...]:
    """Empty unless the bracket holds indices alone."""
    found = [_point(item) for item in _items(marks)]
    return tuple(index for index in found if index) if all(found) else ()


def read_script(marks: Sequence[Mark], is_raised: bool) -> Scripts | None:
    """None if it is something else, such as a power."""
    indices, labels = [], []
    items = _items(marks)
    if not is_raised and (pair := re.fullmatch(r"([i-l](?:[-+][\d/]+)?)([j-m](?:[-+][\d/]+)?)", items[0])):
        items[:1] = pair.groups()
    for item in items:
        if accented := re.fullmatch(r"(bar|tilde|hat)\{(.*)\}", item):
            labels.append(accented[1])
            item = accented[2]
        index = _index(item, is_raised)
        if index and len(index.letter) == 1 and index.letter.islower() and index.letter not in "xyz":
            indices.append(index)
        elif item in _SIGN_LABELS:
            labels.append(_SIGN_LABELS[item])
        elif re.fullmatch(r"[A-Za-z]+|\(\d\)", item) or (item.isdecimal() and len(items) > 1):
            labels.append(item.strip("()"))
        else:
            return None
    return Scripts(tuple(indices), tuple(labels))
