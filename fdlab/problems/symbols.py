"""The symbols and grid functions that equations and schemes share."""

from collections.abc import Sequence
from typing import TypeAlias

from fdlab.expressions.tree import Node, field, is_sample, locate, named, symbol, total

# One tree for each variable.
State: TypeAlias = tuple[Node, ...]

AXES = "xy"
X, Y, U = named("x"), named("y"), named("u")
T, DT, DX, DY = symbol("t"), symbol("dt"), symbol("dx"), symbol("dy")
SPEED, DIFFUSION = symbol("a"), symbol("b")
# The rest have one entry for each axis.
POSITIONS = (X, Y)
SPACINGS = (DX, DY)
HALF_POSITIONS = (X + DX / 2, Y + DY / 2)
SPEEDS = (SPEED, symbol("a_y"))
DIFFUSIONS = (DIFFUSION, symbol("b_y"))
# The largest wave speed anywhere on the grid at the current level.
FASTEST = (symbol("alpha"), symbol("alpha_y"))


def unknowns(count: int, level: int = 0) -> State:
    """The stored variables at the stencil's own point, on level n + `level`."""
    return tuple(field("u", level, variable) for variable in range(count))


def is_unknown(node: Node) -> bool:
    return is_sample(node) and locate(node)[0].name == "u"


def dot(first: Sequence[Node], second: Sequence[Node]) -> Node:
    return total(p * q for p, q in zip(first, second, strict=True))


def plus(first: State, second: State) -> State:
    return tuple(p + q for p, q in zip(first, second, strict=True))


def difference(first: State, second: State) -> State:
    return tuple(p - q for p, q in zip(first, second, strict=True))


def scaled(factor: Node | float, state: State) -> State:
    return tuple(factor * value for value in state)


def shifted(state: State, axis: int, points: int) -> State:
    return tuple(value.along(axis, points) for value in state)
