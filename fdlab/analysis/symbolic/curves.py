"""The numbers behind the stability figures."""

import math
from collections.abc import Sequence

import numpy as np
import sympy

from fdlab.analysis.symbolic.algebra import z
from fdlab.analysis.symbolic.closed_forms import stepper_polynomial
from fdlab.analysis.symbolic.dispersion import ANGLES, follow, speeds_by_direction
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import Curves
from fdlab.analysis.symbolic.regions import PlaneRegion
from fdlab.analysis.von_neumann.amplification import angle_grid, radius, roots
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node
from fdlab.schemes.space.limiters import RATIO
from fdlab.schemes.time.method_of_lines import LinesScheme

# A growth below this is round-off.
_NO_GROWTH = 1e-11
# The polar plot has waves of 8, 4 and 3 cells, in so many directions.
_CELLS_A_WAVE, _DIRECTIONS = (8, 4, 3), 120
# The stable region is drawn on a finer grid where the step has at most so many weights.
_FEW_WEIGHTS = 80


def _mode_curves(problem: ModelProblem, numbers: Sequence[float]) -> Curves:
    """g as [number, root, θ], and the principal root's phase speed and group velocity over the true ones.

    In a plane, they are for waves along the diagonal.
    """
    direction = (1.0, float(problem.model.equation.dimensions == 2))
    waves = [follow(problem, problem.model.ratio.natural(number), direction) for number in numbers]
    curves = {"theta": ANGLES, "numbers": np.array(numbers), "g": np.array([each.factors for each in waves])}
    if waves[0].travels:
        curves |= {"phase": np.array([each.phase for each in waves]), "group": np.array([each.group for each in waves])}
    return curves


def _growth_curve(problem: ModelProblem, natural: Array) -> Curves:
    stencils = map(problem.floats, natural)
    is_line = problem.model.equation.dimensions == 1
    largest = [radius(each, *((ANGLES,) if is_line else angle_grid((0, 1)))).max() for each in stencils]
    return {"growth_numbers": np.array([*map(problem.model.ratio.from_natural, natural)]), "growth": np.array(largest)}


def diffusion_region_arrays(problem: ModelProblem, most_courant: float, most_diffusion: float) -> Curves:
    """Where |g| ≤ 1, as [diffusion number, CFL number]."""
    trees = problem.frozen.trees
    steps = np.linspace(1e-3, 1, 160 if len(trees.entries) <= _FEW_WEIGHTS and trees.depth <= 2 else 48)
    courants, diffusions = most_courant * steps, most_diffusion * steps
    theta = np.concatenate([[0.02, 0.05], np.linspace(0.1, np.pi, 40)])
    largest = radius(problem.arrays(courants[:, None], diffusions[:, None, None]), theta).max(axis=-1)
    stable = np.broadcast_to(largest <= 1 + max(_NO_GROWTH, problem.step.noise), (steps.size, steps.size))
    return {"region_cfl": courants, "region_d": diffusions, "region": stable}


def _limiter_values(limiter: Node, ratios: Array) -> Array:
    return np.array(evaluate_on(limiter, {RATIO: ratios}))


def is_tvd(limiter: Node) -> bool:
    """Sweby's region: φ = 0 for r ≤ 0, and 0 ≤ φ ≤ min(2r, 2) beyond."""
    positive = np.concatenate([np.geomspace(1e-6, 1e6, 2001), np.linspace(0, 4, 2001)])
    ratios = np.concatenate([-positive, positive])
    values = _limiter_values(limiter, ratios)
    return bool(np.all((values >= -1e-12) & (values <= np.clip(2 * ratios, 0, 2) + 1e-12)))


def _pair_curves(problem: ModelProblem, limit: float | None) -> Curves:
    """The stepper's polynomial, and dt times the eigenvalues of the difference in space, off its Euler step."""
    in_z = [sympy.Poly(each, z).all_coeffs()[::-1] for each in stepper_polynomial(problem.scheme, 0.0)]
    width = max(map(len, in_z))
    polynomial = np.array([[*each, *[0] * (width - len(each))] for each in in_z], float)
    is_explicit_step = len(in_z) == 2 and len(in_z[1]) == 1
    shown = [problem.natural, *([math.copysign(limit, problem.natural)] if limit else [])]
    line, coarse = np.linspace(-np.pi, np.pi, 129), np.linspace(-np.pi, np.pi, 25)
    angles = (line,) if problem.model.equation.dimensions == 1 else (coarse[:, None], coarse)
    return {
        # The stability function, or else the characteristic polynomial as [power of g, power of z].
        "stepper_polynomial": -polynomial[0] if is_explicit_step else polynomial,
        "eigenvalue_numbers": np.array([*map(problem.model.ratio.from_natural, shown)]),
        "eigenvalues": np.array([roots(problem.euler_step().floats(each), *angles).ravel() - 1 for each in shown]),
    }


def _plane_curves(problem: ModelProblem, region: PlaneRegion | None) -> Curves:
    line = np.linspace(-np.pi, np.pi, 97)
    sizes = np.broadcast_to(radius(problem.floats(problem.natural), line[:, None], line), (line.size, line.size))
    curves = {"plane_theta": line, "plane_g": sizes}
    if region:
        rays, edge = region.outline()
        curves |= {"plane_rays": rays, "plane_edge": np.vectorize(problem.model.ratio.from_natural)(edge)}
    turns = np.linspace(0, 2 * np.pi, _DIRECTIONS + 1)
    waves = speeds_by_direction(problem, turns, 2 * np.pi / np.array(_CELLS_A_WAVE))
    if waves is not None:
        speeds = {"direction_speeds": waves[0], "direction_exact": waves[1]}
        curves |= {"directions": turns, "cells_a_wave": np.array(_CELLS_A_WAVE), **speeds}
    return curves


def widest_number(problem: ModelProblem, limit: float | None) -> float:
    """How far the figures go, in the natural number."""
    return 1.4 * max(limit or 0, abs(problem.natural), problem.usual_limit)


def figure_arrays(problem: ModelProblem, limit: float | None, region: PlaneRegion | None) -> Curves:
    """`limit` is in the natural number."""
    scheme, model, numbers = problem.scheme, problem.model, sorted(set(problem.numbers))
    if len(numbers) == 1:
        usual = math.copysign(problem.usual_limit / model.equation.dimensions, numbers[0])
        numbers = sorted({*numbers, *(model.ratio.from_natural(usual * share) for share in (0.25, 0.5, 0.75, 1.0))})
    arrays, reach = _mode_curves(problem, numbers), widest_number(problem, limit)
    arrays |= _growth_curve(
        problem, np.linspace(-reach, reach, 122) if model.speeds else np.linspace(0, reach, 120)[1:]
    )
    if scheme.limiter is not None:
        ratios = np.linspace(-0.5, 3.5, 401)
        arrays |= {"ratio": ratios, "limiter": _limiter_values(scheme.limiter, ratios)}
    if isinstance(scheme, LinesScheme):
        arrays |= _pair_curves(problem, limit)
    return arrays | (_plane_curves(problem, region) if model.equation.dimensions == 2 else {})
