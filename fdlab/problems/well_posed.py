"""What an equation's symbol says about its problem: whether it is well posed, and how many conditions a side needs."""

from collections.abc import Iterator

import numpy as np

from fdlab.expressions.evaluate import Values
from fdlab.problems.boundary import INWARD
from fdlab.problems.frozen_state import place_at, sample_states
from fdlab.problems.grid import Points
from fdlab.problems.problem import Problem

# Wavenumbers, relative to the domain, along which the symbol's determinant is followed.
_WAVENUMBERS = np.geomspace(1e-4, 1e11, 900)
# Growth below this share of a mode's rate of change is round-off, even at a double eigenvalue.
_NEUTRAL = 1e-6


def _frozen(problem: Problem, points: Points) -> Iterator[Values]:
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
    for given in _frozen(problem, places):
        for axis, dx in enumerate(problem.grid.spacings):
            symbols = _along(problem, axis, np.array([1e4, 1e6]) / dx, given)
            if np.isfinite(symbols).all():
                rates = np.linalg.eigvals(symbols)
                growth = rates.real.max(axis=1)
                if growth[1] > 5 * abs(growth[0]) and growth[1] > _NEUTRAL * np.abs(rates[1]).max():
                    return given
    return None


def _entering_modes(problem: Problem, side: int, given: Values) -> int | None:
    """The roots κ of det(s − M(κ)) that decay away from the side, for a large s, by the argument principle."""
    length = problem.grid.axes[side // 2].length
    wavenumbers = np.concatenate([-_WAVENUMBERS[::-1], _WAVENUMBERS]) / length
    symbols = _along(problem, side // 2, wavenumbers, given)
    if not np.isfinite(symbols).all():
        return None
    rates = np.linalg.eigvals(symbols[np.abs(wavenumbers) < 1e4 / length][::5])
    slow = np.abs(np.linalg.eigvals(_along(problem, side // 2, np.array(1 / length), given))).max()
    s = 10 * max(rates.real.max(), slow) or 1.0
    phase, size = np.linalg.slogdet(s * np.eye(symbols.shape[-1]) - symbols)
    degree = round((size[-1] - size[-31]) / np.log(wavenumbers[-1] / wavenumbers[-31]))
    angle = np.unwrap(np.angle(phase))
    return round((degree + INWARD[side] * (angle[-1] - angle[0]) / np.pi) / 2)


def conditions_needed(problem: Problem, side: int) -> set[int]:
    """Several numbers where that changes along the side, with the state, or just inside a side where terms vanish."""
    on_side, axis = problem.side_probe(side, 5), side // 2
    inwards = INWARD[side] * 1e-3 * problem.grid.axes[axis].length
    inside = tuple(each + inwards * (index == axis) for index, each in enumerate(on_side))
    places = [on_side, inside] if problem.equation.has_higher_order_terms else [on_side]
    counts = {_entering_modes(problem, side, given) for points in places for given in _frozen(problem, points)}
    return {count for count in counts if count is not None} or {0}
