"""Schemes of several stages and levels: their orders in time, their limits, and what is said of bad ones."""

import numpy as np
import pytest
from helpers import ZERO_ENDS, observed_order, refusal, solve

CELLS = 32
# The solution of the central differences in space, so that only the error in time is left.
SEMI_DISCRETE = {
    "pde": {"speed": 1, "diffusion": 0.002},
    "cells": CELLS,
    "exact": f"sin(2*pi*x - t*{CELLS}*sin(2*pi/{CELLS}))*exp(-0.002*t*(2*{CELLS}*sin(pi/{CELLS}))^2)",
    "time": {"end": 0.5, "steps": [40, 80]},
}
ROOT_OF_THREE = 3**0.5
CROUZEIX = {
    "a": [[0.5 + ROOT_OF_THREE / 6, 0], [-ROOT_OF_THREE / 3, 0.5 + ROOT_OF_THREE / 6]],
    "b": [0.5, 0.5],
}
RATE = "(-nu/2*(u[{0},j+1] - u[{0},j-1]) + d*(u[{0},j+1] - 2*u[{0},j] + u[{0},j-1]))"
BDF = {
    3: "11*u[n+1,j] - 18*u[n,j] + 9*u[n-1,j] - 2*u[n-2,j] = 6*",
    4: "25*u[n+1,j] - 48*u[n,j] + 36*u[n-1,j] - 16*u[n-2,j] + 3*u[n-3,j] = 12*",
    5: "137*u[n+1,j] - 300*u[n,j] + 300*u[n-1,j] - 200*u[n-2,j] + 75*u[n-3,j] - 12*u[n-4,j] = 60*",
}
LAPLACIAN = "({0}[j+1] - 2*{0}[j] + {0}[j-1])"


@pytest.mark.parametrize(
    ("stepper", "order"),
    [
        ("backward_euler", 1),
        ("trapezoidal", 2),
        ("bdf2", 2),
        ("tr_bdf2", 2),
        ("ab2", 2),
        ("ab3", 3),
        (CROUZEIX, 3),
    ],
)
def test_order_in_time(stepper, order):
    found = observed_order("l2", scheme={"space": "central2", "stepper": stepper}, **SEMI_DISCRETE)
    assert found == pytest.approx(order, abs=0.12)


@pytest.mark.parametrize("order", BDF)
def test_the_default_start_keeps_the_order_of_bdf(order):
    found = observed_order("l2", scheme={"update": BDF[order] + RATE.format("n+1")}, **SEMI_DISCRETE)
    assert found == pytest.approx(order, abs=0.15)


def test_the_stiff_stepper_follows_the_semi_discrete_equation():
    settings = SEMI_DISCRETE | {"time": {"end": 0.5, "steps": 4}}
    record, _ = solve(scheme={"space": "central2", "stepper": "stiff", "tolerance": 1e-9}, **settings)
    assert record["linf"] < 1e-6


def test_tr_bdf2_has_its_amplification_factor():
    gamma, z = 2 - np.sqrt(2), -0.1 * (2 * CELLS * np.sin(3 * np.pi / CELLS)) ** 2
    halfway = (1 + gamma * z / 2) / (1 - gamma * z / 2)
    factor = (halfway - (1 - gamma) ** 2) / (gamma * (2 - gamma)) / (1 - (1 - gamma) / (2 - gamma) * z)
    _, arrays = solve(
        pde="u_t = u_xx", scheme="central2+tr_bdf2", cells=CELLS, initial="sin(6*pi*x)", time={"end": 0.1, "steps": 1}
    )
    np.testing.assert_allclose(arrays["u"][-1], factor * arrays["u"][0], atol=1e-13)


@pytest.mark.parametrize("stepper", ["tr_bdf2", "bdf2", CROUZEIX])
@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_moving_ends_keep_the_order_of_an_implicit_stepper(stepper, points):
    found = observed_order(
        pde="u_t = u_xx",
        scheme={"space": "central2", "stepper": stepper},
        cells=[80, 160],
        points=points,
        time={"end": 0.5, "dt": "dx"},
        initial="sin(2*x + 1)",
        exact="exp(-4*t)*sin(2*x + 1)",
        boundary={"left": {"dirichlet": "exp(-4*t)*sin(1)"}, "right": {"neumann": "2*exp(-4*t)*cos(3)"}},
    )
    assert found > 1.85


def test_an_implicit_step_and_then_a_projection():
    update = [f"w[j] = u[n,j] + d*{LAPLACIAN.format('w')}", "u[n+1,j] = max(w[j], 0.6 - 4*(x - 0.5)^2)"]
    _, arrays = solve(
        pde="u_t = u_xx",
        scheme={"update": update},
        cells=10,
        initial="sin(pi*x)",
        boundary=ZERO_ENDS,
        time={"end": 0.2, "steps": 4},
    )
    x = arrays["x"][1:-1]
    u = np.sin(np.pi * x)
    matrix = 11 * np.eye(9) - 5 * (np.eye(9, k=1) + np.eye(9, k=-1))
    for _ in range(4):
        u = np.maximum(np.linalg.solve(matrix, u), 0.6 - 4 * (x - 0.5) ** 2)
    np.testing.assert_allclose(arrays["u"][-1, 1:-1], u, atol=1e-13)


def test_a_compact_difference_is_solved_for():
    update = [
        "p[j-1] + 4*p[j] + p[j+1] = 3*(u[n,j+1] - u[n,j-1])",
        "u[n+1,j] = u[n,j] - nu*p[j]",
    ]
    _, arrays = solve(scheme={"update": update}, cells=16, time={"end": 0.01, "steps": 1})
    theta, x = 2 * np.pi / 16, arrays["x"]
    slope = 3 * np.sin(theta) / (2 + np.cos(theta))
    np.testing.assert_allclose(
        arrays["u"][-1], np.sin(2 * np.pi * x) - 0.16 * slope * np.cos(2 * np.pi * x), atol=1e-13
    )


@pytest.mark.parametrize("scheme", ["central2+tr_bdf2", "central2+ab3", {"update": BDF[3] + RATE.format("n+1")}])
def test_the_jump_equals_stepping(scheme):
    settings = {"pde": SEMI_DISCRETE["pde"], "scheme": scheme, "cfl": 0.3, "initial": "gaussian"}
    jumped, stepped = (solve(solver=path, time={"end": 4, "outputs": 1}, **settings) for path in ("auto", "step"))
    assert (jumped.record["path"], stepped.record["path"]) == ("fourier_jump", "step")
    np.testing.assert_allclose(jumped.arrays["u"], stepped.arrays["u"], atol=1e-11)


@pytest.mark.parametrize(
    ("update", "cause"),
    [
        (["u[n+1,j] = u[n,j] - lam*(F[j+1/2] - F[j-1/2])"], "never defined"),
        (["u[n+1,j] = u[n,j]", "u[n+1,j] = u[n,j-1]"], "equations"),
        (["F[j+1/2] = a*u[n,j]", "u[n+1,j] = u[n,j] - lam*(F[j] - F[j-1])"], "half"),
        (["u[n+1,j] = u[n-5,j]"], "levels"),
    ],
)
def test_a_bad_list_of_equations_gets_its_cause(update, cause):
    message = refusal(scheme={"update": update})
    assert ": scheme: " in message
    assert cause in message


STRING = ["u_t = v", "v_t = u_xx"]
DRIVEN = {
    "pde": STRING,
    "cells": [20, 40],
    "time": {"end": 0.5, "dt": "dx/2"},
    "initial": {"u": "sin(x)", "v": "-cos(x)"},
    "exact": {"u": "sin(x - t)", "v": "-cos(x - t)"},
    "boundary": "u = sin(x - t)",
}
VERLET = [
    "p[j] = u[n,j] + dt/2*v[n,j]",
    f"v[n+1,j] = v[n,j] + dt*{LAPLACIAN.format('p')}/dx^2",
    "u[n+1,j] = p[j] + dt/2*v[n+1,j]",
]
NYSTROM = [
    "k1[j] = (u[n,j+1] - 2*u[n,j] + u[n,j-1])/dx^2",
    "p[j] = u[n,j] + dt/2*v[n,j] + dt^2/8*k1[j]",
    f"k2[j] = {LAPLACIAN.format('p')}/dx^2",
    "q[j] = u[n,j] + dt*v[n,j] + dt^2/2*k2[j]",
    f"k3[j] = {LAPLACIAN.format('q')}/dx^2",
    "u[n+1,j] = u[n,j] + dt*v[n,j] + dt^2/6*(k1[j] + 2*k2[j])",
    "v[n+1,j] = v[n,j] + dt/6*(k1[j] + 4*k2[j] + k3[j])",
]


@pytest.mark.parametrize("scheme", [{"update": VERLET}, {"update": NYSTROM}, "central2+rk4"])
def test_one_moving_condition_on_a_string_keeps_the_order_and_drives_its_velocity(scheme):
    assert observed_order("l2", scheme=scheme, **DRIVEN) == pytest.approx(2, abs=0.1)
    _, arrays = solve(scheme=scheme, **DRIVEN | {"cells": 20})
    np.testing.assert_allclose(arrays["u"][-1, 1, [0, -1]], -np.cos(0.5), rtol=1e-12)


def test_nystrom_s_method_has_order_four_in_time():
    speed = "32*sin(pi/16)"
    found = observed_order(
        "l2",
        pde=STRING,
        scheme={"update": NYSTROM},
        cells=16,
        time={"end": 0.3, "steps": [20, 40]},
        initial={"u": "sin(2*pi*x + 1)", "v": 0},
        exact={"u": f"sin(2*pi*x + 1)*cos({speed}*t)", "v": f"-{speed}*sin(2*pi*x + 1)*sin({speed}*t)"},
    )
    assert found == pytest.approx(4, abs=0.1)


def test_hancock_s_predictor_gives_fromm_s_scheme():
    update = [
        "s[j] = (u[n,j+1] - u[n,j-1])/2",
        "w[j] = u[n,j] - nu/2*s[j]",
        "F[j+1/2] = w[j] + s[j]/2",
        "u[n+1,j] = u[n,j] - nu*(F[j+1/2] - F[j-1/2])",
    ]
    typed, fromm = (solve(scheme=scheme).arrays["u"] for scheme in ({"update": update}, "fromm"))
    np.testing.assert_allclose(typed, fromm, atol=1e-14)


def test_values_at_a_cell_s_faces_come_from_the_ghosts():
    update = [
        "s[j] = (u[n,j+1] - u[n,j-1])/2",
        "low[j] = u[n,j] - s[j]/2",
        "high[j] = u[n,j] + s[j]/2",
        "later[j] = high[j] + lam/2*(f(low[j]) - f(high[j]))",
        "u[n+1,j] = u[n,j] - lam*(f(later[j]) - f(later[j-1]))",
    ]
    found = observed_order(
        "l1",
        pde="u_t + (u^2/2)_x = 0",
        scheme={"update": update},
        cells=[40, 80],
        points="centers",
        time={"end": 1, "dt": "dx/4"},
        initial="1 + x",
        exact="(1 + x)/(1 + t)",
        boundary={"left": {"dirichlet": "1/(1 + t)"}, "right": "outflow"},
    )
    assert found == pytest.approx(2, abs=0.1)


def test_douglas_s_delta_form_is_peaceman_and_rachford_s_scheme_with_moving_sides():
    along_x, along_y = "({0}i+1,j] - 2*{0}i,j] + {0}i-1,j])", "({0}i,j+1] - 2*{0}i,j] + {0}i,j-1])"
    update = [
        f"w[i,j] - d_x/2*{along_x.format('w[')} = d_x*{along_x.format('u[n,')} + d_y*{along_y.format('u[n,')}",
        f"z[i,j] - d_y/2*{along_y.format('z[')} = w[i,j]",
        "u[n+1,i,j] = u[n,i,j] + z[i,j]",
    ]
    settings = {
        "pde": "u_t = u_xx + u_yy",
        "domain": {"x": [0, 1], "y": [0, 1]},
        "cells": 8,
        "time": {"end": 0.5, "dt": "dx"},
        "initial": "exp(x + y/2)",
        "boundary": {"dirichlet": "exp(x + y/2 + 1.25*t)"},
    }
    typed, adi = (solve(scheme=scheme, **settings).arrays["u"] for scheme in ({"update": update}, "adi"))
    np.testing.assert_allclose(typed, adi, rtol=1e-12)


SPLIT = [f"w[j] = u[n,j] + d*{LAPLACIAN.format('w')}", "u[n+1,j] = w[j] + dt*w[j]*(1 - w[j])"]


def test_a_split_source_on_a_line_gets_the_end_values_that_it_then_mends():
    ends = {"left": {"dirichlet": 0.5}, "right": {"dirichlet": 0}}
    settings = {"cells": 10, "time": {"end": 0.1, "steps": 10}, "initial": "(1 - x)/2", "boundary": ends}
    record, arrays = solve(pde="u_t = u_xx + u*(1 - u)", scheme={"update": SPLIT}, **settings)
    u, matrix = (1 - arrays["x"][1:-1]) / 2, 3 * np.eye(9) - np.eye(9, k=1) - np.eye(9, k=-1)
    for _ in range(10):
        w = np.linalg.solve(matrix, u + np.eye(9)[0] * (0.5 - 0.01 * 0.25))
        u = w + 0.01 * w * (1 - w)
    np.testing.assert_allclose(arrays["u"][-1, 1:-1], u, atol=1e-14)
    assert record["notes"][0].startswith("w[j] takes the end conditions of u")


def test_a_named_scheme_splits_its_source_on_a_line():
    settings = {"cells": 10, "time": {"end": 0.1, "steps": 10}, "initial": "sin(pi*x)", "boundary": ZERO_ENDS}
    _, arrays = solve(pde="u_t = u_xx - u", scheme={"name": "crank_nicolson", "splitting": "lie"}, **settings)
    z = 4 * np.sin(np.pi / 20) ** 2
    np.testing.assert_allclose(arrays["u"][-1], ((1 - z / 2) / (1 + z / 2) / 1.01) ** 10 * arrays["u"][0], atol=1e-14)


def test_half_of_a_varying_speed_is_half_a_step():
    update = [
        "w[j] = u[n,j] - a/2*(u[n,j+1] - u[n,j-1])*dt/(2*dx) + S(u[n,j])*dt/2",
        "u[n+1,j] = u[n,j] - a*(w[j+1] - w[j-1])*dt/(2*dx) + dt*S(w[j])",
    ]
    settings = {"pde": "u_t + (2 + sin(2*pi*x))*u_x = cos(5*t)", "cfl": 0.2}
    midpoint = {"space": "central2", "stepper": {"a": [[0.5]], "b": [0, 1]}}
    typed, tableau = (solve(scheme=scheme, **settings) for scheme in ({"update": update}, midpoint))
    np.testing.assert_allclose(typed.arrays["u"], tableau.arrays["u"], atol=1e-13)
    assert typed.record["notes"][0] == "w[j] is taken at t + 0.5 dt in f() and S()."
