"""The verdict on a real case: at every place, time, state and step, and the same from a run and from the analysis."""

import math

import numpy as np
import pytest
from helpers import ZERO_ENDS, experiment, judge_case, refusal, total_variation, warnings_of

from fdlab.analysis.case.words import warnings_before_run
from fdlab.experiment.loader import load_experiment
from fdlab.runner.case import run_case

HEAT = {"speed": 0, "diffusion": 1}
SECOND = "(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
INFLOW = {"left": {"dirichlet": 0}}
FISHER = {
    "pde": {"speed": 0, "diffusion": 0.1, "source": "u*(1-u)"},
    "scheme": "ftcs",
    "domain": [0, 50],
    "cells": 100,
    "initial": "where(abs(x-25)<1, 0.1, 0)",
}


def case_of(**changes):
    (case,) = load_experiment(experiment(**changes)).cases
    return case


def judged(**changes):
    return judge_case(case_of(**changes))


def both(**changes):
    """The record of a run, its arrays, and the analysis, which must agree with it."""
    case = case_of(**changes)
    (record, arrays), analysis = run_case(case), judge_case(case)
    assert record["stable"] is analysis["stable"]
    return record, arrays, analysis


def test_the_automatic_step_suits_the_states_that_are_reached():
    record, arrays, analysis = both(**FISHER, time={"end": 30, "dt": "auto"})
    assert (record["status"], record["stable"]) == ("ok", True)
    assert 0 <= arrays["u"].min() <= arrays["u"].max() <= 1
    # About u = 1 the sawtooth has g = 1 − 4d − dt.
    assert record["dt"] < analysis["dt_limit"] == pytest.approx(2 / 2.6, rel=1e-6)


@pytest.mark.parametrize("dt", [10 / 9, 1.5])
def test_a_step_that_is_too_long_for_later_states_is_unstable(dt):
    analysis = judged(**FISHER, time={"end": 30, "dt": dt})
    assert (analysis["stable"], analysis["dt_limit"]) == (False, pytest.approx(2 / 2.6, rel=1e-6))


def test_growth_at_the_states_that_are_reached_is_a_blow_up():
    record, _, _ = both(**FISHER, time={"end": 30, "dt": 1.2})
    assert (record["status"], record["stable"]) == ("blew_up", False)


def test_bdf2_is_stable_at_huge_steps():
    update = "3*u[n+1,j] - 4*u[n,j] + u[n-1,j] = 2*d*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])"
    for cells in (3000, 10_000):
        case = case_of(pde=HEAT, scheme={"update": update}, cells=cells, time={"end": 0.1, "steps": 10})
        assert (case.analysis.a_priori.stable, list(warnings_before_run(case.analysis))) == (True, [])


def test_shortened_steps_are_judged_too():
    changes = {"scheme": {"update": "u[n+1,j] = (3-nu)*u[n,j-2] + (nu-2)*u[n,j-3]"}, "cells": 160, "cfl": 2.5}
    assert case_of(**changes, time={"end": 1}).analysis.a_priori.stable
    time = {"end": 1, "outputs": 50, "landing": "shorten"}
    record, _, analysis = both(**changes, time=time, initial="square")
    assert (record["stable"], record["status"]) == (False, "blew_up")
    assert "(CFL 0.7), one of its shorter steps" in warnings_of(**changes, time=time)
    assert "0.0125 ≤ dt ≤ 0.01875" in analysis["verdict_text"]


@pytest.mark.parametrize(("factor", "largest"), [("(1 + x)", 2), ("(1 + 300*t)", 4), ("(2 - 4*(x - 0.5)^2)", 2)])
def test_a_formulas_own_coefficient_counts_everywhere_and_always(factor, largest):
    scheme = {"update": f"u[n+1,j] = u[n,j] + d*{factor}*{SECOND}"}
    time = {"end": 0.01, "dt": "auto"}
    record, _, analysis = both(pde=HEAT, scheme=scheme, time=time, initial="sin(pi*x)", boundary=ZERO_ENDS)
    assert (record["status"], record["stable"]) == ("ok", True)
    assert analysis["dt_limit"] == pytest.approx(1 / 40**2 / (2 * largest))


def test_two_coefficients_are_judged_where_they_meet():
    x = np.arange(40) / 40
    speed, diffusion = 2 + np.sin(2 * np.pi * x), 0.001 * (2 + np.cos(2 * np.pi * x))
    pde = "u_t + (2 + sin(2*pi*x))*u_x = 0.001*(2 + cos(2*pi*x))*u_xx"
    assert judged(pde=pde, scheme="ftcs")["dt_limit"] == pytest.approx((2 * diffusion / speed**2).min())


@pytest.mark.parametrize(
    ("scheme", "limit"),
    [
        ({"limiter": "max(0, min(r, 2))"}, 1),
        ({"limiter": "max(0, min(3*r, 1))"}, 2 / 3),
        ("muscl", 2 / 3),
        ("muscl+euler", 2 / 3),
        ("muscl+hancock", 1),
        ({"space": "muscl", "limiter": "superbee", "stepper": "ssprk3"}, 1 / 2),
    ],
)
def test_a_limiters_step_keeps_it_tvd(scheme, limit):
    time = {"end": 1, "dt": "auto", "outputs": 20}
    record, arrays, analysis = both(scheme=scheme, time=time, initial="sin(12345*x^2)")
    assert (record["stable"], analysis["dt_limit"]) == (True, pytest.approx(limit / 40))
    assert np.diff(total_variation(arrays["u"])).max() <= 1e-12


def test_beyond_its_tvd_condition_a_limiter_is_unknown_and_then_unstable():
    assert case_of(scheme="muscl", cfl=0.8).analysis.a_priori.stable is None
    record, _, _ = both(scheme={"limiter": "max(0, min(r, 2))"}, cfl=1.79, cells=100, time={"end": 1})
    assert (record["stable"], record["status"]) == (False, "blew_up")


def test_what_cannot_be_judged_is_unknown():
    behind, ahead = "u[n,j] - u[n,j-1]", "2*(u[n,j+1] - u[n,j])"
    limited = [
        f"s[j] = max(0, min({behind}, {ahead})) + min(0, max({behind}, {ahead}))",
        "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) - nu*(1 - nu)/2*(s[j] - s[j-1])",
    ]
    assert case_of(scheme={"update": limited}, cfl=1.79).analysis.a_priori.stable is None
    record, _ = run_case(case_of(scheme={"update": limited}, time={"end": 1, "dt": "auto"}, initial="square"))
    assert (record["stable"], record["status"], record["cfl"] <= 0.45) == (None, "ok", True)
    assert case_of(scheme="central2+adaptive").analysis.a_priori.stable is None
    steep = case_of(pde="u_t = (1 + u_x^2)*u_xx", scheme="ftcs", time={"end": 0.01, "dt": 1e-4})
    assert (steep.analysis.a_priori.stable, next(warnings_before_run(steep.analysis)).kind) == (
        None,
        "stability_unknown",
    )


def test_weno_beside_an_inflow_is_not_trusted_up_to_its_linear_limit():
    changes = {"scheme": "weno5", "initial": "x < 0.4", "boundary": INFLOW}
    case = case_of(**changes, cfl=1.4, time={"end": 3})
    record, _ = run_case(case)
    assert (case.analysis.a_priori.stable, record["stable"], record["status"]) == (None, False, "blew_up")
    record, _ = run_case(case_of(**changes, time={"end": 3, "dt": "auto"}))
    assert (record["status"], record["stable"]) == ("ok", True)


@pytest.mark.parametrize(
    ("pde", "scheme", "initial", "limit"),
    [
        # Its undershoots make the diffusion slightly negative. RK4 reaches to −2.785, and the difference to −16/3.
        ("u_t = (u^2)_xx", "central4+rk4", "max(0, 1 - 20*(x - 0.5)^2)", 2.785294 / (16 / 3) / 2),
        ("u_t = u_xx + u^2", "ftcs", "200 + sin(2*pi*x)", 1 / 2),
    ],
)
def test_an_undershoot_or_the_equations_own_blow_up_leaves_the_limit(pde, scheme, initial, limit):
    analysis = judged(pde=pde, scheme=scheme, initial=initial, time={"end": 0.01, "dt": "auto"})
    assert (analysis["stable"], analysis["dt_limit"]) == (True, pytest.approx(limit / 40**2, rel=1e-6))


def test_an_obstacle_leaves_the_step_its_own_limit():
    scheme = {"update": [f"w[j] = u[n,j] + d*{SECOND}", "u[n+1,j] = max(w[j], 0)"]}
    analysis = judged(pde=HEAT, scheme=scheme, initial="square", time={"end": 0.01, "dt": 1e-4})
    assert (analysis["stable"], analysis["dt_limit"]) == (True, pytest.approx(1 / 40**2 / 2))


def test_a_rounded_tableau_is_judged_as_the_method_that_it_rounds():
    a = [[0.4], [0.29697761, 0.15875964], [0.21810040, -3.05096516, 3.83286476]]
    stepper = {"a": a, "b": [0.17476028, -0.55148066, 1.20553560, 0.17118478]}
    case = load_experiment(experiment(scheme={"space": "central4", "stepper": stepper}, cells=[50, 100], cfl=1)).cases[
        0
    ]
    assert (case.analysis.a_priori.stable, case.analysis.accuracy.order) == (True, 4)
    assert [warning.kind for warning in list(warnings_before_run(case.analysis))] == ["rounded"]
    assert judge_case(case)["dt_limit"] * 50 == pytest.approx(2.061202, rel=1e-6)


@pytest.mark.parametrize("cfl", [1.9, 2.5])
def test_an_end_may_limit_an_unconditional_scheme(cfl):
    boundary = INFLOW | {"right": {"update": "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"}}
    analysis = judged(scheme="crank_nicolson", cfl=cfl, time={"end": 2}, boundary=boundary)
    assert (analysis["stable"], analysis["dt_limit"]) == (cfl < 2, pytest.approx(2 / 40))


def test_an_end_may_leave_no_stable_step():
    analysis = judged(scheme="leapfrog", cfl=0.5, boundary=INFLOW | {"right": {"update": "u[n+1,j] = u[n+1,j-1]"}})
    assert (analysis["stable"], analysis["von_neumann"], analysis["dt_limit"]) == (False, True, None)
    assert "No step size is stable" in analysis["verdict_text"]


@pytest.mark.parametrize(
    ("pde", "initial", "limit"),
    [
        ("u_t + u_xx + u_xxxx = 0", "sin(pi*x/10)", 2 / (16 / 0.5**4 - 4 / 0.5**2)),
        ("u_t = u_xx + 3*u", "sin(pi*x/10)", 0.5**2 / 2),
        # Turing's instability. The sawtooth's matrix is [[0.5 − 1.6, −1], [1, −1 − 32]].
        ({"equation": ["u_t = 0.1*u_xx + 0.5*u - v", "v_t = 2*v_xx + u - v"]}, {"u": 1, "v": 0}, 2 / 32.968621),
    ],
)
def test_the_equations_own_growth_is_no_instability(pde, initial, limit):
    changes = {"pde": pde, "domain": [0, 20], "initial": initial, "time": {"end": 40, "dt": 0.9 * limit}}
    analysis = judged(scheme="ftcs", **changes)
    assert (analysis["stable"], analysis["dt_limit"]) == (True, pytest.approx(limit, rel=1e-6))
    assert case_of(scheme="crank_nicolson", **changes | {"time": {"end": 40, "dt": 0.2}}).analysis.a_priori.stable


def test_a_source_that_is_typed_into_the_formula_is_no_instability_either():
    scheme = {"update": f"u[n+1,j] = u[n,j] + d*{SECOND} + 3*dt*u[n,j]"}
    analysis = judged(pde="u_t = u_xx + 3*u", scheme=scheme, time={"end": 1, "dt": 1e-4})
    assert (analysis["stable"], analysis["dt_limit"]) == (True, pytest.approx(1 / 40**2 / 2))


def test_slow_growth_from_a_damping_source_counts_once_it_does_harm():
    # Leapfrog's second root grows like exp(t) here.
    changes = {"pde": "u_t + u_x = -u", "scheme": "central2+leapfrog"}
    assert case_of(**changes, time={"end": 2}).analysis.a_priori.stable
    assert "no step size is stable" in refusal(**changes, time={"end": 20, "dt": "auto"})


def test_a_wave_in_a_varying_medium_keeps_its_limit():
    changes = {"pde": "u_tt = ((2 + sin(2*pi*x))^2*u_x)_x", "initial": {"u": "sine", "velocity": 0}}
    assert judged(scheme="wave_leapfrog", **changes)["dt_limit"] == pytest.approx(1 / 120)


@pytest.mark.parametrize("scheme", ["richtmyer", "hllc"])
def test_a_gas_is_judged_at_the_speeds_that_it_reaches(scheme):
    # Sod's tube starts with speeds up to 1.18, and has u + c = 2.19 behind its shock.
    initial = {"rho": "where(x < 0.5, 1, 0.125)", "u": 0, "p": "where(x < 0.5, 1, 0.1)"}
    changes = {"pde": "euler", "scheme": scheme, "initial": initial}
    case = case_of(**changes, time={"end": 0.1, "dt": 0.8 / 40 / math.sqrt(1.4)})
    assert case.analysis.a_priori.stable
    assert run_case(case).record["stable"] is False
    assert run_case(case_of(**changes, cfl=0.8, time={"end": 0.1})).record["stable"]


@pytest.mark.parametrize(("stepper", "is_stable"), [("rk4", True), ("ssprk3", True), ("ssprk2", False)])
@pytest.mark.parametrize("dt", [1e-5, 1e-3])
def test_the_tail_of_a_soliton_does_not_change_the_verdict(stepper, is_stable, dt):
    # The eigenvalues are imaginary, and only the first two methods are stable on a piece of that axis.
    record, _, _ = both(
        pde="u_t + 6*u*u_x + u_xxx = 0",
        scheme=f"central2+{stepper}",
        domain=[-10, 10],
        initial="2*sech(x)^2",
        time={"end": 5 * dt, "dt": dt},
    )
    assert record["stable"] is is_stable


def test_weno_with_a_stiff_source_stays_bounded_below_its_limit():
    changes = {"scheme": "weno5", "pde": "u_t + u_x = -24*u", "cells": 32, "initial": "sin(64000*x^2)"}
    limit = judged(**changes)["dt_limit"]
    record, _, _ = both(**changes, time={"end": 400 * 0.99 * limit, "steps": 400})
    assert (record["stable"], record["status"]) == (True, "ok")


@pytest.mark.parametrize("dt", [6, 12])
def test_backward_euler_is_not_called_stable_beyond_its_singular_step(dt):
    # The mean has g = 1/(1 − dt/5), which is negative here.
    assert not judged(pde="u_t = 0.3*u_xx + 0.2*u", scheme="btcs", time={"end": 36, "dt": dt})["stable"]
