"""Read a function with its argument, a sum over a counter, and a choice between cases."""

from typing import TYPE_CHECKING

from fdlab.expressions.notation.commands import VISIBLE_BRACKETS
from fdlab.expressions.notation.marks import Mark, flat, split_at
from fdlab.expressions.notation.scope import COORDINATES, RECIPROCALS
from fdlab.expressions.notation.terms import NotationTerm, call, joined, numeral, parts

if TYPE_CHECKING:
    from fdlab.expressions.notation.grammar import Grammar

_FILLERS = ("if", "for", "when", ",")
_ANGLES = ("theta", "phi", "alpha", "beta")
_OTHERWISE = ("otherwise", "else", "elsewhere")


class Functions:
    def __init__(self, grammar: "Grammar") -> None:
        self.grammar, self.cursor, self.scope = grammar, grammar.cursor, grammar.scope

    def function(self, head: NotationTerm) -> NotationTerm:
        cursor, name = self.cursor, head.text
        if name == "sqrt" and cursor.sees_group("[") and cursor.peek(1).text == "{":
            degree = self.grammar.inner(cursor.take().inside)
            return joined("^", self.grammar.inner(cursor.take().inside), joined("/", numeral(1), degree))
        power = None
        if cursor.accept("^"):
            power = self.grammar.inner([cursor.take(), cursor.take()] if cursor.sees("-") else [cursor.take()])
            if power.op == "neg":
                self.grammar.doubt(
                    power.position, "this may be the inverse or the reciprocal. Write asin(x) or 1/sin(x)."
                )
        if name == "sum" and cursor.sees_group("(") and len(items := split_at(cursor.peek().inside, ",")) == 4:
            counting = self.grammar.counting(flat(items[1]))
            args = [counting.inner(item) for item in items]
            cursor.take()
        elif cursor.sees_group(*VISIBLE_BRACKETS, "{"):
            args = [self.grammar.inner(item) for item in split_at(cursor.take().inside, ",")]
        else:
            args = [self.bare_argument(head)]
        term = call(RECIPROCALS.get(name, name), *args)._replace(position=head.position)
        if name in RECIPROCALS:
            term = joined("/", numeral(1), term)
        return joined("^", term, power) if power else term

    def sees_function(self) -> bool:
        mark = self.cursor.peek()
        return mark.kind in ("word", "name") and self.scope.function(mark.text) is not None

    def bare_argument(self, head: NotationTerm) -> NotationTerm:
        """In sin 2πx, it runs up to the first factor that varies."""
        cursor, scope = self.cursor, self.scope

        def varies(term: NotationTerm) -> bool:
            return scope.holds_unknown(term) or any(part.text in COORDINATES for part in parts(term))

        if not self.grammar.sees_factor() or (len(head.text) == 1 and not scope.is_lenient):
            raise cursor.fault(head.position, f"'{head.text}' is a function. Write {head.text}(...).")
        term = self.grammar.signed()
        # cos θ u_x and cos θ x are more likely (cos θ) u_x and (cos θ) x.
        while head.text != "sqrt" and not varies(term) and term.text not in _ANGLES and self.sees_letter():
            factor = self.grammar.signed()
            if scope.holds_unknown(factor) and (term.op != "number" or factor.op == "derivative"):
                self.unclear_end(head, factor.position)
            term = joined("*", term, factor)
        if cursor.sees("*") and cursor.peek(1).kind == "name" and scope.function(cursor.peek(1).text):
            return term
        if cursor.sees("/", "*") or (self.grammar.sees_factor() and not self.sees_function()):
            self.unclear_end(head, cursor.peek().position)
        return term

    def sees_letter(self) -> bool:
        return self.cursor.peek().kind in ("word", "name") and not self.sees_function()

    def unclear_end(self, head: NotationTerm, position: int) -> None:
        remedy = f"Write {head.text}(...), with brackets."
        self.grammar.doubt(position, f"it is not clear where the argument of {head.text} ends. {remedy}")

    def series(self, sign: Mark) -> NotationTerm:
        cursor = self.cursor
        start, last = split_at(cursor.script("_"), "="), cursor.script("^")
        if len(start) != 2 or not flat(start[0]).isidentifier() or not last:
            raise cursor.fault(sign.position, "a sum needs its first and last values, as in \\sum_{k=1}^{50}.")
        cursor.drop_script("_")
        cursor.drop_script("^")
        counter = NotationTerm("name", text=flat(start[0]))
        term = self.grammar.counting(counter.text).product()
        return call("sum", term, counter, self.grammar.inner(start[1]), self.grammar.inner(last))

    def cases(self, block: Mark) -> NotationTerm:
        """The last line holds wherever no other does."""
        rows = []
        for row in filter(None, split_at(block.inside, "")):
            value, *condition = split_at(
                [mark for mark in row if mark.text not in _FILLERS or mark.kind == "group"], "&"
            )
            if len(condition) != 1 or not condition[0]:
                raise self.cursor.fault(row[0].position, "each line of 'cases' is a value, then &, then its condition.")
            rows.append((self.grammar.inner(value), condition[0]))
        if len(rows) < 2:
            raise self.cursor.fault(block.position, "'cases' needs two lines or more. End with 0 & \\text{otherwise}.")
        term, last = rows.pop()
        if flat(last) not in _OTHERWISE:
            self.grammar.inner(last)
        for chosen, marks in reversed(rows):
            term = call("where", self.grammar.inner(marks), chosen, term)
        return term
