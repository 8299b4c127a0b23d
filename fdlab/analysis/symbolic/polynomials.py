"""Exact arithmetic on a step's weights.

Values are SymPy's sparse polynomials, with negative powers allowed. One over a sum is a generator of its own, so
nothing waits for a greatest common divisor until a result is written out.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias, TypeVar

import sympy
from sympy.polys.rings import PolyRing

from fdlab.errors import InputError

Polynomial: TypeAlias = Any
Key = TypeVar("Key")
Element = TypeVar("Element")
# Room for the divisors that no expression shows, such as a step's weight on its time derivative.
_SPARE_DIVISORS = 8


def _is_arithmetic(expression: Any) -> bool:
    return bool(expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer))


def atoms(expressions: Iterable[Any]) -> Iterator[Any]:
    """The symbols, and the functions of them, of which the expressions are rational functions."""
    seen, waiting = set(), list(expressions)
    while waiting:
        expression = waiting.pop()
        if expression in seen or expression.is_Rational:
            continue
        seen.add(expression)
        if _is_arithmetic(expression):
            waiting += expression.args
        else:
            yield expression


def rational_value(
    expression: Any, leaf: Callable[[Any], Element], reciprocal: Callable[[Element], Element], known: dict[Any, Element]
) -> Element:
    """Work an expression out in another arithmetic. `leaf` gives numbers and atoms."""

    def value(part: Any) -> Any:
        if part not in known:
            if not _is_arithmetic(part):
                known[part] = leaf(part)
            elif part.is_Pow:
                base = value(part.base) if part.exp > 0 else reciprocal(value(part.base))
                known[part] = reduce(mul, [base] * abs(int(part.exp)))
            else:
                known[part] = reduce(add if part.is_Add else mul, map(value, part.args))
        return known[part]

    return value(expression)


def without_denominators(weights: Mapping[Key, Any]) -> dict[Key, Any]:
    """The non-zero ones of some fractions, all times one factor that leaves polynomials with no common divisor."""
    fractions = [part for weight in weights.values() for part in weight.as_numer_denom()]
    *parts, _ = sympy.parallel_poly_from_expr([*fractions, sympy.Dummy()], domain=sympy.QQ)[0]
    above, below = parts[::2], parts[1::2]
    common = reduce(sympy.Poly.lcm, set(below))
    whole = [top * common.exquo(bottom) for top, bottom in zip(above, below, strict=True)]
    divisor = reduce(sympy.Poly.gcd, whole)
    plain = {key: each.exquo(divisor) for key, each in zip(weights, whole, strict=True) if not each.is_zero}
    content = sympy.gcd_list([each.content() for each in plain.values()])
    return {key: each.quo_ground(content).as_expr() for key, each in plain.items()}


class Algebra:
    """`symbols` are the first generators. A coefficient below `noise` comes from rounded numbers, and counts as 0."""

    def __init__(self, symbols: Iterable[Any], expressions: Iterable[Any], noise: float = 0.0) -> None:
        expressions = list(expressions)
        self.atoms = list(dict.fromkeys([*symbols, *sorted(atoms(expressions), key=sympy.default_sort_key)]))
        shown = {power.base for each in expressions for power in each.atoms(sympy.Pow) if power.exp.is_negative}
        count = _SPARE_DIVISORS + sum(not base.is_Symbol for base in shown)
        spare = [sympy.Symbol(f"divisor {index}") for index in range(count)]
        self.ring = PolyRing([*self.atoms, *spare], sympy.QQ)
        self.noise = noise
        self._generators = dict(zip(self.ring.symbols, self.ring.gens, strict=True))
        self._divisors: list[Polynomial] = []
        self._known: dict[Any, Polynomial] = {}

    def leaf(self, expression: Any) -> Polynomial:
        return self.ring(expression) if expression.is_Rational else self._generators[expression]

    def of(self, expression: Any) -> Polynomial:
        return rational_value(expression, self.leaf, self.reciprocal, self._known)

    def reciprocal(self, value: Polynomial) -> Polynomial:
        above, below = self.fraction(value)
        if not above:
            raise ZeroDivisionError
        powers, coefficient = min(above.items())
        inverse = self.ring.dtype({tuple(-power for power in powers): 1 / coefficient})
        if len(above) == 1:
            return below * inverse
        divisor = above * inverse
        if divisor not in self._divisors:
            if len(self.atoms) + len(self._divisors) == self.ring.ngens:
                raise InputError("the formula divides by too many different sums to be expanded. Multiply them out.")
            self._divisors.append(divisor)
        return below * inverse * self.ring.gens[len(self.atoms) + self._divisors.index(divisor)]

    def fraction(self, value: Polynomial) -> tuple[Polynomial, Polynomial]:
        """A numerator and a denominator, in the atoms alone."""
        below = self.ring.one
        for slot, divisor in enumerate(self._divisors, len(self.atoms)):
            parts = self.split(value, slot)
            value = parts.get((0,), self.ring.zero)
            for power in range(1, max(parts, default=(0,))[0] + 1):
                value = value * divisor + parts.get((power,), self.ring.zero)
                below = below * divisor
        return value, below

    def lowest_terms(self, value: Polynomial) -> tuple[Polynomial, Polynomial]:
        """`fraction`, with common factors cancelled."""
        above, below = self.fraction(value)
        if below.is_one or self.noise:
            return above, below
        lowest = (min(powers) for powers in zip(*above, *below, strict=True))
        shift = self.ring.dtype({tuple(-power for power in lowest): self.ring.domain.one})
        # The dense polynomials have a method to fall back on, where the quick one for a common divisor fails.
        _, above, below = self.ring.dmp_inner_gcd(above * shift, below * shift)
        return above, below

    def split(self, value: Polynomial, *slots: int) -> dict[tuple[int, ...], Polynomial]:
        """The coefficient of each power of some generators."""
        parts: dict[tuple[int, ...], Polynomial] = defaultdict(lambda: self.ring.zero)
        for powers, coefficient in value.items():
            others = tuple(0 if slot in slots else power for slot, power in enumerate(powers))
            parts[tuple(powers[slot] for slot in slots)][others] = coefficient
        return dict(parts)

    def without_noise(self, value: Polynomial, scale: Callable[[tuple[int, ...]], float] | None = None) -> Polynomial:
        """`scale` says how large the terms were that cancelled in the coefficient of some powers."""
        if not self.noise:
            return value
        floors = {powers: self.noise * (scale(powers) if scale else 1) for powers in value}
        return self.ring.dtype({powers: each for powers, each in value.items() if abs(float(each)) > floors[powers]})

    def is_zero(self, value: Polynomial) -> bool:
        above = self.without_noise(self.fraction(value)[0])
        # Generators such as sqrt(a) and a are not independent.
        are_independent = all(atom.is_Symbol for atom in self.atoms)
        return not above or (not are_independent and above.as_expr().expand() == 0)
