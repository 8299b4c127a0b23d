"""Typeset a tree as LaTeX or as MathML. Names come from the checked tree, so neither needs escaping."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from fdlab.expressions.greek import GREEK, SHORT_NAMES
from fdlab.expressions.tree import Node, fold, is_sample, locate

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(9)
# Each operator's rank, its LaTeX and its character.
_INFIX = {
    "add": (_SUM, "+", "+"),
    "sub": (_SUM, "-", "−"),
    "mul": (_PRODUCT, r"\,", ""),
    "dot": (_PRODUCT, r"\cdot", "·"),
    "lt": (_COMPARISON, "<", "&lt;"),
    "le": (_COMPARISON, r"\le", "≤"),
    "gt": (_COMPARISON, ">", "&gt;"),
    "ge": (_COMPARISON, r"\ge", "≥"),
    "eq": (_COMPARISON, "=", "="),
    "ne": (_COMPARISON, r"\ne", "≠"),
    "and": (_AND, r"\land", "∧"),
    "or": (_OR, r"\lor", "∨"),
}
# Functions that LaTeX has a command for. Their powers go on the name, as in sin⁴(θ/2).
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FENCED = ("sqrt", "abs", "floor", "ceil")
# Endings of a name that are shown as a mark on it: u_tilde, u_star.
_ACCENTS = ("tilde", "bar", "hat")
_RAISED_LABELS = {"star": "*", "star2": "**", "star3": "***", "plus": "+", "minus": "-"}


class Notation(NamedTuple):
    templates: Mapping[str, str]
    operators: Mapping[str, str]
    letters: Mapping[str, str]


LATEX = Notation(
    {
        "number": "{}",
        "letter": "{}",
        "word": r"\mathrm{{{}}}",
        "sign": "{}",
        "infix": "{} {} {}",
        "neg": "-{}",
        "not": r"\lnot {}",
        "div": r"\frac{{{}}}{{{}}}",
        "slash": "{}/{}",
        "pow": "{{{}}}^{{{}}}",
        "superscript": "{}^{{{}}}",
        "subscript": "{}_{{{}}}",
        "scripts": "{}^{{{}}}_{{{}}}",
        "tilde": r"\tilde{{{}}}",
        "bar": r"\bar{{{}}}",
        "hat": r"\hat{{{}}}",
        "sqrt": r"\sqrt{{{}}}",
        "abs": r"\left|{}\right|",
        "floor": r"\left\lfloor {}\right\rfloor",
        "ceil": r"\left\lceil {}\right\rceil",
        "brackets": r"\left({}\right)",
        "call": "{}{}",
        "comma": ", ",
        "group": "{}",
    },
    {op: latex for op, (_, latex, _) in _INFIX.items()},
    {
        **{name: f"\\{name}" for name in (*GREEK, "hbar", *_CIRCULAR, "exp", "log", "min", "max")},
        **{f"d{letter}": rf"\Delta {letter}" for letter in "txy"},
    },
)
MATHML = Notation(
    {
        "number": "<mn>{}</mn>",
        "letter": "<mi>{}</mi>",
        "word": "<mi>{}</mi>",
        "sign": "<mo>{}</mo>",
        "infix": "<mrow>{}{}{}</mrow>",
        "neg": "<mrow><mo>−</mo>{}</mrow>",
        "not": "<mrow><mo>¬</mo>{}</mrow>",
        "div": "<mfrac>{}{}</mfrac>",
        "slash": "<mrow>{}<mo>/</mo>{}</mrow>",
        "pow": "<msup>{}{}</msup>",
        "superscript": "<msup>{}{}</msup>",
        "subscript": "<msub>{}{}</msub>",
        "scripts": "<msubsup>{0}{2}{1}</msubsup>",
        "tilde": '<mover accent="true">{}<mo>~</mo></mover>',
        "bar": '<mover accent="true">{}<mo>¯</mo></mover>',
        "hat": '<mover accent="true">{}<mo>^</mo></mover>',
        "sqrt": "<msqrt>{}</msqrt>",
        "abs": "<mrow><mo>|</mo>{}<mo>|</mo></mrow>",
        "floor": "<mrow><mo>⌊</mo>{}<mo>⌋</mo></mrow>",
        "ceil": "<mrow><mo>⌈</mo>{}<mo>⌉</mo></mrow>",
        "brackets": "<mrow><mo>(</mo>{}<mo>)</mo></mrow>",
        "call": "<mrow>{}{}</mrow>",
        "comma": "<mo>,</mo>",
        "group": "<mrow>{}</mrow>",
    },
    {op: f"<mo>{sign}</mo>" for op, (_, _, sign) in _INFIX.items()} | {"mul": '<mspace width="0.17em"/>'},
    {**GREEK, "hbar": "ℏ", **{f"d{letter}": f"Δ{letter}" for letter in "txy"}},
)


class _Piece(NamedTuple):
    markup: str
    rank: int = _ATOM
    starts_with_digit: bool = False
    starts_with_minus: bool = False
    # For sin and its kin: the argument, in brackets.
    argument: str = ""


class _Setter:
    def __init__(self, notation: Notation) -> None:
        self.notation = notation

    def put(self, template: str, *parts: str) -> str:
        return self.notation.templates[template].format(*parts)

    def infix(self, op: str, left: str, right: str) -> str:
        return self.put("infix", left, self.notation.operators[op], right)

    def listed(self, items: Sequence[str]) -> str:
        return items[0] if len(items) == 1 else self.put("group", self.notation.templates["comma"].join(items))

    def bracketed(self, piece: _Piece) -> _Piece:
        return _Piece(self.put("brackets", piece.markup))

    def at_least(self, piece: _Piece, rank: int) -> _Piece:
        return piece if piece.rank >= rank else self.bracketed(piece)

    def word(self, text: str) -> str:
        letters, text = self.notation.letters, SHORT_NAMES.get(text, text)
        if text.isdecimal():
            return self.put("number", text)
        is_italic = len(text) == 1 or text in letters or re.fullmatch("[xyt]+", text)
        return self.put("letter", letters.get(text, text)) if is_italic else self.put("word", text)

    def name(self, text: str, below: Sequence[str] = (), above: Sequence[str] = ()) -> _Piece:
        """`below` and `above` are its indices."""
        text = re.sub(r"^(u)([LR])$|^([A-Za-z]+)(\d+)$", r"\1\3_\2\4", text)
        stem, *endings = [part for part in text.split("_") if part] or ["blank"]
        markup = self.word(stem)
        while endings and endings[0] in _ACCENTS:
            markup = self.put(endings.pop(0), markup)
        if below and endings and endings[-1] in _RAISED_LABELS:
            above = [self.put("sign", _RAISED_LABELS[endings.pop()]), *above]
        below = [*map(self.word, endings), *below]
        if above:
            return _Piece(self.put("scripts", markup, self.listed(above), self.listed(below)), _POWER)
        return _Piece(self.put("subscript", markup, self.listed(below)) if below else markup)

    def index(self, letter: str, offset: float) -> str:
        fraction = Fraction(abs(offset)).limit_denominator(12)
        size = self.put("number", f"{abs(offset):.6g}")
        if fraction.denominator > 1 and float(fraction) == abs(offset):
            size = self.put("slash", self.word(str(fraction.numerator)), self.word(str(fraction.denominator)))
        return self.infix("add" if offset > 0 else "sub", self.word(letter), size) if offset else self.word(letter)

    def sample(self, node: Node) -> _Piece:
        sampled, offset = locate(node)
        point = [self.index(*each) for each in zip(sampled.indices.removeprefix("n"), offset, strict=False)]
        level = [self.index("n", sampled.level)] if "n" in sampled.indices else []
        return self.name(sampled.name, point, level)

    def number(self, value: float) -> _Piece:
        if value < 0:
            return self.negated(self.number(-value))
        digits, _, exponent = f"{value:.10g}".partition("e")
        piece = _Piece(self.put("number", digits), starts_with_digit=True)
        if not exponent:
            return piece
        power = self.power(self.number(10), self.number(int(exponent)))
        return power if digits == "1" else self.joined("mul", piece, power)

    def negated(self, piece: _Piece) -> _Piece:
        inner = self.bracketed(piece) if piece.starts_with_minus else self.at_least(piece, _PRODUCT)
        return _Piece(self.put("neg", inner.markup), _PRODUCT, starts_with_minus=True)

    def joined(self, op: str, left: _Piece, right: _Piece) -> _Piece:
        rank = _INFIX[op][0]
        left = self.at_least(left, rank + 1 if rank == _COMPARISON else rank)
        right = self.at_least(right, rank + 1 if rank == _COMPARISON or op == "sub" else rank)
        if right.starts_with_minus and rank >= _SUM:
            right = self.bracketed(right)
        sign = "dot" if op == "mul" and right.starts_with_digit else op
        return _Piece(self.infix(sign, left.markup, right.markup), rank, left.starts_with_digit, left.starts_with_minus)

    def power(self, base: _Piece, exponent: _Piece) -> _Piece:
        base = self.at_least(base, _ATOM)
        return _Piece(self.put("pow", base.markup, exponent.markup), _POWER, base.starts_with_digit)

    def call(self, op: str, args: list[_Piece]) -> _Piece:
        argument = self.put("brackets", self.listed([arg.markup for arg in args]))
        return _Piece(self.put("call", self.name(op).markup, argument), argument=argument if op in _CIRCULAR else "")

    def visit(self, node: Node, args: list[_Piece]) -> _Piece:
        if node.op == "number":
            return self.number(node.value)
        if is_sample(node):
            return self.sample(node)
        if not args:
            return self.name(node.value or node.op)
        if node.op in _INFIX:
            return self.joined(node.op, *args)
        if node.op == "neg":
            return self.negated(args[0])
        if node.op == "not":
            return _Piece(self.put("not", self.at_least(args[0], _POWER).markup), _NOT)
        if node.op == "derivative":
            inner = node.args[0]
            name = inner.value.name if inner.op == "field" else inner.value if inner.op == "symbol" else ""
            stem = args[0] if name.isalpha() and name not in ("uL", "uR") else self.bracketed(args[0])
            return _Piece(self.put("subscript", stem.markup, self.word(node.value)))
        if node.op == "pow" and args[0].argument and node.args[1].op == "number" and node.args[1].value > 0:
            function = self.put("superscript", self.word(node.args[0].op), args[1].markup)
            return _Piece(self.put("call", function, args[0].argument), _POWER)
        if node.op == "pow":
            return self.power(*args)
        if node.op == "div":
            return _Piece(self.put("div", args[0].markup, args[1].markup), _FRACTION, starts_with_digit=True)
        if node.op in _FENCED:
            return _Piece(self.put(node.op, args[0].markup))
        return self.call(node.op, args)


def typeset(root: Node, notation: Notation) -> str:
    return fold(root, _Setter(notation).visit).markup
