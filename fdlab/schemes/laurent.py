"""Polynomials in the shifts along x and y, with coefficients of any kind, and determinants without division."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from fdlab.expressions.tree import Offset


class Laurent:
    """The sum of terms[offset]·κ^offset."""

    def __init__(self, terms: dict[Offset, Any]) -> None:
        self.terms = terms

    def __add__(self, other: "Laurent") -> "Laurent":
        terms = dict(self.terms)
        for offset, value in other.terms.items():
            terms[offset] = terms[offset] + value if offset in terms else value
        return Laurent(terms)

    def __neg__(self) -> "Laurent":
        return Laurent({offset: -value for offset, value in self.terms.items()})

    def __mul__(self, other: "Laurent") -> "Laurent":
        terms: dict[Offset, Any] = {}
        for (i, j), first in self.terms.items():
            for (k, m), second in other.terms.items():
                offset = i + k, j + m
                terms[offset] = terms[offset] + first * second if offset in terms else first * second
        return Laurent(terms)


# A sum of multiples of its keys. A key that is left out has the factor 0.
Combination = dict[Any, Any]


def add_term(combination: Combination, key: Any, term: Any) -> None:
    combination[key] = combination[key] + term if key in combination else term


def determinant(matrix: Sequence[Sequence[Combination]]) -> Combination:
    """Each entry is a polynomial in one variable, as {power: coefficient}. Coefficients need only +, − and ×."""

    @cache
    def minor(columns: tuple[int, ...]) -> Combination:
        row = matrix[len(matrix) - len(columns)]
        if len(columns) == 1:
            return row[columns[0]]
        result: Combination = {}
        for place, column in enumerate(columns):
            for power, entry in row[column].items():
                signed = -entry if place % 2 else entry
                for other_power, rest in minor(columns[:place] + columns[place + 1 :]).items():
                    add_term(result, power + other_power, signed * rest)
        return result

    return minor(tuple(range(len(matrix))))
