"""A linearised step with SymPy's expressions as its weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from fdlab.analysis.symbolic.algebra import as_expression, rationalised
from fdlab.analysis.von_neumann.frozen import FrozenScheme, Point
from fdlab.errors import InputError
from fdlab.expressions.precise import has_rounded_numbers, take_branches
from fdlab.expressions.symbolic import as_rational
from fdlab.expressions.tree import Node, contains, locate, number, substitute
from fdlab.problems.fields import Fields
from fdlab.problems.symbols import FASTEST, T
from fdlab.schemes.stencil import Stencil
from fdlab.schemes.step import is_computed

# How far a coefficient that is worked out from floats may be off.
FLOAT_NOISE = 1e-13
_DIGITS_ABOVE_SLOPE = 30


class NoLinearisation(InputError):
    @classmethod
    def of(cls, frozen: FrozenScheme) -> "NoLinearisation":
        return cls(
            f"'{frozen.scheme.name}' has no linearisation at a constant state, so it has no amplification factor. "
            "To analyse a limiter, type it as {limiter: FORMULA}."
        )


class SymbolicStep(NamedTuple):
    """Its weights are in dt, dx, dy and the equation's letters."""

    stencil: Stencil
    variables: Fields
    # 0 where every number is exact.
    noise: float


def has_long_numbers(*expressions: Any) -> bool:
    rationals = {each for expression in expressions for each in expression.atoms(sympy.Rational)}
    return has_rounded_numbers(*(number(float(each)) for each in rationals))


def symbolic_step(frozen: FrozenScheme, point: Point, state: Sequence[Node]) -> SymbolicStep:
    """Where the formula has branches, those taken at `point` are used. `state` has a tree for each unknown."""
    value_of, step = frozen.reader(point), frozen.step
    if not all(weight.is_finite() for weight in frozen.at(point).entries):
        raise NoLinearisation.of(frozen)
    sampled_values: list[float] = []

    def sample(node: Node) -> Any:
        sampled = locate(node)[0]
        variable = step.variable_of(Node("field", value=sampled)) if is_computed(sampled) else None
        if variable is None or step.variables[variable].is_velocity:
            # The state's slight slope is no part of the value.
            sampled_values.append(round(float(value_of(node)), _DIGITS_ABOVE_SLOPE))
            return as_rational(sampled_values[-1])
        return as_expression(state[step.variables[variable].unknown])

    def weight(tree: Node) -> Any:
        smooth = take_branches(tree, value_of)
        given = {name: float(value_of(name)) for name in (T, *FASTEST) if contains(smooth, name)}
        return as_expression(substitute(smooth, given), sample)

    exact = {tree: weight(tree) for tree in set(frozen.trees.entries)}
    if any(each.has(sympy.nan, sympy.zoo, sympy.oo, sympy.I) for each in exact.values()) or not exact:
        raise NoLinearisation.of(frozen)
    weights = {tree: rationalised(each) for tree, each in exact.items()}
    stencil = frozen.trees.map(weights.__getitem__)
    read = {field for stage in stencil.without_zeros().stages for row in stage.rows for field, _ in row}
    if not read >= {own for stage in stencil.stages for own in stage.solves}:
        raise InputError(
            f"a new value drops out of '{frozen.scheme.name}', so it cannot be solved for. Check its terms."
        )
    is_rounded = weights != exact or has_rounded_numbers(*exact, *state, *map(number, sampled_values))
    return SymbolicStep(stencil, step.variables, FLOAT_NOISE if is_rounded else 0.0)
