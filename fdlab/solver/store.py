"""The rows that a step works in: its levels, its intermediate fields, and coefficients that are worked out once."""

from collections.abc import Sequence

import numpy as np

from fdlab.expressions.calculus import gradient, is_linear
from fdlab.expressions.evaluate import Array, evaluate, fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, field, map_samples, replace_parts, samples, total, walk
from fdlab.problems.symbols import DT, FASTEST, T
from fdlab.schemes.step import is_computed, is_computed_sample
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.kernel import SCALARS, flattened, streamline

TIME, STEP = SCALARS.index(T), SCALARS.index(DT)


def steady_weights(tree: Node) -> dict[Node, Node] | None:
    """The weight of each computed sample, if the tree is linear in them and only dt changes the weights."""
    if not is_linear(tree, is_computed_sample):
        return None
    weights = {sample: fold_constants(weight) for sample, weight in gradient(tree, is_computed_sample).items()}
    return None if any(contains(weight, T, *FASTEST) for weight in weights.values()) else weights


def remainder_of(tree: Node) -> Node:
    """What is left of a linear tree when every computed field is zero."""
    return fold_constants(map_samples(tree, lambda sample: ZERO if is_computed_sample(sample) else sample))


def fields_in(trees: Sequence[Node]) -> list[Node]:
    return [node for node in walk(*trees) if node.op == "field"]


class Store:
    """Rows are asked for while the stages are set up, and `allocate` then makes them all at once.

    The levels take turns in their slots, so that a step copies nothing. `turn` says whose turn it is.
    """

    def __init__(self, discretisation: Discretisation) -> None:
        self.discretisation, self.layout = discretisation, discretisation.layout
        self.count, self.slots = len(discretisation.step.variables), discretisation.step.depth + 1
        self.others: dict[Node, int] = {}
        # The tree behind each row of coefficients.
        self.coefficients: dict[Node, Node] = {}
        self.scalars = np.zeros(len(SCALARS))
        self.turn = 0

    def row(self, each: Node, turn: int) -> int:
        if each.value.name == "u":
            return (turn + each.value.level) % self.slots * self.count + each.value.variable
        return self.others.setdefault(each, self.slots * self.count + len(self.others))

    def rows(self, fields: Sequence[Node]) -> list[np.ndarray]:
        """For each turn."""
        return [np.array([self.row(each, turn) for each in fields], int) for turn in range(self.slots)]

    def level(self, level: int) -> Array:
        """The padded rows of level n + `level`."""
        first = (self.turn + level) % self.slots * self.count
        return self.values[first : first + self.count]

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

    def for_kernel(self, tree: Node) -> Node:
        return flattened(streamline(self.with_coefficients(fold_constants(tree))), self.layout.strides[0])

    def allocate(self) -> None:
        self.values = np.ones((self.slots * self.count + len(self.others), self.layout.width))
        self.flat = self.values.reshape(-1)
        self.dt: float | None = None

    def set_step(self, dt: float) -> None:
        """Work out the coefficients that are new, or that change with dt."""
        if dt == self.dt:
            return
        for row, tree in self.coefficients.items():
            if self.dt is None or contains(tree, DT):
                given = {Node("field", value=each) for each, _ in samples(tree)}
                values = evaluate(tree, {each: self.discretisation.given_field(each) for each in given} | {DT: dt})
                self.values[self.others[row]].reshape(self.layout.padded)[...] = values
        self.dt = self.scalars[STEP] = dt
