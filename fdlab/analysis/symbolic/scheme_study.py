"""The full analysis of one scheme: numbers for the summary, findings in words, and curves."""

from collections.abc import Sequence
from typing import Any, cast

from fdlab.analysis.symbolic import curves
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import Curves, FindingRecord, StudyRecord
from fdlab.analysis.symbolic.regions import plane_region
from fdlab.analysis.symbolic.words import assumptions, stability
from fdlab.analysis.symbolic.words.accuracy import describe_errors
from fdlab.analysis.symbolic.words.amplification import describe_amplification
from fdlab.analysis.symbolic.words.equations import equation_text
from fdlab.analysis.symbolic.words.findings import Findings, axis_symbols


def study(
    problem: ModelProblem, preface: Sequence[FindingRecord] = (), draws: bool = True
) -> tuple[StudyRecord, Curves]:
    """The scheme's record for the summary, and the arrays for its figures. `preface` says how it was read."""
    findings, model, ratio = Findings(preface), problem.model, problem.model.ratio
    # A step with no linearisation is refused here, before anything is judged.
    _ = problem.step
    is_textbook = assumptions.is_textbook(problem)
    record: dict[str, Any] = {
        "scheme": problem.scheme.name,
        "pde": model.name,
        "equation": equation_text(model.equation),
        "symbols": axis_symbols(model),
        "at": problem.numbers[0],
        "cfl": problem.natural if ratio.kind == "cfl" else None,
        "diffusion_number": problem.natural if ratio.kind == "diffusion" else problem.diffusion_number,
    }
    if not is_textbook:
        assumptions.describe_number(problem, findings)
    record |= assumptions.describe_assumptions(problem, findings)
    record |= describe_amplification(problem, findings)
    record |= stability.describe_stability(problem, findings)
    limit = record["limit"] and ratio.natural(record["limit"])
    record |= stability.describe_variation(problem, limit, findings)
    region = None
    if limit and model.equation.dimensions == 2 and not (model.is_square or model.held):
        region = plane_region(problem, limit, record["limit_included"])
        record |= stability.describe_plane_region(problem, region, findings)
    record |= describe_errors(problem, findings)
    if record["consistent"]:
        record |= assumptions.describe_speeds(problem, Findings() if is_textbook else findings)
    record |= stability.describe_monotonicity(problem, findings)
    arrays = curves.figure_arrays(problem, limit, region) if draws else {}
    if both := problem.with_both_terms():
        record |= stability.describe_diffusion_region(both, findings)
    if both and draws:
        most_courant = curves.widest_number(problem, limit) if ratio.kind == "cfl" else 1.4
        arrays |= curves.diffusion_region_arrays(both, most_courant, max(1.0, 1.4 * record["diffusion_number"]))
    return cast(StudyRecord, record | {"findings": findings.items}), arrays
