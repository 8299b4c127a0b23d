"""Give each difference in a stepper's stages a field and a stage of its own."""

from collections.abc import Sequence
from itertools import groupby

from fdlab.expressions.tree import Node, fold, rebuild, samples
from fdlab.schemes.space.operators import DIFFERENCED, Differenced
from fdlab.schemes.step import Stage, stage_field


def with_difference_stages(stages: Sequence[Stage]) -> tuple[tuple[Stage, ...], dict[Node, Differenced]]:
    """A difference comes before the first stage that reads it, or joins that stage if it reads what that solves for."""
    fields: dict[Node, Node] = {}
    differences: dict[Node, Differenced] = {}
    # How many derivatives each has taken in all. Those with fewer come first.
    ranks: dict[Node, int] = {}

    def visit(node: Node, args: list[Node]) -> Node:
        node = rebuild(node, args)
        if node.op != DIFFERENCED:
            return node
        if node not in fields:
            fields[node] = own = stage_field(f"difference {len(fields) + 1}")
            differences[own] = each = Differenced.of(node)
            read = (sampled.node for tree in each.operands for sampled, _ in samples(tree))
            ranks[own] = each.operator.derivative + max((ranks.get(other, 0) for other in read), default=0)
        return fields[node]

    def stage_of(solves: Sequence[Node]) -> Stage:
        pairs = ((own, differences[own]) for own in solves)
        return Stage((*solves,), tuple(each.operator.residual(own, each.operands, each.axis) for own, each in pairs))

    result = []
    for stage in stages:
        known = len(differences)
        residuals = tuple(fold(tree, visit) for tree in stage.residuals)
        new = sorted([*differences][known:], key=ranks.__getitem__)
        joining = stage_of([own for own in new if differences[own].state == stage.solves])
        for _, group in groupby((own for own in new if own not in joining.solves), ranks.__getitem__):
            together = stage_of([*group])
            # Apart, compact differences are narrow bands.
            result += [together] if together.values else [stage_of([own]) for own in together.solves]
        result.append(Stage(stage.solves + joining.solves, residuals + joining.residuals))
    return tuple(result), differences
