"""Runge–Kutta methods, explicit or diagonally implicit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import number, total
from fdlab.problems.symbols import DT, State, difference, plus, scaled, unknowns
from fdlab.schemes.step import Stage, StageBoundaryValue, assignment
from fdlab.schemes.time.integrators import Integrator, Stages, advanced, rates_at, stage_state
from fdlab.schemes.time.stage_boundary_values import taylor_terms

_ROW_SUM_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Tableau(Integrator):
    """Row i of `a` holds the weights of the i earlier stages, and then its own."""

    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]

    @classmethod
    def read(cls, a: Sequence[Sequence[float]], b: Sequence[float], c: Sequence[float] | None = None) -> "Tableau":
        """From the full matrix, or from its rows up to the diagonal or below it."""
        if len(b) > limits.STAGES.most:
            raise InputError(f"{limits.STAGES.exceeded(len(b))}. Use a smaller method.")
        rows = [[], *a] if len(a) == len(b) - 1 else a
        if len(rows) != len(b) or any(len(row) < stage for stage, row in enumerate(rows)):
            raise InputError(f"b has {len(b)} weights, so a needs {len(b)} rows of {len(b)} numbers.")
        if any(any(row[stage + 1 :]) for stage, row in enumerate(rows)):
            raise InputError(
                "the tableau is fully implicit. Keep a on and below the diagonal, or type its stages as an 'update'."
            )
        tableau = cls(tuple((*row, 0.0)[: stage + 1] for stage, row in enumerate(rows)), tuple(b))
        if c is not None and (len(c) != len(b) or not np.allclose(c, tableau.c, rtol=0, atol=_ROW_SUM_TOLERANCE)):
            raise InputError(f"c must be the row sums of a, {list(tableau.c)}. Correct it, or leave it out.")
        return tableau

    @property
    def c(self) -> tuple[float, ...]:
        return tuple(float(sum(row)) for row in self.a)

    @property
    def matrix(self) -> Array:
        return np.array([[*row, *[0.0] * (len(self.b) - len(row))] for row in self.a])

    @property
    def is_implicit(self) -> bool:
        return any(row[-1] for row in self.a)

    def _moment(self, stage: int) -> StageBoundaryValue:
        """A stage is not the solution at its own time.

        Giving it the boundary value of that time costs the method its order (Carpenter et al., 1995),
        so it gets what the method would make of the data.
        """
        terms = taylor_terms(len(self.b), self.is_implicit)
        taylor = (float(np.linalg.matrix_power(self.matrix, power)[stage].sum()) for power in range(terms))
        return StageBoundaryValue(self.c[stage], tuple(taylor))

    def stages(self, rates: State) -> Stages:
        count = len(rates)
        old, new = unknowns(count), unknowns(count, 1)
        stages, moments, slopes = [], list[tuple[State, StageBoundaryValue]](), list[State]()
        for index, (*earlier, own) in enumerate(self.a):
            known, time = advanced(old, earlier, slopes), total(map(number, (*earlier, own)))
            is_last = index == len(self.a) - 1 and self.a[-1] == self.b
            state = new if is_last else stage_state(f"state {index}", count) if own or any(earlier) else old
            slope = rates_at(rates, state, time)
            if state != old:
                stages.append(Stage(state, difference(state, plus(known, scaled(own * DT, slope)))))
            if is_last:
                return Stages(tuple(stages), 1, tuple(moments))
            if state != old:
                moments.append((state, self._moment(index)))
            # An implicit stage has just solved for its rate. Working it out again would magnify round-off.
            slopes.append(stage_state(f"rate {index}", count))
            stages.append(assignment(slopes[-1], scaled(1 / (own * DT), difference(state, known)) if own else slope))
        stages.append(assignment(new, advanced(old, self.b, slopes)))
        return Stages(tuple(stages), 1, tuple(moments))


def _tr_bdf2() -> Tableau:
    half_gamma, outer = 1 - math.sqrt(2) / 2, math.sqrt(2) / 4
    last = [outer, outer, half_gamma]
    return Tableau.read([[0], [half_gamma, half_gamma], last], last)


def _stiff_start() -> Tableau:
    """Hairer and Wanner's L-stable method of order 4."""
    last = [25 / 24, -49 / 48, 125 / 16, -85 / 12, 1 / 4]
    rows = [[1 / 4], [1 / 2, 1 / 4], [17 / 50, -1 / 25, 1 / 4], [371 / 1360, -137 / 2720, 15 / 544, 1 / 4], last]
    return Tableau.read(rows, last)


TABLEAUX = {
    "euler": Tableau.read([], [1]),
    "ssprk2": Tableau.read([[1]], [1 / 2, 1 / 2]),
    "ssprk3": Tableau.read([[1], [1 / 4, 1 / 4]], [1 / 6, 1 / 6, 2 / 3]),
    "rk4": Tableau.read([[1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
    "backward_euler": Tableau.read([[1]], [1]),
    "trapezoidal": Tableau.read([[0], [1 / 2, 1 / 2]], [1 / 2, 1 / 2]),
    "tr_bdf2": _tr_bdf2(),
}
STIFF_START = _stiff_start()
