"""Split a complex expression into its real and imaginary parts, so that no back end needs complex numbers."""

from collections.abc import Callable
from typing import NamedTuple

from fdlab.errors import InputError
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, apply, fold, rebuild, sqrt, where

IMAGINARY_UNIT = Node("i")
COMPLEX_FUNCTIONS = ("real", "imag", "conj")
# Higher whole powers go through the logarithm.
_MOST_FACTORS = 64


class Parts(NamedTuple):
    real: Node
    imag: Node = ZERO


def _times(p: Parts, q: Parts) -> Parts:
    return Parts(p.real * q.real - p.imag * q.imag, p.real * q.imag + p.imag * q.real)


def _squared_size(z: Parts) -> Node:
    return z.real**2 + z.imag**2


def _over(p: Parts, q: Parts) -> Parts:
    if q.imag is ZERO:
        return Parts(p.real / q.real, p.imag / q.real)
    return _over(_times(p, Parts(q.real, -q.imag)), Parts(_squared_size(q)))


def _exp(z: Parts) -> Parts:
    size = ONE if z.real is ZERO else apply("exp", z.real)
    return Parts(size * apply("cos", z.imag), size * apply("sin", z.imag))


def _log(z: Parts) -> Parts:
    return Parts(apply("log", _squared_size(z)) / 2, apply("atan2", z.imag, z.real))


def _power(base: Parts, exponent: Parts) -> Parts:
    count = fold_constants(exponent.real)
    is_whole = exponent.imag is ZERO and count.op == "number" and count.value.is_integer()
    if not is_whole or abs(count.value) > _MOST_FACTORS:
        return _exp(_times(exponent, _log(base)))
    product = Parts(ONE)
    for _ in range(int(abs(count.value))):
        product = _times(product, base)
    return product if count.value >= 0 else _over(Parts(ONE), product)


def _sinh(z: Parts) -> Parts:
    return Parts(apply("sinh", z.real) * apply("cos", z.imag), apply("cosh", z.real) * apply("sin", z.imag))


def _cosh(z: Parts) -> Parts:
    return Parts(apply("cosh", z.real) * apply("cos", z.imag), apply("sinh", z.real) * apply("sin", z.imag))


def _sin(z: Parts) -> Parts:
    turned = _sinh(Parts(-z.imag, z.real))
    return Parts(turned.imag, -turned.real)


def _cos(z: Parts) -> Parts:
    return _cosh(Parts(-z.imag, z.real))


_RULES: dict[str, Callable[..., Parts]] = {
    "mul": _times,
    "div": _over,
    "pow": _power,
    "exp": _exp,
    "log": _log,
    "sqrt": lambda z: _power(z, Parts(ONE / 2)),
    "abs": lambda z: Parts(sqrt(_squared_size(z))),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda z: _over(_sin(z), _cos(z)),
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda z: _over(_sinh(z), _cosh(z)),
}
_PICKS: dict[str, Callable[..., Parts]] = {
    "i": lambda: Parts(ZERO, ONE),
    "real": lambda z: Parts(z.real),
    "imag": lambda z: Parts(z.imag),
    "conj": lambda z: Parts(z.real, -z.imag),
}


def operate_on_parts(node: Node, args: list[Parts]) -> Parts:
    """One node's parts, from those of its arguments."""
    if node.op in _PICKS:
        return _PICKS[node.op](*args)
    if all(arg.imag is ZERO for arg in args):
        if node.op == "pow" and node.args[0].op == "abs" and args[0].real.op == "sqrt":
            # Without the root, |u|² has a derivative where u is 0.
            return Parts(args[0].real.args[0] ** fold_constants(args[1].real / 2))
        return Parts(rebuild(node, [arg.real for arg in args]))
    if node.op in ("add", "sub", "neg", "shift", "derivative"):
        return Parts(rebuild(node, [arg.real for arg in args]), rebuild(node, [arg.imag for arg in args]))
    if node.op == "where" and args[0].imag is ZERO:
        return Parts(*(where(args[0].real, *branches) for branches in zip(args[1], args[2], strict=True)))
    if node.op not in _RULES:
        raise InputError("only real values can be compared or put into this function. Use abs(), real() or imag().")
    return _RULES[node.op](*args)


def split_parts(root: Node, leaf: Callable[[Node], Parts] = Parts) -> Parts:
    """`leaf` gives the parts of symbols and samples; by default they are real."""

    def visit(node: Node, args: list[Parts]) -> Parts:
        return operate_on_parts(node, args) if args or node is IMAGINARY_UNIT else leaf(node)

    return fold(root, visit)
