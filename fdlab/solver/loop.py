"""The one time loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.base import on_arrays
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.growth import blow_up_threshold
from fdlab.solver.setup import make_stepper, starting_levels
from fdlab.solver.simulation import Simulation
from fdlab.solver.stepper import StepFailed, Stepper
from fdlab.solver.time.clocks import Clock, FixedClock, StateClock
from fdlab.solver.time.schedule import Schedule

_PROGRESS_SECONDS = 0.2
# With steps that follow the state, a blow-up shrinks them without end.
_RUNAWAY = 100.0


class Level(NamedTuple):
    """A level that is due to be recorded. Its arrays are reused, so an observer copies what it keeps."""

    time: float
    values: Array
    # The level before, or at the start the one after; it is dt away if the scheme has three levels.
    neighbour: Array
    dt: float
    is_output: bool
    is_sample: bool


@dataclass
class Outcome:
    """How a run ended."""

    status: str = "ok"
    message: str = ""
    reached_end: bool = True
    time: float = 0.0
    steps: int = 0
    dt: float = 0.0
    cfl: float = 0.0
    path: str = "step"
    seconds: float = 0.0


def _make_clock(simulation: Simulation) -> tuple[Clock, float]:
    """The clock, and about how many steps it will give."""
    problem, timing = simulation.problem, simulation.timing
    if timing.cfl is None:
        clock = FixedClock(timing)
        return clock, clock.schedule.steps
    # An inflow may speed up within a step, so its fastest value counts from the start.
    inflow = problem.fastest_speed(problem.boundary_values(timing.end))
    return StateClock(timing, problem.grid.dx, inflow), timing.end / longest_step(simulation)


def longest_step(simulation: Simulation) -> float:
    """Where steps follow the state, this is the step that the data give."""
    problem, timing = simulation.problem, simulation.timing
    if timing.cfl is None:
        return Schedule(timing).longest_step
    speed = problem.fastest_speed(problem.data_values(timing.end))
    return min(timing.cfl * problem.grid.dx / speed if speed else math.inf, timing.dt, timing.end)


def solve(
    simulation: Simulation,
    exact: Exact | None,
    observe: Callable[[Level], None],
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run to the end, or for as long as values are finite and physical. `progress` gets the fraction done."""
    with np.errstate(all="ignore"):
        return _Run(simulation, exact, observe).finish(progress)


class _Run:
    def __init__(self, simulation: Simulation, exact: Exact | None, observe: Callable[[Level], None]) -> None:
        self.began, self.observe, self.outcome = perf_counter(), observe, Outcome()
        self.simulation, self.problem = simulation, simulation.problem
        self.clock, steps = _make_clock(simulation)
        dt = longest_step(simulation)
        discretisation = Discretisation(self.problem, simulation.scheme, exact)
        self.stepper: Stepper = make_stepper(discretisation, dt, steps, simulation.may_jump, simulation.compile)
        levels = starting_levels(discretisation, simulation.start, dt, exact)
        self.given_levels = len(levels)
        self.stepper.load(levels, (len(levels) - 1) * dt, dt)
        self.stepper.inspect()
        size = partial(blow_up_threshold, discretisation, float(np.abs(levels[0]).max()), dt, simulation.timing.end)
        # A quick look at the data can miss a short pulse, so a blow-up is confirmed by a look at every step.
        self.threshold, self.careful_threshold = size(32), cache(lambda: size(min(2 * math.ceil(steps), 200_000)))
        linear = self.problem.equation.has_linear_flux
        self.fixed_speed = self.problem.fastest_speed(levels[0][:, :1]) if linear else 0.0
        self._record(Level(0.0, levels[0], levels[-1], dt, True, True))

    def _record(self, level: Level) -> None:
        began = perf_counter()
        self.observe(level)
        # Measuring errors is not solving.
        self.began += perf_counter() - began

    def finish(self, progress: Callable[[float], None] | None) -> Outcome:
        clock, stepper, outcome = self.clock, self.stepper, self.outcome
        batch, reported, travel = stepper.batch, 0.0, 0.0
        while not clock.finished:
            speed, is_given = self.fixed_speed or stepper.speed, clock.level + 1 < self.given_levels
            dt, count = clock.propose(1 if is_given else batch, speed)
            saved = stepper.save() if count > 1 else None
            trouble = "" if is_given else self._advance(dt, count)
            if trouble and saved:
                # Go back, and close in on the step that failed.
                stepper.load(saved, clock.time, dt)
                stepper.inspect()
                batch = count // 2
                continue
            outcome.dt, travel = max(outcome.dt, dt), max(travel, speed * dt)
            if trouble:
                self._stop(trouble, dt)
                break
            clock.tick(dt, count)
            if clock.stores or clock.samples:
                previous, current = stepper.levels()
                self._record(Level(clock.time, current, previous, dt, clock.stores, clock.samples))
            if progress and perf_counter() > reported + _PROGRESS_SECONDS:
                reported = perf_counter()
                progress(clock.time / self.simulation.timing.end)
        outcome.time, outcome.steps, outcome.path = clock.time, clock.level, stepper.path
        if own_steps := stepper.own_steps():
            travel *= own_steps[1] / outcome.dt
            outcome.steps, outcome.dt = own_steps
        outcome.cfl, outcome.seconds = travel / self.problem.grid.dx, perf_counter() - self.began
        return outcome

    def _advance(self, dt: float, count: int) -> str:
        """Take the steps, and say what is wrong with the result."""
        stepper = self.stepper
        try:
            stepper.advance(self.clock.time, dt, count)
        except StepFailed as failure:
            return f"{failure} at t = {self.clock.time + dt:.6g}. Try a shorter step, or an explicit scheme."
        stepper.inspect()
        if not stepper.is_physical:
            return self._unphysical(self.clock.time + dt)
        if not stepper.peak + stepper.speed < math.inf:
            if self.outcome.status == "ok" and count == 1 and np.abs(stepper.levels()[0]).max() < 1e100:
                return self._undefined(self.clock.time + dt)
            self.outcome.status = "blew_up" if count == 1 else self.outcome.status
            return f"values stopped being finite at t = {self.clock.time + dt:.6g}."
        if stepper.peak > self.threshold and stepper.peak > self.careful_threshold():
            self.outcome.status = "blew_up"
            if self.simulation.timing.cfl and stepper.peak > _RUNAWAY * self.careful_threshold():
                return f"growth shrank the steps to nothing at t = {self.clock.time + dt:.6g}."
        return ""

    def _place(self, is_wrong: np.ndarray) -> str:
        return f"x = {self.problem.grid.points()[is_wrong.argmax()]:.6g}"

    def _unphysical(self, time: float) -> str:
        equation = self.problem.equation
        values = on_arrays(equation.primitive, self.stepper.levels()[-1])
        wrong = {index: ~(values[index] > 0) for index in equation.positive}
        index = next((index for index in wrong if wrong[index].any()), 0)
        return (
            f"the {equation.positive[index]} became {values[index][wrong[index].argmax()]:.3g} at t = {time:.6g}, "
            f"{self._place(wrong[index])}. Lower the CFL number; hll and rusanov are the most robust schemes."
        )

    def _undefined(self, time: float) -> str:
        values, equation = self.stepper.levels()[-1], self.problem.equation
        if not equation.has_linear_flux:
            values = np.vstack([values, on_arrays(equation.speeds, values)])
        place = self._place(np.logical_or.reduce(~np.isfinite(values)))
        return (
            f"a value became undefined at t = {time:.6g}, {place}. Check the flux, the source, the boundary values "
            "and the formula for a division by zero or a root of a negative number."
        )

    def _stop(self, trouble: str, dt: float) -> None:
        """End the run at the last good level."""
        clock, outcome = self.clock, self.outcome
        outcome.status = "blew_up" if outcome.status == "blew_up" else "failed"
        outcome.message, outcome.reached_end = trouble, False
        last = self.stepper.levels()[0]
        self._record(Level(clock.time, last, last, math.nan, not clock.stores, not clock.samples))
