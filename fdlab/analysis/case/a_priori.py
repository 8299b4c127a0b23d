"""Stability before a run: von Neumann's condition at the states in the data, and then the boundaries."""

import numpy as np

from fdlab.analysis.case.verdict import Undecided, UnstableStep, Verdict
from fdlab.analysis.normal_modes.verdict import judge_boundaries
from fdlab.analysis.von_neumann.step_limit import step_limit
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import Schedule, longest_step

# Of steps with many lengths, so many are judged, evenly from the shortest to the longest.
_MOST_LENGTHS = 24


def _step_lengths(simulation: Simulation) -> list[float]:
    """The longest first."""
    if simulation.timing.cfl is not None:
        return [longest_step(simulation)]
    schedule = Schedule(simulation.timing)
    if schedule.is_even:
        return [schedule.longest_step]
    lengths = sorted({f"{each.dt:.9g}": each.dt for each in schedule.stretches}.values(), reverse=True)
    return [lengths[index] for index in np.unique(np.linspace(0, len(lengths) - 1, _MOST_LENGTHS).astype(int))]


def judge_a_priori(simulation: Simulation) -> Verdict:
    problem, scheme, end = simulation.problem, simulation.scheme, simulation.timing.end
    if not scheme.has_fixed_step:
        return Verdict(None, None)
    limit, lengths, undecided = step_limit(problem, scheme, end), _step_lengths(simulation), None
    for dt in lengths:
        stable, doubt = limit.verdict(dt)
        if stable is False:
            cause = UnstableStep(dt, dt == lengths[0], limit.max_speed_over_dx, limit.settled_steps(), limit.is_limited)
            return Verdict(False, False, cause)
        if doubt:
            undecided = Undecided(doubt)
    von_neumann = None if undecided else True
    boundaries = judge_boundaries(problem, scheme, lengths[0], end)
    if boundaries.stable is False:
        return Verdict(False, von_neumann, boundaries)
    return Verdict(von_neumann and boundaries.stable, von_neumann, undecided)
