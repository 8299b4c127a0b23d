"""The points whose characteristics are integrated, and how a tensor grid's own follow from them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from fdlab.expressions.evaluate import Array

_COUNTS = (8, 32, 96, 192)
_PROBES = 129
_RESOLVED = 1e-11
_GATHERED_AT_ONCE = 2**21


class SeedPoints(Protocol):
    # Flat coordinates.
    points: list[Array]
    # Whether they are the grid's own points.
    are_own: bool

    def spread(self, values: Array) -> Array:
        """From [carrier] to [point]."""

    def gathered(self, values: Array, chosen: np.ndarray) -> Array:
        """From [carrier, column] to [column, chosen point]."""

    def resolve(self, values: Array, scale: float) -> bool:
        """Whether `spread` can be trusted with these values."""


def flat_points(coordinates: Sequence[Array]) -> list[Array]:
    return [each.ravel() for each in np.meshgrid(*coordinates, indexing="ij")]


class OwnPoints:
    are_own = True

    def __init__(self, coordinates: Sequence[Array]) -> None:
        self.points = flat_points(coordinates)

    def spread(self, values: Array) -> Array:
        return values

    def gathered(self, values: Array, chosen: np.ndarray) -> Array:
        return values[chosen].T

    def resolve(self, values: Array, scale: float) -> bool:
        return True


class ChebyshevPoints:
    """A smooth flow moves a rectangle smoothly, so a few points tell where all the others go."""

    are_own = False

    def __init__(self, coordinates: Sequence[Array], count: int) -> None:
        nodes, self.count = chebpts2(count), count
        self.to_coefficients = np.linalg.inv(chebvander(nodes, count - 1))
        self.points = flat_points([x.min() + np.ptp(x) * (nodes + 1) / 2 for x in coordinates])
        within = (2 * (x - x.min()) / np.ptp(x) - 1 for x in coordinates)
        self.along_x, self.along_y = (chebvander(each, count - 1) @ self.to_coefficients for each in within)

    def spread(self, values: Array) -> Array:
        return (self.along_x @ values.reshape(self.count, -1) @ self.along_y.T).ravel()

    def gathered(self, values: Array, chosen: np.ndarray) -> Array:
        by_row = (self.along_x @ values.reshape(self.count, -1)).reshape(len(self.along_x), self.count, -1)
        blocks = np.array_split(chosen, 1 + chosen.size * by_row[0].size // _GATHERED_AT_ONCE)
        indices = (np.divmod(block, len(self.along_y)) for block in blocks)
        return np.concatenate([(self.along_y[j, None] @ by_row[i])[:, 0] for i, j in indices]).T

    def resolve(self, values: Array, scale: float) -> bool:
        sizes = np.abs(self.to_coefficients @ values.reshape(self.count, -1) @ self.to_coefficients.T)
        return bool(max(sizes[-3:].max(), sizes[:, -3:].max()) <= _RESOLVED * scale)


def cheapest_first(coordinates: Sequence[Array], fields: Callable[[list[Array]], Array]) -> Iterator[SeedPoints]:
    """`fields` gives what drives the paths, as [field, point]. Carriers that would miss some of it are passed over."""
    if len(coordinates) == 2:
        probes = [np.linspace(x.min(), x.max(), _PROBES) for x in coordinates]
        true = None
        for count in _COUNTS:
            if count > min(np.unique(x).size for x in coordinates) / 2:
                break
            true = fields(flat_points(probes)) if true is None else true
            trial = ChebyshevPoints(probes, count)
            misfits = [
                np.abs(trial.spread(seen) - each).max() for seen, each in zip(fields(trial.points), true, strict=True)
            ]
            if (misfits <= _RESOLVED * np.abs(true).max(axis=1)).all():
                yield ChebyshevPoints(coordinates, count)
    yield OwnPoints(coordinates)
