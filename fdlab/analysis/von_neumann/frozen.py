"""A scheme with its coefficients frozen at one point: the stencil that von Neumann's analysis needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fdlab.analysis.refinement import VANISHING
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant
from fdlab.expressions.evaluate import Values, evaluate_together
from fdlab.expressions.precise import as_decimal, evaluate_all, has_rounded_numbers, precision
from fdlab.expressions.tree import ORIGIN, Node, Offset, contains, fold, is_sample, locate, push_shifts, rebuild, walk
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.grid import Grid
from fdlab.problems.symbols import DIFFUSION, DIFFUSIONS, DT, DX, DY, FASTEST, POSITIONS, SPACINGS, SPEEDS, T
from fdlab.schemes.pointwise_step import PointwiseStep
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.stencil import Stencil, linearise

# A slight slope in the state makes every comparison in a nonlinear formula fall the same way.
_TILT = Decimal("1e-50")
# The slope along y, as a share of that along x. No short offset lies on a contour.
_CROSS_TILT = Decimal("0.618")
# How far a weight may be off, as a share of its size: from VANISHING, from the tilt, and from typed digits.
_LINEAR_NOISE, _NONLINEAR_NOISE, _ROUNDED_NOISE = Decimal("1e-70"), Decimal("1e-42"), Decimal("1e-14")
# Below this CFL number, rounded coefficients would hide the terms that decide stability.
_SMALLEST_IF_ROUNDED = 0.01

Real = Decimal | float


def exactly(value: Real) -> Decimal:
    return value if isinstance(value, Decimal) else as_decimal(float(value))


@dataclass(frozen=True)
class Point:
    """A frozen state with the step and the cell, in decimals: all that a scheme's weights read."""

    # dt, dx, dy and the equation's own symbols. x and y are 1, t is 0 and FASTEST is the state's, unless given.
    values: Mapping[Node, Decimal]
    # The equation's conserved variables. Those left out are 1.
    state: tuple[Decimal, ...] = ()
    # The sign of the state's slight slope, and how much that bends over one cell.
    shape: tuple[float, float] = (1, 0)

    @classmethod
    def of(cls, values: Mapping[Node, Real], state: Sequence[Real] = ()) -> "Point":
        return cls({name: exactly(value) for name, value in values.items()}, tuple(map(exactly, state)))

    @classmethod
    def on_grid(cls, frozen: FrozenState, grid: Grid, dt: Real) -> "Point":
        spacings = dict(zip(SPACINGS, grid.spacings, strict=False))
        return cls.of({**frozen.place, **spacings, DT: dt}, frozen.conserved.tolist())

    @classmethod
    def in_the_limit(cls, courant: Real, diffusion_number: Real) -> "Point":
        """For u_t + a u_x = b u_xx, with |a| = 1, or with b = 1 if nothing moves. y gets the same numbers as x."""
        nu, d = exactly(courant), exactly(diffusion_number)
        with precision():
            if nu:
                speed, diffusion, dt = Decimal(1).copy_sign(nu), d * VANISHING / abs(nu), abs(nu) * VANISHING
            else:
                speed, diffusion, dt = nu, Decimal(1), d * VANISHING**2
        values = dict.fromkeys(SPEEDS, speed) | dict.fromkeys(DIFFUSIONS, diffusion)
        return cls(values | {DT: dt, DX: VANISHING, DY: VANISHING}, (speed or values[DIFFUSION],))

    def with_values(self, values: Mapping[Node, Real]) -> "Point":
        return replace(self, values={**self.values, **Point.of(values).values})


def held_still(tree: Node) -> Node:
    """With x + dx/2 read as x, and t + dt as t, so that a coefficient has one value throughout the stencil."""
    steps = {*SPACINGS, DT}

    def is_coordinate(node: Node) -> bool:
        return node is T or (is_sample(node) and Node("field", value=locate(node)[0]) in POSITIONS)

    def is_step(node: Node) -> bool:
        return not node.varies and T not in (parts := set(walk(node))) and not steps.isdisjoint(parts)

    def visit(node: Node, args: list[Node]) -> Node:
        if is_coordinate(node):
            return node.args[0] if node.args else node
        if node.op in ("add", "sub") and is_coordinate(args[0]) and is_step(args[1]):
            return args[0]
        return rebuild(node, args)

    return fold(tree, visit)


class FrozenScheme:
    """`trees` is the linearised step with trees as weights. `at` gives them their values."""

    def __init__(self, scheme: Scheme, equation: Equation) -> None:
        self.scheme, self.equation = scheme, equation
        self.step = as_meant(scheme).linearised().step(equation)
        slopes = linearise(self.step)
        # The weights share most of their nodes, so they are rewritten as one tree.
        together = push_shifts(Node("weights", tuple(slopes.entries), len(slopes.entries)))
        if contains(together, *POSITIONS, T):
            together = held_still(together)
        self.trees = slopes.map(dict(zip(slopes.entries, together.args, strict=True)).__getitem__)
        self._roots = tuple(dict.fromkeys(self.trees.entries))

    @cached_property
    def has_rounded_numbers(self) -> bool:
        """In the scheme itself. The equation's own numbers, such as a speed of pi, are what they are."""
        own = set(walk(*self.equation.rates, *(speed for speed in self.equation.speeds if speed is not None)))
        return has_rounded_numbers(*(node for node in walk(*self._roots) if node.op == "number" and node not in own))

    @property
    def smallest_number(self) -> float:
        return _SMALLEST_IF_ROUNDED if self.has_rounded_numbers else 0.0

    @property
    def noise(self) -> Decimal:
        if self.has_rounded_numbers:
            return _ROUNDED_NOISE
        return _LINEAR_NOISE if self.step.is_linear else _NONLINEAR_NOISE

    def _known(self, point: Point) -> dict[Node, Decimal]:
        usual = {T: Decimal(0), **dict.fromkeys((*POSITIONS, *self.equation.state), Decimal(1))}
        return usual | dict(point.values) | dict(zip(self.equation.state, point.state, strict=False))

    def given(self, point: Point) -> dict[Node, Any]:
        """The point in floats, as `Equation.symbol` wants it."""
        return {name: np.float64(value) for name, value in self._known(point).items()}

    def reader(self, point: Point) -> Callable[[Node], Decimal]:
        """The value of each symbol and sample in `trees`, as `evaluate_all` and `take_branches` want it."""
        equation, step = self.equation, self.step
        known = self._known(point)

        def at_state(tree: Node) -> Decimal:
            return evaluate_all((tree,), lambda leaf: known[leaf.args[0] if leaf.args else leaf])[tree]

        stored = equation.primitive(equation.state) if step.is_primitive else equation.state
        state = [Decimal(0) if each.is_velocity else at_state(stored[each.unknown]) for each in step.variables]

        sign, bend = map(exactly, point.shape)

        def given(node: Node, offset: Offset) -> Decimal:
            if node in FASTEST and node not in known:
                known[node] = at_state(push_shifts(equation.fastest(FASTEST.index(node), equation.state)))
            if node.op == "symbol" or node in POSITIONS:
                return known[node]
            variable = step.variable_of(node)
            distance = offset[0] + _CROSS_TILT * offset[1]
            return Decimal(0) if variable is None else state[variable] + (sign + bend * distance) * distance * _TILT

        # What stands for a variable has the frozen state. A flux or a slope is worked out from that.
        derived = [stage for stage in step.stages if any(step.variable_of(own) is None for own in stage.solves)]
        probe = PointwiseStep(derived, given, given, rounds=2)

        def leaf(node: Node) -> Decimal:
            if not is_sample(node):
                return given(node, ORIGIN)
            sampled, offset = locate(node)
            return probe.value(Node("field", value=sampled), offset)

        return leaf

    def at(self, point: Point) -> Stencil:
        """With Decimals as weights. They are not finite if the scheme has no derivative there."""
        return self.trees.map(evaluate_all(self._roots, self.reader(point)).__getitem__)

    def floats(self, point: Point) -> Stencil:
        return self.at(point).map(float)

    def arrays(self, values: Values) -> Stencil:
        """For a linear step: float weights at many points at once. x and y are 1 and t is 0, unless given."""
        given: dict[Node, Any] = {T: 0.0, **dict.fromkeys(POSITIONS, 1.0), **values}
        given = {name: np.asarray(value, float) for name, value in given.items()}
        return self.trees.map(dict(zip(self._roots, evaluate_together(self._roots, given), strict=True)).__getitem__)


@lru_cache(maxsize=128)
def freeze(scheme: Scheme, equation: Equation) -> FrozenScheme:
    return FrozenScheme(scheme, equation)
