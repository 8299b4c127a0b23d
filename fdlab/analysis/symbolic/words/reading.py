"""Say how a formula's letters were read, and on which equation it is studied."""

from collections.abc import Mapping, Sequence

from fdlab.analysis.symbolic.algebra import dt, named, parameters_in
from fdlab.analysis.symbolic.choice import ModelChoice
from fdlab.analysis.symbolic.model import STANDARD, Model
from fdlab.analysis.symbolic.words.equations import own_equations
from fdlab.analysis.symbolic.words.findings import Findings

_TITLES = {"advection": "the advection equation", "wave": "the wave equation", "heat": "the heat equation"}
_COEFFICIENTS = {"advection": "speed", "wave": "speed", "heat": "diffusion"}


def describe_parameters(choice: ModelChoice, findings: Findings) -> None:
    sentences, formulas = [], []
    for name, meaning in choice.meanings.items():
        sentences.append(f"{name} is read as {'a mesh ratio' if meaning.has(dt) else 'a coefficient of the equation'}.")
        if meaning != named(name):
            formulas.append((name, meaning))
    if sentences:
        findings.add("Letters", " ".join(sentences), formulas)


def frozen_sentence(values: Mapping[str, float], remedy: str = "") -> str:
    place = ", ".join(f"{name} = {value:.6g}" for name, value in values.items())
    return f"It is frozen at {place}{remedy}. What follows is for that linear equation, so a run's order may be lower."


def taken_as_one(names: Sequence[str]) -> str:
    verb = "is" if len(names) == 1 else "are"
    return f"Where a number is needed, {' and '.join(names)} {verb} 1; --set changes that."


def _idle_parameters(model: Model) -> list[str]:
    """Those of the highest terms that the ratio does not take up. The verdict may depend on them."""
    taken = {each.name for size in model.ratio.sizes for each in size.free_symbols}
    order = max(model.orders)
    highest = (slope for row in model.equation.jacobian for jet, slope in row.items() if jet.space_order == order)
    return [name for name in parameters_in(*highest) if name not in taken]


def describe_equation(choice: ModelChoice, sentences: Sequence[str], findings: Findings) -> None:
    """`sentences` say where the equation came from."""
    model, opening = choice.model, []
    is_named = model.name in STANDARD
    if is_named and not (sentences or parameters_in(*model.equation.rates)) and model.ratio.sizes[0] == 1:
        name = _COEFFICIENTS[model.name]
        findings.add("Assumption", f"The formula has no symbol for the {name}, so what follows is for a {name} of 1.")
    if choice.is_found:
        opening = [f"The formula solves {_TITLES.get(model.name, 'this equation')}."]
    names = [*choice.as_one, *_idle_parameters(model)]
    closing = [taken_as_one(names)] if names else []
    if choice.lacks_slopes:
        closing.append("Freezing drops the coefficients' own slopes, so only the highest terms are checked against it.")
    if opening or sentences or not is_named or model.equation.dimensions == 2:
        findings.add("Equation", " ".join([*opening, *sentences, *closing]), own_equations(model.equation))
