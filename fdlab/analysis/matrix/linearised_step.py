"""The solver's own step, with its ends, as a linear map on small errors."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fdlab.exact.solution import Exact
from fdlab.expressions import calculus
from fdlab.expressions.evaluate import Array
from fdlab.expressions.jumps import switch_of
from fdlab.expressions.tree import Node, contains, number, walk
from fdlab.problems.data import Data
from fdlab.problems.derivatives import as_jet
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.step import is_computed_sample
from fdlab.solver.boundary.rows import with_boundary_rows
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.step_operator import StepOperator

# Near the square root of round-off, so that neither the ripple nor the cancellation in it moves a weight by much more.
_RIPPLE = 1e-8
_GOLDEN = (5**0.5 - 1) / 2


def _is_value(leaf: Node) -> bool:
    return is_computed_sample(leaf) or as_jet(leaf) is not None


def _equations(problem: Problem, scheme: Scheme) -> list[Node]:
    """Those of the step and of its ends."""
    step = with_boundary_rows(problem, scheme, scheme.linearised().step(problem.equation))
    rows = (row.residual for stage in step.stages for row in stage.rows)
    return [*rows, *(tree for end in problem.ends for tree in end.conditions)]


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


def _ripple(discretisation: Discretisation, problem: Problem, state: Array) -> Array:
    """Tiny values for each unknown, with no two neighbours equal.

    At a constant state a flux's min, max and abs are tied. The chain rule gives wrong slopes there, even where the
    flux as a whole is smooth, as Engquist and Osher's is.
    """
    sizes = np.abs(discretisation.stored(np.column_stack([state, problem.data_values(0.0)]))).max(axis=1)
    points = discretisation.free[0]
    sawtooth = (_GOLDEN * np.arange(1, points.size + 1) % 1).reshape(points.shape)
    return _RIPPLE * np.multiply.outer(np.where(sizes > 0, sizes, 1.0), sawtooth)


class LinearisedStep:
    """Errors are vectors of the free values of all the levels that a step reads. `state` is primitive."""

    def __init__(self, problem: Problem, scheme: Scheme, dt: float, state: Array | None, time: float = 0.0) -> None:
        """With no state, the step must be linear."""
        count = problem.equation.count
        resting, exact = _at_rest(problem, np.zeros(count) if state is None else state)
        discretisation = Discretisation(resting, scheme.linearised(), exact)
        operator = StepOperator(discretisation, dt, time)
        self.problem, self.free, self.size = problem, operator.free, operator.size
        levels = np.zeros(self.free.shape)
        if state is not None:
            levels[:, :count] = discretisation.stored(state[:, None]).reshape(count, *[1] * problem.grid.dimensions)
            if any(map(switch_of, walk(*_equations(problem, scheme)))):
                levels[:, :count] += _ripple(discretisation, problem, state)
        self.amplification = operator.amplification(levels[self.free])

    def __call__(self, error: Array) -> Array:
        return self.amplification @ error

    def matrix(self) -> Array:
        return self.amplification.toarray()

    def positions(self) -> list[np.ndarray]:
        """Along each axis, the index of each value's point."""
        return list(np.nonzero(self.free)[2:])

    def on_grid(self, error: np.ndarray) -> np.ndarray:
        """As [level, variable, *shape], with nan where a value is not free."""
        values = np.full(self.free.shape, np.nan, error.dtype)
        values[self.free] = error
        return values
