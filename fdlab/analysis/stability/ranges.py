"""Find the ranges of a positive number, such as the CFL number, in which a property holds."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from fdlab.analysis.stability.von_neumann import Judgement
from fdlab.expressions.precise import precision

_SCAN = [
    *(Decimal(10) ** power for power in (-7, -5, -3, -2)),
    *(Decimal(k) / 32 for k in range(1, 32)),
    *(Decimal(k) / 8 for k in range(8, 32)),
    *(Decimal(k) / 2 for k in range(8, 34)),
    *map(Decimal, (24, 32, 64, 256, 1000, 10**4, 10**6)),
]
_ACCURACY = Decimal("1e-11")


class Range(NamedTuple):
    low: float
    high: float
    low_included: bool
    high_included: bool

    def negated(self) -> "Range":
        return Range(-self.high, -self.low + 0.0, self.high_included, self.low_included)

    def describe(self, name: str) -> str:
        if self.low == self.high:
            return f"{name} = {self.low:.7g}"
        below, above = ("≤" if included else "<" for included in (self.low_included, self.high_included))
        lower = f"{self.low:.7g} {below} " if self.low > -math.inf else ""
        return lower + name + (f" {above} {self.high:.7g}" if self.high < math.inf else "")


def find_ranges(judge: Callable[[Decimal], Judgement], smallest: float = 0.0) -> Iterator[Range]:
    """Scan from 1e-7 to 1e6, and bisect each change. The ends of the scan stand for 0 and infinity."""
    scan = [value for value in _SCAN if value >= smallest]

    def edge(inside: Decimal, outside: Decimal) -> tuple[float, bool]:
        with precision():
            while abs(outside - inside) > _ACCURACY * inside:
                middle = (inside + outside) / 2
                inside, outside = (middle, outside) if judge(middle).stable else (inside, middle)
            simple = Fraction(inside).limit_denominator(1000)
            if simple and abs(simple / Fraction(inside) - 1) < 100 * _ACCURACY:
                return float(simple), judge(Decimal(simple.numerator) / simple.denominator).stable
        # An irrational limit cannot be tried, but a double root there shows as two roots closing in.
        return float(inside), judge(inside).root_gap > 1e-7

    for holds, group in groupby(range(len(scan)), lambda index: judge(scan[index]).stable):
        if holds:
            first, *_, last = [*group] * 2
            low = edge(scan[first], scan[first - 1]) if first else (0.0, False)
            high = edge(scan[last], scan[last + 1]) if last + 1 < len(scan) else (math.inf, False)
            yield Range(low[0], high[0], low[1], high[1])
