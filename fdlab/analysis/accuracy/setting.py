"""Where, and on what grids, a scheme's truncation error is taken."""

from dataclasses import dataclass

from fdlab.expressions.tree import Node

# Away from the simple fractions at which errors happen to cancel.
ORDINARY = 0.7390851332


@dataclass(frozen=True)
class Setting:
    """The step shrinks as dt = step·dx^exponent, and dy = aspect·dx."""

    step: float
    exponent: float = 1.0
    # The scale on which the solution varies.
    length: float = 1.0
    x: float = 0.37
    y: float = 0.41
    t: float = 0.0
    aspect: float = 1.0
    # For each variable, its primitive value and the range of its conserved one. Left empty, they are ordinary ones.
    state: tuple[float, ...] = ()
    spread: tuple[float, ...] = ()
    # Values for the equation's symbols, such as a model's `a` and `b`. Any other is 1.
    symbols: tuple[tuple[Node, float], ...] = ()
