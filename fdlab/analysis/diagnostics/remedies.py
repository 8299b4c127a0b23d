"""What would mend a run that failed. Advice is tried before it is given."""

from dataclasses import replace

from fdlab.analysis.measures.observer import Observer
from fdlab.errors import InputError
from fdlab.exact.solution import Exact
from fdlab.problems.problem import Problem
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.solver.loop import solve
from fdlab.solver.outcome import Outcome
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

_UNDEFINED = (
    "Check the flux, the source, the boundary values and the formula for a division by zero or a root of a "
    "negative number."
)
_ROBUST = ("hll", "rusanov")
# Shorter steps are tried down to this share of the failed one.
_SHARES = (1 / 2, 1 / 8)
# The most cell updates that one trial may take, counting each step as at least so many cells.
_BUDGET, _STEP_OVERHEAD = 2e7, 1000


def as_trial(simulation: Simulation) -> Simulation | None:
    """With nothing to record on the way. None if trying would take too long."""
    steps = simulation.timing.end / longest_step(simulation)
    if steps * (simulation.problem.grid.size + _STEP_OVERHEAD) > _BUDGET:
        return None
    return replace(simulation, timing=replace(simulation.timing, history=None, frames=0), compile="never")


def _works(simulation: Simulation, exact: Exact | None) -> bool | None:
    """None if it is not tried."""
    if (trial := as_trial(simulation)) is None:
        return None
    try:
        return solve(trial, exact, lambda level: None).reached_end
    except InputError:
        return False


def _shorter(simulation: Simulation, share: float) -> Simulation:
    timing = simulation.timing
    dt = share * (timing.dt if timing.cfl else longest_step(simulation))
    return replace(
        simulation, timing=replace(timing, dt=dt, cfl=timing.cfl and share * timing.cfl, levels=(), most_steps=None)
    )


def remedy(simulation: Simulation, outcome: Outcome, exact: Exact | None) -> str:
    if outcome.ending == "undefined":
        return _UNDEFINED
    timing, equation, tried = simulation.timing, simulation.problem.equation, False
    for share in _SHARES if simulation.scheme.has_fixed_step else ():
        works = _works(_shorter(simulation, share), exact)
        tried |= works is not None
        if works:
            step = f"CFL {share * timing.cfl:.3g}" if timing.cfl else f"dt = {share * longest_step(simulation):.3g}"
            return f"With {step} it runs to the end."
    shorter = "Shorter steps fail too. " if tried else ""
    for name in _ROBUST if outcome.ending == "unphysical" else ():
        scheme = applied_to(named_scheme(name), equation)
        if not scheme.why_inapplicable(equation) and _works(replace(simulation, scheme=scheme, start=None), exact):
            return f"{shorter}With the scheme {name} it runs to the end."
    return shorter.strip() or "The run is too long for fdlab to try a shorter step or another scheme."


def observed_with(simulation: Simulation, problem: Problem) -> Observer | None:
    """A trial of the same run on another problem. None if it takes too long, is refused, or ends early."""
    if (trial := as_trial(replace(simulation, problem=problem))) is None:
        return None
    observer = Observer(trial)
    try:
        return observer if solve(trial, observer.derived, observer).reached_end else None
    except InputError:
        return None
