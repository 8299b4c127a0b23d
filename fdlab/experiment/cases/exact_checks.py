"""Whether a given exact solution is that of the problem, and whether there is one where it is needed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fdlab.errors import Caution, InputError
from fdlab.exact.derive import exact_solution
from fdlab.exact.solution import Exact, NoExactSolution
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import substitute
from fdlab.problems.boundary import BoundaryCondition
from fdlab.problems.data import Data
from fdlab.problems.derivatives import with_unknowns
from fdlab.problems.grid import Grid
from fdlab.problems.layers import balance_of, jumps_in
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import AXES, POSITIONS, T
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step

# Shares of the solution's size: what counts as a disagreement at the start, and at the end or on a side.
_AT_START, _NOTICEABLE = 1e-6, 1e-3
_MOST_CELLS = (128, 24)


def _caution(message: str) -> Caution:
    return Caution("exact", message)


def _mismatch(problem: Problem, exact: Data, end: BoundaryCondition, times: Array) -> float:
    """How far the solution is from meeting an end's conditions, in its own units."""
    side, axis = problem.beside(end).side_probe(end.side, 17), problem.grid.axes[end.axis]
    slope = exact.slope(POSITIONS[end.axis])
    if end.value:
        gaps = exact.at(side, times) - end.value.at(side, times)
    elif end.slope:
        gaps = axis.length * (slope.at(side, times) - end.slope.at(side, times))
    elif end.conditions:
        gaps = Data(tuple(with_unknowns(tree, exact.expressions) for tree in end.conditions)).at(side, times)
    elif end.reflects and (mirror := problem.equation.mirror(end.axis)):
        pairs = zip(mirror.signs, exact.at(side, times), slope.at(side, times), strict=True)
        gaps = np.array([value if sign < 0 else axis.length * rise for sign, value, rise in pairs])
    elif end.is_outflow and problem.equation.has_diffusion:
        gaps = axis.length * slope.at(side, times)
    else:
        return 0.0
    return float(np.nan_to_num(np.abs(gaps)).max())


def _flux_jumps(problem: Problem, exact: Data, time: float) -> bool:
    """Such a jump is a point source, which no formula for the added source holds."""
    equation, grid = problem.equation, problem.grid
    terms = (term for rate in equation.rates if jumps_in(rate) for term in balance_of(rate, grid).terms)
    for across, gradient, conductivity in (term.conduction for term in terms if term.conduction):
        flux = with_unknowns(conductivity * gradient, equation.conserved(exact.expressions))
        at_times = tuple(substitute(flux, {T: share * time}) for share in (0.0, 0.37, 1.0))
        lines = Data(at_times, grid.magnitude).along_lines(grid)
        if jumps_in(conductivity) and any(axis == across and line.has_jump(grid.axes[axis]) for axis, line in lines):
            return True
    return False


def check_manufactured(problem: Problem, end_time: float) -> Iterator[Caution]:
    """The added source makes the function a solution only if it meets the ends too."""
    assert problem.exact is not None
    times = np.linspace(0, end_time, 17).reshape(-1, *[1] * problem.grid.dimensions)
    allowed = _AT_START * np.nanmax(np.abs(problem.exact.at(problem.grid.probe(33), times)))
    remedy = "so it is not the solution, and the errors will not vanish."
    for end in problem.ends:
        if _mismatch(problem, problem.exact, end, times) > allowed:
            yield _caution(f"the manufactured solution does not meet the {end.name} end's condition, {remedy}")
    if _flux_jumps(problem, problem.exact, end_time):
        yield _caution(f"the manufactured function's flux jumps where the equation's coefficient does, {remedy}")
    for index, axis in enumerate(problem.grid.axes):
        for data in (problem.exact, problem.exact.slope(POSITIONS[index])) if axis.periodic else ():
            near, far = (data.at(problem.side_probe(2 * index + k, 17), times) for k in (0, 1))
            if np.nanmax(np.abs(near - far)) * (1 if data is problem.exact else axis.length) > allowed:
                yield _caution(f"the manufactured solution is not periodic in {AXES[index]}, {remedy}")
                break


def check_given_exact(problem: Problem, end_time: float) -> Iterator[Caution]:
    if not problem.exact:
        return
    most = _MOST_CELLS[problem.grid.dimensions - 1]
    grid = Grid(tuple(replace(axis, cells=min(axis.cells, most)) for axis in problem.grid.axes))
    points = grid.points()
    initial = problem.initial.at(points)
    size, gap = np.abs(initial).max(), np.nan_to_num(np.abs(problem.exact.at(points) - initial)).max(axis=0)
    if gap.max() > _AT_START * size and gap.max() > 1e-14:
        worst = zip(AXES, grid.axes, np.unravel_index(gap.argmax(), gap.shape), strict=False)
        place = ", ".join(f"{letter} = {axis.position(index):.6g}" for letter, axis, index in worst)
        yield _caution(f"'exact' disagrees with the initial data at t = 0, by {gap.max():.3g} at {place}.")
        return
    try:
        derived = exact_solution(replace(problem, grid=grid, exact=None), end_time)
        values = derived.at(points, end_time)
    except NoExactSolution:
        return
    gaps = np.abs(problem.exact.at(points, end_time) - values).max(axis=0)
    # A single point, or a line of them, may lie on a jump, where either side is right.
    off = np.count_nonzero(gaps > _NOTICEABLE * max(size, np.abs(values).max()))
    if end_time <= derived.valid_until and off > 2 * most ** (grid.dimensions - 1):
        yield _caution(
            f"'exact' differs by {gaps.max():.3g} at the end from the solution that fdlab derives ({derived.method}). "
            "Errors are taken against yours; check its speed, and whether it wraps round or meets the ends."
        )


@lru_cache(maxsize=1)
def exact_if_needed(simulation: Simulation) -> Exact | None:
    problem, end = simulation.problem, simulation.timing.end
    users = [each.key for each in problem.ends if each.follows_exact]
    if simulation.start == "exact" and simulation.scheme.step(problem.equation).needs_equal_steps:
        users.append("scheme.start")
    if not users:
        return None
    try:
        exact = exact_solution(problem, end)
        if users[0] != "scheme.start" and exact.valid_until < end:
            raise NoExactSolution(f"{exact.event} at t = {exact.valid_until:.6g}")
        if not problem.exact and np.isnan(exact.at(problem.grid.probe(9), longest_step(simulation))).all():
            raise NoExactSolution("its series cannot be summed as early as the first step")
    except NoExactSolution as reason:
        raise InputError(f"this needs the exact solution, but {reason}. Give it as 'exact'.", users[0]) from None
    return exact
