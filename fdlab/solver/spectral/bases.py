"""The waves that fit one axis: exponentials if it is periodic, and sines or cosines between mirroring ends."""

from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.solver.discretisation import Discretisation

# A rule's weight is this near ±1 or 0, if it comes from a polynomial fit that amounts to a mirror.
_ROUND_OFF = 1e-14


class Periodic(NamedTuple):
    cells: int

    @property
    def points(self) -> slice:
        return slice(self.cells)

    @property
    def modes(self) -> range:
        return range(self.cells)

    def angles(self, modes: np.ndarray) -> Array:
        """Signed, so that a long wave has a small angle."""
        return 2 * np.pi / self.cells * np.where(2 * modes > self.cells, modes - self.cells, modes)

    def distance(self, offset: int, read: "Basis") -> float:
        return offset

    def gains(self, read: "Basis") -> tuple[complex, complex]:
        return 1, 1j


class Mirrored(NamedTuple):
    """A variable that is odd or even about each end. Its waves are sines if it is odd about the first."""

    cells: int
    centers: bool
    is_odd: tuple[bool, bool]

    @property
    def is_mixed(self) -> bool:
        return self.is_odd[0] != self.is_odd[1]

    @property
    def points(self) -> slice:
        """Those that are free."""
        return slice(self.cells) if self.centers else slice(int(self.is_odd[0]), self.cells + 1 - self.is_odd[1])

    @property
    def modes(self) -> range:
        """Mode k has k half waves on the axis, or k + 1/2 between ends of different kinds."""
        first = int(all(self.is_odd))
        return range(first, first + self.points.stop - (self.points.start or 0))

    def angles(self, modes: np.ndarray) -> Array:
        return np.pi / self.cells * (modes + self.is_mixed / 2)

    def distance(self, offset: int, read: "Basis") -> float:
        """In cells, from a point of this variable to a sample of another."""
        assert isinstance(read, Mirrored)
        return offset + (read.centers - self.centers) / 2

    def gains(self, read: "Basis") -> tuple[complex, complex]:
        """What the even and the odd part of a stencil make of another variable's wave. 0 if it is none of these."""
        assert isinstance(read, Mirrored)
        if read.is_odd == self.is_odd:
            return 1, 0
        if read.is_mixed != self.is_mixed:
            return 0, 0
        return 0, 1 if read.is_odd[0] else -1

    def transform(self, values: Array, axis: int, inverse: bool) -> None:
        """In place."""
        import scipy.fft

        kind = 1 + self.centers + 2 * self.is_mixed
        name = ("i" if inverse else "") + ("dst" if self.is_odd[0] else "dct")
        result = getattr(scipy.fft, name)(values, kind, axis=axis, overwrite_x=True)
        if not np.may_share_memory(result, values):
            values[...] = result


Basis = Periodic | Mirrored


def _is_odd_about(discretisation: Discretisation, side: int, variable: int) -> bool | None:
    """None if the rules at this side are no mirror."""
    axis, rules = side // 2, discretisation.closure.sides[side].weights
    has_node = discretisation.grids[variable].axes[axis].has_end_nodes
    own = {
        index: {spot: weight for spot, weight in weights.items() if abs(weight) > _ROUND_OFF}
        for (each, index), weights in rules.items()
        if each == variable
    }
    pinned = {index: weights for index, weights in own.items() if index >= 0}
    if pinned not in ({}, {0: {}}) or (pinned and not has_node):
        return None
    is_odd = bool(pinned) if has_node else own.get(-1, {}).get((variable, 0), 0) < 0
    for ghost in range(len(pinned) - discretisation.reaches[axis][side % 2], 0):
        image, weights = (variable, -ghost if has_node else -1 - ghost), own.get(ghost, {})
        if weights.keys() != {image} or abs(weights[image] - (-1 if is_odd else 1)) > _ROUND_OFF:
            return None
    return is_odd


def bases_of(discretisation: Discretisation, variable: int) -> tuple[Basis, ...] | None:
    """Along each axis, if its ends allow one."""
    bases: list[Basis] = []
    for index, axis in enumerate(discretisation.grids[variable].axes):
        if axis.periodic:
            bases.append(Periodic(axis.cells))
            continue
        first, last = (_is_odd_about(discretisation, 2 * index + end, variable) for end in (0, 1))
        if first is None or last is None:
            return None
        bases.append(Mirrored(axis.cells, axis.centers, (first, last)))
    return tuple(bases)
