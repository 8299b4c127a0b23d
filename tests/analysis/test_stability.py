"""The analysis against textbook values, and against real runs."""

import functools
from pathlib import Path

import numpy as np
import pytest
import sympy
from helpers import TRANSPORT_SCHEMES, WAVE_SCHEMES, cli, refusal, solve, summary_of, warnings_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.analysis.symbolic.scheme_study import study as full_study
from fdlab.experiment.study.reader import read_argument
from fdlab.experiment.study.request import Request

a, b, dx, nu, theta = sympy.symbols("a b dx nu theta")
SSPRK54 = (
    "{space: central2, stepper: {a: [[0.391752226571890], [0.217669096261169, 0.368410593050371],"
    "[0.082692086657811, 0.139958502191896, 0.251891774271694],"
    "[0.067966283637115, 0.115034698504632, 0.207034898597385, 0.544974750228521]],"
    "b: [0.146811876084787, 0.248482909444976, 0.104258830331980, 0.274438900901350, 0.226007483236906]}}"
)


@functools.cache
def study(scheme, cfl=None, d=None, pde=None):
    given = read_argument(scheme, Request(pde, [cfl] if cfl else [], d))
    return full_study(given.problem, given.preface, draws=False)[0]


def text_of(record):
    return " ".join(
        finding["text"] + " ".join(f["text"] for f in finding["formulas"]) for finding in record["findings"]
    )


def same(text, expected):
    return sympy.simplify(sympy.sympify(text) - expected) == 0


@pytest.mark.parametrize(
    ("scheme", "limit", "included", "derivative", "term"),
    [
        ("upwind", 1, True, 2, a * dx * (1 - nu) / 2),
        ("lxf", 1, True, 2, a * dx * (1 - nu**2) / (2 * nu)),
        ("ftcs", None, None, 2, -a * dx * nu / 2),
        ("lxw", 1, True, 3, -a * dx**2 * (1 - nu**2) / 6),
        ("leapfrog", 1, False, 3, -a * dx**2 * (1 - nu**2) / 6),
        ("beam_warming", 2, True, 3, a * dx**2 * (1 - nu) * (2 - nu) / 6),
        ("hll", 1, True, 2, a * dx * (1 - nu) / 2),
        ("godunov", 1, True, 2, a * dx * (1 - nu) / 2),
        ("wave_leapfrog", 1, True, 3, -a * dx**2 * (1 - nu**2) / 24),
    ],
)
def test_textbook_limits_and_modified_equations(scheme, limit, included, derivative, term):
    record = study(scheme)
    assert (record["cfl_limit"], record["limit_included"], record["order"]) == (
        limit,
        included,
        derivative - 1,
    )
    assert record["verdict"] == ("conditional" if limit else "unstable")
    assert same(record["modified_equation"][str(derivative)], term)
    assert min(int(k) for k, coefficient in record["modified_equation"].items() if coefficient != "0") == derivative


def test_irrational_limits():
    angle = np.arccos(1 - np.sqrt(1.5))
    assert study("leapfrog4")["cfl_limit"] == pytest.approx(6 / (8 * np.sin(angle) - np.sin(2 * angle)), rel=1e-9)
    assert study("leapfrog4")["limit_included"] is False
    assert study("central2+rk4")["cfl_limit"] == pytest.approx(np.sqrt(8), rel=1e-9)
    assert study("upwind5 with ssprk3")["cfl_limit"] == pytest.approx(1.435, abs=5e-4)


def test_the_fourth_derivative_of_lax_wendroff_and_its_factor():
    record = study("lxw")
    assert same(record["modified_equation"]["4"], -a * dx**3 * nu * (1 - nu**2) / 8)
    assert same(record["amplification_squared"], 1 - 4 * nu**2 * (1 - nu**2) * sympy.sin(theta / 2) ** 4)
    assert same(record["amplification"], 1 - sympy.I * nu * sympy.sin(theta) - nu**2 * (1 - sympy.cos(theta)))
    assert (record["order_time"], record["order_space"], record["exact_at"]) == (2, 2, [1])
    assert "disperses" in text_of(record)
    assert "smears" in text_of(study("upwind"))


@pytest.mark.parametrize("scheme", ["ftcs", "downwind", "central2+ssprk2", "upwind3+euler", "upwind5+ssprk2"])
def test_a_weak_instability_of_long_waves_is_found(scheme):
    assert study(scheme)["verdict"] == "unstable"


@pytest.mark.parametrize("scheme", ["implicit_upwind", "btcs", "crank_nicolson", "wave_implicit", "wave_midpoint"])
def test_unconditional_schemes(scheme):
    assert (study(scheme)["verdict"], study(scheme)["cfl_limit"]) == ("unconditional", None)


def test_growth_at_a_given_cfl_number():
    assert study("ftcs", 0.5)["growth"] == pytest.approx(np.sqrt(1.25))
    assert study("upwind", 1.5)["growth"] == pytest.approx(2)
    assert study("wave_leapfrog", 1.0)["growth"] == pytest.approx(1, abs=1e-12)


def test_a_formula_for_one_sign_of_speed():
    forward = "u[n+1,j] = u[n,j] - nu*(u[n,j+1] - u[n,j])"
    assert study(forward)["verdict"] == "unstable"
    assert "-1 ≤ ν < 0" in text_of(study(forward))
    assert study(forward, -0.5)["cfl_limit"] == 1


def test_ranges_that_do_not_start_at_zero():
    long_step = study("u[n+1,j] = u[n,j-1] - (nu - 1)*(u[n,j-1] - u[n,j-2])")
    assert [(each["low"], each["high"]) for each in long_step["stable_ranges"]] == [(1, 2)]
    implicit = study("u[n+1,j] = u[n,j] - nu*(u[n+1,j+1] - u[n+1,j])")
    assert (implicit["verdict"], implicit["stable_ranges"][-1]["low"]) == ("conditional", 1)


def test_a_typed_source_is_no_instability_but_changes_the_equation():
    record = study("u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) + 3*dt*u[n,j]")
    assert (record["cfl_limit"], record["consistent"]) == (1, False)
    assert "u_t + a*u_x = 3*u" in text_of(record)


def test_an_inconsistent_formula_is_told_the_equation_that_it_solves():
    record = study("u[n+1,j] = u[n,j] - 2*nu*(u[n,j] - u[n,j-1])")
    assert (record["consistent"], record["order"], record["cfl_limit"]) == (False, 0, 0.5)
    assert "u_t + 2*a*u_x = 0" in text_of(record)
    assert "u_tt = 2*a**2*u_xx" in text_of(
        study("u[n+1,j] - 2*u[n,j] + u[n-1,j] = 2*nu^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])")
    )
    assert "u_t + a/nu*u_x = 0" in text_of(study("u[n+1,j] = u[n,j-1]"))
    assert "for a speed of 1" in text_of(study("u[n+1,j] = u[n,j] - lam*(u[n,j] - u[n,j-1])"))
    assert "constant" in text_of(study("u[n+1,j] = 0.9*u[n,j] - nu*(u[n,j] - u[n,j-1])"))


def test_no_formula_passes_for_another_equation():
    assert study("u[n+1,j] = u[n,j] + lam*(u[n,j+1] - u[n,j])")["cfl_limit"] == 1
    assert study("u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) + dt*u[n,j]")["cfl_limit"] == 1
    leapfrog = "u[n+1,j] = 2*u[n,j] - u[n-1,j]"
    klein_gordon = study(f"{leapfrog} + nu^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1]) - dt^2*u[n,j]")
    assert "u_tt = a**2*u_xx - u" in text_of(klein_gordon)
    assert "u_tt = -a*u_tx" in text_of(study(f"{leapfrog} - nu*(u[n,j] - u[n,j-1] - u[n-1,j] + u[n-1,j-1])"))


def test_diffusion():
    assert study("ftcs")["stable_region"] == ["a**2*dt <= 2*b", "2*b*dt <= dx**2"]
    assert study("ftcs")["stable_region_is_exact"]
    assert study("ftcs", d=0.18)["cfl_limit"] == pytest.approx(0.6)
    assert study("ftcs", d=0.51)["verdict"] == "unstable"
    assert same(study("ftcs", d=0.18)["modified_equation"]["2"], b - a * dx * nu / 2)
    for coefficient in ("d", "dt/dx^2"):
        heat = study(f"u[n+1,j] = u[n,j] + {coefficient}*(u[n,j+1] - 2*u[n,j] + u[n,j-1])")
        assert (heat["pde"], heat["diffusion_limit"], heat["order"]) == ("heat", 0.5, 2)
        assert heat["gains_order_at"] == [pytest.approx(1 / 6)]
    assert study("dufort_frankel", pde="heat")["verdict"] == "unconditional"


def test_monotonicity():
    def ranges(scheme):
        return [(each["low"], each["high"]) for each in study(scheme)["monotone_ranges"]]

    assert ranges("lxf") == [(0, 1)]
    assert ranges("lxw") == [(1, 1)]
    assert ranges("implicit_upwind") == [(0, np.inf)]
    assert ranges("btcs") == ranges("ftcs") == []


def test_a_tableau_typed_to_fifteen_digits_keeps_its_order_and_stability():
    record = study(SSPRK54)
    assert (record["verdict"], record["order_time"], record["order"]) == ("conditional", 4, 2)


def test_limiters_are_held_against_swebys_region():
    assert study("superbee")["tvd"]
    assert not study("max(0, min(3*r, 1))")["tvd"]
    assert "nonlinear" in text_of(study("superbee"))


def amplification_of_noise(scheme, cfl, pde="advection"):
    # Small enough for a nonlinear scheme to act as its linearisation.
    noise = "1e-12*sin(12345*x^2)"
    _, arrays = solve(
        scheme=scheme,
        pde=pde,
        cells=64,
        time={"end": 2500 * cfl / 64, "steps": 2500, "outputs": 1},
        initial=noise,
        solver="step",
    )
    return np.abs(arrays["u"][-1]).max() / 1e-12


@pytest.mark.parametrize("scheme", [*TRANSPORT_SCHEMES, *WAVE_SCHEMES, "central4+rk4"])
def test_real_runs_turn_at_the_computed_limit(scheme):
    record, pde = study(scheme), "wave" if scheme in WAVE_SCHEMES else "advection"
    if record["verdict"] == "conditional":
        assert amplification_of_noise(scheme, 0.99 * record["cfl_limit"], pde) < 50
        assert amplification_of_noise(scheme, 1.01 * record["cfl_limit"], pde) > 1e3
    elif record["verdict"] == "unconditional":
        assert amplification_of_noise(scheme, 4, pde) < 50
    else:
        assert amplification_of_noise(scheme, 0.1, pde) > 1e3


@settings(max_examples=12)
@given(st.integers(1, 12), st.integers(0, 10), st.integers(-4, 4), st.integers(0, 4))
def test_random_consistent_stencils_turn_at_their_limit(linear, quadratic, third, fourth):
    formula = (
        f"u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - u[n,j-1]) + ({linear}*nu + {quadratic}*nu^2)/20*(u[n,j+1] - "
        "2*u[n,j] + u[n,j-1])"
        f" + {third}*nu/40*(u[n,j+2] - 2*u[n,j+1] + 2*u[n,j-1] - u[n,j-2])"
        f" - {fourth}*nu/50*(u[n,j+2] - 4*u[n,j+1] + 6*u[n,j] - 4*u[n,j-1] + u[n,j-2])"
    )
    limit = study(formula)["cfl_limit"]

    def after_many_steps(cfl):
        # Growth may start at the longest waves, so the start is a spike on a long grid.
        steps = 20_000
        record, _ = solve(
            scheme={"update": formula},
            cells=512,
            time={"end": steps * cfl / 512, "steps": steps, "outputs": 1},
            initial="x == 0",
        )
        return record

    below, above = after_many_steps(0.99 * limit), after_many_steps(1.2 * limit)
    assert below["stable"]
    assert below["energy_ratio"] <= 1 + 1e-9
    assert not above["stable"]
    # A blow-up may overflow the energy.
    assert above["status"] == "blew_up" or above["energy_ratio"] > 1


def judged(**changes):
    return summary_of("stability", write(**changes))["cases"][0]


def test_a_small_spectral_radius_does_not_make_upwind_stable():
    case = judged(scheme="upwind", cfl=1.5, cells=1000, time={"end": 0.3}, boundary={"left": {"dirichlet": 0}})
    assert (case["stable"], case["spectral_radius"], case["dt_limit"]) == (
        False,
        pytest.approx(0.5),
        pytest.approx(1e-3),
    )
    assert "in place of 1000" in case["verdict_text"]


def test_the_spectrum_of_a_non_normal_matrix_is_accurate():
    case = judged(cells=200, time={"end": 0.4}, boundary={"left": {"dirichlet": 0}, "right": {"dirichlet": 0}})
    # A tridiagonal Toeplitz matrix with 0.72, 0.36 and -0.08.
    assert case["spectral_radius"] == pytest.approx(abs(0.36 + 2j * np.sqrt(0.72 * 0.08) * np.cos(np.pi / 200)))


@pytest.mark.parametrize(
    ("scheme", "formula"),
    [("leapfrog", "u[n+1,j] = u[n+1,j-1]"), ("lxw", "u[n+1,j] = u[n,j] + 3*(u[n,j] - u[n,j-1])")],
)
def test_an_end_formula_that_destabilises_is_caught(scheme, formula):
    changes = {
        "scheme": scheme,
        "boundary": {"left": {"dirichlet": 0}, "right": {"update": formula}},
        "initial": "square",
        "time": {"end": 30},
    }
    case = judged(**changes)
    assert (case["von_neumann"], case["stable"]) == (True, False)
    assert "unstable with these ends" in warnings_of(**changes)
    assert solve(**changes).record["status"] == "blew_up"


def test_a_growing_source_is_stable_and_a_stiff_one_is_not():
    assert judged(pde={"source": "5*u"})["stable"]
    stiff = {"scheme": "upwind", "pde": {"source": "-500*u"}}
    assert not judged(**stiff)["stable"]
    assert solve(**stiff).record["status"] == "blew_up"
    assert solve(**stiff, time={"end": 1, "dt": "auto"}).record["status"] == "ok"


def test_a_damping_source_hides_no_unstable_end():
    ends = {"left": {"dirichlet": 0}, "right": {"update": "u[n+1,j] = u[n+1,j-1]"}}
    assert not judged(scheme="leapfrog", pde={"source": "-0.7*u"}, boundary=ends)["stable"]


def test_the_automatic_step_allows_for_the_ends():
    ends = {"left": {"dirichlet": 0}, "right": {"dirichlet": 0}}
    record, arrays = solve(
        pde={"speed": 0, "diffusion": 1},
        scheme="central4+rk4",
        points="centers",
        initial="sin(pi*x)",
        boundary=ends,
        time={"end": 0.1, "dt": "auto"},
    )
    assert record["stable"]
    np.testing.assert_allclose(arrays["u"][-1], np.exp(-0.1 * np.pi**2) * np.sin(np.pi * arrays["x"]), atol=1e-5)


def test_the_automatic_step():
    time = {"end": 1, "dt": "auto", "landing": "shorten"}
    assert solve(scheme="beam_warming", pde={"speed": -2}, time=time).record["cfl"] == pytest.approx(1.8)
    assert solve(scheme="ftcs", pde={"speed": 0, "diffusion": 2}, time=time).record["dt"] == pytest.approx(
        0.9 / 1600 / 4
    )
    assert "no step size is stable" in refusal(scheme="ftcs", time=time)
    assert "no largest stable step" in refusal(scheme="btcs", time=time)


def test_warnings_before_a_run():
    assert warnings_of(cfl=1, time={"end": 0.3}) == ""
    assert "up to CFL 1" in warnings_of(cfl=1.001, time={"end": 1, "landing": "shorten"})
    assert "unstable" in warnings_of(scheme="leapfrog", cfl=1, time={"end": 0.3})
    assert "not consistent" in warnings_of(scheme={"update": "u[n+1,j] = u[n,j] - nu/2*(u[n,j] - u[n,j-1])"})
    assert "dx^1" in warnings_of(scheme="dufort_frankel", pde={"diffusion": 0.1})
    assert "dx^2" in warnings_of(scheme="lxf", cells=[20, 40], time={"end": 1, "dt": "dx^2"})


def test_the_command_saves_latex_and_figures():
    output = cli("stability", "lax-wendroff", "ftcs", "--format", "pdf").stdout
    assert "Side by side" in output
    (folder,) = Path("results").iterdir()
    assert r"\sin^{4}" in (folder / "analysis.tex").read_text()
    assert {path.name for path in (folder / "figures").iterdir()} == {
        f"{name}.pdf" for name in ("amplification", "complex_plane", "phase", "stable_region")
    }


@pytest.mark.parametrize(
    "arguments",
    [
        ["lwx"],
        ["lxw", "--cfl", "0,9"],
        ["lxw", "--diffusion-number", "0.2"],
        ["lxw", "--pde", "wave"],
        ["u[n+1,j] = u[n,j"],
        ["central2+adaptive"],
        ["no.yaml"],
    ],
)
def test_bad_arguments_leave_no_folder(arguments):
    assert "error: " in cli("stability", *arguments, status=2).stderr
    assert not Path("results").exists()
