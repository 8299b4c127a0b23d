"""`fdlab design`: derive a scheme or a difference from its points."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypedDict

import numpy as np

from fdlab.analysis.symbolic.choice import TypedScheme, given_model
from fdlab.analysis.symbolic.design import design_difference, design_scheme
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import FindingRecord
from fdlab.analysis.symbolic.words.findings import Findings
from fdlab.analysis.von_neumann.amplification import roots
from fdlab.experiment.study.reader import Request, check_all_used, prepare, wanted_equation
from fdlab.runner.analyse import save_analysis
from fdlab.runner.options import Listener, Options
from fdlab.runner.stability import Analysis
from fdlab.schemes.catalogue import CATALOGUE, named_scheme
from fdlab.schemes.typed.quantities import TypedQuantity
from fdlab.store.folder import FORMAT
from fdlab.store.result import StoredResult

_NAME = "design"
# Two schemes are the same if their roots agree for these waves, at these numbers.
_WAVES, _NUMBERS = np.array([0.7, 1.9, 2.8]), (0.23, 0.71)


def _name_in_catalogue(subject: ModelProblem) -> str | None:
    def polynomials(each: ModelProblem) -> np.ndarray:
        return np.array([np.poly(wave) for number in _NUMBERS for wave in roots(each.floats(number), _WAVES).T])

    equation = subject.model.equation
    if subject.model.has_lower_terms:
        return None
    own = polynomials(subject)
    for name, entry in CATALOGUE.items():
        # Where nothing is carried along, the upwind schemes are only forward or backward Euler.
        is_apt = entry.family in ("explicit", "implicit", "wave") and (equation.has_transport or "wind" not in name)
        if is_apt and not named_scheme(name).why_inapplicable(equation):
            other = polynomials(ModelProblem.of(named_scheme(name), subject.model))
            if other.shape == own.shape and np.allclose(other, own):
                return name
    return None


def _finding(update: str, free: Sequence[str], subject: ModelProblem) -> FindingRecord:
    sentences = ["The scheme of highest order on these points."]
    if name := _name_in_catalogue(subject):
        sentences.append(f"It is the catalogue's {name}.")
    if free:
        sentences.append(f"The points leave a free choice: any multiple of {' or of '.join(free)} can be added.")
    return {"topic": "Design", "text": " ".join(sentences), "formulas": []}


def design(points: Mapping[int, Sequence[int]], request: Request, options: Options, listener: Listener) -> StoredResult:
    """`request` has the equation. `points` has the offsets on each level: 1, 0 and −1."""
    stand_in = TypedScheme(named_scheme("ftcs"))
    model = given_model(wanted_equation(request, 1) or "advection", stand_in, request.values)
    derived = design_scheme(points, model)
    prepared = prepare(derived.update, request, _NAME)
    check_all_used(request.values, [prepared])
    analysis = Analysis()
    findings = Findings([_finding(derived.update, derived.free, prepared.subject), *prepared.preface])
    analysis.add_study(prepared.subject, findings.items)["update"] = derived.update
    return save_analysis(analysis, [(_NAME, prepared.typed)], None, options, listener)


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
