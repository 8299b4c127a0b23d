"""Take many steps of a linear, constant-coefficient scheme at once, in Fourier space.

On a periodic grid each mode is multiplied by gⁿ. On a bounded grid the same holds for all the
points that the ends cannot reach in n steps, and only the two strips that they can reach are
stepped (Ahmad et al., "Fast Stencil Computations using Fast Fourier Transforms", 2021).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ZERO
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.stages.linear import STEP_OVERHEAD, LinearStepper, Recurrence

Modes = NDArray[np.complex128]

_JUMP_OVERHEAD, _PER_TRANSFORMED_POINT = 1e-4, 1.5e-8
# A jump's round-off is relative to where it starts, so it may shrink or grow the solution by e^7 at most.
_LARGEST_EXPONENT = 7.0
_BLOCK = 2**14


class _Powers:
    """The effect of n steps on each mode.

    With z = 1 + y, a two-level scheme gives y = `drift`; a three-level one y² = `drift` + `drag`·y.
    Powers are kept as zⁿ = 1 + p + q·y, so long waves, whose y is tiny, lose no digits against the 1.
    """

    def __init__(self, recurrence: Recurrence, size: int, modes: slice) -> None:
        theta = 2 * np.pi / size * np.arange(modes.start, modes.stop)
        weights = {key: float(weight) for key, weight in recurrence.weights.items()}
        # cos(kθ) − 1 and sin(kθ), each to full relative accuracy.
        reaches = {abs(offset) for _, offset in weights} - {0}
        waves = {k: (-2 * np.sin(k * theta / 2) ** 2, np.sin(k * theta)) for k in reaches}

        def symbol(*levels: int) -> Modes:
            def summed(*offsets: int) -> float:
                return math.fsum(w for (level, k), w in weights.items() if level in levels and k in offsets)

            result = np.full(theta.size, summed(0, *reaches, *(-k for k in reaches)), complex)
            for k, (cosine, sine) in waves.items():
                result.real += summed(k, -k) * cosine
                result.imag += (summed(k) - summed(-k)) * sine
            return result

        newest = symbol(1)
        self.drift = -symbol(-1, 0, 1) / newest
        self.drag = self.drift + (symbol(-1) - newest) / newest if -1 in recurrence.operators else None

    def log_growth(self) -> float:
        """The logarithm of the largest |g|."""
        roots = self.drift
        if self.drag is not None:
            spread = np.sqrt(self.drag**2 + 4 * self.drift)
            roots = np.concatenate([self.drag + spread, self.drag - spread]) / 2
        return float(np.log(np.abs(1 + roots).max()))

    def of(self, count: int) -> tuple[Modes, ...]:
        """For two levels, (zⁿ,). For three, the factors of u⁰ and of u¹ − u⁰ in uⁿ and then in uⁿ⁺¹."""
        drift, drag = self.drift, self.drag
        if drag is None:
            p, z = drift.copy(), 1 + drift
            for bit in bin(count)[3:]:
                p *= p + 2
                if bit == "1":
                    p *= z
                    p += drift
            return (1 + p,)

        def stepped(p: Modes, q: Modes) -> tuple[Modes, Modes]:
            return p + q * drift, 1 + p + q + q * drag

        p, q = np.zeros_like(drift), np.ones_like(drift)
        for bit in bin(count)[3:]:
            p, q = p * (p + 2) + q * q * drift, q * (2 + 2 * p + q * drag)
            if bit == "1":
                p, q = stepped(p, q)
        later = stepped(p, q)
        return 1 + p, q, 1 + later[0], later[1]


def can_jump(stepper: LinearStepper, dt: float) -> bool:
    varies = any(weight.varies for weight in stepper.weights.values())
    if varies or stepper.forcing is not ZERO:
        return False
    return stepper.discretisation.grid.periodic or stepper.recurrence(dt).is_explicit


class JumpingStepper(LinearStepper):
    """Jumps where that is cheaper, and steps where it is not."""

    def __init__(self, discretisation: Discretisation, dt: float) -> None:
        super().__init__(discretisation)
        self.periodic, self.size = discretisation.grid.periodic, discretisation.grid.size
        self.reach = discretisation.closure.halo
        self.length = self.size if self.periodic else _fast_length(self.size)
        self.factors = lru_cache(maxsize=2)(self._factors)
        self.jump_cost = _JUMP_OVERHEAD + _PER_TRANSFORMED_POINT * self.length * (discretisation.scheme.levels - 1)
        recurrence = self.recurrence(dt)
        growth = abs(_Powers(recurrence, 1024, slice(0, 513)).log_growth())
        longest = _LARGEST_EXPONENT / growth if growth > 1e-13 else 1e15
        if not self.periodic:
            # The strips' cost grows with the jump, and the transform's is shared among its steps.
            balanced = math.sqrt(self.jump_cost / (4 * self.reach * self.point_cost))
            longest = min(longest, balanced, self.size / (8 * self.reach))
        self.jumps = self._pays(int(longest))
        if self.jumps:
            self.batch = int(longest)

    def _cost_per_step(self, count: int) -> float:
        strips = 0 if self.periodic else STEP_OVERHEAD + 4 * count * self.reach * self.point_cost
        return self.jump_cost / count + strips

    def _pays(self, count: int) -> bool:
        return count > 1 and self._cost_per_step(count) < super().seconds_per_step()

    def seconds_per_step(self) -> float:
        return self._cost_per_step(self.batch) if self.jumps else super().seconds_per_step()

    def _factors(self, dt: float, count: int) -> Modes:
        # In blocks that stay in the cache through all the squarings.
        total, recurrence = self.length // 2 + 1, self.recurrence(dt)
        blocks = [slice(first, min(first + _BLOCK, total)) for first in range(0, total, _BLOCK)]
        return np.hstack([_Powers(recurrence, self.length, block).of(count) for block in blocks])

    def advance(self, time: float, dt: float, count: int) -> None:
        if not (self.jumps and self._pays(count)):
            super().advance(time, dt, count)
            return
        factors, before = self.factors(dt, count), (self.previous, self.current)

        def values(modes: Modes) -> Array:
            return np.fft.irfft(modes, self.length)[: self.size]

        if len(factors) == 1:
            self.previous, self.current = (
                self.current,
                values(factors[0] * np.fft.rfft(self.current, self.length)),
            )
        else:
            first, change = (np.fft.rfft(u, self.length) for u in (self.previous, self.current - self.previous))
            self.previous, self.current = (values(p * first + q * change) for p, q in (factors[:2], factors[2:]))
        self.path = "fourier_jump" if self.periodic else "interior_jump"
        if not self.periodic:
            self._step_strips(self.recurrence(dt), before, time, count)

    def _step_strips(self, recurrence: Recurrence, before: tuple[Array, Array], time: float, count: int) -> None:
        """Step both strips as one short grid. What is wrong at their seam cannot reach the part that is kept."""
        edges = np.concatenate([part for each in recurrence.operators.values() for part in (each.rows, each.columns)])
        kept = count * self.reach + int(np.abs(edges).max(initial=0)) + 1
        width = kept + count * self.reach
        previous, current = (np.concatenate([level[:width], level[-width:]]) for level in before)
        stepped = recurrence.march(previous, current, time, count)
        for level, strips in zip((self.previous, self.current), stepped, strict=True):
            # A two-level jump leaves its starting level as the previous one.
            if level is not before[1]:
                level[:kept], level[-kept:] = strips[:kept], strips[-kept:]


def _fast_length(size: int) -> int:
    """The next length with no prime factor above 5. SciPy has this too, but takes longer to import than a jump."""
    odd = [3**threes * 5**fives for threes in range(8) for fives in range(7)]
    return min(factor * 2 ** max(math.ceil(math.log2(size / factor)), 0) for factor in odd)
