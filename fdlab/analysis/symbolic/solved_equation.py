"""Find the equation that a typed formula solves.

It is linearised at a frozen state, whose equation only gives it its unknowns and the meaning of its symbols.
"""

from typing import NamedTuple

from fdlab.analysis.accuracy.modified_equation import ErrorExpansion, NoTimeDerivative, RefinementPath
from fdlab.analysis.refinement import VANISHING
from fdlab.analysis.symbolic.algebra import as_tree, dt, dx, dy, parameter, parameters_in
from fdlab.analysis.symbolic.derivatives import CoefficientTable, table_of
from fdlab.analysis.symbolic.freezing import linear_equation
from fdlab.analysis.symbolic.weights import symbolic_step
from fdlab.analysis.von_neumann.frozen import Point, freeze
from fdlab.expressions.tree import Node, number
from fdlab.limits import SPACE_ORDER
from fdlab.problems.derivatives import Jet
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.symbols import DT, DX, DY
from fdlab.schemes.scheme import Scheme

# Where the formula's branches are taken: no number at which one is likely to turn.
_TRIAL_RATIO, _TRIAL_PARAMETER = 0.37, 0.83


class SolvedEquation(NamedTuple):
    # Every coefficient is free of dt, dx and dy.
    table: CoefficientTable
    time_orders: tuple[int, ...]
    is_square: bool

    def equation(self, like: Equation) -> Equation:
        moving = [unknown for unknown, order in enumerate(self.time_orders) if order == 2]
        unknowns = [*range(like.count), *moving]
        slopes: list[dict[Jet, Node]] = [{} for _ in range(like.count)]
        for (row, column, counts), coefficient in self.table.items():
            letters = "x" * counts[0] + "y" * counts[1] + ("t" if column >= like.count else "")
            slopes[unknowns[row]][Jet(unknowns[column], letters)] = as_tree(coefficient)
        return linear_equation(slopes, like, self.time_orders)


def expand(scheme: Scheme, frozen_state: FrozenState, path: RefinementPath, depth: int) -> ErrorExpansion | None:
    """With no equation to hold it against. None if it has no derivative in time along this path."""
    frozen = freeze(scheme, frozen_state.equation)
    parameters = map(parameter, parameters_in(*frozen.step.trees, *frozen_state.equation.rates))
    cell = float(VANISHING) ** (1 / path.exponent)
    values = {DT: _TRIAL_RATIO * cell**path.exponent, DX: cell, DY: cell, **dict.fromkeys(parameters, _TRIAL_PARAMETER)}
    state = frozen_state.state.tolist()
    step = symbolic_step(frozen, Point.of({**values, **frozen_state.place}, state), [*map(number, state)])
    try:
        return ErrorExpansion(step, path, depth)
    except (NoTimeDerivative, ZeroDivisionError):
        return None


def _along(scheme: Scheme, frozen_state: FrozenState, path: RefinementPath) -> SolvedEquation | None:
    expansion = expand(scheme, frozen_state, path, 0)
    if expansion is None:
        return None
    table = {entry: each.factor() for entry, each in table_of(expansion, expansion.solved()).items()}
    if any(coefficient.has(dt, dx, dy) for coefficient in table.values()):
        return None
    # Along too steep a path, a wrong term would vanish and leave a simpler equation.
    highest = max((sum(entry.counts) for entry in table), default=0)
    is_reached = highest >= path.exponent and highest <= SPACE_ORDER.most
    return SolvedEquation(table, expansion.time_orders, path.is_square) if is_reached else None


def solve(scheme: Scheme, frozen_state: FrozenState) -> SolvedEquation | None:
    """None if the formula tends to no equation with a derivative in space, however the grid is refined."""
    for exponent in range(1, SPACE_ORDER.most + 1):
        for is_square in (False, True)[: frozen_state.equation.dimensions]:
            if solved := _along(scheme, frozen_state, RefinementPath(exponent, is_square=is_square)):
                return solved
    return None
