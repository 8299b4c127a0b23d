"""Means along a side of a rectangle, where its data jump or layers run into it.

The heat through a cell's face is the mean of k·u_x. The scheme takes that as the mean of k times one slope, so the
slope that a condition gives is weighted by k.
"""

from collections.abc import Sequence
from dataclasses import replace

from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ONE, ZERO, Node, contains, substitute, total
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.cell_means import CellMeans
from fdlab.problems.data import Data
from fdlab.problems.derivatives import jets_in
from fdlab.problems.layers import Balance, has_harmonic_mean, jumps_in, reads_only, split_product
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS
from fdlab.problems.tree_means import TreeMeans, cannot_average


class _SideMeans:
    def __init__(self, problem: Problem, end: BoundaryCondition, balances: Sequence[Balance]) -> None:
        self.problem, self.end, self.along = problem, end, (POSITIONS[1 - end.axis],)
        self.means = TreeMeans(CellMeans(problem.grid), self.along)
        self.weights = [self._weight(balance) for balance in balances]

    def _weight(self, balance: Balance) -> Node:
        """The factors of the conductivity across the side that jump along it."""
        axis = self.end.axis
        across = (c * each.conductivity for c, _, each in balance.terms if each and each.axis == axis)
        on_side = fold_constants(substitute(total(across), {POSITIONS[axis]: self.problem.edge(self.end.side)}))
        return split_product(on_side, lambda factor: bool(jumps_in(factor, self.along)))[0]

    def mean(self, tree: Node, weight: Node = ONE) -> Node:
        """What does not jump keeps its values."""
        if not jumps_in(weight * tree, self.along):
            return tree
        return self.means.mean(weight * tree) / self.means.mean(weight)

    def data(self, data: Data) -> Data:
        weights = self.weights if self.end.slope else [ONE] * len(self.weights)
        trees = tuple(self.mean(tree, weight) for tree, weight in zip(data.expressions, weights, strict=True))
        if jets_in(*trees):
            raise cannot_average("a given slope where nonlinear layers run into a side")
        return replace(data, expressions=trees)

    def condition(self, tree: Node) -> Node:
        slopes = [jet for jet in jets_in(tree) if AXES[self.end.axis] in jet.letters]
        if not slopes or not jumps_in(tree + total(self.weights[jet.variable] for jet in slopes), self.along):
            return tree
        slope = slopes[0]
        factor = fold_constants(differentiate(tree, slope.node))
        if slopes[1:] or slope.space_order > 1 or contains(factor, slope.node):
            raise cannot_average(f"the condition at the {self.end.name} side, along which something jumps")
        if reads_only(factor) and not has_harmonic_mean(factor, self.problem.grid):
            # It gives a value on part of the side.
            return tree
        return slope.node + self.mean(substitute(tree, {slope.node: ZERO}) / factor, self.weights[slope.variable])


def averaged_condition(problem: Problem, end: BoundaryCondition, balances: Sequence[Balance]) -> BoundaryCondition:
    if problem.grid.dimensions == 1:
        return end
    side = _SideMeans(problem, end, balances)
    return replace(
        end,
        data=end.data and side.data(end.data),
        conditions=tuple(map(side.condition, end.conditions)),
        inflow=tuple(map(side.mean, end.inflow)),
    )
