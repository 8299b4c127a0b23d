"""One contestant on one problem, in a process of its own: contestants.py NAME PROBLEM CELLS STEPS OUT.npz

Each contestant returns the seconds spent solving, and the final values of the first variable.
"""

import ctypes
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from time import perf_counter

import numpy as np
from problems import DIFFUSION, GAMMA, SOD_LEFT, SOD_RIGHT, Problem

Timed = tuple[float, np.ndarray]
_REPEATS, _LONG_ENOUGH = 5, 2.5


def with_fdlab(problem: Problem, **solver: str) -> Timed:
    import fdlab

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = fdlab.run(problem.experiment(**solver), out=folder, figures=False)
        return result.cases[0]["seconds"], np.atleast_2d(result.solution()["u"][-1])[0]


def _three_point(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The weights, and the initial values."""
    nu, index = problem.dt / problem.dx, np.arange(problem.cells + (problem.name == "bounded"))
    viscosity = DIFFUSION * problem.dt / problem.dx**2 if problem.name == "ftcs" else nu**2 / 2
    u = (2 * index <= problem.cells) * 1.0 if problem.name == "ftcs" else np.sin(2 * np.pi * index / problem.cells)
    return np.array([viscosity + nu / 2, 1 - 2 * viscosity, viscosity - nu / 2]), u


@cache
def _c_library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("loops.c"), Path(folder, "loops.so")
        subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", "-o", library, source, "-lm"], check=True)
        return ctypes.CDLL(str(library))


def with_c(problem: Problem) -> Timed:
    (weights, u), march = _three_point(problem), _c_library().march
    omega = 2 * np.pi * problem.dt * (problem.name == "bounded")
    began = perf_counter()
    march(u.ctypes, ctypes.c_long(u.size), ctypes.c_long(problem.steps), weights.ctypes, ctypes.c_double(omega))
    return perf_counter() - began, u


def with_devito(problem: Problem) -> Timed:
    import devito

    devito.configuration["log-level"] = "ERROR"
    weights, initial = _three_point(problem)
    grid = devito.Grid(shape=(problem.cells,), dtype=np.float64)
    u = devito.TimeFunction(name="u", grid=grid, space_order=2)
    (x,), t = grid.dimensions, grid.stepping_dim
    wrap = [devito.Eq(u[t, -1], u[t, problem.cells - 1]), devito.Eq(u[t, problem.cells], u[t, 0])]
    step = devito.Eq(u.forward, sum(float(weight) * u[t, x + k - 1] for k, weight in enumerate(weights)))
    operator = devito.Operator([*wrap, step])
    operator.apply(time_M=0)
    u.data[0] = initial
    began = perf_counter()
    operator.apply(time_M=problem.steps - 1)
    return perf_counter() - began, np.array(u.data[problem.steps % 2])


def with_lapack(problem: Problem) -> Timed:
    """Only the factored solve is timed. The right side is built off the clock, so that the answers can be compared."""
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


def with_pyclaw(problem: Problem) -> Timed:
    from clawpack import pyclaw, riemann

    kernel = {"periodic": riemann.advection_1D, "burgers": riemann.burgers_1D, "sod": riemann.euler_with_efix_1D}
    solver = pyclaw.ClawSolver1D(kernel[problem.name])
    solver.limiters = 0 if problem.name == "periodic" else pyclaw.limiters.tvd.MC
    solver.all_bcs = pyclaw.BC.extrap if problem.name == "sod" else pyclaw.BC.periodic
    solver.dt_variable, solver.dt_initial, solver.max_steps = False, problem.dt, problem.steps
    domain = pyclaw.Domain([0.0], [1.0], [problem.cells])
    state = pyclaw.State(domain, solver.num_eqn)
    state.problem_data.update(u=1.0, efix=True, gamma=GAMMA, gamma1=GAMMA - 1)
    x = domain.grid.x.centers
    if problem.name == "sod":
        density, _, pressure = np.where(x[:, None] < 0.5, SOD_LEFT, SOD_RIGHT).T
        state.q[:] = density, 0 * x, pressure / (GAMMA - 1)
    else:
        state.q[0] = _three_point(problem)[1] if problem.name == "periodic" else 0.5 + np.sin(2 * np.pi * x)
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = problem.dt
    began = perf_counter()
    solver.evolve_to_time(solution, problem.steps * problem.dt)
    return perf_counter() - began, solution.state.q[0].copy()


CONTESTANTS: dict[str, Callable[[Problem], Timed]] = {
    "fdlab": with_fdlab,
    "fdlab, stepping": partial(with_fdlab, path="step"),
    "fdlab, fast": partial(with_fdlab, compile="always"),
    "C loop": with_c,
    "Devito": with_devito,
    "LAPACK solve": with_lapack,
    "PyClaw": with_pyclaw,
}


def main() -> None:
    name, kind, cells, steps, out = sys.argv[1:]
    times: list[float] = []
    while len(times) < 2 or (len(times) < _REPEATS and sum(times) < _LONG_ENOUGH):
        seconds, values = CONTESTANTS[name](Problem(kind, int(cells), int(steps)))
        times.append(seconds)
    np.savez(out, best=min(times), first=times[0], values=values)


if __name__ == "__main__":
    main()
