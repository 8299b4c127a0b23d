"""First-order terms that are not one flux's derivative, such as (x u)_x/x, or u·u_x beside a bracket."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from fdlab.expressions.algebra import cancelled
from fdlab.expressions.evaluate import Array, Values
from fdlab.expressions.tree import ONE, ZERO, Node, symbol, where
from fdlab.problems.derivatives import is_constant
from fdlab.problems.laws.law import Law, Waves, at_state
from fdlab.problems.symbols import AXES, State, difference, dot, plus, scaled


class WeightedFlux(NamedTuple):
    """factor·(flux)_x."""

    factor: Node
    flux: Node


class WeightedRow(NamedTuple):
    terms: tuple[WeightedFlux, ...]
    # Whether it is one bracket over a capacity, such as a porosity or a radius. Capacity × variable is conserved.
    has_capacity: bool = False


def _size_of_reciprocal(factor: Node) -> Node:
    """Where the factor vanishes, so does the viscous part that this multiplies."""
    return where(abs(factor) > 0, abs(cancelled(1 / factor)), ZERO)


@dataclass(frozen=True)
class WeightedLaw(Law):
    """q_t + Σ factor·(flux)_x = 0 in each row. A scheme takes each factor at its own point, as a symbol.

    `local` is the law with the factors moved into the brackets, which has the same waves.
    """

    rows: tuple[WeightedRow, ...]
    local: Law
    axis: int = 0

    @cached_property
    def factors(self) -> tuple[State, ...]:
        """For each term of each row. One that varies is a symbol."""
        return tuple(
            tuple(
                term.factor if is_constant(term.factor) else symbol(f"factor {AXES[self.axis]} {row} {index}")
                for index, term in enumerate(each.terms)
            )
            for row, each in enumerate(self.rows)
        )

    @property
    def coefficients(self) -> dict[Node, Node]:
        names = (name for row in self.factors for name in row)
        typed = (term.factor for row in self.rows for term in row.terms)
        return {name: factor for name, factor in zip(names, typed, strict=True) if name is not factor}

    def flux(self, state: State) -> State:
        brackets = (at_state([term.flux for term in row.terms], state) for row in self.rows)
        return tuple(map(dot, self.factors, brackets))

    @property
    def capacity_factors(self) -> tuple[Node | None, ...]:
        return tuple(own[0] if row.has_capacity else None for own, row in zip(self.factors, self.rows, strict=True))

    @property
    def pointwise(self) -> Law:
        return self.local

    @property
    def is_linear(self) -> bool:
        return self.local.is_linear

    @property
    def positive(self) -> dict[int, str]:
        return self.local.positive

    def conserved(self, primitive: State) -> State:
        return self.local.conserved(primitive)

    def primitive(self, conserved: State) -> State:
        return self.local.primitive(conserved)

    def energy_density(self, state: State) -> Node:
        return self.local.energy_density(state)

    def speeds(self, state: State) -> State:
        return self.local.speeds(state)

    def waves(self, left: State, right: State) -> Waves | None:
        return self.local.waves(left, right)

    def fastest_near(self, state: State, following: State) -> Node:
        return self.local.fastest_near(state, following)

    def at_face(self, left: State, right: State) -> Law:
        return self.local.at_face(left, right)

    def weighted(self, flux: State, left: State, right: State) -> State:
        """A numerical flux is the mean of two fluxes plus a viscous part. The mean is taken of the terms as typed.

        With a capacity, the viscous part is scaled from the face's to the cell's, so that both cells see one amount.
        """
        face = self.at_face(left, right)
        viscous = difference(flux, scaled(0.5, plus(face.flux(left), face.flux(right))))
        scales = (
            abs(own[0]) * _size_of_reciprocal(row.terms[0].factor) if row.has_capacity else ONE
            for own, row in zip(self.factors, self.rows, strict=True)
        )
        mean = scaled(0.5, plus(self.flux(left), self.flux(right)))
        return plus(mean, tuple(scale * part for scale, part in zip(scales, viscous, strict=True)))

    def fitted_to(self, states: Array, others: Values) -> "WeightedLaw":
        return replace(self, local=self.local.fitted_to(states, others))

    def extreme_states(self, states: Array) -> Array:
        return self.local.extreme_states(states)
