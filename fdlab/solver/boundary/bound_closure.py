"""A closure at work on the rows of a workspace."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.boundary import side_of
from fdlab.solver.boundary.closure import Closure, GhostMap
from fdlab.solver.boundary.side import nearest_held

# A map with so few weights and targets is applied more quickly by a plain loop than by NumPy.
_FEW_TERMS = 24


class BoundClosure:
    """`rows` holds each variable's values, and only `variables` are set."""

    def __init__(
        self, closure: Closure, values: Array, rows: Sequence[int] | np.ndarray, variables: Sequence[int]
    ) -> None:
        self.closure, self.flat, self.rows, self.variables = closure, values.reshape(-1), np.array(rows), (*variables,)
        self.map = closure.ghost_map(self.variables)
        self.targets = self.in_workspace(self.map.targets)
        self.weights = self.map.weights._replace(columns=self.in_workspace(self.map.weights.columns))
        # Single values are reached more quickly through this than through NumPy.
        self._memory = self.flat.data.cast("B").cast("d")
        self._terms = self._as_lists() if self.targets.size + self.weights.rows.size <= _FEW_TERMS else None
        # The side that wins a corner comes last.
        self._varying = [(patch, self._known(patch), *self._set(patch)) for patch in reversed(closure.varying)]

    def in_workspace(self, indices: np.ndarray) -> np.ndarray:
        variables, positions = np.divmod(indices, self.closure.layout.width)
        return self.rows[variables] * self.closure.layout.width + positions

    def _as_lists(self) -> list[tuple[int, int, list[tuple[float, int]]]]:
        """Each row, its target, and its weights with their sources."""
        entries = list(zip(*(each.tolist() for each in self.weights), strict=True))
        return [
            (row, target, [(weight, source) for own, source, weight in entries if own == row])
            for row, target in enumerate(self.targets.tolist())
        ]

    def _inside(self, patch: int, indices: np.ndarray) -> np.ndarray:
        """Conditions read the nearest point inside in a corner that another side wins, and their own on other parts."""
        closure, layout = self.closure, self.closure.layout
        variables, positions = np.divmod(indices, layout.width)
        for axis, index in enumerate(layout.indices(positions)[: side_of(patch) // 2]):
            size = min(shape[axis] for shape in closure.shapes)
            positions += (np.clip(index, 0, size - 1) - index) * layout.strides[axis]
        return self.rows[variables] * layout.width + positions

    def _known(self, patch: int) -> Callable[[], Array]:
        """Gives what a patch's conditions read, as [source, point along the side]."""
        closure, flat = self.closure, self.flat
        sources, held = closure.sides[patch].sources, closure.sides[patch].held
        points = slice(None) if held is None else nearest_held(held)
        if all(variable < len(closure.grids) for variable, _ in sources):
            indices = self._inside(patch, closure.indices(patch, sources)[:, points])
            return lambda: flat[indices]
        readings = (closure.reading(patch, source) for source in sources)
        terms = [(self._inside(patch, read[:, points]), weights[:, points]) for read, weights in readings]
        return lambda: np.array([(flat[read] * weights).sum(axis=0) for read, weights in terms])

    def _set(self, patch: int) -> tuple[list[int], np.ndarray]:
        """Which of the targets of a patch's conditions are set, and where they lie."""
        closure, targets = self.closure, self.closure.sides[patch].targets
        chosen = [row for row, (variable, _) in enumerate(targets) if variable in self.variables]
        return chosen, self.in_workspace(closure.indices(patch, targets)[chosen][:, closure.held(patch)])

    @cached_property
    def steady_offsets(self) -> Array:
        return self.map.offsets(self.closure.steady_data)

    def offsets_at(self, time: float, dt: float) -> Array:
        return self.steady_offsets if self.closure.is_steady else self.map.offsets(self.closure.data_at(time, dt))

    def _apply(self, offsets: Array) -> None:
        if self._terms is None:
            self.flat[self.targets] = self.weights.applied(self.flat, offsets.size) + offsets
            return
        memory = self._memory
        for row, target, terms in self._terms:
            value = 0.0
            for weight, source in terms:
                value += weight * memory[source]
            memory[target] = value + offsets.item(row)

    def __call__(self, offsets: Array, time: float) -> None:
        """Conditions that vary are solved at each point of their side. The corners may then read the results."""
        self._apply(offsets)
        for patch, known, chosen, targets in self._varying:
            self.flat[targets] = self.closure.varying[patch].values(known(), time)[chosen][:, self.closure.held(patch)]
            self._apply(offsets)

    def linearised(self, time: float) -> GhostMap:
        """The whole map, with the conditions that vary linearised at the present values."""
        conditions = self.closure.varying
        varying = {patch: conditions[patch].linearised(known(), time) for patch, known, *_ in self._varying}
        return self.closure.ghost_map(self.variables, varying)
