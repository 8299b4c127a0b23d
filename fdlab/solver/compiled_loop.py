"""The compiled time loop. It takes uneventful steps, with their ghosts, checks and choice of dt, in one call.

It is a list of calls to the stepper's own kernels. It stops before anything is due, or once anything looks amiss,
and leaves that to the loop in Python.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, cast

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ORIGIN, Node, apply, field, maximum, minimum, samples, symbol, where
from fdlab.problems.symbols import DT, FASTEST, T
from fdlab.solver.boundary.bound_closure import BoundClosure
from fdlab.solver.boundary.stage_data import StageData
from fdlab.solver.kernels.compiled import point_by_point
from fdlab.solver.kernels.kernel import SCALARS, TIME, BoundKernel
from fdlab.solver.kernels.llvm.compiler import Call
from fdlab.solver.kernels.llvm.driver import GhostMapArguments, driver, over_calls
from fdlab.solver.kernels.llvm.emitter import KernelSource
from fdlab.solver.stages.solving import ExplicitStage
from fdlab.solver.stepper import Stepper
from fdlab.solver.time.step_controllers import StepBudget

# The loop hears no Ctrl-C and shows no progress, so it lasts about this long at most.
_LONGEST_SECONDS = 0.05
_SECONDS_PER_STEP = 1e-7
# The most boundary data that are worked out ahead.
_MOST_DATA = 2**18


class StopConditions(NamedTuple):
    """The compiled loop stops when it has passed one of these."""

    peak: float
    max_speed_over_dx: float
    time: float


class CompiledProgress(NamedTuple):
    steps: int
    time: float
    longest_step: float
    largest_cfl: float


_TAKEN, _START, _RATE = symbol("steps taken"), symbol("starting time"), symbol("max speed over dx")
_LONGEST, _LARGEST_CFL, _GOES_ON = symbol("longest step"), symbol("largest cfl"), symbol("goes on")
_PEAK, _DEFICIT = symbol("peak"), symbol("deficit")
_SPEEDS, _SPACINGS = ([symbol(f"{name} {axis}") for axis in "xy"] for name in ("speed", "spacing"))
_BUDGET = {name: symbol(f"budget {name}") for name in StepBudget._fields}
_STOPS = {name: symbol(f"stop {name}") for name in StopConditions._fields}


def _after_each_step() -> dict[Node, Node]:
    taken = _TAKEN + 1
    return {_TAKEN: taken, T: where(_BUDGET["cfl"] < math.inf, T + DT, _START + taken * DT)}


def _after_each_look() -> dict[Node, Node]:
    """The next step, as the controllers choose it, and whether to take it."""
    rate = maximum(*(speed / spacing for speed, spacing in zip(_SPEEDS, _SPACINGS, strict=True)))
    dt = minimum(_BUDGET["cfl"] / maximum(rate, _BUDGET["least_rate"]), _BUDGET["ceiling"])
    conditions = (
        _STOPS["peak"] > _PEAK,
        _STOPS["max_speed_over_dx"] > rate,
        _STOPS["time"] > T,
        _DEFICIT < 0,
        _BUDGET["steps"] > _TAKEN,
        _BUDGET["horizon"] > T + 2 * dt,
    )
    return {
        **dict(zip(FASTEST, _SPEEDS, strict=True)),
        _LONGEST: maximum(_LONGEST, DT),
        _LARGEST_CFL: maximum(_LARGEST_CFL, _RATE * DT),
        _RATE: rate,
        DT: dt,
        _GOES_ON: reduce(lambda both, each: apply("and", both, each), conditions),
    }


def can_compile_loop(stepper: Stepper, follows_state: bool) -> bool:
    """`follows_state` says whether each dt depends on the step before."""
    if stepper.path != "compiled" or stepper.closure.varying:
        return False
    for solver, ends in stepper.stages:
        if not isinstance(solver, ExplicitStage):
            return False
        if ends and (ends.additions or (follows_state and not ends.is_steady)):
            return False
    if follows_state and (stepper.discretisation.equation.has_linear_flux or stepper.workspace.has_rows_in_dt):
        return False
    return stepper.monitor is not None


def _can_overwrite_oldest(stepper: Stepper) -> bool:
    """A leapfrog reads level n − 1 only at the point that it writes. In two levels, a large grid stays in the cache."""
    if stepper.discretisation.step.depth != 2 or len(stepper.stages) > 1 or stepper.batch % 2:
        return False
    read = (each for tree in stepper.stages[0][0].assignment.trees_to_compile for each in samples(tree))
    return all(offset == ORIGIN for each, offset in read if each.name == "u" and each.level == -1)


class CompiledLoop:
    def __init__(self, stepper: Stepper) -> None:
        assert stepper.monitor
        self.stepper, self.workspace, self.monitor = stepper, stepper.workspace, stepper.monitor
        # Where each scalar is kept.
        self.buffers = {name: self.workspace.scalars[index:] for index, name in enumerate(SCALARS)}
        self.buffers |= dict(zip(_SPEEDS, self.monitor.speeds[:, None], strict=False))
        self.buffers[_PEAK] = self.monitor.peak
        self.buffers[_DEFICIT] = self.monitor.deficit
        spacings = stepper.discretisation.grid.spacings
        self._set(dict(zip(_SPACINGS, (spacings[0], spacings[-1]), strict=True)))
        self.most_steps = int(_LONGEST_SECONDS / (_SECONDS_PER_STEP + stepper.seconds_compiled()))
        # For each stage that has a closure, its offsets as [step, target].
        self.offsets = {ends: self._room_for(ends) for _, ends in stepper.stages if ends}
        self.tick, self.check = self._on_scalars(_after_each_step()), self._on_scalars(_after_each_look())
        self.ring_steps = 0 if _can_overwrite_oldest(stepper) else 1
        self.steps = [self._step(ring_index) for ring_index in range(self.workspace.slots * self.ring_steps)]
        self.loops = [self._loop(ring_index) for ring_index in range(self.workspace.slots)]

    def _buffer(self, name: Node) -> Array:
        return self.buffers.setdefault(name, np.array([name.value if name.op == "number" else 0.0]))

    def _set(self, values: Mapping[Node, float]) -> None:
        for name, value in values.items():
            self._buffer(name)[0] = value

    def _room_for(self, ends: StageData) -> Array:
        if ends.is_steady:
            return ends.steady_offsets
        steps = _MOST_DATA // ends.closure.data_size
        self.most_steps = min(self.most_steps, steps)
        return np.zeros((steps + self.stepper.batch, ends.map.targets.size))

    def _on_scalars(self, changes: Mapping[Node, Node]) -> Call:
        """A kernel on a single point."""
        source = KernelSource([*changes.values()], 0, 1)
        return point_by_point(source, 1, [*map(self._buffer, [*source.inputs, *changes])])

    def _closing(self, closure: BoundClosure, ends: StageData) -> Call:
        rows = closure.targets.size
        arguments = GhostMapArguments(
            values=self.workspace.flat,
            rows=rows,
            targets=closure.targets,
            row_ends=np.bincount(closure.weights.rows, minlength=rows).cumsum(),
            sources=closure.weights.columns,
            weights=closure.weights.weights,
            offsets=self.offsets[ends],
            step=self._buffer(_TAKEN),
            offsets_per_step=0 if ends.is_steady else rows,
        )
        return Call(driver("apply_ghost_map"), arguments)

    def _step(self, ring_index: int) -> list[BoundKernel]:
        calls = []
        for solver, ends in self.stepper.stages:
            calls.append(solver.assignment.runs[ring_index])
            if ends:
                calls.append(self._closing(solver.closures[ring_index], ends))
        return [*calls, self.tick]

    def _step_in_place(self, ring_index: int, is_second: bool) -> list[BoundKernel]:
        """Levels n and n − 1 change places, and are back after the second step."""
        workspace, ((solver, ends),) = self.workspace, self.stepper.stages
        assert ends

        def row(each: Node) -> int:
            if each.value.name != "u":
                return workspace.row(each, ring_index)
            is_at_n = (each.value.level == 0) != is_second
            return workspace.row(field("u", 0 if is_at_n else -1, each.value.variable), ring_index)

        kernel = solver.assignment.kernel
        sources, targets = (
            [workspace.values[row(each)] for each in own] for own in (kernel.fields, solver.stage.solves)
        )
        closure = BoundClosure(
            ends.closure, workspace.values, [*map(row, solver.closed.state)], solver.closed.variables
        )
        return [kernel.bind(sources, targets, workspace.scalars), self._closing(closure, ends), self.tick]

    def _loop(self, ring_index: int) -> Call:
        """From this ring index, until the steps and the looks both come round again."""
        slots, batch = self.workspace.slots, self.stepper.batch
        if self.ring_steps:
            steps = [self.steps[(ring_index + step) % slots] for step in range(slots)]
        else:
            steps = [self._step_in_place(ring_index, is_second) for is_second in (False, True)]
        calls = []
        for step in range(math.lcm(len(steps), batch)):
            calls += steps[step % len(steps)]
            if (step + 1) % batch == 0:
                calls += [self.monitor.runs[(ring_index + (step + 1) * self.ring_steps) % slots], self.check]
        return self.workspace.team.helping(over_calls("repeat", [self._buffer(_GOES_ON)], cast(list[Call], calls)))

    def go(self, time: float, dt: float, budget: StepBudget, stops: StopConditions) -> CompiledProgress:
        """From a level that has been inspected. The budget must have room for one batch, with steps of dt."""
        workspace, batch = self.workspace, self.stepper.batch
        steps = int(min(budget.steps, max(self.most_steps, batch))) // batch * batch
        workspace.set_step(dt)
        for ends, room in self.offsets.items():
            if not ends.is_steady:
                room[:steps] = ends.offsets(time, dt, steps)
        self._set(dict(zip(_BUDGET.values(), budget._replace(steps=steps), strict=True)))
        self._set(dict(zip(_STOPS.values(), stops, strict=True)))
        self._set({T: time, _START: time, _RATE: self.stepper.max_speed_over_dx})
        self._set({_TAKEN: 0, _LONGEST: 0, _LARGEST_CFL: 0, _GOES_ON: 1})
        self.loops[workspace.ring_index]()
        self._set({DT: dt})
        taken, longest, largest_cfl = (float(self.buffers[name][0]) for name in (_TAKEN, _LONGEST, _LARGEST_CFL))
        workspace.ring_index = (workspace.ring_index + int(taken) * self.ring_steps) % workspace.slots
        return CompiledProgress(int(taken), float(workspace.scalars[TIME]), longest, largest_cfl)
