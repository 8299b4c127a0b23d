"""Run pointwise trees over the grid with NumPy: in cache-sized blocks, allocating nothing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fdlab.expressions.evaluate import Array, operation_of
from fdlab.expressions.tree import Node, walk
from fdlab.solver.kernels.kernel import SCALARS, BoundKernel, Extent, Kernel, aligned_buffer
from fdlab.solver.kernels.rewriting import by_differences, flattened

_BLOCK = 12_000


class _Window(NamedTuple):
    """A part of a row that moves with the block. The sources are numbered first, then the targets."""

    row: int
    first: int
    stop: int


# A function, and its arguments with the result last.
_Instruction = tuple[Callable[..., Any], list[Any]]


def _copy(values: Array, out: Array) -> None:
    out[...] = values


def _unshifted(node: Node) -> tuple[Node, int]:
    return (node.args[0], node.value[0]) if node.op == "shift" else (node, 0)


def _needs(trees: Sequence[Node]) -> dict[Node, tuple[int, int]]:
    """The first and the last offset from a written point at which each node is needed."""
    needs: dict[Node, tuple[int, int]] = {}

    def need(used: Node, first: int, last: int) -> None:
        node, offset = _unshifted(used)
        known = needs.get(node, (first + offset, last + offset))
        needs[node] = min(known[0], first + offset), max(known[1], last + offset)

    for tree in trees:
        need(tree, 0, 0)
    for node in reversed(walk(*trees)):
        if node.op != "shift":
            for arg in node.args:
                need(arg, *needs[node])
    return needs


class NumpyKernel(Kernel):
    def __init__(self, trees: Sequence[Node], extent: Extent, watched: int = 0) -> None:
        super().__init__(trees, extent, watched)
        self.trees = tuple(flattened(by_differences(tree), extent.row_length) for tree in trees)
        self.needs = _needs(self.trees)
        self.widest = max(
            (last - first for node, (first, last) in self.needs.items() if node.varies and node.args), default=0
        )
        blocks = -(-len(self.written) // max(_BLOCK, 4 * self.widest))
        self.length = -(-len(self.written) // blocks)
        # The last block overlaps its neighbour, so that all have one length.
        self.starts = [self.written[min(k * self.length, len(self.written) - self.length)] for k in range(blocks)]
        self.scalars = np.zeros(len(SCALARS))
        self.values: dict[Node, Array] = {name: self.scalars[index, ...] for index, name in enumerate(SCALARS)}
        # What depends on the scalars alone is worked out again only when they change.
        self.scalars_read = [index for index, name in enumerate(SCALARS) if name in self.needs]
        self.given: list[float] | None = None
        self.filled: dict[float, Array] = {}
        self.once: list[_Instruction] = []
        self.program: list[_Instruction] = []
        self._lay_out(len(trees) - watched)

    def _read(self, used: Node, first: int, last: int) -> Array | _Window:
        """Its values for a user who is needed at these offsets."""
        node, offset = _unshifted(used)
        if not node.varies:
            return self.values.setdefault(node, np.array(node.value if node.op == "number" else 0.0))
        if node.op == "field":
            return _Window(self.fields.index(node), first + offset, last + offset + self.length)
        skipped = first + offset - self.needs[node][0]
        return self.values[node][skipped : skipped + last - first + self.length]

    def _operands(self, node: Node) -> list[Any]:
        """NumPy's minimum and maximum are several times slower against a scalar than against an array of it."""
        first, last = self.needs[node]
        operands = [self._read(arg, first, last) for arg in node.args]
        for index, arg in enumerate(node.args):
            if node.varies and node.op in ("min", "max") and arg.op == "number":
                if arg.value not in self.filled:
                    self.filled[arg.value] = aligned_buffer(self.length + self.widest)
                    self.filled[arg.value][:] = arg.value
                operands[index] = self.filled[arg.value][: last - first + self.length]
        return operands

    def _lay_out(self, written: int) -> None:
        """Give each node a buffer, reusing those that are spent, and list the operations on them."""
        operations = {node: operation for node in walk(*self.trees) if (operation := operation_of(node))}
        order = [*operations]
        last_users = {_unshifted(arg)[0]: node for node in order for arg in node.args}
        results = [_unshifted(tree)[0] for tree in self.trees]
        targets = [_Window(len(self.fields) + index, 0, self.length) for index in range(written)]
        # A result that nothing else reads goes straight into the workspace.
        direct = {
            node: target
            for node, target in zip(results, targets, strict=False)
            if node.varies and node in operations and node not in last_users and results.count(node) == 1
        }
        buffers: dict[Node, Array] = {}
        free: list[Array] = []
        for node in order:
            operands = self._operands(node)
            if not node.varies:
                self.once.append((operations[node], [*operands, self._read(node, 0, 0)]))
                continue
            read = dict.fromkeys(_unshifted(arg)[0] for arg in node.args)
            spent = [each for each in read if each in buffers and last_users[each] is node and each not in results]
            if node not in direct:
                # Writing over an argument that is read for the last time halves the traffic to the cache.
                reused = next((each for each in spent if self._lines_up(each, node)), None)
                if reused:
                    spent.remove(reused)
                    buffers[node] = buffers[reused]
                else:
                    buffers[node] = free.pop() if free else aligned_buffer(self.length + self.widest)
                self.values[node] = buffers[node]
            out = direct.get(node) or self._read(node, *self.needs[node])
            self.program.append((operations[node], [*operands, out]))
            free += [buffers[each] for each in spent]
        for tree, target in zip(self.trees, targets, strict=False):
            if _unshifted(tree)[0] not in direct:
                self.program.append((_copy, [self._read(tree, 0, 0), target]))
        for index, tree in enumerate(self.trees[written:]):
            self.program.append((_raise_to_largest, [self._read(tree, 0, 0), self.maxima[index:]]))

    def _lines_up(self, arg: Node, user: Node) -> bool:
        """Whether the user reads the argument from the start of its buffer, and nowhere else."""
        offsets = {offset for node, offset in map(_unshifted, user.args) if node is arg}
        return offsets == {self.needs[arg][0] - self.needs[user][0]}

    def bind(self, sources: Sequence[Array], targets: Sequence[Array], scalars: Array) -> BoundKernel:
        rows, program, moving = [*sources, *targets], [], []
        for function, operands in self.program:
            args, out = operands[:-1], operands[-1:]
            program.append((function, args, out))
            for holder in (args, out):
                for index, each in enumerate(holder):
                    if isinstance(each, _Window):
                        moving.append((holder, index, rows[each.row], each.first, each.stop))
        if len(self.starts) == 1:
            _move(moving, self.starts[0])
            moving = []
        return partial(self._run, program, moving, scalars)

    def _run(self, program: Sequence[tuple[Any, ...]], moving: Sequence[tuple[Any, ...]], scalars: Array) -> None:
        given = [*map(scalars.item, self.scalars_read)]
        if given != self.given:
            self.given = given
            self.scalars[:] = scalars
            for function, (*args, result) in self.once:
                function(*args, out=result)
        if self.maxima.size:
            self.maxima.fill(-np.inf)
        for start in self.starts:
            if moving:
                _move(moving, start)
            for function, args, out in program:
                function(*args, out=out[0])


def _move(windows: Sequence[tuple[Any, ...]], start: int) -> None:
    """Point the operands that lie in the workspace at a block."""
    for holder, index, row, first, stop in windows:
        holder[index] = row[start + first : start + stop]


def _raise_to_largest(values: Array, out: Array) -> None:
    largest = np.maximum.reduce(values, axis=None)
    if largest > out[0] or largest != largest:
        out[0] = largest
