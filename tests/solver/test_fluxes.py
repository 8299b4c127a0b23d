"""`insulated` and `flux`: the total changes by what is given and no more, at second order."""

import numpy as np
import pytest
from helpers import observed_order, refusal, run, solve, warnings_of
from hypothesis import given
from hypothesis import settings as with_settings
from hypothesis import strategies as st

from fdlab.expressions.algebra import are_identical
from fdlab.expressions.tree import push_shifts, total
from fdlab.problems.fields import Field, Fields
from fdlab.problems.symbols import U
from fdlab.schemes.step import Step
from fdlab.schemes.telescoping import telescoped

SQUARE = {"x": [0, 1], "y": [0, 1]}
VESSEL = "C_t + (0.5*C)_x = 0.1*C_xx"
CRYSTAL = "T_t = (T_x + 0.6*T_y)_x + (0.6*T_x + T_y)_y"
SHORT = {"end": 0.004, "dt": 0.001}
BOTH = pytest.mark.parametrize("points", ["nodes", "centers"])


def gain(points, capacity=lambda x: 1, **changes):
    """Of each variable's total, by the trapezoidal rule on nodes and the midpoint rule on centers."""
    settings = {"time": SHORT, "cells": 8, "boundary": "insulated", "initial": "0.4 + 0.2*sin(3*x)"} | changes
    arrays = solve(points=points, **settings).arrays
    axes = [arrays[name] for name in "xy" if name in arrays]
    change = (arrays["u"][-1] - arrays["u"][0]).reshape(-1, *map(len, axes))
    assert np.abs(change).max() > 1e-6
    change = change * capacity(axes[0].reshape(-1, *[1] * (len(axes) - 1)))
    for x in reversed(axes):
        change = np.trapezoid(change, x) if points == "nodes" else change.sum(axis=-1) * (x[1] - x[0])
    return change


@pytest.mark.parametrize(
    ("pde", "scheme", "points"),
    [
        (VESSEL, "ftcs", "nodes"),
        (VESSEL, "upwind", "centers"),
        (VESSEL, "dufort_frankel", "nodes"),
        (VESSEL, "central4+rk4", "centers"),
        (VESSEL, "central2+stiff", "nodes"),
        (VESSEL, "central2+bdf2", "centers"),
        ("u_t + u*u_x = (u^2)_xx", "btcs", "nodes"),
        ("u_t + (u*(1 - u))_x = 0", "godunov", "centers"),
        ("u_t + (u*(1 - u))_x = 0", "mc", "nodes"),
        ("u_t + (sin(pi*x)*u)_x = 0", "lxw", "nodes"),
        ("u_t = u_xx", {"update": "u[n+1,j] = u[n,j] + dt/dx^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"}, "centers"),
    ],
)
def test_insulated_ends_keep_the_mass(pde, scheme, points):
    assert gain(points, pde=pde, scheme=scheme) == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize(
    ("pde", "scheme", "points"),
    [
        ("u_t = (u_x + 0.6*u_y)_x + (0.2*u_x + u_y)_y", "crank_nicolson", "nodes"),
        ("u_t = (u_x + 0.6*u_y)_x + (0.2*u_x + u_y)_y", "ftcs", "centers"),
        ("u_t + y*u_x + (x*u)_y = u_xx + u_yy", "adi", "nodes"),
    ],
)
def test_a_rectangle_with_its_corners_gains_what_is_given(pde, scheme, points):
    boundary = {"kind": "insulated", "left": {"flux": "2*y"}, "top": {"flux": -0.25}}
    found = gain(points, pde=pde, scheme=scheme, domain=SQUARE, initial="sin(3*x + 2*y^2)", boundary=boundary)
    assert found == pytest.approx(0.75 * SHORT["end"], abs=1e-14)


@pytest.mark.parametrize(
    ("pde", "capacity"),
    [
        ("4*T_t = 3*T_xx", lambda x: 4),
        ("T_t = (1*T_x)_x/4", lambda x: 4),
        ("(1 + x)*T_t + T_x = ((2 + sin(x))*T_x)_x", lambda x: 1 + x),
        ("T_t = (x^2*T_x)_x/x^2", lambda x: x**2),
    ],
)
def test_the_total_carries_the_factor_outside_the_flux(pde, capacity):
    boundary = {"left": "insulated", "right": {"flux": "1000*t"}}
    found = gain("nodes", capacity, pde=pde, scheme="crank_nicolson", domain=[1, 2], boundary=boundary)
    assert found == pytest.approx(500 * SHORT["end"] ** 2, abs=1e-14)


def test_each_variable_of_a_system_gains_its_own_flux():
    pde = ["n_t = (n_x - n*c_x)_x", "c_t + (0.3*c)_x = c_xx"]
    boundary = {"left": {"flux": {"n": 0, "c": 2}}, "right": "insulated"}
    found = gain("centers", pde=pde, scheme="central2+ssprk2", initial={"n": "1 + x", "c": "x^2"}, boundary=boundary)
    assert found == pytest.approx([0, 2 * SHORT["end"]], abs=1e-14)


@BOTH
def test_a_closed_vessel_settles_on_the_barometric_profile(points):
    settings = {"pde": VESSEL, "scheme": "crank_nicolson", "initial": 1, "time": {"end": 20, "dt": 0.05}}
    record = solve(**settings, points=points, boundary="insulated", probes=[0.5]).record
    assert abs(record["mass_change"]) < 1e-12
    assert record["probes"] == pytest.approx([5 * np.exp(2.5) / np.expm1(5)], abs=1.5e-3)
    assert "'insulated'" in warnings_of(**settings, points=points, boundary="0.5*C - 0.1*C_x = 0")


@BOTH
def test_a_flux_that_follows_the_unknown_is_of_second_order(points):
    """The solution exp(x + 2t) has the flux u − 3u_x = −2u."""
    boundary = {"left": {"flux": "-2*u"}, "right": {"flux": "2*exp(1 + 2*t)"}}
    settings = {"pde": "u_t + u_x = 3*u_xx", "initial": "exp(x)", "exact": "exp(x + 2*t)", "cells": [16, 32]}
    time = {"end": 0.25, "dt": "dx/4"}
    order = observed_order(**settings, scheme="crank_nicolson", points=points, time=time, boundary=boundary)
    assert order == pytest.approx(2, abs=0.1)


def test_an_inflow_keeps_the_order_of_lax_wendroff():
    boundary = {"left": {"flux": "exp(-t)"}, "right": "outflow"}
    settings = {"pde": "u_t + u_x = 0", "initial": "exp(x)", "exact": "exp(x - t)", "cells": [32, 64]}
    assert observed_order(**settings, points="centers", boundary=boundary) == pytest.approx(2, abs=0.15)


def test_a_flux_holds_a_higher_order_to_two():
    settings = {"pde": VESSEL, "scheme": "central4+rk4", "time": {"end": 0.01, "dt": "dx^2"}, "cells": [8, 16]}
    assert run(**settings, boundary="insulated").cases[-1]["expected_order"] == 2


@BOTH
def test_layers_that_are_averaged_gain_what_is_given(points):
    """Once it heats at a steady rate, that is the flux over the whole capacity."""
    pde = "where(x < 0.03, 5, 2)*T_t = (where(x < 0.45, 3, 1)*T_x)_x"
    grid = {"domain": [0, 1], "cells": 8, "points": points, "sampling": "average"}
    time, boundary = {"end": 20, "dt": 1, "outputs": [19]}, {"left": {"flux": 7}, "right": "insulated"}
    u = solve(pde=pde, scheme="btcs", grid=grid, time=time, boundary=boundary).arrays["u"]
    assert u[-1] - u[-2] == pytest.approx(7 / (2 + 3 * 0.03), rel=1e-9)


def test_cross_terms_pass_a_wall_and_not_an_insulated_side():
    settings = {"pde": CRYSTAL, "scheme": "crank_nicolson", "domain": SQUARE, "cells": 10}
    settings |= {"initial": "exp(-30*((x - 0.3)^2 + (y - 0.3)^2))", "time": {"end": 2, "dt": 0.01}}
    assert "'insulated'" in warnings_of(**settings, boundary="wall")
    final = solve(**settings, boundary="insulated").arrays["u"][-1]
    assert final == pytest.approx(0.10258, rel=0.01)


@pytest.mark.parametrize(
    ("pde", "boundary", "words"),
    [
        (VESSEL, "wall", "stops diffusion but not transport"),
        ("u_t + u_x = 0", "insulated", "piles up"),
        ("u_t = u_xx", "wall", ""),
        (VESSEL, {"neumann": 0}, "stops diffusion but not transport"),
        (VESSEL, {"left": "C_x = 0", "right": "insulated"}, "stops diffusion but not transport"),
        (VESSEL, {"left": "insulated", "right": "C_x = 0"}, ""),
        (VESSEL, {"left": "C = 1", "right": "C_x = 0"}, ""),
        ("u_t + u*u_x = u_xx", {"neumann": 0}, ""),
        (VESSEL, "insulated", ""),
        ("u_t + (sin(pi*x)*u)_x = u_xx", "wall", ""),
        ("u_t + (u*(1 - u))_x = 0", "insulated", ""),
    ],
)
def test_only_a_side_that_fails_its_purpose_is_warned_of(pde, boundary, words):
    found = warnings_of(pde=pde, scheme="btcs", time=SHORT, boundary=boundary, initial="0.5")
    assert words in found if words else not found


@pytest.mark.parametrize(
    ("pde", "scheme", "boundary", "words"),
    [
        ("u_t + x*u_x = u_xx", "btcs", "insulated", "conservation form"),
        ("u_t = u_xx + u_x^2", "btcs", "insulated", "conservation form"),
        ("u_tt = u_xx", "wave_leapfrog", "insulated", "second order in time"),
        ("u_t = -u_xxxx", "btcs", "insulated", "more than a flux"),
        ("u_t = u_xx", "btcs", {"flux": "u_x"}, "no derivative"),
        ("u_t + u*u_x = 0", {"update": "u[n+1,j] = u[n,j] - lam*u[n,j]*(u[n,j] - u[n,j-1])"}, "insulated", "flux form"),
    ],
)
def test_what_has_no_flux_is_refused(pde, scheme, boundary, words):
    assert words in refusal(pde=pde, scheme=scheme, time=SHORT, boundary=boundary)


def test_a_flow_against_a_closed_end_is_not_held_to_the_solution_that_leaves():
    assert solve(pde="u_t + u_x = 0", scheme="upwind", boundary="insulated").record["linf"] is None


def test_splitting_promises_no_order_with_a_given_flux():
    scheme = {"name": "crank_nicolson", "splitting": "strang"}
    settings = {"pde": "u_t = u_xx + x", "scheme": scheme, "time": {"end": 0.1, "dt": "dx"}, "cells": [8, 16]}
    result = run(**settings, boundary="insulated")
    assert result.cases[-1]["expected_order"] is None


@with_settings(max_examples=20, derandomize=True, deadline=None)
@given(st.dictionaries(st.tuples(st.integers(-2, 2), st.integers(-2, 2)), st.integers(-5, 5), min_size=1))
def test_any_stencil_is_its_total_weight_plus_differences_of_fluxes(weights):
    residual = total(weight * (U**2).at(*offset) for offset, weight in weights.items())
    parts = telescoped(residual, Step((), Fields([Field("u")])))
    net = total(flux - flux.along(axis, -1) for axis, flux in enumerate(parts.ahead))
    assert are_identical(parts.local, sum(weights.values()) * U**2)
    assert are_identical(push_shifts(parts.local + net), push_shifts(residual))


def typed(ahead, behind, over="1", level="n"):
    fluxes = f"({ahead})*(u[{level},j+1] - u[{level},j]) - ({behind})*(u[{level},j] - u[{level},j-1])"
    return f"dt/dx^2*({fluxes})/({over})"


def update(change, capacity="1"):
    return {"update": f"({capacity})*(u[n+1,j] - u[n,j]) = {change}"}


SLAB, BALL = "u_t = ((1 + x)*u_x)_x", "u_t = (x^2*u_x)_x/x^2"
SLAB_FACES, BALL_FACES = ("1 + x + dx/2", "1 + x - dx/2"), ("(x + dx/2)^2", "(x - dx/2)^2")


@pytest.mark.parametrize(
    ("pde", "scheme", "capacity", "points"),
    [
        (SLAB, update(typed(*SLAB_FACES)), lambda x: 1, "nodes"),
        (SLAB, update(typed("k[j+1/2]", "k[j-1/2]")), lambda x: 1, "centers"),
        (SLAB, update(typed("(k[j] + k[j+1])/2", "(k[j] + k[j-1])/2", level="n+1")), lambda x: 1, "nodes"),
        (BALL, update(typed(*BALL_FACES, "x^2")), lambda x: x**2, "nodes"),
        (BALL, update(typed(*BALL_FACES), "x^2"), lambda x: x**2, "centers"),
        ("u_t = (exp(x/3)*u_x)_x", update(typed("exp((x + 0.5*dx)/3)", "exp(x/3 - dx/6)")), lambda x: 1, "nodes"),
        ("u_t = (u*u_x)_x", update(typed("(u[n,j] + u[n,j+1])/2", "(u[n,j] + u[n,j-1])/2")), lambda x: 1, "nodes"),
        ("u_t = 2*u_xx", update(typed(2, 2)), lambda x: 1, "centers"),
    ],
)
def test_a_formula_with_its_own_coefficients_gains_what_is_given(pde, scheme, capacity, points):
    settings = {"parameters": {"k": "1 + x"}} if "k[" in scheme["update"] else {}
    boundary = {"left": "insulated", "right": {"flux": 3}}
    found = gain(points, capacity, pde=pde, scheme=scheme, domain=[1, 2], boundary=boundary, **settings)
    assert found == pytest.approx(3 * SHORT["end"], abs=1e-14)


@BOTH
def test_a_typed_crank_nicolson_with_a_flux_is_of_second_order(points):
    scheme = update(f"({typed(*SLAB_FACES)} + {typed(*SLAB_FACES, level='n+1')})/2")
    exact = "(1 + x)^3 + 9*t*(1 + x)^2 + 18*t^2*(1 + x) + 6*t^3"
    boundary = {"left": {"flux": "-3 - 18*t - 18*t^2"}, "right": {"flux": "24 + 72*t + 36*t^2"}}
    settings = {"pde": SLAB, "initial": "(1 + x)^3", "exact": exact, "cells": [16, 32], "boundary": boundary}
    order = observed_order(**settings, scheme=scheme, points=points, time={"end": 0.25, "dt": "dx/4"})
    assert order == pytest.approx(2, abs=0.1)


def test_a_formula_whose_flux_is_not_the_equations_is_refused():
    scheme = update(typed(*BALL_FACES))
    assert "cannot tell" in refusal(pde=SLAB, scheme=scheme, time=SHORT, boundary={"flux": 1})


@pytest.mark.parametrize("pde", ["u_t = (u^2*u_x)_x", "u_t = (u_x^3)_x"])
def test_a_flux_enters_where_the_data_do_not_diffuse(pde):
    boundary = {"left": {"flux": 1}, "right": "insulated"}
    settings = {"pde": pde, "scheme": "btcs", "initial": 0, "time": {"end": 0.2, "dt": 0.01}}
    assert gain("nodes", **settings, boundary=boundary) == pytest.approx(0.2, abs=1e-10)


def test_what_dry_data_leave_unknown_is_refused_for_that_reason():
    settings = {"pde": "u_t = (u*u_x)_x", "scheme": "ftcs", "initial": 0}
    assert "from the initial data" in refusal(**settings, time=SHORT, boundary="u*u_x = -1")
    assert "vanishes at the data" in refusal(**settings, time={"end": 1, "dt": "auto"}, boundary={"flux": 1})


@pytest.mark.parametrize("diffusion", ["u^2", "1 - u", "u_x^2"])
def test_diffusion_that_vanishes_at_one_state_leaves_a_value_its_place(diffusion):
    settings = {"pde": f"u_t + u_x = (({diffusion})*u_x)_x", "scheme": "btcs", "initial": 0, "time": SHORT}
    assert "forced" not in warnings_of(**settings, boundary={"dirichlet": 0.5})


@pytest.mark.parametrize(
    ("pde", "flux", "size"),
    [
        ("4*T_t = 50*(x*T_x)_x/x", "5*(1 - T)", "25"),
        ("T_t = (2*T_x)_x/4", 3, "0.25"),
        ("4*T_t = 2*T_xx", 3, None),
        ("T_t = 2*(x*T_x)_x/x", 3, None),
        ("T_t = (2*T_x)_x/4", 0, None),
    ],
)
def test_a_note_tells_of_a_factor_that_the_flux_leaves_out(pde, flux, size):
    boundary = {"left": "T = 0", "right": {"flux": flux}}
    notes = solve(pde=pde, scheme="btcs", time=SHORT, cells=8, domain=[1, 2], boundary=boundary).record["notes"]
    found = [note for note in notes if "bracket" in note]
    assert [f"which is {size} there" in note for note in found] == [True] * bool(size)


@pytest.mark.parametrize(("scheme", "points"), [("adi", "nodes"), ("central2+rk4", "nodes"), ("ftcs", "centers")])
def test_a_side_needs_a_flux_only_across_itself(scheme, points):
    """The solution x² + y² + 6t is one that the differences get exactly."""
    settings = {"pde": "T_t = T_xx + T_x/x + T_yy", "domain": SQUARE, "cells": 8, "time": SHORT, "scheme": scheme}
    settings |= {"initial": "x^2 + y^2", "exact": "x^2 + y^2 + 6*t", "points": points}
    boundary = {"kind": "insulated", "right": "T_x = 2", "top": {"flux": 2}}
    assert solve(**settings, boundary=boundary).record["linf"] < 1e-12
    assert "(x*T_x)_x/x" in refusal(**settings, boundary="insulated")
