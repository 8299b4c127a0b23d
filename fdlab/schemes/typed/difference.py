"""A `space` that is typed as differences: u_x[j-1]/4 + u_x[j] + u_x[j+1]/4 = 3/4*(u[j+1] - u[j-1])/dx."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.calculus import gradient, is_linear
from fdlab.expressions.evaluate import evaluate, fold_constants
from fdlab.expressions.parser import Parameters, Vocabulary, parse_equation
from fdlab.expressions.precise import as_fraction
from fdlab.expressions.tokens import split_equations
from fdlab.expressions.tree import ZERO, Node, is_sample, locate, map_samples, walk
from fdlab.problems.symbols import DX
from fdlab.schemes.space.by_difference import ByDifference
from fdlab.schemes.space.difference import ROUNDED, Difference

_EXAMPLE = "u_x[j] = (u[j+1] - u[j-1])/(2*dx)"
_HIGHEST_DERIVATIVE, _LARGEST_WEIGHT = 6, 1e15
# A root of the left side this near to the unit circle makes it singular on some grid.
_SINGULAR = 1e-6


def _derivative_of(sample: Node) -> int:
    sampled, (offset, _) = locate(sample)
    if sampled.indices != "j" or not re.fullmatch(rf"u(_x{{1,{_HIGHEST_DERIVATIVE}}})?", sampled.name):
        raise InputError(
            f"a difference relates u[j] to u_x[j], u_xx[j], ..., with no time level, as in {_EXAMPLE}. "
            "It then serves every unknown and every axis."
        )
    if offset != int(offset):
        raise InputError("a difference reads whole points. For a staggered scheme, type an 'update'.")
    return sampled.name.count("x")


def _weights(residual: Node) -> tuple[int, dict[int, Fraction], dict[int, Fraction]]:
    """The derivative, and the weights of u and of that derivative with dx = 1, on opposite sides."""
    orders = {sample: _derivative_of(sample) for sample in walk(residual, stop=is_sample) if is_sample(sample)}
    derivative = max(orders.values(), default=0)
    if set(orders.values()) != {0, derivative} or not derivative:
        raise InputError(f"a difference gives one derivative from values of u, as in {_EXAMPLE}. List one for each.")
    if not is_linear(residual, is_sample) or fold_constants(map_samples(residual, lambda _: ZERO)) is not ZERO:
        raise InputError("a difference is a sum of multiples of its values. For any other, type an 'update'.")
    slopes = gradient(residual, is_sample)
    with np.errstate(all="ignore"):
        # With dx = 2 each weight is scaled back, which leaves one factor for all if the powers of dx are right.
        plain, doubled = (
            np.array([evaluate(slope, {DX: dx}) / dx ** orders[each] for each, slope in slopes.items()])
            for dx in (1.0, 2.0)
        )
    if not np.isfinite([plain, doubled]).all() or np.abs(plain).max(initial=0) > _LARGEST_WEIGHT:
        raise InputError("a weight is not finite, or is huge. Check for a division by zero.")
    if not np.allclose(doubled * np.abs(plain).sum(), plain * np.abs(doubled).sum(), rtol=1e-9, atol=0):
        power = "dx" if derivative == 1 else f"dx^{derivative}"
        raise InputError(f"the powers of dx do not fit u_{'x' * derivative}. Divide the values of u by {power}.")
    right, left = dict[int, Fraction](), dict[int, Fraction]()
    for sample, weight in zip(slopes, plain.tolist(), strict=True):
        side, sign = (left, 1) if orders[sample] else (right, -1)
        side[locate(sample)[1][0]] = sign * as_fraction(weight)
    return derivative, right, left


def _difference(residual: Node) -> Difference:
    derivative, right, left = _weights(residual)
    name = "u_" + "x" * derivative
    coefficients = [float(left.get(k, 0)) for k in range(min(left, default=0), max(left, default=0) + 1)]
    if not any(coefficients) or np.any(np.abs(np.abs(np.roots(coefficients)) - 1) < _SINGULAR):
        raise InputError(
            f"the weights of {name} cancel on some wave, so they do not fix it. Make the middle one larger."
        )
    centre = max(left, key=lambda k: (abs(left[k]), -abs(k)))
    found = Difference.of(derivative, *({k - centre: weight for k, weight in side.items()} for side in (right, left)))
    for power in range(derivative + 1):
        wanted, given = found.on_power(power)
        if abs(wanted - given) > ROUNDED:
            u = {0: "1", 1: "x"}.get(power, f"x^{power}")
            raise InputError(
                f"this is no difference for {name}: for u = {u} and dx = 1 it gives {float(given):.6g} at x = 0, "
                f"not {float(wanted):g}. Check the weights."
            )
    return found


def read_space(texts: Sequence[str], parameters: Parameters | None = None) -> ByDifference:
    numbers = {name: value for name, value in (parameters or {}).items() if not isinstance(value, Node)}
    vocabulary = Vocabulary(("dx",), numbers, grid_values=True)
    if not all(re.search(r"u_\w+\s*\[.*=|=.*u_\w+\s*\[", text, re.DOTALL) for text in texts):
        raise InputError(f"a difference is an equation for a derivative at a point. Write it as in {_EXAMPLE}.")
    sides = tuple(parse_equation(each, vocabulary) for text in texts for each in split_equations(text))
    differences = tuple(_difference(left - right) for left, right in sides)
    derivatives = [each.derivative for each in differences]
    if repeated := [each for each in derivatives if derivatives.count(each) > 1]:
        raise InputError(
            f"two differences give u_{'x' * repeated[0]}. A list has one for each derivative; to compare, list schemes."
        )
    return ByDifference(differences, any(each.is_compact for each in differences), sides, is_typed=True)
