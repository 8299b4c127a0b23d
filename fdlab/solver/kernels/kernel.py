"""What every way of running pointwise trees over the grid has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, samples, walk
from fdlab.problems.symbols import DT, FASTEST, T

SCALARS = (T, DT, *FASTEST)
TIME, STEP = SCALARS.index(T), SCALARS.index(DT)
# The doubles in a cache line.
ALIGNMENT = 8
# The points that compiled code works on at once.
LANES = 16
BoundKernel: TypeAlias = Callable[[], None]


class Extent(NamedTuple):
    """The flat positions that may be read, and how far apart two neighbours along x lie."""

    columns: range
    row_length: int = 1


def fields_in(trees: Sequence[Node]) -> list[Node]:
    return [node for node in walk(*trees) if node.op == "field"]


def operations_in(trees: Sequence[Node]) -> list[str]:
    """Those that are done at each point."""
    return [node.op for node in walk(*trees) if node.varies and node.op not in ("shift", "field")]


class Kernel(ABC):
    """It writes the positions where the stencil fits into the extent.

    The last `watched` trees are not written: their largest values, which keep a nan, are left in `maxima`.
    """

    def __init__(self, trees: Sequence[Node], extent: Extent, watched: int = 0) -> None:
        self.fields, self.maxima = fields_in(trees), np.zeros(watched)
        read = {0} | {
            along_x * extent.row_length + along_y for tree in trees for _, (along_x, along_y) in samples(tree)
        }
        self.left, self.right = -min(read), max(read)
        self.written = range(extent.columns.start + self.left, extent.columns.stop - self.right)

    @abstractmethod
    def bind(self, sources: Sequence[Array], targets: Sequence[Array], scalars: Array) -> BoundKernel:
        """The kernel at work on the rows that hold its `fields`, the rows to write, and the values of SCALARS."""


def aligned_buffer(length: int, slack: int = 0, zeros: bool = False) -> Array:
    """Ones that start on a cache line; wide vector stores are much slower across two.

    So many more on either side may be read. Zeros take no memory until they are written.
    """
    spare = (np.zeros if zeros else np.ones)(length + 2 * slack + ALIGNMENT)
    first = slack + (-spare.ctypes.data // spare.itemsize - slack) % ALIGNMENT
    return spare[first : first + length]


def slack_for(reach: int) -> int:
    """How far beyond a row compiled code reads, as it gets going, if a stencil reaches so far on either side."""
    return 2 * (reach + LANES)
