"""Read a scheme for a study, in any of its forms. Its parameters stay letters, since one may be its mesh ratio."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from fdlab import names
from fdlab.analysis.symbolic.choice import TypedScheme, dimensions_of, is_own_update
from fdlab.analysis.symbolic.model import COORDINATES
from fdlab.errors import Fault, InputError
from fdlab.experiment.cases.flags import read_value
from fdlab.experiment.document.values import Keys, placed
from fdlab.experiment.loader import Case
from fdlab.experiment.sections.collector import Collector
from fdlab.experiment.sections.scheme import SchemeSection
from fdlab.experiment.sections.spelling import respell
from fdlab.expressions.notation.reading import free_letters
from fdlab.expressions.notation.record import muted_readings
from fdlab.expressions.notation.survey import has_grid_values
from fdlab.expressions.tree import Node, contains, symbol
from fdlab.schemes.typed.formula import FLUX_SIDES, FORMULA_SYMBOLS, PLANE_SYMBOLS, Language
from fdlab.schemes.typed.update import UpdateScheme

# f, g and S with no bracket are letters, such as gravity.
_UNCALLED = re.compile(r"(?<![\\\w])[fgS]\b(?!\s*(?:[(\[]|\\left))")


def _section(argument: str, place: str, values: Collection[str]) -> Any:
    """A bare expression is a flux if it has uL or uR, and a limiter if it has r."""
    value = read_value(argument, place)
    if not isinstance(value, str) or has_grid_values(value) or not any(sign in value for sign in "(*/\\"):
        return value
    is_definition = value.count("=") == 1 and "<=" not in value and ">=" not in value
    body = value.rpartition("=")[2] if is_definition else value
    free = free_letters(body, Language().vocabulary(FLUX_SIDES))
    has_sides = any(set(free_letters(body, Language().vocabulary((side,)))) - {*free} for side in FLUX_SIDES)
    key = "flux" if has_sides else "limiter" if "r" in free else ""
    if key and (unset := [name for name in free if name not in values and (key, name) != ("limiter", "r")]):
        raise InputError(f"'{unset[0]}' has no value. Correct it, or give one: --set {unset[0]}=0.5.", place=place)
    return placed({key: body}, place) if key else value


def _update_text(section: Any) -> str:
    """Empty for a filtered formula, whose letters all need values."""
    update = section.get("update", "") if isinstance(section, dict) and "filter" not in section else section
    if isinstance(update, dict):
        return ""
    text = "; ".join(map(str, update)) if isinstance(update, list) else str(update)
    return text if "=" in text else ""


def _validated(section: Any, language: Language, place: str) -> TypedScheme:
    faults: list[Fault] = []
    collector = Collector(Keys(), faults)
    validated = collector.validate(SchemeSection, respell(section, faults, SchemeSection), language)
    with collector.at(""):
        if validated and not faults:
            return TypedScheme(validated.scheme(), splitting=validated.splitting)
    raise InputError(replace(fault, place=place) for fault in faults)


def _read_update(section: Any, text: str, known: Collection[str], is_complex: bool, place: str) -> TypedScheme:
    """`known` are letters that the equation or --set has. The formula's own indices say whether it is for a plane."""

    def read(dimensions: int) -> TypedScheme:
        taken = (*FORMULA_SYMBOLS, *(PLANE_SYMBOLS if dimensions == 2 else ()), "u")
        language = Language(dimensions=dimensions, free=tuple(name for name in known if name not in taken))
        found = (*language.free, *free_letters(text, language.vocabulary()))
        has_unit = "i" in found and "i" not in known
        free_parameters = tuple(name for name in found if not (has_unit and name == "i"))
        typed = _validated(section, replace(language, is_complex=is_complex or has_unit, free=free_parameters), place)
        return replace(typed.with_parameters(free_parameters), is_complex=has_unit)

    with muted_readings():
        dimensions = dimensions_of(read(2).scheme)
    return read(dimensions)


def read_typed(
    argument: str,
    values: Mapping[str, float] | None = None,
    free_parameters: Collection[str] = (),
    is_complex: bool = False,
) -> tuple[TypedScheme, set[str]]:
    """A name, an update, a flux, a limiter, or the `scheme` section in braces; and the values that it uses."""
    place, values = f"'{names.shorten(argument, 30)}'", values or {}
    section = _section(argument, place, values)
    if text := _update_text(section):
        known = dict.fromkeys([*values, *free_parameters, *_UNCALLED.findall(text)])
        typed = _read_update(section, text, known, is_complex, place)
        assert isinstance(typed.scheme, UpdateScheme)
        tree = typed.scheme.typed
        return typed, {name for name in values if contains(tree, COORDINATES.get(name, symbol(name)))}
    numbers = {name: value for name, value in values.items() if name not in (*FORMULA_SYMBOLS, "u", "r")}

    def is_needed(name: str) -> bool:
        try:
            with muted_readings():
                _validated(section, Language({key: numbers[key] for key in numbers if key != name}), place)
        except InputError:
            return True
        return False

    return _validated(section, Language(numbers, is_complex=is_complex), place), set(filter(is_needed, numbers))


def typed_scheme_of(case: Case) -> tuple[TypedScheme, dict[str, float]]:
    """A case's scheme with its parameters as letters, and their values."""
    scheme = case.simulation.scheme
    if not (is_own_update(scheme) and case.update):
        return TypedScheme(scheme), {}
    text, language = case.update
    is_own = (name for name in language.parameters if name not in FORMULA_SYMBOLS or name in language.hidden)
    values = {name: value for name in is_own if not isinstance(value := language.parameters[name], Node)}
    others = {name: value for name, value in language.parameters.items() if name not in values}
    hidden = [name for name in language.hidden if name not in values]
    with muted_readings():
        read = UpdateScheme.read(
            scheme.name, text, replace(language, parameters=others, hidden=hidden, free=(*values,))
        )
    typed = TypedScheme(read).with_parameters(values)
    return typed, {name: values[name] for name in typed.free_parameters}
