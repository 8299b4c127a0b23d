"""Pick the stepper for a simulation, and compute its starting levels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.time.starts import default_start, with_half_first_step
from fdlab.solver.adaptive import AdaptiveStepper
from fdlab.solver.boundary.evolving_ends import check_start
from fdlab.solver.boundary.rows import with_boundary_rows
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.simulation import Simulation
from fdlab.solver.spectral.jumping import JumpingStepper, can_jump
from fdlab.solver.stepper import Stepper


def make_stepper(
    discretisation: Discretisation, dt: float, steps: float = 1, stretch: float = 1, compile_setting: str = "never"
) -> Stepper:
    """`stretch` is about how many of the steps may be taken in one jump."""
    if method := discretisation.scheme.integrator:
        return AdaptiveStepper(discretisation, method, steps, compile_setting)
    if stretch > 1 and compile_setting != "always" and can_jump(discretisation):
        return JumpingStepper(discretisation, dt, steps, stretch, compile_setting)
    return Stepper(discretisation, steps, compile_setting)


def stretch_of(simulation: Simulation, steps: float) -> float:
    """About how many steps lie between two levels that are due, if a jump may take them."""
    timing = simulation.timing
    if not simulation.may_jump or timing.cfl or timing.history == "all":
        return 1
    return steps / max(timing.frames, len(timing.outputs), timing.history or 0, 1)


def _level(discretisation: Discretisation, values: Callable[[Grid, bool], Array], time: float, dt: float) -> Array:
    """From primitive values on a variable's points, on whole or half levels. Each pinned end node takes its value."""
    problem, step, count = discretisation.problem, discretisation.step, discretisation.equation.count
    level = np.ones((len(step.variables), *discretisation.layout.shape))
    places = [
        (grid, variable.time_staggered) for grid, variable in zip(discretisation.grids, step.variables, strict=True)
    ]
    stored = {place: discretisation.stored(values(*place)) for place in set(places[:count])}
    for index, (own, variable) in enumerate(zip(discretisation.own_values(level), step.variables, strict=True)):
        given = problem.initial_velocity(places[index][0]) if variable.is_velocity else stored[places[index]]
        own[...] = given[variable.unknown]
    discretisation.pin_end_nodes(level, time, dt)
    return level


def first_level(discretisation: Discretisation) -> Array:
    return _level(discretisation, lambda grid, _: discretisation.problem.initial.at(grid.points()), 0.0, 0.0)


def _for_first_step(problem: Problem, start: Scheme) -> Problem:
    """An end formula that the first step cannot use gives way to an outflow, or on an axis to the limit."""

    def usable(end: BoundaryCondition) -> BoundaryCondition:
        try:
            with_boundary_rows(replace(problem, ends=(end,)), start, start.step(problem.equation))
        except InputError:
            return replace(end, kind="wall" if end.is_singular else "outflow", formulas=())
        return end

    return replace(problem, ends=tuple(usable(end) if end.formulas else end for end in problem.ends))


def _stepped(discretisation: Discretisation, first: Array, dt: float, count: int) -> list[Array]:
    stepper, levels = make_stepper(discretisation, dt), []
    stepper.load([first], 0.0, dt)
    for step in range(count):
        stepper.inspect()
        stepper.advance(step * dt, dt, 1)
        levels.append(stepper.levels()[-1].copy())
    return levels


def starting_levels(discretisation: Discretisation, start: Scheme | str | None, dt: float) -> list[Array]:
    """Level 0, and those that the scheme's own step cannot give."""
    problem, scheme, step, exact = (
        discretisation.problem,
        discretisation.scheme,
        discretisation.step,
        discretisation.exact,
    )
    first, time_staggered = first_level(discretisation), step.variables.is_time_staggered
    if step.depth == 1 and not time_staggered:
        return [first]
    if isinstance(start, str):
        assert exact is not None

        def exact_level(time: float) -> Array:
            return _level(discretisation, lambda grid, half: exact.at(grid.points(), time - dt / 2 * half), time, dt)

        return [first, *(exact_level(level * dt) for level in range(1, step.depth + time_staggered))]
    if step.depth == 1:
        return [first, *_stepped(Discretisation(problem, scheme, exact, with_half_first_step(step)), first, dt, 1)]
    start = start or default_start(scheme, problem.equation, problem.grid.periodic)
    if start is None:
        raise InputError("fdlab has no first step for this staggered scheme. Give 'start: exact'.", "scheme")
    at_first = _for_first_step(problem, start)
    check_start(at_first, scheme, start)
    starter = Discretisation(at_first, start, exact)
    is_alike = (starter.step.variables, starter.step.is_primitive) == (step.variables, step.is_primitive)
    levels = _stepped(starter, first if is_alike else first_level(starter), dt, step.depth - 1)
    if starter.step.is_primitive != step.is_primitive:
        levels = [discretisation.stored(starter.primitive(level)) for level in levels]
    return [first, *(level[: len(first)] for level in levels)]
