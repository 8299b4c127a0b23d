"""The `scheme` section."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import WithJsonSchema

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    Flag,
    Number,
    Positive,
    Section,
    Words,
    choice,
    examples,
    language_reader,
    read_numbers,
    read_rows,
    read_text,
    reader,
    typed,
)
from fdlab.expressions.notation.survey import has_grid_values
from fdlab.expressions.parser import Parameters
from fdlab.problems.equation import Equation
from fdlab.schemes.catalogue import (
    ALIASES,
    CATALOGUE,
    HANCOCK,
    LIMITERS,
    MUSCL,
    SPACE_NAMES,
    STEPPER_NAMES,
    USUAL_STEPPERS,
    applied_to,
    named_scheme,
    named_space,
    usual_muscl,
)
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.by_difference import ByDifference
from fdlab.schemes.space.flux_form import FluxScheme, NamedFlux, NumericalFlux
from fdlab.schemes.space.fluxes import RIEMANN_FLUXES, roe, roe_without_fix
from fdlab.schemes.space.limiters import LimitedFlux, Limiter
from fdlab.schemes.space.muscl import UNLIMITED, HancockScheme, Muscl
from fdlab.schemes.time.filter import FilteredScheme, TimeFilter
from fdlab.schemes.time.method_of_lines import STEPPERS, LinesScheme
from fdlab.schemes.time.runge_kutta import Tableau
from fdlab.schemes.time.splitting import SPLITTINGS, Splitting
from fdlab.schemes.time.starts import WAVE_STARTS, WaveStart
from fdlab.schemes.typed.difference import read_space
from fdlab.schemes.typed.flux import TypedFlux
from fdlab.schemes.typed.formula import Language
from fdlab.schemes.typed.update import UpdateScheme

_TEXT = WithJsonSchema({"type": "string"})
_SPACE_SCHEMA = WithJsonSchema({"type": ["string", "array"], "examples": list(SPACE_NAMES)})
# The keys that each define a scheme by themselves.
DEFINING_KEYS = ("update", "flux", "limiter", "space")
MUSCL_KEYS = ("flux", "limiter")


@dataclass(frozen=True)
class _FluxChoice:
    flux: NumericalFlux
    # Empty for a formula.
    name: str = ""


@dataclass(frozen=True)
class _LimiterChoice:
    limiter: Limiter
    name: str = ""


def is_muscl(value: Any) -> bool:
    """From a `scheme` section as typed."""
    name = value.get("space", value.get("name")) if isinstance(value, dict) else value
    return isinstance(name, str) and names.fold(name.partition("+")[0]) == MUSCL


def _read_stepper(value: Any, parameters: Parameters) -> str | Tableau:
    if not isinstance(value, dict):
        return names.choose(read_text(value), STEPPER_NAMES, "stepper")
    parts = {names.choose(key, ("a", "b", "c"), "part of a tableau"): item for key, item in value.items()}
    if "a" not in parts or "b" not in parts:
        raise InputError("a tableau needs its matrix and its weights, as in {a: [[0, 0], [1, 0]], b: [1/2, 1/2]}.")
    times = read_numbers(parts["c"], parameters) if "c" in parts else None
    return Tableau.read(read_rows(parts["a"], parameters), read_numbers(parts["b"], parameters), times)


def _read_space(value: Any, language: Language) -> str | ByDifference:
    texts = [read_text(item) for item in (value if isinstance(value, list) else [value])]
    if texts and all("=" in text or "[" in text for text in texts):
        return read_space(texts, language.parameters)
    if isinstance(value, list):
        raise InputError(
            "a list here has one typed difference for each derivative. To compare spaces, list schemes, as in "
            "'scheme: [central4+rk4, compact4+rk4]'."
        )
    return names.choose(texts[0], SPACE_NAMES, "difference in space")


def _read_update(value: Any, language: Language) -> Scheme:
    return UpdateScheme.read(
        "update", [read_text(item) for item in (value if isinstance(value, list) else [value])], language
    )


def _is_word(text: str, language: Language) -> bool:
    return (
        len(text) > 2 and names.fold(text).isalpha() and not set(text) & set("+-") and text not in language.parameters
    )


def _read_flux(value: Any, language: Language) -> _FluxChoice:
    text = read_text(value)
    if names.find(text, RIEMANN_FLUXES, ALIASES) in RIEMANN_FLUXES or _is_word(text, language):
        name = names.choose(
            text, RIEMANN_FLUXES, "Riemann flux", {k: v for k, v in ALIASES.items() if v in RIEMANN_FLUXES}
        )
        return _FluxChoice(NamedFlux(RIEMANN_FLUXES[name]), name)
    return _FluxChoice(TypedFlux(language.read_flux(text)))


def _read_limiter(value: Any, language: Language) -> _LimiterChoice:
    text = read_text(value)
    if names.find(text, LIMITERS) or _is_word(text, language):
        name = names.choose(text, (*LIMITERS, "none"), "limiter", {CATALOGUE[each].title: each for each in LIMITERS})
        return _LimiterChoice(UNLIMITED if name == "none" else Limiter.read(LIMITERS[name][1]), name)
    return _LimiterChoice(Limiter.read(text, language.parameters))


class FilterSection(Section):
    shorthand = "strength"

    strength: Number
    """The share of u[n+1] − 2u[n] + u[n-1] that the time filter takes, from 0 to below 1."""
    alpha: Number = typed("1")
    """How much of that goes to level n, from 0 to 1: 1 for Robert and Asselin's filter, 0.53 for Williams's."""

    def time_filter(self) -> TimeFilter:
        if not 0 <= self.strength < 1:
            raise InputError("the strength is from 0 to below 1. Try 0.1.", "scheme.filter.strength")
        if not 0 <= self.alpha <= 1:
            raise InputError("alpha is from 0 to 1. Try 1, or Williams's 0.53.", "scheme.filter.alpha")
        return TimeFilter(self.strength, self.alpha)


class SchemeSection(Section):
    shorthand = "name"
    aliases = {"tableau": "stepper", "phi": "limiter"}

    name: Words | None = None
    """A built-in scheme, or the label of your own."""
    update: Annotated[Scheme, language_reader(_read_update), WithJsonSchema({"type": ["string", "array"]})] | None = (
        None
    )
    """An equation in u[n+1,j], u[n,j-1], ..., or a list of them for a scheme in stages."""
    flux: Annotated[_FluxChoice, language_reader(_read_flux), _TEXT] | None = None
    """A numerical flux h(uL, uR), or a Riemann flux's name."""
    limiter: Annotated[_LimiterChoice, language_reader(_read_limiter), _TEXT] | None = None
    """φ(r) or its name, for a flux-limited Lax-Wendroff scheme or for `muscl`, which also takes `none`."""
    space: Annotated[str | ByDifference, language_reader(_read_space), _SPACE_SCHEMA] | None = None
    """The method of lines' difference in space: a name, a typed difference, or a list with one for each derivative."""
    stepper: Annotated[str | Tableau, reader(_read_stepper), WithJsonSchema({"type": ["string", "object"]})] | None = (
        None
    )
    """Its method in time: a name, or a Butcher tableau `{a, b}`."""
    tolerance: Positive | None = None
    """The relative tolerance of the `adaptive` and `stiff` steppers; 1e-8 unless given."""
    splitting: Annotated[Splitting, choice("splitting", SPLITTINGS), examples(SPLITTINGS)] | None = None
    """`lie` or `strang` runs a two-level scheme axis by axis, with the source as a part of its own."""
    start: Words | None = None
    """The first steps of a scheme on several levels: `exact` or a scheme; for waves `exact`, `taylor` or `euler`."""
    filter: FilterSection | None = None
    """A time filter for a scheme on three levels; a bare number is its strength."""
    entropy_fix: Flag | None = None
    """`false` switches it off in `roe`, and in the limited schemes for systems."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        return {"update": value} if isinstance(value, str) and "=" in value else super().spelled_out(value)

    def scheme(self, is_labelled: bool = False) -> Scheme:
        """Before `splitting`, which needs the equation.

        `is_labelled` says that the name came under a `name` key, which helps to explain an unknown one.
        """
        scheme = self._defined(is_labelled)
        if self.tolerance is not None:
            if not isinstance(scheme, LinesScheme) or not scheme.integrator or not 1e-13 <= self.tolerance < 1:
                raise InputError(
                    "this is for 'stepper: adaptive' or 'stiff', from 1e-13 to below 1. Change or remove it.",
                    "scheme.tolerance",
                )
            scheme = replace(scheme, stepper=replace(scheme.integrator, tolerance=self.tolerance))
        if self.entropy_fix is not None and not self._is_muscl:
            if not isinstance(scheme, FluxScheme):
                raise self._no_entropy_fix(scheme.name)
            flux = self._with_entropy_fix(scheme.flux, scheme.name)
            is_plain_roe = flux != scheme.flux and scheme.name == "roe"
            scheme = replace(scheme, flux=flux, name="roe, no entropy fix" if is_plain_roe else scheme.name)
        if self.filter and not scheme.has_fixed_step:
            raise InputError("a filter is for a scheme on three levels, such as leapfrog. Remove it.", "scheme.filter")
        return FilteredScheme(scheme.name, scheme, self.filter.time_filter()) if self.filter else scheme

    @staticmethod
    def _no_entropy_fix(name: str) -> InputError:
        return InputError(f"'{name}' has no entropy fix. Remove this, or use roe.", "scheme.entropy_fix")

    def _with_entropy_fix(self, flux: NumericalFlux, name: str) -> NumericalFlux:
        if self.entropy_fix is None:
            return flux
        if isinstance(flux, LimitedFlux):
            return replace(flux, entropy_fix=self.entropy_fix)
        if flux == NamedFlux(roe):
            return flux if self.entropy_fix else NamedFlux(roe_without_fix)
        raise self._no_entropy_fix(name)

    @property
    def _is_muscl(self) -> bool:
        return self.space == MUSCL or (not self.space and not self.update and is_muscl(self.name))

    def _lines(self, given: str | ByDifference, stepper: str | Tableau | None) -> Scheme:
        space = given if isinstance(given, str) else "difference"
        stepper = stepper or USUAL_STEPPERS.get(space)
        if stepper is None:
            raise InputError(f"'space' needs a 'stepper'. Choose from: {', '.join(STEPPERS)}.", "scheme")
        label = f"{space}+{stepper if isinstance(stepper, str) else 'tableau'}"
        if settings := [each.name for each in (self.limiter, self.flux) if each and each.name]:
            label += f" ({', '.join(settings)})"
        name = self.name if self.name and (self.space or not (self.stepper or settings)) else label
        muscl = usual_muscl()
        flux = (
            self._with_entropy_fix(self.flux.flux if self.flux else muscl.flux, name) if space == MUSCL else muscl.flux
        )
        muscl = Muscl(self.limiter.limiter if self.limiter else muscl.limit, flux)
        if stepper != HANCOCK:
            differences = muscl if space == MUSCL else named_space(given) if isinstance(given, str) else given
            return LinesScheme(name, differences, STEPPERS[stepper] if isinstance(stepper, str) else stepper)
        if space != MUSCL:
            raise InputError("Hancock's step goes with 'space: muscl'. Use that, or another stepper.", "scheme.stepper")
        return HancockScheme(name, muscl)

    def _defined(self, is_labelled: bool) -> Scheme:
        given = [key for key in DEFINING_KEYS if getattr(self, key) and not (self._is_muscl and key in MUSCL_KEYS)]
        if len(given) > 1:
            muscl = " To reconstruct with them, add 'space: muscl'." if set(given) == set(MUSCL_KEYS) else ""
            raise InputError(
                f"'{given[0]}' and '{given[1]}' each define a scheme. Keep one, or list two schemes.{muscl}", "scheme"
            )
        if self._is_muscl and not self.space:
            paired = (self.name or "").partition("+")[2]
            return self._lines(
                MUSCL, self.stepper or (names.choose(paired, STEPPER_NAMES, "stepper") if paired else None)
            )
        if space := self.space or (self.stepper and not given and names.find(self.name or "", SPACE_NAMES)):
            return self._lines(space, self.stepper)
        if self.stepper:
            raise InputError(f"'stepper' needs a 'space'. Choose from: {', '.join(SPACE_NAMES)}.", "scheme")
        if self.update:
            return replace(self.update, name=self.name or "update")
        if self.flux:
            return FluxScheme(self.name or self.flux.name or "flux", self.flux.flux, completed=bool(self.flux.name))
        if self.limiter:
            if self.limiter.limiter == UNLIMITED:
                raise InputError(
                    "'none' is for 'space: muscl'. Without a limiter this scheme is lxw.", "scheme.limiter"
                )
            return FluxScheme(self.name or self.limiter.name or "limiter", LimitedFlux(self.limiter.limiter))
        return self._named(is_labelled)

    def _named(self, is_labelled: bool) -> Scheme:
        if not self.name:
            raise InputError("give a name, such as lxw, or an 'update' formula.", "scheme")
        if has_grid_values(self.name):
            raise InputError("an update has two sides. Write it as in u[n+1,j] = u[n,j] - ...", "scheme")
        if "," in self.name:
            raise InputError(f"several schemes go in square brackets. Write [{names.shorten(self.name)}].", "scheme")
        try:
            return named_scheme(self.name)
        except InputError as error:
            own = " If it is your own, put its 'update' under the same dash." if is_labelled else ""
            raise InputError(f"{error}{own}") from None

    def first_step(self, equation: Equation) -> Scheme | Literal["exact"] | None:
        if self.start is None:
            return None
        if names.fold(self.start) == "exact":
            return "exact"
        if equation.time_order == 2:
            return WaveStart(names.choose(self.start, ("exact", *WAVE_STARTS), "start for the wave equation"))
        start = applied_to(named_scheme(self.start), equation)
        if not start.why_inapplicable(equation) and start.step(equation).depth > 1:
            raise InputError(f"'{start.name}' needs a start of its own. Use a two-level scheme, such as lxw.")
        return start
