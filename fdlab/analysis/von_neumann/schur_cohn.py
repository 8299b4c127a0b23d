"""Schur and Cohn's test of whether a polynomial has its roots in the unit disc (Miller, 1971).

For p(z) = Σ aₖzᵏ of degree n, let p*(z) = Σ āₙ₋ₖzᵏ. Its Schur transform is (āₙ·p − a₀·p*)/z, whose degree is n − 1.
All roots of p lie inside the circle just when |aₙ|² − |a₀|² > 0, and all roots of the transform do.

The test is made for single waves, in decimals, or for all waves at once. With κ = (1 + w)/(1 − w), a wave has
w = i·tan(θ/2), and each condition is a polynomial in tan(θ/2) that must not be negative. Its lowest terms are the
expansion at long waves and its highest that at the sawtooth, so the sign there is seen however close |g| is to 1.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_UP, Decimal, getcontext, localcontext
from functools import cache
from typing import Protocol, Self, TypeVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from fdlab.analysis.von_neumann.amplification import peaks
from fdlab.expressions.precise import precision
from fdlab.expressions.tree import Offset
from fdlab.schemes.stencil import Laurent, Stencil, characteristic

# Roots that lie together near the circle cost the test as many digits each as their distance from it has.
_DIGITS = 600
_ZERO = Decimal(0)
_ERROR_DIGITS = 8
# Coefficients further apart than this would overflow the matrix whose eigenvalues are the roots.
_FLOAT_RANGE = 1e-250
# In a plane, a condition is searched in floats, over these values of log10 tan(θ/2) along each axis.
_PLANE_LOGS = np.linspace(-5, 5, 81)
_PLANE_ROUND_OFF = 1e-13


class _Ring(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


Coefficient = TypeVar("Coefficient", bound=_Ring)


def schur_transform(
    coefficients: Sequence[Coefficient], conjugate: Callable[[Coefficient], Coefficient]
) -> list[Coefficient]:
    """Coefficients are listed from the lowest power. The last of the result is |aₙ|² − |a₀|²."""
    top, last = conjugate(coefficients[-1]), -coefficients[0]
    pairs = zip(coefficients[1:], coefficients[-2::-1], strict=True)
    return [top * own + last * conjugate(mirrored) for own, mirrored in pairs]


@dataclass(frozen=True)
class _Complex:
    """Arrays of Decimals, with one entry for each wave."""

    real: np.ndarray
    imag: np.ndarray

    def __add__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imag + other.imag)

    def __neg__(self) -> "_Complex":
        return _Complex(-self.real, -self.imag)

    def __mul__(self, other: "_Complex") -> "_Complex":
        return _Complex(
            self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real
        )

    def scaled(self, factor: Decimal) -> "_Complex":
        return _Complex(self.real * factor, self.imag * factor)

    def conjugate(self) -> "_Complex":
        return _Complex(self.real, -self.imag)


def _on_the_circle(angles: np.ndarray) -> _Complex:
    tangents = np.array([Decimal(value) for value in np.tan(angles / 2)])
    return _Complex((1 - tangents**2) / (1 + tangents**2), 2 * tangents / (1 + tangents**2))


def stay_within(stencil: Stencil, waves: np.ndarray, allowance: Decimal) -> bool:
    """Whether every root has |g| < 1 + allowance, for each row (θx, θy) of `waves`."""
    if not len(waves):
        return True
    with precision():
        shifts = [_on_the_circle(angles) for angles in waves.T]
        one = _on_the_circle(np.zeros(len(waves)))

    @cache
    def wave(offset: Offset) -> _Complex:
        result = one
        for shift, count in zip(shifts, offset, strict=True):
            for _ in range(abs(count)):
                result = result * (shift if count > 0 else shift.conjugate())
        return result

    equations = stencil.equations(lambda weight, offset: wave(offset).scaled(weight))
    with precision():
        getcontext().prec = _DIGITS
        polynomial, zero = characteristic(equations), one.scaled(Decimal(0))
        powers = range(min(polynomial, default=0), stencil.size + 1)
        coefficients = [polynomial.get(power, zero).scaled((1 + allowance) ** power) for power in powers]
        while len(coefficients) > 1:
            coefficients = schur_transform(coefficients, _Complex.conjugate)
            if not (coefficients[-1].real > 0).all():
                return False
    return True


@dataclass(frozen=True)
class Bounded:
    """A polynomial in w along x and along y, as [power, power]. A bound on each error tells zero from small."""

    values: np.ndarray
    errors: np.ndarray

    def conjugate(self) -> "Bounded":
        odd = np.indices(self.values.shape).sum(axis=0) % 2 == 1
        return Bounded(np.where(odd, -self.values, self.values), self.errors)

    @property
    def is_known(self) -> np.ndarray:
        """Which coefficients are surely not zero."""
        return np.abs(self.values) > self.errors

    def __mul__(self, other: "Bounded") -> "Bounded":
        with localcontext(prec=_ERROR_DIGITS, rounding=ROUND_UP):
            errors = _product(np.abs(self.values), other.errors)
            errors += _product(self.errors, np.abs(other.values) + other.errors)
        return Bounded(_product(self.values, other.values), errors)

    def __add__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.values + other.values, self.errors + other.errors)

    def __neg__(self) -> "Bounded":
        return Bounded(-self.values, self.errors)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    result = np.full(np.add(first.shape, second.shape) - 1, _ZERO)
    for i, j in np.ndindex(first.shape[1], second.shape[1]):
        result[:, i + j] += np.convolve(first[:, i], second[:, j])
    return result


@cache
def _powers_of_kappa(degree: int) -> np.ndarray:
    """κᵏ·(1 − w)^degree, as [power of w, k]."""

    def binomials(count: int, sign: int) -> np.ndarray:
        return np.array([Decimal(sign**k * math.comb(count, k)) for k in range(count + 1)])

    return np.array([np.convolve(binomials(k, 1), binomials(degree - k, -1)) for k in range(degree + 1)]).T


def in_w(polynomial: dict[int, Laurent], noise: Decimal) -> list[Bounded]:
    """The coefficients of the powers of z, lowest first. A factor common to all of them moves no root."""
    offsets = np.array([offset for factor in polynomial.values() for offset in factor.terms])
    first, shape = offsets.min(axis=0), np.ptp(offsets, axis=0) + 1
    along_x, along_y = (_powers_of_kappa(int(count) - 1) for count in shape)
    size = sum(abs(weight) for factor in polynomial.values() for weight in factor.terms.values())
    with localcontext(prec=_ERROR_DIGITS):
        errors = noise * size * np.outer(np.abs(along_x[:, 0]), np.abs(along_y[:, 0]))
    found = []
    for power in range(min(polynomial), max(polynomial) + 1):
        weights = np.full(shape, _ZERO)
        for offset, weight in polynomial.get(power, Laurent({})).terms.items():
            weights[tuple(offset - first)] = weight
        found.append(Bounded(along_x.dot(weights).dot(along_y.T), errors))
    return found


def conditions(coefficients: list[Bounded]) -> Iterator[Bounded]:
    """Real polynomials that are all non-negative just when no root leaves the unit disc."""
    while len(coefficients) > 1:
        reduced = schur_transform(coefficients, Bounded.conjugate)
        if reduced[-1].is_known.any():
            yield reduced[-1]
            coefficients = reduced
            continue
        # The roots' product is on the circle. So the roots must pair off across it, and Cohn's theorem applies.
        yield from (-(each * each.conjugate()) for each in reduced[:-1] if each.is_known.any())
        coefficients = [Bounded(k * each.values, k * each.errors) for k, each in enumerate(coefficients) if k]


def is_nonnegative(condition: Bounded, is_graded: bool = False) -> bool:
    """For every wave. It is exact on a line, and a search in floats in a plane.

    A coefficient below its error is zero. In a graded polynomial such as (εt − t³)⁶ it may only be small.
    """
    degrees = np.indices(condition.values.shape).sum(axis=0)
    signed = np.where(degrees % 4 == 2, -condition.values, condition.values)
    in_tangents = np.where(
        (condition.is_known | is_graded) & (degrees % 2 == 0), signed + condition.errors, np.array(_ZERO)
    )
    if 1 in in_tangents.shape:
        return _holds_on_a_line(np.trim_zeros(in_tangents.ravel()[::2]))
    mirrored = np.where(np.arange(in_tangents.shape[1]) % 2 == 1, -in_tangents, in_tangents)
    return _holds_in_a_quadrant(in_tangents) and _holds_in_a_quadrant(mirrored)


def _holds_on_a_line(polynomial: np.ndarray) -> bool:
    """For positive arguments. Floats find where it is least; decimals say what it is there."""
    if (polynomial >= 0).all():
        return True
    if polynomial[0] < 0 or polynomial[-1] < 0:
        return False
    degree = len(polynomial) - 1
    unit = Decimal(10) ** ((polynomial[0] / polynomial[-1]).adjusted() // degree)
    slope = np.array([k * polynomial[k] * unit**k for k in range(degree, 0, -1)])
    scaled = (slope / np.abs(slope).max()).astype(float)
    turns = np.roots(np.where(np.abs(scaled) > _FLOAT_RANGE, scaled, 0))
    places = np.array([Decimal(turn.real) * unit for turn in turns if turn.real > abs(turn.imag) and turn.imag >= 0])
    return not places.size or bool((polyval(places, polynomial) >= 0).all())


def _holds_in_a_quadrant(polynomial: np.ndarray) -> bool:
    """It is measured against the sum of its terms' sizes, so a long wave counts as much as a short one."""
    if (polynomial >= 0).all():
        return True
    scaled = (polynomial / np.abs(polynomial).max()).astype(float)

    def shortfall(log_x: np.ndarray, log_y: np.ndarray) -> np.ndarray:
        powers_x = 10 ** (log_x[..., None] * np.arange(scaled.shape[0]))
        powers_y = 10 ** (log_y[..., None] * np.arange(scaled.shape[1]))
        return -(powers_x @ scaled * powers_y).sum(axis=-1) / (powers_x @ np.abs(scaled) * powers_y).sum(axis=-1)

    return bool(peaks(shortfall, (_PLANE_LOGS[:, None], _PLANE_LOGS[None, :]))[:, 0].max() <= _PLANE_ROUND_OFF)
