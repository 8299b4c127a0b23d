"""The one time loop."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fdlab.exact.solution import Exact
from fdlab.expressions.evaluate import Array
from fdlab.problems.averaging import sampled
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.symbols import AXES, POSITIONS, T
from fdlab.solver.compiled_loop import CompiledLoop, StopConditions, can_compile_loop
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.memory import Leftovers, keep_freed_blocks
from fdlab.solver.outcome import Doubling, Ending, ExtremeStates, Level, Outcome, StepFailed
from fdlab.solver.setup import first_level, make_stepper, starting_levels, stretch_of
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step
from fdlab.solver.time.step_controllers import CflSteps, FixedSteps, StepController

_PROGRESS_SECONDS = 0.2
# With steps that follow the state, a blow-up shrinks them without end. Below this share of the run they count as 0.
_SHORTEST_STEP = 1e-11
# A value that stops being finite from below this size was undefined, and did not overflow.
_NEAR_OVERFLOW = 1e100
# How often the states of a nonlinear run are looked at.
_LOOKS = 64
# On a large grid a look costs as much as a compiled step, so some steps lie between two.
_POINTS_PER_SKIPPED_STEP, _MOST_SKIPPED_STEPS = 10_000, 16
# Second differences above this share of the values mean waves of fewer than about nine points.
_ROUGH = 0.5
_LEFTOVERS = Leftovers()


class _Trouble(NamedTuple):
    ending: Ending
    message: str


def _make_controller(simulation: Simulation) -> tuple[StepController, float]:
    """The controller, and about how many steps it will give."""
    problem, timing = simulation.problem, simulation.timing
    if timing.cfl is None:
        controller = FixedSteps(timing)
        return controller, controller.schedule.steps
    # An inflow may speed up within a step, so its fastest value counts from the start.
    inflow = problem.max_speed_over_dx(problem.boundary_values(timing.end), timing.end)
    return CflSteps(timing, inflow), timing.end / longest_step(simulation)


def solve(
    simulation: Simulation,
    exact: Exact | None,
    observe: Callable[[Level], None],
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Run to the end, or for as long as values are finite and physical. `progress` gets the fraction done."""
    keep_freed_blocks()
    _LEFTOVERS.add(simulation.problem.grid.size)
    with np.errstate(all="ignore"):
        outcome = _TimeLoop(simulation, exact, observe).finish(progress)
    _LEFTOVERS.add(simulation.problem.grid.size)
    return outcome


def _is_rough(level: Array, peak: float) -> bool:
    values = level / peak
    bends = (np.square(np.diff(values, 2, axis)).sum() for axis in range(1, values.ndim))
    return not max(bends) < _ROUGH**2 * np.square(values).sum()


class _TimeLoop:
    def __init__(self, simulation: Simulation, exact: Exact | None, observe: Callable[[Level], None]) -> None:
        self.began, self.observe, self.outcome = perf_counter(), observe, Outcome()
        self.simulation, self.problem = simulation, sampled(simulation.problem)
        self.controller, steps = _make_controller(simulation)
        self.dt = longest_step(simulation)
        self.discretisation = Discretisation(self.problem, simulation.scheme, exact)
        stretch = stretch_of(simulation, steps)
        self.stepper = make_stepper(self.discretisation, self.dt, steps, stretch, simulation.compile)
        self.stepper.end = simulation.timing.end
        self.time_staggered = self.discretisation.step.variables.is_time_staggered
        end, values = simulation.timing.end, self.problem.data_values(simulation.timing.end)
        self.fixed_rate = self.problem.max_speed_over_dx(values, end) if self.problem.equation.has_known_speeds else 0.0
        # A coarse grid may miss the peak of the data, and a probe a spike between its points.
        self.outcome.data_size = float(np.abs(self.discretisation.stored(values)).max(initial=0))
        self.is_linear = self.problem.equation.is_linear and self.discretisation.step.is_linear
        self.next_look = 0.0
        self.compiled_loop = (
            CompiledLoop(self.stepper) if can_compile_loop(self.stepper, simulation.timing.cfl is not None) else None
        )

    def _record(self, level: Level) -> None:
        began = perf_counter()
        self.observe(level)
        # Measuring errors is not solving.
        self.began += perf_counter() - began

    def _start(self) -> None:
        """Go through the levels that are given, as far as the run lasts."""
        controller, dt = self.controller, self.dt
        try:
            levels = starting_levels(self.discretisation, self.simulation.start, dt)
        except StepFailed as failure:
            levels = [first_level(self.discretisation)]
            self.outcome.ending, self.outcome.message = "no_solution", f"{failure} in the first steps."
        self.outcome.data_size = max(self.outcome.data_size, float(np.abs(levels[0]).max()))
        self.stepper.load(levels, (len(levels) - 1) * dt, dt)
        self.stepper.inspect()
        # The stepper has them now, and on a large grid the observer needs the room.
        loaded = self.stepper.levels()[-len(levels) :]
        levels[-len(loaded) :] = loaded
        self._record(Level(0.0, levels[0], levels[:2][-1], dt, True, True))
        for index in range(1, len(levels)):
            if not controller.finished:
                controller.tick(*controller.propose(1, 0.0))
                self.outcome.dt = dt
                later = levels[index + 1 :][:1]
                self._record_if_due(
                    levels[index], (later[0] if later else None) if self.time_staggered else levels[index - 1], dt
                )

    def _record_if_due(self, current: Array, neighbour: Array | None, dt: float) -> None:
        controller = self.controller
        if controller.stores or controller.samples:
            if neighbour is None:
                current, neighbour = current.copy(), self._next_level(dt)
            self._record(Level(controller.time, current, neighbour, dt, controller.stores, controller.samples))

    def _next_level(self, dt: float) -> Array:
        """A look ahead, which brings a variable on half levels to the present time."""
        stepper, time = self.stepper, self.controller.time
        saved = stepper.save()
        try:
            stepper.advance(time, dt, 1)
            later = stepper.levels()[-1].copy()
        except StepFailed:
            later = saved[-1]
        stepper.load(saved, time, dt)
        stepper.inspect()
        return np.where(np.isfinite(later), later, saved[-1])

    def finish(self, progress: Callable[[float], None] | None) -> Outcome:
        controller, stepper, outcome = self.controller, self.stepper, self.outcome
        self._start()
        batch, reported = stepper.batch, 0.0
        outcome.cfl = outcome.dt * (self.fixed_rate or stepper.max_speed_over_dx)
        while not controller.finished and outcome.reached_end:
            if progress and perf_counter() > reported + _PROGRESS_SECONDS:
                reported = perf_counter()
                progress(min(controller.time / self.simulation.timing.end, 1.0))
            rate = self.fixed_rate or stepper.max_speed_over_dx
            dt, count = controller.propose(batch, rate)
            if not self.is_linear and controller.time >= self.next_look:
                self._look(dt)
            if self.compiled_loop and self._ran_compiled(self.compiled_loop, dt):
                continue
            saved = stepper.save() if count > 1 else None
            trouble = self._advance(dt, count)
            if trouble and saved:
                # Go back, and close in on the step that failed.
                stepper.load(saved, controller.time, dt)
                stepper.inspect()
                batch = count // 2
                continue
            # On a large grid, the observer needs the room.
            del saved
            outcome.dt, outcome.cfl = max(outcome.dt, dt), max(outcome.cfl, rate * dt)
            if trouble:
                self._stop(trouble)
                break
            controller.tick(dt, count)
            self._note_growth()
            if controller.stores or controller.samples:
                *_, previous, current = stepper.levels()
                self._record_if_due(current, None if self.time_staggered else previous, dt)
        outcome.time, outcome.steps, outcome.path = controller.time, controller.level, stepper.path
        if (own_steps := stepper.own_steps()) and outcome.dt:
            outcome.cfl *= own_steps[1] / outcome.dt
            outcome.steps, outcome.dt = own_steps
        outcome.seconds = perf_counter() - self.began
        return outcome

    @property
    def _doubled(self) -> float:
        outcome = self.outcome
        return 2 * (outcome.growth[-1].peak if outcome.growth else outcome.data_size)

    def _note_growth(self) -> None:
        peak = self.stepper.peak
        if peak > self._doubled:
            self.outcome.growth.append(Doubling(self.controller.time, peak, _is_rough(self.stepper.levels()[-1], peak)))
            self.next_look = 0.0

    @property
    def _runaway_rate(self) -> float:
        timing = self.simulation.timing
        return timing.cfl / (_SHORTEST_STEP * timing.end) if timing.cfl and self.outcome.growth else math.inf

    def _ran_compiled(self, compiled_loop: CompiledLoop, dt: float) -> bool:
        """Whether the compiled loop took some steps. If it meets trouble they are undone, and it is not used again."""
        controller, stepper, outcome = self.controller, self.stepper, self.outcome
        budget = controller.budget()
        if budget.steps < stepper.batch or not controller.time + 2 * dt < budget.horizon:
            return False
        saved = stepper.save()
        next_look = math.inf if self.is_linear else self.next_look
        stops = StopConditions(math.nextafter(self._doubled, math.inf), self._runaway_rate, next_look)
        progress_made = compiled_loop.go(controller.time, dt, budget, stops)
        stepper.inspect()
        if not (stepper.is_physical and stepper.peak < math.inf and stepper.max_speed_over_dx < self._runaway_rate):
            stepper.load(saved, controller.time, dt)
            stepper.inspect()
            self.compiled_loop = None
            return False
        controller.skip(progress_made.steps, progress_made.time)
        outcome.dt = max(outcome.dt, progress_made.longest_step)
        outcome.cfl = max(outcome.cfl, self.fixed_rate * dt or progress_made.largest_cfl)
        self._note_growth()
        return True

    def _look(self, dt: float) -> None:
        """Keep the states where some variable is extreme, and the first and the last."""
        level = self.stepper.levels()[-1][
            :, *(slice(min(sizes)) for sizes in zip(*self.stepper.closure.shapes, strict=True))
        ]
        values = self.discretisation.primitive(level).reshape(self.problem.equation.count, -1)
        picked = [0, *np.unique([values.argmin(axis=1), values.argmax(axis=1)]), -1]
        self.outcome.reached.append(ExtremeStates(self.controller.time, dt, values[:, picked]))
        least_steps = min(self.problem.grid.size // _POINTS_PER_SKIPPED_STEP, _MOST_SKIPPED_STEPS)
        self.next_look = self.controller.time + max(self.simulation.timing.end / _LOOKS, least_steps * dt)

    def _advance(self, dt: float, count: int) -> _Trouble | None:
        """Take the steps, and say what is wrong with the result."""
        stepper, time = self.stepper, self.controller.time + dt
        before = stepper.levels()[-1].copy() if count == 1 and self.discretisation.step.rewrites_level_n else None
        try:
            stepper.advance(self.controller.time, dt, count)
        except StepFailed as failure:
            return _Trouble("no_solution", f"{failure} at t = {time:.6g}.")
        stepper.inspect()
        if before is not None and not (stepper.is_physical and stepper.peak < math.inf):
            # A filter has passed the fault on to the last good level.
            stepper.levels()[-2][...] = before
        if not stepper.is_physical:
            return _Trouble("unphysical", self._unphysical(time))
        if not stepper.peak + stepper.max_speed_over_dx < math.inf:
            if count == 1 and np.abs(stepper.levels()[-2]).max() < _NEAR_OVERFLOW:
                return _Trouble("undefined", self._undefined(time))
            return _Trouble("overflow", f"values stopped being finite at t = {time:.6g}.")
        if stepper.max_speed_over_dx > self._runaway_rate:
            return _Trouble("runaway", f"growth shrank the steps to nothing at t = {time:.6g}.")
        return None

    def _place(self, is_wrong: np.ndarray) -> str:
        indices = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
        pairs = zip(AXES, self.problem.grid.axes, indices, strict=False)
        return ", ".join(f"{letter} = {axis.position(index):.6g}" for letter, axis, index in pairs)

    def _conserved(self) -> Array:
        level = self.stepper.levels()[-1][: self.problem.equation.count]
        return self.problem.conserved(level) if self.discretisation.step.is_primitive else level

    def _unphysical(self, time: float) -> str:
        equation = self.problem.equation
        values = on_arrays(lambda state: [*equation.positive(state).values()], self._conserved())
        wrong = ~(values > 0)
        index = next((index for index in range(len(values)) if wrong[index].any()), 0)
        name, value = [*equation.positive(equation.state)][index], values[index].flat[wrong[index].argmax()]
        return f"the {name} became {value:.3g} at t = {time:.6g}, {self._place(wrong[index])}."

    def _undefined(self, time: float) -> str:
        values, equation, grid = self._conserved(), self.problem.equation, self.problem.grid
        if not equation.has_linear_flux and values.shape[1:] == grid.shape:
            place = {**dict(zip(POSITIONS, grid.points(), strict=False)), T: time}
            values = np.vstack([values, on_arrays(lambda state: equation.wave_speeds(0, state), values, place)])
        return f"a value became undefined at t = {time:.6g}, {self._place(np.logical_or.reduce(~np.isfinite(values)))}."

    def _stop(self, trouble: _Trouble) -> None:
        """End the run at the last good level."""
        controller, outcome = self.controller, self.outcome
        outcome.ending, outcome.message = trouble
        # A step that found no solution has not moved the ring on.
        last = self.stepper.levels()[-1 if trouble.ending == "no_solution" else -2]
        self._record(Level(controller.time, last, last, math.nan, not controller.stores, not controller.samples))
