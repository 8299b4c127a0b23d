"""What holds on the sides of a bounded domain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fdlab.expressions.tree import ONE, ZERO, Node, contains
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet
from fdlab.problems.equation import Equation
from fdlab.problems.symbols import AXES, State, T

SIDES = ("left", "right", "bottom", "top")
# For each side, the direction along its axis that points into the domain.
INWARD = (1, -1, 1, -1)


def side_of(patch: int) -> int:
    return patch % len(SIDES)


def ends_named(ends: Sequence["BoundaryCondition"]) -> str:
    *others, last = dict.fromkeys(end.name for end in ends)
    return f"{', '.join(others)} and {last} ends" if others else f"{last} end"


@dataclass(frozen=True)
class BoundaryCondition:
    """Its kind is shorthand for conditions or rows. Other code asks what it does, and never which kind it is."""

    side: int
    kind: Literal["dirichlet", "exact", "neumann", "outflow", "wall", "update", "condition"]
    # For `dirichlet` and `neumann`: in t, and in the position along the side.
    data: Data | None = None
    # For `update`: the two sides of each equation, as typed.
    formulas: tuple[tuple[Node, Node], ...] = ()
    # For `condition`: trees that vanish there, in t, the position and the jets of the primitive variables.
    conditions: tuple[Node, ...] = ()
    # The total flux of each variable into the domain, where the scheme is to take it in place of its own. The kind and
    # its conditions then say what that means for the equation's solution.
    inflow: State = ()
    # The part of the side on which it holds, in the position along the side.
    where: Node = ONE
    # Its place among the side's parts.
    part: int = 0
    # Whether a coefficient of the equation, such as 1/x, is infinite on this side.
    is_singular: bool = False
    # Whether the solver closes it wave by wave, or by a mirror. That changes nothing in the problem itself.
    is_characteristic: bool = False
    # Whether that closure takes a mirror image although the coefficients vary. It keeps the energy, and costs order.
    is_mirrored: bool = False

    @property
    def axis(self) -> int:
        return self.side // 2

    @property
    def patch(self) -> int:
        """A number of its own among all the conditions. A side's first has that of the side."""
        return self.side + len(SIDES) * self.part

    @property
    def is_whole(self) -> bool:
        return self.where is ONE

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
        """Whether it gives every variable's value: from its data, or from the exact solution."""
        return self.kind in ("dirichlet", "exact")

    @property
    def follows_exact(self) -> bool:
        """Whether the exact solution gives the values on it and beyond it."""
        return self.kind == "exact"

    @property
    def reflects(self) -> bool:
        """Whether the solution goes on beyond it as its own mirror image."""
        return self.kind == "wall"

    @property
    def is_axis(self) -> bool:
        """Whether it is the axis of a cylinder or a sphere, about which the solution is symmetric."""
        is_level = self.slope is not None and all(tree is ZERO for tree in self.slope.expressions)
        return self.is_singular and (self.reflects or is_level)

    @property
    def is_outflow(self) -> bool:
        """Whether it gives no data, and is to let waves leave."""
        return self.kind == "outflow"

    @property
    def is_transparent(self) -> bool:
        """Whether the solution is to be that of a domain that goes on beyond it."""
        return self.follows_exact or self.is_outflow

    @property
    def value(self) -> Data | None:
        """The data, if they are the variables' values."""
        return self.data if self.kind == "dirichlet" else None

    @property
    def slope(self) -> Data | None:
        """The data, if they are the variables' derivatives along the axis."""
        return self.data if self.kind == "neumann" else None

    @property
    def is_steady(self) -> bool:
        if self.follows_exact or any(contains(tree, T) for tree in self.conditions):
            return False
        return self.data is None or self.data.is_steady

    def as_conditions(self, equation: Equation) -> State | None:
        """Trees that the equation's solution makes vanish on the side. None where it is not stated by any."""
        letter, variables = AXES[self.axis], range(equation.count)
        if self.kind == "condition":
            return self.conditions
        if self.data:
            jets = (Jet(k, letter if self.slope else "") for k in variables)
            return tuple(jet.node - given for jet, given in zip(jets, self.data.expressions, strict=True))
        if self.reflects and (mirror := equation.mirror(self.axis)):
            # An odd variable's even derivatives vanish, and an even one's odd ones, as far as the equation needs them.
            orders = [range(int(mirror.signs[k] > 0), equation.space_order(self.axis, k), 2) for k in variables]
            return tuple(Jet(k, letter * order).node for k in variables for order in orders[k])
        diffuses = all(equation.diffusion(self.axis, k) is not ZERO for k in variables)
        if self.is_outflow and diffuses and equation.space_order(self.axis) == 2:
            return tuple(Jet(k, letter).node for k in variables)
        return None
