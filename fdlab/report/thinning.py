"""Keep as much of a long list, or a fine grid, as a picture can show."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from fdlab.expressions.evaluate import Array

Kept = TypeVar("Kept")


def evenly(items: Sequence[Kept], most: int) -> list[Kept]:
    """At most so many of the items, spread out, with the first and the last."""
    return [
        items[index] for index in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))
    ]


def spread_indices(count: int, most: int) -> list[int]:
    """Successive gaps are odd and even alike, so that a sawtooth is not thinned into a smooth curve."""
    indices = np.array(evenly(range(count), most))
    if count > 3 * most:
        indices[1:-1] += (np.arange(1, len(indices) - 1) - indices[1:-1]) % 2
    return indices.tolist()


def block_extremes(values: Array, starts: Sequence[Sequence[int]]) -> Array:
    """The value of greatest size in each block. An error that is one cell wide would slip between samples."""
    highest = lowest = values
    for axis, indices in enumerate(starts):
        highest = np.maximum.reduceat(highest, indices, axis)
        lowest = np.minimum.reduceat(lowest, indices, axis)
    return np.where(highest >= -lowest, highest, lowest)
