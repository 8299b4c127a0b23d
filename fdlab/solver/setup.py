"""Pick the stepper for a simulation, and compute its starting levels."""

from dataclasses import replace

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.problems.boundaries import End
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import on_arrays
from fdlab.problems.problem import Problem
from fdlab.schemes.catalogue import named_scheme, wave_start
from fdlab.schemes.formula import level_span
from fdlab.schemes.lines import LinesScheme
from fdlab.schemes.scheme import Scheme
from fdlab.solver.discretisation import Discretisation, is_steady_linear
from fdlab.solver.jump import JumpingStepper, can_jump
from fdlab.solver.stages.explicit import ExplicitStepper, solved_for_new_level
from fdlab.solver.stages.linear import LinearStepper
from fdlab.solver.stages.lines import AdaptiveStepper, RungeKuttaStepper
from fdlab.solver.stages.newton import NewtonStepper
from fdlab.solver.stepper import Stepper


def make_stepper(
    discretisation: Discretisation,
    dt: float,
    steps: float = 1,
    may_jump: bool = False,
    compile_setting: str = "never",
) -> Stepper:
    scheme, equation, rows = discretisation.scheme, discretisation.equation, discretisation.closure.rows
    if isinstance(scheme, LinesScheme) and discretisation.in_stages:
        if scheme.tableau:
            return RungeKuttaStepper(discretisation, scheme.tableau, steps, compile_setting)
        return AdaptiveStepper(discretisation, scheme.tolerance, steps, compile_setting)
    scalar_linear = equation.has_linear_flux and not equation.is_system
    if scalar_linear and all(map(is_steady_linear, (*discretisation.trees, *rows.values()))):
        stepper = LinearStepper(discretisation)
        return JumpingStepper(discretisation, dt) if may_jump and can_jump(stepper, dt) else stepper
    if not rows and (updates := solved_for_new_level(discretisation)):
        return ExplicitStepper(discretisation, updates, steps, compile_setting)
    if equation.is_system:
        raise InputError(
            f"'{scheme.name}' is implicit, and systems take explicit schemes. Use lxf, hll or mc.", "scheme"
        )
    return NewtonStepper(discretisation)


def level_from(values: Array, discretisation: Discretisation, time: float) -> Array:
    """Primitive values as a level: conserved variables, with each Dirichlet end node carrying its value."""
    problem, closure = discretisation.problem, discretisation.closure
    level = on_arrays(problem.equation.conserved, values) if problem.equation.is_system else values
    for end, point in zip(problem.ends, (0, closure.size - 1), strict=False):
        if end.is_dirichlet and problem.grid.has_end_nodes:
            level[:, point] = closure.data(np.array([time]))[0, :, closure.slots.index(point)]
    return level


def default_start(discretisation: Discretisation) -> Scheme:
    """A first step that is accurate enough to keep the order, and stable wherever the scheme is."""
    equation = discretisation.equation
    if isinstance(equation, Wave):
        return wave_start("taylor")
    if equation.diffusion or not discretisation.is_explicit_in_space:
        return named_scheme("crank_nicolson")
    if max(discretisation.reach) > 1 and discretisation.grid.periodic:
        return named_scheme("central6+rk4")
    return named_scheme("lxw" if isinstance(equation, Advection) else "richtmyer")


def _for_first_step(problem: Problem, start: Scheme) -> Problem:
    """An end formula that the first step cannot use gives way to an outflow."""

    def usable(end: End) -> bool:
        return not end.formula or (
            level_span(end.formula[0] - end.formula[1]) < 3 and not isinstance(start, LinesScheme)
        )

    return replace(problem, ends=tuple(end if usable(end) else End("outflow") for end in problem.ends))


def starting_levels(
    discretisation: Discretisation, start: Scheme | str | None, dt: float, exact: Exact | None
) -> list[Array]:
    problem, x = discretisation.problem, discretisation.grid.points()
    first = level_from(problem.initial(x), discretisation, 0.0)
    if discretisation.scheme.levels == 2:
        return [first]
    if isinstance(start, str):
        assert exact is not None
        return [first, level_from(exact(x, dt), discretisation, dt)]
    start = start or default_start(discretisation)
    stepper = make_stepper(Discretisation(_for_first_step(problem, start), start, exact), dt)
    stepper.load([first], 0.0, dt)
    stepper.inspect()
    stepper.advance(0.0, dt, 1)
    return [first, stepper.levels()[-1].copy()]
