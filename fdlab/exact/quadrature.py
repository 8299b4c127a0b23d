"""Gauss quadrature of piecewise smooth data."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fdlab.expressions.evaluate import Array
from fdlab.expressions.jumps import breakpoints
from fdlab.problems.data import Data
from fdlab.problems.grid import Axis
from fdlab.problems.symbols import T, X

PANELS = 4096
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def gauss(start: Array, stop: Array) -> tuple[Array, Array]:
    """Points and weights on each interval, as [interval, point]."""
    half = (stop - start)[:, None] / 2
    return start[:, None] + half * (_NODES + 1), half * _WEIGHTS


def antiderivative(
    data: Data, start: float, stop: float, in_time: bool = False, cuts: ArrayLike = ()
) -> Callable[[Array], Array]:
    """The integral from `start` of scalar data, along x or along t. Panels end at its jumps, and at `cuts`."""
    jumps = breakpoints(data.expressions[0], T if in_time else X, start, stop)
    edges = np.union1d(np.linspace(start, stop, PANELS + 1), np.append(jumps, cuts))

    def over(low: Array, high: Array) -> Array:
        points, weights = gauss(low, high)
        values = (data(0.0, points) if in_time else data(points))[0]
        # An empty interval holds nothing, even where the data are infinite.
        return np.sum(weights * values, axis=1, where=weights != 0)

    at_edges = np.append(0.0, np.cumsum(over(edges[:-1], edges[1:])))

    def integral(limit: Array) -> Array:
        panel = np.clip(np.searchsorted(edges, limit, side="right") - 1, 0, len(edges) - 2)
        return at_edges[panel] + over(edges[panel], limit)

    return integral


def antiderivative_along(data: Data, axis: Axis, *reaches: float) -> Callable[[Array], Array]:
    """Along x: round and round a periodic domain, or over a bounded one and each signed reach beyond it."""
    if not axis.periodic:
        return antiderivative(data, axis.start + min(0, *reaches), axis.stop + max(0, *reaches))
    integral = antiderivative(data, *axis.ends)

    def unwrapped(x: Array) -> Array:
        turns, rest = np.divmod(x - axis.start, axis.length)
        return turns * integral(np.array([axis.stop])) + integral(axis.start + rest)

    return unwrapped
