"""Rewrite a tree into a form that is quicker to run."""

from functools import lru_cache

from fdlab.expressions.tree import ONE, ORIGIN, TWO, Node, Offset, fold, is_sample, number, rebuild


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


@lru_cache(maxsize=64)
def by_differences(tree: Node) -> Node:
    """With each second difference as a difference of differences, which takes NumPy two passes and not three."""

    def visit(node: Node, args: list[Node]) -> Node:
        inner, offset = unshifted(args[0]) if node.op == "add" else (node, ORIGIN)
        if node.op == "add" and inner.op in ("add", "sub"):
            first, doubled = (arg.at(*offset) for arg in inner.args)
            factor, middle = _split(doubled)
            before, here = unshifted(first)[1], unshifted(middle)[1]
            step = here[0] - before[0], here[1] - before[1]
            is_even = first.at(*step) is middle and middle.at(*step) is args[1]
            if is_even and factor is (TWO if inner.op == "sub" else number(-2.0)):
                return (middle - first).at(*step) - (middle - first)
        return rebuild(node, args)

    return fold(tree, visit)


def unshifted(node: Node) -> tuple[Node, Offset]:
    return (node.args[0], node.value) if node.op == "shift" else (node, ORIGIN)


def _cheaper(node: Node, args: list[Node]) -> Node:
    if node.op == "pow" and args[1].op == "number" and args[1].value in (2, 3, 4):
        square = args[0] * args[0]
        return square if args[1] is TWO else square * (args[0] if args[1].value == 3 else square)
    if node.op == "div" and args[0].varies and not args[1].varies:
        return _scaled(
            args[0], number(1 / args[1].value) if args[1].op == "number" and args[1].value else ONE / args[1]
        )
    if node.op == "div" and args[0].op == "div" and args[0].varies:
        return args[0].args[0] / (args[0].args[1] * args[1])
    if node.op == "mul" and args[0].varies != args[1].varies:
        return _scaled(*(args if args[0].varies else args[::-1]))
    if node.op in ("add", "sub") and all(arg.varies for arg in args):
        (first, left), (second, right) = map(_split, args)
        if first is second is not ONE:
            return first * rebuild(node, [left, right])
    return rebuild(node, args)


def _split(value: Node) -> tuple[Node, Node]:
    """The factor that is the same at every point, and the rest."""
    inner, offset = unshifted(value)
    if inner.op == "mul" and not inner.args[0].varies:
        return inner.args[0], inner.args[1].at(*offset)
    return ONE, value


def _scaled(value: Node, factor: Node) -> Node:
    """factor·value, merged with a factor that the value already has."""
    own, rest = _split(value)
    return (number(factor.value * own.value) if factor.op == own.op == "number" else factor * own) * rest
