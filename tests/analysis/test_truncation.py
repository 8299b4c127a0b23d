"""The order that is predicted from a step, against the orders in textbooks."""

import math
from decimal import Decimal

import mpmath
import pytest

from fdlab.analysis.accuracy.local_solution import LocalSolution
from fdlab.analysis.accuracy.order import order_in_time, order_of
from fdlab.analysis.accuracy.truncation_error import Setting
from fdlab.expressions.precise import precision
from fdlab.problems.kinds import euler, shallow_water
from fdlab.problems.typed_equation import read_equation
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.typed.formula import Language
from fdlab.schemes.typed.update import UpdateScheme

D2 = "({0}[{1}j+1] - 2*{0}[{1}j] + {0}[{1}j-1])"
OLD, NEW = D2.format("u", "n,"), D2.format("u", "n+1,")
HEAT = "u_t = u_xx"
ACOUSTICS = "p_t + v_x = 0; v_t + p_x = 0"
STAGGERED = (
    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j]);"
    "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])"
)
FORWARD_BACKWARD = STAGGERED.replace("n+1/2", "n+1").replace("n-1/2", "n")
ZABUSKY_KRUSKAL = (
    "u[n+1,j] = u[n-1,j] - 2*lam*(u[n,j+1] + u[n,j] + u[n,j-1])*(u[n,j+1] - u[n,j-1])"
    " - dt/dx^3*(u[n,j+2] - 2*u[n,j+1] + 2*u[n,j-1] - u[n,j-2])"
)
BDF5 = f"137*u[n+1,j] - 300*u[n,j] + 300*u[n-1,j] - 200*u[n-2,j] + 75*u[n-3,j] - 12*u[n-4,j] = 60*d*{NEW}"
COMPACT = f"u[n+1,j] - u[n,j] + ({NEW} - {OLD})/12 = d/2*({NEW} + {OLD})"
PADE = "s[j-1] + 4*s[j] + s[j+1] = 3*(u[n,j+1] - u[n,j-1])/dx; u[n+1,j] = u[n-1,j] - 2*a*dt*s[j]"
# Each part is solved to second order or exactly, so any first order is the splitting's.
DIFFUSE = f"w[j] = v[j] + d/2*({D2.format('w', '')} + {D2.format('v', '')})"
LIE = f"v[j] = u[n,j]*exp(-dt*{{k}}); {DIFFUSE}; u[n+1,j] = w[j]"
STRANG = f"v[j] = u[n,j]*exp(-dt*{{k}}/2); {DIFFUSE}; u[n+1,j] = w[j]*exp(-dt*{{k}}/2)"
FIVE_POINTS = (
    "u[n+1,i,j] = u[n,i,j] + dt*((u[n,i+1,j] - 2*u[n,i,j] + u[n,i-1,j])/dx^2"
    " + (u[n,i,j+1] - 2*u[n,i,j] + u[n,i,j-1])/{0}^2)"
)


def pair(scheme, equation):
    if isinstance(equation, str):
        equation = read_equation(equation.split(";"), {}, 2 if "_y" in equation else 1)
    language = Language(dimensions=equation.dimensions, is_complex=equation.is_complex)
    scheme = UpdateScheme.read("typed", scheme, language) if "=" in scheme else named_scheme(scheme)
    return applied_to(scheme, equation), equation


@pytest.mark.parametrize(
    ("scheme", "equation", "exponent", "expected"),
    [
        ("ftcs", HEAT, 1.5, 1.5),
        ("btcs", HEAT, 0.5, 0.5),
        ("dufort_frankel", HEAT, 1, 0),
        ("dufort_frankel", HEAT, 1.5, 1),
        ("lxf", "u_t + u_x = 0", 2, 0),
        ("central6+rk4", HEAT, 2, 6),
        ("central4+tr_bdf2", HEAT, 1, 2),
        ("central4+tr_bdf2", "u_t + u*u_x + u_xx + u_xxxx = 0", 1, 2),
        ("central4+rk4", "u_t + u*u_x + u_xx + u_xxxx = 0", 4, 4),
        ("central4+ab3", "u_t + (1 + x^2*t)*u_x = sin(u)", 1, 3),
        ("crank_nicolson", "u_t = (u^2*u_x)_x", 1, 2),
        (COMPACT, HEAT, 2, 4),
        (PADE, "u_t + u_x = 0", 2, 4),
        (BDF5, HEAT, 0.25, 1.25),
        (ZABUSKY_KRUSKAL, "u_t + 6*u*u_x + u_xxx = 0", 3, 2),
        (ZABUSKY_KRUSKAL, "u_t + 3*u*u_x + u_xxx = 0", 3, 0),
        (STAGGERED, ACOUSTICS, 1, 2),
        (FORWARD_BACKWARD, ACOUSTICS, 1, 1),
        (STAGGERED, "p_t + v_x = 0; v_t + 2*p_x = 0", 1, 0),
        (LIE.format(k=3), "u_t = u_xx - 3*u", 1, 2),
        (LIE.format(k="x"), "u_t = u_xx - x*u", 1, 1),
        (STRANG.format(k="x"), "u_t = u_xx - x*u", 1, 2),
        ("crank_nicolson", "i*u_t = -u_xx + abs(u)^2*u", 1, 2),
        (f"u[n+1,j] = u[n,j] + i*dt/dx^2*{NEW}", "i*u_t = -u_xx", 1, 1),
        (f"u[n+1,j] = u[n,j] - i*dt/dx^2*{NEW}", "i*u_t = -u_xx", 1, 0),
        ("wave_leapfrog", "u_tt = (1 + x^2)*u_xx - sin(u) - u_t", 1, 2),
        ("central4+rk4", "u_tt + u_xxxx = 0", 2, 4),
        ("wave_leapfrog", "u_tt = u_xx + u_yy", 1, 2),
        ("adi", "u_t = u_xx + 2*u_yy", 1, 2),
        ("lxw", "u_t + u_x - 2*u_y = 0", 1, 2),
        ("lxw", "u_t + y*u_x - x*u_y = 0", 1, 1),
        (FIVE_POINTS.format("dy"), "u_t = u_xx + u_yy", 2, 2),
        (FIVE_POINTS.format("dx"), "u_t = u_xx + u_yy", 2, 0),
        # The waves' directions are rounded, and the error of third order is far smaller than that of fourth.
        ("upwind3+bdf2", "u_t = (1.1*u - 0.86*v)_x/50 + u_xxx; v_t = -(0.86*u + 1.25*v)_x/50 - v_xxx", 2, 3),
        ("richtmyer", euler(1.4), 1, 2),
        ("upwind3+ssprk3", shallow_water(9.81), 1, 3),
        ("muscl+hancock", shallow_water(9.81, 2), 1, 2),
    ],
)
def test_the_predicted_order(scheme, equation, exponent, expected):
    assert order_of(*pair(scheme, equation), Setting(0.37, exponent, aspect=1.3)) == expected


@pytest.mark.parametrize(
    ("scheme", "equation", "step", "exponent", "expected"),
    [
        ("ftcs", HEAT, 1 / 6, 2, 4),
        ("fromm", "u_t + u_x = 0", 0.5, 1, 3),
        ("upwind", f"u_t + {math.pi}*u_x = 0", 1 / math.pi, 1, math.inf),
        (STAGGERED, ACOUSTICS, 1, 1, math.inf),
        ("ctu", "u_t + u_x + u_y = 0", 1, 1, math.inf),
    ],
)
def test_special_steps_gain_order(scheme, equation, step, exponent, expected):
    assert order_of(*pair(scheme, equation), Setting(step, exponent)) == expected


@pytest.mark.parametrize(
    ("splitting", "equation", "expected"),
    [
        ("lie", "u_t + u_x + 2*u_y = 0", 2),
        ("lie", "u_t + y*u_x - x*u_y = 0", 1),
        ("strang", "u_t + y*u_x - x*u_y = 0", 2),
        ("lie", "p_t + u_x + v_y = 0; u_t + p_x = 0; v_t + p_y = 0", 1),
    ],
)
def test_splitting_costs_an_order_only_where_the_parts_do_not_commute(splitting, equation, expected):
    equation = pair("richtmyer", equation)[1]
    assert order_of(applied_to(named_scheme("richtmyer"), equation, splitting), equation, Setting(0.37)) == expected


@pytest.mark.parametrize(
    ("scheme", "expected"), [("btcs", 1), ("central2+tr_bdf2", 2), ("central2+ab3", 3), ("upwind1+rk4", 4), (BDF5, 5)]
)
def test_the_order_in_time(scheme, expected):
    assert order_in_time(*pair(scheme, HEAT if scheme is BDF5 else "u_t + u_x = u_xx"), Setting(1)) == expected


def test_an_integrator_with_its_own_steps_has_no_known_order():
    assert math.isnan(order_of(*pair("central2+adaptive", HEAT), Setting(0.37)))


def test_the_local_solution_is_the_taylor_series_of_a_soliton():
    def soliton(x, t):
        return 2 / mpmath.cosh(x + mpmath.mpf("0.3") - 4 * t) ** 2

    def term(x, t):
        with mpmath.workdps(30):
            return Decimal(str(mpmath.diff(soliton, (0, 0), (x, t)) / math.factorial(x) / math.factorial(t)))

    # The factor is 6, written so that every kind of node is met.
    equation = read_equation(["u_t + 6*sqrt(exp(2*log(u)))*max(sin(u)^2 + cos(u)^2, 0)*u_x + (u_xx)_x = 0"], {})
    with precision():
        solution = LocalSolution(equation.rates, (1,), lambda _, powers: term(powers[0], 0), lambda _: Decimal(0))
        found = solution.coefficient(0, (2, 0, 3))
    assert float(found) == pytest.approx(float(term(2, 3)), rel=1e-14)
