"""Von Neumann's condition at one site of a real problem, where terms of lower order do not vanish."""

import math
from decimal import Decimal
from functools import cached_property

from fdlab.analysis.von_neumann.amplification import growth
from fdlab.analysis.von_neumann.condition import Judgement, judge
from fdlab.analysis.von_neumann.frozen import VANISHING, FrozenScheme, Point, freeze
from fdlab.analysis.von_neumann.own_growth import SOMEWHAT_LONGER, OwnGrowth, grows_too_much, with_held_coefficients
from fdlab.expressions.precise import precision
from fdlab.expressions.tree import ZERO, Node, contains
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.kinds import advection
from fdlab.problems.symbols import DT, POSITIONS, SPACINGS, SPEEDS, T
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.time.splitting import SplitScheme

# Above this product of dt and the equation's own rate of growth, so much is allowed that little else would show.
_LARGE_ALLOWANCE = 0.5
# The factor by which so long a step may overstate that rate.
_FAIR_OVERSTATEMENT = 1.25


def acts_wave_by_wave(scheme: Scheme, equation: Equation) -> bool:
    """Whether a scheme for a nonlinear system does to each wave what it does to advection at that wave's speed.

    The fastest wave then stands for the system, whose own linearisation would take seconds to write down.
    """
    if equation.has_linear_flux or not equation.is_system or equation.has_higher_order_terms:
        return False
    # With two axes at once the waves mix. A limiter or WENO has no exact analysis then, and keeps the usual sum.
    is_by_axes = equation.dimensions == 1 or isinstance(scheme, SplitScheme) or scheme.linearised() != scheme
    return is_by_axes and not scheme.is_by_formula


class LocalTest:
    """The scheme is judged exactly without the source. Then its whole growth is held against the equation's."""

    def __init__(self, scheme: Scheme, equation: Equation, end_time: float) -> None:
        self.scheme, self.equation, self.end_time = scheme, equation, end_time
        self.reacts = bool(jets_in(*equation.source))
        # If so, a point must hold the fastest speed along each axis.
        self.needs_speeds = acts_wave_by_wave(scheme, equation)
        bare = equation.with_source((ZERO,) * equation.count) if equation.has_source else equation
        self.bare = freeze(scheme, advection(SPEEDS[: equation.dimensions]) if self.needs_speeds else bare)
        self._own: dict[tuple[bool, frozenset[tuple[Node, Decimal]], tuple[Decimal, ...]], OwnGrowth] = {}

    @cached_property
    def whole(self) -> FrozenScheme:
        return freeze(self.scheme, self.equation) if self.reacts else self.bare

    @cached_property
    def _exponents(self) -> set[Decimal]:
        """For each term with a derivative, the power of dx that dt must follow to keep its ratio."""
        rows = zip(with_held_coefficients(self.bare.equation).jacobian, self.bare.equation.time_orders, strict=True)
        pairs = ((jet.space_order, order - jet.letters.count("t")) for slopes, order in rows for jet in slopes)
        return {Decimal(in_space) / in_time for in_space, in_time in pairs if in_space}

    @cached_property
    def _varies(self) -> bool:
        return any(contains(rate, *POSITIONS, T) for rate in self.bare.equation.rates)

    def _own_growth(self, frozen: FrozenScheme, point: Point) -> OwnGrowth:
        key = frozen is self.bare, frozenset(item for item in point.values.items() if item[0] is not DT), point.state
        if key not in self._own:
            spacings = [float(point.values[dx]) for dx in SPACINGS[: self.equation.dimensions]]
            self._own[key] = OwnGrowth(frozen.equation, frozen.given(point), spacings)
        return self._own[key]

    def _refined(self, point: Point) -> Point:
        """The limit dx → 0 at a fixed ratio of the highest terms, in which all others drop out."""
        with precision():
            spacings = {dx: point.values[dx] * VANISHING for dx in SPACINGS if dx in point.values}
            return point.with_values({**spacings, DT: point.values[DT] * VANISHING ** max(self._exponents, default=1)})

    def __call__(self, point: Point) -> Judgement | None:
        """None where it cannot be told."""
        verdict, dt = judge(self.bare, point, is_graded=len(self._exponents) > 1), float(point.values[DT])
        if verdict is None or (verdict.stable and not self.reacts):
            return verdict
        own = self._own_growth(self.whole, point)
        if not verdict.stable:
            # A source that is typed into the formula cannot be left out of it.
            has_typed_source = self.reacts and not self.scheme.mentions("source")
            has_lower_terms = has_typed_source or self._own_growth(self.bare, point).fastest > 0
            if has_lower_terms and len(self._exponents) > 1 and own.fastest * dt < _LARGE_ALLOWANCE:
                verdict = Judgement(True, verdict.root_gap)
            elif has_lower_terms or (self._varies and len(self._exponents) <= 1):
                verdict = judge(self.bare, self._refined(point)) or verdict
            if not verdict.stable or not (self.reacts or has_lower_terms):
                return verdict
        stencil, longer = (self.whole.at(point.with_values({DT: dt * factor})) for factor in (1, SOMEWHAT_LONGER))
        if not stencil.is_sound:
            return None
        if grows_too_much(stencil.map(float), longer.map(float), own, dt, self.end_time):
            return Judgement(False, is_numerical=True)
        # An implicit step overstates growth without bound as it nears its singular length.
        own_log = own.fastest * dt
        is_long_and_implicit = self.whole.step.is_implicit and own_log >= _LARGE_ALLOWANCE
        if is_long_and_implicit and growth(stencil.map(float)) ** (1 / (_FAIR_OVERSTATEMENT * own_log)) > math.e:
            return None
        # The allowance for one growing mode would hide any other, or an implicit step's change of sign.
        return None if own_log >= 1 and (self.equation.is_system or is_long_and_implicit) else verdict
