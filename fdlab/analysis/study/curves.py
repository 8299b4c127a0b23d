"""The numbers behind the stability figures."""

import math
from collections.abc import Sequence

import numpy as np

from fdlab.analysis.stability.frozen import FrozenScheme, Point, freeze
from fdlab.analysis.stability.von_neumann import level_symbols, roots
from fdlab.analysis.study.subject import WITH_DIFFUSION, Subject
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node
from fdlab.schemes.limiters import RATIO, LimitedScheme
from fdlab.schemes.lines import LinesScheme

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


def _mode_curves(frozen: FrozenScheme, numbers: Sequence[float], points: Sequence[Point]) -> dict[str, np.ndarray]:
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


def _growth_curve(frozen: FrozenScheme, numbers: Array, points: Sequence[Point]) -> dict[str, np.ndarray]:
    largest = [np.abs(roots(frozen.float_weights(point), _THETA)).max() for point in points]
    return {"growth_numbers": numbers, "growth": np.array(largest)}


def _stable_region(frozen: FrozenScheme, most_courant: float, most_diffusion: float) -> dict[str, np.ndarray]:
    """Where |g| ≤ 1, as [diffusion number, CFL number]."""
    steps = np.linspace(1e-3, 1, 160)
    courants, diffusions = most_courant * steps, most_diffusion * steps
    theta = np.concatenate([[0.02, 0.05], np.linspace(0.1, np.pi, 40)])
    largest = np.abs(roots(frozen.weight_arrays(courants, diffusions[:, None]), theta)).max(axis=(0, -1))
    return {"region_cfl": courants, "region_d": diffusions, "region": largest <= 1 + 1e-11}


def _space_eigenvalues(euler_step: FrozenScheme, point: Point) -> np.ndarray:
    """dt times the eigenvalues of a difference in space, read off its forward Euler step."""
    symbols = level_symbols(euler_step.float_weights(point), np.linspace(-np.pi, np.pi, 129))
    return -symbols[0] / symbols[1] - 1


def _limiter_values(limiter: Node, ratios: Array) -> Array:
    return np.array(evaluate_on(limiter, {RATIO: ratios}))


def is_tvd(limiter: Node) -> bool:
    """Sweby's region: φ = 0 for r ≤ 0, and 0 ≤ φ ≤ min(2r, 2) beyond."""
    positive = np.concatenate([np.geomspace(1e-6, 1e6, 2001), np.linspace(0, 4, 2001)])
    ratios = np.concatenate([-positive, positive])
    values = _limiter_values(limiter, ratios)
    return bool(np.all((values >= -1e-12) & (values <= np.clip(2 * ratios, 0, 2) + 1e-12)))


def figure_arrays(subject: Subject, limit: float | None) -> dict[str, np.ndarray]:
    scheme, frozen, asked = subject.scheme, subject.frozen, subject.numbers[0]
    usual, numbers = 1.0 if subject.moves else 0.5, sorted(set(subject.numbers))
    if len(numbers) == 1:
        numbers = sorted({asked, *(math.copysign(usual, asked) * share for share in (0.25, 0.5, 0.75, 1.0))})
    arrays = _mode_curves(frozen, numbers, [*map(subject.point, numbers)])
    reach = 1.4 * max(limit or 0, abs(asked), usual)
    scanned = np.linspace(-reach, reach, 122) if subject.moves else np.linspace(0, reach, 120)[1:]
    arrays |= _growth_curve(frozen, scanned, [*map(subject.point, scanned)])
    if subject.can_diffuse:
        arrays |= _stable_region(freeze(scheme, WITH_DIFFUSION), reach, max(1.0, 1.4 * subject.diffusion_number))
    if isinstance(scheme, LimitedScheme):
        ratios = np.linspace(-0.5, 3.5, 401)
        arrays |= {"ratio": ratios, "limiter": _limiter_values(scheme.limiter, ratios)}
    if isinstance(scheme, LinesScheme) and scheme.tableau:
        shown = [asked, *([math.copysign(limit, asked)] if limit else [])]
        arrays |= {
            "stepper_polynomial": scheme.tableau.stability_polynomial(),
            "eigenvalue_numbers": np.array(shown),
            "eigenvalues": np.array([_space_eigenvalues(subject.euler_step(), subject.point(each)) for each in shown]),
        }
    return arrays
