"""Where a stage's unknowns lie in the store."""

from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array


class Box(NamedTuple):
    """They fill a rectangle of one row, or an interval. This is a view of it, with its axes in their order."""

    view: Array

    def read(self) -> Array:
        """The store's own memory."""
        return self.view

    def write(self, values: Array) -> None:
        self.view[...] = values.reshape(self.view.shape)

    def subtract(self, values: Array) -> None:
        np.subtract(self.view, values.reshape(self.view.shape), out=self.view)


class Scattered(NamedTuple):
    flat: Array
    indices: np.ndarray

    def read(self) -> Array:
        return self.flat[self.indices]

    def write(self, values: Array) -> None:
        self.flat[self.indices] = values

    def subtract(self, values: Array) -> None:
        self.flat[self.indices] -= values.ravel()


Places = Box | Scattered
