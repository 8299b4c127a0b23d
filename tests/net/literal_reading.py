"""fdlab against the interpreter, on a random scheme."""

from fields import assert_same_fields, fields_of
from interpreter import interpret
from laboratory import accepted, run_with_analysis, solve_by
from random_problems import random_problem
from random_schemes import with_random_scheme
from trials import Trial


def meanings_of(problem):
    """The manual's table of symbols."""
    meanings = {name: [text] for name, text in problem.parameters.items()}
    meanings |= {"lam": ["dt/dx"], "b": problem.diffusion, "S": problem.source}
    for index, axis in enumerate(problem.axes):
        suffix, speeds = f"_{axis}" * (len(problem.axes) > 1), problem.speeds[index : index + 1]
        meanings["a" + suffix] = speeds
        meanings["nu" + suffix] = [f"{speed}*dt/d{axis}" for speed in speeds]
        meanings["d" + suffix] = [f"{diffusion}*dt/d{axis}^2" for diffusion in problem.diffusion]
        meanings["fg"[index]] = problem.fluxes[index] if problem.fluxes else [f"{speed}*u" for speed in speeds]
    return {name: texts for name, texts in meanings.items() if texts}


def interpreted(problem):
    update, solutions = problem.scheme["update"], dict(zip(problem.variables, problem.data, strict=True))
    by_name = f"{problem.variables[-1]}[" in "".join(update)
    unknowns = {name: {name: text} for name, text in solutions.items()} if by_name else {"u": solutions}
    grid = problem.periodic_coordinates, problem.spacings
    return interpret(update, unknowns, meanings_of(problem), *grid, problem.dt, problem.steps)


def literal_reading(random, paths=("step", "fourier_jump"), with_analysis=False):
    problem = with_random_scheme(random, random_problem(random))
    experiment = problem.experiment()

    def check():
        expected, simulation = interpreted(problem), accepted(experiment)
        for arrays, path in (solve_by(path, simulation) for path in paths):
            assert_same_fields(problem, fields_of(problem, arrays), expected, path)
        if with_analysis:
            ((_, arrays),) = run_with_analysis(experiment)
            assert_same_fields(problem, fields_of(problem, arrays), expected, "with the analysis")

    return Trial([experiment], check)
