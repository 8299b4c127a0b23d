"""The few places at which a scheme's order must be tried, since its faults may show only where a coefficient acts."""

from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from fdlab.analysis.accuracy.truncation_error import ORDINARY
from fdlab.analysis.refinement import VANISHING_IN_COEFFICIENT
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import evaluate_on
from fdlab.expressions.jumps import switch_of
from fdlab.expressions.tree import Node, contains, fold, is_sample, rebuild, walk
from fdlab.problems.grid import mesh
from fdlab.problems.symbols import DT, POSITIONS, SPACINGS, State, T

# x, y and t.
Place = tuple[float, float, float]
_COORDINATES = (*POSITIONS, T)
# How many points are looked at along an axis of a line and of a rectangle, and how many times.
_POINTS, _TIMES = (1021, 97), 23
# A coefficient acts where it is above this share of its largest value.
_ACTING = 0.1
# It is quiet where its slope is below this share of the largest.
_QUIET = 1e-20
_MOST_PLACES = 12


def coefficients_in(trees: State, unknown: Collection[Node] = ()) -> list[Node]:
    """The largest parts that depend on x, y or t and on no unknown, without their shifts.

    `unknown` has any symbols that count as unknowns too.
    """
    found: dict[Node, None] = {}

    def visit(node: Node, args: list[Node | None]) -> Node | None:
        if node in unknown:
            return None
        if is_sample(node):
            own = node.args[0] if node.args else node
            return own if own in POSITIONS else None
        parts = [arg for arg in args if arg is not None]
        if len(parts) < len(args):
            found.update(dict.fromkeys(parts))
            return None
        return parts[0] if node.op == "shift" else rebuild(node, parts)

    for tree in trees:
        if (whole := fold(tree, visit)) is not None:
            found[whole] = None
    return [tree for tree in found if contains(tree, *_COORDINATES)]


def _regions(coefficients: list[Node], given: dict[Node, np.ndarray]) -> Iterator[np.ndarray]:
    """Where each coefficient acts or changes, and each piece that their branches cut the domain into."""
    for tree in coefficients:
        for each in (tree, *(differentiate(tree, name) for name in _COORDINATES)):
            sizes = np.nan_to_num(np.abs(evaluate_on(each, given)), posinf=0).ravel()
            yield sizes > _ACTING * sizes.max()
            # A quiet place tells a formula that is wrong here and there from one that is wrong everywhere.
            if each is not tree and np.mean(sizes < _QUIET * sizes.max()) > _ACTING:
                yield sizes < _QUIET * sizes.max()
    switches = {switch for node in walk(*coefficients) if (switch := switch_of(node))}
    signs = [evaluate_on(switch, given).ravel() > 0 for switch in switches]
    if signs:
        pieces = np.unique(np.packbits(signs, axis=0), axis=1, return_inverse=True)[1].ravel()
        yield from (pieces == piece for piece in range(min(pieces.max() + 1, _MOST_PLACES**2)))


@lru_cache(maxsize=256)
def telling_places(trees: State, domain: tuple[tuple[float, float], ...], end_time: float) -> tuple[Place, ...]:
    """Places that meet every region of the trees' coefficients. With no coefficient, any one place will do."""
    coefficients = coefficients_in(trees) if any(node in _COORDINATES for node in walk(*trees)) else []
    # A line reads no y, so any range will do for it.
    ranges = (domain[0], domain[-1], (0.0, end_time))
    points_along = _POINTS[len(domain) - 1]
    most = (points_along, points_along, _TIMES)
    counts = [
        count if any(contains(tree, name) for tree in coefficients) else 1
        for name, count in zip(_COORDINATES, most, strict=True)
    ]
    # Each axis has its own offset, which keeps the points off a diagonal too.
    lattice = mesh(
        [
            start + (stop - start) * (np.arange(count) + ORDINARY ** (1 + axis % 2)) / count
            for axis, ((start, stop), count) in enumerate(zip(ranges, counts, strict=True))
        ]
    )
    given = {node: np.ones(()) for node in walk(*coefficients) if node.op == "symbol"}
    given |= {
        name: np.array(VANISHING_IN_COEFFICIENT * (stop - start))
        for name, (start, stop) in zip((*SPACINGS, DT), ranges, strict=True)
    }
    given |= dict(zip(_COORDINATES, lattice, strict=True))
    is_defined = np.all([np.isfinite(evaluate_on(tree, given)).ravel() for tree in coefficients], axis=0)
    regions = [region for each in _regions(coefficients, given) if (region := each & is_defined).any()]
    points = np.array([np.broadcast_to(each, counts).ravel() for each in lattice]).T
    chosen = _meeting(regions) or [len(points) // 2]
    return tuple((float(x), float(y), float(t)) for x, y, t in points[chosen])


def _meeting(regions: list[np.ndarray]) -> list[int]:
    """Few points that meet them all, each well inside the regions that it stands for."""
    chosen: list[int] = []
    while regions and len(chosen) < _MOST_PLACES:
        met = np.sum(regions, axis=0)
        best = np.flatnonzero(met == met.max())
        chosen.append(int(best[int(ORDINARY * len(best))]))
        regions = [region for region in regions if not region[chosen[-1]]]
    return chosen
