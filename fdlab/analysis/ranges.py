"""The search for a limit: the ranges of a positive number, such as the CFL number, in which a property holds."""

import math
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

from fdlab.analysis.refinement import FloatOrDecimal
from fdlab.analysis.von_neumann.condition import Judgement
from fdlab.expressions.precise import precision

_SMALL = [Decimal(10) ** power for power in (-7, -5, -3, -2)]
_LARGE = [*map(Decimal, (24, 32, 64, 256, 1000, 10**4, 10**6))]
_SCAN = [
    *_SMALL,
    *(Decimal(k) / 32 for k in range(1, 32)),
    *(Decimal(k) / 8 for k in range(8, 32)),
    *(Decimal(k) / 2 for k in range(8, 34)),
    *_LARGE,
]
_COARSE_SCAN = [*_SMALL, *(Decimal(k) / 8 for k in (1, 2, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64, 96, 128)), *_LARGE]
_ACCURACY, _NUMERICAL_ACCURACY = Decimal("1e-11"), Decimal("1e-8")
_ROUGH_ACCURACY = Decimal("1e-2")
_SMALLEST_SAMPLED = Decimal("1e-3")
# Two roots are closing in at a limit if their gap is below this.
_CLOSING = 1e-7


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


def _bisect(
    holds: Callable[[FloatOrDecimal], bool], inside: FloatOrDecimal, outside: FloatOrDecimal, accuracy: FloatOrDecimal
) -> tuple[FloatOrDecimal, FloatOrDecimal]:
    """Bring a value at which the property holds, and one at which it does not, within this share of each other."""
    while abs(outside - inside) > accuracy * inside:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside, outside


def find_limit(
    holds: Callable[[float], bool],
    guesses: Iterable[float],
    bounds: tuple[float, float],
    growth: float,
    accuracy: float,
) -> tuple[float, float]:
    """Two values either side of a range's top, for a property that is too costly to scan.

    From the guesses it halves the value until the property holds, or multiplies it by `growth` until that fails.
    The first value is 0 if it holds nowhere within the bounds, and the second is infinite if it fails nowhere.
    """
    (least, most), inside, outside = bounds, 0.0, math.inf

    def narrowed(value: float) -> tuple[float, float]:
        return (value, outside) if holds(value) else (inside, value)

    for guess in guesses:
        if inside < guess < outside:
            inside, outside = narrowed(guess)
    while not inside and outside / 2 >= least:
        inside, outside = narrowed(outside / 2)
    while outside == math.inf and inside < most:
        inside, outside = narrowed(min(growth * inside, most))
    return _bisect(holds, inside, outside, accuracy) if inside and outside < math.inf else (inside, outside)


def _edge(judge: Callable[[Decimal], Judgement], inside: Decimal, outside: Decimal, rough: bool) -> tuple[float, bool]:
    """Where the property stops holding, and whether it holds just there."""
    is_numerical = judge(inside).is_numerical or judge(outside).is_numerical
    accuracy = _NUMERICAL_ACCURACY if is_numerical else _ACCURACY
    if rough:
        accuracy = _ROUGH_ACCURACY
    with precision():
        # Most limits are round numbers, which the scan has already met.
        beyond = inside * (1 + accuracy.copy_sign(outside - inside))
        if not judge(beyond).stable:
            outside = beyond
        inside, _ = _bisect(lambda value: judge(value).stable, inside, outside, accuracy)
        simple = Fraction(inside).limit_denominator(100 if is_numerical else 1000)
        if simple and not rough and abs(simple / Fraction(inside) - 1) < (2 if is_numerical else 100) * accuracy:
            return float(simple), judge(Decimal(simple.numerator) / simple.denominator).stable
    # An irrational limit cannot be tried, but a double root there shows as two roots closing in.
    return float(inside), judge(inside).root_gap > _CLOSING * float(accuracy / _ACCURACY)


def find_ranges(
    judge: Callable[[Decimal], Judgement], smallest: float = 0.0, coarse: bool = False, rough: bool = False
) -> Iterator[Range]:
    """Scan from 1e-7 to 1e6, and bisect each change. The ends of the scan stand for 0 and infinity.

    A numerical judgement takes longer, so it gets the coarse scan too. A rough search stops within a hundredth.
    """
    judge = cache(judge)
    scan = [value for value in _SCAN if value >= smallest]
    if coarse or judge(scan[0]).is_numerical:
        scan = [value for value in _COARSE_SCAN if value >= smallest]
    if not judge(scan[0]).is_expanded:
        scan = [value for value in scan if value >= _SMALLEST_SAMPLED]
    for holds, group in groupby(range(len(scan)), lambda index: judge(scan[index]).stable):
        if holds:
            indices = list(group)
            first, last = indices[0], indices[-1]
            low = _edge(judge, scan[first], scan[first - 1], rough) if first else (0.0, False)
            high = _edge(judge, scan[last], scan[last + 1], rough) if last + 1 < len(scan) else (math.inf, False)
            yield Range(low[0], high[0], low[1], high[1])
