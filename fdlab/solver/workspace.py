"""The rows that a step works in: its levels, its intermediate fields, and coefficients that are worked out once."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import Array, Values, evaluate, evaluate_together, fold_constants
from fdlab.expressions.tree import (
    Node,
    contains,
    field,
    locate,
    replace_parts,
    samples,
    substitute,
    total,
    walk,
)
from fdlab.problems.symbols import DT, FASTEST, State, T
from fdlab.schemes.stencil import remainder_of, steady_weights
from fdlab.schemes.step import is_computed
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.kernel import SCALARS, STEP, BoundKernel, Kernel, aligned_buffer, fields_in, slack_for
from fdlab.solver.kernels.llvm.driver import Team
from fdlab.solver.kernels.rewriting import streamline

# The name of a field that the monitor works out for the next step.
BY_PRODUCT = "by-product"
_fields_read = lru_cache(maxsize=64)(fields_in)


class Workspace:
    """Rows are asked for while the stages are set up, and `allocate` then makes them all at once.

    The levels lie in a ring of slots, so that a step copies nothing. `ring_index` is the slot of level n.
    """

    def __init__(self, discretisation: Discretisation) -> None:
        self.discretisation, self.layout = discretisation, discretisation.layout
        self.count, self.slots = len(discretisation.step.variables), discretisation.step.depth + 1
        self.others: dict[Node, int] = {}
        # The tree behind each row of coefficients.
        self.coefficients: dict[Node, Node] = {}
        # Those of them that something reads. A kernel's count only once it is bound.
        self.needed: set[Node] = set()
        self.scalars = np.zeros(len(SCALARS))
        self.ring_index = self.slots - 1
        self.team = Team()
        # Each is told of a new dt.
        self.on_new_step: list[Callable[[float], None]] = []
        reads_fastest = any(contains(tree, *FASTEST) for tree in discretisation.step.trees)
        self.watches_speeds = reads_fastest or not discretisation.equation.has_known_speeds

    def row(self, each: Node, ring_index: int) -> int:
        if each.value.name == "u":
            return (ring_index + each.value.level) % self.slots * self.count + each.value.variable
        return self.others.setdefault(each, self.slots * self.count + len(self.others))

    def rows(self, fields: Sequence[Node]) -> list[np.ndarray]:
        """For each ring index."""
        return [np.array([self.row(each, ring_index) for each in fields], int) for ring_index in range(self.slots)]

    def level(self, level: int) -> Array:
        """The padded rows of level n + `level`."""
        first = (self.ring_index + level) % self.slots * self.count
        return self.values[first : first + self.count]

    def newest_first(self) -> Array:
        """The levels that a step reads, as one view: [age, variable, padded point]. They are moved if need be."""
        levels = self.values[: self.slots * self.count].reshape(self.slots, self.count, -1)
        if self.ring_index != self.slots - 1:
            levels[...] = np.roll(levels, self.slots - 1 - self.ring_index, axis=0)
            self.ring_index = self.slots - 1
        return levels[:0:-1]

    def with_coefficients(self, tree: Node, may_hold_dt: bool = False) -> Node:
        """Give each part that varies in space alone a row of its own."""
        changing = {T, *FASTEST} if may_hold_dt else {T, DT, *FASTEST}
        for node in walk(tree):
            is_unsettled = node.op == "field" and (is_computed(node.value) or node in self.others)
            if is_unsettled or not changing.isdisjoint(node.args):
                changing.add(node)

        def coefficient(node: Node) -> Node | None:
            if node in changing or not node.varies or node.op == "shift":
                return None
            known = {tree: row for row, tree in self.coefficients.items()}
            row = known.get(node) or field("coefficient", 0, len(known))
            self.coefficients[row] = node
            self.needed.add(row)
            self.row(row, 0)
            return row

        return replace_parts(tree, coefficient)

    def as_weighted_sum(self, tree: Node) -> Node | None:
        """A linear tree as a sum of samples, with each weight and the remainder a number or a row of its own."""
        weights = steady_weights(tree)
        if weights is None:
            return None
        terms = [self.with_coefficients(weight, may_hold_dt=True) * sample for sample, weight in weights.items()]
        return total(terms) + self.with_coefficients(remainder_of(tree), may_hold_dt=True)

    def decided(self, tree: Node) -> Node:
        """Without the branches that no point takes, such as upwinding's for a speed that keeps its sign."""
        verdicts = {}
        for condition in {node.args[0] for node in walk(tree) if node.op == "where" and node.args[0].varies}:
            is_settled = not any(is_computed(each) or each.name == BY_PRODUCT for each, _ in samples(condition))
            if is_settled and not contains(condition, *SCALARS):
                holds = self._on_grid(condition) != 0
                if holds.all() or not holds.any():
                    verdicts[condition] = float(holds.all())
        return substitute(tree, verdicts) if verdicts else tree

    def evaluate(self, trees: State, changed: Values | None = None) -> list[Any]:
        """At the present values, or with some of them changed. Each result broadcasts to the padded grid."""
        given: dict[Node, Any] = dict(zip(SCALARS, self.scalars, strict=True))
        for each in _fields_read(trees):
            if is_computed(each.value) or each in self.others:
                given[each] = self.values[self.row(each, self.ring_index)].reshape(self.layout.padded)
            else:
                given[each] = self.discretisation.given_field(each)
        return evaluate_together(trees, given | dict(changed or {}))

    def at(self, values: Array, positions: np.ndarray) -> Array:
        """A result of `evaluate` at these flat positions. One number stands for all."""
        return np.broadcast_to(values, self.layout.padded).ravel()[positions] if np.ndim(values) else values

    def indices(self, sample: Node, positions: np.ndarray) -> np.ndarray:
        """Where in `flat` the points at these positions read a sample."""
        sampled, offset = locate(sample)
        return self.row(sampled.node, self.ring_index) * self.layout.width + self.layout.distance(offset) + positions

    def _on_grid(self, tree: Node, dt: float = 0.0) -> Array:
        given = {each: self.discretisation.given_field(each) for each in fields_in([tree])}
        return evaluate(tree, given | {DT: dt})

    def for_kernel(self, tree: Node) -> Node:
        return streamline(self.with_coefficients(fold_constants(tree)))

    def allocate(self) -> None:
        layout, rows = self.layout, self.slots * self.count + len(self.others)
        self.reach = sum(halo * stride for halo, stride in zip(layout.halos, layout.strides, strict=True))
        # A point that is never set must hold a state that a nonlinear law can take.
        is_linear = self.discretisation.step.is_linear and not self.watches_speeds
        self.flat = aligned_buffer(rows * layout.width, slack_for(self.reach), zeros=is_linear)
        self.values = self.flat.reshape(rows, layout.width)
        self.dt: float | None = None

    def bound(self, kernel: Kernel, target_rows: Sequence[np.ndarray]) -> list[BoundKernel]:
        """A kernel at work on the rows, for each ring index."""
        assert max(kernel.left, kernel.right) <= self.reach, "compiled code would read beyond the slack"
        self.needed.update(kernel.fields)
        return [
            kernel.bind([self.values[row] for row in sources], [self.values[row] for row in targets], self.scalars)
            for sources, targets in zip(self.rows(kernel.fields), target_rows, strict=True)
        ]

    @property
    def has_rows_in_dt(self) -> bool:
        return any(contains(tree, DT) for row, tree in self.coefficients.items() if row in self.needed)

    def set_step(self, dt: float) -> None:
        """Work out the coefficients that are new, or that change with dt."""
        if dt == self.dt:
            return
        for row, tree in self.coefficients.items():
            if row in self.needed and (self.dt is None or contains(tree, DT)):
                self.values[self.others[row]].reshape(self.layout.padded)[...] = self._on_grid(tree, dt)
        self.dt = self.scalars[STEP] = dt
        for tell in self.on_new_step:
            tell(dt)
