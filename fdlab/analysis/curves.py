"""The numbers behind the stability figures."""

from collections.abc import Sequence

import numpy as np

from fdlab.analysis.frozen import FrozenScheme, Point
from fdlab.analysis.von_neumann import level_symbols, roots
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node
from fdlab.schemes.limiters import RATIO

_THETA = np.linspace(0, np.pi, 361)


def _principal_first(factors: np.ndarray, courant: float) -> np.ndarray:
    """Follow the root that approximates the equation, from the longest waves on."""
    ordered = factors.copy()
    for index in range(1, _THETA.size):
        guess = 2 * ordered[0, index - 1] - ordered[0, index - 2] if index > 1 else np.exp(-1j * courant * _THETA[1])
        ordered[:, index] = factors[np.argsort(np.abs(factors[:, index] - guess)), index]
    if len(factors) == 2:
        ordered[:, 0] = factors[np.argsort(np.abs(factors[:, 0] - 1)), 0]
    return ordered


def mode_curves(frozen: FrozenScheme, numbers: Sequence[float], points: Sequence[Point]) -> dict[str, np.ndarray]:
    """g as [number, root, θ], and the principal root's phase speed and group velocity over the true speed."""
    moves = bool(points[0].a)
    factors = np.array(
        [
            _principal_first(roots(frozen.float_weights(point), _THETA), number * moves)
            for number, point in zip(numbers, points, strict=True)
        ]
    )
    curves = {"theta": _THETA, "numbers": np.array(numbers), "g": factors}
    if moves:
        with np.errstate(all="ignore"):
            phase = -np.unwrap(np.angle(np.nan_to_num(factors[:, 0]))) / np.array(numbers)[:, None]
            # A wave that is wiped out has no phase.
            phase[np.abs(factors[:, 0]) < 1e-9] = np.nan
            group = np.gradient(phase, _THETA, axis=1)
            curves |= {"phase": np.where(_THETA > 0, phase / _THETA, group), "group": group}
    return curves


def growth_curve(frozen: FrozenScheme, numbers: Array, points: Sequence[Point]) -> dict[str, np.ndarray]:
    largest = [np.abs(roots(frozen.float_weights(point), _THETA)).max() for point in points]
    return {"growth_numbers": numbers, "growth": np.array(largest)}


def stable_region(frozen: FrozenScheme, most_courant: float, most_diffusion: float) -> dict[str, np.ndarray]:
    """Where |g| ≤ 1, as [diffusion number, CFL number]."""
    steps = np.linspace(1e-3, 1, 160)
    courants, diffusions = most_courant * steps, most_diffusion * steps
    theta = np.concatenate([[0.02, 0.05], np.linspace(0.1, np.pi, 40)])
    largest = np.abs(roots(frozen.weight_arrays(courants, diffusions[:, None]), theta)).max(axis=(0, -1))
    return {"region_cfl": courants, "region_d": diffusions, "region": largest <= 1 + 1e-11}


def space_eigenvalues(euler_step: FrozenScheme, point: Point) -> np.ndarray:
    """dt times the eigenvalues of a difference in space, read off its forward Euler step."""
    symbols = level_symbols(euler_step.float_weights(point), np.linspace(-np.pi, np.pi, 129))
    return -symbols[0] / symbols[1] - 1


def limiter_values(limiter: Node, ratios: Array) -> Array:
    return np.array(evaluate_on(limiter, {RATIO: ratios}))


def is_tvd(limiter: Node) -> bool:
    """Sweby's region: φ = 0 for r ≤ 0, and 0 ≤ φ ≤ min(2r, 2) beyond."""
    positive = np.concatenate([np.geomspace(1e-6, 1e6, 2001), np.linspace(0, 4, 2001)])
    ratios = np.concatenate([-positive, positive])
    values = limiter_values(limiter, ratios)
    return bool(np.all((values >= -1e-12) & (values <= np.clip(2 * ratios, 0, 2) + 1e-12)))
