"""Sums of waves over equally spaced points, by FFT. The wavenumbers need not be harmonics of the period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array

_EPSILON = float(np.finfo(float).eps)
# A period may hold this many times more places than there are points.
_SPARSEST = 16


class Lattice(NamedTuple):
    """Points that follow each other on `places` equally spaced places in a period."""

    x: Array
    period: float
    places: int

    @classmethod
    def through(cls, x: Array, period: float, magnitude: float) -> "Lattice | None":
        if x.size < 2 or not x[1] > x[0]:
            return None
        places = round(period * (x.size - 1) / max(x[-1] - x[0], x[1] - x[0]))
        if not 0 < places <= _SPARSEST * x.size:
            return None
        why_inapplicable = np.abs(x - x[0] - period * np.arange(x.size) / places).max()
        return cls(x, period, places) if why_inapplicable <= 8 * _EPSILON * magnitude else None

    def _terms(self, k: Array) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, Array]]:
        """exp(ikx) is the nearest harmonic times a Taylor series.

        Each term has the modes that need it, their places in the FFT, a factor in k and a factor in x.
        """
        harmonics = np.rint(k * self.period / (2 * np.pi))
        nearest = 2 * np.pi * harmonics / self.period
        detuning = np.where(np.abs(k - nearest) > 4 * _EPSILON * np.abs(k), k - nearest, 0.0)
        middle, half = (self.x[-1] + self.x[0]) / 2, (self.x[-1] - self.x[0]) / 2
        aliases = harmonics.astype(int) % self.places
        in_k = np.exp(1j * (nearest * self.x[0] + detuning * middle))
        in_x = np.ones(self.x.size)
        modes, power = np.arange(k.size), 0
        while modes.size:
            yield modes, aliases[modes], in_k[:, None], in_x[:, None]
            power += 1
            in_k = in_k * (1j * detuning[modes] * half / power)
            is_needed = np.abs(in_k) > _EPSILON
            modes, in_k = modes[is_needed], in_k[is_needed]
            in_x = in_x * (self.x - middle) / half

    def total(self, k: Array, coefficients: np.ndarray) -> np.ndarray:
        """The sum of coefficient × exp(ikx), from [mode, column] to [point, column]."""
        place = np.arange(self.x.size) % self.places
        result = np.zeros((self.x.size, coefficients.shape[1]), complex)
        for modes, aliases, in_k, in_x in self._terms(k):
            aliased = np.zeros((self.places, coefficients.shape[1]), complex)
            np.add.at(aliased, aliases, in_k * coefficients[modes])
            result += in_x * np.fft.ifft(aliased, axis=0, norm="forward")[place]
        return result

    def moments(self, k: Array, loads: np.ndarray) -> np.ndarray:
        """The sum of load × exp(ikx), from [point, column] to [mode, column], for points within one period."""
        result = np.zeros((k.size, loads.shape[1]), complex)
        for modes, aliases, in_k, in_x in self._terms(k):
            result[modes] += in_k * np.fft.ifft(in_x * loads, self.places, axis=0, norm="forward")[aliases]
        return result
