"""Linear transport without diffusion: translation, and characteristics for a source or a varying speed."""

from collections.abc import Callable

import numpy as np

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate, evaluate_on
from fdlab.expressions.tree import ZERO, Node, contains
from fdlab.problems.boundaries import INWARD
from fdlab.problems.equations.advection import Advection
from fdlab.problems.exact.quadrature import antiderivative
from fdlab.problems.exact.solution import Exact, NoExactSolution
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X

_TOLERANCE = 1e-13
_MOST_EVALUATIONS = 30_000


def growth_rate(source: Node) -> float | None:
    """s if the source is s·u, else None."""
    if contains(source, X, T) or not is_linear(source, lambda leaf: leaf is U) or evaluate(source, {U: 0.0}):
        return None
    return float(evaluate(differentiate(source, U)))


def _integrate(rate: Callable[[float, Array], Array], start: Array) -> Array:
    """Solve many independent ODEs at once, each with its interval scaled to [0, 1]."""
    from scipy.integrate import solve_ivp

    evaluations = 0

    def flat_rate(progress: float, values: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        if evaluations > _MOST_EVALUATIONS:
            raise NoExactSolution("the speed or the source is too rough or stiff to follow characteristics")
        return rate(progress, values.reshape(start.shape)).ravel()

    if not start.size:
        return start
    if not np.isfinite(start).all():
        raise NoExactSolution("characteristics lead to where the data are not finite")
    floor = _TOLERANCE * (np.abs(start).max() or 1.0)
    result = solve_ivp(flat_rate, (0, 1), start.ravel(), "DOP853", t_eval=[1], rtol=_TOLERANCE, atol=floor)
    if not result.success:
        raise NoExactSolution("the solution becomes infinite along a characteristic")
    return result.y.reshape(start.shape)


class _Characteristics:
    def __init__(self, problem: Problem, equation: Advection, end_time: float) -> None:
        self.problem, self.equation, self.grid = problem, equation, problem.grid
        self.inflows = {
            side: self._inflow_value(side, end_time)
            for side, end in enumerate(problem.ends)
            if end.kind in ("dirichlet", "neumann") and problem.inflow_speed(side) > 0
        }

    def _inflow_value(self, side: int, end_time: float) -> Callable[[Array], Array]:
        end, edge = self.problem.ends[side], np.array([self.grid.ends[side]])
        data = end.data
        assert data is not None
        if end.kind == "dirichlet":
            return lambda t: data(edge, t)[0]
        if self.equation.source is not ZERO:
            raise NoExactSolution("fdlab derives none for a source with a Neumann inflow")
        # At the end, u_t = -speed u_x.
        integral = antiderivative(data, 0, end_time, in_time=True)
        return lambda t: self.problem.initial(edge)[0] - self.speed(edge) * integral(t)

    def wrap(self, x: Array) -> Array:
        return self.grid.start + (x - self.grid.start) % self.grid.length if self.grid.periodic else x

    def speed(self, x: Array) -> Array:
        return self.equation.transport_speed(self.wrap(x))

    def move(self, x: Array, duration: Array) -> Array:
        if not self.equation.speed_varies:
            return x + self.speed(x) * duration
        return _integrate(lambda _, position: duration * self.speed(position), x)

    def travel_time(self, side: int, x: Array) -> Array:
        """How long the way from an inflow end takes; infinite beyond a point where the flow stalls."""
        edge = self.grid.ends[side]
        if not self.equation.speed_varies:
            return (x - edge) / self.speed(x)
        search = np.linspace(edge, self.grid.ends[1 - side], 2**14 + 1)
        speeds = INWARD[side] * self.speed(search)
        stalled = np.flatnonzero(speeds <= 1e-7 * np.abs(speeds).max())
        reach = np.abs(search[stalled[0] - 1] - edge) if stalled.size else np.inf
        reached = np.abs(x - edge) <= reach
        way, time = x[reached] - edge, np.full(x.shape, np.inf)
        time[reached] = _integrate(lambda s, _: way / self.speed(edge + s * way), np.zeros(way.shape))
        return time

    def carry(self, value: Array, x: Array, start: Array, stop: Array) -> Array:
        """Let the source act on values that leave x at time `start`."""
        rate, duration = growth_rate(self.equation.source), stop - start
        if rate is not None:
            return value * np.exp(rate * duration) if rate else value

        def rates(progress: float, state: Array) -> Array:
            given = {U: state[0], X: self.wrap(state[1]), T: start + progress * duration}
            return duration * np.array([evaluate_on(self.equation.source, given), self.speed(state[1])])

        return _integrate(rates, np.array([value, x]))[0]

    def __call__(self, x: Array, t: Array) -> Array:
        origin, start, value = np.empty(x.shape), np.zeros(x.shape), np.empty(x.shape)
        from_initial = np.ones(x.shape, bool)
        for side, inflow in self.inflows.items():
            entry = t - self.travel_time(side, x)
            # The corner belongs to the boundary, whose node carries its value from level 0.
            entered = entry >= -1e-13 * t
            start[entered] = np.where(entry > 1e-13 * t, entry, 0)[entered]
            origin[entered], value[entered] = self.grid.ends[side], inflow(start[entered])
            from_initial &= ~entered
        origin[from_initial] = self.grid.settle(self.move(x[from_initial], -t[from_initial]))
        value[from_initial] = self.problem.initial(origin[from_initial])[0]
        return self.carry(value, origin, start, t)[None]


def transport_solution(problem: Problem, equation: Advection, end_time: float) -> Exact:
    if any(end.kind == "update" and problem.inflow_speed(side) > 0 for side, end in enumerate(problem.ends)):
        raise NoExactSolution("the inflow is given by an update formula")
    solution = _Characteristics(problem, equation, end_time)
    if equation.speed_varies or growth_rate(equation.source) is None:
        return Exact("characteristics", solution, accuracy=100 * _TOLERANCE)
    return Exact("translation" if equation.source is ZERO else "characteristics", solution)
