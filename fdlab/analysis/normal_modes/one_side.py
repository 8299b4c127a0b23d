"""Judge one end of a line by its normal modes, and tell the scheme's modes from the equation's own."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from fdlab.analysis.growth_bounds import boundaries_do_harm
from fdlab.analysis.normal_modes.findings import Mode, ModeKind, SideFinding
from fdlab.analysis.normal_modes.frozen_boundary import FrozenBoundary, NoDerivative
from fdlab.analysis.normal_modes.gks import NormalModes, TooStiff, Undetermined, modes_of
from fdlab.analysis.refinement import VANISHING_AT_BOUNDARY, mesh_exponents
from fdlab.analysis.sampling.boundary import boundary_states
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.problem import Problem
from fdlab.schemes.scheme import Scheme

_LIMIT = 1 / VANISHING_AT_BOUNDARY
# A mode is resolved if κ changes it by no more than this from point to point. Refining for that stops at a bound.
_RESOLVED, _MOST_REFINEMENT = 0.25, 32.0
# When dx is halved, the equation's own rate of growth stays. That of the scheme's own mode rises by √2 or more.
_RATE_RISE = 1.3
# A mode that keeps more than this of its size across the domain belongs to both ends.
_CONFINED = 0.01
# An end that sends in a constant for ever gives the power 1/2. Above that, the values themselves grow.
_POWER_SLACK = 0.1
_BOUNDED_POWER = 0.5 + _POWER_SLACK
# A step that is too long for the test is shortened by this factor. The weights then change only in late digits.
_SHORTENING, _MOST_SHORTENINGS = 10.0, 12


def _is_smooth(mode: Mode) -> bool:
    return mode.kappa != 0 and abs(cmath.log(mode.kappa)) <= 2 * _RESOLVED and mode.z.real > 0


def _is_constant(mode: Mode) -> bool:
    """Whether z and κ are near 1, as for the polynomials that solve the equation."""
    return mode.kappa != 0 and max(abs(cmath.phase(mode.z)), abs(cmath.phase(mode.kappa))) <= _RESOLVED


def _is_checkered(mode: Mode) -> bool:
    """Whether z and κ are near −1."""
    return _is_constant(replace(mode, z=-mode.z, kappa=-mode.kappa))


class _NormalModeTest:
    """One end, frozen at one state and time."""

    def __init__(self, boundary: Callable[[bool, float], FrozenBoundary], frozen: FrozenState, end_time: float) -> None:
        self.boundary, self.frozen, self.end_time = boundary, frozen, end_time
        self.actual = boundary(True, 1.0)
        self.problem, self.end, self.dt = self.actual.problem, self.actual.end, self.actual.dt

    def modes(self, with_source: bool, refinement: float = 1.0) -> NormalModes:
        return modes_of(self.boundary(with_source, refinement).half_line(self.frozen))

    def _without_lower_terms(self) -> NormalModes | None:
        """A source would move a mode off the unit circle by O(dt), and so hide it. None if waves grow regardless."""
        # With several mesh ratios, the limit would also lose terms that matter on this grid.
        refinements = (_LIMIT, 1.0) if len(mesh_exponents(self.problem.equation)) <= 1 else (1.0, _LIMIT)
        found = (self.modes(False, refinement) for refinement in refinements)
        return next((modes for modes in found if modes.interior_growth == 1), None)

    def _is_equations_own(self, mode: Mode) -> bool:
        """For a generalised eigenvalue. A level stays in an insulated rod, or where u_x = 0 lets the flow in."""
        if not _is_constant(mode):
            return False
        if self.end.kind == "condition":
            return True
        if self.problem.equation.space_order() > 1:
            # The highest derivative decides whether a condition is well posed.
            powers = [each.power or 0.0 for each in self.modes(False, _LIMIT).on_circle if _is_constant(each)]
            return max(powers, default=0.0) <= _BOUNDED_POWER
        # A formula that stands where an incoming wave needs data states no condition of the equation's.
        lacks_data = bool(self.end.formulas) and mode.cells_per_step is not None
        return not lacks_data and (mode.power or 0.0) <= _BOUNDED_POWER

    def _is_harmless_twin(self, mode: Mode) -> bool:
        """DuFort–Frankel carries a checkered copy of the solution, which may keep a level as an insulated rod does."""
        if self.problem.equation.space_order() < 2 or not _is_checkered(mode):
            return False
        twins = filter(_is_checkered, self.modes(False, _LIMIT).on_circle)
        return all((twin.power or 0.0) <= _BOUNDED_POWER and twin.cells_per_step is None for twin in twins)

    def _rate(self, with_source: bool, refinement: float) -> float:
        mode = self.modes(with_source, refinement).outside
        return math.log(abs(mode.z)) / self.boundary(with_source, refinement).dt if mode else 0.0

    def _own_rate(self, mode: Mode, with_source: bool) -> float | None:
        """For an eigenvalue: how fast the equation's own mode grows, or 0. None if it outgrows every rate."""
        roughness = abs(cmath.log(mode.kappa)) if mode.kappa else math.inf
        refinement = min(max(roughness / _RESOLVED, 1.0), _MOST_REFINEMENT)
        rate = self._rate(with_source, refinement)
        if rate and self._rate(with_source, 2 * refinement) > _RATE_RISE * rate:
            return None
        resolved = self.modes(with_source, refinement).outside
        return rate if resolved and _is_smooth(resolved) else 0.0

    def _unstable(self, mode: Mode) -> SideFinding:
        side, velocity = self.end.side, None
        if mode.cells_per_step is not None:
            velocity = INWARD[side] * mode.cells_per_step * self.problem.axis.dx / self.dt
        kind: ModeKind = "eigenvalue" if mode.power is None else "generalised eigenvalue"
        return SideFinding(side, kind, mode, self.actual.variable_names, velocity)

    def finding(self) -> SideFinding:
        actual, own_rate = self.modes(True), 0.0
        if mode := actual.outside:
            rate = self._own_rate(mode, True)
            if rate is None:
                return self._unstable(mode)
            own_rate = rate
            own_growth = max(rate * self.dt, math.log(actual.interior_growth))
            if min(mode.z.real, mode.kappa.real) < 0 and not rate:
                # No growth of the equation's changes sign in every step, or from point to point.
                own_growth = 0.0
            is_confined = abs(mode.kappa) ** self.problem.axis.cells < _CONFINED
            if is_confined and boundaries_do_harm(math.log(abs(mode.z)), own_growth, self.dt, self.end_time):
                return self._unstable(mode)
        bare = self._without_lower_terms() or actual
        if bare.outside and not actual.outside and self._own_rate(bare.outside, False) is None:
            return self._unstable(bare.outside)
        # The equation's own mode may have a twin, as where a scheme never couples odd points with even ones.
        on_circle = (*bare.on_circle, *actual.on_circle)
        own_power = max((mode.power or 0.0 for mode in on_circle if self._is_equations_own(mode)), default=0.0)
        for mode in on_circle:
            if (mode.power or 0.0) > own_power + _POWER_SLACK and not self._is_harmless_twin(mode):
                return self._unstable(mode)
        return SideFinding(self.end.side, "stable", own_rate=own_rate)


def _judge_at(problem: Problem, scheme: Scheme, end: BoundaryCondition, dt: float, end_time: float) -> SideFinding:
    @cache
    def boundary(with_source: bool, refinement: float) -> FrozenBoundary:
        if not with_source and not problem.equation.has_source:
            return boundary(True, refinement)
        return FrozenBoundary(problem, scheme, end, dt, with_source, refinement)

    actual, findings = boundary(True, 1.0), []
    for frozen in boundary_states(problem, end, end_time, actual.reads_state, actual.reads_time):
        try:
            with np.errstate(all="ignore"):
                findings.append(_NormalModeTest(boundary, frozen, end_time).finding())
        except NoDerivative:
            findings.append(SideFinding(end.side, "unknown", doubt="no_derivative"))
        except (Undetermined, np.linalg.LinAlgError):
            findings.append(SideFinding(end.side, "unknown", doubt="undetermined"))
        if findings[-1].mode:
            return findings[-1]
    return max(findings, key=lambda finding: (finding.kind == "unknown", finding.own_rate))


def judge_end(problem: Problem, scheme: Scheme, end: BoundaryCondition, dt: float, end_time: float) -> SideFinding:
    for shortenings in range(_MOST_SHORTENINGS):
        try:
            finding = _judge_at(problem, scheme, end, dt / _SHORTENING**shortenings, end_time)
        except TooStiff:
            continue
        # A mode's numbers would be those of the shorter step.
        if not (shortenings and finding.mode):
            return finding
        break
    return SideFinding(end.side, "unknown", doubt="too_stiff")
