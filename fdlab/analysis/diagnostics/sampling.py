"""Jumps that the grid's points put in the wrong place, which is an error of first order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.diagnostics.remedies import observed_with
from fdlab.problems.jump_places import Jump, coefficient_jumps, data_jumps
from fdlab.problems.layers import jumps_in
from fdlab.solver.simulation import Simulation

# Places in a cell are told apart to one of so many parts.
_PARTS_OF_A_CELL = 1000


def misplaced_jumps(simulation: Simulation) -> list[Jump]:
    """The coefficients' first. Only fdlab's own differences for diffusion are known to read them at these points."""
    problem, scheme = simulation.problem, simulation.scheme
    has_own_points = scheme.is_by_differences or any(jumps_in(left - right) for left, right in scheme.formulas())
    if problem.takes_means or has_own_points or scheme.step(problem.equation).is_staggered:
        return []
    jumps = [*coefficient_jumps(problem), *(data_jumps(problem) if problem.equation.has_diffusion else ())]
    return [jump for jump in jumps if jump.is_misplaced]


def cuts_cells_unalike(simulations: Sequence[Simulation]) -> bool:
    """Whether some jump lies elsewhere in its cell on each grid. With means, that changes the error's constant."""
    shares = set()
    for problem in (each.problem for each in simulations if each.problem.takes_means):
        jumps, axes = (*coefficient_jumps(problem), *data_jumps(problem)), problem.grid.axes
        in_cells = ((jump.position - axes[jump.axis].start) / axes[jump.axis].dx for jump in jumps)
        shares.add(tuple(round(_PARTS_OF_A_CELL * place) % _PARTS_OF_A_CELL for place in in_cells))
    return len(shares) > 1


def change_by_means(run: FinishedRun) -> float:
    """How far the first variable moves if the case is run again with means over cells; 0 if it cannot be."""
    observer = observed_with(run.simulation, replace(run.problem, takes_means=True))
    if observer is None:
        return 0.0
    final = observer.arrays()["u"][-1].real.reshape(-1, *run.grid.shape)
    return float(np.abs(final[0] - run.final[0]).max())
