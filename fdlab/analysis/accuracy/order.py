"""The order of a scheme on a given equation, from the error of one step on a smooth solution.

The error is taken on tiny grids in 150 digits or more, and the order is its slope. So the same
test serves any stages, any equation, and any way of refining dt with dx.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cache, lru_cache

from fdlab.analysis.accuracy.truncation_error import Setting, TruncationError, inner_solves, space_per_time
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant
from fdlab.analysis.von_neumann.scheme_parts import with_parts
from fdlab.expressions.precise import DIGITS, precision
from fdlab.problems.equation import Equation
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.by_difference import ByDifference
from fdlab.schemes.step import Step

# Grid sizes to try, relative to the domain. The larger ones see past coefficients rounded to floats.
_SIZES = (1e-10, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 5e-2)
_MOST_HALVINGS = 10
_SMALLEST_REAL_TERM = 1e-10
# Each look tells apart the orders below its own. Past the last, a scheme counts as exact.
_MAX_ORDERS = (3, 5, 7, 12)
# A slope is taken at once if it is this near a whole number. Else the next slope must agree with it:
# roughly, if it is still near a whole number, and closely if it is not.
_CLEARLY_WHOLE, _NEARLY_WHOLE, _ROUGHLY, _CLOSELY = 1e-4, 0.08, 0.05, 2e-3
_SPARE_DIGITS = 60
# A fixed grid, a step and rounds at which dt·dx⁴ leads dt², and that leads rounding and the solves' error.
_FIXED_SIZE, _SHORT_STEP, _FIXED_ROUNDS = Decimal("1e-2"), Decimal("1e-12"), (3, 9)
# The most terms of the local solution that are worked out.
_MOST_TERMS = 20_000


def _digits(step: Step, equation: Equation, exponent: float, max_order: float, rounds: int) -> int:
    """Each pass over the grid magnifies round-off by dt/dxᵐ."""
    reach = max(space_per_time(equation), 1)
    passes = len(step.stages) + inner_solves(step) * (rounds - 1)
    lost = equation.time_order * (max(reach - exponent, 0) * passes + max(reach, exponent))
    decades = -math.log10(_SIZES[0]) / min(exponent, 1)
    return max(DIGITS, math.ceil(_SPARE_DIGITS + decades * (max_order + lost)))


def _slope(coarse: Decimal, fine: Decimal) -> float:
    return math.log2(coarse / fine) if fine and 1e-300 < coarse / fine < 1e300 else math.nan


def _is_real(error: Decimal, size: Decimal, slope: float) -> bool:
    """Whether the term of this slope is too large to come from rounded coefficients."""
    return _log(error) - slope * _log(size) > math.log10(_SMALLEST_REAL_TERM)


def _settled_slope(error_at: Callable[[Decimal], Decimal], size: Decimal, magnified: float) -> float | None:
    """Halve the size until one term leads. None if rounding takes over first."""
    previous = math.nan
    for _ in range(_MOST_HALVINGS):
        slope = _slope(error_at(size), error_at(size / 2))
        if math.isnan(slope) or not _is_real(error_at(size), size, slope):
            return None
        gap, change = abs(slope - round(slope)), abs(slope - previous)
        if gap < _CLEARLY_WHOLE or (change < _ROUGHLY and gap < _NEARLY_WHOLE / magnified):
            return round(slope)
        if change < _CLOSELY:
            return round(slope, 3)
        previous = slope
        size /= 2
    return None


def _estimate_order(truncation: TruncationError, max_order: float) -> float:
    """The order in dx. It is infinite if no term below `max_order` shows."""
    errors_at = cache(truncation.errors)
    # Where dt shrinks more slowly than dx, it is dt that must be small.
    magnified = 1 / min(truncation.setting.exponent, 1)
    smallest, *larger = (Decimal(f"{each**magnified:.3e}") for each in _SIZES)
    # The power of the leading term that rounding makes, once one is found. That term is then taken off.
    rounding: int | None = None

    def error_at(size: Decimal) -> Decimal:
        share = 0 if rounding is None else (size / smallest) ** rounding
        pairs = zip(errors_at(size), errors_at(smallest), strict=True)
        return sum((abs(error - share * least if share else error) for error, least in pairs), Decimal(0))

    for size in (smallest, *larger):
        error = error_at(size)
        if not error.is_finite():
            return 0.0 if error.is_infinite() else math.nan
        if error < Decimal(_SMALLEST_REAL_TERM) * size ** math.ceil(max_order):
            return math.inf
        if (slope := _settled_slope(error_at, size, magnified)) is not None:
            return slope
        if size == smallest and math.isfinite(last := _slope(error, error_at(size / 2))):
            rounding = None if _is_real(error, size, round(last)) else round(last)
    return math.inf if error < _SMALLEST_REAL_TERM / 10 else math.nan


def _log(value: Decimal) -> float:
    return value.adjusted() + math.log10(value.scaleb(-value.adjusted()))


def _slope_within(step: Step, equation: Equation, setting: Setting, max_order: float) -> float:
    """The order in dx if it is below `max_order`, and infinite otherwise."""
    powers = max_order / min(setting.exponent, 1)
    degree = max_order + space_per_time(equation) * max_order / setting.exponent
    if powers * degree**equation.dimensions / (1 + equation.dimensions) ** 2 > _MOST_TERMS:
        return math.nan
    rounds = math.ceil(powers - 1e-9) if inner_solves(step) else 1
    with precision(_digits(step, equation, setting.exponent, max_order, rounds)):
        order = _estimate_order(TruncationError(step, equation, setting, max_order, rounds), max_order)
    return math.inf if order > max_order - _CLOSELY else order


@lru_cache(maxsize=1024)
def slope_of_error(step: Step, equation: Equation, setting: Setting) -> float:
    """Like `order_of`, but negative where the error grows as the grid is refined."""
    for max_order in _MAX_ORDERS:
        order = _slope_within(step, equation, setting, max_order * min(setting.exponent, 1))
        # Newton's method may need the rounds of a longer look.
        is_unsure = order <= 0 and inner_solves(step) and max_order == _MAX_ORDERS[0]
        if order != math.inf and not is_unsure:
            return order
    return math.inf


def smooth_step(scheme: Scheme, equation: Equation) -> Step:
    """The step as it acts on smooth data, and with a rounded tableau as it was meant."""
    return with_parts(as_meant(scheme), ByDifference, ByDifference.as_explicit).linearised().step(equation)


def order_of(scheme: Scheme, equation: Equation, setting: Setting) -> float:
    """The order in dx: infinite if the scheme is exact, 0 if it is not consistent, nan if unknown."""
    if not scheme.has_fixed_step:
        return math.nan
    order = slope_of_error(smooth_step(scheme, equation), equation, setting)
    return 0 if order < 0 else order


@lru_cache(maxsize=256)
def order_in_time(scheme: Scheme, equation: Equation, setting: Setting) -> float:
    """The order in dt, with dx so small that the error in space does not show; nan if unknown.

    The setting's step is the dt that goes with dx = length.
    """
    if not scheme.has_fixed_step:
        return math.nan
    for max_order in _MAX_ORDERS[:-1]:
        # With dx = dt^max_order, a first order in space is just too high to show.
        exponent = 1 / max_order
        slow = replace(setting, step=setting.step / setting.length**exponent, exponent=exponent)
        order = _slope_within(smooth_step(scheme, equation), equation, slow, 1)
        if order != math.inf:
            return order if math.isnan(order) else max(round(order * max_order), 0)
    return math.nan


def has_mixed_first_order(step: Step, equation: Equation, setting: Setting) -> bool:
    """Whether a step on two levels has an error such as dt·dx², as Lax–Wendroff's does. On a fixed grid it leads."""

    def shows(rounds: int) -> bool:
        with precision():
            truncation = TruncationError(step, equation, setting, _MAX_ORDERS[0], rounds)
            slope = _slope(*(truncation.halving_gap(_FIXED_SIZE, _SHORT_STEP / halved) for halved in (1, 2)))
        # One step's error has one more power than the run's.
        return abs(slope - 2) < _NEARLY_WHOLE

    # Too few rounds can only feign such an error, and many are slow.
    return all(map(shows, _FIXED_ROUNDS))
