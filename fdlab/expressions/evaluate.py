"""Evaluate a tree over floats and NumPy arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdlab.expressions.inverse import Branch
from fdlab.expressions.tree import Node, fold, number, rebuild, walk

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = Mapping[Node, Any]


def _with_out(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a function the `out` argument that ufuncs have."""

    def wrapped(*args: Any, out: Array | None = None) -> Any:
        if out is None:
            return function(*args)
        np.copyto(out, function(*args))
        return out

    return wrapped


def _special(name: str) -> Callable[..., Any]:
    def function(*args: Any, out: Array | None = None) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*args, out=out)

    return function


COMPARISONS: dict[str, Callable[..., Any]] = {
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
}
_LOGIC: dict[str, Callable[..., Any]] = {"and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
_SAME_NAME = "sin cos tan sinh cosh tanh exp log log10 log2 sqrt abs sign floor ceil"
_INVERSES = "sin cos tan sinh cosh tanh"

UNARY_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_NAME.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _INVERSES.split()},
    "erf": _special("erf"),
    "erfc": _special("erfc"),
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "atan2": np.arctan2,
    "copysign": np.copysign,
    "where": _with_out(np.where),
    **UNARY_FUNCTIONS,
    **COMPARISONS,
    **_LOGIC,
}
TRUTHS = COMPARISONS.keys() | _LOGIC.keys()
TABLES = ("table", "table2")
CONSTANTS = {"pi": np.pi, "e": np.e}


def table(points: Array, values: Array, argument: Node) -> Node:
    """Tabulated data, joined by straight lines."""
    return Node("table", (argument,), np.array([points, values], dtype=float).tobytes())


def table_rows(node: Node) -> Array:
    return np.frombuffer(node.value).reshape(2, -1)


def table2(x: Array, y: Array, values: Array, arguments: tuple[Node, Node]) -> Node:
    """Tabulated data as [i, j] at ascending x and y. It is bilinear between them, and level beyond them."""
    return Node("table2", arguments, tuple(np.asarray(each, float).tobytes() for each in (x, y, values)))


def table2_parts(node: Node) -> tuple[Array, Array, Array]:
    x, y, values = map(np.frombuffer, node.value)
    return x, y, values.reshape(x.size, y.size)


def table_points(node: Node) -> tuple[Array, ...]:
    """Along each argument, for either kind of table."""
    return (table_rows(node)[0],) if node.op == "table" else table2_parts(node)[:2]


@dataclass(frozen=True)
class Inverse:
    """That of a function of one variable, on the branch where the variable covers [low, high]."""

    function: Node
    slope: Node
    variable: Node
    low: float
    high: float

    @cached_property
    def branch(self) -> Branch:
        def on_arrays(tree: Node) -> Callable[[Array], Array]:
            return lambda values: evaluate_on(tree, {self.variable: values})

        return Branch(on_arrays(self.function), on_arrays(self.slope), self.low, self.high)

    def __reduce__(self) -> tuple[Any, ...]:
        return Inverse, (self.function, self.slope, self.variable, self.low, self.high)


def inverse(of: Inverse, argument: Node) -> Node:
    return Node("inverse", (argument,), of)


def operation_of(node: Node) -> Callable[..., Any] | None:
    """The function of its arguments that a node is, with a ufunc's `out`."""
    return _with_out(node.value.branch) if node.op == "inverse" else OPERATIONS.get(node.op)


def _operate(node: Node, args: list[Any]) -> Any:
    if node.op == "number":
        return np.float64(node.value)
    if node.op in CONSTANTS:
        return np.float64(CONSTANTS[node.op])
    if node.op == "shift":
        # Fields come padded with ghost points, so what wraps round is never read.
        axes = tuple(range(np.ndim(args[0])))
        return np.roll(args[0], [-node.value[axis] for axis in axes], axes) if axes else args[0]
    if node.op == "table":
        return np.interp(args[0], *table_rows(node))
    if node.op == "table2":
        *knots, values = table2_parts(node)
        return bilinear(tuple(knots), values, tuple(args))
    if node.op == "inverse":
        return node.value.branch(*args)
    result = OPERATIONS[node.op](*args)
    return result.astype(float) if node.op in TRUTHS else result


@lru_cache(maxsize=512)
def schedule(*roots: Node) -> list[tuple[Node, list[Node]]]:
    """The nodes in order of evaluation, each with the nodes that are not needed after it."""
    order = walk(*roots)
    last_use = {arg: node for node in order for arg in node.args if arg not in roots}
    return [(node, [arg for arg in dict.fromkeys(node.args) if last_use.get(arg) is node]) for node in order]


def evaluate_together(roots: tuple[Node, ...], given: Values | None = None) -> list[Any]:
    """The values for the given symbols and fields. Trouble gives inf or nan, never a warning."""
    values = dict(given or {})
    with np.errstate(all="ignore"):
        for node, spent in schedule(*roots):
            if node.op not in ("symbol", "field"):
                values[node] = _operate(node, [values[arg] for arg in node.args])
            for arg in spent:
                del values[arg]
    return [values[root] for root in roots]


def evaluate(root: Node, given: Values | None = None) -> Any:
    return evaluate_together((root,), given)[0]


def evaluate_on(root: Node, given: Values) -> Array:
    """Like `evaluate`, but always an array with the shape of the arguments."""
    shape = np.broadcast_shapes(*(np.shape(value) for value in given.values()))
    return np.broadcast_to(np.asarray(evaluate(root, given), dtype=float), shape)


@lru_cache(maxsize=256)
def fold_constants(root: Node) -> Node:
    """Work out in floats whatever depends on no symbol or field."""

    def visit(node: Node, args: list[Node]) -> Node:
        computable = operation_of(node) or node.op in TABLES
        if node.op in CONSTANTS or (computable and all(arg.op == "number" for arg in args)):
            return number(float(_operate(node, [np.float64(arg.value) for arg in args])))
        return rebuild(node, args)

    with np.errstate(all="ignore"):
        return fold(root, visit)


def _bracket(points: np.ndarray, at: ArrayLike, period: float | None) -> list[tuple[np.ndarray, np.ndarray]]:
    """The index of the point on each side, with its weight. Past an end that is not joined, the end's value holds."""
    count = len(points)
    if period:
        at = points[0] + (np.asarray(at) - points[0]) % period
        points = np.append(points, points[0] + period)
    position = np.interp(np.asarray(at, float), points, np.arange(len(points)))
    lower = np.nan_to_num(position).astype(int)
    share = position - lower
    return [(lower % count, 1 - share), ((lower + 1) % count, share)]


def bilinear(
    points: tuple[np.ndarray, ...],
    values: np.ndarray,
    at: tuple[ArrayLike, ...],
    periods: tuple[float | None, ...] = (None, None),
) -> np.ndarray:
    """`values` is [i, j], at the rising `points` along x and y."""
    along_x, along_y = map(_bracket, points, at, periods)
    return np.asarray(sum(p * q * values[i, j] for i, p in along_x for j, q in along_y))
