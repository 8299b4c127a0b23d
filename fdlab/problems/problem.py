"""A problem: an equation on a grid, with its data."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.boundaries import INWARD, End
from fdlab.problems.data import Data
from fdlab.problems.grid import Grid
from fdlab.problems.laws.base import Equation

Direction = Literal["rightward", "leftward"]
_TIME_PROBES = 2049


@dataclass(frozen=True)
class Problem:
    equation: Equation
    grid: Grid
    initial: Data
    # Left and right; empty when the grid is periodic.
    ends: tuple[End, ...] = ()
    hold: bool = False
    velocity: Data | Direction | None = None
    exact: Data | None = None

    def boundary_values(self, end_time: float, kind: str = "dirichlet") -> Array:
        """Values that ends of this kind take during the run, as [variable, sample]."""
        times = np.linspace(0, end_time, _TIME_PROBES)
        values = [np.empty((len(self.equation.variables), 0))]
        for end, x in zip(self.ends, self.grid.ends, strict=False):
            data = self.exact if end.kind == "exact" else end.data
            if data and kind == ("dirichlet" if end.is_dirichlet else end.kind):
                values.append(data(x, times))
        return np.hstack(values)

    def data_values(self, end_time: float) -> Array:
        """States that the initial and boundary data hold, as [variable, sample]."""
        values = np.hstack([self.initial(self.grid.probe()), self.boundary_values(end_time)])
        return values[:, np.isfinite(values).all(axis=0)]

    def fastest_speed(self, values: Array) -> float:
        """The largest wave speed among these primitive states, or on the grid if it does not depend on them."""
        if not values.size:
            return 0.0
        x = self.grid.points() if self.equation.speed_varies else np.zeros(1)
        return max(map(abs, self.equation.speed_extremes(x, values)))

    def inflow_speed(self, side: int) -> float:
        """The speed at which linear transport enters through this side; negative where it leaves."""
        x = np.array([self.grid.ends[side]])
        speed = INWARD[side] * float(self.equation.transport_speed(x)[0])
        fastest = np.abs(self.equation.transport_speed(self.grid.probe(65))).max()
        # A speed such as sin(pi*x) is meant to vanish at x = 1.
        return speed if abs(speed) > 1e-13 * fastest else 0.0

    def initial_velocity(self) -> Array:
        """u_t at t = 0, for the wave equation."""
        grid, x = self.grid, self.grid.points()
        if not isinstance(self.velocity, str):
            return self.velocity(x)[0] if self.velocity else np.zeros(grid.size)
        if self.initial.has_jump(grid):
            # The slope of a jump is a spike that point values would miss.
            padded = self.initial(grid.points(1) if grid.periodic else np.clip(grid.points(1), *grid.ends))[0]
            slope = (padded[2:] - padded[:-2]) / (2 * grid.dx)
        else:
            left, right = self.initial.slope().sides(x, grid)
            if grid.has_end_nodes:
                left[:, 0], right[:, -1] = right[:, 0], left[:, -1]
            slope = (left[0] + right[0]) / 2
        return (-1 if self.velocity == "rightward" else 1) * self.equation.transport_speed(x) * slope
