"""Von Neumann's condition: no wave has a root outside the unit circle, nor a harmful double root on it.

On a line it is decided exactly, by conditions that are polynomials in tan(θ/2). In a plane the same conditions are
searched. Where they would be too large, floats find the waves that grow most, and decimals judge those and long ones.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from fdlab.analysis.refinement import VANISHING
from fdlab.analysis.von_neumann import schur_cohn
from fdlab.analysis.von_neumann.amplification import amplification, angle_grid, peaks, radius
from fdlab.analysis.von_neumann.frozen import FrozenScheme, Point
from fdlab.analysis.von_neumann.repeated_roots import SHARED, has_own_double_roots, root_gap
from fdlab.expressions.precise import precision
from fdlab.schemes.stencil import Stencil, characteristic

# The conditions are formed if their factors have at most so many terms, and their errors stay below this.
_MOST_TERMS, _LARGEST_ERROR = 110, 1e-8
# Single waves may grow by this power of the weights' noise, which roots that lie close together magnify.
_ALLOWANCE_POWER = 0.75
_LONG_WAVES, _DIRECTIONS = (3e-2, 1e-5), 12
# Floats do not tell a growth smaller than this from round-off.
_VISIBLE_GROWTH = 1e-12
_RESPONSE_POINTS = (4096, 128)
_NO_WEIGHT = Decimal("1e-40")


class Judgement(NamedTuple):
    roots_in_disc: bool
    # Zero at a double root on the unit circle. It is 1 where such roots do no harm.
    root_gap: float = 1.0
    # Whether it rests on a search among waves.
    is_numerical: bool = False
    # Whether it sees the growth of the longest waves however short the step is. Single waves do not.
    is_expanded: bool = True

    @property
    def stable(self) -> bool:
        return self.roots_in_disc and self.root_gap > SHARED


@dataclass(frozen=True)
class _Span:
    """The lowest and the highest powers of a polynomial, along each axis."""

    low: np.ndarray
    high: np.ndarray

    def __add__(self, other: "_Span") -> "_Span":
        return _Span(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def __mul__(self, other: "_Span") -> "_Span":
        return _Span(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "_Span":
        return self


def _suits_polynomials(stencil: Stencil, noise: Decimal) -> bool:
    spans = characteristic(stencil.equations(lambda _, offset: _Span(np.array(offset), np.array(offset))))
    if max(spans, default=0) < stencil.size:
        return False
    whole = reduce(add, spans.values())
    # Each round of the test doubles the degrees.
    degrees = [int(degree) * 2 ** max(max(spans) - min(spans) - 1, 0) for degree in whole.high - whole.low]
    return math.prod(degree + 1 for degree in degrees) <= _MOST_TERMS and noise * 2 ** sum(degrees) < _LARGEST_ERROR


def _meets_conditions(stencil: Stencil, noise: Decimal, is_graded: bool) -> bool:
    with precision():
        coefficients = schur_cohn.in_w(characteristic(stencil.polynomials), noise)
        # The corners are the longest wave and the sawtooth, at which the new level may drop out altogether.
        newest = np.abs(coefficients[-1].values)
        is_solvable = newest[np.ix_((0, -1), (0, -1))].min() > VANISHING * newest.max()
        return is_solvable and all(
            schur_cohn.is_nonnegative(each, is_graded) for each in schur_cohn.conditions(coefficients)
        )


def _suspects(floats: Stencil, least_growth: float) -> np.ndarray:
    """The waves that floats find to grow most, as rows of (θx, θy)."""
    found = peaks(lambda x, y: radius(floats, x, y), angle_grid(floats.axes))
    # At θ = 0 an equation may have a double root of its own, and that wave's neighbours are judged anyway.
    is_long = np.abs(found[:, 1:]).max(axis=1) < _LONG_WAVES[-1]
    return found[(found[:, 0] > 1 + least_growth) & ~is_long, 1:]


def _probes(axes: tuple[int, ...]) -> np.ndarray:
    """Long waves in every direction, and a few others, where growth may be too slight for floats."""
    turns = np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS if len(axes) == 2 else np.array([sum(axes) * np.pi / 2])
    directions = np.column_stack([np.cos(turns), np.sin(turns)])
    few = directions[:: _DIRECTIONS // 4]
    return np.vstack([_LONG_WAVES[0] * directions, _LONG_WAVES[1] * few, few, 3 * few])


def judge(frozen: FrozenScheme, point: Point, is_graded: bool = False) -> Judgement | None:
    """None if the scheme has no linearisation at this point.

    No growth at all is allowed. So what the equation's own lower-order terms cause must vanish at the point, as it
    does when dx is VANISHING. `is_graded` says that one term may be far smaller than another, and yet not zero.
    """
    stencil, noise = frozen.at(point).without_zeros(), frozen.noise
    if not stencil.is_sound:
        return None
    floats, allowance = stencil.map(float), Decimal(float(noise) ** _ALLOWANCE_POWER)
    is_plane, has_conditions = len(stencil.axes) == 2, _suits_polynomials(stencil, noise)
    if has_conditions:
        in_disc = _meets_conditions(stencil, noise, is_graded)
        if in_disc and is_plane:
            in_disc = schur_cohn.stay_within(stencil, _suspects(floats, _VISIBLE_GROWTH), allowance)
    else:
        in_disc = schur_cohn.stay_within(stencil, _suspects(floats, -_VISIBLE_GROWTH), allowance)
        in_disc = in_disc and schur_cohn.stay_within(stencil, _probes(stencil.axes), allowance)
    gap = root_gap(floats) if in_disc and frozen.equation.time_order == 1 else 1.0
    if gap < math.sqrt(SHARED) and has_own_double_roots(frozen.equation, frozen.given(point)):
        gap = 1.0
    return Judgement(bool(in_disc), gap, is_plane or not has_conditions, has_conditions)


def is_monotone(frozen: FrozenScheme, point: Point) -> bool:
    """Whether each new value is a combination of older ones with no negative weight. It is never so for a system."""
    stencil = frozen.at(point).without_zeros()
    if stencil.size > 1 or not stencil.is_sound:
        return False
    if not frozen.step.is_implicit:
        with precision():
            weights = {key: matrix[0, 0] for key, matrix in stencil.weights.items()}
            newest = sum(weight for (level, _), weight in weights.items() if level == 1)
            floor = max(_NO_WEIGHT, frozen.noise)
            return bool(newest) and all(weight / newest <= floor for (level, _), weight in weights.items() if level < 1)
    count = _RESPONSE_POINTS[len(stencil.axes) == 2]
    along_x, along_y = (np.arange(count if axis in stencil.axes else 1) * 2 * np.pi / count for axis in (0, 1))
    factors = amplification(stencil.map(float), along_x[:, None], along_y[None, :])[..., 0, :]
    with np.errstate(all="ignore"):
        responses = np.fft.fft2(factors, axes=(0, 1), norm="forward").real.reshape(-1, stencil.depth)
    # A sign error at a small step is itself small, so it is compared with the size of the step's effect.
    effect = np.abs(responses[1:]).max()
    return bool(responses.min() >= -max(1e-11 * effect, 2e-16))
