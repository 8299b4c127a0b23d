"""`fdlab design`: derive a scheme or a difference from its points."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypedDict

from fdlab.analysis.symbolic.choice import TypedScheme, given_model
from fdlab.analysis.symbolic.design import design_difference, design_scheme, name_in_catalogue
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import FindingRecord
from fdlab.analysis.symbolic.words.findings import Findings
from fdlab.experiment.study.pde import wanted_equation
from fdlab.experiment.study.reader import check_all_used, read_argument
from fdlab.experiment.study.request import Request
from fdlab.runner.analyse import save_analysis
from fdlab.runner.options import Listener, Options
from fdlab.runner.stability import Analysis
from fdlab.schemes.catalogue import named_scheme
from fdlab.schemes.typed.quantities import TypedQuantity
from fdlab.store.folder import FORMAT
from fdlab.store.result import StoredResult

_NAME = "design"


def _finding(update: str, free: Sequence[str], problem: ModelProblem) -> FindingRecord:
    sentences = ["The scheme of highest order on these points."]
    if name := name_in_catalogue(problem):
        sentences.append(f"It is the catalogue's {name}.")
    if free:
        sentences.append(f"The points leave a free choice: any multiple of {' or of '.join(free)} can be added.")
    return {"topic": "Design", "text": " ".join(sentences), "formulas": []}


def design(points: Mapping[int, Sequence[int]], request: Request, options: Options, listener: Listener) -> StoredResult:
    """`request` has the equation. `points` has the offsets on each level: 1, 0 and −1."""
    stand_in = TypedScheme(named_scheme("ftcs"))
    model = given_model(wanted_equation(request, 1) or "advection", stand_in, request.values)
    derived = design_scheme(points, model)
    given = read_argument(derived.update, request, _NAME)
    check_all_used(request.values, [given])
    analysis = Analysis()
    findings = Findings([_finding(derived.update, derived.free, given.problem), *given.preface])
    analysis.add_study(given.problem, findings.items)["update"] = derived.update
    return save_analysis(analysis, [(_NAME, given.typed)], None, options, listener)


class DifferenceRecord(TypedDict):
    format: int
    command: str
    derivative: int
    points: list[str]
    # One for each point, to be divided by dx^derivative.
    weights: list[str]
    # None where there is no error.
    order: int | None
    # The difference less the derivative.
    leading_error: str
    formula: str


def _derivative_name(count: int) -> str:
    return f"u_{'x' * count}" if count else "u"


def _times(factor: Fraction, term: str) -> str:
    above = term if abs(factor.numerator) == 1 else f"{abs(factor.numerator)}*{term}"
    return f"{'-' if factor < 0 else ''}{above}" + (f"/{factor.denominator}" if factor.denominator > 1 else "")


def _spacing(power: int) -> str:
    return "dx" if power == 1 else f"dx^{power}"


def difference(points: Sequence[Fraction], derivative: int) -> DifferenceRecord:
    found = design_difference(points, derivative)
    values = (TypedQuantity("u", None).spelled((float(point),)) for point in points)
    terms = [_times(weight, value) for weight, value in zip(found.weights, values, strict=True) if weight]
    total = " + ".join(terms).replace("+ -", "- ")
    error = "0"
    if found.order:
        error = f"{_times(found.error, _spacing(found.order))}*{_derivative_name(derivative + found.order)}"
    return {
        "format": FORMAT,
        "command": _NAME,
        "derivative": derivative,
        "points": [*map(str, points)],
        "weights": [*map(str, found.weights)],
        "order": found.order,
        "leading_error": error,
        "formula": f"({total})/{_spacing(derivative)}" if derivative else total,
    }
