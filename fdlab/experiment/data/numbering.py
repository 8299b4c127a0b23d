"""Row and column numbers, as pandas and R write them, and how they are told from coordinates."""

import numpy as np

from fdlab.errors import InputError
from fdlab.experiment.data.request import FileRequest
from fdlab.experiment.data.samples import spans
from fdlab.problems.grid import Points


def counts(labels: np.ndarray) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def only_number(labels: Points, request: FileRequest, to_confirm: str) -> bool:
    """Whether unnamed labels, one set for each axis, only count. `to_confirm` tells how to make them coordinates."""
    grid = request.grid
    if not all(map(counts, labels)):
        return False
    if request.points or not all(map(spans, labels, grid.axes)):
        return True
    has_grid_shape = tuple(map(len, labels)) == grid.shape
    if has_grid_shape and not all(
        np.allclose(each, axis.points()) for each, axis in zip(labels, grid.axes, strict=True)
    ):
        points = "centers" if grid.axes[0].centers else "nodes"
        raise InputError(
            f"its first column, {labels[0][0]:g} to {labels[0][-1]:g}, could be row numbers or coordinates. "
            f"For row numbers, add 'points: {points}'; for coordinates, {to_confirm}."
        )
    return False
