"""Split LaTeX, Unicode or code into marks, with brackets nested and all layout dropped."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.expressions.notation import commands
from fdlab.expressions.tokens import KEYWORDS, OPERATORS, DoubtError, check_length, fault_at, meaningless

_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱʲᵏˡᵐᵖˣʸᴸᴿ", "₀₁₂₃₄₅₆₇₈₉₊₋₍₎ₙᵢⱼₖₗₘₚₓᵧₜ"
_SIGNS = {**OPERATORS, **{sign: each for sign, each in commands.SIGNS.items() if not sign.isalpha()}}
_SIGNS |= {".^": "^", "{": "{", "}": "}"}
# Two bars may belong to two absolute values.
del _SIGNS["||"]


def _script(characters: str) -> str:
    return f"[{characters}](?:[/ᐟ⁄,]?[{characters}]|(?<=[⁺⁻₊₋])½)*"


_MARK = re.compile(
    r"(?P<space>[^\S\n]+|(?<=\s)#[^\n;]*|[\u200b\ufeff\u2061\u2062$]|\{\}(?=[_^])|\\(?:left|right)\.|\\(?:label|tag|hspace)\*?\{[^{}]*\})"
    r"|(?P<line>\n)|(?P<row>\\\\(?:\[[\d.]+[a-z]{2}\])?)"
    r"|(?P<environment>\\(?:begin|end)\s*\{[A-Za-z]*\*?\})"
    rf"|\\(?:{'|'.join(commands.UPRIGHT)})\s*\{{(?P<upright>[A-Za-z_0-9 ,\\]*)\}}"
    r"|(?P<bar>\\(?:left|right)\s*(?:\||\\vert))"
    r"|\\(?P<command>[A-Za-z]+|[\s\S])"
    r"|(?P<number>(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?|[¼½¾⅓⅔])"
    r"|(?:(?:np|numpy|math)\.)?(?P<word>[A-Za-z][A-Za-z0-9]*)"
    rf"|(?P<raised>{_script(_RAISED)})|(?P<lowered>{_script(_LOWERED)})"
    r"|(?P<sign>" + "|".join(map(re.escape, sorted(_SIGNS, key=len, reverse=True))) + ")"
    r"|(?P<other>[\s\S][\u0300-\u030f]?)"
)
_FULL_STOP = re.compile(r"\.([\s$}]|\\[],;]|\\(end|tag|label)\{[^{}]*\}|\\nonumber)*($|;|\\\\)")
# What is left of \frac, \theta or \nu once a string's escapes have been taken.
_ESCAPED = re.compile(
    rf"[\a\b\f\v\x1b]|\t(?:heta|au|ilde|imes|frac|ext|an)|\r(?:ho|ight)|\nabla|\n(?!{commands.LINE_OF_U})u(?=[ *(_^]|$)"
)


class Mark(NamedTuple):
    """A `word` may be a product of letters; a `name` never is. A `group` has its opening bracket as its text."""

    kind: str
    text: str
    position: int
    is_spaced: bool = False
    inside: tuple["Mark", ...] = ()


def flat(marks: Sequence[Mark]) -> str:
    """The marks as compact text, for matching against a pattern."""
    return "".join(
        mark.text + flat(mark.inside) + commands.BRACKETS[mark.text] if mark.kind == "group" else mark.text
        for mark in marks
    )


def _plain_letters(text: str) -> str:
    """A word processor's italic letters as ordinary ones, each in its place."""

    def plain(character: str) -> str:
        is_styled = unicodedata.decomposition(character).startswith("<font>") or character in "µϕϵϑϱ"
        return unicodedata.normalize("NFKC", character) if is_styled else character

    return "".join(map(plain, text))


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.is_latex = bool(re.search(r"\\|&\s*=|=\s*&", text))
        self.open_cases = 0

    def scan(self, source: str, fixed_position: int | None = None) -> Iterator[Mark]:
        is_spaced = False
        for match in _MARK.finditer(source):
            position = match.start() if fixed_position is None else fixed_position
            kind = str(match.lastgroup)
            found = list(self.read(kind, match[kind], position))
            if found:
                yield found[0]._replace(is_spaced=is_spaced)
                yield from found[1:]
            is_spaced = not found or kind in ("line", "row")

    def read(self, kind: str, typed: str, position: int) -> Iterator[Mark]:
        if kind == "command":
            yield from self.command(typed, position)
        elif kind == "environment":
            yield from self.environment(typed, position)
        elif kind in ("raised", "lowered"):
            content = unicodedata.normalize("NFKC", typed.replace("ᵧ", "y").replace("ᐟ", "/"))
            yield from self.scan(("^{" if kind == "raised" else "_{") + content + "}", position)
        elif kind == "upright":
            for word in re.findall(r"\w+|,", typed.replace("\\_", "_")):
                is_sign = word in (*KEYWORDS, ",")
                yield Mark("sign" if is_sign else "name", commands.NAMES.get(word, word), position, True)
        elif kind == "bar":
            yield Mark("sign", "abs" if "left" in typed else "/abs", position)
        elif kind == "number":
            fraction = unicodedata.normalize("NFKC", typed).replace("⁄", "/").replace("−", "-")
            yield Mark("number", f"({fraction})" if "/" in fraction else fraction, position)
        elif kind == "word":
            yield Mark("sign" if typed in KEYWORDS else "word", typed, position)
        elif kind == "sign":
            yield from self.sign(typed, position)
        elif kind == "row" or (kind == "line" and "\\\\" not in self.text):
            yield Mark("break", "", position)
        elif kind == "other":
            yield from self.character(typed, position)

    def sign(self, typed: str, position: int) -> Iterator[Mark]:
        if typed == "&" and self.open_cases:
            yield Mark("sign", "&", position)
        elif not (typed in ("&", "&&", "~") and self.is_latex):
            yield Mark("sign", _SIGNS[typed], position)

    def character(self, typed: str, position: int) -> Iterator[Mark]:
        letter, *accents = list(unicodedata.normalize("NFD", typed))
        if typed in commands.ACCENTS:
            yield Mark("combining", commands.ACCENTS[typed], position)
        elif letter in commands.NAMES or (accents and letter.isascii() and letter.isalpha()):
            if any(accent not in commands.ACCENTS for accent in accents):
                raise meaningless(self.text, position)
            yield from (Mark("accent", commands.ACCENTS[accent], position) for accent in accents)
            yield Mark("name", commands.NAMES.get(letter, letter), position)
        elif not _FULL_STOP.match(self.text, position):
            raise meaningless(self.text, position)

    def command(self, name: str, position: int) -> Iterator[Mark]:
        if name in commands.LAYOUT or name in commands.BOLD or name in commands.UPRIGHT:
            return
        if name in commands.ACCENTS:
            yield Mark("accent", commands.ACCENTS[name], position)
        elif name in commands.NAMES or name in commands.FUNCTION_COMMANDS:
            yield Mark("name", commands.NAMES.get(name, name), position)
        elif name in commands.BRACKET_COMMANDS:
            yield Mark("sign", commands.BRACKET_COMMANDS[name], position)
        elif name in commands.SIGNS and name != "|":
            yield Mark("sign", commands.SIGNS[name], position)
        else:
            remedy = names.suggest(name, sorted(commands.COMMANDS), "Write out what it stands for.")
            if name in commands.RANGES:
                remedy = "Give the formula alone: 'grid' and 'time' say where it holds."
            raise fault_at(self.text, position, f"fdlab does not read \\{names.shorten(name)}. {remedy}")

    def environment(self, typed: str, position: int) -> Iterator[Mark]:
        name, opens = typed.partition("{")[2].rstrip("*}"), typed.startswith("\\begin")
        if name in ("cases", "dcases"):
            self.open_cases += 1 if opens else -1
            yield Mark("sign", "cases" if opens else "/cases", position)
        elif name not in commands.ENVIRONMENTS:
            remedy = "Type each equation by itself, with a ';' between two."
            raise fault_at(self.text, position, f"fdlab does not read the environment '{name}'. {remedy}")


def _with_accent(marks: list[Mark], accent: Mark) -> None:
    """A combining accent follows its letter, where LaTeX's comes first."""
    word = marks.pop()
    if len(word.text) > 1:
        marks.append(word._replace(text=word.text[:-1]))
    marks += [accent._replace(kind="accent"), Mark("name", word.text[-1], accent.position - 1)]


def read_marks(text: str) -> tuple[Mark, ...]:
    check_length(text)
    if escaped := _ESCAPED.search(text):
        remedy = "Use single quotes in YAML, and r'...' in Python."
        raise fault_at(
            text, escaped.start(), f"a backslash here was taken for an escape, such as \\n. {remedy}", DoubtError
        )
    levels: list[list[Mark]] = [[]]
    for mark in _Scanner(text).scan(_plain_letters(text)):
        if mark.kind == "sign" and mark.text in commands.BRACKETS:
            levels[-1].append(mark)
            levels.append([])
            if len(levels) > limits.EXPRESSION_DEPTH.most:
                raise InputError(f"{limits.EXPRESSION_DEPTH.exceeded()}. Simplify it.")
        elif mark.kind == "sign" and mark.text in commands.BRACKETS.values():
            inside = levels.pop()
            if not levels or commands.BRACKETS[levels[-1][-1].text] != mark.text:
                raise fault_at(text, mark.position, "this bracket closes nothing. Check the brackets.")
            levels[-1][-1] = levels[-1][-1]._replace(kind="group", inside=tuple(inside))
        elif mark.kind == "combining" and levels[-1] and levels[-1][-1].kind == "word":
            _with_accent(levels[-1], mark)
        elif mark.kind != "break" or len(levels) == 1 or levels[-2][-1].text == "cases":
            levels[-1].append(mark)
    if len(levels) > 1:
        raise fault_at(text, levels[-2][-1].position, "this bracket is never closed. Close it.")
    return tuple(levels[0])


def split_at(marks: Sequence[Mark], *signs: str) -> list[list[Mark]]:
    """A break has the empty text."""
    parts: list[list[Mark]] = [[]]
    for mark in marks:
        if mark.kind in ("sign", "break") and mark.text in signs:
            parts.append([])
        else:
            parts[-1].append(mark)
    return parts


def split_statements(marks: Sequence[Mark]) -> list[list[Mark]]:
    """Equations end at a ';' or a comma, or at a break before a line with an '=' of its own."""

    def has_sign(line: Sequence[Mark]) -> bool:
        return any(mark.text == "=" for mark in line)

    # Wikipedia puts a whole formula in braces.
    while len(marks) == 1 and marks[0].text in ("{", "cases"):
        marks = [mark for mark in marks[0].inside if mark.text != "&"]
    statements: list[list[Mark]] = []
    for part in split_at(marks, ";", ","):
        statements.append([])
        for line in split_at(part, ""):
            if has_sign(line) and has_sign(statements[-1]):
                statements.append([])
            statements[-1] += line
    return [statement for statement in statements if statement]
