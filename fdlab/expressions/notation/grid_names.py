"""Read the names that only a scheme has: values on the grid, and difference operators."""

import re

from fdlab.expressions.notation.cursor import Cursor
from fdlab.expressions.notation.marks import Mark, flat
from fdlab.expressions.notation.scope import COORDINATES, Scope
from fdlab.expressions.notation.scripts import USUAL_LETTERS, Scripts, bracket_indices, read_script
from fdlab.expressions.notation.terms import Index, NotationTerm

_DIFFERENCES = {("D", "+"), ("D", "-"), ("D", "0"), ("Delta", "+"), ("Delta", "-"), ("delta", "2")}


class GridNames:
    """Each reader is given the stem that has just been taken, and gives None if what follows is not its own."""

    def __init__(self, cursor: Cursor, scope: Scope) -> None:
        self.cursor, self.scope = cursor, scope
        self.position = cursor.peek().position

    def term(self, op: str, text: str, indices: tuple[Index, ...]) -> NotationTerm:
        return NotationTerm(op, (), text, self.position, indices)

    def array_element(self, stem: str) -> NotationTerm | None:
        """u[i][n+1], T(j,n) or u_new[j]."""
        cursor, scope = self.cursor, self.scope
        if not scope.vocabulary.grid_values:
            return None
        name, at = cursor.identifier(stem)
        group = cursor.peek(at)
        if group.kind != "group" or group.text not in "([" or not name.isidentifier():
            return None
        if any(mark.text == ":" for mark in group.inside):
            remedy = "Write the update for one point, as in unew[j] = u[j] - nu*(u[j] - u[j-1])."
            raise cursor.doubt(group.position, f"fdlab does not read slices. {remedy}")
        indices = bracket_indices(group.inside)
        if not indices or not self.takes_indices(name, indices, is_round=group.text == "("):
            return None
        del cursor.marks[: at + 1]
        while cursor.sees_group("[") and (further := bracket_indices(cursor.peek().inside)):
            cursor.take()
            indices += further
        return self.term("value", scope.value(name) or name, indices)

    def takes_indices(self, name: str, indices: tuple[Index, ...], is_round: bool) -> bool:
        """Whether the bracket indexes the name, where it might multiply it or hold its arguments."""
        scope = self.scope
        letters = [index.letter for index in indices]
        if scope.function(name) and (is_round or len(letters) == 1):
            return False
        if len(letters) > 1:
            return not (scope.value(name) and set(letters) <= set(COORDINATES))
        if not (is_round or scope.value(name)):
            return True
        return letters[0] in USUAL_LETTERS and (letters[0] == "i" or not scope.value(letters[0]))

    def difference(self, stem: str) -> NotationTerm | None:
        cursor, scope = self.cursor, self.scope
        if stem not in ("D", "Delta", "delta") or not scope.vocabulary.grid_values:
            return None
        below, above = self.one_character("_"), self.one_character("^")
        is_power = above.isdecimal() and (stem != "delta" and above != "0")
        marks = (below if is_power else below + above).replace(",", "")
        if stem == "delta" and marks in ("xx", "yy"):
            marks = marks[0] + "2"
        kind, axis = re.sub("[xy]", "", marks), re.sub("[^xy]", "", marks)
        if (stem, kind) in _DIFFERENCES and len(axis) < 2 and not (scope.value(stem) and marks == "2"):
            cursor.drop_script("_")
            if not is_power:
                cursor.drop_script("^")
            return self.term("operator", f"{stem}{kind}", (Index(axis),))
        if stem != "D" and not scope.value(stem) and not self.scripts().indices:
            remedy = "Write it out, or use \\delta^2, \\Delta_+, \\Delta_-, D_+, D_- or D_0."
            raise cursor.doubt(self.position, f"books differ on what this difference means. {remedy}")
        return None

    def one_character(self, sign: str) -> str:
        """A script as text. Without braces it is one character long, as in u_j^nv_j^n."""
        cursor = self.cursor
        for each in "_^_":
            if (at := cursor.find_script(each)) is not None and not re.fullmatch("ij|jk|xx|yy", cursor.peek(at).text):
                cursor.split(1 if cursor.peek(at).kind == "word" or each == "_" else 0, at)
        return flat(cursor.script(sign))

    def scripts(self) -> Scripts:
        """Those of a subscript that holds indices."""
        below = read_script(self.cursor.script("_"), is_raised=False) if self.cursor.script("_") else None
        return below if below and below.indices else Scripts()

    def sees_indices(self, letter: str) -> bool:
        """Whether the scripts that come next would make a grid value of this letter, or a difference."""
        below, above = flat(self.cursor.script("_"))[:1], flat(self.cursor.script("^"))[:1]
        is_value = bool(self.scripts().indices) or below in USUAL_LETTERS or above == "n"
        return self.scope.vocabulary.grid_values and (is_value or (letter, below) in _DIFFERENCES)

    def scripted_value(self, stem: str, *accents: str) -> NotationTerm | None:
        """u_j^{n+1}, F_{j+1/2}, u_j^* or u^n."""
        cursor, scope = self.cursor, self.scope
        if not scope.vocabulary.grid_values:
            return None
        before = list(cursor.marks)
        power = self.one_character("^")
        below, above = self.scripts(), read_script(cursor.script("^"), is_raised=True) if power else None
        if above and not above.indices and self.is_power(above.labels):
            above = None
        is_number = bool(scope.value(stem)) and not (stem == "t" and above and above.indices)
        if below.indices:
            is_plain = len(below.indices) == 1 and not below.indices[0].offset and not (above and above.indices)
            is_value = not is_plain or below.indices[0].letter in USUAL_LETTERS
        else:
            exponents = [index.letter for index in above.indices] if above else []
            is_value = bool(above) and not is_number and not cursor.script("_") and not any(map(scope.value, exponents))
        if not is_value:
            cursor.marks = before
            return None
        if power in ("0", "1"):
            remedy = f"Write ^{{({power})}} for a stage, or ^{{n+{power}}} for a level."
            raise cursor.doubt(self.position, f"this superscript may be a stage, a level or a power. {remedy}")
        ending = cursor.peek(3 if cursor.peek(2).text in ("_", "^") and above and below.indices else 1)
        cursor.drop_script("_")
        if above:
            cursor.drop_script("^")
        self.refuse_loose_offset(ending)
        above = above or Scripts()
        name = "_".join((scope.value(stem) or stem, *accents, *below.labels, *above.labels))
        return self.term("value", name, below.indices + above.indices)

    def is_power(self, labels: tuple[str, ...]) -> bool:
        """In w_j^\\gamma a number stands where a label might. L and R are the two sides of a face."""
        return any(self.scope.value(label) and label not in ("L", "R") for label in labels)

    def refuse_loose_offset(self, last_script: Mark) -> None:
        cursor = self.cursor
        sign, size, following = cursor.peek(), cursor.peek(1), cursor.peek(2)
        is_tight = cursor.sees("+", "-") and size.kind == "number" and not (sign.is_spaced or size.is_spaced)
        if (
            last_script.kind == "word"
            and is_tight
            and following.kind in ("sign", "end")
            and following.text not in ("*", "frac")
        ):
            index = f"{last_script.text}{sign.text}{size.text}"
            remedy = f"Write {{{index}}} in braces if it does, or put spaces round the sign."
            raise cursor.doubt(sign.position, f"this {sign.text}{size.text} may belong to the index. {remedy}")
