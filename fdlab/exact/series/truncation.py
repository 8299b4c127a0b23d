"""A series cut off after so many modes, with an estimate of its error."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fdlab.exact.series.evolution import Evolution, Terms, integral_of_exp
from fdlab.exact.series.expansion import EigenfunctionExpansion
from fdlab.exact.series.projection import (
    NOISE,
    NOISE_IN_SUM,
    TAIL_FACTOR,
    Projection,
    combine,
    is_in_tail,
    project,
    size_of,
)
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node
from fdlab.problems.grid import mesh

_EPSILON = float(np.finfo(float).eps)
# A term below this share of the data is gone.
_GONE = 1e-19
# Along an axis, so many of the first modes and as many of the rest show how fast any mode grows.
_GROWTH_PROBES = {1: 512, 2: 24}


class Error(NamedTuple):
    # What more modes would mend, in the terms that move and in the steady ones.
    moving: float
    steady: float
    round_off: float

    @property
    def cutoff(self) -> float:
        return self.moving + self.steady


class Truncation:
    def __init__(self, expansion: EigenfunctionExpansion, counts: tuple[int, ...]) -> None:
        self.expansion, self.counts = expansion, counts
        equation = expansion.equation
        variables = range(equation.count)
        self.modes = [
            tuple(family.modes(k, count) for family, count in zip(expansion.families, counts, strict=True))
            for k in variables
        ]
        self.fields = equation.fields.of_first_order()
        self.displacements = [self._displacement(k) for k in variables]
        self.velocities = [self._projected(expansion.velocity[k], k) for k in self.fields.velocities]
        self.forces = [self._projected(expansion.lift.forcing[k], k) for k in variables]

        start = np.stack([_without_noise(each) for each in (*self.displacements, *self.velocities)], axis=1)
        forcing = np.zeros_like(start, complex)
        for k, force in enumerate(self.forces):
            forcing[:, self.fields.row_of(k)] = _without_noise(force)
        self.active = np.flatnonzero(start.any(axis=1) | forcing.any(axis=1))
        self.in_tail = is_in_tail(counts).ravel()[self.active]
        smallest = min(
            (each.size for each in (*self.displacements, *self.velocities, *self.forces) if each.size), default=1
        )
        floor = np.log(_GONE * smallest) - expansion.steepness
        matrices = self._matrices(np.unravel_index(self.active, counts))
        self.evolution = Evolution(
            matrices, start[self.active], forcing[self.active], equation.count, expansion.end_time, floor
        )
        # The terms of one time serve both its error and its sum.
        self.moving = lru_cache(maxsize=1)(self.evolution.moving)

    def _projected(self, tree: Node, variable: int) -> Projection:
        modes = self.modes[variable]
        projection = project(tree * self.expansion.against_drift, modes)
        # The drift's factor may underflow, so it must not hide how large the data are.
        return projection._replace(size=size_of(tree, modes)) if self.expansion.steepness else projection

    def _displacement(self, variable: int) -> Projection:
        expansion = self.expansion
        data, lift = (
            self._projected(trees[variable], variable) for trees in (expansion.initial, expansion.lift.values)
        )
        coefficients, size = data.coefficients - lift.coefficients, data.size + lift.size
        for side in expansion.sides:
            steady = side.coefficients(self.counts)
            coefficients, size = coefficients - steady, size + np.abs(steady).max()
        return Projection(coefficients, size, data.hidden + lift.hidden)

    def _matrices(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        families, equation = self.expansion.families, self.expansion.equation
        exponents = [
            family.drift + 1j * modes.wavenumbers[index]
            for family, modes, index in zip(families, self.modes[0], indices, strict=True)
        ]
        turns = np.array([np.prod([family.turn(each.unknown) for family in families]) for each in self.fields])
        return equation.symbol(exponents) * turns / turns[:, None]

    @cached_property
    def growth(self) -> tuple[float, float]:
        """The fastest rate of growth among all modes, whether the data hold them or not, and among the last."""
        probes = _GROWTH_PROBES[len(self.counts)]
        along = [np.union1d(np.arange(min(probes, n)), np.linspace(0, n - 1, probes).astype(int)) for n in self.counts]
        rates = np.linalg.eigvals(self._matrices(mesh(along))).real.max(axis=-1)
        return float(rates.max()), float(rates[is_in_tail(self.counts)[np.ix_(*along)]].max())

    def damping_at(self, counts: Sequence[int], time: float) -> float:
        """About how much is left of the last modes of a longer series."""
        last = [
            1j * np.abs(modes.wavenumbers).max() * n / modes.count
            for modes, n in zip(self.modes[0], counts, strict=True)
        ]
        matrices = self.expansion.equation.symbol(list(np.diag(last)))
        return float(np.exp(time * np.linalg.eigvals(matrices).real.max()))

    def _response(self, sizes: Sequence[float], rate: float, time: float) -> float:
        """What a displacement, a velocity and a force of these sizes make of a mode with this rate of growth."""
        displacement, velocity, force = sizes
        steepness = self.expansion.steepness
        free = (displacement + time * velocity) * np.exp(rate * time + steepness) if displacement or velocity else 0.0
        if not force:
            return float(free)
        pushed = force * integral_of_exp(np.array(rate), time) * (time if self.fields.velocities else 1)
        return float(free + pushed * np.exp(steepness))

    def _tail_and_round_off(self, terms: Terms, duration: float) -> tuple[Array, float]:
        magnitudes = np.exp(np.log(np.abs(terms.values)) + self.expansion.steepness)
        lost_digits = 1 + duration * self.evolution.fastest[terms.modes]
        tail = TAIL_FACTOR * magnitudes[self.in_tail[terms.modes]].sum(axis=0)
        return tail, _EPSILON * float((lost_digits @ magnitudes).max())

    @cached_property
    def _steady_error(self) -> tuple[Array, float]:
        return self._tail_and_round_off(self.evolution.steady, 0.0)

    def error(self, time: float, scales: Array) -> Error:
        """Relative to a scale for each variable."""
        groups = self.displacements, self.velocities, self.forces
        sizes = [max((each.size for each in group), default=0.0) for group in groups]
        hidden = [max((each.hidden for each in group), default=0.0) for group in groups]
        moving, moving_round_off = self._tail_and_round_off(self.moving(time), time)
        moving = moving + self._response(hidden, self.growth[1], time)
        steady, steady_round_off = self._steady_error
        noise = NOISE * NOISE_IN_SUM * self._response(sizes, self.growth[0], time)
        round_off = (noise + moving_round_off + steady_round_off) / scales.max()
        return Error(float((moving / scales).max()), float((steady / scales).max()), float(round_off))

    def total(self, terms: Terms, coordinates: Sequence[Array]) -> Array:
        """As [variable, ...], at every combination of the coordinates."""
        count = self.expansion.equation.count
        if not terms.modes.size:
            return np.zeros((count, *map(len, coordinates)))
        indices = np.unravel_index(self.active[terms.modes], self.counts)
        coefficients = np.zeros((*(index.max() + 1 for index in indices), count), complex)
        np.add.at(coefficients, indices, terms.values)
        values = np.array([combine(self.modes[k], coefficients[..., k], coordinates) for k in range(count)])
        if not self.expansion.steepness:
            return values
        drifts = zip(self.expansion.families, mesh(coordinates), strict=True)
        exponent = sum(family.drift * (x - family.upstream) for family, x in drifts)
        return np.sign(values) * np.exp(np.log(np.abs(values)) + exponent)


def _without_noise(projection: Projection) -> np.ndarray:
    coefficients = projection.coefficients.ravel()
    return np.where(np.abs(coefficients) > NOISE * projection.size, coefficients, 0)
