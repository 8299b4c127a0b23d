"""Observed orders, from errors or from differences between successive grids."""

import math

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.boundaries import INWARD
from fdlab.problems.grid import Grid
from fdlab.problems.laws.advection import Advection
from fdlab.problems.problem import Problem


def order_from_errors(coarse: float, fine: float, ratio: float) -> float:
    return (math.log(coarse) - math.log(fine)) / math.log(ratio)


def order_from_differences(coarse: float, fine: float, sizes: tuple[float, float, float]) -> float | None:
    """The p for which errors C·hᵖ on three grids differ as these do. The grids need not double."""
    from scipy.optimize import brentq

    first, second = math.log(sizes[0] / sizes[1]), math.log(sizes[1] / sizes[2])

    def mismatch(order: float) -> float:
        return math.log(math.expm1(order * first) / -math.expm1(-order * second) * fine / coarse)

    low, high = -19.7, 20.0
    return brentq(mismatch, low, high) if mismatch(low) < 0 < mismatch(high) else None


def restrict(values: Array, fine: Grid, coarse: Grid) -> Array:
    """A fine solution at a coarser grid's points."""
    if fine.cells % coarse.cells == 0 and not (fine.centers and fine.cells // coarse.cells % 2 == 0):
        stride = fine.cells // coarse.cells
        return values[..., stride // 2 * fine.centers :: stride]
    # Local interpolation of degree 7 stays below the error of any scheme here.
    width = min(8, fine.size)
    position = (coarse.points() - fine.start) / fine.dx - 0.5 * fine.centers
    first = np.floor(position).astype(int) - (width // 2 - 1)
    first = first if fine.periodic else np.clip(first, 0, fine.size - width)
    result = np.zeros((*values.shape[:-1], coarse.size))
    for k in range(width):
        weight = np.prod([(position - first - other) / (k - other) for other in range(width) if other != k], axis=0)
        result += weight * values[..., (first + k) % fine.size]
    return result


def roughness(problem: Problem) -> str:
    """What in the data may hold a scheme below its order; empty if they look smooth."""
    grid, initial = problem.grid, problem.initial
    for data, flaw in ((initial, "a jump"), (initial.slope(), "a kink")):
        if data.has_jump(grid):
            at_seam = grid.periodic and not data.breakpoints(*grid.ends).size
            return f"the initial data have {flaw}" + " where the periodic domain closes" * at_seam
    size = np.abs(initial(grid.probe())).max()
    for side, end in enumerate(problem.ends):
        if end.kind != "dirichlet" or not end.data:
            continue
        edge, step = grid.ends[side], 1e-6 * grid.length
        if np.abs(initial(edge) - end.data(edge)).max() > 1e-6 * size:
            return "the initial and boundary data disagree at a corner, which makes a jump"
        if isinstance(problem.equation, Advection) and not problem.equation.diffusion:
            speed = problem.inflow_speed(side)
            if speed < 0:
                return "a value is forced at an outflow end"
            if speed and np.abs(initial(edge - INWARD[side] * step) - end.data(edge, step / speed)).max() > 1e-8 * size:
                return "the initial and boundary data meet at an angle, which makes a kink"
    return "the initial data are only piecewise smooth" if initial.breakpoints(*grid.ends).size else ""
