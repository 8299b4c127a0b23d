"""What order a simulation should show, and whether its scheme solves its equation at all."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.analysis.accuracy.grid_coefficients import with_grid_coefficients
from fdlab.analysis.accuracy.order import (
    has_mixed_first_order,
    order_in_time,
    order_of,
    slope_of_error,
    smooth_step,
)
from fdlab.analysis.accuracy.truncation_error import ORDINARY, Setting, space_per_time
from fdlab.analysis.sampling.coefficients import Place, telling_places
from fdlab.errors import InputError
from fdlab.expressions.calculus import is_linear
from fdlab.expressions.jumps import switch_of
from fdlab.expressions.tree import number, samples, walk
from fdlab.problems.averaging import AVERAGED_ORDER
from fdlab.problems.derivatives import without_brackets
from fdlab.problems.equation import Equation
from fdlab.problems.kinds import advection
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.limiters import RATIO
from fdlab.schemes.step import is_computed
from fdlab.schemes.time.method_of_lines import LinesScheme

# The states that are tried, as shares of the data's range. The second serves a formula that branches on the state,
# and those beyond the range one that clips the first, as max(w, 1 - x) may.
_USUAL_STATE, _OTHER_STATE = ORDINARY, (1 - ORDINARY) / 2
_STATES_BEYOND = (1 + 9 * ORDINARY, -9 * ORDINARY)
# A limiter clips every extremum, whatever its tangent gains.
_LIMITED_ORDER = 2
# With dt ∝ dx to this power, a first order in time hides no order in space.
_FAST_EXPONENT = 8.0


class Finding(NamedTuple):
    """The order at one place and state."""

    order: float
    place: Place
    # Whether the formula clips the state here. The order is then that at a state which it leaves alone.
    is_clipped: bool = False


def lowest(orders: list[float]) -> float:
    """One place where a scheme is not consistent settles it. Otherwise, one where the order is unknown does."""
    return 0 if 0 in orders else math.nan if any(map(math.isnan, orders)) else min(orders)


class Accuracy:
    """A scheme on its problem, with steps of `dt` on the problem's grid."""

    def __init__(self, problem: Problem, scheme: Scheme, dt: float, end_time: float) -> None:
        self.problem, self.scheme, self.dt, self.end_time = problem, scheme, dt, end_time
        self.equation = problem.equation
        self.step = with_grid_coefficients(smooth_step(scheme, self.equation), problem)
        trees = (*self.step.trees, *map(without_brackets, self.equation.rates))
        self.places = telling_places(trees, tuple(axis.ends for axis in problem.grid.axes), end_time)

    @cached_property
    def _values(self) -> np.ndarray:
        values = self.problem.data_values(self.end_time)
        return values if values.size else np.ones((self.equation.count, 1))

    @cached_property
    def _branches_on_state(self) -> bool:
        switches = (switch for node in walk(*self.step.trees) if (switch := switch_of(node)))
        return any(is_computed(sampled) for switch in switches for sampled, _ in samples(switch))

    def _setting(self, place: Place, share: float, exponent: float) -> Setting:
        grid, values = self.problem.grid, self._values
        ranges = _ranges(values)
        # A variable that is 0 throughout is moved off it, since terms would vanish there.
        state = np.where(values.any(axis=1), values.min(axis=1) + share * np.ptp(values, axis=1), share * ranges / 3)
        if share in _STATES_BEYOND:
            state = values.min(axis=1) + share * ranges
        return Setting(
            self.dt / grid.spacings[0] ** exponent,
            exponent,
            min(axis.length for axis in grid.axes),
            *place,
            aspect=grid.spacings[-1] / grid.spacings[0],
            state=tuple(map(float, state)),
            spread=tuple(map(float, _ranges(self.problem.conserved(values)))),
        )

    def _finding(self, place: Place, share: float, exponent: float, equation: Equation) -> Finding:
        slope = slope_of_error(self.step, equation, self._setting(place, share, exponent))
        if slope < 0 and self._branches_on_state:
            for beyond in _STATES_BEYOND:
                if (other := slope_of_error(self.step, equation, self._setting(place, beyond, exponent))) > 0:
                    return Finding(other, place, is_clipped=True)
        return Finding(0 if slope < 0 else slope, place)

    def findings(self, exponent: float, equation: Equation | None = None) -> list[Finding]:
        """When dt shrinks as dx^exponent. Another equation is tried with the step that was built for this one."""
        has_two_states = not self.equation.is_system and self._branches_on_state
        shares = (_USUAL_STATE, _OTHER_STATE) if has_two_states else (_USUAL_STATE,)
        equation = equation or self.equation
        return [self._finding(place, share, exponent, equation) for place in self.places for share in shares]

    def order(self, exponent: float, equation: Equation | None = None) -> float:
        inside = self._limited(lowest([each.order for each in self.findings(exponent, equation)]))
        order = min(inside, self._order_of_end_rows)
        return AVERAGED_ORDER if order > AVERAGED_ORDER and self.problem.takes_means else order

    @cached_property
    def _order_of_end_rows(self) -> float:
        """The most that the rows of differences which sum by parts allow."""
        axes = {end.axis for end in self.problem.ends}
        differences = self.scheme.step(self.equation).differences.values()
        closed = [rows for each in differences if each.axis in axes and (rows := each.operator.rows)]
        orders = [rows.degree + 1 for rows in closed]
        if not all(end.is_dirichlet for end in self.problem.ends):
            orders += [rows.quadrature_order for rows in closed]
        return min(orders, default=math.inf)

    def _limited(self, order: float) -> float:
        limiter = self.scheme.limiter
        clips = limiter is not None and not is_linear(limiter, lambda leaf: leaf is RATIO)
        return _LIMITED_ORDER if clips and _LIMITED_ORDER < order < math.inf else order

    def exponents(self, equation: Equation | None = None) -> list[float]:
        """The ways of refining that keep one of the equation's mesh ratios."""
        highest = math.ceil(space_per_time(equation or self.equation))
        return [float(exponent) for exponent in range(1, max(highest, 1) + 1)]

    def is_consistent(self, equation: Equation | None = None) -> bool:
        """Whether it converges for some way of refining. An unknown order is given the benefit of the doubt."""
        return any(self.order(exponent, equation) != 0 for exponent in self.exponents(equation))

    def order_in_space(self) -> float:
        """With steps so short that their error does not show. It is 0 if the scheme has no limit as dt → 0."""
        return self.order(_FAST_EXPONENT)

    def order_in_time(self) -> float:
        """The order in dt on a fixed grid; nan if unknown, or if the scheme has no limit as dt → 0 there."""
        if not self.order_in_space() > 0:
            return math.nan
        settings = [self._setting(place, _USUAL_STATE, 1.0) for place in self.places]
        whole_runs = (replace(setting, step=self.end_time) for setting in settings)
        order = lowest([order_in_time(self.scheme, self.equation, setting) for setting in whole_runs])
        # The method of lines keeps dt out of its differences in space.
        is_lines = isinstance(self.scheme, LinesScheme)
        may_mix = order > 1 and self.step.depth == 1 and not self.step.is_staggered and not is_lines
        if may_mix and any(has_mixed_first_order(self.step, self.equation, setting) for setting in settings):
            return 1
        return order or math.nan

    def design_order(self) -> float:
        """The order on plain advection, at a fixed and ordinary CFL number; nan if the scheme is not for that."""
        speeds = tuple(number(ORDINARY**axis) for axis in range(self.equation.dimensions))
        plain = replace(advection(speeds), names=self.equation.names[:1])
        try:
            if self.scheme.why_inapplicable(plain):
                return math.nan
            return min(self._limited(order_of(self.scheme, plain, Setting(ORDINARY / 2))), self._order_of_end_rows)
        except InputError:
            return math.nan


def _ranges(values: np.ndarray) -> np.ndarray:
    """For each variable, how much it varies. One that does not goes by its size, or else by the others'."""
    ranges = np.ptp(values, axis=1)
    ranges = np.where(ranges > 0, ranges, np.abs(values).max(axis=1))
    return np.where(ranges > 0, ranges, ranges.max() or 1.0)
