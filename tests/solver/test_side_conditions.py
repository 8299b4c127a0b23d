"""Parts of a side, derivatives along it, and the textbook's arguments."""

import re

import numpy as np
import pytest
from helpers import errors_of, observed_order, refusal, solve

SQUARE = {"x": [0, 1], "y": [0, 1]}
HEAT = {"pde": "u_t = u_xx + u_yy", "domain": SQUARE, "scheme": "btcs", "cells": 8, "time": {"end": 0.1, "dt": 0.05}}
SMOOTH = {"manufactured": "2 + sin(2*x + y + 3*t)*exp(x*y/2)", "initial": None, "domain": SQUARE, "cells": [8, 16]}
SMOOTH |= {"time": {"end": 0.1, "dt": "dx/4"}}
BLOCK = {
    "pde": "T_t = 1e-4*(T_xx + T_yy)",
    "scheme": "crank_nicolson",
    "domain": {"x": [0, 0.12], "y": [0, 0.12]},
    "cells": 24,
    "time": {"end": 60, "dt": "50*dx"},
    "initial": 20,
    "probes": [[0.06, 0.06]],
}
COOLED = {"right": "-240*T_x = 240*(T - 20)", "bottom": "240*T_y = 240*(T - 20)", "top": "wall"}


@pytest.mark.parametrize(
    "left", ["where(y <= 0.02, T - 100, T_x) = 0", {"parts": [{"where": "y <= 0.02", "dirichlet": 100}, "insulated"]}]
)
def test_a_block_that_is_held_hot_on_part_of_a_side(left):
    record, arrays = solve(**BLOCK, boundary=COOLED | {"left": left})
    # From the five-point matrix with mirrored ghosts, assembled by Kronecker products.
    assert record["probes"] == pytest.approx([42.714232712], abs=1e-8)
    assert record["stable"] is True
    assert (arrays["u"][-1].reshape(25, 25)[0] == 100).tolist() == [True] * 5 + [False] * 20


@pytest.mark.parametrize(("scheme", "points"), [("adi", "nodes"), ("central2+tr_bdf2", "centers")])
def test_parts_of_every_kind_are_of_second_order_on_a_smooth_solution(scheme, points):
    parts = [
        {"where": "x + y < 0.25", "dirichlet": "exact"},
        {"where": "x + y < 0.45", "neumann": "exact"},
        {"where": "x + y < 0.75", "flux": "exact"},
    ]
    boundary = {
        "left": {"parts": [*parts, "u_x = u^2"]},
        "bottom": {"parts": [*parts[1:], "u = 0"]},
        "dirichlet": "exact",
    }
    assert observed_order("l2", **SMOOTH, pde=HEAT["pde"], scheme=scheme, points=points, boundary=boundary) > 1.8


def test_a_flux_on_part_of_a_side_adds_just_its_own():
    boundary = {"kind": "insulated", "top": {"parts": [{"where": "x < 0.25", "flux": 3}, "insulated"]}}
    record = solve(**HEAT, points="centers", boundary=boundary).record
    assert record["mass_change"] == pytest.approx(3 * 0.25 * 0.1, abs=1e-14)


def test_a_flow_may_enter_through_one_part_of_a_side_and_leave_through_another():
    def side(entering):
        return {"parts": [{"where": entering, "dirichlet": "exact"}, "outflow"]}

    boundary = {
        "left": side("y >= 0.5"),
        "right": side("y <= 0.5"),
        "bottom": side("x <= 0.5"),
        "top": side("x >= 0.5"),
    }
    pde = "u_t + (y - 0.5)*u_x - (x - 0.5)*u_y = 0"
    assert observed_order("l2", **SMOOTH | {"cells": [32, 64]}, pde=pde, scheme="upwind", boundary=boundary) > 0.85


@pytest.mark.parametrize(
    ("left", "words"),
    [
        ({"parts": [{"where": "y < 0.5", "dirichlet": 1}]}, "without a condition"),
        ({"parts": ["wall", {"where": "y < 0.5", "dirichlet": 1}]}, "Put it last"),
        ({"parts": [{"where": "0.51 < y < 0.52", "dirichlet": 1}, "wall"]}, "no point of this side"),
        ({"parts": [{"where": "y", "dirichlet": 1}, "wall"]}, "a comparison"),
        ({"parts": [{"where": "y < t", "dirichlet": 1}, "wall"]}, "'t'"),
        ({"parts": [{"where": "y < 0.5"}, "wall"]}, "one condition"),
        ({"parts": "wall"}, "takes a list"),
        ("where(t < 0.05, u - 1, u_x) = 0", "during the run"),
        ("u_y = u", "along the side alone"),
        ("u(1,y,t) = 0", "not the left side, where x = 0. Write (0, y, t)"),
        ("u(0,t) = 0", "Write (0, y, t)"),
        ("u(0,y,0) = 0", "its last argument is t. Write (0, y, t)"),
        ("u(0,0.5,t) = 0", "all along its side"),
    ],
)
def test_a_side_that_makes_no_sense_is_refused(left, words):
    assert words in refusal(**HEAT, boundary={"left": left, "kind": "wall"})


def test_a_crystal_whose_sides_stop_the_flux_settles_on_its_mean():
    across_x, across_y = "T_x + 0.6*T_y = 0", "0.6*T_x + T_y = 0"
    final = solve(
        pde="T_t = (T_x + 0.6*T_y)_x + (0.6*T_x + T_y)_y",
        scheme="crank_nicolson",
        domain=SQUARE,
        time={"end": 1.5, "dt": "dx/10"},
        initial="exp(-30*((x - 0.3)^2 + (y - 0.3)^2))",
        boundary={"left": across_x, "right": across_x, "bottom": across_y, "top": across_y},
    ).arrays["u"][-1]
    assert final == pytest.approx(0.1026, abs=3e-4)


@pytest.mark.parametrize(
    ("left", "points"),
    [
        ("u_x + 0.6*u_y = 0", "nodes"),
        ("u_x + 0.6*u_y = u", "centers"),
        ("u_x + y*u*u_y/4 = 0", "nodes"),
        ("u_t = u_x + u_yy", "nodes"),
    ],
)
def test_a_derivative_along_a_side_keeps_second_order(left, points):
    boundary = {"left": left, "top": "u_y - u_x/2 = 0", "dirichlet": "exact"}
    order = observed_order("l2", **SMOOTH, pde=HEAT["pde"], scheme="crank_nicolson", points=points, boundary=boundary)
    assert order > 1.8


def test_a_derivative_along_a_periodic_side():
    """exp(−x)·sin(y) is harmonic, and so at rest."""
    boundary = {"left": "u_x + u_y = cos(y) - sin(y)", "right": {"dirichlet": "exact"}, "kind": "periodic"}
    settings = HEAT | {"domain": {"x": [0, 1], "y": [0, "2*pi"]}, "cells": [12, 24]}
    coarse, fine = errors_of(**settings, initial="exp(-x)*sin(y)", exact="exp(-x)*sin(y)", boundary=boundary)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("u(0,t) = sin(t)", "u_x(L, t) = -u(2,t)"),
        ("u(0) = sin(t)", r"\frac{\partial u}{\partial x}\left(2, t\right) = -u(x=2, t)"),
    ],
)
def test_the_textbooks_arguments_change_nothing(left, right):
    rod = {"pde": "u_t = u_xx", "scheme": "btcs", "domain": [0, 2], "time": HEAT["time"], "parameters": {"L": 2}}
    plain = solve(**rod, boundary={"left": "u = sin(t)", "right": "u_x = -u"}).arrays["u"]
    assert np.array_equal(solve(**rod, boundary={"left": left, "right": right}).arrays["u"], plain)


def test_arguments_on_a_rectangle():
    plain = solve(**HEAT, boundary={"bottom": "u = max(x, t)", "kind": "wall"}).arrays["u"]
    typed = solve(**HEAT, boundary={"bottom": "u(x,0,t) = max(x, t)", "kind": "wall"}).arrays["u"]
    assert np.array_equal(typed, plain)


def test_one_list_of_parts_may_serve_every_side():
    boundary = {"parts": [{"where": "x + y < 0.3", "dirichlet": 7}, "wall"]}
    held = solve(**HEAT, boundary=boundary).arrays["u"][-1].reshape(9, 9) == 7
    assert np.argwhere(held).tolist() == [[0, 0], [0, 1], [0, 2], [1, 0], [2, 0]]


def test_a_mass_at_the_end_of_a_string_runs_as_its_refusal_advises():
    """Its modes have k·tan(k) = 1."""
    k = 0.8603335890193797
    settings = {"pde": "u_tt = u_xx", "scheme": "wave_leapfrog", "cells": 20, "time": {"end": 5, "dt": "dx/2"}}
    settings |= {"initial": f"sin({k}*x)", "exact": f"sin({k}*x)*cos({k}*t)"}
    assert "in place of u_tt" in refusal(**settings, boundary={"left": "u = 0", "right": "u_tt = -u_x"})
    assert solve(**settings, boundary={"left": "u = 0", "right": "u_xx = -u_x"}).record["linf"] < 1e-3


def test_a_scheme_that_takes_no_derivative_in_time_is_named_with_what_does():
    settings = {"pde": "u_t = u_xx", "time": {"end": 0.5, "dt": "dx"}, "initial": "exp(-x)", "exact": "exp(t - x)"}
    settings |= {"cells": [10, 20], "boundary": {"left": "u = exp(t)", "right": "u_t + u_x = 0"}}
    assert re.search(r"'central2\+rk4' takes no.* crank_nicolson or btcs", refusal(**settings, scheme="central2+rk4"))
    assert re.search(r"step of 'central2\+bdf2'.*start: crank_nicolson", refusal(**settings, scheme="central2+bdf2"))
    scheme = {"name": "central2+bdf2", "start": "crank_nicolson"}
    assert observed_order(**settings, scheme=scheme) == pytest.approx(2, abs=0.2)
