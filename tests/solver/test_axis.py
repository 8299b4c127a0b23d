"""The axis of a cylinder or a sphere, on nodes."""

import numpy as np
import pytest
from helpers import refusal, solve, warnings_of
from paths import SQUARE, assert_same, needs_numba, simulation_of, solved
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros

from fdlab.exact.solution import Exact
from fdlab.solver.loop import solve as run

SPHERE, EXPANDED, CYLINDER = "u_t = (x^2*u_x)_x/x^2", "u_t = u_xx + 2/x*u_x", "x*u_t = (x*u_x)_x"
ACOUSTICS = ["v_t + p_x = 0", "p_t + (x^2*v)_x/x^2 = 0"]
COLD = {"left": "wall", "right": "u = 0"}
SECOND = "(u[n,j+1] - 2*u[n,j] + u[n,j-1])"


def final_level(cells, **settings):
    return solved(simulation_of(cells=cells, **settings)).levels[-1]


def order_of(exact, cells=16, **settings):
    """In the maximum norm, so that the axis itself counts."""
    levels = ((n, final_level(n, **settings)[0]) for n in (cells, 2 * cells))
    coarse, fine = (np.abs(level - exact(np.linspace(0, 1, n + 1))).max() for n, level in levels)
    return np.log2(coarse / fine)


def test_a_sphere_in_a_hot_bath_has_the_temperatures_of_the_series():
    biot, fourier = 200 * 0.00635 / 0.25, 0.25 / (1200 * 1260) * 60 / 0.00635**2
    brackets = ((k * np.pi + 1e-9, (k + 1) * np.pi) for k in range(9))
    z = np.array([brentq(lambda z: z * np.cos(z) + (biot - 1) * np.sin(z), *each) for each in brackets])
    terms = 4 * (np.sin(z) - z * np.cos(z)) / (2 * z - np.sin(2 * z)) * np.exp(-(z**2) * fourier)
    series = 90 - 70 * np.array([terms.sum(), terms @ (np.sin(z) / z)])
    assert series == pytest.approx([65.6413, 84.9238], abs=1e-4)
    settings = {
        "pde": "1200*1260*T_t = 0.25*(x^2*T_x)_x/x^2",
        "scheme": "crank_nicolson",
        "domain": [0, 0.00635],
        "time": {"end": 60, "dt": "500*dx"},
        "initial": 20,
        "boundary": {"left": "wall", "right": "-0.25*T_x = 200*(T - 90)"},
    }
    coarse, fine = (np.abs(final_level(cells, **settings)[0, [0, -1]] - series) for cells in (20, 40))
    assert coarse.max() < 0.02
    assert np.log2(coarse / fine) == pytest.approx([2, 2], abs=0.05)


@pytest.mark.parametrize(
    ("pde", "scheme", "dt", "left", "order"),
    [
        (SPHERE, "ftcs", "dx^2/4", "wall", 2),
        (EXPANDED, "btcs", "dx^2", "insulated", 2),
        (SPHERE, "central4+rk4", "dx^2/5", "wall", 4),
        (SPHERE, "central2+stiff", "dx", {"neumann": 0}, 2),
        (EXPANDED, "crank_nicolson", "dx/10", "u_x = 0", 2),
        (EXPANDED, "dufort_frankel", "dx^2/2", "wall", 2),
        ("u_t = (x*u)_xx/x", "central2+bdf2", "dx/20", "wall", 2),
        (EXPANDED, {"update": f"u[n+1,j] = u[n,j] + d*{SECOND} + dt/x*(u[n,j+1] - u[n,j-1])/dx"}, "dx^2/4", "wall", 2),
    ],
)
def test_the_first_mode_of_a_sphere_decays_at_the_order_of_the_scheme(pde, scheme, dt, left, order):
    found = order_of(
        lambda x: np.sinc(x) * np.exp(-(np.pi**2) * 0.1),
        pde=pde,
        scheme=scheme,
        time={"end": 0.1, "dt": dt},
        initial="where(x > 0, sin(pi*x)/(pi*x), 1)",
        boundary=COLD | {"left": left},
    )
    assert found > order - 0.15


@pytest.mark.parametrize(
    ("pde", "scheme", "dt", "solution", "order"),
    [
        (CYLINDER, "central6+rk4", "dx^2/8", "cos(2*x)*exp(-t)", 6),
        ("u_t = (x^2*u*(1 + x^2)*u_x)_x/x^2", "crank_nicolson", "dx/10", "2 + cos(2*x)*exp(-t)", 2),
        ("u_t = (u*u_x)_x + 2/x*u*u_x", "btcs", "dx^2", "2 + cos(2*x)*exp(-t)", 2),
        ("u_tt = u_xx + u_x/x", "wave_leapfrog", "dx/2", "cos(2*x)*cos(t)", 2),
        ("u_t = (sin(pi*(1 - x/2))*u_x)_x/sin(pi*(1 - x/2))", "crank_nicolson", "dx/10", "cos(2*x)*exp(-t)", 2),
        ("u_t = -(x*((x*u_x)_x/x)_x)_x/x", "crank_nicolson", "dx/10", "cos(2*x)*exp(-t)", 2),
        (ACOUSTICS, "central4+rk4", "dx/2", {"p": "cos(2*x)*cos(t)", "v": "sin(2*x)*sin(t + 1)"}, 4),
        (["a_t = a_xx + a_x/x - a*b", "b_t = b_xx + b_x/x"], "ftcs", "dx^2/4", {"a": "cos(x + t*x)", "b": "x^4"}, 2),
    ],
)
def test_the_order_holds_however_the_equation_is_typed(pde, scheme, dt, solution, order):
    def error(cells):
        right = {"condition": ["u = 0", "u_x = 0"]} if "((x" in pde else {"dirichlet": "exact"}
        simulation = simulation_of(
            pde=pde,
            scheme=scheme,
            cells=cells,
            time={"end": 0.1, "dt": dt},
            initial=None,
            manufactured=solution,
            boundary={"left": "wall", "right": right},
        )
        problem = simulation.problem
        exact = Exact("given", problem.exact.at)
        levels = []
        run(simulation, exact, lambda level: levels.append(level.values.copy()))
        return np.abs(levels[-1][: problem.equation.count] - exact.at(problem.grid.points(), 0.1)).max()

    assert np.log2(error(10) / error(20)) > order - 0.3


@pytest.mark.parametrize("pde", ["u_t = (x*u_x)_x/x + u_yy", "u_t = u_xx + u_x/x + u_yy"])
def test_adi_in_a_finite_cylinder(pde):
    def error(cells):
        x = np.linspace(0, 1, cells + 1)
        decay = j0(np.outer(x, roots)) @ (8 / roots**3 / j1(roots) * np.exp(-(roots**2 + np.pi**2) * 0.05))
        level = final_level(
            cells,
            pde=pde,
            scheme="adi",
            domain=SQUARE,
            time={"end": 0.05, "dt": "dx/20"},
            initial="(1 - x^2)*sin(pi*y)",
            boundary=COLD | {"bottom": "u = 0", "top": "u = 0"},
        )
        return np.abs(level[0] - np.outer(decay, np.sin(np.pi * x))).max()

    roots = jn_zeros(0, 20)
    assert np.log2(error(10) / error(20)) == pytest.approx(2, abs=0.1)


def test_an_insulated_sphere_keeps_its_heat():
    settings = {"pde": "u_t = (x^2*u^2*u_x)_x/x^2", "scheme": "ftcs", "time": {"end": 0.05, "dt": "dx^2/20"}}
    simulation = simulation_of(cells=10, initial="where(x < 0.5, 2, 1)", boundary="insulated", **settings)
    first, *_, last = solved(simulation).levels[:, 0]
    # The volumes between the faces. The surface node has half of its whole cell's.
    volumes = np.diff(np.maximum(np.arange(12) - 0.5, 0) ** 3) * [*[1] * 10, 0.5]
    assert last[-1] > 1.001
    assert last @ volumes == pytest.approx(first @ volumes, rel=1e-13)


def test_a_layered_sphere_with_means_is_of_second_order():
    """It is steady with a unit source, where k·u_x = −x/3."""

    def exact(x):
        return np.where(x < 0.37, (1 - 0.37**2) / 6 + (0.37**2 - x**2) / 30, (1 - x**2) / 6)

    for cells in (10, 40):
        level = final_level(
            None,
            pde="u_t = (x^2*where(x < 0.37, 5, 1)*u_x)_x/x^2 + 1",
            scheme="btcs",
            grid={"domain": [0, 1], "cells": cells, "sampling": "average"},
            time={"end": 100, "dt": 10},
            initial=0,
            boundary=COLD,
        )
        assert np.abs(level[0] - exact(np.linspace(0, 1, cells + 1))).max() < 0.05 / cells**2


def test_a_row_of_ones_own_on_the_axis_runs_as_typed():
    x = np.linspace(0, 1, 11)
    u = 1 - x**2
    for _ in range(100):
        flux = (x[1:] - 0.05) * np.diff(u)
        u = u + 0.1 * np.concatenate([[4 * (u[1] - u[0])], np.diff(flux) / x[1:-1], [0]])
    level = final_level(
        10,
        pde="u_t = (x*u_x)_x/x",
        scheme="ftcs",
        time={"end": 0.1, "dt": "dx^2/10"},
        initial="1 - x^2",
        boundary=COLD | {"left": {"update": "u[n+1,j] = u[n,j] + 4*dt/dx^2*(u[n,j+1] - u[n,j])"}},
    )
    assert level[0] == pytest.approx(u, abs=1e-13)


def test_a_waves_own_row_on_the_axis_starts_from_the_limit():
    settings = {"pde": "u_tt = u_xx + u_x/x", "scheme": "wave_leapfrog", "time": {"end": 0.5, "dt": "dx/2"}}
    own = {"update": "u[n+1,j] = 2*u[n,j] - u[n-1,j] + 4*nu^2*(u[n,j+1] - u[n,j])"}
    level = final_level(20, initial="1 - x^2", boundary=COLD | {"left": own}, **settings)
    # The rim is not yet felt on the axis, where u = 1 − x² − 2t².
    assert level[0, 0] == pytest.approx(0.5, abs=1e-6)


def test_a_row_of_ones_own_may_read_a_source_that_has_only_a_limit():
    own = {"update": "u[n+1,j] = u[n,j] + 6*d*(u[n,j+1] - u[n,j]) + dt*S(u[n,j])"}
    settings = {"scheme": "ftcs", "time": {"end": 0.01, "dt": "dx^2/10"}, "initial": 0}
    level = final_level(20, pde=f"{EXPANDED} + exp(-t)*sin(x)/x", boundary=COLD | {"left": own}, **settings)
    # To second order in t, u = t + t²/2·(∇²S + S_t), and both are −1 at the centre.
    assert level[0, 0] == pytest.approx(0.01 - 0.01**2, abs=5e-6)


@needs_numba
def test_compiled_steps_agree():
    settings = {"scheme": "ftcs", "time": {"end": 0.01, "dt": "dx^2/8"}, "initial": "1 - x^2", "boundary": COLD}
    simulation = simulation_of(pde="u_t = u_xx + 2/x*u*u_x", cells=20, **settings)
    assert_same(solved(simulation, compile="always"), solved(simulation), 1e-13)


def cylinders_limit():
    """Of dt/dx², from the eigenvalues of the textbook's matrix."""
    j = np.arange(1, 60)
    matrix = np.diag([-4.0, *[-2] * 59]) + np.diag([4, *(1 + 0.5 / j[:-1])], 1) + np.diag(1 - 0.5 / j, -1)
    return 2 / np.abs(np.linalg.eigvals(matrix)).max()


@pytest.mark.parametrize(("pde", "factor"), [(CYLINDER, 1), ("u_t = (x*u*u_x)_x/x", 2), ("u_t = u_xx + u_x/x", 1)])
def test_the_verdict_has_the_limit_of_the_axis(pde, factor):
    def stable(share):
        dt = share * cylinders_limit() / factor / 300**2
        settings = {"initial": "2 - 2*x^2", "boundary": COLD, "time": {"end": 200 * dt, "dt": dt}}
        return solve(pde=pde, scheme="ftcs", cells=300, **settings).record["stable"]

    assert (stable(0.98), stable(1.02)) == (True, False)


def test_the_automatic_step_has_the_limit_of_the_axis():
    time = {"end": 0.5, "dt": "auto"}
    record = solve(pde=CYLINDER, scheme="ftcs", cells=20, time=time, initial="1 - x^2", boundary=COLD).record
    assert record["dt"] * 20**2 == pytest.approx(0.9 * cylinders_limit(), rel=0.005)


@pytest.mark.parametrize(
    ("pde", "scheme", "left", "remedy"),
    [
        ("u_t = u_xx + u_x/x - u/x^2", "btcs", "wall", "dirichlet: 0"),
        ("u_t = u_xx + log(x)", "btcs", "wall", "points: centers"),
        (EXPANDED, "btcs", "u_x = 1", "'left: wall'"),
        (ACOUSTICS, "leapfrog", "wall", "central2+leapfrog"),
    ],
)
def test_what_has_no_limit_is_refused_with_a_remedy(pde, scheme, left, remedy):
    initial = {"p": 1, "v": 0} if pde is ACOUSTICS else 1
    boundary = {"left": left, "right": "wall" if pde is ACOUSTICS else "u = 1"}
    assert remedy in refusal(pde=pde, scheme=scheme, initial=initial, boundary=boundary, time={"end": 1, "dt": 0.01})


def test_a_value_on_the_axis_is_surplus_unless_the_equation_needs_it():
    settings = {"scheme": "btcs", "time": {"end": 1, "dt": 0.01}, "initial": "x", "boundary": "u = x"}
    assert "which is an axis" in warnings_of(pde=EXPANDED, **settings)
    assert not warnings_of(pde="u_t = u_xx + u_x/x - u/x^2", **settings)
