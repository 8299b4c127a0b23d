"""A kernel for sums of samples with weights that are the same at every point."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from fdlab.expressions.calculus import gradient
from fdlab.expressions.evaluate import Array, evaluate_together
from fdlab.expressions.tree import Node, is_sample, locate
from fdlab.problems.symbols import DT
from fdlab.solver.kernels.kernel import SCALARS, Kernel

_DT = SCALARS.index(DT)
# Samples that lie closer than this share one pass of np.correlate, which is quick for up to 11 taps.
_WIDEST_PASS = 11
_SECONDS_PER_PASS, _SECONDS_PER_TAP = 1.5e-6, 1.5e-10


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
        groups.setdefault(group(Node("field", value=locate(sample)[0])), {})[sample] = float(value)
    return {sample: weight for each in groups.values() for sample, weight in keeping_constants(each).items()}


class TapsKernel(Kernel):
    def __init__(
        self, trees: Sequence[Node], fields: Sequence[Node], columns: range, group: Callable[[Node], Hashable]
    ) -> None:
        super().__init__(trees, fields, columns)
        self.weights, self.group = [gradient(tree, is_sample) for tree in self.trees], group
        self.written_part = slice(columns.start + self.left, columns.stop - self.right)
        # The full step and a shortened one alternate, so both are kept.
        self.passes = lru_cache(maxsize=2)(self._passes)
        taps = sum(map(len, self.weights))
        self.seconds_in_numpy = _SECONDS_PER_PASS * len(fields) + _SECONDS_PER_TAP * taps * len(columns)

    def _passes(self, dt: float) -> list[list[tuple[int, slice, Array]]]:
        """For each tree: a field, the part of it that is read, and the taps."""
        found = []
        for weights in self.weights:
            runs: list[tuple[int, dict[int, float]]] = []
            located = ((locate(sample), weight) for sample, weight in weights_at(weights, dt, self.group).items())
            entries = ((self.fields.index(Node("field", value=each)), k, w) for (each, (k, _)), w in located)
            for index, offset, weight in sorted(entries):
                if not runs or runs[-1][0] != index or offset - min(runs[-1][1]) >= _WIDEST_PASS:
                    runs.append((index, {}))
                runs[-1][1][offset] = weight
            part = self.written_part
            found.append(
                [
                    (
                        index,
                        slice(part.start + min(taps), part.stop + max(taps)),
                        np.array([taps.get(offset, 0.0) for offset in range(min(taps), max(taps) + 1)]),
                    )
                    for index, taps in runs
                ]
            )
        return found

    def __call__(self, store: Array, sources: np.ndarray, targets: np.ndarray, scalars: Array) -> None:
        for target, passes in zip(targets, self.passes(scalars[_DT]), strict=False):
            total = None
            for index, part, taps in passes:
                term = np.correlate(store[sources[index], part], taps)
                total = term if total is None else np.add(total, term, out=total)
            store[target, self.written_part] = 0.0 if total is None else total
