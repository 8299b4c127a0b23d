"""The `boundary` section, as typed. What it means for an equation is in cases/boundary.py."""

from typing import Annotated, Any

from pydantic import WithJsonSchema, field_validator

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    PER_VARIABLE,
    SCALAR,
    Section,
    choice,
    examples,
    function_of,
    language_reader,
    read_text,
)
from fdlab.expressions.notation.reading import Sides
from fdlab.expressions.notation.survey import has_grid_values
from fdlab.expressions.tree import Node
from fdlab.problems.boundary import SIDES
from fdlab.schemes.typed.formula import Language

_BARE_ENDS = ("outflow", "wall", "insulated", "periodic")
_CLOSURES = ("default", "hold", "characteristic")
_FORMS = (
    "Write outflow, wall, insulated, {dirichlet: VALUE}, {neumann: VALUE}, {flux: VALUE}, an equation such as "
    "u_x = 2*u, {update: FORMULA} or {parts: [...]}."
)
_TEXTS = WithJsonSchema({"type": ["string", "array"]})
_in_time = function_of("t")
EXACT = "exact"


def read_nested_expressions(value: Any, language: Language) -> Any:
    """Expressions in x and t, in whatever list or mapping they came."""
    if isinstance(value, dict):
        return {key: _in_time(item, language) for key, item in value.items()}
    return [_in_time(item, language) for item in value] if isinstance(value, list) else _in_time(value, language)


def is_exact(value: Any) -> bool:
    return isinstance(value, str) and names.fold(value) == EXACT


def _read_dirichlet(value: Any, language: Language) -> Any:
    return EXACT if is_exact(value) else read_nested_expressions(value, language)


def _read_update(value: Any, language: Language) -> tuple[Sides, ...]:
    return language.read_equations([read_text(item) for item in (value if isinstance(value, list) else [value])])


def _as_equations(value: Any) -> dict[str, Any] | None:
    """An equation by itself is a condition, or with indices an update."""
    items = value if isinstance(value, list) else [value]
    if not items or not all(isinstance(item, str) and "=" in item for item in items):
        return None
    return {"update" if has_grid_values(items[0]) else "condition": value}


class Form(Section):
    """One condition."""

    kind: Annotated[str, choice("kind of end", _BARE_ENDS), examples(_BARE_ENDS)] | None = None
    """`outflow`, `wall`, `insulated` or `periodic`, usually written bare: `right: outflow`."""
    dirichlet: Annotated[Any, language_reader(_read_dirichlet), PER_VARIABLE] | None = None
    """The value of u, as an expression in t, or `exact`. A system takes one for each variable."""
    neumann: Annotated[Any, PER_VARIABLE] = None
    """The value of u_x (u_y at the bottom and top), as an expression in t and u, or `exact`."""
    flux: Annotated[Any, PER_VARIABLE] = None
    """The total flux into the domain, as an expression in t and u, or `exact`. A system takes one for each variable."""
    condition: Annotated[Any, _TEXTS] = None
    """An equation such as `u_x = 5*(u - 20)`, or a list of them; usually written bare."""
    update: Annotated[tuple[Sides, ...], language_reader(_read_update), _TEXTS] | None = None
    """A formula for the end point, which is j."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        if isinstance(value, dict):
            if len(value.keys() - {"where"}) != 1:
                raise InputError(f"an end takes one condition, or a list under 'condition'. {_FORMS}")
            return value
        if equations := _as_equations(value):
            return equations
        text = read_text(value)
        if names.fold(text) in (*cls.model_fields, EXACT) or not text.replace("_", "").isalpha():
            raise InputError(f"'{names.shorten(text)}' is not a whole condition. {_FORMS}")
        return {"kind": value}


class Part(Form):
    where: Annotated[Node, language_reader(function_of()), SCALAR] | None = None
    """Where on the side it holds, as in `y <= 0.02`."""


class SideForm(Form):
    parts: tuple[Part, ...] | None = None
    """On a rectangle, a list of conditions, each with its `where`. The first that holds at a point applies."""

    @property
    def forms(self) -> list[str]:
        return [key for key in SideForm.model_fields if getattr(self, key) is not None]

    @field_validator("parts", mode="before")
    @classmethod
    def _is_a_list(cls, value: Any) -> Any:
        if value is not None and not (isinstance(value, list) and value):
            raise InputError("this takes a list, as in [{where: y <= 0.5, dirichlet: 100}, insulated].")
        return value


class SideSection(SideForm):
    pass


class Boundary(SideForm):
    """An end's own keys hold for every side that is not named."""

    left: SideSection | None = None
    """The condition at the left end; an outflow if only the other is given."""
    right: SideSection | None = None
    """The same for the right end."""
    bottom: SideSection | None = None
    """The same for a rectangle's side at the least y."""
    top: SideSection | None = None
    """And for that at the greatest y."""
    closure: Annotated[str, choice("closure", _CLOSURES), examples(_CLOSURES)] = "default"
    """`hold` gives the Dirichlet value to each point where the stencil does not fit; `characteristic` goes by waves."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        if isinstance(value, dict):
            if len(value.keys() & SideForm.model_fields.keys()) > 1:
                raise InputError("one form goes for every side. Name the sides, as in {left: ..., right: ...}.")
            return value
        if equations := _as_equations(value):
            return equations
        kind = names.find(read_text(value), _BARE_ENDS)
        if kind is None:
            raise InputError(
                f"no boundary '{names.shorten(value)}'. {names.suggest(value, _BARE_ENDS)} For values, "
                f"write {{left: {{dirichlet: 0}}, right: ...}}."
            )
        return {} if kind == "periodic" else {"kind": value}

    def side(self, side: int) -> SideForm | None:
        own: SideForm | None = getattr(self, SIDES[side])
        return own or (self if self.forms else None)

    def periodic_axes(self, dimensions: int, has_default: bool) -> list[bool]:
        """`has_default` says that a side which is left out has a condition all the same."""
        for name in SIDES[2 * dimensions :]:
            if getattr(self, name):
                raise InputError("a line has a left and a right end only. Remove this.", f"boundary.{name}")
        forms = [self.side(side) for side in range(2 * dimensions)]
        if not any(forms):
            return [not has_default] * dimensions
        periodic = []
        for first in range(0, len(forms), 2):
            pair, (near, far) = forms[first : first + 2], SIDES[first : first + 2]
            wraps = [bool(form and form.kind == "periodic") for form in pair]
            if any(wraps) and not all(wraps):
                whole = "a domain is periodic as a whole. Write 'boundary: periodic'."
                remedy = (
                    whole if dimensions == 1 else f"opposite sides are periodic together. Give both {near} and {far}."
                )
                raise InputError(remedy, f"boundary.{near if wraps[0] else far}")
            if not any(pair) and not has_default:
                raise InputError(
                    f"{near} and {far} are missing. Give them, or write '{near}: periodic, {far}: periodic'."
                )
            periodic.append(all(wraps))
        return periodic
