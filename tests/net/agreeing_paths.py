"""Every path gives the numbers of plain NumPy steps. Each gets problems that it is able to take."""

from dataclasses import replace
from functools import partial

from built_in_schemes import NONLINEAR, random_case, with_built_in_scheme
from laboratory import accepted, solve_by
from problems import PERIODIC
from random_problems import KINDS_OF_END, random_problem
from random_schemes import with_random_scheme
from trials import Trial
from twins import assert_same_runs

_IMPLICIT = "btcs crank_nicolson implicit_upwind wave_implicit wave_midpoint adi".split()
_IMPLICIT += "central2+tr_bdf2 central2+bdf2 central4+trapezoidal".split()


def _for_kernels(random, is_typed):
    return random_case(random, is_typed, end=random.choice(["periodic", *KINDS_OF_END]))


def _explicit(random, problem, is_typed, excluded=()):
    if is_typed:
        return with_random_scheme(random, problem, is_explicit=True)
    return with_built_in_scheme(random, problem, [*_IMPLICIT, *excluded])


def _for_compiled_loop(random, is_typed):
    return _explicit(random, random_problem(random, end=random.choice(["periodic", *KINDS_OF_END])), is_typed)


def _for_fourier_jump(random, is_typed):
    problem = random_problem(random, is_plain=True)
    return with_random_scheme(random, problem) if is_typed else with_built_in_scheme(random, problem, NONLINEAR)


def _for_sine_jump(random, is_typed):
    """Its ends are steady mirrors, and its stencil is symmetric."""
    problem = random_problem(random, ("heat", "wave"), is_plain=True, moves=False)
    mirrors = (tuple(random.choices(("dirichlet", "neumann", "wall"), k=2)) for _ in problem.cells)
    cells = tuple(max(count, 6) for count in problem.cells)
    problem = replace(
        problem, ends=(next(mirrors), *(random.choice([each, PERIODIC]) for each in mirrors)), cells=cells
    )
    if is_typed:
        return with_random_scheme(random, problem, is_symmetric=True)
    return with_built_in_scheme(random, problem, ["central4+ssprk3", "central4+trapezoidal", "upwind3+ssprk3"])


def _for_interior_jump(random, is_typed):
    """Its line must be many times as long as the reach of the ends."""
    end = random.choice(KINDS_OF_END)
    problem = random_problem(random, dimensions=1, end=end, is_plain=True, cells=random.randint(1500, 2000))
    return _explicit(random, replace(problem, source=(), steps=random.randint(80, 120)), is_typed, NONLINEAR)


CASES_FOR = {
    "compiled_kernels": _for_kernels,
    "compiled_loop": _for_compiled_loop,
    "fourier_jump": _for_fourier_jump,
    "sine_jump": _for_sine_jump,
    "interior_jump": _for_interior_jump,
    "interior_jump_by_powers": _for_interior_jump,
}


def path_agrees(random, is_typed, path):
    problem = CASES_FOR[path](random, is_typed)

    def check():
        simulation, taken = accepted(problem.experiment()), []

        def run(asked):
            solution = solve_by(asked, simulation)
            taken.append(solution.path)
            return solution.arrays

        assert_same_runs(problem, [partial(run, "step"), partial(run, path)], f"by {path}")
        assert taken[0] == "step"
        return taken[1]

    return Trial([problem.experiment()], check)
