"""Which closure a case gets: the default one, unless that is unstable at its step."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fdlab.analysis.normal_modes.verdict import drifts, judge_boundaries
from fdlab.analysis.von_neumann.step_limit import step_limit
from fdlab.errors import InputError
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.time.method_of_lines import STEPPERS, LinesScheme
from fdlab.solver.boundary.reflection import moves_in_wall, reflection_at
from fdlab.solver.boundary.rows import has_characteristic_closure
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.outcome import StepFailed
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

# An integrator that picks its own steps is judged by rk4, at this CFL number or mesh ratio.
_SHORT_STEP = 0.1
# Growth like a power of the time counts for less than any exponential one.
_DRIFT = math.ulp(0.0)


class ClosureChoice(NamedTuple):
    # Those that are to have the characteristic closure.
    ends: Sequence[BoundaryCondition] = ()
    mirrors: bool = False


def _growth(problem: Problem, scheme: Scheme, dt: float, end_time: float) -> float:
    """0 unless the ends are unstable. An end that is so by itself, or cannot be closed, is worse than any growth."""
    try:
        Discretisation(problem, scheme).closure  # noqa: B018
        verdict = judge_boundaries(problem, scheme, dt, end_time)
    except (InputError, StepFailed):
        return math.inf
    matrix = verdict.matrix
    if matrix and matrix.failure:
        return math.inf
    if verdict.stable is not False:
        # A velocity that starts at 0 in a wall stays so, just as if it were pinned.
        still = [end for end in problem.ends if end.reflects and not moves_in_wall(problem, end)]
        return _DRIFT if drifts(problem.closed_by_characteristics(still), scheme, dt, end_time) else 0.0
    return matrix.growth.fastest if matrix and matrix.growth else math.inf


def _with_fixed_step(simulation: Simulation) -> tuple[Scheme, float]:
    scheme, dt = simulation.scheme, longest_step(simulation)
    if scheme.has_fixed_step:
        return scheme, dt
    assert isinstance(scheme, LinesScheme)
    scheme = replace(scheme, stepper=STEPPERS["rk4"])
    return scheme, min(dt, _SHORT_STEP / step_limit(simulation.problem, scheme, simulation.timing.end).rate)


def choose_closure(simulation: Simulation) -> ClosureChoice:
    """The first that is stable, or else the one with the least growth."""
    problem, end_time = simulation.problem, simulation.timing.end
    step = simulation.scheme.step(problem.equation)
    ends = [end for end in problem.ends if not end.is_characteristic and has_characteristic_closure(problem, end, step)]
    if not ends:
        return ClosureChoice()
    scheme, dt = _with_fixed_step(simulation)
    if simulation.scheme.has_fixed_step and step_limit(problem, scheme, end_time).is_stable(dt) is False:
        return ClosureChoice()
    # An outflow keeps its copy if that will do, since a copy lets shocks out safely.
    choices = [ClosureChoice(), ClosureChoice([end for end in ends if not end.is_outflow]), ClosureChoice(ends)]
    mirrors = [end for end in ends if reflection_at(problem, replace(end, is_mirrored=True))]
    if mirrors and not problem.equation.has_constant_coefficients:
        choices.append(ClosureChoice(mirrors, mirrors=True))
    best, least = choices[0], math.inf
    for choice in choices:
        if least and (growth := _growth(problem.closed_by_characteristics(*choice), scheme, dt, end_time)) < least:
            best, least = choice, growth
    return best
