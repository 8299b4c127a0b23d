"""What can be told of a formula in any notation, before it is known what its names mean."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from fdlab.errors import InputError
from fdlab.expressions.notation.marks import Mark, flat, read_marks, split_statements
from fdlab.expressions.notation.scope import COORDINATES, Scope, types_products
from fdlab.expressions.parser import Vocabulary
from fdlab.expressions.tokens import tokenize

_GRID_VALUES = (
    r"(?<![\\A-Za-z])[A-Za-z]\w*\[",
    r"\^[{(]*n\b|ⁿ",
    # Another letter for the level, as in T_{i,k+1}, u_j^{k+1} and u^{k+1}_j.
    r"_\{[^{}]*,[^{}]*\+ *1 *\}",
    r"_(\w|\{[^{}]*\})\^\{[a-z] *\+ *1 *\}|\^\{[a-z] *\+ *1 *\}_",
)


def has_grid_values(text: str) -> bool:
    return any(re.search(pattern, text) for pattern in _GRID_VALUES)


def count_equations(text: str) -> int:
    try:
        return len(split_statements(read_marks(text)))
    except InputError:
        return text.count("=")


def mentioned_names(text: str, sought: Collection[str]) -> frozenset[str]:
    """The names in a formula. Those that are `sought` are also found in LaTeX, and in products such as 2kx."""
    return _mentioned_names(str(text), tuple(sought))


@lru_cache(maxsize=1024)
def _mentioned_names(text: str, sought: tuple[str, ...]) -> frozenset[str]:
    try:
        found = {token.text for token in tokenize(text) if token.kind == "name"}
    except InputError:
        found = set()
    if not sought or (found and (types_products(text) or found <= set(sought))):
        return frozenset(found)
    try:
        marks = read_marks(text)
    except InputError:
        return frozenset(found)
    scope = Scope(Vocabulary((*COORDINATES, "dt", "dx", "u", *sought)), any_letters=True)
    pasted = set(_names(marks, scope, not types_products(text)))
    return frozenset(found | {name for name in sought if name in pasted})


def _names(marks: Sequence[Mark], scope: Scope, has_products: bool) -> Iterator[str | None]:
    at = 0
    while at < len(marks):
        mark, following = marks[at], marks[at + 1 : at + 3]
        at += 1
        yield from _names(mark.inside, scope, has_products)
        if mark.kind not in ("word", "name"):
            continue
        is_scripted = flat(following[:1]) == "_"
        subscript = flat(following[1:]).strip("{}") if is_scripted else ""
        whole = (scope.value(f"{mark.text}_{each}") for each in (subscript, subscript[:1]) if each)
        if name := next(filter(None, whole), None):
            yield name
            at += 2
        elif scope.value(mark.text) or scope.function(mark.text):
            yield scope.value(mark.text)
        elif has_products and mark.kind == "word":
            for way in scope.factors(mark.text, subscript, is_scripted, last_is_raised=True):
                yield from map(scope.value, way)
                yield scope.value(f"{way[-1]}_{subscript}")
