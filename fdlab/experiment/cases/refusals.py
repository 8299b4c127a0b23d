"""Refuse what would give a silently wrong answer, and warn of what is doubtful."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdlab.analysis.accuracy.expected_order import Accuracy
from fdlab.errors import InputError
from fdlab.experiment.cases.finite_data import check_data
from fdlab.expressions.evaluate import evaluate_on
from fdlab.problems.boundaries import INWARD, SIDES
from fdlab.problems.exact.derive import exact_solution
from fdlab.problems.exact.solution import Exact, NoExactSolution
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.laws.conservation import Conservation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import U
from fdlab.schemes.catalogue import CATALOGUE, named_scheme
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.limiters import LimitedScheme
from fdlab.schemes.scheme import Scheme
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.compiled import require_numba
from fdlab.solver.loop import longest_step
from fdlab.solver.setup import make_stepper, starting_levels
from fdlab.solver.simulation import Simulation
from fdlab.solver.stages.linear import LinearStepper
from fdlab.solver.time.schedule import Schedule

_LONG_RUN_SECONDS = 60
_MONOTONE = ("godunov", "engquist_osher", "rusanov", "lxf", "hll", "hllc", "upwind1+euler")
_ADDITIONS = {
    "speed": "a term in nu",
    "diffusion": "d*(u[n,j+1] - 2*u[n,j] + u[n,j-1])",
    "source": "dt*S(u[n,j])",
}


def _alternatives(equation: Equation) -> str:
    if isinstance(equation, Wave):
        return ", ".join(name for name, entry in CATALOGUE.items() if entry.family == "wave")
    if not isinstance(equation, Advection):
        return "godunov, roe, hll, richtmyer, mc or weno5"
    return "ftcs, upwind, btcs or crank_nicolson" if equation.diffusion else "upwind, lxw or crank_nicolson"


def check_fit(equation: Equation, scheme: Scheme) -> None:
    entry = CATALOGUE.get(scheme.name)
    reason = scheme.misfit(equation)
    if entry and scheme == named_scheme(scheme.name) and (entry.family == "wave") != isinstance(equation, Wave):
        reason = f"it is {'' if entry.family == 'wave' else 'not '}a scheme for the wave equation"
    if reason:
        raise InputError(f"'{scheme.name}' does not fit this equation: {reason}. Use {_alternatives(equation)}.")


def _check_terms(simulation: Simulation, scheme: Scheme, key: str) -> None:
    problem = simulation.problem
    if not isinstance(scheme, FormulaScheme):
        return
    if lacking := Accuracy(problem, scheme, longest_step(simulation), simulation.timing.end).lacking_terms():
        still = " For the heat equation, set pde.speed to 0." * ("speed" in lacking)
        raise InputError(
            f"'{scheme.name}' has no term for the equation's {' and '.join(lacking)}. "
            f"Use {_alternatives(problem.equation)}, "
            f"or type an 'update' with {' and '.join(_ADDITIONS[term] for term in lacking)}.{still}",
            key,
        )


def _check_ends(discretisation: Discretisation) -> Iterator[str]:
    problem, equation = discretisation.problem, discretisation.equation
    if problem.hold and not any(end.is_dirichlet for end in problem.ends):
        raise InputError("'hold' holds a Dirichlet value, and no end has one. Remove it.", "boundary.closure")
    for side, end in enumerate(problem.ends):
        name, key = SIDES[side], f"boundary.{SIDES[side]}"
        if end.kind == "wall" and equation.mirror_signs is None:
            raise InputError(
                "this matrix has no mirror symmetry, so a wall has no meaning. Use outflow or dirichlet.", key
            )
        speed = problem.inflow_speed(side) if isinstance(equation, Advection) else 0.0
        if end.kind == "wall" and (isinstance(equation, Conservation) or (speed and not equation.diffusion)):
            raise InputError(
                "a single transported quantity cannot be reflected. Use outflow, dirichlet or neumann.", key
            )
        if end.kind == "wall" and speed:
            yield f"the {name} wall sets u_x = 0, which stops diffusion but not transport, so mass is not kept."
        if end.kind == "dirichlet" and end.data and equation.is_system:
            speeds = equation.speed_extremes(np.zeros(1), end.data(0.0, np.zeros(1)))
            if min(INWARD[side] * each for each in speeds) < 0:
                yield (
                    f"every variable is forced at the {name} end, though a wave leaves there. "
                    "The solution need not agree with the values; consider a wall or an outflow."
                )
        if end.kind == "outflow" and speed > 0:
            if discretisation.reach[side] or not problem.ends[1 - side].is_dirichlet:
                raise InputError(
                    f"the flow enters at the {name} end, which has no inflow value. "
                    f"Give one, as in '{name}: {{dirichlet: 0}}'.",
                    key,
                )
            yield (
                f"the {name} end has no inflow value, so errors are taken against the initial data continued beyond it."
            )
        if speed < 0 and not equation.diffusion and end.kind in ("dirichlet", "neumann"):
            yield (
                f"a {end.kind.capitalize()} value is forced at the {name} end, which is an outflow. "
                f"The solution need not agree with it there; consider '{name}: outflow'."
            )


def _check_entropy(problem: Problem, scheme: Scheme, end_time: float) -> Iterator[str]:
    equation = problem.equation
    if not isinstance(equation, Conservation) or equation.diffusion or scheme in map(named_scheme, _MONOTONE):
        return
    values = problem.data_values(end_time)
    bends = np.diff(evaluate_on(equation.slope, {U: np.linspace(values.min(), values.max(), 1025)}))
    if min(bends.max(), -bends.min()) > 1e-9 * np.abs(bends).max():
        yield (
            "the flux is not convex, so at a shock this scheme may converge to a solution that breaks the entropy "
            f"condition. Compare it with a monotone one: {', '.join(_MONOTONE[:3])}."
        )


def _check_given_exact(problem: Problem, end_time: float) -> Iterator[str]:
    if not problem.exact:
        return
    small = replace(problem, grid=replace(problem.grid, cells=min(problem.grid.cells, 128)), exact=None)
    x = small.grid.points()
    initial = problem.initial(x)
    size, gap = np.abs(initial).max(), np.nan_to_num(np.abs(problem.exact(x) - initial)).max(axis=0)
    if gap.max() > 1e-6 * size:
        yield f"'exact' disagrees with the initial data at t = 0, by {gap.max():.3g} at x = {x[gap.argmax()]:.6g}."
        return
    try:
        derived = exact_solution(small, end_time)
        values = derived(x, end_time)
    except NoExactSolution:
        return
    gaps = np.abs(problem.exact(x, end_time) - values).max(axis=0)
    # A single point may lie on a jump, where either side is right.
    if end_time <= derived.valid_until and np.count_nonzero(gaps > 1e-3 * max(size, np.abs(values).max())) > 2:
        yield (
            f"'exact' differs by {gaps.max():.3g} at the end from the solution that fdlab derives ({derived.method}). "
            "Errors are taken against yours; check its speed, and whether it wraps round or meets the ends."
        )


def _exact_if_needed(simulation: Simulation) -> Exact | None:
    users = [
        f"boundary.{side}" for side, end in zip(SIDES, simulation.problem.ends, strict=False) if end.kind == "exact"
    ]
    users += ["scheme.start"] * (simulation.start == "exact" and simulation.scheme.levels == 3)
    if not users:
        return None
    end = simulation.timing.end
    try:
        exact = exact_solution(simulation.problem, end)
        if users[0] != "scheme.start" and exact.valid_until < end:
            raise NoExactSolution(f"{exact.event} at t = {exact.valid_until:.6g}")
    except NoExactSolution as reason:
        raise InputError(f"this needs the exact solution, but {reason}. Give it as 'exact'.", users[0]) from None
    return exact


def _duration(seconds: float) -> str:
    units = (("years", 3e7), ("days", 86400), ("hours", 3600), ("minutes", 30))
    name, size = next(unit for unit in units if seconds >= 2 * unit[1])
    return f"{seconds / max(size, 60):,.0f} {name}"


def check_simulation(simulation: Simulation) -> Iterator[str]:
    """Yields warnings, and raises InputError for what must not run."""
    problem, scheme, timing = simulation.problem, simulation.scheme, simulation.timing
    check_data(problem, timing.end, problem.grid.points())
    _check_terms(simulation, scheme, "scheme")
    if simulation.compile == "always":
        require_numba()
    if scheme.levels == 3 and (timing.cfl or not Schedule(timing).is_even):
        remedy = "Give time.dt or time.steps" if timing.cfl else "Use 'landing: fit' with cfl, time.dt or time.steps"
        raise InputError(
            f"'{scheme.name}' has three levels, so it needs equal steps, and these are uneven. {remedy}.",
            "time",
        )
    if scheme.levels == 2 and simulation.start:
        yield "'start' has no effect on a two-level scheme."
    elif isinstance(simulation.start, Scheme) and not isinstance(problem.equation, Wave):
        check_fit(problem.equation, simulation.start)
        _check_terms(simulation, simulation.start, "scheme.start")
    if isinstance(scheme, LimitedScheme) and not scheme.entropy_fix and not problem.equation.positive:
        yield "'entropy_fix' has no effect on a limited scheme for this equation."
    exact, dt = _exact_if_needed(simulation), longest_step(simulation)
    discretisation = Discretisation(problem, scheme, exact)
    yield from _check_ends(discretisation)
    yield from _check_entropy(problem, scheme, timing.end)
    yield from _check_given_exact(problem, timing.end)
    with np.errstate(all="ignore"):
        stepper = make_stepper(discretisation, dt, may_jump=simulation.may_jump)
        if isinstance(stepper, LinearStepper):
            stepper.check_solvable(dt)
        if scheme.levels == 3:
            starting_levels(discretisation, simulation.start, dt, exact)
    steps = timing.end / dt
    if (seconds := steps * stepper.seconds_per_step()) > _LONG_RUN_SECONDS:
        yield (
            f"this is a very long run: {steps:,.0f} steps on {problem.grid.cells:,} cells, "
            f"perhaps {_duration(seconds)}."
        )
