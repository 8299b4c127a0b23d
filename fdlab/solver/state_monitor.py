"""What is watched as a run goes on: its size, and for a nonlinear law the wave speeds and any loss of positivity."""

from functools import partial

import numpy as np

from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import Node, field, maximum, minimum, samples, substitute, walk, where
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.symbols import FASTEST, State, unknowns
from fdlab.solver.boundary.axis_limit import zero_on_axes
from fdlab.solver.kernels.compiled import CompiledKernel
from fdlab.solver.kernels.kernel import Extent
from fdlab.solver.kernels.numpy_kernel import NumpyKernel
from fdlab.solver.kernels.rewriting import streamline
from fdlab.solver.workspace import BY_PRODUCT, Workspace

_COUNTED = field("counted")


class StateMonitor:
    """`read` leaves the results in `speeds`, `peak` and `deficit`, which is negative while all is physical."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.discretisation = workspace, workspace.discretisation
        equation, state = self.discretisation.equation, self.discretisation.conserved_state
        axes = equation.axes if workspace.watches_speeds else ()
        positive = equation.positive(state) if workspace.watches_speeds else {}
        stored = unknowns(1 if positive else workspace.count)
        speeds = (zero_on_axes(self.discretisation.problem, equation.fastest(axis, state)) for axis in axes)
        watched = [*speeds, maximum(*map(abs, stored))]
        if positive:
            watched.append(-minimum(*positive.values()))
        self.watched = [streamline(self.discretisation.with_spacings(tree)) for tree in watched]
        self.axes = len(axes)
        # Parts of the watched trees that are kept in rows of their own, for the next step to read.
        self.by_products: dict[Node, Node] = {}
        self.has_costly_parts = bool(positive)

    def shared_with(self, values: State) -> State:
        """A fluid's monitor has just worked out the speed of sound, at the cost of a division and a root."""
        if not self.has_costly_parts or self._unread_ghosts:
            return values
        monitored, trees = set(walk(*self.watched)), [streamline(fold_constants(tree)) for tree in values]
        for node in walk(*trees):
            if node.op in ("div", "sqrt") and node in monitored and node.varies:
                self.workspace.row(self.by_products.setdefault(node, field(BY_PRODUCT, 0, len(self.by_products))), 0)
        return tuple(substitute(tree, self.by_products) for tree in trees)

    def _are_states(self, end: BoundaryCondition) -> bool:
        """An extrapolated ghost is no state of the flow. A given one is about to enter, and a system's are copies."""
        equation = self.discretisation.equation
        if equation.has_higher_order_terms or end.slope or end.conditions:
            return end.reflects
        is_extrapolated = end.is_outflow and end.is_characteristic
        return (equation.is_system and not is_extrapolated) or end.is_dirichlet

    @property
    def _unread_ghosts(self) -> list[int]:
        """The sides whose ghosts do not count."""
        if not self.workspace.watches_speeds:
            return list(range(2 * self.discretisation.grid.dimensions))
        return [end.side for end in self.discretisation.problem.ends if not self._are_states(end)]

    def prepare(self) -> None:
        """Ask for rows, before the workspace is allocated."""
        watched = self.watched
        if self._unread_ghosts and self.discretisation.grid.dimensions == 2:
            self.workspace.row(_COUNTED, 0)
            reads = [{offset for _, offset in samples(tree)} | {(0, 0)} for tree in watched]
            counts = [minimum(*(_COUNTED.at(*offset) for offset in sorted(offsets))) for offsets in reads]
            watched = [where(count > 0, tree, -np.inf) for count, tree in zip(counts, watched, strict=True)]
        self.trees = [self.workspace.for_kernel(tree) for tree in (*self.by_products, *watched)]

    def build(self, compiles: bool) -> None:
        workspace, layout = self.workspace, self.workspace.layout
        parts = [slice(0, size) for size in layout.padded]
        for side in self._unread_ghosts:
            axis, is_far = divmod(side, 2)
            inside, whole = layout.inside[axis], parts[axis]
            parts[axis] = slice(whole.start, inside.stop) if is_far else slice(inside.start, whole.stop)
        if _COUNTED in workspace.others:
            counted = workspace.values[workspace.others[_COUNTED]].reshape(layout.padded)
            counted[...] = 0
            counted[*parts] = 1
        columns = range(parts[0].start * layout.strides[0], parts[0].stop * layout.strides[0])
        kind = partial(CompiledKernel, team=workspace.team) if compiles else NumpyKernel
        kernel = kind(self.trees, Extent(columns, layout.strides[0]), len(self.watched))
        self.runs = workspace.bound(kernel, workspace.rows([*self.by_products.values()]))
        self.speeds, self.peak, deficit = np.split(kernel.maxima, [self.axes, self.axes + 1])
        self.deficit = deficit if deficit.size else np.array([-1.0])
        self.fastest = workspace.scalars[-len(FASTEST) :][: self.axes]

    def read(self) -> None:
        """Look at level n."""
        self.runs[self.workspace.ring_index]()
        self.fastest[:] = self.speeds
