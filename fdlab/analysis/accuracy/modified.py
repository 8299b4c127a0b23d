"""Truncation error and modified equation, from the moments of the weights.

A mode exp(σt + κx) turns the scheme into F(S, K) = Σ w·exp(level·S + offset·K), with S = σ·dt and
K = κ·dx. The truncation error is F along the equation's own S(K); the modified equation is the
S(K) that makes F vanish.
"""

from functools import cache
from math import factorial
from typing import Any

import sympy
from sympy.polys.fields import sfield

from fdlab.analysis.study.algebra import Stencil, a, b, d, dt, dx, nu, tidy
from fdlab.expressions.precise import as_fraction

HIGHEST_DERIVATIVE = 8
Series = list[Any]


class Expansion:
    def __init__(self, stencil: Stencil, moves: bool, diffuses: bool, time_derivatives: int, rounded: bool) -> None:
        self.stencil, self.moves, self.order, self.rounded = stencil, moves, time_derivatives, rounded
        self.field, (*weights, courant, diffusion) = sfield([*stencil.weights.values(), nu, d], domain=sympy.QQ)
        self.weights = dict(zip(stencil.weights, weights, strict=True))
        self.moment = cache(self._moment)
        zero = self.field.zero
        # S(K) for the equation itself; for the wave equation, its rightward wave.
        self.intended: Series = [zero, -courant if moves else zero, diffusion if diffuses else zero]
        self.has_time_derivative = bool(self.moment(self.order, 0))
        self.keeps_constants = not self.moment(0, 0)

    def _moment(self, in_time: int, in_space: int) -> Any:
        terms = (weight * level**in_time * offset**in_space for (level, offset), weight in self.weights.items())
        return self._cleaned(sum(terms, self.field.zero) / (factorial(in_time) * factorial(in_space)))

    def _cleaned(self, value: Any) -> Any:
        """Undo the rounding of coefficients that were typed as floats."""
        if not self.rounded or not value:
            return value
        scale = value.denom.LC
        terms = {powers: as_fraction(round(float(each / scale), 13)) for powers, each in value.numer.terms()}
        numerator = value.numer.ring(
            {powers: sympy.QQ(*each.as_integer_ratio()) for powers, each in terms.items() if each}
        )
        return self.field(numerator) / self.field(value.denom.monic())

    def _coefficient(self, rate: Series, degree: int) -> Any:
        """The coefficient of K^degree in F(S(K), K)."""
        zero = self.field.zero
        rate, power = rate + [zero] * degree, [self.field.one] + [zero] * degree
        result = zero
        for in_time in range(degree + 1):
            result += sum((power[k] * self.moment(in_time, degree - k) for k in range(degree + 1) if power[k]), zero)
            power = [sum((power[i] * rate[k - i] for i in range(k) if power[i]), zero) for k in range(degree + 1)]
        return self._cleaned(result)

    def truncation(self, leftward: bool = False) -> dict[int, Any]:
        """For each k, the non-zero coefficient of the k-th x-derivative, times dtᵐ/dxᵏ for an equation of order m."""
        scale = self.moment(self.order, 0)
        rate = [-each for each in self.intended] if leftward else self.intended
        terms = {k: self._coefficient(rate, k) / scale for k in range(HIGHEST_DERIVATIVE + 1)}
        return {k: term.as_expr() for k, term in terms.items() if term}

    def modified(self, highest: int) -> dict[int, Any]:
        """The coefficients on the right of u_t + a u_x = ..., for k from 1."""
        rate, lead = [self.field.zero], self.moment(1, 0)
        if self.order == 2:
            rate, lead = self.intended[:2], 2 * self.moment(2, 0) * self.intended[1] + self.moment(1, 1)
        while len(rate) <= highest:
            rate.append(-self._coefficient(rate, len(rate) + self.order - 1) / lead)
        rate[1] -= self.intended[1]
        return {k: self.physical(rate[k].as_expr(), k, 1) for k in range(1, highest + 1)}

    def physical(self, scaled: Any, derivative: int, time_power: int) -> Any:
        step = self.stencil.step
        value = scaled * dx**derivative / step**time_power
        return tidy(value.subs(d, b * step / dx**2) if self.moves else value)

    def error_powers(self, *truncations: dict[int, Any]) -> set[tuple[int, int]]:
        """The powers of dt and dx in the terms of the truncation error that no other term outweighs."""
        powers = set()
        for derivative, term in (pair for truncation in truncations for pair in truncation.items()):
            numerator, denominator = (_degrees(part) for part in sympy.fraction(sympy.together(term)))
            base = min(denominator)
            for in_nu, in_d in ((i - base[0], j - base[1]) for i, j in numerator):
                powers.add((in_nu + in_d - self.order, derivative - in_nu - 2 * in_d))
        return {p for p in powers if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in powers)}


def _degrees(polynomial: Any) -> set[tuple[int, int]]:
    terms = (term.as_powers_dict() for term in sympy.Add.make_args(sympy.expand(polynomial)))
    return {(int(powers.get(nu, 0)), int(powers.get(d, 0))) for powers in terms}


def as_monomials(powers: set[tuple[int, int]]) -> list[Any]:
    return [dt**in_time * dx**in_space for in_time, in_space in sorted(powers, reverse=True)]


def special_values(truncation: dict[int, Any], variable: Any) -> dict[float, int | None]:
    """Where the leading term vanishes, each with the derivative that then leads; None if no term is left."""
    if not truncation:
        return {}
    leading = sympy.numer(sympy.together(truncation[min(truncation)].subs(a, 1)))
    if leading.free_symbols != {variable} or not leading.is_polynomial(variable):
        return {}
    special = {}
    for root in sorted(set(sympy.Poly(leading, variable).sqf_part().nroots(n=30, maxsteps=500)), key=abs):
        if root.is_real and root > 0:
            sizes = {k: abs(term.subs({variable: root, a: 1})) for k, term in truncation.items()}
            special[float(root)] = next((k for k, size in sizes.items() if not size.is_Number or size > 1e-20), None)
    return special
