"""Integrals of rough data against smooth functions, as loads on the Gauss points of equal panels.

A panel where the data are not smooth is cut into pieces. What the pieces hold is then moved to the panel's own
points, with the same integral against every polynomial that those points determine.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.evaluate import Array

POINTS = 32
_NODES, _WEIGHTS = leggauss(POINTS)
# From values at the nodes to Legendre coefficients.
_TO_LEGENDRE = legvander(_NODES, POINTS - 1) * _WEIGHTS[:, None] * (np.arange(POINTS) + 0.5)
# A jump could hide between a piece's edge and its first node, so the data are read just inside the edges too.
_EDGES = np.array([-1.0, 1.0]) * (1 - 1e-9)
_READ = np.append(_NODES, _EDGES)
# From the values read to what shows that they are no polynomial: the misfits at the edges, and the last coefficients.
_ROUGHNESS = np.block(
    [[_TO_LEGENDRE @ legvander(_EDGES, POINTS - 1).T, _TO_LEGENDRE[:, -2:]], [-np.eye(2), np.zeros((2, 2))]]
).T
# A piece's roughness times its share of the domain, relative to the size of the data.
_TOLERANCE = 1e-14
_MOST_HALVINGS = 48
_MOST_PIECES = 400_000
_BLOCK = 4096


class Panels(NamedTuple):
    start: float
    stop: float
    number: int

    @property
    def width(self) -> float:
        return (self.stop - self.start) / self.number

    @property
    def edges(self) -> Array:
        return np.linspace(self.start, self.stop, self.number + 1)

    @property
    def offsets(self) -> Array:
        """Of the nodes, from the start of their panel."""
        return self.width * (_NODES + 1) / 2

    @property
    def nodes(self) -> Array:
        return (self.edges[:-1, None] + self.offsets).ravel()


class _Pieces(NamedTuple):
    line: np.ndarray
    panel: np.ndarray
    low: Array
    high: Array

    def chosen(self, which: np.ndarray | slice) -> "_Pieces":
        return _Pieces(*(each[which] for each in self))

    def halved(self) -> "_Pieces":
        middle = (self.low + self.high) / 2
        edges = np.append(self.low, middle), np.append(middle, self.high)
        return _Pieces(np.tile(self.line, 2), np.tile(self.panel, 2), *edges)


def _first_pieces(panels: Panels, lines: int, cut_lines: np.ndarray, cuts: Array) -> _Pieces:
    line = np.append(np.repeat(np.arange(lines), panels.number + 1), cut_lines)
    edge = np.append(np.tile(panels.edges, lines), cuts)
    order = np.lexsort((edge, line))
    line, edge = line[order], edge[order]
    panel = np.searchsorted(panels.edges, edge[:-1], side="right") - 1
    return _Pieces(line[:-1], panel, edge[:-1], edge[1:]).chosen(np.diff(edge) > 0)


def _moved_to_panel(panels: Panels, pieces: _Pieces, x: Array, loads: np.ndarray) -> np.ndarray:
    within = 2 * (x - panels.edges[pieces.panel, None]) / panels.width - 1
    return _TO_LEGENDRE @ (legvander(within, POINTS - 1).swapaxes(1, 2) @ loads)


def panel_loads(
    function: Callable[[np.ndarray, Array], np.ndarray],
    panels: Panels,
    size: float,
    cuts: tuple[np.ndarray, Array],
    lines: int = 1,
) -> np.ndarray:
    """The loads along each of several lines, as [node, line, column].

    `function` takes lines as [piece, 1] and positions as [piece, point], and gives [piece, point, column].
    `cuts` are the lines and the positions of known jumps and kinks. `size` is that of the data.
    """
    pieces = _first_pieces(panels, lines, *cuts)
    most, result = _MOST_PIECES + pieces.low.size, None
    for _ in range(_MOST_HALVINGS):
        is_rough = np.zeros(pieces.low.size, bool)
        for first in range(0, pieces.low.size, _BLOCK):
            part = pieces.chosen(slice(first, first + _BLOCK))
            width = (part.high - part.low)[:, None]
            x = part.low[:, None] + width * (_READ + 1) / 2
            values = function(part.line[:, None], x)
            if not np.isfinite(values[:, :POINTS]).all():
                raise NoExactSolution("the data are not finite everywhere between the grid's points")
            if result is None:
                result = np.zeros((lines, panels.number, POINTS, values.shape[2]), values.dtype)
            roughness = np.abs(_ROUGHNESS @ values).max(axis=(1, 2)) * width[:, 0] / (panels.stop - panels.start)
            rough = roughness > _TOLERANCE * size
            is_rough[first : first + _BLOCK] = rough
            loads = values[:, :POINTS] * (width * _WEIGHTS / 2)[..., None]
            is_whole = (part.low == panels.edges[part.panel]) & (part.high == panels.edges[part.panel + 1])
            whole, cut = is_whole & ~rough, ~is_whole & ~rough
            result[part.line[whole], part.panel[whole]] = loads[whole]
            moved = _moved_to_panel(panels, part.chosen(cut), x[cut, :POINTS], loads[cut])
            np.add.at(result, (part.line[cut], part.panel[cut]), moved)
        if result is not None and not is_rough.any():
            return result.reshape(lines, panels.number * POINTS, -1).swapaxes(0, 1)
        pieces = pieces.chosen(is_rough).halved()
        most -= pieces.low.size
        if most < 0:
            break
    raise NoExactSolution("the data are too rough to be integrated accurately")
