"""Recognise the law in an equation's first-order terms along one axis."""

import math
from typing import NamedTuple

from fdlab.errors import InputError
from fdlab.expressions.algebra import are_identical, cancelled, factors, separated
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import evaluate, fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, contains, substitute, total, walk
from fdlab.problems.derivatives import Jet, as_jet, derivative, has_derivative, is_constant, jets_in
from fdlab.problems.laws.eigensystem import TreeMatrix, times
from fdlab.problems.laws.euler import Euler
from fdlab.problems.laws.fluid import Fluid
from fdlab.problems.laws.law import Law
from fdlab.problems.laws.linear_system import LinearSystem, NotHyperbolic
from fdlab.problems.laws.scalar_law import ScalarLaw
from fdlab.problems.laws.shallow_water import ShallowWater
from fdlab.problems.laws.system_law import SystemLaw
from fdlab.problems.laws.transport import Transport
from fdlab.problems.laws.weighted import WeightedFlux, WeightedLaw, WeightedRow
from fdlab.problems.symbols import AXES, State, U, X, Y, plus, unknowns

_HIGHEST_DEGREE = 8


class FirstOrder(NamedTuple):
    """q_t + matrix q_x + flux_x + Σ factor·(bracket)_x, where each factor varies."""

    matrix: TreeMatrix
    flux: State
    weighted: tuple[tuple[WeightedFlux, ...], ...]


class Recognised(NamedTuple):
    law: Law
    # The terms that the law stands for, and those that have no waves and are left to centred differences.
    transport: State
    left_over: State
    speed: Node | None = None


def no_first_order(count: int) -> FirstOrder:
    return FirstOrder(((ZERO,) * count,) * count, (ZERO,) * count, ((),) * count)


def _as_rates(terms: FirstOrder, axis: int) -> State:
    letter = AXES[axis]
    slopes = tuple(derivative(q, letter) for q in unknowns(len(terms.flux)))
    both = plus(times(terms.matrix, slopes), tuple(derivative(flux, letter) for flux in terms.flux))
    weighted = tuple(total(factor * derivative(flux, letter) for factor, flux in row) for row in terms.weighted)
    return tuple(fold_constants(-term) for term in plus(both, weighted))


def take_first_order(rows: list[dict[Node, Node]], axis: int) -> FirstOrder:
    """Removes them from the rows, which hold each factor with a derivative and its coefficient."""
    letter, state = AXES[axis], unknowns(len(rows))
    matrix, fluxes, weighted = [], [], []
    for row in rows:
        entries = tuple(-row.pop(Jet(column, letter).node, ZERO) for column in range(len(rows)))
        brackets = [each for each in row if each.op == "derivative" and each.value == letter]
        terms = [
            WeightedFlux(fold_constants(-row.pop(each)), each.args[0])
            for each in brackets
            if not has_derivative(each.args[0])
        ]
        flux = fold_constants(total(factor * flux for factor, flux in terms if not factor.varies))
        kept = []
        for term in (WeightedFlux(ONE, flux), *(term for term in terms if term.factor.varies)):
            # (2*u)_x is 2*u_x.
            if is_linear(term.flux, lambda leaf: leaf in state) and not contains(term.flux, X, Y):
                entries = plus(entries, tuple(term.factor * differentiate(term.flux, q) for q in state))
            else:
                kept.append(term)
        matrix.append(tuple(map(fold_constants, entries)))
        fluxes.append(total(term.flux for term in kept if term.factor is ONE))
        weighted.append(tuple(term for term in kept if term.factor is not ONE))
    return FirstOrder(tuple(matrix), tuple(fluxes), tuple(weighted))


def antiderivative(speed: Node) -> Node | None:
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


def _as_fluid(flux: State, axis: int, dimensions: int) -> Fluid | None:
    """The built-in fluid that provably has this flux. Its constant shows in the pressure of a state at rest."""
    state = unknowns(len(flux))
    if any(node.op in ("symbol", "field") and node not in state for node in walk(*flux)):
        return None
    at_rest = {q: 0.0 if 1 <= index <= dimensions else 1.0 for index, q in enumerate(state)}
    pressure = float(f"{evaluate(flux[min(1 + axis, len(flux) - 1)], at_rest):.15g}")
    candidates: dict[int, Fluid] = {
        1 + dimensions: ShallowWater(2 * pressure, dimensions=dimensions, axis=axis),
        2 + dimensions: Euler(1 + pressure, dimensions=dimensions, axis=axis),
    }
    fluid = candidates.get(len(flux))
    if fluid is None or not 0 < pressure < math.inf:
        return None
    return fluid if all(map(are_identical, flux, fluid.flux(state))) else None


def _linear_system(matrix: TreeMatrix) -> LinearSystem | None:
    """Raises NotHyperbolic."""
    entries = [entry for row in matrix for entry in row]
    if any(entry.op != "number" for entry in entries) or all(entry is ZERO for entry in entries):
        return None
    system = LinearSystem(tuple(tuple(entry.value for entry in row) for row in matrix))
    _ = system.eigensystem
    return system


def _conservation_law(flux: State, axis: int, dimensions: int) -> Law:
    return ScalarLaw(flux[0]) if len(flux) == 1 else _as_fluid(flux, axis, dimensions) or SystemLaw(flux)


def _row(slopes: State, flux: Node, weighted: tuple[WeightedFlux, ...]) -> WeightedRow:
    """Terms whose factors differ by a number are one term."""
    plain = (
        WeightedFlux(entry, q) for entry, q in zip(slopes, unknowns(len(slopes)), strict=True) if entry is not ZERO
    )
    merged: dict[object, WeightedFlux] = {}
    for term in (*[WeightedFlux(ONE, flux)] * (flux is not ZERO), *weighted, *plain):
        size, powers = factors(term.factor)
        first = merged.setdefault(powers, term._replace(flux=ZERO))
        merged[powers] = first._replace(flux=first.flux + size / factors(first.factor)[0] * term.flux)
    terms = tuple(merged.values())
    return WeightedRow(terms, len(terms) == 1 and bool(weighted) and not jets_in(terms[0].factor))


def _moved_inside(term: WeightedFlux) -> Node:
    parts = separated(term.flux, lambda leaf: as_jet(leaf) is not None).items()
    return total(cancelled(term.factor * coefficient) * part for part, coefficient in parts)


def _weighted_law(terms: FirstOrder, axis: int, dimensions: int) -> WeightedLaw:
    rows, state = tuple(map(_row, *terms)), unknowns(len(terms.flux))
    flux = tuple(total(_moved_inside(term) for term in row.terms if not jets_in(term.factor)) for row in rows)
    # A factor that reads the state cannot go into a flux. It only counts in the waves.
    beside = tuple(
        tuple(total(factor * differentiate(own, q) for factor, own in row.terms if jets_in(factor)) for q in state)
        for row in rows
    )
    if any(entry is not ZERO for row in beside for entry in row):
        return WeightedLaw(rows, SystemLaw(flux, beside), axis)
    jacobian = tuple(tuple(fold_constants(differentiate(tree, q)) for q in state) for tree in flux)
    linear = _linear_system(jacobian) if len(state) > 1 else None
    return WeightedLaw(rows, linear or _conservation_law(flux, axis, dimensions), axis)


def _as_one_flux(terms: FirstOrder) -> State | None:
    """The flux whose derivative the terms are, if they have a bracket or are as good as one."""
    has_bracket = any(flux is not ZERO for flux in terms.flux)
    if any(terms.weighted):
        return None
    if len(terms.flux) == 1:
        integral = antiderivative(terms.matrix[0][0])
        is_flux = integral is not None and (has_bracket or contains(terms.matrix[0][0], U))
        return (terms.flux[0] + (integral or ZERO),) if is_flux else None
    if not (has_bracket and all(is_constant(entry) for row in terms.matrix for entry in row)):
        return None
    return plus(terms.flux, times(terms.matrix, unknowns(len(terms.flux))))


def _hyperbolic(terms: FirstOrder, axis: int, dimensions: int) -> Recognised:
    count = len(terms.flux)
    nothing, has_bracket = (ZERO,) * count, any(flux is not ZERO for flux in terms.flux) or any(terms.weighted)
    speed = terms.matrix[0][0] if count == 1 and not has_bracket else None
    if flux := _as_one_flux(terms):
        transport = _as_rates(no_first_order(count)._replace(flux=flux), axis)
        return Recognised(_conservation_law(flux, axis, dimensions), transport, nothing, speed)
    if has_bracket:
        return Recognised(_weighted_law(terms, axis, dimensions), _as_rates(terms, axis), nothing)
    linear = _linear_system(terms.matrix) if count > 1 else None
    return Recognised(linear or Transport(terms.matrix, axis), _as_rates(terms, axis), nothing, speed)


def recognise(terms: FirstOrder, axis: int, dimensions: int, is_regularised: bool) -> Recognised:
    """`is_regularised` says that the equation has higher derivatives, so that it need not be hyperbolic."""
    try:
        return _hyperbolic(terms, axis, dimensions)
    except NotHyperbolic as reason:
        if is_regularised:
            nothing = no_first_order(len(terms.flux))
            return Recognised(Transport(nothing.matrix, axis), nothing.flux, _as_rates(terms, axis))
        raise InputError(
            f"the system is not hyperbolic: {reason}. Give a matrix that is diagonalisable with real "
            "eigenvalues, such as [[0, 1], [1, 0]]."
        ) from None
