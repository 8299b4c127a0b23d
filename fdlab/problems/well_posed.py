"""Whether an equation is well posed at its data: whether short waves grow ever faster."""

from collections.abc import Iterator

import numpy as np

from fdlab.expressions.evaluate import Values
from fdlab.problems.frozen_state import place_at, sample_states
from fdlab.problems.grid import Points
from fdlab.problems.problem import Problem

# Growth below this share of a mode's rate of change is round-off, even at a double eigenvalue.
_NEUTRAL = 1e-6
# Beside an axis, waves count as short only against this share of the domain. The growth of order k/x that a frozen
# 1/x gives them is that of focusing.
_BESIDE_AXIS = 1e-3


def frozen_states(problem: Problem, points: Points) -> Iterator[Values]:
    """A few of these places, with the data's own state there and the largest state of all."""
    equation, values = problem.equation, problem.data_values(0.0)
    largest = [values[:, np.abs(values[0]).argmax()]] if values.size and not equation.is_linear else []
    for point in zip(*(each.ravel().tolist() for each in np.broadcast_arrays(*points)), strict=True):
        states = np.column_stack([problem.initial.at(point), *largest])
        yield from (frozen.given for frozen in sample_states(equation, place_at(point), states))


def _along(problem: Problem, axis: int, wavenumbers: np.ndarray, given: Values) -> np.ndarray:
    along = [1j * wavenumbers * (each == axis) for each in range(problem.grid.dimensions)]
    with np.errstate(all="ignore"):
        return problem.equation.symbol(along, given)


def ill_posed_at(problem: Problem) -> Values | None:
    """A place and a state where short waves grow ever faster, if there is one."""
    equation = problem.equation
    if equation.space_order() < 2 and not equation.is_system:
        return None
    inside = [axis.start + axis.length * (np.arange(5) + 0.37) / 5 for axis in problem.grid.axes]
    places = tuple(each[:1] for each in inside) if equation.has_constant_coefficients else tuple(inside)
    for given in frozen_states(problem, places):
        for axis, dx in enumerate(problem.grid.spacings):
            if any(end.is_singular and end.axis == axis for end in problem.ends):
                dx = min(dx, _BESIDE_AXIS * problem.grid.axes[axis].length)
            symbols = _along(problem, axis, np.array([1e4, 1e6]) / dx, given)
            if np.isfinite(symbols).all():
                rates = np.linalg.eigvals(symbols)
                growth = rates.real.max(axis=1)
                if growth[1] > 5 * abs(growth[0]) and growth[1] > _NEUTRAL * np.abs(rates[1]).max():
                    return given
    return None
