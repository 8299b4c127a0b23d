"""Helpers: the intermediate fields that take no end conditions, such as a flux, a slope or a rate.

A helper has no ghost values of its own. So it is written into the stages that read it, and reads theirs.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from fdlab.expressions.tree import ORIGIN, Node
from fdlab.problems.fields import Staggering
from fdlab.schemes.step import Stage

# Equations that are solved together, each as a stage for the quantity that it defines.
Block: TypeAlias = Sequence[Stage]


def joined(block: Block) -> Stage:
    return Stage(
        tuple(own for each in block for own in each.solves), tuple(tree for each in block for tree in each.residuals)
    )


def _is_helper(stage: Stage, conditioned: Collection[Node]) -> bool:
    return stage.values is not None and not any(own.value.name == "u" or own in conditioned for own in stage.solves)


def _written_into(helper: Stage, readers: Sequence[Stage]) -> list[Stage]:
    assert helper.values is not None
    values = dict(zip(helper.solves, helper.values, strict=True))
    return [reader.substituted(values) for reader in readers]


def _untangled(block: Block, conditioned: Collection[Node]) -> list[Stage]:
    """The block as one stage without its helpers, and then each helper as a stage of its own."""
    helper = next((each for each in block if _is_helper(each, conditioned)), None)
    if helper is None or len(block) == 1:
        return [joined(block)]
    others = _written_into(helper, [each for each in block if each is not helper])
    return [*_untangled(others, conditioned), helper]


def _is_worth_keeping(helper: Stage, later: Sequence[Stage], halves: Mapping[Node, Staggering]) -> bool:
    """A Runge–Kutta rate is read by several stages, but only at their own points, so it needs no ghosts."""
    readers = [stage for stage in later if stage.offsets_of(helper.solves)]
    is_read_in_place = all(stage.offsets_of(helper.solves) == {ORIGIN} for stage in readers)
    points = {halves[own] for stage in (helper, *readers) for own in stage.solves}
    return len(readers) > 1 and is_read_in_place and len(points) == 1


def without_helpers(
    blocks: Sequence[Block], conditioned: Collection[Node], halves: Mapping[Node, Staggering]
) -> list[Stage]:
    """`conditioned` are the intermediate fields that take end conditions."""
    later: list[Stage] = []
    # Backwards, since a helper that is written in may move the points at which an earlier one is read.
    for stage in reversed([stage for block in blocks for stage in _untangled(block, conditioned)]):
        if _is_helper(stage, conditioned) and not _is_worth_keeping(stage, later, halves):
            later = _written_into(stage, later)
        else:
            later = [stage, *later]
    return later
