"""Von Neumann's condition, decided exactly.

Each condition on the roots g(θ) is a polynomial in s = sin²(θ/2) that must not be negative on
[0, 1]. Dividing out its powers of s shows the sign at the longest waves, however close |g| is to 1.
"""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fdlab.analysis.stability.frozen import FrozenScheme, Point
from fdlab.expressions.precise import precision

Weights = Mapping[tuple[int, int], Any]
_ZERO, _ROUNDED_ZERO = Decimal("1e-55"), Decimal("1e-13")


def level_rows(weights: Weights) -> dict[int, np.ndarray]:
    """Each level's weights from the leftmost offset to the rightmost, with the same reach on both sides."""
    reach, zero = max(abs(offset) for _, offset in weights), 0 * next(iter(weights.values()))
    offsets = range(-reach, reach + 1)
    return {level: np.array([weights.get((level, k), zero) for k in offsets], object) for level in (1, 0, -1)}


def _times_conjugate(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.convolve(first, second[::-1])


@cache
def _cosines_in_s(count: int) -> np.ndarray:
    """cos(kθ) as a polynomial in s, as [k, power]."""
    rows = np.zeros((count + 1, count + 1), object)
    rows[0, 0], rows[1, :2] = 1, (1, -2)
    for k in range(2, count):
        rows[k] = 2 * rows[k - 1] - 4 * np.roll(rows[k - 1], 1) - rows[k - 2]
    return rows[:count, :count]


def in_powers_of_s(series: np.ndarray) -> np.ndarray:
    """An even trigonometric polynomial, given by its terms in exp(ikθ), with the lowest power first."""
    cosines = series[len(series) // 2 :].copy()
    cosines[1:] = 2 * cosines[1:]
    return cosines.dot(_cosines_in_s(len(cosines)))


def squared_size(row: np.ndarray) -> np.ndarray:
    return in_powers_of_s(_times_conjugate(row, row))


def conditions(weights: Weights) -> list[np.ndarray]:
    """Polynomials in s that are all non-negative just when no root leaves the unit disc.

    For three levels these are Miller's form of the Schur–Cohn test. The first and the last
    vanish together exactly at a double root on the circle.
    """
    rows = level_rows(weights)
    new, now, old = rows[1], rows[0], rows[-1]
    if all(level >= 0 for level, _ in weights):
        return [squared_size(new) - squared_size(now)]
    gap = _times_conjugate(new, new) - _times_conjugate(old, old)
    cross = _times_conjugate(now, new) - _times_conjugate(old, now)
    return [
        in_powers_of_s(gap),
        squared_size(gap) - squared_size(cross),
        4 * squared_size(new) - squared_size(now),
    ]


def _least(polynomial: np.ndarray) -> Decimal:
    """The least value on [0, 1]. Floats find where it is; decimals say what it is."""
    size = max(map(abs, polynomial))

    def value(s: Decimal) -> Decimal:
        result = Decimal(0)
        for coefficient in polynomial[::-1]:
            result = result * s + coefficient
        return result

    places = [0.0, 1.0]
    if len(polynomial) == 3 and polynomial[2]:
        places.append(min(max(float(-polynomial[1] / (2 * polynomial[2])), 0.0), 1.0))
    elif len(polynomial) > 3 and any(polynomial[2:]):
        # Chebyshev coefficients are well conditioned, where powers of s are not.
        nodes = chebyshev.chebpts1(len(polynomial))
        values = [float(value(Decimal((node + 1) / 2)) / size) for node in nodes]
        series = chebyshev.chebfit(nodes, values, len(polynomial) - 1)
        slope = chebyshev.chebder(chebyshev.chebtrim(series, 1e-15 * np.abs(series).max()))
        places += [(root.real + 1) / 2 for root in chebyshev.chebroots(slope) if abs(root.real) < 1]
    return min(value(Decimal(place)) for place in places)


def _is_nonnegative(polynomial: np.ndarray, zero: Decimal) -> bool:
    kept = np.flatnonzero([abs(coefficient) > zero for coefficient in polynomial])
    return not kept.size or _least(polynomial[kept[0] : kept[-1] + 1]) >= -zero


class Judgement(NamedTuple):
    roots_in_disc: bool
    # Zero at a double root on the unit circle. It is 1 where such roots do no harm.
    root_gap: float = 1.0

    @property
    def stable(self) -> bool:
        return self.roots_in_disc and self.root_gap > 1e-25


def judge(frozen: FrozenScheme, point: Point) -> Judgement | None:
    """None if the scheme has no linearisation at this point."""
    weights = frozen.weights(point)
    if not weights or not all(weight.is_finite() for weight in weights.values()):
        return None
    with precision():
        zero = _ROUNDED_ZERO if frozen.has_rounded_numbers else _ZERO
        polynomials = conditions(weights)
        solvable = _least(squared_size(level_rows(weights)[1])) > _ZERO
        if not (solvable and all(_is_nonnegative(polynomial, zero) for polynomial in polynomials)):
            return Judgement(False)
        # A double root grows linearly, which is what a second-order equation's own solutions do.
        if len(polynomials) == 1 or frozen.equation.time_derivatives == 2:
            return Judgement(True)
        return Judgement(True, float(_least(polynomials[0] + polynomials[2])))


def level_symbols(weights: Weights, theta: np.ndarray) -> dict[int, np.ndarray]:
    """Each level's sum of w·exp(ikθ). Weights may be arrays; θ becomes the last axis."""
    stacked = np.stack(list(weights.values()), axis=-1)
    levels, offsets = np.array(list(weights)).T
    waves = np.exp(1j * np.outer(offsets, theta))
    return {level: stacked[..., levels == level] @ waves[levels == level] for level in (1, 0, -1)}


def roots(weights: Weights, theta: np.ndarray) -> np.ndarray:
    """The amplification factors, as [root, ..., θ]."""
    new, now, old = level_symbols(weights, theta).values()
    with np.errstate(all="ignore"):
        if all(level >= 0 for level, _ in weights):
            return np.array([-now / new])
        square = now**2 - 4 * new * old
        # The square root would turn round-off at a double root into 1e-8.
        spread = np.sqrt(np.where(np.abs(square) < 4e-15 * np.abs(now) ** 2, 0, square))
        return np.array([(spread - now) / (2 * new), (-spread - now) / (2 * new)])


def growth(weights: Weights) -> float:
    """The largest |g|."""
    low, high, largest = 0.0, np.pi, 0.0
    for _ in range(3):
        theta = np.linspace(low, high, 513)
        sizes = np.abs(roots(weights, theta)).max(axis=0)
        best = int(np.nan_to_num(sizes, nan=np.inf).argmax())
        low, high, largest = (
            theta[max(best - 1, 0)],
            theta[min(best + 1, 512)],
            max(largest, float(sizes[best])),
        )
    return largest


def is_monotone(frozen: FrozenScheme, point: Point) -> bool:
    """Whether each new value is a combination of older ones with no negative weight."""
    weights = frozen.weights(point)
    newest = [weight for (level, _), weight in weights.items() if level == 1 and abs(weight) > _ZERO]
    if len(newest) == 1:
        with precision():
            return all(weight * newest[0] <= _ZERO for (level, _), weight in weights.items() if level < 1)
    new, *older = level_symbols(frozen.float_weights(point), np.linspace(0, 2 * np.pi, 4096, endpoint=False)).values()
    with np.errstate(all="ignore"):
        responses = np.fft.fft(-np.array(older) / new, norm="forward").real
    # A sign error at a small step is itself small, so it is compared with the size of the step's effect.
    effect = np.abs(responses[:, 1:]).max()
    return bool(responses.min() >= -max(1e-11 * effect, 2e-16))
