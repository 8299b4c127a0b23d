"""A stepper that jumps where that is cheaper."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ORIGIN, contains, samples
from fdlab.problems.symbols import FASTEST, T
from fdlab.schemes.stencil import remainder_of, steady_weights
from fdlab.schemes.step import is_computed
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.spectral.bases import bases_of
from fdlab.solver.spectral.powers import recombined
from fdlab.solver.spectral.strips import ladder_for
from fdlab.solver.spectral.symbols import ByMode, NotSymmetric
from fdlab.solver.spectral.transform import ModalTransform, ModeBlock
from fdlab.solver.stepper import Stepper

# The most entries in the matrices of all the modes.
_MOST_ENTRIES = 2**27
# The sine transforms are SciPy's. A run that takes less than this by stepping does not repay importing them.
_IMPORT_SECONDS = 0.03
# The share of a jump's time that goes into its factors, at least.
_FACTORS_SHARE = 0.25


def can_jump(discretisation: Discretisation) -> bool:
    """Whether the step is linear, with the same weights at every point and time."""
    step = discretisation.step
    if step.rewrites_level_n:
        return False
    for tree in (tree for stage in discretisation.stages for tree in stage.residuals):
        weights = steady_weights(tree)
        if weights is None or any(each.varies for each in weights.values()):
            return False
        if contains(remainder_of(tree), T, *FASTEST):
            return False
    entries = (step.depth * len(step.variables)) ** 2 * discretisation.grid.size
    return entries <= _MOST_ENTRIES and not (discretisation.closure.varying or discretisation.closure.has_parts)


class WholeJump:
    """On a periodic grid each mode is multiplied by gⁿ. So is each sine or cosine between ends that act as mirrors.

    Steady end values and a steady source add the same to every step, and that is summed as a geometric series.
    """

    def __init__(self, stepper: Stepper, spectrum: ModalTransform, dt: float, steps: float) -> None:
        self.stepper, self.spectrum = stepper, spectrum
        self.longest = spectrum.longest_jump(dt)
        self.path = "fourier_jump" if stepper.discretisation.grid.periodic else "sine_jump"
        self.steps = steps
        self.kept_factors = lru_cache(maxsize=2)(lambda dt, count: [*self._factors(dt, count)])

    def seconds(self, count: int) -> float:
        return self.spectrum.seconds

    def _forcing(self, dt: float) -> ByMode | None:
        """What one step makes of nothing."""
        stepper, discretisation = self.stepper, self.stepper.discretisation
        if not (stepper.closure.steady_data.any() or discretisation.has_remainder):
            return None
        levels = stepper.workspace.newest_first()
        saved = levels.copy()
        for age in range(len(levels)):
            levels[age] = 0
            stepper.close(-age, 0.0, dt)
        ring_index = stepper.workspace.ring_index
        Stepper.advance(stepper, 0.0, dt, 1)
        # The older levels are 0, so every backward difference is the new level.
        level = stepper.levels()[-1]
        forcing = self.spectrum.analysed(np.broadcast_to(level, (len(levels), *level.shape)))
        levels[...], stepper.workspace.ring_index = saved, ring_index
        return forcing

    def _factors(self, dt: float, count: int) -> Iterator[ModeBlock]:
        return self.spectrum.factors(dt, count, self._forcing(dt))

    def advance(self, state: Array, time: float, dt: float, count: int) -> None:
        comes_again = 2 * count <= self.steps
        factors = self.kept_factors(dt, count) if comes_again else self._factors(dt, count)
        self.spectrum.advance(self.stepper.workspace.layout.unpadded(state), factors)


def _has_plain_ends(stepper: Stepper) -> bool:
    """Whether steady rules are all that the ends do to the step."""
    discretisation, step = stepper.discretisation, stepper.discretisation.step
    if discretisation.boundary_rows or not stepper.closure.is_steady:
        return False
    if any(ends and ends.additions for _, ends in stepper.stages):
        return False
    read = (each for stage in discretisation.stages for tree in stage.residuals for each in samples(tree))
    shifted = {each.node for each, offset in read if offset != ORIGIN and is_computed(each)}
    return all(step.variable_of(each) is not None for each in shifted)


def _whole_jump(stepper: Stepper, dt: float, steps: float, step_cost: float) -> WholeJump | None:
    discretisation = stepper.discretisation
    if not discretisation.grid.periodic and not (steps * step_cost > _IMPORT_SECONDS and _has_plain_ends(stepper)):
        return None
    variables = [bases for index in range(stepper.workspace.count) if (bases := bases_of(discretisation, index))]
    if len(variables) < stepper.workspace.count:
        return None
    try:
        return WholeJump(stepper, ModalTransform(discretisation, variables), dt, steps)
    except NotSymmetric:
        return None


class JumpingStepper(Stepper):
    """`stretch` is about how many steps lie between two levels that are due."""

    def __init__(
        self, discretisation: Discretisation, dt: float, steps: float, stretch: float, compile_setting: str
    ) -> None:
        self.usual_step, self.steps, self.stretch = dt, steps, stretch
        self.last_count = 0
        super().__init__(discretisation, steps, compile_setting)

    def set_up_more(self) -> None:
        self.step_cost = super().seconds_per_step()
        dt, steps = self.usual_step, self.steps
        self.jump = _whole_jump(self, dt, steps, self.step_cost) or ladder_for(self, dt, steps)
        if self.jump and self._pays(int(min(self.jump.longest, self.stretch))):
            self.batch = self.jump.longest
        else:
            self.jump = None

    def _pays(self, count: int) -> bool:
        return self.jump is not None and count > 1 and self.jump.seconds(count) < count * self.step_cost

    def gain_by_compiling(self) -> float:
        return 0.0 if self.jump else super().gain_by_compiling()

    def seconds_per_step(self) -> float:
        count = int(min(self.batch, self.stretch))
        return self.jump.seconds(count) / count if self.jump else self.step_cost

    def advance(self, time: float, dt: float, count: int) -> None:
        if not (self.jump and self._pays(count)):
            super().advance(time, dt, count)
            return
        # The last jump's factors are kept, and a few more steps cost less than new ones.
        more = count - self.last_count
        if self.last_count and 0 < more * self.step_cost < _FACTORS_SHARE * self.jump.seconds(count):
            super().advance(time, dt, more)
            time, count = time + more * dt, self.last_count
        self.last_count = count
        self.workspace.set_step(dt)
        state = recombined(self.workspace.newest_first())
        self.jump.advance(state, time, dt, count)
        self.path = self.jump.path
        for age in range(len(recombined(state))):
            self.close(-age, time + (count - age) * dt, dt)
