"""Schemes with a limiter. Their tangent says nothing of rough data, so their step comes from Harten's TVD condition."""

from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

import numpy as np

from fdlab.analysis.von_neumann.condition import is_monotone
from fdlab.analysis.von_neumann.frozen import FrozenScheme, Point, exactly, freeze
from fdlab.analysis.von_neumann.scheme_parts import parts_of, with_parts
from fdlab.expressions.calculus import is_linear
from fdlab.expressions.evaluate import evaluate, evaluate_on
from fdlab.expressions.precise import precision
from fdlab.expressions.tree import ZERO
from fdlab.problems.kinds import advection
from fdlab.problems.symbols import DIFFUSION, DT, SPACINGS, SPEEDS
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.limiters import RATIO, Limiter
from fdlab.schemes.time.integrators import Integrator

_POSITIVE_RATIOS = np.union1d(np.geomspace(1e-12, 1e12, 2401), np.arange(1, 481) / 60)
# The bounds on φ are known to so many decimals. One that is larger than this has none.
_DECIMALS, _UNBOUNDED = 9, 1e3
# Data on which a typed formula takes other branches if it limits its slopes, as (slope, bend). The last has a peak.
_SHAPES = ((1, 0.05), (1, -0.05), (-1, 0.05), (1, -0.83))
# The state is moved by this share, off any obstacle that it touches: a max() with one limits no slope.
_ASIDE = Decimal("0.0137")
_SAME_WEIGHT = Decimal("1e-9")


def has_limiter(scheme: Scheme) -> bool:
    """A φ that is linear in r limits nothing: the scheme is then its own tangent."""
    return scheme.limiter is not None and not is_linear(scheme.limiter, lambda leaf: leaf is RATIO)


def weighs_its_stencils(scheme: Scheme) -> bool:
    """As WENO does. On rough data it then leans on stencils that its linearisation never takes alone."""
    return scheme.limiter is None and scheme.linearised() != scheme


def _with_constant_limiter(scheme: Scheme, value: float) -> Scheme:
    return with_parts(scheme, Limiter, lambda limiter: replace(limiter, function=ZERO + value))


def on_a_sawtooth(scheme: Scheme) -> Scheme:
    """The scheme as it acts on the shortest wave, where r is −1. For most limiters, that is of first order."""
    assert scheme.limiter is not None
    return _with_constant_limiter(scheme, float(evaluate(scheme.limiter, {RATIO: -1.0})))


@lru_cache(maxsize=64)
def _bounds(scheme: Scheme) -> tuple[float, float]:
    """The least and the greatest value of φ(r)/r − φ(s)."""
    assert scheme.limiter is not None
    ratios = np.concatenate([-_POSITIVE_RATIOS, _POSITIVE_RATIOS])
    values = evaluate_on(scheme.limiter, {RATIO: ratios})
    slopes = values / ratios
    return round(slopes.min() - values.max(), _DECIMALS), round(slopes.max() - values.min(), _DECIMALS)


def diminishes_variation(scheme: Scheme, point: Point, dimensions: int) -> bool:
    """For u_t + a u_x = b u_xx, with the speeds and the diffusion that the point holds.

    The limited scheme is the one of first order, with each speed times 1 + w·(φ(r)/r − φ(s))/2. Here w is 1 for
    the method of lines, and 1 − ν otherwise. It is TVD if that is monotone whatever r and s are.
    """
    least, greatest = _bounds(scheme)
    if not greatest - least < _UNBOUNDED:
        return False
    is_lines = any(isinstance(part, Integrator) for part in parts_of(scheme))
    values, fastest = point.values, {}
    with precision():
        for speed, dx in zip(SPEEDS[:dimensions], SPACINGS, strict=False):
            share = Decimal(1) if is_lines else abs(1 - values[speed] * values[DT] / values[dx])
            if values[speed] and share * exactly(least) < -2:
                return False
            fastest[speed] = values[speed] * (1 + share * exactly(greatest) / 2)
    model = advection(SPEEDS[:dimensions], DIFFUSION if values[DIFFUSION] else ZERO)
    return is_monotone(freeze(_with_constant_limiter(scheme, 0.0), model), point.with_values(fastest))


def limits_its_slopes(frozen: FrozenScheme, point: Point) -> bool:
    """Whether a typed formula's linearisation depends on the shape of the data, however flat they are."""
    if frozen.step.is_linear or not frozen.scheme.is_by_formula:
        return False
    state = tuple(value + _ASIDE * (abs(value) or 1) for value in point.state)
    first, *others = (frozen.at(replace(point, state=state, shape=shape)) for shape in _SHAPES)
    if not all(stencil.is_sound for stencil in (first, *others)):
        return False
    with precision():
        # A flux's or a slope's own weights may differ, as those of max(f(uL), f(uR)) do, with no effect.
        size = max(abs(weight) for matrix in first.weights.values() for weight in matrix.flat)
        changes = (
            np.abs(other.weights[key] - matrix).max() for other in others for key, matrix in first.weights.items()
        )
        return max(changes) > _SAME_WEIGHT * size
