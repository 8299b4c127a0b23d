"""A system of conservation laws with any flux."""

from dataclasses import dataclass, replace
from functools import cached_property

from fdlab.expressions.calculus import differentiate
from fdlab.problems.derivatives import jets_in
from fdlab.problems.laws.eigensystem import TreeMatrix, outer_speeds, times, waves_of
from fdlab.problems.laws.law import Law, Waves, at_state
from fdlab.problems.symbols import State, plus, scaled, unknowns


@dataclass(frozen=True)
class SystemLaw(Law):
    """Its waves are those at the mean of two states."""

    functions: State
    # First-order terms beside the flux, as the matrix of q_x. They count in the speeds.
    beside: TreeMatrix = ()
    # That matrix at a face, where it is held fixed and so joins the flux.
    held: TreeMatrix = ()

    @cached_property
    def jacobian(self) -> TreeMatrix:
        rows = tuple(tuple(differentiate(tree, q) for q in unknowns(len(self.functions))) for tree in self.functions)
        return tuple(map(plus, rows, self.beside)) or rows

    def _jacobian_at(self, state: State) -> TreeMatrix:
        return tuple(at_state(row, state) for row in self.jacobian)

    @property
    def is_linear(self) -> bool:
        return not any(jets_in(*row) for row in self.jacobian)

    def flux(self, state: State) -> State:
        flux = at_state(self.functions, state)
        return plus(flux, times(self.held, state)) if self.held else flux

    def at_face(self, left: State, right: State) -> "SystemLaw":
        mean = scaled(0.5, plus(left, right))
        return replace(self, held=tuple(at_state(row, mean) for row in self.beside))

    def speeds(self, state: State) -> State:
        return outer_speeds(self._jacobian_at(state))

    def waves(self, left: State, right: State) -> Waves | None:
        return waves_of(self._jacobian_at(scaled(0.5, plus(left, right))))
