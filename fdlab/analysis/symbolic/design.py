"""The scheme of highest order on given points, and the difference of highest order for one derivative."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import sympy

from fdlab import limits
from fdlab.analysis.symbolic.algebra import d, dt, dx, nu, tidy
from fdlab.analysis.symbolic.model import Model
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.polynomials import without_denominators
from fdlab.analysis.symbolic.words.findings import written
from fdlab.analysis.von_neumann.amplification import roots
from fdlab.errors import InputError
from fdlab.schemes.catalogue import CATALOGUE, named_scheme
from fdlab.schemes.space.centred import difference_weights
from fdlab.schemes.typed.quantities import TypedQuantity

# A level, and an offset on it.
StencilPoint = tuple[int, int]
# Two schemes are the same if their roots agree for these waves, at these numbers.
_WAVES, _NUMBERS = np.array([0.7, 1.9, 2.8]), (0.23, 0.71)


class DesignedDifference(NamedTuple):
    weights: tuple[Fraction, ...]
    # It errs by error·dx^order times the derivative that is `order` higher. None for a value that is simply read.
    order: int | None
    error: Fraction


def design_difference(points: Sequence[Fraction], derivative: int) -> DesignedDifference:
    if len(points) <= derivative:
        raise InputError(
            f"{len(points)} point(s) allow no consistent difference for derivative {derivative}. "
            f"Give {derivative + 1} or more.",
            place="--points",
        )
    weights = difference_weights(tuple(points), derivative)
    for power in range(len(points), 2 * len(points) + 1):
        moment = sum(weight * point**power for weight, point in zip(weights, points, strict=True))
        if moment:
            return DesignedDifference(weights, power - derivative, Fraction(moment, math.factorial(power)))
    return DesignedDifference(weights, None, Fraction(0))


class Design(NamedTuple):
    # One equation in fdlab's own notation.
    update: str
    # Sums of values of which any multiple can be added to it, with no loss of order.
    free: list[str]


def _numbers(model: Model) -> dict[int, Any]:
    """For each derivative on the equation's right, its coefficient times dt^m/dx^k, as a formula would write it."""
    equation = model.equation
    derivatives = [jet.letters for jet in equation.jacobian[0]]
    is_simple = equation.time_order == 1 or len(derivatives) == 1
    if not (model.is_scalar_line and is_simple and all(each and "t" not in each for each in derivatives)):
        raise InputError(
            "fdlab designs schemes for one real unknown on a line, with no source, and with one term for u_tt. "
            "Try advection, heat, wave, or an equation such as u_t + u_xxx = 0.",
            place="--pde",
        )
    usual = {1: -nu, 2: d} if equation.time_order == 1 else {} if model.is_ill_posed else {2: nu**2}
    step = dt**equation.time_order
    return {len(each): usual.get(len(each), model.coefficient(each) * step / dx ** len(each)) for each in derivatives}


def _conditions(
    places: Sequence[StencilPoint], numbers: Mapping[int, Any], time_order: int
) -> Iterator[list[list[Any]]]:
    """For each power of the wavenumber K, the sums of weights that vanish if the equation's modes leave no such term.

    A mode is exp(level·S + offset·K), where S^m is the sum of number·K^k.
    """

    def times_rate(series: dict[int, Any]) -> dict[int, Any]:
        powers = {power + k for power in series for k in numbers}
        return {power: sum(each * series.get(power - k, 0) for k, each in numbers.items()) for power in powers}

    rates: list[dict[int, Any]] = [{0: 1}]
    for size in count():
        rates.append(times_rate(rates[-1]))
        rows = []
        # An equation in u_tt has two modes, so the odd powers of S give conditions of their own.
        for odd in range(time_order):
            degree = size - odd * math.ceil(max(numbers) / 2)
            terms = [
                (time_order * n + odd, degree - power, each)
                for n, series in enumerate(rates)
                for power, each in series.items()
                if power <= degree
            ]
            rows.append([sum(each * _moment(place, p, q) for p, q, each in terms) for place in places])
        yield rows


def _moment(place: StencilPoint, in_time: int, in_space: int) -> Any:
    return sympy.QQ(place[0] ** in_time * place[1] ** in_space, math.factorial(in_time) * math.factorial(in_space))


class _Solutions(NamedTuple):
    """A basis of the weights that meet some conditions. Bareiss's method keeps them polynomials."""

    basis: list[list[Any]]
    last_pivot: Any

    def meeting(self, row: Sequence[Any]) -> "_Solutions":
        """Those whose sum with these factors vanishes too."""
        sums = [sum(weight * factor for weight, factor in zip(weights, row, strict=True)) for weights in self.basis]
        pivot = next((index for index, each in enumerate(sums) if each), None)
        if pivot is None:
            return self
        basis = [
            [
                (sums[pivot] * own - total * other).exquo(self.last_pivot)
                for own, other in zip(weights, self.basis[pivot], strict=True)
            ]
            for index, (weights, total) in enumerate(zip(self.basis, sums, strict=True))
            if index != pivot
        ]
        return _Solutions(basis, sums[pivot])


def _sum_of(weights: Mapping[StencilPoint, Any]) -> dict[Any, Any]:
    return {
        sympy.Symbol(TypedQuantity("u", level).spelled((offset,))): tidy(w) for (level, offset), w in weights.items()
    }


def _text(left: Mapping[StencilPoint, Any], right: Mapping[StencilPoint, Any]) -> str:
    return written((_sum_of(left), _sum_of(right)))["text"].replace("**", "^")


def _as_update(weights: Mapping[StencilPoint, Any]) -> str:
    """The new level is on the left. Its weights add up to 1 at dt = 0, if they can."""
    total = sympy.expand(sum(weight for (level, _), weight in weights.items() if level == 1))
    scale = total.as_coeff_Add()[0] or total.as_content_primitive()[0] or 1
    left = {place: weight / scale for place, weight in weights.items() if place[0] == 1}
    return _text(left, {place: -weight / scale for place, weight in weights.items() if place[0] < 1})


def design_scheme(points: Mapping[int, Sequence[int]], model: Model) -> Design:
    """`points` has the offsets on each level: 1, 0 and −1."""
    places = [(level, offset) for level in sorted(points, reverse=True) for offset in sorted(points[level])]
    if len(places) > limits.DESIGN_POINTS.most:
        raise InputError(f"{limits.DESIGN_POINTS.exceeded(len(places))}. Use fewer.", place="--points")
    numbers, time_order = _numbers(model), model.equation.time_order
    ring, *generators = sympy.ring([f"number_{k}" for k in numbers], sympy.QQ)
    in_time = [_moment(place, time_order, 0) for place in places]

    def is_scheme(weights: list[Any]) -> bool:
        has_derivative = sum(weight * moment for weight, moment in zip(weights, in_time, strict=True))
        return bool(has_derivative) and any(weights[: len(points[1])])

    found = _Solutions([[ring(int(own == other)) for other in places] for own in places], ring.one)
    for size, rows in enumerate(_conditions(places, dict(zip(numbers, generators, strict=True)), time_order)):
        narrower = reduce(_Solutions.meeting, rows, found)
        if not any(map(is_scheme, narrower.basis)):
            if size <= max(numbers):
                more = (
                    "Add points with --points or --implicit."
                    if points.get(-1) or time_order == 1
                    else "Add --previous."
                )
                raise InputError(f"these points allow no consistent scheme for this equation. {more}")
            break
        found = narrower
    chosen = next(filter(is_scheme, found.basis))

    def spelled(weights: list[Any]) -> dict[StencilPoint, Any]:
        plain = without_denominators({place: weight.as_expr() for place, weight in zip(places, weights, strict=True)})
        return {
            place: each.subs(dict(zip(ring.symbols, numbers.values(), strict=True))) for place, each in plain.items()
        }

    update = _as_update(spelled(chosen))
    if len(update) > limits.EXPRESSION_LENGTH.most:
        raise InputError("the scheme on these points is too long to write as a formula. Use fewer.", place="--points")
    free = [_text(spelled(weights), {}).removesuffix(" = 0") for weights in found.basis if weights is not chosen]
    return Design(update, free)


def name_in_catalogue(problem: ModelProblem) -> str | None:
    """That of a linear scheme which does the same to every wave, on this equation."""

    def polynomials(each: ModelProblem) -> np.ndarray:
        return np.array([np.poly(wave) for number in _NUMBERS for wave in roots(each.floats(number), _WAVES).T])

    equation = problem.model.equation
    if problem.model.has_lower_terms:
        return None
    own = polynomials(problem)
    for name, entry in CATALOGUE.items():
        # Where nothing is carried along, the upwind schemes are only forward or backward Euler.
        is_apt = entry.family in ("explicit", "implicit", "wave") and (equation.has_transport or "wind" not in name)
        if is_apt and not named_scheme(name).why_inapplicable(equation):
            other = polynomials(ModelProblem.of(named_scheme(name), problem.model))
            if other.shape == own.shape and np.allclose(other, own):
                return name
    return None
