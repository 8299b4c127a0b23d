"""Follow the characteristics of a tensor grid back in time, until they reach t = 0 or a side where they came in."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebpts2, chebval, chebvander

from fdlab.exact.characteristics.seed_points import SeedPoints, cheapest_first, flat_points
from fdlab.exact.characteristics.sources import Backwards
from fdlab.expressions.evaluate import Array
from fdlab.expressions.jumps import bisect
from fdlab.problems.boundary import INWARD

# The integrator's path is a polynomial of degree 7 during a step. Here the step runs from -1 to 1.
_NODES = chebpts2(8)
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, _NODES.size - 1))
_LOOKS = np.linspace(-1, 1, 9)
_NEWTON_STEPS = 4
# After a step of Newton's method as small as this, the root is right to round-off.
_SETTLED = 1e-9
# A path that goes less than this share of the domain beyond a side only touches it.
_TOUCH = 1e-11
# The most values of earlier steps that are kept.
_KEPT_VALUES = 2**24
_FIELD_TIMES = (0.0, 0.37, 0.71, 1.0)
NO_SIDE = -1


class Origins(NamedTuple):
    """Where each characteristic set out, on a side or at t = 0."""

    # The rows of `Backwards`.
    state: Sequence[Array]
    duration: Array
    side: np.ndarray


class _Unresolved(Exception):
    """The carriers no longer tell where the other points go."""


def _first_crossings(depths: Array, touch: float) -> tuple[np.ndarray, Array]:
    """Which of these polynomials, as [coefficient, path], go below zero during the step, and when they first do."""
    seen = chebvander(_LOOKS, len(depths) - 1) @ depths
    below = np.where(seen < -touch, _LOOKS[:, None], np.inf).min(axis=0)
    # The others may dip below between two looks.
    above = np.flatnonzero(below == np.inf)
    lowest, slopes = _LOOKS[seen[:, above].argmin(axis=0)], chebder(depths[:, above])
    for _ in range(_NEWTON_STEPS):
        change = chebval(lowest, slopes, tensor=False) / chebval(lowest, chebder(slopes), tensor=False)
        lowest = np.clip(lowest - np.nan_to_num(change), -1, 1)
    below[above] = np.where(chebval(lowest, depths[:, above], tensor=False) < -touch, lowest, np.inf)
    crossing = np.flatnonzero(below < np.inf)
    if not crossing.size:
        return crossing, np.empty(0)
    before, depths = _LOOKS[np.maximum(np.searchsorted(_LOOKS, below[crossing]) - 1, 0)], depths[:, crossing]
    return crossing, _roots_between(depths, before, below[crossing])


def _roots_between(polynomials: Array, above: Array, below: Array) -> Array:
    """By Newton's method, and by halving where that does not settle."""
    slopes, roots = chebder(polynomials), (above + below) / 2
    for _ in range(_NEWTON_STEPS):
        change = chebval(roots, polynomials, tensor=False) / chebval(roots, slopes, tensor=False)
        roots, last = np.clip(roots - change, above, below), roots
    is_falling = chebval(roots, slopes, tensor=False) < 0
    left = np.flatnonzero(~(is_falling & (np.abs(roots - last) < _SETTLED)))
    if left.size:
        unsettled = polynomials[:, left]
        roots[left] = bisect(lambda each: chebval(each, unsettled, tensor=False) < 0, above[left], below[left])
    return roots


class _Paths:
    def __init__(self, sweep: "BackwardTrace", carriers: SeedPoints) -> None:
        self.sweep, self.carriers = sweep, carriers
        backwards, span = sweep.backwards, sweep.span
        start = backwards.start(carriers.points)
        self.is_moving = np.ones(start.shape[1], bool)
        self.integration = backwards.integration(self._rate, start, span)
        self.positions = flat_points(sweep.coordinates)
        size = self.positions[0].size
        self.exits = Origins(list(np.zeros((len(start), size))), np.full(size, np.inf), np.full(size, NO_SIDE, np.int8))
        self.marks = [0.0]
        self.pieces: list[Callable[[Array | float], Array]] = []

    def _rate(self, progress: float, state: Array) -> Array:
        sweep = self.sweep
        return np.where(self.is_moving, sweep.span * sweep.backwards.rates(state, sweep.span * (1 - progress)), 0)

    def _step(self) -> None:
        integration, axes = self.integration, self.sweep.backwards.grid.axes
        integration.step()
        for row, values in enumerate(integration.state):
            scale = max(np.abs(values).max(), axes[row].length if row < len(axes) else 0.0)
            if not self.carriers.resolve(values, scale):
                raise _Unresolved
        self.marks.append(integration.progress)
        self.pieces.append(integration.within_step())
        if len(self.pieces) > max(1, _KEPT_VALUES // (_NODES.size * integration.state.size)):
            del self.marks[0], self.pieces[0]
        if self.sweep.sides:
            self._find_exits(*self.marks[-2:])

    def _find_exits(self, begin: float, end: float) -> None:
        axes, exits = self.sweep.backwards.grid.axes, self.exits
        polynomials = self.pieces[-1](begin + (end - begin) * (_NODES + 1) / 2) @ _TO_COEFFICIENTS.T
        before = self.positions
        self.positions = [self.carriers.spread(row) for row in self.integration.state[: len(axes)]]
        is_inside = exits.side == NO_SIDE
        for side in self.sweep.sides:
            axis, edge = side // 2, axes[side // 2].ends[side % 2]
            # No path strays further than this from its chord.
            reach = edge + INWARD[side] * 3 * np.abs(polynomials[axis, :, 2:]).sum(axis=1).max()
            is_beyond = np.greater_equal if side % 2 else np.less_equal
            near = np.flatnonzero(is_inside & (is_beyond(before[axis], reach) | is_beyond(self.positions[axis], reach)))
            if not near.size:
                continue
            depths = INWARD[side] * self.carriers.gathered(polynomials[axis], near)
            depths[0] -= INWARD[side] * edge
            crossing, when = _first_crossings(depths, _TOUCH * axes[axis].length)
            duration = self.sweep.span * (begin + (end - begin) * (when + 1) / 2)
            is_first = duration < exits.duration[near[crossing]]
            chosen, when = near[crossing][is_first], when[is_first]
            exits.duration[chosen], exits.side[chosen] = duration[is_first], side
            for row, values in enumerate(exits.state):
                found = chebval(when, self.carriers.gathered(polynomials[row], chosen), tensor=False)
                values[chosen] = edge if row == axis else found
        if self.carriers.are_own and (exits.side[self.is_moving] != NO_SIDE).any():
            # Beyond the side, a path could run off to infinity.
            self.is_moving = exits.side == NO_SIDE
            self.integration.restart()

    def remembers(self, time: float) -> bool:
        return time >= self.marks[0] * self.sweep.span

    def origins(self, time: float) -> Origins:
        progress, exits = min(time / self.sweep.span, 1.0), self.exits
        while self.marks[-1] < progress and (exits.side == NO_SIDE).any():
            self._step()
        progress = min(progress, self.marks[-1])
        state = self.pieces[max(bisect_left(self.marks, progress) - 1, 0)](progress)
        has_left = exits.duration <= time
        rows = [
            np.where(has_left, gone, self.carriers.spread(row)) for gone, row in zip(exits.state, state, strict=True)
        ]
        return Origins(rows, np.minimum(exits.duration, time), np.where(has_left, exits.side, NO_SIDE))


class BackwardTrace:
    """From the time `span`. If the flow is steady, the same paths serve every earlier time."""

    def __init__(self, backwards: Backwards, sides: Sequence[int], coordinates: Sequence[Array], span: float) -> None:
        self.backwards, self.sides, self.coordinates, self.span = backwards, sides, coordinates, span
        self.candidates = cheapest_first(coordinates, self._fields)
        self.paths = _Paths(self, next(self.candidates))

    def _fields(self, points: list[Array]) -> Array:
        shares = _FIELD_TIMES[:1] if self.backwards.flow.is_steady else _FIELD_TIMES
        state = self.backwards.start(points)
        return np.vstack([self.backwards.rates(state, share * self.span) for share in shares])

    def origins(self, time: float) -> Origins:
        """Flat, for a time above zero."""
        if not self.paths.remembers(time):
            self.paths = _Paths(self, self.paths.carriers)
        while True:
            try:
                return self.paths.origins(time)
            except _Unresolved:
                self.paths = _Paths(self, next(self.candidates))
