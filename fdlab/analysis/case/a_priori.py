"""What can be said of a simulation before it runs, without SymPy."""

from dataclasses import dataclass, replace

from fdlab.analysis.accuracy.a_priori import judge_accuracy
from fdlab.analysis.case.verdict import judge_before
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant, rounding_note
from fdlab.errors import Caution
from fdlab.solver.loop import longest_step
from fdlab.solver.simulation import Simulation


@dataclass(frozen=True)
class APriori:
    # The CFL number of the longest step, at the speeds in the data.
    cfl: float
    # None where it is not known.
    stable: bool | None = None
    consistent: bool | None = True
    # Infinite where the scheme is exact; None where it is not known.
    order: float | None = None
    warnings: tuple[Caution, ...] = ()


def forecast(simulation: Simulation, exponent: float | None) -> APriori:
    """`exponent` says that dt shrinks as dx^exponent when the grid is refined; None if it does not follow dx."""
    problem, end = simulation.problem, simulation.timing.end
    cfl = problem.max_speed_over_dx(problem.data_values(end), end) * longest_step(simulation)
    verdict = judge_before(simulation)
    warnings = [verdict.caution] if verdict.caution else []
    if note := rounding_note(simulation.scheme):
        warnings.append(Caution("rounded", note[0].lower() + note[1:]))
    accuracy = judge_accuracy(replace(simulation, scheme=as_meant(simulation.scheme)), exponent)
    return APriori(cfl, verdict.stable, accuracy.consistent, accuracy.order, (*warnings, *accuracy.warnings))
