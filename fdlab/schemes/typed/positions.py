"""One spelling for the place of a coefficient, so that 1 + x − dx/2 at one point is 1 + x + dx/2 at the one before."""

from functools import partial, reduce

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import (
    ZERO,
    GridFunction,
    Node,
    Offset,
    apply,
    contains,
    fold,
    locate,
    map_samples,
    push_shifts,
    rebuild,
    replace_parts,
    samples,
    substitute,
)
from fdlab.problems.symbols import HALF_POSITIONS, POSITIONS, SPACINGS
from fdlab.schemes.step import is_computed
from fdlab.schemes.typed.expansion import position

_ROUND_OFF = 1e-12


def _at_grid_position(tree: Node, axis: int) -> Node | None:
    """p + q·(x + k·dx) with the position of the point k, for a whole or a half k. None for any other tree."""
    x, dx = POSITIONS[axis], SPACINGS[axis]
    if not contains(tree, x) or any(is_computed(sampled) for sampled, _ in samples(tree)):
        return None

    def from_own_point(sample: Node) -> Node:
        sampled, offset = locate(sample)
        return x + offset[axis] * dx if sampled.node is x else sample

    plain = map_samples(tree, from_own_point)
    if not is_linear(plain, lambda leaf: leaf in (x, dx)):
        return None
    slope, step = (fold_constants(differentiate(plain, each)) for each in (x, dx))
    if slope is ZERO or not slope.op == step.op == "number":
        return None
    halves = 2 * step.value / slope.value
    if not abs(halves - round(halves, 0)) <= _ROUND_OFF:
        return None
    return fold_constants(substitute(plain, {x: ZERO, dx: ZERO})) + slope * position(axis, round(halves) / 2)


def _operands(node: Node, op: str) -> list[Node]:
    """A half point, x + dx/2, stays whole."""
    if node.op != op or map_samples(node, lambda sample: locate(sample)[0].node) in HALF_POSITIONS:
        return [node]
    return [each for arg in node.args for each in _operands(arg, op)]


def _from_left_to_right(node: Node, args: list[Node]) -> Node:
    """u[j] + u[j−1] as u[j−1] + u[j]. Operands change places only with those that read the same fields."""
    rebuilt = rebuild(node, args)
    if rebuilt.op not in ("add", "mul"):
        return rebuilt
    operands = _operands(rebuilt, rebuilt.op)
    fields = [frozenset(sampled for sampled, _ in samples(each)) for each in operands]
    queues: dict[frozenset[GridFunction], list[Node]] = {read: [] for read in fields}
    for read, each in sorted(zip(fields, operands, strict=True), key=lambda pair: _offsets(pair[1])):
        queues[read].append(each)
    return reduce(partial(apply, rebuilt.op), [queues[read].pop(0) for read in fields])


def _offsets(tree: Node) -> list[Offset]:
    return sorted(offset for _, offset in samples(tree))


def with_grid_positions(tree: Node) -> Node:
    tree = push_shifts(tree)
    for axis in range(len(POSITIONS)):
        tree = replace_parts(tree, partial(_at_grid_position, axis=axis))
    return fold(push_shifts(tree), _from_left_to_right)
