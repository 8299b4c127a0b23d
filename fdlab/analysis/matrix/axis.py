"""The modes that cling to a side where a coefficient is infinite, such as the axis of a sphere.

Nothing can be frozen there, since 1/x changes by its own size from point to point. So they are taken from the step's
own matrix, on a small grid whose points beside that side are the real ones.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdlab.analysis.matrix.linearised_step import is_linear
from fdlab.analysis.matrix.spectrum import UpdateMatrix
from fdlab.analysis.matrix.stability import QUICK_VALUES, MatrixStability, StepGrowth
from fdlab.analysis.normal_modes.findings import Mode
from fdlab.analysis.sampling.boundary import stiffest_beside
from fdlab.expressions.tree import contains
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS
from fdlab.schemes.scheme import Scheme

# A mode clings to a side if it is largest within this share of the small grid.
_NEAR = 1 / 3


class AxisMode(NamedTuple):
    mode: Mode
    growth: StepGrowth
    variables: tuple[str, ...]


def _periodic_along(problem: Problem, end: BoundaryCondition) -> Problem:
    """Where nothing varies along the side. A few periodic points hold the shortest wave, which a few others lack."""
    slopes = [slope for row in problem.equation.jacobian for slope in row.values()]
    joined = [
        axis != end.axis and not any(contains(slope, POSITIONS[axis]) for slope in slopes)
        for axis in range(problem.grid.dimensions)
    ]
    axes = (
        replace(axis, periodic=True, cells=2 * axis.cells, stop=axis.stop + axis.length) if is_joined else axis
        for axis, is_joined in zip(problem.grid.axes, joined, strict=True)
    )
    return replace(problem, grid=Grid(tuple(axes)), ends=tuple(each for each in problem.ends if not joined[each.axis]))


def unstable_mode(
    problem: Problem, scheme: Scheme, end: BoundaryCondition, dt: float, end_time: float
) -> AxisMode | None:
    """At the state and the time at which the equation is stiffest there. Raises StepFailed."""
    state, time = stiffest_beside(problem, end, end_time)
    stability = MatrixStability(problem, scheme, dt, end_time, None if is_linear(problem, scheme) else state, 0.0)
    matrix = UpdateMatrix(_periodic_along(problem, end), scheme, dt, stability.state, QUICK_VALUES, time)
    growth = stability.growth_of(matrix)
    if not stability.is_harmful(growth):
        return None
    values, vectors = np.linalg.eig(matrix.matrix)
    fastest = np.abs(values).argmax()
    newest = np.nan_to_num(matrix.update.on_grid(vectors[:, fastest]))[-1]
    variable, *place = np.unravel_index(np.abs(newest).argmax(), newest.shape)
    line = newest[:, *(slice(None) if axis == end.axis else index for axis, index in enumerate(place))]
    shape = line[:, :: -1 if end.is_far else 1] / newest[variable, *place]
    peak = int(np.abs(shape[variable]).argmax())
    if peak > _NEAR * shape.shape[1]:
        return None
    names = tuple(each.name for each in scheme.step(problem.equation).variables)
    return AxisMode(Mode(complex(values[fastest]), complex(shape[variable, peak + 1]), shape), growth, names)
