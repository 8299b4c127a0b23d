"""The rows near an end with which a centred difference sums by parts.

With dx = 1, let the difference be P w = R u, and let H = K P be its norm and Q = K R. Kreiss and Scherer's conditions
are that H is symmetric and positive, that the rows are exact on polynomials, and that at the left end

    Q + Qᵀ = −e₀e₀ᵀ           for a first derivative, so that uᵀH w = −u₀²/2;
    Q = Qᵀ, which is not positive   for a second one, with H w = Q u − e₀·u_x(0).

All but the signs are linear in the first rows of P and R. For an explicit difference K = I and H is diagonal, which
gives Strand's operators. A compact one is multiplied by a tridiagonal K, as in Carpenter, Gottlieb and Abarbanel
(1994), since P by itself is too poor a quadrature. H never couples the end node to another. So a penalty acts on that
node alone, and to pin it is an orthogonal projection.

Only a diagonal norm commutes with a coefficient that varies. A compact first difference can have one too, for an order
less. The conditions are then nonlinear.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.schemes.space.difference import Difference

_ROUND_OFF, _ZERO = 1e-9, 1e-14
_MOST_ROWS, _ANGLES = 10, 129
# The order of a compact difference's rows.
_COMPACT_ROW_ORDER = 3
# A norm with a smaller eigenvalue would shorten the stable step.
_LEAST_NORM = 0.2
_WORST_CONDITION = 1e3
# The second of the linear steps takes off the round-off of the first.
_LINEAR_STEPS, _MOST_STEPS, _DAMPING = 2, 25, 1e-2


class EndRows(NamedTuple):
    """The first rows of P and of R, with the points counted inwards."""

    left: Array
    right: Array
    # The weights with which H integrates, at the points where they are not 1.
    quadrature: Array
    # Of the polynomials on which the rows are exact. The solution's order is one more (Svärd and Nordström, 2006).
    degree: int
    # At an end that gives a slope, the error in the integral acts as a flux, so this bounds the order too.
    quadrature_order: int


def _toeplitz(weights: Iterable[tuple[int, Fraction | float]], size: int) -> Array:
    return sum((float(weight) * np.eye(size, k=offset) for offset, weight in weights), np.zeros((size, size)))


def _multiplier(difference: Difference, size: int) -> Array:
    """K = 1 − μδ², which makes K P = 1 + O(δ⁴)."""
    mu = sum(weight * offset**2 for offset, weight in difference.left) / 2
    matrix = _toeplitz(((-1, -mu), (0, 1 + 2 * mu), (1, -mu)), size)
    matrix[0], matrix[:, 0] = np.eye(size)[0], np.eye(size)[0]
    # With this corner, the vector that K's first rows annul is geometric. Any other contradicts Q + Qᵀ = −e₀e₀ᵀ.
    matrix[1, 1] = (1 + 2 * mu + math.sqrt(max(1 + 4 * mu, 0))) / 2
    return matrix


def _stiffest(difference: Difference) -> float:
    """The largest size of its symbol."""
    angles = np.linspace(0, np.pi, _ANGLES)
    right, left = (
        sum(float(w) * np.exp(1j * k * angles) for k, w in side) for side in (difference.right, difference.left)
    )
    return float(np.abs(right / left).max())


class _Closing:
    """The conditions on `count` rows of one difference. A pair is P and R, on enough points to hold those rows."""

    is_linear = True

    def __init__(self, difference: Difference, count: int, degree: int, size: int) -> None:
        self.difference, self.count, self.degree = difference, count, degree
        self.width = width = count + difference.reach
        self.multiplier, self.corner = _multiplier(difference, size), np.diag(np.eye(size)[0])
        basis = [np.polynomial.Legendre.basis(each, [0, width]) for each in range(degree + 1)]
        self.values, self.wanted, slopes = (
            np.array([each.deriv(m)(np.arange(size)) for each in basis]).T for m in (0, difference.derivative, 1)
        )
        self.end_slopes = (difference.derivative == 2) * self.corner @ slopes
        # The interior's rows, with half a cell for the end node.
        self.start = np.array([_toeplitz(difference.left, size), _toeplitz(difference.right, size)])
        self.start[0, 0] = self.start[0, :, 0] = self.corner[0] / 2
        self.start[1, 0, 0] /= 2
        self.is_free = np.zeros(self.start.shape, bool)
        self.is_free[0, 1:count, 1:width] = difference.is_compact
        self.is_free[0, range(count), range(count)] = self.is_free[1, :count, :width] = True

    def pair(self, changes: Array) -> Array:
        pair = self.start.astype(changes.dtype)
        pair[self.is_free] += changes
        return pair

    def quadrature(self, pair: Array) -> Array:
        return (self.multiplier @ pair[0]).sum(axis=1)[: self.count + 1]

    def misses(self, pair: Array) -> Array:
        norm, stiffness = self.multiplier @ pair
        is_first = self.difference.derivative == 1
        by_parts = stiffness + stiffness.T + self.corner if is_first else stiffness - stiffness.T
        return np.concatenate([each[: self.width].ravel() for each in (norm - norm.T, by_parts, self._errors(pair))])

    def _errors(self, pair: Array) -> Array:
        return (pair[0] @ self.wanted - pair[1] @ self.values + self.end_slopes)[: self.count]

    def has_right_signs(self, pair: Array) -> bool:
        difference, (norm, stiffness) = self.difference, (self.multiplier @ pair)[:, :-1, :-1]
        positive = [norm - _LEAST_NORM * np.eye(len(norm))]
        if difference.derivative == 2:
            positive.append(-stiffness)
        if difference.derivative == 2 and difference.is_compact:
            # No mode of the end may be stiffer than the interior's, since that would shorten the stable step.
            positive.append(stiffness + _stiffest(difference) * norm)
        return bool(np.linalg.eigvalsh(positive).min() > -_ROUND_OFF)

    def rows(self, pair: Array) -> EndRows:
        left, right = np.where(np.abs(pair) < _ZERO, 0, pair)[:2, : self.count, : self.width]
        is_compact = self.difference.is_compact
        quadrature_order = _COMPACT_ROW_ORDER + 1 if is_compact else 2 * self.difference.reach
        return EndRows(left, right, self.quadrature(pair)[: self.count + is_compact], self.degree, quadrature_order)


class _DiagonalClosing(_Closing):
    """For a compact first difference, with a diagonal H as a third matrix: R H⁻¹Pᵀ + P H⁻¹Rᵀ = −e₀e₀ᵀ."""

    is_linear = False

    def __init__(self, difference: Difference, count: int, degree: int, size: int) -> None:
        super().__init__(difference, count, degree, size)
        self.start = np.array([*self.start, np.eye(size) - self.corner / 2])
        self.is_free = np.array([*self.is_free, np.diag(np.arange(size) < count)])

    def quadrature(self, pair: Array) -> Array:
        return pair[2].diagonal()[: self.count + 1]

    def misses(self, pair: Array) -> Array:
        left, right, norm = pair
        half = right / norm.diagonal() @ left.T
        by_parts = (half + half.T + self.corner)[: self.width]
        return np.concatenate([by_parts.ravel(), self._errors(pair).ravel(), [left[0, 0] - norm[0, 0]]])

    def has_right_signs(self, pair: Array) -> bool:
        return bool(pair[2].diagonal().min() > _LEAST_NORM and np.linalg.cond(pair[0]) < _WORST_CONDITION)


def _root(misses: Callable[[Array], Array], size: int, is_linear: bool) -> Array | None:
    """One near 0, by Levenberg and Marquardt's method. For linear equations it is the least, and needs no damping."""
    found = np.zeros(size)
    for step in range(_LINEAR_STEPS if is_linear else _MOST_STEPS):
        if not (step and is_linear):
            # A tiny imaginary step gives the slopes to round-off.
            slopes = np.array([misses(found + _ZERO * 1j * unit).imag / _ZERO for unit in np.eye(size)]).T
            left, values, right = np.linalg.svd(slopes, full_matrices=False)
        missed = misses(found)
        damping = 0.0 if is_linear else _DAMPING * np.linalg.norm(missed)
        gains = np.where(values > _ROUND_OFF * values[0], values, 0) / (values**2 + damping + _ZERO**2)
        found -= gains * (missed @ left) @ right
        if np.abs(missed).max() < _ZERO:
            break
    return found if np.abs(misses(found)).max() < _ROUND_OFF else None


def _solved(closings: Sequence[_Closing]) -> tuple[EndRows, ...] | None:
    """Of all rows that meet the conditions and have one quadrature, those nearest to the interior's."""
    cuts = np.cumsum([each.is_free.sum() for each in closings])

    def pairs(changes: Array) -> list[tuple[_Closing, Array]]:
        return [(each, each.pair(own)) for each, own in zip(closings, np.split(changes, cuts[:-1]), strict=True)]

    def misses(changes: Array) -> Array:
        found = pairs(changes)
        gaps = np.diff([each.quadrature(pair) for each, pair in found], axis=0)
        return np.concatenate([*(each.misses(pair) for each, pair in found), *gaps])

    changes = _root(misses, cuts[-1], all(each.is_linear for each in closings))
    if changes is None or not all(each.has_right_signs(pair) for each, pair in pairs(changes)):
        return None
    return tuple(each.rows(pair) for each, pair in pairs(changes))


@cache
def end_rows(*differences: Difference, is_diagonal: bool = False) -> tuple[EndRows, ...] | None:
    """For each difference, the fewest rows of the highest order that is sought. None if there are none.

    A diagonal norm allows half the interior's order. `is_diagonal` asks for one for a compact first difference too.
    Differences that are closed together keep one mass. If explicit, the second is then Mattsson and Nordström's.
    """
    if not all(each.is_centred and each.derivative <= 2 for each in differences):
        return None
    kinds = [
        _DiagonalClosing if is_diagonal and each.is_compact and each.derivative == 1 else _Closing
        for each in differences
    ]
    highest = min(_COMPACT_ROW_ORDER if each.is_compact else each.reach for each in differences)
    if _DiagonalClosing in kinds:
        highest = min(highest, _COMPACT_ROW_ORDER - 1)
    # A second difference is exact on one degree more, as far as a compact one can be that shares its quadrature.
    is_limited = len(differences) > 1 and any(each.is_compact for each in differences)
    for degree in range(highest, 0, -1):
        degrees = {1: degree, 2: min(degree + 1, _COMPACT_ROW_ORDER) if is_limited else degree + 1}
        for count in range(2 * degree + 1 if _DiagonalClosing in kinds else 1, _MOST_ROWS + 1):
            size = count + 3 * max(each.reach for each in differences) + 2
            pairs = zip(kinds, differences, strict=True)
            if rows := _solved([kind(each, count, degrees[each.derivative], size) for kind, each in pairs]):
                return rows
    return None
