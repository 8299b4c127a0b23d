"""The coefficients of the data themselves, not of their samples, and sums of modes on a tensor grid."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fdlab.exact.separation import separated
from fdlab.exact.series.family import Family
from fdlab.exact.series.modes import FourierModes, Modes
from fdlab.exact.series.panels import Panels, panel_loads
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import Array, evaluate_on, table2_parts
from fdlab.expressions.jumps import bisect, breakpoints, switch_of
from fdlab.expressions.tree import ZERO, Node, contains, substitute, symbol, walk
from fdlab.problems.grid import mesh
from fdlab.problems.symbols import POSITIONS, X, Y

# The fewest panels along an axis, on a line and on a rectangle, so that narrow features are seen.
LEAST_PANELS = {1: 512, 2: 16}
# How many points are looked at along an axis: for the size of the data, and to compare them with their series.
_SIZE_PROBES = {1: 16385, 2: 257}
_CHECKS = 23
_SEARCH_POINTS = 257
_LINES_AT_ONCE = 512
_GOLDEN = (5**0.5 - 1) / 2
# What lies beyond the last mode is taken as this multiple of the last quarter: enough for terms that fall like 1/k².
TAIL_FACTOR = 4
# Coefficients below this share of the data are round-off.
NOISE = 1e-15
# A sum of modes is trusted to this many times the noise.
NOISE_IN_SUM = 32


class Projection(NamedTuple):
    # With one dimension for each axis.
    coefficients: np.ndarray
    size: float
    # The part of the data that neither the modes nor their tail account for, such as a ripple beyond the last mode.
    hidden: float = 0.0


def is_in_tail(shape: Sequence[int]) -> np.ndarray:
    """Marks the modes in the last quarter along any axis."""
    marks = np.ones(shape, bool)
    marks[tuple(slice(3 * count // 4) for count in shape)] = False
    return marks


def combine(modes: Sequence[Modes], coefficients: np.ndarray, coordinates: Sequence[Array]) -> Array:
    """The real sum of the first modes along each axis, at every combination of the coordinates."""
    values = coefficients
    for axis in sorted(range(len(modes)), key=lambda each: not isinstance(modes[each], FourierModes)):
        values = np.moveaxis(values if isinstance(modes[axis], FourierModes) else values.real, axis, 0)
        columns = modes[axis].total(np.ascontiguousarray(values.reshape(len(values), -1)), coordinates[axis])
        values = np.moveaxis(columns.reshape(-1, *values.shape[1:]), 0, axis)
    return values.real


def _values(tree: Node, coordinates: Sequence[Array]) -> Array:
    return evaluate_on(tree, dict(zip(POSITIONS, mesh(coordinates), strict=False)))


def _known_cuts(cuts: Array, lines: int = 1) -> tuple[np.ndarray, Array]:
    return np.repeat(np.arange(lines), cuts.size), np.tile(cuts, lines)


def _on_line(tree: Node, modes: Modes, size: float) -> np.ndarray:
    panels = modes.panels(LEAST_PANELS[1])
    cuts = _known_cuts(breakpoints(tree, X, modes.start, modes.stop))
    loads = panel_loads(lambda _, x: evaluate_on(tree, {X: x})[..., None], panels, size, cuts)
    return modes.expand_one(loads.ravel(), panels)


def _roots_along_y(tree: Node, x: Array, search: Array) -> tuple[np.ndarray, np.ndarray, Array]:
    """Where the tree changes sign on the line through each x: the line, the cell of the search, and y."""
    is_above = evaluate_on(tree, {X: x[:, None], Y: search}) > 0
    line, cell = np.nonzero(is_above[:, 1:] != is_above[:, :-1])
    if not line.size:
        return line, cell, np.empty(0)
    along, before = x[line], is_above[line, cell]
    roots = bisect(
        lambda y: (evaluate_on(tree, {X: along, Y: y}) > 0) != before, search[line, cell], search[line, cell + 1]
    )
    return line, cell, roots


def _crossings(switch: Node, x: Array, panels: Panels) -> tuple[np.ndarray, Array]:
    search = np.tile(np.linspace(panels.start, panels.stop, _SEARCH_POINTS), (x.size, 1))
    # A short chord, near the edge of a disc, lies around an extreme of the switch.
    line, cell, extremes = _roots_along_y(differentiate(switch, Y), x, search)
    search[line, np.maximum(cell, 1)] = extremes
    line, _, roots = _roots_along_y(switch, x, search)
    return line, roots


def _on_rectangle(tree: Node, along_x: Modes, along_y: Modes, size: float) -> np.ndarray:
    outer, inner = (each.panels(LEAST_PANELS[2]) for each in (along_x, along_y))
    switches = [(node, switch) for node in walk(tree) if (switch := switch_of(node))]

    def along_lines(x: Array) -> np.ndarray:
        found = [_known_cuts(np.empty(0))]
        found += [_crossings(switch, x, inner) for _, switch in switches if contains(switch, Y)]
        cuts = np.concatenate([line for line, _ in found]), np.concatenate([y for _, y in found])
        loads = panel_loads(lambda line, y: evaluate_on(tree, {X: x[line], Y: y})[..., None], inner, size, cuts, x.size)
        return along_y.expand(loads[..., 0], inner).T

    def integrals(_: np.ndarray, x: Array) -> np.ndarray:
        blocks = np.array_split(x.ravel(), -(-x.size // _LINES_AT_ONCE))
        return np.concatenate([along_lines(block) for block in blocks]).reshape(*x.shape, -1)

    # The integrals along y can break only where the data do, on a line x = constant or at the edge of a shape.
    upright = (breakpoints(node, X, outer.start, outer.stop) for node, _ in switches if not contains(node, Y))
    loads = panel_loads(integrals, outer, size, _known_cuts(np.concatenate([np.empty(0), *upright])))
    return along_x.expand(loads[:, 0], outer)


def _hats(knots: Array, factor: Node, modes: Modes) -> tuple[Array, np.ndarray]:
    """A table's knots in the domain, and the coefficients of each one's hat times a factor, as [mode, knot]."""
    knots = np.unique(np.clip([modes.start, *knots, modes.stop], modes.start, modes.stop))
    panels, index = modes.panels(LEAST_PANELS[2]), np.arange(knots.size)

    def values(hat: np.ndarray, x: Array) -> Array:
        height = np.maximum(1 - np.abs(np.interp(x, knots, index) - hat), 0)
        return (height * evaluate_on(factor, {X: x}))[..., None]

    corners = np.clip(index[:, None] + (-1, 0, 1), 0, knots.size - 1)
    loads = panel_loads(
        values, panels, size_of(factor, [modes]), (np.repeat(index, 3), knots[corners].ravel()), knots.size
    )
    return knots, modes.expand(loads[..., 0], panels)


def _of_table(tree: Node, table: Node, modes: tuple[Modes, ...]) -> np.ndarray | None:
    """If the tree is a bilinear table times a function of x and one of y."""
    stand_in = symbol("table")
    parts = separated(substitute(tree, {table: stand_in}), stand_in, POSITIONS)
    factors = separated(parts[1], Y, [X]) if parts and parts[0] is stand_in and table.args == POSITIONS else None
    if factors is None:
        return None
    x, along_x = _hats(table2_parts(table)[0], factors[1], modes[0])
    y, along_y = _hats(table2_parts(table)[1], substitute(factors[0], {Y: X}), modes[1])
    return along_x @ _values(table, [x, y]) @ along_y.T


def _coefficients(tree: Node, modes: tuple[Modes, ...], size: float) -> np.ndarray:
    if len(modes) == 1:
        return _on_line(tree, modes[0], size)
    if parts := separated(tree, Y, [X]):
        in_y, in_x = parts
        return np.outer(
            project(in_x, modes[:1]).coefficients, project(substitute(in_y, {Y: X}), modes[1:]).coefficients
        )
    for table in (node for node in walk(tree) if node.op == "table2"):
        if (coefficients := _of_table(tree, table, modes)) is not None:
            return coefficients
    return _on_rectangle(tree, modes[0], modes[1], size)


def size_of(tree: Node, spans: Sequence[Modes | Family]) -> float:
    values = _values(tree, [np.linspace(each.start, each.stop, _SIZE_PROBES[len(spans)]) for each in spans])
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


@lru_cache(maxsize=24)
def project(tree: Node, modes: tuple[Modes, ...]) -> Projection:
    """Remembered, since the cases of a sweep share their data."""
    if tree is ZERO:
        return Projection(np.zeros([each.count for each in modes]), 0.0)
    size = size_of(tree, modes)
    coefficients = _coefficients(tree, modes, size or 1.0)
    shares = (_GOLDEN * np.arange(1, _CHECKS + 1)) % 1
    checks = [each.start + each.length * shares for each in modes]
    why_inapplicable = np.abs(combine(modes, coefficients, checks) - _values(tree, checks)).max()
    tail = TAIL_FACTOR * np.abs(coefficients[is_in_tail(coefficients.shape)]).sum()
    hidden = why_inapplicable - tail - NOISE_IN_SUM * NOISE * size
    return Projection(coefficients, max(size, np.abs(coefficients).max() / 4), max(float(hidden), 0.0))
