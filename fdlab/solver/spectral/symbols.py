"""A linear step's stencils as functions of a wave's angles."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, Offset, locate
from fdlab.problems.symbols import State, unknowns
from fdlab.schemes.stencil import steady_weights
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.constant_stencil import weights_at
from fdlab.solver.spectral.bases import Basis

# Matrices have their row and column first, and the modes last. They are real unless a wave travels.
ByMode: TypeAlias = np.ndarray
Bases: TypeAlias = tuple[Basis, ...]
# Weights that differ by this share of a stencil's size count as equal.
_ROUND_OFF = 4e-15


class NotSymmetric(Exception):
    """The step does not keep the waves of these bases apart."""


class SymbolTerm(NamedTuple):
    """The weight times, for each axis, the sine or the cosine of distance × angle."""

    weight: complex
    distances: tuple[float, ...]
    are_sines: tuple[bool, ...]


class StageSymbol(NamedTuple):
    solves: State
    # For each residual, the terms of each field that it reads.
    terms: Sequence[Mapping[Node, Sequence[SymbolTerm]]]

    @property
    def is_coupled(self) -> bool:
        """Whether it reads the fields that it solves for at other points."""
        return any(any(term.distances) for row in self.terms for own in self.solves for term in row.get(own, ()))


def _terms(weights: Mapping[Offset, float], own: Bases, read: Bases) -> list[SymbolTerm]:
    """Split a stencil into the parts that are even or odd along each axis."""
    parts: dict[tuple[tuple[float, ...], tuple[bool, ...]], list[float]] = {}
    for offset, weight in weights.items():
        distances = [basis.distance(points, other) for basis, points, other in zip(own, offset, read, strict=False)]
        for are_sines in product((False, True), repeat=len(own)):
            sign = math.prod(np.sign(each) for each, is_sine in zip(distances, are_sines, strict=True) if is_sine)
            parts.setdefault((tuple(map(abs, distances)), are_sines), []).append(sign * weight)
    terms, negligible = [], _ROUND_OFF * sum(map(abs, weights.values()))
    for (sizes, are_sines), shares in parts.items():
        weight = math.fsum(shares)
        gain = math.prod(
            basis.gains(other)[is_sine] for basis, other, is_sine in zip(own, read, are_sines, strict=True)
        )
        if not gain and abs(weight) > negligible:
            raise NotSymmetric
        if gain and weight and (abs(weight) > negligible or not any(are_sines)):
            terms.append(SymbolTerm(weight * (gain if gain.imag else gain.real), sizes, are_sines))
    return terms


def _residual_terms(
    weights: Mapping[Node, float], own: Node, bases: Mapping[Node, Bases]
) -> dict[Node, list[SymbolTerm]]:
    stencils: dict[Node, dict[Offset, float]] = {}
    for sample, weight in weights.items():
        each, offset = locate(sample)
        stencils.setdefault(each.node, {})[offset] = weight
    return {each: _terms(stencil, bases[own], bases[each]) for each, stencil in stencils.items()}


def linear_stages(discretisation: Discretisation, variables: Sequence[Bases], dt: float) -> list[StageSymbol]:
    """`variables` has each one's bases. A field that stands for none, such as a slope, takes the first that fit it."""
    step, stages = discretisation.step, []

    def group(each: Node) -> int | Node:
        variable = step.variable_of(each)
        return each if variable is None else variable

    levels = [each for age in range(step.depth) for each in unknowns(len(variables), -age)]
    bases = {each: variables[each.value.variable] for each in levels}
    for stage in discretisation.stages:
        for own in stage.solves:
            bases[own] = variables[step.variable_of(own) or 0]
        terms = []
        for own, tree in zip(stage.solves, stage.residuals, strict=True):
            weights = weights_at(steady_weights(tree) or {}, dt, group)
            candidates = dict.fromkeys(variables) if group(own) is own else [bases[own]]
            for candidate in candidates:
                bases[own] = candidate
                try:
                    terms.append(_residual_terms(weights, own, bases))
                    break
                except NotSymmetric:
                    continue
            else:
                raise NotSymmetric
        stages.append(StageSymbol(stage.solves, terms))
    return stages


def constant_part(stage: StageSymbol, fields: Sequence[Node]) -> ByMode:
    """The stencils at angle 0, as [residual, field, 1]."""

    def at_rest(terms: Sequence[SymbolTerm]) -> float:
        return math.fsum(term.weight.real for term in terms if not any(term.are_sines))

    return np.array([[[at_rest(row.get(each, ()))] for each in fields] for row in stage.terms])


class Symbols:
    """How far stencils depart from their constant part, at every combination of some angles along each axis."""

    def __init__(self, angles: Sequence[Array], stages: Sequence[StageSymbol]) -> None:
        self.angles = np.meshgrid(*angles, indexing="ij", sparse=True, copy=False)
        self.shape = tuple(each.size for each in angles)
        terms = (term for stage in stages for row in stage.terms for each in row.values() for term in each)
        self.type = complex if any(term.weight.imag for term in terms) else float
        self.waves: dict[tuple[int, float, bool], Array] = {}

    def _wave(self, axis: int, distance: float, is_sine: bool) -> Array:
        """The sine, or the cosine less 1, to full relative accuracy."""
        if (key := (axis, distance, is_sine)) not in self.waves:
            phase = distance * self.angles[axis]
            self.waves[key] = np.sin(phase) if is_sine else -2 * np.sin(phase / 2) ** 2
        return self.waves[key]

    def _departure(self, term: SymbolTerm) -> ByMode:
        axes = [axis for axis, distance in enumerate(term.distances) if distance]
        waves = [self._wave(axis, term.distances[axis], term.are_sines[axis]) for axis in axes]
        if len(waves) == 1:
            return term.weight * waves[0]
        if not any(term.are_sines):
            return term.weight * (waves[0] + waves[1] + waves[0] * waves[1])
        first, second = (wave if is_sine else 1 + wave for wave, is_sine in zip(waves, term.are_sines, strict=True))
        return term.weight * first * second

    def departure(self, stage: StageSymbol, fields: Sequence[Node]) -> ByMode:
        """As [residual, field, mode]."""
        departure: ByMode = np.empty((len(stage.terms), len(fields), *self.shape), self.type)
        for row, column in np.ndindex(departure.shape[:2]):
            terms = stage.terms[row].get(fields[column], ())
            departure[row, column] = sum(self._departure(term) for term in terms if any(term.distances))
        return departure.reshape(*departure.shape[:2], -1)
