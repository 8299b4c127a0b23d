"""Linear hyperbolic systems."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import number
from fdlab.problems.laws.base import Equation, State, Waves, dot

_WORST_CONDITION = 1e7


def _times(matrix: np.ndarray, state: State) -> State:
    return tuple(dot([number(entry) for entry in row], state) for row in matrix)


@dataclass(frozen=True)
class LinearSystem(Equation):
    """q_t + matrix q_x = 0."""

    matrix: tuple[tuple[float, ...], ...]
    variables: tuple[str, ...]
    has_linear_flux = True

    @cached_property
    def eigensystem(self) -> tuple[Array, Array]:
        """The wave speeds in ascending order, and their directions as columns."""
        from scipy.linalg import matrix_balance

        # Balanced, so that the units of the variables do not count as ill conditioning.
        balanced, scaling = matrix_balance(np.array(self.matrix), permute=False)
        speeds, directions = np.linalg.eig(balanced)
        if np.abs(speeds.imag).max() > 1e-12 * np.abs(speeds).max():
            reason = f"its eigenvalues ({', '.join(f'{speed:.4g}' for speed in speeds)}) are not all real"
        elif np.linalg.cond(directions) > _WORST_CONDITION:
            reason = "it lacks a full set of eigenvectors"
        else:
            order = np.argsort(speeds.real)
            # A conjugate pair with a round-off imaginary part spans the same plane as its two parts.
            return speeds.real[order], (scaling @ (directions.real + directions.imag))[:, order]
        raise InputError(
            f"the system is not hyperbolic: {reason}. Give a matrix that is diagonalisable with real "
            "eigenvalues, such as [[0, 1], [1, 0]].",
            "pde.matrix",
        )

    @cached_property
    def mirror_signs(self) -> tuple[int, ...] | None:
        matrix = np.array(self.matrix)
        for others in product((-1, 1), repeat=len(matrix) - 1):
            signs = np.array([1, *others])
            if np.array_equal(np.outer(signs, signs) * matrix, -matrix):
                return (1, *others)
        return None

    def describe(self) -> str:
        return "q_t + A*q_x = 0"

    def flux(self, state: State) -> State:
        return _times(np.array(self.matrix), state)

    def speeds(self, state: State) -> State:
        return tuple(map(number, self.eigensystem[0]))

    def waves(self, left: State, right: State) -> Waves:
        directions = self.eigensystem[1]
        columns = tuple(tuple(map(number, column)) for column in directions.T)
        return Waves(self.speeds(left), columns, lambda vector: _times(np.linalg.inv(directions), vector))
