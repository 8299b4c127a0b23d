"""Many small ODEs solved as one, with a limit on the work that they may take."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdlab.exact.characteristics.flow import Flow, sample
from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, contains
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T, U

TOLERANCE = 1e-13
# What one integration may take on average, and how far a few may go beyond that.
_USUAL_EVALUATIONS, _SPARE_EVALUATIONS = 3_000, 30_000
_TIME_PROBES = 8192
# A feature is narrow below this share of the domain. A step that crosses so many of its widths still sees it.
_NARROW, _WIDTHS_IN_STEP = 0.1, 4
# An integration that stops with values this many times their scale has met infinity.
_RUNAWAY = 1e4

Rate = Callable[[float, Array], Array]


def time_scale(problem: Problem, flow: Flow, end_time: float) -> float:
    """How quickly the speeds and the source change in t. An integrator with longer steps could pass over a pulse."""
    shortest = np.inf
    points = [x[..., None] for x in problem.grid.probe(17)]
    for tree in (*flow.speeds, flow.source):
        if not contains(tree, T):
            continue
        given = {U: np.abs(problem.data_values(end_time)).max() + 1, T: np.linspace(0, end_time, _TIME_PROBES + 1)}
        values = np.nan_to_num(sample(tree, problem.grid, points, given), posinf=0, neginf=0)
        changes = np.abs(np.diff(values)).reshape(-1, _TIME_PROBES).max(axis=0)
        if steepest := changes.max():
            # A smooth change takes some probes to cross its range. Jumps take one, so their distance counts.
            width, jumps = np.ptp(values) / steepest, np.flatnonzero(changes > steepest / 2)
            width = width if width > 2 else np.diff(jumps, prepend=-_TIME_PROBES).min()
            shortest = min(shortest, 2 * max(width, 8) * end_time / _TIME_PROBES)
    return float(shortest)


def passing_time(problem: Problem, flow: Flow, end_time: float) -> float:
    """How quickly a path crosses a narrow feature of the speeds or the source, which a longer step could miss."""
    grid, shortest = problem.grid, np.inf
    varying = [tree for tree in (*flow.speeds, flow.source) if contains(tree, *POSITIONS)]
    if not varying:
        return shortest
    points = [x[..., None] for x in grid.probe()]
    given = {U: np.abs(problem.data_values(0.0)).max() + 1, T: np.linspace(0, end_time, 8)}

    def seen(tree: Node) -> Array:
        return np.nan_to_num(sample(tree, grid, points, given), posinf=0, neginf=0)

    for values in map(seen, varying):
        for index, axis in enumerate(grid.axes):
            steepest, fastest = np.abs(np.diff(values, axis=index)).max(), np.abs(seen(flow.speeds[index])).max()
            # What crosses its range between two probes is a jump, which no step passes unnoticed.
            probes = np.ptp(values) / steepest if steepest else np.inf
            if fastest and 2 < probes < _NARROW * values.shape[index]:
                shortest = min(shortest, _WIDTHS_IN_STEP * probes * axis.length / values.shape[index] / fastest)
    return float(shortest)


class Budget:
    """Shared by the integrations of one solution, so that giving up is quick."""

    def __init__(self) -> None:
        self.left = _SPARE_EVALUATIONS
        self.used = 0

    def begin(self) -> None:
        self.left = min(self.left + _USUAL_EVALUATIONS, _SPARE_EVALUATIONS)
        self.used = 0

    def spend(self, progress: float) -> None:
        self.left -= 1
        self.used += 1
        if self.left < 0 or self.used > _USUAL_EVALUATIONS + _SPARE_EVALUATIONS * progress:
            raise NoExactSolution("following its characteristics accurately would take too many steps")


class Integration:
    """Of a state as [row, point], from 0 to 1. `subject` is what the state is, for when it becomes infinite."""

    def __init__(self, rate: Rate, start: Array, budget: Budget, longest: float, subject: str) -> None:
        self.rate, self.budget, self.longest, self.subject = rate, budget, longest, subject
        self.shape = start.shape
        if not np.isfinite(start).all():
            raise NoExactSolution("characteristics lead to where the data are not finite")
        if not np.isfinite(rate(0.0, start)).all():
            raise NoExactSolution("the speed or the source is not finite on a characteristic")
        budget.begin()
        # Each row has its own scale: where it starts, or how far it is about to go.
        sizes = np.abs([start, *(rate(progress, start) for progress in (0, 0.37, 0.71))])
        self.scales = np.nan_to_num(sizes, posinf=0).max(axis=(0, 2))[:, None]
        self.scales[self.scales == 0] = 1
        self.solver = self._solver(0.0, start.ravel(), None)

    def _solver(self, progress: float, values: Array, first_step: float | None) -> Any:
        from scipy.integrate import DOP853

        def flat_rate(progress: float, values: Array) -> Array:
            self.budget.spend(progress)
            return self.rate(progress, values.reshape(self.shape)).ravel()

        absolute = TOLERANCE * np.broadcast_to(self.scales, self.shape).ravel()
        return DOP853(flat_rate, progress, values, 1.0, self.longest, TOLERANCE, absolute, first_step=first_step)

    @property
    def progress(self) -> float:
        return float(self.solver.t)

    @property
    def state(self) -> Array:
        return self.solver.y.reshape(self.shape)

    def step(self) -> None:
        self.solver.step()
        if self.solver.status != "failed":
            return
        if (np.abs(self.state) > _RUNAWAY * self.scales).any():
            raise NoExactSolution(f"{self.subject} becomes infinite along a characteristic")
        raise NoExactSolution("its characteristics reach a point beyond which they cannot be integrated")

    def within_step(self) -> Callable[[Array | float], Array]:
        """The state during the last step, as [row, point] or [row, point, progress]."""
        dense, shape = self.solver.dense_output(), self.shape
        return lambda progress: dense(progress).reshape(*shape, *np.shape(progress))

    def restart(self) -> None:
        """After a change to what `rate` gives."""
        if self.progress < 1:
            self.solver = self._solver(self.progress, self.solver.y, min(self.solver.step_size, 1 - self.progress))

    def finish(self) -> Array:
        while self.progress < 1:
            self.step()
        return self.state
