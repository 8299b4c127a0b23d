"""Oscillations that a stable scheme makes: in space above a cell Péclet number of 2, and in time where g is near −1."""

import math
from typing import NamedTuple

import numpy as np

from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ZERO
from fdlab.problems.derivatives import jets_in

PECLET_LIMIT = 2
# An oscillation below this share of the solution's range is not worth a note.
_NOTICEABLE = 1e-3
# A wiggle is so many changes between neighbours that alternate in sign.
_ALTERNATIONS = 3
# Short waves ring if their factor is below this.
_RINGING_FACTOR = -0.5
# The trial step and the trial bump, as shares of the run's step and of the solution's range.
_TRIAL_SHARE = 1e-4
# A weight is negative if it is below minus this share of the largest.
_NEGATIVE = 1e-3


class Wiggles(NamedTuple):
    axis: int
    peclet: float
    # With so many cells along that axis, the number is at the limit everywhere; None if no count will do.
    cells_needed: int | None
    least: float
    greatest: float


class Ringing(NamedTuple):
    variable: int
    factor: float
    amplitude: float


def _zigzag(values: Array, axis: int) -> Array:
    """At each point, the least of the alternating changes that start there along the axis; 0 if they do not."""
    changes = np.diff(np.moveaxis(values, axis, 0), axis=0)
    sizes = np.zeros_like(np.moveaxis(values, axis, 0))
    if len(changes) >= _ALTERNATIONS:
        count = len(changes) - _ALTERNATIONS + 1
        signed = np.array([(-1) ** k * changes[k : k + count] for k in range(_ALTERNATIONS)])
        sizes[1 : count + 1] = np.maximum(np.maximum(signed.min(axis=0), -signed.max(axis=0)), 0)
    return np.moveaxis(sizes, 0, axis)


def _has_negative_weight(run: FinishedRun, variable: int, axis: int, peclet: Array) -> bool:
    """Whether raising one value, where the number is high, makes a neighbour along the axis fall."""
    state = run.problem.conserved(run.final)
    inside = tuple(slice(2, -2) for _ in run.grid.shape)
    if not peclet[inside].size:
        return False
    # Of the points with the highest number, one in the middle is clear of the ends' own rules.
    highest = np.argwhere(peclet[inside] >= 0.9 * peclet[inside].max())
    index = highest[len(highest) // 2] + 2
    bumped = state.copy()
    bumped[variable, *index] += _TRIAL_SHARE * np.ptp(state[variable])
    before, after = (run.stepped(each, _TRIAL_SHARE * run.dt)[0, variable] for each in (state, bumped))
    along = np.eye(len(index), dtype=int)[axis]
    weights = np.array([(after - before)[*(index + side * along)] for side in (-1, 1)])
    return bool(weights.min() < -_NEGATIVE * np.abs(weights).max())


def find_wiggles(run: FinishedRun) -> Wiggles | None:
    """A zigzag where the cell Péclet number is above 2, from a scheme that has a negative weight there."""
    equation = run.equation
    if equation.is_complex or not (equation.has_transport and equation.has_diffusion):
        return None
    given = run.given(run.problem.conserved(run.final))
    for axis, along in enumerate(run.grid.axes):
        speed = np.max(
            [np.abs(evaluate_on(tree, given)) for tree in equation.wave_speeds(axis, equation.state)], axis=0
        )
        for variable, values in enumerate(run.final):
            if equation.diffusion(axis, variable) is ZERO:
                continue
            peclet = np.nan_to_num(speed * along.dx / evaluate_on(equation.diffusion(axis, variable), given), posinf=0)
            zigzag = np.where(peclet > PECLET_LIMIT * (1 + _NOTICEABLE), _zigzag(values, axis), 0)
            if run.exact is not None:
                zigzag -= _zigzag(run.exact[variable], axis)
            is_seen = zigzag.max() > max(_NOTICEABLE * np.ptp(values), run.round_off)
            if is_seen and _has_negative_weight(run, variable, axis, peclet):
                is_bounded = equation.is_linear or not jets_in(equation.diffusion(axis, variable))
                needed = math.ceil(round(along.cells * peclet.max() / PECLET_LIMIT, 6)) if is_bounded else None
                seen = peclet[zigzag > _NOTICEABLE * np.ptp(values)].max()
                return Wiggles(axis, float(seen), needed, float(values.min()), float(values.max()))
    return None


def _short_wave_size(values: Array) -> float:
    """The amplitude of a zigzag that has the same fourth differences."""
    return max(float(np.abs(np.diff(values, 4, axis)).max(initial=0)) / 16 for axis in range(values.ndim))


def _damps_short_waves(run: FinishedRun) -> bool:
    """Whether the equation all but removes the shortest wave within a step, somewhere."""
    given = {name: np.mean(value) for name, value in run.given(run.problem.conserved(run.final)).items()}
    symbol = run.equation.symbol([np.array(1j * np.pi / dx) for dx in run.grid.spacings], given)
    return bool(np.isfinite(symbol).all() and np.linalg.eigvals(symbol).real.min() * run.dt < -1)


def find_ringing(run: FinishedRun) -> Ringing | None:
    """A part of the solution that changes sign at every step, where the equation would damp it."""
    scheme, equation = run.simulation.scheme, run.equation
    if equation.time_order == 2 or not scheme.has_fixed_step or scheme.step(equation).depth > 1:
        return None
    state = run.problem.conserved(run.final)
    least = np.maximum(_NOTICEABLE * np.ptp(state.reshape(len(state), -1), axis=1), run.round_off)
    # A long step also makes waves of many cells ring, and their fourth differences are small.
    is_rough = any(_short_wave_size(values) > _NOTICEABLE * floor for values, floor in zip(state, least, strict=True))
    if not (is_rough and _damps_short_waves(run)):
        return None
    levels = np.concatenate([state[None], run.stepped(state, run.dt, 3)])
    for variable, (first, second) in enumerate(np.diff(levels, 2, axis=0).swapaxes(0, 1)):
        # Second differences in time drop the smooth change, and keep the factor of what is left.
        factor = float(np.vdot(first, second) / np.vdot(first, first))
        amplitude = float(np.abs(first).max()) / (1 - factor) ** 2 if factor < _RINGING_FACTOR else 0.0
        if amplitude > least[variable]:
            return Ringing(variable, factor, amplitude)
    return None
