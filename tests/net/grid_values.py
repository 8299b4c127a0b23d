"""Write and rewrite the grid values in a formula, such as u[n+1/2,j-1]."""

import re
from fractions import Fraction

_GRID_VALUE = re.compile(r"(\w+)\[(n[^,]*,)?([^\]]*)\]")


def _index(letter, shift):
    return f"{letter}{'+' if shift > 0 else '-'}{abs(Fraction(shift))}" if shift else letter


def grid_value(name, level, offset):
    time = [] if level is None else [_index("n", level)]
    return f"{name}[{','.join([*time, *map(_index, 'ij'[-len(offset) :], offset)])}]"


def _parsed(match):
    def shift(index):
        return Fraction(index.strip(",")[1:] or 0)

    return match[1], shift(match[2]) if match[2] else None, tuple(map(shift, match[3].split(",")))


def grid_values(text):
    return [_parsed(match) for match in _GRID_VALUE.finditer(text)]


def rewritten(text, rewrite):
    """`rewrite` gets each value's name, level and offset, and gives the text that takes its place."""
    return _GRID_VALUE.sub(lambda match: rewrite(*_parsed(match)), text)


def moved(text, move):
    """`move` gets each offset, and gives the new one."""
    return rewritten(text, lambda name, level, offset: grid_value(name, level, move(offset)))
