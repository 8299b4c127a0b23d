"""Runs on a rectangle. reference/README.md gives the origin of the outside numbers."""

import numpy as np
import pytest
from helpers import observed_order, refusal, solve

SQUARE = {"x": [0, 1], "y": [0, 1]}
OBLONG = {"x": [0, 1], "y": [0, 0.7]}
SMOOTH = "sin(2*x + 1)*cos(3*y - 0.4)*cos(2*t) + x*y*t"
SOD = {"rho": "where({0} < 0.5, 1, 0.125)", "p": "where({0} < 0.5, 1, 0.1)"}


@pytest.mark.parametrize(
    ("scheme", "steps", "error"),
    [
        ("crank_nicolson", 8, 2.5530e-1),
        ("crank_nicolson", 30, 1.9138e-2),
        ("adi", 8, 1.9057e-1),
        ("adi", 120, 8.7628e-4),
    ],
)
def test_heat_against_the_semi_discrete_solution(scheme, steps, error):
    _, arrays = solve(
        pde="u_t = 0.05*(u_xx + u_yy)",
        scheme=scheme,
        domain=SQUARE,
        cells=150,
        initial="sin(pi*x)*sin(3*pi*y)",
        boundary={"dirichlet": 0},
        time={"end": 1.2, "steps": steps, "outputs": 1},
    )
    rate = 0.05 * sum(2 * (1 - np.cos(k * np.pi / 150)) * 150**2 for k in (1, 3))
    start, end = arrays["u"]
    exact = start * np.exp(-1.2 * rate)
    assert np.linalg.norm(end - exact) / np.linalg.norm(exact) == pytest.approx(error, rel=5e-5)


def test_the_heated_plate():
    centre = [
        solve(
            pde="u_t = 1e-4*(u_xx + u_yy)",
            scheme="ftcs",
            domain={"x": [0, 0.01], "y": [0, 0.01]},
            cells=20,
            cfl=None,
            diffusion_number=0.25,
            time={"steps": steps},
            initial=20,
            boundary={
                "left": {"dirichlet": 100},
                "bottom": {"dirichlet": 100},
                "right": {"update": "u[n+1,i,j] = u[n+1,i-1,j]"},
                "top": {"update": "u[n+1,i,j] = u[n+1,i,j-1]"},
            },
            probes=[[0.005, 0.005]],
        ).record["probes"][0]
        for steps in (255, 256)
    ]
    assert centre[0] < 70
    assert centre[1] == pytest.approx(70.021383, abs=1e-6)


def test_a_square_pulse_against_pyclaw():
    record, _ = solve(
        pde={"kind": "advection", "speed": {"x": 1, "y": 0.5}},
        scheme={"name": "mc", "splitting": "lie"},
        domain=SQUARE,
        cells=64,
        points="centers",
        initial="where(max(abs(x - 0.5), abs(y - 0.5)) < 0.25, 1, 0)",
        time={"end": 2, "steps": 160, "outputs": 1},
    )
    assert record["l1"] == pytest.approx(3.948390268281e-2, rel=1e-6)


def along(axis, across=3):
    """A strip of 30 cells along the axis, with cells of another size across it."""
    other = "y" if axis == "x" else "x"
    return {"domain": {axis: [0, 1], other: [0, 2]}, "cells": {axis: 30, other: across}}


def strip_ends(axis, near, far):
    sides = ["left", "right", "bottom", "top"][:: 1 if axis == "x" else -1]
    ends = [near, far] if axis == "x" else [far, near]
    return dict(zip(sides, [*ends, "periodic", "periodic"], strict=True))


@pytest.mark.parametrize("axis", ["x", "y"])
@pytest.mark.parametrize("scheme", ["upwind", "lxw", "leapfrog", "crank_nicolson", "weno5"])
def test_advection_along_one_axis_is_the_result_on_a_line(scheme, axis):
    inflow, time = {"dirichlet": "sin(-5*t)"}, {"end": 0.3, "steps": 15, "outputs": 1}
    _, line = solve(
        scheme=scheme, cells=30, initial="sin(5*x)", boundary={"left": inflow, "right": "outflow"}, time=time
    )
    _, strip = solve(
        pde={"speed": {"x": 0, "y": 0} | {axis: 1}},
        scheme=scheme,
        initial=f"sin(5*{axis})",
        boundary=strip_ends(axis, inflow, "outflow"),
        time=time,
        **along(axis, across=6),
    )
    rows = np.moveaxis(strip["u"][-1], "xy".index(axis), -1)
    np.testing.assert_allclose(rows, np.broadcast_to(line["u"][-1], rows.shape), atol=1e-12)


@pytest.mark.parametrize("axis", ["x", "y"])
def test_sods_tube_along_one_axis_is_the_result_on_a_line(axis):
    shared = {"pde": "euler", "points": "centers", "time": {"end": 0.1, "steps": 10, "outputs": 1}}
    data = {name: {key: text.format(name) for key, text in SOD.items()} | {"u": 0} for name in "xy"}
    _, line = solve(scheme="mc", cells=30, initial=data["x"], boundary="wall", **shared)
    _, strip = solve(
        scheme={"name": "mc", "splitting": "lie"},
        initial=data[axis] | {"v": 0},
        boundary=strip_ends(axis, "wall", "wall"),
        **along(axis, across=4),
        **shared,
    )
    density, velocity, pressure = (strip["u"][-1, k] for k in (0, 1 + "xy".index(axis), 3))
    found = np.array([density, velocity, pressure]).take(1, axis=2 - "xy".index(axis))
    np.testing.assert_allclose(found, line["u"][-1], atol=1e-12)


@pytest.mark.parametrize(
    ("pde", "scheme", "points", "boundary"),
    [
        ("u_t = u_xx + u_yy", "adi", "nodes", {"dirichlet": "exact"}),
        ("u_t = u_xx + u_yy", "adi", "centers", {"neumann": "exact"}),
        ("u_t = u_xx + 0.8*u_xy + ((1 + x*y)*u_y)_y", "crank_nicolson", "nodes", {"neumann": "exact"}),
        (
            "u_t = u_xx + u_yy - u^2",
            "central2+bdf2",
            "centers",
            {"left": "u_x = 2*u", "right": {"neumann": "exact"}, "bottom": {"dirichlet": "exact"}, "top": "u_y = -u"},
        ),
        ("u_tt = u_xx + u_yy", "wave_leapfrog", "nodes", {"dirichlet": "exact"}),
    ],
)
def test_sides_and_corners_keep_the_order(pde, scheme, points, boundary):
    found = observed_order(
        pde=pde,
        scheme=scheme,
        domain=OBLONG,
        cells=[16, 32],
        points=points,
        manufactured=SMOOTH,
        initial=None,
        boundary=boundary,
        time={"end": 0.2, "dt": "0.4*dx", "outputs": 1},
    )
    assert found > 1.8


def test_a_typed_adi_equals_the_built_in_one():
    update = [
        "w[i,j] - d_x/2*(w[i+1,j] - 2*w[i,j] + w[i-1,j]) = u[n,i,j] + d_y/2*(u[n,i,j+1] - 2*u[n,i,j] + u[n,i,j-1])",
        "u[n+1,i,j] - d_y/2*(u[n+1,i,j+1] - 2*u[n+1,i,j] + u[n+1,i,j-1])"
        " = w[i,j] + d_x/2*(w[i+1,j] - 2*w[i,j] + w[i-1,j])",
    ]
    settings = {
        "pde": "u_t = u_xx + u_yy",
        "domain": OBLONG,
        "cells": 12,
        "initial": "x*(1 - x)*y*(0.7 - y)",
        "boundary": {"dirichlet": 0},
        "time": {"end": 0.1, "steps": 4},
    }
    typed, named = (solve(scheme=scheme, **settings).arrays["u"] for scheme in ({"update": update}, "adi"))
    np.testing.assert_allclose(typed, named, atol=1e-15)


def test_adi_takes_fairweather_and_mitchells_values_on_moving_sides():
    cells, steps, dt = 8, 3, 0.05
    _, arrays = solve(
        pde="u_t = u_xx + u_yy",
        scheme="adi",
        domain=SQUARE,
        cells=cells,
        initial="sin(x + 2*y)",
        boundary={"dirichlet": "exp(-5*t)*sin(x + 2*y)"},
        time={"end": steps * dt, "steps": steps, "outputs": 1},
    )
    x = np.linspace(0, 1, cells + 1)
    half = dt / 2 * cells**2 * np.diff(np.eye(cells + 1), 2, axis=0)
    inner = np.eye(cells + 1)[1:-1]
    backward = np.eye(cells + 1)
    backward[1:-1] -= half
    u = np.sin(x[:, None] + 2 * x)
    for step in range(1, steps + 1):
        new = np.exp(-5 * step * dt) * np.sin(x[:, None] + 2 * x)
        known = u @ (inner + half).T
        known[[0, -1]] = (known + new @ (inner - half).T)[[0, -1]] / 2
        new[1:-1, 1:-1] = (inner + half) @ np.linalg.solve(backward, known)
        new[1:-1] = np.linalg.solve(backward, new[1:-1].T).T
        u = new
    np.testing.assert_allclose(arrays["u"][-1], u, atol=1e-12)


def test_a_list_of_lists_is_shown_the_form_of_a_rectangle():
    assert "{x: [0, 1], y: [0, 2]}" in refusal(domain=[[0, 1], [0, 2]])


def test_burgers_equation_along_the_diagonal_follows_its_characteristics():
    record, arrays = solve(
        pde="u_t + (u^2/2)_x + (u^2)_y = 0",
        scheme="lxw",
        domain=SQUARE,
        cells=32,
        cfl=0.3,
        initial="0.5 + sin(2*pi*(x + y))/2",
        time={"end": 0.05, "outputs": 1},
    )
    exact, diagonal = arrays["exact"][-1], np.add.outer(arrays["x"], arrays["y"])
    np.testing.assert_allclose(exact, 0.5 + np.sin(2 * np.pi * (diagonal - 3 * exact * 0.05)) / 2, atol=1e-13)
    assert record["breaking_time"] == pytest.approx(1 / (3 * np.pi))
