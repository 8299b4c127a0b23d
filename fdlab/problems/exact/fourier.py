"""Periodic advection-diffusion, by the Fourier series of the data themselves, not of their samples."""

import math
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate
from fdlab.expressions.tree import ZERO
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet
from fdlab.problems.exact.quadrature import PANELS, gauss
from fdlab.problems.exact.solution import Exact, NoExactSolution, pointwise
from fdlab.problems.problem import Problem

# Modes that have decayed by exp(-36), to round-off, are left out.
_DECAY = 36.0
_MOST_MODES = 2**19
_BLOCK = 2**21


@lru_cache(maxsize=8)
def _coefficients(data: Data, start: float, stop: float, modes: int) -> np.ndarray:
    """Gauss quadrature on equal panels, summed by FFT. Panels with a breakpoint are split and summed directly."""
    count, length, mode = max(PANELS, 2 * modes), stop - start, np.arange(modes)
    edges, breaks = np.linspace(start, stop, count + 1), data.breakpoints(start, stop)
    split = np.zeros(count, bool)
    split[np.searchsorted(edges, breaks) - 1] = True

    def phases(x: Array) -> np.ndarray:
        return np.exp(-2j * np.pi * np.outer(mode, (x - start) / length))

    result = np.zeros(modes, complex)
    first_points, first_weights = gauss(edges[:1], edges[1:2])
    for point, weight in zip(first_points[0], first_weights[0], strict=True):
        values = np.where(split, 0, data(edges[:-1] + (point - start))[0])
        result += weight * phases(np.array([point]))[:, 0] * np.fft.rfft(values)[:modes]
    cuts = np.union1d(edges, breaks)
    pieces = split[np.searchsorted(edges, cuts[:-1], side="right") - 1]
    points, weights = (part.ravel() for part in gauss(cuts[:-1][pieces], cuts[1:][pieces]))
    block = max(1, _BLOCK // modes)
    for first in range(0, points.size, block):
        part = slice(first, first + block)
        result += phases(points[part]) @ (weights[part] * data(points[part])[0])
    return result / length


def fourier_solution(problem: Problem, end_time: float) -> Exact:
    grid, slopes = problem.axis, problem.equation.slopes[0]
    rate, drift, diffusion = (float(evaluate(slopes.get(Jet(0, "x" * order), ZERO))) for order in range(3))
    if not grid.periodic or diffusion <= 0:
        raise NoExactSolution("with diffusion, fdlab derives one only for periodic, constant coefficients")
    speed = -drift

    def modes_at(time: float) -> float:
        return grid.length / (2 * np.pi) * math.sqrt(_DECAY / (diffusion * time)) + 2

    def solution(x: Array, t: Array) -> Array:
        if x.size != grid.size or np.ptp(t) or not np.allclose(np.diff(x), grid.dx):
            return np.hstack(
                [solution(p + grid.dx * np.arange(grid.size), np.full(1, q))[:, :1] for p, q in zip(x, t, strict=True)]
            )
        time = float(t[0])
        if time == 0:
            return problem.initial(x)
        if modes_at(time) > _MOST_MODES:
            return np.full((1, x.size), np.nan)
        modes = 2 ** math.ceil(math.log2(modes_at(time)))
        k = 2 * np.pi * np.arange(modes) / grid.length
        terms = _coefficients(problem.initial, *grid.ends, modes) * np.exp(
            (rate - diffusion * k**2) * time + 1j * k * (x[0] - grid.start - speed * time)
        )
        terms[1:] *= 2
        # On the grid, modes that differ by a multiple of its size coincide.
        aliased = np.pad(terms, (0, -modes % grid.size)).reshape(-1, grid.size).sum(axis=0)
        return np.fft.ifft(aliased, norm="forward").real[None]

    if modes_at(end_time) > _MOST_MODES:
        raise NoExactSolution("the diffusion is too weak for the Fourier series to be summed")
    return Exact("Fourier series", pointwise(solution))
