"""Read what `fdlab stability` was given: a scheme in any of its forms, --pde, --set and the numbers to look at."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

from fdlab import names
from fdlab.analysis.symbolic.algebra import parameter
from fdlab.analysis.symbolic.choice import ModelChoice, TypedScheme, choose, dimensions_of, given_model, is_own_update
from fdlab.analysis.symbolic.free_parameters import BUILT_IN
from fdlab.analysis.symbolic.freezing import frozen_names
from fdlab.analysis.symbolic.model import COORDINATES, STANDARD, USUAL_PLACE, standard, with_diffusion
from fdlab.analysis.symbolic.model_problem import ModelProblem
from fdlab.analysis.symbolic.record import FindingRecord
from fdlab.analysis.symbolic.words import reading
from fdlab.analysis.symbolic.words.findings import Findings
from fdlab.errors import Fault, InputError
from fdlab.experiment.cases.flags import read_value
from fdlab.experiment.document.values import Keys, placed
from fdlab.experiment.sections.collector import Collector
from fdlab.experiment.sections.scheme import SchemeSection
from fdlab.experiment.sections.spelling import respell
from fdlab.expressions.notation.reading import free_letters, outline_equations
from fdlab.expressions.notation.record import muted_readings
from fdlab.expressions.notation.survey import has_grid_values
from fdlab.expressions.tokens import tokenize
from fdlab.expressions.tree import contains, symbol
from fdlab.problems.equation import Equation
from fdlab.problems.typed_equation import jet_vocabulary, read_equation, unknown_names
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.typed.formula import FLUX_SIDES, FORMULA_SYMBOLS, PLANE_SYMBOLS, Language
from fdlab.schemes.typed.update import UpdateScheme

# f, g and S with no bracket are letters, such as gravity.
_UNCALLED = re.compile(r"(?<![\\\w])[fgS]\b(?!\s*(?:[(\[]|\\left))")
_SET_CHANGES = " (--set changes that)"


@dataclass(frozen=True)
class Request:
    """The flags that apply to every scheme."""

    pde: str | None = None
    courants: Sequence[float] = ()
    diffusion_number: float | None = None
    # From --set.
    values: Mapping[str, float] = field(default_factory=dict)
    # Whether `courants` may be diffusion numbers too.
    is_for_any_ratio: bool = False

    @classmethod
    def checked(
        cls, pde: str | None, courants: Sequence[float], diffusion_number: float | None, values: Mapping[str, float]
    ) -> "Request":
        for flag, numbers in (("--cfl", courants), ("--diffusion-number", [diffusion_number or 0])):
            if not all(number == 0 or 1e-9 <= abs(number) <= 1e6 for number in numbers):
                raise InputError(
                    "this is outside the range that is analysed. Give a size from 1e-9 to 1e6.", place=flag
                )
        if 0 in courants:
            if len(courants) > 1 or not diffusion_number:
                raise InputError(
                    "nothing moves at CFL 0. Write 0.9 with a decimal point; for diffusion alone, use --pde heat.",
                    place="--cfl",
                )
            courants, pde = [], pde if pde and "=" in pde else "heat"
        if (diffusion_number or 0) < 0:
            raise InputError("give one number, 0 or more, with a decimal point.", place="--diffusion-number")
        return cls(pde, courants, diffusion_number, values)


class Prepared(NamedTuple):
    subject: ModelProblem
    # How it was read.
    preface: list[FindingRecord]
    # As it was given, for typesetting.
    typed: Scheme
    # The names in --set that it has a use for.
    used: frozenset[str] = frozenset()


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
    update = section.get("update", "") if isinstance(section, dict) else section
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


class TypedPde(NamedTuple):
    """--pde, as typed."""

    text: str
    unknowns: tuple[str, ...]
    free_parameters: tuple[str, ...]

    @classmethod
    def outline(cls, text: str) -> "TypedPde":
        unknowns = unknown_names([text], {})
        vocabulary = jet_vocabulary(unknowns, {}, 2, is_complex=True)
        tokens = [token for each in outline_equations([text], {}) for token in tokenize(each)]
        called = {token.text for token, after in pairwise(tokens) if after.text == "("}
        known = (*unknowns, *vocabulary.symbols, "i", "pi", "e", "dt", "dx", "dy")
        found = (token.text for token in tokens if token.kind == "name" and token.text not in called)
        free_parameters = (name for name in found if name not in known and name.rpartition("_")[0] not in known)
        return cls(text, unknowns, tuple(dict.fromkeys(free_parameters)))

    def values(self, given: Mapping[str, float]) -> dict[str, float]:
        """A system's letters cannot stay symbols, since its speeds are not formulas."""
        is_system = len(self.unknowns) > 1
        return {name: given.get(name, 1.0) for name in self.free_parameters if is_system or name in given}

    def equation(self, given: Mapping[str, float], dimensions: int) -> Equation:
        parameters = {name: parameter(name) for name in self.free_parameters} | self.values(given)
        # ∇² fits a line as well, so only a y asks for a plane.
        try:
            with muted_readings():
                read_equation([self.text], parameters, dimensions)
        except InputError:
            dimensions = 2
        return read_equation([self.text], parameters, dimensions)


def with_numbers(choice: ModelChoice, request: Request) -> ModelProblem:
    """Hold the diffusion number, or take it for the place to look."""
    scheme, model, held = choice.scheme, choice.model, request.diffusion_number
    advection = standard("advection")
    if held and request.courants and model.rates == with_diffusion(advection).rates and scheme.mentions("speed"):
        model = advection
    ratio = model.ratio
    asked = list(request.courants)
    if ratio.name in choice.meanings and ratio.name in request.values:
        if asked or not request.values[ratio.name]:
            raise InputError(f"{ratio.name} is the ratio to look at. Give it one value, not 0.", place="--set")
        asked = [request.values[ratio.name]]
    elif ratio.kind == "diffusion" and asked and ratio.name == "d" and not request.is_for_any_ratio:
        equation = "the heat equation" if model.name == "heat" else "an equation whose step diffusion limits"
        raise InputError(f"'{scheme.name}' is analysed for {equation}. Give --diffusion-number, not --cfl.")
    if ratio.kind == "diffusion" and not (held and asked):
        return ModelProblem.of(scheme, model, [ratio.from_natural(held)] if held else asked)
    if held and not (model.name == "advection" and model.speeds and scheme.mentions("diffusion")):
        remedy = "Leave out --diffusion-number, or try ftcs or crank_nicolson."
        if model.name != "advection":
            raise InputError("the step is not measured by both ν and d here. Leave out --diffusion-number.")
        raise InputError(f"'{scheme.name}' has no diffusion term. {remedy}")
    return ModelProblem.of(scheme, with_diffusion(model) if held else model, asked, held or 0.0)


def _is_name(pde: str) -> bool:
    return names.fold(pde).isalpha() and not set(pde) & set("=+*/\\")


def _typed_pde(request: Request) -> TypedPde | None:
    return TypedPde.outline(request.pde) if request.pde and not _is_name(request.pde) else None


def wanted_equation(request: Request, dimensions: int) -> str | Equation | None:
    """A textbook equation's name, or a typed equation. It is for a plane if the scheme is, or if it has y."""
    if request.pde is None:
        return None
    try:
        if pde := _typed_pde(request):
            return pde.equation(request.values, dimensions)
    except InputError as error:
        raise InputError(replace(fault, place="--pde") for fault in error.faults) from None
    if name := names.find(request.pde, STANDARD):
        return name
    remedy = f"{names.suggest(request.pde, STANDARD)} Or type the equation, as in 'u_t + u*u_x = 0'."
    raise InputError(f"no --pde '{names.shorten(request.pde)}'. {remedy}")


def prepare(argument: str, request: Request, name: str | None = None) -> Prepared:
    with muted_readings():
        first_look = wanted_equation(request, 1)
    pde, values, sentences = _typed_pde(request), dict(request.values), list[str]()
    is_complex = isinstance(first_look, Equation) and first_look.is_complex
    typed, used = read_typed(argument, values, pde.free_parameters if pde else (), is_complex)
    typed = replace(typed, scheme=replace(typed.scheme, name=name or typed.scheme.name))
    wanted = wanted_equation(request, dimensions_of(typed.scheme))
    if pde and isinstance(wanted, Equation):
        usual = {each: USUAL_PLACE[node] for each, node in COORDINATES.items()}
        if frozen := {each: values.get(each, usual.get(each, 1.0)) for each in frozen_names(wanted)}:
            sentences.append(reading.frozen_sentence(frozen, _SET_CHANGES))
        if as_one := [each for each in pde.values(values) if each not in values]:
            sentences.append(reading.taken_as_one(as_one))
        values |= pde.values(values)
        used |= {*pde.free_parameters, *frozen}
    choice = choose(typed, given_model(wanted, typed, values) if wanted else None, values)
    subject, findings = with_numbers(choice, request), Findings()
    if subject.is_nonlinear and is_own_update(typed.scheme) and not subject.model.speeds:
        state = {each: values.get(each, 1.0) for each in subject.model.equation.names}
        used |= state.keys()
        if choice.is_found:
            sentences.append(reading.frozen_sentence(state, _SET_CHANGES))
    reading.describe_parameters(choice, findings)
    reading.describe_equation(choice, sentences, findings)
    return Prepared(subject, findings.items, typed.scheme, frozenset(used))


def check_all_used(values: Collection[str], prepared: Sequence[Prepared]) -> None:
    for name in values:
        if not any(name in each.used for each in prepared):
            hint = "Use --cfl or --diffusion-number." if name in BUILT_IN else "Remove it, or check its spelling."
            raise InputError(f"no formula or equation here has a use for '{name}'. {hint}", place="--set")
