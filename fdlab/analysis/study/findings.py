"""Findings in words and formulas, in the plain form in which they are stored."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from fdlab.expressions.symbolic import as_latex, as_text


class Findings:
    def __init__(self) -> None:
        self.items: list[dict[str, Any]] = []

    def add(self, topic: str, text: str, formulas: Sequence[Any] = ()) -> None:
        """A formula is an inequality, or the two sides of an equation.

        A side is an expression, a symbol's name, or a sum given as a mapping from its terms to their coefficients.
        """
        self.items.append({"topic": topic, "text": text, "formulas": [_written(formula) for formula in formulas]})


def _written(formula: Any) -> dict[str, str]:
    printers = {"text": (as_text, "*", "({})"), "latex": (as_latex, r" \, ", r"\left({}\right)")}
    if not isinstance(formula, tuple):
        return {name: printer[0](formula) for name, printer in printers.items()}
    return {name: " = ".join(_side(side, *printer) for side in formula) for name, printer in printers.items()}


def _side(side: Any, write: Callable[[Any], str], times: str, brackets: str) -> str:
    if not isinstance(side, dict):
        return write(sympy.Symbol(side) if isinstance(side, str) else sympy.Integer(0) + side)
    text = ""
    for name, coefficient in side.items():
        if coefficient != 0:
            factor = brackets.format(write(coefficient)) if coefficient.is_Add else write(coefficient)
            sign, factor = (" - ", factor[1:].lstrip()) if factor[0] == "-" else (" + ", factor)
            unknown = write(sympy.Symbol(name) if isinstance(name, str) else name)
            text += sign + (times.join(part for part in (factor, unknown) if part != "1") or "1")
    return text.replace(" - ", "-", 1) if text.startswith(" - ") else text[3:] or "0"
