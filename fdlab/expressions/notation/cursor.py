"""Walk along the marks of one level of brackets."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fdlab.errors import InputError
from fdlab.expressions.notation.marks import Mark
from fdlab.expressions.notation.terms import NotationTerm
from fdlab.expressions.tokens import DoubtError, fault_at


class Doubts(NamedTuple):
    """Makes errors that point at a part of a formula that has been read."""

    text: str

    def at(self, term: NotationTerm, message: str) -> InputError:
        return fault_at(self.text, term.position, message, DoubtError)


class Cursor:
    def __init__(self, text: str, marks: Sequence[Mark], end: int) -> None:
        self.text = text
        self.marks = [mark for mark in marks if mark.kind != "break"]
        self.end = Mark("end", "", marks[-1].position if marks else end)
        self.open_bars = 0

    def within(self, marks: Sequence[Mark]) -> "Cursor":
        return Cursor(self.text, marks, self.peek().position)

    def peek(self, ahead: int = 0) -> Mark:
        return self.marks[ahead] if ahead < len(self.marks) else self.end

    def take(self) -> Mark:
        return self.marks.pop(0) if self.marks else self.end

    def sees(self, *signs: str) -> bool:
        return self.peek().kind == "sign" and self.peek().text in signs

    def sees_group(self, *brackets: str) -> bool:
        return self.peek().kind == "group" and self.peek().text in brackets

    def accept(self, *signs: str) -> Mark | None:
        return self.take() if self.sees(*signs) else None

    def split(self, length: int, at: int = 0) -> None:
        """Cut a word or a number in two, as the t of \\Delta tu is cut from its u."""
        mark = self.peek(at)
        if mark.kind in ("word", "number") and 0 < length < len(mark.text) and mark.text[0] != "(":
            rest = mark.text[length:]
            kind = "word" if rest[0].isalpha() else "number"
            self.marks[at : at + 1] = [mark._replace(text=mark.text[:length]), Mark(kind, rest, mark.position + length)]

    def take_letters(self, pattern: str) -> str:
        """The start of the next word, if it fits."""
        found = re.match(pattern, self.peek().text) if self.peek().kind in ("word", "name") else None
        if not found or (self.peek().kind == "name" and found[0] != self.peek().text):
            return ""
        self.split(len(found[0]))
        return self.take().text

    def take_argument(self) -> tuple[Mark, ...]:
        """As LaTeX does: what stands in braces, or else one character."""
        self.split(1)
        mark = self.take()
        if mark.kind == "end":
            raise self.broken_off()
        return mark.inside if mark.kind == "group" and mark.text == "{" else (mark,)

    def identifier(self, stem: str) -> tuple[str, int]:
        """The name that a stem begins, as code would have it (u_left_end), and how many more marks it takes."""
        name, at = stem, 0
        while self.peek(at).text == "_" and self.peek(at + 1).kind in ("word", "number"):
            name += "_" + self.peek(at + 1).text
            at += 2
        return name, at

    def find_script(self, sign: str) -> int | None:
        """Where the content of the subscript or superscript stands, in either order of the two."""
        for at in (0, 2):
            mark = self.peek(at)
            if mark.kind != "sign" or mark.text not in "_^":
                return None
            if mark.text == sign:
                return at + 1 if at + 1 < len(self.marks) else None
        return None

    def script(self, sign: str) -> tuple[Mark, ...]:
        at = self.find_script(sign)
        if at is None:
            return ()
        mark = self.marks[at]
        return mark.inside if mark.kind == "group" and mark.text == "{" else (mark,)

    def drop_script(self, sign: str) -> None:
        if (at := self.find_script(sign)) is not None:
            del self.marks[at - 1 : at + 1]

    def fault(self, position: int, message: str) -> InputError:
        return fault_at(self.text, position, message)

    def doubt(self, position: int, message: str) -> InputError:
        return fault_at(self.text, position, message, DoubtError)

    def broken_off(self) -> InputError:
        remedy = "Check for a missing value or operator."
        if self.sees("^", "_") and not self.text[: self.peek().position].strip():
            remedy = "If it began with '$', the shell took that for its own: put the formula in single quotes."
        elif self.sees("'"):
            remedy = "A prime is not read: write the derivative out, as in u_x."
        elif self.sees("="):
            remedy = "An equation has one '=', and a ';' goes between two equations."
        return self.fault(self.peek().position, f"the formula breaks off here. {remedy}")
