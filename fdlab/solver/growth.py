"""How large a solution may get before it has grown far beyond what its data allow."""

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ONE, ZERO, contains
from fdlab.problems.data import Data
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import DT, T, U, X
from fdlab.solver.discretisation import Discretisation, is_steady_linear, remainder_of, weights_of

# Wiggles stay well below the first factor. Colliding shocks in a system can go well above it.
_SCALAR_FACTOR, _SYSTEM_FACTOR = 10.0, 1000.0
_MOST_SOURCE_STEPS = 5000


def _fed_at_ends(discretisation: Discretisation, dt: float, times: Array) -> float:
    """The largest value that boundary data, or an end's own formula, put in."""
    closure = discretisation.closure
    fed = [closure.data(times).ravel()]
    for row in closure.rows.values():
        fed.append(
            evaluate_on(remainder_of(row) / weights_of(row).get((1, 0), ONE), {T: times, DT: dt})
            if is_steady_linear(row)
            else np.ones(1)
        )
    values = np.abs(np.concatenate(fed))
    return float(values[np.isfinite(values)].max(initial=0))


def blow_up_threshold(
    discretisation: Discretisation, initial_peak: float, dt: float, end_time: float, samples: int
) -> float:
    """The data are looked at so many times during the run."""
    problem, equation, grid = discretisation.problem, discretisation.equation, discretisation.grid
    fed = _fed_at_ends(discretisation, dt, np.linspace(0, end_time, samples + 1))
    # A coarse grid may miss the peak of the data.
    size = max(initial_peak, fed, float(np.abs(problem.data_values(0.0)).max(initial=0)))
    if equation.is_system:
        exchange = np.linalg.cond(equation.eigensystem[1]) if isinstance(equation, LinearSystem) else size + 1
        return _SYSTEM_FACTOR * size * float(exchange)
    x = grid.probe(257)
    speed = max(map(abs, equation.speed_extremes(x, np.array([[-size, size]]))))
    slope = float(np.abs(problem.boundary_values(end_time, "neumann")).max(initial=0))
    size += slope * (grid.length + (speed + equation.diffusion / grid.length) * end_time)
    if problem.ends and equation.time_derivatives == 2:
        # A moving end can drive a resonance, which gains its amplitude on each crossing.
        size += fed * speed * end_time / grid.length
    if isinstance(problem.velocity, Data):
        size += float(np.abs(problem.initial_velocity()).max()) * end_time
    if equation.source is not ZERO:
        size = _grown_by_source(
            problem, size, end_time, min(samples, _MOST_SOURCE_STEPS) if contains(equation.source, T) else 32
        )
    return _SCALAR_FACTOR * size


def _grown_by_source(problem: Problem, size: float, end_time: float, steps: int) -> float:
    """Follow the fastest growth of |u| that the source allows at any point."""
    x, step = problem.grid.probe(257), end_time / steps
    signs = np.array([[-1.0], [1.0]])
    for time in np.arange(steps) * step + step / 2:
        given = {U: signs * np.array([0.0, size])[:, None, None], X: x, T: time}
        outward = signs * evaluate_on(problem.equation.source, given)
        at_zero, at_size = np.where(np.isfinite(outward), outward, 0).max(axis=(1, 2))
        rate = max(at_size - at_zero, 0) / size if size else 0.0
        size = (size + step * max(at_zero, 0)) * np.exp(rate * step)
        if not size < np.inf:
            break
    return float(size)
