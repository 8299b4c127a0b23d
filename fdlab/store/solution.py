"""A stored solution, read a level at a time, so that a fine grid's many levels are never in memory together."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy


class StoredSolution:
    def __init__(self, path: Path) -> None:
        self.path = path
        with np.load(path) as stored:
            self.keys = set(stored)
            # The coordinates, the times and the histories.
            self.small = {key: stored[key] for key in stored if key.partition("_")[0] not in ("u", "exact")}

    def levels(self, key: str, frames: Sequence[int]) -> Iterator[np.ndarray]:
        """`frames` are positions among the stored times, and do not fall."""
        with ZipFile(self.path) as archive, archive.open(f"{key}.npy") as file:
            npy.read_magic(file)
            shape, is_transposed, kind = npy.read_array_header_1_0(file)
            if is_transposed:
                file.seek(0)
                yield from npy.read_array(file)[list(frames)]
                return
            start, size = file.tell(), math.prod(shape[1:]) * kind.itemsize
            for frame, repeats in groupby(frames):
                file.seek(start + frame * size)
                level = np.frombuffer(file.read(size), kind).reshape(shape[1:])
                yield from (level for _ in repeats)
