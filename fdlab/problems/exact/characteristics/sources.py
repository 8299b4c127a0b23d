"""What a source does to a value on its way along a characteristic."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, contains
from fdlab.problems.exact.characteristics.flow import Flow, sample
from fdlab.problems.exact.characteristics.integrator import Budget, Integration, Rate, time_scale
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T, U

_POINTS_AT_ONCE = 2**15
# The share of the domain that a step may cross.
_STRIDE = 1.0


class Backwards:
    """The equations of a characteristic that is followed back in time.

    Its state is the position and, for a source s·u + f, two more rows: the integral of s, and what f has added.
    Unlike the equation for u itself, these are not stiff when s is large.
    """

    def __init__(self, problem: Problem, flow: Flow, end_time: float) -> None:
        self.grid, self.flow = problem.grid, flow
        self.source_parts: tuple[Node, ...] = (flow.linear_source or ()) if flow.growth_rate is None else ()
        self.budget = Budget()
        self.longest_step = min(time_scale(problem, flow, end_time), self._stride(end_time))

    def _stride(self, end_time: float) -> float:
        """A time in which nothing upstream can be passed over."""
        if not any(contains(tree, *POSITIONS) for tree in (*self.flow.speeds, self.flow.source)):
            return np.inf
        points = [x[..., None] for x in self.grid.probe(17)]
        speeds = (sample(speed, self.grid, points, {T: np.linspace(0, end_time, 17)}) for speed in self.flow.speeds)
        fastest = (np.nan_to_num(np.abs(each), posinf=0).max() for each in speeds)
        return float(min(_STRIDE * axis.length / each for axis, each in zip(self.grid.axes, fastest, strict=True)))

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
        blocks = (slice(first, first + _POINTS_AT_ONCE) for first in range(0, value.size, _POINTS_AT_ONCE))
        return np.concatenate([self._carried(value[k], [x[k] for x in points], start[k], stop[k]) for k in blocks])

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
