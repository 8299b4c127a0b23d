"""What n steps do to each mode.

A step's matrix is kept as its value on constants plus a small departure, and its powers as their difference from
the identity. So long waves, which one step hardly changes, lose no digits against the 1.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.symbols import unknowns
from fdlab.solver.spectral.symbols import ByMode, StageSymbol, Symbols, constant_part

# An entry of the matrix on constants that is this near a whole number is one.
_ROUND_OFF = 1e-14


def product(first: ByMode, second: ByMode) -> ByMode:
    result = first[:, 0, None] * second[0]
    for inner in range(1, len(second)):
        result += first[:, inner, None] * second[inner]
    return result


def _solved(matrix: ByMode, right: ByMode) -> ByMode:
    if matrix.shape[-1] == 1:
        return product(np.linalg.inv(matrix[..., 0])[..., None], right)
    if len(matrix) == 1:
        return right / matrix[0, 0]
    return np.linalg.solve(matrix.transpose(2, 0, 1), right.transpose(2, 0, 1)).transpose(1, 2, 0)


def to_differences(depth: int) -> Array:
    """From levels n, n − 1, ... to the backward differences at level n. It is its own inverse."""
    return np.array([[(-1) ** k * math.comb(order, k) for k in range(depth)] for order in range(depth)], float)


def recombined(levels: Array) -> Array:
    """Turn the levels, newest first, into their backward differences, or those back into levels. It works in place."""
    for order in range(1, len(levels)):
        for index in reversed(range(order, len(levels))):
            np.subtract(levels[index - 1], levels[index], out=levels[index])
    return levels


class AmplificationMinusIdentity:
    """One step's matrix less the identity, on the backward differences of all the variables."""

    def __init__(self, stages: Sequence[StageSymbol], count: int, depth: int) -> None:
        self.stages, self.size = stages, count * depth
        self.known = [each for age in range(depth) for each in unknowns(count, -age)]
        # How each field follows from the differences, where those are constant in space.
        self.constant = np.kron(to_differences(depth), np.eye(count))[..., None]
        self.on_constants = []
        for stage in stages:
            own, read = constant_part(stage, stage.solves), constant_part(stage, self.known)
            self.on_constants.append((own, read))
            self.known += stage.solves
            self.constant = np.concatenate([self.constant, -_solved(own, product(read, self.constant))])
        self.new = [self.known.index(each) for each in unknowns(count, 1)]
        # Each new difference is the new level less the old differences of lower order.
        fixed = self.constant[self.new] - np.kron(np.tri(depth), np.eye(count)).reshape(depth, count, -1, 1)
        self.fixed = np.where(np.abs(fixed - np.rint(fixed)) < _ROUND_OFF, np.rint(fixed), fixed)

    def __call__(self, angles: Sequence[Array]) -> ByMode:
        """For every combination of the angles along each axis."""
        symbols, size = Symbols(angles, self.stages), self.size
        # How far each solved field departs from its value on constants.
        departure = np.empty((len(self.known) - size, size, math.prod(symbols.shape)), symbols.type)
        for stage, (own, read) in zip(self.stages, self.on_constants, strict=True):
            known = read.shape[1]
            solved = slice(known, known + len(own))
            read_departure = symbols.departure(stage, self.known[:known])
            driven = product(read_departure, self.constant[:known])
            if known > size:
                driven += product(read[:, size:] + read_departure[:, size:], departure[: known - size])
            if stage.is_coupled:
                own_departure = symbols.departure(stage, stage.solves)
                driven += product(own_departure, self.constant[solved])
                own = own + own_departure
            departure[known - size : solved.stop - size] = _solved(-own, driven)
        return (self.fixed + departure[[index - size for index in self.new]]).reshape(size, size, -1)


class Power(ABC):
    """(1 + step)^count by repeated squaring, and if asked the sum of all the lower powers."""

    identity: ByMode

    def __init__(self, step: ByMode, count: int, with_sum: bool) -> None:
        identity, power = self.identity, step.copy()
        self.step, self.whole, total = step, identity + step, identity
        for bit in bin(count)[3:]:
            if with_sum:
                total = self.times(power + 2 * identity, total)
            power = self.doubled(power)
            if bit == "1":
                if with_sum:
                    total += power + identity
                power = self.stepped(power)
        power += identity
        self.power, self.sum = power, total

    @abstractmethod
    def times(self, first: ByMode, second: ByMode) -> ByMode: ...

    @abstractmethod
    def doubled(self, power: ByMode) -> ByMode:
        """(1 + power)² − 1. It may overwrite its argument."""

    @abstractmethod
    def stepped(self, power: ByMode) -> ByMode:
        """(1 + power)(1 + step) − 1. It may overwrite its argument."""

    @abstractmethod
    def applied(self, matrix: ByMode, modes: ByMode) -> ByMode:
        """The `power` or the `sum`, times modes as [row, 1, mode]."""


class _PlainPower(Power):
    def __init__(self, step: ByMode, count: int, with_sum: bool) -> None:
        self.identity = np.eye(len(step))[..., None]
        super().__init__(step, count, with_sum)

    def times(self, first: ByMode, second: ByMode) -> ByMode:
        return product(first, second)

    def doubled(self, power: ByMode) -> ByMode:
        return product(power, power + 2 * self.identity)

    def stepped(self, power: ByMode) -> ByMode:
        result = product(power, self.whole)
        result += self.step
        return result

    def applied(self, matrix: ByMode, modes: ByMode) -> ByMode:
        return product(matrix, modes)


class _PairPower(Power):
    """A 2 × 2 matrix is a + bE, where E has no trace and so a number as its square. All its powers share that E."""

    identity = np.array([[1.0], [0.0]])

    def __init__(self, step: ByMode, count: int, with_sum: bool) -> None:
        pair = np.ones_like(step[0])
        pair[0] = (step[0, 0] + step[1, 1]) / 2
        self.traceless = step
        step[0, 0] -= step[1, 1]
        step[0, 0] /= 2
        np.negative(step[0, 0], out=step[1, 1])
        self.square = step[0, 0] * step[0, 0] + step[0, 1] * step[1, 0]
        super().__init__(pair, count, with_sum)

    def times(self, first: ByMode, second: ByMode) -> ByMode:
        result, mixed = first * second[0], first * second[1]
        mixed[1] *= self.square
        result += mixed[::-1]
        return result

    def doubled(self, power: ByMode) -> ByMode:
        a, b = power
        from_b, more = b * b, a + 2
        from_b *= self.square
        b *= more + a
        a *= more
        a += from_b
        return power

    def stepped(self, power: ByMode) -> ByMode:
        a, b = power
        from_b = b * self.square
        b *= self.whole[0]
        b += a
        a *= self.whole[0]
        a += from_b
        power += self.step
        return power

    def applied(self, matrix: ByMode, modes: ByMode) -> ByMode:
        return matrix[0] * modes + matrix[1] * product(self.traceless, modes)


def powered(step: ByMode, count: int, with_sum: bool) -> Power:
    """It may overwrite the step."""
    return (_PairPower if len(step) == 2 else _PlainPower)(step, count, with_sum)


def log_growth(step: ByMode) -> float:
    """The logarithm of the largest |g|."""
    if not np.isfinite(step).all():
        return math.inf
    roots = step[0, 0] if len(step) == 1 else np.linalg.eigvals(step.transpose(2, 0, 1))
    return float(np.log(np.abs(1 + roots).max()))
