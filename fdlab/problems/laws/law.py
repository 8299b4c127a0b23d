"""What schemes may ask of an equation's first-order terms along one axis.

States are tuples of expression trees, one for each conserved variable, so every method
here is a pointwise function that NumPy, numba and SymPy can all run.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array, Values, evaluate_together
from fdlab.expressions.tree import Node, maximum, minimum, substitute, symbol
from fdlab.problems.symbols import State, dot, unknowns


class Waves(NamedTuple):
    """The eigensystem of the flux at Roe's average of two states."""

    speeds: State
    directions: tuple[State, ...]
    # Splits a vector into its multiples of the directions.
    strengths: Callable[[State], State]

    def combine(self, amounts: State) -> State:
        return tuple(dot(amounts, components) for components in zip(*self.directions, strict=True))


def at_state(trees: Sequence[Node], state: State) -> State:
    """Trees that are written in the unknowns, with this state in their place."""
    values = dict(zip(unknowns(len(state)), state, strict=True))
    return tuple(substitute(tree, values) for tree in trees)


def on_arrays(function: Callable[[State], Sequence[Node]], values: Array, others: Values | None = None) -> Array:
    """Run a pointwise function on values given as [variable, ...]. `others` gives x, y and t, if it reads them."""
    state = tuple(symbol(f"q{index}") for index in range(len(values)))
    given = {**dict(zip(state, values, strict=True)), **(others or {})}
    shape = np.broadcast_shapes(*map(np.shape, given.values()))
    return np.array([np.broadcast_to(each, shape) for each in evaluate_together(tuple(function(state)), given)], float)


class Law(ABC):
    """q_t + flux(q)_x = 0. The methods that may give None stand for what only some laws have."""

    @property
    @abstractmethod
    def is_linear(self) -> bool:
        """Whether the wave speeds do not depend on the state."""

    @abstractmethod
    def flux(self, state: State) -> State: ...

    @abstractmethod
    def speeds(self, state: State) -> State:
        """The eigenvalues of the flux, the slowest first and the fastest last."""

    @abstractmethod
    def waves(self, left: State, right: State) -> Waves | None: ...

    @property
    def coefficients(self) -> dict[Node, Node]:
        """Symbols in the flux that a scheme takes at its own point, for a law that is not in conservation form."""
        return {}

    @property
    def pointwise(self) -> "Law":
        """The law with every factor moved into its flux, which has the same waves."""
        return self

    @property
    def capacity_factors(self) -> tuple[Node | None, ...]:
        """For each variable that is conserved with a capacity: the symbol for its reciprocal. Empty if none is."""
        return ()

    def at_face(self, left: State, right: State) -> "Law":
        """The law whose Riemann problem is solved between these two states."""
        return self

    def weighted(self, flux: State, left: State, right: State) -> State:
        """A numerical flux of the law `at_face`, as one of this law."""
        return flux

    @property
    def positive(self) -> dict[int, str]:
        """The primitive variables that must stay above zero, with their names in words."""
        return {}

    def conserved(self, primitive: State) -> State:
        return primitive

    def primitive(self, conserved: State) -> State:
        return conserved

    def energy_density(self, state: State) -> Node:
        return dot(state, state) / 2

    def speed_range(self, left: State, right: State) -> tuple[Node, Node]:
        """The least and the greatest wave speed between two states."""
        first, second = self.speeds(left), self.speeds(right)
        return minimum(first[0], second[0]), maximum(first[-1], second[-1])

    def signal_speeds(self, left: State, right: State) -> tuple[Node, Node]:
        """The bounds that HLL's flux goes by."""
        return self.speed_range(left, right)

    def fastest_between(self, left: State, right: State) -> Node:
        least, greatest = self.speed_range(left, right)
        return maximum(-least, greatest)

    def fastest_near(self, state: State, following: State) -> Node:
        """A pointwise speed whose largest value over the grid sets the CFL number."""
        speeds = self.speeds(state)
        return maximum(abs(speeds[0]), abs(speeds[-1]))

    def riemann_flux(self, left: State, right: State) -> State | None:
        """The flux of the exact Riemann solution, for a nonlinear law."""
        return None

    def contact_flux(self, left: State, right: State) -> State | None:
        """HLL's flux with the contact wave restored."""
        return None

    def flux_variation(self, left: State, right: State) -> State | None:
        """The integral of |f′| from one state to the other, for a nonlinear law."""
        return None

    def fitted_to(self, states: Array, others: Values) -> "Law":
        """The law, once the range of its conserved variables is known."""
        return self

    def extreme_states(self, states: Array) -> Array:
        """States within the range of these, among which the speeds are extreme."""
        return states
