"""Close a stencil on every side of the grid: ghost values, and points that carry data."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.solver.boundary.conditions import Conditions
from fdlab.solver.boundary.ghost_rule import DataSource, GhostRule, Spot
from fdlab.solver.layout import Layout

# Variables, flat positions in their rows, and weights: the columns of some entries of a matrix.
MatrixColumns = tuple[np.ndarray, np.ndarray, Array]

_FEW_TERMS = 20


class SideClosure(NamedTuple):
    links: Mapping[Spot, GhostRule]
    # The typed conditions, if there are any. Unless they are fixed, they take the place of the links.
    conditions: Conditions | None = None


def periodic_rules(sizes: Sequence[int], halo: int) -> SideClosure:
    """They hold for either side, since each counts inwards."""
    ghosts = ((variable, index, size) for variable, size in enumerate(sizes) for index in range(-halo, 0))
    return SideClosure(
        {(variable, index): GhostRule({(variable, index % size): 1.0}) for variable, index, size in ghosts}
    )


class AxisClosure:
    """The fixed links of an axis's two sides, as one small matrix. Spots are (side, variable, index inwards)."""

    def __init__(self, sides: Mapping[int, SideClosure]) -> None:
        links = {(side, *spot): link for side, each in sides.items() for spot, link in each.links.items()}
        self.targets = list(links)
        self.sources = sorted({(side, *spot) for (side, *_), link in links.items() for spot in link.weights})
        self.matrix = np.zeros((len(self.targets), len(self.sources)))
        # For each feed: the target, the component and the weight of each of its uses.
        self.uses: dict[DataSource, list[tuple[int, int, float]]] = {}
        for row, (target, link) in enumerate(links.items()):
            for spot, weight in link.weights.items():
                self.matrix[row, self.sources.index((target[0], *spot))] = weight
            for (feed, component), weight in link.feeds.items():
                self.uses.setdefault(feed, []).append((row, component, weight))

    def data(self, times: Array, dt: float, length: int) -> Array:
        """What the feeds add to each target, as [time, target, point along the side]."""
        added = np.zeros((times.size, len(self.targets), length))
        for feed, uses in self.uses.items():
            values = feed.signal((times - dt / 2 * feed.time_staggered)[:, None])
            for row, component, weight in uses:
                added[:, row] += weight * values[component]
        return added

    def on_targets(self, side: int, values: Mapping[Spot, float]) -> Array:
        return np.array([values.get((variable, index), 0.0) * (own == side) for own, variable, index in self.targets])

    def gains(self, side: int, variable: int) -> Array:
        """How much each target moves with a side's given value, or slope, of one variable."""
        gains = np.zeros(len(self.targets))
        for uses in self.uses.values():
            for row, _, weight in uses:
                if self.targets[row][:2] == (side, variable):
                    gains[row] += weight
        return gains


class Closure:
    """The y axis is closed first and the x axis last, so that left and right win at a corner."""

    def __init__(
        self, layout: Layout, grids: Sequence[Grid], sides: Mapping[int, SideClosure], is_steady: bool, cut: int = 0
    ) -> None:
        """`cut` points are missing from the middle of a line."""
        self.layout, self.grids, self.sides, self.is_steady = layout, grids, sides, is_steady
        self.shapes = [(grid.shape[0] - cut, *grid.shape[1:]) for grid in grids]
        self.axes = [AxisClosure({side: sides[side] for side in (2 * k, 2 * k + 1)}) for k in range(len(layout.shape))]
        typed = {side: each.conditions for side, each in sides.items() if each.conditions}
        self.varying = {side: each for side, each in typed.items() if not each.is_fixed}

    @property
    def is_linear(self) -> bool:
        return all(each.is_linear for each in self.varying.values())

    def index(self, side: int, variable: int, inwards: int) -> int:
        return self.shapes[variable][side // 2] - 1 - inwards if side % 2 else inwards

    def line(self, side: int, variable: int, inwards: int) -> np.ndarray:
        """Flat positions within the variable's row."""
        return self.layout.line(side // 2, self.index(side, variable, inwards))

    def targets(self, side: int) -> Collection[Spot]:
        return self.varying[side].fit.targets if side in self.varying else self.sides[side].links.keys()

    def sources(self, side: int) -> Collection[Spot]:
        if side in self.varying:
            return self.varying[side].fit.known
        return {spot for link in self.sides[side].links.values() for spot in link.weights}

    def links(
        self, side: int, state: Sequence[float] | None = None, time: float = 0.0
    ) -> dict[Spot, dict[Spot, float]]:
        """The weights of each ghost and pinned point. Conditions that vary are frozen at a state of the variables."""
        if side not in self.varying:
            return {target: dict(link.weights) for target, link in self.sides[side].links.items()}
        conditions = self.varying[side]
        values = [[1.0 if state is None else state[variable]] for variable, _ in conditions.fit.known]
        responses = conditions.responses(np.repeat(values, conditions.side.along.size, axis=1), time)
        rows = zip(conditions.fit.targets, responses[len(responses) // 2].tolist(), strict=True)
        return {target: dict(zip(conditions.fit.known, row, strict=True)) for target, row in rows}

    def free_ranges(self, variable: int) -> list[range]:
        """Along each axis, the points that no link sets."""

        def pinned(side: int) -> int:
            return sum(each == variable and index >= 0 for each, index in self.targets(side))

        return [range(pinned(2 * k), size - pinned(2 * k + 1)) for k, size in enumerate(self.shapes[variable])]

    def axis_data(self, axis: int, times: Array, dt: float) -> Array:
        """As [time, target, point along the side]."""
        return self.axes[axis].data(times, dt, self.layout.line(axis, 0).size)

    @cached_property
    def steady_data(self) -> list[Array]:
        return [self.axis_data(axis, np.zeros(1), 0.0)[0] for axis in range(len(self.axes))]

    def data_at(self, time: float, dt: float) -> list[Array]:
        """For each axis, as [target, point along the side]."""
        if self.is_steady:
            return self.steady_data
        return [self.axis_data(axis, np.array([time]), dt)[0] for axis in range(len(self.axes))]

    def pin_end_nodes(self, level: Array, time: float, dt: float) -> None:
        """Give each node on a side the value that is pinned there. `level` has no ghosts."""
        if not any(index == 0 for side in self.sides for _, index in self.targets(side)):
            return
        rows = np.ones((len(level), self.layout.width))
        closed = self.layout.unpadded(rows)
        closed[...] = level
        Fill(self, rows, range(len(level)), range(len(level)))(self.data_at(time, dt), time)
        for side in self.sides:
            for variable, index in self.targets(side):
                if index == 0 and self.grids[variable].axes[side // 2].has_end_nodes:
                    axis, line = side // 2, self.index(side, variable, 0)
                    level[variable].swapaxes(0, axis)[line] = closed[variable].swapaxes(0, axis)[line]


class Fill:
    """A closure at work on a workspace. `rows` holds each variable's values, and only `variables` are set."""

    def __init__(
        self, closure: Closure, workspace: Array, rows: Sequence[int] | np.ndarray, variables: Collection[int]
    ) -> None:
        self.closure, self.flat, self.rows, self.variables = closure, workspace.reshape(-1), rows, variables
        self.passes = []
        for axis, links in reversed(list(enumerate(closure.axes))):
            chosen = [row for row, (_, variable, _) in enumerate(links.targets) if variable in variables]
            targets = self._positions(axis, [links.targets[row] for row in chosen])
            picked = slice(None) if len(chosen) == len(links.targets) else chosen
            varying = [side for side in closure.varying if side // 2 == axis]
            is_fed = links.uses or any(closure.sides[side].conditions for side in (2 * axis, 2 * axis + 1))
            matrix, fed = links.matrix[picked], picked if is_fed else None
            self.passes.append((axis, targets, self._positions(axis, links.sources), matrix, fed, varying))
        # Single values are reached more quickly through this than through NumPy.
        self.memory = self.flat.data.cast("B").cast("d")
        self.few_links = self._few_links()

    def _few_links(self) -> list[tuple[int, int | None, list[tuple[float, int]]]] | None:
        """On a line: each target, the row of its datum, and its terms. None if NumPy is quicker than plain Python."""
        _, targets, sources, matrix, fed, varying = self.passes[0]
        if len(self.passes) > 1 or varying or np.count_nonzero(matrix) + len(targets) > _FEW_TERMS:
            return None
        rows = [None] * len(targets) if fed is None else np.arange(len(self.closure.axes[0].targets))[fed].tolist()
        terms = [[each for each in zip(row, sources[:, 0].tolist(), strict=True) if each[0]] for row in matrix.tolist()]
        return list(zip(targets[:, 0].tolist(), rows, terms, strict=True))

    def _positions(self, axis: int, spots: Sequence[tuple[int, ...]]) -> np.ndarray:
        width, closure = self.closure.layout.width, self.closure
        lines = [self.rows[variable] * width + closure.line(side, variable, index) for side, variable, index in spots]
        return np.array(lines, int).reshape(len(spots), closure.layout.line(axis, 0).size)

    def __call__(self, data: Sequence[Array], time: float) -> None:
        """`data` is that of one time, for each axis."""
        flat, memory = self.flat, self.memory
        if self.few_links is not None:
            for target, row, terms in self.few_links:
                value = 0.0
                for weight, source in terms:
                    value += weight * memory[source]
                memory[target] = value if row is None else value + data[0].item(row)
            return
        for axis, targets, sources, matrix, fed, varying in self.passes:
            values = matrix.dot(flat[sources])
            if fed is not None:
                values += data[axis][fed]
            flat[targets] = values
            for side in varying:
                self._meet_conditions(side, time)

    def _known(self, side: int) -> Array:
        spots = [(side, *spot) for spot in self.closure.sources(side)]
        known = self.flat[self._positions(side // 2, spots)]
        layout = self.closure.layout
        if len(layout.shape) == 2 and side // 2 == 1:
            # The x axis is not closed yet, so its ghosts hold nothing that a condition could be solved for.
            halo, size = layout.halos[0], min(shape[0] for shape in self.closure.shapes)
            known = known[:, np.clip(np.arange(layout.padded[0]), halo, halo + size - 1)]
        return known

    def _meet_conditions(self, side: int, time: float) -> None:
        values = self.closure.varying[side].values(self._known(side), time)
        for (variable, index), line in zip(self.closure.targets(side), values, strict=True):
            if variable in self.variables:
                self.flat[self._positions(side // 2, [(side, variable, index)])[0]] = line

    def _weights(self, side: int, time: float) -> Iterator[tuple[Spot, Mapping[Spot, Array | float]]]:
        if side not in self.closure.varying:
            yield from ((target, link.weights) for target, link in self.closure.sides[side].links.items())
            return
        conditions = self.closure.varying[side]
        responses = conditions.responses(self._known(side), time).transpose(1, 2, 0)
        for target, row in zip(conditions.fit.targets, responses, strict=True):
            yield target, dict(zip(conditions.fit.known, row, strict=True))

    def resolve(self, equations: np.ndarray, columns: MatrixColumns, time: float) -> tuple[np.ndarray, MatrixColumns]:
        """Matrix entries on ghosts and pinned points, moved onto the points that those follow."""
        closure, layout = self.closure, self.closure.layout
        for axis in range(len(layout.shape)):
            variables, positions, weights = columns
            indices = layout.indices(positions)
            across = indices[1 - axis] + layout.halos[1 - axis] if len(indices) == 2 else np.zeros_like(positions)
            untouched, parts = np.ones(positions.size, bool), []
            for side in (2 * axis, 2 * axis + 1):
                for (variable, index), sources in self._weights(side, time):
                    hit = np.flatnonzero(
                        (variables == variable) & (indices[axis] == closure.index(side, variable, index))
                    )
                    untouched[hit] = False
                    for spot, share in sources.items() if hit.size else ():
                        moved = closure.line(side, *spot)[across[hit]]
                        shares = share[across[hit]] if isinstance(share, np.ndarray) else share
                        parts.append((equations[hit], np.full(hit.size, spot[0]), moved, weights[hit] * shares))
            parts.append((equations[untouched], variables[untouched], positions[untouched], weights[untouched]))
            equations, variables, positions, weights = map(np.concatenate, zip(*parts, strict=True))
            columns = variables, positions, weights
        return equations, columns
