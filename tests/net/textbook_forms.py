"""Built-in schemes, typed in stages as the books print them. The two must agree, beside the ends too."""

from dataclasses import replace

from random_problems import random_problem
from shorthand import DELTA_FORM, SHU_OSHER_FORMS, TABLEAUX, k_form, spelled_out
from twins import twins

_BUILT_IN_NAMES = {"heun": "ssprk2", "ssprk3": "ssprk3", "rk4": "rk4"}
_FIRST_ORDER_IN_TIME = ("advection", "advection_diffusion", "heat", "scalar_law", "system", "diffusing_system")


def _typed(problem, update):
    terms = problem.speeds or problem.fluxes, problem.diffusion and "b", problem.source
    return replace(problem, scheme={"update": spelled_out(update, problem.axes, *terms)})


def runge_kutta(random, form, end):
    problem = random_problem(random, _FIRST_ORDER_IN_TIME, end=end)
    # `a` and `b` are taken at level n, so a typed stage cannot have them at its own time.
    while "*t" in "".join(problem.speeds + problem.diffusion):
        problem = random_problem(random, _FIRST_ORDER_IN_TIME, end=end)
    method = random.choice(list(TABLEAUX))
    tableau = dict(zip("ab", TABLEAUX[method], strict=True))
    stepper = random.choice([tableau, _BUILT_IN_NAMES.get(method, tableau)])
    typed = _typed(problem, k_form(method) if form == "k" else SHU_OSHER_FORMS[method])
    return twins(typed, replace(problem, scheme={"space": "central2", "stepper": stepper}), f"{method} in {form} form")


def delta_form(random, end):
    """L(du) is the change of the rate only if that is linear, with no source."""
    problem = replace(random_problem(random, _FIRST_ORDER_IN_TIME, end=end, is_plain=True), source=())
    return twins(_typed(problem, DELTA_FORM), replace(problem, scheme={"name": "crank_nicolson"}), "the delta form")
