"""The uniform grid: an interval, or a rectangle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array

# The coordinates along each axis, as arrays that broadcast together.
Points: TypeAlias = tuple[Array, ...]
# In cells: a place this near to a stored point is that point.
ON_POINT = 1e-9


@dataclass(frozen=True)
class Axis:
    start: float
    stop: float
    cells: int
    centers: bool = False
    periodic: bool = True

    @property
    def length(self) -> float:
        return self.stop - self.start

    @property
    def ends(self) -> tuple[float, float]:
        return self.start, self.stop

    @property
    def magnitude(self) -> float:
        """The size of the coordinates, which sets their round-off."""
        return max(abs(self.start), abs(self.stop))

    @property
    def dx(self) -> float:
        return self.length / self.cells

    @property
    def has_end_nodes(self) -> bool:
        return not (self.periodic or self.centers)

    @property
    def size(self) -> int:
        return self.cells + self.has_end_nodes

    def doubled(self) -> "Axis":
        return replace(self, cells=2 * self.cells)

    def position(self, index: ArrayLike) -> Array:
        steps = np.asarray(index) + 0.5 * self.centers
        return np.where(steps == self.cells, self.stop, self.start + self.length * steps / self.cells)

    def points(self, halo: int = 0) -> Array:
        """The stored points, with `halo` ghost points on each side."""
        index = np.arange(-halo, self.size + halo)
        return self.position(index % self.size if self.periodic else index)

    def probe(self, count: int = 2049) -> Array:
        """Points across the domain for looking at data, however coarse the grid is."""
        return np.linspace(self.start, self.stop, count, endpoint=not self.periodic)

    def first_of(self, count: int, index: ArrayLike, kinks: Sequence[float] = ()) -> np.ndarray:
        """Of so many points round a fractional index: in the domain, and if there is room, between the kinks."""
        first = np.floor(index).astype(int) - (count // 2 - 1)
        walls = (np.array(kinks) - self.start) / self.dx - 0.5 * self.centers
        if self.periodic:
            walls = np.hstack([-2 * self.size, walls - self.size, walls, walls + self.size, 3 * self.size])
        else:
            first, walls = np.clip(first, 0, self.size - count), np.hstack([0, walls, self.size - 1])
        layer = np.searchsorted(walls[1:-1], index)
        least = np.ceil(walls[layer] - ON_POINT).astype(int)
        most = np.floor(walls[layer + 1] + ON_POINT).astype(int) - (count - 1)
        return np.where(least <= most, np.clip(first, least, most), first)

    def settle(self, x: Array) -> Array:
        """Wrap into a periodic domain, and move a point within round-off of a grid point onto it."""
        index = (x - self.start) / self.dx - 0.5 * self.centers
        nearest = np.rint(index)
        on_point = np.abs(index - nearest) <= 1e-14 * (np.abs(x) + self.magnitude) / self.dx
        if self.periodic:
            nearest = nearest % self.cells
            x = self.start + (x - self.start) % self.length
        return np.where(on_point, self.position(nearest), x)


def mesh(coordinates: Sequence[Array]) -> Points:
    """Every combination of the coordinates along each axis."""
    return tuple(np.meshgrid(*coordinates, indexing="ij", sparse=True, copy=False))


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def spacings(self) -> tuple[float, ...]:
        return tuple(axis.dx for axis in self.axes)

    @property
    def cell_size(self) -> float:
        """A cell's length, or its area."""
        return math.prod(self.spacings)

    @property
    def periodic(self) -> bool:
        return all(axis.periodic for axis in self.axes)

    @property
    def magnitude(self) -> float:
        return max(axis.magnitude for axis in self.axes)

    def describe(self) -> str:
        return " × ".join(str(axis.cells) for axis in self.axes) + " cells"

    def points(self) -> Points:
        return mesh([axis.points() for axis in self.axes])

    def probe(self, count: int = 2049) -> Points:
        """Points across the domain for looking at data. A rectangle gets at most 129 along each axis."""
        return mesh([axis.probe(count if self.dimensions == 1 else min(count, 129)) for axis in self.axes])

    def staggered(self, halves: Sequence[bool]) -> "Grid":
        """The points half way between these, along the marked axes."""
        pairs = zip(self.axes, halves, strict=False)
        return Grid(tuple(replace(axis, centers=axis.centers != half) for axis, half in pairs))
