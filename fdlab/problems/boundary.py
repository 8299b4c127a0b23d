"""What holds on the sides of a bounded domain."""

from dataclasses import dataclass
from typing import Literal

from fdlab.expressions.tree import Node, contains
from fdlab.problems.data import Data
from fdlab.problems.symbols import T

SIDES = ("left", "right", "bottom", "top")
# For each side, the direction along its axis that points into the domain.
INWARD = (1, -1, 1, -1)


@dataclass(frozen=True)
class BoundaryCondition:
    """`exact` is a Dirichlet end that takes its value from the exact solution."""

    side: int
    kind: Literal["dirichlet", "exact", "neumann", "outflow", "wall", "update", "condition"]
    # For `dirichlet` and `neumann`: in t, and in the position along the side.
    data: Data | None = None
    # For `update`: the two sides of each equation, as typed.
    formulas: tuple[tuple[Node, Node], ...] = ()
    # For `condition`: trees that vanish there, in t, the position and the jets of the primitive variables.
    conditions: tuple[Node, ...] = ()

    @property
    def axis(self) -> int:
        return self.side // 2

    @property
    def is_far(self) -> bool:
        """Whether it lies at the greater coordinate."""
        return bool(self.side % 2)

    @property
    def name(self) -> str:
        return SIDES[self.side]

    @property
    def key(self) -> str:
        return f"boundary.{self.name}"

    @property
    def is_dirichlet(self) -> bool:
        return self.kind in ("dirichlet", "exact")

    @property
    def is_steady(self) -> bool:
        if self.kind == "exact" or any(contains(tree, T) for tree in self.conditions):
            return False
        return self.data is None or self.data.is_steady
