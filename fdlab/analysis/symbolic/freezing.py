"""Make a model of any equation, by freezing it at a state and a place."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from fdlab.analysis.symbolic.algebra import (
    as_expression,
    as_tree,
    rationalised,
)
from fdlab.analysis.symbolic.model import COORDINATES, USUAL_PLACE, Model, ratio_of
from fdlab.analysis.symbolic.weights import FLOAT_NOISE
from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, contains, number, substitute, total, walk
from fdlab.problems.derivatives import Jet, jets_in, with_unknowns
from fdlab.problems.equation import Equation
from fdlab.problems.frozen_state import FrozenState
from fdlab.problems.terms import equation_from

_ANOTHER_STATE = "Choose another, as in --set u=2 or --set x=0.5."


def linear_equation(slopes: Sequence[Mapping[Jet, Node]], like: Equation, time_orders: tuple[int, ...]) -> Equation:
    rates = tuple(total(slope * jet.node for jet, slope in row.items()) for row in slopes)
    return replace(equation_from(rates, like.names, time_orders, like.dimensions), is_complex=like.is_complex)


def _in_primitive_variables(slopes: list[dict[Jet, Node]], equation: Equation, state: Sequence[float]) -> None:
    """The unknowns keep their names, and a change of variables changes no root."""
    at_state = dict(zip(equation.state, state, strict=True))
    change = sympy.Matrix(
        [
            [rationalised(as_expression(substitute(differentiate(tree, q), at_state))) for q in equation.state]
            for tree in equation.to_conserved
        ]
    )
    unknowns = range(equation.count)
    for derivative in {jet.letters for row in slopes for jet in row}:
        block = sympy.Matrix([[as_expression(row.pop(Jet(k, derivative), ZERO)) for k in unknowns] for row in slopes])
        for (row, column), entry in (change.inv() * block.applyfunc(rationalised) * change).todok().items():
            if entry.free_symbols or abs(entry) > FLOAT_NOISE:
                slopes[row][Jet(column, derivative)] = as_tree(entry)


def frozen_equation(frozen: FrozenState) -> Equation:
    """Linearised about that state, in the primitive variables."""
    equation, state = frozen.equation, frozen.state.tolist()
    if equation.has_constant_coefficients and not equation.to_conserved:
        return equation
    conserved = equation.conserved(tuple(map(number, state)))
    held = {**USUAL_PLACE, **frozen.place}
    slopes = [
        {jet: fold_constants(substitute(with_unknowns(slope, conserved), held)) for jet, slope in row.items()}
        for row in equation.jacobian
    ]
    numbers = (node.value for row in slopes for node in walk(*row.values()) if node.op == "number")
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"the equation has no linearisation at this state. {_ANOTHER_STATE}")
    if equation.to_conserved:
        _in_primitive_variables(slopes, equation, state)
    return linear_equation(slopes, equation, equation.time_orders)


def frozen_names(equation: Equation) -> list[str]:
    """The unknowns and coordinates on which its linearisation depends."""
    slopes = [slope for row in equation.jacobian for slope in row.values()]
    parts = 2 if equation.is_complex else 1
    read = {jet.variable // parts for jet in jets_in(*slopes)}
    unknowns = [name for k, name in enumerate(equation.names) if k in read or (read and equation.to_conserved)]
    return unknowns + [name for name, node in COORDINATES.items() if any(contains(slope, node) for slope in slopes)]


def frozen_at(equation: Equation, values: Mapping[str, float]) -> FrozenState:
    """From the values of the unknowns, x, y and t by name. An unknown is 1 unless given."""
    real = tuple(values.get(each, 1.0) for each in equation.names)
    state = tuple(part for value in real for part in (value, 0.0)) if equation.is_complex else real
    place = {node: values[name] for name, node in COORDINATES.items() if name in values}
    return FrozenState(equation, place, np.array(state))


def model_of(name: str, equation: Equation, values: Mapping[str, float]) -> Model:
    frozen = frozen_at(equation, values)
    linear = frozen_equation(frozen)
    if equation.space_order() and not linear.space_order():
        raise InputError(f"every derivative in space drops out of the equation at this state. {_ANOTHER_STATE}")
    return Model(name, linear, ratio_of(linear), tuple(map(number, frozen.state.tolist())), frozen.place)
