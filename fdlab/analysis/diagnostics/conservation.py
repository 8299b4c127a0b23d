"""Whether a formula keeps what its equation conserves, and how much the run lost."""

from typing import NamedTuple

import numpy as np

from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.measures.norms import integral
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ZERO, Node
from fdlab.problems.derivatives import as_jet, is_constant, split_terms
from fdlab.problems.equation import Equation

# A loss below this share of the integral of |u| is not worth a note.
_NOTICEABLE_LOSS = 1e-3
# A front is sharp if one cell holds this share of the solution's range.
SHARP_FRONT = 0.1
# The trial step, as a share of the run's. It is short, so that an implicit step does not reach the ends.
_TRIAL_SHARE = 1e-3
# A formula leaks if a bump's total changes by this share of what the step moves.
_LEAK = 1e-4
# A source may change the total too, and a formula on several levels may take it for up to so many steps.
_SOURCE_STEPS = 3
_BUMP = (0.13, 0.05, 0.2)
# The bump keeps so many cells from an end.
_MARGIN = 8


class Leak(NamedTuple):
    variable: int
    # What the run holds less than it should; None if that is not known.
    lost: float | None
    # Where the sharpest front of a line is, and where it should be.
    front: float | None = None
    true_front: float | None = None


def _is_divergence(rate: Node) -> bool:
    def is_derivative(factor: Node) -> bool:
        jet = as_jet(factor)
        return bool(jet.space_order) if jet else factor.op == "derivative"

    terms = split_terms(rate).items()
    return all(weight is ZERO or (is_derivative(factor) and is_constant(weight)) for factor, weight in terms)


def conserved_variables(equation: Equation) -> list[int]:
    """Those whose integral changes only through the ends and the source. A complex unknown's mass is not that."""
    if equation.is_complex or equation.time_order == 2:
        return []
    rates = equation.with_source((ZERO,) * equation.count).rates
    return [variable for variable, rate in enumerate(rates) if _is_divergence(rate)]


def steepest_step(values: Array) -> float:
    """The largest change between neighbours, as a share of the range."""
    steps = (np.abs(np.diff(values, axis=axis)).max(initial=0) for axis in range(values.ndim))
    return float(max(steps) / (np.ptp(values) or 1))


def _lost(run: FinishedRun, variable: int) -> float | None:
    """On a periodic domain the start tells what should be there, and otherwise the exact solution."""
    right = run.initial if run.grid.periodic else run.exact
    if right is None or run.equation.source[variable] is not ZERO:
        return None
    return integral((run.problem.conserved(right) - run.problem.conserved(run.final))[variable], run.grid)


def _leaks(run: FinishedRun, variable: int) -> bool:
    """Whether a bump away from the ends changes the total by other than its own. Fluxes that cancel cannot."""
    state = run.problem.conserved(run.final)
    if any(axis.size < 2 * _MARGIN + len(_BUMP) and not axis.periodic for axis in run.grid.axes):
        return False
    bump = np.zeros_like(state)
    states = np.hstack([each.reshape(len(state), -1) for each in (state, run.problem.conserved(run.initial))])
    for k, share in enumerate(_BUMP):
        point = tuple((size // 2 + k - 1) % size for size in run.grid.shape)
        here: tuple[slice | int, ...] = (slice(None), *point)
        # Towards another state of the run, so that the sum is a state that the equation allows.
        farthest = np.abs(states[variable] - state[variable][point]).argmax()
        bump[here] = share * (states[:, farthest] - state[here])
    # A formula for u loses b(u) only at second order in dt.
    needs_whole_step = run.equation.inverses and not run.simulation.scheme.step(run.equation).is_implicit
    dt = run.dt if needs_whole_step else _TRIAL_SHARE * run.dt
    plain, bumped = (run.stepped(each, dt)[0] for each in (state, state + bump))
    moved = (bumped - plain - bump)[variable]
    noise = 100 * np.finfo(float).eps * np.abs(state[variable]).sum()
    before, after = (evaluate_on(run.equation.source[variable], run.given(each)) for each in (state, state + bump))
    made = _SOURCE_STEPS * dt * np.abs(after - before).sum()
    return bool(abs(moved.sum()) > _LEAK * np.abs(moved).sum() + made + noise)


def _front(run: FinishedRun, values: Array) -> float:
    axis = run.grid.axes[0]
    return float(axis.position(np.abs(np.diff(values)).argmax() + 0.5))


def find_leak(run: FinishedRun) -> Leak | None:
    """A formula that is not conservative, in a run where that matters."""
    for variable in conserved_variables(run.equation):
        values = run.problem.conserved(run.final)[variable]
        lost = _lost(run, variable)
        has_shock = not run.equation.has_linear_flux and steepest_step(values) > SHARP_FRONT
        size = integral(np.abs(run.problem.conserved(run.initial)[variable]) + np.abs(values), run.grid) / 2
        matters = has_shock if lost is None else abs(lost) > _NOTICEABLE_LOSS * size
        if not (matters and _leaks(run, variable)):
            continue
        if has_shock and run.exact is not None and run.grid.dimensions == 1:
            true_values = run.problem.conserved(run.exact)[variable]
            if steepest_step(true_values) > SHARP_FRONT:
                return Leak(variable, lost, _front(run, values), _front(run, true_values))
        return Leak(variable, lost)
    return None
