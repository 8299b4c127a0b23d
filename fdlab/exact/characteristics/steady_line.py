"""Transport along a line at a speed that does not change in time."""

from collections.abc import Callable

import numpy as np

from fdlab.exact.characteristics.flow import Flow, sample
from fdlab.exact.characteristics.integrator import TOLERANCE, Rate
from fdlab.exact.characteristics.sources import Backwards
from fdlab.exact.characteristics.travel_time import TravelTime
from fdlab.exact.quadrature import antiderivative, antiderivative_along
from fdlab.exact.solution import Exact, NoExactSolution, pointwise, unsupported_end
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ZERO, contains, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X

_STALL_SEARCH = 2**14 + 1
_STALLED = 1e-7
# An entry within this share of the time from t = 0 is at the corner.
CORNER = 1e-13


def _is_open(end: BoundaryCondition) -> bool:
    """On a line, a wall closes transport as an outflow does."""
    return end.is_transparent or end.reflects


class _Characteristics:
    def __init__(self, problem: Problem, flow: Flow, end_time: float) -> None:
        self.problem, self.flow = problem, flow
        self.axis = problem.axis
        self.backwards = Backwards(problem, flow, end_time)
        self.clock = TravelTime.where_possible(self.axis, flow.speeds[0])
        self.inflows = {end.side: self._inflow_value(end, end_time) for end in problem.ends if self._is_inflow(end)}
        # The clock ends with the domain, so it cannot follow a characteristic beyond.
        if any(_is_open(end) and flow.enters(problem, end.side) for end in problem.ends):
            self.clock = None
        self.deposit = self._deposit(end_time)

    def _is_inflow(self, end: BoundaryCondition) -> bool:
        if _is_open(end):
            return False
        if self.clock:
            return end.side == self.clock.upstream
        if self.flow.enters(self.problem, end.side):
            return True
        self.flow.refuse_seeping(self.problem, end.side, 0.0)
        return False

    def _deposit(self, end_time: float) -> Callable[[Array], Array] | None:
        """At a constant speed, a source in x alone adds its integral along the way, jumps or not."""
        source, axis = self.flow.source, self.axis
        speed = float(self.speed(np.array([axis.start]))[0])
        if not contains(source, X) or not (speed or self.flow.speed_varies):
            return None
        if not (self.flow.speed_varies or contains(source, U, T)):
            return antiderivative_along(
                Data((source,), axis.magnitude), axis, 0.0 if self.inflows else -speed * end_time
            )
        state = {U: float(self.problem.data_values(end_time).max()), T: 0.37 * end_time}
        if Data((substitute(source, state),), axis.magnitude).has_jump(axis):
            raise NoExactSolution("the source has a jump in x, which characteristics cannot be followed across")
        return None

    def _inflow_value(self, end: BoundaryCondition, end_time: float) -> Callable[[Array], Array]:
        data, edge = end.data, np.array([self.axis.ends[end.side]])
        if data is None:
            raise NoExactSolution("the inflow is given by an update formula") if end.formulas else unsupported_end(end)
        if end.value:
            return lambda t: data(edge, t)[0]
        if self.flow.source is not ZERO:
            raise NoExactSolution("fdlab derives none for a source with a Neumann inflow")
        # At the end, u_t = -speed u_x.
        integral = antiderivative(data, 0, end_time, in_time=True)
        return lambda t: self.problem.initial(edge)[0] - self.speed(edge) * integral(t)

    def integrate(self, rate: Rate, start: Array, duration: float) -> Array:
        return self.backwards.integration(rate, start[None], duration).finish()[0] if start.size else start

    def speed(self, x: Array) -> Array:
        return sample(self.flow.speeds[0], self.problem.grid, [x], {})

    def move(self, x: Array, duration: Array) -> Array:
        if not self.flow.speed_varies:
            return x + self.speed(x) * duration
        if self.clock:
            return self.clock.position(self.clock.time(x) + duration)
        return self.integrate(lambda _, position: duration * self.speed(position), x, np.abs(duration).max(initial=0))

    def travel_time(self, side: int, x: Array) -> Array:
        """How long the way from an inflow end takes; infinite beyond a point where the flow stalls."""
        edge = self.axis.ends[side]
        if not self.flow.speed_varies:
            return (x - edge) / self.speed(x)
        if self.clock:
            return self.clock.time(x) - self.clock.time(np.array([edge]))
        search = np.linspace(edge, self.axis.ends[1 - side], _STALL_SEARCH)
        speeds = INWARD[side] * self.speed(search)
        stalled = np.flatnonzero(speeds <= _STALLED * np.abs(speeds).max())
        reach = np.abs(search[max(stalled[0] - 1, 0)] - edge) if stalled.size else np.inf
        reached = np.abs(x - edge) <= reach
        way, time = x[None, reached] - edge, np.full(x.shape, np.inf)
        crossing = self.axis.length / np.abs(speeds).max()
        time[reached] = self.integrate(lambda s, _: way / self.speed(edge + s * way), np.zeros(way.size), crossing)
        return time

    def __call__(self, x: Array, t: Array) -> Array:
        origin, start, value = np.empty(x.shape), np.zeros(x.shape), np.empty(x.shape)
        from_initial = np.ones(x.shape, bool)
        for side, inflow in self.inflows.items():
            entry = t - self.travel_time(side, x)
            # The corner belongs to the boundary, whose node carries its value from level 0.
            entered = entry >= -CORNER * t
            start[entered] = np.where(entry > CORNER * t, entry, 0)[entered]
            origin[entered], value[entered] = self.axis.ends[side], inflow(start[entered])
            from_initial &= ~entered
        origin[from_initial] = self.axis.settle(self.move(x[from_initial], -t[from_initial]))
        value[from_initial] = self.problem.initial(origin[from_initial])[0]
        if self.deposit:
            return (value + (self.deposit(x) - self.deposit(self.move(x, start - t))) / self.speed(x))[None]
        return self.backwards.carried(value, [x], start, t)[None]


def line_solution(problem: Problem, flow: Flow, end_time: float) -> Exact:
    characteristics = _Characteristics(problem, flow, end_time)
    solution = pointwise(characteristics)
    if flow.speed_varies or flow.growth_rate is None:
        uncertainty = characteristics.clock.uncertainty if characteristics.clock else 0.0
        return Exact("characteristics", solution, accuracy=100 * TOLERANCE + uncertainty)
    return Exact("translation" if flow.source is ZERO else "characteristics", solution)
