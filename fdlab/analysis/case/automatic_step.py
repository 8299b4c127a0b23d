"""The step that `dt: auto` stands for, and the ceiling that a source puts on steps that follow the state."""

import math
from typing import NoReturn

import numpy as np

from fdlab.analysis.case.verdict import steps_with_ends
from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.ranges import Range
from fdlab.analysis.sampling.interior import sites_of, states_between
from fdlab.analysis.von_neumann.amplification import eigenvalues
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import dot
from fdlab.schemes.scheme import Scheme

_SAFETY = 0.9
# The CFL or diffusion number at which a limiter in Sweby's region is TVD under forward Euler, on a line.
_CAUTIOUS_RATIO = 0.5


def step_within(steps: Range) -> float:
    """Safely below the top, and no nearer to a bottom above 0."""
    return max(_SAFETY * steps.high, (steps.low + steps.high) / 2) if steps.low else _SAFETY * steps.high


def _steps_to_choose_from(limit: StepLimit) -> Range | None:
    # Ends that no step can cure do not count: the case then runs with its warning.
    steps = steps_with_ends(limit) or limit.stable_steps
    if not limit.limits_its_slopes:
        return steps
    cautious = _CAUTIOUS_RATIO / limit.rate / limit.problem.grid.dimensions
    return Range(0.0, min(steps.high, cautious) if steps else cautious, False, True)


def automatic_step(problem: Problem, scheme: Scheme, end_time: float, only_analysis: bool) -> float:
    """An analysis alone takes no step, so it can do without a stable one."""
    if not scheme.has_fixed_step:
        raise InputError(
            "the adaptive stepper has no stability limit to go by. Give a cfl or a dt, as its longest step.",
            "time.dt",
        )

    def give_up(why: str) -> NoReturn:
        raise InputError(f"no stable step is known: {why}. Choose one, with cfl or time.dt.", "time.dt")

    limit = unless_it_fails(lambda: step_limit(problem, scheme, end_time), give_up)
    steps = unless_it_fails(lambda: _steps_to_choose_from(limit), give_up)
    if steps and steps.high < math.inf:
        return step_within(steps)
    if only_analysis:
        return 1 / limit.max_speed_over_dx if limit.max_speed_over_dx else min(problem.grid.spacings)
    if steps:
        raise InputError(
            f"'{scheme.name}' has no largest stable step. Choose one for accuracy, with cfl or time.dt.", "time.dt"
        )
    if limit.is_stable(_CAUTIOUS_RATIO / limit.rate) is None:
        raise InputError(
            f"no step size is known to be stable for '{scheme.name}' here. Choose one, with cfl or time.dt.", "time.dt"
        )
    raise InputError(
        f"no step size is stable for '{scheme.name}' here. Use another scheme, or give a cfl to watch it blow up.",
        "time.dt",
    )


def step_for_source(problem: Problem, end_time: float, cfl: float) -> float:
    """A ceiling on steps that follow the state, which a slow state would otherwise let grow without bound.

    Within one step the source may neither speed a wave up enough to carry it a further `cfl` cells,
    nor change the solution by more than half.
    """
    equation = problem.equation
    if equation.has_linear_flux or not equation.has_source:
        return math.inf
    accelerations = [
        dot([differentiate(speed, variable) for variable in equation.state], equation.source) / dx
        for axis, dx in enumerate(problem.grid.spacings)
        for speed in equation.wave_speeds(axis, equation.state)
    ]
    states = states_between(problem, problem.data_values(end_time))
    sites = sites_of(problem, end_time, [*accelerations, *equation.source], states, np.ones(states.shape[1]))
    slopes = [[sites.finite(differentiate(term, variable)) for variable in equation.state] for term in equation.source]
    stiffness = np.abs(eigenvalues(np.moveaxis(np.array(slopes, complex), -1, 0))).max()
    acceleration = max(np.abs(sites.finite(tree)).max() for tree in accelerations)
    rate = max(math.sqrt(acceleration / cfl), 2 * float(stiffness))
    return 1 / rate if rate else math.inf
