"""The modes of a bounded axis, between any two Dirichlet, Neumann or Robin ends."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdlab.exact.series.modes import Modes
from fdlab.exact.series.panels import Panels, panel_loads
from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.jumps import bisect
from fdlab.expressions.tree import Node, apply
from fdlab.problems.symbols import X

# Only these modes can have an eigenvalue that is negative or nearly zero.
_LOW_MODES = 2
_ORTHOGONAL = 1e-11
_NEWTON_STEPS = 8


class Robin(NamedTuple):
    """value × u = slope × the inward derivative of u, where the two weights lie on a half circle."""

    value: float
    slope: float

    @classmethod
    def of(cls, value: float, slope: float) -> "Robin":
        length = math.copysign(math.hypot(value, slope), slope or value)
        return cls(value / length, abs(slope / length))

    def phase(self, k: Array) -> Array:
        """Of the cosine that meets it."""
        return np.arctan2(self.value, self.slope * k)

    def extra_length(self, k: Array) -> Array:
        """How fast the phase falls with k."""
        return self.value * self.slope / (self.value**2 + (self.slope * k) ** 2) if all(self) else 0 * k


ODD, EVEN = Robin(1.0, 0.0), Robin(0.0, 1.0)


@dataclass(frozen=True)
class Cosines(Modes):
    """cos(k(x − start) − phase): the eigenfunctions of the second derivative. The coefficients are real."""

    ends: tuple[Robin, Robin]
    # Sines that are coupled to cosines keep an empty place for k = 0.
    is_padded: bool = False

    @property
    def is_harmonic(self) -> bool:
        return all(end in (ODD, EVEN) for end in self.ends)

    @property
    def period(self) -> float:
        return self.length * (2 if self.is_harmonic and self.ends[0] == self.ends[1] else 4)

    @property
    def _first_wave(self) -> int:
        return 0 if self.is_harmonic else _LOW_MODES

    @cached_property
    def wavenumbers(self) -> np.ndarray:
        """Imaginary where the eigenvalue k² is negative."""
        turns = np.arange(self._first_wave, self.count)
        if self.is_harmonic:
            return np.pi * (turns - self.is_padded + self.ends.count(ODD) / 2) / self.length
        k = np.pi * (turns + 0.5) / self.length
        for _ in range(_NEWTON_STEPS):
            why_inapplicable = k * self.length - sum(end.phase(k) for end in self.ends) - np.pi * turns
            k = k - why_inapplicable / (self.length + sum(end.extra_length(k) for end in self.ends))
        return np.append(np.where(self._low_roots < 0, -1j, 1) * self._low_roots, k)

    @cached_property
    def _low_roots(self) -> Array:
        """k, or −|k| where it is imaginary. The Prüfer angles from both ends add up to a multiple of π midway."""
        half = self.length / 2

        def is_past(root: Array) -> np.ndarray:
            z = np.abs(root) * half + 1e-100
            even, odd = np.where(root > 0, np.cos(z), 1), np.where(root > 0, np.sin(z), np.tanh(z)) / z
            angles = np.zeros(root.shape)
            for value, slope in self.ends:
                height, rise = (
                    slope * even + value * half * odd,
                    value * half * even - slope * np.sign(root) * z**2 * odd,
                )
                angles += np.arctan2(height, rise) % (2 * np.pi)
            return angles > np.pi * np.arange(1, _LOW_MODES + 1)

        heating = max(-end.value / end.slope for end in self.ends if end.slope)
        lowest = -2 * max(heating, 1 / half)
        return bisect(is_past, np.full(_LOW_MODES, lowest), np.full(_LOW_MODES, np.pi / half))

    def _low_shape(self, root: float) -> Node:
        depth, k = X - self.start, abs(root) + 1e-100
        near, far = self.ends
        if root * self.length > -1:
            even, odd = (apply(name if root > 0 else f"{name}h", k * depth) for name in ("cos", "sin"))
            return (near.slope * even + near.value * odd / k) / (near.slope + abs(near.value) * self.length)
        # Each exponential falls away from its own end, so that nothing cancels.
        across = math.exp(-k * self.length)
        choices = (
            (across * (near.slope * k - near.value), near.slope * k + near.value),
            (far.slope * k + far.value, across * (far.slope * k - far.value)),
        )
        first, second = max(choices, key=lambda pair: math.hypot(*pair))
        both = first * apply("exp", -k * depth) + second * apply("exp", k * (X - self.stop))
        return both / math.hypot(first, second)

    @cached_property
    def _low_shapes(self) -> list[Node]:
        return [] if self.is_harmonic else [self._low_shape(float(root)) for root in self._low_roots]

    def _low_norms(self) -> Array:
        def products(_: np.ndarray, x: Array) -> Array:
            first, second = (evaluate_on(shape, {X: x}) for shape in self._low_shapes)
            return np.stack([first**2, second**2, first * second], axis=-1)

        no_cuts = np.empty(0, int), np.empty(0)
        *norms, overlap = panel_loads(products, Panels(self.start, self.stop, 8), 1.0, no_cuts).sum(axis=(0, 1))
        if not abs(overlap) <= _ORTHOGONAL * math.sqrt(math.prod(norms)):
            raise NoExactSolution("the two modes that grow at the ends are too alike to be told apart")
        return np.array(norms)

    @cached_property
    def norms(self) -> Array:
        k = self.wavenumbers.real
        if self.is_harmonic:
            return np.where(k == 0, self.length, self.length / 2)
        lengths = self.length + sum(end.extra_length(k[_LOW_MODES:]) for end in self.ends)
        return np.append(self._low_norms(), lengths / 2)

    def shapes(self, x: Array, chosen: slice) -> np.ndarray:
        k = self.wavenumbers[chosen].real
        shapes = np.cos(np.outer(x - self.start, k) - self.ends[0].phase(k))
        for index, shape in enumerate(self._low_shapes[chosen]):
            shapes[:, index] = evaluate_on(shape, {X: x})
        return shapes

    def strengths_at(self, far: int) -> Array:
        """At an end, each mode's value and inward slope are this multiple of the end's `slope` and `value`."""
        end, k = self.ends[far], self.wavenumbers.real
        strengths = end.slope * np.cos(end.phase(k)) + end.value * k * np.sin(end.phase(k))
        if far:
            strengths[1::2] *= -1
        for index, shape in enumerate(self._low_shapes):
            strength = end.slope * shape + (-1 if far else 1) * end.value * differentiate(shape, X)
            strengths[index] = evaluate_on(strength, {X: self.stop if far else self.start})
        return strengths

    def _from_waves(self, sums: np.ndarray) -> np.ndarray:
        return sums.real

    def _factors(self, chosen: slice) -> np.ndarray:
        return np.exp(-1j * self.ends[0].phase(self.wavenumbers[chosen].real))
