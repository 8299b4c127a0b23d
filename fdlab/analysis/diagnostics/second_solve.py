"""How large the equation's own solution gets, from a cheap solve that cannot itself be unstable."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fdlab.errors import InputError
from fdlab.exact.derive import exact_solution
from fdlab.exact.solution import NoExactSolution
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.schemes.space.differences import Differences
from fdlab.schemes.time.integrators import Adaptive
from fdlab.schemes.time.method_of_lines import LinesScheme
from fdlab.solver.adaptive import AdaptiveStepper
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.outcome import StepFailed
from fdlab.solver.setup import first_level

# Upwind differences and an L-stable method, to two digits.
_METHOD = Adaptive("Radau", 1e-2)
_SCHEME = LinesScheme("second solve", Differences(1), _METHOD)
_LEAST_STEPS, _MOST_STEPS = 64, 600
# The solution is taken to become infinite once its next doubling takes less than this share of the run.
_SUDDEN = 1e-6


@dataclass(frozen=True)
class SolutionPeaks:
    times: tuple[float, ...]
    # The largest value up to each time.
    peaks: tuple[float, ...]
    infinite_at: float | None = None

    def peak_until(self, time: float) -> float | None:
        """None beyond the time that was reached."""
        index = int(np.searchsorted(self.times, time * (1 - 1e-12)))
        if index < len(self.peaks):
            return self.peaks[index]
        return None if self.infinite_at is None else math.inf


def coarsened(problem: Problem, most_points: int) -> Problem:
    most = round(most_points ** (1 / problem.grid.dimensions))
    return replace(problem, grid=Grid(tuple(replace(axis, cells=min(axis.cells, most)) for axis in problem.grid.axes)))


@lru_cache(maxsize=16)
def own_growth(problem: Problem, end_time: float) -> SolutionPeaks:
    """As far as it gets within its budget."""
    ends = tuple(replace(end, kind="outflow", formulas=()) if end.formulas else end for end in problem.ends)
    times, peaks = list[float](), list[float]()
    try:
        exact = exact_solution(problem, end_time) if any(end.follows_exact for end in ends) else None
        discretisation = Discretisation(replace(problem, ends=ends, hold=False), _SCHEME, exact)
        stepper = AdaptiveStepper(discretisation, _METHOD, 1, "never")
        stepper.load([first_level(discretisation)], 0.0, end_time)
        stepper.inspect()
        integrator = stepper.integrator(0.0, end_time, end_time / _LEAST_STEPS)
        doubled_at, doubled = 0.0, 0.0
        while integrator.status == "running" and len(times) < _MOST_STEPS:
            integrator.step()
            stepper.place(integrator.t, integrator.y)
            stepper.inspect()
            size = float(np.abs(stepper.levels()[-1][: problem.equation.count]).max())
            if not math.isfinite(size):
                break
            times.append(integrator.t)
            peaks.append(max([size, *peaks[-1:]]))
            if size > 2 * doubled:
                if integrator.t - doubled_at < _SUDDEN * integrator.t and not problem.equation.is_linear:
                    return SolutionPeaks(tuple(times), tuple(peaks), integrator.t)
                doubled_at, doubled = integrator.t, size
    except (InputError, NoExactSolution, StepFailed, RuntimeError, ValueError):
        # The evidence ends here. SciPy raises the last two for values that are not finite.
        pass
    return SolutionPeaks(tuple(times), tuple(peaks))
