"""Trees at a few points: those of a stage's boundary rows, and of the sides."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_together
from fdlab.expressions.tree import ZERO, Node, is_sample, locate, map_samples, push_shifts, symbol, walk
from fdlab.schemes.stencil import remainder_of, steady_weights
from fdlab.solver.kernels.kernel import SCALARS
from fdlab.solver.workspace import Workspace


class AtPoints:
    """One tree at some flat positions of the workspace's rows."""

    def __init__(self, workspace: Workspace, tree: Node, positions: np.ndarray) -> None:
        self.workspace, self.positions = workspace, positions
        self.tree = tree = push_shifts(workspace.with_coefficients(tree))
        samples = [node for node in walk(tree, stop=is_sample) if is_sample(node)]
        names = {sample: symbol(f"sample {index}") for index, sample in enumerate(samples)}
        self._names = (*names.values(), *SCALARS)
        self._named = lru_cache(maxsize=None)(lambda tree: map_samples(tree, names.__getitem__))
        located = [locate(sample) for sample in samples]
        distances = np.array([workspace.layout.distance(offset) for _, offset in located], int)
        # For each ring index, as [sample, point].
        self._reads = [
            np.add.outer(rows * workspace.layout.width + distances, positions)
            for rows in workspace.rows([sampled.node for sampled, _ in located])
        ]
        weights, self._remainder = steady_weights(tree), remainder_of(tree)
        # A coefficient has no weight, and may be infinite in a branch that is not taken.
        self._weighted = np.array([index for index, each in enumerate(samples) if each in (weights or ())], int)
        self._weights = None if weights is None else [weights[samples[index]] for index in self._weighted]
        self._weights_for = lru_cache(maxsize=2)(lambda dt: self.evaluate(self._weights or []))

    def samples(self) -> Array:
        """The present values of all that the tree reads, as [sample, point]."""
        return self.workspace.flat[self._reads[self.workspace.ring_index]]

    def evaluate(self, trees: Sequence[Node], samples: Array | None = None) -> Array:
        """Trees in the same samples, as [tree, point]: at their present values, or at these."""
        samples = self.samples() if samples is None else samples
        given = dict(zip(self._names, (*samples, *self.workspace.scalars), strict=True))
        values = np.empty((len(trees), samples.shape[1]))
        for row, found in enumerate(evaluate_together(tuple(map(self._named, trees)), given)):
            values[row] = found
        return values

    def __call__(self) -> Array:
        if self._weights is None:
            return self.evaluate([self.tree])[0]
        values = np.einsum("sp,sp->p", self._weights_for(self.workspace.dt), self.samples()[self._weighted])
        return values if self._remainder is ZERO else values + self.evaluate([self._remainder])[0]
