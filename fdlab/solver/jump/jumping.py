"""A stepper that jumps where that is cheaper.

On a periodic grid each mode is multiplied by gⁿ. On a bounded line the same holds for all the
points that the ends cannot reach in n steps, and only the two strips that they can reach are
stepped (Ahmad et al., "Fast Stencil Computations using Fast Fourier Transforms", 2021).
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ZERO, Node, samples
from fdlab.solver.discretisation import Discretisation, reach_of
from fdlab.solver.jump.modes import LinearStage, Modes, drift, log_growth, powered, product, to_differences
from fdlab.solver.kernels.taps import weights_at
from fdlab.solver.stepper import Stepper
from fdlab.solver.store import remainder_of, steady_weights

# Rough costs in seconds, which only have to rank the paths.
_JUMP_OVERHEAD, _PER_TRANSFORMED_POINT, _STRIP_OVERHEAD = 2e-4, 1.5e-8, 4e-6
# A jump's round-off is relative to where it starts, so it may shrink or grow the solution by e^7 at most.
_LARGEST_EXPONENT = 7.0
# Modes are worked on in blocks that stay in the cache through all the squarings.
_BLOCK = 2**14
# The most entries in the matrices of all the modes.
_MOST_ENTRIES = 2**26


def can_jump(discretisation: Discretisation) -> bool:
    step, grid = discretisation.step, discretisation.grid
    for tree in (tree for stage in discretisation.stages for tree in stage.residuals):
        weights = steady_weights(tree)
        if weights is None or any(each.varies for each in weights.values()) or remainder_of(tree) is not ZERO:
            return False
    if (step.depth * len(step.variables)) ** 2 * grid.size > 2 * _MOST_ENTRIES:
        return False
    return grid.periodic or (grid.dimensions == 1 and not step.is_implicit and not discretisation.closure.varying)


def _fast_length(size: int) -> int:
    """The next length with no prime factor above 5. SciPy has this too, but takes longer to import than a jump."""
    odd = [3**threes * 5**fives for threes in range(8) for fives in range(7)]
    return min(factor * 2 ** max(math.ceil(math.log2(size / factor)), 0) for factor in odd)


class JumpingStepper(Stepper):
    def __init__(self, discretisation: Discretisation, dt: float) -> None:
        super().__init__(discretisation)
        store, shape = self.store, discretisation.layout.shape
        self.periodic, self.depth = discretisation.grid.periodic, discretisation.step.depth
        self.lengths = shape if self.periodic else (_fast_length(shape[0]),)
        # How far the ends' influence spreads in one step.
        self.reach = max(sum(max(reach_of(stage.residuals, 0)) for stage in discretisation.stages), 1)
        self.factors = lru_cache(maxsize=2)(self._factors)
        self.jump_cost = (
            _JUMP_OVERHEAD + _PER_TRANSFORMED_POINT * math.prod(self.lengths) * (self.depth * store.count) ** 1.5
        )
        self.step_cost = super().seconds_per_step()
        self.point_cost = (self.step_cost - _STRIP_OVERHEAD * len(self.stages)) / shape[0]
        self.longest = self._longest_jump(dt)
        self.jumps = self._pays(self.longest)
        if self.jumps:
            self.batch = self.longest

    def _longest_jump(self, dt: float) -> int:
        count = 64 if len(self.lengths) == 2 else 512
        angles = np.meshgrid(*[np.linspace(-np.pi, np.pi, count + 1)] * len(self.lengths))
        try:
            growth = abs(log_growth(self._drift(dt, [each.ravel() for each in angles])))
        except np.linalg.LinAlgError:
            return 0
        longest = _LARGEST_EXPONENT / growth if growth > 1e-13 else 1e15
        if not self.periodic and self.point_cost > 0:
            # The strips' cost grows with the jump, and the transform's is shared among its steps.
            balanced = math.sqrt(self.jump_cost / (4 * self.reach * self.point_cost))
            return int(min(longest, balanced, (self.lengths[0] / 2 - 2 * self._edge) / (5 * self.reach)))
        return int(longest) if self.periodic else 0

    @cached_property
    def _edge(self) -> int:
        """How many points the ends' own rules read or set."""
        linked = [index for side in (0, 1) for _, index in (*self.closure.sources(side), *self.closure.targets(side))]
        rows = self.discretisation.rows
        replaced = [row.index + abs(offset[0]) for row in rows for _, offset in samples(row.residual)]
        return max([*linked, *replaced, 0]) * len(self.stages) + 2

    def _cost_per_step(self, count: int) -> float:
        strips = _STRIP_OVERHEAD * len(self.stages) + 4 * self.longest * self.reach * self.point_cost
        return self.jump_cost / count + (0 if self.periodic else strips)

    def _pays(self, count: int) -> bool:
        return count > 1 and self._cost_per_step(count) < self.step_cost

    def seconds_per_step(self) -> float:
        return self._cost_per_step(self.batch) if self.jumps else self.step_cost

    def _drift(self, dt: float, angles: Sequence[Array]) -> Modes:
        return drift(self._linear_stages(dt), self.store.count, self.depth, angles)

    def _linear_stages(self, dt: float) -> list[LinearStage]:
        step = self.discretisation.step

        def group(each: Node) -> int | Node:
            variable = step.variable_of(each)
            return each if variable is None else variable

        return [
            LinearStage(stage.solves, [weights_at(steady_weights(tree) or {}, dt, group) for tree in stage.residuals])
            for stage in self.discretisation.stages
        ]

    def _factors(self, dt: float, count: int) -> Modes:
        stages, size = self._linear_stages(dt), self.depth * self.store.count
        shape = (*self.lengths[:-1], self.lengths[-1] // 2 + 1)
        factors = np.empty((size, size, math.prod(shape)), complex)
        block = max(_BLOCK // size**2, 256)
        for first in range(0, factors.shape[-1], block):
            indices = np.unravel_index(np.arange(first, min(first + block, factors.shape[-1])), shape)
            # Signed, so that a long wave has a small angle.
            angles = [2 * np.pi / n * np.where(2 * k > n, k - n, k) for k, n in zip(indices, self.lengths, strict=True)]
            factors[..., first : first + block] = powered(drift(stages, self.store.count, self.depth, angles), count)
        return factors

    def _transformed(self, levels: Sequence[Array], dt: float, count: int) -> list[Array]:
        """The levels, oldest first, after so many steps with no ends."""
        axes, shape = tuple(range(-len(self.lengths), 0)), levels[0].shape
        differences = _recombined(levels[::-1])
        modes = np.concatenate([np.fft.rfftn(each, self.lengths, axes) for each in differences])
        modes = product(self.factors(dt, count), modes.reshape(len(modes), 1, -1)).reshape(modes.shape)
        values = np.fft.irfftn(modes, self.lengths, axes)[..., : shape[-1]]
        return _recombined(np.split(values, self.depth))[::-1]

    def advance(self, time: float, dt: float, count: int) -> None:
        if not (self.jumps and self._pays(count)):
            super().advance(time, dt, count)
            return
        before = self.levels()[1:]
        after = self._transformed(before, dt, count)
        if not self.periodic:
            self._step_strips(before, after, time, dt, count)
        self.path = "fourier_jump" if self.periodic else "interior_jump"
        self.load(after, time + count * dt, dt)

    @cached_property
    def _strips(self) -> Stepper:
        return Stepper(self.discretisation.shortened(2 * (2 * self.longest * self.reach + self._edge)))

    def _step_strips(self, before: Sequence[Array], after: Sequence[Array], time: float, dt: float, count: int) -> None:
        """Step both strips as one short line. What is wrong at their seam cannot reach the part that is kept."""
        strips = self._strips
        width, kept = strips.store.layout.shape[0] // 2, count * self.reach + self._edge
        strips.load([np.concatenate([level[:, :width], level[:, -width:]], axis=1) for level in before], time, dt)
        strips.advance(time, dt, count)
        for level, stepped in zip(after, strips.levels()[1:], strict=True):
            level[:, :kept], level[:, -kept:] = stepped[:, :kept], stepped[:, -kept:]


def _recombined(levels: Sequence[Array]) -> list[Array]:
    """Between the levels, newest first, and their backward differences, in either direction."""
    rows = to_differences(len(levels))[1:]
    return [levels[0], *(sum(w * each for w, each in zip(row, levels, strict=True) if w) for row in rows)]
