"""End conditions that are typed as equations: Robin's, a flux, a beam's."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, evaluate, evaluate_on, evaluate_together, fold_constants
from fdlab.expressions.tree import ZERO, Node, substitute
from fdlab.problems.derivatives import Jet, as_jet, is_constant, jets_in
from fdlab.problems.fields import Fields
from fdlab.problems.symbols import AXES, State
from fdlab.solver.boundary.along_side import derivative_variable, width_along
from fdlab.solver.boundary.ghost_rule import DataSource, GhostRule, Spot
from fdlab.solver.boundary.polynomial_fit import Fit, NormalDerivative, PolynomialFit
from fdlab.solver.boundary.side import Side
from fdlab.solver.outcome import StepFailed

MOST_ITERATIONS = 50
_TOLERANCE = 1e-14


def _owners(slopes: Sequence[Sequence[NormalDerivative]], orders: Mapping[int, int]) -> list[NormalDerivative]:
    """Give each condition to a variable: one with its highest derivative, that is not yet overloaded."""
    load = dict.fromkeys(orders, 0)
    owners: dict[int, NormalDerivative] = {}
    # Conditions on one variable have no choice, so they go first.
    for index in sorted(range(len(slopes)), key=lambda each: len({slope.variable for slope in slopes[each]})):

        def merit(slope: NormalDerivative) -> tuple[bool, int, int]:
            return 2 * load[slope.variable] < max(orders[slope.variable], 1), slope.order, -slope.variable

        owners[index] = max(slopes[index], key=merit)
        load[owners[index].variable] += 1
    return [owners[index] for index in range(len(slopes))]


class Conditions:
    """`trees` vanish on the side. They are in the jets of the stored variables."""

    def __init__(self, trees: State, sides: Mapping[int, Side], variables: Fields, degree: int) -> None:
        self.trees, self.sides, self.variables = trees, sides, variables
        self.side = side = sides[0]

        def slope_of(jet: Jet) -> NormalDerivative:
            across, along = (jet.letters.count(AXES[axis]) for axis in (side.axis, 1 - side.axis))
            return NormalDerivative(derivative_variable(variables.index_of(jet), along, len(variables)), across)

        self.slopes = {jet.node: slope_of(jet) for jet in jets_in(*trees)}
        equation = side.problem.equation
        orders = {index: equation.space_order(side.axis, each.unknown) for index, each in enumerate(variables)}
        along = [slope for slope in self.slopes.values() if slope.variable not in orders]
        across = [[slope for jet in jets_in(tree) if (slope := slope_of(jet)) not in along] for tree in trees]
        if not all(across):
            raise InputError("every derivative here runs along the side. Give one a term across it.", side.end.key)
        self.owners, self.degree = _owners(across, orders), degree + max((slope.order for slope in along), default=0)
        further = {slope.variable: sides[slope.variable % len(variables)] for slope in along}
        self.polynomial = PolynomialFit({**sides, **further}, self.owners, self.degree)
        self.polynomial.targets = [target for target in self.polynomial.targets if target[0] not in further]
        self.fit: Fit = self.polynomial
        self.gradients = [[fold_constants(differentiate(tree, leaf)) for leaf in self.slopes] for tree in trees]
        if along:
            self._check_along(max(slope.variable for slope in along) // len(variables))

    def _check_along(self, order: int) -> None:
        side, key = self.side, self.side.end.key
        if any(each.is_staggered for each in self.variables):
            raise InputError("a staggered scheme takes no derivative along a side. Use another scheme.", key)
        if side.grid.shape[1 - side.axis] < width_along(order, self.degree):
            raise InputError("there are too few points along this side for its derivative. Use a finer grid.", key)
        if not self.is_fixed and any(index >= 0 for _, index in self.fit.targets):
            raise InputError(
                "with a value on the nodes and a derivative along the side, the conditions must be linear, with "
                "constant coefficients. Use 'points: centers'.",
                key,
            )

    @property
    def coefficients(self) -> list[Node]:
        """The trees on which the weights depend."""
        return [entry for row in self.gradients for entry in row]

    @cached_property
    def is_linear(self) -> bool:
        return all(is_linear(tree, lambda leaf: as_jet(leaf) is not None) for tree in self.trees)

    @cached_property
    def is_fixed(self) -> bool:
        """Whether plain rules can stand for them."""
        return self.is_linear and all(is_constant(entry) for row in self.gradients for entry in row)

    @cached_property
    def weights(self) -> list[dict[NormalDerivative, float]]:
        """Of each slope in each condition, where they are fixed."""
        return [dict(zip(self.slopes.values(), map(float, map(evaluate, row)), strict=True)) for row in self.gradients]

    def gains(self) -> Array:
        """How much each rule moves with the data of each fixed condition, as [condition, rule]."""
        return self.fit.responses(self.fit.matrix_of(self.weights))[1].T

    def rules(self) -> dict[Spot, GhostRule]:
        pairs = zip(self.trees, self.owners, strict=True)
        return self.fit.rules(self.weights, [self._data_source(tree, owner.variable) for tree, owner in pairs])

    def _data_source(self, tree: Node, variable: int) -> tuple[DataSource, int] | None:
        data, side = fold_constants(-substitute(tree, dict.fromkeys(self.slopes, ZERO))), self.sides[variable]

        def signal(t: Array) -> Array:
            values = evaluate_on(data, side.given(side.points(), t))
            nearest = evaluate_on(data, side.given(side.points(along=side.within()), t))
            return np.where(np.isfinite(values), values, nearest)[None]

        return None if data is ZERO else (DataSource(signal, time_staggered=self.variables[variable].time_staggered), 0)

    @cached_property
    def _slope_rows(self) -> Array:
        return self.fit.slope_rows([*self.slopes.values()])

    def _place(self, time: float) -> dict[Node, Array | float]:
        side = self.side
        return side.given([each[0] for each in side.points(along=side.within())], time)

    def _residuals(self, values: Array, time: float) -> tuple[Array, Array]:
        """At the fit's values [value, point]: the residuals [point, condition] and their slopes [..., value]."""
        count, given = len(self.trees), self._place(time)
        given |= dict(zip(self.slopes, self._slope_rows @ values, strict=True))
        trees = (*self.trees, *(entry for row in self.gradients for entry in row))
        found = np.array(np.broadcast_arrays(values[0], *evaluate_together(trees, given))[1:]).T
        return found[:, :count], found[:, count:].reshape(len(found), count, -1) @ self._slope_rows

    def _solved(self, known: Array, time: float) -> tuple[Array, Array]:
        """Newton's method at each point of the side. Gives all the fit's values, and the conditions' slopes."""
        fit, count = self.polynomial, len(self.polynomial.free)
        nearest = [next(row for row, spot in enumerate(fit.known) if spot[0] == variable) for variable, _ in fit.free]
        values = np.vstack([known[nearest], known])
        for _ in range(MOST_ITERATIONS):
            residuals, slopes = self._residuals(values, time)
            try:
                change = np.linalg.solve(slopes[..., :count], residuals[..., None])[..., 0].T
            except np.linalg.LinAlgError:
                break
            values[:count] -= change
            if self._has_settled(values, change):
                return values, slopes
        raise self._no_solution()

    def _has_settled(self, values: Array, change: np.ndarray) -> bool:
        """Values that are not finite end the run elsewhere."""
        return self.is_linear or not np.any(np.abs(change) > _TOLERANCE * np.abs(values).max(axis=0))

    def _no_solution(self) -> StepFailed:
        return StepFailed(f"the condition at the {self.side.end.name} end has no solution")

    def _responses(self, known: Array, time: float) -> Array:
        """As [point, target, known value]."""
        return self.fit.responses(self._solved(known, time)[1])[0]

    def values(self, known: Array, time: float) -> Array:
        """The targets' values from the known ones, both as [spot, point along the side]."""
        return self.fit.target_rows @ self._solved(known, time)[0]

    def linearised(self, known: Array, time: float) -> dict[Spot, dict[Spot, Array]]:
        """How each target follows each known value near this state, at each point along the side."""
        responses = self._responses(known, time).transpose(1, 2, 0)
        rows = zip(self.fit.targets, responses, strict=True)
        return {target: dict(zip(self.fit.known, row, strict=True)) for target, row in rows}
