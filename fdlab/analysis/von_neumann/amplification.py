"""The amplification matrix and its roots g(θx, θy), in floats.

They are worked out stage by stage, which is quicker than the eliminated polynomial and loses fewer digits.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fdlab.expressions.tree import GridFunction, Offset
from fdlab.schemes.stencil import Stencil, WeightRow

# A discriminant this small is round-off, which the square root would turn into 1e-8.
_DOUBLE_ROOT = 4e-15
_ZOOMS, _ZOOM_POINTS, _PEAKS = 7, 9, 6
# How many angles are tried from 0 to π: on a line, and along each axis of a plane.
_LINE_ANGLES, _PLANE_ANGLES = 129, 13

Angles = tuple[np.ndarray, np.ndarray]


def amplification(stencil: Stencil, theta_x: Any, theta_y: Any = 0.0) -> np.ndarray:
    """The matrix that takes a wave's levels, the newest first, one step on, as [..., row, column].

    Weights are floats or arrays. They and the angles broadcast together.
    """
    size, order = stencil.size, stencil.size * stencil.depth
    shape = np.broadcast_shapes(np.shape(theta_x), np.shape(theta_y), *{np.shape(w) for w in stencil.entries})
    stored = [GridFunction("u", -age, variable) for age in range(stencil.depth) for variable in range(size)]
    values: dict[GridFunction, np.ndarray] = dict(zip(stored, np.eye(order), strict=True))

    @cache
    def wave(offset: Offset) -> Any:
        return np.exp(1j * (offset[0] * theta_x + offset[1] * theta_y))

    def symbols(row: WeightRow) -> dict[GridFunction, Any]:
        found: dict[GridFunction, Any] = {}
        for (field, offset), weight in row.items():
            found[field] = found.get(field, 0) + (weight * wave(offset) if any(offset) else weight)
        return found

    with np.errstate(all="ignore"):
        for stage in stencil.stages:
            count = len(stage.solves)
            block, right = np.zeros((*shape, count, count), complex), np.zeros((*shape, count, order), complex)
            for index, row in enumerate(stage.rows):
                for field, symbol in symbols(row).items():
                    if field in stage.solves:
                        block[..., index, stage.solves.index(field)] = symbol
                    else:
                        right[..., index, :] -= np.asarray(symbol)[..., None] * values[field]
            solved = _solved(block, right, count == 1 or stage.is_explicit)
            values |= {own: solved[..., index, :] for index, own in enumerate(stage.solves)}
    following = (values[field._replace(level=field.level + 1)] for field in stored)
    return np.stack([np.broadcast_to(row, (*shape, order)) for row in following], axis=-2)


def _solved(block: np.ndarray, right: np.ndarray, is_diagonal: bool) -> np.ndarray:
    if is_diagonal:
        return right / np.diagonal(block, axis1=-2, axis2=-1)[..., None]
    is_singular = ~(np.abs(np.linalg.det(block)) > 0)[..., None, None]
    return np.where(is_singular, np.inf, np.linalg.solve(np.where(is_singular, np.eye(block.shape[-1]), block), right))


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """As [root, ...]. They are infinite where the matrix is not finite."""
    is_finite = np.isfinite(matrix).all(axis=(-2, -1))
    matrix = np.where(is_finite[..., None, None], matrix, 0)
    if matrix.shape[-1] == 1:
        found = matrix[None, ..., 0, 0]
    elif matrix.shape[-1] == 2:
        with np.errstate(all="ignore"):
            first, second = matrix[..., 0, 0], matrix[..., 1, 1]
            square = (first - second) ** 2 + 4 * matrix[..., 0, 1] * matrix[..., 1, 0]
            spread = np.sqrt(np.where(np.abs(square) < _DOUBLE_ROOT * np.abs(first - second) ** 2, 0, square))
            found = np.array([first + second + spread, first + second - spread]) / 2
    else:
        found = np.moveaxis(np.linalg.eigvals(matrix), -1, 0)
    return np.where(is_finite & np.isfinite(found), found, np.inf)


def roots(stencil: Stencil, theta_x: Any, theta_y: Any = 0.0) -> np.ndarray:
    """The amplification factors, as [root, ...], in no special order."""
    return eigenvalues(amplification(stencil, theta_x, theta_y))


def radius(stencil: Stencil, theta_x: Any, theta_y: Any = 0.0) -> np.ndarray:
    return np.abs(roots(stencil, theta_x, theta_y)).max(axis=0)


def angle_grid(axes: tuple[int, ...]) -> Angles:
    """Waves along these axes, as [θx, θy]. Weights are real, so −θ has the same |g| as θ and is left out."""
    if len(axes) == 2:
        along_x, along_y = np.linspace(0, np.pi, _PLANE_ANGLES), np.linspace(-np.pi, np.pi, 2 * _PLANE_ANGLES - 1)
    else:
        along_x, along_y = (np.linspace(0, np.pi, _LINE_ANGLES if axis in axes else 1) for axis in (0, 1))
    return along_x[:, None], along_y[None, :]


def peaks(function: Callable[[np.ndarray, np.ndarray], np.ndarray], grid: Angles, zooms: int = _ZOOMS) -> np.ndarray:
    """The highest local maxima of a function on an even grid, each refined, as rows of (value, first, second)."""
    values = function(*grid)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(values, 1, mode="edge"), (3, 3))
    # A sharp peak may rise between the points, above a flat ridge that is higher on them.
    with np.errstate(invalid="ignore"):
        promise = np.where(values >= around.max(axis=(-2, -1)), 2 * values - around.min(axis=(-2, -1)), -np.inf)
    ranked = np.append(np.argsort(-promise, axis=None)[:_PEAKS], values.argmax())
    centres = [np.broadcast_to(each, values.shape).ravel()[ranked] for each in grid]
    widths = [np.ptp(each) / max(each.size - 1, 1) for each in grid]
    spread = [np.linspace(-width, width, _ZOOM_POINTS if width else 1) for width in widths]
    steps = [each.ravel() for each in np.meshgrid(*spread)]
    best = values.ravel()[ranked]
    for zoom in range(zooms):
        shrunk = (2 / (_ZOOM_POINTS - 1)) ** zoom
        tried = [centre[:, None] + shrunk * step for centre, step in zip(centres, steps, strict=True)]
        values = function(*tried)
        chosen = np.arange(len(values)), values.argmax(axis=1)
        centres, best = [each[chosen] for each in tried], values[chosen]
    return np.column_stack([best, *centres])


def growth(stencil: Stencil) -> float:
    """The largest |g|, for float weights."""
    return float(peaks(lambda x, y: radius(stencil, x, y), angle_grid(stencil.axes))[:, 0].max())
