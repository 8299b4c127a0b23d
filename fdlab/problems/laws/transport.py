"""Transport that is not in conservation form: q_t + matrix q_x = 0, where the matrix may vary."""

from dataclasses import dataclass
from functools import cached_property

from fdlab.expressions.tree import ZERO, Node, symbol
from fdlab.problems.derivatives import jets_in
from fdlab.problems.laws.eigensystem import TreeMatrix, outer_speeds, times, waves_of
from fdlab.problems.laws.law import Law, Waves
from fdlab.problems.symbols import SPEEDS, State


@dataclass(frozen=True)
class Transport(Law):
    """The flux is a·q, with a symbol for each entry. A scheme takes them all at its own point.

    Shifting them with the stencil would solve q_t + (a q)_x = 0.
    """

    matrix: TreeMatrix
    axis: int = 0

    @cached_property
    def _symbols(self) -> TreeMatrix:
        speed = SPEEDS[self.axis]
        if len(self.matrix) == 1:
            return ((speed,),)
        return tuple(
            tuple(ZERO if entry is ZERO else symbol(f"{speed.value}[{i},{k}]") for k, entry in enumerate(row))
            for i, row in enumerate(self.matrix)
        )

    @property
    def coefficients(self) -> dict[Node, Node]:
        rows = zip(self._symbols, self.matrix, strict=True)
        return {name: entry for pair in rows for name, entry in zip(*pair, strict=True) if name is not ZERO}

    @property
    def is_linear(self) -> bool:
        return not jets_in(*self.coefficients.values())

    def flux(self, state: State) -> State:
        return times(self._symbols, state)

    def speeds(self, state: State) -> State:
        return outer_speeds(self._symbols)

    def waves(self, left: State, right: State) -> Waves | None:
        return waves_of(self._symbols)
