"""Schur and Cohn's test for all waves at once, as conditions on polynomials.

With κ = (1 + w)/(1 − w), a wave has w = i·tan(θ/2), and each condition is a polynomial in tan(θ/2) that must not be
negative. Its lowest terms are the expansion at long waves and its highest that at the sawtooth, so the sign there
is seen however close |g| is to 1. Every coefficient carries a bound on its error, which tells zero from small.
"""

import math
from collections.abc import Iterator
from decimal import ROUND_UP, Decimal, localcontext
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from fdlab.analysis.von_neumann.amplification import peaks
from fdlab.schemes.stencil import Laurent

_ZERO = Decimal(0)
_ERROR_DIGITS = 8
# Coefficients further apart than this would overflow the matrix whose eigenvalues are the roots.
_FLOAT_RANGE = 1e-250
# In a plane, a condition is searched in floats, over these values of log10 tan(θ/2) along each axis.
_PLANE_LOGS = np.linspace(-5, 5, 81)
_PLANE_ROUND_OFF = 1e-13


class Bounded(NamedTuple):
    """A polynomial in w along x and along y, as [power, power], and how far each coefficient may be off."""

    values: np.ndarray
    errors: np.ndarray

    @property
    def conjugate(self) -> "Bounded":
        odd = np.indices(self.values.shape).sum(axis=0) % 2 == 1
        return Bounded(np.where(odd, -self.values, self.values), self.errors)

    @property
    def is_known(self) -> np.ndarray:
        """Which coefficients are surely not zero."""
        return np.abs(self.values) > self.errors

    def times(self, other: "Bounded") -> "Bounded":
        with localcontext(prec=_ERROR_DIGITS, rounding=ROUND_UP):
            errors = _product(np.abs(self.values), other.errors)
            errors += _product(self.errors, np.abs(other.values) + other.errors)
        return Bounded(_product(self.values, other.values), errors)

    def minus(self, other: "Bounded") -> "Bounded":
        return Bounded(self.values - other.values, self.errors + other.errors)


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
        last, top = coefficients[0], coefficients[-1].conjugate
        pairs = zip(coefficients[1:], coefficients[-2::-1], strict=True)
        reduced = [top.times(own).minus(last.times(mirrored.conjugate)) for own, mirrored in pairs]
        if reduced[-1].is_known.any():
            yield reduced[-1]
            coefficients = reduced
            continue
        # The roots' product is on the circle. So the roots must pair off across it, and Cohn's theorem applies.
        for each in reduced[:-1]:
            if each.is_known.any():
                square = each.times(each.conjugate)
                yield Bounded(-square.values, square.errors)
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
