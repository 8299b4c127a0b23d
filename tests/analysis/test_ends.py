"""The ends' verdicts against the textbook's normal modes, and against the powers of matrices that are built here."""

import cmath
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import experiment, judge_case, solve, summary_of, warnings_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.analysis.case.closure_choice import ClosureChoice
from fdlab.analysis.case.words import about_boundaries, complex_text
from fdlab.analysis.normal_modes.verdict import judge_boundaries
from fdlab.experiment.loader import load_experiment
from fdlab.report.figures import boundary_mode as figures
from fdlab.report.figures.canvas import FigureSource
from fdlab.solver.time.schedule import longest_step
from fdlab.store.result import open_result

ZERO = {"dirichlet": 0}
HEAT = {"speed": 0, "diffusion": 1}
ACOUSTICS = ["p_t + v_x = 0", "v_t + p_x = 0"]
COPY = "u[n+1,j] = u[n+1,j-1]"
SKIP = "u[n+1,j] = u[n+1,j-2]"
OBLIQUE = "u[n+1,j] = u[n,j-1]"
UPWIND = "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"
BOX = "u[n+1,j] = u[n,j-1] + (nu - 1)/(nu + 1)*(u[n+1,j-1] - u[n,j])"
STAGGERED = [
    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
    "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
]


def extrapolation(degree, inward):
    terms = (f"{(-1) ** k * math.comb(degree + 1, k):+d}*u[n+1,j{inward * k:+d}]" for k in range(1, degree + 2))
    return f"u[n+1,j] {' '.join(terms)} = 0"


def sides(left=ZERO, right=ZERO):
    def end(given):
        return {"update": given} if isinstance(given, str) and "[" in given else given

    return {"left": end(left), "right": end(right)}


def analysis_of(**changes):
    (case,) = load_experiment(experiment(**changes)).cases
    return case.analysis


def verdict(**changes):
    simulation = analysis_of(**changes).simulation
    return judge_boundaries(simulation.problem, simulation.scheme, longest_step(simulation), simulation.timing.end)


def judged(**changes):
    return [judge_case(case) for case in load_experiment(experiment(**changes)).cases]


def kinds(found):
    return [end.kind for end in found.ends]


@pytest.mark.parametrize(
    ("scheme", "cfl", "right"),
    [
        *[("leapfrog", 0.5, formula) for formula in (OBLIQUE, UPWIND, BOX)],
        *[("lxw", 0.8, extrapolation(degree, -1)) for degree in range(5)],
        *[("crank_nicolson", 1.98, formula) for formula in (UPWIND, OBLIQUE)],
    ],
)
def test_the_textbooks_stable_closures(scheme, cfl, right):
    time = {"end": 10 * cfl, "landing": "shorten"}
    found = verdict(scheme=scheme, cfl=cfl, time=time, boundary=sides(right=right))
    assert (found.stable, kinds(found), about_boundaries(found)) == (True, ["stable", "stable"], "")


@pytest.mark.parametrize(
    ("right", "pairs", "power"),
    [(COPY, [(-1, 1)], 1), (extrapolation(1, -1), [(-1, 1)], 2), (SKIP, [(1, -1), (-1, 1)], 0.5)],
)
def test_extrapolation_makes_leapfrog_send_a_wave_back(right, pairs, power):
    found = verdict(scheme="leapfrog", cfl=0.5, pde={"speed": 3}, boundary=sides(right=right))
    assert (found.stable, kinds(found)) == (False, ["stable", "generalised eigenvalue"])
    end = found.ends[1]
    assert any((end.mode.z, end.mode.kappa) == pytest.approx(pair, abs=1e-6) for pair in pairs)
    assert end.group_velocity == pytest.approx(-3, rel=1e-3)
    assert end.mode.power == pytest.approx(power, abs=0.05)


@pytest.mark.parametrize("degree", range(5))
def test_extrapolation_at_an_inflow_is_unstable(degree):
    found = verdict(boundary=sides(extrapolation(degree, 1), "outflow"))
    assert (found.stable, kinds(found)) == (False, ["generalised eigenvalue", "stable"])
    assert "left end, z = 1, κ = 1 is a generalised eigenvalue" in about_boundaries(found)
    assert found.ends[0].group_velocity == pytest.approx(1, rel=1e-2)


@pytest.mark.parametrize(
    ("scheme", "boundary"), [("leapfrog", sides(right=SKIP)), ("lxw", sides(extrapolation(1, 1), "outflow"))]
)
def test_a_spectral_radius_of_one_may_be_unstable(scheme, boundary):
    (case,) = judged(scheme=scheme, cells=41, boundary=boundary)
    assert (case["stable"], case["von_neumann"], case["dt_limit"]) == (False, True, None)
    assert case["spectral_radius"] == pytest.approx(1, abs=1e-6)


def test_crank_nicolson_with_upwind_has_an_eigenvalue_beyond_cfl_two():
    stable, unstable = judged(
        scheme="crank_nicolson", cells=100, cfl=[1.9, 2.5], time={"end": 2}, boundary=sides(right=UPWIND)
    )
    assert (stable["stable"], unstable["stable"]) == (True, False)
    assert stable["dt_limit"] == unstable["dt_limit"] == pytest.approx(0.02)
    # z = 1 − ν + νκ, and z − 1 = ν/4·(z + 1)(κ − 1/κ).
    end = unstable["ends"][1]
    assert (end["end"], end["verdict"], end["group_velocity"]) == ("right", "eigenvalue", None)
    assert (end["z"], end["kappa"]) == (pytest.approx([-2, 0], abs=1e-6), pytest.approx([-0.2, 0], abs=1e-6))


def test_crank_nicolson_with_oblique_extrapolation_has_a_wave_beyond_cfl_two():
    time = {"end": 2.5, "landing": "shorten"}
    (case,) = judged(scheme="crank_nicolson", cfl=2.5, time=time, boundary=sides(right=OBLIQUE))
    assert case["dt_limit"] == pytest.approx(2 / 40, rel=5e-3)
    # z = κ = exp(iφ) with cos²(φ/2) = 1/ν, and the wave moves at cos φ/(1 + (ν/2)² sin² φ).
    end, angle = case["ends"][1], 2 * math.acos(2.5**-0.5)
    assert (complex(*end["z"]), complex(*end["kappa"])) == pytest.approx([cmath.exp(1j * angle)] * 2, abs=1e-4)
    assert end["group_velocity"] == pytest.approx(math.cos(angle) / (1 + (1.25 * math.sin(angle)) ** 2), rel=1e-3)


@pytest.mark.parametrize("pde", [{"speed": 1}, {"speed": "1 + 0.5*sin(2*pi*x)"}, {"source": "-0.7*u"}])
def test_no_step_cures_leapfrog_with_extrapolation(pde):
    (case,) = judged(scheme="leapfrog", pde=pde, cfl=0.5, boundary=sides(right=COPY))
    assert (case["stable"], case["dt_limit"]) == (False, None)
    assert "At the right end, z = -1, κ = 1" in case["verdict_text"]


def test_a_source_that_is_typed_into_the_formula_hides_no_mode():
    update = "u[n+1,j] = u[n-1,j] - nu*(u[n,j+1] - u[n,j-1]) - 3*dt*(u[n+1,j] + u[n-1,j])"
    found = verdict(scheme={"update": update}, pde={"source": "-3*u"}, boundary=sides(right=COPY))
    assert kinds(found) == ["stable", "generalised eigenvalue"]


@pytest.mark.parametrize("scheme", ["crank_nicolson", "btcs"])
@pytest.mark.parametrize("cells", [100, 101])
def test_a_neumann_outflow_sends_back_a_sawtooth(scheme, cells):
    warning = warnings_of(scheme=scheme, cells=cells, cfl=0.5, boundary=sides(right={"neumann": 0}))
    assert "unstable with these ends. At the right end, z = 1, κ = -1" in warning


def long_steps(cells, cfl):
    return {"scheme": "btcs", "cells": cells, "cfl": cfl, "time": {"end": 500}, "boundary": sides(right=OBLIQUE)}


def test_a_smaller_grid_gives_no_verdict():
    (case,) = judged(**long_steps(200, 100))
    assert (case["stable"], case["spectral_radius"]) == (True, pytest.approx(0.980627, abs=1e-6))
    assert "unstable" not in warnings_of(**long_steps(200, 100))


@pytest.mark.parametrize(("cells", "cfl", "stable"), [(48, 100, False), (500, 200, True), (500, 2500, False)])
def test_what_the_ends_do_together(cells, cfl, stable):
    new = np.eye(cells) + cfl / 2 * (np.eye(cells, k=1) - np.eye(cells, k=-1))
    old = np.eye(cells)
    new[-1], old[-1] = old[-1], old[-2]
    radius = np.abs(np.linalg.eigvals(np.linalg.solve(new, old))).max()
    assert (radius < 1) == stable
    found = verdict(**long_steps(cells, cfl))
    assert (found.stable, kinds(found)) == (stable, ["stable", "stable"])
    if not stable:
        assert f"On {cells} cells" in about_boundaries(found)
        assert float(re.search(r"\d+\.\d+", about_boundaries(found))[0]) == pytest.approx(radius, rel=1e-2)


@pytest.mark.parametrize("cells", [20, 40, 80])
def test_the_equations_own_growth_is_no_instability(cells):
    left = "(-3*u[n+1,j] + 4*u[n+1,j+1] - u[n+1,j+2])/(2*dx) = u[n+1,j]"
    right = "(3*u[n+1,j] - 4*u[n+1,j-1] + u[n+1,j-2])/(2*dx) = u[n+1,j]"
    changes = {"scheme": "crank_nicolson", "pde": HEAT, "time": {"end": 1, "dt": "dx"}, "boundary": sides(left, right)}
    found = analysis_of(cells=cells, **changes)
    assert found.boundaries.stable
    assert math.log(found.spectrum.spectrum.radius) == pytest.approx(1 / cells, rel=3e-3)


def heated(scheme, left, right, number=0.4, end=5):
    return {"scheme": scheme, "pde": HEAT, "time": {"end": end, "dt": f"{number}*dx^2"}, "boundary": sides(left, right)}


def robin(coefficient):
    return {"condition": f"u_x = {coefficient}*u"}


@pytest.mark.parametrize(
    "changes",
    [
        heated("ftcs", {"neumann": 0}, "u[n+1,j] = u[n+1,j-1]", 0.5),
        heated("ftcs", robin(-0.5), robin(0.5), end=50),
        heated("btcs", ZERO, robin(8), 5),
        heated("ftcs", ZERO, robin(60)),
        heated("central4+rk4", "wall", {"neumann": 1}, 0.2),
        {"scheme": "crank_nicolson", "pde": {"diffusion": 0.05}, "boundary": sides({"neumann": 0}, "outflow")},
        {"scheme": "wave_leapfrog", "pde": "wave", "cfl": 1, "boundary": sides({"neumann": 0}, COPY)},
        {"scheme": "wave_midpoint", "pde": "wave", "cfl": 4, "boundary": sides("outflow", {"neumann": 0})},
        {"scheme": "central2+rk4", "pde": "wave", "boundary": sides("outflow", robin(3)), "time": {"end": 9}},
        {"pde": {"speed": "1.1 - x", "source": "4*u"}, "boundary": sides(right="outflow"), "time": {"end": 50}},
        {
            "scheme": "crank_nicolson",
            "pde": "i*u_t = -u_xx",
            "time": {"end": 1, "dt": 0.001},
            "boundary": sides(robin(-5), {"neumann": 0}),
        },
        {
            "scheme": "btcs",
            "pde": "u_t + u_xxxx = 0",
            "time": {"end": 1, "dt": 0.001},
            "boundary": sides({"condition": ["u = 0", "u_x = 0"]}, {"condition": ["u_xx = 0", "u_xxx = 0"]}),
        },
    ],
)
def test_modes_that_the_equation_has_itself(changes):
    found = verdict(**changes)
    assert (found.stable, kinds(found)) == (True, ["stable", "stable"])


def test_a_cooling_end_lowers_the_limit_of_ftcs():
    # With a ghost from the centred slope, κ = h·dx − √(1 + (h·dx)²), and z = −1 at d = 1/(1 + √(1 + (h·dx)²)).
    left = "u[n+1,j] = u[n,j] + 2*d*(u[n,j+1] - (1 + 30*dx)*u[n,j])"
    (case,) = judged(**heated("ftcs", left, ZERO, 0.49))
    assert not case["stable"]
    assert case["dt_limit"] * 40**2 == pytest.approx(1 / (1 + math.hypot(1, 30 / 40)), rel=2e-3)


def test_growth_that_quickens_with_the_grid_is_not_the_equations():
    found = verdict(boundary=sides("u[n+1,j] = 1.001*u[n,j]", "outflow"))
    assert (found.stable, found.ends[0].mode.z) == (False, pytest.approx(1.001))


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize("scheme", ["upwind", "lxf", "lxw", "leapfrog", "leapfrog4", "fromm", "btcs", "mc", "weno5"])
def test_the_usual_ends_of_advection_are_stable(scheme, points):
    assert verdict(scheme=scheme, points=points, cfl=0.6, boundary=sides(right="outflow")).stable


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize("scheme", ["lxw", "leapfrog", "crank_nicolson", {"update": STAGGERED}])
def test_reflecting_walls_are_stable(scheme, points):
    initial = {"p": "gaussian", "v": 0}
    assert verdict(scheme=scheme, points=points, pde={"equation": ACOUSTICS}, initial=initial, boundary="wall").stable


@pytest.mark.parametrize("scheme", ["hllc", "richtmyer", "muscl+hancock"])
def test_a_gas_may_meet_a_wall_and_leave(scheme):
    initial = {"rho": "1 + x", "u": "0.3*x", "p": 1}
    assert verdict(scheme=scheme, pde="euler", initial=initial, cfl=0.4, boundary=sides("wall", "outflow")).stable


@pytest.mark.parametrize(
    ("changes", "end"),
    [
        (
            {
                "scheme": "crank_nicolson",
                "initial": {"p": "x", "v": 0},
                "boundary": sides({"dirichlet": [0, 0]}, "outflow"),
            },
            1,
        ),
        ({"scheme": "leapfrog", "initial": {"p": 0, "v": "1 - x"}, "boundary": "wall"}, 0),
        ({"scheme": "central2+leapfrog", "pde": "wave", "initial": "x^2", "boundary": sides(right="outflow")}, 1),
    ],
)
def test_default_closures_that_are_called_unstable_do_grow(changes, end, monkeypatch):
    monkeypatch.setattr("fdlab.analysis.case.analysis.choose_closure", lambda simulation: ClosureChoice())
    changes = {"pde": {"equation": ACOUSTICS}, "cfl": 0.4, "cells": 20, "time": {"end": 60}} | changes
    assert verdict(**changes).ends[end].kind == "generalised eigenvalue"
    # The data are at most 1, and the equation gains no energy.
    assert np.abs(solve(**changes)[1]["u"]).max() > 20


def test_an_end_that_reads_far_inside_names_no_smaller_grid():
    grid = {"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 30}
    boundary = {**sides(right="u[n+1,i,j] = u[n+1,i-8,j]"), "bottom": ZERO, "top": ZERO}
    assert verdict(pde="wave", scheme="wave_implicit", grid=grid, boundary=boundary).stable is not None


def test_a_system_is_judged_wave_by_wave():
    changes = {"pde": {"equation": ACOUSTICS}, "initial": {"p": "gaussian", "v": 0}, "scheme": "leapfrog"}
    copied = {"update": ["p[n+1,j] = p[n+1,j-1]", "v[n+1,j] = p[n+1,j]"]}
    found = verdict(**changes, boundary=sides("wall", copied))
    assert kinds(found) == ["stable", "generalised eigenvalue"]
    # The wave that leaves has p = v, and its parasite comes back.
    mode = found.ends[1].mode
    assert mode.z == pytest.approx(-1)
    np.testing.assert_allclose(mode.shape, 1, atol=1e-3)


def test_a_law_is_frozen_at_the_states_that_reach_the_end():
    changes = {"pde": {"kind": "conservation", "flux": "burgers"}, "scheme": "leapfrog", "initial": "2*(x < 0.5)"}
    found = verdict(**changes, time={"end": 0.4, "dt": "dx/5"}, boundary=sides({"dirichlet": 2}, COPY))
    assert (found.stable, found.ends[1].group_velocity) == (False, pytest.approx(-2, rel=1e-3))


def test_a_speed_is_frozen_at_its_extremes_in_time():
    changes = {"scheme": "crank_nicolson", "pde": {"speed": "1 + t"}, "boundary": sides(right=UPWIND)}
    assert verdict(**changes, time={"end": 0.5, "dt": "1.25*dx"}).stable
    assert verdict(**changes, time={"end": 1, "dt": "1.25*dx"}).ends[1].mode.z == pytest.approx(-2)


def test_the_box_scheme_leans_on_its_inflow():
    box = "u[n+1,j+1] + u[n+1,j] - u[n,j+1] - u[n,j] + nu*(u[n+1,j+1] - u[n+1,j] + u[n,j+1] - u[n,j]) = 0"
    assert verdict(scheme={"update": box}, cfl=3, boundary=sides(right="outflow")).stable


def test_stages_have_the_modes_of_the_scheme_that_they_make():
    two_steps = [
        "u[n+1/2,j+1/2] = (u[n,j] + u[n,j+1])/2 - nu/2*(u[n,j+1] - u[n,j])",
        "u[n+1,j] = u[n,j] - nu*(u[n+1/2,j+1/2] - u[n+1/2,j-1/2])",
    ]
    boundary = sides(right="u[n+1,j] = u[n,j] + 3*(u[n,j] - u[n,j-1])")
    mode = verdict(scheme={"update": two_steps}, time={"end": 0.4}, boundary=boundary).ends[1].mode
    # z = 4 − 3κ = 0.72κ + 0.36 − 0.08/κ.
    kappa = min(np.roots([3.72, -3.64, -0.08]), key=abs)
    assert (mode.z, mode.kappa) == pytest.approx((4 - 3 * kappa, kappa))


@pytest.mark.parametrize(("factor", "stable"), [(1, True), (-4, False)])
def test_a_rectangle_gets_the_spectrum_alone(factor, stable):
    found = verdict(
        pde="u_t = u_xx + u_yy",
        scheme="ftcs",
        grid={"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 30},
        time={"end": 0.1, "dt": "0.2*dx^2"},
        boundary={**sides(right=f"u[n+1,i,j] = {factor}*u[n+1,i-1,j]"), "bottom": ZERO, "top": "wall"},
    )
    assert (found.stable, found.ends) == (stable, ())
    assert "spectrum alone" in about_boundaries(found)
    assert stable or "On 30 × 30 cells" in about_boundaries(found)


def test_the_figure_shows_the_mode():
    changes = {"scheme": "crank_nicolson", "cfl": 2.5, "time": {"end": 1}, "boundary": sides(right=UPWIND)}
    summary = summary_of("stability", write(**changes))
    (figure,) = figures.boundary_mode(FigureSource(open_result(Path(summary["folder"]))))
    (axes,) = figure.axes
    drawn = {line.get_label(): line.get_ydata() for line in axes.lines}
    np.testing.assert_allclose(drawn["u at step n"], (-0.2) ** np.arange(25), atol=1e-6)
    np.testing.assert_allclose(drawn["u at step n + 1"], -2 * (-0.2) ** np.arange(25), atol=1e-6)
    assert "z = -2, κ = -0.2" in axes.get_title().replace("\n", " ")


@pytest.mark.parametrize(
    ("value", "text"), [(-1, "-1"), (1.0000234, "1.000023"), (0.6 - 0.8j, "0.6 - 0.8i"), (1j + 1e-9, "1i")]
)
def test_numbers_show_which_side_of_the_circle_they_lie(value, text):
    assert complex_text(complex(value)) == text


def largest_power(weights, closure, cells, steps):
    """Of a three-point scheme with a zero inflow, in the 2-norm."""
    matrix = sum(weight * np.eye(cells, k=offset) for offset, weight in zip((-1, 0, 1), weights, strict=True))
    matrix[-1] = closure[0] * matrix[-2]
    matrix[-1, -3:] += closure[:0:-1]
    power, largest = matrix, 0.0
    for _ in range(math.ceil(math.log2(steps))):
        power = power @ power
        largest = max(largest, np.linalg.norm(power, 2))
        if largest > 1e9:
            return math.inf
    return largest


@settings(max_examples=15)
@given(st.integers(2, 9), st.integers(0, 4), st.tuples(*[st.integers(-7, 7)] * 3))
def test_random_closures_are_stable_just_if_the_powers_stay_bounded(tenths, viscosity, fifths):
    nu = tenths / 10
    q = nu**2 + viscosity / 5 * (1 - nu**2)
    new, first, second = (each / 5 for each in fifths)
    closure = (new, 1 - new - first - second, first, second)
    scheme = f"u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - u[n,j-1]) + {q}/2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
    right = "u[n+1,j] = ({})*u[n+1,j-1] + ({})*u[n,j] + ({})*u[n,j-1] + ({})*u[n,j-2]".format(*closure)
    found = verdict(scheme={"update": scheme}, time={"end": nu, "steps": 40}, boundary=sides(right=right))
    weights = ((q + nu) / 2, 1 - q, (q - nu) / 2)
    coarse, fine = (largest_power(weights, closure, cells, 16 * cells / nu) for cells in (40, 120))
    assert found.stable == (fine < 1.3 * coarse)


def test_a_contact_at_rest_does_not_make_an_outflow_unstable():
    record, _ = solve(
        pde="euler",
        scheme={"space": "muscl", "limiter": "van_leer", "flux": "hllc", "stepper": "ssprk2"},
        points="centers",
        cfl=0.45,
        time={"end": 0.02},
        initial={"left": [1, 0, 1], "right": [0.125, 0, 0.1]},
        boundary="outflow",
    )
    assert record["stable"]
