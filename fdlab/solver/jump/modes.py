"""What n steps do to each Fourier mode.

A step's matrix is kept as its value on constants plus a small departure, and its powers as their difference from
the identity. So long waves, which one step hardly changes, lose no digits against the 1.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, Offset, locate
from fdlab.problems.symbols import State, unknowns

# Matrices have their row and column first, and the modes last.
Modes: TypeAlias = NDArray[np.complex128]
# An entry of the matrix on constants that is this near a whole number is one.
_ROUND_OFF = 1e-14


class LinearStage(NamedTuple):
    solves: State
    # For each residual, the weight of each sample.
    weights: Sequence[Mapping[Node, float]]


def product(first: Modes, second: Modes) -> Modes:
    result = first[:, 0, None] * second[0]
    for inner in range(1, len(second)):
        result += first[:, inner, None] * second[inner]
    return result


def _solved(matrix: Modes, right: Modes) -> Modes:
    if len(matrix) == 1:
        return right / matrix[0, 0]
    return np.linalg.solve(matrix.transpose(2, 0, 1), right.transpose(2, 0, 1)).transpose(1, 2, 0)


class _Symbols:
    """Sums of w·exp(i offset·θ), as their value at θ = 0 and their departure from it."""

    def __init__(self, angles: Sequence[Array]) -> None:
        self.angles = angles
        self.waves: dict[Offset, tuple[Array, Array]] = {}

    def _wave(self, offset: Offset) -> tuple[Array, Array]:
        """cos − 1 and sin, each to full relative accuracy."""
        if offset not in self.waves:
            phase = sum(points * angle for points, angle in zip(offset, self.angles, strict=False) if points)
            self.waves[offset] = -2 * np.sin(phase / 2) ** 2, np.sin(phase)
        return self.waves[offset]

    def of(self, stage: LinearStage, fields: Sequence[Node]) -> tuple[Modes, Modes]:
        """As [residual, field, mode]."""
        constant = np.zeros((len(stage.weights), len(fields), 1), complex)
        departure = np.zeros((*constant.shape[:2], self.angles[0].size), complex)
        for row, weights in enumerate(stage.weights):
            for column, each in enumerate(fields):
                own = {locate(sample)[1]: w for sample, w in weights.items() if locate(sample)[0] == each.value}
                constant[row, column] = math.fsum(own.values())
                for offset in {max(offset, (-offset[0], -offset[1])) for offset in own} - {(0, 0)}:
                    ahead, behind = own.get(offset, 0.0), own.get((-offset[0], -offset[1]), 0.0)
                    cosine, sine = self._wave(offset)
                    departure[row, column].real += (ahead + behind) * cosine
                    departure[row, column].imag += (ahead - behind) * sine
        return constant, departure


def to_differences(depth: int) -> Array:
    """From levels n, n − 1, ... to the backward differences at level n. It is its own inverse."""
    return np.array([[(-1) ** k * math.comb(order, k) for k in range(depth)] for order in range(depth)], float)


def drift(stages: Sequence[LinearStage], count: int, depth: int, angles: Sequence[Array]) -> Modes:
    """One step's matrix less the identity, on the backward differences of all the variables."""
    symbols, size = _Symbols(angles), count * depth
    known = [each for age in range(depth) for each in unknowns(count, -age)]
    # How each known field follows from the differences.
    constant = np.kron(to_differences(depth), np.eye(count)).astype(complex)[..., None]
    departure = np.zeros((size, size, angles[0].size), complex)
    for stage in stages:
        (own, own_departure), (read, read_departure) = symbols.of(stage, stage.solves), symbols.of(stage, known)
        on_constants = -_solved(own, product(read, constant))
        driven = product(own_departure, on_constants) + product(read_departure, constant)
        if len(known) > size:
            driven += product(read + read_departure, departure)
        known += stage.solves
        constant = np.concatenate([constant, on_constants])
        departure = np.concatenate([departure, -_solved(own + own_departure, driven)])
    new = [known.index(each) for each in unknowns(count, 1)]
    # Each new difference is the new level less the old differences of lower order.
    fixed = np.tile(constant[new].real, (depth, 1, 1)) - np.kron(np.tri(depth), np.eye(count))[..., None]
    fixed = np.where(np.abs(fixed - np.rint(fixed)) < _ROUND_OFF, np.rint(fixed), fixed)
    return fixed + np.tile(departure[new], (depth, 1, 1))


def powered(step: Modes, count: int) -> Modes:
    """(1 + step)^count, by repeated squaring."""
    identity = np.eye(len(step))[..., None]
    whole, result = identity + step, step.copy()
    for bit in bin(count)[3:]:
        result = product(result, result + 2 * identity)
        if bit == "1":
            result = product(result, whole)
            result += step
    result += identity
    return result


def log_growth(step: Modes) -> float:
    """The logarithm of the largest |g|."""
    if not np.isfinite(step).all():
        return math.inf
    roots = step[0, 0] if len(step) == 1 else np.linalg.eigvals(step.transpose(2, 0, 1))
    return float(np.log(np.abs(1 + roots).max()))
