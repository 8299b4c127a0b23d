"""Linear hyperbolic systems with a constant matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import number
from fdlab.problems.laws.eigensystem import times
from fdlab.problems.laws.law import Law, Waves
from fdlab.problems.symbols import State

_WORST_CONDITION = 1e7
# An imaginary part below this share of the speeds is round-off.
_REAL_ENOUGH = 1e-12


class NotHyperbolic(Exception):
    """The message says why."""


def _times(matrix: np.ndarray, state: State) -> State:
    return times(tuple(tuple(map(number, row)) for row in matrix), state)


@dataclass(frozen=True)
class LinearSystem(Law):
    """q_t + matrix q_x = 0."""

    matrix: tuple[tuple[float, ...], ...]

    @property
    def is_linear(self) -> bool:
        return True

    @cached_property
    def eigensystem(self) -> tuple[Array, Array]:
        """The wave speeds in ascending order, and their directions as columns."""
        from scipy.linalg import matrix_balance

        # Balanced, so that the units of the variables do not count as ill conditioning.
        balanced, scaling = matrix_balance(np.array(self.matrix), permute=False)
        speeds, directions = np.linalg.eig(balanced)
        if np.abs(speeds.imag).max() > _REAL_ENOUGH * np.abs(speeds).max():
            raise NotHyperbolic(f"its eigenvalues ({', '.join(f'{speed:.4g}' for speed in speeds)}) are not all real")
        if np.linalg.cond(directions) > _WORST_CONDITION:
            raise NotHyperbolic("it lacks a full set of eigenvectors")
        order = np.argsort(speeds.real)
        # A conjugate pair with a round-off imaginary part spans the same plane as its two parts.
        return speeds.real[order], (scaling @ (directions.real + directions.imag))[:, order]

    def flux(self, state: State) -> State:
        return _times(np.array(self.matrix), state)

    def speeds(self, state: State) -> State:
        return tuple(map(number, self.eigensystem[0]))

    def waves(self, left: State, right: State) -> Waves:
        directions = self.eigensystem[1]
        columns = tuple(tuple(map(number, column)) for column in directions.T)
        return Waves(self.speeds(left), columns, lambda vector: _times(np.linalg.inv(directions), vector))
