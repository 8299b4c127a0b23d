"""A coefficient that holds dx, such as a source one cell wide, is part of the equation. It must not shrink with dx."""

from dataclasses import replace

from fdlab.analysis.von_neumann.frozen import held_still
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import Node, contains, number, replace_parts, samples, substitute, walk
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, SPACINGS
from fdlab.schemes.step import Stage, Step, is_computed


def with_grid_coefficients(step: Step, problem: Problem) -> Step:
    """With the grid's own dx in each of the equation's coefficients that the step holds."""
    spacings = dict(zip(SPACINGS, map(number, problem.grid.spacings), strict=False))
    in_equation = {node for node in walk(*problem.equation.rates) if node.varies and node.args}

    def outside_positions(node: Node) -> Node | None:
        return node if held_still(node) in POSITIONS else spacings.get(node)

    def on_grid(node: Node) -> Node | None:
        if not node.varies or any(is_computed(sampled) for sampled, _ in samples(node)):
            return None
        held = held_still(node)
        is_shared = contains(held, *spacings) and fold_constants(substitute(held, spacings)) in in_equation
        return replace_parts(node, outside_positions) if is_shared else None

    if not any(contains(rate, *POSITIONS) for rate in problem.equation.rates):
        return step
    stages = (
        Stage(each.solves, tuple(replace_parts(tree, on_grid) for tree in each.residuals)) for each in step.stages
    )
    changed = tuple(stages)
    return step if changed == step.stages else replace(step, stages=changed)
