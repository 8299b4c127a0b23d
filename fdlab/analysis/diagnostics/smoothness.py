"""The jumps and kinks in a problem's data, and the order that they leave a scheme."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from fdlab.analysis.measures.norms import Norm
from fdlab.analysis.sampling.coefficients import coefficients_in
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import TABLES, evaluate_on
from fdlab.expressions.tree import substitute, walk
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.derivatives import has_derivative, with_unknowns, without_brackets
from fdlab.problems.grid import Axis
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, State, T

_HIGHEST_DERIVATIVE = 3
# A jump counts above this share of its function's range. A smaller one counts if it is near the run's error,
# but never below the last share, which reading the two sides a little apart explains.
_NOTICEABLE, _NEAR_ERROR, _UNREADABLE = 1e-3, 0.1, 1e-7
# How far inside a side the initial data are read, relative to the domain.
_INSIDE = 1e-11
_WIDTH_POWER: dict[Norm, float] = {"l1": 1.0, "l2": 0.5, "linf": 0.0}
_GAUSS_POINTS, _PANELS = 8, 64


class Flaw(NamedTuple):
    origin: Literal["initial", "seam", "corner", "junction", "outflow", "shock", "coefficient"]
    # The lowest derivative that jumps: 0 for a jump, and 1 for a kink.
    derivative: int

    def orders(self, order: float, norm: Norm) -> tuple[float, float]:
        """The order where a scheme of this order smears it over dx^(p/(p+1)), and where it stays a cell wide."""
        sharp = self.derivative + _WIDTH_POWER[norm]
        return sharp * order / (order + 1), sharp


def _along_lines(data: Data, problem: Problem) -> Iterator[tuple[Data, Axis]]:
    return ((line, problem.grid.axes[axis]) for axis, line in data.along_lines(problem.grid))


def _counts(gaps: np.ndarray, values: np.ndarray, visible: float) -> np.ndarray:
    """Which gaps, as [variable, point], count as jumps of a function with these values."""
    finite = np.where(np.isfinite(values), values, 0).reshape(len(values), -1)
    size = np.ptp(finite, axis=1, keepdims=True)
    least = np.clip(_NEAR_ERROR * visible, _UNREADABLE * size, _NOTICEABLE * size)
    return (np.abs(gaps) > least + 1e-12 * np.abs(finite).max(axis=1, keepdims=True)).any(axis=0)


def _line_flaw(data: Data, axis: Axis, error: float) -> Flaw | None:
    seams = data.seams(axis)
    is_table = any(node.op in TABLES for node in walk(*data.expressions))
    for derivative in range(_HIGHEST_DERIVATIVE + 1 if seams.size else 0):
        if derivative and is_table:
            return Flaw("initial", 1)
        left, right = data.sides(seams, axis)
        jumps = _counts(right - left, data(axis.probe()), error / axis.dx**derivative)
        if jumps.any():
            return Flaw("seam" if axis.periodic and not jumps[1:].any() else "initial", derivative)
        data = data.slope()
    return None


def _time_derivatives(problem: Problem, count: int) -> Iterator[State]:
    """The solution's derivatives in time at t = 0, which the equation gives from the initial data."""
    solution = problem.initial.expressions
    yield solution
    for power in range(1, count + 1):
        rates = tuple(with_unknowns(without_brackets(rate), solution) for rate in problem.equation.rates)
        for _ in range(power - 1):
            rates = tuple(differentiate(rate, T) for rate in rates)
        at_start = tuple(substitute(rate, {T: 0.0}) for rate in rates)
        yield at_start
        solution = tuple(
            u + rate * T**power / math.factorial(power) for u, rate in zip(solution, at_start, strict=True)
        )


def _end_flaw(problem: Problem, end: BoundaryCondition, end_time: float, error: float) -> Flaw | None:
    equation, data = problem.equation, end.value
    if not data:
        return None
    is_carried = not (equation.has_higher_order_terms or equation.is_system or equation.time_order == 2)
    if is_carried and problem.inflow_speeds(end.side)[1] < 0:
        return Flaw("outflow", 0)
    side, axis = problem.side_probe(end.side), problem.grid.axes[end.axis]
    inside = list(side)
    inside[end.axis] = side[end.axis] + INWARD[end.side] * _INSIDE * max(axis.length, axis.magnitude)
    times = np.linspace(0, end_time, _PANELS).reshape(-1, *[1] * len(side))
    # Diffusion smooths every mismatch but that of the values, and a system's waves are not told apart here.
    for derivative, trees in enumerate(_time_derivatives(problem, _HIGHEST_DERIVATIVE if is_carried else 0)):
        gaps = Data(trees).at(inside) - data.at(side)
        around = (Data(trees).at(problem.grid.probe(_PANELS)), data.at(side, times))
        values = np.hstack([each.reshape(equation.count, -1) for each in around])
        crossing = axis.dx / (problem.inflow_speeds(end.side)[1] or math.inf) or end_time
        if _counts(gaps.reshape(equation.count, -1), values, error / crossing**derivative).any():
            return Flaw("corner", derivative)
        data = data.slope(T)
    return None


def _unmet_condition(problem: Problem, end: BoundaryCondition, end_time: float, error: float) -> Flaw | None:
    """A wall, or a condition on a system's values, sends out a jump if the initial data do not meet it."""
    equation = problem.equation
    conditions = end.as_conditions(equation) if equation.is_system and not equation.has_higher_order_terms else None
    on_values = [tree for tree in conditions or () if not has_derivative(tree)]
    if not on_values or end.is_dirichlet:
        return None
    gaps = Data(tuple(with_unknowns(tree, problem.initial.expressions) for tree in on_values))
    side = problem.beside(end).side_probe(end.side)
    times = np.linspace(0, end_time, _PANELS).reshape(-1, *[1] * len(side))
    # A gap is measured against the initial data, and against what the side gives later.
    at_start, inside, later = (
        values.reshape(len(on_values), -1)
        for values in (gaps.at(side), gaps.at(problem.grid.probe(_PANELS)), gaps.at(side, times))
    )
    return Flaw("corner", 0) if _counts(at_start, np.hstack([inside, later]), error).any() else None


def worst_flaw(problem: Problem, end_time: float, error: float) -> Flaw | None:
    """None if the data look smooth. `error` is the run's largest, beside which even a small jump may count."""
    moving = [problem.velocity] if isinstance(problem.velocity, Data) else []
    found = [_line_flaw(*line, error) for line in _along_lines(problem.initial, problem)]
    found += [_end_flaw(problem.beside(end), end, end_time, error) for end in problem.ends]
    if not (problem.exact or all(end.is_whole for end in problem.ends)):
        found.insert(0, Flaw("junction", 0))
    found += [_unmet_condition(problem, end, end_time, error) for end in problem.ends]
    # A jump in the velocity is a kink in the solution.
    in_velocity = (_line_flaw(*line, error) for data in moving for line in _along_lines(data, problem))
    found += [flaw._replace(derivative=flaw.derivative + 1) for flaw in in_velocity if flaw]
    return min(filter(None, found), key=lambda flaw: flaw.derivative, default=None)


def coefficient_flaw(problem: Problem, error: float) -> Flaw | None:
    """A jump or a kink in the equation itself, at t = 0."""
    trees = coefficients_in(tuple(map(without_brackets, problem.equation.rates)))
    at_start = tuple(substitute(tree, {T: 0.0}) for tree in trees)
    lines = _along_lines(Data(at_start, problem.grid.magnitude), problem) if trees else ()
    derivatives = [flaw.derivative for line in lines if (flaw := _line_flaw(*line, error))]
    return Flaw("coefficient", min(derivatives)) if derivatives else None


def true_integral(data: Data, axis: Axis) -> float:
    """Of the first variable along a line, piece by piece."""
    edges = np.union1d(np.linspace(*axis.ends, _PANELS + 1), data.breakpoints(*axis.ends))
    points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    halves = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + halves * (1 + points)
    return float((evaluate_on(data.expressions[0], {POSITIONS[0]: x, T: 0.0}) * weights * halves).sum())
