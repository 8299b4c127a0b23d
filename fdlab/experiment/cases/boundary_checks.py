"""Refuse ends that do not suit the equation, and warn of those that are doubtful."""

from collections.abc import Iterator

import numpy as np

from fdlab.errors import Caution, InputError
from fdlab.experiment.cases.axis_checks import check_limits, check_singular_ends
from fdlab.experiment.cases.posedness_checks import check_entering_waves
from fdlab.expressions.tree import ZERO
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.degenerate import is_surplus
from fdlab.problems.problem import Problem
from fdlab.problems.radial import has_limit
from fdlab.problems.symbols import AXES, POSITIONS, T
from fdlab.solver.boundary.rows import has_characteristic_closure
from fdlab.solver.discretisation import Discretisation


def _caution(message: str) -> Caution:
    return Caution("ends", message)


def _check_wall(problem: Problem, end: BoundaryCondition) -> Iterator[Caution]:
    equation, mirror = problem.equation, problem.equation.mirror(end.axis)
    if equation.space_order(end.axis) == 3 or not mirror:
        raise InputError(
            "this equation has no mirror symmetry, so a wall has no meaning. Use another kind of end.",
            end.key,
        )
    if equation.is_system:
        if mirror.is_a_choice and equation.is_typed:
            odd = ", ".join(each.name for each in equation.fields if each.parity(end.axis) == -1)
            yield _caution(f"a wall takes {odd} for the velocity, and reverses it. For another, write a condition.")
        return
    if end.is_axis and has_limit(problem, end.side, mirror.signs):
        # The area through which anything could be carried is 0.
        return
    is_carried = equation.transport[end.axis][0] is not ZERO
    has_flux = is_carried and equation.speeds[end.axis] is None
    is_nonlinear = is_carried and not equation.has_linear_flux
    is_crossed = has_flux or is_nonlinear or any(problem.inflow_speeds(end.side))
    if is_crossed and (not equation.has_diffusion or is_nonlinear):
        raise InputError(
            "a single transported quantity cannot be reflected. Use insulated, outflow, dirichlet or neumann.", end.key
        )


def _check_outflow(discretisation: Discretisation, end: BoundaryCondition, end_time: float) -> Iterator[Caution]:
    problem, equation = discretisation.problem.beside(end), discretisation.equation
    if equation.time_order == 2 and equation.speeds[end.axis] in (None, ZERO):
        raise InputError("an outflow needs one wave speed, and this equation has none. Write a condition.", end.key)
    if discretisation.step.is_staggered and equation.has_transport:
        raise InputError(
            "on a staggered grid an outflow would reflect every wave. Write the condition that lets a wave leave, "
            "as in 'right: p = v'.",
            end.key,
        )
    if problem.inflow_speeds(end.side, end_time)[1] > 0:
        opposite = problem.end(end.side ^ 1)
        if discretisation.reaches[end.axis][end.is_far] or not (opposite and opposite.is_dirichlet):
            raise InputError(
                f"the flow enters at the {end.name} end, which has no inflow value. "
                f"Give one, as in '{end.name}: {{dirichlet: 0}}'.",
                end.key,
            )
        yield _caution(
            f"the {end.name} end has no inflow value, so errors are taken against the initial data continued beyond it."
        )


def _check_forced(problem: Problem, end: BoundaryCondition, end_time: float, is_by_penalty: bool) -> Iterator[Caution]:
    equation = problem.equation
    if equation.has_higher_order_terms or end.data is None:
        return
    if end.value and equation.is_system:
        side = problem.side_probe(end.side, 5)
        states = problem.conserved(end.data.at(side).reshape(equation.count, -1))
        speeds = equation.speed_extremes(end.axis, states, {**dict(zip(POSITIONS, side, strict=False)), T: np.zeros(1)})
        if min(INWARD[end.side] * each for each in speeds) < 0:
            yield _caution(
                f"every variable is {'given' if is_by_penalty else 'forced'} at the {end.name} end, "
                "though a wave leaves there. "
                "The solution need not agree with the values; consider a wall or an outflow."
            )
    least, greatest = problem.inflow_speeds(end.side, end_time)
    if least < 0 and greatest <= 0 and is_by_penalty:
        yield _caution(
            f"the data at the {end.name} end, which is an outflow, have no effect. Write '{end.name}: outflow'."
        )
    elif least < 0 and greatest <= 0:
        yield _caution(
            f"a {end.kind.capitalize()} value is forced at the {end.name} end, which is an outflow. "
            f"The solution need not agree with it there; consider '{end.name}: outflow'."
        )


def _check_surplus(problem: Problem, end: BoundaryCondition, end_time: float) -> Iterator[Caution]:
    if not is_surplus(problem, end, end_time):
        return
    name, letter = problem.equation.names[0], AXES[end.axis]
    what = f"a {end.kind.capitalize()} value is forced" if end.data else f"{name}_{letter} = 0 is forced"
    where, remedy = "an outflow, since diffusion vanishes there", f"{name}_{2 * letter} = 0"
    if end.is_singular:
        where, remedy = "an axis", "wall"
    yield _caution(
        f"{what} at the {end.name} end, which is {where}. "
        f"The solution need not agree with it there; consider '{end.name}: {remedy}'."
    )


def check_conditions(problem: Problem, end_time: float) -> Iterator[Caution]:
    """What can be said before the scheme is put on the grid."""
    if problem.hold and not any(end.is_dirichlet for end in problem.ends):
        raise InputError("'hold' holds a Dirichlet value, and no end has one. Remove it.", "boundary.closure")
    check_limits(problem)
    for end in problem.ends:
        if end.reflects:
            yield from _check_wall(problem.beside(end), end)
        yield from check_entering_waves(problem, end, end_time)


def check_ends(discretisation: Discretisation, end_time: float) -> Iterator[Caution]:
    check_singular_ends(discretisation)
    asked = [end for end in discretisation.problem.ends if end.is_characteristic]
    if asked and not any(has_characteristic_closure(discretisation.problem, end, discretisation.step) for end in asked):
        yield Caution("no_effect", "'closure: characteristic' has no effect on these ends.")
    for end in discretisation.problem.ends:
        if end.is_outflow:
            yield from _check_outflow(discretisation, end, end_time)
        yield from _check_forced(
            discretisation.problem.beside(end), end, end_time, bool(discretisation.step.differences)
        )
        yield from _check_surplus(discretisation.problem.beside(end), end, end_time)
