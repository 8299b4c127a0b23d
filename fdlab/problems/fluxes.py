"""An equation as a balance of fluxes: along each axis, a rate holds −factor·(flux)_axis."""

import math
from functools import lru_cache
from typing import NamedTuple

from fdlab.expressions.algebra import cancelled, factors, separated
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, contains, total
from fdlab.problems.derivatives import (
    Jet,
    as_jet,
    derivative,
    has_derivative,
    is_constant,
    jets_in,
    split_terms,
    with_unknowns,
    without_brackets,
)
from fdlab.problems.equation import Equation
from fdlab.problems.laws.recognition import antiderivative
from fdlab.problems.symbols import AXES, POSITIONS, State, U
from fdlab.problems.time_brackets import in_conserved_variables


class NoFlux(Exception):
    """The equation has no flux. The message says why."""


class AxisFlux(NamedTuple):
    """Of one variable, along one axis."""

    # In the jets of the primitive variables.
    total: Node
    # In the conserved variables. Its reciprocal is the capacity.
    factor: Node
    # The part of the flux that the equation's sorted terms no longer show, so that no scheme's flux holds it.
    hidden: Node
    # What stands outside the bracket as typed, and so is no part of the flux. In the primitive variables.
    outside: Node = ONE


class _Term(NamedTuple):
    """coefficient·(inside)_axis, on the side of the equation that has the derivative in time."""

    coefficient: Node
    inside: Node
    is_bracket: bool


def varies_along(tree: Node, axis: int) -> bool:
    return contains(tree, POSITIONS[axis]) or bool(jets_in(tree))


def _is_derivative(node: Node) -> bool:
    jet = as_jet(node)
    return node.op == "derivative" or bool(jet and jet.letters)


def _terms(residual: Node, equation: Equation, axis: int) -> list[_Term]:
    """A mixed derivative that no bracket assigns belongs to both axes by halves."""
    terms, letter = [], AXES[axis]
    for part, coefficient in separated(residual, _is_derivative).items():
        if not has_derivative(without_brackets(with_unknowns(part, equation.state))):
            continue
        if not _is_derivative(part):
            raise NoFlux("a term is not the derivative of a flux")
        jet = as_jet(part)
        inner, letters = (Jet(jet.variable).node, jet.letters) if jet else (part.args[0], part.value)
        if letter in letters and "t" not in letters:
            inside = derivative(with_unknowns(inner, equation.state), letters.replace(letter, "", 1))
            terms.append(_Term(fold_constants(coefficient / len(set(letters))), inside, as_jet(inner) is None))
    return [term for term in terms if term.coefficient is not ZERO and term.inside is not ZERO]


def _unsigned(tree: Node) -> Node:
    return -tree if factors(tree)[0] < 0 else tree


def _outside_factor(terms: list[_Term], axis: int) -> Node:
    """That of the brackets, where they share one. Otherwise only what cannot go inside a derivative."""
    leading = [term for term in terms if has_derivative(term.inside)] or terms
    brackets = [_unsigned(term.coefficient) for term in leading if term.is_bracket]
    is_decided = brackets and (has_derivative(leading[0].inside) or len(brackets) == len(terms))
    if is_decided and len({factors(each) for each in brackets}) == 1:
        return brackets[0]
    if not (brackets or has_derivative(leading[0].inside)):
        return ONE
    reference = (brackets or [leading[0].coefficient])[0]
    others = (part**power for part, power in factors(reference)[1] if not varies_along(part, axis))
    return cancelled(reference / math.prod(others, start=ONE) / factors(reference)[0])


def _part_of_flux(term: _Term, outside: Node, axis: int) -> Node:
    coefficient = fold_constants(cancelled(term.coefficient / outside))
    if not varies_along(coefficient, axis):
        return coefficient * term.inside
    if term.inside is U and (integral := antiderivative(coefficient)):
        return integral
    letter = AXES[axis]
    raise NoFlux(f"a coefficient that varies stands outside a derivative in {letter}, as in a*u_{letter}")


def _given_part(part: Node, equation: Equation, axis: int) -> Node:
    """What a bracket holds besides the unknowns. Its derivative has become a source."""
    stored = with_unknowns(part, equation.primitive(equation.state))
    plain = fold_constants(split_terms(stored).get(ONE, ZERO))
    if not jets_in(plain):
        return plain
    given = fold_constants(separated(plain, lambda leaf: as_jet(leaf) is not None).get(ONE, ZERO))
    if given is not ZERO and not varies_along(given, axis):
        raise NoFlux("a bracket adds a constant to its transport, which no scheme's flux would carry")
    return ZERO


def _lead(residual: Node, equation: Equation) -> tuple[int, Node]:
    """The conserved variable whose derivative in time a residual holds, and the coefficient of that."""
    terms = split_terms(residual)
    leads = [(k, fold_constants(terms.get(Jet(k, "t").node, ZERO))) for k in range(equation.count)]
    (found, *others) = (lead for lead in leads if lead[1] is not ZERO)
    if others:
        raise NoFlux("one equation has the derivatives in time of several unknowns")
    return found


def _shared_with_other_axis(terms: list[_Term], axis: int) -> Node:
    """The p for which the terms hold p_xy, with nothing left to tell which axis it was typed for."""
    other, found = AXES[1 - axis], []
    for coefficient, inside, _ in terms:
        for part, weight in split_terms(inside).items():
            jet = as_jet(part)
            if is_constant(weight) and (jet.letters if jet else part.value) == other:
                found.append(coefficient * weight * (Jet(jet.variable).node if jet else part.args[0]))
    return total(found)


def _turning(own: list[_Term], others: list[_Term], axis: int) -> Node:
    """A scheme gives each axis half of a mixed derivative. This is what the typed flux has beyond its half."""
    excess = (_shared_with_other_axis(own, axis) - _shared_with_other_axis(others, 1 - axis)) / 2
    parts = separated(excess, lambda leaf: as_jet(leaf) is not None).items()
    return total(fold_constants(c) * without_brackets(derivative(part, AXES[1 - axis])) for part, c in parts)


def _axis_flux(residual: Node, lead: Node, equation: Equation, axis: int) -> AxisFlux:
    terms = _terms(residual, equation, axis)
    if not terms:
        return AxisFlux(ZERO, ONE, ZERO)
    outside = _outside_factor(terms, axis) * math.copysign(1, factors(lead)[0])
    parts = [_part_of_flux(term, outside, axis) for term in terms]
    hidden = total(_given_part(part, equation, axis) for part in parts)
    if len(equation.axes) == 2:
        hidden += _turning(terms, _terms(residual, equation, 1 - axis), axis) / outside
    factor = cancelled(with_unknowns(outside, equation.primitive(equation.state)) / lead)
    return AxisFlux(*map(fold_constants, (without_brackets(total(parts)), factor, hidden, _unsigned(outside))))


@lru_cache(maxsize=64)
def fluxes_along(equation: Equation, axis: int) -> tuple[AxisFlux, ...]:
    """For each conserved variable. Raises NoFlux."""
    if equation.is_complex or equation.time_order == 2:
        raise NoFlux("it is complex" if equation.is_complex else "it is of second order in time")
    if equation.typed_residuals:
        residuals = tuple(map(fold_constants, equation.typed_residuals))
        in_time = in_conserved_variables(tuple(with_unknowns(each, equation.state) for each in residuals))
        leads = [_lead(each, equation) for each in in_time.residuals]
    else:
        residuals = tuple(-with_unknowns(rate, equation.conserved(equation.state)) for rate in equation.rates)
        leads = [(k, ONE) for k in range(equation.count)]
    found = {k: _axis_flux(each, lead, equation, axis) for each, (k, lead) in zip(residuals, leads, strict=True)}
    if equation.mean_factors:
        found = {k: each._replace(factor=equation.mean_factors[axis][k]) for k, each in found.items()}
    return tuple(found[k] for k in range(equation.count))


def has_flux(equation: Equation, axis: int) -> bool:
    try:
        return bool(fluxes_along(equation, axis))
    except NoFlux:
        return False


def outside_factors(equation: Equation, axis: int) -> State:
    """The `factor` of each variable's flux, or 1 along an axis that has none."""
    if not has_flux(equation, axis):
        return (ONE,) * equation.count
    return tuple(each.factor for each in fluxes_along(equation, axis))
