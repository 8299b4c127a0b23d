"""dx and dy stand wherever a parameter that holds them may, and du/dx stays a derivative."""

import numpy as np
import pytest
from helpers import refusal, solve

HEAT = {
    "pde": "u_t = u_xx",
    "scheme": "btcs",
    "cells": 10,
    "time": {"end": 0.1, "steps": 5},
    "initial": "x*(1 - x)",
    "boundary": {"dirichlet": 0},
}
PLATE = {"pde": "u_t = u_xx + u_yy", "domain": {"x": [0, 1], "y": [0, 2]}}


def final(**changes):
    return solve(**HEAT | changes).arrays["u"][-1]


def test_a_point_source_gives_the_numbers_of_backward_euler():
    inner = 5 * np.eye(9) - 2 * np.eye(9, k=1) - 2 * np.eye(9, k=-1)
    u = np.zeros(9)
    for _ in range(5):
        u = np.linalg.solve(inner, u + 0.02 * 10 * np.eye(9)[4])
    found = final(pde="u_t = u_xx + where(abs(x - 0.5) < dx/2, 1/dx, 0)", initial=0)
    np.testing.assert_allclose(found[1:-1], u, rtol=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        lambda h: {"pde": f"u_t = {h}*u_xx + 1/{h}^2"},
        lambda h: {"pde": f"u_t = d*u_xx + 1/{h}", "parameters": {"d": 2}},
        lambda h: {"pde": {"speed": h, "diffusion": f"1/{h}", "source": f"u/{h}"}},
        lambda h: {"pde": {"kind": "conservation", "flux": f"{h}*u^2", "diffusion": 1}},
        lambda h: {"boundary": {"left": f"u_x = u/{h}", "right": f"u = {h}"}},
        lambda h: {"boundary": {"left": {"dirichlet": f"t/{h}"}, "right": {"neumann": f"1/{h}"}}},
        lambda h: {"initial": f"where(abs(x - 0.5) < {h}/2, 1/{h}, 0)"},
        lambda h: {"initial": {"preset": "gaussian", "width": f"2*{h}"}},
        lambda h: {"initial": {"left": 1, "right": 0, "at": f"0.5 + {h}"}},
    ],
)
def test_dx_is_the_cell_size(settings):
    np.testing.assert_array_equal(final(**settings("dx")), final(**settings("0.1")))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("du/dt + du/dx = d^2u/dx^2", "u_t + u_x = u_xx"),
        ("du/dt = d^2u/dx^2 + 1/dx", "u_t = u_xx + 1/0.1"),
        ("du/dt + du/dx/dx = dx*d^2u/dx^2", "u_t + u_x/0.1 = 0.1*u_xx"),
        ("u_t = d(dx*du/dx)/dx", "u_t = (0.1*u_x)_x"),
        ("u_t = d/dx(u_x/dx) + dk*u", "u_t = (u_x/0.1)_x + 2*u"),
        (r"\frac{du}{dt} = \frac{d^2u}{dx^2} + \frac{1}{dx}", "u_t = u_xx + 1/0.1"),
        (r"u_t = \frac{\Delta x}{2} u_{xx} + \frac{u}{dx}", "u_t = 0.1/2*u_xx + u/0.1"),
    ],
)
def test_a_derivative_and_the_cell_size_in_one_equation(typed, meant):
    np.testing.assert_array_equal(final(pde=typed, parameters={"dk": 2}), final(pde=meant))


def test_each_axis_has_its_own():
    typed = final(**PLATE | {"pde": "du/dt = dx*d^2u/dx^2 + d^2u/dy^2 + 1/dy"})
    np.testing.assert_array_equal(typed, final(**PLATE | {"pde": "u_t = 0.1*u_xx + u_yy + 1/0.2"}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pde": "u_t = u_xx + 1/dt"}, "'dt' is the time step, which has no value here"),
        ({"pde": "du/dt = u_xx + 1/dt"}, "'dt' is the time step, which has no value here"),
        ({"pde": "u_t = d*u_xx + dt", "parameters": {"d": 2}}, "'dt' is the time step"),
        ({"boundary": {"dirichlet": "dt"}}, "'dt' is the time step"),
        ({"initial": "dy"}, "'dy' is the cell size along y, which has no value here"),
        ({"domain": [0, "10*dx"]}, "'dx' is the cell size, which has no value here"),
        ({"pde": "u_t = Dx*u_xx"}, "'Dx' is not known here"),
        ({"pde": "u_t + dx(u) = 0"}, "may be the cell size or a derivative"),
        ({"pde": "u_t + du/dx = 0", "parameters": {"d": 2}}, "may be the cell size, or d*x"),
        ({"initial": "1 + dx^3", "parameters": {"d": 2}}, "may be the cell size, or d*x"),
        ({"pde": "u_t + du/dx = du*u_xx", "parameters": {"du": 2}}, "may be a derivative or a quotient"),
    ],
)
def test_a_step_with_no_value_or_with_two_readings_is_refused(changes, words):
    assert words in refusal(**HEAT | changes)
