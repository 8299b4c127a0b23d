"""Pick the way to follow a flow."""

from dataclasses import replace

import numpy as np

from fdlab.exact.characteristics.flow import Flow
from fdlab.exact.characteristics.steady_line import line_solution
from fdlab.exact.characteristics.unsteady import joins_up, may_jump, traced_solution
from fdlab.exact.quadrature import antiderivative
from fdlab.exact.separation import separated
from fdlab.exact.solution import Exact, NoExactSolution
from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import ZERO, contains
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.grid import Points
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T

_TIME_PROBES = 1025
_CLOCK_ACCURACY = 1e-12
# The steady flow is made ready for a little longer than the probes of its clock show.
_MARGIN = 1.01


def _paced_solution(problem: Problem, flow: Flow, end_time: float) -> Exact | None:
    """If the speeds are a steady flow times one function of t, its integral is the time of that flow."""
    parts = [part for speed in flow.speeds if (part := separated(speed, T, POSITIONS))]
    paces = {pace for pace, steady_speed in parts if steady_speed is not ZERO}
    has_inflow = any(not end.is_transparent and flow.enters(problem, end.side, end_time) for end in problem.ends)
    if len(parts) < len(flow.speeds) or len(paces) > 1 or flow.source is not ZERO or has_inflow:
        return None
    clock = antiderivative(Data(tuple(paces)), 0, end_time, in_time=True)
    reach = _MARGIN * float(np.abs(clock(np.linspace(0, end_time, _TIME_PROBES))).max())

    opened = replace(problem, ends=tuple(BoundaryCondition(end.side, "exact") for end in problem.ends))

    def steady(sign: int) -> Exact:
        speeds = tuple(fold_constants(sign * speed) for _, speed in parts)
        return transport_solution(opened, Flow(speeds, ZERO), reach or end_time)

    try:
        forwards, backwards = steady(1), steady(-1)
    except NoExactSolution:
        return None

    def solution(points: Points, t: Array) -> Array:
        time = clock(t.ravel()).reshape(t.shape)
        ahead = forwards.function(points, np.maximum(time, 0))
        return ahead if time.min() >= 0 else np.where(time < 0, backwards.function(points, np.maximum(-time, 0)), ahead)

    return Exact("characteristics", solution, max(forwards.accuracy, backwards.accuracy, _CLOCK_ACCURACY))


def transport_solution(problem: Problem, flow: Flow, end_time: float) -> Exact:
    for axis, inside in flow.brackets:
        if may_jump(inside) or (problem.grid.axes[axis].periodic and not joins_up(problem, inside, axis, end_time)):
            raise NoExactSolution("fdlab derives none for a flux with a switch in space, or one that does not join up")
    is_timed = any(contains(speed, T) for speed in flow.speeds)
    if problem.grid.dimensions == 1 and not is_timed:
        return line_solution(problem, flow, end_time)
    for end in problem.ends:
        if not end.is_transparent and not flow.enters(problem, end.side, end_time):
            flow.refuse_seeping(problem, end.side, end_time)
    paced = _paced_solution(problem, flow, end_time) if is_timed else None
    return paced or traced_solution(problem, flow, end_time)
