"""Values at points of a line or a rectangle, as a data file gives them, and how they are fitted to the domain."""

from typing import NamedTuple

import numpy as np

from fdlab.errors import InputError
from fdlab.experiment.data.request import FileRequest
from fdlab.expressions.complex_parts import IMAGINARY_UNIT
from fdlab.expressions.evaluate import Array, table, table2
from fdlab.expressions.tree import Node
from fdlab.problems.grid import Axis, Points
from fdlab.problems.symbols import AXES, X, Y

# Data that are this many times longer than the domain get a warning.
_MUCH_LONGER = 1.5
_ROUND_OFF = 1e-6


class Samples(NamedTuple):
    # Along each axis, in any order.
    points: Points
    # As [variable, *shape].
    values: np.ndarray


def covers(points: Array, axis: Axis) -> bool:
    """Rounded coordinates, cell centers and a periodic domain's last interval may fall short of the ends."""
    allowed = 1.01 * np.diff(np.sort(points)).max() * (1 if axis.periodic else 0.5)
    return bool(max(points.min() - axis.start, axis.stop - points.max()) <= allowed)


def spans(points: Array, axis: Axis) -> bool:
    return covers(points, axis) and bool(np.ptp(points) <= _MUCH_LONGER * axis.length)


def runs_one_way(values: Array) -> bool:
    return bool(abs(np.sign(np.diff(values)).sum()) == len(values) - 1)


def as_coordinates(values: np.ndarray) -> Array:
    """NumPy makes every column complex if one is."""
    if values.imag.any():
        raise InputError(f"{values[values.imag != 0][0]:g} stands where a coordinate should. Give real coordinates.")
    return values.real


def round_off(coordinates: Array) -> float:
    """How far single precision can part two copies of one coordinate."""
    return _ROUND_OFF * float(np.ptp(coordinates))


def points_for(shape: tuple[int, ...], request: FileRequest) -> Points | None:
    """Where values with no coordinates lie: as `points` says, or else on the grid, if they have its shape."""
    axes = request.grid.axes
    if request.points is None:
        return tuple(axis.points() for axis in axes) if shape == request.grid.shape else None
    found = []
    for count, axis in zip(shape, axes, strict=True):
        is_centred = request.points == "centers"
        cells = count if is_centred or axis.periodic else count - 1
        found.append(Axis(axis.start, axis.stop, max(cells, 1), is_centred, axis.periodic).points()[:count])
    return tuple(found)


def _fitted(samples: Samples, index: int, axis: Axis, warnings: list[str]) -> Samples:
    """Sorted along one axis, and continued across its ends if they are joined."""
    letter, order = AXES[index], np.argsort(samples.points[index], kind="stable")
    points = samples.points[index][order]
    gaps = np.diff(points)
    if not gaps.size:
        raise InputError(f"it has only one {letter}. Give at least two.")
    if not gaps.all():
        raise InputError(f"{letter} = {points[gaps.argmin()]:g} comes twice. Give each {letter} once.")
    own = f"its {letter} runs from {points[0]:g} to {points[-1]:g}"
    domain = f"the domain [{axis.start:g}, {axis.stop:g}]"
    if not covers(points, axis):
        raise InputError(f"{own}, which does not cover {domain}. Extend the data, or change grid.domain.")
    if not spans(points, axis):
        warnings.append(f"{own}, and only the part in {domain} is used.")
    if axis.periodic and np.ptp(points) < axis.length - 1e-6 * gaps.min():
        points = np.concatenate([points[-1:] - axis.length, points, points[:1] + axis.length])
        order = np.concatenate([order[-1:], order, order[:1]])
    every = (*samples.points[:index], points, *samples.points[index + 1 :])
    return Samples(every, samples.values.take(order, 1 + index))


def as_trees(samples: Samples, request: FileRequest, warnings: list[str]) -> tuple[Node, ...]:
    """One tree for each variable. It joins the samples linearly along each axis."""
    if samples.values.imag.any() and not request.is_complex:
        raise InputError("its values are complex, and the equation is real. Save their real part.")
    for index, axis in enumerate(request.grid.axes):
        samples = _fitted(samples, index, axis, warnings)

    def tree(values: Array) -> Node:
        x, *y = samples.points
        return table2(x, y[0], values, (X, Y)) if y else table(x, values, X)

    return tuple(
        tree(values.real) + IMAGINARY_UNIT * tree(values.imag) if values.imag.any() else tree(values.real)
        for values in samples.values
    )
