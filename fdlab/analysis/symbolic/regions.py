"""Where a scheme is stable: along its one number, in the plane of ν and d, and in that of the two axes' numbers."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from fdlab.analysis.ranges import Range, find_limit, find_ranges
from fdlab.analysis.symbolic.algebra import d, nu
from fdlab.analysis.symbolic.closed_forms import HALF_SINE, Sizes, WeightsByOffset, mode_polynomial
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.von_neumann.condition import Judgement
from fdlab.analysis.von_neumann.frozen import Point
from fdlab.analysis.von_neumann.schur_cohn import schur_transform
from fdlab.analysis.von_neumann.tvd import diminishes_variation
from fdlab.expressions.symbolic import as_rational

_WIDEST_REGION_FORMULA = 2
_MIRROR_TRIALS, _SAME_WEIGHT = (0.37, 1.61, 4.3), 1e-13
# So far inside a limit, two roots that meet there are closer than this.
_JUST_INSIDE, _CLOSING = 1e-9, 1e-3
_TRIALS = [
    (Decimal(courant) / 97, Decimal(diffusion) / 193)
    for courant in (*range(3, 130, 9), 200, 900)
    for diffusion in (*range(1, 120, 9), 300, 4000)
]
# The rays along which the edge of a plane's region is found: the smaller number as a share of the larger.
_RAYS = (0.6, 0.3, 0.1, 0.01)
_EDGE_ACCURACY, _FIT_ACCURACY = 2e-4, 1e-3
# A ray that is stable this far beyond the diagonal's limit has no edge.
_FARTHEST = 64
_NORMS = (math.inf, 1, 2, 2 / 3, 1 / 2, 4 / 3, 4)


def _is_symmetric(problem: ModelProblem) -> bool:
    """Whether the step for a < 0 is the mirror image of that for a > 0, stage by stage or as a whole."""
    for number in _MIRROR_TRIALS:
        ahead, back = (problem.floats(sign * number).weights for sign in (1, -1))
        mirrored = {(level, (-i, -j)): weight for (level, (i, j)), weight in back.items()}
        size = max(np.abs(weight).max() for weight in ahead.values())
        gaps = (np.abs(ahead.get(key, 0) - mirrored.get(key, 0)).max() for key in ahead | mirrored)
        if not all(gap <= _SAME_WEIGHT * size for gap in gaps):
            return False
    return True


def signed_ranges(problem: ModelProblem, test: Callable[[Decimal], Judgement]) -> dict[int, list[Range]]:
    """The ranges of the natural number's size, for each sign that the speed can have."""

    def scan(sign: int) -> list[Range]:
        return [*find_ranges(lambda number: test(number.copy_sign(sign)), problem.frozen.smallest_number)]

    ranges = {1: scan(1)}
    if problem.model.speeds:
        ranges[-1] = ranges[1] if _is_symmetric(problem) else scan(-1)
    return ranges


def ends_in_double_root(problem: ModelProblem, limit: float) -> bool:
    """Two roots close in on one point of the unit circle as the number rises to a limit."""
    return problem.judge(limit * (1 - _JUST_INSIDE)).root_gap < _CLOSING


def stable_ranges(problem: ModelProblem) -> dict[int, list[Range]]:
    """A limit in a rounded number cannot be tried, so it is stable unless a double root is there."""
    ranges = signed_ranges(problem, problem.judge)
    if not problem.has_rounded_ratio:
        return ranges

    def settled(each: Range, sign: int) -> Range:
        is_limit = each.low < each.high < math.inf
        return each._replace(high_included=not ends_in_double_root(problem, sign * each.high)) if is_limit else each

    return {sign: [settled(each, sign) for each in found] for sign, found in ranges.items()}


def tvd_limit(problem: ModelProblem) -> float:
    """The CFL number up to which a limited scheme meets Harten's condition for advection; 0 if it never does."""

    def holds(courant: Decimal) -> Judgement:
        point = Point.in_the_limit(courant, problem.diffusion_number)
        return Judgement(diminishes_variation(problem.scheme, point, problem.model.equation.dimensions))

    first = next(find_ranges(holds, coarse=True), None)
    return first.high if first and not first.low else 0.0


def _conditions(rows: list[WeightsByOffset]) -> Iterator[list[Any]]:
    """Polynomials in sin²(θ/2) that must not be negative. For three levels, Miller's form of the Schur–Cohn test."""
    sizes = Sizes(rows)
    reduced = schur_transform(sizes.rows, sizes.conjugate)
    found = [reduced[-1]]
    if len(reduced) == 2:
        _, now, new = sizes.rows
        derivative = [now, new + new]
        found += [*schur_transform(reduced, sizes.conjugate), *schur_transform(derivative, sizes.conjugate)]
    for polynomial in map(sizes.in_half_sines, found):
        yield [each for each in reversed(sympy.Poly(polynomial.as_expr(), HALF_SINE).all_coeffs()) if each != 0]


def _is_positive(factor: Any) -> bool:
    symbols = factor.free_symbols
    if len(symbols) == 1 and factor.is_polynomial() and factor.subs(dict.fromkeys(symbols, 0)) > 0:
        return not sympy.Poly(factor).count_roots(0)
    return bool(factor.is_positive)


def _end_conditions(rows: list[WeightsByOffset]) -> list[Any]:
    """Expressions in ν and d that must not be negative: the conditions at the longest and shortest waves."""
    found = []
    for terms in _conditions(rows):
        for value in (terms[0], sum(terms)) if terms else ():
            coefficient, factors = sympy.factor_list(value)
            unsure = [base for base, power in factors if power % 2 and not _is_positive(base)]
            condition = sympy.expand(sympy.sign(coefficient) * sympy.Mul(*unsure))
            if condition.free_symbols and condition not in found:
                found.append(condition)
    return found


def _holds_at(condition: Any, courant: Decimal, diffusion_number: Decimal) -> bool:
    values = {nu: sympy.Rational(*courant.as_integer_ratio()), d: sympy.Rational(*diffusion_number.as_integer_ratio())}
    return bool(condition.xreplace(dict.fromkeys(condition.free_symbols, 1) | values) >= 0)


class DiffusionRegion(NamedTuple):
    # Expressions in ν and d that must not be negative.
    conditions: list[Any]
    # Whether nothing else is needed, at the pairs that were tried; and the verdict at each.
    is_exact: bool
    verdicts: list[bool]


def diffusion_region(problem: ModelProblem) -> DiffusionRegion | None:
    """None where the inequalities would be too long to be of use."""
    reach = max(abs(offset[0]) for _, offset in problem.floats(abs(problem.natural)).weights)
    rows = mode_polynomial(problem) if reach <= _WIDEST_REGION_FORMULA and not problem.step.noise else None
    if rows is None or len(rows) > 3 or not all(weight.is_polynomial() for row in rows for weight in row.values()):
        return None
    found = _end_conditions(rows)
    verdicts = [problem.judge(courant, held=diffusion).stable for courant, diffusion in _TRIALS]
    holds = {condition: np.array([_holds_at(condition, *trial) for trial in _TRIALS]) for condition in found}

    def together(conditions: list[Any]) -> list[bool]:
        return np.all([np.ones(len(_TRIALS), bool), *(holds[each] for each in conditions)], axis=0).tolist()

    for condition in found[:]:
        if together([other for other in found if other != condition]) == together(found):
            found.remove(condition)
    return DiffusionRegion(found, together(found) == verdicts, verdicts)


def as_inequality(condition: Any, numbers: dict[Any, Any] | None = None) -> Any:
    """condition ≥ 0, with each term on the side where it is positive. `numbers` spells ν and d out."""
    if numbers:
        condition = sympy.numer(sympy.factor(condition.subs(numbers)))
        condition = sympy.Mul(*(part for part in sympy.Mul.make_args(condition) if not part.is_positive))
    terms = sympy.Add.make_args(sympy.expand(condition))
    return sympy.Le(
        sympy.Add(*(-term for term in terms if term.is_negative)),
        sympy.Add(*(term for term in terms if not term.is_negative)),
        evaluate=False,
    )


def _edge_along(is_stable: Callable[[float], bool], start: float, guesses: list[float]) -> float:
    """The largest stable size. Each guess is tried first, since one that is right saves the search."""
    either_side = [guess * (1 + side * _EDGE_ACCURACY / 2) for guess in guesses for side in (-1, 1)]
    least, most = start / _FARTHEST, start * _FARTHEST
    inside, outside = find_limit(is_stable, either_side or [start], (least / 2, 2 * most), 2, 1.5 * _EDGE_ACCURACY)
    return math.inf if inside > most else 0.0 if outside < least else (inside + outside) / 2


class PlaneRegion(NamedTuple):
    # Pairs of natural numbers, from the x axis round to the y axis: each ray, and where it leaves the region.
    rays: np.ndarray
    edge: np.ndarray
    # Inequalities in the ratio's symbols that fit the edge; empty if none that was tried does.
    inequalities: list[Any]
    # The power p with which they bound the sum of the numbers' p-th powers; infinite if they bound each number.
    norm: float | None

    def outline(self, count: int = 91) -> tuple[np.ndarray, np.ndarray]:
        """For a figure: rays and edge, more finely where an inequality gives them."""
        if self.norm is None:
            return self.rays, self.edge
        turns = np.linspace(0, np.pi / 2, count)
        rays = np.column_stack([np.cos(turns), np.sin(turns)])
        return rays, rays * _reach(self.norm, rays, self.edge[len(_RAYS), 0])[:, None]


def _reach(norm: float, rays: Any, limit: float) -> Any:
    """How far along a ray the edge of that norm's ball lies, if it crosses the diagonal at `limit`."""
    return limit * np.linalg.norm(np.ones(2), norm) / np.linalg.norm(rays, norm, axis=-1)


def _simple(value: float) -> Any:
    simple = Fraction(value).limit_denominator(64)
    return as_rational(float(simple)) if math.isclose(simple, value, rel_tol=1e-6) else sympy.Float(value, 6)


def plane_region(problem: ModelProblem, limit: float, is_included: bool) -> PlaneRegion:
    """`limit` is that of equal natural numbers."""
    rays = [*((1.0, share) for share in reversed(_RAYS)), (1.0, 1.0), *((share, 1.0) for share in _RAYS)]
    fitting, sizes = list(_NORMS), {(1.0, 1.0): limit}

    def is_stable(ray: tuple[float, float], size: float) -> bool:
        return problem.judge(math.copysign(size * ray[0], problem.natural), size * ray[1]).stable

    for ray in sorted(set(rays) - sizes.keys(), key=lambda ray: (abs(min(ray) - _RAYS[1]), ray)):
        guesses = {norm: float(_reach(norm, ray, limit)) for norm in fitting}
        sizes[ray] = _edge_along(partial(is_stable, ray), limit, [*guesses.values()])
        fitting = [norm for norm in fitting if math.isclose(guesses[norm], sizes[ray], rel_tol=_FIT_ACCURACY)]
    region = PlaneRegion(np.array(rays), np.array([np.multiply(ray, sizes[ray]) for ray in rays]), [], None)
    if not fitting:
        return region
    norm, relation = fitting[0], sympy.Le if is_included else sympy.Lt
    numbers = [problem.model.ratio.natural_symbol(axis) for axis in (0, 1)]
    if norm == math.inf:
        return region._replace(inequalities=[relation(each, _simple(limit)) for each in numbers], norm=norm)
    total = sympy.Add(*(each ** as_rational(norm) for each in numbers))
    return region._replace(inequalities=[relation(total, _simple(2 * limit**norm))], norm=norm)
