"""A scheme in flux form keeps the sum of each conserved variable, if nothing passes the ends."""

from dataclasses import replace

import numpy as np
from built_in_schemes import with_built_in_scheme
from fields import TOLERANCE, fields_of
from laboratory import solve
from problems import PERIODIC
from random_problems import EQUATIONS, FLUIDS, random_problem
from random_schemes import with_random_scheme
from trials import Trial


def _mass_trial(problem, conserved):
    def check():
        arrays = solve(problem.experiment())
        for name in conserved:
            before, after = (fields_of(problem, arrays, level)[name].values for level in (0, -1))
            gap = np.abs(after.sum() / before.sum() - 1)
            assert gap < TOLERANCE, f"the mass of {name} changed by {gap:.1e}"

    return Trial([problem.experiment()], check)


def typed_flux_form(random):
    """The fluxes come from any graph of stages."""
    problem = random_problem(random, [each for each in EQUATIONS if each != "wave"])
    return _mass_trial(with_random_scheme(random, replace(problem, source=()), is_flux_form=True), problem.variables)


def built_in_flux_form(random):
    problem = random_problem(random, ("scalar_law", "system", *FLUIDS))
    conserved = problem.variables[:1] if problem.fluid else problem.variables
    return _mass_trial(with_built_in_scheme(random, replace(problem, source=())), conserved)


def built_in_between_walls(random):
    problem = random_problem(random, ("heat", *FLUIDS), end="wall", is_plain=True)
    ends = tuple(PERIODIC if each == PERIODIC else ("wall", "wall") for each in problem.ends)
    problem = replace(problem, source=(), ends=ends, points="centers")
    # With diffusion a wall means only u_x = 0, which keeps the mass on three points.
    wider = ["central4+ssprk3", "upwind3+ssprk3"]
    return _mass_trial(with_built_in_scheme(random, problem, wider), problem.variables[:1])
