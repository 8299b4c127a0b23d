"""What is watched after each step of a nonlinear law: the wave speeds, the size, and any loss of positivity."""

import numpy as np

from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import Node, contains, field, maximum, minimum, samples, substitute, walk, where
from fdlab.problems.boundaries import End
from fdlab.problems.symbols import FASTEST, State, unknowns
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.kernel import Kernel, streamline
from fdlab.solver.store import Store, fields_in

_COUNTED = field("counted")


def needs_gauge(discretisation: Discretisation) -> bool:
    reads_fastest = any(contains(tree, *FASTEST) for tree in discretisation.step.trees)
    return reads_fastest or not discretisation.equation.has_linear_flux


class Gauge:
    def __init__(self, store: Store) -> None:
        self.store, self.discretisation = store, store.discretisation
        equation, state = self.discretisation.equation, self.discretisation.conserved_state
        positive = equation.positive(state)
        stored = unknowns(1 if positive else store.count)
        watched = [*(equation.fastest(axis, state) for axis in equation.axes), maximum(*map(abs, stored))]
        if positive:
            watched.append(-minimum(*positive.values()))
        self.watched = [streamline(fold_constants(tree)) for tree in watched]
        self.axes = len(equation.axes)
        # Parts of the watched trees that are kept in rows of their own, for the next step to read.
        self.by_products: dict[Node, Node] = {}
        self.has_costly_parts = bool(positive)
        self.speeds, self.peak, self.is_physical = [0.0] * self.axes, 0.0, True

    def shared_with(self, values: State) -> State:
        """A fluid's gauge has just worked out the speed of sound, at the cost of a division and a root."""
        if not self.has_costly_parts or self._unread_ghosts:
            return values
        gauged, trees = set(walk(*self.watched)), [streamline(fold_constants(tree)) for tree in values]
        for node in walk(*trees):
            if node.op in ("div", "sqrt") and node in gauged and node.varies:
                self.store.row(self.by_products.setdefault(node, field("by-product", 0, len(self.by_products))), 0)
        return tuple(substitute(tree, self.by_products) for tree in trees)

    def _are_states(self, end: End) -> bool:
        """An extrapolated ghost is no state of the flow. A given one is about to enter, and a system's are copies."""
        equation = self.discretisation.equation
        if equation.has_rest or end.kind in ("neumann", "condition"):
            return end.kind == "wall"
        return equation.is_system or end.is_dirichlet

    @property
    def _unread_ghosts(self) -> list[End]:
        return [end for end in self.discretisation.problem.ends if not self._are_states(end)]

    def prepare(self) -> None:
        """Ask for rows, before the store is allocated."""
        watched = self.watched
        if self._unread_ghosts and self.discretisation.grid.dimensions == 2:
            self.store.row(_COUNTED, 0)
            reads = [{offset for _, offset in samples(tree)} | {(0, 0)} for tree in watched]
            counts = [minimum(*(_COUNTED.at(*offset) for offset in sorted(offsets))) for offsets in reads]
            watched = [where(count > 0, tree, -np.inf) for count, tree in zip(counts, watched, strict=True)]
        self.trees = [self.store.for_kernel(tree) for tree in (*self.by_products, *watched)]

    def build(self, kind: type[Kernel]) -> None:
        store, layout = self.store, self.store.layout
        parts = [slice(0, size) for size in layout.padded]
        for end in self._unread_ghosts:
            inside, whole = layout.inside[end.axis], parts[end.axis]
            parts[end.axis] = slice(whole.start, inside.stop) if end.is_far else slice(inside.start, whole.stop)
        if _COUNTED in store.others:
            counted = store.values[store.others[_COUNTED]].reshape(layout.padded)
            counted[...] = 0
            counted[*parts] = 1
        fields = fields_in(self.trees)
        columns = range(parts[0].start * layout.strides[0], parts[0].stop * layout.strides[0])
        self.kernel = kind(self.trees, fields, columns, len(self.watched))
        self.source_rows, self.target_rows = store.rows(fields), store.rows([*self.by_products.values()])[0]

    def read(self) -> None:
        """Look at level n."""
        store = self.store
        self.kernel(store.values, self.source_rows[store.turn], self.target_rows, store.scalars)
        maxima = self.kernel.maxima
        self.speeds, self.peak, deficit = maxima[: self.axes], maxima[self.axes], maxima[self.axes + 1 :]
        self.is_physical = not deficit or deficit[0] < 0
        store.scalars[-len(FASTEST) :][: self.axes] = self.speeds
