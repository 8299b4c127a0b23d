"""Typeset a tree as LaTeX or as MathML. Names come from the checked tree, so neither needs escaping."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from fdlab.expressions.tree import Node, fold, is_sample, locate

_LOGIC, _COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(7)
_GREEK = {"nu": "ν", "lam": "λ", "pi": "π", "theta": "θ", "phi": "φ", "tau": "τ", "rho": "ρ", "gamma": "γ"}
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
    "and": (_LOGIC, r"\land", "∧"),
    "or": (_LOGIC, r"\lor", "∨"),
}


class Notation(NamedTuple):
    templates: Mapping[str, str]
    operators: Mapping[str, str]
    letters: Mapping[str, str]


LATEX = Notation(
    {
        "number": "{}",
        "letter": "{}",
        "word": r"\mathrm{{{}}}",
        "infix": "{} {} {}",
        "neg": "-{}",
        "div": r"\frac{{{}}}{{{}}}",
        "pow": "{{{}}}^{{{}}}",
        "subscript": "{}_{{{}}}",
        "sample": "{}^{{{}}}_{{{}}}",
        "sqrt": r"\sqrt{{{}}}",
        "abs": r"\left|{}\right|",
        "brackets": r"\left({}\right)",
        "call": "{}{}",
        "comma": ", ",
        "group": "{}",
    },
    {op: latex for op, (_, latex, _) in _INFIX.items()},
    {
        **{name: f"\\{name}" for name in _GREEK},
        "lam": r"\lambda",
        "dt": r"\Delta t",
        "dx": r"\Delta x",
        "dy": r"\Delta y",
    },
)
MATHML = Notation(
    {
        "number": "<mn>{}</mn>",
        "letter": "<mi>{}</mi>",
        "word": "<mi>{}</mi>",
        "infix": "<mrow>{}{}{}</mrow>",
        "neg": "<mrow><mo>−</mo>{}</mrow>",
        "div": "<mfrac>{}{}</mfrac>",
        "pow": "<msup>{}{}</msup>",
        "subscript": "<msub>{}{}</msub>",
        "sample": "<msubsup>{0}{2}{1}</msubsup>",
        "sqrt": "<msqrt>{}</msqrt>",
        "abs": "<mrow><mo>|</mo>{}<mo>|</mo></mrow>",
        "brackets": "<mrow><mo>(</mo>{}<mo>)</mo></mrow>",
        "call": "<mrow>{}{}</mrow>",
        "comma": "<mo>,</mo>",
        "group": "<mrow>{}</mrow>",
    },
    {op: f"<mo>{sign}</mo>" for op, (_, _, sign) in _INFIX.items()} | {"mul": '<mspace width="0.17em"/>'},
    {**_GREEK, "dt": "Δt", "dx": "Δx", "dy": "Δy"},
)


class _Piece(NamedTuple):
    markup: str
    rank: int = _ATOM
    starts_with_digit: bool = False


def typeset(root: Node, notation: Notation) -> str:
    def put(template: str, *parts: str) -> str:
        return notation.templates[template].format(*parts)

    def infix(op: str, left: str, right: str) -> str:
        return put("infix", left, notation.operators[op], right)

    def at_least(piece: _Piece, rank: int) -> str:
        return piece.markup if piece.rank >= rank else put("brackets", piece.markup)

    def name(text: str) -> str:
        stem, _, subscript = ("u_" + text[1] if text in ("uL", "uR") else text).partition("_")
        plain = len(stem) == 1 or stem in notation.letters
        markup = put("letter", notation.letters.get(stem, stem)) if plain else put("word", stem)
        return put("subscript", markup, put("letter", subscript.replace("_", ""))) if subscript else markup

    def index(letter: str, offset: float) -> str:
        fraction = Fraction(abs(offset)).limit_denominator(12)
        size = put("number", str(fraction) if fraction == abs(offset) else f"{abs(offset):.4g}")
        return infix("add" if offset > 0 else "sub", name(letter), size) if offset else name(letter)

    def sample(node: Node) -> _Piece:
        sampled, offset = locate(node)
        if not sampled.indices:
            return _Piece(name(sampled.name))
        letters = zip(sampled.indices.removeprefix("n"), offset, strict=False)
        point = put("group", notation.templates["comma"].join(index(*each) for each in letters))
        stem = put("brackets", name(sampled.name)) if "_" in sampled.name else name(sampled.name)
        if "n" in sampled.indices:
            return _Piece(put("sample", stem, index("n", sampled.level), point), _POWER)
        return _Piece(put("subscript", stem, point))

    def visit(node: Node, args: list[_Piece]) -> _Piece:
        if node.op == "number":
            return _Piece(put("number", f"{node.value:.10g}"), _ATOM if node.value >= 0 else _SUM, True)
        if is_sample(node):
            return sample(node)
        if not args:
            return _Piece(name(node.value or node.op))
        if node.op in _INFIX:
            op = "dot" if node.op == "mul" and args[1].starts_with_digit and args[1].rank >= _PRODUCT else node.op
            rank = _INFIX[op][0]
            # A leading minus needs no brackets: -a b, not (-a) b.
            left = args[0].markup if node.args[0].op == "neg" else at_least(args[0], rank)
            right = at_least(args[1], rank + (op == "sub" or node.args[1].op == "neg"))
            return _Piece(infix(op, left, right), rank, args[0].starts_with_digit and args[0].rank >= rank)
        if node.op == "neg":
            return _Piece(put("neg", at_least(args[0], _PRODUCT)), _SUM)
        if node.op == "derivative":
            return _Piece(put("subscript", at_least(args[0], _ATOM + 1), put("letter", node.value)))
        if node.op == "pow":
            return _Piece(put("pow", at_least(args[0], _ATOM), args[1].markup), _POWER, node.args[0].op == "number")
        markups = [arg.markup for arg in args]
        if node.op == "div":
            return _Piece(put("div", *markups), _FRACTION, True)
        if node.op in ("sqrt", "abs"):
            return _Piece(put(node.op, *markups))
        return _Piece(put("call", name(node.op), put("brackets", notation.templates["comma"].join(markups))))

    return fold(root, visit).markup
