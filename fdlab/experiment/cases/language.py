"""What the formulas of one case may mention, and the names that would mean two things."""

from collections.abc import Iterator
from typing import NamedTuple

from fdlab.errors import Caution, Fault, InputError
from fdlab.experiment.cases.overrides import lookup
from fdlab.experiment.document.values import Keys
from fdlab.experiment.sections.grid_and_time import dimensions_of
from fdlab.experiment.sections.parameters import names_used, read_parameters
from fdlab.experiment.sections.pde import typed_texts
from fdlab.expressions.tree import number
from fdlab.problems.boundary import SIDES
from fdlab.problems.equation import Equation
from fdlab.problems.typed_equation import uses_imaginary_unit
from fdlab.schemes.typed.formula import FORMULA_SYMBOLS, Language

# The symbols that a typed equation's own parameters may hide, with what they otherwise mean.
_HIDEABLE = {"a": "the speed", "b": "the diffusion", "nu": "the CFL number", "d": "the diffusion number"}


def language_of(document: Keys, faults: list[Fault]) -> Language:
    dimensions = dimensions_of(lookup(document, ("grid", "domain")))
    parameters = read_parameters(document.get("parameters"), faults, dimensions)
    texts = typed_texts(document.get("pde"))
    if not texts:
        return Language(parameters, dimensions)
    data = [document.get(key) for key in ("initial", "manufactured")]
    in_data = "i" not in parameters and "i" in names_used(data, ["i", *parameters])
    try:
        is_complex = in_data or uses_imaginary_unit(texts, parameters)
    except InputError:
        is_complex = in_data
    return Language(parameters, dimensions, is_complex, tuple(name for name in _HIDEABLE if name in parameters))


class TypedUpdate(NamedTuple):
    """A scheme's equations as text, so that the analysis can read them again with its parameters as letters."""

    texts: tuple[str, ...]
    language: Language


def typed_update(document: Keys, language: Language) -> TypedUpdate | None:
    section = document["scheme"]
    typed = section.get("update") if isinstance(section, Keys) else section if "=" in str(section) else None
    return TypedUpdate((*map(str, typed),) if isinstance(typed, list) else (str(typed),), language) if typed else None


def shadowed_symbols(document: Keys, language: Language, equation: Equation) -> Iterator[Caution]:
    """In a formula, `a` is the speed. A parameter of that name may stand if it is the speed too, or hides it."""
    ends = (("boundary", *side, "update") for side in ([], *([name] for name in SIDES)))
    formulas = [lookup(document, path) for path in (("scheme", "update"), ("scheme", "flux"), *ends)]
    if isinstance(typed := document["scheme"], str) and "=" in typed:
        formulas.append(typed)
    meanings = {"b": equation.diffusion(), "a": equation.speeds[0]}
    used = set(names_used(filter(None, formulas), language.parameters))
    for name in sorted(used & {*language.parameters} & {*FORMULA_SYMBOLS}):
        if meanings.get(name) is number(language.values[name]):
            continue
        if name not in language.hidden:
            raise InputError(
                f"in a scheme's formula, '{name}' has a meaning of its own. Rename this parameter.",
                f"parameters.{name}",
            )
        yield Caution(
            "hidden_symbol", f"in your formula, '{name}' is the parameter of that name, not {_HIDEABLE[name]}."
        )
