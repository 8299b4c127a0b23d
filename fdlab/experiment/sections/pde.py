"""The `pde` section."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import WithJsonSchema, field_validator

from fdlab import limits, names
from fdlab.errors import InputError
from fdlab.experiment.sections.fields import (
    SCALAR,
    Number,
    Parameters,
    Positive,
    Rows,
    Section,
    examples,
    expression_in,
    list_schema,
    read_text,
    reader,
    typed,
)
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate, evaluate_on, fold_constants
from fdlab.expressions.tree import Node, contains, number
from fdlab.problems.laws.advection import Advection, Wave
from fdlab.problems.laws.base import Equation
from fdlab.problems.laws.conservation import NAMED_FLUXES, Conservation
from fdlab.problems.laws.euler import Euler
from fdlab.problems.laws.linear_system import LinearSystem
from fdlab.problems.laws.shallow_water import ShallowWater
from fdlab.problems.symbols import T, U, X


def _settled(tree: Node, *variables: Node) -> Node:
    """A plain number if no variable is left, so that a zero term is known to be absent."""
    folded = fold_constants(tree)
    return folded if contains(folded, *variables) else number(float(evaluate(folded)))


def _advection(pde: "Pde") -> Equation:
    return Advection(_settled(pde.speed, X), pde.diffusion, _settled(pde.source, U, X, T))


def _wave(pde: "Pde") -> Equation:
    speed = _settled(pde.speed, X)
    if speed.op != "number" or not abs(speed.value) > 0:
        raise InputError("the wave equation takes a constant speed. Give a number other than 0.", "pde.speed")
    return Wave(number(abs(speed.value)))


def _conservation(pde: "Pde") -> Equation:
    if pde.flux is None:
        raise InputError(f"this is missing. Give an expression in u, or one of: {', '.join(NAMED_FLUXES)}.", "pde.flux")
    flux, source = fold_constants(pde.flux), _settled(pde.source, U, X, T)
    if is_linear(flux, lambda leaf: leaf is U):
        return Advection(_settled(differentiate(flux, U), X), pde.diffusion, source)
    return Conservation(flux, pde.diffusion, source)


def _linear_system(pde: "Pde") -> Equation:
    matrix = pde.matrix or ()
    if len(matrix) < 2 or any(len(row) != len(matrix) for row in matrix):
        raise InputError("give a square matrix of two rows or more, as in [[0, 1], [1, 0]].", "pde.matrix")
    if len(matrix) > limits.VARIABLES.most:
        raise InputError(f"{limits.VARIABLES.exceeded(len(matrix))}. Use a smaller system.", "pde.matrix")
    variables = pde.variables or tuple(f"q{index + 1}" for index in range(len(matrix)))
    if len(set(map(names.fold, variables))) != len(matrix) or len(variables) != len(matrix):
        raise InputError(f"the matrix has {len(matrix)} rows. Give as many different names.", "pde.variables")
    system = LinearSystem(matrix, variables)
    _ = system.eigensystem
    return system


def _euler(pde: "Pde") -> Equation:
    if not pde.gamma > 1:
        raise InputError("the ratio of specific heats must be above 1. Air has 1.4.", "pde.gamma")
    return Euler(pde.gamma)


class Kind(NamedTuple):
    description: str
    keys: tuple[str, ...]
    build: Callable[["Pde"], Equation]
    is_system: bool = False


KINDS = {
    "advection": Kind("u_t + speed u_x = diffusion u_xx + source", ("speed", "diffusion", "source"), _advection),
    "wave": Kind("u_tt = speed² u_xx", ("speed",), _wave),
    "conservation": Kind("u_t + flux(u)_x = diffusion u_xx + source", ("flux", "diffusion", "source"), _conservation),
    "linear_system": Kind("q_t + matrix q_x = 0", ("matrix", "variables"), _linear_system, True),
    "shallow_water": Kind("Shallow water, in (h, u)", ("gravity",), lambda pde: ShallowWater(pde.gravity), True),
    "euler": Kind("Ideal gas dynamics, in (rho, u, p)", ("gamma",), _euler, True),
}


def _read_kind(value: Any, parameters: Parameters) -> str:
    forms = dict.fromkeys(("heat", "diffusion"), "kind: advection, speed: 0, diffusion: 1")
    forms |= {name: f"kind: conservation, flux: {name}" for name in NAMED_FLUXES}
    if meant := names.find(read_text(value), forms):
        raise InputError(f"'{meant}' is not a kind of its own. Write {{{forms[meant]}}}.")
    return names.choose(value, KINDS, "equation")


def _read_flux(value: Any, parameters: Parameters) -> Node:
    text = read_text(value)
    if text.replace("_", "").replace("-", "").isalpha() and len(text) > 3 and text not in parameters:
        text = names.choose(text, NAMED_FLUXES, "flux")
    return expression_in("u")(NAMED_FLUXES.get(names.find(text, NAMED_FLUXES) or "", text), parameters)


def _read_variables(value: Any, parameters: Parameters) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) and name.isidentifier() for name in value):
        raise InputError("give a list of plain names, as in [p, u].")
    return tuple(map(str, value))


class Pde(Section):
    shorthand = "kind"
    aliases = {"g": "gravity"}

    kind: Annotated[str, reader(_read_kind), examples(KINDS)] = "advection"
    """The equation."""
    speed: Annotated[Node, reader(expression_in("x")), SCALAR] = typed("1")
    """A number; for `advection`, also an expression in x. 0 gives the heat equation."""
    diffusion: Number = 0
    """The coefficient of u_xx."""
    source: Annotated[Node, reader(expression_in("u", "x", "t")), SCALAR] = typed("0")
    """An expression in u, x and t."""
    flux: Annotated[Node, reader(_read_flux), examples(NAMED_FLUXES)] | None = None
    """An expression in u, or `burgers`, `traffic` or `buckley_leverett`."""
    matrix: Rows | None = None
    """The rows of a linear system's matrix."""
    variables: (
        Annotated[tuple[str, ...], reader(_read_variables), WithJsonSchema(list_schema({"type": "string"}))] | None
    ) = None
    """A linear system's names for its variables. Otherwise they are the keys of `initial`, or q1, q2, ..."""
    gravity: Positive = 9.81
    """For shallow water."""
    gamma: Number = 1.4
    """The gas's ratio of specific heats."""

    @field_validator("diffusion")
    @classmethod
    def _not_backward(cls, diffusion: float) -> float:
        if diffusion < 0:
            raise InputError("negative diffusion makes the problem ill-posed. Give 0 or more.")
        return diffusion

    def equation(self) -> Equation:
        kind = KINDS[self.kind]
        for key in sorted(self.model_fields_set - {"kind", *kind.keys}):
            owners = " or ".join(name for name, other in KINDS.items() if key in other.keys)
            raise InputError(f"'{self.kind}' has no {key}. Remove it, or set the kind to {owners}.", f"pde.{key}")
        return kind.build(self)


def fitted_to_data(equation: Equation, values: Array) -> Equation:
    """Let a conservation law find the special points of its flux, now that the range of u is known."""
    if not isinstance(equation, Conservation) or not values.size:
        return equation
    low, high = float(values.min()), float(values.max())
    u = np.linspace(low, high, 257)
    for tree, what in ((equation.function, "flux"), (equation.slope, "flux's derivative")):
        wrong = ~np.isfinite(evaluate_on(tree, {U: u}))
        if wrong.any():
            raise InputError(
                f"the {what} is not finite at u = {u[wrong][0]:.6g}. Keep the data away from it.", "pde.flux"
            )
    return Conservation.for_data(equation.function, equation.diffusion, equation.source, low, high)
