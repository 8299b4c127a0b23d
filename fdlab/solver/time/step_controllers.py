"""Clocks tell the time loop how far to go next, and when to record."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab.solver.simulation import Timing
from fdlab.solver.time.schedule import Schedule, round_off


def _spread(end: float, intervals: int) -> list[float]:
    return np.linspace(0, end, intervals + 1).tolist()


def _next_after(marks: Sequence[float], position: float) -> float:
    index = bisect_right(marks, position)
    return marks[index] if index < len(marks) else math.inf


class StepBudget(NamedTuple):
    """The steps that can be taken with nothing due. Each is cfl / max(rate, least_rate), or the ceiling if less."""

    steps: float
    ceiling: float
    cfl: float = math.inf
    least_rate: float = 0.0
    # Steps stay well short of this time.
    horizon: float = math.inf


class StepController(ABC):
    """`stores` and `samples` say whether the current level is an output, and a history sample."""

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self.time, self.level = 0.0, 0
        self.stores = self.samples = True
        self.finished = False
        self.output_times = sorted({*timing.outputs, *_spread(timing.end, timing.frames), timing.end})
        count = timing.history
        self.sample_times = _spread(timing.end, max(count - 1, 1)) if isinstance(count, int) else self.output_times

    @abstractmethod
    def propose(self, most: int, rate: float) -> tuple[float, int]:
        """The next dt, and how many such steps can be taken before something is due.

        `rate` is how many cells the fastest wave crosses in unit time.
        """

    @abstractmethod
    def tick(self, dt: float, count: int) -> None: ...

    @abstractmethod
    def budget(self) -> StepBudget: ...

    @abstractmethod
    def skip(self, steps: int, time: float) -> None:
        """So many steps within the budget have led to this time."""


class FixedSteps(StepController):
    def __init__(self, timing: Timing) -> None:
        super().__init__(timing)
        self.schedule = Schedule(timing)
        self.index = 0
        self.next_store = self.next_sample = 0.0

        def levels(times: list[float]) -> list[int]:
            return sorted(
                {self.schedule.level_near(time) for time in times if time < timing.end} | {self.schedule.steps}
            )

        self.store_levels, self.sample_levels = levels(self.output_times), levels(self.sample_times)

    def propose(self, most: int, rate: float) -> tuple[float, int]:
        self.next_store = _next_after(self.store_levels, self.level)
        every_level = self.timing.history == "all"
        self.next_sample = self.level + 1 if every_level else _next_after(self.sample_levels, self.level)
        stop = min(self.level + most, self.schedule.last_levels[self.index], self.next_store, self.next_sample)
        return self.schedule.stretches[self.index].dt, int(stop) - self.level

    def tick(self, dt: float, count: int) -> None:
        self.level += count
        stretch, last = self.schedule.stretches[self.index], self.schedule.last_levels[self.index]
        self.time = stretch.time_after(stretch.steps - (last - self.level))
        self.index += self.level == last
        self.stores, self.samples = self.level == self.next_store, self.level == self.next_sample
        self.finished = self.level == self.schedule.steps

    def budget(self) -> StepBudget:
        dt, count = self.propose(self.schedule.steps, 0.0)
        return StepBudget(count - 1, dt)

    def skip(self, steps: int, time: float) -> None:
        self.tick(self.schedule.stretches[self.index].dt, steps)


class CflSteps(StepController):
    """Each step follows from the fastest wave, and is shortened to land on an output or the end."""

    def __init__(self, timing: Timing, least_rate: float) -> None:
        super().__init__(timing)
        assert timing.cfl is not None
        self.cfl, self.least_rate = timing.cfl, max(least_rate, 1e-300)
        self.landings = (
            [] if timing.landing == "overshoot" or timing.most_steps else sorted({*timing.outputs, timing.end})
        )
        self._look_ahead(round_off(timing.end, 0))

    def _look_ahead(self, now: float) -> None:
        self.next_landing = _next_after(self.landings, now)
        self.next_store = _next_after(self.output_times, now)
        self.next_sample = 0.0 if self.timing.history == "all" else _next_after(self.sample_times, now)

    def propose(self, most: int, rate: float) -> tuple[float, int]:
        dt = min(self.cfl / max(rate, self.least_rate), self.timing.dt, self.timing.end)
        # Here time is a running sum, so its round-off grows with the count.
        self.slack = round_off((self.time + dt) * (1 + self.level / 1000), dt)
        left = self.next_landing - self.time
        return left if left <= dt + self.slack else dt, 1

    def tick(self, dt: float, count: int) -> None:
        self.level += 1
        self.time += dt
        now = self.time + self.slack
        if now >= self.next_landing:
            self.time = self.next_landing
        self.finished = self.level == self.timing.most_steps if self.timing.most_steps else now >= self.timing.end
        self.stores = now >= self.next_store or self.finished
        self.samples = now >= self.next_sample or self.finished
        if self.stores or self.samples:
            self._look_ahead(now)

    def budget(self) -> StepBudget:
        timing = self.timing
        steps = timing.most_steps - self.level - 1 if timing.most_steps else math.inf
        horizon = min(self.next_landing, self.next_store, self.next_sample)
        return StepBudget(steps, min(timing.dt, timing.end), self.cfl, self.least_rate, horizon)

    def skip(self, steps: int, time: float) -> None:
        self.level += steps
        self.time = time
        self.stores = self.samples = False
