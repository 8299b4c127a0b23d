"""The same problem on few points, with cells of a chosen size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fdlab.problems.grid import Axis, Grid
from fdlab.problems.problem import Problem


@dataclass(frozen=True)
class _SparseAxis(Axis):
    """Its points spread over the whole domain, so that each end keeps its coefficients, but dx is its own."""

    spacing: float = 1.0

    @property
    def dx(self) -> float:
        return self.spacing


def stand_in(problem: Problem, most_cells: Sequence[int], refinement: float = 1.0) -> Problem:
    """An odd count stays odd, since centred schemes tell the two apart. dx is divided by `refinement`."""
    axes = []
    for axis, most in zip(problem.grid.axes, most_cells, strict=True):
        cells = axis.cells if axis.cells <= most else most - (axis.cells - most) % 2
        if cells == axis.cells and refinement == 1:
            axes.append(axis)
        else:
            axes.append(_SparseAxis(axis.start, axis.stop, cells, axis.centers, axis.periodic, axis.dx / refinement))
    return replace(problem, grid=Grid(tuple(axes)))
