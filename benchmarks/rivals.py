"""The same problems by other means. Each returns the seconds spent solving, and the first variable's final values."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from time import perf_counter

import numpy as np
from problems import DIFFUSION, GAMMA, GRAY_SCOTT, GRAY_SCOTT_START, SOD_LEFT, SOD_RIGHT, Problem

Timed = tuple[float, np.ndarray]


@cache
def _c_library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("loops.c"), Path(folder, "loops.so")
        subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", "-o", library, source, "-lm"], check=True)
        return ctypes.CDLL(str(library))


def _three_weights(nu: float, viscosity: float) -> list[float]:
    return [viscosity + nu / 2, 1 - 2 * viscosity, viscosity - nu / 2]


def with_c(problem: Problem) -> Timed:
    nu, d = problem.dt / problem.dx, problem.dt / problem.dx**2
    nodes = np.arange(problem.cells + 1) / problem.cells
    x, lax_wendroff = nodes[:-1], _three_weights(nu, nu**2 / 2)
    loop, weights, u = {
        "periodic": ("periodic", lax_wendroff, np.sin(2 * np.pi * x)),
        "small": ("periodic", _three_weights(nu, DIFFUSION * d), np.where(x <= 0.5, 1.0, 0.0)),
        "varying": ("varying", nu * (1 + np.sin(2 * np.pi * x) / 5), np.sin(2 * np.pi * x)),
        "bounded": ("bounded", [*lax_wendroff, 2 * np.pi * problem.dt], np.sin(2 * np.pi * nodes)),
        "heat": ("held", _three_weights(0, d), nodes + np.sin(300 * np.pi * nodes)),
        "implicit_heat": ("insulated", [d / 2], np.cos(30 * np.pi * nodes)),
        "string": ("string", [nu**2, 2 - 2 * nu**2], np.sin(3 * np.pi * nodes)),
    }[problem.name]
    march, weights = getattr(_c_library(), loop), np.array(weights)
    began = perf_counter()
    march(u.ctypes, ctypes.c_long(u.size), ctypes.c_long(problem.steps), weights.ctypes)
    return perf_counter() - began, u


def _spot(problem: Problem) -> np.ndarray:
    """On the nodes of the square, and 0 on its sides."""
    x = np.arange(1, problem.cells) / problem.cells
    return np.pad(np.exp(-200 * ((x[:, None] - 0.4) ** 2 + (x - 0.5) ** 2)), 1)


def with_devito(problem: Problem) -> Timed:
    import devito

    devito.configuration["log-level"] = "ERROR"
    grid = devito.Grid(shape=(problem.cells + 1,) * 2, extent=(1.0, 1.0), dtype=np.float64)
    u = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=2)
    step = devito.Eq(u.forward, devito.solve(u.dt2 - u.laplace, u.forward), subdomain=grid.interior)
    operator = devito.Operator([step])
    # From rest, the first step is the mean of the start and of a step from two equal levels.
    u.data[:2] = start = _spot(problem)
    operator.apply(time_m=1, time_M=1, dt=problem.dt)
    u.data[1] = (start + u.data[2]) / 2
    began = perf_counter()
    operator.apply(time_m=1, time_M=problem.steps - 1, dt=problem.dt)
    return perf_counter() - began, np.array(u.data[problem.steps % 3])


def with_lapack(problem: Problem) -> Timed:
    """Only the factored solves are timed. Right sides are built off the clock, so that the answers can be compared."""
    return (_adi if problem.name == "adi" else _crank_nicolson)(problem)


def _crank_nicolson(problem: Problem) -> Timed:
    from scipy.linalg import lapack

    size, quarter = problem.cells + 1, problem.dt / problem.dx / 4
    lower, main, upper = np.full(size - 1, -quarter), np.ones(size), np.full(size - 1, quarter)
    upper[0], lower[-1], main[-1] = 0, -2 * quarter, 1 + 2 * quarter
    factors = lapack.dgttrf(lower, main, upper)[:-1]
    u, seconds = 2 + np.sin(2 * np.pi * np.arange(size) / problem.cells), 0.0
    for _ in range(problem.steps):
        right = u - 2 * quarter * np.gradient(u)
        right[0] = 2
        began = perf_counter()
        u = lapack.dgttrs(*factors, right, overwrite_b=True)[0]
        seconds += perf_counter() - began
    return seconds, u


def _adi(problem: Problem) -> Timed:
    """The matrix is symmetric and positive, so this takes LAPACK's quickest solve, with all lines in one call."""
    from scipy.linalg import lapack

    size, half = problem.cells - 1, problem.dt / problem.dx**2 / 2
    factors = lapack.dpttrf(np.full(size, 1 + 2 * half), np.full(size - 1, -half))[:-1]
    u, seconds = _spot(problem), 0.0
    for _ in range(2 * problem.steps):
        right = np.asfortranarray(u[1:-1, 1:-1] + half * np.diff(u[1:-1], 2))
        began = perf_counter()
        solved = lapack.dpttrs(*factors, right, overwrite_b=True)[0]
        seconds += perf_counter() - began
        u[1:-1, 1:-1] = solved.T
    return seconds, u


def with_pyclaw(problem: Problem) -> Timed:
    from clawpack import pyclaw, riemann

    dimensions = problem.kind.dimensions
    if dimensions == 2:
        solver = pyclaw.ClawSolver2D(riemann.euler_4wave_2D)
        solver.dimensional_split = True
    else:
        solver = pyclaw.ClawSolver1D(riemann.burgers_1D if problem.name == "burgers" else riemann.euler_with_efix_1D)
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.all_bcs = pyclaw.BC.periodic if problem.name == "burgers" else pyclaw.BC.extrap
    solver.dt_variable, solver.dt_initial, solver.max_steps = False, problem.dt, problem.steps
    domain = pyclaw.Domain([0.0] * dimensions, [1.0] * dimensions, [problem.cells] * dimensions)
    state = pyclaw.State(domain, solver.num_eqn)
    state.problem_data.update(efix=True, gamma=GAMMA, gamma1=GAMMA - 1)
    x = domain.grid.x.centers
    state.q[:] = 0
    if problem.name == "burgers":
        state.q[0] = 0.5 + np.sin(2 * np.pi * x)
    elif problem.name == "sod":
        state.q[0], _, pressure = np.where(x[:, None] < 0.5, SOD_LEFT, SOD_RIGHT).T
        state.q[-1] = pressure / (GAMMA - 1)
    else:
        state.q[0] = 1
        state.q[-1] = (1 + 4 * ((x[:, None] - 0.5) ** 2 + (x - 0.5) ** 2 < 0.04)) / (GAMMA - 1)
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = problem.dt
    began = perf_counter()
    solver.evolve_to_time(solution, problem.steps * problem.dt)
    return perf_counter() - began, solution.state.q[0].copy()


def with_py_pde(problem: Problem) -> Timed:
    import pde

    grid = pde.CartesianGrid([[0, 1]] * 2, problem.cells, periodic=True)
    state = pde.FieldCollection([pde.ScalarField.from_expression(grid, text) for text in GRAY_SCOTT_START.values()])
    equation = pde.PDE({name: rate.format(laplacian=f"laplace({name})") for name, rate in GRAY_SCOTT.items()})
    began = perf_counter()
    final = equation.solve(state, problem.steps * problem.dt, problem.dt, None, solver="euler", adaptive=False)
    return perf_counter() - began, final[0].data
