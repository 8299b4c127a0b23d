"""Close a stencil on every side: ghost values and pinned points, as one sparse affine map.

    targets = weights · values + data_weights · data

A value's index is variable × layout.width + its flat position. Each rule has one datum at each point of its side.
"""

import copy
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.problems.boundary import side_of
from fdlab.problems.grid import Grid
from fdlab.solver.boundary.along_side import along_side
from fdlab.solver.boundary.conditions import Conditions
from fdlab.solver.boundary.ghost_rule import DataSource, GhostRule, Spot
from fdlab.solver.boundary.side import Side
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
        # For a part of a side: whether it holds, at each point along the side.
        self.held: np.ndarray | None = None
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

    def on_part(self, side: Side) -> "SideClosure":
        part = copy.copy(self)
        part.held = None if side.end.is_whole else side.held
        return part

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
    """The rules of all the sides, by patch. Where two sides meet, the one that comes first wins: left and right."""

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

    @property
    def has_parts(self) -> bool:
        return any(each.held is not None for each in self.sides.values())

    def length(self, patch: int) -> int:
        return self.layout.width // self.layout.padded[side_of(patch) // 2]

    def line(self, patch: int, variable: int, inwards: int) -> np.ndarray:
        """Flat positions within the variable's row."""
        axis, is_far = divmod(side_of(patch), 2)
        return self.layout.line(axis, self.shapes[variable][axis] - 1 - inwards if is_far else inwards)

    def indices(self, patch: int, spots: Collection[Spot]) -> np.ndarray:
        """As [spot, point along the side]."""
        lines = {spot: spot[0] * self.layout.width + self.line(patch, *spot) for spot in set(spots)}
        return np.array([lines[spot] for spot in spots], np.int64).reshape(len(spots), self.length(patch))

    def held(self, patch: int) -> np.ndarray | slice:
        """Picks the points of its side at which a patch's rules hold."""
        held = self.sides[patch].held
        return slice(None) if held is None else held

    def reading(self, patch: int, spot: Spot) -> tuple[np.ndarray, Array]:
        """The indices and the weights that give a source, which may be a derivative along the side: [term, point]."""
        order, variable = divmod(spot[0], len(self.grids))
        line, conditions = self.indices(patch, [(variable, spot[1])]), self.sides[patch].conditions
        if not order:
            return line, np.ones(line.shape)
        assert conditions
        axis = 1 - side_of(patch) // 2
        along = along_side(self.grids[variable].axes[axis], self.layout.halos[axis], order, conditions.degree)
        return line[0][along.points], along.weights

    def _pins(self, patch: int, variable: int) -> list[Spot]:
        return [spot for spot in self.sides[patch].targets if spot[0] == variable and spot[1] >= 0]

    def free_ranges(self, variable: int) -> list[range]:
        """Along each axis, the points within the lines that rules set all along."""

        def pinned(side: int) -> int:
            return min(len(self._pins(patch, variable)) for patch in self.sides if side_of(patch) == side)

        return [range(pinned(2 * k), size - pinned(2 * k + 1)) for k, size in enumerate(self.shapes[variable])]

    def pinned_by_parts(self, variable: int) -> np.ndarray:
        """The flat positions that parts of sides set. They may lie within the free ranges."""
        parts = (patch for patch, each in self.sides.items() if each.held is not None)
        pinned = (self.indices(patch, self._pins(patch, variable))[:, self.held(patch)] for patch in parts)
        return np.concatenate([np.zeros(0, np.int64), *map(np.ravel, pinned)]) % self.layout.width

    def side_data(self, patch: int, times: Array, dt: float) -> Array:
        """As [time, rule, point along the side]."""
        data = np.zeros((times.size, len(self.sides[patch].rules), self.length(patch)))
        for source, uses in self.sides[patch].uses.items():
            values = source.signal((times - dt / 2 * source.time_staggered)[:, None])
            for row, component, weight in uses:
                data[:, row] += weight * values[component]
        return data

    def data_at(self, time: float, dt: float) -> Array:
        return np.concatenate([self.side_data(patch, np.array([time]), dt).ravel() for patch in self.sides])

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

    def _side_entries(self, patch: int, weights: SideWeights, first_datum: int) -> Triplets:
        """With the targets' indices as rows, and with the data as further columns."""
        terms = [(target, spot, w) for target, row in weights.items() for spot, w in sorted(row.items()) if np.any(w)]
        held, count = self.held(patch), len(self.grids)
        plain = [term for term in terms if term[1][0] < count]
        targets = self.indices(patch, [target for target, _, _ in plain])
        sources = self.indices(patch, [source for _, source, _ in plain])
        values = np.array([weight for _, _, weight in plain], float).reshape(len(plain), -1 if plain else 1)
        entries: list[tuple[np.ndarray, ...]] = [(targets, sources, values)]
        for target, source, weight in (term for term in terms if term[1][0] >= count):
            read, factors = self.reading(patch, source)
            entries.append((self.indices(patch, [target]), read, weight * factors))
        fed = self.indices(patch, self.sides[patch].rules)
        data = first_datum + self.data_parts[patch].start + np.arange(fed.size).reshape(fed.shape)
        entries.append((fed, data, np.ones(fed.shape)))
        return joined(broadcast(*(array[:, held] for array in np.broadcast_arrays(*each))) for each in entries)

    def _assembled(self, variables: tuple[int, ...], varying: Mapping[int, SideWeights]) -> GhostMap:
        width = self.layout.width
        first_datum, is_set = len(self.grids) * width, np.isin(np.arange(len(self.grids)), variables)
        parts, taken = [], np.zeros(0, np.int64)
        for patch, each in self.sides.items():
            entries = self._side_entries(patch, varying.get(patch, each.weights), first_datum)
            parts.append(entries.picked(is_set[entries.rows // width] & ~is_among(entries.rows, taken)))
            taken = np.sort(np.append(taken, self.indices(patch, each.targets)[:, self.held(patch)]))
        entries = joined(parts).by_rows()
        targets = np.unique(entries.rows)
        entries = entries._replace(rows=np.searchsorted(targets, entries.rows))
        # In a corner, one side's rules read the ghosts of another.
        for _ in range(_LONGEST_CHAIN):
            if not is_among(entries.columns, targets).any():
                is_datum = entries.columns >= first_datum
                on_data = entries._replace(columns=entries.columns - first_datum).picked(is_datum)
                return GhostMap(targets, entries.picked(~is_datum), on_data)
            entries = GhostMap(targets, entries, entries).eliminated(entries).summed()
        raise too_few_cells(self.grids[0])
