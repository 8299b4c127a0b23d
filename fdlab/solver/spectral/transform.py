"""Take a state to its modes, advance each of them, and take it back."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.spectral.bases import Mirrored, Periodic
from fdlab.solver.spectral.powers import AmplificationMinusIdentity, Power, log_growth, powered
from fdlab.solver.spectral.symbols import Bases, ByMode, linear_stages

# Modes are worked on in blocks of so many entries, which stay in the cache through all the squarings.
_BLOCK = 2**16
_LEAST_BLOCK = 256
_MOST_IN_BLOCK = 2**14
# How many angles are tried for the growth, on a line and along each axis of a rectangle.
_TRIED = (512, 48)
# A jump's round-off is relative to where it starts, so it may shrink or grow the solution by e^7 at most.
_LARGEST_EXPONENT = 7.0
_LONGEST_JUMP = 10**15
# Rough costs in seconds, which only have to rank the paths.
_JUMP_OVERHEAD, _PER_TRANSFORMED_POINT = 2e-4, 1.5e-8


class ModeBlock(NamedTuple):
    """What some steps do to some of the modes."""

    place: slice
    power: Power
    added: ByMode | None


class ModalTransform:
    """A state is [backward difference, variable, *points]. `variables` has each one's bases."""

    def __init__(self, discretisation: Discretisation, variables: Sequence[Bases]) -> None:
        self.variables, self.depth = variables, discretisation.step.depth
        self.size = self.depth * len(variables)
        self.periodic = [axis for axis, basis in enumerate(variables[0]) if isinstance(basis, Periodic)]
        self.modes = [
            range(min(basis.modes.start for basis in along), max(basis.modes.stop for basis in along))
            for along in zip(*variables, strict=True)
        ]
        if self.periodic:
            # The values are real, so half the modes tell all.
            self.modes[self.periodic[-1]] = range(variables[0][self.periodic[-1]].cells // 2 + 1)
        self.shape = tuple(map(len, self.modes))
        points = math.prod(basis.cells for basis in variables[0])
        self.seconds = _JUMP_OVERHEAD + _PER_TRANSFORMED_POINT * points * self.size**1.5
        self.less_identity = lru_cache(maxsize=2)(
            lambda dt: AmplificationMinusIdentity(
                linear_stages(discretisation, variables, dt), len(variables), self.depth
            )
        )

    def _by_mode(self, dt: float, modes: Sequence[np.ndarray]) -> ByMode:
        return self.less_identity(dt)(
            [basis.angles(each) for basis, each in zip(self.variables[0], modes, strict=True)]
        )

    def longest_jump(self, dt: float) -> int:
        """Raises NotSymmetric."""
        count = _TRIED[len(self.modes) - 1] + 1
        tried = [np.unique(np.linspace(each[0], each[-1], count).round().astype(int)) for each in self.modes]
        try:
            growth = abs(log_growth(self._by_mode(dt, tried)))
        except np.linalg.LinAlgError:
            return 0
        return int(_LARGEST_EXPONENT / max(growth, _LARGEST_EXPONENT / _LONGEST_JUMP))

    def _blocks(self) -> Iterator[tuple[slice, list[np.ndarray]]]:
        """Each one's place along the first axis of the modes, and its modes along each axis."""
        across = math.prod(self.shape[1:])
        rows = max(min(max(_BLOCK // self.size**2, _LEAST_BLOCK), _MOST_IN_BLOCK) // across, 1)
        for first in range(0, self.shape[0], rows):
            ranges = [self.modes[0][first : first + rows], *self.modes[1:]]
            yield slice(first, first + rows), [np.arange(each.start, each.stop) for each in ranges]

    def factors(self, dt: float, count: int, forcing: ByMode | None = None) -> Iterator[ModeBlock]:
        """For so many steps, each of which adds `forcing`."""
        for place, modes in self._blocks():
            power = powered(self._by_mode(dt, modes), count, forcing is not None)
            yield ModeBlock(
                place, power, None if forcing is None else power.applied(power.sum, self._column(forcing[:, :, place]))
            )

    def _column(self, modes: ByMode) -> ByMode:
        return modes.reshape(self.size, 1, -1)

    def _own(self, modes: ByMode, variable: int) -> ByMode:
        """Those that a variable has."""
        parts = [slice(None)]
        for basis, every in zip(self.variables[variable], self.modes, strict=True):
            parts.append(slice(basis.modes.start - every.start, basis.modes.stop - every.start))
        return modes[:, variable][tuple(parts)]

    def analysed(self, state: Array) -> ByMode:
        """As [difference, variable, *mode]."""
        modes = np.zeros((self.depth, len(self.variables), *self.shape), complex if self.periodic else float)
        for variable, bases in enumerate(self.variables):
            values: ByMode = _free(state, variable, bases)
            own = self._own(modes, variable)
            if self.periodic:
                if len(self.periodic) < len(bases):
                    values = values.copy()
                    _mirror(values, bases)
                for axis in reversed(self.periodic):
                    transform = np.fft.rfft if axis == self.periodic[-1] else np.fft.fft
                    values = transform(values, bases[axis].cells, axis + 1, out=own)
            else:
                own[...] = values
                _mirror(own, bases)
        return modes

    def _multiply(self, modes: ByMode, factors: Iterable[ModeBlock]) -> None:
        for place, power, added in factors:
            part = modes[:, :, place]
            values = power.applied(power.power, self._column(part))
            if added is not None:
                values += added
            part[...] = values.reshape(part.shape)

    def advance(self, state: Array, factors: Iterable[ModeBlock]) -> None:
        """The free points of the state are overwritten."""
        if len(self.variables) == 1 and not self.periodic:
            # There are as many real modes as points, so they can take their place.
            free = _free(state, 0, self.variables[0])
            _mirror(free, self.variables[0])
            self._multiply(free[:, None], factors)
            _mirror(free, self.variables[0], inverse=True)
            return
        modes = self.analysed(state)
        self._multiply(modes, factors)
        for variable, bases in enumerate(self.variables):
            values = self._own(modes, variable)
            for axis in self.periodic:
                if axis == self.periodic[-1]:
                    values = np.fft.irfft(values, bases[axis].cells, axis + 1)
                else:
                    np.fft.ifft(values, axis=axis + 1, out=values)
            _mirror(values, bases, inverse=True)
            free = _free(state, variable, bases)
            # A line with ends is padded to a length that transforms quickly.
            free[...] = values[:, : free.shape[1]]


def _free(state: Array, variable: int, bases: Bases) -> Array:
    return state[:, variable][tuple([slice(None)] + [basis.points for basis in bases])]


def _mirror(values: Array, bases: Bases, inverse: bool = False) -> None:
    """Transform in place, along the axes that have ends."""
    for axis, basis in enumerate(bases, start=1):
        if isinstance(basis, Mirrored):
            basis.transform(values, axis, inverse)
