"""The expression tree that every formula, flux and datum becomes.

Nodes are interned: equal trees are one object. So comparison is by identity, and a
repeated subexpression is computed once. Python's operators build trees, which lets a
flux be written once as a plain function and then run by NumPy, numba or SymPy.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple, TypeAlias, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
Operand: TypeAlias = "Node | float"


# Grid points along x and along y. Only a formula as typed has halves.
Offset: TypeAlias = tuple[int, int]
ORIGIN: Offset = (0, 0)


class GridFunction(NamedTuple):
    """What a "field" leaf stands for: a name, a time level relative to n, and for systems a variable."""

    name: str
    level: int = 0
    variable: int = 0
    # In a formula as typed, the indices that it was written with: "nj", "j", "nij" or "ij".
    indices: str = ""

    @property
    def node(self) -> Node:
        return Node("field", value=self)


def plain_number(value: float) -> Any:
    """An int where it is whole, because 1.0 and 1 would share one interned node."""
    return int(value) if value == int(value) else value


def add_offsets(first: Offset, second: Offset) -> Offset:
    return plain_number(first[0] + second[0]), plain_number(first[1] + second[1])


def offset_along(axis: int, points: int) -> Offset:
    return (0, points) if axis else (points, 0)


class Node:
    """An operation on `args`. Leaves, shifts and tables keep their content in `value`."""

    __slots__ = ("__weakref__", "args", "op", "value", "varies")
    # Makes NumPy's scalars defer to the reflected operators below.
    __array_ufunc__ = None

    op: str
    args: tuple[Node, ...]
    value: Any
    varies: bool

    def __new__(cls, op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
        key = (op, args, value)
        node = _INTERNED.get(key)
        if node is None:
            node = super().__new__(cls)
            node.op, node.args, node.value = key
            node.varies = op == "field" or any(arg.varies for arg in args)
            node = _INTERNED.setdefault(key, node)
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle would recurse as deep as the tree.
        order = {node: index for index, node in enumerate(walk(self))}
        return _from_rows, ([(node.op, [order[arg] for arg in node.args], node.value) for node in order],)

    def __repr__(self) -> str:
        return f"Node({self.op}, {len(self.args) if self.value is None else self.value})"

    def at(self, along_x: int, along_y: int = 0) -> Node:
        """This expression, so many grid points further on."""
        if self.op == "shift":
            inner, offset = self.args[0], add_offsets(self.value, (along_x, along_y))
        else:
            inner, offset = self, add_offsets(ORIGIN, (along_x, along_y))
        return Node("shift", (inner,), offset) if offset != ORIGIN and self.varies else inner

    def along(self, axis: int, points: int) -> Node:
        return self.at(*offset_along(axis, points))

    def __add__(self, other: Operand) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: Operand) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: Operand) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Operand) -> Node:
        return apply("mul", self, other)

    def __rmul__(self, other: Operand) -> Node:
        return apply("mul", other, self)

    def __truediv__(self, other: Operand) -> Node:
        return apply("div", self, other)

    def __rtruediv__(self, other: Operand) -> Node:
        return apply("div", other, self)

    def __pow__(self, other: Operand) -> Node:
        return apply("pow", self, other)

    def __neg__(self) -> Node:
        return apply("neg", self)

    def __abs__(self) -> Node:
        return apply("abs", self)

    def __lt__(self, other: Operand) -> Node:
        return apply("lt", self, other)

    def __le__(self, other: Operand) -> Node:
        return apply("le", self, other)

    def __gt__(self, other: Operand) -> Node:
        return apply("gt", self, other)

    def __ge__(self, other: Operand) -> Node:
        return apply("ge", self, other)


_INTERNED: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _from_rows(rows: list[tuple[str, list[int], Any]]) -> Node:
    nodes: list[Node] = []
    for op, args, value in rows:
        nodes.append(Node(op, tuple(nodes[index] for index in args), value))
    return nodes[-1]


def number(value: Operand) -> Node:
    # Adding zero turns -0.0 into 0.0, with which it shares a key.
    return value if isinstance(value, Node) else Node("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return Node("symbol", value=name)


def field(name: str, level: float = 0, variable: int = 0, indices: str = "") -> Node:
    return Node("field", value=GridFunction(name, plain_number(level), variable, indices))


def named(name: str) -> Node:
    """What a bare name stands for. x, y and u have a value at each grid point, so they shift with a stencil."""
    return field(name) if name in ("x", "y", "u") else symbol(name)


ZERO, ONE, TWO, TINY = number(0), number(1), number(2), number(1e-100)
_EXACT_ON_INTEGERS = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}


def apply(op: str, *operands: Operand) -> Node:
    """Build a node, dropping zeros and ones. Nothing that rounds is folded, so 1/6 stays exact."""
    args = tuple(map(number, operands))
    if op in _EXACT_ON_INTEGERS and all(_is_small_integer(arg) for arg in args):
        return number(_EXACT_ON_INTEGERS[op](*(arg.value for arg in args)))
    simpler = _simplify_pair(op, *args) if len(args) == 2 else None
    if simpler is not None:
        return simpler
    if op == "neg" and args[0].op in ("number", "neg"):
        return number(-args[0].value) if args[0].op == "number" else args[0].args[0]
    if op == "where" and (args[0].op == "number" or args[1] is args[2]):
        return args[2] if args[0] is ZERO else args[1]
    return Node(op, args)


def _is_small_integer(node: Node) -> bool:
    return node.op == "number" and node.value.is_integer() and abs(node.value) < 2**26


def _simplify_pair(op: str, left: Node, right: Node) -> Node | None:
    if (op in ("add", "sub") and right is ZERO) or (op in ("mul", "div", "pow") and right is ONE):
        return left
    if (op == "add" and left is ZERO) or (op == "mul" and left is ONE):
        return right
    if (op == "mul" and ZERO in (left, right)) or (op == "div" and left is ZERO and right is not ZERO):
        return ZERO
    if op == "sub" and left is ZERO:
        return -right
    if op == "pow" and right is ZERO:
        return ONE
    if op in ("min", "max") and left is right:
        return left
    return None


def where(condition: Node, if_true: Operand, if_false: Operand) -> Node:
    return apply("where", condition, if_true, if_false)


def sqrt(value: Operand) -> Node:
    return apply("sqrt", value)


def minimum(*values: Operand) -> Node:
    return reduce(lambda least, value: apply("min", least, value), map(number, values))


def maximum(*values: Operand) -> Node:
    return reduce(lambda most, value: apply("max", most, value), map(number, values))


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def nonzero(denominator: Node) -> Node:
    """A denominator that makes 0/0 come out as 0, with no branch. It changes nothing above 1e-84."""
    return denominator + TINY


def is_sample(node: Node) -> bool:
    """Whether this is a field at one grid point, such as u[n,j-1]."""
    return node.op == "field" or (node.op == "shift" and node.args[0].op == "field")


def locate(sample: Node) -> tuple[GridFunction, Offset]:
    """The field and the grid offset of a sample."""
    return (sample.value, ORIGIN) if sample.op == "field" else (sample.args[0].value, sample.value)


def walk(*roots: Node, stop: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node once, arguments first, without descending below a node where `stop` holds."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if node in done:
            continue
        if expanded or (stop and stop(node)):
            done[node] = None
        else:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def fold(root: Node, visit: Callable[[Node, list[T]], T]) -> T:
    """Compute a value for each node from its arguments' values. Samples count as leaves."""
    values: dict[Node, T] = {}
    for node in walk(root, stop=is_sample):
        values[node] = visit(node, [] if is_sample(node) else [values[arg] for arg in node.args])
    return values[root]


def rebuild(node: Node, args: list[Node]) -> Node:
    if not args:
        return node
    if node.op == "shift":
        return args[0].at(*node.value)
    return apply(node.op, *args) if node.value is None else Node(node.op, tuple(args), node.value)


def substitute(root: Node, replacements: Mapping[Node, Operand]) -> Node:
    """Replace symbols, fields or whole subtrees; a shifted field becomes the shifted replacement."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node in replacements:
            return number(replacements[node])
        if is_sample(node) and node.args and node.args[0] in replacements:
            return number(replacements[node.args[0]]).at(*node.value)
        return rebuild(node, args)

    return fold(root, visit)


def map_samples(root: Node, change: Callable[[Node], Node]) -> Node:
    return fold(root, lambda node, args: change(node) if is_sample(node) else rebuild(node, args))


def push_shifts(root: Node) -> Node:
    """The same expression with shifts on fields alone, so that it can be evaluated at one point."""

    def visit(node: Node, args: list[Node]) -> Node:
        if node.op == "shift" and args:
            return map_samples(args[0], lambda sample: sample.at(*node.value))
        return rebuild(node, args)

    return fold(root, visit)


@lru_cache(maxsize=1024)
def samples(root: Node) -> frozenset[tuple[GridFunction, Offset]]:
    """Each field and offset that the expression reads."""

    def visit(node: Node, args: list[set[tuple[GridFunction, Offset]]]) -> set[tuple[GridFunction, Offset]]:
        if is_sample(node):
            return {locate(node)}
        if node.op == "shift":
            return {(name, add_offsets(offset, node.value)) for name, offset in args[0]}
        return set().union(*args)

    return frozenset(fold(root, visit))


def contains(root: Node, *parts: Node) -> bool:
    return not set(parts).isdisjoint(walk(root))


def replace_parts(root: Node, change: Callable[[Node], Node | None]) -> Node:
    """Replace the outermost nodes for which `change` gives something."""
    changed: dict[Node, Node] = {}

    def is_replaced(node: Node) -> bool:
        if node not in changed and (replacement := change(node)) is not None:
            changed[node] = replacement
        return node in changed

    for node in walk(root, stop=is_replaced):
        if node not in changed:
            changed[node] = rebuild(node, [changed[arg] for arg in node.args])
    return changed[root]
