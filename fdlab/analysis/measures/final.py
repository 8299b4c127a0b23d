"""What is measured once a run has ended: its extremes, what it kept, and its errors."""

from collections.abc import Sequence

import numpy as np

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.measures import norms
from fdlab.analysis.measures.observer import Observer
from fdlab.exact.solution import SHARP
from fdlab.expressions.evaluate import Array
from fdlab.solver.outcome import Outcome

# An error this many times that of the exact solution is measured to two digits.
_CLEAR_OF_DOUBT = 100


def final_measures(observer: Observer, arrays: dict[str, Array], outcome: Outcome, is_exact_scheme: bool) -> CaseRecord:
    problem, exact, first = observer.problem, observer.exact, observer.unknowns[0]
    count = len(observer.unknowns)
    final = arrays[f"u_{first.name}"][-1] if first.is_staggered else arrays["u"][-1].reshape(count, -1)[0]
    final = np.abs(final) if problem.equation.is_complex else final
    variation, mass, energy = (arrays[f"history_{key}"] for key in ("total_variation", "mass", "energy"))
    ends = (arrays["u"][0], arrays.get("exact", arrays["u"])[-1])
    initial_sizes, final_sizes = (np.fmax.reduce(np.abs(level).reshape(count, -1), axis=1) for level in ends)
    sizes = np.fmax(initial_sizes, final_sizes)
    accuracy = exact.accuracy if exact else 0.0
    round_off = norms.relative_round_off(outcome.steps, accuracy, is_exact_scheme)
    record: CaseRecord = {
        "min": final.min(),
        "max": final.max(),
        "total_variation": variation[-1],
        "tv_growth": np.diff(variation, prepend=variation[0]).max(),
        "mass_change": mass[-1] - mass[0],
        "energy_ratio": energy[-1] / energy[0],
        "round_off": round_off * sizes[0],
    }
    if "history_probes" in arrays:
        record["probes"] = arrays["history_probes"][-1].tolist()
        record["probe_points"] = arrays["probe_points"].tolist()
    if exact and outcome.reached_end:
        largest = [np.abs(error).max() for error in observer.errors]
        # Any scheme's error sinks below the data's round-off once the solution has decayed that far.
        # To lie within the error of a series that is summed only roughly is not to be exact.
        sharp = norms.relative_round_off(outcome.steps, min(accuracy, SHARP), is_exact_scheme)
        allowed = sharp * (sizes if is_exact_scheme else final_sizes)
        # The other variables get the round-off of the largest, since one of them may be 0 throughout.
        is_round_off = largest[0] <= allowed[0] and np.max(largest) <= allowed.max()
        record |= error_fields(observer.errors, problem.grid.cell_size, problem.equation.names)
        record |= {"reference": exact.method, "exact": is_round_off}
        if accuracy > SHARP and not is_round_off and largest[0] < _CLEAR_OF_DOUBT * accuracy * sizes[0]:
            doubt = f"The exact solution is known only to about {accuracy * sizes[0]:.1g}, which blurs these errors."
            record["notes"] = [doubt]
    return record


def error_fields(errors: Sequence[Array], cell_size: float, variables: Sequence[str]) -> CaseRecord:
    """From each unknown's error. The first one's norms are the case's own."""
    each = {name: norms.error_norms(error, cell_size) for name, error in zip(variables, errors, strict=True)}
    record: CaseRecord = {}
    for norm in norms.NORMS:
        record[norm] = each[variables[0]][norm]
    if len(variables) > 1:
        record["errors"] = each
    return record
