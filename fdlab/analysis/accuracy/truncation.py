"""The order of a scheme on a given equation, from the error of one step on a smooth solution.

The error is taken on tiny grids in 150 digits or more, and the order is its slope. So the same
test serves any stages, any equation, and any way of refining dt with dx.
"""

import math
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from fdlab.analysis.accuracy.defect import Defect, inner_solves, space_per_time
from fdlab.analysis.accuracy.setting import Setting
from fdlab.analysis.stability.rounded import as_meant
from fdlab.expressions.precise import DIGITS, precision
from fdlab.problems.equation import Equation
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.step import Step

__all__ = ["Setting", "order_in_time", "order_of", "slope_of_error", "smooth_step"]

# Grid sizes to try, relative to the domain. The larger ones see past coefficients rounded to floats.
_SIZES = (1e-10, 1e-5, 1e-3, 1e-2, 5e-2)
_SMALLEST_REAL_TERM = 1e-10
# Each look tells apart the orders below its own. Past the last, a scheme counts as exact.
_SIGHTS = (3, 5, 7, 12)
# A slope is taken at once if it is this near a whole number. Else the next slope must agree with it:
# roughly, if it is still near a whole number, and closely if it is not.
_CLEARLY_WHOLE, _NEARLY_WHOLE, _ROUGHLY, _CLOSELY = 1e-4, 0.08, 0.05, 2e-3
_SPARE_DIGITS = 60
# The most terms of the local solution that are worked out.
_MOST_TERMS = 20_000


def _digits(step: Step, equation: Equation, exponent: float, sight: float, rounds: int) -> int:
    """Each pass over the grid magnifies round-off by dt/dxᵐ."""
    reach = max(space_per_time(equation), 1)
    passes = len(step.stages) + inner_solves(step) * (rounds - 1)
    lost = equation.time_order * (max(reach - exponent, 0) * passes + max(reach, exponent))
    decades = -math.log10(_SIZES[0]) / min(exponent, 1)
    return max(DIGITS, math.ceil(_SPARE_DIGITS + decades * (sight + lost)))


def _slope(coarse: Decimal, fine: Decimal) -> float:
    return math.log2(coarse / fine) if fine and 1e-300 < coarse / fine < 1e300 else math.nan


def _look(defect: Defect, sight: float) -> float:
    """The order in dx. It is infinite if no term below `sight` shows."""
    # Where dt shrinks more slowly than dx, it is dt that must be small.
    magnified = 1 / min(defect.setting.exponent, 1)
    for size in (Decimal(f"{each**magnified:.3e}") for each in _SIZES):
        error = defect.error(size)
        if not error.is_finite():
            return 0.0 if error.is_infinite() else math.nan
        if error < Decimal(_SMALLEST_REAL_TERM) * size ** math.ceil(sight):
            return math.inf
        halved = defect.error(size / 2)
        slope = _slope(error, halved)
        if math.isnan(slope) or _log(error) - slope * _log(size) < math.log10(_SMALLEST_REAL_TERM):
            continue
        if abs(slope - round(slope)) < _CLEARLY_WHOLE:
            return round(slope)
        finer = _slope(halved, defect.error(size / 4))
        if abs(finer - slope) < _ROUGHLY and abs(finer - round(finer)) < _NEARLY_WHOLE / magnified:
            return round(finer)
        if abs(finer - slope) < _CLOSELY:
            return round(finer, 3)
    return math.inf if error < _SMALLEST_REAL_TERM / 10 else math.nan


def _log(value: Decimal) -> float:
    return value.adjusted() + math.log10(value.scaleb(-value.adjusted()))


def _slope_within(step: Step, equation: Equation, setting: Setting, sight: float) -> float:
    """The order in dx if it is below `sight`, and infinite otherwise."""
    powers = sight / min(setting.exponent, 1)
    degree = sight + space_per_time(equation) * sight / setting.exponent
    if powers * degree**equation.dimensions / (1 + equation.dimensions) ** 2 > _MOST_TERMS:
        return math.nan
    rounds = math.ceil(powers - 1e-9)
    with precision(_digits(step, equation, setting.exponent, sight, rounds)):
        order = _look(Defect(step, equation, setting, sight, rounds), sight)
    return math.inf if order > sight - _CLOSELY else order


@lru_cache(maxsize=1024)
def slope_of_error(step: Step, equation: Equation, setting: Setting) -> float:
    """Like `order_of`, but negative where the error grows as the grid is refined."""
    for sight in _SIGHTS:
        order = _slope_within(step, equation, setting, sight * min(setting.exponent, 1))
        # Newton's method may need the rounds of a longer look.
        is_unsure = order <= 0 and inner_solves(step) and sight == _SIGHTS[0]
        if order != math.inf and not is_unsure:
            return order
    return math.inf


def smooth_step(scheme: Scheme, equation: Equation) -> Step:
    """The step as it acts on smooth data, and with a rounded tableau as it was meant."""
    return as_meant(scheme).linearised().step(equation)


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
    for sight in _SIGHTS[:-1]:
        # With dx = dt^sight, a first order in space is just out of sight.
        exponent = 1 / sight
        slow = replace(setting, step=setting.step / setting.length**exponent, exponent=exponent)
        order = _slope_within(smooth_step(scheme, equation), equation, slow, 1)
        if order != math.inf:
            return order if math.isnan(order) else max(round(order * sight), 0)
    return math.nan
