"""Whether a scheme is sure to find the entropy solution of a scalar law."""

import numpy as np

from fdlab.expressions.calculus import gradient
from fdlab.expressions.evaluate import Array, evaluate_on
from fdlab.expressions.tree import ZERO, Node, is_sample, map_samples, push_shifts, substitute, symbol, walk
from fdlab.problems.symbols import DT, FASTEST, POSITIONS, SPACINGS, T, U
from fdlab.schemes.step import Stage, is_computed_sample
from fdlab.solver.simulation import Simulation

_TRIALS = 4000
# A monotone scheme is so at this CFL number, whatever its limit.
_SMALL_CFL = 0.1
_ROUND_OFF = 1e-9


def _is_monotone(stage: Stage, states: Array, given: dict[Node, float]) -> bool:
    """Whether raising any old value raises the new one, on random data within the range of these states."""
    if stage.values is None:
        return False
    tree, generator = push_shifts(stage.values[0]), np.random.default_rng(0)
    leaves = [node for node in walk(tree, stop=is_sample) if is_computed_sample(node)]
    names = {leaf: symbol(f"value {index}") for index, leaf in enumerate(leaves)}
    plain = map_samples(tree, lambda leaf: names.get(leaf) or (leaf.args[0] if leaf.args else leaf))
    values = {name: generator.uniform(states.min(), states.max(), _TRIALS) for name in names.values()}
    slopes = gradient(plain, lambda leaf: leaf in values).values()
    return not any(np.any(evaluate_on(slope, given | values) < -_ROUND_OFF) for slope in slopes)


def may_miss_entropy_solution(simulation: Simulation) -> bool:
    """With a flux that is not convex over the data, only a monotone scheme is sure to find it."""
    problem, end = simulation.problem, simulation.timing.end
    equation = problem.equation
    if equation.is_system or equation.has_linear_flux or equation.has_higher_order_terms:
        return False
    values = problem.data_values(end)
    states = problem.conserved(values)
    middle = {name: sum(axis.ends) / 2 for name, axis in zip(POSITIONS, problem.grid.axes, strict=False)} | {T: 0.0}
    u = np.linspace(states.min(), states.max(), 1025)
    bends = [np.diff(evaluate_on(equation.wave_speeds(axis, (U,))[0], {**middle, U: u})) for axis in equation.axes]
    if not any(min(each.max(), -each.min()) > _ROUND_OFF * np.abs(each).max() for each in bends):
        return False
    rate = problem.max_speed_over_dx(values, end)
    spacings = dict(zip(SPACINGS, problem.grid.spacings, strict=False))
    fastest = {name: rate * dx for name, dx in zip(FASTEST, problem.grid.spacings, strict=False)}
    given = middle | spacings | fastest | {DT: _SMALL_CFL / rate}
    step = simulation.scheme.step(equation.with_source((ZERO,)))
    # A Runge–Kutta rate is no new value, so it is judged within the stage that adds it.
    if len(step.stages) == 2 and not step.stage_variables and step.stages[0].values:
        rate_stage, last = step.stages
        put = dict(zip(rate_stage.solves, rate_stage.values or (), strict=True))
        return not _is_monotone(Stage(last.solves, (substitute(last.residuals[0], put),)), states, given)
    return not all(_is_monotone(stage, states, given) for stage in step.stages)
