"""Two steps of each scheme on rough data, against the same steps in plain NumPy."""

from functools import partial

import numpy as np
import pytest
import textbook
from helpers import solve
from textbook import at

CELLS, STEPS, LAM = 48, 2, 0.05
DX = 1 / CELLS
DT = LAM * DX
ROUND_OFF = 1e-12
# Rough enough to hold shocks and fans that go left, go right and straddle a face, and every branch of each limiter.
NOISE, OTHER_NOISE = "sin(1 + 150*x^2)", "cos(170*(1 - x)^2)"
MATRIX = [[0.5, 4], [1, -0.25]]
PROBLEMS = {
    "rightward": (textbook.Scalar(0, 1.5), {"speed": 1.5}, NOISE),
    "leftward": (textbook.Scalar(0, -1.5), {"speed": -1.5}, NOISE),
    "burgers": (textbook.Scalar(0, 0, 0.5), {"kind": "conservation", "flux": "burgers"}, NOISE),
    "traffic": (textbook.Scalar(0, 1, -1), {"kind": "conservation", "flux": "traffic"}, f"0.5 + {NOISE}/2"),
    "cubic": (textbook.Scalar(0, -1, 0, 1), {"kind": "conservation", "flux": "u^3 - u"}, NOISE),
    "linear_system": (textbook.Linear(MATRIX), {"kind": "linear_system", "matrix": MATRIX}, [NOISE, OTHER_NOISE]),
    "water": (
        textbook.Water(),
        {"kind": "shallow_water", "gravity": textbook.Water.g},
        [f"1 + {NOISE}/3", f"1.6*sin(2*pi*x) + 0.7*{OTHER_NOISE}"],
    ),
    "gas": (
        textbook.Gas(),
        "euler",
        [f"1 + {NOISE}/3", f"1.4*sin(2*pi*x) + 0.7*{OTHER_NOISE}", "1 + sin(333*x^2)/3"],
    ),
}
FLUIDS = ["water", "gas"]
STEPPERS = ["euler", "ssprk2", "ssprk3", "rk4"]
SPACES = [*textbook.STENCILS, "weno5"]
each_problem = pytest.mark.parametrize("problem", PROBLEMS)


def assert_steps(scheme, problem, step, tolerance=ROUND_OFF, **terms):
    """`step` takes the law, a state and its time to the next state."""
    law, pde, initial = PROBLEMS[problem]
    record, arrays = solve(
        pde=pde | terms if terms else pde,
        scheme=scheme,
        cells=CELLS,
        initial=initial,
        time={"end": STEPS * DT, "steps": STEPS, "outputs": 1},
    )
    assert (record["status"], record["time"]) == ("ok", pytest.approx(STEPS * DT))
    expected, found = (law.conserved(np.atleast_2d(level)) for level in arrays["u"])
    for level in range(STEPS):
        expected = step(law, expected, level * DT)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)


def conservative(flux):
    def step(law, q, t):
        faces = flux(law, q, at(q, 1), LAM)
        return q - LAM * (faces - at(faces, -1))

    return step


def lines(space, stepper, other_terms=lambda q, t: 0):
    def step(law, q, t):
        # All the stages split the flux at the speed that the step starts with.
        fastest = np.abs(law.speed_bounds(q, at(q, 1))).max()

        def rate(stage, time):
            return other_terms(stage, time) - textbook.flux_difference(space, law, stage, fastest) / DX

        return stepper(rate, q, t, DT)

    return step


@each_problem
@pytest.mark.parametrize("scheme", ["rusanov", "roe", "hll", "hllc", "godunov"])
def test_riemann_fluxes(scheme, problem):
    assert_steps(scheme, problem, conservative(getattr(textbook, scheme)))


@pytest.mark.parametrize("problem", [name for name in PROBLEMS if name not in FLUIDS])
def test_engquist_osher(problem):
    assert_steps("engquist_osher", problem, conservative(textbook.engquist_osher))


@pytest.mark.parametrize("problem", ["burgers", *FLUIDS])
def test_roe_without_its_entropy_fix(problem):
    assert_steps({"name": "roe", "entropy_fix": False}, problem, conservative(partial(textbook.roe, entropy_fix=False)))


@each_problem
@pytest.mark.parametrize("scheme", ["richtmyer", "maccormack"])
def test_two_step_schemes(scheme, problem):
    step = getattr(textbook, f"{scheme}_step")
    assert_steps(scheme, problem, lambda law, q, t: step(law, q, LAM))


@each_problem
@pytest.mark.parametrize("scheme", textbook.LIMITERS)
def test_limiters(scheme, problem):
    assert_steps(scheme, problem, conservative(partial(textbook.limited_flux, textbook.LIMITERS[scheme])))


@pytest.mark.parametrize("problem", ["rightward", "leftward", "burgers", "gas"])
@pytest.mark.parametrize("space", SPACES)
def test_differences_in_space(space, problem):
    assert_steps(f"{space}+euler", problem, lines(space, textbook.euler))


@pytest.mark.parametrize("problem", ["leftward", "cubic", *FLUIDS])
def test_weno5_steps_by_ssprk3(problem):
    assert_steps("weno5", problem, lines("weno5", textbook.ssprk3))


@pytest.mark.parametrize("problem", ["rightward", "burgers", "linear_system", "water"])
@pytest.mark.parametrize("stepper", STEPPERS)
def test_steppers(stepper, problem):
    assert_steps(f"upwind3+{stepper}", problem, lines("upwind3", getattr(textbook, stepper)))


@pytest.mark.parametrize("stepper", STEPPERS)
def test_each_stage_takes_the_source_at_its_own_time(stepper):
    x = np.arange(CELLS) * DX
    step = lines("central2", getattr(textbook, stepper), lambda q, t: np.cos(x + 500 * t) - q**3)
    assert_steps(f"central2+{stepper}", "burgers", step, source="cos(x + 500*t) - u^3")


@pytest.mark.parametrize(("space", "reach"), list(zip(SPACES, [1, 1, 2, 2, 3, 3, 3], strict=True)))
def test_diffusion_is_differenced_to_the_matching_order(space, reach):
    def diffusion(q, t):
        return 0.02 * textbook.difference(q, range(-reach, reach + 1), derivative=2) / DX**2

    assert_steps(f"{space}+euler", "rightward", lines(space, textbook.euler, diffusion), diffusion=0.02)


@pytest.mark.parametrize("problem", ["burgers", "water"])
def test_the_adaptive_stepper_follows_the_semi_discrete_equation(problem):
    def many_short_steps(rate, q, t, dt):
        for part in range(32):
            q = textbook.rk4(rate, q, t + part * dt / 32, dt / 32)
        return q

    scheme = {"space": "central2", "stepper": "adaptive", "tolerance": 1e-12}
    assert_steps(scheme, problem, lines("central2", many_short_steps), tolerance=1e-10)


MUSCL = [
    ("minmod", "rusanov", "burgers"),
    ("superbee", "godunov", "cubic"),
    ("mc", "engquist_osher", "traffic"),
    ("van_leer", "roe", "water"),
    ("minmod", "hllc", "gas"),
    ("mc", "hll", "linear_system"),
]


@pytest.mark.parametrize(("limiter", "flux", "problem"), MUSCL)
def test_muscl_in_stages(limiter, flux, problem):
    outflow = partial(textbook.muscl_difference, textbook.LIMITERS[limiter], getattr(textbook, flux))
    assert_steps(
        {"space": "muscl", "limiter": limiter, "flux": flux, "stepper": "ssprk2"},
        problem,
        lambda law, q, t: textbook.ssprk2(lambda stage, time: -outflow(law, stage, LAM) / DX, q, t, DT),
    )


@pytest.mark.parametrize(("limiter", "flux", "problem"), MUSCL)
def test_muscl_hancock(limiter, flux, problem):
    outflow = partial(textbook.muscl_difference, textbook.LIMITERS[limiter], getattr(textbook, flux))
    assert_steps(
        {"space": "muscl", "limiter": limiter, "flux": flux, "stepper": "hancock"},
        problem,
        lambda law, q, t: q - LAM * outflow(law, q, LAM, evolve=True),
    )


TYPED_IN_STAGES = {
    "richtmyer": [
        "u[n+1/2,j+1/2] = (u[n,j] + u[n,j+1])/2 - lam/2*(f(u[n,j+1]) - f(u[n,j]))",
        "u[n+1,j] = u[n,j] - lam*(f(u[n+1/2,j+1/2]) - f(u[n+1/2,j-1/2]))",
    ],
    # In the wrong order, and on one line.
    "maccormack": "u[n+1,j] = (u[n,j] + w[j] - lam*(f(w[j]) - f(w[j-1])))/2; "
    "w[j] = u[n,j] - lam*(f(u[n,j+1]) - f(u[n,j]))",
}


@pytest.mark.parametrize("problem", ["leftward", "cubic", "linear_system", "gas"])
@pytest.mark.parametrize("scheme", TYPED_IN_STAGES)
def test_typed_two_step_schemes(scheme, problem):
    step = getattr(textbook, f"{scheme}_step")
    assert_steps({"update": TYPED_IN_STAGES[scheme]}, problem, lambda law, q, t: step(law, q, LAM))


def test_a_typed_flux_and_slope():
    update = [
        "s[j] = (sign(u[n,j+1] - u[n,j]) + sign(u[n,j] - u[n,j-1]))/2"
        "*min(abs(u[n,j+1] - u[n,j]), abs(u[n,j] - u[n,j-1]))",
        "F[j+1/2] = a*(u[n,j] + (1 - nu)/2*s[j])",
        "u[n+1,j] = u[n,j] - lam*(F[j+1/2] - F[j-1/2])",
    ]
    flux = partial(textbook.limited_flux, textbook.LIMITERS["minmod"])
    assert_steps({"update": update}, "rightward", conservative(flux))


def implicit(weight):
    """The θ-method, by fixed-point iteration: the step is short."""

    def stepper(rate, q, t, dt):
        known = new = q + (1 - weight) * dt * rate(q, t)
        for _ in range(60):
            new = known + weight * dt * rate(new, t + dt)
        return new

    return stepper


@pytest.mark.parametrize("problem", ["leftward", "burgers", "linear_system", "gas"])
@pytest.mark.parametrize(("stepper", "weight"), [("backward_euler", 1), ("trapezoidal", 0.5)])
def test_implicit_steppers(stepper, weight, problem):
    assert_steps(f"central2+{stepper}", problem, lines("central2", implicit(weight)), tolerance=1e-11)
