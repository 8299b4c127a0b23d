"""A problem: an equation on a grid, with its data."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import Node, contains, substitute
from fdlab.problems.boundary import INWARD, BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Axis, Grid, Points, mesh
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.slope_range import SlopeRange
from fdlab.problems.symbols import POSITIONS, T
from fdlab.problems.terms import on_branch_of

Direction = Literal["rightward", "leftward"]
# How many times are looked at: for boundary data on a line and on a rectangle, and for a speed.
_TIME_PROBES, _SIDE_TIME_PROBES, _SPEED_TIME_PROBES = 2049, 129, 129
# The most values at which a speed in x and t is looked at.
_SPEED_PROBES = 2_000_000
# A speed such as sin(pi*x) is meant to vanish at x = 1.
_STANDSTILL = 1e-13
# The share of its side that a part of one point counts as.
_THINNEST = 1e-9


@dataclass(frozen=True)
class Problem:
    equation: Equation
    grid: Grid
    # All data are in primitive variables.
    initial: Data
    # The sides that are not periodic, in the order left, right, bottom, top. A side has one for each of its parts.
    ends: tuple[BoundaryCondition, ...] = ()
    hold: bool = False
    # u_t at t = 0, with one tree for each variable; those of first order in time do not read theirs.
    velocity: Data | Direction | None = None
    exact: Data | None = None
    # Whether the grid gets the means of the coefficients and the data over its cells, and not their values.
    takes_means: bool = False

    @property
    def axis(self) -> Axis:
        """The x axis, for what is about a line alone."""
        return self.grid.axes[0]

    def end(self, side: int) -> BoundaryCondition | None:
        return next((end for end in self.ends if end.side == side), None)

    def closed_by_characteristics(self, chosen: Collection[BoundaryCondition], mirrors: bool = False) -> "Problem":
        ends = (
            replace(end, is_characteristic=True, is_mirrored=mirrors) if end in chosen else end for end in self.ends
        )
        return replace(self, ends=tuple(ends))

    def edge(self, side: int) -> float:
        return self.grid.axes[side // 2].ends[side % 2]

    def side_probe(self, side: int, count: int = 65) -> Points:
        """Points along a side, for looking at its data."""
        axes = enumerate(self.grid.axes)
        return mesh([np.array([self.edge(side)]) if index == side // 2 else axis.probe(count) for index, axis in axes])

    def beside(self, end: BoundaryCondition) -> "Problem":
        """For looking at a part as at a whole side: the strip of the domain that its longest stretch bounds."""
        if end.is_whole:
            return self
        along = self.grid.axes[1 - end.axis]
        places = np.union1d(along.probe(), along.points())
        holds = evaluate_on(end.where, {POSITIONS[1 - end.axis]: places}) != 0
        starts, stops = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2).T
        longest = (stops - starts).argmax()
        start, stop = float(places[starts[longest]]), float(places[stops[longest] - 1])
        strip = replace(along, start=start, stop=max(stop, start + _THINNEST * along.length), periodic=False)
        axes = tuple(axis if index == end.axis else strip for index, axis in enumerate(self.grid.axes))
        ends = tuple(each for each in self.ends if each.side != end.side or each == end)
        return replace(self, grid=Grid(axes), ends=ends)

    def conserved(self, primitive: Array) -> Array:
        return on_arrays(self.equation.conserved, primitive) if self.equation.to_conserved else primitive

    def primitive(self, conserved: Array) -> Array:
        return on_arrays(self.equation.primitive, conserved) if self.equation.to_primitive else conserved

    def values_on(self, end: BoundaryCondition) -> Data | None:
        """The values that a side gives, where they are a formula."""
        return self.exact if end.follows_exact else end.value

    def boundary_values(self, end_time: float) -> Array:
        """Values that the sides give during the run, as [variable, sample]."""
        count = _TIME_PROBES if self.grid.dimensions == 1 else _SIDE_TIME_PROBES
        times = np.linspace(0, end_time, count).reshape(-1, *[1] * self.grid.dimensions)
        values = [np.empty((self.equation.count, 0))]
        for end in self.ends:
            if data := self.values_on(end):
                values.append(data.at(self.beside(end).side_probe(end.side), times).reshape(self.equation.count, -1))
        return np.hstack(values)

    @cached_property
    def _initial_values(self) -> Array:
        return self.initial.at(self.grid.probe()).reshape(self.equation.count, -1)

    def data_values(self, end_time: float) -> Array:
        """Primitive states that the initial and boundary data hold, as [variable, sample]."""
        values = np.hstack([self._initial_values, self.boundary_values(end_time)])
        return values[:, np.isfinite(values).all(axis=0)]

    def places(self, trees: tuple[Node, ...], end_time: float) -> dict[Node, Array]:
        """The grid's points and times during the run, as far as these trees read them. They broadcast together."""
        timed = any(contains(tree, T) for tree in trees)
        if not any(contains(tree, *POSITIONS) for tree in trees):
            points = self.grid.probe(1)
        elif timed and self.grid.size * _SPEED_TIME_PROBES > _SPEED_PROBES:
            points = self.grid.probe()
        else:
            points = self.grid.points()
        times = np.linspace(0, end_time, _SPEED_TIME_PROBES if timed else 1)
        return {**dict(zip(POSITIONS, points, strict=False)), T: times.reshape(-1, *[1] * self.grid.dimensions)}

    def speed_extremes(self, axis: int, values: Array, end_time: float) -> tuple[float, float]:
        """The least and the greatest wave speed among these primitive states, on the grid and during the run."""
        if not values.size:
            return 0.0, 0.0
        equation = self.equation
        places = self.places(equation.wave_speeds(axis, equation.state), end_time)
        return equation.speed_extremes(axis, self.conserved(values), places)

    def max_speed_over_dx(self, values: Array, end_time: float) -> float:
        """The most cells that a wave crosses in unit time, along any axis. Times dt, it is the CFL number."""
        speeds = (
            max(map(abs, self.speed_extremes(axis, values, end_time))) + self._slopes.speed(axis, end_time)
            for axis in self.equation.axes
        )
        return max(speed / dx for speed, dx in zip(speeds, self.grid.spacings, strict=True))

    @cached_property
    def _slopes(self) -> SlopeRange:
        sides = [(self.side_probe(end.side), data) for end in self.ends if (data := self.values_on(end))]
        return SlopeRange(self.equation, self.grid, self.initial, sides)

    def transport_speed(self, x: Array, t: Array | float = 0.0) -> Array:
        """The `a` of a linear scalar equation on a line."""
        speed = self.equation.speeds[0]
        assert speed is not None
        return evaluate_on(speed, {POSITIONS[0]: x, T: t})

    def inflow_speeds(self, side: int, end_time: float = 0.0) -> tuple[float, float]:
        """The least and the greatest speed at which linear transport enters along a side; negative where it leaves."""
        speed = self.equation.speeds[side // 2]
        if (
            speed is None
            or not self.equation.has_linear_flux
            or self.equation.time_order == 2
            or self.equation.hamiltonian
        ):
            return 0.0, 0.0
        times = np.linspace(0, end_time, _SPEED_TIME_PROBES if contains(speed, T) else 1)

        def at(points: Points) -> Array:
            given = dict(zip(POSITIONS, points, strict=False))
            return evaluate_on(speed, {**given, T: times.reshape(-1, *[1] * len(points))})

        speeds = INWARD[side] * at(self.side_probe(side))
        speeds = np.where(np.abs(speeds) > _STANDSTILL * np.nanmax(np.abs(at(self.grid.probe(65)))), speeds, 0.0)
        return float(speeds.min()), float(speeds.max())

    def inflow_speed(self, side: int) -> float:
        """At the end of a line, at t = 0."""
        return self.inflow_speeds(side)[1]

    def has_jump_across(self, axis: int) -> bool:
        """Whether the initial data jump along this axis. On a rectangle, a few lines are looked at."""
        if self.grid.dimensions == 1:
            return self.initial.has_jump(self.axis)
        own, other = POSITIONS[axis], POSITIONS[1 - axis]
        for place in self.grid.axes[1 - axis].probe(9):
            line = tuple(substitute(tree, {own: POSITIONS[0], other: place}) for tree in self.initial.expressions)
            if Data(line, self.initial.magnitude).has_jump(self.grid.axes[axis]):
                return True
        return False

    def on_branch_of_data(self, end_time: float) -> "Problem":
        """Where a bracket in time must be inverted, the data say on which branch."""
        if not (self.equation.inverses and (values := self.data_values(end_time)).size):
            return self
        return replace(self, equation=on_branch_of(self.equation, values))

    def fitted_to_data(self, end_time: float) -> "Problem":
        """Let the laws find the special points of their fluxes, now that the range of the data is known."""
        values, equation = self.data_values(end_time), self.equation
        if not values.size:
            return self
        places = {**dict(zip(POSITIONS, self.grid.probe(65), strict=False)), T: np.linspace(0, end_time, 65)}
        laws = tuple(law.fitted_to(self.conserved(values), places) for law in equation.laws)
        return replace(
            self,
            equation=replace(equation, laws=laws, slope_shapes=self._slopes.shapes(self.conserved(values), end_time)),
        )

    def initial_velocity(self, grid: Grid) -> Array:
        """u_t at t = 0 on these points, as [variable, ...]."""
        if self.velocity is None:
            return np.zeros((self.equation.count, *grid.shape))
        if not isinstance(self.velocity, str):
            return self.velocity.at(grid.points())
        axis = grid.axes[0]
        x = axis.points()
        if self.initial.has_jump(axis):
            # The slope of a jump is a spike that point values would miss.
            padded = self.initial(axis.points(1) if axis.periodic else np.clip(axis.points(1), *axis.ends))
            slope = (padded[:, 2:] - padded[:, :-2]) / (2 * axis.dx)
        else:
            left, right = self.initial.slope().sides(x, axis)
            if axis.has_end_nodes:
                left[:, 0], right[:, -1] = right[:, 0], left[:, -1]
            slope = (left + right) / 2
        return (-1 if self.velocity == "rightward" else 1) * self.transport_speed(x) * slope
