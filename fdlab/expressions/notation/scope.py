"""The names that a formula may use, and how a run of letters falls into them."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from fdlab import names
from fdlab.expressions.complex_parts import COMPLEX_FUNCTIONS
from fdlab.expressions.evaluate import CONSTANTS
from fdlab.expressions.greek import GREEK, SHORT_NAMES
from fdlab.expressions.notation.terms import NotationTerm, parts
from fdlab.expressions.parser import FUNCTION_ALIASES, FUNCTIONS, STEPS, SUM, Vocabulary
from fdlab.expressions.tree import Node

COORDINATES = ("x", "y", "t")
# What books call the steps, where the letter has no other meaning.
STEP_LETTERS = {"h": "dx", "k": "dt", "tau": "dt", "h_x": "dx", "h_y": "dy"}
RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "coth": "tanh"}
_LONGEST_PRODUCT = 12


def types_products(text: str) -> bool:
    """A formula with a '*' between two values is code, where a word is a name and never a product of letters."""
    return bool(re.search(r"[\w)\]}]\s*\*(?!\*)\s*[\w(\\]", text))


@dataclass(frozen=True)
class Scope:
    vocabulary: Vocabulary
    # Whether a name with no meaning is kept, for the caller to give it one.
    any_letters: bool = False
    # For a first look, which only finds the names: doubts are passed over.
    is_lenient: bool = False
    counters: tuple[str, ...] = ()
    # The names with no meaning that have been met so far.
    met: list[str] = field(default_factory=list)

    @cached_property
    def values(self) -> tuple[str, ...]:
        vocabulary = self.vocabulary
        unit = ("i",) if vocabulary.is_complex else ()
        return (*CONSTANTS, *unit, *vocabulary.parameters, *vocabulary.symbols, *vocabulary.meanings, *self.counters)

    @cached_property
    def functions(self) -> tuple[str, ...]:
        of_complex = COMPLEX_FUNCTIONS if self.vocabulary.is_complex else ()
        return (*FUNCTIONS, *self.vocabulary.functions, *of_complex, *RECIPROCALS, SUM)

    @property
    def has_steps(self) -> bool:
        return "dt" in self.vocabulary.symbols

    def value(self, typed: str) -> str | None:
        """The name of the value that a spelling stands for."""
        stem, rest = re.findall(r"([A-Za-z]*)(.*)", typed)[0]
        letter = SHORT_NAMES.get(stem, stem)
        stems = (stem, letter, *(short for short, full in SHORT_NAMES.items() if full == letter))
        spellings = [each + rest for each in stems]
        if step := re.fullmatch(r"[Dd]elta([txy])", typed):
            spellings.append("d" + step[1])
        # u_L is uL, but d_x is not dx.
        spellings += [each.replace("_", "") for each in spellings if each.replace("_", "") not in STEPS]
        return next((each for each in spellings if each in self.values), None)

    def function(self, typed: str) -> str | None:
        if typed in self.functions:
            return typed
        return names.find(typed, self.functions, FUNCTION_ALIASES) if len(typed) > 1 else None

    def is_step_letter(self, name: str) -> bool:
        return self.has_steps and name in STEP_LETTERS and name not in self.values

    def is_function_of_position(self, name: str) -> bool:
        return isinstance(self.vocabulary.parameters.get(name), Node)

    def is_unknown(self, name: str) -> bool:
        return name in self.vocabulary.meanings or name in ("u", "uL", "uR")

    def holds_unknown(self, term: NotationTerm) -> bool:
        return any(
            part.op in ("value", "derivative") or (part.op == "name" and self.is_unknown(part.text))
            for part in parts(term)
        )

    def factors(self, word: str, subscript: str, last_is_indexed: bool, last_is_raised: bool) -> list[tuple[str, ...]]:
        """The ways to read a word as a product, of those that have the fewest new letters and then the fewest parts."""
        if word in GREEK or not word.isalpha() or len(word) > _LONGEST_PRODUCT:
            return []

        def new_letters(piece: str, is_last: bool) -> int | None:
            if is_last and subscript and any(self.value(f"{piece}_{each}") for each in (subscript, subscript[0])):
                return 0
            if is_last and last_is_indexed:
                return 0 if (len(piece) == 1 or piece in GREEK) and piece not in COORDINATES else None
            if piece == "e" and not (is_last and last_is_raised):
                return None
            if self.value(piece) or self.is_step_letter(piece) or piece in self.functions:
                return 0
            return 1 if self.any_letters and len(piece) == 1 else None

        def ways(rest: str, allowed: int) -> list[tuple[str, ...]]:
            found: list[tuple[str, ...]] = [] if rest else [()]
            for cut in range(1, len(rest) + 1):
                cost = new_letters(rest[:cut], cut == len(rest))
                if cost is not None and cost <= allowed:
                    found += [(rest[:cut], *tail) for tail in ways(rest[cut:], allowed - cost)]
            return found

        found = ways(word, 0) or [way for way in ways(word, 1) if len(way) == 2 and way[1] not in COORDINATES]
        fewest = min(map(len, found), default=0)
        return [way for way in found if len(way) == fewest > 1]
