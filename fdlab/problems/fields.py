"""The grid functions that an equation is solved for, and the one home of their order: unknowns, then velocities."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from fdlab.problems.derivatives import Jet
from fdlab.problems.parity import Mirror

# Along each axis, whether point j stands for j + 1/2.
Staggering: TypeAlias = tuple[bool, ...]
UNSTAGGERED: Staggering = (False, False)


@dataclass(frozen=True)
class Field:
    name: str
    # The equation's variable that it holds, or whose derivative in time it holds.
    unknown: int = 0
    # The highest derivative in time in its own equation: 1 or 2, or 0 where that is a constraint.
    time_order: int = 1
    is_velocity: bool = False
    staggering: Staggering = UNSTAGGERED
    # Whether its level n stands for n − 1/2.
    time_staggered: bool = False
    # The equation's mirror across each axis. It is proved when it is first asked for.
    mirror: Callable[[int], Mirror | None] = field(default=lambda axis: None, compare=False, repr=False)

    @property
    def jet(self) -> Jet:
        return Jet(self.unknown, "t" * self.is_velocity)

    @property
    def is_staggered(self) -> bool:
        return any(self.staggering) or self.time_staggered

    def parity(self, axis: int) -> int | None:
        """1 if it is even in a mirror across this axis, and −1 if odd. None if the equation has no such symmetry."""
        mirror = self.mirror(axis)
        return mirror.signs[self.unknown] if mirror else None


class Fields(tuple[Field, ...]):
    """Field k is the variable k of the trees and the row k of a level."""

    def of_first_order(self) -> "Fields":
        """As a system of first order in time: u_tt = F becomes u_t = v and v_t = F. The velocities come last."""
        moving = [each for each in self if each.time_order == 2]
        velocities = [replace(each, name=f"{each.name}_t", time_order=1, is_velocity=True) for each in moving]
        return Fields([*(replace(each, time_order=1) if each in moving else each for each in self), *velocities])

    @property
    def velocities(self) -> dict[int, int]:
        """For each unknown whose velocity is among them, the index of that."""
        return {each.unknown: index for index, each in enumerate(self) if each.is_velocity}

    def index_of(self, jet: Jet) -> int:
        """Of the field of which this is a derivative in space."""
        return self.velocities[jet.variable] if "t" in jet.letters else jet.variable

    def row_of(self, unknown: int) -> int:
        """The index of the field whose derivative in time this unknown's equation gives."""
        return self.velocities.get(unknown, unknown)

    @property
    def is_time_staggered(self) -> bool:
        return any(each.time_staggered for each in self)
