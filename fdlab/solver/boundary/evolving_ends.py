"""Which schemes take a condition with a derivative in time. Its row steps from one level straight to the next."""

from fdlab.errors import InputError
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.step import Step
from fdlab.solver.boundary.default_rules import is_dynamic, stored_conditions

_USUAL = ("wave_leapfrog", "crank_nicolson", "btcs", "lxw", "upwind")


def _fits(name: str, equation: Equation) -> bool:
    scheme = applied_to(named_scheme(name), equation)
    return not scheme.why_inapplicable(equation) and not scheme.step(equation).stage_variables


def _fitting(equation: Equation) -> list[str]:
    return [name for name in _USUAL if _fits(name, equation)][:2]


def why_no_evolving_end(equation: Equation, scheme: Scheme, step: Step) -> str:
    cause = "is staggered" if step.is_staggered else "has stages between its levels"
    remedy = " or ".join(_fitting(equation)) or "a scheme in one stage"
    return f"'{scheme.name}' takes no condition with a derivative in time, since it {cause}. Use {remedy}."


def check_start(problem: Problem, scheme: Scheme, start: Scheme) -> None:
    """A scheme such as BDF2 has one stage, but the Runge–Kutta step that starts it has several."""
    step = start.step(problem.equation)
    if not step.stage_variables or step.variables.velocities or step.differences:
        return
    for end in problem.ends:
        if end.conditions and any(is_dynamic(jets_in(tree)) for tree in stored_conditions(problem, end, step)):
            remedy = next((f"'start: {name}'" for name in _fitting(problem.equation)), "a 'start' in one stage")
            raise InputError(
                f"the first step of '{scheme.name}' has stages, and so takes no condition with a derivative in time. "
                f"Give the scheme {remedy}.",
                end.key,
            )
