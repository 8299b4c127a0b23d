"""What holds at the two ends of a bounded domain."""

from dataclasses import dataclass
from typing import Literal

from fdlab.expressions.tree import Node
from fdlab.problems.data import Data

SIDES = ("left", "right")
# For each side, the direction of x that points into the domain.
INWARD = (1, -1)


@dataclass(frozen=True)
class End:
    """`exact` is a Dirichlet end that takes its value from the exact solution."""

    kind: Literal["dirichlet", "exact", "neumann", "outflow", "wall", "update"]
    data: Data | None = None
    formula: tuple[Node, Node] | None = None

    @property
    def is_dirichlet(self) -> bool:
        return self.kind in ("dirichlet", "exact")

    @property
    def is_steady(self) -> bool:
        return self.kind != "exact" and (self.data is None or self.data.is_steady)
