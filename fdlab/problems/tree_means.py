"""Means over cells of trees that also read the time and the state. They are taken layer by layer."""

from dataclasses import dataclass

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.evaluate import COMPARISONS, fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, contains, substitute, total, where
from fdlab.problems.cell_means import CellMeans
from fdlab.problems.layers import jumps_in, on_closed_domain, reads_only, split_product
from fdlab.problems.symbols import POSITIONS

# A smaller share of a cell is the round-off of reading a table.
_LEAST_SHARE = 1e-9


def cannot_average(what: str) -> InputError:
    return InputError(f"fdlab has no mean for {what}. Use 'sampling: point'.", "grid.sampling")


def _with_signs_compared(tree: Node) -> Node:
    signs = (node for node in jumps_in(tree) if node.op == "sign")
    return substitute(tree, {node: (node.args[0] > 0) - (node.args[0] < 0) for node in signs})


@dataclass(frozen=True)
class TreeMeans:
    """Along the axes of `positions`. All else that a tree reads counts as even over a cell."""

    means: CellMeans
    positions: tuple[Node, ...] = POSITIONS

    def _has_mean(self, factor: Node) -> bool:
        """A smooth factor such as 1/x, which is infinite on an axis of symmetry, keeps its value at the point."""
        if not reads_only(factor, self.positions):
            return False
        return bool(jumps_in(factor)) or bool(np.isfinite(on_closed_domain(factor, self.means.grid)).all())

    def mean(self, tree: Node, weight: Node = ONE, layer: Node = ONE) -> Node:
        """Of weight × tree where `layer` holds, and of 0 elsewhere. Those two read the position alone."""
        own, rest = split_product(tree, self._has_mean) if tree is not ZERO else (ZERO, ZERO)
        weight = weight * own
        sums, others = split_product(rest, lambda part: part.op in ("add", "sub") and contains(part, *self.positions))
        if sums.op in ("add", "sub") and not jumps_in(others, self.positions):
            first, second = (self.mean(part, weight, layer) for part in sums.args)
            return (first + second if sums.op == "add" else first - second) * others
        if jumps_in(rest, self.positions):
            return self._layer_by_layer(_with_signs_compared(rest), weight, layer)
        return self.means.of(where(layer, weight, ZERO)) * rest

    def _layer_by_layer(self, tree: Node, weight: Node, layer: Node) -> Node:
        jumps = (node for node in jumps_in(tree, self.positions) if node.op in COMPARISONS)
        condition = next((node for node in jumps if reads_only(node, self.positions)), None)
        if condition is None:
            raise cannot_average("a jump that moves, or that is tangled with the time or the unknown")
        parts = []
        for value, holds in ((ONE, condition), (ZERO, 1 - condition)):
            if (share := self.means.of(layer * holds)) is not ZERO:
                inside = self.mean(fold_constants(substitute(tree, {condition: value})), weight, layer * holds)
                # A layer's formula need not be finite outside it.
                parts.append(where(fold_constants(share > _LEAST_SHARE), inside, ZERO))
        return total(parts)
