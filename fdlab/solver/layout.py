"""How a grid function lies in memory: one flat row, with ghost points round it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Offset


@dataclass(frozen=True)
class Layout:
    # Wide enough for every variable. One that lies on centers among nodes leaves its last point as a ghost.
    shape: tuple[int, ...]
    halos: tuple[int, ...]

    @cached_property
    def padded(self) -> tuple[int, ...]:
        return tuple(size + 2 * halo for size, halo in zip(self.shape, self.halos, strict=True))

    @property
    def width(self) -> int:
        return math.prod(self.padded)

    @cached_property
    def strides(self) -> tuple[int, ...]:
        return (*self.padded[1:], 1)

    @cached_property
    def inside(self) -> tuple[slice, ...]:
        return tuple(slice(halo, halo + size) for size, halo in zip(self.shape, self.halos, strict=True))

    def distance(self, offset: Offset) -> int:
        return sum(points * stride for points, stride in zip(offset, self.strides, strict=False))

    def unpadded(self, rows: Array) -> Array:
        """A view of rows without their ghosts, as [..., *shape]."""
        whole = (slice(None),) * (rows.ndim - 1)
        return rows.reshape(*rows.shape[:-1], *self.padded)[whole + self.inside]

    def positions(self, indices: Sequence[ArrayLike]) -> np.ndarray:
        """The flat positions of every combination of these indices along each axis."""
        along = (
            (np.asarray(k) + halo) * stride for k, halo, stride in zip(indices, self.halos, self.strides, strict=True)
        )
        return np.ravel(reduce(np.add.outer, along))

    def line(self, axis: int, index: int) -> np.ndarray:
        """The flat positions of one index along an axis, at every padded position along the others."""
        return self._first_lines[axis] + index * self.strides[axis]

    @cached_property
    def _first_lines(self) -> list[np.ndarray]:
        every = [range(-halo, size + halo) for size, halo in zip(self.shape, self.halos, strict=True)]
        return [self.positions([*every[:axis], 0, *every[axis + 1 :]]) for axis in range(len(every))]

    def indices(self, positions: np.ndarray) -> Sequence[np.ndarray]:
        """Each flat position's index along each axis. Ghosts lie below 0 and past the last point."""
        return [index - halo for index, halo in zip(np.unravel_index(positions, self.padded), self.halos, strict=True)]
