"""An implicit stage for the change of an unknown, or for its rate, is solved for the state that this leads to.

In the delta form, (1 − d δ²/2) q = d δ²u and then u ← u + q. No condition is given for q, but u + q takes those of u.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.tree import ORIGIN, ZERO, Node, contains, field, substitute
from fdlab.problems.derivatives import is_constant
from fdlab.problems.symbols import DT
from fdlab.schemes.stencil import couples_by_dt
from fdlab.schemes.step import Stage


class _Increment(NamedTuple):
    """The state is base + weight·q."""

    base: Node
    weight: Node


def _in_a_state(own: Node, reader: Stage) -> _Increment | None:
    for value in reader.values or ():
        weight = differentiate(value, own)
        if weight is not ZERO and is_constant(weight) and is_linear(value, lambda leaf: leaf is own):
            return _Increment(value, weight)
    return None


def _increment(
    own: Node, later: Sequence[Stage], states: Mapping[Node, int], known: Mapping[Node, _Increment]
) -> _Increment | None:
    """From the last stage that takes it in: a state, or a further increment as in a factored scheme."""
    for reader in reversed(later):
        if reader.offsets_of((own,)) != {ORIGIN}:
            continue
        fed = [each for each, tree in zip(reader.solves, reader.residuals, strict=True) if contains(tree, own)]
        if len(fed) == 1 and fed[0] in known:
            return known[fed[0]]
        if states.keys() >= set(fed) and (found := _in_a_state(own, reader)):
            return found
    return None


def increments_as_states(stages: Sequence[Stage], conditioned: Mapping[Node, int]) -> dict[Node, Node]:
    """Each increment, in terms of a field of the same name that holds its state.

    `conditioned` has the variable of each intermediate field that takes end conditions.
    """
    solved = [own for stage in stages for own in stage.solves]
    states = {own: own.value.variable for own in solved if own.value.name == "u"} | dict(conditioned)
    known: dict[Node, _Increment] = {}
    for index, stage in reversed(list(enumerate(stages))):
        # The base is read with its ghosts, before this stage is solved. So it holds no helper, and nothing later.
        unready = {own: ZERO for own in solved if own not in states}
        unready |= {own: field("u", 0, states[own]) for each in stages[index:] for own in each.solves if own in states}
        for own in stage.solves:
            if own in states or stage.offsets_of((own,)) <= {ORIGIN}:
                continue
            found = _increment(own, stages[index + 1 :], states, known)
            # A compact difference has dt in its weight alone, and is no change of anything.
            if found and (couples_by_dt(stage, own) or not contains(found.weight, DT)):
                known[own] = found._replace(base=substitute(found.base, unready))
    return {own: (own - base) / weight for own, (base, weight) in known.items()}
