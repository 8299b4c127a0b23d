"""A run that has ended, and a few more steps of its scheme to see what it does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdlab.exact.derive import exact_solution
from fdlab.expressions.evaluate import Array, Values
from fdlab.problems.derivatives import jets_in
from fdlab.problems.equation import Equation
from fdlab.problems.grid import Grid
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import POSITIONS, T
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.outcome import StepFailed
from fdlab.solver.setup import make_stepper
from fdlab.solver.simulation import Simulation


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """Its arrays are the real primitive variables, as [variable, *shape]."""

    simulation: Simulation
    time: float
    dt: float
    initial: Array
    final: Array
    exact: Array | None
    # Differences below this, in the first variable, mean nothing.
    round_off: float

    @property
    def problem(self) -> Problem:
        return self.simulation.problem

    @property
    def equation(self) -> Equation:
        return self.problem.equation

    @property
    def grid(self) -> Grid:
        return self.problem.grid

    @property
    def error(self) -> Array | None:
        return None if self.exact is None else self.final - self.exact

    def position(self, flat_index: int) -> tuple[float, ...]:
        index = np.unravel_index(flat_index, self.grid.shape)
        return tuple(float(axis.position(k)) for axis, k in zip(self.grid.axes, index, strict=True))

    def given(self, conserved: Array) -> Values:
        """What a coefficient may read, for this state at the end of the run. Derivatives are taken as 0."""
        equation = self.equation
        at_rest = {jet.node: 0.0 for row in equation.jacobian for jet in jets_in(*row.values())}
        state = dict(zip(equation.state, conserved, strict=True))
        return {**at_rest, **state, **dict(zip(POSITIONS, self.grid.points(), strict=False)), T: self.time}

    @cached_property
    def _discretisation(self) -> Discretisation:
        needs_exact = any(end.follows_exact for end in self.problem.ends)
        exact = exact_solution(self.problem, self.time) if needs_exact else None
        return Discretisation(self.problem, self.simulation.scheme, exact)

    def stepped(self, conserved: Array, dt: float, count: int = 1) -> Array:
        """The conserved variables after each further step, as [step, variable, *shape]. Older levels equal the first.

        They are nan where that cannot be done: the scheme stores more than these values, or a step fails.
        """
        found = np.full((count, *conserved.shape), np.nan)
        step = self.simulation.scheme.step(self.equation)
        if step.is_staggered or len(step.variables) > self.equation.count or any(map(any, step.staggering.values())):
            return found
        level = self.problem.primitive(conserved) if step.is_primitive else conserved
        try:
            stepper = make_stepper(self._discretisation, dt)
            stepper.load([level] * step.depth, self.time, dt)
            for index in range(count):
                stepper.inspect()
                stepper.advance(self.time + index * dt, dt, 1)
                level = stepper.levels()[-1]
                found[index] = self.problem.conserved(level) if step.is_primitive else level
        except StepFailed:
            found[:] = np.nan
        return found
