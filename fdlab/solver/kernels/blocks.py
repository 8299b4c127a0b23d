"""Run pointwise trees over the grid with NumPy: in cache-sized blocks, allocating nothing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import OPERATIONS, Array, schedule
from fdlab.expressions.tree import Node, walk
from fdlab.solver.kernels.kernel import ALIGNMENT, SCALARS, Extent, Kernel, Run, aligned_buffer
from fdlab.solver.kernels.rewriting import flattened

_BLOCK = 12_000


class NumpyKernel(Kernel):
    """Every node is computed over the whole block. The few values at its edges are wrong, and are not used."""

    def __init__(self, trees: Sequence[Node], extent: Extent, watched: int = 0) -> None:
        super().__init__(trees, extent, watched)
        self.trees = tuple(flattened(tree, extent.row_length) for tree in trees)
        columns = extent.columns
        reach, width = self.left + self.right, len(columns)
        blocks = -(-(width - reach) // max(_BLOCK, 4 * reach))
        self.length = -(-(width - reach) // blocks) + reach
        self.starts = [columns[min(block * (self.length - reach), width - self.length)] for block in range(blocks)]
        self.scalars = np.zeros(len(SCALARS))
        self.program: list[tuple[Callable[..., Any], list[Any], Array]] = []
        self.inputs: list[tuple[int, Array]] = []
        self.constants: dict[float, Array] = {}
        views = self._lay_out()
        self.outputs = [
            np.broadcast_to(views[tree], self.length)[self.left : self.length - self.right] for tree in self.trees
        ]

    def _lay_out(self) -> dict[Node, Array]:
        """Give each node a buffer, reusing those that are spent, and list the operations on them."""
        farthest = max((abs(node.value[0]) for node in walk(*self.trees) if node.op == "shift"), default=0)
        margin = -(-farthest // ALIGNMENT) * ALIGNMENT
        views: dict[Node, Array] = {name: self.scalars[index, ...] for index, name in enumerate(SCALARS)}
        # A shift is a view of its argument's buffer, which is free once all its views are spent.
        users: list[set[Node]] = []
        buffers: list[Array] = []
        homes: dict[Node, int] = {}
        free: list[int] = []
        for node, spent in schedule(*self.trees):
            if not node.varies:
                views.setdefault(node, np.array(node.value if node.op == "number" else 0.0))
            else:
                # Writing over an argument that is read for the last time halves the traffic to the cache.
                dying = [
                    homes[arg] for arg in spent if arg.op != "shift" and arg in homes and users[homes[arg]] == {arg}
                ]
                if node.op == "shift":
                    homes[node] = homes[node.args[0]]
                elif node.op != "field" and (dying or free):
                    homes[node] = dying[0] if dying else free.pop()
                else:
                    homes[node] = len(buffers)
                    buffers.append(aligned_buffer(self.length + 2 * margin))
                    users.append(set())
                users[homes[node]].add(node)
                first = margin + (node.value[0] if node.op == "shift" else 0)
                views[node] = buffers[homes[node]][first : first + self.length]
            if node.op == "field":
                self.inputs.append((self.fields.index(node), views[node]))
            elif node.op in OPERATIONS:
                self.program.append((OPERATIONS[node.op], self._operands(node, views), views[node]))
            for arg in filter(homes.__contains__, spent):
                users[homes[arg]].remove(arg)
                if not users[homes[arg]]:
                    free.append(homes[arg])
        return views

    def _operands(self, node: Node, views: dict[Node, Array]) -> list[Array]:
        """NumPy's minimum and maximum are several times slower against a scalar than against an array of it."""

        def filled(value: float) -> Array:
            if value not in self.constants:
                self.constants[value] = aligned_buffer(self.length)
                self.constants[value][:] = value
            return self.constants[value]

        wants_arrays = node.varies and node.op in ("min", "max")
        return [filled(arg.value) if wants_arrays and arg.op == "number" else views[arg] for arg in node.args]

    def bind(self, sources: Sequence[Array], targets: Sequence[Array], scalars: Array) -> Run:
        return partial(self._run, sources, targets, scalars)

    def _run(self, sources: Sequence[Array], targets: Sequence[Array], scalars: Array) -> None:
        self.scalars[:] = scalars
        for start in self.starts:
            stop = start + self.length
            for index, buffer in self.inputs:
                buffer[:] = sources[index][start:stop]
            for operation, args, out in self.program:
                operation(*args, out=out)
            for row, values in zip(targets, self.outputs, strict=False):
                row[start + self.left : stop - self.right] = values
            for index, values in enumerate(self.outputs[len(targets) :]):
                most = np.maximum.reduce(values)
                self.maxima[index] = most if start == self.starts[0] else np.maximum(self.maxima[index], most)
