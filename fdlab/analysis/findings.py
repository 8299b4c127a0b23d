"""Findings in words and formulas, in the plain form in which they are stored."""

from collections.abc import Sequence
from typing import Any

import sympy

from fdlab.expressions.symbolic import as_latex, as_text


class Findings:
    def __init__(self) -> None:
        self.items: list[dict[str, Any]] = []

    def add(self, topic: str, text: str, formulas: Sequence[Any] = ()) -> None:
        """A formula is an inequality, or the two sides of an equation. A side may be a symbol's name."""
        self.items.append(
            {"topic": topic, "text": text, "formulas": [_written(formula) for formula in formulas]}
        )


def _written(formula: Any) -> dict[str, str]:
    if not isinstance(formula, tuple):
        return {"text": as_text(formula), "latex": as_latex(formula)}
    sides = [_terms(side) for side in formula]
    return {
        "text": " = ".join(_joined([as_text(term) for term in side]) for side in sides),
        "latex": " = ".join(_joined([as_latex(term) for term in side]) for side in sides),
    }


def _terms(side: Any) -> list[Any]:
    """A list is a sum whose terms keep their order."""
    if isinstance(side, str):
        return [sympy.Symbol(side)]
    return [term for term in (side if isinstance(side, list) else [side]) if term != 0] or [sympy.Integer(0)]


def _joined(terms: list[str]) -> str:
    return terms[0] + "".join(
        f" - {term[1:].lstrip()}" if term[0] == "-" else f" + {term}" for term in terms[1:]
    )
