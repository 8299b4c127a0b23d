"""The notes, in words. "Because" stands only before a cause that has been checked."""

from collections.abc import Iterator, Sequence

from fdlab.analysis.diagnostics import causes
from fdlab.analysis.diagnostics.causes import Refinement
from fdlab.analysis.diagnostics.conservation import Leak
from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.diagnostics.first_order_ends import first_order_ends
from fdlab.analysis.diagnostics.oscillation import PECLET_LIMIT, Ringing, Wiggles
from fdlab.analysis.diagnostics.sampling import misplaced_jumps
from fdlab.analysis.diagnostics.smoothness import Flaw
from fdlab.problems.boundary import BoundaryCondition, ends_named
from fdlab.problems.grid import Grid
from fdlab.problems.jump_places import Jump
from fdlab.problems.symbols import AXES
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.scheme import Scheme

DIFFERENT_TIMES = "The grids stop at different times, so they cannot be compared. Use 'landing: fit'."
COUNTED_STEPS = "With 'steps' and no 'end', the cases stop at different times, so no order is taken. Give 'time.end'."
UNSTABLE_NEIGHBOUR = "No difference or order is taken against a case that is unstable or blew up."
UNSTABLE_SEEN = "the scheme is unstable at this step"
GROWTH_SHOWS = "No order is taken against a case whose scheme is unstable at its step, once the growth shows."
BELOW_ROUND_OFF = (
    "No order is taken from numbers that are as small as the round-off of the data, or the exact solution's error."
)
SCATTERED_ORDERS = (
    "A jump cuts its cell in a different place on each grid. That changes the error's constant, so single orders "
    "scatter: go by the trend over several grids."
)
_BELOW, _ABOVE = "The order is below the expected one", "The order is above the expected one"
_TAKE_MEANS = "Write 'sampling: average' under 'grid', which is of second order wherever a jump lies."
_JUMPS = ("a jump", "a kink", "a jump in their second derivative", "a jump in their third derivative")
_CORNERS = (
    "disagree at a corner, which makes a jump",
    "meet at an angle, which makes a kink",
    "meet with a jump in their second derivative",
    "meet with a jump in their third derivative",
)


def _first_that_fits(run: FinishedRun, *names: str) -> str:
    return next(
        name for name in names if not applied_to(named_scheme(name), run.equation).why_inapplicable(run.equation)
    )


def _at(position: tuple[float, ...]) -> str:
    return ", ".join(f"{letter} = {value:.3g}" for letter, value in zip(AXES, position, strict=False))


def closure_named(ends: Sequence[BoundaryCondition]) -> str:
    """Empty for the default one."""
    changed = [end for end in ends if end.is_characteristic]
    if any(end.is_mirrored for end in changed):
        return f"a mirror image at the {ends_named(changed)}, which may hold the order to 2 since the coefficients vary"
    return f"'closure: characteristic' at the {ends_named(changed)}" if changed else ""


def orders_in_time(has_exact: bool) -> str:
    if has_exact:
        return "Orders are in dt, on a fixed grid, so the error in space limits them."
    return "Orders are in dt, on a fixed grid. The error in space is the same in each case, and does not show."


def leak_note(run: FinishedRun, leak: Leak) -> str:
    equation = run.equation
    is_named = equation.is_system and (leak.variable == 0 or not equation.to_conserved)
    mass = f"the integral of {equation.names[leak.variable]}" if is_named else "mass"
    if equation.is_system and not is_named:
        mass = f"the quantity that equation {leak.variable + 1} conserves"
    if leak.lost is None:
        note = f"The formula is not conservative: it does not keep {mass}, so its shocks may move at the wrong speed."
    else:
        change = f"{'lost' if leak.lost > 0 else 'gained'} {abs(leak.lost):.3g}"
        note = f"The formula is not conservative: on {run.grid.describe()} the run {change} of {mass}."
    if leak.front is not None:
        note += f" Its shock is at x = {leak.front:.3g}, and the true one at {leak.true_front:.3g}."
    return f"{note} Write it as a difference of fluxes."


def wiggles_note(run: FinishedRun, wiggles: Wiggles) -> str:
    along = f" along {AXES[wiggles.axis]}" if run.grid.dimensions == 2 else ""
    upwinded = _first_that_fits(run, "implicit_upwind", "upwind1+backward_euler")
    finer = f"{wiggles.cells_needed} cells or more{along} at a stable step, or " if wiggles.cells_needed else ""
    return (
        f"On {run.grid.describe()} the solution zigzags, and runs from {wiggles.least:.4g} to {wiggles.greatest:.4g}. "
        f"The cell Péclet number{along} is {wiggles.peclet:.3g}, above {PECLET_LIMIT}, and the scheme gives a "
        f"neighbour a negative weight. Use {finer}upwind differences, as in {upwinded}."
    )


def ringing_note(run: FinishedRun, ringing: Ringing) -> str:
    damping = _first_that_fits(run, "btcs", "central2+backward_euler")
    return (
        f"The solution rings, by {ringing.amplitude:.2g} on {run.grid.describe()}: at dt = {run.dt:.4g}, short waves "
        f"have g near -1 (measured: {ringing.factor:.3g}), so they change sign at each step where the equation "
        f"damps them. Use a scheme that damps them too, such as {damping} or central2+tr_bdf2."
    )


def _misplacement(jump: Jump, run: FinishedRun) -> str:
    equation, letter = run.equation, AXES[jump.axis]
    rate = f"{equation.names[jump.variable // (1 + equation.is_complex)]}_{'t' * equation.time_orders[jump.variable]}"
    subject = {
        "conductivity": "the flux's coefficient",
        "capacity": f"the factor of {rate}",
        "source": "the source",
        "initial": "the initial data",
    }[jump.role]
    where, point = f"{letter} = {jump.position:.4g}", "center" if run.grid.axes[jump.axis].centers else "node"
    if jump.role == "conductivity":
        return f"the jump in {subject} at {where} is not on a {point}"
    if jump.is_sampled:
        return f"the {point} on the jump in {subject}, at {where}, does not take the mean of the two sides' values"
    return f"the jump in {subject} at {where} is not half way between two {point}s"


def misplaced_note(run: FinishedRun, jump: Jump, grids: Sequence[Grid]) -> str:
    """`grids` are all those of the table that misplace it alike, and the run is on the last."""
    *others, last = (grid.describe().removesuffix(" cells") for grid in grids)
    counts, which = (f"{', '.join(others)} and {last}", "On the last, it") if others else (last, "It")
    return (
        f"On {counts} cells, {_misplacement(jump, run)}. {which} acts as if it lay at {jump.seems_at:.4g}, "
        f"which is an error of first order. {_TAKE_MEANS}"
    )


def slower_variable_note(name: str, order: float, first: str, first_order: float, norm: str) -> str:
    return (
        f"The table is for {first}, with order {first_order:.2f} in {norm.capitalize()}. "
        f"{name} converges more slowly, with order {order:.2f}."
    )


def _flaw(flaw: Flaw) -> str:
    jump = _JUMPS[min(flaw.derivative, len(_JUMPS) - 1)]
    return {
        "initial": f"the initial data have {jump}",
        "seam": f"the initial data have {jump} where the periodic domain closes",
        "junction": "the condition jumps where two parts of a side meet",
        "corner": f"the initial and boundary data {_CORNERS[min(flaw.derivative, len(_CORNERS) - 1)]}",
        "outflow": "a value is forced at an outflow end",
        "coefficient": f"the equation's coefficients have {jump}",
        "shock": "a shock has formed",
    }[flaw.origin]


def _coarse(table: Refinement) -> str:
    return "step is still long" if table.coarse.grid == table.fine.grid else "grid is still coarse"


def _closing_in(table: Refinement, start: str) -> str:
    earlier, later = table.orders[-2:]
    return f"{start} because the {_coarse(table)}: it has moved from {earlier:.2f} to {later:.2f}. Refine further."


def _seen(table: Refinement, rough: causes.Roughness | None) -> Iterator[str]:
    """What may bear on a low order, and is not shown to be its cause."""
    run = table.fine
    if rough:
        alone = "" if rough.allowed is None else f", which alone would leave an order of about {rough.allowed:.2g}"
        yield f"{_flaw(rough.flaw)}{alone}"
    if causes.is_near_round_off(table):
        yield "the error is close to round-off"
    if isinstance(run.simulation.start, Scheme):
        yield f"the first step is taken by {run.simulation.start.name}"
    if peak := causes.error_peak(run):
        if peak.side:
            yield f"the largest error is at the {peak.side} end"
        elif peak.is_at_extremum and run.simulation.scheme.limiter is not None:
            yield f"the largest error is next to an extremum, at {_at(peak.position)}, and a limiter clips extrema"
        else:
            yield f"the largest error is at {_at(peak.position)}"


def low_order_note(table: Refinement, others: list[str]) -> str:
    """`others` are further things that were seen."""
    if causes.leak_explains(table):
        return f"{_BELOW} because the formula is not conservative: the missing mass stays in the error."
    if causes.ringing_explains(table):
        return f"{_BELOW} because the solution rings, and that makes most of the error."
    if jump := causes.jump_that_explains(table):
        run = table.fine if jump in misplaced_jumps(table.fine.simulation) else table.coarse
        # Layers have the remedy in a note of their own.
        remedy = "" if jump.is_of_layers else f" {_TAKE_MEANS}"
        return f"{_BELOW} because on {run.grid.describe()} {_misplacement(jump, run)}.{remedy}"
    rough = causes.roughness(table)
    if not rough and table.expected > 1 and (found_ends := first_order_ends(table.fine, table.linf)):
        closure = f"the closure at the {ends_named(found_ends.ends)} is of first order"
        if found_ends.smaller_error is not None:
            return (
                f"{_BELOW} because {closure}. With 'closure: characteristic' under 'boundary', the largest error on "
                f"{table.fine.grid.describe()} is {found_ends.smaller_error:.3g}."
            )
        mended = f"{closure}, which 'closure: characteristic' under 'boundary' would mend"
        if table.fine.exact is None and not causes.is_closing_in(table):
            return f"{_BELOW}. With no exact solution fdlab cannot prove the cause, but {mended}."
        others = [*others, mended]
    if table.leak:
        others = ["the formula is not conservative", *others]
    elif rough:
        if rough.is_cause:
            return f"{_BELOW} because {_flaw(rough.flaw)}; the full order needs a smooth solution."
    elif causes.is_closing_in(table):
        return _closing_in(table, _BELOW)
    elif share := causes.large_error_share(table):
        size = "difference" if table.fine.exact is None else "error"
        return f"{_BELOW}. The {_coarse(table)}: the largest {size} is {share:.0%} of the solution's range."
    seen = [*others, *_seen(table, rough)]
    found = f" It sees that {'; '.join(seen)}." if seen else ""
    return f"{_BELOW}, and fdlab has not found the cause.{found}"


def high_order_note(table: Refinement, earlier: float | None, others: list[str]) -> str:
    """`earlier` is the order at earlier times, if that is the expected one. Empty if nothing is known."""
    if earlier is not None:
        return (
            f"{_ABOVE} because the leading errors cancel at t = {table.fine.time:.6g}: at earlier times it is "
            f"{earlier:.2f}. Measure it at another time."
        )
    if causes.is_closing_in(table):
        return _closing_in(table, _ABOVE)
    if order := causes.leading_order_in_space(table):
        return f"{_ABOVE}. The order in space alone is {order:g}; the error in time leads only on a fine enough grid."
    return f"{_ABOVE}, and fdlab has not found the cause. It sees that {'; '.join(others)}." if others else ""


def unequal_cfl(coarse: float, fine: float) -> str:
    return f"fitting the steps to the end gives the grids different CFL numbers, {coarse:.3g} and {fine:.3g}"
