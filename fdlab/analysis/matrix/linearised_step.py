"""The solver's own step, with its ends, as a linear map on small errors."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fdlab.exact.solution import Exact
from fdlab.expressions import calculus
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import Node, contains, number
from fdlab.problems.data import Data
from fdlab.problems.derivatives import as_jet
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.step import is_computed_sample
from fdlab.solver.boundary.rows import replaced_rows
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.setup import make_stepper

# The size of an error in a nonlinear step, relative to the state. Both the curvature and round-off stay near 1e-7.
_SMALL = 1e-8


def _is_value(leaf: Node) -> bool:
    return is_computed_sample(leaf) or as_jet(leaf) is not None


def _equations(problem: Problem, scheme: Scheme) -> list[Node]:
    """Those of the step and of its ends."""
    step = scheme.linearised().step(problem.equation)
    rows = (row.residual for row in replaced_rows(problem, scheme, step))
    return [*step.trees, *rows, *(tree for end in problem.ends for tree in end.conditions)]


@lru_cache(maxsize=64)
def is_linear(problem: Problem, scheme: Scheme) -> bool:
    return all(calculus.is_linear(tree, _is_value) for tree in _equations(problem, scheme))


@lru_cache(maxsize=64)
def is_steady(problem: Problem, scheme: Scheme) -> bool:
    """Whether the weights stay the same as time goes on. The data need not."""
    timed = (tree for tree in _equations(problem, scheme) if contains(tree, T))
    return not any(contains(weight, T) for tree in timed for weight in calculus.gradient(tree, _is_value).values())


def _at_rest(problem: Problem, state: Array) -> tuple[Problem, Exact]:
    """With end values that agree with this constant state."""
    values, slopes = (Data(tuple(map(number, each.tolist()))) for each in (state, 0 * state))
    ends = tuple(replace(end, data=end.data and (values if end.is_dirichlet else slopes)) for end in problem.ends)
    return replace(problem, ends=ends), Exact("constant", values.at)


class LinearisedStep:
    """Errors are vectors of the free values of all the levels that a step reads. `state` is primitive."""

    def __init__(self, problem: Problem, scheme: Scheme, dt: float, state: Array | None) -> None:
        """With no state, the step must be linear."""
        count = problem.equation.count
        resting, exact = _at_rest(problem, np.zeros(count) if state is None else state)
        discretisation = Discretisation(resting, scheme.linearised(), exact)
        self.problem, self.dt = problem, dt
        self.depth = discretisation.step.depth
        self.free = np.array([discretisation.free] * self.depth)
        self.stepper = make_stepper(discretisation, dt)
        self.base = np.zeros(self.free.shape)
        self.nudge = 1.0
        if state is not None:
            stored = discretisation.stored(state[:, None])
            self.base[:, :count] = stored.reshape(count, *[1] * problem.grid.dimensions)
            self.nudge = _SMALL * (float(np.abs(stored).max()) or 1.0)
        self.size = int(self.free.sum())
        self.undisturbed = self._stepped(self.base)

    def _stepped(self, levels: Array) -> Array:
        stepper = self.stepper
        stepper.load(list(levels), 0.0, self.dt)
        # A pinned point may follow the free ones.
        for age in range(self.depth):
            stepper.close(-age, -age * self.dt, self.dt)
        stepper.inspect()
        stepper.advance(0.0, self.dt, 1)
        return np.array(stepper.levels()[-self.depth :])[self.free]

    def __call__(self, error: Array) -> Array:
        levels = self.base.copy()
        levels[self.free] += self.nudge * error
        return (self._stepped(levels) - self.undisturbed) / self.nudge

    def matrix(self) -> Array:
        return np.array([self(unit) for unit in np.eye(self.size)]).T

    def positions(self) -> list[np.ndarray]:
        """Along each axis, the index of each value's point."""
        return list(np.nonzero(self.free)[2:])

    def on_grid(self, error: np.ndarray) -> np.ndarray:
        """As [level, variable, *shape], with nan where a value is not free."""
        values = np.full(self.free.shape, np.nan, error.dtype)
        values[self.free] = error
        return values
