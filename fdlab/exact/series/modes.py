"""The modes along one axis, how data are expanded in them and summed, and those of a periodic axis."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdlab.exact.series.fft_sums import Lattice
from fdlab.exact.series.panels import POINTS, Panels
from fdlab.expressions.evaluate import Array

# How many half waves of the last mode a panel's points can follow.
_HALF_WAVES = 8
# A matrix of points by modes is built whole up to this size, and beyond it in blocks or not at all.
_SMALL, _BLOCK = 2**15, 2**20
# With more columns than this, a matrix product is faster than FFTs.
_FEW_COLUMNS = 16


@dataclass(frozen=True)
class Modes(ABC):
    """One variable's modes, from the longest on."""

    start: float
    stop: float
    count: int

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    @abstractmethod
    def wavenumbers(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def norms(self) -> Array:
        """What divides the integral of data against a mode, to give its coefficient."""

    @property
    @abstractmethod
    def period(self) -> float:
        """Of which the modes are harmonics, or nearly so."""

    @abstractmethod
    def shapes(self, x: Array, chosen: slice) -> np.ndarray:
        """As [point, mode]."""

    @abstractmethod
    def _from_waves(self, sums: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _factors(self, chosen: slice) -> np.ndarray:
        """Each mode is `_from_waves` of this times exp(ik(x − start))."""

    @property
    def _first_wave(self) -> int:
        return 0

    def panels(self, least: int) -> Panels:
        half_waves = np.abs(self.wavenumbers).max() * self.length / np.pi
        return Panels(self.start, self.stop, max(least, 2 ** round(math.log2(half_waves / _HALF_WAVES))))

    def _blocks(self, x: Array, first: int, stop: int) -> list[slice]:
        step = max(1, _BLOCK // x.size)
        return [slice(each, min(each + step, stop)) for each in range(first, stop, step)]

    def total(self, coefficients: np.ndarray, x: Array, first: int = 0) -> np.ndarray:
        """The sum of the modes from `first` on, from [mode, column] to [point, column]."""
        stop, lattice = first + len(coefficients), None
        waves = slice(max(first, self._first_wave), stop)
        if x.size * len(coefficients) > _SMALL and coefficients.shape[1] <= _FEW_COLUMNS and waves.start < stop:
            lattice = Lattice.through(x - self.start, self.period, max(abs(self.start), abs(self.stop)))
        result = np.zeros((x.size, coefficients.shape[1]))
        if lattice:
            amplitudes = coefficients[waves.start - first :] * self._factors(waves)[:, None]
            result = self._from_waves(lattice.total(self.wavenumbers[waves].real, amplitudes))
        for block in self._blocks(x, first, waves.start if lattice else stop):
            result = result + self.shapes(x, block) @ coefficients[block.start - first : block.stop - first]
        return result

    @cached_property
    def _duals(self) -> dict[Panels, np.ndarray]:
        return {}

    def expand(self, loads: np.ndarray, panels: Panels) -> np.ndarray:
        """The coefficients, from [node, column] to [mode, column]. A rectangle takes many columns, many times."""
        if panels not in self._duals:
            self._duals[panels] = (self.shapes(panels.nodes, slice(0, self.count)).conj() / self.norms).T
        return self._duals[panels] @ loads

    def expand_one(self, loads: Array, panels: Panels) -> np.ndarray:
        """The same for one real column, and any number of modes."""
        waves = slice(self._first_wave, self.count)
        k = self.wavenumbers[waves].real
        lattice = Lattice(
            panels.width * np.arange(panels.number, dtype=float), self.period, round(self.period / panels.width)
        )
        by_panel = loads.reshape(-1, POINTS)
        sums = np.zeros(k.size, complex)
        for nodes in self._blocks(k, 0, POINTS):
            shifts = np.exp(1j * np.outer(k, panels.offsets[nodes]))
            sums += (shifts * lattice.moments(k, by_panel[:, nodes])).sum(axis=1)
        low = loads @ self.shapes(panels.nodes, slice(0, waves.start))
        return np.append(low, self._from_waves(sums * self._factors(waves)).conj()) / self.norms


@dataclass(frozen=True)
class FourierModes(Modes):
    """Real data need the waves of both signs along a second periodic axis only."""

    has_both_signs: bool

    @cached_property
    def wavenumbers(self) -> np.ndarray:
        index = np.arange(self.count)
        harmonics = np.where(index % 2, index + 1, -index) // 2 if self.has_both_signs else index
        return 2 * np.pi * harmonics / self.length

    @cached_property
    def norms(self) -> Array:
        return np.where((self.wavenumbers == 0) | self.has_both_signs, self.length, self.length / 2)

    @property
    def period(self) -> float:
        return self.length

    def shapes(self, x: Array, chosen: slice) -> np.ndarray:
        return np.exp(1j * np.outer(x - self.start, self.wavenumbers[chosen]))

    def _from_waves(self, sums: np.ndarray) -> np.ndarray:
        return sums

    def _factors(self, chosen: slice) -> np.ndarray:
        return np.ones(chosen.stop - chosen.start)
