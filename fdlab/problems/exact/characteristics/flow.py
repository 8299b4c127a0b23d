"""A scalar equation that carries its unknown along paths which do not depend on it."""

from typing import NamedTuple

import numpy as np

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, substitute, walk
from fdlab.problems.boundaries import INWARD
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet, jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, State, U

# A speed such as sin(pi*x) is meant to vanish at x = 1.
_STANDSTILL = 1e-13


class Flow(NamedTuple):
    """u_t + speeds·∇u = source. The speeds are in x, y and t, and the source in u too."""

    speeds: State
    source: Node
    # What stands in brackets such as (k*u)_x. Where it jumps, the equation says more than the speeds do.
    fluxes: State = ()

    @property
    def speed_varies(self) -> bool:
        return any(speed.op != "number" for speed in self.speeds)

    def enters(self, problem: Problem, side: int, end_time: float = 0.0) -> bool:
        """Whether it comes in anywhere along a side, at some time."""
        speed = Data((self.speeds[side // 2],))
        times = np.linspace(0, end_time, 1 if speed.is_steady else 129).reshape(-1, *[1] * len(self.speeds))
        fastest = np.nanmax(np.abs(speed.at(problem.grid.probe(65), times)))
        return bool((INWARD[side] * speed.at(problem.side_probe(side), times) > _STANDSTILL * fastest).any())


def flow_of(equation: Equation) -> Flow | None:
    if equation.is_system or equation.time_order > 1:
        return None
    rate = without_brackets(equation.rates[0])
    slopes = [Jet(0, letter) for letter in AXES[: equation.dimensions]]
    fluxes = tuple(node.args[0] for node in walk(equation.rates[0]) if node.op == "derivative")
    speeds = tuple(fold_constants(-equation.slopes[0].get(jet, ZERO)) for jet in slopes)
    at_rest = {jet.node: ZERO for jet in slopes}
    if jets_in(*speeds) or not set(jets_in(rate)) <= {Jet(0), *slopes}:
        return None
    if not is_linear(rate, at_rest.__contains__) or not all(is_linear(flux, lambda leaf: leaf is U) for flux in fluxes):
        return None
    return Flow(speeds, fold_constants(substitute(rate, at_rest)), fluxes)
