"""Work out which quantity each equation of an update defines, their order, and which are solved together."""

from collections.abc import Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from fdlab import limits
from fdlab.errors import InputError
from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.tree import GridFunction, Node, Offset, is_sample, locate, samples, walk
from fdlab.problems.fields import Staggering


class TypedQuantity(NamedTuple):
    """A name on one level, as typed. With a space index alone it has no level."""

    name: str
    level: float | None

    def spelled(self, offset: Sequence[float] = (0,)) -> str:
        def index(letter: str, shift: float) -> str:
            size = Fraction(abs(shift)).limit_denominator(1000)
            return f"{letter}{'+' if shift > 0 else '-'}{size}" if shift else letter

        time = [] if self.level is None else [index("n", self.level)]
        space = map(index, "j" if len(offset) == 1 else "ij", offset)
        return f"{self.name}[{','.join([*time, *space])}]"


def is_reference(sampled: GridFunction) -> bool:
    return bool(sampled.indices) and sampled.name not in ("x", "y")


def references(tree: Node) -> list[tuple[GridFunction, Offset]]:
    """In the order in which they were typed."""
    located = (locate(node) for node in walk(tree, stop=is_sample) if is_sample(node))
    return [(sampled, offset) for sampled, offset in located if is_reference(sampled)]


def space_dimensions(trees: Sequence[Node]) -> int:
    counts = {len(sampled.indices.removeprefix("n")) for tree in trees for sampled, _ in references(tree)}
    if len(counts) > 1:
        raise InputError("some values have one index in space and some have two. Write them all as u[n,j] or u[n,i,j].")
    return counts.pop() if counts else 1


class Plan:
    """How a list of typed equations makes a step, for unknowns with these names."""

    def __init__(self, equations: Sequence[Sides], names: Sequence[str], needs_all: bool = True) -> None:
        self.equations, self.needs_all = equations, needs_all
        self.residuals = [left - right for left, right in equations]
        self.dimensions = space_dimensions(self.residuals)
        on_levels = {each for tree in self.residuals for each, _ in samples(tree) if "n" in each.indices}
        typed = {each.name for each in on_levels}
        stepped = {one.name for one in on_levels for other in on_levels if one.name == other.name and one != other}
        # Otherwise u is the whole vector.
        self.by_name = len(names) > 1 and any(name in typed or name.upper() in stepped for name in names if name != "u")
        self.unknowns = {name: name for name in names} if self.by_name else {"u": "u", "U": "u"}
        if len(names) == 1:
            self.unknowns[names[0]] = "u"
        if self.by_name:
            self.unknowns = {name.upper(): name for name in names if name not in typed or name == "u"} | self.unknowns
        # A formula may call its unknown by any letter, such as T or Q.
        if not self.by_name and len(stepped or typed) == 1 and typed.isdisjoint(self.unknowns):
            self.unknowns |= dict.fromkeys(stepped or typed, "u")
        self.used = [[(self.quantity(each), offset) for each, offset in references(tree)] for tree in self.residuals]
        self.staggering = self._halves()
        self._find_levels()

    def quantity(self, sampled: GridFunction) -> TypedQuantity:
        if "n" not in sampled.indices:
            return TypedQuantity(sampled.name, None)
        return TypedQuantity(self.unknowns.get(sampled.name, sampled.name), sampled.level)

    def spelled(self, quantity: TypedQuantity, offset: Sequence[float] | None = None) -> str:
        offset = offset or [half / 2 for half in self.staggering[quantity]]
        return quantity.spelled(offset[: self.dimensions])

    def _halves(self) -> dict[TypedQuantity, Staggering]:
        first: dict[TypedQuantity, Offset] = {}
        for quantity, offset in (pair for used in self.used for pair in used):
            seen = first.setdefault(quantity, offset)
            if any((p - q) % 1 for p, q in zip(seen, offset, strict=True)):
                raise InputError(
                    f"{self.spelled(quantity, seen)} and {self.spelled(quantity, offset)} do not match: one is at a "
                    "half position and one is not. Keep each quantity on one set of points, and average where you "
                    "need it on the other."
                )
        return {quantity: (bool(offset[0] % 1), bool(offset[1] % 1)) for quantity, offset in first.items()}

    def _find_levels(self) -> None:
        """Each unknown's history lies on whole levels, or else all on half levels. Other levels last one step."""
        self.history: dict[str, list[float]] = {}
        for name in dict.fromkeys(self.unknowns.values()):
            levels = sorted(each.level for each in self.staggering if each.name == name and each.level is not None)
            if TypedQuantity(name, None) in self.staggering and not levels:
                raise InputError(f"{name} takes a time level and a grid point. Write {name}[n,j] or {name}[n+1,j-1].")
            whole = [level for level in levels if level % 1 == 0]
            if not levels and not self.needs_all:
                continue
            self.history[name] = whole or [level for level in levels if level % 1 == 0.5]
            if not self.history[name]:
                raise InputError(f"no equation gives {name} on the new level. Add one for {name}[n+1,j].")
            on_levels = [TypedQuantity(name, level) for level in self.history[name]]
            for other in on_levels:
                if self.staggering[other] != self.staggering[on_levels[0]]:
                    raise InputError(
                        f"{self.spelled(on_levels[0])} and {self.spelled(other)} do not match: an unknown stays at "
                        "whole positions, or at half positions, from one level to the next."
                    )
        tops = [levels[-1] for levels in self.history.values()]
        # What is added to a typed level so that the newest is n + 1, or n + 1/2 for an unknown on half levels.
        self.renumbering = 1 - max([top for top in tops if top % 1 == 0] or tops, default=1)

    def time_staggered(self, name: str) -> bool:
        return (self.history[name][-1] + self.renumbering) % 1 != 0

    def stored_level(self, quantity: TypedQuantity) -> int | None:
        """None for a quantity that lasts one step."""
        if quantity.level not in self.history.get(quantity.name, ()):
            return None
        assert quantity.level is not None
        return round(quantity.level + self.renumbering + self.time_staggered(quantity.name) / 2)

    @property
    def depth(self) -> int:
        return max(1 - level for each in self.staggering if (level := self.stored_level(each)) is not None)

    def check_levels(self) -> None:
        for name, levels in self.history.items():
            newest = TypedQuantity(name, levels[-1])
            if self.stored_level(newest) != 1:
                raise InputError(f"no equation gives {name} on the new level. Add one for {name}[n+1,j].")
        if self.depth < 1:
            raise InputError("the formula has one time level, so it takes no step. Relate u[n+1,j] to u[n,j].")
        if self.depth + 1 > limits.LEVELS.most:
            raise InputError(f"{limits.LEVELS.exceeded(self.depth + 1)}. Reach back less far.")

    def _wanted(self) -> list[TypedQuantity]:
        def is_new(quantity: TypedQuantity) -> bool:
            level = self.stored_level(quantity)
            return level is None or (level > 0 and quantity.level == self.history[quantity.name][-1])

        return [*filter(is_new, self.staggering)]

    def equations_for(self, defined: Sequence[TypedQuantity], level: int) -> set[int]:
        """Those that give an unknown on this stored level, and those of the intermediate quantities that they need."""
        rows = [row for row, quantity in enumerate(defined) if self.stored_level(quantity) == level]
        for row in rows:
            read = (defined.index(each) for each, _ in self.used[row] if self.stored_level(each) is None)
            rows += [each for each in dict.fromkeys(read) if each not in rows]
        return set(rows)

    def _on_left(self, index: int) -> list[TypedQuantity]:
        return [self.quantity(sampled) for sampled, _ in references(self.equations[index][0])]

    def definitions(self) -> list[TypedQuantity]:
        """The quantity that each equation defines: if it can be, the first on its left side."""
        wanted = self._wanted()
        if len(wanted) == len(self.equations) == 1:
            return wanted
        from scipy.optimize import linear_sum_assignment

        impossible = 1e6
        costs = np.full((len(self.equations), len(wanted)), impossible)
        for row, used in enumerate(self.used):
            left = [quantity for quantity in self._on_left(row) if quantity in wanted]
            for quantity in {quantity for quantity, _ in used if quantity in wanted}:
                costs[row, wanted.index(quantity)] = 0 if quantity in left[:1] else 1 if quantity in left else 100
        pairs = zip(*linear_sum_assignment(costs), strict=True)
        matched = {int(row): wanted[column] for row, column in pairs if costs[row, column] < impossible}
        if undefined := [quantity for quantity in wanted if quantity not in matched.values()]:
            raise InputError(
                f"{self.spelled(undefined[0])} is used and never defined. Add an equation for it, or correct its "
                "name or level. Numbers of your own go under 'parameters'."
            )
        if spare := [row for row in range(len(self.equations)) if row not in matched]:
            raise InputError(
                f"there are more equations ({len(self.equations)}) than unknowns ({len(wanted)}: "
                f"{', '.join(map(self.spelled, wanted))}), so equation {spare[0] + 1} defines nothing new. "
                "Remove it, or give its result a name of its own, such as w[j]."
            )
        return [matched[row] for row in range(len(self.equations))]

    def stage_order(self, defined: Sequence[TypedQuantity]) -> list[list[int]]:
        """The equations of each stage."""
        if len(defined) == 1:
            return [[0]]
        from scipy.sparse.csgraph import breadth_first_order, connected_components

        reads = np.array([[any(each == quantity for each, _ in used) for quantity in defined] for used in self.used])
        finals = [row for row, quantity in enumerate(defined) if self.stored_level(quantity) == 1]
        needed = {int(row) for final in finals for row in breadth_first_order(reads, final)[0]}
        if idle := [quantity for row, quantity in enumerate(defined) if row not in needed]:
            raise InputError(f"{self.spelled(idle[0])} is defined and never used. Use it, or remove its equation.")
        groups = connected_components(reads, connection="strong")[1].tolist()
        before: dict[int, set[int]] = {group: set() for group in groups}
        for row, column in zip(*np.nonzero(reads), strict=True):
            before[groups[row]] |= {groups[column]} - {groups[row]}
        ordered = TopologicalSorter(before).static_order()
        return [[row for row, own in enumerate(groups) if own == group] for group in ordered]

    def centre(self, index: int, quantity: TypedQuantity) -> Offset:
        """Where an equation has the quantity that it defines: as near to j as it comes.

        Of j − 1/2 and j + 1/2, that is the one nearer to the middle of its stencil, and otherwise the second.
        """
        offsets = [offset for each, offset in self.used[index] if each == quantity]
        middle = np.mean(offsets, axis=0)

        def remoteness(at: Offset) -> tuple[float, ...]:
            from_middle = np.abs(at - middle).sum() if any(self.staggering[quantity]) else 0
            return np.abs(at).sum(), from_middle, -sum(at) * any(self.staggering[quantity])

        return min(offsets, key=remoteness)
