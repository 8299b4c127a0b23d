"""Schemes in flux form: u ← u − dt/dx (h[j+1/2] − h[j−1/2]), with the equation's other terms by forward Euler."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from fdlab.expressions.tree import ZERO, Node, substitute
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import (
    DT,
    HALF_POSITIONS,
    POSITIONS,
    SPACINGS,
    State,
    difference,
    plus,
    scaled,
    shifted,
    unknowns,
)
from fdlab.schemes.differences import centred
from fdlab.schemes.fluxes import RiemannFlux
from fdlab.schemes.scheme import NOT_FOR_WAVES, Scheme, Term, with_own_coefficients
from fdlab.schemes.step import Step, assignment, plain_variables

_NO_SUCH_FLUX = "it needs a Riemann solution or waves that fdlab does not have for this equation"


class NumericalFlux(ABC):
    @abstractmethod
    def between(self, equation: Equation, axis: int, left: State, right: State) -> State | None:
        """The flux at a face, with the face's own position as x. None if the equation has no such flux."""

    def misfit(self, equation: Equation) -> str:
        if equation.time_order == 2:
            return NOT_FOR_WAVES
        state = equation.state
        fluxes = (self.between(equation, axis, state, shifted(state, axis, 1)) for axis in equation.axes)
        return _NO_SUCH_FLUX if None in fluxes else ""

    def linearised(self) -> "NumericalFlux":
        return self

    def formulas(self) -> list[tuple[Node, Node]]:
        return []

    def mentions(self, term: Term) -> bool:
        return True

    @property
    def limiter(self) -> Node | None:
        return None


@dataclass(frozen=True)
class NamedFlux(NumericalFlux):
    function: RiemannFlux

    def between(self, equation: Equation, axis: int, left: State, right: State) -> State | None:
        return self.function(equation.laws[axis], left, right)


def face_flux(flux: NumericalFlux, equation: Equation, axis: int, left: State, right: State) -> State:
    """The flux at j + 1/2. Any x in the two states is their own."""
    sides = [unknowns(equation.count, level) for level in (-1, -2)]
    is_plain = left == equation.state and right == shifted(left, axis, 1)
    trees = flux.between(equation, axis, *((left, right) if is_plain else sides))
    assert trees is not None, "misfit() is asked first"
    values = dict(zip((*sides[0], *sides[1]), (*left, *right), strict=True))
    return tuple(substitute(tree, values | {POSITIONS[axis]: HALF_POSITIONS[axis]}) for tree in trees)


def net_outflow(flux: State, axis: int) -> State:
    """h[j+1/2] − h[j−1/2], from the flux at j + 1/2."""
    return difference(flux, shifted(flux, axis, -1))


def other_rates(equation: Equation, order: int = 2) -> State:
    """The terms that no flux stands for, by centred differences."""
    return plus(equation.source, tuple(centred(tree, order) for tree in equation.rest))


def one_stage(equation: Equation, values: State) -> Step:
    bound = tuple(with_own_coefficients(equation, tree) for tree in values)
    return Step((assignment(unknowns(equation.count, 1), bound),), plain_variables(equation.count))


@dataclass(frozen=True)
class FluxScheme(Scheme):
    flux: NumericalFlux
    # A user's flux runs as typed, without the equation's other terms.
    completed: bool = True
    # Whether on a rectangle it adds up the two axes' fluxes, as the donor-cell scheme does.
    is_unsplit: bool = False

    @property
    def splits(self) -> bool:
        return not self.is_unsplit

    @property
    def limiter(self) -> Node | None:
        return self.flux.limiter

    def misfit(self, equation: Equation) -> str:
        return self.flux.misfit(equation)

    def formulas(self) -> list[tuple[Node, Node]]:
        return self.flux.formulas()

    def mentions(self, term: Term) -> bool:
        return self.completed or self.flux.mentions(term)

    def linearised(self) -> "FluxScheme":
        return FluxScheme(self.name, self.flux.linearised(), self.completed, self.is_unsplit)

    def ghost_degree(self, width: int) -> int:
        return super().ghost_degree(width) if self.limiter is None else 1

    def build_step(self, equation: Equation) -> Step:
        state = values = equation.state
        for axis in equation.axes:
            flux = face_flux(self.flux, equation, axis, state, shifted(state, axis, 1))
            values = difference(values, scaled(DT / SPACINGS[axis], net_outflow(flux, axis)))
        others = other_rates(equation) if self.completed else (ZERO,) * equation.count
        return one_stage(equation, plus(values, scaled(DT, others)))
