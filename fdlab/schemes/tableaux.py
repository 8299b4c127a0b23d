"""Explicit Runge–Kutta methods."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array


@dataclass(frozen=True)
class Tableau:
    """Row i of `a` holds the weights of the i earlier stages."""

    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]

    @classmethod
    def read(cls, a: Sequence[Sequence[float]], b: Sequence[float], c: Sequence[float] | None = None) -> "Tableau":
        """From the full matrix, or from its rows below the diagonal."""
        if len(b) > limits.STAGES.most:
            raise InputError(f"{limits.STAGES.exceeded(len(b))}. Use a smaller method.")
        rows = [[], *a] if len(a) == len(b) - 1 else a
        if len(rows) != len(b) or any(len(row) < stage for stage, row in enumerate(rows)):
            raise InputError(f"b has {len(b)} weights, so a needs {len(b)} rows of {len(b)} numbers.")
        if any(any(row[stage:]) for stage, row in enumerate(rows)):
            raise InputError("the tableau is implicit. Keep a strictly below the diagonal, or type an 'update'.")
        tableau = cls(tuple(tuple(row[:stage]) for stage, row in enumerate(rows)), tuple(b))
        if c is not None and (len(c) != len(b) or not np.allclose(c, tableau.c, rtol=0, atol=1e-9)):
            raise InputError(f"c must be the row sums of a, {list(tableau.c)}. Correct it, or leave it out.")
        return tableau

    @property
    def c(self) -> tuple[float, ...]:
        return tuple(float(sum(row)) for row in self.a)

    @property
    def matrix(self) -> Array:
        return np.array([[*row, *[0.0] * (len(self.b) - len(row))] for row in self.a])

    def stage_polynomials(self) -> Array:
        """Each stage of y′ = zy as a polynomial in z·dt, as [stage, power]."""
        return np.array([np.linalg.matrix_power(self.matrix, k).sum(axis=1) for k in range(len(self.b))]).T

    def stability_polynomial(self) -> Array:
        """The coefficients of R(z), lowest power first."""
        return np.append(1.0, np.array(self.b) @ self.stage_polynomials())


TABLEAUX = {
    "euler": Tableau.read([], [1]),
    "ssprk2": Tableau.read([[1]], [1 / 2, 1 / 2]),
    "ssprk3": Tableau.read([[1], [1 / 4, 1 / 4]], [1 / 6, 1 / 6, 2 / 3]),
    "rk4": Tableau.read([[1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
}
