"""The experiment file's keys: those of one case, and those of the file as a whole."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import WithJsonSchema

from fdlab import names
from fdlab.experiment.sections.boundary import Boundary, Part, SideSection, read_nested_expressions
from fdlab.experiment.sections.fields import (
    PER_VARIABLE,
    SCALAR,
    Flag,
    Positive,
    Section,
    Words,
    choice,
    examples,
    language_reader,
    list_schema,
    read_text,
    reader,
    typed,
)
from fdlab.experiment.sections.figure_kinds import FIGURES, FORMATS
from fdlab.experiment.sections.grid_and_time import GridSection, TimeSection, read_history, read_probes
from fdlab.experiment.sections.pde import PdeSection
from fdlab.experiment.sections.scheme import DEFINING_KEYS, SchemeSection

_PATHS = ("auto", "step")
_COMPILING = ("auto", "never", "always")
_OBJECTS = WithJsonSchema(list_schema({"type": "object"}))

# Keys that may hold a list, which then runs every combination. Any parameter may too.
RESOLUTION_KEYS = ("time.steps", "time.dt", "grid.cells", "grid.dx")
LISTABLE_KEYS = (
    *("scheme", "cfl", "diffusion_number", "initial", "boundary", "time.end", "time.landing", "grid.points"),
    "grid.sampling",
    *(f"pde.{key}" for key in ("speed", "diffusion", "source", "flux", "gravity", "gamma")),
    "scheme.filter",
    *RESOLUTION_KEYS,
)
STEP_KEYS = ("cfl", "diffusion_number", "time.steps", "time.dt", "time.levels")
# Setting one key of a group takes the place of the others.
RIVAL_KEYS = (
    STEP_KEYS,
    ("grid.cells", "grid.dx"),
    ("pde.kind", "pde.equation"),
    tuple(f"scheme.{key}" for key in DEFINING_KEYS),
    ("initial.u", "initial.preset", "initial.file"),
)


def _names_from(what: str, known: Collection[str]) -> Any:
    def read(value: Any, _: Any) -> tuple[str, ...]:
        items = value if isinstance(value, list) else read_text(value).split(",")
        return tuple(
            dict.fromkeys(
                names.choose(read_text(item), known, what, otherwise="See 'fdlab list figures'.") for item in items
            )
        )

    return reader(read)


def _names_schema(known: Collection[str]) -> WithJsonSchema:
    return WithJsonSchema({"type": ["string", "array"], "items": {"type": "string", "examples": list(known)}})


class SolverSection(Section):
    shorthand = "path"

    path: Annotated[str, choice("path", _PATHS), examples(_PATHS)] = "auto"
    """`step` forces plain stepping, with no Fourier jump."""
    compile: Annotated[str, choice("setting", _COMPILING), examples(_COMPILING)] = "auto"
    """Whether to use numba: `auto` (where it is installed and repays its compile time), `never` or `always`."""


class CaseSettings(Section):
    """What may differ from case to case."""

    name: Words | None = None
    """The experiment's name, by default the file's stem. In `cases`, the label of that case."""
    description: Words = ""
    """What to look for."""
    parameters: Annotated[Any, WithJsonSchema({"type": "object"})] = None
    """Names for numbers, or for expressions in x, y, t, dt or dx. They may use one another."""
    pde: PdeSection = typed("advection")
    """The equation: a kind, the equation itself, or the keys below."""
    scheme: SchemeSection
    """A name, or the keys below."""
    grid: GridSection
    """The domain and its cells."""
    cfl: Positive | None = None
    """The largest wave speed × dt/dx."""
    diffusion_number: Positive | None = None
    """The largest diffusion × dt/dx²."""
    time: TimeSection
    """The end, the step and the outputs."""
    initial: Annotated[Any, PER_VARIABLE] = None
    """An expression in x, a preset, a file or a jump. Required, unless the solution is manufactured."""
    exact: Annotated[Any, language_reader(read_nested_expressions), PER_VARIABLE] | None = None
    """An expression in x and t; one for each variable of a system. Otherwise fdlab derives it where it can."""
    manufactured: Annotated[Any, language_reader(read_nested_expressions), PER_VARIABLE] | None = None
    """The solution to aim for. fdlab adds the source that makes it exact, and takes the data from it."""
    boundary: Boundary = typed("periodic")
    """`periodic`; one end's form, for every side; or the keys below."""
    probes: Annotated[tuple[tuple[float, ...], ...], language_reader(read_probes), PER_VARIABLE] | None = None
    """Points whose values are printed, drawn against time and recorded."""
    history: Annotated[int | Literal["all"], reader(read_history), SCALAR] | None = None
    """How many times to sample error, total variation, mass and energy, or `all`. By default, what the figures need."""
    solver: SolverSection = typed("auto")
    """How the work is done. It changes the numbers by round-off at most."""


class FileSettings(Section):
    """What holds for the whole file."""

    figures: Annotated[tuple[str, ...], _names_from("figure", FIGURES), _names_schema(FIGURES)] | None = None
    """The figures to draw; `[]` draws none. The default suits the experiment."""
    slice: Annotated[Any, WithJsonSchema({"type": ["object", "string"]})] = None
    """A figure's line across a rectangle: `{y: 0.3}`, `{x: 0.3}`, `diagonal` or `{from: [x, y], to: [x, y]}`."""
    figure_format: Annotated[tuple[str, ...], _names_from("format", FORMATS), _names_schema(FORMATS)] = typed("png")
    """`png`, `pdf` or `svg`, or a list of them."""
    analyse: Flag = False
    """Add what `fdlab stability` finds to the run. A figure or a check that needs it turns it on."""
    expect: Annotated[Any, _OBJECTS] = None
    """Checks on the results."""
    cases: Annotated[Any, _OBJECTS] = None
    """A list of partial overrides, for settings that vary together."""


class Settings(CaseSettings, FileSettings):
    """An fdlab experiment."""


def section_of(model: type[Section], key: str) -> type[Section] | None:
    """The model of a key that has keys of its own."""
    annotation = model.model_fields[key].annotation if key in model.model_fields else None
    options = [annotation, *get_args(annotation)]
    options += [item for each in options if get_origin(each) is tuple for item in get_args(each)]
    return next((each for each in options if isinstance(each, type) and issubclass(each, Section)), None)


def all_keys(model: type[Section] = Settings, prefix: str = "") -> dict[str, Any]:
    """Every dotted key, with its pydantic field."""
    found = {}
    for key in sorted(model.model_fields, key=lambda key: key in FileSettings.model_fields):
        found[prefix + key] = model.model_fields[key]
        if section := section_of(model, key):
            found |= all_keys(section, f"{prefix}{key}.")
    return found


def json_schema() -> dict[str, Any]:
    """The models describe one case in full. A file may also use lists and shorthands, or leave keys to `cases`."""
    schema = Settings.model_json_schema()
    definitions = schema["$defs"]
    for definition in (schema, *definitions.values()):
        definition.pop("required", None)
    for model in (PdeSection, SchemeSection, TimeSection, Boundary, SolverSection, SideSection, Part):
        definitions[model.__name__]["type"] = ["object", "string", "number"]
    for name in (PdeSection.__name__, SideSection.__name__, Part.__name__):
        definitions[name]["type"].append("array")
    for key in LISTABLE_KEYS:
        parent, _, last = key.rpartition(".")
        section = section_of(Settings, parent)
        properties = (definitions[section.__name__] if section else schema)["properties"]
        one = properties[last]
        properties[last] = {"anyOf": [one, list_schema(one)], "description": one.get("description", "")}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "fdlab experiment"}
