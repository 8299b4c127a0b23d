"""From typed text to fdlab's own notation, for each kind of formula."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fdlab.expressions.notation.cursor import Cursor, Doubts
from fdlab.expressions.notation.grammar import Grammar
from fdlab.expressions.notation.letters import not_known
from fdlab.expressions.notation.marks import Mark, read_marks, split_statements
from fdlab.expressions.notation.operators import Operators, check_scaling
from fdlab.expressions.notation.scope import Scope, types_products
from fdlab.expressions.notation.straight_d import with_derivatives
from fdlab.expressions.notation.terms import NotationTerm, parts, written
from fdlab.expressions.notation.update import values_in, with_own_indices, with_steps
from fdlab.expressions.tree import symbol


class Translation:
    """Of one text. `notes` say what its letters were taken for."""

    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = text, scope
        self.doubts = Doubts(text)
        self.notes: list[str] = []
        # The names that have no meaning, where any letters may be used.
        self.free: dict[str, None] = {}
        self.axes = "xy" if "y" in scope.vocabulary.symbols else "x"

    def _grammar(self, marks: Sequence[Mark]) -> Grammar:
        return Grammar(Cursor(self.text, marks, len(self.text)), self.scope)

    def _marks(self) -> tuple[Mark, ...]:
        return with_derivatives(self.text, read_marks(self.text), self.scope)

    def _statements(self) -> list[NotationTerm]:
        return [self._grammar(statement).equation() for statement in split_statements(self._marks()) or [[]]]

    def _with_steps(self, terms: Sequence[NotationTerm]) -> list[NotationTerm]:
        terms = with_steps(terms, self.scope, self.notes)
        counters = {part.args[1].text for part in parts(*terms) if part.text == "sum" and len(part.args) > 1}
        for part in parts(*terms):
            if part.op == "name" and part.text not in (*self.scope.values, *counters):
                if not self.scope.any_letters:
                    raise not_known(Cursor(self.text, (), 0), self.scope, part.text, part.position)
                self.free[part.text] = None
        return terms

    def _written(self, terms: Sequence[NotationTerm]) -> list[str]:
        operators = Operators(self.scope, self.doubts, self.axes)
        return [written(operators.written_out(term)) for term in terms]

    def expression(self) -> list[str]:
        marks = self._marks()
        if marks and marks[-1].text == ";":
            marks = marks[:-1]
        return self._written(self._with_steps([self._grammar(marks).whole()]))

    def equations(self) -> list[str]:
        return self._written(self._statements())

    def update(self) -> list[str]:
        equations = self._statements()
        for equation in equations:
            if not values_in(equation):
                remedy = "Put a definition of a number under 'parameters', and write a value as u_j^n or u[n,j]."
                raise self.doubts.at(equation, f"this equation has no grid value. {remedy}")
        defined = {value.text for equation in equations for value in values_in(equation.args[0])[:1]}
        for value in values_in(*equations):
            if value.text in self.scope.vocabulary.functions and value.text not in defined:
                remedy = "Write f(u_j^n) for the flux and S(u_j^n) for the source, or add an equation for it."
                raise self.doubts.at(value, f"'{value.text}' is used and never defined. {remedy}")
        equations, self.axes = with_own_indices(self._with_steps(equations), self.doubts, self.notes)
        for equation in equations:
            check_scaling(equation, self.scope, self.doubts)
        return self._written(equations)

    def outline(self) -> list[str]:
        """Equations whose unknowns are still to be found. Those that carry _t themselves help to split (hu)_t."""
        operators = Operators(self.scope, self.doubts, self.axes)
        derivatives = (
            part for part in parts(*map(operators.written_out, self._statements())) if part.op == "derivative"
        )
        found = [part.args[0] for part in derivatives if "t" in part.text and part.args[0].op == "name"]
        names = {each.text for each in found}
        for each in found:
            if each.text[:-1] in names and each.text[-1].isalpha() and not types_products(self.text):
                if not re.search(r"[\\{∂]", self.text):
                    remedy = f"Write {each.text[:-1]}*{each.text[-1]}, or give the unknown another name."
                    raise self.doubts.at(each, f"'{each.text}' may be one unknown or a product. {remedy}")
                names.discard(each.text)
        vocabulary = replace(self.scope.vocabulary, meanings={name: symbol(name) for name in names})
        return Translation(self.text, replace(self.scope, vocabulary=vocabulary)).equations()
