"""Show what a step does to one wave, in the shortest form that is still a formula."""

from typing import Any

import sympy

from fdlab.analysis.symbolic import closed_forms
from fdlab.analysis.symbolic.algebra import g, tidy, z
from fdlab.analysis.symbolic.closed_forms import (
    WeightsByOffset,
    angles_of,
    factors_of,
    mode_polynomial,
    negated,
    trigonometric,
)
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.weights import FLOAT_NOISE
from fdlab.analysis.symbolic.words.findings import Findings
from fdlab.expressions.symbolic import as_text
from fdlab.expressions.tree import ORIGIN, GridFunction
from fdlab.schemes.time.method_of_lines import LinesScheme

# |g|² is written out for at most so many weights.
_MOST_SQUARED = 25
# A factor of more characters is shown stage by stage.
_LONGEST = 400
_ONE: WeightsByOffset = {ORIGIN: sympy.Integer(1)}
_SQUARED = sympy.Abs(sympy.Symbol("g")) ** 2


def _written(problem: ModelProblem, row: WeightsByOffset) -> Any:
    angles, noise = angles_of(problem), problem.step.noise
    return sympy.Mul(*(trigonometric(factor, angles, noise) ** power for factor, power in factors_of(row, noise)))


def _factor(problem: ModelProblem, rows: list[WeightsByOffset]) -> Any:
    return _written(problem, negated(rows[0])) / _written(problem, rows[1])


def _squared(problem: ModelProblem, rows: list[WeightsByOffset]) -> Any | None:
    angles, noise = angles_of(problem), problem.step.noise
    if max(map(len, rows)) > _MOST_SQUARED or noise > FLOAT_NOISE:
        return None
    above, below = factors_of(negated(rows[0]), noise), factors_of(rows[1], noise)
    if len(above) == len(below) == 1 and above[0][1] == below[0][1] == 1:
        return closed_forms.squared_ratio(above[0][0], below[0][0], angles, noise)
    factors = (*above, *((row, -power) for row, power in below))

    def squared(row: WeightsByOffset) -> Any:
        factor = trigonometric(row, angles, noise)
        return closed_forms.squared_ratio(row, _ONE, angles, noise) if factor.has(sympy.I) else factor**2

    return sympy.Mul(*(squared(row) ** power for row, power in factors))


def _by_power(coefficients: list[Any], variable: Any) -> dict[Any, Any]:
    return {variable**power: each for power, each in reversed([*enumerate(coefficients)])}


def _whole(polynomial: dict[Any, Any]) -> str:
    return as_text(sum(power * coefficient for power, coefficient in polynomial.items()))


def _space_formula(problem: ModelProblem) -> tuple[str, list[tuple[Any, Any]]]:
    """What z is, from forward Euler's g = 1 + z."""
    euler = problem.euler_step()
    rows = mode_polynomial(euler)
    if rows is None:
        return "z is dt times an eigenvalue of the difference in space.", []
    if len(rows) == 2 and len(rows[1]) > 1:
        # A compact difference has a denominator.
        change = {k: rows[0].get(k, 0) + rows[1].get(k, 0) for k in rows[0] | rows[1]}
        return "", [("z", _factor(euler, [{k: weight for k, weight in change.items() if weight != 0}, rows[1]]))]
    if len(rows) == 2:
        return "", [("z", trigonometric(negated(rows[0]), angles_of(euler), euler.step.noise) - 1)]
    offsets = {offset for row in rows for offset in row}
    shifted = [
        {k: sum(sympy.binomial(n, power) * row.get(k, 0) for n, row in enumerate(rows)) for k in offsets}
        for power in range(len(rows))
    ]
    coefficients = [trigonometric(row, angles_of(euler), euler.step.noise) for row in shifted]
    return "z is a root of the second polynomial.", [(_by_power(coefficients, z), 0)]


def _describe_pair(problem: ModelProblem, squared: list[Any], findings: Findings) -> dict[str, Any]:
    """A method-of-lines pair, by its stepper's function of z."""
    noise = problem.step.noise
    exact = closed_forms.stepper_polynomial(problem.scheme, noise)
    coefficients = [sympy.expand(tidy(each, noise)) if noise else each for each in exact]
    text, space = _space_formula(problem)
    if len(coefficients) > 2:
        findings.add("Characteristic polynomial", text, [(_by_power(coefficients, g), 0), *space])
        return {"stability_polynomial": _whole(_by_power(coefficients, g))}
    function = sympy.expand(-coefficients[0]) / coefficients[1]
    findings.add("Amplification factor", text, [("g", function), *space, *squared])
    record = {"stability_function": as_text(function)}
    if space and space[0][0] == "z":
        record["amplification"] = as_text(function.subs(z, space[0][1]))
    return record


def _describe_stages(problem: ModelProblem, findings: Findings) -> None:
    stencil = closed_forms.placed_stencil(problem)
    inner = [own for stage in stencil.stages for own in stage.solves if own.name != "u"]

    def amplitude(field: GridFunction) -> Any:
        if field in inner:
            return sympy.Symbol(f"w_{inner.index(field) + 1}")
        own = sympy.Symbol(f"q_{field.variable + 1}") if stencil.size > 1 else 1
        return own * g ** (field.level + stencil.depth - 1)

    formulas = []
    for row in (row for stage in stencil.stages for row in stage.rows):
        rows: dict[GridFunction, WeightsByOffset] = {}
        for (field, offset), weight in row.items():
            rows.setdefault(field, {})[offset] = weight
        angles, noise = angles_of(problem), problem.step.noise
        formulas.append(({amplitude(field): trigonometric(each, angles, noise) for field, each in rows.items()}, 0))
    text = "One formula for g would be too long. Stage by stage, a wave's amplitudes obey:"
    findings.add("Amplification factor", text, formulas)


def describe_amplification(problem: ModelProblem, findings: Findings) -> dict[str, Any]:
    rows, is_pair = mode_polynomial(problem), isinstance(problem.scheme, LinesScheme)
    record: dict[str, Any] = {}
    shown: list[tuple[Any, Any]] = []
    if rows and len(rows) == 2:
        factor, squared = _factor(problem, rows), _squared(problem, rows)
        record["amplification"] = as_text(factor)
        if squared is not None:
            record["amplification_squared"] = as_text(squared)
            shown.append((_SQUARED, squared))
        if not is_pair and len(record["amplification"]) > _LONGEST and len(problem.step.stencil.stages) > 1:
            _describe_stages(problem, findings)
        elif not is_pair:
            findings.add("Amplification factor", "", [("g", factor), *shown])
    elif rows:
        record |= _describe_polynomial(problem, rows, Findings() if is_pair else findings)
    elif not is_pair:
        _describe_stages(problem, findings)
    return _describe_pair(problem, shown, findings) | record if is_pair else record


def _describe_polynomial(problem: ModelProblem, rows: list[WeightsByOffset], findings: Findings) -> dict[str, Any]:
    coefficients = [trigonometric(row, angles_of(problem), problem.step.noise) for row in rows]
    polynomial = _by_power(coefficients, g)
    findings.add("Characteristic polynomial", "", [(polynomial, 0)])
    record: dict[str, Any] = {"characteristic_polynomial": _whole(polynomial)}
    if len(rows) == 3:
        old, now, new = coefficients
        middle = -now / 2
        roots = [(middle + sign * sympy.sqrt(middle**2 - new * old)) / new for sign in (1, -1)]
        findings.add("Roots", "", [("g_1", roots[0]), ("g_2", roots[1])])
        record["roots"] = [*map(as_text, roots)]
    return record
