"""Ghost values for a hyperbolic system, from one polynomial for each of its waves.

Waves that leave are extrapolated. Those that enter get the polynomial that meets the conditions, and lies nearest to
twice as many points as it needs. It then hardly follows any one point, and so acts much as given values do, which
cannot make a stable scheme unstable (Goldberg and Tadmor).
"""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from fdlab.expressions.evaluate import Array
from fdlab.solver.boundary.polynomial_fit import WORST_CONDITION, Fit, NormalDerivative
from fdlab.solver.boundary.side import Side

# A wave below this share of the fastest speed stands still.
_STANDSTILL = 1e-4
_TINY = float(np.finfo(float).tiny)


def projector(matrices: Array, speeds: Array, chosen: np.ndarray) -> Array:
    """Onto the chosen waves, along the others. It needs no eigenvectors, so waves may share a speed.

    Let M be the product of A − λ over the other waves, and N that over the chosen ones. Then it is M (M + N)⁻¹.
    """
    identity = np.eye(matrices.shape[-1])
    on_chosen = on_others = np.broadcast_to(identity, matrices.shape)
    for speed, is_chosen in zip(*(np.moveaxis(each, -1, 0)[..., None, None] for each in (speeds, chosen)), strict=True):
        factor = matrices - speed * identity
        on_chosen = on_chosen @ np.where(is_chosen, identity, factor)
        on_others = on_others @ np.where(is_chosen, factor, identity)
    return on_chosen @ np.linalg.inv(on_chosen + on_others)


def entering_waves(matrices: Array, conditions: int) -> tuple[Array, Array]:
    """The projectors onto the waves that the conditions fix, which enter fastest, and onto any others that enter."""
    speeds = np.sort(np.linalg.eigvals(matrices).real)[..., ::-1]
    fastest = np.abs(speeds).max(axis=-1, keepdims=True)
    scale = np.where(fastest > 0, fastest, 1.0)
    matrices, speeds = matrices / scale[..., None], speeds / scale
    is_fixed = np.broadcast_to(np.arange(speeds.shape[-1]) < conditions, speeds.shape)
    fixed, entering = (projector(matrices, speeds, each) for each in (is_fixed, is_fixed | (speeds > _STANDSTILL)))
    return fixed, entering - fixed


class WaveFit(Fit):
    """Its values are each variable's amounts of Legendre's polynomials, and of the sawtooth.

    `degree` is that of plain extrapolation, and `order` the highest derivative in the conditions. An entering wave
    that no condition fixes gets no slope at the side, as beyond an open end.
    """

    # Set by `with_waves`: the values from the known ones before any condition is met, and the ways they may change.
    unconditioned: Array
    changes: Array

    def __init__(
        self, sides: Mapping[int, Side], degree: int, conditions: int, order: int, has_open_waves: bool
    ) -> None:
        self.sides, self.degree, self.conditions = sides, degree, conditions
        self.order, self.has_open_waves = order, has_open_waves
        self.side = side = sides[0]
        self.highest = degree + max(order, has_open_waves)
        self.size = len(sides) * (self.highest + 2)
        first = int(side.has_node)
        self.points = range(first, first + 2 * self.highest)
        self.beyond = [*side.ghosts(), *range(first)]
        self.known = [(variable, index) for variable in sides for index in self.points]
        self.targets = [(variable, index) for variable in sides for index in self.beyond]

    def _polynomials(self, depths: Sequence[float], order: int = 0) -> Array:
        """Their derivatives along the axis, as [depth, polynomial]."""
        half = self.points.stop / 2
        derivatives = legendre.legder(np.eye(self.highest + 1), order, 1 / (half * self.side.inward_step))
        return legendre.legval(np.array(depths) / half - 1, derivatives).T

    def _at(self, indices: Sequence[int]) -> Array:
        polynomials = self._polynomials([float(self.side.depth(index)) for index in indices])
        return np.column_stack([polynomials, (-1.0) ** np.array(indices)])

    def _on_side(self, order: int) -> Array:
        return np.append(self._polynomials([0.0], order)[0], 0.0)

    def _least_squares(self, degree: int, count: int, has_sawtooth: bool = False) -> Array:
        """The amounts from the known values, of which the first `count` are read."""
        used = [*range(degree + 1), *[-1] * has_sawtooth]
        amounts = np.zeros((self.highest + 2, len(self.points)))
        amounts[used, :count] = np.linalg.pinv(self._at(self.points[:count])[:, used])
        return amounts

    def _entering(self, order: int) -> Array:
        """A slope must not see the sawtooth. A centred scheme holds that still, so it would drive a steady drift."""
        degree = self.degree + order
        return self._least_squares(degree, 2 * degree, order > 0)

    @cached_property
    def _fits(self) -> tuple[Array, Array, Array]:
        """For the waves that leave, those that the conditions are to fix, and the open ones."""
        leaving = level = self._least_squares(self.degree, self.degree + 1)
        if self.has_open_waves:
            sloped, slope = self._entering(1), self._on_side(1)
            shape = sloped @ sloped.T @ slope
            level = sloped - np.outer(shape, slope @ sloped) / (slope @ shape)
        return leaving, self._entering(self.order), level

    def _for_each_variable(self, rows: Array) -> Array:
        return np.asarray(np.kron(np.eye(len(self.sides)), rows), float)

    def slope_rows(self, slopes: Sequence[NormalDerivative]) -> Array:
        rows = [self._for_each_variable(self._on_side(slope.order))[slope.variable] for slope in slopes]
        return np.array(rows).reshape(len(slopes), self.size)

    def _target_rows(self) -> Array:
        return self._for_each_variable(self._at(self.beyond))

    @cached_property
    def side_rows(self) -> Array:
        """The state on the side from the known values, by extrapolation."""
        return self._for_each_variable(self._on_side(0) @ self._fits[0])

    def of_first_order(self) -> "WaveFit":
        """Every wave is constant, and copies the nearest point unless the conditions say otherwise."""
        fit = WaveFit(self.sides, self.degree, self.conditions, self.order, self.has_open_waves)
        nearest = self._least_squares(0, 1)
        fit._fits = nearest, nearest, nearest
        return fit

    def with_waves(self, matrices: Array) -> "WaveFit":
        """For the A of q_t + A q_n = 0, with n counted inwards. It may have a first axis for the points of the side."""
        fit = copy.copy(self)
        fit.target_rows, fit._fits = self.target_rows, self._fits
        fixed, level = entering_waves(matrices, self.conditions)
        shares = (np.eye(len(self.sides)) - fixed - level, fixed, level)
        fit.unconditioned = np.sum([np.kron(*pair) for pair in zip(shares, self._fits, strict=True)], axis=0)
        fit.changes = np.kron(np.linalg.svd(fixed)[0][..., : self.conditions], self._fits[1])
        return fit

    def corrections(self, conditions: Array) -> Array:
        """The least change in the entering waves that moves each condition by 1, as [..., value, condition]."""
        effects = conditions @ self.changes
        sizes = np.abs(effects).max(axis=-1, keepdims=True, initial=_TINY)
        return np.asarray(self.changes @ np.linalg.pinv(effects / sizes) / sizes.swapaxes(-1, -2), float)

    def responses(self, conditions: Array) -> tuple[Array, Array]:
        from_data = self.target_rows @ self.corrections(conditions)
        return (self.target_rows - from_data @ conditions) @ self.unconditioned, from_data

    def is_solvable(self, conditions: Array) -> bool:
        sizes = (np.abs(conditions) @ np.abs(self.changes)).max(axis=-1, keepdims=True, initial=_TINY)
        return bool(np.all(np.linalg.svd(conditions @ self.changes / sizes, compute_uv=False) > 1 / WORST_CONDITION))
