"""Findings in words and formulas, in the plain form in which they are stored."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from fdlab.analysis.symbolic.model import Model, Ratio
from fdlab.analysis.symbolic.record import FindingRecord, WrittenFormula
from fdlab.expressions.symbolic import as_latex, as_text

_GREEK = {"nu": "ν", "lam": "λ", "mu": "μ", "sigma": "σ", "alpha": "α"}
_KINDS = {"cfl": "CFL number", "diffusion": "diffusion number"}


def number_in_words(ratio: Ratio) -> str:
    return _KINDS[ratio.kind] if ratio.name in ("nu", "d") and ratio.kind in _KINDS else ratio.name


def axis_symbols(model: Model) -> list[str]:
    """The ratio along each axis, as a sentence has it."""
    ratio = model.ratio
    names = [
        each.name if ratio.name.isidentifier() or len(set(ratio.symbols)) > 1 else ratio.name for each in ratio.symbols
    ]
    parts = (name.partition("_") for name in names)
    return [_GREEK.get(stem, stem) + mark + axis for stem, mark, axis in parts]


def number_symbol(model: Model) -> str:
    return " = ".join(dict.fromkeys(axis_symbols(model)))


class Findings:
    def __init__(self, items: Sequence[FindingRecord] = ()) -> None:
        self.items = list(items)

    def add(self, topic: str, text: str, formulas: Sequence[Any] = ()) -> None:
        """A formula is an inequality, or the two sides of an equation.

        A side is an expression, a symbol's name, or a sum given as a mapping from its terms to their coefficients.
        """
        self.items.append({"topic": topic, "text": text, "formulas": [written(formula) for formula in formulas]})


def written(formula: Any) -> WrittenFormula:
    if not isinstance(formula, tuple):
        return {"text": as_text(formula), "latex": as_latex(formula)}
    return {
        "text": " = ".join(_side(side, as_text, "*", "({})") for side in formula),
        "latex": " = ".join(_side(side, as_latex, r" \, ", r"\left({}\right)") for side in formula),
    }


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
