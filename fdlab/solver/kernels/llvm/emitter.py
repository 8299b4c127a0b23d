"""A kernel as a loop that streams through the workspace, a vector of points at a time.

Each node is worked out once for each point. Earlier results from the same row are still in registers. Those from
earlier rows of a rectangle are kept in a buffer, in the order in which the loop needs them again.
"""

import math
from collections.abc import Sequence
from enum import IntEnum, auto

from fdlab.expressions.tree import ORIGIN, Node, Offset, add_offsets, walk
from fdlab.solver.kernels.kernel import ALIGNMENT
from fdlab.solver.kernels.llvm.instructions import ZEROS, Assembly
from fdlab.solver.kernels.rewriting import unshifted

FUNCTION = "kernel"
# How many points ahead memory is asked for.
_FETCHED = 400
_MINUS_INFINITY = "0xFFF0000000000000"
_ATTRIBUTES = 'attributes #0 = { nounwind "min-legal-vector-width"="512" "prefer-vector-width"="512" }'


class Word(IntEnum):
    """The function's arguments. After them come the addresses of the `inputs`, and of where each tree goes."""

    # The flat positions to write.
    BEGIN = 0
    END = auto()
    # The loop makes passes of this length. They are the rows if results are kept from row to row, or else just one.
    PASS = auto()
    # The first pass starts here, and each runs up from a little before its start, to fill the registers.
    START = auto()
    RUN_UP = auto()
    ROW_LENGTH = auto()
    BUFFER = auto()


def _leads(trees: Sequence[Node]) -> dict[Node, Offset]:
    """How far ahead of the written point each node is worked out: as far as any of its users needs it."""
    leads: dict[Node, Offset] = {}

    def need(used: Node, lead: Offset) -> None:
        node, offset = unshifted(used)
        if node.varies:
            wanted = add_offsets(lead, offset)
            so_far = leads.get(node, wanted)
            leads[node] = max(so_far[0], wanted[0]), max(so_far[1], wanted[1])

    for tree in trees:
        need(tree, ORIGIN)
    for node in reversed(walk(*trees)):
        if node.varies and node.op != "shift":
            for arg in node.args:
                need(arg, leads[node])
    return leads


class KernelSource:
    """The trees' offsets are (rows, points along a row). The last `watched` trees give only their largest value.

    `inputs` are the fields, symbols and numbers. Their values are no part of the text, so grids share it.
    If it `fetches`, it asks for memory ahead of its use, which pays on a grid that outgrows the caches.
    """

    def __init__(self, trees: Sequence[Node], watched: int, lanes: int, fetches: bool = False) -> None:
        self._code = code = Assembly(lanes)
        self._leads = _leads(trees)
        nodes = [node for node in walk(*trees) if node.op != "shift"]
        self.inputs = [node for node in nodes if not node.args]
        self._before = code.lines
        self._carried: list[str] = []
        self._across_passes: list[str] = []
        self._words = {word: self._word(word, "ptr" if word is Word.BUFFER else "i64") for word in Word}
        addresses = [self._word(len(Word) + index, "ptr") for index in range(len(self.inputs) + len(trees))]
        self._addresses = dict(zip(self.inputs, addresses, strict=False))
        self._values: dict[tuple[Node, Offset], str] = {}
        # How many vectors the buffer holds for each vector of a row.
        self.buffered = 0
        for node in nodes:
            if not node.varies:
                self._compute(node)
        code.lines = ["loop:"]
        for node in nodes:
            if node.varies and node.args:
                self._compute(node)
        results = [(self._read(tree, ORIGIN), to) for tree, to in zip(trees, addresses[-len(trees) :], strict=True)]
        if fetches:
            self._fetch_ahead(addresses[-len(trees) :][: len(trees) - watched])
        self._finish(results[: len(trees) - watched], results[len(trees) - watched :])
        header = f"define void @{FUNCTION}(ptr %words) #0 {{\nentry:"
        body = [*self._before, *self._pass(), code.lines[0], *self._carried, *code.lines[1:]]
        self.text = "\n".join([header, *body, "}", *code.declarations, _ATTRIBUTES])

    def _once(self, instruction: str) -> str:
        """An instruction before the loop."""
        name = self._code.name()
        self._before.append(f"{name} = {instruction}")
        return name

    def _word(self, index: int, kind: str) -> str:
        return self._once(f"load {kind}, ptr {self._once(f'getelementptr i64, ptr %words, i64 {index:d}')}")

    def _distance(self, offset: Offset) -> str:
        return self._once(f"add i64 {self._once(f'mul i64 {self._words[Word.ROW_LENGTH]}, {offset[0]}')}, {offset[1]}")

    def _carry(self, name: str, kind: str, first: str, following: str) -> str:
        self._carried.append(f"{name} = phi {kind} [{first}, %pass], [{following}, %advance]")
        return name

    def _compute(self, node: Node) -> None:
        code, lead = self._code, self._leads.get(node, ORIGIN)
        if not node.args:
            value = code.spread(code.emit(f"load double, ptr {self._addresses[node]}"))
        else:
            args = [self._read(arg, lead) for arg in node.args]
            numbers = [arg.op == "number" and not math.isnan(arg.value) for arg in node.args]
            if node.op in ("min", "max") and any(numbers):
                number = numbers.index(True)
                value = code.extreme(node.op, args[number], args[1 - number], first_may_be_nan=False)
            else:
                value = code.operation(node.op, args)
        self._values[node, lead] = value

    def _read(self, used: Node, lead: Offset) -> str:
        node, offset = unshifted(used)
        wanted = add_offsets(lead, offset) if node.varies else ORIGIN
        if (node, wanted) not in self._values:
            # Along the written row one load serves all offsets, since loads that cross cache lines are slow.
            is_loaded = node.op == "field" and (wanted[0] != 0 or wanted[1] == self._leads[node][1])
            self._values[node, wanted] = self._sample(node, wanted) if is_loaded else self._past(node, wanted)
        return self._values[node, wanted]

    def _sample(self, field: Node, offset: Offset) -> str:
        code = self._code
        row = self._once(f"getelementptr double, ptr {self._addresses[field]}, i64 {self._distance((offset[0], 0))}")
        return code.load(code.address(code.address(row, "%point"), offset[1]))

    def _fetch_ahead(self, targets: Sequence[str]) -> None:
        """Only a field's last row is new to the cache."""
        code, streams = self._code, dict.fromkeys(targets, 0)
        for node, (row, _) in self._values:
            if node.op == "field":
                streams[self._addresses[node]] = max(row, streams.get(self._addresses[node], row))
        for address, row in streams.items():
            for line in range(0, code.lanes, ALIGNMENT):
                ahead = self._once(f"getelementptr double, ptr {address}, i64 {self._distance((row, _FETCHED + line))}")
                code.lines.append(
                    f"call void @llvm.prefetch.p0(ptr {code.address(ahead, '%point')}, i32 0, i32 3, i32 1)"
                )
        code.declarations["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None

    def _past(self, node: Node, wanted: Offset) -> str:
        code, lead = self._code, self._leads[node]
        row, point = wanted
        if back := (lead[1] - point) % code.lanes:
            later = self._read(node, (row, point + back))
            return code.straddling(self._read(node, (row, point + back - code.lanes)), later, back)
        if point < lead[1]:
            return self._carry(code.name(), code.vector, ZEROS, self._read(node, (row, point + code.lanes)))
        following = self._read(node, (row + 1, point))
        cell = code.address("%cells", self.buffered * code.lanes)
        self.buffered += 1
        value = code.load(cell)
        code.store(following, cell)
        return value

    def _pass(self) -> list[str]:
        """Of this pass's positions, `count` from `begin` on are written."""
        words = self._words
        return [
            "br label %pass",
            "pass:",
            f"%start = phi i64 [{words[Word.START]}, %entry], [%stop, %passed]",
            *self._across_passes,
            f"%stop = add i64 %start, {words[Word.PASS]}",
            f"%first = sub i64 %start, {words[Word.RUN_UP]}",
            f"%begin = call i64 @llvm.smax.i64(i64 %start, i64 {words[Word.BEGIN]})",
            f"%end = call i64 @llvm.smin.i64(i64 %stop, i64 {words[Word.END]})",
            "%length = sub i64 %end, %begin",
            "%count = call i64 @llvm.smax.i64(i64 %length, i64 0)",
            f"%spare = sub i64 %length, {self._code.lanes - 1}",
            "%room = call i64 @llvm.smax.i64(i64 %spare, i64 0)",
            "br label %loop",
        ]

    def _finish(self, written: Sequence[tuple[str, str]], watched: Sequence[tuple[str, str]]) -> None:
        """Store each value at its address, and go round. At the two ends of a pass only some lanes count."""
        code = self._code
        done = code.emit("sub i64 %point, %begin")
        code.lines += [f"br i1 {code.emit(f'icmp ult i64 {done}, %room')}, label %whole, label %part", "whole:"]
        for value, address in written:
            code.store(value, code.address(address, "%point"))
        code.lines += ["br label %advance", "part:"]
        indices = f"<{code.lanes} x i64>"
        each_done = code.emit(f"add {indices} {code.spread(done, 'i64')}, {code.lane_numbers(kind='i64')}")
        counts = code.emit(f"icmp ult {indices} {each_done}, {code.spread('%count', 'i64')}")
        for value, address in written:
            code.store(value, code.address(address, "%point"), counts)
        masked = [code.select(counts, value, code.literal(_MINUS_INFINITY)) for value, _ in watched]
        code.lines += ["br label %advance", "advance:"]
        pairs = zip(watched, masked, strict=True)
        seen = [code.emit(f"phi {code.vector} [{value}, %whole], [{part}, %part]") for (value, _), part in pairs]
        maxima = [self._running_maximum(value) for value in seen]
        self._go_round()
        for most, (_, address) in zip(maxima, watched, strict=True):
            self._store_largest(most, address)
        code.lines.append("ret void")

    def _running_maximum(self, value: str) -> str:
        code = self._code
        at_start, before = code.name(), code.name()
        after = code.extreme("max", value, before)
        self._carry(before, code.vector, at_start, after)
        lowest = code.literal(_MINUS_INFINITY)
        self._across_passes.append(f"{at_start} = phi {code.vector} [{lowest}, %entry], [{after}, %passed]")
        return after

    def _go_round(self) -> None:
        code = self._code
        point = code.emit(f"add i64 %point, {code.lanes}")
        self._carry("%point", "i64", "%first", point)
        self._carry("%cells", "ptr", self._words[Word.BUFFER], code.address("%cells", self.buffered * code.lanes))
        code.lines += [f"br i1 {code.emit(f'icmp slt i64 {point}, %end')}, label %loop, label %passed", "passed:"]
        goes_on = code.emit(f"icmp slt i64 %stop, {self._words[Word.END]}")
        code.lines += [f"br i1 {goes_on}, label %pass, label %exit", "exit:"]
        code.declarations |= dict.fromkeys(f"declare i64 @llvm.{name}.i64(i64, i64)" for name in ("smax", "smin"))

    def _store_largest(self, values: str, address: str) -> None:
        code, back = self._code, self._code.lanes // 2
        while back:
            values = code.extreme("max", values, code.straddling(values, values, back))
            back //= 2
        code.lines.append(f"store double {code.emit(f'extractelement {code.vector} {values}, i32 0')}, ptr {address}")
