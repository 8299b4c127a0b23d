"""Tell the dx of du/dx from the cell size, and both from the product d*x."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from fdlab.expressions.notation.marks import Mark, flat
from fdlab.expressions.notation.scope import Scope, types_products
from fdlab.expressions.tokens import DoubtError, fault_at

_STEPS = re.compile(r"(d[xyt])+")
_DIFFERENTIAL = re.compile(r"d[A-Za-z]?|d(rho|psi|phi|theta)")
_SPACING = re.compile(r"(?<![A-Za-z_\\])d[xy](?!\w)")
_QUOTIENT = re.compile(r"\b(d(\w+))\s*/\s*d([xy])\b")


def _spells(pattern: re.Pattern[str], mark: Mark) -> bool:
    return mark.kind in ("word", "name") and bool(pattern.fullmatch(mark.text))


def _rounded(mark: Mark) -> Iterator[Mark]:
    for piece in re.finditer("d|[^d]+", mark.text):
        kind, text = ("sign", "∂") if piece[0] == "d" else ("word", piece[0])
        yield Mark(kind, text, mark.position + piece.start(), mark.is_spaced and not piece.start())


def _with_round_d(marks: Sequence[Mark], scope: Scope, is_below: bool = False) -> tuple[Mark, ...]:
    """A dx is a differential only below another one."""
    found: list[Mark] = []
    has_numerator = False
    for index, mark in enumerate(marks):
        is_divided = len(marks) == 1 or flat(marks[index + 1 : index + 2]) == "/"
        if _spells(_STEPS, mark):
            found += _rounded(mark) if is_below else [mark]
        elif _spells(_DIFFERENTIAL, mark) and (is_divided or not scope.value(mark.text)):
            found += _rounded(mark)
            has_numerator = True
        else:
            is_denominator = flat(found[-2:]).startswith("frac{∂")
            is_order = mark.text == "^" or flat(found[-1:]) == "^"
            is_below = has_numerator if mark.text == "/" else is_below and is_order
            has_numerator &= mark.text not in ("/", "+", "-", "=")
            found.append(mark._replace(inside=_with_round_d(mark.inside, scope, is_denominator)))
    return tuple(found)


def _check_not_operator(text: str, marks: Sequence[Mark]) -> None:
    """Some programs write dx(u) for the derivative."""
    for mark, following in pairwise(marks):
        if _spells(_SPACING, mark) and following.kind in ("word", "name", "group"):
            remedy = f"Write {mark.text}*(...) or (...)_{mark.text[1]}."
            raise fault_at(
                text, mark.position, f"'{mark.text}' may be the cell size or a derivative. {remedy}", DoubtError
            )
    for mark in marks:
        _check_not_operator(text, mark.inside)


def with_derivatives(text: str, marks: tuple[Mark, ...], scope: Scope) -> tuple[Mark, ...]:
    """du/dt as ∂u/∂t, in a formula that takes derivatives and has no other meaning for d."""
    if not scope.vocabulary.derivatives:
        return marks
    if re.search(r"(/|\}\{)d[xyt]", flat(marks)) and not scope.value("d"):
        marks = _with_round_d(marks, scope)
    _check_not_operator(text, marks)
    return marks


def check_spacings(text: str, scope: Scope, is_translated: bool) -> None:
    """Refuses a dx that has been read as the cell size, where a name of the user's gives it a second reading."""
    found = next((each for each in _SPACING.finditer(text) if each[0] in scope.vocabulary.spacings), None)
    if not found:
        return
    if scope.value("d") and (is_translated or not types_products(text)):
        step, axis = found[0], found[0][1]
        doubt = f"'{step}' may be the cell size, or d*{axis}, since d has a value here."
        remedy = f"Write Δ{axis} or d*{axis}, and a derivative as u_{axis}; or rename d."
        raise fault_at(text, found.start(), f"{doubt} {remedy}", DoubtError)
    for each in _QUOTIENT.finditer(text):
        if not is_translated and scope.vocabulary.derivatives and scope.value(each[1]) and scope.is_unknown(each[2]):
            remedy = f"Write {each[2]}_{each[3]}, or rename {each[1]}."
            raise fault_at(text, each.start(), f"'{each[0]}' may be a derivative or a quotient. {remedy}", DoubtError)
