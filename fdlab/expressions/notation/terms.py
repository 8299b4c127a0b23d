"""A formula as it was read, and its text in fdlab's own notation."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_EQUATION, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(10)
_RANKS = {
    "=": _EQUATION,
    "or": _OR,
    "and": _AND,
    "not": _NOT,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "neg": _SIGNED,
    "^": _POWER,
}


class Index(NamedTuple):
    letter: str
    offset: Fraction = Fraction(0)
    is_raised: bool = False

    def __str__(self) -> str:
        if not self.offset:
            return self.letter
        return f"{self.letter}{'+' if self.offset > 0 else '-'}{abs(self.offset)}"


class NotationTerm(NamedTuple):
    """Besides the signs, `op` is number, name, value (on the grid), call, derivative, operator or apply."""

    op: str
    args: tuple["NotationTerm", ...] = ()
    text: str = ""
    position: int = 0
    indices: tuple[Index, ...] = ()


def joined(op: str, *args: NotationTerm) -> NotationTerm:
    return NotationTerm(op, args, position=args[0].position)


def numeral(value: int) -> NotationTerm:
    return NotationTerm("number", text=str(value))


def call(name: str, *args: NotationTerm) -> NotationTerm:
    return NotationTerm("call", args, name, args[0].position)


def parts(*terms: NotationTerm) -> Iterator[NotationTerm]:
    """Every part, from left to right."""
    waiting = list(reversed(terms))
    while waiting:
        term = waiting.pop()
        yield term
        waiting += reversed(term.args)


def changed(term: NotationTerm, change: Callable[[NotationTerm], NotationTerm]) -> NotationTerm:
    """With each leaf changed."""
    return term._replace(args=tuple(changed(arg, change) for arg in term.args)) if term.args else change(term)


def is_operator(term: NotationTerm) -> bool:
    """Whether it still waits for something to act on, as 1 + r δ² does."""
    if term.op == "apply":
        return is_operator(term.args[1])
    return term.op == "operator" or (term.op in ("+", "-", "*", "/", "neg", "^") and any(map(is_operator, term.args)))


def is_condition(term: NotationTerm) -> bool:
    return _OR <= _RANKS.get(term.op, _ATOM) <= _COMPARISON


def written(term: NotationTerm, least: int = _EQUATION) -> str:
    """In brackets if it binds less tightly than `least`."""
    rank = _RANKS.get(term.op, _ATOM)
    text = _written(term, rank)
    return f"({text})" if rank < least or (term.op == "neg" and least == _SIGNED) else text


def _written(term: NotationTerm, rank: int) -> str:
    match term.op, term.args:
        case "value", _:
            return f"{term.text}[{','.join(map(str, term.indices))}]"
        case "call", args:
            return f"{term.text}({', '.join(map(written, args))})"
        case "derivative", (inner,):
            return f"{inner.text}_{term.text}" if inner.op == "name" else f"({written(inner)})_{term.text}"
        case "neg", (inner,):
            return "-" + written(inner, _SIGNED if inner.op == "neg" else _PRODUCT)
        case "not", (inner,):
            return "not " + written(inner, _NOT)
        case "^", (base, exponent):
            return f"{written(base, _ATOM)}^{written(exponent, _ATOM)}"
        case "*", (left, right):
            factor = written(right, rank)
            return f"{written(left, rank)}*({factor})" if factor[0] == "-" else f"{written(left, rank)}*{factor}"
        case "/", (left, right):
            return f"{written(left, rank)}/{written(right, _SIGNED)}"
        case op, (left, right):
            return f"{written(left, rank + (op in COMPARISONS))} {op} {written(right, rank + 1)}"
    return term.text
