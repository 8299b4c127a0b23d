"""Read a partial derivative, as a fraction or in a line."""

import re
from collections.abc import Callable, Sequence

from fdlab.expressions.notation.cursor import Cursor
from fdlab.expressions.notation.marks import Mark, flat
from fdlab.expressions.notation.terms import NotationTerm

_EXAMPLE = "Write it as in \\partial_x u, or \\frac{\\partial^2 u}{\\partial x^2}."


def _order(cursor: Cursor) -> int:
    if not cursor.accept("^"):
        return 1
    position, typed = cursor.peek().position, flat(cursor.take_argument())
    if not re.fullmatch("[1-9]", typed):
        raise cursor.fault(position, f"the order of a derivative is a digit. {_EXAMPLE}")
    return int(typed)


def _denominator(cursor: Cursor, order: int, position: int) -> str:
    """∂x²∂y as xxy."""
    letters = ""
    while len(letters) < order and cursor.accept("∂"):
        if cursor.sees_group("{"):
            cursor.marks[:1] = cursor.peek().inside
        letter = cursor.take_letters("[xyt]")
        if not letter:
            raise cursor.fault(cursor.peek().position, "a derivative is taken in x, y or t. Rename the coordinate.")
        letters += letter * _order(cursor)
    if len(letters) != order:
        raise cursor.fault(position, f"the orders above and below this derivative differ. {_EXAMPLE}")
    return letters


def _derivative(letters: str, operand: NotationTerm | None, position: int) -> NotationTerm:
    if operand is None:
        return NotationTerm("operator", (), f"∂{letters}", position)
    return NotationTerm("derivative", (operand,), letters, position)


def fraction(
    cursor: Cursor, above: Sequence[Mark], below: Sequence[Mark], read: Callable[[Sequence[Mark]], NotationTerm]
) -> NotationTerm | None:
    """None for an ordinary fraction."""
    top, bottom = cursor.within(above), cursor.within(below)
    if not bottom.sees("∂") or bottom.peek(1).text == "_":
        return None
    position = top.peek().position
    if not top.accept("∂"):
        raise cursor.fault(position, f"the numerator of a derivative starts with ∂. {_EXAMPLE}")
    letters = _denominator(bottom, _order(top), position)
    if bottom.marks:
        raise cursor.fault(position, f"the orders above and below this derivative differ. {_EXAMPLE}")
    return _derivative(letters, read(top.marks) if top.marks else None, position)


def inline(cursor: Cursor, read_factor: Callable[[], NotationTerm]) -> NotationTerm:
    """∂_x, ∂x, ∂u/∂x, ∂/∂x, ∇², ∇· or ∇."""
    sign = cursor.take()
    if sign.text == "∇":
        order = _order(cursor)
        if order not in (1, 2, 4):
            raise cursor.fault(sign.position, "this power of ∇ has no meaning. Write ∇^2 or ∇^4.")
        name = {2: "laplacian", 4: "biharmonic"}.get(order) or ("divergence" if cursor.accept("*") else "gradient")
        return NotationTerm("operator", (), name, sign.position)
    order = _order(cursor)
    if cursor.accept("_"):
        letters = cursor.take_letters("[xyt]+") or flat(cursor.take_argument())
        if not re.fullmatch("[xyt]+", letters):
            raise cursor.fault(sign.position, "a derivative is taken in x, y or t. Rename the coordinate.")
    else:
        letters = cursor.take_letters("[xy]+|t+(?!h)")
    if letters:
        order *= _order(cursor)
        is_repeated = len(letters) == order > 1
        if len(letters) > 1 and order > 1 and not is_repeated:
            raise cursor.fault(sign.position, f"the order and the letters of this derivative differ. {_EXAMPLE}")
        return _derivative(letters if is_repeated else letters * order, None, sign.position)
    operand = None if cursor.sees("/") else read_factor()
    if not cursor.accept("/"):
        raise cursor.fault(sign.position, f"this derivative does not say in what it is taken. {_EXAMPLE}")
    return _derivative(_denominator(cursor, order, sign.position), operand, sign.position)
