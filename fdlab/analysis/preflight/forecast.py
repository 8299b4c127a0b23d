"""What can be said of a simulation before it runs, without SymPy."""

import math
from dataclasses import dataclass

from fdlab.analysis.accuracy.expected_order import Accuracy
from fdlab.analysis.stability.spectrum import update_spectrum
from fdlab.analysis.stability.step_limit import step_limit
from fdlab.expressions.tree import ONE, ZERO, number
from fdlab.problems.data import Data
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.problem import Problem
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.lines import has_fixed_step
from fdlab.schemes.scheme import Scheme
from fdlab.solver.loop import longest_step
from fdlab.solver.simulation import Simulation

_GUARD_CELLS = 48


@dataclass(frozen=True)
class Forecast:
    # The CFL number of the longest step, at the speeds in the data.
    cfl: float
    stable: bool = True
    consistent: bool = True
    # Infinite where the scheme is exact; None where it is not known.
    order: float | None = None
    warnings: tuple[str, ...] = ()


def _complications(equation: Equation) -> str:
    present = {
        "a varying speed": equation.speed_varies,
        "a nonlinear flux": not equation.has_linear_flux,
        "diffusion": equation.diffusion,
        "a source": equation.source is not ZERO,
    }
    return " and ".join(name for name, there in present.items() if there)


def largest_stable_step(problem: Problem, scheme: Scheme, end_time: float) -> float:
    """Von Neumann's limit, or the ends' where that is lower. Ends that no step can cure do not count."""
    limit = step_limit(problem, scheme, end_time).largest_step()

    def suits_the_ends(dt: float) -> bool:
        spectrum = update_spectrum(problem, scheme, dt, end_time, _GUARD_CELLS)
        return spectrum is None or spectrum.is_stable

    low, high = limit / 20, limit * (1 - 1e-3)
    has_ends = problem.ends and problem.equation.has_linear_flux
    if not (has_ends and 0 < limit < math.inf) or suits_the_ends(high) or not suits_the_ends(low):
        return limit
    while high > 1.0001 * low:
        middle = (low + high) / 2
        low, high = (middle, high) if suits_the_ends(middle) else (low, middle)
    return low


def _instability(simulation: Simulation, dt: float) -> str:
    problem, scheme, end = simulation.problem, simulation.scheme, simulation.timing.end
    limit = step_limit(problem, scheme, end)
    if not limit.is_stable(dt):
        cfl = f" (CFL {limit.speed * dt / limit.dx:.6g})" if limit.speed else ""
        return f"unstable at dt = {dt:.6g}{cfl}: {limit.describe_limit()}. It runs all the same."
    if problem.ends and problem.equation.has_linear_flux:
        spectrum = update_spectrum(problem, scheme, dt, end, _GUARD_CELLS)
        if spectrum and not spectrum.is_stable:
            return (
                f"unstable with these ends: the update matrix has spectral radius {spectrum.radius:.6g}, "
                "though the scheme itself is stable. It runs all the same."
            )
    return ""


def outran_its_limit(simulation: Simulation, dt: float, cfl: float) -> str:
    """After a run whose wave speed changed: a warning if its steps were not all stable."""
    problem, scheme = simulation.problem, simulation.scheme
    uses_own_speed = isinstance(scheme, FormulaScheme) and not scheme.mentions("speed")
    if problem.equation.has_linear_flux or uses_own_speed or not has_fixed_step(scheme):
        return ""
    advection = Advection(number(cfl * problem.grid.dx / dt), problem.equation.diffusion)
    if step_limit(Problem(advection, problem.grid, Data((ONE,))), scheme, simulation.timing.end).is_stable(dt):
        return ""
    return f"as the wave speed changed, the run became unstable (dt = {dt:.6g}, CFL {cfl:.6g}). Try 'time.dt: auto'."


def forecast(simulation: Simulation, exponent: float | None) -> Forecast:
    """`exponent` says that dt shrinks as dx^exponent when the grid is refined; None if it does not follow dx."""
    problem, dt = simulation.problem, longest_step(simulation)
    cfl = problem.fastest_speed(problem.data_values(simulation.timing.end)) * dt / problem.grid.dx
    if not has_fixed_step(simulation.scheme):
        return Forecast(cfl)
    warnings = [instability] if (instability := _instability(simulation, dt)) else []
    accuracy = Accuracy(problem, simulation.scheme, dt, simulation.timing.end)
    if not accuracy.is_consistent():
        warnings.append(
            "the formula is not consistent with the equation, so it will not converge to its solution. "
            "'fdlab stability' shows the equation that it does solve."
        )
        return Forecast(cfl, not instability, False, 0.0, tuple(warnings))
    order = accuracy.expected_order(exponent or 1.0)
    if exponent and order == 0:
        warnings.append(
            f"the scheme is not consistent when dt shrinks as dx^{exponent:g}, so refining will not converge. "
            + ("Give time.dt in proportion to dx^2." if exponent < 2 else "Give a cfl.")
        )
    elif order < math.inf and accuracy.speed and (complications := _complications(problem.equation)):
        design = accuracy.design_order()
        if 0 < order < design < math.inf:
            warnings.append(f"the order drops from {design:g} to {order:g} on an equation with {complications}.")
    if isinstance(problem.equation, Wave) and 2 < order < math.inf and simulation.start != "exact":
        warnings.append(f"the first step holds the order to 2 or so. For order {order:g}, give 'start: exact'.")
    known = not math.isnan(order) and (exponent or order == math.inf)
    return Forecast(cfl, not instability, True, order if known else None, tuple(warnings))
