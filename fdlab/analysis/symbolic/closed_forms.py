"""The amplification factor, its size and the characteristic polynomial, as formulas."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import sympy

from fdlab.analysis.symbolic.algebra import (
    PLANE_ANGLES,
    as_expression,
    dx,
    named,
    parameter,
    rationalised,
    theta,
    tidy,
    without_noise,
    z,
)
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.polynomials import Algebra, atoms, without_denominators
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant
from fdlab.expressions.tree import ORIGIN, Offset
from fdlab.problems.fields import Field, Fields
from fdlab.problems.symbols import DT, U
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.stencil import Combination, Laurent, Stencil, characteristic, linearise
from fdlab.schemes.step import Step
from fdlab.schemes.time.method_of_lines import LinesScheme

# The weight of each exp(i·offset·θ).
WeightsByOffset: TypeAlias = dict[Offset, Any]
HALF_SINE = sympy.Symbol("half_sine_squared", positive=True)
_UNIT = sympy.Symbol("imaginary_unit")
_SHIFTS = sympy.symbols("shift_x shift_y")
# A closed form is tried for at most so many variables, and so many weights on one level.
_MOST_VARIABLES, _MOST_WEIGHTS = 4, 36
_MOST_STAGES = 12


def placed_stencil(problem: ModelProblem) -> Stencil:
    """The weights in the ratio's own symbols. A function of dx, such as exp(−dt), takes its limit."""

    def placed(weight: Any) -> Any:
        weight = weight.xreplace(problem.in_numbers)
        limits = {atom: atom.subs(dx, 0) for atom in atoms([weight]) if atom != dx}
        return rationalised(weight.xreplace({atom: value for atom, value in limits.items() if value.is_finite}))

    return problem.step.stencil.map(placed)


def _is_short(problem: ModelProblem) -> bool:
    stencil = problem.floats(abs(problem.natural))
    if stencil.size > _MOST_VARIABLES or len(stencil.stages) > 2 * _MOST_STAGES:
        return False
    return len({offset for _, offset in stencil.weights}) * stencil.size <= _MOST_WEIGHTS


def _as_complex(equations: list[Combination], algebra: Algebra) -> list[Combination]:
    """One equation for each complex unknown, if the step treats its two parts as one number."""
    nothing, unit = Laurent({}), Laurent({ORIGIN: algebra.leaf(_UNIT)})
    joined = []
    for real, imaginary in zip(equations[::2], equations[1::2], strict=True):
        row = {}
        for field in {each._replace(variable=each.variable - each.variable % 2) for each in (*real, *imaginary)}:
            other = field._replace(variable=field.variable + 1)
            gaps = (
                real.get(field, nothing) + -imaginary.get(other, nothing),
                real.get(other, nothing) + imaginary.get(field, nothing),
            )
            if not all(algebra.is_zero(weight) for gap in gaps for weight in gap.terms.values()):
                return equations
            whole = real.get(field, nothing) + unit * imaginary.get(field, nothing)
            row[field._replace(variable=field.variable // 2)] = whole
        joined.append(row)
    return joined


def _cleared(weights: Mapping[Any, Any]) -> dict[Any, Any]:
    plain = without_denominators({key: weight.subs(sympy.I, _UNIT) for key, weight in weights.items()})
    return {key: weight.subs(_UNIT, sympy.I).expand() for key, weight in plain.items()}


def _with_plain_lead(weights: Mapping[Any, Any], lead: Any) -> dict[Any, Any]:
    """Scaled so that the constant part of `lead` is 1. Where it has none, its largest number is."""
    constant = lead.subs(dict.fromkeys(lead.free_symbols, 0))
    if constant == 0 or not constant.is_finite:
        constant = max(lead.as_coefficients_dict().values(), key=abs) or 1
    return {key: (weight / constant).expand() for key, weight in weights.items()}


def mode_polynomial(problem: ModelProblem) -> list[WeightsByOffset] | None:
    """The coefficient of each power of g, the lowest first, as dx → 0. None if it would be too long."""
    if not _is_short(problem):
        return None
    stencil, noise = placed_stencil(problem), problem.step.noise
    algebra = Algebra([_UNIT], stencil.entries, noise)
    try:
        equations = stencil.equations(lambda weight, offset: Laurent({offset: algebra.of(weight)}))
    except ZeroDivisionError:
        return None
    if problem.model.equation.is_complex:
        equations = _as_complex(equations, algebra)
    weights = {}
    for power, factor in characteristic(equations).items():
        for offset, weight in factor.terms.items():
            above, below = (part.as_expr().subs(_UNIT, sympy.I) for part in algebra.fraction(weight))
            weights[power, offset] = above / below
    if not any(weight != 0 for weight in weights.values()):
        return None
    principal = _cleared({key: weight.subs(dx, 0) for key, weight in _cleared(weights).items()})
    top = max(power for power, _ in principal)
    newest = [weight for (power, _), weight in principal.items() if power == top]
    lead = sympy.expand(sum(newest)) or principal.get((top, ORIGIN), newest[0])
    scaled = {key: without_noise(weight, noise) for key, weight in _with_plain_lead(principal, lead).items()}
    powers = range(min(min(power for power, _ in principal), top - 1), top + 1)
    return [{offset: w for (each, offset), w in scaled.items() if each == power and w != 0} for power in powers]


def angles_of(problem: ModelProblem) -> Sequence[Any]:
    return PLANE_ANGLES if problem.model.equation.dimensions == 2 else (theta, 0)


def negated(row: WeightsByOffset) -> WeightsByOffset:
    return {offset: -weight for offset, weight in row.items()}


def trigonometric(row: WeightsByOffset, angles: Sequence[Any], noise: float = 0.0) -> Any:
    """The sum of w·exp(ikθ), in terms of 1 − cos kθ and sin kθ."""

    def shown(weight: Any) -> Any:
        return tidy(without_noise(sympy.Integer(0) + weight, noise), noise)

    terms = [shown(sum(row.values()))] if ORIGIN in row else []
    for offset in sorted({max(each, (-each[0], -each[1])) for each in row} - {ORIGIN}):
        ahead, behind = row.get(offset, 0), row.get((-offset[0], -offset[1]), 0)
        phase = offset[0] * angles[0] + offset[1] * angles[1]
        even = shown(ahead + behind)
        terms.append(-even * (1 - sympy.cos(phase)) if ORIGIN in row else even * sympy.cos(phase))
        terms.append(sympy.I * shown(ahead - behind) * sympy.sin(phase))
    return sympy.Add(*terms)


def factors_of(row: WeightsByOffset, noise: float) -> list[tuple[WeightsByOffset, int]]:
    """In a plane: the factors that a split step has, each 1 at dt = 0, with their powers. Otherwise the row itself."""
    is_planar = all(any(offset[axis] for offset in row) for axis in (0, 1))
    whole = sympy.Add(*(weight * _SHIFTS[0] ** i * _SHIFTS[1] ** j for (i, j), weight in row.items()))
    at_rest = dict.fromkeys(whole.free_symbols - set(_SHIFTS), 0)
    if noise or not is_planar or whole.has(sympy.I) or not whole.is_rational_function() or whole.subs(at_rest) != 1:
        return [(row, 1)]
    found = []
    for factor, power in sympy.factor_list(sympy.numer(sympy.together(whole)))[1]:
        polynomial = sympy.Poly(factor, *_SHIFTS)
        (home, scale), *others = sympy.Poly(factor.subs(at_rest), *_SHIFTS).terms()
        if others:
            return [(row, 1)]
        if len(polynomial.terms()) > 1:
            found.append(({(i - home[0], j - home[1]): weight / scale for (i, j), weight in polynomial.terms()}, power))
    return found


class Sizes:
    """Products with conjugates, for real weights along one axis, as polynomials in s = sin²(θ/2)."""

    def __init__(self, rows: Sequence[WeightsByOffset], noise: float = 0.0) -> None:
        self.algebra = Algebra([HALF_SINE], (weight for row in rows for weight in row.values()), noise)
        self.rows = [Laurent({(sum(offset), 0): self.algebra.of(w) for offset, w in row.items()}) for row in rows]

    @staticmethod
    def conjugate(row: Laurent) -> Laurent:
        return Laurent({(-offset, 0): weight for (offset, _), weight in row.terms.items()})

    def in_half_sines(self, even: Laurent) -> Any:
        one = self.algebra.ring.one
        cosines = [one, one - 2 * self.algebra.leaf(HALF_SINE)]
        result = self.algebra.ring.zero
        for (offset, _), weight in even.terms.items():
            while len(cosines) <= abs(offset):
                cosines.append(2 * cosines[1] * cosines[-1] - cosines[-2])
            result += weight * cosines[abs(offset)]
        return self.algebra.without_noise(result)

    def squared(self, row: Laurent) -> Any:
        return self.in_half_sines(row * self.conjugate(row))


def _in_theta(expression: Any, angle: Any, noise: float) -> Any:
    whole_sine = tidy(sympy.collect(expression, HALF_SINE), noise).subs(
        HALF_SINE * (1 - HALF_SINE), sympy.sin(angle) ** 2 / 4
    )
    return whole_sine.subs(HALF_SINE, sympy.sin(angle / 2) ** 2)


def _is_real_line(*rows: WeightsByOffset) -> bool:
    is_real = not any(weight.has(sympy.I) for row in rows for weight in row.values())
    return is_real and not all(any(offset[axis] for row in rows for offset in row) for axis in (0, 1))


def _sum_of_squares(row: WeightsByOffset, angles: Sequence[Any], noise: float) -> Any:
    mirrored = {(-i, -j): sympy.conjugate(weight) for (i, j), weight in row.items()}
    squares = []
    for sign, unit in ((1, 2), (-1, 2 * sympy.I)):
        part = {k: sympy.expand((row.get(k, 0) + sign * mirrored.get(k, sympy.S.Zero)) / unit) for k in row | mirrored}
        squares.append(trigonometric(part, angles, noise) ** 2)
    return sympy.Add(*squares)


def squared_ratio(above: WeightsByOffset, below: WeightsByOffset, angles: Sequence[Any], noise: float) -> Any:
    """|above/below|²."""
    if not _is_real_line(above, below):
        return _sum_of_squares(above, angles, noise) / _sum_of_squares(below, angles, noise)
    angle = angles[any(offset[1] for offset in (*above, *below))]
    sizes = Sizes([above, below], noise)
    top, bottom = map(sizes.squared, sizes.rows)
    loss = sizes.algebra.without_noise(bottom - top).as_expr()
    top, bottom = top.as_expr(), bottom.as_expr()
    at_zero = bottom.subs(HALF_SINE, 0)
    divisor = tidy(at_zero, noise) + _in_theta(bottom - at_zero, angle, noise)
    if bottom.has(HALF_SINE) and not top.has(HALF_SINE):
        return tidy(top, noise) / divisor
    return 1 - _in_theta(loss, angle, noise) / divisor


def stepper_polynomial(scheme: Scheme, noise: float) -> list[Any]:
    """The coefficient of each power of g when a pair's stepper is applied to u′ = z u/dt, the lowest first."""
    meant = as_meant(scheme)
    assert isinstance(meant, LinesScheme)
    stepper = meant.stepper
    # The shift, which is ignored below, makes an implicit stage multiply the others through instead of dividing them.
    stages, depth, _ = stepper.stages((parameter("z") / DT * U.at(1),))
    stencil = linearise(Step(stages, Fields([Field("u")]), depth)).map(as_expression)
    algebra = Algebra([], stencil.entries)
    found = characteristic(stencil.equations(lambda weight, _: algebra.of(weight)))
    weights = {power: found[power].as_expr().subs(named("z"), z) for power in found}
    # An explicit method has real coefficients far below round-off, and no others.
    floor = noise if stepper.is_implicit else 0.0
    scaled = _with_plain_lead(weights, weights[1])
    return [without_noise(scaled.get(power, sympy.Integer(0)), floor) for power in range(1 - depth, 2)]
