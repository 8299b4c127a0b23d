"""Pick the cheapest way that solves a stage."""

from collections.abc import Sequence

from fdlab.expressions.calculus import is_linear
from fdlab.expressions.tree import Node, contains, samples
from fdlab.problems.symbols import FASTEST, State, T
from fdlab.schemes.step import Stage, is_computed
from fdlab.solver.boundary.closure import Closure
from fdlab.solver.boundary.rows import Row
from fdlab.solver.stages.newton import Newton
from fdlab.solver.stages.solving import Factored, Outright, StageSolver
from fdlab.solver.stages.system import slopes_of
from fdlab.solver.workspace import Store


def _has_steady_matrix(stage: Stage, trees: Sequence[Node]) -> bool:
    if not all(is_linear(tree, stage.is_solved) for tree in trees):
        return False
    slopes = [slope.tree for tree in trees for slope in slopes_of(tree, stage.solves)]
    reads_state = any(is_computed(sampled) for tree in slopes for sampled, _ in samples(tree))
    return not reads_state and not any(contains(tree, T, *FASTEST) for tree in slopes)


def stage_solver(
    store: Store,
    stage: Stage,
    closure: Closure | None,
    state: State,
    guess: State,
    rows: Sequence[Row],
    values: State | None,
) -> StageSolver:
    """`values` are the stage's, if it gives them outright."""
    if values is not None and not rows:
        return Outright(store, stage, closure, state, values)
    assert closure is not None
    trees = [*(stage.residuals if values is None else ()), *(row.residual for row in rows)]
    way = Factored if _has_steady_matrix(stage, trees) and not closure.varying else Newton
    return way(store, stage, closure, state, guess, rows, values)
