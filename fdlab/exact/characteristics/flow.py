"""A scalar equation that carries its unknown along paths which do not depend on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate_on, fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, substitute, walk
from fdlab.problems.boundary import INWARD, SIDES
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet, jets_in, without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, T, U

# A speed such as sin(pi*x) is meant to vanish at x = 1.
_STANDSTILL = 1e-13
_TIME_PROBES = 129
_NEAR_A_SIDE = (1e-6, 1e-12)


class Flow(NamedTuple):
    """u_t + speeds·∇u = source. The speeds are in x, y and t, and the source in u too."""

    speeds: State
    source: Node
    # The axis and the inside of each bracket, such as (k*u)_x. Where it jumps, the speeds do not say all.
    brackets: tuple[tuple[int, Node], ...] = ()

    @property
    def speed_varies(self) -> bool:
        return any(speed.op != "number" for speed in self.speeds)

    @property
    def is_steady(self) -> bool:
        return not any(contains(tree, T) for tree in (*self.speeds, self.source))

    @property
    def linear_source(self) -> tuple[Node, Node] | None:
        """s and f, if the source is s·u + f."""
        if not is_linear(self.source, lambda leaf: leaf is U):
            return None
        return fold_constants(differentiate(self.source, U)), fold_constants(substitute(self.source, {U: ZERO}))

    @property
    def growth_rate(self) -> float | None:
        """s if the source is s·u with a constant s."""
        parts = self.linear_source
        return float(parts[0].value) if parts and parts[0].op == "number" and parts[1] is ZERO else None

    def enters(self, problem: Problem, side: int, end_time: float = 0.0) -> bool:
        """Whether it comes in anywhere along a side, at some time."""
        speed = Data((self.speeds[side // 2],))
        times = np.linspace(0, end_time, 1 if speed.is_steady else _TIME_PROBES).reshape(-1, *[1] * len(self.speeds))
        sizes = np.abs(speed.at(problem.grid.probe(65), times))
        inward = INWARD[side] * speed.at(problem.side_probe(side), times)
        return bool((inward > _STANDSTILL * sizes[np.isfinite(sizes)].max(initial=0.0)).any())

    def refuse_seeping(self, problem: Problem, side: int, end_time: float) -> None:
        """Where the speed rises from zero with an infinite slope, like sqrt(x), a side's data come in all the same."""
        axis, speed = problem.grid.axes[side // 2], Data((self.speeds[side // 2],))
        times = np.linspace(0, end_time, 8).reshape(-1, *[1] * len(self.speeds))
        points, slopes = list(problem.side_probe(side)), []
        for share in _NEAR_A_SIDE:
            points[side // 2] = np.array(problem.edge(side) + INWARD[side] * share * axis.magnitude)
            slopes.append((INWARD[side] * speed.at(points, times)).max() / share)
        if slopes[1] > 2 * max(slopes[0], np.nanmax(np.abs(speed.at(problem.grid.probe(65), times)))):
            raise NoExactSolution(f"the speed has no finite slope at the {SIDES[side]} end, where it vanishes")


def flow_of(equation: Equation) -> Flow | None:
    if equation.is_system or equation.time_order > 1:
        return None
    rate = without_brackets(equation.rates[0])
    slopes = [Jet(0, letter) for letter in AXES[: equation.dimensions]]
    speeds = tuple(fold_constants(-equation.jacobian[0].get(jet, ZERO)) for jet in slopes)
    at_rest = {jet.node: ZERO for jet in slopes}
    if jets_in(*speeds) or not set(jets_in(rate)) <= {Jet(0), *slopes} or not is_linear(rate, at_rest.__contains__):
        return None
    brackets = [node for node in walk(equation.rates[0]) if node.op == "derivative"]
    if not all(is_linear(node.args[0], lambda leaf: leaf is U) for node in brackets):
        return None
    insides = tuple((AXES.index(node.value), node.args[0]) for node in brackets)
    return Flow(speeds, fold_constants(substitute(rate, at_rest)), insides)


def sample(tree: Node, grid: Grid, points: Sequence[Array], others: dict[Node, Array | float]) -> Array:
    """Round a periodic axis; and where the tree is undefined beyond a side, its value on that side."""
    pairs = list(zip(grid.axes, points, strict=True))
    wrapped = [axis.start + (x - axis.start) % axis.length if axis.periodic else x for axis, x in pairs]
    values = evaluate_on(tree, dict(zip(POSITIONS, wrapped, strict=False)) | others)
    if np.isfinite(values).all():
        return values
    inside = [np.clip(x, *axis.ends) for axis, x in zip(grid.axes, wrapped, strict=True)]
    return np.where(np.isfinite(values), values, evaluate_on(tree, dict(zip(POSITIONS, inside, strict=False)) | others))
