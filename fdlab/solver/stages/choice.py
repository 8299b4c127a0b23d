"""Pick the cheapest way that solves a stage."""

from collections.abc import Sequence

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.tree import Node, contains, samples
from fdlab.problems.symbols import FASTEST, State, T
from fdlab.schemes.step import Stage, is_computed
from fdlab.solver.boundary.closure import Closure
from fdlab.solver.boundary.rows import BoundaryRow
from fdlab.solver.dofs import jacobian_entries
from fdlab.solver.stages.newton import NewtonStage
from fdlab.solver.stages.solving import ExplicitStage, LinearImplicitStage, StageSolver
from fdlab.solver.workspace import Workspace


def _has_steady_matrix(stage: Stage, trees: Sequence[Node]) -> bool:
    if not all(is_linear(tree, stage.is_solved) for tree in trees):
        return False
    slopes = [slope.tree for tree in trees for slope in jacobian_entries(tree, stage.solves)]
    reads_state = any(is_computed(sampled) for tree in slopes for sampled, _ in samples(tree))
    return not reads_state and not any(contains(tree, T, *FASTEST) for tree in slopes)


def stage_solver(
    workspace: Workspace,
    stage: Stage,
    closure: Closure | None,
    state: State,
    guess: State,
    rows: Sequence[BoundaryRow],
    values: State | None,
) -> StageSolver:
    """`values` are the stage's, if it gives them outright."""
    if values is not None and not rows:
        return ExplicitStage(workspace, stage, closure, state, values)
    assert closure is not None
    trees = [*(stage.residuals if values is None else ()), *(row.residual for row in rows)]
    way = LinearImplicitStage if _has_steady_matrix(stage, trees) and not closure.varying else NewtonStage
    return way(workspace, stage, closure, state, guess, rows, values)
