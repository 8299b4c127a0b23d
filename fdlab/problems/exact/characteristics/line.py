"""Linear transport without diffusion: translation, and characteristics for a source or a varying speed."""

from collections.abc import Callable

import numpy as np

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate, evaluate_on
from fdlab.expressions.tree import ZERO, Node, contains, substitute
from fdlab.problems.boundaries import INWARD
from fdlab.problems.data import Data
from fdlab.problems.exact.characteristics.flow import Flow
from fdlab.problems.exact.quadrature import antiderivative, antiderivative_along
from fdlab.problems.exact.solution import Exact, NoExactSolution, pointwise
from fdlab.problems.exact.characteristics.travel_time import TravelTime
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X

_TOLERANCE = 1e-13
# What one integration may take on average, and how far a few may go beyond that.
_USUAL_EVALUATIONS, _SPARE_EVALUATIONS = 3_000, 30_000
_TIME_PROBES = 8192


def growth_rate(source: Node) -> float | None:
    """s if the source is s·u, else None."""
    if contains(source, X, T) or not is_linear(source, lambda leaf: leaf is U) or evaluate(source, {U: 0.0}):
        return None
    return float(evaluate(differentiate(source, U)))


def _source_time_scale(problem: Problem, source: Node, end_time: float) -> float:
    """How quickly the source changes in t. An integrator with longer steps could pass over a pulse."""
    if not contains(source, T):
        return np.inf
    x = problem.axis.probe(17)[:, None]
    given = {U: np.abs(problem.data_values(end_time)).max() + 1, X: x, T: np.linspace(0, end_time, _TIME_PROBES + 1)}
    values = np.nan_to_num(evaluate_on(source, given), posinf=0, neginf=0)
    changes = np.abs(np.diff(values)).max(axis=0)
    steepest = changes.max()
    if not steepest:
        return np.inf
    # A smooth change takes some probes to cross its range. Jumps take one, so their distance counts.
    width, jumps = np.ptp(values) / steepest, np.flatnonzero(changes > steepest / 2)
    width = width if width > 2 else np.diff(jumps, prepend=-_TIME_PROBES).min()
    return float(2 * max(width, 8) * end_time / _TIME_PROBES)


class _Characteristics:
    def __init__(self, problem: Problem, flow: Flow, end_time: float) -> None:
        self.problem, self.flow = problem, flow
        self.axis = problem.axis
        self.inflows = {
            side: self._inflow_value(side, end_time)
            for side, end in enumerate(problem.ends)
            if end.kind in ("dirichlet", "neumann") and flow.enters(problem, side)
        }
        self.evaluations_left = _SPARE_EVALUATIONS
        self.longest_step = _source_time_scale(problem, flow.source, end_time)
        self.deposit = self._deposit(end_time)
        self.clock = TravelTime.where_possible(problem, flow.speeds[0])

    def _deposit(self, end_time: float) -> Callable[[Array], Array] | None:
        """At a constant speed, a source in x alone adds its integral along the way, jumps or not."""
        source, axis = Data((self.flow.source,), self.axis.magnitude), self.axis
        speed = float(self.speed(np.array([axis.start]))[0])
        if not contains(self.flow.source, X) or not (speed or self.flow.speed_varies):
            return None
        if not (self.flow.speed_varies or contains(self.flow.source, U, T)):
            return antiderivative_along(source, axis, 0.0 if self.inflows else -speed * end_time)
        state = {U: float(self.problem.data_values(end_time).max()), T: 0.37 * end_time}
        if Data((substitute(self.flow.source, state),), axis.magnitude).has_jump(axis):
            raise NoExactSolution("the source has a jump in x, which characteristics cannot be followed across")
        return None

    def integrate(self, rate: Callable[[float, Array], Array], start: Array, longest: float = np.inf) -> Array:
        """Solve many independent ODEs at once, each with its interval scaled to [0, 1]."""
        from scipy.integrate import solve_ivp

        def flat_rate(progress: float, values: Array) -> Array:
            self.evaluations_left -= 1
            if self.evaluations_left < 0:
                raise NoExactSolution("the speed or the source is too rough or stiff to follow characteristics")
            return rate(progress, values.reshape(start.shape)).ravel()

        if not start.size:
            return start
        if not np.isfinite(start).all():
            raise NoExactSolution("characteristics lead to where the data are not finite")
        self.evaluations_left = min(self.evaluations_left + _USUAL_EVALUATIONS, _SPARE_EVALUATIONS)
        # Each row, u or x, has its own scale: where it starts, or how far it is about to go.
        sizes = np.nan_to_num(np.abs([start, *(rate(progress, start) for progress in (0, 0.37, 0.71))]))
        size = sizes.max(axis=(0, -1))[..., None]
        tolerances = {
            "rtol": _TOLERANCE,
            "atol": _TOLERANCE * np.broadcast_to(np.where(size, size, 1), start.shape).ravel(),
        }
        result = solve_ivp(flat_rate, (0, 1), start.ravel(), "DOP853", t_eval=[1], max_step=longest, **tolerances)
        if not result.success:
            raise NoExactSolution("the solution becomes infinite along a characteristic")
        return result.y.reshape(start.shape)

    def _inflow_value(self, side: int, end_time: float) -> Callable[[Array], Array]:
        end, edge = self.problem.ends[side], np.array([self.axis.ends[side]])
        data = end.data
        assert data is not None
        if end.kind == "dirichlet":
            return lambda t: data(edge, t)[0]
        if self.flow.source is not ZERO:
            raise NoExactSolution("fdlab derives none for a source with a Neumann inflow")
        # At the end, u_t = -speed u_x.
        integral = antiderivative(data, 0, end_time, in_time=True)
        return lambda t: self.problem.initial(edge)[0] - self.speed(edge) * integral(t)

    def wrap(self, x: Array) -> Array:
        return self.axis.start + (x - self.axis.start) % self.axis.length if self.axis.periodic else x

    def speed(self, x: Array) -> Array:
        return evaluate_on(self.flow.speeds[0], {X: self.wrap(x)})

    def move(self, x: Array, duration: Array) -> Array:
        if not self.flow.speed_varies:
            return x + self.speed(x) * duration
        if self.clock:
            return self.clock.position(self.clock.time(x) + duration)
        return self.integrate(lambda _, position: duration * self.speed(position), x)

    def travel_time(self, side: int, x: Array) -> Array:
        """How long the way from an inflow end takes; infinite beyond a point where the flow stalls."""
        edge = self.axis.ends[side]
        if not self.flow.speed_varies:
            return (x - edge) / self.speed(x)
        if self.clock:
            return self.clock.time(x) - self.clock.time(np.array([edge]))
        search = np.linspace(edge, self.axis.ends[1 - side], 2**14 + 1)
        speeds = INWARD[side] * self.speed(search)
        stalled = np.flatnonzero(speeds <= 1e-7 * np.abs(speeds).max())
        reach = np.abs(search[stalled[0] - 1] - edge) if stalled.size else np.inf
        reached = np.abs(x - edge) <= reach
        way, time = x[reached] - edge, np.full(x.shape, np.inf)
        time[reached] = self.integrate(lambda s, _: way / self.speed(edge + s * way), np.zeros(way.shape))
        return time

    def carry(self, value: Array, x: Array, start: Array, stop: Array) -> Array:
        """Let the source act on values that leave x at time `start`."""
        rate, duration = growth_rate(self.flow.source), stop - start
        if rate is not None:
            return value * np.exp(rate * duration) if rate else value

        if self.deposit:
            return value + (self.deposit(self.move(x, duration)) - self.deposit(x)) / self.speed(x)

        def rates(progress: float, state: Array) -> Array:
            given = {U: state[0], X: self.wrap(state[1]), T: start + progress * duration}
            return duration * np.array([evaluate_on(self.flow.source, given), self.speed(state[1])])

        return self.integrate(rates, np.array([value, x]), self.longest_step / max(duration.max(), 1e-300))[0]

    def __call__(self, x: Array, t: Array) -> Array:
        origin, start, value = np.empty(x.shape), np.zeros(x.shape), np.empty(x.shape)
        from_initial = np.ones(x.shape, bool)
        for side, inflow in self.inflows.items():
            entry = t - self.travel_time(side, x)
            # The corner belongs to the boundary, whose node carries its value from level 0.
            entered = entry >= -1e-13 * t
            start[entered] = np.where(entry > 1e-13 * t, entry, 0)[entered]
            origin[entered], value[entered] = self.axis.ends[side], inflow(start[entered])
            from_initial &= ~entered
        origin[from_initial] = self.axis.settle(self.move(x[from_initial], -t[from_initial]))
        value[from_initial] = self.problem.initial(origin[from_initial])[0]
        return self.carry(value, origin, start, t)[None]


def transport_solution(problem: Problem, flow: Flow, end_time: float) -> Exact:
    if any(end.kind == "update" and flow.enters(problem, side) for side, end in enumerate(problem.ends)):
        raise NoExactSolution("the inflow is given by an update formula")
    if contains(flow.speeds[0], T):
        raise NoExactSolution("fdlab derives none for a speed that changes in time")
    if any(end.kind == "condition" and flow.enters(problem, end.side) for end in problem.ends):
        raise NoExactSolution("the inflow is given by a condition that is neither u = g nor u_x = g")
    solution = pointwise(_Characteristics(problem, flow, end_time))
    if flow.speed_varies or growth_rate(flow.source) is None:
        return Exact("characteristics", solution, accuracy=100 * _TOLERANCE)
    return Exact("translation" if flow.source is ZERO else "characteristics", solution)
