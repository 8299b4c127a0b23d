"""What a source does to a value on its way along a characteristic."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev

from fdlab.exact.characteristics.flow import Flow, sample
from fdlab.exact.characteristics.integrator import Budget, Integration, Rate, passing_time, time_scale
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, contains
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T, U

_POINTS_AT_ONCE = 2**15
_MAP_DEGREE = 64
# Coefficients of that map below this share of the largest are the integrator's own error.
_MAP_NOISE = 1e-12


class Backwards:
    """The equations of a characteristic that is followed back in time.

    Its state is the position and, for a source s·u + f, two more rows: the integral of s, and what f has added.
    Unlike the equation for u itself, these are not stiff when s is large.
    """

    def __init__(self, problem: Problem, flow: Flow, end_time: float) -> None:
        self.grid, self.flow = problem.grid, flow
        self.source_parts: tuple[Node, ...] = (flow.linear_source or ()) if flow.growth_rate is None else ()
        self.budget = Budget()
        self.longest_step = min(time_scale(problem, flow, end_time), passing_time(problem, flow, end_time))

    def start(self, points: Sequence[Array]) -> Array:
        return np.array([*points, *(np.zeros(points[0].shape) for _ in self.source_parts)])

    def rates(self, state: Array, time: Array | float, moves: bool = True) -> Array:
        points = list(state[: self.grid.dimensions])
        rates = np.zeros(state.shape)
        for row, speed in enumerate(self.flow.speeds if moves else ()):
            rates[row] = -sample(speed, self.grid, points, {T: time})
        if self.source_parts:
            growth, forcing = (sample(part, self.grid, points, {T: time}) for part in self.source_parts)
            rates[-2] = growth
            rates[-1] = np.where(forcing == 0, 0, forcing * np.exp(state[-2]))
        return rates

    def integration(self, rate: Rate, start: Array, duration: float, subject: str = "the position") -> Integration:
        return Integration(rate, start, self.budget, self.longest_step / max(duration, 1e-300), subject)

    def grown(self, value: Array, state: Sequence[Array], duration: Array | float) -> Array:
        """Under a linear source, from the state that following the characteristic has led to."""
        if self.source_parts:
            return value * np.exp(state[-2]) + state[-1]
        return value * np.exp(self.flow.growth_rate * duration) if self.flow.growth_rate else value

    def carried(self, value: Array, points: Sequence[Array], start: Array, stop: Array) -> Array:
        """What becomes of values that set out at `start`, and reach these points at `stop`. All arrays are flat."""
        if self.flow.growth_rate is not None or not value.size:
            return self.grown(value, (), stop - start)
        result, left = np.empty(value.size), np.arange(value.size)
        is_alike = (start == 0) & (stop == stop[0])
        if is_alike.sum() > _POINTS_AT_ONCE and (growth := self._growth_map(value[is_alike], float(stop[0]))):
            result[is_alike], left = growth(value[is_alike]), left[~is_alike]
        for first in range(0, left.size, _POINTS_AT_ONCE):
            block = left[first : first + _POINTS_AT_ONCE]
            result[block] = self._carried(value[block], [x[block] for x in points], start[block], stop[block])
        return result

    def _growth_map(self, values: Array, time: float) -> Chebyshev | None:
        """A source that does not read the position makes each final value a function of the first, often smooth."""
        if contains(self.flow.source, *POSITIONS) or not 0 < np.ptp(values) < np.inf:
            return None

        def final(first: Array) -> Array:
            zeros = np.zeros(first.size)
            return self._carried(first, [zeros] * self.grid.dimensions, zeros, zeros + time)

        series = Chebyshev.interpolate(final, _MAP_DEGREE, [values.min(), values.max()])
        trimmed = series.trim(_MAP_NOISE * np.abs(series.coef).max())
        return trimmed if trimmed.degree() < _MAP_DEGREE * 3 / 4 else None

    def _carried(self, value: Array, points: Sequence[Array], start: Array, stop: Array) -> Array:
        duration, moves = stop - start, contains(self.flow.source, *POSITIONS)

        def back(progress: float, state: Array) -> Array:
            return duration * self.rates(state, stop - progress * duration, moves)

        if self.source_parts:
            subject = "the position or the solution" if moves else "the solution"
            state = self.integration(back, self.start(points), duration.max(), subject).finish()
            return self.grown(value, list(state), duration)
        # The way is kept, since near a stall it could not be found again from its far end.
        path, marks, pieces = self.integration(back, self.start(points), duration.max()), [], []
        while moves and path.progress < 1:
            path.step()
            marks.append(path.progress)
            pieces.append(path.within_step())

        def forth(progress: float, state: Array) -> Array:
            place = list(pieces[bisect_left(marks, 1 - progress)](1 - progress)) if moves else points
            return duration * sample(self.flow.source, self.grid, place, {U: state, T: start + progress * duration})

        return self.integration(forth, value[None], duration.max(), "the solution").finish()[0]
