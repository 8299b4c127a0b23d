"""A linearised step with SymPy's expressions as its weights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from fdlab.analysis.stability.frozen import FrozenScheme, Point
from fdlab.analysis.stability.stencil import Stencil
from fdlab.analysis.study.algebra import as_expression, rationalised
from fdlab.errors import InputError
from fdlab.expressions.precise import has_rounded_numbers, take_branches
from fdlab.expressions.symbolic import as_rational
from fdlab.expressions.tree import Node, contains, locate, number, substitute
from fdlab.problems.symbols import FASTEST, T
from fdlab.schemes.step import Variable, is_computed

# How far a coefficient that is worked out from floats may be off.
FLOAT_NOISE = 1e-13
# The same from a scheme's rounded numbers, as a multiple of their own error.
_NOISE_GROWTH = 10


class SymbolicStep(NamedTuple):
    """Its weights are in dt, dx, dy and the equation's letters."""

    stencil: Stencil
    variables: tuple[Variable, ...]
    # 0 where every number is exact.
    noise: float


def has_long_numbers(*expressions: Any) -> bool:
    rationals = {each for expression in expressions for each in expression.atoms(sympy.Rational)}
    return has_rounded_numbers(*(number(float(each)) for each in rationals))


def symbolic_step(frozen: FrozenScheme, point: Point, state: Sequence[Node]) -> SymbolicStep:
    """Where the formula has branches, those taken at `point` are used. `state` has a tree for each unknown."""
    value_of, step = frozen.reader(point), frozen.step

    def sample(node: Node) -> Any:
        sampled = locate(node)[0]
        variable = step.variable_of(Node("field", value=sampled)) if is_computed(sampled) else None
        if variable is None or step.variables[variable].is_velocity:
            # The state's slight slope is no part of the value.
            return as_rational(round(float(value_of(node)), 30))
        return as_expression(state[step.variables[variable].unknown])

    def weight(tree: Node) -> Any:
        smooth = take_branches(tree, value_of)
        given = {name: float(value_of(name)) for name in (T, *FASTEST) if contains(smooth, name)}
        return rationalised(as_expression(substitute(smooth, given), sample))

    weights = {tree: weight(tree) for tree in set(frozen.trees.entries)}
    if any(each.has(sympy.nan, sympy.zoo, sympy.oo, sympy.I) for each in weights.values()) or not weights:
        raise no_linearisation(frozen)
    noise = FLOAT_NOISE if has_long_numbers(*weights.values()) else 0.0
    if frozen.has_rounded_numbers:
        noise = max(FLOAT_NOISE, _NOISE_GROWTH * float(frozen.noise))
    return SymbolicStep(frozen.trees.map(weights.__getitem__), step.variables, noise)


def no_linearisation(frozen: FrozenScheme) -> InputError:
    return InputError(
        f"'{frozen.scheme.name}' has no linearisation at a constant state, so it has no amplification factor. "
        "To analyse a limiter, type it as {limiter: FORMULA}."
    )
