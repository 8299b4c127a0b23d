"""A kernel for sums of samples with weights that are the same at every point."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.calculus import gradient
from fdlab.expressions.evaluate import Array, evaluate_together
from fdlab.expressions.tree import Node, is_sample, locate, samples, symbol, total
from fdlab.problems.symbols import DT
from fdlab.solver.kernels.kernel import STEP, BoundKernel, Extent, Kernel, fields_in

# Temporaries of this many points stay in the cache, and are too small for the allocator to map afresh.
_BLOCK = 16_000
# Samples that lie closer than this share one pass of np.correlate, which is quick for up to 11 weights.
_WIDEST_PASS = 11
_SECONDS_PER_PASS, _SECONDS_PER_WEIGHT = 1.5e-6, 1.5e-10


def keeping_constants(weights: Mapping[Node, float]) -> dict[Node, float]:
    """If the weights add up to a whole number but for round-off, make them do so exactly.

    Otherwise what is left acts as a source. It adds up over the steps, and for the wave equation over their square.
    """
    size = sum(map(abs, weights.values()))
    if not 0 < size < math.inf:
        return dict(weights)
    quantum = 2.0 ** (math.ceil(math.log2(size)) - 53)
    rounded = {sample: round(weight / quantum) * quantum for sample, weight in weights.items()}
    excess = math.fsum([*rounded.values(), -round(math.fsum(rounded.values()))])
    if abs(excess) > 4 * len(rounded) * quantum:
        return dict(weights)
    rounded[max(rounded, key=lambda sample: abs(rounded[sample]))] -= excess
    return rounded


def weights_at(weights: Mapping[Node, Node], dt: float, group: Callable[[Node], Hashable]) -> dict[Node, float]:
    """Each sample's weight. `group` tells which samples are of one variable."""
    groups: dict[Hashable, dict[Node, float]] = {}
    for sample, value in zip(weights, evaluate_together(tuple(weights.values()), {DT: dt}), strict=True):
        groups.setdefault(group(locate(sample)[0].node), {})[sample] = float(value)
    return {sample: weight for each in groups.values() for sample, weight in keeping_constants(each).items()}


class StencilWeights:
    """The weights of some weighted sums, worked out for one dt at a time."""

    def __init__(self, trees: Sequence[Node], group: Callable[[Node], Hashable]) -> None:
        self.trees, self.group = [gradient(tree, is_sample) for tree in trees], group
        # The full step and a shortened one alternate, so both are kept.
        self.at = lru_cache(maxsize=2)(self._at)

    def _at(self, dt: float) -> list[dict[Node, float]]:
        return [weights_at(each, dt, self.group) for each in self.trees]

    def as_symbols(self) -> list[Node]:
        """The sums with a symbol for each weight."""
        return [total(_weight(row, k) * each for k, each in enumerate(own)) for row, own in enumerate(self.trees)]

    def symbols_at(self, dt: float) -> dict[Node, float]:
        rows = enumerate(zip(self.trees, self.at(dt), strict=True))
        return {_weight(row, k): values[each] for row, (own, values) in rows for k, each in enumerate(own)}


def _weight(row: int, index: int) -> Node:
    return symbol(f"weight {row} {index}")


def seconds_by_constant_stencil(trees: Sequence[Node], points: int) -> float:
    weights = sum(len(samples(tree)) for tree in trees)
    return _SECONDS_PER_PASS * len(fields_in(trees)) + _SECONDS_PER_WEIGHT * weights * points


class ConstantStencilKernel(Kernel):
    def __init__(self, trees: Sequence[Node], extent: Extent, weights: StencilWeights) -> None:
        super().__init__(trees, extent)
        self.weights, self.row_length = weights, extent.row_length
        self.passes = lru_cache(maxsize=2)(self._passes)
        starts = self.written[::_BLOCK]
        self.blocks = list(zip(starts, [*starts[1:], self.written.stop], strict=True))

    def _passes(self, dt: float) -> list[list[tuple[int, int, int, Array]]]:
        """For each tree: a field, the first and the last offset at which it is read, and the weights."""
        found = []
        for weights in self.weights.at(dt):
            entries = []
            for sample, weight in weights.items():
                each, (along_x, along_y) = locate(sample)
                entries.append((self.fields.index(each.node), along_x * self.row_length + along_y, weight))
            runs: list[tuple[int, dict[int, float]]] = []
            for index, offset, weight in sorted(entries):
                if not runs or runs[-1][0] != index or offset - min(runs[-1][1]) >= _WIDEST_PASS:
                    runs.append((index, {}))
                by_offset = runs[-1][1]
                by_offset[offset] = by_offset.get(offset, 0.0) + weight
            found.append(
                [(index, min(by_offset), max(by_offset), _with_gaps_filled(by_offset)) for index, by_offset in runs]
            )
        return found

    def bind(self, sources: Sequence[Array], targets: Sequence[Array], scalars: Array) -> BoundKernel:
        @lru_cache(maxsize=2)
        def sums_at(dt: float) -> list[tuple[Array, list[tuple[Array, Array]]]]:
            """For each block of each target: the values that each pass reads, and its weights."""
            return [
                (
                    target[start:stop],
                    [(sources[k][start + first : stop + last], weights) for k, first, last, weights in passes],
                )
                for start, stop in self.blocks
                for target, passes in zip(targets, self.passes(dt), strict=True)
            ]

        def run() -> None:
            for out, passes in sums_at(scalars.item(STEP)):
                _add_up(passes, out)

        return run


def _add_up(passes: Sequence[tuple[Array, Array]], out: Array) -> None:
    so_far = None
    for values, weights in passes:
        term = np.correlate(values, weights) if weights.ndim else values * weights
        so_far = term if so_far is None else np.add(so_far, term, out=out)
    if so_far is not out:
        out[...] = 0.0 if so_far is None else so_far


def _with_gaps_filled(weights: Mapping[int, float]) -> Array:
    """A lone weight is a plain number."""
    return np.array([weights.get(offset, 0.0) for offset in range(min(weights), max(weights) + 1)]).squeeze()
