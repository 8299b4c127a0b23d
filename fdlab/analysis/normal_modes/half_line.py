"""A linear step with constant weights on the points 0, 1, 2, ..., and its response to forcing that goes as zⁿ.

Each field at each point has one equation. A value of age k is that of k steps ago, so it carries the factor z⁻ᵏ.
The stored variables are the first fields. The others belong to stages, and have only age 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from fdlab.expressions.evaluate import Array

# A field and a point.
FieldPoint: TypeAlias = tuple[int, int]
# The weight of each (field, age, point) in one equation.
HalfLineWeights: TypeAlias = Mapping[tuple[int, int, int], float]

# Each round of cyclic reduction, or of summing a tail, doubles the number of points that it covers.
_MOST_DOUBLINGS = 48
_ROUND_OFF = 1e-16
_SAME_DIGITS = 13
# The least |κ| of a solution that reaches beyond the first few points.
SLOW = 0.8
# Any point inside the unit circle that no scheme singles out.
_CENTRE = 0.13 + 0.21j


class Response(NamedTuple):
    """For each z. Beyond the corner, the points are taken in blocks that are as wide as the stencil reaches."""

    # The corner's values for a unit of forcing in each of its equations.
    corner: np.ndarray
    # From one block's values to those of the next. Its eigenvalues are powers of the roots κ inside the unit circle.
    onward: np.ndarray
    # From forcing in one block to the forcing in the block before that has the same effect.
    backward: np.ndarray


def at_each(z: np.ndarray, by_age: np.ndarray) -> np.ndarray:
    return np.tensordot(z[:, None] ** -np.arange(len(by_age)), by_age, 1)


def update_matrix(by_age: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """The matrix that takes all the levels one step on, from equations as [age, ..., row, column]."""
    older = np.concatenate([each[..., stored] for each in by_age[1:]], axis=-1)
    newest = -np.linalg.solve(by_age[0], older)[..., stored, :]
    count, size = newest.shape[-2:]
    ageing = np.broadcast_to(np.eye(size - count, size), (*newest.shape[:-2], size - count, size))
    return np.concatenate([newest, ageing], axis=-2)


def _reduced_pivot(behind: np.ndarray, own: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """X = own − ahead·X⁻¹·behind, by cyclic reduction. Unlike eigenvectors, it is not troubled by repeated roots."""
    pivot, active, size = own.copy(), np.arange(len(own)), own.shape[-1]
    for _ in range(_MOST_DOUBLINGS):
        products = np.concatenate([behind, ahead], axis=1) @ np.linalg.solve(own, np.concatenate([behind, ahead], 2))
        change = products[:, size:, :size]
        pivot[active] -= change
        goes_on = np.abs(change).max(axis=(1, 2)) > _ROUND_OFF
        if not goes_on.any():
            break
        own = (own - change - products[:, :size, size:])[goes_on]
        behind = -products[goes_on, :size, :size]
        ahead = -products[goes_on, size:, size:]
        active = active[goes_on]
    return pivot


def _onward(behind: np.ndarray, own: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """The G with behind + own·G + ahead·G² = 0 whose eigenvalues lie inside the unit circle.

    A centred scheme would meet a zero pivot just where it matters, so the disc is first mapped onto itself.
    """
    c, conjugate, identity = _CENTRE, _CENTRE.conjugate(), np.eye(own.shape[-1])
    moved_behind = behind + c * own + c**2 * ahead
    moved_own = 2 * conjugate * behind + (1 + c * conjugate) * own + 2 * c * ahead
    moved_ahead = conjugate**2 * behind + conjugate * own + ahead
    moved = -np.linalg.solve(_reduced_pivot(moved_behind, moved_own, moved_ahead), moved_behind)
    return np.linalg.solve(identity + conjugate * moved, moved + c * identity)


def _tail_sum(factor: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Σ (factorᵏ)*·diag(counted)·factorᵏ over k ≥ 1."""
    total = factor.conj().swapaxes(1, 2) @ (counted[:, None] * factor)
    for _ in range(_MOST_DOUBLINGS):
        if not np.abs(factor).max() ** 2 > _ROUND_OFF:
            break
        total = total + factor.conj().swapaxes(1, 2) @ total @ factor
        factor = factor @ factor
    return total


@dataclass(frozen=True, eq=False)
class HalfLine:
    # The interior equations, as [age, reach + offset, equation, field].
    interior: Array
    # The equations of the places near the end, as [age, equation, place]. The last block is like the interior.
    corner: Array
    places: tuple[FieldPoint, ...]
    variables: int

    @cached_property
    def _key(self) -> tuple[object, ...]:
        """The grids of a table have the same weights but for round-off, and so share one search."""
        # Adding zero turns -0.0 into 0.0.
        weights = (np.round(each, _SAME_DIGITS) + 0.0 for each in (self.interior, self.corner))
        return self.places, self.variables, *(each.tobytes() for each in weights)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HalfLine) and self._key == other._key

    @property
    def reach(self) -> int:
        return self.interior.shape[1] // 2

    @property
    def fields(self) -> int:
        return self.interior.shape[2]

    @cached_property
    def stored(self) -> np.ndarray:
        """Which of the corner's places hold a stored variable inside the domain."""
        return np.array([field < self.variables and point >= 0 for field, point in self.places])

    @cached_property
    def _stored_in_block(self) -> np.ndarray:
        return np.tile(np.arange(self.fields) < self.variables, self.reach)

    @cached_property
    def _blocks(self) -> list[Array]:
        """What a block's equations take from the block behind, from itself and from the block ahead."""
        reach, fields = self.reach, self.fields
        band = np.zeros((len(self.interior), reach, fields, 3 * reach, fields))
        for point in range(reach):
            band[:, point, :, point : point + 2 * reach + 1] = self.interior.swapaxes(1, 2)
        return np.split(band.reshape(len(band), reach * fields, -1), 3, axis=2)

    def relative_to(self, growth: float) -> "HalfLine":
        """The same step, with its result divided by `growth`."""
        factors = growth ** -np.arange(float(len(self.corner)))
        return replace(
            self, interior=self.interior * factors[:, None, None, None], corner=self.corner * factors[:, None, None]
        )

    def symbol(self, angles: Array) -> np.ndarray:
        """The interior equations for the waves exp(iθj), as [age, θ, equation, field]."""
        waves = np.exp(1j * np.outer(angles, np.arange(-self.reach, self.reach + 1)))
        return np.einsum("to,aoef->atef", waves, self.interior)

    def roots(self, angles: Array) -> np.ndarray:
        """Von Neumann's amplification factors, as [θ, root]."""
        return np.linalg.eigvals(update_matrix(self.symbol(angles), np.arange(self.variables)))

    def response(self, z: np.ndarray) -> Response:
        """For each z outside the interior scheme's own spectrum."""
        behind, own, ahead = (at_each(z, block) for block in self._blocks)
        onward = _onward(behind, own, ahead)
        beyond, size = ahead @ onward, own.shape[-1]
        closed = at_each(z, self.corner)
        closed[:, -size:, -size:] += beyond
        return Response(np.linalg.inv(closed), onward, -ahead @ np.linalg.inv(own + beyond))

    def slow_kappas(self, onward: np.ndarray) -> np.ndarray:
        """The roots κ inside the unit circle that are not far from it, for one z."""
        powers, blocks = np.linalg.eig(onward)
        is_slow = np.abs(powers) > SLOW**self.reach
        two_blocks = np.vstack([blocks, blocks * powers])[:, is_slow]
        here, next_point = two_blocks[: -self.fields], two_blocks[self.fields :]
        return (here.conj() * next_point).sum(axis=0) / (np.abs(here) ** 2).sum(axis=0)

    def whole_square(self, response: Response) -> np.ndarray:
        """K·K*, where K takes forcing anywhere through the corner to the values everywhere.

        It acts on the corner's values, so each eigenvector is the start of a solution that decays.
        """
        size, counted = response.onward.shape[-1], self._stored_in_block
        values = np.tile(np.diag(self.stored).astype(complex), (len(response.corner), 1, 1))
        forcing = values.copy()
        values[:, -size:, -size:] += _tail_sum(response.onward, counted)
        forcing[:, -size:, -size:] += _tail_sum(response.backward.conj().swapaxes(1, 2), counted)
        return response.corner @ forcing @ response.corner.conj().swapaxes(1, 2) @ values

    def continued(self, corner_values: np.ndarray, onward: np.ndarray, points: int) -> np.ndarray:
        """The stored variables of the decaying solution with these values in the corner, as [variable, point]."""
        block, parts = corner_values[-len(onward) :], [corner_values[self.stored]]
        for _ in range(-(-points // self.reach)):
            block = onward @ block
            parts.append(block[self._stored_in_block])
        return np.concatenate(parts).reshape(-1, self.variables).T

    def cut_off(self, blocks: int) -> np.ndarray:
        """The update matrix of the corner and so many more blocks, with zeros beyond."""
        behind, own, ahead = self._blocks
        size, first = own.shape[-1], len(self.places)
        equations = np.pad(self.corner, [(0, 0), (0, blocks * size), (0, blocks * size)])
        for start in range(first, first + blocks * size, size):
            last, this = slice(start - size, start), slice(start, start + size)
            equations[:, last, this] = ahead
            equations[:, this, last] = behind
            equations[:, this, this] = own
        is_variable = [field < self.variables for field, _ in self.places]
        return update_matrix(equations, np.concatenate([is_variable, *[self._stored_in_block] * blocks]))


def _field_sizes(interior: list[HalfLineWeights], variable_sizes: list[float]) -> list[float]:
    """How large each field is. A stage may hold a slope, or a flux."""
    variables = len(variable_sizes)
    sizes = variable_sizes + [1.0] * (len(interior) - variables)
    for own in range(variables, len(interior)):
        terms = [(field, abs(weight)) for (field, _, _), weight in interior[own].items()]
        given = max((weight * sizes[field] for field, weight in terms if field < own), default=0.0)
        solved = max((weight for field, weight in terms if field == own), default=0.0)
        if given and solved:
            sizes[own] = given / solved
    return sizes


def half_line(
    interior: list[HalfLineWeights], special: Mapping[FieldPoint, HalfLineWeights], variable_sizes: list[float]
) -> HalfLine:
    """`interior` has each field's equation at point 0, and `special` those that differ from it. Ghosts lie below 0."""
    fields, sizes = len(interior), _field_sizes(interior, variable_sizes)
    reach = max(1, *(abs(offset) for weights in interior for (_, _, offset), weight in weights.items() if weight))

    def levelled(weights: HalfLineWeights) -> HalfLineWeights:
        scaled = {key: weight * sizes[key[0]] for key, weight in weights.items() if weight}
        largest = max(map(abs, scaled.values()), default=1.0)
        return {key: weight / largest for key, weight in scaled.items()}

    def equation(place: FieldPoint) -> HalfLineWeights:
        own, point = place
        if place in special:
            return levelled(special[place])
        return {(field, age, point + offset): w for (field, age, offset), w in levelled(interior[own]).items()}

    # The corner holds all that the special equations read, and ends with a block of interior ones.
    furthest = [point + reach for _, point in special] + [key[2] for weights in special.values() for key in weights]
    points = max([reach - 1, *furthest]) + 1
    equations: dict[FieldPoint, HalfLineWeights] = {}
    wanted = [(field, point) for point in range(points) for field in range(fields)]
    # A stage's ghost is computed from those of earlier stages, so a chain of them ends within this many points.
    deepest = min([0, *(point for _, point in special)]) - fields * reach
    while wanted:
        place = wanted.pop()
        if place[1] < deepest:
            raise np.linalg.LinAlgError("a ghost has no rule")
        if place not in equations:
            equations[place] = equation(place)
            wanted += [(field, point) for field, _, point in equations[place] if point < 0]

    places = sorted(equations, key=lambda place: place[::-1])
    index = {place: position for position, place in enumerate(places)}
    ages = 1 + max(1, *(age for weights in equations.values() for _, age, _ in weights))
    corner = np.zeros((ages, len(places), len(places)))
    for place, weights in equations.items():
        for (field, age, point), weight in weights.items():
            if point < points:
                corner[age, index[place], index[field, point]] = weight
    stencil = np.zeros((ages, 2 * reach + 1, fields, fields))
    for own, weights in enumerate(interior):
        for (field, age, offset), weight in levelled(weights).items():
            stencil[age, reach + offset, own, field] = weight
    return HalfLine(stencil, corner, tuple(places), len(variable_sizes))
