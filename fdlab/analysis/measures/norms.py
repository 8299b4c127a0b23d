"""Errors, and the quantities whose history is kept."""

import math
from typing import Literal, get_args

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.problems.laws.advection import Wave
from fdlab.problems.laws.base import on_arrays
from fdlab.problems.problem import Problem

Norm = Literal["l1", "l2", "linf"]
NORMS: tuple[Norm, ...] = get_args(Norm)


def error_norms(error: Array, dx: float) -> dict[str, float]:
    size = np.abs(error)
    largest = float(size.max())
    if not 0 < largest < math.inf:
        return dict.fromkeys(NORMS, largest)
    # Scaled, so that the square of a blown-up error does not overflow.
    size /= largest
    return {
        "l1": dx * float(size.sum()) * largest,
        "l2": math.sqrt(dx * np.square(size).sum()) * largest,
        "linf": largest,
    }


def _differences(u: Array, grid: Grid) -> Array:
    return np.diff(u, append=u[:1]) if grid.periodic else np.diff(u)


def total_variation(u: Array, grid: Grid) -> float:
    return float(np.abs(_differences(u, grid)).sum())


def integral(density: Array, grid: Grid) -> float:
    """End nodes stand for half a cell."""
    return grid.dx * float(density.sum() - grid.has_end_nodes * (density[0] + density[-1]) / 2)


def energy(problem: Problem, level: Array, neighbour: Array, dt: float) -> float:
    """For the wave equation, ½∫(u_t² + a² u_x²) half way between two levels."""
    equation, grid = problem.equation, problem.grid
    if not isinstance(equation, Wave):
        return integral(on_arrays(lambda state: [equation.energy_density(state)], level)[0], grid)
    stretch = 0.0
    for u in (level[0], neighbour[0]):
        stretch += float(np.square(_differences(u, grid)).sum())
        for end, value in zip(problem.ends, (u[0], u[-1]), strict=False):
            # On centers, the half cell next to a fixed end is stretched too.
            if grid.centers and end.kind == "dirichlet" and end.data and end.is_steady:
                stretch += 2 * float(value - end.data(0.0)[0]) ** 2
    speed = float(equation.transport_speed(np.zeros(1))[0])
    return integral(np.square((level[0] - neighbour[0]) / dt), grid) / 2 + speed**2 * stretch / (4 * grid.dx)


def relative_round_off(steps: int, accuracy: float, scheme_is_exact: bool) -> float:
    """The error that arithmetic alone explains. It can add up step by step only where nothing damps it."""
    gathered = 16 * steps if scheme_is_exact else 16 * math.sqrt(steps)
    return accuracy + float(np.finfo(float).eps) * (256 + gathered)
