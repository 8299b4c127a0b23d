"""Trees at a few points: those of the rows that replace the scheme's, and of the sides."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on, evaluate_together
from fdlab.expressions.tree import ZERO, Node, is_sample, locate, map_samples, push_shifts, symbol, walk
from fdlab.solver.kernels.kernel import SCALARS
from fdlab.solver.workspace import Workspace, remainder_of, steady_weights


class AtPoints:
    """One tree at some flat positions of the workspace's rows."""

    def __init__(self, workspace: Workspace, tree: Node, positions: np.ndarray) -> None:
        self.workspace, self.positions = workspace, positions
        tree = push_shifts(workspace.with_coefficients(tree))
        self.samples = [node for node in walk(tree, stop=is_sample) if is_sample(node)]
        self.names = {sample: symbol(f"sample {index}") for index, sample in enumerate(self.samples)}
        self.tree = self.named(tree)
        self.source = tree
        located = [locate(sample) for sample in self.samples]
        rows = workspace.rows([sampled.node for sampled, _ in located])
        reads = np.array([positions + workspace.layout.distance(offset) for _, offset in located], int)
        # For each ring index, as [sample, point].
        self.reads = [
            each[:, None] * workspace.layout.width + reads.reshape(len(located), positions.size) for each in rows
        ]
        weights = steady_weights(tree)
        self.weights = None if weights is None else [self.named(weights.get(each, ZERO)) for each in self.samples]
        self.remainder = self.named(remainder_of(tree))
        self.weights_for = lru_cache(maxsize=2)(lambda dt: self.of(self.weights or []))

    def named(self, tree: Node) -> Node:
        return map_samples(tree, self.names.__getitem__)

    def _given(self) -> dict[Node, Array]:
        workspace = self.workspace
        given = dict(zip(self.names.values(), workspace.flat[self.reads[workspace.ring_index]], strict=True))
        return given | dict(zip(SCALARS, workspace.scalars, strict=True))

    def of(self, trees: Sequence[Node]) -> Array:
        """Other trees in the same samples, as [tree, point]. They must have been `named`."""
        values = np.broadcast_arrays(self.positions, *evaluate_together(tuple(trees), self._given()))[1:]
        return np.array(values, float).reshape(len(trees), self.positions.size)

    def __call__(self) -> Array:
        if self.weights is None:
            return self.of([self.tree])[0]
        workspace = self.workspace
        values = np.einsum("sp,sp->p", self.weights_for(workspace.dt), workspace.flat[self.reads[workspace.ring_index]])
        return values if self.remainder is ZERO else values + evaluate_on(self.remainder, self._given())
