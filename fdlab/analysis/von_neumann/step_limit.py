"""Von Neumann's condition for a real problem: at every place and time that it reads, and at the states that it has."""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import takewhile
from typing import Literal

import numpy as np

from fdlab.analysis.ranges import Range, find_ranges
from fdlab.analysis.sampling.coefficients import coefficients_in
from fdlab.analysis.sampling.interior import extreme_sites, moving, sites_of, states_between, term_rates
from fdlab.analysis.von_neumann import tvd
from fdlab.analysis.von_neumann.amplification import angle_grid, radius
from fdlab.analysis.von_neumann.condition import Judgement
from fdlab.analysis.von_neumann.frozen import FrozenScheme, Point, exactly
from fdlab.analysis.von_neumann.local import LocalTest
from fdlab.expressions.evaluate import Array
from fdlab.expressions.precise import precision
from fdlab.expressions.tree import Node, contains
from fdlab.problems.derivatives import jets_in
from fdlab.problems.problem import Problem
from fdlab.problems.radial import without_focusing
from fdlab.problems.symbols import DIFFUSION, DT, FASTEST, POSITIONS, SPACINGS, SPEEDS, T
from fdlab.schemes.scheme import Scheme

# A step within this share of the limit counts as on it. Two roots are then as close as this gap, or closer.
_ON_THE_LIMIT, _MET = 1e-10, 1e-8
# With ends or other terms, WENO is trusted to this share of its linear limit. It can blow up from about 0.9.
_WENO_SHARE = Decimal("0.7")
# How many pairs of a site and a wave are tried in floats, to find the site that grows most.
_SCREENED, _EVERY_NTH_ANGLE = 40_000, 4

StepDoubt = Literal["no_linearisation", "beyond_tvd", "near_wenos_limit", "typed_limiter", "needs_slopes"]


def _coefficients_of(frozen: FrozenScheme) -> list[Node]:
    # The weights share most of their nodes, so they are searched as one tree. An unknown keeps it from counting itself.
    together = Node("weights", (*frozen.trees.entries, FASTEST[0]))
    return coefficients_in((together,), FASTEST) if contains(together, *POSITIONS, T) else []


class StepLimit:
    """`states` are conserved, as [variable, sample]; by default those of the data.

    With `shares`, each state is met with that share of the step. Sites slower than `least_rate` are left out.
    """

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme,
        end_time: float,
        states: Array | None = None,
        shares: Array | None = None,
        least_rate: float = 0.0,
    ) -> None:
        self.problem, self.scheme, self.end_time = problem, scheme, end_time
        equation, spacings = problem.equation, problem.grid.spacings
        if scheme.bracket_order and any(end.is_singular for end in problem.ends):
            equation = without_focusing(problem)
        self.is_limited = tvd.has_limiter(scheme)
        self.test = LocalTest(tvd.on_a_sawtooth(scheme) if self.is_limited else scheme, equation, end_time)
        is_pushed = bool(problem.ends) or self.test.has_reaction or equation.has_higher_order_terms
        self.needs_margin = is_pushed and tvd.weighs_its_stencils(scheme)
        self.reads_state = not (equation.is_linear and self.test.source_free.step.is_linear)
        if not self.reads_state:
            states, shares = np.ones((equation.count, 1)), None
        elif states is None:
            states = states_between(problem, problem.data_values(end_time))
        coefficients = _coefficients_of(self.test.source_free)
        read = [*coefficients, *(slope for row in equation.jacobian for slope in row.values())]
        sites = sites_of(problem, end_time, read, states, np.ones(states.shape[1]) if shares is None else shares)
        rates = term_rates(sites, spacings)
        kept = moving(rates, sites.count, least_rate)
        self.sites, rates = sites[kept], {order: rate[kept] for order, rate in rates.items()}
        if self.test.needs_speeds:
            self.sites = self.sites.holding({SPEEDS[axis]: self.sites.fastest_speed(axis) for axis in equation.axes})
        self.spacings: dict[Node, float] = dict(zip(SPACINGS, spacings, strict=False))
        # About the inverse of the limit, so that round multiples of it are tried first.
        self.rate = max((float((rate * self.sites.place[DT]).max()) for rate in rates.values()), default=0.0)
        self.rate = self.rate or 1 / end_time
        others = [self.sites.holding({**self.spacings, DT: 1 / self.rate}).finite(tree) for tree in coefficients]
        if self.reads_state and not equation.is_system:
            others.append(self.sites.state[0])
        self.extremes = extreme_sites(self.sites, rates, others)
        self._verdicts: dict[float, tuple[bool | None, StepDoubt | None]] = {}

    @cached_property
    def max_speed_over_dx(self) -> float:
        """Times dt, it is the CFL number at the speeds in the data."""
        return self.problem.max_speed_over_dx(self.problem.data_values(self.end_time), self.end_time)

    def point(self, site: int, dt: Decimal | float) -> Point:
        frozen = self.sites[site]
        with precision():
            return Point.on_grid(frozen, self.problem.grid, exactly(dt) * exactly(frozen.place[DT]))

    def suspects(self, dt: float) -> list[int]:
        """The extreme sites, and for a linear step the one at which waves grow most."""
        frozen = self.test.source_free
        if len(self.extremes) == 1 or not frozen.step.is_linear:
            return self.extremes
        along_x, along_y = angle_grid(frozen.trees.axes)
        waves = np.broadcast_arrays(along_x[::_EVERY_NTH_ANGLE], along_y[:, ::_EVERY_NTH_ANGLE])
        count = _SCREENED // (waves[0].size * (frozen.trees.size * frozen.trees.depth) ** 2)
        tried = np.unique(np.linspace(0, self.sites.count - 1, max(count, 2)).astype(int))
        values = {name: column[tried, None] for name, column in self.sites.given.items()}
        stencil = frozen.arrays({**values, **self.spacings, DT: dt * values[DT]})
        sizes = radius(stencil, waves[0].ravel(), waves[1].ravel()).max(axis=-1)
        return list(dict.fromkeys([*self.extremes, int(tried[np.argmax(sizes)])]))

    def _is_tvd(self, site: int, dt: Decimal) -> bool:
        equation, here = self.problem.equation, self.sites[site]
        diffusions = (equation.diffusion(axis, k) for axis in equation.axes for k in range(equation.count))
        values = {SPEEDS[axis]: float(here.fastest_speed(axis)) for axis in equation.axes}
        values[DIFFUSION] = max(float(here.finite(tree)) for tree in diffusions)
        point = Point(self.point(site, dt).values).with_values(values)
        return tvd.diminishes_variation(self.scheme, point, equation.dimensions)

    def _doubt(self, sites: Sequence[int], dt: Decimal) -> StepDoubt | None:
        """Why the linearisation may not hold for rough data."""
        if self.is_limited and not all(self._is_tvd(site, dt) for site in sites):
            return "beyond_tvd"
        if self.needs_margin and not (self._judge(sites, dt / _WENO_SHARE) or Judgement(False)).stable:
            return "near_wenos_limit"
        return None

    def _judge(self, sites: Sequence[int], dt: Decimal) -> Judgement | None:
        """A site with no linearisation, as where sqrt(u) has u = 0, is spoken for by the others."""
        judgements, is_open = [], False
        for site in sites:
            if judgement := self.test(self.point(site, dt)):
                if not judgement.stable:
                    return judgement
                judgements.append(judgement)
            elif self.test.whole.at(self.point(site, dt)).is_sound:
                is_open = True
        return None if is_open else min(judgements, key=lambda judgement: judgement.root_gap, default=None)

    def _proves(self, sites: Sequence[int], dt: Decimal) -> Judgement:
        if self._doubt(sites, dt):
            return Judgement(False)
        return self._judge(sites, dt) or Judgement(False)

    @cached_property
    def limits_its_slopes(self) -> bool:
        return tvd.limits_its_slopes(self.test.source_free, self.point(self.extremes[0], 0.37 / self.rate))

    @cached_property
    def _needs_slopes(self) -> bool:
        equation = self.problem.equation
        leading = (
            slope
            for row in equation.jacobian
            for jet, slope in row.items()
            if jet.space_order == equation.space_order()
        )
        return bool(equation.hamiltonian) or any(jet.space_order for jet in jets_in(*leading))

    def verdict(self, dt: float) -> tuple[bool | None, StepDoubt | None]:
        """Whether this step is stable, and if that is not known, why."""
        if dt not in self._verdicts:
            self._verdicts[dt] = self._decide(dt)
        return self._verdicts[dt]

    def _decide(self, dt: float) -> tuple[bool | None, StepDoubt | None]:
        if self.limits_its_slopes:
            return None, "typed_limiter"
        sites, inside = self.suspects(dt), exactly(dt * (1 - _ON_THE_LIMIT))
        judgement = self._judge(sites, inside)
        if judgement and not judgement.roots_in_disc:
            judgement = self._judge(sites, exactly(dt))
        if judgement is None:
            return None, "no_linearisation"
        if not (judgement.roots_in_disc and judgement.root_gap > _MET):
            return False, None
        if doubt := self._doubt(sites, inside):
            return None, doubt
        return (None, "needs_slopes") if self._needs_slopes else (True, None)

    def is_stable(self, dt: float) -> bool | None:
        return self.verdict(dt)[0]

    @property
    def is_conclusive(self) -> bool:
        """Whether the steps in `stable_steps` are known to be stable."""
        return not (self.limits_its_slopes or self._needs_slopes)

    def _ranges(self, sites: Sequence[int], up_to: float, rough: bool) -> list[Range]:
        with precision():
            unit = 1 / exactly(self.rate)
            smallest, is_costly = (
                self.test.source_free.smallest_number,
                self.test.has_reaction or self.problem.equation.is_system,
            )
            found = find_ranges(
                lambda multiple: self._proves(sites, multiple * unit), smallest, is_costly or rough, rough
            )
            steps = (each._replace(low=each.low / self.rate, high=each.high / self.rate) for each in found)
            wide = (each for each in steps if each.low < each.high)
            first = next(wide, None)
            if first is None or up_to <= first.high:
                return [first] if first else []
            return [first, *takewhile(lambda each: each.low <= up_to, wide)]

    def _search(self, up_to: float, rough: bool = False) -> Range | None:
        """Search with one site, and again with any other that the result does not suit."""
        active = self.extremes[:1]
        while ranges := self._ranges(active, up_to, rough):
            low, high = ranges[-1].low, ranges[-1].high
            tried = [high * (1 - _MET)] if high < math.inf else [max(2 * low, 1 / self.rate), 1e6 / self.rate]
            tried.append(low * (1 + _MET) if low else min(high, 1 / self.rate) / 100)
            others = ((site, dt) for dt in tried for site in self.suspects(dt) if site not in active)
            failing = next((site for site, dt in others if not self._suits(site, dt)), None)
            if failing is None:
                return ranges[-1]
            active = [failing, *active]
        return None

    def _suits(self, site: int, dt: float) -> bool:
        return self._proves([site], exactly(dt)).stable or not self.test.whole.at(self.point(site, dt)).is_sound

    @cached_property
    def stable_steps(self) -> Range | None:
        """The first range of stable steps."""
        return self._search(0.0)

    def rough_steps(self) -> Range | None:
        """`stable_steps`, found quickly and to a hundredth."""
        return self._search(0.0, rough=True)

    def steps_around(self, dt: float) -> Range | None:
        """The range of stable steps that holds this one, or else the first."""
        first = self.stable_steps
        return self._search(dt) if first and dt > first.high * (1 + _MET) and self.is_stable(dt) else first

    def largest_step(self) -> float:
        """0 if no step is stable, and infinite if all long ones are."""
        return self.stable_steps.high if self.stable_steps else 0.0

    def settled_steps(self) -> Range | None:
        """`stable_steps`, with its top tried. Round-off decides that, where a speed such as √1.4 is not a float."""
        steps = self.stable_steps
        if steps and steps.high < math.inf and not steps.high_included:
            return steps._replace(high_included=bool(self.is_stable(steps.high)))
        return steps


@lru_cache(maxsize=256)
def step_limit(problem: Problem, scheme: Scheme, end_time: float) -> StepLimit:
    """Shared, because the search for the limit serves the warning, the step and the figures alike."""
    return StepLimit(problem, scheme, end_time)
