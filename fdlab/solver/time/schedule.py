"""Time levels that are known in advance. Times come from counting steps, never from adding up dt."""

import math
from bisect import bisect_left
from itertools import accumulate, pairwise
from typing import NamedTuple

from fdlab import limits
from fdlab.errors import InputError
from fdlab.solver.simulation import Simulation, Timing


class Stretch(NamedTuple):
    """Equal steps from one time to another."""

    start: float
    dt: float
    steps: int
    stop: float

    def time_after(self, steps: int) -> float:
        return self.stop if steps == self.steps else self.start + steps * self.dt


def round_off(end: float, dt: float) -> float:
    """The length of time that counts as no time."""
    return 1e-13 * end + 1e-10 * min(dt, end)


class Schedule:
    def __init__(self, timing: Timing) -> None:
        self.stretches = _stretches(timing)
        self.last_levels = list(accumulate(stretch.steps for stretch in self.stretches))
        self.steps, self.end = self.last_levels[-1], self.stretches[-1].stop
        self.longest_step = max(stretch.dt for stretch in self.stretches)
        self.is_even = self.longest_step - min(s.dt for s in self.stretches) <= round_off(self.end, self.longest_step)

    def level_near(self, time: float) -> int:
        index = min(bisect_left(self.stretches, time, key=lambda stretch: stretch.stop), len(self.stretches) - 1)
        stretch = self.stretches[index]
        # Half way between two levels, the later one is taken, whatever the round-off.
        return self.last_levels[index] - max(math.ceil((stretch.stop - time) / stretch.dt - 0.5 - 1e-9), 0)


def _stretches(timing: Timing) -> list[Stretch]:
    end, dt = timing.end, timing.dt
    if timing.levels:
        return _from_levels(timing.levels)
    if end > limits.STEPS.most * dt:
        raise InputError(f"{limits.STEPS.exceeded(end / dt)}. Lengthen the step, or end sooner.", "time")
    slack = round_off(end, dt)
    if timing.landing != "shorten":
        steps = max(math.ceil((end - slack) / dt), 1)
        if timing.landing == "fit" or abs(steps * dt - end) <= slack:
            return [Stretch(0.0, end / steps, steps, end)]
        return [Stretch(0.0, dt, steps, steps * dt)]
    stretches, start = [], 0.0
    for stop in sorted({*(time for time in timing.outputs if time < end - slack), end}):
        whole = math.floor((stop - start + slack) / dt)
        reached = start + whole * dt
        lands = stop - reached <= slack
        if whole:
            stretches.append(Stretch(start, dt, whole, stop if lands else reached))
        if not lands:
            stretches.append(Stretch(reached, stop - reached, 1, stop))
        start = stretches[-1].stop if stretches else 0.0
    return stretches


def _from_levels(levels: tuple[float, ...]) -> list[Stretch]:
    """Join equal steps, so that an implicit matrix is factored once for all of them."""
    stretches: list[Stretch] = []
    for start, stop in pairwise(levels):
        last = stretches[-1] if stretches else None
        if last and abs(stop - last.start - (last.steps + 1) * last.dt) <= 1e-14 * stop:
            stretches[-1] = Stretch(last.start, (stop - last.start) / (last.steps + 1), last.steps + 1, stop)
        else:
            stretches.append(Stretch(start, stop - start, 1, stop))
    return stretches


def longest_step(simulation: Simulation) -> float:
    """Where steps follow the state, this is the step that the data give."""
    problem, timing = simulation.problem, simulation.timing
    if timing.cfl is None:
        return Schedule(timing).longest_step
    rate = problem.max_speed_over_dx(problem.data_values(timing.end), timing.end)
    return min(timing.cfl / rate if rate else math.inf, timing.dt, timing.end)
