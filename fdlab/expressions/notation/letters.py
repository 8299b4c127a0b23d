"""Read a name with what belongs to it: an accent or a subscript. Split a word that is a product of letters."""

import re

from fdlab.errors import InputError
from fdlab.expressions.notation.cursor import Cursor
from fdlab.expressions.notation.grid_names import GridNames
from fdlab.expressions.notation.marks import flat
from fdlab.expressions.notation.scope import COORDINATES, Scope, types_products
from fdlab.expressions.notation.scripts import USUAL_LETTERS
from fdlab.expressions.notation.terms import NotationTerm, call
from fdlab.expressions.parser import why_not_known
from fdlab.expressions.tokens import missing_product

_TIME_ACCENTS = {"dot": "t", "ddot": "tt"}


def not_known(cursor: Cursor, scope: Scope, name: str, position: int) -> InputError:
    if scope.vocabulary.grid_values and name in ("u", "U"):
        return cursor.fault(position, "u needs its level and point here. Write u_j^n or u[n,j].")
    return cursor.fault(position, why_not_known(name, scope.values))


class NameReader:
    """Reads one name. A function comes back as a call that has no arguments yet."""

    def __init__(self, cursor: Cursor, scope: Scope) -> None:
        self.cursor, self.scope = cursor, scope
        self.position = cursor.peek().position
        self.grid = GridNames(cursor, scope)

    def term(self, op: str, text: str) -> NotationTerm:
        return NotationTerm(op, (), text, self.position)

    def read(self) -> NotationTerm:
        cursor, scope = self.cursor, self.scope
        if cursor.peek().kind == "accent":
            return self.accented()
        mark = cursor.take()
        stem = mark.text
        if stem in ("Delta", "delta") and (letter := self.step_letter(stem)):
            return self.known("d" + letter)
        if found := self.grid.array_element(stem) or self.subscripted_name(stem) or self.grid.difference(stem):
            return found
        is_whole = mark.kind == "name" or len(stem) == 1 or scope.value(stem) or scope.function(stem)
        if not is_whole and (first := self.first_factor(stem)):
            cursor.marks.insert(0, mark)
            cursor.split(len(first))
            cursor.marks[0] = cursor.marks[0]._replace(kind="name")
            return self.read()
        if found := self.grid.scripted_value(stem):
            return found
        if scope.value(stem) and stem in scope.functions and cursor.sees_group("("):
            remedy = f"Write {stem}*(...) for a product; for the function, rename the parameter."
            raise cursor.doubt(self.position, f"'{stem}' is both a parameter and a function. {remedy}")
        if not scope.value(stem) and (function := scope.function(stem)):
            return self.term("call", function)
        if stem == "Delta" and scope.vocabulary.derivatives and not scope.value(stem):
            return self.term("operator", "laplacian")
        if stem == "I" and scope.vocabulary.grid_values and not scope.value(stem):
            return self.term("operator", "identity")
        return self.with_subscript(stem)

    def step_letter(self, stem: str) -> str:
        """Δx is a step, and so is δx, unless δ is a number or δx acts on something."""
        cursor = self.cursor
        if stem == "delta" and (self.scope.value(stem) or not self.scope.has_steps):
            return ""
        if flat(cursor.marks[:1]) in ("{t}", "{x}", "{y}"):
            cursor.marks[:1] = cursor.peek().inside
        letter = cursor.take_letters("[txy]")
        following = cursor.peek(2 if cursor.sees("^") else 0)
        if stem == "delta" and letter in ("x", "y") and following.kind in ("word", "name", "group", "accent"):
            remedy = f"Write \\Delta {letter} for the step, or \\delta_{letter}^2 for the second difference."
            raise cursor.doubt(self.position, f"δ{letter} may be a step or a difference. {remedy}")
        return letter

    def known(self, typed: str) -> NotationTerm:
        scope = self.scope
        name = scope.value(typed) or ("_" not in typed and scope.vocabulary.forgiven(typed, scope.values))
        if not (name or scope.any_letters or scope.is_step_letter(typed)):
            raise not_known(self.cursor, scope, typed, self.position)
        if not name:
            scope.met.append(typed)
        return self.term("name", name or typed)

    def accented(self) -> NotationTerm:
        cursor, vocabulary = self.cursor, self.scope.vocabulary
        accent = cursor.take().text
        argument = cursor.take_argument()
        if argument and argument[0].kind in ("word", "name"):
            stem = argument[0].text
            cursor.marks[:0] = argument[1:]
            if found := self.grid.array_element(f"{stem}_{accent}") or self.grid.scripted_value(stem, accent):
                return found
            if len(argument) == 1 and (name := self.scope.value(f"{stem}_{accent}")):
                return self.term("name", name)
            if len(argument) == 1 and vocabulary.derivatives and accent in _TIME_ACCENTS:
                return NotationTerm("derivative", (self.known(stem),), _TIME_ACCENTS[accent], self.position)
            if len(argument) == 1 and vocabulary.is_complex and accent == "bar" and stem in vocabulary.meanings:
                return call("conj", self.known(stem))
            if len(argument) == 1:
                return self.known(f"{stem}_{accent}")
        raise cursor.fault(self.position, "an accent goes on one letter, as in \\tilde u_j.")

    def subscripted_name(self, stem: str) -> NotationTerm | None:
        """A name that has an underscore in it, such as sigma_t or c_{\\max}."""
        cursor = self.cursor
        subscript = flat(cursor.script("_"))
        if not subscript:
            return None
        if self.scope.function(stem + subscript) and subscript.isdecimal():
            cursor.drop_script("_")
            return self.term("call", stem + subscript)
        name, at = cursor.identifier(stem)
        if at > 2 and (found := self.scope.value(name)):
            del cursor.marks[:at]
            return self.term("name", found)
        # Without braces the subscript may be one letter, as in u_Lu_R.
        is_letter = subscript[0].isalpha() and subscript[0] not in COORDINATES
        if is_letter and not self.scope.value(f"{stem}_{subscript}") and self.scope.value(f"{stem}_{subscript[0]}"):
            cursor.split(1, cursor.find_script("_") or 0)
            subscript = flat(cursor.script("_"))
        typed = f"{stem}_{subscript}"
        is_derivative = self.scope.vocabulary.derivatives and re.fullmatch("[xyt]+", subscript)
        is_index = self.scope.vocabulary.grid_values and subscript in USUAL_LETTERS
        found = self.scope.value(typed) or (typed if self.scope.is_step_letter(typed) else None)
        if found is None or ((is_derivative or is_index) and "_" not in found):
            return None
        cursor.drop_script("_")
        return self.term("name", found)

    def first_factor(self, word: str) -> str:
        """Of a word that is a product, such as au in au_x."""
        cursor, scope = self.cursor, self.scope
        is_indexed = self.grid.sees_indices(word[-1])
        ways = scope.factors(word, flat(cursor.script("_")).strip("{}"), is_indexed, cursor.sees("^", "**"))
        is_code = types_products(cursor.text)
        if not ways or (is_code and (is_indexed or scope.any_letters)):
            return ""
        if is_code:
            raise missing_product(cursor.text, self.position + len(ways[0][0]))
        products = ["*".join(way) for way in ways]
        way = ways[0]
        if scope.vocabulary.derivatives and scope.is_unknown(way[0]) and set(way[1:]) <= set(COORDINATES):
            products.append(f"{way[0]}_{''.join(way[1:])}")
        elif len(set(way)) == 1 and not cursor.sees("_"):
            products = [f"{way[0]}^{len(way)}", "another name"]
        if len(products) > 1 and not scope.is_lenient:
            raise cursor.doubt(
                self.position, f"'{word}' may be {products[0]} or {products[1]}. Write the one you mean."
            )
        return way[0]

    def with_subscript(self, stem: str) -> NotationTerm:
        """A value, or a derivative such as u_{xx}."""
        cursor, scope = self.cursor, self.scope
        at = cursor.find_script("_")
        if at is None:
            return self.known(stem)
        if scope.vocabulary.derivatives and (letters := re.match("[xyt]+", cursor.peek(at).text)):
            cursor.split(len(letters[0]), at)
        subscript = flat(cursor.script("_"))
        if scope.vocabulary.grid_values and flat(cursor.script("^")).startswith("n"):
            remedy = "Call the point j, as in u_{j-1}^n. At an end, j is the end point."
            raise cursor.doubt(cursor.peek(at).position, f"this subscript is not an index. {remedy}")
        if scope.vocabulary.grid_values and stem == "u" and re.fullmatch("[xyt]+", subscript):
            remedy = "Write a difference in its place; a differential equation goes under 'pde' or --pde."
            raise cursor.doubt(self.position, f"a scheme has no derivatives. {remedy}")
        if not (scope.vocabulary.derivatives and re.fullmatch("[xyt]+", subscript)):
            if not re.fullmatch("[A-Za-z0-9]+", subscript):
                example = "u_{j+1}^n" if scope.vocabulary.grid_values else "c_0"
                raise cursor.fault(
                    cursor.peek(at).position, f"fdlab cannot read this subscript. Write it as in {example}."
                )
            cursor.drop_script("_")
            return self.known(f"{stem}_{subscript}")
        if at > 1 and not scope.is_lenient:
            remedy = f"Write ({stem}^2)_{subscript} or ({stem}_{subscript})^2."
            raise cursor.doubt(self.position, f"the power may come before the derivative or after it. {remedy}")
        cursor.drop_script("_")
        return NotationTerm("derivative", (self.known(stem),), subscript, self.position)
