"""The `scheme` section."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import WithJsonSchema

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    Flag,
    Parameters,
    Positive,
    Section,
    Words,
    choice,
    examples,
    read_numbers,
    read_rows,
    read_text,
    reader,
)
from fdlab.problems.laws.advection import Wave
from fdlab.problems.laws.base import Equation
from fdlab.schemes import fluxes
from fdlab.schemes.catalogue import (
    SPACE_NAMES,
    STEPPER_NAMES,
    WAVE_STARTS,
    method_of_lines,
    named_scheme,
    wave_start,
)
from fdlab.schemes.formula import FluxFormulaScheme, UpdateScheme
from fdlab.schemes.limiters import LimitedScheme
from fdlab.schemes.lines import LinesScheme, has_fixed_step
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.tableaux import TABLEAUX, Tableau

_TEXT = WithJsonSchema({"type": "string"})
# The keys that each define a scheme by themselves.
DEFINING_KEYS = ("update", "flux", "limiter", "space")


def _read_stepper(value: Any, parameters: Parameters) -> str | Tableau:
    if not isinstance(value, dict):
        return names.choose(read_text(value), STEPPER_NAMES, "stepper")
    parts = {names.choose(key, ("a", "b", "c"), "part of a tableau"): item for key, item in value.items()}
    if "a" not in parts or "b" not in parts:
        raise InputError("a tableau needs its matrix and its weights, as in {a: [[0, 0], [1, 0]], b: [1/2, 1/2]}.")
    times = read_numbers(parts["c"], parameters) if "c" in parts else None
    return Tableau.read(read_rows(parts["a"], parameters), read_numbers(parts["b"], parameters), times)


def _formula(kind: type[UpdateScheme | FluxFormulaScheme | LimitedScheme], name: str) -> Any:
    return reader(lambda value, parameters: kind.read(name, read_text(value), parameters))


class SchemeSection(Section):
    shorthand = "name"
    aliases = {"tableau": "stepper", "phi": "limiter"}

    name: Words | None = None
    """A built-in scheme, or the label of your own."""
    update: Annotated[Scheme, _formula(UpdateScheme, "update"), _TEXT] | None = None
    """One equation in u[n+1,j], u[n,j-1], ..."""
    flux: Annotated[Scheme, _formula(FluxFormulaScheme, "flux"), _TEXT] | None = None
    """A numerical flux h(uL, uR)."""
    limiter: Annotated[Scheme, _formula(LimitedScheme, "limiter"), _TEXT] | None = None
    """φ(r), for a flux-limited Lax-Wendroff scheme."""
    space: Annotated[str, choice("difference in space", SPACE_NAMES), examples(SPACE_NAMES)] | None = None
    """The method of lines' difference in space."""
    stepper: Annotated[str | Tableau, reader(_read_stepper), WithJsonSchema({"type": ["string", "object"]})] | None = (
        None
    )
    """Its method in time: a name, or a Butcher tableau `{a, b}`."""
    tolerance: Positive | None = None
    """The relative tolerance of the `adaptive` stepper; 1e-8 unless given."""
    start: Words | None = None
    """The second level of a three-level scheme: `exact` or a scheme; for waves `exact`, `taylor` or `euler`."""
    entropy_fix: Flag | None = None
    """`false` switches it off in `roe`, and in the limited schemes for systems."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        return {"update": value} if isinstance(value, str) and "=" in value else super().spelled_out(value)

    def scheme(self, is_labelled: bool = False) -> Scheme:
        """`is_labelled` says that the name came under a `name` key, which helps to explain an unknown one."""
        scheme = self._defined(is_labelled)
        if self.tolerance is not None:
            if has_fixed_step(scheme) or not isinstance(scheme, LinesScheme) or not 1e-13 <= self.tolerance < 1:
                raise InputError(
                    "this is for 'stepper: adaptive', from 1e-13 to below 1. Change or remove it.",
                    "scheme.tolerance",
                )
            scheme = replace(scheme, tolerance=self.tolerance)
        if self.entropy_fix is None:
            return scheme
        if isinstance(scheme, LimitedScheme):
            return replace(scheme, entropy_fix=self.entropy_fix)
        if isinstance(scheme, fluxes.FluxScheme) and scheme.flux is fluxes.roe:
            return scheme if self.entropy_fix else fluxes.FluxScheme("roe, no entropy fix", fluxes.roe_without_fix)
        raise InputError(f"'{scheme.name}' has no entropy fix. Remove this, or use roe.", "scheme.entropy_fix")

    def _defined(self, is_labelled: bool) -> Scheme:
        given = [key for key in DEFINING_KEYS if getattr(self, key)]
        if len(given) > 1:
            raise InputError(
                f"'{given[0]}' and '{given[1]}' each define a scheme. Keep one, or list two schemes.",
                "scheme",
            )
        space = self.space or (self.stepper and not given and names.find(self.name or "", SPACE_NAMES))
        if space:
            stepper = self.stepper or ("ssprk3" if space == "weno5" else None)
            if stepper is None:
                raise InputError(f"'space' needs a 'stepper'. Choose from: {', '.join(STEPPER_NAMES)}.", "scheme")
            tableau, label = (TABLEAUX.get(stepper), stepper) if isinstance(stepper, str) else (stepper, "tableau")
            return method_of_lines(space, tableau, (self.space and self.name) or f"{space}+{label}")
        if self.stepper:
            raise InputError(f"'stepper' needs a 'space'. Choose from: {', '.join(SPACE_NAMES)}.", "scheme")
        if given:
            return replace(getattr(self, given[0]), name=self.name or given[0])
        if not self.name:
            raise InputError("give a name, such as lxw, or an 'update' formula.", "scheme")
        if "," in self.name:
            raise InputError(f"several schemes go in square brackets. Write [{names.shorten(self.name)}].", "scheme")
        try:
            return named_scheme(self.name)
        except InputError as error:
            own = " If it is your own, put its 'update' under the same dash." * is_labelled
            raise InputError(f"{error}{own}") from None

    def first_step(self, equation: Equation) -> Scheme | Literal["exact"] | None:
        if self.start is None:
            return None
        if names.fold(self.start) == "exact":
            return "exact"
        if isinstance(equation, Wave):
            return wave_start(names.choose(self.start, ("exact", *WAVE_STARTS), "start for the wave equation"))
        start = named_scheme(self.start)
        if start.levels > 2:
            raise InputError(f"'{start.name}' needs a start of its own. Use a two-level scheme, such as lxw.")
        return start
