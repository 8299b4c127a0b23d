"""The same problem on few points, with cells of a chosen size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Axis, Grid
from fdlab.problems.problem import Problem


@dataclass(frozen=True)
class _SparseAxis(Axis):
    """Its points spread over the whole domain, so that each end keeps its coefficients, but dx is its own."""

    spacing: float = 1.0
    # How many cells at each end lie where they really do. Beside an axis, dx/x must keep its size.
    true_cells: tuple[int, int] = (0, 0)

    @property
    def dx(self) -> float:
        return self.spacing

    def doubled(self) -> "_SparseAxis":
        near, far = self.true_cells
        return replace(self, cells=2 * self.cells, spacing=self.spacing / 2, true_cells=(2 * near, 2 * far))

    def position(self, index: ArrayLike) -> Array:
        near, far = self.true_cells
        if not (near or far):
            return super().position(index)
        steps = np.asarray(index) + 0.5 * self.centers
        beyond = steps - np.clip(steps, 0, self.cells)
        knots = (0, near, self.cells - far, self.cells)
        places = (self.start, self.start + near * self.dx, self.stop - far * self.dx, self.stop)
        return np.interp(steps, knots, places) + beyond * self.dx


def stand_in(problem: Problem, most_cells: Sequence[int], refinement: float = 1.0) -> Problem:
    """An odd count stays odd, since centred schemes tell the two apart. dx is divided by `refinement`."""
    axes = []
    for index, (axis, most) in enumerate(zip(problem.grid.axes, most_cells, strict=True)):
        cells = axis.cells if axis.cells <= most else most - (axis.cells - most) % 2
        if cells == axis.cells and refinement == 1:
            axes.append(axis)
        else:
            singular = [end.side % 2 for end in problem.ends if end.is_singular and end.axis == index]
            near, far = (cells // (len(singular) + 1) * (side in singular) for side in (0, 1))
            spacing = axis.dx / refinement
            axes.append(_SparseAxis(axis.start, axis.stop, cells, axis.centers, axis.periodic, spacing, (near, far)))
    return replace(problem, grid=Grid(tuple(axes)))


def doubled(problem: Problem) -> Problem:
    """With twice the cells, of half the size."""
    return replace(problem, grid=Grid(tuple(axis.doubled() for axis in problem.grid.axes)))
