"""Why a table's order is not the expected one: a cause that is checked, or else what is seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdlab.analysis.accuracy.expected_order import Accuracy
from fdlab.analysis.diagnostics.conservation import SHARP_FRONT, Leak, steepest_step
from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.diagnostics.oscillation import Ringing
from fdlab.analysis.diagnostics.sampling import change_by_means, misplaced_jumps
from fdlab.analysis.diagnostics.smoothness import Flaw, coefficient_flaw, true_integral, worst_flaw
from fdlab.analysis.measures.norms import Norm, integral
from fdlab.expressions.evaluate import Array
from fdlab.problems.averaging import AVERAGED_ORDER
from fdlab.problems.boundary import SIDES
from fdlab.problems.jump_places import Jump

NOTICEABLE_GAP = 0.12
# How far an observed order may lie outside the range that theory gives for rough data.
_THEORY_MARGIN = 0.2
# A cause is the cause if it alone makes this share of the error.
_MAIN_SHARE = 0.3
# Ringing comes from rough data, so it is named before them only if it makes most of the error.
_MOST = 2 / 3
# An error above this share of the solution's range is far from the limit in which orders hold.
_LARGE_ERROR = 0.05
# An error within this factor of round-off is blurred by it.
_NEAR_ROUND_OFF = 3
# A front stays sharp if refining leaves this share of its steepest step.
_STAYS_SHARP = 0.8
# An error lies at an end or an extremum if it is within so many cells.
_NEAR_CELLS = 3
# An unstable mode shows once the error's second differences are this large beside the error.
_ROUGH_ERROR = 0.5
# The part of the run at which orders are compared with the final one.
_EARLIER = (0.2, 0.9)


@dataclass(frozen=True)
class Refinement:
    """The last two cases of a table."""

    coarse: FinishedRun
    fine: FinishedRun
    # How many times finer the last is.
    ratio: float
    norm: Norm
    expected: float
    # The table's orders, the finest last.
    orders: Sequence[float]
    # The last case's errors, or its differences from the one before.
    l1: float
    linf: float
    leak: Leak | None = None
    ringing: Ringing | None = None
    has_broken: bool = False

    @property
    def observed(self) -> float:
        return self.orders[-1]


class Roughness(NamedTuple):
    flaw: Flaw
    # Whether the observed order is the one that this flaw leaves.
    is_cause: bool
    # The order that it leaves, where theory gives one.
    allowed: float | None


class Peak(NamedTuple):
    """Where the error is largest."""

    position: tuple[float, ...]
    side: str
    is_at_extremum: bool


def shows_growth(error: Array) -> bool:
    """Whether waves of a few cells make up the error, as they do once an unstable mode has grown."""
    bends = (np.abs(np.diff(error, 2, axis)).max(initial=0) for axis in range(1, error.ndim))
    return not max(bends) <= _ROUGH_ERROR * np.abs(error).max()


def leak_explains(table: Refinement) -> bool:
    """The L1 error is at least the mass that is missing."""
    leak = table.leak
    is_measured = leak is not None and leak.variable == 0 and table.fine.exact is not None
    return bool(is_measured and leak and abs(leak.lost or 0) > _MAIN_SHARE * table.l1)


def ringing_explains(table: Refinement) -> bool:
    ringing = table.ringing
    return ringing is not None and ringing.variable == 0 and ringing.amplitude > _MOST * table.linf


def is_near_round_off(table: Refinement) -> bool:
    return table.linf < _NEAR_ROUND_OFF * table.fine.round_off


def jump_that_explains(table: Refinement) -> Jump | None:
    """A misplaced jump, if means over cells move the coarser solution by as much as the finer one's error."""
    jumps = misplaced_jumps(table.fine.simulation) or misplaced_jumps(table.coarse.simulation)
    if not jumps or table.observed > AVERAGED_ORDER - NOTICEABLE_GAP:
        return None
    return jumps[0] if change_by_means(table.coarse) > _MOST * table.linf else None


def _has_shock(table: Refinement) -> bool:
    """With no exact solution to tell, it is a front that refining does not resolve."""
    equation = table.fine.equation
    if table.has_broken or equation.has_linear_flux or equation.has_higher_order_terms or table.fine.exact is not None:
        return table.has_broken
    coarse, fine = (steepest_step(run.final[0]) for run in (table.coarse, table.fine))
    return fine > max(SHARP_FRONT, _STAYS_SHARP * coarse)


def _samples_explain(table: Refinement) -> bool:
    """Whether the error is the mass that the grid's samples of the data miss. Diffusion does not take that away."""
    run = table.fine
    if run.grid.dimensions > 1 or run.equation.is_complex:
        return False
    missed = true_integral(run.problem.initial, run.grid.axes[0]) - integral(run.initial[0], run.grid)
    return abs(missed) > _MAIN_SHARE * table.l1


def roughness(table: Refinement) -> Roughness | None:
    """A flaw in the solution that is bad enough to hold this scheme back."""
    run = table.fine
    flaw = worst_flaw(run.problem, run.time, table.linf)
    if (not flaw or flaw.derivative) and _has_shock(table):
        flaw = Flaw("shock", 0)
    if flaw is None:
        flaw = coefficient_flaw(run.problem, table.linf)
        return Roughness(flaw, False, None) if flaw and flaw.derivative < table.expected else None
    smeared, sharp = flaw.orders(table.expected, table.norm)
    if run.equation.has_diffusion or run.equation.space_order() > run.equation.time_order + 1:
        # Such an equation spreads the flaw at once, and only its samples on the grid matter.
        if flaw.derivative + 1 > table.expected - NOTICEABLE_GAP and flaw.derivative:
            return None
        is_sampled = flaw.origin in ("initial", "seam") and abs(table.observed - flaw.derivative - 1) < _THEORY_MARGIN
        return Roughness(flaw, is_sampled and not run.problem.takes_means and _samples_explain(table), None)
    if smeared > table.expected - NOTICEABLE_GAP:
        return None
    return Roughness(flaw, smeared - _THEORY_MARGIN < table.observed < sharp + _THEORY_MARGIN, smeared)


def is_closing_in(table: Refinement) -> bool:
    """Whether the orders approach the expected one, as they do once a higher term of the error dies away."""
    if len(table.orders) < 2:
        return False
    earlier, later = (order - table.expected for order in table.orders[-2:])
    # The gap of a first higher term shrinks with dx. Half as fast still counts.
    return earlier * later > 0 and abs(later) < abs(earlier) / math.sqrt(table.ratio)


def large_error_share(table: Refinement) -> float | None:
    """The largest error as a share of the solution's range, if that is too large for an order to hold."""
    run = table.fine
    share = table.linf / (np.ptp((run.final if run.exact is None else run.exact)[0]) or math.inf)
    is_converging = table.observed > 2 * NOTICEABLE_GAP
    return float(share) if is_converging and share > _LARGE_ERROR else None


def leading_order_in_space(table: Refinement) -> float | None:
    """The order of the differences in space, if it is above the expected one and the observed one lies between."""
    run = table.fine
    if table.coarse.grid == run.grid:
        return None
    order = Accuracy(run.problem, run.simulation.scheme, run.dt, run.time).order_in_space()
    return order if table.expected < table.observed < order + NOTICEABLE_GAP < math.inf else None


def error_peak(run: FinishedRun) -> Peak | None:
    if run.error is None or run.exact is None:
        return None
    flat = int(np.abs(run.error[0]).argmax())
    index = np.unravel_index(flat, run.grid.shape)
    sides, turns = [], []
    for axis, (along, k) in enumerate(zip(run.grid.axes, map(int, index), strict=True)):
        distances = () if along.periodic else (k, along.size - 1 - k)
        sides += [SIDES[2 * axis + far] for far, distance in enumerate(distances) if distance <= _NEAR_CELLS]
        line = run.exact[0][*index[:axis], :, *index[axis + 1 :]]
        around = line.take(
            range(k - 2 * _NEAR_CELLS, k + 2 * _NEAR_CELLS + 1), mode="wrap" if along.periodic else "clip"
        )
        turns.append(np.diff(around).min() < 0 < np.diff(around).max())
    return Peak(run.position(flat), sides[0] if sides else "", any(turns))


def earlier_order(table: Refinement, coarse: tuple[Array, Array], fine: tuple[Array, Array]) -> float | None:
    """The usual order at earlier times, if it is the expected one. The pairs are each case's times and errors."""
    start, stop = (share * table.fine.time for share in _EARLIER)
    times = coarse[0][(coarse[0] >= start) & (coarse[0] <= stop)]
    if not times.size or not np.any((fine[0] >= start) & (fine[0] <= stop)):
        return None
    orders = np.log(np.interp(times, *coarse) / np.interp(times, *fine)) / math.log(table.ratio)
    usual = float(np.median(orders))
    is_expected = abs(usual - table.expected) < max(NOTICEABLE_GAP, (table.observed - table.expected) / 4)
    return usual if is_expected and table.observed - usual > 2 * NOTICEABLE_GAP else None
