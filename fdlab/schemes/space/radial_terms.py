"""The form in which fdlab's own differences take the terms of a cylinder or a sphere, on nodes.

Differenced as typed, (x²·u_x)_x/x² has a truncation error of dx²/x², which costs a logarithm on the axis. And with
centred differences, v_x + 2·v/x makes the shortest waves grow there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from fdlab.expressions.algebra import cancelled, separated
from fdlab.expressions.poles import Approach
from fdlab.expressions.tree import ONE, ZERO, Node, substitute, total, walk
from fdlab.problems.derivatives import as_jet, derivative, jets_in, split_terms
from fdlab.problems.equation import Equation
from fdlab.problems.fluxes import outside_factors
from fdlab.problems.problem import Problem
from fdlab.problems.radial import approach, area_in, by_product_rule, singular_ends_on_nodes
from fdlab.problems.symbols import AXES, POSITIONS
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.centred import difference_weights, weighted_sum

# Simpson's rule on each half of a cell: the places in cells, and their weights.
_CELL_RULE = {-1 / 2: 1 / 12, -1 / 4: 4 / 12, 0: 2 / 12, 1 / 4: 4 / 12, 1 / 2: 1 / 12}


@dataclass(frozen=True)
class _RadialTerms:
    """Along one axis of the grid, for differences of one order."""

    axis: int
    ways: Sequence[Approach]
    dx: float
    order: int

    def _inside(self, position: Node) -> Node:
        """Reflected into the domain."""
        for way in self.ways:
            position = way.place + way.direction * abs(position - way.place)
        return position

    def _is_flux(self, node: Node) -> bool:
        return node.op == "derivative" and node.value == AXES[self.axis]

    def over_volume(self, factor: Node) -> Node:
        """With the area's mean over a point's cell in the place of the area. The cell on the axis is half as wide."""
        x, area = POSITIONS[self.axis], area_in(factor, self.ways)
        if area is ONE:
            return factor
        volume = total(
            weight * substitute(area, {x: self._inside(x + k * self.dx)}) for k, weight in _CELL_RULE.items()
        )
        return cancelled(factor * area) / volume

    def _term(self, coefficient: Node, factor: Node) -> Node:
        if factor.op == "derivative" and any(way.is_singular(each) for way in self.ways for each in walk(factor)):
            factor = derivative(self._terms(factor.args[0]), factor.value)
        if not self._is_flux(factor) or area_in(coefficient, self.ways) is ONE:
            return coefficient * factor
        if self.order == 2:
            return self.over_volume(coefficient) * factor
        return by_product_rule(coefficient, factor, self.ways)

    def _terms(self, tree: Node) -> Node:
        return total(self._term(coefficient, factor) for factor, coefficient in split_terms(tree).items())

    def brackets(self, tree: Node) -> Node:
        """At second order as the balance of a cell, which keeps the flux form. Above that, by the product rule."""
        tree, x = self._terms(tree), POSITIONS[self.axis]
        # A flux beyond the axis is the image of one inside.
        fluxes = filter(self._is_flux, walk(tree, stop=self._is_flux))
        return substitute(tree, {flux: substitute(flux, {x: self._inside(x)}) for flux in fluxes})

    def sources(self, tree: Node) -> Node:
        """With G/x as (D(x·G) − x·D(G))/x, for the centred difference D. Waves of every length then spread alike."""
        points = tuple(range(-self.order // 2, self.order // 2 + 1))
        weights = [k * weight for k, weight in zip(points, difference_weights(points, 1), strict=True)]
        terms = []
        for part, coefficient in separated(tree, lambda leaf: as_jet(leaf) is not None).items():
            area = area_in(coefficient, self.ways) if jets_in(part) else ONE
            flux = cancelled(coefficient * area) * part
            mean = weighted_sum(weights, [flux.along(self.axis, k) for k in points])
            terms.append(coefficient * part if area is ONE else mean / area)
        return total(terms)


@lru_cache(maxsize=64)
def equation_for_nodes(problem: Problem, scheme: Scheme) -> Equation:
    """A user's formula runs as typed, so it gets the equation as it is."""
    equation, walls = problem.equation, [end for end in singular_ends_on_nodes(problem) if end.reflects]
    for axis, dx in enumerate(problem.grid.spacings):
        ways = [approach(problem, end.side) for end in walls if end.axis == axis]
        if not (ways and scheme.bracket_order):
            continue
        terms = _RadialTerms(axis, ways, dx, scheme.bracket_order)
        if scheme.bracket_order == 2 and any(end.inflow for end in problem.ends):
            factors = [outside_factors(equation, along) for along in equation.axes]
            factors[axis] = tuple(map(terms.over_volume, factors[axis]))
            equation = replace(equation, mean_factors=tuple(factors))
        source = equation.source
        if scheme.is_centred and equation.is_system and equation.has_transport:
            source = tuple(
                terms.sources(tree) if equation.diffusion(axis, k) is ZERO else tree for k, tree in enumerate(source)
            )
        equation = replace(
            equation, higher_order_terms=tuple(map(terms.brackets, equation.higher_order_terms)), source=source
        )
    return equation
