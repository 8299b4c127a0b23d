"""Close a stencil at the ends of the grid: ghost values, points that carry data, and replaced rows."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, samples
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.base import on_arrays
from fdlab.problems.problem import Problem
from fdlab.solver.ends.ghosts import EndRules, Link


class Closure:
    """Indices count from the first stored point, so ghosts lie below 0 and from `size` up.

    `links` gives each ghost, and each point that is pinned to a boundary value. `rows` gives the
    residual that replaces the scheme's at a point.
    """

    def __init__(
        self,
        problem: Problem,
        reach: tuple[int, int],
        degree: int,
        rows: Mapping[int, Node],
        exact: Exact | None,
    ) -> None:
        self.equation, self.size = problem.equation, problem.grid.size
        self.reach, self.rows = reach, rows
        self.halo = max(*reach, 1)
        self.links: dict[int, Link] = {}
        self.is_steady = True
        if problem.grid.periodic:
            for index in (*range(-self.halo, 0), *range(self.size, self.size + self.halo)):
                self.links[index] = Link({index % self.size: 1.0})
        for side in range(len(problem.ends)):
            self._close(EndRules(problem, side, degree, exact))
        self.pinned = [index for index in self.links if 0 <= index < self.size]
        self.slots = [index for index, link in self.links.items() if link.signal]
        if problem.ends:
            self._check_size(problem)

    def _close(self, rules: EndRules) -> None:
        def placed(index: int) -> int:
            return self.size - 1 - index if rules.side else index

        reach, problem = self.reach[rules.side], rules.problem
        pinned = max(problem.grid.has_end_nodes, reach * problem.hold) if rules.end.is_dirichlet else 0
        for index in range(pinned):
            self.links[placed(index)] = Link({}, rules.value)
        first_free = pinned
        while placed(first_free) in self.rows:
            first_free += 1
        for index in range(-self.halo, 0):
            # A ghost that no row reads still needs a sane value, for the wave speed.
            link = rules.ghost(index) if index >= first_free - reach else Link({0: 1.0})
            if pinned and 0 in link.weights and len(link.weights) == 1 and link.signal is None:
                link = Link({}, rules.value)
            self.links[placed(index)] = link._replace(weights={placed(p): w for p, w in link.weights.items()})
        self.is_steady &= rules.is_steady

    def _check_size(self, problem: Problem) -> None:
        read = [point for link in self.links.values() for point in link.weights]
        read += [row + offset for row, tree in self.rows.items() for _, offset in samples(tree)]
        overlap = len(self.pinned) + len(self.rows) >= self.size or self.size <= max(self.reach)
        if overlap or not all(0 <= point < self.size for point in read):
            raise InputError(
                f"{problem.grid.cells} cells are too few for this scheme and its ends. Use a finer grid.",
                "grid",
            )

    @cached_property
    def edge_rows(self) -> list[int]:
        """The points where the stencil does not fit, or does not apply."""
        left, right = (min(reach, self.size) for reach in self.reach)
        return sorted({*range(left), *range(self.size - right, self.size), *self.pinned, *self.rows})

    def data(self, times: Array) -> Array:
        """The boundary data of each slot, in conserved variables, as [time, variable, slot]."""
        if self.is_steady:
            return np.broadcast_to(self._steady_data, (times.size, *self._steady_data.shape))
        return self._evaluate(times)

    @cached_property
    def _steady_data(self) -> Array:
        return self._evaluate(np.zeros(1))[0]

    def _evaluate(self, times: Array) -> Array:
        signals = [link.signal(times) for link in self.links.values() if link.signal]
        if not signals:
            return np.empty((times.size, len(self.equation.variables), 0))
        values = np.stack(signals, axis=2)
        return (on_arrays(self.equation.conserved, values) if self.equation.is_system else values).swapaxes(0, 1)

    @cached_property
    def _fill_map(self) -> tuple[np.ndarray, np.ndarray, Array]:
        """The links as one small matrix, between positions in the flattened padded state."""
        order = [*self.slots, *(index for index in self.links if index not in self.slots)]
        columns = sorted({point for link in self.links.values() for point in link.weights})
        signs = self.equation.mirror_signs
        count, width = len(self.equation.variables), self.size + 2 * self.halo
        matrix = np.zeros((len(order), count, len(columns), count))
        for row, index in enumerate(order):
            link = self.links[index]
            for point, weight in link.weights.items():
                matrix[row, :, columns.index(point), :] = weight * np.diag(
                    signs if link.mirrored and signs else [1] * count
                )

        def flat(indices: list[int]) -> np.ndarray:
            return np.add.outer(np.array(indices, int) + self.halo, width * np.arange(count)).ravel()

        return flat(order), flat(columns), matrix.reshape(len(order) * count, len(columns) * count)

    def fill(self, flat: Array, data: Array) -> None:
        """Set the ghosts and the pinned points of a flattened padded state, given one time's `data`."""
        targets, sources, matrix = self._fill_map
        values = matrix.dot(flat[sources])
        if data.size:
            values[: data.size] += data.T.ravel()
        flat[targets] = values
