"""The slopes that the solution of a Hamilton–Jacobi equation may have, and the speeds that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node, contains
from fdlab.problems.data import Data
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid, Points
from fdlab.problems.laws.hamiltonian import SLOPES
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.laws.scalar_law import Shape
from fdlab.problems.symbols import POSITIONS, T, U

_TIMES = 33
# Each is half a per cent above the last.
_TRIED_SLOPES = np.geomspace(1e-6, 1e6, 5500)
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class SlopeRange:
    equation: Equation
    grid: Grid
    initial: Data
    # The points and the data of each Dirichlet side.
    given_sides: Sequence[tuple[Points, Data]]

    @cached_property
    def _initial_slopes(self) -> dict[Node, Array]:
        """Between the grid's points, with the value and the place that each starts from."""
        points = self.grid.points()
        u = on_arrays(self.equation.conserved, self.initial.at(points))[0]
        slopes = [np.diff(u, axis=axis) / dx for axis, dx in enumerate(self.grid.spacings)]
        found = {**dict(zip(SLOPES, slopes, strict=False)), **dict(zip(POSITIONS, points, strict=False)), U: u}
        return {name: values[*(slice(size - 1) for size in u.shape)] for name, values in found.items()}

    def speed(self, axis: int, end_time: float) -> float:
        """The greatest among the slopes of the initial data, and those to which the run may be driven."""
        equation = self.equation
        if not equation.hamiltonian:
            return 0.0
        speed, rate = equation.hamiltonian.speed(axis), equation.source[0] - equation.hamiltonian.function
        times = np.linspace(0, end_time, _TIMES if contains(rate, T) else 1)

        def largest(tree: Node) -> float:
            sizes = (np.abs(evaluate_on(tree, {**self._initial_slopes, T: time})) for time in times)
            return max(float(each.max(initial=0, where=np.isfinite(each))) for each in sizes)

        if not contains(rate, U, T, *POSITIONS) and not self.given_sides:
            return largest(speed)
        # By the comparison principle, |u_t| stays below its greatest value in the data. That bounds the slope.
        fastest_change = max(largest(rate), self._fastest_boundary_change(end_time))
        places = dict(
            zip(POSITIONS, np.broadcast_arrays(*self.grid.probe(17 if equation.dimensions == 1 else 5)), strict=False)
        )
        given = {name: np.ravel(each)[:, None] for name, each in places.items()} | dict.fromkeys(SLOPES, 0.0)
        given |= {U: float(np.mean(self._initial_slopes[U])), T: times[:, None, None, None]}
        given[SLOPES[axis]] = np.array([-_TRIED_SLOPES, _TRIED_SLOPES])[:, None]
        is_beyond = ~(np.abs(evaluate_on(rate, given)) <= fastest_change * (1 + _ROUND_OFF))
        is_reached = ~is_beyond & is_beyond[..., -1:]
        # The first slope beyond counts too, since the bound lies between two that are tried.
        is_reached[..., 1:] |= is_reached[..., :-1].copy()
        return max(largest(speed), float(evaluate_on(speed, given).max(initial=0, where=is_reached)))

    def _fastest_boundary_change(self, end_time: float) -> float:
        times = np.linspace(0, end_time, _TIMES).reshape(-1, *[1] * self.grid.dimensions)
        changes = (np.abs(data.slope(T).at(points, times)) for points, data in self.given_sides)
        return max((float(each.max(initial=0, where=np.isfinite(each))) for each in changes), default=0.0)

    def shapes(self, states: Array, end_time: float) -> tuple[Shape, ...]:
        if not self.equation.hamiltonian:
            return ()
        found = self._initial_slopes
        # Flat data say nothing of the slopes to come.
        steepest = max(np.abs(found[name]).max(initial=1) for name in SLOPES if name in found)
        ranges = {name: axis.ends for name, axis in zip(POSITIONS, self.grid.axes, strict=False)}
        ranges |= {T: (0.0, end_time), U: (states.min(), states.max()), **dict.fromkeys(SLOPES, (-steepest, steepest))}
        return self.equation.hamiltonian.fitted_to(ranges, self.grid.dimensions).shapes
