"""Run pointwise trees over the grid with NumPy: in cache-sized blocks, allocating nothing."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fdlab.expressions.evaluate import OPERATIONS, Array, schedule
from fdlab.expressions.tree import ONE, ORIGIN, TWO, Node, fold, is_sample, number, rebuild, samples, walk
from fdlab.problems.symbols import DT, FASTEST, T

SCALARS = (T, DT, *FASTEST)
_BLOCK = 12_000
_ALIGNMENT = 8
_SECONDS_PER_CALL, _SECONDS_PER_POINT = 5e-7, 2e-10


@lru_cache(maxsize=64)
def streamline(tree: Node) -> Node:
    """The same value in fewer operations: work that neighbouring points share is done once, then shifted."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "shift" or not args:
            return rebuild(node, args)
        offsets = (arg.value if arg.op == "shift" else ORIGIN for arg in args if arg.varies)
        along_x, along_y = min(offsets, default=ORIGIN)
        return _cheaper(node, [arg.at(-along_x, -along_y) for arg in args]).at(along_x, along_y)

    return fold(tree, visit)


@lru_cache(maxsize=64)
def flattened(tree: Node, row_length: int) -> Node:
    """A rectangle is stored row after row, so an offset along x is a longer one along the same line."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op != "shift":
            return rebuild(node, args)
        inner = node.args[0] if is_sample(node) else args[0]
        return inner.at(node.value[0] * row_length + node.value[1])

    return fold(tree, visit) if row_length > 1 else tree


def _cheaper(node: Node, args: list[Node]) -> Node:
    if node.op == "pow" and args[1].op == "number" and args[1].value in (2, 3, 4):
        square = args[0] * args[0]
        return square if args[1] is TWO else square * (args[0] if args[1].value == 3 else square)
    if node.op == "div" and args[0].varies and not args[1].varies:
        return _scaled(
            args[0], number(1 / args[1].value) if args[1].op == "number" and args[1].value else ONE / args[1]
        )
    if node.op == "div" and args[0].op == "div":
        return args[0].args[0] / (args[0].args[1] * args[1])
    if node.op == "mul" and args[0].varies != args[1].varies:
        return _scaled(*(args if args[0].varies else args[::-1]))
    return rebuild(node, args)


def _scaled(value: Node, factor: Node) -> Node:
    """factor·value, merged with a factor that the value already has."""
    if value.op == "mul" and value.args[0].op == "number" and factor.op == "number":
        return number(factor.value * value.args[0].value) * value.args[1]
    return factor * value


def count_operations(trees: Sequence[Node]) -> int:
    return sum(node.varies and node.op not in ("shift", "field") for node in walk(*trees))


def seconds_in_numpy(operations: int, points: int) -> float:
    return operations * (_SECONDS_PER_CALL + _SECONDS_PER_POINT * points)


class Kernel(ABC):
    """Called with a 2-D store, the rows that hold `fields`, the rows to write, and the values of SCALARS.

    It reads `columns`, and writes those where the stencil fits. The last `watched` trees are not written: their
    largest values, which keep a nan, are left in `maxima`. The trees' shifts are along the store's rows.
    """

    def __init__(self, trees: Sequence[Node], fields: Sequence[Node], columns: range, watched: int = 0) -> None:
        self.trees, self.fields = tuple(trees), fields
        read = {offset[0] for tree in self.trees for _, offset in samples(tree)} | {0}
        self.left, self.right, self.columns = -min(read), max(read), columns
        self.written, self.maxima = len(trees) - watched, [0.0] * watched
        self.nodes = walk(*self.trees)
        self.margin = max((abs(node.value[0]) for node in self.nodes if node.op == "shift"), default=0)
        self.seconds_in_numpy = seconds_in_numpy(count_operations(self.trees), len(columns))

    @abstractmethod
    def __call__(self, store: Array, sources: np.ndarray, targets: np.ndarray, scalars: Array) -> None: ...


class NumpyKernel(Kernel):
    """Every node is computed over the whole block. The few values at its edges are wrong, and are not used."""

    def __init__(self, trees: Sequence[Node], fields: Sequence[Node], columns: range, watched: int = 0) -> None:
        super().__init__(trees, fields, columns, watched)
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
        margin = -(-self.margin // _ALIGNMENT) * _ALIGNMENT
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

    def __call__(self, store: Array, sources: np.ndarray, targets: np.ndarray, scalars: Array) -> None:
        self.scalars[:] = scalars
        for start in self.starts:
            stop = start + self.length
            for index, buffer in self.inputs:
                buffer[:] = store[sources[index], start:stop]
            for operation, args, out in self.program:
                operation(*args, out=out)
            for row, values in zip(targets, self.outputs, strict=False):
                store[row, start + self.left : stop - self.right] = values
            found = [float(np.maximum.reduce(values)) for values in self.outputs[self.written :]]
            self.maxima = np.maximum(self.maxima, found).tolist() if start > self.columns.start else found


def aligned_buffer(length: int) -> Array:
    """A buffer that starts on a cache line; wide vector stores are much slower across two."""
    spare = np.ones(length + _ALIGNMENT)
    first = -spare.ctypes.data // spare.itemsize % _ALIGNMENT
    return spare[first : first + length]
