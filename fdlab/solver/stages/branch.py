"""Whether a root of a nonlinear stage is the one that continues from the old level as dt grows from 0.

For u − dt·S(u) = u₀ at one point, a root is that one if S has no pole between u₀ and it, and 1 − dt·S′ > 0 there.
`Poles` watches the first condition, and `Folds` the second.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdlab.expressions.algebra import factors
from fdlab.expressions.evaluate import Array, Values
from fdlab.expressions.jumps import bisect
from fdlab.expressions.principal_part import principal_part
from fdlab.expressions.tree import (
    TINY,
    ZERO,
    Node,
    apply,
    contains,
    locate,
    map_samples,
    push_shifts,
    walk,
)
from fdlab.problems.symbols import DT, State
from fdlab.schemes.stencil import weights_of
from fdlab.schemes.step import is_computed_sample
from fdlab.solver.at_points import AtPoints
from fdlab.solver.operator import StageOperator
from fdlab.solver.workspace import Workspace

# A residual is looked at this near a zero of a denominator. At a pole it is then this much larger than further off.
_NEAR, _UNBOUNDED = 1e-10, 1e3
# Where the way from the old values to the new is looked at.
SHARES_OF_THE_WAY = np.linspace(0, 1, 5)


def denominators(residual: Node, solves: State) -> list[Node]:
    """Their factors that hold a solved field. Those of fdlab's own limiters and fluxes make no pole."""
    found: dict[Node, None] = {}
    for node in walk(residual):
        if node.op == "tan":
            found[apply("cos", node.args[0])] = None
        elif node.op in ("div", "pow"):
            found |= {part: None for part, power in factors(node)[1] if power < 0}
    return [part for part in found if contains(part, *solves) and TINY not in part.args]


class Poles:
    """Of one equation of a stage, at the points where it is solved."""

    def __init__(self, operator: StageOperator, index: int, residual: Node) -> None:
        self.equations = np.flatnonzero(operator.dofs.fields == index)
        self.at_points = AtPoints(operator.workspace, residual, operator.dofs.positions[self.equations])
        self.denominators = denominators(self.at_points.tree, operator.solves)

    def _at(self, tree: Node, samples: Array) -> Array:
        return self.at_points.evaluate([tree], samples)[0]

    def first_crossings(self, before: Array, after: Array) -> Array:
        """For each point: the share of the way between two sets of samples at which a pole lies, or else 1."""
        shares = np.ones(self.equations.size)
        for denominator in self.denominators:
            crossed = np.flatnonzero(self._at(denominator, before) * self._at(denominator, after) < 0)
            if crossed.size:
                found = self._crossing(denominator, before[:, crossed], after[:, crossed])
                shares[crossed] = np.minimum(shares[crossed], found)
        return shares

    def _crossing(self, denominator: Node, before: Array, after: Array) -> Array:
        def at(tree: Node, share: Array | float) -> Array:
            return self._at(tree, before + share * (after - before))

        sign, count = np.sign(at(denominator, 0.0)), before.shape[1]
        zero = bisect(lambda share: at(denominator, share) * sign < 0, np.zeros(count), np.ones(count))
        near, *further = (np.abs(at(self.at_points.tree, share)) for share in (zero - _NEAR, 0.0, zero / 2, 1.0))
        # A quotient such as sin(u)/u has no pole where its denominator vanishes.
        return np.where(near > _UNBOUNDED * np.max(further, axis=0), zero, 1.0)


def _has_turned(matrices: Array, diagonals: Array) -> bool:
    """Whether some matrix has a negative eigenvalue once its rows are divided by these. It is [point, row, column]."""
    signed = np.nan_to_num(matrices / diagonals[..., None], posinf=0, neginf=0)
    # By Gershgorin's theorem, a dominant diagonal rules that out.
    is_doubtful = (2 * np.diagonal(signed, axis1=1, axis2=2) < np.abs(signed).sum(axis=2)).any(axis=1)
    eigenvalues = np.linalg.eigvals(signed[is_doubtful])
    return bool(((eigenvalues.real < 0) & (eigenvalues.imag == 0)).any())


class Folds:
    """The stage's Jacobian on states with no slope, which only the source changes: 1 − dt·S′."""

    def __init__(self, workspace: Workspace, solves: State, residuals: Sequence[Node]) -> None:
        def at_own_point(sample: Node) -> Node:
            return locate(sample)[0].node if is_computed_sample(sample) else sample

        self.workspace, self.solves = workspace, solves
        level = [workspace.with_coefficients(map_samples(push_shifts(tree), at_own_point)) for tree in residuals]
        rows = [weights_of(tree, solves) for tree in level]
        self.weights = tuple(row.get(own, ZERO) for row in rows for own in solves)
        diagonal = (row.get(own, ZERO) for row, own in zip(rows, solves, strict=True))
        self.leading_diagonal = tuple(principal_part(weight, DT).as_tree(DT) for weight in diagonal)

    def _evaluate(self, trees: State, changed: Values | None = None) -> Array:
        """As [point, tree]."""
        layout = self.workspace.layout
        inside = [
            np.broadcast_to(each, layout.padded)[layout.inside] for each in self.workspace.evaluate(trees, changed)
        ]
        return np.nan_to_num(np.stack(inside, axis=-1)).reshape(-1, len(trees))

    def suspects(self, old: Array, new: Array) -> list[float]:
        """The shares of the way at which some point's source outgrows the step. Both are the solved fields' rows."""
        diagonals, count, found = self._evaluate(self.leading_diagonal), len(self.solves), []
        for share in SHARES_OF_THE_WAY:
            between = (old + share * (new - old)).reshape(count, *self.workspace.layout.padded)
            matrices = self._evaluate(self.weights, dict(zip(self.solves, between, strict=True)))
            if _has_turned(matrices.reshape(-1, count, count), diagonals):
                found.append(float(share))
        return found


def has_passed_a_fold(matrix: Any) -> bool:
    """Whether an eigenvalue has gone through 0. The sparse matrix has its rows signed as they are for dt → 0.

    By Sylvester's law, each such eigenvalue gives a negative pivot.
    """
    from scipy.sparse.linalg import splu

    try:
        factored = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return True
    return bool((factored.U.diagonal() < 0).any())
