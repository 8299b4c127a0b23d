"""A scheme that is named is the scheme that runs, whatever form the first-order terms take."""

import numpy as np
import pytest
from helpers import observed_order, refusal, run, solve

RADIAL = {
    "pde": "u_t + (x*u)_x/x = 0",
    "domain": [1, 2],
    "time": {"end": 0.3, "dt": "dx/2"},
    "initial": "where(abs(x - 1.3) < 0.1, 1, 0)",
    "boundary": {"left": "u = 0", "right": "outflow"},
}
POROSITY = "1 + 0.5*sin(2*pi*x) + 2*(abs(x - 0.6) < 0.2)"
DAM_BREAK = {
    "pde": ["h_t + (x*m)_x/x = 0", "m_t + (x*m^2/h)_x/x + (h^2/2)_x = 0"],
    "points": "centers",
    "domain": [0, 2],
    "cells": 100,
    "time": {"end": 0.4, "dt": "dx/8"},
    "initial": {"h": "where(x < 0.5, 2, 1)", "m": 0},
    "boundary": "wall",
}
KINK = {"pde": "J_t + J_x^2/2 = 0", "domain": [-1, 1], "time": {"end": 0.3, "dt": "dx/10"}, "initial": "-cos(pi*x)"}


def final(**settings):
    record, arrays = solve(**settings)
    assert record["status"] == "ok"
    return arrays["x"], arrays["u"][-1]


@pytest.mark.parametrize("scheme", ["upwind", "godunov", "rusanov"])
def test_a_flux_with_a_factor_outside_is_upwinded(scheme):
    x, found = final(scheme=scheme, **RADIAL)
    u, faces = solve(scheme=scheme, **RADIAL).arrays["u"][0], x + 1 / 80
    for _ in range(24):
        u[1:] -= 0.5 * np.diff(faces * u) / x[1:]
    np.testing.assert_allclose(found, u, atol=1e-13)


@pytest.mark.parametrize("scheme", ["superbee", "muscl", "upwind1+euler", "muscl+hancock"])
def test_it_then_makes_no_new_extremes(scheme):
    _, u = final(scheme=scheme, **RADIAL)
    assert -1e-15 < u.min() < 0.5 < u.max() < 1


@pytest.mark.parametrize("scheme", ["godunov", "rusanov", "roe", "mc", "muscl", "upwind1+euler", "weno5"])
@pytest.mark.parametrize("pde", ["phi*u_t + (u^2/2)_x = 0", "(phi*u)_t + (u^2/2)_x = 0"])
def test_a_varying_porosity_keeps_its_mass_and_its_bounds(scheme, pde):
    settings = {"parameters": {"phi": POROSITY}, "points": "centers", "time": {"end": 0.5, "dt": "dx/5"}}
    _, arrays = solve(pde=pde, scheme=scheme, initial="where(abs(x - 0.3) < 0.2, 1, 0.2)", **settings)
    x, u = arrays["x"], arrays["u"]
    porosity = 1 + 0.5 * np.sin(2 * np.pi * x) + 2 * (np.abs(x - 0.6) < 0.2)
    assert porosity @ u[-1] == pytest.approx(porosity @ u[0], rel=1e-13)
    assert 0.19 < u.min() < u.max() < 1.01


@pytest.mark.parametrize("scheme", ["godunov", "roe", "hll", "mc", "muscl", "weno5"])
def test_a_radial_dam_break_is_that_of_the_plane(scheme):
    x, (h, _) = final(scheme=scheme, **DAM_BREAK)
    # The same equations with their geometry as a source, by Rusanov's flux on a much finer grid.
    r = (np.arange(2000) + 0.5) / 1000
    q = np.array([np.where(r < 0.5, 2.0, 1.0), 0 * r])
    for _ in range(1000):
        padded = np.hstack([q[:, :1] * [[1], [-1]], q, q[:, -1:] * [[1], [-1]]])
        flux = np.array([padded[1], padded[1] ** 2 / padded[0] + padded[0] ** 2 / 2])
        faces = (flux[:, 1:] + flux[:, :-1]) / 2 - np.diff(padded)
        q = q - 0.4 * np.diff(faces) - 0.0004 * q * q[1] / q[0] / r
    assert np.abs(h - np.interp(x, r, q[0])).mean() < 0.02
    # WENO takes its flux through a wall from the points beside it, where x·m is not odd.
    assert x @ h == pytest.approx(x @ np.where(x < 0.5, 2, 1), rel=1e-4 if scheme == "weno5" else 1e-12)
    assert h.min() > 0.99


@pytest.mark.parametrize(("scheme", "order"), [("upwind", 1), ("lxw", 2), ("muscl", 1), ("upwind3+ssprk3", 3)])
def test_a_factor_outside_keeps_the_order_at_an_inflow(scheme, order):
    found = observed_order(
        "l1",
        scheme=scheme,
        cells=[40, 80],
        points="centers",
        **RADIAL | {"initial": "sin(3*x)/x", "boundary": {"left": "u = sin(3 - 3*t)", "right": "outflow"}},
    )
    assert found > order - 0.15


def test_a_typed_flux_is_no_fluid_unless_it_is_one_everywhere():
    _, (_, m) = final(
        pde=["h_t + m_x = 0", "m_t + (m^2/h + min(h, 3)^2/2)_x = 0"],
        scheme="rusanov",
        time={"end": 0.1, "dt": 0.001},
        initial={"h": "5 + 0.5*sin(2*pi*x)", "m": 0},
    )
    assert not m.any()


@pytest.mark.parametrize("flux", ["m^2/h + 9.81*h^2/2", "(m/h)^2*h + 0.5*h*h*9.81", "(2*m*m + 9.81*h^3)/(2*h)"])
def test_every_spelling_of_shallow_water_gets_its_riemann_solver(flux):
    settings = {"scheme": "godunov", "time": {"end": 0.05, "dt": 0.002}, "boundary": "outflow"}
    _, (h, _) = final(
        pde=["h_t + m_x = 0", f"m_t + ({flux})_x = 0"], initial={"h": "2 - (x > 0.5)", "m": 0}, **settings
    )
    _, built_in = final(pde="shallow_water", initial={"h": "2 - (x > 0.5)", "u": 0}, **settings)
    np.testing.assert_allclose(h, built_in[0], rtol=1e-12)


def hopf_lax(x, t):
    y = np.linspace(-3, 3, 60001)[:, None]
    return (-np.cos(np.pi * y) + (x - y) ** 2 / (2 * t)).min(axis=0)


@pytest.mark.parametrize(
    ("scheme", "error"),
    [("weno5", 1e-4), ("upwind1+euler", 0.03), ("upwind", 0.03), ("rusanov", 0.06)],
)
def test_a_hamiltonian_converges_to_the_hopf_lax_formula(scheme, error):
    x, found = final(scheme=scheme, cells=80, **KINK)
    assert np.abs(found - hopf_lax(x, 0.3)).max() < error


@pytest.mark.parametrize(("scheme", "order"), [("upwind3+rk4", 3), ("upwind5+rk4", 5)])
def test_it_has_its_order_before_the_kink_forms(scheme, order):
    settings = KINK | {"time": {"end": 0.03, "dt": "dx/10"}, "initial": None, "boundary": "periodic"}
    found = observed_order("l1", scheme=scheme, cells=[40, 80], manufactured="sin(pi*x + t)", **settings)
    assert found == pytest.approx(order, abs=0.2)


def test_the_eikonal_equation_gets_rouy_and_tourin_s_scheme():
    x, found = final(scheme="godunov", **KINK | {"pde": "u_t + abs(u_x) = 0"})
    u = -np.cos(np.pi * x)
    for _ in range(60):
        u = u - 0.1 * np.maximum(np.maximum(u - np.roll(u, 1), u - np.roll(u, -1)), 0)
    np.testing.assert_allclose(found, u, atol=1e-13)


@pytest.mark.parametrize(("scheme", "error"), [("upwind", 0.04), ("godunov", 0.04), ("rusanov", 0.08), ("weno5", 0.02)])
def test_a_circle_grows_at_unit_speed(scheme, error):
    record, arrays = solve(
        pde="u_t + sqrt(u_x^2 + u_y^2) = 0",
        scheme=scheme,
        domain={"x": [-1, 1], "y": [-1, 1]},
        cfl=0.4,
        time={"end": 0.3},
        initial="min(sqrt(x^2 + y^2) - 0.2, 0.7)",
        boundary="outflow",
    )
    radius = np.hypot(arrays["x"][:, None], arrays["y"])
    gap = arrays["u"][-1] - np.minimum(np.maximum(radius - 0.3, 0) - 0.2, 0.7)
    assert np.abs(gap[np.abs(radius - 0.5) < 0.1]).max() < error
    assert arrays["u"].min() > -0.21
    assert record["cfl"] == pytest.approx(0.4, rel=0.1)


def test_a_hamiltonian_whose_turning_points_move_is_still_monotone():
    settings = {
        "pde": "u_t + (u_x + u_y + 1)^2/2 = 0",
        "domain": {"x": [-2, 2], "y": [-2, 2]},
        "time": {"end": 0.15, "dt": "dx/12"},
        "initial": "-cos(pi*(x + y)/2)",
    }
    _, arrays = solve(scheme="upwind", **settings)
    along, y = (arrays["x"][:, None] + arrays["y"]) / 2, np.linspace(-4, 4, 4001)[:, None, None]
    exact = (-np.cos(np.pi * y) + (along - y) ** 2 / 0.3 - (along - y)).min(axis=0)
    assert np.abs(arrays["u"][-1] - exact).mean() < 0.08
    assert "does not fit" in refusal(scheme="godunov", **settings)


@pytest.mark.parametrize("scheme", ["superbee", "muscl", "implicit_upwind", "hll", "richtmyer", "lxw"])
def test_a_scheme_with_no_numerical_hamiltonian_refuses(scheme):
    message = refusal(scheme=scheme, **KINK)
    assert "nonlinear in the slope" in message
    assert "weno5" in message


def test_an_upwind_scheme_refuses_first_order_terms_that_have_no_waves():
    settings = {"pde": ["u_t + u_x*v_x = 0", "v_t + v_x = 0"], "initial": {"u": "sine", "v": "sine"}}
    assert "only difference them centrally" in refusal(scheme="weno5", **settings)


def test_a_centred_scheme_that_blows_up_does_not_blame_the_equation():
    (case,) = run(scheme="central2+euler", cells=80, **KINK).cases
    assert case["status"] == "blew_up"
    assert not any("own solution" in note for note in case["notes"])


def test_the_step_allows_for_the_slopes_that_an_end_drives():
    ends = {"left": {"dirichlet": "-2*t"}, "right": "outflow"}
    settings = {"pde": "u_t + u_x^2/2 = 0", "initial": 0, "boundary": ends, "time": {"end": 0.3}, "cfl": 0.5}
    record, arrays = solve(scheme="godunov", **settings)
    np.testing.assert_allclose(arrays["u"][-1], np.minimum(2 * arrays["x"] - 0.6, 0), atol=0.02)
    assert 0.45 < record["cfl"] <= 0.5


def test_a_front_in_a_wind_leaves_through_both_ends():
    settings = {"domain": [-1, 1], "time": {"end": 0.3}, "cfl": 0.5, "boundary": "outflow"}
    record, arrays = solve(pde="u_t + u_x/2 + abs(u_x) = 0", scheme="weno5", initial="abs(x) - 0.3", **settings)
    np.testing.assert_allclose(arrays["u"][-1], np.maximum(np.abs(arrays["x"] - 0.15) - 0.3, 0) - 0.3, atol=0.03)
    assert record["stable"] is None
