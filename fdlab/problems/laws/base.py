"""What schemes and the solver may ask of an equation.

States are tuples of expression trees, one for each conserved variable, so every method
here is a pointwise function that NumPy, numba and SymPy can all run.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ONE, ZERO, Node, maximum, minimum, symbol, total

State: TypeAlias = tuple[Node, ...]


class Waves(NamedTuple):
    """The eigensystem of the flux at Roe's average of two states."""

    speeds: State
    directions: tuple[State, ...]
    # Splits a vector into its multiples of the directions.
    strengths: Callable[[State], State]


def dot(first: Sequence[Node], second: Sequence[Node]) -> Node:
    return total(p * q for p, q in zip(first, second, strict=True))


def difference(first: State, second: State) -> State:
    return tuple(p - q for p, q in zip(first, second, strict=True))


def shifted(state: State, offset: int) -> State:
    return tuple(value.at(offset) for value in state)


def on_arrays(function: Callable[[State], Sequence[Node]], values: Array) -> Array:
    """Run a pointwise function on values given as [variable, ...]."""
    state = tuple(symbol(f"q{index}") for index in range(len(values)))
    given = dict(zip(state, values, strict=True))
    return np.array([evaluate_on(tree, given) for tree in function(state)])


class Equation:
    """q_t + flux(q)_x = diffusion q_xx + source. The defaults suit a scalar equation."""

    variables: tuple[str, ...] = ("u",)
    diffusion: float = 0.0
    source: Node = ZERO
    time_derivatives = 1
    # Whether the wave speeds do not depend on the state.
    has_linear_flux = False

    @property
    def is_system(self) -> bool:
        return len(self.variables) > 1

    @property
    def speed_varies(self) -> bool:
        """Whether the speed depends on x."""
        return False

    @property
    def positive(self) -> dict[int, str]:
        """The primitive variables that must stay above zero, with their names in words."""
        return {}

    @property
    def mirror_signs(self) -> tuple[int, ...] | None:
        """How each variable changes sign in a wall; None if the equation has no mirror symmetry."""
        return (1,)

    def describe(self) -> str:
        """The equation, as text in the formula language."""
        raise NotImplementedError

    def flux(self, state: State) -> State:
        raise NotImplementedError

    def speeds(self, state: State) -> State:
        """The eigenvalues of the flux, in ascending order."""
        raise NotImplementedError

    def waves(self, left: State, right: State) -> Waves:
        return Waves(self.speeds(left), ((ONE,),), lambda vector: vector)

    def speed_range(self, left: State, right: State) -> tuple[Node, Node]:
        """The least and the greatest wave speed between two states."""
        first, second = self.speeds(left), self.speeds(right)
        return minimum(first[0], second[0]), maximum(first[-1], second[-1])

    def fastest_between(self, left: State, right: State) -> Node:
        least, greatest = self.speed_range(left, right)
        return maximum(-least, greatest)

    def fastest_near(self, state: State) -> Node:
        """A pointwise speed whose largest value over the grid sets the CFL number."""
        speeds = self.speeds(state)
        return maximum(abs(speeds[0]), abs(speeds[-1]))

    def conserved(self, primitive: State) -> State:
        return primitive

    def primitive(self, conserved: State) -> State:
        return conserved

    def energy_density(self, state: State) -> Node:
        return dot(state, state) / 2

    def transport_speed(self, x: Array) -> Array:
        """The number that `a` stands for in a scheme. Only scalar linear equations have one."""
        raise NotImplementedError

    def speed_extremes(self, x: Array, primitive: Array) -> tuple[float, float]:
        """The least and the greatest wave speed at these points and among these states."""
        speeds = on_arrays(lambda state: self.speeds(self.conserved(state)), primitive)
        return float(speeds.min()), float(speeds.max())
