"""The pencil-and-paper part: a scheme's weights in SymPy, and what follows from them."""

from collections.abc import Iterable
from decimal import Decimal
from math import factorial
from typing import Any, NamedTuple

import sympy
from sympy.polys.fields import sfield

from fdlab.analysis.stability.frozen import FrozenScheme, Point
from fdlab.analysis.stability.von_neumann import conditions, level_rows, squared_size
from fdlab.errors import InputError
from fdlab.expressions.precise import take_branches
from fdlab.expressions.symbolic import to_sympy
from fdlab.expressions.tree import Node, is_sample, locate
from fdlab.schemes.formula import FormulaScheme

a, b, dt, dx, nu, d = sympy.symbols("a b dt dx nu d", positive=True)
theta, g, x, t = sympy.symbols("theta g x t", real=True)
_s = sympy.Symbol("s", positive=True)
_LONGEST_TO_FACTOR = 60


class Stencil(NamedTuple):
    """Weights as polynomials, in the limit dx → 0 at fixed CFL and diffusion numbers."""

    weights: dict[tuple[int, int], Any]
    # The time step in terms of the other symbols.
    step: Any
    # The weights before that limit is taken.
    unabridged: dict[tuple[int, int], Any]
    # The speed, or for the heat equation the diffusion: its symbol, or 1.
    coefficient: Any


def symbolic_stencil(frozen: FrozenScheme, point: Point) -> Stencil:
    """For a > 0. Where the formula has branches, those taken at `point` are used."""
    typed = frozen.scheme if isinstance(frozen.scheme, FormulaScheme) else None
    # A formula that has a step but never names its coefficient was written for a coefficient of 1.
    speed, diffusion = (
        sympy.Integer(1) if typed and typed.mentions("step") and not typed.mentions(term) else name
        for name, term in ((a, "speed"), (b, "diffusion"))
    )
    step = nu * dx / speed if point.a else d * dx**2 / diffusion
    values = {
        "a": speed if point.a else 0,
        "b": d * dx**2 / step if point.b else 0,
        "dt": step,
        "dx": dx,
        "t": t,
    }

    def leaf(node: Node) -> Any:
        if is_sample(node):
            return speed if locate(node)[0].name == "u" else x
        return sympy.Integer(0) + values[node.value]

    weights = {key: to_sympy(take_branches(tree, point.value_of), leaf) for key, tree in frozen.trees.items()}
    if any(weight.has(sympy.nan, sympy.zoo) for weight in weights.values()) or not weights:
        raise InputError(
            f"'{frozen.scheme.name}' has no linearisation at a constant state, so it has no amplification factor. "
            "To analyse a limiter, type it as {limiter: FORMULA}."
        )
    cleared = _cleared(weights)
    principal = _cleared({key: weight.subs(dx, 0) for key, weight in cleared.items()})
    nonzero = {key: weight for key, weight in principal.items() if weight != 0}
    return Stencil(nonzero, step, cleared, speed if point.a else diffusion)


def solved_terms(stencil: Stencil, order: int) -> dict[tuple[int, int], Any]:
    """The equation that the weights solve as dx → 0, through derivatives of its own order.

    It is given as the coefficient of each derivative, in t and in x, on the right of the highest one in t.
    """

    def moment(in_time: int, in_space: int) -> Any:
        terms = (weight * level**in_time * k**in_space for (level, k), weight in stencil.unabridged.items())
        return sum(terms) * stencil.step**in_time * dx**in_space / (factorial(in_time) * factorial(in_space))

    found = {}
    for powers in ((p, q) for p in range(order) for q in range(order + 1 - p)):
        value = sympy.factor(-moment(*powers) / moment(order, 0))
        limit = value.subs(dx, 0)
        found[powers] = value if limit.has(sympy.zoo, sympy.nan) else limit
    return found


def _cleared(weights: dict[tuple[int, int], Any]) -> dict[tuple[int, int], Any]:
    """Multiply through by the denominators, and make the weight of u[n+1,j] as plain as it can be."""
    _, (*fractions, _) = sfield([*weights.values(), nu], domain=sympy.QQ)
    denominator, divisor = fractions[0].denom, fractions[0].numer
    for fraction in fractions:
        denominator, divisor = denominator.lcm(fraction.denom), divisor.gcd(fraction.numer)
    cleared = {
        key: (each * denominator / divisor).as_expr().expand() for key, each in zip(weights, fractions, strict=True)
    }
    lead = cleared.get((1, 0), sympy.Integer(1)).as_coeff_Add()[0] or 1
    return {key: (weight / lead).expand() for key, weight in cleared.items()}


def tidy(expression: Any) -> Any:
    """Factored, with 1 − ν in place of −(ν − 1), as a textbook has it."""
    if sympy.count_ops(expression) > _LONGEST_TO_FACTOR:
        return sympy.factor_terms(expression)
    coefficient, factors = sympy.factor(expression).as_coeff_mul()
    kept = []
    for factor in factors:
        base, power = factor.as_base_exp()
        if base.is_Add and base.as_coeff_Add()[0].is_negative and power.is_Integer:
            base, coefficient = -base, coefficient * (-1) ** power
        kept.append(base**power)
    product = sympy.Mul(*kept).subs((1 - nu) * (1 + nu), 1 - nu**2)
    return (
        sympy.Mul(coefficient, product, evaluate=False)
        if product.is_Add and coefficient != 1
        else coefficient * product
    )


def trigonometric(weights: dict[int, Any]) -> Any:
    """The sum of w·exp(ikθ), in terms of 1 − cos kθ and sin kθ."""

    def weight(offset: int) -> Any:
        return weights.get(offset, sympy.Integer(0))

    reaches = sorted({abs(offset) for offset in weights} - {0})
    even = {k: tidy(weight(k) + weight(-k)) for k in reaches}
    if weight(0) == 0:
        terms = [even[k] * sympy.cos(k * theta) for k in reaches]
    else:
        terms = [tidy(sum(weights.values())), *(-even[k] * (1 - sympy.cos(k * theta)) for k in reaches)]
    return sympy.Add(*terms, *(sympy.I * tidy(weight(k) - weight(-k)) * sympy.sin(k * theta) for k in reaches))


def level_symbol(stencil: Stencil, level: int, sign: int = 1) -> Any:
    return trigonometric({offset: sign * weight for (each, offset), weight in stencil.weights.items() if each == level})


def _in_field(stencil: Stencil) -> dict[tuple[int, int], Any]:
    _, (*weights, _) = sfield([*stencil.weights.values(), nu], domain=sympy.QQ)
    return dict(zip(stencil.weights, weights, strict=True))


def _polynomial(coefficients: Iterable[Any]) -> Any:
    return sympy.Add(*(each.as_expr() * _s**power for power, each in enumerate(coefficients) if each))


def _in_theta(expression: Any) -> Any:
    return tidy(expression).subs(_s * (1 - _s), sympy.sin(theta) ** 2 / 4).subs(_s, sympy.sin(theta / 2) ** 2)


def squared_amplification(stencil: Stencil) -> Any:
    """|g|² of a two-level scheme."""
    weights = _in_field(stencil)
    rows = level_rows(weights)
    below, above = (_polynomial(squared_size(rows[level])) for level in (1, 0))
    if below.has(_s) and not above.has(_s):
        return above / (below.subs(_s, 0) + _in_theta(below - below.subs(_s, 0)))
    loss = _in_theta(_polynomial(conditions(weights)[0]))
    return 1 - loss / (below.subs(_s, 0) + _in_theta(below - below.subs(_s, 0)))


def characteristic_polynomial(stencil: Stencil) -> tuple[dict[Any, Any], list[Any]]:
    """The coefficient of each power of g for a three-level scheme, and the two roots."""
    new, now, old = (level_symbol(stencil, level) for level in (1, 0, -1))
    middle = -now / 2
    spread = sympy.sqrt(middle**2 - new * old)
    return {g**2: new, g: now, g**0: old}, [(middle + sign * spread) / new for sign in (1, -1)]


def _is_positive(factor: Any) -> bool:
    if (
        len(factor.free_symbols) == 1
        and factor.is_polynomial()
        and factor.subs(dict.fromkeys(factor.free_symbols, 0)) > 0
    ):
        return not sympy.Poly(factor).count_roots(0)
    return bool(factor.is_positive)


def region_conditions(stencil: Stencil) -> list[Any]:
    """Expressions in ν and d that must not be negative: the conditions at the longest and shortest waves."""
    found = []
    for coefficients in conditions(_in_field(stencil)):
        terms = [each.as_expr() for each in coefficients if each]
        for value in (terms[0], sum(terms)) if terms else ():
            coefficient, factors = sympy.factor_list(value)
            unsure = [base for base, power in factors if power % 2 and not _is_positive(base)]
            condition = sympy.expand(sympy.sign(coefficient) * sympy.Mul(*unsure))
            if condition.free_symbols and condition not in found:
                found.append(condition)
    return found


def as_inequality(condition: Any, physical: bool = False) -> Any:
    """condition ≥ 0, with each term on the side where it is positive."""
    if physical:
        condition = sympy.numer(sympy.factor(condition.subs({nu: a * dt / dx, d: b * dt / dx**2})))
        condition = sympy.Mul(*(part for part in sympy.Mul.make_args(condition) if not part.is_positive))
    terms = sympy.Add.make_args(sympy.expand(condition))
    return sympy.Le(
        sympy.Add(*(-term for term in terms if term.is_negative)),
        sympy.Add(*(term for term in terms if not term.is_negative)),
        evaluate=False,
    )


def holds_at(condition: Any, courant: Decimal, diffusion_number: Decimal) -> bool:
    values = {
        nu: sympy.Rational(*courant.as_integer_ratio()),
        d: sympy.Rational(*diffusion_number.as_integer_ratio()),
    }
    return bool(condition.xreplace(values | dict.fromkeys((a, b, x), 1) | {t: 0}) >= 0)
