"""Split a formula into tokens, accepting the spellings of notes, NumPy and MATLAB."""

import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.evaluate import UNARY_FUNCTIONS
from fdlab.expressions.greek import GREEK

_CONTEXT_CHARACTERS = 70
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
OPERATORS = {
    **{plain: plain for plain in ("+", "-", "*", "/", "**", "<", "<=", ">", ">=", "==", "!=", *"()[],=")},
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys([*"·⋅×∗∙", ".*"], "*"),
    **dict.fromkeys(["÷", "⁄", "∕", "./"], "/"),
    **dict.fromkeys(["^", ".^"], "**"),
    **dict.fromkeys(["&", "&&"], "and"),
    **dict.fromkeys(["|", "||"], "or"),
    **dict.fromkeys(["≠", "~="], "!="),
    **dict.fromkeys(["←", ":="], "="),
    "~": "not",
    "≤": "<=",
    "≥": ">=",
}
KEYWORDS = ("and", "or", "not", "if", "else")
_NAMES = {"lambda": "lam", "lamda": "lam", "√": "sqrt"}
_CAPITALS = {letter: name for name, letter in GREEK.items() if letter.isupper()}
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+|;\s*$)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?|[¼½¾⅓⅔])"
    r"|(?<=\))(?P<suffix>_[xyt]+)\b"
    r"|(?:(?:np|numpy|math)\.)?(?P<name>[Δ∆][txy]|[A-Za-z_][A-Za-z_0-9]*|[α-ωµ√][0-9]*(?:_[A-Za-z0-9]+)*)"
    r"|(?P<power>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<operator>" + "|".join(map(re.escape, sorted(OPERATORS, key=len, reverse=True))) + ")"
)


class Token(NamedTuple):
    kind: str
    text: str
    position: int


class DoubtError(InputError):
    """A spelling that has more than one reading."""


class MissingSignError(InputError):
    """A product without its '*', or a function without its brackets, as on the blackboard."""


def fault_at(text: str, position: int, message: str, kind: type[InputError] = InputError) -> InputError:
    """An error that shows the formula, with a caret under the place."""
    start = max(0, position - _CONTEXT_CHARACTERS)
    shown = "".join(c if c.isprintable() else " " for c in text[start : position + _CONTEXT_CHARACTERS])
    return kind(f"{message}\n    {shown}\n    {' ' * (position - start)}^")


def plain_name(name: str) -> str:
    """The ASCII name of a symbol: 'nu' for ν or \\nu, 'dt' for Δt."""
    name = re.sub(r"^\\(var)?", "", name)
    if name[:1] in ("Δ", "∆"):
        return "d" + name[1:]
    if name[:1] in _CAPITALS:
        return _CAPITALS[name[0]] + name[1:]
    if re.match("[α-ωµ]", name):
        name = unicodedata.name(unicodedata.normalize("NFKC", name[0])).split()[-1].lower() + name[1:]
    return _NAMES.get(name, name)


def check_length(text: str) -> None:
    if len(text) > limits.EXPRESSION_LENGTH.most:
        raise InputError(f"{limits.EXPRESSION_LENGTH.exceeded(len(text))}. Name its parts in 'parameters'.")


def meaningless(text: str, position: int) -> InputError:
    remedy = "Write mod(p, q)." if text[position] == "%" else "Remove or replace it."
    return fault_at(text, position, f"{text[position]!r} has no meaning in a formula. {remedy}")


def tokenize(text: str) -> list[Token]:
    check_length(text)
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise meaningless(text, position)
        tokens += _read(match)
        position = match.end()
    _check_products(text, tokens)
    _check_brackets(text, tokens)
    return tokens


def _read(match: re.Match[str]) -> list[Token]:
    kind, position = str(match.lastgroup), match.start()
    typed = match[kind]
    if kind == "number":
        value = unicodedata.numeric(typed) if len(typed) == 1 else float(typed.replace("−", "-"))
        if value == float("inf"):
            raise fault_at(match.string, position, "this number is too large. Keep it below 1e308.")
        return [Token("number", repr(value), position)]
    if kind == "name":
        return [Token("operator" if typed in KEYWORDS else "name", plain_name(typed), position)]
    if kind == "suffix":
        return [Token("suffix", typed[1:], position)]
    if kind == "power":
        exponent = typed.translate(_SUPERSCRIPTS)[:20]
        return [Token("operator", "**", position), Token("number", repr(float(exponent)), position)]
    return [Token("operator", OPERATORS[typed], position)] if kind == "operator" else []


def missing_product(text: str, *positions: int) -> InputError:
    mended = text
    for position in reversed(positions):
        mended = f"{mended[:position].rstrip()}*{mended[position:]}"
    example = f"Write {mended.strip()}" if len(mended) <= _CONTEXT_CHARACTERS else "Put one in."
    return fault_at(text, positions[0], f"a '*' is missing. {example}", MissingSignError)


def _check_products(text: str, tokens: list[Token]) -> None:
    gaps = []
    for index, (first, second) in enumerate(pairwise(tokens)):
        ends_value = first.kind != "operator" or first.text in (")", "]")
        starts_value = second.kind in ("name", "number") or (second.text == "(" and first.kind != "name")
        if not (ends_value and starts_value):
            continue
        # 'sin x' and 'sin^2(x)' lack brackets, and '10 20' a comma; a '*' would give a wrong answer.
        subject = tokens[index - 2] if index > 1 and tokens[index - 1].text == "**" else first
        if subject.text in UNARY_FUNCTIONS:
            example = f"{subject.text}(x)" if subject is first else f"{subject.text}(x)^2"
            raise fault_at(text, second.position, f"a function takes brackets. Write {example}.", MissingSignError)
        if first.kind == second.kind == "number":
            raise fault_at(text, second.position, "two numbers stand side by side. Put a comma or an operator between.")
        gaps.append(second.position)
    if gaps:
        raise missing_product(text, *gaps)


def _check_brackets(text: str, tokens: list[Token]) -> None:
    opened: list[Token] = []
    for token in tokens:
        if token.text in ("(", "["):
            opened.append(token)
            if len(opened) > limits.EXPRESSION_DEPTH.most:
                raise InputError(f"{limits.EXPRESSION_DEPTH.exceeded()}. Simplify it.")
        elif token.text in (")", "]") and (not opened or opened.pop().text + token.text not in ("()", "[]")):
            raise fault_at(text, token.position, f"this '{token.text}' closes nothing. Check the brackets.")
    if opened:
        raise fault_at(text, opened[-1].position, f"this '{opened[-1].text}' is never closed. Close it.")


def split_equations(text: str) -> list[str]:
    """Equations end at a ';', or at a line break before a line with an '=' of its own. Others wrap."""

    def has_sign(line: str) -> bool:
        return bool(re.search(r"(?<![<>=!~])=(?!=)|←", line))

    equations = []
    for part in text.split(";"):
        current = ""
        for line in part.split("\n"):
            if has_sign(line) and has_sign(current):
                equations.append(current)
                current = ""
            current += "\n" + line
        equations.append(current)
    return [equation.strip() for equation in equations if equation.strip()] or [text]
