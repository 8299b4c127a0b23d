"""Typed equations: the same numbers as their kinds, their orders, and their ends."""

import numpy as np
import pytest
from helpers import ZERO_ENDS, errors_of, observed_order, refusal, solve

BUMP = "1 + sin(2*pi*x)/5"
MANUFACTURED = {"initial": None, "cells": [20, 40], "time": {"end": 0.3, "dt": "dx/2"}}
SMOOTH = "1 + sin(2*x + 1)*cos(2*t)/2"


@pytest.mark.parametrize(
    ("typed", "kind", "scheme", "initial"),
    [
        ("u_t - 2*u_x = 0.01*u_xx - u", {"speed": -2, "diffusion": 0.01, "source": "-u"}, "crank_nicolson", BUMP),
        ("u_t + u*u_x = 0", {"kind": "conservation", "flux": "burgers"}, "mc", BUMP),
        ("u_t + (u*(1 - u))_x = 0", {"kind": "conservation", "flux": "traffic"}, "godunov", BUMP),
        ("u_tt = 4*u_xx", {"kind": "wave", "speed": 2}, "wave_leapfrog", {"u": BUMP, "velocity": 0}),
        (
            {"equation": ["p_t + 4*v_x = 0", "v_t + p_x = 0"]},
            {"kind": "linear_system", "matrix": [[0, 4], [1, 0]]},
            "upwind",
            [BUMP, 0],
        ),
    ],
)
def test_a_typed_equation_gets_the_numbers_of_its_kind(typed, kind, scheme, initial):
    one, other = (solve(pde=pde, scheme=scheme, initial=initial, time={"end": 0.2}) for pde in (typed, kind))
    np.testing.assert_allclose(one.arrays["u"], other.arrays["u"], atol=1e-13)
    assert one.record["l2"] == pytest.approx(other.record["l2"], rel=1e-9)


@pytest.mark.parametrize(
    ("pde", "scheme"),
    [
        ("u_t = ((1 + x*t)*u_x)_x - u^2", "crank_nicolson"),
        ("u_t = (u^2*u_x)_x - (u^2/2)_x", "central2+bdf2"),
        ("u_tt = (1 + x)*u_xx - sin(u)", "wave_leapfrog"),
        ("u_tt + u_t = ((1 + x)*u_x)_x", "central2+rk4"),
        ("u_t + u_xxxx = 0", "central2+tr_bdf2"),
    ],
)
def test_manufactured_solutions_converge(pde, scheme):
    assert observed_order(pde=pde, scheme=scheme, manufactured=SMOOTH, **MANUFACTURED) > 1.8


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize(
    "condition", ["u_x = -5*(u - 20)", "(1 + x)*u_x = 0", "u_x = -u^4", "u_t + u_x = 0", {"neumann": "exact"}]
)
def test_end_conditions_keep_the_order(condition, points):
    boundary = {"left": {"dirichlet": "exact"}, "right": condition}
    found = observed_order(
        pde="u_t = u_xx", scheme="crank_nicolson", manufactured=SMOOTH, boundary=boundary, points=points, **MANUFACTURED
    )
    assert found > 1.8


def test_a_neumann_value_may_read_the_unknown():
    settings = {"pde": "u_t = u_xx", "scheme": "btcs", "initial": 1, "time": {"end": 0.1, "steps": 5}}
    one, other = (
        solve(boundary={"left": "wall", "right": end}, **settings) for end in ({"neumann": "-3*u"}, "u_x = -3*u")
    )
    np.testing.assert_allclose(one.arrays["u"], other.arrays["u"], atol=1e-13)
    assert one.arrays["u"][-1, -1] < 0.6


def test_a_robin_end_has_the_slowest_mode_of_the_books():
    # The first root of k·tan(k) = 1, from Carslaw and Jaeger's table.
    k = 0.86033358902
    found = observed_order(
        pde="u_t = u_xx",
        scheme="crank_nicolson",
        cells=[20, 40],
        initial=f"cos({k}*x)",
        exact=f"cos({k}*x)*exp(-{k}^2*t)",
        boundary={"left": "wall", "right": "u_x = -u"},
        time={"end": 1, "dt": "dx"},
    )
    assert found == pytest.approx(2, abs=0.1)


def test_a_hinged_beam():
    found = observed_order(
        pde="u_tt + u_xxxx = 0",
        scheme="central2+trapezoidal",
        cells=[16, 32],
        initial={"u": "sin(pi*x)", "velocity": 0},
        exact="sin(pi*x)*cos(pi^2*t)",
        boundary={"condition": ["u = 0", "u_xx = 0"]},
        time={"end": 0.1, "dt": "dx/5"},
    )
    assert found == pytest.approx(2, abs=0.1)


def test_a_p_system_with_a_wall_a_source_and_diffusion():
    found = observed_order(
        pde={"equation": ["v_t - u_x = 0", "u_t + (1/v^1.4)_x = 0.05*u_xx - u"]},
        scheme="central2+rk4",
        manufactured={"v": "1 + cos(pi*x)*cos(t)/5", "u": "sin(pi*x)*sin(t + 1)/5"},
        boundary="wall",
        initial=None,
        cells=[16, 32],
        time={"end": 0.3, "dt": "dx/8"},
    )
    assert found == pytest.approx(2, abs=0.15)


def test_crank_nicolson_keeps_the_mass_of_a_wave_function():
    record, arrays = solve(
        pde="i*u_t = -u_xx + 50*x*u",
        scheme="crank_nicolson",
        initial="exp(-100*(x - 0.5)^2 + 20*i*x)*sin(pi*x)",
        boundary=ZERO_ENDS,
        time={"end": 0.02, "steps": 20},
    )
    mass = (np.abs(arrays["u"]) ** 2).sum(axis=-1)
    assert np.iscomplexobj(arrays["u"])
    np.testing.assert_allclose(mass, mass[0], rtol=1e-12)
    assert record["max"] == pytest.approx(np.abs(arrays["u"][-1]).max())


@pytest.mark.parametrize("boundary", ["periodic", "wall"])
def test_a_staggered_scheme_has_second_order_at_its_own_points(boundary):
    update = [
        "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
        "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
    ]
    settings = {
        "pde": {"equation": ["p_t + v_x = 0", "v_t + p_x = 0"]},
        "scheme": {"update": update},
        "initial": {"p": "cos(2*pi*x)", "v": "sin(2*pi*x)"},
        "boundary": boundary,
    }
    errors = []
    for cells in (160, 320):
        _, arrays = solve(cells=cells, time={"end": 0.4, "dt": "0.8*dx"}, **settings)
        x, t = arrays["x_v"], arrays["t_v"][-1]
        assert x[0] == pytest.approx(0.5 / cells)
        exact = np.sin(2 * np.pi * x) * (np.cos(2 * np.pi * t) + np.sin(2 * np.pi * t))
        errors.append(np.abs(arrays["u_v"][-1] - exact).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


def test_steps_without_an_end_and_a_diffusion_number():
    record, arrays = solve(pde="u_t = 3*u_xx", scheme="ftcs", cfl=None, diffusion_number=0.4, time={"steps": 20})
    assert (record["steps"], record["time"]) == (20, pytest.approx(20 * 0.4 / 40**2 / 3))
    factor = 1 - 1.6 * np.sin(np.pi / 40) ** 2
    np.testing.assert_allclose(arrays["u"][-1], factor**20 * arrays["u"][0], atol=1e-13)


def test_a_probe_between_points_is_exact_on_a_cubic():
    record, _ = solve(
        pde="u_t = u_xx",
        scheme="crank_nicolson",
        initial="x^3",
        boundary={"left": {"dirichlet": 0}, "right": {"dirichlet": "1 + 6*t"}},
        time={"end": 0.1, "steps": 4},
        probes=[0.333, 0.99],
    )
    assert record["probes"] == pytest.approx([x**3 + 0.6 * x for x in (0.333, 0.99)], abs=1e-12)


def test_a_sum_and_a_parameter_that_is_an_expression():
    (error,) = errors_of(
        parameters={"k": "1 + 0*x", "rate": "pi^2"},
        pde="u_t = (k*u_x)_x",
        scheme="crank_nicolson",
        initial="x*(1 - x)",
        exact="sum(8/(pi*(2*m - 1))^3*sin((2*m - 1)*pi*x)*exp(-rate*(2*m - 1)^2*t), m, 1, 20)",
        boundary=ZERO_ENDS,
        time={"end": 0.1, "steps": 100},
    )
    # The leading mode's error in space: its size, times π⁴·dx²·t/12.
    assert error == pytest.approx(8 / np.pi**3 * np.exp(-(np.pi**2) / 10) * np.pi**4 / 40**2 / 120, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pde": "u_t = u_xxt + u_x"}, ["pde", "u_xxt"]),
        ({"pde": "u_t = u_xxxxx"}, ["pde", "4"]),
        ({"pde": "u_t = -u_xx"}, ["pde", "posed"]),
        ({"expect": [{"probe": 1}]}, ["expect", "probes"]),
        ({"pde": "u_t = k*u_xx"}, ["pde", "k"]),
        ({"pde": "u_t + u_xxx = 0", "scheme": "lxw"}, ["scheme", "crank_nicolson"]),
        ({"pde": "u_t + u_xxxx = 0", "scheme": "btcs", "boundary": ZERO_ENDS}, ["boundary.left", "2"]),
    ],
)
def test_refusals_name_the_place_and_the_cause(changes, words):
    message = refusal(**{"scheme": "btcs", "time": {"end": 0.1, "steps": 4}} | changes)
    assert all(word in message for word in words), message
