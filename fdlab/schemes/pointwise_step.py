"""Take one step on smooth data, at single points and in 150-digit decimals.

Implicit stages are solved by iteration, with each field's weights lumped onto its own point. On smooth data
every round gains a power of dt or dx, however long the step is in cells.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache

from fdlab.expressions.precise import evaluate_all, precision, solve_linear
from fdlab.expressions.tree import Node, Offset, add_offsets, is_sample, locate, push_shifts
from fdlab.problems.symbols import State
from fdlab.schemes.stencil import lumped_weight
from fdlab.schemes.step import Stage

# The value of a symbol, or of a field that no stage solves for, at a point.
Given = Callable[[Node, Offset], Decimal]


@lru_cache(maxsize=256)
def _prepared(stage: Stage) -> tuple[State, State]:
    """The values, or else the residuals and their lumped Jacobian, row by row."""
    if stage.values:
        return tuple(map(push_shifts, stage.values)), ()
    residuals = tuple(map(push_shifts, stage.residuals))
    return residuals, tuple(lumped_weight(tree, own) for tree in residuals for own in stage.solves)


class PointwiseStep:
    """`guess` starts the iteration for a field at a point. Offsets along the axes in `flat` make no difference."""

    def __init__(
        self, stages: Sequence[Stage], given: Given, guess: Given, rounds: int, flat: Sequence[int] = ()
    ) -> None:
        self.given, self.guess, self.rounds, self.flat = given, guess, rounds, flat
        self.stage_of = {own: stage for stage in stages for own in stage.solves}
        self.known: dict[tuple[Node, Offset, int], Decimal] = {}

    def value(self, field: Node, point: Offset, round_: int | None = None) -> Decimal:
        point = (0 if 0 in self.flat else point[0], 0 if 1 in self.flat else point[1])
        key = field, point, self.rounds if round_ is None else round_
        if key not in self.known:
            with precision():
                self._work_out(*key)
        return self.known[key]

    def evaluate(self, trees: State, point: Offset, stage: Stage | None = None, round_: int = 0) -> list[Decimal]:
        """Trees with shifts on fields alone. The fields of `stage` are read as they were after that round."""

        def leaf(node: Node) -> Decimal:
            if not is_sample(node):
                return self.given(node, point)
            sampled, offset = locate(node)
            field = sampled.node
            return self.value(field, add_offsets(point, offset), round_ if stage and field in stage.solves else None)

        values = evaluate_all(trees, leaf)
        return [values[tree] for tree in trees]

    def _work_out(self, field: Node, point: Offset, round_: int) -> None:
        stage = self.stage_of.get(field)
        if stage is None or (round_ == 0 and not stage.values):
            self.known[field, point, round_] = (self.guess if stage else self.given)(field, point)
            return
        trees, lumped = _prepared(stage)
        values = self.evaluate((*trees, *lumped), point, stage, round_ - 1)
        if lumped:
            count = len(trees)
            rows = [values[count * (row + 1) :][:count] for row in range(count)]
            changes = solve_linear(rows, values[:count])
            values = [
                self.value(own, point, round_ - 1) - change for own, change in zip(stage.solves, changes, strict=True)
            ]
        for own, value in zip(stage.solves, values, strict=True):
            self.known[own, point, round_] = value
