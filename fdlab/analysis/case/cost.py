"""Try a run's first steps, to see that they can be solved and what the run will cost."""

from typing import NamedTuple

import numpy as np

from fdlab.errors import InputError
from fdlab.expressions.calculus import is_linear
from fdlab.problems.derivatives import as_jet
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.costs import is_worth_compiling
from fdlab.solver.kernels.llvm.compiler import import_failure
from fdlab.solver.outcome import StepFailed
from fdlab.solver.setup import first_level, make_stepper, starting_levels, stretch_of
from fdlab.solver.simulation import Simulation
from fdlab.solver.stepper import Stepper
from fdlab.solver.time.schedule import longest_step


class RunCost(NamedTuple):
    steps: float
    seconds: float
    # Why numba cannot be imported, where compiling would pay.
    numba_failure: str | None = None


def _check_first_level(stepper: Stepper, discretisation: Discretisation, dt: float) -> None:
    """A nonlinear condition may have no solution at the data, as u·u_x = −1 has none at u = 0."""
    trees = (tree for end in discretisation.problem.ends if not end.inflow for tree in end.conditions)
    if all(is_linear(tree, lambda leaf: as_jet(leaf) is not None) for tree in trees):
        return
    depth = discretisation.step.depth
    try:
        stepper.load([first_level(discretisation)] * depth, (depth - 1) * dt, dt)
    except StepFailed as failure:
        raise InputError(
            f"{failure} that fdlab can find from the initial data. Start from data that meet it; or, if it gives a "
            "flux, write {flux: VALUE}.",
            "boundary",
        ) from None


def estimate_cost(simulation: Simulation, discretisation: Discretisation) -> RunCost | None:
    """None if the start fails: that is a result, which the run reports. A singular step raises InputError."""
    dt = longest_step(simulation)
    steps = simulation.timing.end / dt
    with np.errstate(all="ignore"):
        stepper = make_stepper(discretisation, dt, steps, stretch_of(simulation, steps))
        stepper.check_solvable(dt)
        _check_first_level(stepper, discretisation, dt)
        if discretisation.step.needs_equal_steps:
            try:
                starting_levels(discretisation, simulation.start, dt)
            except StepFailed:
                return None
    seconds, gain = steps * stepper.seconds_per_step(), steps * stepper.gain_by_compiling()
    if simulation.compile == "never" or not is_worth_compiling(gain):
        return RunCost(steps, seconds)
    if failure := import_failure():
        return RunCost(steps, seconds, failure)
    return RunCost(steps, max(seconds - gain, steps * stepper.seconds_compiled()))
