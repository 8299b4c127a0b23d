"""Close a stencil on every side: ghost values and pinned points, as one sparse affine map.

    targets = weights · values + data_weights · data

A value's index is variable × layout.width + its flat position. Each rule has one datum at each point of its side.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.solver.boundary.conditions import Conditions
from fdlab.solver.boundary.ghost_rule import DataSource, GhostRule, Spot
from fdlab.solver.layout import Layout
from fdlab.solver.linear.sparse import Triplets, broadcast, is_among, joined

# For each target, the weight of each source: one number, or one for each point along the side.
SideWeights: TypeAlias = Mapping[Spot, Mapping[Spot, Array | float]]
# No chain of rules is longer, but for one that goes round between the sides of a grid with a few cells.
_LONGEST_CHAIN = 8


def too_few_cells(grid: Grid) -> InputError:
    return InputError(f"{grid.describe()} are too few for this scheme and its ends. Use a finer grid.", "grid")


class SideClosure:
    """`conditions` are the typed ones, if there are any. Unless they are fixed, they take the place of the rules."""

    def __init__(self, rules: Mapping[Spot, GhostRule], conditions: Conditions | None = None) -> None:
        self.rules, self.conditions = rules, conditions
        self.varying = conditions if conditions and not conditions.is_fixed else None
        self.weights = {target: rule.weights for target, rule in rules.items()}
        # For each source of data: the rule, the component and the weight of each of its uses.
        self.uses: dict[DataSource, list[tuple[int, int, float]]] = {}
        for row, rule in enumerate(rules.values()):
            for (source, component), weight in rule.data.items():
                self.uses.setdefault(source, []).append((row, component, weight))

    @classmethod
    def periodic(cls, sizes: Sequence[int], halo: int) -> "SideClosure":
        """It holds for either side, since each counts inwards."""
        ghosts = ((variable, index, size) for variable, size in enumerate(sizes) for index in range(-halo, 0))
        return cls({(variable, index): GhostRule({(variable, index % size): 1.0}) for variable, index, size in ghosts})

    @property
    def targets(self) -> Collection[Spot]:
        return self.varying.fit.targets if self.varying else self.rules.keys()

    @property
    def sources(self) -> Collection[Spot]:
        return self.varying.fit.known if self.varying else {spot for row in self.weights.values() for spot in row}

    def frozen_weights(self, state: Sequence[float], time: float) -> dict[Spot, dict[Spot, float]]:
        """Conditions that vary are linearised at a state that is the same at every point, half way along the side."""
        if not self.varying:
            return self.weights
        length = self.varying.side.along.size
        known = np.repeat([[state[variable]] for variable, _ in self.sources], length, axis=1)
        rows = self.varying.linearised(known, time).items()
        return {target: {spot: float(each[length // 2]) for spot, each in row.items()} for target, row in rows}

    def gains(self, variable: int) -> Array:
        """How much each rule's datum moves with the given value, or slope, of one variable."""
        return np.array([sum(rule.data.values()) * (own == variable) for (own, _), rule in self.rules.items()], float)


class GhostMap(NamedTuple):
    """No target reads another. The targets ascend, and row k of each matrix belongs to target k."""

    targets: np.ndarray
    weights: Triplets
    data_weights: Triplets

    def offsets(self, data: Array) -> Array:
        """The constant part of the map, from data as [datum] or as [datum, time]."""
        return self.data_weights.applied(data, self.targets.size)

    def eliminated(self, matrix: Triplets) -> Triplets:
        """The chain rule: a matrix's entries on targets are moved onto the values that those follow."""
        is_target = is_among(matrix.columns, self.targets)
        on_targets = matrix.picked(is_target)
        numbered = on_targets._replace(columns=np.searchsorted(self.targets, on_targets.columns))
        return joined([numbered.times(self.weights), matrix.picked(~is_target)])


class Closure:
    """The rules of all the sides. Where two sides meet, the one that comes first wins: left and right."""

    def __init__(
        self, layout: Layout, grids: Sequence[Grid], sides: Mapping[int, SideClosure], is_steady: bool, cut: int = 0
    ) -> None:
        """`cut` points are missing from the middle of a line."""
        self.layout, self.grids, self.sides, self.is_steady = layout, grids, sides, is_steady
        self.shapes = [(grid.shape[0] - cut, *grid.shape[1:]) for grid in grids]
        self.varying = {side: each.varying for side, each in sides.items() if each.varying}
        # Where each side's data lie among all, as [rule, point along the side].
        self.data_parts: dict[int, slice] = {}
        self.data_size = 0
        for side, each in sides.items():
            first, self.data_size = self.data_size, self.data_size + len(each.rules) * self.length(side)
            self.data_parts[side] = slice(first, self.data_size)
        self._maps: dict[tuple[int, ...], GhostMap] = {}

    @property
    def is_linear(self) -> bool:
        return all(each.is_linear for each in self.varying.values())

    def length(self, side: int) -> int:
        return self.layout.width // self.layout.padded[side // 2]

    def line(self, side: int, variable: int, inwards: int) -> np.ndarray:
        """Flat positions within the variable's row."""
        return self.layout.line(side // 2, self.shapes[variable][side // 2] - 1 - inwards if side % 2 else inwards)

    def indices(self, side: int, spots: Collection[Spot]) -> np.ndarray:
        """As [spot, point along the side]."""
        lines = {spot: spot[0] * self.layout.width + self.line(side, *spot) for spot in set(spots)}
        return np.array([lines[spot] for spot in spots], np.int64).reshape(len(spots), self.length(side))

    def free_ranges(self, variable: int) -> list[range]:
        """Along each axis, the points that no rule sets."""

        def pinned(side: int) -> int:
            return sum(each == variable and index >= 0 for each, index in self.sides[side].targets)

        return [range(pinned(2 * k), size - pinned(2 * k + 1)) for k, size in enumerate(self.shapes[variable])]

    def side_data(self, side: int, times: Array, dt: float) -> Array:
        """As [time, rule, point along the side]."""
        data = np.zeros((times.size, len(self.sides[side].rules), self.length(side)))
        for source, uses in self.sides[side].uses.items():
            values = source.signal((times - dt / 2 * source.time_staggered)[:, None])
            for row, component, weight in uses:
                data[:, row] += weight * values[component]
        return data

    def data_at(self, time: float, dt: float) -> Array:
        return np.concatenate([self.side_data(side, np.array([time]), dt).ravel() for side in self.sides])

    @cached_property
    def steady_data(self) -> Array:
        return self.data_at(0.0, 0.0)

    def ghost_map(self, variables: tuple[int, ...], varying: Mapping[int, SideWeights] | None = None) -> GhostMap:
        """It sets these variables. A side whose conditions vary is left out, unless its linearisation is given."""
        if varying:
            return self._assembled(variables, varying)
        if variables not in self._maps:
            self._maps[variables] = self._assembled(variables, {})
        return self._maps[variables]

    def _side_entries(self, side: int, weights: SideWeights, first_datum: int) -> Triplets:
        """With the targets' indices as rows, and with the data as further columns."""
        terms = [(target, spot, w) for target, row in weights.items() for spot, w in sorted(row.items()) if np.any(w)]
        targets = self.indices(side, [target for target, _, _ in terms])
        sources = self.indices(side, [source for _, source, _ in terms])
        values = np.array([weight for _, _, weight in terms], float).reshape(len(terms), -1 if terms else 1)
        fed = self.indices(side, self.sides[side].rules).ravel()
        data = first_datum + self.data_parts[side].start + np.arange(fed.size)
        return joined([broadcast(targets, sources, values), (fed, data, np.ones(fed.size))])

    def _assembled(self, variables: tuple[int, ...], varying: Mapping[int, SideWeights]) -> GhostMap:
        width = self.layout.width
        first_datum, is_set = len(self.grids) * width, np.isin(np.arange(len(self.grids)), variables)
        parts, taken = [], np.zeros(0, np.int64)
        for side, each in self.sides.items():
            entries = self._side_entries(side, varying.get(side, each.weights), first_datum)
            parts.append(entries.picked(is_set[entries.rows // width] & ~is_among(entries.rows, taken)))
            taken = np.sort(np.append(taken, self.indices(side, each.targets)))
        entries = joined(parts).by_rows()
        targets = np.unique(entries.rows)
        entries = entries._replace(rows=np.searchsorted(targets, entries.rows))
        # In a corner, one side's rules read the ghosts of another.
        for _ in range(_LONGEST_CHAIN):
            if not is_among(entries.columns, targets).any():
                is_datum = entries.columns >= first_datum
                on_data = entries._replace(columns=entries.columns - first_datum).picked(is_datum)
                return GhostMap(targets, entries.picked(~is_datum), on_data)
            entries = GhostMap(targets, entries, entries).eliminated(entries).by_rows()
        raise too_few_cells(self.grids[0])
