"""Where a conductivity jumps, the equation also says that the flux does not. No Taylor series tests that."""

from fdlab.expressions.tree import push_shifts, total
from fdlab.problems.jump_places import Jump, coefficient_jumps
from fdlab.problems.layers import jumps_in
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme


def dropped_flux_condition(problem: Problem, scheme: Scheme) -> Jump | None:
    """A formula in one stage that reads the conductivity at its own point alone keeps u_x continuous, not k·u_x."""
    in_equation = set(jumps_in(total(problem.equation.rates)))
    if not in_equation:
        return None
    step = scheme.step(problem.equation)
    if len(step.stages) > 1 or not set(jumps_in(push_shifts(total(step.trees)))) <= in_equation:
        return None
    return next((jump for jump in coefficient_jumps(problem) if jump.role == "conductivity"), None)
