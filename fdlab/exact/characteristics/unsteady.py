"""Transport on a rectangle, or at a speed that changes in time."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fdlab.exact.characteristics.backward_trace import NO_SIDE, BackwardTrace, Origins
from fdlab.exact.characteristics.flow import Flow
from fdlab.exact.characteristics.integrator import Budget
from fdlab.exact.characteristics.seed_points import flat_points
from fdlab.exact.characteristics.sources import Backwards
from fdlab.exact.characteristics.steady_line import CORNER
from fdlab.exact.solution import ROUGHEST, Exact, NoExactSolution, on_tensor_grids, unsupported_end
from fdlab.expressions.evaluate import TRUTHS, Array
from fdlab.expressions.tree import ZERO, Node, contains, number, substitute, walk
from fdlab.problems.boundary import SIDES, BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.grid import Grid, mesh
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T, U

# Of the paths, with room for the slope of the data.
_ACCURACY = 1e-9
_QUIET_PROBES = 257
# An `exact` side asks for each line of its ghosts at every step.
_GRIDS_KEPT = 32
_JUMPING = TRUTHS | {"sign", "floor", "ceil", "mod"}


def may_jump(tree: Node) -> bool:
    """In space."""
    return any(node.op in _JUMPING and contains(node, *POSITIONS) for node in walk(tree))


def joins_up(problem: Problem, tree: Node, axis: int, end_time: float) -> bool:
    """Whether it is the same on both sides of a periodic axis."""
    data = Data((substitute(tree, {U: float(np.abs(problem.data_values(0.0)).max()) + 0.37}),))
    times = np.linspace(0, end_time, 8).reshape(-1, *[1] * problem.grid.dimensions)
    near, far = (data.at(problem.side_probe(2 * axis + each), times) for each in (0, 1))
    return bool(np.abs(near - far).max() <= _ACCURACY * np.abs(data.at(problem.grid.probe(), times)).max())


def _opened(problem: Problem, axes: Sequence[int]) -> Problem:
    lines = (replace(line, periodic=False) if index in axes else line for index, line in enumerate(problem.grid.axes))
    return replace(problem, grid=Grid(tuple(lines)))


def _quiet_value(problem: Problem, flow: Flow, sides: Sequence[int], end_time: float) -> tuple[float, float]:
    """What the data are on these sides and wherever they reach them, and how far from that they stray."""
    reversed_flow = Flow(tuple(-substitute(speed, {T: end_time - T}) for speed in flow.speeds), ZERO)
    coordinates = [np.linspace(*axis.ends, _QUIET_PROBES) for axis in problem.grid.axes]
    reached = (
        BackwardTrace(Backwards(problem, reversed_flow, end_time), sides, coordinates, end_time).origins(end_time).side
    )
    values = problem.initial.at(mesh(coordinates)).ravel()
    on_sides = (problem.initial.at(problem.side_probe(side, _QUIET_PROBES)).ravel() for side in sides)
    seen = np.concatenate([values[reached != NO_SIDE], *on_sides])
    return float(np.median(seen)), float(np.ptp(seen) / (np.abs(values).max() or 1.0))


def _keeps_a_constant(end: BoundaryCondition) -> bool:
    return end.reflects or (end.slope is not None and end.slope.expressions == (ZERO,))


class _Traced:
    def __init__(self, problem: Problem, flow: Flow, end_time: float) -> None:
        self.flow, self.end_time = flow, end_time
        fields = (*flow.speeds, flow.source)
        if any(map(may_jump, fields)) and any(speed is not ZERO for speed in flow.speeds):
            raise NoExactSolution("fdlab derives none for this flow, whose speed or source has a switch in space")
        periodic = [
            axis for axis, line in enumerate(problem.grid.axes) if line.periodic and flow.speeds[axis] is not ZERO
        ]
        seams = [axis for axis in periodic if not all(joins_up(problem, tree, axis, end_time) for tree in fields)]
        self.problem = _opened(problem, seams)
        entered = [end for end in problem.ends if flow.enters(problem, end.side, end_time)]
        entered = [end for end in entered if not end.is_transparent]
        self.inflows = {end.side: end.value for end in entered if end.value}
        self.unrest = 0.0
        self._close_quiet_sides([end for end in entered if end.side not in self.inflows], seams)
        self.backwards = Backwards(self.problem, flow, end_time)
        self.steady_sweep = lru_cache(maxsize=_GRIDS_KEPT)(self._steady_sweep)

    def _close_quiet_sides(self, ends: list[BoundaryCondition], seams: list[int]) -> None:
        """What comes in through these is what went out, which is known only if that is all one value."""
        sides = [*(end.side for end in ends), *(2 * axis + far for axis in seams for far in (0, 1))]
        if not sides:
            return
        if self.flow.source is ZERO and not self.inflows and all(map(_keeps_a_constant, ends)):
            value, self.unrest = _quiet_value(self.problem, self.flow, sides, self.end_time)
            if self.unrest <= ROUGHEST:
                self.inflows = dict.fromkeys(sides, Data((number(value),)))
                return
        if ends:
            raise unsupported_end(ends[0])
        raise NoExactSolution(
            f"the speed or the source jumps between the {SIDES[sides[0]]} and {SIDES[sides[1]]} sides"
        )

    @property
    def is_straight(self) -> bool:
        """Whether nothing needs integrating to find where a characteristic set out."""
        return not self.flow.speed_varies and not self.backwards.source_parts

    def _steady_sweep(self, span: float, *place: bytes) -> BackwardTrace:
        """It goes on for as long as the run does, so it has a budget of its own."""
        backwards = copy(self.backwards)
        backwards.budget = Budget()
        return BackwardTrace(backwards, list(self.inflows), [np.frombuffer(each) for each in place], span)

    def _straight_origins(self, coordinates: Sequence[Array], time: float) -> Origins:
        points, speeds = mesh(coordinates), [speed.value for speed in self.flow.speeds]
        duration, side = np.array(time), np.array(NO_SIDE)
        for each in sorted(self.inflows, reverse=True):
            way = (points[each // 2] - self.problem.edge(each)) / speeds[each // 2]
            is_first = way <= duration + CORNER * time
            duration, side = np.where(is_first, np.minimum(way, time), duration), np.where(is_first, each, side)
        return Origins([x - speed * duration for x, speed in zip(points, speeds, strict=True)], duration, side)

    def _origins(self, coordinates: Sequence[Array], time: float) -> Origins:
        if self.is_straight:
            return self._straight_origins(coordinates, time)
        if self.flow.is_steady:
            span = self.end_time * 2 ** math.ceil(math.log2(max(time / self.end_time, 1)))
            state, duration, side = self.steady_sweep(span, *(x.tobytes() for x in coordinates)).origins(time)
        else:
            state, duration, side = BackwardTrace(self.backwards, list(self.inflows), coordinates, time).origins(time)
        shape = [x.size for x in coordinates]
        return Origins([row.reshape(shape) for row in state], duration.reshape(shape), side.reshape(shape))

    def __call__(self, coordinates: Sequence[Array], time: float) -> Array:
        problem = self.problem
        if time <= 0 and not self.is_straight:
            return problem.initial.at(mesh(coordinates))
        state, duration, side = self._origins(coordinates, time)
        feet = [axis.settle(x) for axis, x in zip(problem.grid.axes, state, strict=False)]
        values = problem.initial.at(feet)[0]
        for each, data in self.inflows.items():
            entered = np.broadcast_to(side == each, values.shape)
            *place, start = (np.broadcast_to(array, values.shape)[entered] for array in (*feet, time - duration))
            values[entered] = data.at(place, start)[0]
        if self.flow.linear_source:
            return self.backwards.grown(values, state, duration)[None]
        start = np.broadcast_to(time - duration, values.shape).ravel()
        carried = self.backwards.carried(values.ravel(), flat_points(coordinates), start, np.full(start.size, time))
        return carried.reshape(1, *values.shape)


def traced_solution(problem: Problem, flow: Flow, end_time: float) -> Exact:
    traced = _Traced(problem, flow, end_time)
    solution = on_tensor_grids(traced)
    if traced.is_straight and flow.linear_source:
        return Exact("translation" if flow.source is ZERO else "characteristics", solution, traced.unrest)
    return Exact("characteristics", solution, _ACCURACY + traced.unrest)
