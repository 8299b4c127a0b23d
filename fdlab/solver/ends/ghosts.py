"""How each kind of end gives values beyond the last stored point."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ZERO, contains
from fdlab.problems.boundaries import INWARD
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import State, difference, on_arrays
from fdlab.problems.laws.conservation import Conservation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X
from fdlab.schemes.fluxes import combine

# Primitive values at given times, as [variable, time].
Signal = Callable[[Array], Array]


class Link(NamedTuple):
    """A value as a combination of stored points, plus boundary data."""

    weights: dict[int, float]
    signal: Signal | None = None
    # Whether variables change sign as in a wall.
    mirrored: bool = False


class EndRules:
    """The rules at one end. Points are counted inwards from 0, so ghosts have negative indices."""

    def __init__(self, problem: Problem, side: int, degree: int, exact: Exact | None) -> None:
        self.problem, self.side, self.degree, self.exact = problem, side, degree, exact
        self.end, self.equation, self.grid = problem.ends[side], problem.equation, problem.grid
        self.edge, self.inward_dx = self.grid.ends[side], INWARD[side] * self.grid.dx

    @property
    def is_steady(self) -> bool:
        return self.end.is_steady and not contains(self.equation.source, T)

    def depth(self, index: int) -> float:
        """How far a point lies inside the domain, in cells."""
        return index + 0.5 * self.grid.centers

    def value(self, t: Array) -> Array:
        """What the user gave: u at a Dirichlet end, u_x at a Neumann end."""
        data = self.exact if self.end.kind == "exact" else self.end.data
        return data(self.edge, t) if data else np.zeros((1, t.size))

    def ghost(self, index: int) -> Link:
        kind, equation = self.end.kind, self.equation
        if kind == "exact":
            return Link({}, self._exact_beyond(index))
        if isinstance(equation, Wave):
            return self._reflection(index, equation)
        if kind == "wall":
            return Link({self._mirror_index(index): 1.0}, mirrored=True)
        if kind == "neumann" or (equation.diffusion and kind != "dirichlet"):
            return self._polynomial(index, self.degree + 1, "slope")
        if kind == "dirichlet":
            return self._polynomial(index, self.degree, "value") if equation.diffusion else self._inflow(index)
        if isinstance(equation, Advection):
            return self._polynomial(index, self.degree)
        return self._polynomial(index, 1) if self._flows_out_safely() else Link({0: 1.0})

    def _flows_out_safely(self) -> bool:
        """Not if a shock on its way out could extrapolate to a state that flows back in."""
        if not isinstance(self.equation, Conservation):
            return False
        values = self.problem.data_values(0.0)
        widened = np.array([[values.min() - np.ptp(values), values.max() + np.ptp(values)]])
        speeds = self.equation.speed_extremes(np.zeros(1), widened)
        return not self.problem.initial.has_jump(self.grid) and all(INWARD[self.side] * each <= 0 for each in speeds)

    def _mirror_index(self, index: int) -> int:
        return -index - self.grid.centers

    def _polynomial(self, index: int, degree: int, given: Literal["value", "slope"] | None = None) -> Link:
        """Extrapolate by the polynomial through the nearest points, with the end's given value or slope."""
        # A Dirichlet node repeats the value, so it is not used again.
        first = int(given == "value" and not self.grid.centers)
        points = range(first, first + degree + (given is None))
        rows = np.vander([self.depth(point) for point in points], degree + 1, increasing=True)
        if given:
            rows = np.vstack([rows, np.pad([1, 0] if given == "value" else [0, 1 / self.inward_dx], (0, degree - 1))])
        solved = np.linalg.solve(rows.T, self.depth(index) ** np.arange(degree + 1.0))
        weights = dict(zip(points, solved.tolist(), strict=False))
        return Link(weights, (lambda t: solved[-1] * self.value(t)) if given and self.end.data else None)

    def _reflection(self, index: int, equation: Wave) -> Link:
        distance, mirror = -self.depth(index) * self.inward_dx, self._mirror_index(index)
        if self.end.kind != "dirichlet":
            return Link({mirror: 1.0}, lambda t: -2 * distance * self.value(t))
        # d'Alembert: the values at equal distances on both sides add up to those at two times.
        delay = distance / equation.transport_speed(np.zeros(1))
        return Link({mirror: -1.0}, lambda t: self._or_now(self.value(t + delay) + self.value(t - delay), t, 2))

    def _or_now(self, values: Array, t: Array, times: int = 1) -> Array:
        """Data need not be defined outside the run or the domain. There, use the value at the end."""
        return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, times * self.value(t))

    def _exact_beyond(self, index: int) -> Signal:
        exact, x = self.exact, self.edge + self.depth(index) * self.inward_dx
        assert exact is not None
        return lambda t: self._or_now(exact(x, t), t)

    def _inflow(self, index: int) -> Link:
        """Take the value from the characteristic that passes the ghost and reaches the end a little later.

        Unlike extrapolation, given values cannot make a stable scheme unstable (Goldberg and Tadmor).
        """
        way = self.depth(index) * self.inward_dx
        if isinstance(self.equation, Advection) and self.problem.inflow_speed(self.side) > 0:
            return Link({}, self._along_characteristic(way))
        if isinstance(self.equation, Advection) or self.end.is_steady:
            return Link({}, self.value)
        return Link({}, self._wave_by_wave(way))

    def _wave_by_wave(self, way: float) -> Signal:
        """Each wave's part of the value is taken at the time when that wave passes the end."""
        equation, count = self.equation, len(self.equation.variables)
        initial_speed = self.problem.fastest_speed(self.problem.data_values(0.0))

        def parts(states: State) -> State:
            """From the state now, and then at each wave's time."""
            now = equation.conserved(states[:count])
            waves = equation.waves(now, now)
            later = [equation.conserved(states[count * (k + 1) :][:count]) for k in range(count)]
            amounts = tuple(waves.strengths(difference(state, now))[k] for k, state in enumerate(later))
            return equation.primitive(tuple(q + part for q, part in zip(now, combine(waves, amounts), strict=True)))

        def signal(t: Array) -> Array:
            now = self.value(t)
            speeds = on_arrays(lambda state: equation.speeds(equation.conserved(state)), now)
            # A wave that hardly moves would be looked up far away in time.
            moves = np.abs(speeds) > 0.05 * np.maximum(np.abs(speeds).max(axis=0), initial_speed)
            later = [self.value(t + delay) for delay in np.where(moves, -way / speeds, 0)]
            return self._or_now(on_arrays(parts, np.vstack([now, *later])), t)

        return signal

    def _along_characteristic(self, way: float) -> Signal:
        x = self.edge + way * np.array([0, 0.5, 1])
        speeds = self.equation.transport_speed(x)
        if not np.all(speeds / speeds[0] > 0.25):
            speeds = np.full(3, speeds[0])
        slowness = way / speeds
        # Times at the end, half way and at the ghost, relative to the last (Simpson's rule).
        offsets = np.array([[-4, -16, -4], [1, -8, -5], [0, 0, 0]]) @ slowness / 24

        def signal(t: Array) -> Array:
            u = self.value(t + offsets[0])
            if self.equation.source is ZERO:
                return self._or_now(u, t)

            def change(stage: int, value: Array) -> Array:
                given = {U: value, X: x[stage], T: t + offsets[stage]}
                return slowness[stage] * evaluate_on(self.equation.source, given)

            first = change(0, u)
            second = change(1, u + first / 2)
            third = change(1, u + second / 2)
            return self._or_now(u + (first + 2 * second + 2 * third + change(2, u + third)) / 6, t)

        return signal
