"""How fast a scheme's waves travel, against the equation's own dispersion relation."""

from typing import NamedTuple

import numpy as np

from fdlab.analysis.refinement import VANISHING_FLOAT
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.von_neumann.amplification import roots
from fdlab.problems.symbols import DT, SPACINGS

ANGLES = np.linspace(0, np.pi, 361)
# A wave smaller than this has been wiped out, and has no phase. A frequency below this share of a rate is none.
_WIPED_OUT, _STILL = 1e-9, 1e-9
_STEPS_OUTWARDS = 48


def _exact_exponents(problem: ModelProblem, natural: float, theta_x: np.ndarray, theta_y: np.ndarray) -> np.ndarray:
    """σ·dt of the equation's fastest wave; of two that are as fast, the one that goes forwards."""
    given = problem.frozen.given(problem.point(natural, cell=VANISHING_FLOAT))
    wavenumbers = [1j * theta / given[spacing] for theta, spacing in zip((theta_x, theta_y), SPACINGS, strict=True)]
    exponents = np.linalg.eigvals(problem.model.equation.symbol(wavenumbers, given) * given[DT])
    # The waves of lower-order terms stand still as dx → 0.
    is_still = np.abs(exponents.imag) <= _STILL * np.abs(exponents).max(axis=-1, keepdims=True)
    exponents = np.where(is_still, exponents.real, exponents)
    preference = np.abs(exponents.imag) - _STILL * exponents.imag + _STILL**2 * exponents.real
    return np.take_along_axis(exponents, preference.argmax(axis=-1)[..., None], axis=-1)[..., 0]


def _principal_first(factors: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Follow the root that approximates the equation, from the longest waves on. Arrays are [root, ..., θ]."""
    ordered = factors.copy()
    for index in range(factors.shape[-1]):
        guess = np.exp(exact[..., index])
        if index > 1:
            guess = 2 * ordered[0, ..., index - 1] - ordered[0, ..., index - 2]
        ranks = np.argsort(np.abs(factors[..., index] - guess), axis=0)
        ordered[..., index] = np.take_along_axis(factors[..., index], ranks, axis=0)
    return ordered


def _others_followed(factors: np.ndarray) -> np.ndarray:
    """Each root after the principal one is matched to the nearest of the wave before, so that its curve is whole."""
    from scipy.optimize import linear_sum_assignment

    others = factors[1:]
    for index in range(1, others.shape[1]):
        distances = np.abs(others[:, index - 1, None] - others[:, index])
        if np.isfinite(distances).all():
            others[:, index] = others[linear_sum_assignment(distances)[1], index]
    return factors


def _frequencies(principal: np.ndarray) -> np.ndarray:
    """ω·dt."""
    turned = -np.unwrap(np.angle(np.where(np.isfinite(principal), principal, 0)))
    return np.where(np.abs(principal) < _WIPED_OUT, np.nan, turned)


class Dispersion(NamedTuple):
    """At each of ANGLES. Speeds are shares of the equation's own."""

    # As [root, θ], with the principal one first.
    factors: np.ndarray
    travels: bool
    phase: np.ndarray
    group: np.ndarray


def follow(problem: ModelProblem, natural: float, direction: tuple[float, float] = (1.0, 0.0)) -> Dispersion:
    angles = direction[0] * ANGLES, direction[1] * ANGLES
    exact = _exact_exponents(problem, natural, *angles)
    with np.errstate(all="ignore"):
        factors = _principal_first(roots(problem.floats(natural), *angles), exact)
        factors = _others_followed(factors) if len(factors) > 2 else factors
        found, true = _frequencies(factors[0]), -exact.imag
        group = np.gradient(found, ANGLES) / np.gradient(true, ANGLES)
        phase = np.where(ANGLES > 0, found / true, group)
    return Dispersion(factors, bool(true[-1]), phase, group)


def speeds_by_direction(
    problem: ModelProblem, turns: np.ndarray, wavenumbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The scheme's phase speed and the equation's, each as [wavenumber, direction]. None if no wave travels.

    They are shares of the equation's greatest at that wavenumber. Wavenumbers are in radians a cell.
    """
    outwards = wavenumbers[:, None, None] * np.linspace(0, 1, _STEPS_OUTWARDS + 1)
    angles = np.cos(turns)[:, None] * outwards, np.sin(turns)[:, None] * outwards
    exact = _exact_exponents(problem, problem.natural, *angles)
    true = np.abs(exact.imag[..., -1])
    if not true.any():
        return None
    with np.errstate(all="ignore"):
        principal = _principal_first(roots(problem.floats(problem.natural), *angles), exact)[0]
    greatest = true.max(axis=1, keepdims=True)
    return np.abs(_frequencies(principal)[..., -1]) / greatest, true / greatest
