"""Refuse what cannot hold on a side where a coefficient is infinite."""

from fdlab.errors import InputError
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.derivatives import jets_in
from fdlab.problems.problem import Problem
from fdlab.problems.radial import geometric_terms, has_limit, singular_ends_on_nodes, singular_variables
from fdlab.problems.symbols import AXES
from fdlab.solver.discretisation import Discretisation

_CENTERS = "use 'points: centers', which puts no point there"


def _place(problem: Problem, side: int) -> str:
    return f"{AXES[side // 2]} = {problem.edge(side):g}"


def check_limits(problem: Problem) -> None:
    for end in singular_ends_on_nodes(problem):
        mirror = problem.equation.mirror(end.axis)
        if end.reflects and mirror and not has_limit(problem, end.side, mirror.signs):
            raise InputError(
                f"the equation has no finite limit at {_place(problem, end.side)}, even for a solution that is "
                f"symmetric about it. If the solution vanishes there, write '{end.name}: {{dirichlet: 0}}'; "
                f"or {_CENTERS}.",
                end.key,
            )


def _check_scheme(discretisation: Discretisation, end: BoundaryCondition) -> None:
    problem, equation, scheme = discretisation.problem, discretisation.equation, discretisation.scheme
    if equation.space_order(end.axis) > 2 and (scheme.bracket_order != 2 or jets_in(*geometric_terms(problem))):
        raise InputError(
            "on an axis, an equation of this order converges only in flux form, by fdlab's differences of order 2. "
            "Type it with brackets, as in (x*((x*u_x)_x/x)_x)_x/x, and use crank_nicolson or central2.",
            end.key,
        )
    leaps = scheme.is_by_formula and scheme.is_centred and discretisation.step.depth > 1
    if leaps and equation.is_system and equation.space_order() == 1:
        raise InputError(
            f"'{scheme.name}' takes a term such as v/x on other levels than the flux, which feeds its second root on "
            "an axis. Use central2+leapfrog.",
            end.key,
        )


def check_singular_ends(discretisation: Discretisation) -> None:
    """Off an axis, each value on such a side must come from data, or from a row of its own."""
    problem = discretisation.problem
    for end in singular_ends_on_nodes(problem):
        if end.reflects:
            _check_scheme(discretisation, end)
            continue
        given = {k for k, index in discretisation.closure.sides[end.side].targets if index == 0}
        given |= {row.solves.value.variable for row in discretisation.boundary_rows if row.region.side == end.side}
        if not given.issuperset(singular_variables(problem, end.side)):
            raise InputError(
                f"the equation is not finite at {_place(problem, end.side)}. For the axis of a cylinder or a sphere, "
                f"write '{end.name}: wall'. Otherwise give the value there, or {_CENTERS}.",
                end.key,
            )
