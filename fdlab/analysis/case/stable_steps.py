"""The steps that suit both von Neumann's condition and the boundaries, and the one that `dt: auto` stands for."""

import math
from fractions import Fraction
from typing import NoReturn

import numpy as np

from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.normal_modes.verdict import judge_boundaries
from fdlab.analysis.ranges import Range, find_limit
from fdlab.analysis.sampling.interior import sites_of, states_between
from fdlab.analysis.von_neumann.amplification import eigenvalues
from fdlab.analysis.von_neumann.step_limit import StepLimit, step_limit
from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.problems.frozen_state import diffusion_rate
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import dot
from fdlab.schemes.scheme import Scheme
from fdlab.solver.discretisation import Discretisation

# The ends are tried down to this share of a step, and where nothing else limits it, up to this CFL number or ratio.
_SHORTEST_SHARE, _LONGEST_RATIO = 1 / 64, 1000.0
_GROWTH_OF_TRIALS = 4.0
# The ends' limit is found to this share. They are tried that far inside von Neumann's, where roots may meet.
_ENDS_ACCURACY = 1e-3
_SIMPLE_DENOMINATOR = 12
_SAFETY = 0.9
# The CFL or diffusion number at which a limiter in Sweby's region is TVD under forward Euler, on a line.
_CAUTIOUS_RATIO = 0.5


def steps_with_ends(limit: StepLimit, near: float | None = None) -> Range | None:
    """Von Neumann's range, with its top lowered where the ends need that. None if no step is found to suit both.

    If the step `near` is stable, the range holds it; if not, the range ends below it where there is such a one.
    """
    steps = limit.stable_steps if near is None else limit.steps_around(near)
    if not (steps and limit.problem.ends):
        return steps

    def suits(dt: float) -> bool:
        return judge_boundaries(limit.problem, limit.scheme, dt, limit.end_time).stable is not False

    if steps.high < math.inf:
        start = top = steps.high * (1 - _ENDS_ACCURACY)
    else:
        start, top = max(0.5 / limit.rate, 2 * steps.low), max(_LONGEST_RATIO / limit.rate, near or 0.0)
    if near and steps.low < near <= steps.high:
        start = near
    bottom = max(steps.low, _SHORTEST_SHARE * min(start, 1 / limit.rate))
    inside, outside = find_limit(suits, [start], (bottom, top), _GROWTH_OF_TRIALS, _ENDS_ACCURACY)
    if not inside:
        return None
    if outside == math.inf:
        return steps
    # A round limit such as CFL 2 is shown as that, if the search cannot tell the two apart.
    simple = float(Fraction(outside * limit.rate).limit_denominator(_SIMPLE_DENOMINATOR)) / limit.rate
    high = simple if inside <= simple <= outside * (1 + _ENDS_ACCURACY) else inside
    return steps._replace(high=high, high_included=False)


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
        # A scheme that cannot be put on this grid raises its own error, with its own remedy.
        Discretisation(problem, scheme).closure  # noqa: B018
        raise InputError(f"no stable step is known: {why}. Choose one, with cfl or time.dt.", "time.dt")

    steps = unless_it_fails(lambda: _steps_to_choose_from(step_limit(problem, scheme, end_time)), give_up)
    limit = step_limit(problem, scheme, end_time)
    if steps and steps.high < math.inf:
        return step_within(steps)
    if only_analysis:
        return 1 / limit.max_speed_over_dx if limit.max_speed_over_dx else min(problem.grid.spacings)
    if (
        steps
        and not problem.equation.is_linear
        and problem.equation.has_diffusion
        and not diffusion_rate(problem, end_time)
    ):
        give_up("diffusion vanishes at the data, and fdlab cannot tell how large it will grow")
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
