"""The axis of a cylinder or a sphere: a wall on which a coefficient such as 1/x is infinite."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fdlab.errors import InputError
from fdlab.expressions.algebra import cancelled, factors, separated
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.poles import DISTANCE, Approach, is_singular
from fdlab.expressions.principal_part import laurent_series
from fdlab.expressions.tree import ONE, ZERO, Node, substitute, symbol, total, walk
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.derivatives import (
    Jet,
    as_jet,
    derivative,
    has_derivative,
    jets_in,
    split_terms,
    without_brackets,
)
from fdlab.problems.equation import Equation
from fdlab.problems.parity import Mirror, mirror_of
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, State, difference
from fdlab.problems.terms import with_rates

# Taylor's series of a solution is taken to this degree, which is enough for an equation of fourth order.
_DEGREE = 5


def approach(problem: Problem, side: int) -> Approach:
    return Approach(POSITIONS[side // 2], problem.edge(side), INWARD[side])


def singular_variables(problem: Problem, side: int) -> list[int]:
    """Those whose equation has no value on a side."""
    return [k for k, rate in enumerate(problem.equation.rates) if approach(problem, side).is_singular(rate)]


def has_singular_coefficient(problem: Problem, side: int) -> bool:
    """Whether a term with a derivative has no value on a side."""
    equation = problem.equation
    return any(map(approach(problem, side).is_singular, equation.with_source((ZERO,) * equation.count).rates))


def has_limit(problem: Problem, side: int, signs: Sequence[int]) -> bool:
    """Whether the rates stay finite towards a side, for every smooth solution with these parities about it."""
    equation, letter, way = problem.equation, AXES[side // 2], approach(problem, side)

    def series(jet: Jet) -> Node:
        order, others = jet.letters.count(letter), jet.letters.replace(letter, "")
        degrees = (k for k in range(order, _DEGREE + 1) if (-1) ** k == signs[jet.variable])
        return total(
            symbol(f"derivative {k} {others} of {jet.variable}")
            * (way.direction * DISTANCE) ** (k - order)
            / math.factorial(k - order)
            for k in degrees
        )

    rates = [way.near(without_brackets(equation.rates[k])) for k in singular_variables(problem, side)]
    values = {jet.node: series(jet) for jet in jets_in(*rates)}
    found = (laurent_series(substitute(rate, values), DISTANCE) for rate in rates)
    return all(each.power > 0 or (each.power == 0 and not is_singular(each.rest)) for each in found)


def area_in(coefficient: Node, ways: Sequence[Approach]) -> Node:
    """The factors of its denominator that vanish on an axis: x in a cylinder, and x² in a sphere."""
    powers = dict(factors(coefficient)[1])
    parts = (node for node in walk(fold_constants(coefficient)) if powers.get(node, 0) < 0 and not jets_in(node))
    vanishing = (part for part in parts if any(way.vanishes(part) for way in ways))
    return math.prod((part ** -powers[part] for part in vanishing), start=ONE)


def by_product_rule(coefficient: Node, bracket: Node, ways: Sequence[Approach]) -> Node:
    """(A·G)_x/A = G_x + A_x/A·G, for the area A.

    The truncation error of the left side is divided by A, which costs order on the axis. That of the right is not.
    """
    area = area_in(coefficient, ways)
    parts = separated(bracket.args[0], lambda leaf: as_jet(leaf) is not None).items()
    flux = total(cancelled(weight / area * part) for part, weight in parts)
    if any(way.is_singular(flux) for way in ways):
        return coefficient * without_brackets(bracket)
    outside = cancelled(coefficient * area)
    spreading = cancelled(outside * derivative(area, bracket.value) / area)
    return outside * derivative(flux, bracket.value) + spreading * flux


def _with_transport_expanded(rate: Node, way: Approach) -> Node:
    def is_transport(factor: Node) -> bool:
        is_flux = factor.op == "derivative" and factor.value == AXES[POSITIONS.index(way.coordinate)]
        return is_flux and not has_derivative(factor.args[0])

    terms = split_terms(rate)
    radial = [factor for factor, coefficient in terms.items() if is_transport(factor) and way.is_singular(coefficient)]
    expanded = (by_product_rule(c, factor, [way]) if factor in radial else c * factor for factor, c in terms.items())
    return total(expanded) if radial else rate


def _split_off_geometry(problem: Problem) -> tuple[State, State]:
    """For each variable, the terms such as 2/x·u_x, whose coefficient is infinite on a side, and the other terms."""
    ways = [approach(problem, end.side) for end in problem.ends if end.is_singular]
    geometric, others = [], []
    for rate in problem.equation.rates:
        terms = split_terms(rate)
        singular = {
            factor for factor in terms if as_jet(factor) and any(way.is_singular(terms[factor]) for way in ways)
        }
        geometric.append(total(c * factor for factor, c in terms.items() if factor in singular))
        others.append(total(c * factor for factor, c in terms.items() if factor not in singular))
    return tuple(geometric), tuple(others)


def geometric_terms(problem: Problem) -> State:
    return _split_off_geometry(problem)[0]


def without_focusing(problem: Problem) -> Equation:
    """For freezing an equation whose waves do not diffuse. Frozen, 2/x·u_x would make them grow for ever."""
    equation, (geometric, others) = problem.equation, _split_off_geometry(problem)
    orders = [jet.space_order for jet in jets_in(*geometric)]
    is_of_lower_order = bool(orders) and max(orders) < equation.space_order()
    return with_rates(equation, others) if is_of_lower_order and not equation.has_diffusion else equation


def _radial_mirror(problem: Problem, side: int) -> Mirror | None:
    """A term such as 2/x·u_x changes sign with its coefficient, so it is left out. The limit settles any choice."""
    equation = problem.equation
    rates = difference(equation.with_source((ZERO,) * equation.count).rates, geometric_terms(problem))
    mirror = mirror_of(rates, side // 2, equation.variables if equation.is_typed else None)
    if not (mirror and mirror.is_a_choice):
        return mirror
    choices = (mirror.signs, tuple(-sign for sign in mirror.signs))
    finite = [signs for signs in choices if has_limit(problem, side, signs)]
    return Mirror(finite[0], False) if len(finite) == 1 else mirror


def _with_axis_at(problem: Problem, end: BoundaryCondition) -> tuple[Equation, BoundaryCondition]:
    equation, way = problem.equation, approach(problem, end.side)
    has_nodes = problem.grid.axes[end.axis].has_end_nodes
    if equation.is_system and (has_nodes or not equation.mirror(end.axis)):
        mirrors = list(equation.radial_mirrors)
        mirrors[end.axis] = _radial_mirror(problem, end.side)
        equation = replace(equation, radial_mirrors=tuple(mirrors))
    mirror = equation.mirror(end.axis)
    if not (has_nodes and mirror and (end.reflects or min(mirror.signs) > 0)):
        return equation, end
    rates = tuple(_with_transport_expanded(rate, way) for rate in equation.rates)
    if rates != equation.rates and any(each.inflow for each in problem.ends):
        raise InputError(
            "with transport through nodes on an axis, the total is not kept exactly, as a given flux asks. "
            "Use 'points: centers'.",
            end.key,
        )
    wall = BoundaryCondition(end.side, "wall", is_singular=True)
    return equation if rates == equation.rates else with_rates(equation, rates), wall


def with_singular_sides(problem: Problem) -> Problem:
    """Mark the sides on which a coefficient is infinite. With nodes on an axis, a slope of 0 becomes a wall."""
    marked = (replace(end, is_singular=bool(singular_variables(problem, end.side))) for end in problem.ends)
    problem = replace(problem, ends=tuple(marked))
    for end in problem.ends:
        if end.is_singular and not end.is_whole:
            raise InputError(
                "a coefficient is infinite on this side, so it takes no parts. Give one condition.", end.key
            )
        if end.is_axis:
            equation, wall = _with_axis_at(problem, end)
            problem = replace(
                problem, equation=equation, ends=tuple(wall if each is end else each for each in problem.ends)
            )
    return problem


def singular_ends_on_nodes(problem: Problem) -> list[BoundaryCondition]:
    return [end for end in problem.ends if end.is_singular and problem.grid.axes[end.axis].has_end_nodes]
