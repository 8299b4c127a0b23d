"""What `fdlab stability` says of stages, typed equations and two dimensions, against pencil and paper."""

import functools
import math
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from helpers import refusal, run, summary_of, write
from hypothesis import given, settings
from hypothesis import strategies as st

import fdlab

SECOND = "(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
NEW_SECOND = SECOND.replace("[n,", "[n+1,")
STAGGERED = (
    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j]);"
    "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])"
)
PLANE = "u_t + u_x + u_y = 0"


@functools.cache
def study(scheme, pde=None, cfl=None, **parameters):
    found = fdlab.stability(scheme, pde=pde, cfl=cfl, parameters=parameters)
    assert not re.search(r"\b(zoo|nan|oo)\b", repr(found))
    return found


def same(text, expected):
    return sympy.simplify(sympy.sympify(text) - sympy.sympify(expected)) == 0


def value(text, **values):
    return complex(sympy.sympify(text).subs(values))


def test_two_steps_have_the_factor_of_lax_wendroff():
    found = study(
        "u[n+1/2,j+1/2] = (u[n,j] + u[n,j+1])/2 - lam/2*(f(u[n,j+1]) - f(u[n,j]));"
        "u[n+1,j] = u[n,j] - lam*(f(u[n+1/2,j+1/2]) - f(u[n+1/2,j-1/2]))"
    )
    assert same(found.amplification, "1 - I*nu*sin(theta) - nu**2*(1 - cos(theta))")
    assert (found.number, found.limit, found.order) == ("nu", 1, 2)


def test_the_steppers_own_functions():
    found, gamma, z = study("central2+tr_bdf2", "heat"), 2 - math.sqrt(2), -3.7
    trapezoid = (1 + gamma * z / 2) / (1 - gamma * z / 2)
    expected = (trapezoid - (1 - gamma) ** 2) / (gamma * (2 - gamma) - gamma * (1 - gamma) * z)
    assert value(found.stability_function, z=z) == pytest.approx(expected, rel=1e-6)
    assert (found.verdict, found.order_time) == ("unconditional", 2)
    three_steps = study("central2+ab3")
    assert same(three_steps.stability_polynomial, "g**3 - g**2 - z*(23*g**2 - 16*g + 5)/12")
    assert (three_steps.limit, three_steps.order_time) == (pytest.approx(0.723627, abs=1e-6), 3)


def test_a_formula_on_five_levels():
    found = study(f"25*u[n+1,j] - 48*u[n,j] + 36*u[n-1,j] - 16*u[n-2,j] + 3*u[n-3,j] = 12*d*{NEW_SECOND}")
    assert (found.pde, found.verdict, found.order_time, found.order_space) == ("heat", "unconditional", 4, 2)


def test_ten_stages_get_their_stability_function():
    rows = [["1/15" if row >= 5 and column < 5 else "1/6" for column in range(row)] for row in range(1, 10)]
    found = fdlab.stability({"space": "upwind5", "stepper": {"a": rows, "b": [0.1] * 10}})
    # Ketcheson's SSPRK(10,4), in its form with two registers.
    z = -1.3 + 0.8j
    fifth = (1 + z / 6) ** 5
    expected = 1 / 25 + 9 / 25 * fifth + 3 / 5 * (1 + z / 6) ** 5 * (3 / 5 + 2 / 5 * fifth)
    assert value(found.stability_function, z=z) == pytest.approx(expected)
    assert (found.order, found.limit) == (4, pytest.approx(3.086, abs=1e-3))


def test_korens_limiter_has_plain_fractions():
    found = study("max(0, min(2*r, (2 + r)/3, 2))")
    assert same(found.truncation_error["3"], "a*dx**2*nu*(1 - nu)/6")
    assert not re.search(r"\d{4}", found.amplification)


def test_a_limiters_tangent_may_allow_more_than_rough_data_do():
    assert (study("max(0, min(r, 2))").limit, study("max(0, min(r, 2))").tvd_limit) == (2, 1)
    assert study("muscl").tvd_limit == pytest.approx(2 / 3)
    assert "up to 0.6666667" in repr(study("muscl"))


def test_a_rounded_tableau_is_studied_as_the_method_that_it_rounds():
    rows = [[0.4], [0.29697761, 0.15875964], [0.21810040, -3.05096516, 3.83286476]]
    weights = [0.17476028, -0.55148066, 1.20553560, 0.17118478]
    found = fdlab.stability({"space": "central2", "stepper": {"a": rows, "b": weights}})
    assert same(found.stability_function, "1 + z + z**2/2 + z**3/6 + z**4/24")
    assert (found.order_time, found.limit) == (4, pytest.approx(math.sqrt(8)))
    assert "rounded to 8 decimals" in repr(found)


@pytest.mark.parametrize(
    ("scheme", "pde", "number", "limit", "included"),
    [
        ("ftcs", "u_t + u_xxxx = 0", "dt/dx^4", 1 / 8, True),
        ("ftcs", "u_t + 1e-9*u_xxxx = 0", "dt/dx^4", 1e9 / 8, True),
        ("central2+leapfrog", "u_t + 6*u*u_x + u_xxx = 0", "dt/dx^3", 2 / (3 * math.sqrt(3)), False),
        ("wave_leapfrog", "u_tt = -k^2*u_xxxx", "k*dt/dx^2", 1 / 2, True),
        ("ftcs", "u_t = 0.03*u_xx - u", "d", 1 / 2, True),
        (STAGGERED, "p_t + v_x = 0; v_t + p_x = 0", "nu", 1, False),
        # The fastest wave is at 1 + sqrt(9.81), which no decimal hits.
        ("lxf", "h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + 9.81*h^2/2)_x = 0", "nu", 1, True),
    ],
)
def test_limits_on_typed_equations(scheme, pde, number, limit, included):
    found = study(scheme, pde)
    assert (found.number, found.limit, found.limit_included) == (number, pytest.approx(limit), included)
    assert found.consistent


def test_schroedingers_equation():
    assert study("ftcs", "i*u_t = -u_xx").verdict == "unstable"
    found = study("crank_nicolson", "i*u_t = -u_xx")
    assert (found.verdict, found.amplification_squared, found.order) == ("unconditional", "1", 2)
    assert same(found.modified_equation["4"], "I*dx**2/12")
    # ω·dt = 2 atan(2μ sin²(θ/2)) against μθ², at μ = 0.4 and θ = π/2.
    assert found.phase_speed == pytest.approx(2 * math.atan(0.4) / (0.4 * (math.pi / 2) ** 2))
    assert found.group_velocity == pytest.approx(2 / (1 + 0.4**2) / math.pi, rel=1e-4)


def test_a_systems_order_is_not_that_of_its_dispersion_relation():
    assert same(study(STAGGERED).modified_equation["p: v_xxx"], "-dx**2*(1 - nu**2)/24")
    # The same determinant, with both unknowns at the same points and times.
    unstaggered = study("v[n+1,j] = v[n,j] - lam*(p[n,j+1] - p[n,j]); p[n+1,j] = p[n,j] - lam*(v[n+1,j] - v[n+1,j-1])")
    assert unstaggered.characteristic_polynomial == study(STAGGERED).characteristic_polynomial
    assert (study(STAGGERED).order, unstaggered.order) == (2, 1)


def test_a_nonlinear_equation_is_frozen_where_it_is_asked():
    found = study("upwind", "u_t + (u^3)_x = 0", u=-2)
    assert found.equation == "u_t + 12*u_x = 0"
    assert same(found.modified_equation["2"], "6*dx*(1 - nu)")
    assert "frozen at u = -2" in repr(found)


@settings(max_examples=6)
@given(st.integers(-3, 3), st.integers(1, 3), st.integers(-2, 2), st.sampled_from([0, 1, 3, 4]))
def test_the_modified_equation_is_the_logarithm_of_the_factor(speed, diffusion, source, quarters):
    def rate(level):
        first, second = f"(u[{level},j+1] - u[{level},j-1])", SECOND.replace("[n,", f"[{level},")
        return f"({diffusion}*{second}/dx^2 - ({speed})*{first}/(2*dx) + ({source})*u[{level},j])"

    found = study(f"u[n+1,j] = u[n,j] + dt*({quarters}*{rate('n+1')} + {4 - quarters}*{rate('n')})/4")
    with mpmath.workdps(50):
        k, dx, share = mpmath.mpc(0.3, 1.1), mpmath.mpf(10) ** -4, mpmath.mpf(quarters) / 4
        dt = dx**2 / 7
        z = dt * (diffusion * (2 * mpmath.cosh(k * dx) - 2) / dx**2 - speed * mpmath.sinh(k * dx) / dx + source)
        own = diffusion * k**2 - speed * k + source
        expected = complex((mpmath.log((1 + (1 - share) * z) / (1 - share * z)) / dt - own) / dx**2)
    exact = {"dx": sympy.Rational(1, 10**4), "dt": sympy.Rational(1, 7 * 10**8), "d": sympy.Rational(diffusion, 7)}
    right = {int(order): sympy.sympify(text).subs(exact) for order, text in found.modified_equation.items()}
    right[2] -= diffusion
    right[0] = right.get(0, 0) - source
    assert sum(float(c * 10**8) * complex(k) ** order for order, c in right.items()) == pytest.approx(
        expected, rel=1e-5
    )
    assert found.limit == (None if quarters >= 2 else pytest.approx(1 / (2 - quarters)))


@pytest.mark.parametrize(
    ("scheme", "pde", "limit", "region"),
    [
        ("ftcs", "u_t = u_xx + 3*u_yy", 1 / 4, ["d_x + d_y <= 1/2"]),
        ("upwind", "u_t + u_x - 2*u_y = 0", 1 / 2, ["nu_x + nu_y <= 1"]),
        ("ctu", None, 1, ["nu_x <= 1", "nu_y <= 1"]),
        ("lxf", PLANE, 1 / 2, ["nu_x**2 + nu_y**2 <= 1/2"]),
        ("lxw", PLANE, 8**-0.5, ["nu_x**(2/3) + nu_y**(2/3) <= 1"]),
        ("wave_leapfrog", "u_tt = u_xx + u_yy", 2**-0.5, ["nu_x**2 + nu_y**2 <= 1"]),
    ],
)
def test_stable_regions_in_a_plane(scheme, pde, limit, region):
    found = study(scheme, pde)
    assert (found.limit, found.stable_region, found.numerical) == (pytest.approx(limit), region, True)


def test_cross_terms_tell_split_steps_from_unsplit_ones():
    assert same(study("upwind", "u_t + u_x - 2*u_y = 0").modified_equation["xy"], "2*dt")
    assert "xy" not in study("ctu").modified_equation
    adi, unsplit = study("adi"), study("crank_nicolson", "u_t = b*(u_xx + u_yy)")
    assert (adi.pde, adi.verdict, adi.order) == ("heat", "unconditional", 2)
    # The trapezoidal rule adds dt²/12 times the cube of the whole operator, and ADI the cube of each part.
    assert same(unsplit.modified_equation["xxxxyy"], "b**3*dt**2/4")
    assert set(adi.modified_equation) == {"xx", "yy", "xxxx", "yyyy", "xxxxxx", "yyyyyy"}
    along_x, along_y = (2 * d * np.sin(angle / 2) ** 2 for d, angle in ((0.3, 1.0), (0.8, 2.0)))
    assert value(adi.amplification, d_x=0.3, d_y=0.8, theta_x=1, theta_y=2) == pytest.approx(
        (1 - along_x) * (1 - along_y) / (1 + along_x) / (1 + along_y)
    )


@pytest.mark.parametrize(
    ("update", "pde", "equation", "number", "limit"),
    [
        (f"u[n,j] + r*{SECOND}", None, "u_t = b*u_xx", "r", 1 / 2),
        (f"u[n,j] + nu*dt/dx^2*{SECOND}", None, "u_t = nu*u_xx", "d", 1 / 2),
        (f"u[n,j] + lambda*{SECOND}", "heat", "u_t = b*u_xx", "lam", 1 / 2),
        (f"u[n,j] + 2*r*{SECOND}", "u_t = 0.1*u_xx", "u_t = 1/10*u_xx", "r", 1 / 4),
        ("u[n,j] - c*dt/dx*(u[n,j] - u[n,j-1])", None, "u_t + c*u_x = 0", "nu", 1),
        (f"2*u[n,j] - u[n-1,j] + 4*s*{SECOND}", None, "u_tt = 4*a^2*u_xx", "s", 1 / 4),
        (f"u[n-1,j] + 2*i*r*{SECOND}", None, "u_t = i*u_xx", "r", 1 / 4),
    ],
)
def test_any_letter_is_read_as_a_ratio_or_a_coefficient(update, pde, equation, number, limit):
    found = study(f"u[n+1,j] = {update}", pde)
    assert (found.equation, found.number, found.limit, found.consistent) == (equation, number, limit, True)
    assert found.findings[0]["topic"] == "Letters"


def test_a_slip_in_a_formula_is_not_read_away():
    found = study("u[n+1,j] = u[n,j] - 2*nu*(u[n,j] - u[n,j-1])", "advection")
    assert (found.consistent, found.limit) == (False, 0.5)


def test_a_second_letter_needs_a_value():
    update = f"u[n+1,j] = u[n,j] + r*(theta*{NEW_SECOND} + (1 - theta)*{SECOND})"
    with pytest.raises(fdlab.InputError, match="--set theta="):
        study(update)
    (found,) = summary_of("stability", update, "--set", "theta=0.25", "--set", "r=1.5")["schemes"]
    assert (found["limit"], found["growth"]) == (1, pytest.approx(3.5 / 2.5))


@pytest.mark.parametrize(
    ("scheme", "options", "words"),
    [
        ("lxw", {"parameters": {"q": 1}}, "has a use for 'q'"),
        ("lxw", {"pde": "u_t + u_xxx = 0"}, "try ftcs"),
        ("ftcs", {"pde": "u_t = -u"}, "no derivative in space"),
        ("ftcs", {"pde": "u_t = log(x - 1)*u_xx"}, "no linearisation"),
        ("u[n+1,j] = u[n,j] - r*(u[n,j] - u[n,j-1])", {"pde": "heat"}, "It solves u_t + a*u_x = 0"),
        ("u[n+1,j] - u[n+1,j] = u[n,j]", {}, "cannot be solved"),
        (3, {}, "as text"),
    ],
)
def test_refusals(scheme, options, words):
    with pytest.raises(fdlab.InputError, match=re.escape(words)):
        fdlab.stability(scheme, **options)


@pytest.mark.parametrize(("courant", "stable"), [(0.8, True), (1.2, False)])
def test_a_parameter_of_a_file_may_be_its_mesh_ratio(courant, stable):
    scheme = {"update": "u[n+1,j] = u[n,j] - C*(u[n,j] - u[n,j-1])"}
    summary = summary_of("stability", write(scheme=scheme, parameters={"C": courant}, cfl="C"))
    (found,), (case,) = summary["schemes"], summary["cases"]
    assert (found["number"], found["limit"], found["at"], found["order"]) == ("C", 1, courant, 1)
    assert (case["stable"], case["dt_limit"]) == (stable, pytest.approx(1 / 40))


def test_a_files_schemes_are_studied_on_its_own_equation():
    changes = {"pde": "u_t + 4*u_xxxx = 0", "scheme": "ftcs", "cells": 8, "time": {"end": 1e-4, "dt": "0.01*dx^4"}}
    result = run(**changes, expect=[{"limit": 1 / 32}, {"limit": 1 / 8}, {"u_xxxx": -4}])
    assert [check["passed"] for check in result.summary["checks"]] == [True, False, True]
    assert "limit" in refusal(**changes, expect=[{"limt": 1}])
    both = write(pde={"diffusion": 0.01}, scheme="ftcs", cfl=0.5, time={"end": 0.25})
    # d = 0.2, and ν² ≤ 2d.
    assert summary_of("stability", both)["schemes"][0]["cfl_limit"] == pytest.approx(math.sqrt(0.4))


def test_a_formula_in_flux_form_is_consistent_with_its_varying_coefficient():
    update = "u[n+1,j] = u[n,j] + dt/dx^2*(k[j+1/2]*(u[n,j+1] - u[n,j]) - k[j-1/2]*(u[n,j] - u[n,j-1]))"
    time = {"end": 0.001, "dt": "0.04*dx^2"}
    file = write(
        parameters={"k": "1 + x^2"},
        pde="u_t = (k*u_x)_x",
        scheme={"update": update},
        domain=[2, 3],
        boundary={"dirichlet": 0},
        time=time,
    )
    (found,) = summary_of("stability", file)["schemes"]
    assert (found["consistent"], found["equation"], found["limit"]) == (True, "u_t = 10*u_xx", 0.5)


def test_python_gets_an_analysis_that_shows_itself_and_writes_nothing():
    found = fdlab.stability({"name": "<b>mine</b>", "update": f"u[n+1,j] = u[n,j] + d*{SECOND}"}, cfl=0.75)
    assert (found.diffusion_limit, found.growth, found.roots) == (0.5, 2, None)
    page = found._repr_html_()
    assert "&lt;b&gt;mine" in page
    assert "<b>" not in page
    assert page.count("<math") == 4
    assert not hasattr(found, "limits")
    assert not list(Path().iterdir())


def test_a_source_does_not_make_verlet_s_own_double_root_harmful():
    update = [
        "v[n+1,j] = v[n,j] + dt*((u[n,j+1] - 2*u[n,j] + u[n,j-1])/dx^2 - u[n,j])",
        "u[n+1,j] = u[n,j] + dt*v[n+1,j]",
    ]
    assert fdlab.stability(update, pde=["u_t = v", "v_t = u_xx - u"]).record["cfl_limit"] == pytest.approx(1)
