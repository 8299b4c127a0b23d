"""The speeds and waves of a matrix of trees, as far as pointwise formulas can give them."""

from typing import TypeAlias

from fdlab.expressions.tree import ONE, ZERO, Node, maximum, minimum, nonzero, sqrt, total
from fdlab.problems.laws.law import Waves
from fdlab.problems.symbols import State, dot

TreeMatrix: TypeAlias = tuple[State, ...]
# Each step of Laguerre's method triples the digits of a simple root.
_LAGUERRE_STEPS = 3


def times(matrix: TreeMatrix, vector: State) -> State:
    return tuple(dot(row, vector) for row in matrix)


def _is_zero_above(matrix: TreeMatrix) -> bool:
    return all(entry is ZERO for index, row in enumerate(matrix) for entry in row[index + 1 :])


def _transposed(matrix: TreeMatrix) -> TreeMatrix:
    return tuple(zip(*matrix, strict=True))


def _diagonal(matrix: TreeMatrix) -> State:
    return tuple(row[index] for index, row in enumerate(matrix))


def _characteristic_coefficients(matrix: TreeMatrix) -> list[Node]:
    """Faddeev and LeVerrier's recurrence, with the highest power first."""
    coefficients, product = [ONE], matrix
    for power in range(1, len(matrix) + 1):
        coefficients.append(-total(_diagonal(product)) / power)
        lifted = [[*row[:k], row[k] + coefficients[-1], *row[k + 1 :]] for k, row in enumerate(product)]
        product = tuple(times(_transposed(tuple(map(tuple, lifted))), row) for row in matrix)
    return coefficients


def _outer_root(coefficients: list[Node], bound: Node, sign: int) -> Node:
    """Laguerre's method closes in on the outermost real root from outside, so each step is still a bound."""
    degree = len(coefficients) - 1
    for _ in range(_LAGUERRE_STEPS):
        value, slope, half_bend = ZERO, ZERO, ZERO
        for coefficient in coefficients:
            half_bend = half_bend * bound + slope
            slope = slope * bound + value
            value = value * bound + coefficient
        spread = sqrt(abs((degree - 1) * ((degree - 1) * slope**2 - 2 * degree * value * half_bend)))
        bound = bound - sign * degree * abs(value) / nonzero(abs(slope) + spread)
    return bound


def outer_speeds(matrix: TreeMatrix) -> State:
    """The least and the greatest eigenvalue, if all are real."""
    count = len(matrix)
    if count == 1:
        return matrix[0]
    if _is_zero_above(matrix) or _is_zero_above(_transposed(matrix)):
        return minimum(*_diagonal(matrix)), maximum(*_diagonal(matrix))
    # Samuelson's bounds, which are the eigenvalues themselves for two variables.
    mean = total(_diagonal(matrix)) / count
    squares = total(dot(row, column) for row, column in zip(matrix, _transposed(matrix), strict=True))
    spread = sqrt(abs((count - 1) * (squares / count - mean**2)))
    if count == 2:
        return mean - spread, mean + spread
    coefficients = _characteristic_coefficients(matrix)
    return _outer_root(coefficients, mean - spread, -1), _outer_root(coefficients, mean + spread, 1)


def waves_of(matrix: TreeMatrix) -> Waves | None:
    """For a diagonal matrix, or a full one of two rows."""
    lower, upper = _is_zero_above(matrix), _is_zero_above(_transposed(matrix))
    if lower and upper:
        count = range(len(matrix))
        directions = tuple(tuple(ONE if row == column else ZERO for column in count) for row in count)
        return Waves(_diagonal(matrix), directions, lambda vector: vector)
    if len(matrix) > 2 or lower or upper:
        return None
    slow, fast = outer_speeds(matrix)
    corner, coupling = matrix[0]

    def strengths(vector: State) -> State:
        first = ((fast - corner) * vector[0] - coupling * vector[1]) / nonzero(fast - slow)
        return first, vector[0] - first

    return Waves((slow, fast), tuple((ONE, (speed - corner) / coupling) for speed in (slow, fast)), strengths)
