"""Sort the terms of an equation, and recognise the law in its first-order ones."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import evaluate, evaluate_on, fold_constants
from fdlab.expressions.tree import ONE, TWO, ZERO, Node, contains, sqrt, substitute, total, walk
from fdlab.problems.derivatives import Jet, derivative, has_derivative, is_constant, jets_in, split_terms
from fdlab.problems.equation import Equation
from fdlab.problems.laws.eigensystem import Matrix, times
from fdlab.problems.laws.euler import Euler
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.law import Law
from fdlab.problems.laws.linear_system import LinearSystem, NotHyperbolic
from fdlab.problems.laws.scalar_law import ScalarLaw
from fdlab.problems.laws.shallow_water import ShallowWater
from fdlab.problems.laws.system_law import SystemLaw
from fdlab.problems.laws.transport import Transport
from fdlab.problems.symbols import AXES, State, U, X, Y, plus, unknowns

_HIGHEST_DEGREE = 8


class _FirstOrder(NamedTuple):
    """q_t + matrix q_x + flux_x."""

    matrix: Matrix
    flux: State


class _Recognised(NamedTuple):
    law: Law
    # The terms that the law stands for, and those that it leaves to centred differences.
    transport: State
    left_over: State
    speed: Node | None = None


def _zeros(count: int) -> Matrix:
    return ((ZERO,) * count,) * count


def _as_rates(terms: _FirstOrder, axis: int) -> State:
    slopes = tuple(derivative(q, AXES[axis]) for q in unknowns(len(terms.flux)))
    both = plus(times(terms.matrix, slopes), tuple(derivative(flux, AXES[axis]) for flux in terms.flux))
    return tuple(fold_constants(-term) for term in both)


def _take_first_order(rows: list[dict[Node, Node]], axis: int) -> _FirstOrder:
    """Removes them from the rows."""
    letter, matrix, fluxes = AXES[axis], [], []
    for row in rows:
        entries = [-row.pop(Jet(column, letter).node, ZERO) for column in range(len(rows))]
        flux = ZERO
        for factor in list(row):
            is_flux = factor.op == "derivative" and factor.value == letter and not has_derivative(factor.args[0])
            if is_flux and not row[factor].varies:
                flux = flux + fold_constants(-row.pop(factor)) * factor.args[0]
        matrix.append(tuple(map(fold_constants, entries)))
        fluxes.append(fold_constants(flux))
    return _FirstOrder(tuple(matrix), tuple(fluxes))


def _without_linear_fluxes(terms: _FirstOrder) -> _FirstOrder:
    """(2*u)_x is 2*u_x."""
    state, matrix, fluxes = unknowns(len(terms.flux)), list(terms.matrix), list(terms.flux)
    for index, flux in enumerate(terms.flux):
        if is_linear(flux, lambda leaf: leaf in state) and not contains(flux, X, Y):
            slopes = plus(matrix[index], tuple(differentiate(flux, q) for q in state))
            matrix[index] = tuple(map(fold_constants, slopes))
            fluxes[index] = ZERO
    return _FirstOrder(tuple(matrix), tuple(fluxes))


def _antiderivative(speed: Node) -> Node | None:
    """Of a polynomial in u, so that u*u_x is known for (u^2/2)_x."""
    terms = []
    for power in range(1, _HIGHEST_DEGREE + 2):
        coefficient = fold_constants(substitute(speed, {U: ZERO}))
        if coefficient.varies or (coefficient.op == "number" and not math.isfinite(coefficient.value)):
            return None
        terms.append(coefficient * U**power / math.factorial(power))
        if any(node.op not in ("add", "sub", "mul", "div", "neg", "pow") for node in walk(speed) if node.args):
            return None
        speed = fold_constants(differentiate(speed, U))
        if speed is ZERO:
            return total(terms)
    return None


def _scalar_law(terms: _FirstOrder, axis: int) -> _Recognised:
    speed, flux, nothing = terms.matrix[0][0], terms.flux[0], (ZERO,)
    integral = _antiderivative(speed)
    if flux is ZERO and (integral is None or not contains(speed, U)):
        return _Recognised(Transport(terms.matrix, axis), _as_rates(terms, axis), nothing, speed)
    left_over = nothing if integral is not None else _as_rates(_FirstOrder(terms.matrix, nothing), axis)
    whole = flux + (integral or ZERO)
    transport = _as_rates(_FirstOrder(_zeros(1), (whole,)), axis)
    return _Recognised(ScalarLaw(whole), transport, left_over, speed if flux is ZERO else None)


def _as_fluid(flux: State, axis: int, dimensions: int) -> Fluid | None:
    """The built-in fluid with this flux, if there is one. Its constant shows in the pressure of a state at rest."""
    state = unknowns(len(flux))
    if any(node.op in ("symbol", "field") and node not in state for node in walk(*flux)):
        return None
    at_rest = {q: 0.0 if 1 <= index <= dimensions else 1.0 for index, q in enumerate(state)}
    pressure = float(f"{evaluate(flux[min(1 + axis, len(flux) - 1)], at_rest):.14g}")
    candidates: dict[int, Fluid] = {
        1 + dimensions: ShallowWater(2 * pressure, dimensions=dimensions, axis=axis),
        2 + dimensions: Euler(1 + pressure, dimensions=dimensions, axis=axis),
    }
    fluid = candidates.get(len(flux))
    if fluid is None or not 0 < pressure < math.inf:
        return None
    given = dict(zip(state, np.random.default_rng(0).uniform(0.5, 2, (len(state), 8)), strict=True))
    typed, own = ([evaluate_on(tree, given) for tree in trees] for trees in (flux, fluid.flux(state)))
    return fluid if np.allclose(typed, own, rtol=1e-11, atol=1e-12) else None


def _system_law(terms: _FirstOrder, axis: int, dimensions: int) -> _Recognised:
    count = len(terms.flux)
    nothing, entries = (ZERO,) * count, [entry for row in terms.matrix for entry in row]
    if any(flux is not ZERO for flux in terms.flux) and all(map(is_constant, entries)):
        flux = plus(terms.flux, times(terms.matrix, unknowns(count)))
        law = _as_fluid(flux, axis, dimensions) or SystemLaw(flux)
        return _Recognised(law, _as_rates(_FirstOrder(_zeros(count), flux), axis), nothing)
    if any(flux is not ZERO for flux in terms.flux):
        # Brackets keep their conservation form, so the other terms cannot join them.
        conservative, others = _FirstOrder(_zeros(count), terms.flux), _FirstOrder(terms.matrix, nothing)
        return _Recognised(SystemLaw(terms.flux, terms.matrix), _as_rates(conservative, axis), _as_rates(others, axis))
    if all(entry.op == "number" for entry in entries) and any(entry is not ZERO for entry in entries):
        system = LinearSystem(tuple(tuple(entry.value for entry in row) for row in terms.matrix))
        _ = system.eigensystem
        return _Recognised(system, _as_rates(terms, axis), nothing)
    return _Recognised(Transport(terms.matrix, axis), _as_rates(terms, axis), nothing)


def _recognise(terms: _FirstOrder, axis: int, dimensions: int, is_regularised: bool) -> _Recognised:
    terms = _without_linear_fluxes(terms)
    if len(terms.flux) == 1:
        return _scalar_law(terms, axis)
    try:
        return _system_law(terms, axis, dimensions)
    except NotHyperbolic as reason:
        if is_regularised:
            count = len(terms.flux)
            return _Recognised(Transport(_zeros(count), axis), (ZERO,) * count, _as_rates(terms, axis))
        raise InputError(
            f"the system is not hyperbolic: {reason}. Give a matrix that is diagonalisable with real "
            "eigenvalues, such as [[0, 1], [1, 0]]."
        ) from None


def _root(square: Node) -> Node:
    if square.op == "pow" and square.args[1] is TWO:
        return square.args[0] if square.args[0].op == "symbol" else abs(square.args[0])
    return square if square is ZERO else fold_constants(sqrt(abs(square)))


def _with_wave_speeds(equation: Equation) -> Equation:
    """For an equation in u_tt, the speed is the root of the coefficient of u_xx."""
    laws, speeds = [], []
    for axis in equation.axes:
        squares = [row.get(Jet(k, 2 * AXES[axis]), ZERO) for k, row in enumerate(equation.slopes)]
        at_rest = {jet.node: ZERO for jet in jets_in(*squares) if jet.letters}
        own = [
            _root(fold_constants(substitute(square, at_rest))) if order == 2 else ZERO
            for square, order in zip(squares, equation.time_orders, strict=True)
        ]
        matrix = tuple(tuple(speed if i == k else ZERO for k in range(len(own))) for i, speed in enumerate(own))
        laws.append(Transport(matrix, axis))
        speeds.append(own[0] if len(set(own)) == 1 else None)
    return replace(equation, laws=tuple(laws), speeds=tuple(speeds))


def equation_from(
    rates: State, names: tuple[str, ...] = ("u",), time_orders: tuple[int, ...] | None = None, dimensions: int = 1
) -> Equation:
    """From each variable's highest derivative in time. Symbols such as `a` and `b` count as constants."""
    rows = []
    for rate in rates:
        terms = {factor: fold_constants(each) for factor, each in split_terms(fold_constants(rate)).items()}
        rows.append({factor: each for factor, each in terms.items() if each is not ZERO})
    orders, axes = time_orders or (1,) * len(rates), tuple(range(dimensions))
    source = tuple(row.pop(ONE, ZERO) for row in rows)
    nothing = _FirstOrder(_zeros(len(rates)), (ZERO,) * len(rates))
    first_order = [_take_first_order(rows, axis) if max(orders) == 1 else nothing for axis in axes]
    found = [_recognise(terms, axis, dimensions, any(rows)) for axis, terms in enumerate(first_order)]
    rest = tuple(total(coefficient * factor for factor, coefficient in row.items()) for row in rows)
    for each in found:
        rest = plus(rest, each.left_over)
    equation = Equation(
        names,
        tuple(each.transport for each in found),
        tuple(each.law for each in found),
        rest,
        source,
        orders,
        tuple(each.speed for each in found),
        axes,
    )
    return _with_wave_speeds(equation) if equation.time_order == 2 else equation
