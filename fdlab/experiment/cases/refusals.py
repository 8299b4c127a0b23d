"""Refuse what would give a silently wrong answer, and warn of what is doubtful."""

from collections.abc import Iterator

from fdlab.analysis.case.analysis import CaseAnalysis
from fdlab.analysis.case.cost import estimate_cost
from fdlab.errors import Caution, InputError
from fdlab.experiment.cases.boundary_checks import check_conditions, check_ends
from fdlab.experiment.cases.exact_checks import check_given_exact, exact_if_needed
from fdlab.experiment.cases.finite_data import check_data, check_well_posed
from fdlab.experiment.cases.flux_checks import check_fluxes
from fdlab.problems.equation import Equation
from fdlab.schemes.catalogue import CATALOGUE, fitting_names
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.flux_form import FluxScheme
from fdlab.schemes.space.limiters import LimitedFlux
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.costs import can_compile, require_numba
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import Schedule

_LONG_RUN_SECONDS = 60
_ADDITIONS = {
    "speed": "a term in nu",
    "diffusion": "d*(u[n,j+1] - 2*u[n,j] + u[n,j-1])",
    "source": "dt*S(u[n,j])",
    "higher derivatives": "a difference for each of them",
}
# These only add to forward Euler where nothing is carried along.
_FOR_TRANSPORT = ("nonlinear", "flux-limited", "method of lines")


def _alternatives(equation: Equation) -> str:
    def is_worth_naming(name: str) -> bool:
        entry = CATALOGUE.get(name)
        for_transport = entry is not None and (entry.family in _FOR_TRANSPORT or "wind" in name)
        return name != "downwind" and (equation.has_transport or bool(equation.hamiltonian) or not for_transport)

    *others, last = filter(is_worth_naming, fitting_names(equation))
    return f"{', '.join(others)} or {last}"


def check_fit(equation: Equation, scheme: Scheme) -> None:
    if reason := scheme.why_inapplicable(equation):
        raise InputError(f"'{scheme.name}' does not fit this equation: {reason}. Use {_alternatives(equation)}.")
    if reason := scheme.why_partly_unused(equation):
        raise InputError(f"{reason}. Remove it.")
    scheme.step(equation)


def _check_terms(simulation: Simulation, scheme: Scheme, key: str) -> None:
    if lacking := CaseAnalysis(simulation).lacking_terms(scheme):
        still = " For the heat equation, set pde.speed to 0." if "speed" in lacking else ""
        raise InputError(
            f"'{scheme.name}' has no term for the equation's {' and '.join(lacking)}. "
            f"Type an 'update' with {' and '.join(_ADDITIONS[term] for term in lacking)}, "
            f"or use {_alternatives(simulation.problem.equation)}.{still}",
            key,
        )


def _check_levels(simulation: Simulation) -> Iterator[Caution]:
    equation, scheme, timing, start = (
        simulation.problem.equation,
        simulation.scheme,
        simulation.timing,
        simulation.start,
    )
    step = scheme.step(equation)
    if step.needs_equal_steps and (timing.cfl or not Schedule(timing).is_even):
        remedy = "Give time.dt or time.steps" if timing.cfl else "Use 'landing: fit' with cfl, time.dt or time.steps"
        levels = {1: "half", 2: "three"}.get(step.depth, step.depth + 1)
        raise InputError(
            f"'{scheme.name}' has {levels} levels, so it needs equal steps, and these are uneven. {remedy}.", "time"
        )
    if start and not step.needs_equal_steps:
        yield Caution("no_effect", "'start' has no effect on a two-level scheme.")
    elif isinstance(start, Scheme):
        if step.is_staggered or len(step.variables) > equation.count:
            raise InputError(
                f"'{start.name}' does not have this scheme's variables. Use 'exact', or no start.", "scheme.start"
            )
        check_fit(equation, start)
        _check_terms(simulation, start, "scheme.start")


def _duration(seconds: float) -> str:
    units = (("years", 3e7), ("days", 86400), ("hours", 3600), ("minutes", 30))
    name, size = next(unit for unit in units if seconds >= 2 * unit[1])
    return f"{seconds / max(size, 60):,.0f} {name}"


def check_first_steps(simulation: Simulation) -> Iterator[Caution]:
    """With the closure that the run will have."""
    discretisation = Discretisation(simulation.problem, simulation.scheme, exact_if_needed(simulation))
    if not (cost := estimate_cost(simulation, discretisation)):
        return
    steps, seconds, failure = cost
    if failure:
        yield Caution(
            "no_numba", f"numba cannot be imported ({failure}), so NumPy is used, which is slower. Reinstall numba."
        )
    if seconds > _LONG_RUN_SECONDS:
        cells = " × ".join(f"{axis.cells:,}" for axis in discretisation.grid.axes)
        yield Caution(
            "long_run", f"this is a very long run: {steps:,.0f} steps on {cells} cells, perhaps {_duration(seconds)}."
        )


def check_simulation(simulation: Simulation) -> Iterator[Caution]:
    """Yields warnings, and raises InputError for what must not run."""
    problem, scheme, timing = simulation.problem, simulation.scheme, simulation.timing
    check_data(problem, timing.end, problem.grid.points())
    check_well_posed(problem)
    _check_terms(simulation, scheme, "scheme")
    if simulation.compile == "always":
        require_numba()
        if not can_compile(problem.equation):
            yield Caution("no_effect", "'compile' has no effect where a nonlinear bracket with _t must be inverted.")
    if problem.equation.has_expanded_bracket:
        yield Caution(
            "expanded_bracket",
            "fdlab cannot solve the brackets with _t for the unknowns, so it expands them by the chain rule. What they "
            "hold is then not conserved, and a shock would move at the wrong speed.",
        )
    yield from _check_levels(simulation)
    flux = scheme.flux if isinstance(scheme, FluxScheme) else None
    equation = problem.equation
    if isinstance(flux, LimitedFlux) and not flux.entropy_fix and (equation.has_linear_flux or not equation.is_system):
        yield Caution("no_effect", "'entropy_fix' has no effect on a limited scheme for this equation.")
    yield from check_conditions(problem, timing.end)
    yield from check_fluxes(problem)
    discretisation = Discretisation(problem, scheme, exact_if_needed(simulation))
    yield from check_ends(discretisation, timing.end)
    if CaseAnalysis(simulation).may_miss_entropy_solution():
        yield Caution(
            "entropy",
            "the flux is not convex, so at a shock this scheme may converge to a solution that breaks the entropy "
            "condition. Compare it with a monotone one: godunov, engquist_osher, rusanov.",
        )
    yield from check_given_exact(problem, timing.end)
