"""The steady state of diffusion on a rectangle, for any steady data on its sides, such as a plate with one hot edge.

Each side adds a single series: modes along it, which fall off exponentially away from it.
"""

import math
from collections.abc import Sequence

import numpy as np

from fdlab.exact.conditions import Condition
from fdlab.exact.series.family import Family, coefficient, robin_of
from fdlab.exact.series.projection import project
from fdlab.exact.series.sturm_liouville import Cosines
from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import ZERO, substitute
from fdlab.problems.boundary import INWARD
from fdlab.problems.data import Data
from fdlab.problems.derivatives import Jet
from fdlab.problems.equation import Equation
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, X, Y

# Reached on a side where the slope is given, at its corners. Elsewhere the sum is good to round-off.
ACCURACY = 1e-8
# Modes that have fallen off by exp(-36), to round-off, are left out.
_DECAY = 36.0
_LEAST_MODES, _MODES_PER_CELL = 2**14, 64
# A smooth end to the series makes it converge on the side itself, further than a cell's half from the corners.
_TAPER_POWER = 8
_FIRST_BLOCK = 64
# An eigenvalue nearer to zero than this, in units of the rectangle, leaves no steady state to speak of.
_RESONANCE = 1e-3


def is_plain_diffusion(equation: Equation) -> bool:
    """u_t = b u_xx + c u_yy + s u + f, with b and c above zero."""
    if equation.time_orders != (1,) or equation.jacobian[0].keys() - {Jet(0)} != {Jet(0, "xx"), Jet(0, "yy")}:
        return False
    return all(coefficient(equation, 2 * letter) > 0 for letter in AXES)


class SideSeries:
    def __init__(self, problem: Problem, families: Sequence[Family], condition: Condition) -> None:
        equation = problem.equation
        self.axis, self.far = divmod(condition.side, 2)
        self.across, self.along = families[self.axis], families[1 - self.axis]
        self.edge = problem.edge(condition.side)
        line = problem.grid.axes[1 - self.axis]
        count = 2 ** math.ceil(math.log2(max(_LEAST_MODES, _MODES_PER_CELL * line.cells)))
        self.modes = self.along.modes(0, count)

        # The data, scaled to be value × u − slope × the inward derivative.
        self.end = robin_of(condition)
        value, slope = (condition.weights.get(Jet(0, letters), 0.0) for letters in ("", AXES[self.axis]))
        scale = self.end.value * value - self.end.slope * INWARD[condition.side] * slope
        data = fold_constants(substitute(condition.value, {Y: X}) / scale)
        if self.end.slope and Data((data,)).has_jump(line):
            raise NoExactSolution("fdlab derives none for a flux that jumps along a side")
        projection = project(data, (self.modes,))
        if projection.hidden > ACCURACY * projection.size:
            raise NoExactSolution("the data on a side vary too quickly for their series")
        self.data = projection.coefficients

        diffusion_across, diffusion_along = (coefficient(equation, 2 * AXES[k]) for k in (self.axis, 1 - self.axis))
        squares = (diffusion_along * self.modes.wavenumbers**2 - coefficient(equation, "")).real / diffusion_across
        self.falloff = np.sqrt(squares + 0j) + 1e-100

    def coefficients(self, counts: Sequence[int]) -> np.ndarray:
        """In the modes of the whole rectangle, by Green's identity."""
        modes, kept = self.across.modes(0, counts[self.axis]), slice(counts[1 - self.axis])
        assert isinstance(modes, Cosines)
        eigenvalues = np.add.outer(modes.wavenumbers**2, self.falloff[kept] ** 2).real
        if np.abs(eigenvalues).min() * max(self.across.length, self.along.length) ** 2 < _RESONANCE:
            raise NoExactSolution("fdlab derives none for such data on the sides when a mode neither grows nor decays")
        coefficients = np.outer(modes.strengths_at(self.far) / modes.norms, self.data[kept]) / eigenvalues
        return coefficients.T if self.axis else coefficients

    def _profiles(self, depth: Array, chosen: slice) -> Array:
        """As [mode, point]: what meets the opposite side's condition with no data, and this side's with data 1."""
        falloff, length = self.falloff[chosen, None], self.across.length
        falloff = falloff if falloff.imag.any() else falloff.real
        opposite = self.across.ends[0][1 - self.far]

        def height_and_rise(depth: Array) -> tuple[np.ndarray, np.ndarray]:
            near, echo = np.exp(-falloff * depth), np.expm1(-2 * falloff * (length - depth))
            even, odd = near * (1 + echo / 2), -near * echo / (2 * falloff)
            return (
                opposite.slope * even + opposite.value * odd,
                opposite.slope * falloff**2 * odd + opposite.value * even,
            )

        height, rise = height_and_rise(np.zeros(1))
        return (height_and_rise(depth)[0] / (self.end.value * height + self.end.slope * rise)).real

    def __call__(self, coordinates: Sequence[Array]) -> Array:
        depth, along = np.abs(coordinates[self.axis] - self.edge), coordinates[1 - self.axis]
        result = np.zeros((along.size, depth.size))
        first, stop = 0, _FIRST_BLOCK
        while first < self.modes.count and (reached := depth * self.falloff[first].real < _DECAY).any():
            taper = np.exp(-_DECAY * (np.arange(first, stop) / self.modes.count) ** _TAPER_POWER)
            terms = (self.data[first:stop] * taper)[:, None] * self._profiles(depth[reached], slice(first, stop))
            result[:, reached] += self.modes.total(terms, along, first).real
            first, stop = stop, 2 * stop
        return result if self.axis else result.T


def side_series(problem: Problem, families: Sequence[Family], conditions: list[Condition]) -> list[SideSeries]:
    return [SideSeries(problem, families, each) for each in conditions if each.value is not ZERO]
