"""`sampling: average`: put means over cells in the place of a problem's coefficients and data.

Integrating a balance over a cell gives the plain means of its capacity and its source. The flux is continuous where
the conductivity jumps, so between two points the conductivity has its harmonic mean. Diffusion is then of second order
wherever the jumps lie (Tikhonov and Samarskii's homogeneous schemes, 1962).

By Cauchy and Schwarz, a half cell's resistance times its capacity is at least (dx/2)²/b, for the greatest
diffusivity b in it. So the means are no stiffer than the stiffest layer, and the analysis reads the equation as typed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from fdlab.expressions.algebra import cancelled
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, contains, substitute, total
from fdlab.problems.cell_means import CellMeans
from fdlab.problems.data import Data
from fdlab.problems.derivatives import derivative, with_unknowns
from fdlab.problems.equation import Equation
from fdlab.problems.fluxes import outside_factors, varies_along
from fdlab.problems.grid import Grid
from fdlab.problems.layers import (
    Balance,
    Conduction,
    balance_of,
    has_harmonic_mean,
    jumps_in,
    reads_only,
    split_product,
)
from fdlab.problems.problem import Problem
from fdlab.problems.side_means import averaged_condition
from fdlab.problems.symbols import AXES, POSITIONS, State, T
from fdlab.problems.terms import with_rates
from fdlab.problems.tree_means import TreeMeans, cannot_average

# The means differ from the values at the points by a term in dx².
AVERAGED_ORDER = 2


def _conductivity(conduction: Conduction, grid: Grid) -> Node:
    """Resistances add along the flux, and conductances across it. An area such as x², which vanishes, is left."""
    means, axis = CellMeans(grid, keeps_side_values=True), conduction.axis

    def is_material(factor: Node) -> bool:
        return bool(jumps_in(factor)) or (reads_only(factor) and has_harmonic_mean(factor, grid))

    material, rest = split_product(conduction.conductivity, is_material)
    if reads_only(material):
        return means.of(material, harmonic_along=axis) * rest
    along = 1 / TreeMeans(means, (POSITIONS[axis],)).mean(1 / material)
    return TreeMeans(means, (POSITIONS[1 - axis],)).mean(along) * rest


def _averaged_rate(balance: Balance, grid: Grid) -> Node:
    mean, terms = TreeMeans(CellMeans(grid)).mean, []
    # Conductivities that act on one gradient add up before their mean is taken.
    conductions: dict[tuple[int, Node, Node], Node] = {}
    for coefficient, factor, conduction in balance.terms:
        if conduction is None:
            if jumps_in(factor):
                raise cannot_average("a jump inside a bracket that is not of the form (k*u_x)_x")
            terms.append(mean(coefficient) * factor)
            continue
        outside, inside = split_product(coefficient, partial(varies_along, axis=conduction.axis))
        key = conduction.axis, conduction.gradient, outside
        conductions[key] = conductions.get(key, ZERO) + inside * conduction.conductivity
    for (axis, gradient, outside), conductivity in conductions.items():
        is_shared = sum(other == axis for other, _, _ in conductions) > 1
        if is_shared and jumps_in(conductivity, (POSITIONS[axis],)):
            raise cannot_average("a jump in one of several fluxes along the same axis, as in cross-diffusion")
        flux = _conductivity(Conduction(axis, gradient, conductivity), grid) * gradient
        terms.append(mean(outside) * derivative(flux, AXES[axis]))
    return (total(terms) + mean(balance.source)) / mean(balance.capacity)


def _weighted_means(trees: Sequence[Node], capacities: Sequence[Node], grid: Grid, axes: Sequence[int]) -> np.ndarray:
    means, found = CellMeans(grid, keeps_side_values=True), []
    for tree, capacity in zip(trees, capacities, strict=True):
        values = means.values(tree * capacity, axes)
        if capacity is not ONE:
            # On an axis of symmetry the capacity vanishes.
            weights = means.values(capacity, axes)
            values = np.divide(values, weights, out=means.values(tree, axes), where=weights != 0)
        found.append(values)
    return np.array(found)


def _averaged_data(problem: Problem, data: Data, balances: Sequence[Balance], is_state: bool) -> Data:
    """It is the conserved variables that have their means, so that each cell starts with its true content."""
    means, equation = CellMeans(problem.grid), problem.equation
    if not means.axes_of(*data.expressions):
        return data
    at_start = equation.conserved(problem.initial.expressions)
    capacities = [substitute(with_unknowns(each.capacity, at_start), {T: ZERO}) for each in balances]
    trees = at_start if is_state else data.expressions
    axes = means.axes_of(*trees, *capacities)
    values = _weighted_means([substitute(tree, {T: ZERO}) for tree in trees], capacities, problem.grid, axes)
    values = problem.primitive(values) if is_state else values
    return Data(tuple(means.as_tree(each, axes) for each in values))


def _averaged_equation(equation: Equation, balances: Sequence[Balance], grid: Grid) -> Equation:
    pairs = zip(equation.rates, balances, strict=True)
    rates = tuple(_averaged_rate(balance, grid) if contains(rate, *POSITIONS) else rate for rate, balance in pairs)
    if rates == equation.rates:
        return equation
    resorted = with_rates(equation, rates)
    # A law that is unchanged keeps what it has learnt of the data.
    laws = zip(equation.laws, resorted.laws, equation.transport, resorted.transport, strict=True)
    is_first_order = equation.time_order == 1
    return replace(resorted, laws=tuple(old if is_first_order and p == q else new for old, new, p, q in laws))


def _mean_factors(problem: Problem, balances: Sequence[Balance]) -> tuple[State, ...]:
    """A flux through a side enters a cell's balance, and is shared out over its mean capacity."""
    equation, mean = problem.equation, TreeMeans(CellMeans(problem.grid)).mean
    return tuple(
        tuple(
            fold_constants(mean(cancelled(factor * balance.capacity)) / mean(balance.capacity))
            for factor, balance in zip(outside_factors(equation, axis), balances, strict=True)
        )
        for axis in equation.axes
    )


@lru_cache(maxsize=8)
def sampled(problem: Problem) -> Problem:
    """The problem whose values at the grid's points a scheme reads."""
    if not problem.takes_means:
        return problem
    grid, velocity = problem.grid, problem.velocity
    balances = [balance_of(rate, grid) for rate in problem.equation.rates]
    equation = _averaged_equation(problem.equation, balances, grid)
    if any(end.inflow for end in problem.ends):
        equation = replace(equation, mean_factors=_mean_factors(problem, balances))
    return replace(
        problem,
        takes_means=False,
        ends=tuple(averaged_condition(problem, end, balances) for end in problem.ends),
        equation=equation,
        initial=_averaged_data(problem, problem.initial, balances, is_state=True),
        velocity=_averaged_data(problem, velocity, balances, is_state=False)
        if isinstance(velocity, Data)
        else velocity,
    )
