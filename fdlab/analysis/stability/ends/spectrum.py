"""The eigenvalues of the real update matrix, with its boundaries. The solver's own step builds it."""

from dataclasses import dataclass, replace

import numpy as np

from fdlab.analysis.stability.step_limit import source_slopes
from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array
from fdlab.expressions.tree import ZERO, Node, number, substitute
from fdlab.problems.data import Data
from fdlab.problems.exact.solution import Exact
from fdlab.problems.laws.advection import Advection
from fdlab.problems.problem import Problem
from fdlab.problems.symbols import T, U, X
from fdlab.schemes.formula import FormulaScheme
from fdlab.schemes.scheme import Scheme, is_unknown
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.setup import make_stepper

# A double eigenvalue on the unit circle is found only to the square root of round-off.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Spectrum:
    eigenvalues: np.ndarray
    is_stable: bool
    note: str

    @property
    def radius(self) -> float:
        return float(np.abs(self.eigenvalues).max())


def _small_linear_problem(problem: Problem, most_cells: int, end_time: float) -> tuple[Problem, list[str]]:
    """Fewer cells of the same size, so that dt, the CFL number and the diffusion number all stay."""
    grid, equation, notes = problem.grid, problem.equation, []
    values, cells = problem.data_values(end_time), min(grid.cells, most_cells)
    small = replace(grid, stop=grid.start + cells * grid.dx, cells=cells)
    if cells < grid.cells:
        notes.append(f"on {cells} cells in place of {grid.cells}, at the same CFL and diffusion numbers")
    if not equation.has_linear_flux:
        notes.append("for periodic linear advection at the fastest wave speed")
        advection = Advection(number(problem.fastest_speed(values)), equation.diffusion)
        return Problem(advection, replace(small, periodic=True), Data((ZERO,))), notes
    if isinstance(equation, Advection):
        squeezed: dict[Node, Node | float] = {
            X: grid.start + (X - grid.start) * (grid.cells / cells),
            U: float(values.mean()),
            T: 0.0,
        }
        slope = substitute(differentiate(equation.source, U), squeezed)
        equation = replace(equation, speed=substitute(equation.speed, squeezed), source=slope * U)
    zero = Data((ZERO,) * len(equation.variables))
    ends = tuple(replace(end, data=end.data and zero) for end in problem.ends)
    return Problem(equation, small, zero, ends, problem.hold), notes


def _balanced(matrix: Array, position: np.ndarray) -> np.ndarray:
    """Scale point j by ρʲ. Eigenvalues stay, but those of a non-normal banded matrix become computable."""
    distance = np.subtract.outer(position, position)
    rows, columns = np.nonzero(matrix)
    rates = np.linspace(-2, 2, 81)
    with np.errstate(all="ignore"):
        sizes = [np.square(matrix[rows, columns] * np.exp(rate * distance[rows, columns])).sum() for rate in rates]
        best = rates[np.argmin(np.nan_to_num(sizes, nan=np.inf) * (1 + 1e-9 * np.abs(rates)))]
    return matrix * np.exp(best * distance)


def _eigenvalues(small: Problem, scheme: Scheme, dt: float) -> np.ndarray | None:
    count, depth = len(small.equation.variables), scheme.levels - 1
    zero = Exact("zero", lambda x, t: np.zeros((count, x.size)))
    discretisation = Discretisation(small, scheme.linearised(), zero)
    closure = discretisation.closure
    if not all(is_linear(tree, is_unknown) for tree in (*discretisation.trees, *closure.rows.values())):
        return None
    stepper, shape = make_stepper(discretisation, dt), (depth, count, closure.size)

    def stepped(levels: Array) -> Array:
        stepper.load(list(levels.reshape(shape)), 0.0, dt)
        stepper.advance(0.0, dt, 1)
        return np.array(stepper.levels()[-depth:]).ravel()

    position = np.broadcast_to(np.arange(closure.size), shape).ravel()
    free = ~np.isin(position, closure.pinned)
    with np.errstate(all="ignore"):
        at_rest = stepped(np.zeros(position.size))
        matrix = np.array([stepped(unit) - at_rest for unit in np.eye(position.size)[free]]).T[free]
    return np.linalg.eigvals(_balanced(matrix, position[free])) if np.isfinite(matrix).all() else None


def update_spectrum(problem: Problem, scheme: Scheme, dt: float, end_time: float, most_cells: int) -> Spectrum | None:
    """None if the scheme or an end is nonlinear."""
    small, notes = _small_linear_problem(problem, most_cells // len(problem.equation.variables), end_time)
    equation, rate = small.equation, 0.0
    eigenvalues = judged = _eigenvalues(small, scheme, dt)
    # A source could hide an unstable end, or pass for one, so it is judged by von Neumann's test alone.
    if isinstance(scheme, FormulaScheme) and not scheme.mentions("source"):
        rate = float(source_slopes(problem, end_time).max())
    elif isinstance(equation, Advection) and equation.source is not ZERO:
        judged = _eigenvalues(replace(small, equation=replace(equation, source=ZERO)), scheme, dt)
    if eigenvalues is None or judged is None:
        return None
    if equation.speed_varies:
        # Where the flow converges, the equation's own solutions grow in norm.
        rate += float(np.abs(np.diff(equation.transport_speed(small.grid.points()))).max(initial=0)) / small.grid.dx
    return Spectrum(eigenvalues, bool(np.abs(judged).max() <= 1 + _TOLERANCE + 2 * rate * dt), "; ".join(notes))
