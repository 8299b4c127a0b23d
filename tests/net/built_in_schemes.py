"""The built-in schemes that suit a problem. `maccormack` is left out, since it leans one way."""

from dataclasses import replace

from problems import PERIODIC
from random_problems import EQUATIONS, FLUIDS, random_problem
from random_schemes import with_random_scheme

_FOR_WAVES = "wave_leapfrog wave_implicit wave_midpoint central2+rk4 central4+trapezoidal".split()
_FOR_ANY = "ftcs btcs crank_nicolson central2+rk4 central4+ssprk3 central2+tr_bdf2 upwind3+ssprk3".split()
_MULTISTEP = "central2+bdf2 central2+ab3".split()
_FOR_TRANSPORT = "upwind lxf lxw muscl".split()
_FIFTH_ORDER = "weno5 upwind5+rk4".split()
_FLUXES = "richtmyer rusanov godunov roe hll".split()
_LIMITERS = "minmod van_leer mc".split()
_FOR_ADVECTION = "beam_warming fromm implicit_upwind".split()
# On a rectangle these take one axis before the other.
AXIS_BY_AXIS = [*_FLUXES, *_LIMITERS, *_FOR_ADVECTION, "hllc", "adi"]
NONLINEAR = ["weno5", "muscl", *_LIMITERS]


def suitable_names(problem):
    is_line = len(problem.cells) == 1
    if problem.is_wave:
        return _FOR_WAVES
    if problem.fluid:
        # Larger systems take seconds to set up at the fifth order.
        return _FOR_TRANSPORT + _FLUXES + _LIMITERS + ["hllc"] + _FIFTH_ORDER * (len(problem.variables) == 2)
    if problem.diffusion:
        return _FOR_ANY + _MULTISTEP + ["adi"] * (not is_line)
    names = _FOR_ANY + _MULTISTEP + _FOR_TRANSPORT + _FIFTH_ORDER + _FLUXES + _LIMITERS
    names += ["leapfrog"] * (set(problem.ends) == {PERIODIC} or bool(problem.speeds))
    # fdlab has no Riemann solution for a nonlinear system that is typed.
    if len(problem.variables) > 1 and "^" in str(problem.fluxes):
        names.remove("godunov")
    return names + (_FOR_ADVECTION + ["ctu"] * (not is_line) if problem.speeds else [])


def with_built_in_scheme(random, problem, excluded=()):
    names = [name for name in suitable_names(problem) if name not in excluded]
    return replace(problem, scheme={"name": random.choice(names)})


def random_case(random, is_typed, excluded=(), **wishes):
    """A problem with a scheme. `wishes` are for `random_problem`."""
    if is_typed:
        return with_random_scheme(random, random_problem(random, **wishes))
    return with_built_in_scheme(
        random, random_problem(random, **{"equations": (*EQUATIONS, *FLUIDS)} | wishes), excluded
    )
