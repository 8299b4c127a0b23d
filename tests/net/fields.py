"""A solution's last level, with each variable at its own points, and how two of them are compared."""

from typing import NamedTuple

import numpy as np
from problems import LENGTH, PERIODIC

# Round-off, with room for Newton's method. A misplaced term is a million times larger.
TOLERANCE = 1e-9


class Field(NamedTuple):
    values: np.ndarray
    coordinates: list[np.ndarray]


def fields_of(problem, arrays, level=-1):
    fields, on_grid = {}, arrays["u"][level] if len(problem.variables) > 1 else arrays["u"][level][None]
    for name, values in zip(problem.variables, on_grid, strict=True):
        if f"u_{name}" in arrays:
            fields[name] = Field(arrays[f"u_{name}"][level], [arrays[f"{axis}_{name}"] for axis in problem.axes])
        else:
            fields[name] = Field(values, [arrays[axis] for axis in problem.axes])
    return fields


def _in_rising_order(problem, field):
    values, coordinates = field[0], []
    for axis, (points, ends) in enumerate(zip(field[1], problem.ends, strict=True)):
        if ends == PERIODIC:
            # The margin keeps a point on the seam at the left.
            points = (points + 1 + 1e-6) % LENGTH
        values = values.take(np.argsort(points), axis)
        coordinates.extend(np.sort(points))
    return values, coordinates


def assert_same_fields(problem, found, expected, what):
    for name in problem.variables:
        (values, points), (right, right_points) = (_in_rising_order(problem, each[name]) for each in (found, expected))
        assert values.shape == right.shape and np.allclose(points, right_points), f"{what}: {name} is at other points"
        gap = np.abs(values - right).max() / np.abs(right).max()
        assert gap < TOLERANCE, f"{what}: {name} differs by {gap:.1e}"
