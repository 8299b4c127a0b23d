"""The `pde` section."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import WithJsonSchema

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    PER_VARIABLE,
    SCALAR,
    SCALAR_OR_AXES,
    Number,
    Positive,
    Section,
    examples,
    language_reader,
    list_schema,
    per_axis,
    read_rows,
    read_text,
    reader,
    typed,
)
from fdlab.experiment.sections.initial import per_variable
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.notation.reading import read_expression
from fdlab.expressions.notation.survey import count_equations
from fdlab.expressions.parser import Parameters
from fdlab.expressions.tree import ZERO, Node
from fdlab.problems import kinds
from fdlab.problems.derivatives import has_derivative, with_unknowns
from fdlab.problems.equation import Equation
from fdlab.problems.laws.scalar_law import NAMED_FLUXES
from fdlab.problems.symbols import State, unknowns
from fdlab.problems.typed_equation import jet_vocabulary, read_equation
from fdlab.schemes.typed.formula import Language

NumberMatrix = tuple[tuple[float, ...], ...]
# A fluid's source is given for what is conserved.
_CONSERVED_NAMES = {"h": ("h", "hu", "hv"), "rho": ("rho", "rho_u", "rho_v")}


def _read_term(value: Any, language: Language, unknown: tuple[str, ...] = ("u",)) -> Node:
    """An expression in the place, the time and the unknowns. A parameter may be differentiated, as in B_x."""
    tree = read_expression(read_text(value), jet_vocabulary(unknown, language.values, language.dimensions, False))
    tree = fold_constants(with_unknowns(tree, unknowns(len(unknown))))
    if has_derivative(tree):
        raise InputError("this takes no derivative of an unknown. Type the whole equation, as in 'pde: u_t = ...'.")
    return tree


def _scalar_source(pde: "PdeSection", language: Language) -> Node:
    try:
        return _read_term(pde.source, language)
    except InputError as error:
        raise InputError(str(error), "pde.source") from None


def _with_source(equation: Equation, pde: "PdeSection", language: Language) -> Equation:
    if pde.source == "0":
        return equation
    conserved = list(equation.names)
    if equation.to_conserved:
        conserved[: 1 + equation.dimensions] = _CONSERVED_NAMES[equation.names[0]][: 1 + equation.dimensions]
        conserved = ["E" if name == "p" else name for name in conserved]
    value = pde.source
    try:
        if isinstance(value, dict):
            given = {names.choose(key, conserved, "conserved variable"): item for key, item in value.items()}
            value = dict.fromkeys(conserved, "0") | given
        source = per_variable(value, conserved, lambda item: _read_term(item, language, equation.names))
    except InputError as error:
        raise InputError(str(error), "pde.source") from None
    return kinds.with_system_source(equation, source)


def _advection(pde: "PdeSection", language: Language) -> Equation:
    return kinds.advection(pde.speed, pde.diffusion, _scalar_source(pde, language))


def _wave(pde: "PdeSection", language: Language) -> Equation:
    if all(speed is ZERO for speed in pde.speed):
        raise InputError("the wave equation needs a speed. Give a number other than 0.", "pde.speed")
    return kinds.wave(pde.speed, _scalar_source(pde, language))


def _conservation(pde: "PdeSection", language: Language) -> Equation:
    if pde.flux is None:
        raise InputError(f"this is missing. Give an expression in u, or one of: {', '.join(NAMED_FLUXES)}.", "pde.flux")
    return kinds.conservation(pde.flux, pde.diffusion, _scalar_source(pde, language))


def _linear_system(pde: "PdeSection", language: Language) -> Equation:
    matrices = pde.matrix or ((),)
    count = len(matrices[0])
    if count < 2 or any(len(row) != count for matrix in matrices for row in (matrix, *matrix)):
        raise InputError("give a square matrix of two rows or more, as in [[0, 1], [1, 0]].", "pde.matrix")
    if count > limits.VARIABLES.most:
        raise InputError(f"{limits.VARIABLES.exceeded(count)}. Use a smaller system.", "pde.matrix")
    variables = pde.variables or tuple(f"q{index + 1}" for index in range(count))
    if len(set(map(names.fold, variables))) != count or len(variables) != count:
        raise InputError(f"the matrix has {count} rows. Give as many different names.", "pde.variables")
    try:
        system = kinds.linear_system(matrices, variables)
    except InputError as error:
        raise InputError(str(error), "pde.matrix") from None
    return _with_source(system, pde, language)


def _shallow_water(pde: "PdeSection", language: Language) -> Equation:
    return _with_source(kinds.shallow_water(pde.gravity, language.dimensions), pde, language)


def _euler(pde: "PdeSection", language: Language) -> Equation:
    if not pde.gamma > 1:
        raise InputError("the ratio of specific heats must be above 1. Air has 1.4.", "pde.gamma")
    return _with_source(kinds.euler(pde.gamma, language.dimensions), pde, language)


class EquationKind(NamedTuple):
    description: str
    # The keys that a result's experiment.yaml writes out. Every kind also takes a source.
    written: tuple[str, ...]
    build: Callable[["PdeSection", Language], Equation]
    is_system: bool = False

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.written, "source")))


KINDS = {
    "advection": EquationKind(
        "u_t + speed u_x = (diffusion u_x)_x + source", ("speed", "diffusion", "source"), _advection
    ),
    "wave": EquationKind("u_tt = speed² u_xx + source", ("speed",), _wave),
    "conservation": EquationKind(
        "u_t + flux(u)_x = (diffusion u_x)_x + source", ("flux", "diffusion", "source"), _conservation
    ),
    "linear_system": EquationKind("q_t + matrix q_x = source", ("matrix", "variables"), _linear_system, True),
    "shallow_water": EquationKind("Shallow water, in (h, u)", ("gravity",), _shallow_water, True),
    "euler": EquationKind("Ideal gas dynamics, in (rho, u, p)", ("gamma",), _euler, True),
}


def _read_kind(value: Any, parameters: Parameters) -> str:
    forms = dict.fromkeys(("heat", "diffusion"), "kind: advection, speed: 0, diffusion: 1")
    forms |= {name: f"kind: conservation, flux: {name}" for name in NAMED_FLUXES}
    if meant := names.find(read_text(value), forms):
        raise InputError(f"'{meant}' is not a kind of its own. Write {{{forms[meant]}}}.")
    if not names.find(value, KINDS) and any(sign in value for sign in ("_t", "+", "*")):
        raise InputError("an equation has two sides. Write it as in u_t + u_x = 0.")
    return names.choose(value, KINDS, "equation")


def _read_speed(value: Any, language: Language) -> State:
    vocabulary = replace(language, is_complex=False).in_space("t")
    return per_axis(
        value, language.dimensions, lambda item: fold_constants(read_expression(read_text(item), vocabulary))
    )


def _read_diffusion(value: Any, language: Language) -> Node:
    diffusion = _read_term(value, language)
    if diffusion.op == "number" and not 0 <= diffusion.value < float("inf"):
        cause = "negative diffusion makes the problem ill-posed" if diffusion.value < 0 else "this is not finite"
        raise InputError(f"{cause}. Give 0 or more.")
    return diffusion


def _read_flux(value: Any, language: Language) -> State:
    def read(item: Any) -> Node:
        text = read_text(item)
        if text.replace("_", "").replace("-", "").isalpha() and len(text) > 3 and text not in language.values:
            text = names.choose(text, NAMED_FLUXES, "flux")
        return _read_term(NAMED_FLUXES.get(names.find(text, NAMED_FLUXES) or "", text), language)

    return per_axis(value, language.dimensions, read)


def _read_matrix(value: Any, language: Language) -> tuple[NumberMatrix, ...]:
    return per_axis(value, language.dimensions, lambda item: read_rows(item, language.values))


def _read_variables(value: Any, parameters: Parameters) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) and name.isidentifier() for name in value):
        raise InputError("give a list of plain names, as in [p, u].")
    return tuple(map(str, value))


def equation_texts(value: Any) -> list[str]:
    """Each may hold several equations."""
    return [read_text(item) for item in (value if isinstance(value, list) else [value])]


def _read_equation(value: Any, language: Language) -> Equation:
    return read_equation(equation_texts(value), language.values, language.dimensions, language.is_complex)


class PdeSection(Section):
    shorthand = "kind"
    aliases = {"g": "gravity", "equations": "equation"}

    equation: (
        Annotated[Equation, language_reader(_read_equation), WithJsonSchema({"type": ["string", "array"]})] | None
    ) = None
    """The equation as on the blackboard. A list is a system."""
    kind: Annotated[str, reader(_read_kind), examples(KINDS)] = "advection"
    """A built-in equation, in place of `equation`."""
    speed: Annotated[State, language_reader(_read_speed), SCALAR_OR_AXES] = typed("1")
    """A number or an expression in x and t; on a rectangle also `{x, y}`. 0 gives the heat equation."""
    diffusion: Annotated[Node, language_reader(_read_diffusion), SCALAR] = typed("0")
    """The k of (k u_x)_x: a number, or an expression in x, t and u."""
    source: Annotated[Any, PER_VARIABLE] = typed("0")
    """An expression in u, x and t. A system takes one for each conserved variable."""
    flux: Annotated[State, language_reader(_read_flux), SCALAR_OR_AXES] | None = None
    """An expression in u, x and t, or `burgers`, `traffic` or `buckley_leverett`; on a rectangle also `{x, y}`."""
    matrix: (
        Annotated[
            tuple[NumberMatrix, ...], language_reader(_read_matrix), WithJsonSchema({"type": ["array", "object"]})
        ]
        | None
    ) = None
    """The rows of a linear system's matrix; on a rectangle, `{x, y}`."""
    variables: (
        Annotated[tuple[str, ...], reader(_read_variables), WithJsonSchema(list_schema({"type": "string"}))] | None
    ) = None
    """A linear system's names for its variables. Otherwise they are the keys of `initial`, or q1, q2, ..."""
    gravity: Positive = 9.81
    """For shallow water."""
    gamma: Number = 1.4
    """The gas's ratio of specific heats."""

    @classmethod
    def spelled_out(cls, value: Any) -> Any:
        items = value if isinstance(value, list) else [value]
        if items and all(isinstance(item, str) and "=" in item for item in items):
            return {"equation": value}
        return super().spelled_out(value)

    def build(self, language: Language) -> Equation:
        if self.equation:
            for key in sorted(self.model_fields_set - {"equation"}):
                raise InputError(f"the equation says it all, so '{key}' has nothing to do. Remove it.", f"pde.{key}")
            return self.equation
        kind = KINDS[self.kind]
        for key in sorted(self.model_fields_set - {"kind", *kind.keys}):
            owners = " or ".join(name for name, other in KINDS.items() if key in other.keys)
            raise InputError(f"'{self.kind}' has no {key}. Remove it, or set the kind to {owners}.", f"pde.{key}")
        return kind.build(self, language)


def typed_texts(value: Any) -> list[str]:
    """The equations in a `pde` section as typed; none if it names a kind, or is at fault."""
    try:
        section = PdeSection.spelled_out(value)
        return equation_texts(section["equation"]) if "equation" in section else []
    except InputError:
        return []


def is_system(value: Any) -> bool:
    """From a `pde` section as typed."""
    kind = value.get("kind") if isinstance(value, dict) else value
    found = names.find(kind, KINDS) if isinstance(kind, str) else None
    return KINDS[found].is_system if found else sum(map(count_equations, typed_texts(value))) > 1
