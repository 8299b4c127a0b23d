"""A value at or beyond an end, as a combination of stored points and boundary data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from fdlab.expressions.evaluate import Array

# A stored variable, and a point counted inwards from 0. Ghosts have negative indices.
Spot: TypeAlias = tuple[int, int]
# From times as [time, 1], values as [component, time, point along the side].
Signal: TypeAlias = Callable[[Array], Array]


class DataSource(NamedTuple):
    signal: Signal
    # Whether it is read half a step before the level's time.
    time_staggered: bool = False


@dataclass
class GhostRule:
    weights: dict[Spot, float] = field(default_factory=dict)
    # The weight of each component of each source of data.
    data: dict[tuple[DataSource, int], float] = field(default_factory=dict)

    def add(self, other: "GhostRule", factor: float) -> None:
        for spot, weight in other.weights.items():
            self.weights[spot] = self.weights.get(spot, 0.0) + factor * weight
        for source, weight in other.data.items():
            self.data[source] = self.data.get(source, 0.0) + factor * weight


def resolved(rules: Mapping[Spot, GhostRule]) -> dict[Spot, GhostRule]:
    """The same rules, none of which reads a point that another one pins."""
    result = {}
    for target, rule in rules.items():
        result[target] = GhostRule({}, dict(rule.data))
        for spot, weight in rule.weights.items():
            result[target].add(rules.get(spot, GhostRule({spot: 1.0})), weight)
    return result
