"""Schur and Cohn's test for single waves, in decimals. It sees growth that floats would lose in round-off."""

import decimal
from dataclasses import dataclass
from decimal import Decimal
from functools import cache

import numpy as np

from fdlab.expressions.precise import precision
from fdlab.expressions.tree import Offset
from fdlab.schemes.stencil import Stencil, characteristic

# Roots that lie together near the circle cost the test as many digits each as their distance from it has.
_DIGITS = 600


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

    @property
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
                result = result * (shift if count > 0 else shift.conjugate)
        return result

    equations = stencil.equations(lambda weight, offset: wave(offset).scaled(weight))
    with precision():
        decimal.getcontext().prec = _DIGITS
        polynomial, zero = characteristic(equations), one.scaled(Decimal(0))
        powers = range(min(polynomial, default=0), stencil.size + 1)
        coefficients = [polynomial.get(power, zero).scaled((1 + allowance) ** power) for power in powers]
        while len(coefficients) > 1:
            last, top = -coefficients[0], coefficients[-1].conjugate
            pairs = zip(coefficients[1:], coefficients[-2::-1], strict=True)
            coefficients = [top * own + last * mirrored.conjugate for own, mirrored in pairs]
            if not (coefficients[-1].real > 0).all():
                return False
    return True
