"""Ends whose default closure is of first order, and what the characteristic one would gain there."""

from typing import NamedTuple

import numpy as np

from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.diagnostics.remedies import observed_with
from fdlab.problems.boundary import BoundaryCondition
from fdlab.solver.boundary.staggered_rows import StaggeredSide
from fdlab.solver.boundary.wave_conditions import splits_into_waves

# The ends are the cause if another closure leaves no more than this share of the error.
_LEFT_OVER = 0.7


class FirstOrderEnds(NamedTuple):
    ends: list[BoundaryCondition]
    # The largest error with the characteristic closure, if that was tried and is clearly smaller.
    smaller_error: float | None


def _error_with_closure(run: FinishedRun, ends: list[BoundaryCondition]) -> float | None:
    if run.exact is None:
        return None
    observer = observed_with(run.simulation, run.problem.closed_by_characteristics(ends))
    return float(np.abs(observer.errors[0]).max()) if observer and observer.exact else None


def first_order_ends(run: FinishedRun, largest_error: float) -> FirstOrderEnds | None:
    problem, step = run.problem, run.simulation.scheme.step(run.equation)
    ends = [
        end
        for end in problem.ends
        if not end.is_characteristic
        if (end.is_outflow and splits_into_waves(problem, end, step)) or StaggeredSide(problem, end, step).coupling
    ]
    if not ends:
        return None
    error = _error_with_closure(run, ends)
    is_smaller = error is not None and error < _LEFT_OVER * largest_error
    return FirstOrderEnds(ends, error if is_smaller else None)
