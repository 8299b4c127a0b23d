"""Schemes in flux form: u ← u − dt/dx (h[j+1/2] − h[j−1/2]), with the equation's other terms by forward Euler."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fdlab.expressions.tree import ZERO, Node, substitute
from fdlab.problems.equation import Equation
from fdlab.problems.laws.hamiltonian import Hamiltonian, OneSided, Slopes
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
from fdlab.schemes.scheme import NOT_FOR_WAVES, Scheme, SchemePart, TermName, untreated_terms, with_own_coefficients
from fdlab.schemes.space.centred import centred
from fdlab.schemes.space.fluxes import NUMERICAL_HAMILTONIANS, RiemannFlux
from fdlab.schemes.step import Step, assignment

_NO_SUCH_FLUX = "it needs a Riemann solution or waves that fdlab does not have for this equation"


class NumericalFlux(SchemePart, ABC):
    @abstractmethod
    def between(self, equation: Equation, axis: int, left: State, right: State) -> State | None:
        """The flux at a face, with the face's own position as x. None if the equation has no such flux."""

    def for_hamiltonian(self, hamiltonian: Hamiltonian, slopes: Slopes) -> Node | None:
        """The numerical Hamiltonian that goes with this flux, if there is one."""
        return None

    def why_inapplicable(self, equation: Equation) -> str:
        if equation.time_order == 2:
            return NOT_FOR_WAVES
        sides = ((axis, equation.state, shifted(equation.state, axis, 1)) for axis in equation.axes)
        return _NO_SUCH_FLUX if any(self.between(_at_face(equation, *each), *each) is None for each in sides) else ""

    def linearised(self) -> "NumericalFlux":
        return self


@dataclass(frozen=True)
class NamedFlux(NumericalFlux):
    function: RiemannFlux

    def between(self, equation: Equation, axis: int, left: State, right: State) -> State | None:
        return self.function(equation.laws[axis], left, right)

    def for_hamiltonian(self, hamiltonian: Hamiltonian, slopes: Slopes) -> Node | None:
        counterpart = NUMERICAL_HAMILTONIANS.get(self.function)
        return counterpart(hamiltonian, slopes) if counterpart else None


def _at_face(equation: Equation, axis: int, left: State, right: State) -> Equation:
    laws = (law.at_face(left, right) if each == axis else law for each, law in enumerate(equation.laws))
    return replace(equation, laws=tuple(laws))


def on_face(trees_of: Callable[[State, State], Sequence[Node]], axis: int, left: State, right: State) -> State:
    """Pointwise trees in two states, at j + 1/2. Any x in the two states is their own."""
    sides = [unknowns(len(left), level) for level in (-1, -2)]
    is_plain = left == unknowns(len(left)) and right == shifted(left, axis, 1)
    trees = trees_of(*((left, right) if is_plain else sides))
    values = dict(zip((*sides[0], *sides[1]), (*left, *right), strict=True))
    return tuple(substitute(tree, values | {POSITIONS[axis]: HALF_POSITIONS[axis]}) for tree in trees)


def net_outflow(flux: State, axis: int) -> State:
    """h[j+1/2] − h[j−1/2], from the flux at j + 1/2."""
    return difference(flux, shifted(flux, axis, -1))


def face_flux(flux: NumericalFlux, equation: Equation, axis: int, left: State, right: State) -> State:
    """The flux at j + 1/2, as the cell j sees it: with the law's coefficients as symbols."""

    def trees_of(left: State, right: State) -> State:
        found = flux.between(_at_face(equation, axis, left, right), axis, left, right)
        assert found is not None, "misfit() is asked first"
        return equation.laws[axis].weighted(found, left, right)

    return on_face(trees_of, axis, left, right)


def other_rates(equation: Equation, order: int = 2) -> State:
    """The terms that no flux stands for, by centred differences."""
    return plus(equation.source, tuple(centred(tree, order) for tree in equation.higher_order_terms))


def upwinded_rates(equation: Equation, order: int, hamiltonian: Node | None) -> State:
    """The same, with this in place of the equation's Hamiltonian."""
    if hamiltonian is None:
        return other_rates(equation, order)
    return difference(other_rates(equation.without_hamiltonian(), order), (hamiltonian,))


def one_stage(equation: Equation, values: State) -> Step:
    bound = tuple(with_own_coefficients(equation, tree) for tree in values)
    return Step((assignment(unknowns(equation.count, 1), bound),), equation.fields)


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

    def splits_on(self, equation: Equation) -> bool:
        # A Hamiltonian need not be a sum over the axes.
        return super().splits_on(equation) and not equation.hamiltonian

    @property
    def limiter(self) -> Node | None:
        return self.flux.limiter

    def _hamiltonian(self, equation: Equation) -> Node | None:
        slopes = {axis: OneSided.of_first_order(axis) for axis in equation.axes}
        return self.flux.for_hamiltonian(equation.hamiltonian, slopes) if equation.hamiltonian else None

    def why_inapplicable(self, equation: Equation) -> str:
        is_treated = not self.completed or self._hamiltonian(equation) is not None
        return self.flux.why_inapplicable(equation) or ("" if is_treated else untreated_terms(equation))

    def formulas(self) -> list[tuple[Node, Node]]:
        return self.flux.formulas()

    def mentions(self, term: TermName) -> bool:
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
        nothing = (ZERO,) * equation.count
        others = upwinded_rates(equation, 2, self._hamiltonian(equation)) if self.completed else nothing
        return one_stage(equation, plus(values, scaled(DT, others)))
