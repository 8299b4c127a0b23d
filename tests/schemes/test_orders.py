"""Every scheme shows the order that textbooks give it, at a time that is not a whole period."""

import numpy as np
import pytest
from helpers import TRANSPORT_SCHEMES, WAVE_SCHEMES, ZERO_ENDS, run, solve, warnings_of

SECOND_ORDER = "lxw beam_warming fromm leapfrog leapfrog4 dufort_frankel crank_nicolson richtmyer maccormack"
ORDERS = {
    **dict.fromkeys(["upwind", "downwind", "ftcs", "lxf", "implicit_upwind", "btcs", "wave_implicit"], 1),
    **dict.fromkeys(["rusanov", "godunov", "roe", "engquist_osher", "hll", "hllc"], 1),
    **dict.fromkeys(f"{SECOND_ORDER} wave_leapfrog wave_midpoint minmod superbee van_leer mc muscl".split(), 2),
    "weno5": 3,
}
LIMITED = ("minmod", "superbee", "van_leer", "mc", "muscl")
UNSTABLE = ("downwind", "ftcs")
LINES = {
    "upwind1+euler": 1,
    "central2+ssprk3": 2,
    "upwind3+ssprk3": 3,
    "central4+rk4": 4,
    "upwind5+rk4": 4,
    "central6+rk4": 4,
}
WITH_ENDS = [*(name for name in TRANSPORT_SCHEMES if name not in UNSTABLE), *LINES]
# Neither a whole period nor symmetric about an end.
TRAVELLING = "sin(5*({x} - {a}*t) + 1)"


def finest(norm="l2", **settings):
    case = run(**settings).cases[-1]
    assert case["status"] == "ok"
    return case[f"order_{norm}"], case


@pytest.mark.parametrize("speed", [1.5, -1.5])
@pytest.mark.parametrize("scheme", [*TRANSPORT_SCHEMES, *LINES])
def test_periodic_order(scheme, speed):
    # An unstable scheme shows its order only before round-off has grown.
    grids = {"cells": [200, 400], "time": {"end": 0.016}} if scheme in UNSTABLE else {"cells": [400, 800]}
    # A long step lets the error in time, which has the lower order, lead.
    cfl = 1.665 if scheme == "upwind5+rk4" else 0.6
    order, case = finest("l1", scheme=scheme, pde={"speed": speed}, cfl=cfl, **grids)
    # A limiter clips extrema, which adds an error of order up to 7/3 that leads on these grids.
    assert -0.1 < order - (ORDERS | LINES)[scheme] < (1 / 3 if scheme in LIMITED else 0.1)
    assert case["expected_order"] == (ORDERS | LINES)[scheme]


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize("speed", [1, -1])
@pytest.mark.parametrize("scheme", WITH_ENDS)
def test_order_with_inflow_and_outflow(scheme, speed, points):
    inflow, outflow = ("left", "right")[::speed]
    order, case = finest(
        "l1" if scheme in LIMITED else "linf",
        scheme=scheme,
        pde={"speed": speed},
        cfl=0.6,
        cells=[100, 200] if scheme in LINES else [300, 600],
        points=points,
        time={"end": 1.2, "outputs": 1},
        initial="sin(5*x + 1)",
        boundary={inflow: {"dirichlet": TRAVELLING.format(x=int(speed < 0), a=speed)}, outflow: "outflow"},
    )
    assert case["stable"]
    assert order > (ORDERS | LINES)[scheme] - 0.15


@pytest.mark.parametrize(
    "scheme", ["lxw", "beam_warming", "fromm", "leapfrog", "leapfrog4", "crank_nicolson", "upwind3+ssprk3"]
)
@pytest.mark.parametrize("bounded", [False, True])
def test_order_with_a_nonlinear_source(scheme, bounded):
    # 1/u obeys a linear equation, which gives the solution in closed form.
    exact = "1/(1/(2 + sin(2*pi*({x} - t))) + t + t^2/2)"
    order, case = finest(
        "linf",
        scheme=scheme,
        pde={"source": "-(1 + t)*u^2"},
        cfl=0.6,
        cells=[100, 200],
        initial="2 + sin(2*pi*x)",
        boundary={"left": {"dirichlet": exact.format(x=0)}} if bounded else "periodic",
    )
    assert order > (ORDERS | LINES)[scheme] - 0.15
    assert case["reference"] == "characteristics"


@pytest.mark.parametrize("scheme", ["lxw", "fromm", "leapfrog", "crank_nicolson"])
def test_order_with_forcing_in_x_and_t(scheme):
    order, _ = finest(scheme=scheme, pde={"speed": -1, "source": "cos(2*pi*x)*sin(3*t) - u"}, cells=[100, 200])
    assert order == pytest.approx(2, abs=0.1)


FLUX = {"flux": "a*(uL + uR)/2 - abs(a)*(uR - uL)/2"}


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("upwind", 1),
        (FLUX, 1),
        ("lxf", 1),
        ("lxw", 1),
        ("leapfrog", 2),
        ("crank_nicolson", 2),
        ("central4+rk4", 4),
    ],
)
@pytest.mark.parametrize("speed", ["1 + sin(2*pi*x)/2", "0.3 + sin(2*pi*x)/2"])
def test_order_with_varying_speed(scheme, expected, speed):
    settings = {
        "scheme": scheme,
        "pde": {"speed": speed},
        "cells": [400, 800],
        "time": {"end": 0.3, "outputs": 1},
    }
    order, case = finest(**settings)
    assert order == pytest.approx(expected, abs=0.12)
    assert case["expected_order"] == expected
    assert ("order drops from 2 to 1" in warnings_of(**settings)) == (scheme == "lxw")


HEAT = "exp(-0.1*9*t)*sin(3*({x} - {a}*t) + 1)"
HEAT_SLOPE = "3*exp(-0.1*9*t)*cos(3*({x} - {a}*t) + 1)"


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize("kinds", [("dirichlet", "neumann"), ("neumann", "dirichlet")])
@pytest.mark.parametrize(
    ("scheme", "dt", "expected"),
    [
        ("ftcs", "3*dx^2", 2),
        ("btcs", "dx", 1),
        ("crank_nicolson", "dx", 2),
        ("dufort_frankel", "3*dx^2", 2),
        ("central4+rk4", "2*dx^2", 4),
    ],
)
def test_order_with_diffusion_and_moving_ends(scheme, dt, expected, kinds, points):
    ends = {
        side: {kind: (HEAT if kind == "dirichlet" else HEAT_SLOPE).format(x=x, a=0.5)}
        for x, (side, kind) in enumerate(zip(("left", "right"), kinds, strict=True))
    }
    order, case = finest(
        "linf",
        scheme=scheme,
        pde={"speed": 0.5, "diffusion": 0.1},
        cells=[80, 160],
        points=points,
        time={"end": 0.3, "dt": dt, "outputs": 1},
        initial="sin(3*x + 1)",
        exact=HEAT.format(x="x", a=0.5),
        boundary=ends,
    )
    assert order > expected - 0.15
    assert (case["expected_order"], case["stable"]) == (expected, True)


WAVE = "sin(3*({x} - 2*t) + 1) + cos(2*({x} + 2*t))"
WAVE_SLOPE = "3*cos(3*({x} - 2*t) + 1) - 2*sin(2*({x} + 2*t))"


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize("scheme", WAVE_SCHEMES)
@pytest.mark.parametrize("kinds", [("dirichlet", "neumann"), ("neumann", "dirichlet")])
def test_wave_order_with_moving_ends(scheme, kinds, points):
    ends = {
        side: {kind: (WAVE if kind == "dirichlet" else WAVE_SLOPE).format(x=x)}
        for x, (side, kind) in enumerate(zip(("left", "right"), kinds, strict=True))
    }
    initial = {"u": "sin(3*x + 1) + cos(2*x)", "velocity": "-6*cos(3*x + 1) - 4*sin(2*x)"}
    result = run(
        pde={"kind": "wave", "speed": 2},
        scheme=scheme,
        cells=[200, 400],
        points=points,
        time={"end": 1.3},
        initial=initial,
        boundary=ends,
    )
    assert result.cases[-1]["order_l2"] == pytest.approx(ORDERS[scheme], abs=0.1)
    x = result.solution()["x"]
    np.testing.assert_allclose(
        result.solution()["exact"][-1], np.sin(3 * (x - 2.6) + 1) + np.cos(2 * (x + 2.6)), atol=1e-11
    )


@pytest.mark.parametrize("boundary", ["periodic", "wall", "outflow", {"left": "outflow", "right": {"dirichlet": 0}}])
@pytest.mark.parametrize("scheme", ["wave_leapfrog", "wave_midpoint"])
def test_wave_order_with_other_ends(scheme, boundary):
    initial = {"u": "gaussian", "velocity": "3*exp(-200*(x - 0.4)^2)"}
    order, _ = finest(
        pde="wave", scheme=scheme, cells=[200, 400], time={"end": 0.6}, initial=initial, boundary=boundary
    )
    assert order == pytest.approx(2, abs=0.1)


def test_a_bad_first_step_costs_the_wave_equation_an_order():
    scheme = {"name": "wave_leapfrog", "start": "euler"}
    order, _ = finest(
        pde="wave",
        scheme=scheme,
        cells=[100, 200],
        time={"end": 0.6},
        initial="sin(pi*x)",
        boundary=ZERO_ENDS,
    )
    assert order == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("scheme", ["upwind", "lxw", "crank_nicolson"])
def test_order_with_a_neumann_inflow(scheme):
    order, _ = finest(
        scheme=scheme,
        cells=[100, 200],
        initial="sin(5*x + 1)",
        boundary={"left": {"neumann": "5*cos(1 - 5*t)"}},
    )
    assert order == pytest.approx(ORDERS[scheme], abs=0.1)


@pytest.mark.parametrize("speed", [1, -1])
@pytest.mark.parametrize("boundary", ["periodic", "inflow"])
def test_the_box_scheme_has_order_two(boundary, speed):
    box = "(1 - nu)*u[n+1,j] + (1 + nu)*u[n+1,j+1] = (1 + nu)*u[n,j] + (1 - nu)*u[n,j+1]"
    ends = boundary if boundary == "periodic" else {"left" if speed > 0 else "right": {"dirichlet": "exact"}}
    order, _ = finest(
        scheme={"update": box},
        pde={"speed": speed},
        cfl=2,
        cells=[100, 200],
        time={"end": 0.4},
        boundary=ends,
    )
    assert order == pytest.approx(2, abs=0.1)


def test_a_three_level_implicit_formula_keeps_its_order():
    bdf2 = "(3*u[n+1,j] - 4*u[n,j] + u[n-1,j])/(2*dt) + a*(u[n+1,j+1] - u[n+1,j-1])/(2*dx) = 0"
    assert finest(scheme={"update": bdf2}, cfl=3, cells=[300, 600], time={"end": 0.3})[0] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(("q", "name"), [("1/lam", "lxf"), ("lam*a^2", "lxw"), ("abs(a)", "upwind")])
@pytest.mark.parametrize("speed", [0.7, -0.7])
@pytest.mark.parametrize("boundary", ["periodic", {"left": {"dirichlet": "sin(3*t)"}, "right": {"dirichlet": "t"}}])
def test_the_three_fluxes_equal_their_schemes(q, name, speed, boundary):
    settings = {"pde": {"speed": speed}, "boundary": boundary, "initial": "four_waves"}
    typed = solve(scheme={"flux": f"a*(uL + uR)/2 - {q}*(uR - uL)/2"}, **settings).arrays["u"]
    np.testing.assert_allclose(typed, solve(scheme=name, **settings).arrays["u"], rtol=0, atol=1e-14)


@pytest.mark.parametrize("cells", [[40, 80, 160], [40, 70, 150]])
@pytest.mark.parametrize("points", ["nodes", "centers"])
def test_without_an_exact_solution_successive_grids_give_the_order(cells, points):
    result = run(
        pde={"diffusion": 0.1, "source": "-u^3"},
        scheme="crank_nicolson",
        cells=cells,
        points=points,
        time={"end": 0.4},
        cfl=0.4,
        initial="sin(pi*x)^4",
        boundary=ZERO_ENDS,
    )
    assert [case["reference"] for case in result.cases] == [None, "next coarser grid", "next coarser grid"]
    assert result.cases[-1]["order_l2"] == pytest.approx(2, abs=0.05)
    assert "not errors" in (result.folder / "convergence.md").read_text()


def test_steps_on_one_grid_give_the_order_in_time():
    result = run(scheme="btcs", cells=2000, time={"end": 0.05, "steps": [10, 20]})
    assert result.cases[-1]["order_l2"] == pytest.approx(1, abs=0.03)


def test_rough_data_are_named_as_the_reason_for_a_low_order():
    assert "a jump" in run(initial="square", cells=[100, 200]).cases[-1]["notes"][0]
    assert "a kink where the periodic domain closes" in run(initial="sin(pi*x)", cells=[100, 200]).cases[-1]["notes"][0]
    assert run(cells=[100, 200]).cases[-1]["notes"] == []
