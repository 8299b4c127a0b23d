"""Derived exact solutions, against closed forms."""

import numpy as np
import pytest
from helpers import ZERO_ENDS, solve
from scipy.optimize import brentq
from scipy.special import erf


def derived(**settings):
    record, arrays = solve(**settings)
    return arrays["x"], record["time"], arrays["exact"][-1]


@pytest.mark.parametrize("diffusion", [0.5, 1e-3, 1e-7])
@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_fourier_series_of_a_step_equals_the_sum_over_images(diffusion, points):
    x, t, exact = derived(
        pde={"diffusion": diffusion, "source": "-u"},
        scheme="btcs",
        domain=[-1, 1],
        cells=50,
        points=points,
        time={"end": 0.2},
        initial="x <= 0.123",
    )
    width = np.sqrt(4 * diffusion * t)
    images = sum(erf((x - t + 1 + 2 * k) / width) - erf((x - t - 0.123 + 2 * k) / width) for k in range(-5, 6)) / 2
    np.testing.assert_allclose(exact, np.exp(-t) * images, rtol=0, atol=1e-10)


def test_characteristics_with_varying_speed_and_an_inflow():
    x, t, exact = derived(
        pde={"speed": "1 + x", "source": "x*u"}, initial="cos(x)", boundary={"left": {"dirichlet": "1 + t"}}
    )
    foot, entry = (1 + x) * np.exp(-t) - 1, t - np.log(1 + x)
    expected = np.where(foot > 0, np.cos(foot) * np.exp(x - foot - t), (1 + entry) * np.exp(x - t + entry))
    np.testing.assert_allclose(exact, expected, atol=1e-10)


def test_characteristics_that_run_into_a_stagnation_point():
    ends = {"left": {"dirichlet": "-exp(t)"}, "right": {"dirichlet": "exp(t)"}}
    x, t, exact = derived(pde={"speed": "-x"}, domain=[-1, 1], initial="x", boundary=ends, time={"end": 1})
    np.testing.assert_allclose(exact, x * np.exp(t), atol=1e-10)


@pytest.mark.parametrize("scheme", ["lxf", "lxw", "upwind", "beam_warming", "leapfrog", "mc"])
@pytest.mark.parametrize(
    "initial", ["x <= 0.3", "abs(x - 0.1) < 0.3", "floor(10*x)", "sign(x - 0.7)", "mod(x, 0.3)", "four_waves"]
)
@pytest.mark.parametrize("speed", [0.5, -3])
def test_a_jump_on_a_node_stays_on_its_side(scheme, initial, speed):
    record, _ = solve(
        pde={"speed": speed},
        scheme=scheme,
        domain=[-1, 1],
        cfl=1,
        time={"end": 2.3, "outputs": [0.7], "landing": "shorten"},
        initial=initial,
    )
    assert record["exact"]
    assert record["linf"] < 1e-12


def test_a_comparison_holds_at_the_node_that_it_names():
    _, arrays = solve(domain=[-1, 1], cells=20, initial="-0.3 <= x <= 0.3")
    assert arrays["u"][0].tolist() == [0] * 7 + [1] * 7 + [0] * 6


def test_dalembert_for_a_struck_string():
    x, t, exact = derived(
        pde={"kind": "wave", "speed": 3},
        scheme="wave_leapfrog",
        initial={"u": 0, "velocity": "sin(pi*x)"},
        boundary=ZERO_ENDS,
        time={"end": 2.1},
    )
    np.testing.assert_allclose(exact, np.sin(np.pi * x) * np.sin(3 * np.pi * t) / (3 * np.pi), atol=1e-13)


def test_a_periodic_string_with_a_mean_velocity_drifts():
    x, t, exact = derived(
        pde="wave", scheme="wave_leapfrog", initial={"u": "sin(2*pi*x)", "velocity": 2}, time={"end": 2.3}
    )
    np.testing.assert_allclose(exact, 2 * t + np.sin(2 * np.pi * x) * np.cos(2 * np.pi * t), atol=1e-12)


def test_a_rightward_square_travels_whole():
    record, _ = solve(
        pde="wave",
        scheme="wave_leapfrog",
        initial={"u": "square", "velocity": "rightward"},
        cfl=1,
        time={"end": 0.2},
    )
    assert record["exact"]


def test_burgers_before_breaking():
    record, arrays = solve(pde={"kind": "conservation", "flux": "burgers"}, scheme="godunov", time={"end": 0.15})
    expected = [brentq(lambda u, x=x: u - np.sin(2 * np.pi * (x - 0.15 * u)), -2, 2, xtol=1e-15) for x in arrays["x"]]
    np.testing.assert_allclose(arrays["exact"][-1], expected, atol=1e-11)
    assert record["breaking_time"] == pytest.approx(1 / (2 * np.pi), rel=1e-9)


def test_after_breaking_no_error_is_claimed():
    record, arrays = solve(pde={"kind": "conservation", "flux": "burgers"}, scheme="godunov", time={"end": 0.3})
    assert record["l1"] is None
    assert "exact" not in arrays
    assert "breaks at t = 0.159155" in record["notes"][0]


def test_a_nonconvex_riemann_problem_is_a_shock_joined_to_a_fan():
    x, t, exact = derived(
        pde={"kind": "conservation", "flux": "u^3"},
        scheme="godunov",
        domain=[-1, 4],
        cells=97,
        initial={"left": 1, "right": -1, "at": 0},
        boundary="outflow",
        time={"end": 1},
    )
    # The chord from u = 1 touches the curve at u = -1/2, where the slope is 3/4.
    np.testing.assert_allclose(exact, np.where(x < 0.75 * t, 1, -np.sqrt(np.clip(x / (3 * t), 0, 1))), atol=1e-11)


def test_a_periodic_square_is_a_fan_and_a_shock_until_they_meet():
    settings = {
        "pde": {"kind": "conservation", "flux": "burgers"},
        "scheme": "godunov",
        "initial": "square",
        "points": "centers",
    }
    x, t, exact = derived(**settings, time={"end": 0.9})
    since = (x - 0.25) % 1
    np.testing.assert_allclose(exact, np.where(since < 0.5 + t / 2, np.minimum(since / t, 1), 0), atol=1e-11)
    assert solve(**settings, time={"end": 1.1}).record["l1"] is None


def test_the_dam_break_meets_the_jump_conditions():
    settings = {
        "pde": {"kind": "shallow_water"},
        "scheme": "hll",
        "initial": {"left": [3, 0], "right": [1, 0]},
        "cells": 4000,
    }
    x, t, (h, u) = derived(**settings, boundary="wall", time={"end": 0.02})
    depth, velocity = h[2000], u[2000]
    bore = depth * velocity / (depth - 1)
    assert velocity + 2 * np.sqrt(9.81 * depth) == pytest.approx(2 * np.sqrt(9.81 * 3))
    assert bore * depth * velocity == pytest.approx(depth * velocity**2 + 9.81 * (depth**2 - 1) / 2)
    assert x[h > 1].max() == pytest.approx(0.5 + bore * t, abs=1 / 4000)


def test_no_riemann_solution_is_claimed_after_a_wave_reaches_a_wall():
    record, _ = solve(
        pde={"kind": "shallow_water"},
        scheme="hll",
        initial={"left": [3, 0], "right": [1, 0]},
        boundary="wall",
    )
    assert record["l1"] is None


def test_two_fans_that_leave_a_vacuum():
    _, _, exact = derived(
        pde="euler",
        scheme="hll",
        initial={"left": [1, -5, 0.4], "right": [1, 5, 0.4]},
        boundary="outflow",
        time={"end": 0.04},
    )
    assert np.isfinite(exact).all()
    assert exact[0, 20] == 0


def test_a_standing_sound_wave_between_walls():
    pde = {"kind": "linear_system", "matrix": [[0, 4], [1, 0]]}
    x, t, exact = derived(pde=pde, scheme="mc", initial={"p": "cos(pi*x)", "u": 0}, boundary="wall", time={"end": 1.7})
    expected = [np.cos(np.pi * x) * np.cos(2 * np.pi * t), np.sin(np.pi * x) * np.sin(2 * np.pi * t) / 2]
    np.testing.assert_allclose(exact, expected, atol=1e-13)


def test_an_error_within_that_of_a_rough_series_is_not_called_exact():
    settings = {"pde": "u_tt + u_t = u_xx", "scheme": "wave_leapfrog", "initial": "tent", "boundary": ZERO_ENDS}
    record, _ = solve(**settings, cells=400, cfl=1, time={"end": 0.3, "outputs": 1})
    assert record["linf"] < record["round_off"]
    assert not record["exact"]
    assert "known only to about" in record["notes"][0]


def test_a_given_exact_solution_takes_precedence():
    record, arrays = solve(exact="sin(2*pi*x) + t")
    assert record["reference"] == "given"
    np.testing.assert_allclose(arrays["exact"][-1], np.sin(2 * np.pi * arrays["x"]) + 0.37)


@pytest.mark.parametrize(
    ("source", "gain"), [("2*(abs(t - 4) < 0.25)", 1), ("100*exp(-((t - 3)/0.02)^2)", 2 * np.sqrt(np.pi))]
)
def test_characteristics_do_not_pass_over_a_short_pulse(source, gain):
    _, _, exact = derived(pde={"source": source}, initial=1, time={"end": 10, "outputs": 1})
    np.testing.assert_allclose(exact, 1 + gain, rtol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_speed_with_a_jump(sign):
    x, t, exact = derived(pde={"speed": f"{sign}*where(x < 0.5, 1, 2)"}, scheme="upwind", cells=400, time={"end": 2})
    clock = (np.interp(x, [0, 0.5, 1], [0, 0.5, 0.75]) - sign * t) % 0.75
    np.testing.assert_allclose(exact, np.sin(2 * np.pi * np.interp(clock, [0, 0.5, 0.75], [0, 0.5, 1])), atol=1e-11)


def test_no_characteristics_are_claimed_across_a_kink_of_the_flux():
    pde = {"kind": "conservation", "flux": "min(u, (1 - u)/2)"}
    assert solve(pde=pde, scheme="godunov", initial="0.4 + 0.3*sin(2*pi*x)").record["l1"] is None


def test_a_tiny_source_on_a_large_domain():
    pde = {"speed": 1000, "source": "1e-9*sin(6*pi*x/1000) + 1e-30*u"}
    x, t, exact = derived(pde=pde, domain=[0, 1000], initial=0, time={"end": 0.9, "outputs": 1})
    expected = 1e-9 / (6 * np.pi) * (np.cos(6 * np.pi * (x / 1000 - t)) - np.cos(6 * np.pi * x / 1000))
    np.testing.assert_allclose(exact, expected, rtol=0, atol=1e-20)


@pytest.mark.parametrize("speed", [2, -2])
def test_a_source_that_jumps_where_the_domain_closes(speed):
    x, t, exact = derived(pde={"speed": speed, "source": "x"}, initial=0, time={"end": 1.37})
    turns, foot = np.divmod(x - speed * t, 1)
    np.testing.assert_allclose(exact, (x**2 - foot**2 - turns) / (2 * speed), atol=1e-13)


def test_a_shock_comes_in_through_an_exact_end():
    x, t, exact = derived(
        pde={"kind": "conservation", "flux": "burgers"},
        scheme="godunov",
        initial="1 + (x < -0.1)",
        boundary={"left": {"dirichlet": "exact"}},
    )
    np.testing.assert_allclose(exact, 1 + (x < 1.5 * t - 0.1), atol=1e-11)
