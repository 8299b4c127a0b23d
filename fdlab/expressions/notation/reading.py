"""Read a formula in any notation. What is valid in fdlab's own is never translated, so it keeps its meaning."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.evaluate import COMPARISONS
from fdlab.expressions.notation.record import record
from fdlab.expressions.notation.scope import COORDINATES, Scope
from fdlab.expressions.notation.straight_d import check_spacings
from fdlab.expressions.parser import Parameters, Vocabulary, finite_number, parse, parse_equation
from fdlab.expressions.tokens import DoubtError, MissingSignError, split_equations
from fdlab.expressions.tree import Node, samples, walk

if TYPE_CHECKING:
    from fdlab.expressions.notation.translate import Translation

Parsed = TypeVar("Parsed")
Sides = tuple[Node, Node]
How = Callable[["Translation"], list[str]]
_FOREIGN = re.compile(r"[\\{$∂∇ⁿⱼᵢₓₜ]|_\w\^|\^\w_|\]\[|\|\S[^|]*\||\bd(?![xyt])\w+/dt\b")
_CONDITIONS = (*COMPARISONS, "and", "or", "not")


class _NotOwnError(InputError):
    """Valid in fdlab's own notation, but plainly written in another."""


def _translation(text: str, scope: Scope) -> "Translation":
    # Imported here, since most commands meet fdlab's own notation alone.
    from fdlab.expressions.notation.translate import Translation

    return Translation(text, scope)


def _translated(translation: "Translation", how: How) -> list[str]:
    try:
        return how(translation)
    except RecursionError:
        raise InputError(f"{limits.EXPRESSION_DEPTH.exceeded()}. Simplify it.") from None


def _read(
    texts: Sequence[str],
    scope: Scope,
    how: How,
    read_own: Callable[[Sequence[str]], Parsed],
) -> Parsed:
    text = "; ".join(texts)
    try:
        result = read_own(texts)
    except InputError as error:
        as_own = error
    else:
        check_spacings(text, scope, is_translated=False)
        return result
    translation = _translation(text, scope)
    is_foreign = isinstance(as_own, MissingSignError | _NotOwnError) or _FOREIGN.search(translation.text)
    try:
        own = _translated(translation, how)
    except InputError as error:
        raise (error if is_foreign or isinstance(error, DoubtError) else as_own) from None
    if "".join(own).replace(" ", "") == re.sub(r"[\s;]", "", translation.text):
        raise as_own
    result = read_own(own)
    check_spacings(text, scope, is_translated=True)
    record({"typed": translation.text, "read_as": "; ".join(own), "notes": translation.notes})
    return result


def _has_stray_or(text: str, *trees: Node) -> bool:
    """Whether bars that fdlab's own notation takes for 'or' look like those of an absolute value."""
    choices = (node for node in walk(*trees) if node.op == "or")
    is_stray = any(arg.op not in _CONDITIONS for node in choices for arg in node.args)
    return is_stray and len(re.findall(r"\|+", text)) > 1


def _note_stray_or(text: str, *trees: Node) -> None:
    if _has_stray_or(text, *trees):
        note = "between two values, | means 'or'; write abs(z) for |z|"
        record({"typed": text, "read_as": re.sub(r"\s*\|+\s*", " or ", text), "notes": [note]})


def read_expression(text: str, vocabulary: Vocabulary) -> Node:
    def read_own(texts: Sequence[str]) -> Node:
        tree = parse(texts[0], vocabulary)
        _note_stray_or(texts[0], tree)
        return tree

    return _read([text], Scope(vocabulary), lambda each: each.expression(), read_own)


def read_constant(text: str, parameters: Parameters | None = None) -> float:
    return finite_number(text, read_expression(text, Vocabulary(parameters=parameters or {})))


def _each_equation(texts: Sequence[str]) -> list[str]:
    return [each for text in texts for each in split_equations(text)]


def own_equations(texts: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    """Differential equations or end conditions in fdlab's own notation, one in each text."""

    def read_own(texts: Sequence[str]) -> list[str]:
        for text in _each_equation(texts):
            if _has_stray_or(text, *parse_equation(text, vocabulary)):
                raise _NotOwnError("write abs(z) for |z|, and 'or' for a choice.")
        return _each_equation(texts)

    return _read(texts, Scope(vocabulary), lambda each: each.equations(), read_own)


def outline_equations(texts: Sequence[str], parameters: Parameters) -> list[str]:
    """A first look at equations whose names are not yet known: good for finding those, and for nothing else."""
    vocabulary = Vocabulary(COORDINATES, parameters, derivatives=True, is_complex="i" not in parameters)
    translation = _translation("; ".join(texts), Scope(vocabulary, any_letters=True, is_lenient=True))
    try:
        return _translated(translation, lambda each: each.outline())
    except InputError as error:
        if isinstance(error, DoubtError) or _FOREIGN.search(translation.text):
            raise
        return _each_equation(texts)


def _own_update(texts: Sequence[str], vocabulary: Vocabulary) -> tuple[Sides, ...]:
    each = _each_equation(texts)
    if len(each) > limits.UPDATE_EQUATIONS.most:
        raise InputError(f"{limits.UPDATE_EQUATIONS.exceeded(len(each))}. Join some of them.")
    equations = tuple(parse_equation(text, vocabulary) for text in each)
    indices = {sampled.indices for sides in equations for side in sides for sampled, _ in samples(side)} - {""}
    if indices and not any("n" in letters for letters in indices):
        raise _NotOwnError("an update relates values on different time levels, as in u[n+1,j] = u[n,j] - ...")
    for text, sides in zip(each, equations, strict=True):
        _note_stray_or(text, *sides)
    return equations


def read_update(texts: Sequence[str], vocabulary: Vocabulary) -> tuple[Sides, ...]:
    return _read(texts, Scope(vocabulary), lambda each: each.update(), lambda own: _own_update(own, vocabulary))


def free_letters(text: str, vocabulary: Vocabulary) -> tuple[str, ...]:
    """The names in an update or an expression that have no meaning yet."""
    translation = _translation(text, Scope(vocabulary, any_letters=True))
    try:
        _translated(translation, lambda each: each.update() if vocabulary.grid_values else each.expression())
    except InputError:
        # With these known, the reading that counts gets as far as the real fault.
        return tuple(dict.fromkeys(translation.scope.met))
    return tuple(translation.free)
