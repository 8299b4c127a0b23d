"""Pick the exact solution that fits a problem."""

from contextlib import suppress

import numpy as np

from fdlab.exact.characteristics.flow import flow_of
from fdlab.exact.characteristics.transport import transport_solution
from fdlab.exact.dalembert import dalembert_solution
from fdlab.exact.linear_waves import linear_system_solution
from fdlab.exact.nonlinear import nonlinear_solution
from fdlab.exact.one_axis import one_axis_solution
from fdlab.exact.solution import Exact, NoExactSolution, unsupported_end
from fdlab.exact.variables import in_own_variables
from fdlab.expressions.evaluate import evaluate
from fdlab.problems.derivatives import Jet
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem


def _is_plain_string(problem: Problem) -> bool:
    """u_tt = c² u_xx, between ends that reflect a wave without changing its shape."""
    equation = problem.equation
    if not equation.is_plain_wave or any(end.conditions or end.formulas for end in problem.ends):
        return False
    return bool(evaluate(equation.jacobian[0][Jet(0, "xx")]) > 0)


def _derived(problem: Problem, end_time: float) -> Exact:
    equation, law = problem.equation, problem.equation.laws[0]
    is_line = equation.dimensions == 1
    if not is_line:
        # A method for the whole rectangle may do what the line's cannot, and otherwise gives its own reason.
        with suppress(NoExactSolution):
            if exact := one_axis_solution(problem, lambda line: _derived(line, end_time)):
                return exact
    if flow := flow_of(equation):
        return transport_solution(problem, flow, end_time)
    if is_line and _is_plain_string(problem):
        return dalembert_solution(problem, end_time)
    if is_line and isinstance(law, LinearSystem) and not equation.has_higher_order_terms and not equation.has_source:
        return linear_system_solution(problem, law)
    if equation.has_constant_coefficients:
        # A large package, which a short run without it should not wait for.
        from fdlab.exact.series.summation import series_solution

        return series_solution(problem, end_time)
    return nonlinear_solution(problem, end_time)


def exact_solution(problem: Problem, end_time: float) -> Exact:
    """The user's exact solution, or a derived one. Raises NoExactSolution if there is neither."""
    if problem.exact:
        return Exact("given", problem.exact.at)
    if parted := [end.key for end in problem.ends if not end.is_whole]:
        raise NoExactSolution(f"fdlab derives none where a side has parts, as {parted[0]} does")
    for end in problem.ends:
        if end.inflow and not (end.is_outflow or end.as_conditions(problem.equation)):
            raise unsupported_end(end)
    with np.errstate(all="ignore"):
        return in_own_variables(problem, lambda converted: _derived(converted, end_time))
