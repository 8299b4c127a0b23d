"""Run the same trees as machine code, on several threads where the grid is large."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, field, fold, is_sample, rebuild, samples
from fdlab.solver.kernels.costs import useful_threads
from fdlab.solver.kernels.kernel import LANES, SCALARS, BoundKernel, Extent, Kernel, aligned_buffer
from fdlab.solver.kernels.llvm.compiler import Call, compiled
from fdlab.solver.kernels.llvm.driver import Team
from fdlab.solver.kernels.llvm.emitter import FUNCTION, KernelSource, Word

_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
# The threads start on the largest parts. The small ones let a quick core make up for a slow one.
_PART_SIZES = (1, 2, 5)


def _most_threads() -> int:
    from numba.core import config

    limits = [int(text) for name in _THREAD_LIMITS if (text := os.environ.get(name, "")).isdecimal()]
    return max(min([config.NUMBA_DEFAULT_NUM_THREADS, *limits]), 1)


def point_by_point(source: KernelSource, points: int, arrays: Sequence[Array]) -> Call:
    """A source of one lane, on so few points. `arrays` are its inputs, then where each tree goes."""
    words = [points if word in (Word.END, Word.PASS) else 0 for word in Word]
    return Call(compiled(source.text, FUNCTION), [*words, *arrays])


def _largest(values: Array, out: Array) -> Call:
    return point_by_point(KernelSource([field("values")], 1, 1), values.size, [values, out])


def _along_a_row(tree: Node) -> Node:
    """A line is stored as one row."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op != "shift":
            return rebuild(node, args)
        return (node.args[0] if is_sample(node) else args[0]).at(0, node.value[0])

    return fold(tree, visit)


@lru_cache(maxsize=64)
def source_of(trees: tuple[Node, ...], is_line: bool, watched: int = 0) -> KernelSource:
    if is_line:
        return KernelSource([_along_a_row(tree) for tree in trees], watched, LANES)
    return KernelSource(trees, watched, LANES, fetches=True)


class CompiledKernel(Kernel):
    """Its rows need `slack_for` round them. Any symbols beyond SCALARS get their values from `set`."""

    def __init__(self, trees: Sequence[Node], extent: Extent, watched: int = 0, team: Team | None = None) -> None:
        super().__init__(trees, extent, watched)
        self.row_length, self.team = extent.row_length, team or Team()
        self.source = source_of(tuple(trees), extent.row_length == 1, watched)
        self.function = compiled(self.source.text, FUNCTION)
        self.constants = np.array([each.value if each.op == "number" else 0.0 for each in self.source.inputs])
        self.threads = min(_most_threads(), useful_threads(trees, len(self.written)))
        # A result depends on the points within the stencil's span, so the loop starts that far ahead of them.
        offsets = [(0, 0), *(offset for tree in trees for _, offset in samples(tree))]
        spans = [max(along) - min(along) for along in zip(*offsets, strict=True)]
        self.rows_ahead: int = spans[0] if extent.row_length > 1 else 0
        self.points_ahead: int = spans[1] if extent.row_length > 1 else spans[0]
        size = self.source.buffered * (self.row_length + self.points_ahead + LANES)
        sizes = np.repeat(_PART_SIZES, self.threads) if self.threads > 1 else np.ones(1, int)
        self.cuts = [self.written.start, *(self.written.start + len(self.written) * sizes.cumsum() // sizes.sum())]
        self.buffers = [aligned_buffer(size) for _ in sizes]
        # The maxima, as [tree, part].
        self.found = np.zeros((watched, sizes.size)) if self.threads > 1 else self.maxima[:, None]

    def set(self, values: Mapping[Node, float]) -> None:
        self.constants[:] = [values.get(*each) for each in zip(self.source.inputs, self.constants, strict=True)]

    def bind(self, sources: Sequence[Array], targets: Sequence[Array], scalars: Array) -> BoundKernel:
        arrays = {each: self.constants[index:] for index, each in enumerate(self.source.inputs)}
        arrays |= {name: scalars[index:] for index, name in enumerate(SCALARS)}
        arrays |= dict(zip(self.fields, sources, strict=True))
        inputs = [arrays[each] for each in self.source.inputs]
        leading = [*targets, *sources][0]
        calls = []
        for (begin, end), buffer, found in zip(pairwise(self.cuts), self.buffers, self.found.T, strict=True):
            words = {Word.BEGIN: begin, Word.END: end, Word.ROW_LENGTH: self.row_length, Word.BUFFER: buffer}
            if self.source.buffered:
                start = begin - self.rows_ahead * self.row_length
                words |= {Word.START: start, Word.PASS: self.row_length, Word.RUN_UP: self.points_ahead}
            else:
                to_aligned = (leading.ctypes.data // leading.itemsize + begin - self.points_ahead) % LANES
                words |= {Word.START: begin, Word.PASS: end - begin, Word.RUN_UP: self.points_ahead + to_aligned}
            maxima = [found[index:] for index in range(found.size)]
            calls.append(Call(self.function, [*(words[word] for word in Word), *inputs, *targets, *maxima]))
        if self.threads == 1:
            return calls[0]
        # Each point is worked out by the same instructions as on one thread, so the numbers are the same.
        gathering = [_largest(row, self.maxima[index:]) for index, row in enumerate(self.found)]
        return self.team.sharing(self.threads, calls, gathering)
