"""Series in the size h of a cell, with polynomials as coefficients."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Series:
    """It knows how far it is right, since dividing by dx^4 costs four terms."""

    terms: dict[int, Any]
    # The terms from this power on are not known. It is infinite for an exact polynomial.
    known: float
    # No power from this one on is worked out.
    cap: int

    @property
    def lowest(self) -> float:
        return min(self.terms, default=self.known)

    def _with(self, terms: dict[int, Any], known: float) -> "Series":
        return Series({power: term for power, term in terms.items() if term and power < known}, known, self.cap)

    def mapped(self, change: Callable[[Any], Any]) -> "Series":
        return self._with({power: change(term) for power, term in self.terms.items()}, self.known)

    def below(self, known: float) -> "Series":
        return self._with(self.terms, min(known, self.known))

    def times(self, factor: Any, power: int = 0) -> "Series":
        """Multiplied by factor·h^power."""
        return self._with({each + power: term * factor for each, term in self.terms.items()}, self.known + power)

    def __neg__(self) -> "Series":
        return self.mapped(lambda term: -term)

    def __add__(self, other: "Series") -> "Series":
        terms = dict(self.terms)
        for power, term in other.terms.items():
            terms[power] = terms[power] + term if power in terms else term
        return self._with(terms, min(self.known, other.known))

    def __sub__(self, other: "Series") -> "Series":
        return self + -other

    def __mul__(self, other: "Series") -> "Series":
        known = min(self.known + other.lowest, other.known + self.lowest)
        if known < math.inf:
            known = min(known, self.cap)
        terms: dict[int, Any] = {}
        for power, term in self.terms.items():
            for other_power, other_term in other.terms.items():
                if (both := power + other_power) < known:
                    terms[both] = terms[both] + term * other_term if both in terms else term * other_term
        return self._with(terms, known)

    def reciprocal(self, invert: Callable[[Any], Any]) -> "Series":
        """`invert` gives one over a coefficient. The lowest must not be a zero in disguise."""
        if not self.terms:
            raise ZeroDivisionError
        lowest = min(self.terms)
        lead = invert(self.terms[lowest])
        if len(self.terms) == 1:
            return Series({-lowest: lead}, self.known - 2 * lowest, self.cap)
        count = int(min(self.known - lowest, self.cap + abs(lowest)))
        found = [lead]
        for power in range(1, count):
            products = (
                self.terms[lowest + k] * found[power - k] for k in range(1, power + 1) if lowest + k in self.terms
            )
            found.append(-lead * sum(products))
        return self._with(dict(enumerate(found, -lowest)), count - lowest)
