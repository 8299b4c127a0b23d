"""Many small systems q′ = M q + f, one for each mode, solved for any time."""

from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array

# Unit eigenvectors that span less volume than this would cancel each other's digits.
_LEAST_VOLUME = 1e-3
# A rate that changes less than this during the run has a steady state so large that it would cancel too.
_SLOW = 1e-2
_BALANCING_SWEEPS = 3


class Terms(NamedTuple):
    # Several terms may belong to one mode.
    modes: np.ndarray
    # As [term, variable].
    values: np.ndarray


def integral_of_exp(rate: np.ndarray, time: float) -> np.ndarray:
    """Of exp(rate × t), from 0."""
    return np.where(rate * time == 0, time, np.expm1(rate * time) / rate)


def _scales(matrices: np.ndarray) -> Array:
    """Osborne's balancing, so that the units of the variables do not count as ill conditioning."""
    size = matrices.shape[1]
    couplings, scales = np.abs(matrices) * (1 - np.eye(size)), np.ones(matrices.shape[:2])
    for index in list(range(size)) * _BALANCING_SWEEPS:
        row, column = (couplings[:, index] * scales).sum(axis=1), (couplings[:, :, index] / scales).sum(axis=1)
        scales[:, index] = np.where(row * column > 0, np.sqrt(row / column), scales[:, index])
    return scales


def _eigensystems(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rates, the directions, and whether these are fit for use."""
    if matrices.shape[1] == 1:
        return matrices[:, 0], np.ones(matrices.shape), np.ones(len(matrices), bool)
    scales = _scales(matrices)
    rates, directions = np.linalg.eig(matrices * scales[:, None, :] / scales[:, :, None])
    return rates, scales[:, :, None] * directions, np.abs(np.linalg.det(directions)) > _LEAST_VOLUME


class Evolution:
    """`start` and `forcing` are [mode, row]. Only the first `count` rows are asked for."""

    def __init__(
        self, matrices: np.ndarray, start: np.ndarray, forcing: np.ndarray, count: int, end_time: float, floor: float
    ) -> None:
        """A term counts as gone once the logarithm of its size is below `floor`."""
        self.count = count
        rates, directions, is_fit = _eigensystems(matrices)
        self.fastest = np.abs(rates).max(axis=1, initial=0.0)
        self._defective = np.flatnonzero(~is_fit)
        self._augmented = np.pad(np.dstack([matrices[~is_fit], forcing[~is_fit]]), ((0, 0), (0, 1), (0, 0)))
        self._defective_start = np.pad(start[~is_fit], ((0, 0), (0, 1)), constant_values=1)[..., None]

        modes = np.repeat(np.flatnonzero(is_fit), matrices.shape[1])
        rates, directions = rates[is_fit].ravel(), directions[is_fit]
        strengths = np.linalg.solve(directions, np.dstack([start[is_fit], forcing[is_fit]]))
        columns = directions[:, :count].swapaxes(1, 2).reshape(-1, count)
        amplitudes, pushes = (columns * strengths[..., k].reshape(-1, 1) for k in (0, 1))

        is_slow = np.abs(rates) * end_time < _SLOW
        is_pushed = pushes.any(axis=1)
        creeping, settling = is_pushed & is_slow, is_pushed & ~is_slow
        self._creeping, self._creeping_rates = Terms(modes[creeping], pushes[creeping]), rates[creeping, None]
        self.steady = Terms(modes[settling], -pushes[settling] / rates[settling, None])
        amplitudes[settling] -= self.steady.values

        room = np.log(np.abs(amplitudes).max(axis=1, initial=0.0)) - floor
        # The term that lasts longest sets the scale, so that a solution keeps its digits as it decays.
        decays = min(rates.real[amplitudes.any(axis=1)].max(initial=-np.inf), 0.0) - rates.real
        lifetimes = np.where(decays > 0, room / decays, np.inf)
        order = np.argsort(-lifetimes)
        order = order[amplitudes[order].any(axis=1)]
        self._negated_lifetimes = -lifetimes[order]
        self._passing, self._rates = Terms(modes[order], amplitudes[order]), rates[order, None]

    def moving(self, time: float) -> Terms:
        """With `steady`, these terms add up to the solution."""
        alive = slice(np.searchsorted(self._negated_lifetimes, -time))
        modes = [self._passing.modes[alive], self._creeping.modes]
        values = [
            self._passing.values[alive] * np.exp(self._rates[alive] * time),
            self._creeping.values * integral_of_exp(self._creeping_rates, time),
        ]
        if self._defective.size:
            from scipy.linalg import expm

            modes.append(self._defective)
            values.append((expm(self._augmented * time) @ self._defective_start)[:, : self.count, 0])
        return Terms(np.concatenate(modes), np.concatenate(values))
