"""A kernel as one loop that streams through the store, a vector of points at a time.

Each node is worked out once for each point, as far ahead of the written point as its users need it: its lead. One
who needs it less far ahead reads an earlier result. Along a row that is still in a register. From an earlier row of
a rectangle it is in a ring, a buffer that holds the last few rows.
"""

import math
from collections.abc import Sequence
from enum import IntEnum, auto

from fdlab.expressions.tree import ORIGIN, Node, Offset, add_offsets, walk
from fdlab.solver.kernels.machine.instructions import ZEROS, Assembly

FUNCTION = "kernel"
_MINUS_INFINITY = "0xFFF0000000000000"
_ATTRIBUTES = 'attributes #0 = { nounwind "min-legal-vector-width"="512" "prefer-vector-width"="512" }'


class Word(IntEnum):
    """The function's arguments. After them come the addresses of the `inputs`, and of where each tree goes."""

    # The loop starts here, early enough to have worked out all that the first written point needs.
    START = 0
    BEGIN = auto()
    END = auto()
    ROW_LENGTH = auto()
    RINGS = auto()
    # Each ring is followed by a copy of its first vector, for reads that wrap round, and by one spare vector.
    RING_LENGTH = auto()


def _unshifted(node: Node) -> tuple[Node, Offset]:
    return (node.args[0], node.value) if node.op == "shift" else (node, ORIGIN)


def _leads(trees: Sequence[Node]) -> dict[Node, Offset]:
    leads: dict[Node, Offset] = {}

    def need(used: Node, lead: Offset) -> None:
        node, offset = _unshifted(used)
        leads[node] = max(leads.get(node, add_offsets(lead, offset)), add_offsets(lead, offset))

    for tree in trees:
        need(tree, ORIGIN)
    for node in reversed(walk(*trees)):
        if node.op != "shift":
            for arg in node.args:
                need(arg, leads[node])
    return leads


class Source:
    """The trees' offsets are (rows, points along a row). The last `watched` trees give only their largest value.

    `inputs` are the fields, symbols and numbers. Their values are no part of the text, so grids share it.
    """

    def __init__(self, trees: Sequence[Node], watched: int, lanes: int) -> None:
        self._code = code = Assembly(lanes)
        self._leads = _leads(trees)
        nodes = [node for node in walk(*trees) if node.op != "shift"]
        self.inputs = [node for node in nodes if not node.args]
        self._before, self._carried = code.lines, list[str]()
        self._words = {word: self._word(word, "ptr" if word is Word.RINGS else "i64") for word in Word}
        addresses = [self._word(len(Word) + index, "ptr") for index in range(len(self.inputs) + len(trees))]
        self._addresses = dict(zip(self.inputs, addresses, strict=False))
        self._values: dict[tuple[Node, Offset], str] = {}
        self._rings: dict[Node, str] = {}
        self._places: dict[Offset, str] = {}
        for node in nodes:
            if not node.varies:
                self._compute(node)
        code.lines = ["loop:"]
        for node in nodes:
            if node.varies and node.args:
                self._compute(node)
        results = [(self._read(tree, ORIGIN), to) for tree, to in zip(trees, addresses[-len(trees) :], strict=True)]
        self._finish(results[: len(trees) - watched], results[len(trees) - watched :])
        self.ring_count = len(self._rings)
        header = f"define void @{FUNCTION}(ptr %words) #0 {{\nentry:"
        body = [*self._before, "br label %loop", code.lines[0], *self._carried, *code.lines[1:]]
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
        self._carried.append(f"{name} = phi {kind} [{first}, %entry], [{following}, %advance]")
        return name

    def _compute(self, node: Node) -> None:
        code = self._code
        if not node.args:
            value = code.spread(code.emit(f"load double, ptr {self._addresses[node]}"))
        else:
            args = [self._read(arg, self._leads[node]) for arg in node.args]
            numbers = [arg.op == "number" and not math.isnan(arg.value) for arg in node.args]
            if node.op in ("min", "max") and any(numbers):
                number = numbers.index(True)
                value = code.extreme(node.op, args[number], args[1 - number], first_may_be_nan=False)
            else:
                value = code.operation(node.op, args)
        self._values[node, self._leads[node] if node.varies else ORIGIN] = value

    def _read(self, used: Node, lead: Offset) -> str:
        node, offset = _unshifted(used)
        wanted = add_offsets(lead, offset) if node.varies else ORIGIN
        if (node, wanted) not in self._values:
            self._values[node, wanted] = self._sample(node, wanted) if node.op == "field" else self._past(node, wanted)
        return self._values[node, wanted]

    def _sample(self, field: Node, offset: Offset) -> str:
        code = self._code
        row = self._once(f"getelementptr double, ptr {self._addresses[field]}, i64 {self._distance((offset[0], 0))}")
        return code.load(code.address(code.address(row, "%point"), offset[1]))

    def _past(self, node: Node, wanted: Offset) -> str:
        code, lead = self._code, self._leads[node]
        rows, points = lead[0] - wanted[0], lead[1] - wanted[1]
        if rows:
            return code.load(code.address(self._ring(node), self._place_in_ring((rows, points))))
        if back := points % code.lanes:
            later = self._read(node, (wanted[0], wanted[1] + back))
            return code.straddling(self._read(node, (wanted[0], wanted[1] + back - code.lanes)), later, back)
        return self._carry(code.name(), code.vector, ZEROS, self._read(node, (wanted[0], wanted[1] + code.lanes)))

    def _ring(self, node: Node) -> str:
        code = self._code
        if node not in self._rings:
            length = self._once(f"add i64 {self._words[Word.RING_LENGTH]}, {2 * code.lanes}")
            first = self._once(f"mul i64 {length}, {len(self._rings)}")
            self._rings[node] = self._once(f"getelementptr double, ptr {self._words[Word.RINGS]}, i64 {first}")
            for place in ("%slot", "%copy"):
                code.store(self._values[node, self._leads[node]], code.address(self._rings[node], place))
        return self._rings[node]

    def _place_in_ring(self, delay: Offset) -> str:
        code = self._code
        if delay not in self._places:
            place = code.emit(f"sub i64 %slot, {self._distance(delay)}")
            wrapped = code.emit(f"add i64 {place}, {self._words[Word.RING_LENGTH]}")
            self._places[delay] = code.emit(f"select i1 {code.emit(f'icmp slt i64 {place}, 0')}, i64 {wrapped}, i64 {place}")
        return self._places[delay]

    def _finish(self, written: Sequence[tuple[str, str]], watched: Sequence[tuple[str, str]]) -> None:
        """Store each value at its address, and go round. At the two ends of the range only some lanes count."""
        code, lanes = self._code, self._code.lanes
        begin, end = self._words[Word.BEGIN], self._words[Word.END]
        count = self._once(f"sub i64 {end}, {begin}")
        room = self._once(f"sub i64 {count}, {lanes - 1}")
        room = self._once(f"select i1 {self._once(f'icmp sgt i64 {room}, 0')}, i64 {room}, i64 0")
        done = code.emit(f"sub i64 %point, {begin}")
        code.lines += [f"br i1 {code.emit(f'icmp ult i64 {done}, {room}')}, label %whole, label %part", "whole:"]
        for value, address in written:
            code.store(value, code.address(address, "%point"))
        code.lines += ["br label %advance", "part:"]
        indices = f"<{lanes} x i64>"
        each_done = code.emit(f"add {indices} {code.spread(done, 'i64')}, {code.lane_numbers(kind='i64')}")
        counts = code.emit(f"icmp ult {indices} {each_done}, {code.spread(count, 'i64')}")
        for value, address in written:
            code.store(value, code.address(address, "%point"), counts)
        lowest = code.literal(_MINUS_INFINITY)
        masked = [code.select(counts, value, lowest) for value, _ in watched]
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
        before = code.name()
        after = code.extreme("max", value, before)
        self._carry(before, code.vector, code.literal(_MINUS_INFINITY), after)
        return after

    def _go_round(self) -> None:
        code, ring_length = self._code, self._words[Word.RING_LENGTH]
        point, slot = (code.emit(f"add i64 {name}, {code.lanes}") for name in ("%point", "%slot"))
        wraps = code.emit(f"icmp eq i64 {slot}, {ring_length}")
        spare = self._once(f"add i64 {ring_length}, {code.lanes}")
        self._carry("%point", "i64", self._words[Word.START], point)
        self._carry("%slot", "i64", "0", code.emit(f"select i1 {wraps}, i64 0, i64 {slot}"))
        self._carry("%copy", "i64", ring_length, code.emit(f"select i1 {wraps}, i64 {ring_length}, i64 {spare}"))
        goes_on = code.emit(f"icmp slt i64 {point}, {self._words[Word.END]}")
        code.lines += [f"br i1 {goes_on}, label %loop, label %exit", "exit:"]

    def _store_largest(self, values: str, address: str) -> None:
        code, back = self._code, self._code.lanes // 2
        while back:
            values = code.extreme("max", values, code.straddling(values, values, back))
            back //= 2
        code.lines.append(f"store double {code.emit(f'extractelement {code.vector} {values}, i32 0')}, ptr {address}")
