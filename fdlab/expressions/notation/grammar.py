"""Sums, products without a sign, fractions and powers, as the blackboard has them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fdlab.expressions.notation import partials
from fdlab.expressions.notation.commands import VISIBLE_BRACKETS
from fdlab.expressions.notation.cursor import Cursor
from fdlab.expressions.notation.functions import Functions
from fdlab.expressions.notation.letters import NameReader
from fdlab.expressions.notation.marks import Mark, flat, split_at
from fdlab.expressions.notation.scope import COORDINATES, Scope
from fdlab.expressions.notation.terms import COMPARISONS, NotationTerm, call, is_condition, is_operator, joined


class Grammar:
    def __init__(self, cursor: Cursor, scope: Scope) -> None:
        self.cursor, self.scope = cursor, scope

    def doubt(self, position: int, message: str) -> None:
        if not self.scope.is_lenient:
            raise self.cursor.doubt(position, message)

    def inner(self, marks: Sequence[Mark]) -> NotationTerm:
        """What stands in a bracket, where '=' compares."""
        marks = [mark._replace(text="==") if mark.text == "=" else mark for mark in marks]
        return Grammar(self.cursor.within(marks), self.scope).whole()

    def counting(self, counter: str) -> "Grammar":
        return Grammar(self.cursor, replace(self.scope, counters=(*self.scope.counters, counter)))

    def whole(self) -> NotationTerm:
        term = self.choice()
        if self.cursor.accept("over"):
            term = joined("/", term, self.choice())
        if self.cursor.marks:
            raise self.cursor.broken_off()
        return term

    def equation(self) -> NotationTerm:
        left = self.choice()
        if not self.cursor.accept("="):
            if self.cursor.marks:
                raise self.cursor.broken_off()
            remedy = "Give the equation alone, with no range of indices after it."
            raise self.cursor.fault(left.position, f"this part has no '='. {remedy}")
        return joined("=", left, self.whole())

    def choice(self) -> NotationTerm:
        term = self.either()
        if not self.cursor.accept("if"):
            return term
        condition = self.either()
        if not self.cursor.accept("else"):
            raise self.cursor.broken_off()
        return call("where", condition, term, self.choice())

    def sees_double_bar(self) -> bool:
        return self.cursor.sees("|") and self.cursor.peek(1).text == "|" and not self.cursor.open_bars

    def either(self) -> NotationTerm:
        term = self.both()
        while self.cursor.sees("or") or self.sees_double_bar():
            del self.cursor.marks[: 1 if self.cursor.sees("or") else 2]
            term = joined("or", term, self.both())
        return term

    def both(self) -> NotationTerm:
        term = self.comparison()
        while self.cursor.accept("and"):
            term = joined("and", term, self.comparison())
        return term

    def comparison(self) -> NotationTerm:
        if self.cursor.accept("not"):
            return joined("not", self.comparison())
        left, chain = self.sum(), None
        while sign := self.cursor.accept(*COMPARISONS):
            right = self.sum()
            link = joined(sign.text, left, right)
            chain = joined("and", chain, link) if chain else link
            left = right
        return chain or left

    def sum(self) -> NotationTerm:
        term = self.product()
        while sign := self.cursor.accept("+", "-"):
            term = joined(sign.text, term, self.product())
        return term

    def sees_factor(self) -> bool:
        cursor = self.cursor
        opens_bar = cursor.sees("|") and not cursor.open_bars and not self.sees_double_bar()
        is_value = cursor.peek().kind in ("word", "name", "number", "group", "accent")
        return is_value or opens_bar or cursor.sees("frac", "∂", "∇", "∑")

    def product(self) -> NotationTerm:
        cursor = self.cursor
        term = last = self.signed()
        while cursor.sees("*", "/") or self.sees_factor():
            sign, start = cursor.accept("*", "/"), cursor.peek()
            factor = self.signed()
            if not sign:
                self.check_neighbours(term, last, factor, start)
            if sign and sign.text == "/":
                term = last = joined("/", term, factor)._replace(text="slash")
            elif is_operator(term):
                term = last = joined("apply", term, factor)
            else:
                term, last = joined("*", term, factor), factor
        return term

    def check_neighbours(self, term: NotationTerm, last: NotationTerm, factor: NotationTerm, start: Mark) -> None:
        """Refuse a product without a sign that could be meant otherwise. `last` ends the `term` so far."""
        holds_unknown = self.scope.holds_unknown
        if start.kind == "number":
            if last.op == "number":
                self.doubt(start.position, "two numbers stand side by side. Put a comma or an operator between.")
            self.doubt(start.position, "this number may be a factor, a power or an index. Put *, ^ or _ before it.")
        if last.op == "number" and start.text == "frac" and all(arg.op == "number" for arg in factor.args):
            self.doubt(start.position, "this may be a mixed number or a product. Put + or * between.")
        if (
            last.op == "number"
            and not start.is_spaced
            and re.match(r"[dD][-+]?\d|e(?![\w^])", self.cursor.text[start.position :])
        ):
            self.doubt(start.position, "this may be a power of ten or a product. Write it as in 1e-3, or put in a '*'.")
        if last is term and last.op == "/" and last.text == "slash":
            # Nobody divides by the unknown in ν/2 (u_{j+1} - u_{j-1}), or in 1/2 u_xx.
            is_apart = start.is_spaced or start.kind == "group"
            if not (is_apart and (holds_unknown(factor) or is_operator(factor)) and not holds_unknown(term)):
                remedy = "Write p/(q*r) if it is, or p/q*r if it is not."
                self.doubt(start.position, f"this may or may not be part of the denominator. {remedy}")
        if last is term and last.op == "apply" and last.text != "closed" and not is_operator(last):
            remedy = "Put what it acts on in brackets, and any other factor before it."
            self.doubt(start.position, f"the operator before this may or may not act on it. {remedy}")

    def signed(self) -> NotationTerm:
        if sign := self.cursor.accept("+", "-"):
            term = self.signed()
            return joined("neg", term) if sign.text == "-" else term
        return self.raised(self.atom())

    def raised(self, term: NotationTerm) -> NotationTerm:
        """With its powers, and the suffix that differentiates a bracket."""
        cursor = self.cursor
        while sign := cursor.accept("^", "**", "_"):
            if sign.text != "_":
                is_star = flat(cursor.marks[:1]) in ("*", "{*}") and self.scope.vocabulary.is_complex
                term = call("conj", term) if is_star and cursor.take() else joined("^", term, self.exponent(term))
                continue
            letters = cursor.take_letters("[xyt]+") or flat(cursor.take_argument())
            if not (self.scope.vocabulary.derivatives and re.fullmatch("[xyt]+", letters)):
                remedy = "Put it on each value inside, as in (u_j^n)^2." if self.scope.has_steps else "Remove it."
                raise cursor.fault(sign.position, f"a subscript has no meaning here. {remedy}")
            term = NotationTerm("derivative", (term,), letters, term.position)
        return term

    def exponent(self, base: NotationTerm) -> NotationTerm:
        cursor, start = self.cursor, self.cursor.peek()
        is_part = flat(cursor.marks[:1]) in ("+", "{+}", "{-}")
        if is_part or (cursor.sees("-") and (cursor.peek(1).is_spaced or cursor.peek(1).text in VISIBLE_BRACKETS)):
            remedy = "Write max(a, 0) or min(a, 0) for the part of one sign, and braces round a power."
            raise cursor.doubt(start.position, f"this sign may be a label or the start of a power. {remedy}")
        is_negative = cursor.accept("-")
        is_bare = cursor.peek().kind != "group"
        if cursor.peek().kind == "word" and re.search(r"[\\{]", cursor.text) and len(cursor.peek().text) > 1:
            if self.scope.value(cursor.peek().text):
                self.doubt(start.position, "LaTeX raises only the first letter of this. Put the power in braces.")
            cursor.split(1)
        term = self.atom(is_exponent=True)
        if cursor.accept("^", "**"):
            term = joined("^", term, self.exponent(term))
        is_exponential = base.op == "number" or base.text == "e"
        runs_on = self.sees_factor() and (is_negative or (is_exponential and not cursor.peek().is_spaced))
        if is_bare and (runs_on or term.op in ("value", "derivative")):
            self.doubt(start.position, "it is not clear where this power ends. Put it in braces or brackets.")
        return joined("neg", term) if is_negative else term

    def atom(self, is_exponent: bool = False) -> NotationTerm:
        cursor, mark = self.cursor, self.cursor.peek()
        if mark.text == "{" and len(mark.inside) == 1 and mark.inside[0].kind in ("word", "name") and not is_exponent:
            cursor.marks[0] = mark = mark.inside[0]
        if mark.kind == "number":
            return NotationTerm("number", (), cursor.take().text, mark.position)
        if mark.kind == "group":
            return self.group(cursor.take())
        if mark.kind in ("word", "name", "accent"):
            term = NameReader(cursor, self.scope).read()
            if term.op == "call" and not term.args:
                return Functions(self).function(term)
            return term if is_exponent else self.without_arguments(term)
        if cursor.accept("frac"):
            above, below = cursor.take_argument(), cursor.take_argument()
            derivative = partials.fraction(cursor, above, below, self.inner)
            return derivative or joined("/", self.inner(above), self.inner(below))
        if cursor.sees("∂", "∇"):
            return partials.inline(cursor, self.signed)
        if cursor.accept("∑"):
            return Functions(self).series(mark)
        if cursor.accept("|"):
            return self.absolute(mark)
        raise cursor.broken_off()

    def group(self, mark: Mark) -> NotationTerm:
        if mark.text == "cases":
            return Functions(self).cases(mark)
        if commas := [each for each in mark.inside if each.text == ","]:
            raise self.cursor.fault(commas[0].position, "a comma has no meaning here. Give one value in the bracket.")
        term = self.inner(mark.inside) if mark.inside else self.inner([Mark("end", "", mark.position)])
        if mark.text in ("abs", "floor", "ceil"):
            return call(mark.text, term)
        # Brackets end the reach of a slash or an operator.
        return term._replace(text="closed") if term.op in ("/", "apply") else term

    def absolute(self, bar: Mark) -> NotationTerm:
        self.cursor.open_bars += 1
        term = self.sum()
        self.cursor.open_bars -= 1
        if not self.cursor.accept("|") or is_condition(term):
            raise self.cursor.fault(
                bar.position, "this bar has no partner. Write abs(z) for |z|, and 'or' for a choice."
            )
        return call("abs", term)

    def without_arguments(self, term: NotationTerm) -> NotationTerm:
        """u(x, t) is u. Otherwise a bracket after a value is a factor, unless it looks like an argument."""
        cursor, scope = self.cursor, self.scope
        name = term.args[0] if term.op == "derivative" else term
        if name.op != "name" or not cursor.sees_group("("):
            return term
        bracket = cursor.peek()
        varies = name.text in scope.vocabulary.meanings or scope.is_function_of_position(name.text) or name.text == "u"
        if set(flat(bracket.inside).split(",")) <= set(COORDINATES) and (varies or scope.is_lenient):
            cursor.take()
            return term
        items = split_at(bracket.inside, ",")
        content = self.inner(items[0])
        is_lone = content.op in ("name", "number", "value") and cursor.peek(1).text not in ("^", "**", "_")
        is_flux_like = content.op == "name" and cursor.peek(1).text == "_"
        is_argument = varies and not scope.holds_unknown(content) and not bracket.is_spaced
        if len(items) > 1 or is_lone or is_flux_like or is_argument:
            remedy = (
                f"Write {name.text}*(...) for a product; otherwise leave the bracket out, or write the function out."
            )
            self.doubt(bracket.position, f"'{name.text}' is not a function, but this looks like its argument. {remedy}")
            cursor.take()
        return term
