"""The kinds of value that a key can take, and the base of the models."""

from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, GetPydanticSchema, ValidationInfo, WithJsonSchema, model_validator
from pydantic_core.core_schema import with_info_plain_validator_function

from fdlab import names
from fdlab.errors import InputError
from fdlab.experiment.sections.meanings import add_meanings
from fdlab.expressions.notation.reading import read_constant, read_expression
from fdlab.expressions.parser import Parameters, Vocabulary
from fdlab.expressions.tree import Node
from fdlab.problems.symbols import AXES
from fdlab.schemes.typed.formula import Language

Item = TypeVar("Item")
SCALAR_SCHEMA = {"type": ["number", "string"]}


def language_reader(read: Callable[[Any, Language], Any]) -> GetPydanticSchema:
    """A validator that sees what the experiment's formulas may mention."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        return read(value, info.context or Language())

    # PlainValidator would also work out how to serialise the result, which reads the source of every class in it.
    return GetPydanticSchema(lambda *_: with_info_plain_validator_function(validate))


def reader(read: Callable[[Any, Parameters], Any]) -> GetPydanticSchema:
    """A validator that sees the experiment's parameters."""
    return language_reader(lambda value, language: read(value, language.values))


def read_text(value: Any, parameters: Parameters | None = None) -> str:
    if isinstance(value, list):
        raise InputError(
            "this takes one value, not a list. To vary it, use 'cases'; to keep brackets as text, use quotes."
        )
    if isinstance(value, dict):
        raise InputError("this takes one value, not keys of its own. Put text that holds ': ' or '{' in quotes.")
    return str(value)


def read_number(value: Any, parameters: Parameters) -> float:
    return read_constant(read_text(value), parameters)


def read_positive(value: Any, parameters: Parameters) -> float:
    number = read_number(value, parameters)
    if number <= 0:
        raise InputError(
            f"{number:g} is not positive. Give a number above 0" + (", as 0.9, not 0,9." if number == 0 else ".")
        )
    if not 1e-100 <= number <= 1e100:
        raise InputError(f"{number:g} is not of a usable size. Give a number between 1e-100 and 1e100.")
    return number


def read_count(value: Any, parameters: Parameters) -> int:
    number = read_number(value, parameters)
    if number < 0.5 or abs(number - round(number)) > 1e-13 * number:
        raise InputError(f"{number:.12g} is not a count. Give a whole number, 1 or more.")
    return round(number)


def read_numbers(value: Any, parameters: Parameters) -> tuple[float, ...]:
    if not isinstance(value, list):
        raise InputError("this takes a list. Write it in square brackets, as in [0, 1].")
    return tuple(read_number(item, parameters) for item in value)


def read_rows(value: Any, parameters: Parameters) -> tuple[tuple[float, ...], ...]:
    if not isinstance(value, list) or not all(isinstance(row, list) for row in value):
        raise InputError("this takes a list of rows. Write it as in [[0, 1], [1, 0]].")
    return tuple(read_numbers(row, parameters) for row in value)


def read_flag(value: Any, parameters: Parameters | None = None) -> bool:
    spellings = {"yes": "true", "on": "true", "no": "false", "off": "false"}
    return names.choose(read_text(value), ("true", "false"), "truth value", spellings) == "true"


def expression_in(*symbols: str) -> Callable[[Any, Parameters], Node]:
    return lambda value, parameters: read_expression(read_text(value), Vocabulary(symbols, parameters))


def function_of(*others: str) -> Callable[[Any, Language], Node]:
    """An expression in the coordinates and these symbols."""
    return lambda value, language: read_expression(read_text(value), language.in_space(*others))


def per_axis(value: Any, dimensions: int, read: Callable[[Any], Item]) -> tuple[Item, ...]:
    """From {x, y}, or from one value that holds along each axis."""
    if not isinstance(value, dict):
        return (read(value),) * dimensions
    given = {names.choose(key, AXES, "axis"): item for key, item in value.items()}
    if dimensions == 1:
        raise InputError("{x, y} is for a rectangle, and the grid is a line. Write domain: {x: [0, 1], y: [0, 1]}.")
    if len(given) != len(AXES):
        raise InputError("give a value for each axis, as in {x: ..., y: ...}.")
    return tuple(read(given[axis]) for axis in AXES)


def choice(what: str, known: Collection[str], aliases: Mapping[str, str] | None = None) -> GetPydanticSchema:
    return reader(lambda value, _: names.choose(read_text(value), known, what, aliases))


def examples(known: Collection[str]) -> WithJsonSchema:
    """Names are matched forgivingly, so the schema suggests them and does not insist."""
    return WithJsonSchema({"type": "string", "examples": list(known)})


def list_schema(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": item}


SCALAR = WithJsonSchema(SCALAR_SCHEMA)
SCALAR_OR_LIST = WithJsonSchema({"anyOf": [SCALAR_SCHEMA, list_schema(SCALAR_SCHEMA)]})
SCALAR_OR_AXES = WithJsonSchema({"type": ["number", "string", "object"]})
PER_VARIABLE = WithJsonSchema({"type": ["number", "string", "array", "object"]})

Words = Annotated[str, reader(read_text), SCALAR]
Number = Annotated[float, reader(read_number), SCALAR]
Positive = Annotated[float, reader(read_positive), SCALAR]
Count = Annotated[int, reader(read_count), SCALAR]
Numbers = Annotated[tuple[float, ...], reader(read_numbers), WithJsonSchema(list_schema(SCALAR_SCHEMA))]
Rows = Annotated[
    tuple[tuple[float, ...], ...], reader(read_rows), WithJsonSchema(list_schema(list_schema(SCALAR_SCHEMA)))
]
Flag = Annotated[bool, reader(read_flag), WithJsonSchema({"type": ["boolean", "string"]})]


class Section(BaseModel):
    """A group of keys. Defaults are written as a user would type them."""

    model_config = ConfigDict(
        arbitrary_types_allowed=True,
        validate_default=True,
        frozen=True,
        json_schema_extra=add_meanings,
        extra="forbid",
        defer_build=True,
    )
    # The key that a bare value stands for, as `scheme: lxf` stands for `scheme: {name: lxf}`.
    shorthand: ClassVar[str] = ""
    aliases: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        if isinstance(value, list) or not cls.shorthand:
            raise InputError(
                f"this takes keys of its own. Write them as {{key: value}}, from: {', '.join(cls.model_fields)}."
            )
        return {cls.shorthand: value}

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return cls.spelled_out(value)


def typed(default: str) -> Any:
    """A default in the form that a user types, for a field whose type is what it is read into."""
    return default
