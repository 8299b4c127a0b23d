"""Diffusion in a strong flow along a line, by the heat kernel and its images in the ends.

The series has the factor exp(Péclet number/2), which cancels its digits. Here the same factor makes all but four
images negligible.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fdlab.exact.series.expansion import EigenfunctionExpansion
from fdlab.exact.series.family import coefficient
from fdlab.exact.series.panels import POINTS, Panels, panel_loads
from fdlab.exact.series.projection import LEAST_PANELS, size_of
from fdlab.exact.series.sturm_liouville import ODD
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ZERO
from fdlab.problems.data import Data

# From here on, the images that are left out are smaller than the series' round-off.
_LEAST_PECLET = 24.0
_ROUND_OFF = 1e-12
# In units of the kernel's width: how far it reaches, and the widest panel whose points can follow it.
_REACH, _WIDEST_PANEL = 6.0, 4.0
_MOST_PANELS = 2**16
_POINTS_AT_ONCE = 2048


class Images:
    """Depths are measured from the inflow."""

    def __init__(self, expansion: EigenfunctionExpansion) -> None:
        (self.family,) = expansion.families
        self.diffusion = coefficient(expansion.equation, "xx")
        self.speed = abs(coefficient(expansion.equation, "x"))
        self.rate = coefficient(expansion.equation, "")
        self.inflow, self.outflow = self.family.ends[0][:: 1 if self.family.drift > 0 else -1]
        self.lift = Data(expansion.lift.values)
        self.start = Data((expansion.initial[0] - expansion.lift.values[0],))
        self.size = sum(size_of(trees[0], [self.family]) for trees in (expansion.initial, expansion.lift.values))
        self.accuracy = _ROUND_OFF + math.exp(-2 * expansion.steepness)
        self.loads = lru_cache(maxsize=2)(self._loads)

    @classmethod
    def where_better(cls, expansion: EigenfunctionExpansion) -> "Images | None":
        """For a Dirichlet inflow, where nothing grows and the lift is steady."""
        is_diffusion = expansion.equation.dimensions == 1 and expansion.equation.time_orders == (1,)
        if not is_diffusion or 2 * expansion.steepness < _LEAST_PECLET or expansion.lift.forcing != (ZERO,):
            return None
        images = cls(expansion)
        decays = images.diffusion > 0 and images.rate <= 0 and images.outflow.value >= 0
        return images if decays and images.inflow == ODD and images.panels(expansion.end_time) else None

    def width(self, time: float) -> float:
        return math.sqrt(4 * self.diffusion * time)

    def panels(self, time: float) -> Panels | None:
        needed = max(self.family.length / (_WIDEST_PANEL * self.width(time)), 1)
        return Panels(0.0, self.family.length, 2 ** math.ceil(math.log2(needed))) if needed <= _MOST_PANELS else None

    def _loads(self, panels: Panels) -> Array:
        family = self.family
        breaks = np.abs(self.start.breakpoints(family.start, family.stop) - family.upstream)
        cuts = np.append(breaks, Panels(0.0, family.length, LEAST_PANELS[1]).edges)

        def values(_: np.ndarray, depth: Array) -> Array:
            return self.start(family.upstream + math.copysign(1, family.drift) * depth)[0, ..., None]

        return panel_loads(values, panels, self.size, (np.zeros(cuts.size, int), cuts)).ravel()

    def _reflected(self, distance: Array, width: float) -> Array | float:
        """The strength of an image in the outflow end, seen from this far."""
        from scipy.special import erfcx

        if self.outflow == ODD:
            return -1.0
        transfer = self.outflow.value / self.outflow.slope * width
        return 1 - math.sqrt(math.pi) * transfer * erfcx(distance / width + transfer / 2)

    def _carried(self, x: Array, time: float, panels: Panels) -> Array:
        length, width, spread = self.family.length, self.width(time), self.diffusion * time
        count = min(math.ceil(2 * _REACH * width / panels.width) + 1, panels.number)
        first = np.clip((x - self.speed * time - _REACH * width) // panels.width, 0, panels.number - count)
        nodes = POINTS * first.astype(int) + np.arange(count * POINTS)
        y = panels.nodes[nodes]
        images = -np.expm1(-x * y / spread)
        images += self._reflected(2 * length - x - y, width) * np.exp(-(length - x) * (length - y) / spread)
        images -= self._reflected(2 * length - x + y, width) * np.exp(-length * (length - x + y) / spread)
        kernel = np.exp(self.rate * time - ((x - self.speed * time - y) / width) ** 2) / (math.sqrt(math.pi) * width)
        return (kernel * images * self.loads(panels)[nodes]).sum(axis=1)

    def __call__(self, coordinates: Sequence[Array], time: float) -> Array:
        """Not a number at a time that is too early for the quadrature."""
        (x,), panels = coordinates, self.panels(time)
        if panels is None:
            return np.full((1, x.size), np.nan)
        depths = math.copysign(1, self.family.drift) * (x - self.family.upstream)
        blocks = np.array_split(depths[:, None], 1 + x.size // _POINTS_AT_ONCE)
        return self.lift(x) + np.concatenate([self._carried(block, time, panels) for block in blocks])
