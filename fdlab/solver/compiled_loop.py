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
from fdlab.problems.symbols import DT, FASTEST, T, unknowns
from fdlab.solver.boundary.closure import Fill
from fdlab.solver.boundary.stage_data import StageData
from fdlab.solver.kernels.compiled import point_by_point
from fdlab.solver.kernels.kernel import SCALARS, TIME, Run
from fdlab.solver.kernels.llvm.compiler import Call
from fdlab.solver.kernels.llvm.driver import driver, over_calls
from fdlab.solver.kernels.llvm.emitter import Source
from fdlab.solver.stages.solving import Outright
from fdlab.solver.stepper import Stepper
from fdlab.solver.time.step_controllers import Leeway

# A cruise hears no Ctrl-C and shows no progress, so it lasts about this long at most.
_LONGEST_SECONDS = 0.05
_SECONDS_PER_STEP = 1e-7
# The most boundary data that are worked out ahead.
_MOST_DATA = 2**18


class Alarms(NamedTuple):
    """A cruise stops when it has passed one of these."""

    peak: float
    crossing_rate: float
    time: float


class Cruised(NamedTuple):
    steps: int
    time: float
    longest_step: float
    largest_cfl: float


_TAKEN, _START, _RATE = symbol("steps taken"), symbol("starting time"), symbol("crossing rate")
_LONGEST, _LARGEST_CFL, _GOES_ON = symbol("longest step"), symbol("largest cfl"), symbol("goes on")
_PEAK, _DEFICIT = symbol("peak"), symbol("deficit")
_SPEEDS, _SPACINGS = ([symbol(f"{name} {axis}") for axis in "xy"] for name in ("speed", "spacing"))
_LEEWAY = {name: symbol(f"leeway {name}") for name in Leeway._fields}
_ALARMS = {name: symbol(f"alarm {name}") for name in Alarms._fields}


def _after_each_step() -> dict[Node, Node]:
    taken = _TAKEN + 1
    return {_TAKEN: taken, T: where(_LEEWAY["cfl"] < math.inf, T + DT, _START + taken * DT)}


def _after_each_look() -> dict[Node, Node]:
    """The next step, as the clocks choose it, and whether to take it."""
    rate = maximum(*(speed / spacing for speed, spacing in zip(_SPEEDS, _SPACINGS, strict=True)))
    dt = minimum(_LEEWAY["cfl"] / maximum(rate, _LEEWAY["least_rate"]), _LEEWAY["ceiling"])
    conditions = (
        _ALARMS["peak"] > _PEAK,
        _ALARMS["crossing_rate"] > rate,
        _ALARMS["time"] > T,
        _DEFICIT < 0,
        _LEEWAY["steps"] > _TAKEN,
        _LEEWAY["horizon"] > T + 2 * dt,
    )
    return {
        **dict(zip(FASTEST, _SPEEDS, strict=True)),
        _LONGEST: maximum(_LONGEST, DT),
        _LARGEST_CFL: maximum(_LARGEST_CFL, _RATE * DT),
        _RATE: rate,
        DT: dt,
        _GOES_ON: reduce(lambda both, each: apply("and", both, each), conditions),
    }


def can_cruise(stepper: Stepper, follows_state: bool) -> bool:
    """`follows_state` says whether each dt depends on the step before."""
    if stepper.path != "compiled" or stepper.closure.varying:
        return False
    for solver, ends in stepper.stages:
        if not isinstance(solver, Outright):
            return False
        if ends and (ends.additions or (follows_state and not ends.is_steady)):
            return False
    if follows_state and (stepper.discretisation.equation.has_linear_flux or stepper.store.has_rows_in_dt):
        return False
    return stepper.gauge is not None


def _can_overwrite_oldest(stepper: Stepper) -> bool:
    """A leapfrog reads level n − 1 only at the point that it writes. In two levels, a large grid stays in the cache."""
    if stepper.discretisation.step.depth != 2 or len(stepper.stages) > 1 or stepper.batch % 2:
        return False
    read = (each for tree in stepper.stages[0][0].assignment.trees_to_compile for each in samples(tree))
    return all(offset == ORIGIN for each, offset in read if each.name == "u" and each.level == -1)


class Cruise:
    def __init__(self, stepper: Stepper) -> None:
        assert stepper.gauge
        self.stepper, self.store, self.gauge = stepper, stepper.store, stepper.gauge
        # Where each scalar is kept.
        self.homes = {name: self.store.scalars[index:] for index, name in enumerate(SCALARS)}
        self.homes |= dict(zip(_SPEEDS, self.gauge.speeds[:, None], strict=False))
        self.homes[_PEAK] = self.gauge.peak
        self.homes[_DEFICIT] = self.gauge.deficit
        spacings = stepper.discretisation.grid.spacings
        self._set(dict(zip(_SPACINGS, (spacings[0], spacings[-1]), strict=True)))
        self.most_steps = int(_LONGEST_SECONDS / (_SECONDS_PER_STEP + stepper.seconds_compiled()))
        # For each stage whose ends have data: those of each axis, as [step, target, point along the side].
        self.data = {ends: self._room_for(ends) for _, ends in stepper.stages if ends}
        self.tick, self.check = self._on_scalars(_after_each_step()), self._on_scalars(_after_each_look())
        self.turns_per_step = 0 if _can_overwrite_oldest(stepper) else 1
        self.steps = [self._step(turn) for turn in range(self.store.slots * self.turns_per_step)]
        self.loops = [self._loop(turn) for turn in range(self.store.slots)]

    def _home(self, name: Node) -> Array:
        return self.homes.setdefault(name, np.array([name.value if name.op == "number" else 0.0]))

    def _set(self, values: Mapping[Node, float]) -> None:
        for name, value in values.items():
            self._home(name)[0] = value

    def _room_for(self, ends: StageData) -> list[Array]:
        now = ends.closure.steady_data
        if ends.is_steady:
            return [np.ascontiguousarray(each[None]) for each in now]
        steps = _MOST_DATA // max(sum(each.size for each in now), 1)
        self.most_steps = min(self.most_steps, steps)
        return [np.zeros((steps + self.stepper.batch, *each.shape)) for each in now]

    def _on_scalars(self, changes: Mapping[Node, Node]) -> Call:
        """A kernel on a single point."""
        source = Source([*changes.values()], 0, 1)
        return point_by_point(source, 1, [*map(self._home, [*source.inputs, *changes])])

    def _fills(self, fill: Fill, ends: StageData) -> list[Call]:
        """Each pass of a fill, as a table of its nonzero weights."""
        calls, flat = [], self.store.flat
        for axis, targets, sources, matrix, fed, _ in fill.passes:
            if not targets.size:
                continue
            data = self.data[ends][axis]
            terms = int(np.count_nonzero(matrix, axis=1).max())
            table = np.zeros((*targets.shape, 1 + max(terms, 1), 2), np.int64)
            table[..., 1] = self._home(symbol("zero")).ctypes.data
            table[..., 0, 0] = flat.ctypes.data + flat.itemsize * targets
            indices = np.arange(data[0].size).reshape(data[0].shape)
            table[..., 0, 1] = 0 if fed is None else indices[fed]
            for target, weights in enumerate(matrix):
                for term, source in enumerate(np.flatnonzero(weights), start=1):
                    table[target, :, term, 0] = weights[source].view(np.int64)
                    table[target, :, term, 1] = flat.ctypes.data + flat.itemsize * sources[source]
            words = [self._home(_TAKEN), data, 0 if ends.is_steady else data[0].size, targets.size, max(terms, 1)]
            calls.append(Call(driver("fill"), words, table))
        return calls

    def _step(self, turn: int) -> list[Run]:
        calls = []
        for solver, ends in self.stepper.stages:
            calls.append(solver.assignment.runs[turn])
            if ends:
                calls += self._fills(solver.fills[turn], ends)
        return [*calls, self.tick]

    def _step_in_place(self, turn: int, is_second: bool) -> list[Run]:
        """Levels n and n − 1 change places, and are back after the second step."""
        store, ((solver, ends),) = self.store, self.stepper.stages
        assert ends

        def row(each: Node) -> int:
            if each.value.name != "u":
                return store.row(each, turn)
            is_at_n = (each.value.level == 0) != is_second
            return store.row(field("u", 0 if is_at_n else -1, each.value.variable), turn)

        kernel = solver.assignment.kernel
        sources, targets = ([store.values[row(each)] for each in own] for own in (kernel.fields, solver.stage.solves))
        fill = Fill(ends.closure, store.values, [*map(row, unknowns(store.count, 1))], solver.variables)
        return [kernel.bind(sources, targets, store.scalars), *self._fills(fill, ends), self.tick]

    def _loop(self, turn: int) -> Call:
        """From this turn, until the steps and the looks both come round again."""
        slots, batch = self.store.slots, self.stepper.batch
        if self.turns_per_step:
            steps = [self.steps[(turn + step) % slots] for step in range(slots)]
        else:
            steps = [self._step_in_place(turn, is_second) for is_second in (False, True)]
        calls = []
        for step in range(math.lcm(len(steps), batch)):
            calls += steps[step % len(steps)]
            if (step + 1) % batch == 0:
                calls += [self.gauge.runs[(turn + (step + 1) * self.turns_per_step) % slots], self.check]
        return self.store.team.helping(over_calls("repeat", [self._home(_GOES_ON)], cast(list[Call], calls)))

    def go(self, time: float, dt: float, leeway: Leeway, alarms: Alarms) -> Cruised:
        """From a level that has been inspected. The leeway must have room for one batch, with steps of dt."""
        store, batch = self.store, self.stepper.batch
        steps = int(min(leeway.steps, max(self.most_steps, batch))) // batch * batch
        store.set_step(dt)
        for ends, room in self.data.items():
            if not ends.is_steady:
                for own, values in zip(room, ends.by_axis(time, dt, steps), strict=True):
                    own[:steps] = values
        self._set(dict(zip(_LEEWAY.values(), leeway._replace(steps=steps), strict=True)))
        self._set(dict(zip(_ALARMS.values(), alarms, strict=True)))
        self._set({T: time, _START: time, _RATE: self.stepper.crossing_rate})
        self._set({_TAKEN: 0, _LONGEST: 0, _LARGEST_CFL: 0, _GOES_ON: 1})
        self.loops[store.turn]()
        self._set({DT: dt})
        taken, longest, largest_cfl = (float(self.homes[name][0]) for name in (_TAKEN, _LONGEST, _LARGEST_CFL))
        store.turn = (store.turn + int(taken) * self.turns_per_step) % store.slots
        return Cruised(int(taken), float(store.scalars[TIME]), longest, largest_cfl)
