"""The degrees of freedom of a stage: which values are its unknowns, and in what order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Offset
from fdlab.solver.layout import Layout


class BoxView(NamedTuple):
    """Unknowns that fill a box in one row. This is a view of it, with its axes in their order."""

    view: Array

    def read(self) -> Array:
        """The workspace's own memory."""
        return self.view

    def write(self, values: Array) -> None:
        self.view[...] = values.reshape(self.view.shape)

    def subtract(self, values: Array) -> None:
        np.subtract(self.view, values.reshape(self.view.shape), out=self.view)


class ScatteredView(NamedTuple):
    flat: Array
    indices: np.ndarray

    def read(self) -> Array:
        return self.flat[self.indices]

    def write(self, values: Array) -> None:
        self.flat[self.indices] = values

    def subtract(self, values: Array) -> None:
        self.flat[self.indices] -= values.ravel()


def _folded(points: range) -> np.ndarray:
    """First, last, second, second to last: in this order a periodic band has no far corners."""
    order = np.empty(len(points), np.intp)
    order[::2] = np.arange(points.start, points.start + (len(points) + 1) // 2)
    order[1::2] = np.arange(points.stop - 1, points.start + (len(points) + 1) // 2 - 1, -1)
    return order


class DofMap:
    """Unknown k is the value of solved field `fields[k]` at the flat position `positions[k]`."""

    def __init__(self, layout: Layout, count: int, fields: np.ndarray, positions: np.ndarray) -> None:
        self.layout, self.fields, self.positions, self.size = layout, fields, positions, positions.size
        # The reverse, by field and flat position; −1 for a value that is no unknown.
        self.numbers = np.full((count, layout.width), -1, np.int32)
        self.numbers[fields, positions] = np.arange(self.size, dtype=np.int32)
        # If the unknowns fill a box of one field in their natural order: its ranges, and the order of the axes.
        self.box: tuple[Sequence[range], Sequence[int]] | None = None

    @classmethod
    def banded(
        cls, layout: Layout, ranges: Sequence[Sequence[range]], offsets: Sequence[Offset], periodic: Sequence[bool]
    ) -> "DofMap":
        """Each field's free points, one after another along the axis that is coupled, so that each line is a band."""
        axes = sorted(range(len(layout.shape)), key=lambda axis: any(offset[axis] for offset in offsets))
        positions, is_free, is_box = np.zeros((), np.intp), np.ones(len(ranges), bool), len(ranges) == 1
        for axis in axes:
            points = range(min(each[axis].start for each in ranges), max(each[axis].stop for each in ranges))
            reach = max((abs(offset[axis]) for offset in offsets), default=0)
            # One field with three points has a quicker solve of its own.
            wraps = periodic[axis] and reach > (len(ranges) == 1)
            is_box = is_box and not wraps
            index = _folded(points) if wraps else np.arange(points.start, points.stop)
            positions = np.add.outer(positions, (index + layout.halos[axis]) * layout.strides[axis])
            inside = np.stack([(index >= each[axis].start) & (index < each[axis].stop) for each in ranges], axis=1)
            is_free = is_free[..., None, :] & inside
        fields = np.broadcast_to(np.arange(len(ranges), dtype=np.int8), is_free.shape)
        dofs = cls(layout, len(ranges), fields[is_free], np.broadcast_to(positions[..., None], is_free.shape)[is_free])
        dofs.box = (ranges[0], axes) if is_box else None
        return dofs

    def without(self, pinned: Sequence[np.ndarray]) -> "DofMap":
        """Less these flat positions of each field."""
        numbers = np.concatenate([own[positions] for own, positions in zip(self.numbers, pinned, strict=True)])
        lost = numbers[numbers >= 0]
        if not lost.size:
            return self
        return DofMap(self.layout, len(pinned), np.delete(self.fields, lost), np.delete(self.positions, lost))

    def indices(self, rows: np.ndarray) -> np.ndarray:
        """Where the unknowns lie in a flat workspace, if their fields are in these rows."""
        return rows[self.fields] * self.layout.width + self.positions

    def view(self, values: Array, rows: np.ndarray) -> BoxView | ScatteredView:
        if self.box:
            free = tuple(slice(each.start, each.stop) for each in self.box[0])
            return BoxView(self.layout.unpadded(values[rows[0]])[free].transpose(self.box[1]))
        if len(rows) == 1:
            return ScatteredView(values[rows[0]], self.positions)
        return ScatteredView(values.reshape(-1), self.indices(rows))

    @property
    def lines(self) -> int:
        """How many lines of the grid the unknowns lie on, one after another."""
        return self.size // len(self.box[0][self.box[1][-1]]) if self.box else 1
