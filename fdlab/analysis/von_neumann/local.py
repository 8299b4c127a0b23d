"""Von Neumann's condition at one frozen state of a real problem, where terms of lower order do not vanish.

The condition is |g| ≤ 1 + K·dt for every wave. A term that changes the step by O(dt) changes K alone, and cannot
make a scheme stable or unstable (Kreiss's perturbation theorem, in Richtmyer and Morton, 1967). So it has two parts:

1. The principal part, without such terms, has |g| ≤ 1. That is decided exactly.
2. With them, K is not much above the equation's own rate of growth. That is a search among waves, in floats.
"""

import math
from collections.abc import Hashable
from functools import cached_property

from fdlab.analysis.growth_bounds import LONG_STEP, OVERSTATEMENT_OF_LONG_STEP
from fdlab.analysis.refinement import VANISHING, mesh_exponents, refined_step
from fdlab.analysis.von_neumann.amplification import growth
from fdlab.analysis.von_neumann.condition import Judgement, judge
from fdlab.analysis.von_neumann.frozen import FrozenScheme, Point, freeze
from fdlab.analysis.von_neumann.own_growth import SOMEWHAT_LONGER, OwnGrowth, grows_too_much, with_held_coefficients
from fdlab.expressions.precise import precision
from fdlab.expressions.tree import ZERO, contains
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.kinds import advection
from fdlab.problems.symbols import DT, POSITIONS, SPACINGS, SPEEDS, T
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.time.splitting import SplitScheme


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
    def __init__(self, scheme: Scheme, equation: Equation, end_time: float) -> None:
        self.scheme, self.equation, self.end_time = scheme, equation, end_time
        self.has_reaction = bool(jets_in(*equation.source))
        # If so, a point must hold the fastest speed along each axis.
        self.needs_speeds = acts_wave_by_wave(scheme, equation)
        homogeneous = equation.with_source((ZERO,) * equation.count) if equation.has_source else equation
        self.source_free = freeze(
            scheme, advection(SPEEDS[: equation.dimensions]) if self.needs_speeds else homogeneous
        )
        self._held_equation = with_held_coefficients(self.source_free.equation)
        # As for advection with diffusion. Letting dx → 0 then loses terms that matter on this grid.
        self._has_several_ratios = len(mesh_exponents(self._held_equation)) > 1
        self._own_growths: dict[Hashable, OwnGrowth] = {}

    @cached_property
    def whole(self) -> FrozenScheme:
        return freeze(self.scheme, self.equation) if self.has_reaction else self.source_free

    def __call__(self, point: Point) -> Judgement | None:
        """None where it cannot be told."""
        judgement = judge(self.source_free, point, is_graded=self._has_several_ratios)
        has_lower_terms = self.has_reaction
        if judgement and not judgement.stable:
            judgement = self._of_principal_part(point, judgement)
            has_lower_terms = has_lower_terms or self._amplifies_without_source(point)
        if judgement and judgement.stable and has_lower_terms:
            return self._against_own_growth(point, judgement)
        return judgement

    def _own_growth(self, frozen: FrozenScheme, point: Point) -> OwnGrowth:
        key = frozen, frozenset(item for item in point.values.items() if item[0] is not DT), point.state
        if key not in self._own_growths:
            spacings = [float(point.values[dx]) for dx in SPACINGS[: self.equation.dimensions]]
            self._own_growths[key] = OwnGrowth(frozen.equation, frozen.given(point), spacings)
        return self._own_growths[key]

    def _amplifies_without_source(self, point: Point) -> bool:
        """As Kuramoto–Sivashinsky's u_xx does, or a source that is typed into the formula and so cannot be left out."""
        has_typed_source = self.has_reaction and not self.scheme.mentions("source")
        return has_typed_source or self._own_growth(self.source_free, point).fastest > 0

    def _of_principal_part(self, point: Point, failed: Judgement) -> Judgement:
        """Part 1, where the step without its source lets a wave grow. Other terms of lower order may be the cause."""
        amplifies = self._amplifies_without_source(point)
        if amplifies and self._has_several_ratios:
            own_log = self._own_growth(self.whole, point).fastest * float(point.values[DT])
            # At so short a step, part 2 is sharp enough to decide alone.
            if own_log < LONG_STEP:
                return Judgement(True, failed.root_gap)
        if not amplifies and (self._has_several_ratios or not self._has_varying_coefficients):
            return failed
        return judge(self.source_free, self._refined(point)) or failed

    @cached_property
    def _has_varying_coefficients(self) -> bool:
        """Their slopes are terms of lower order."""
        return any(contains(rate, *POSITIONS, T) for rate in self.source_free.equation.rates)

    def _refined(self, point: Point) -> Point:
        with precision():
            spacings = {dx: point.values[dx] * VANISHING for dx in SPACINGS if dx in point.values}
            return point.with_values({**spacings, DT: refined_step(self._held_equation, point.values[DT], VANISHING)})

    def _against_own_growth(self, point: Point, principal: Judgement) -> Judgement | None:
        """Part 2. A step that is long beside the equation's own growth is allowed so much that it cannot be told."""
        dt, own = float(point.values[DT]), self._own_growth(self.whole, point)
        stencil, longer = (self.whole.at(point.with_values({DT: dt * factor})) for factor in (1, SOMEWHAT_LONGER))
        if not stencil.is_sound:
            return None
        if grows_too_much(stencil.map(float), longer.map(float), own, dt, self.end_time):
            return Judgement(False, is_numerical=True)
        own_log, is_implicit = own.fastest * dt, self.whole.step.is_implicit
        # The allowance for one growing mode would hide any other, or an implicit step's change of sign.
        hides_growth = own_log >= 1 and (self.equation.is_system or is_implicit)
        # An implicit step overstates growth without bound as it nears its singular length.
        may_overstate = is_implicit and own_log >= LONG_STEP
        if hides_growth or (
            may_overstate and growth(stencil.map(float)) > math.exp(OVERSTATEMENT_OF_LONG_STEP * own_log)
        ):
            return None
        return principal
