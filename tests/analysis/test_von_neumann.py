"""Von Neumann's condition for stages, systems, many levels and two dimensions, against independent values."""

import math
from decimal import Decimal

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.analysis.ranges import find_ranges
from fdlab.analysis.refinement import VANISHING
from fdlab.analysis.von_neumann.amplification import roots
from fdlab.analysis.von_neumann.condition import judge
from fdlab.analysis.von_neumann.frozen import Point, freeze
from fdlab.analysis.von_neumann.rounded_tableaux import as_meant, rounding_note
from fdlab.expressions.precise import precision
from fdlab.expressions.symbolic import to_sympy
from fdlab.problems.symbols import DT, DX, DY
from fdlab.problems.typed_equation import read_equation
from fdlab.schemes.catalogue import applied_to, named_scheme
from fdlab.schemes.space.differences import SPACES
from fdlab.schemes.time.method_of_lines import LinesScheme
from fdlab.schemes.time.runge_kutta import Tableau
from fdlab.schemes.typed.update import UpdateScheme

ADVECTION, HEAT, SCHRODINGER = "u_t + u_x = 0", "u_t = u_xx", "i*u_t = -u_xx"
ACOUSTICS, PLANE_ADVECTION, PLANE_HEAT = "p_t + v_x = 0; v_t + p_x = 0", "u_t + u_x + u_y = 0", "u_t = u_xx + u_yy"
STAGGERED = (
    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j]);"
    "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])"
)
BDF3 = "11*u[n+1,j] - 18*u[n,j] + 9*u[n-1,j] - 2*u[n-2,j] = 6*"
BDF4 = "25*u[n+1,j] - 48*u[n,j] + 36*u[n-1,j] - 16*u[n-2,j] + 3*u[n-3,j] = 12*"
BDF5 = "137*u[n+1,j] - 300*u[n,j] + 300*u[n-1,j] - 200*u[n-2,j] + 75*u[n-3,j] - 12*u[n-4,j] = 60*"
DIFFUSING, MOVING = "d*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])", "nu/2*(u[n+1,j-1] - u[n+1,j+1])"


def frozen_on(scheme, pde):
    equation = read_equation(pde.split(";"), {}, 2 if "y" in pde else 1)
    if isinstance(scheme, str):
        scheme = UpdateScheme.read("typed", scheme) if "=" in scheme else named_scheme(scheme)
    return freeze(applied_to(scheme, equation), equation)


def point(ratio, power=1, aspect=1):
    with precision():
        return Point({DT: Decimal(ratio) * VANISHING**power, DX: VANISHING, DY: VANISHING * Decimal(aspect)})


def ranges(scheme, pde, power=1, aspect=1):
    frozen = frozen_on(scheme, pde)
    return list(find_ranges(lambda ratio: judge(frozen, point(ratio, power, aspect)), frozen.smallest_number, True))


@pytest.mark.parametrize(
    ("pde", "scheme", "power", "limit", "included"),
    [
        (ADVECTION, "central2+ab3", 1, 0.723627, True),
        (HEAT, "central2+ab3", 2, 6 / 11 / 4, True),
        ("u_t + u_xxxx = 0", "ftcs", 4, 1 / 8, True),
        ("u_t + u_xxx = 0", "central2+leapfrog", 3, 2 / math.sqrt(27), False),
        (SCHRODINGER, "central2+leapfrog", 2, 1 / 4, False),
        (ACOUSTICS, STAGGERED, 1, 1, False),
        # Both waves have g = −1 at the limit, but each has its own eigenvector.
        (ACOUSTICS, "upwind", 1, 1, True),
        ("p_t + 1e10*v_x = 0; v_t + 1e-10*p_x = 0", "lxw", 1, 1, True),
        # The equation's own double root is no instability, however the equation is written.
        ("u_tt = u_xx", "central2+rk4", 1, math.sqrt(2), True),
        ("u_t = v; v_t = u_xx", "central2+rk4", 1, math.sqrt(2), True),
        (PLANE_HEAT, "ftcs", 2, 1 / 4, True),
        (PLANE_ADVECTION, "upwind", 1, 1 / 2, True),
        (PLANE_ADVECTION, "ctu", 1, 1, True),
        (PLANE_ADVECTION, "lxf", 1, 1 / 2, True),
        (PLANE_ADVECTION, "lxw", 1, 8**-0.5, True),
        (PLANE_ADVECTION, "leapfrog", 1, 1 / 2, False),
        (PLANE_ADVECTION, "central4+rk4", 1, 2.061202 / 2, True),
        ("u_tt = u_xx + u_yy", "wave_leapfrog", 1, 2**-0.5, True),
    ],
)
def test_limits(pde, scheme, power, limit, included):
    (found,) = ranges(scheme, pde, power)
    assert found == (0, pytest.approx(limit, rel=1e-6), False, included)


@pytest.mark.parametrize(
    ("pde", "scheme", "power", "exponent", "bound"),
    [
        (PLANE_ADVECTION, "upwind", 1, 1, 1),
        (PLANE_ADVECTION, "lxf", 1, 2, 1 / 2),
        (PLANE_ADVECTION, "lxw", 1, 2 / 3, 1),
        ("u_t + u_x - u_y = 0", "lxw", 1, 2 / 3, 1),
        (PLANE_HEAT, "ftcs", 2, 1, 1 / 2),
    ],
)
def test_limits_on_cells_that_are_not_square(pde, scheme, power, exponent, bound):
    (found,) = ranges(scheme, pde, power, aspect=7)
    assert found.high**exponent + (found.high / 7**power) ** exponent == pytest.approx(bound, rel=1e-6)


@pytest.mark.parametrize(
    ("pde", "scheme", "power"),
    [
        *((HEAT, scheme, 2) for scheme in ("central2+bdf2", "central2+tr_bdf2")),
        *((HEAT, formula + DIFFUSING, 2) for formula in (BDF3, BDF4, BDF5)),
        (ADVECTION, "central2+bdf2", 1),
        (ADVECTION, "central2+tr_bdf2", 1),
        (SCHRODINGER, "crank_nicolson", 2),
        (PLANE_HEAT, "adi", 2),
    ],
)
def test_every_step_is_stable(pde, scheme, power):
    assert ranges(scheme, pde, power) == [(0, math.inf, False, False)]


@pytest.mark.parametrize(
    ("pde", "scheme", "power"),
    [
        (SCHRODINGER, "ftcs", 2),
        (ADVECTION, "central2+ab2", 1),
        (ADVECTION, BDF3 + MOVING, 1),
        (ADVECTION, BDF4 + MOVING, 1),
        (PLANE_ADVECTION, "upwind5+ssprk2", 1),
    ],
)
def test_no_step_is_stable(pde, scheme, power):
    assert ranges(scheme, pde, power) == []


def test_a_verdict_says_when_it_is_numerical():
    assert not judge(frozen_on("central2+ab3", ADVECTION), point(0.3)).is_numerical
    assert judge(frozen_on("upwind", PLANE_ADVECTION), point(0.3)).is_numerical


def upwind5_growth(tableau, courant):
    theta = np.linspace(0, np.pi, 4001)
    weights = zip(range(-3, 3), (-2, 15, -60, 20, 30, -3), strict=True)
    z = -courant * sum(weight * np.exp(1j * k * theta) for k, weight in weights) / 60
    stages = np.linalg.solve(np.eye(len(tableau.b)) - z[:, None, None] * tableau.matrix, np.ones((len(tableau.b), 1)))
    return np.abs(1 + z * (stages[..., 0] @ tableau.b)).max()


@pytest.mark.parametrize(
    "tableau",
    [
        Tableau.read([[1 / 6] * i if i < 5 else [1 / 15] * 5 + [1 / 6] * (i - 5) for i in range(10)], [0.1] * 10),
        Tableau.read([[0] * (i - 1) + [1 / (17 - i)] for i in range(1, 16)], [0] * 15 + [1]),
    ],
    ids=["ssprk(10,4)", "16 stages"],
)
def test_large_tableaux_against_their_stability_function(tableau):
    (found,) = ranges(LinesScheme("large", SPACES["upwind5"], tableau), ADVECTION)
    assert upwind5_growth(tableau, found.high) < 1 + 1e-9 < upwind5_growth(tableau, 1.00001 * found.high)


@settings(max_examples=15)
@given(st.lists(st.integers(-9, 9), min_size=8, max_size=8))
def test_random_schemes_on_four_levels_against_their_roots(numbers):
    places = [(0, -1), (0, 0), (0, 1), (1, 0), (1, 1), (2, -1), (2, 0), (-1, 1)]
    weights = dict(zip(places, np.array(numbers) / 19.7, strict=True))
    terms = " + ".join(f"({weight:.3f})*u[n{-age:+},j{k:+}]" for (age, k), weight in weights.items())
    frozen = frozen_on(f"u[n+1,j] = 0.001*u[n-2,j] + {terms}", ADVECTION)

    def largest_root(theta):
        polynomial = np.array([1, 0, 0, -0.001], complex)
        for (age, k), weight in weights.items():
            polynomial[age + 1] -= round(weight, 3) * np.exp(1j * k * theta)
        return np.abs(np.roots(polynomial)).max()

    angles = np.linspace(0, np.pi, 201)
    sizes = np.array([largest_root(theta) for theta in angles])
    np.testing.assert_allclose(np.abs(roots(frozen.floats(point(1)), angles)).max(axis=0), sizes, rtol=1e-9)
    assert judge(frozen, point(1)).stable == (sizes.max() < 1)


def test_the_eliminated_weights_of_two_stages_are_lax_wendroffs_in_any_kind_of_number():
    two_step = (
        "u[n+1/2,j+1/2] = (u[n,j] + u[n,j+1])/2 - lam/2*(u[n,j+1] - u[n,j]);"
        "u[n+1,j] = u[n,j] - lam*(u[n+1/2,j+1/2] - u[n+1/2,j-1/2])"
    )
    frozen, nu = frozen_on(two_step, ADVECTION), sympy.Symbol("nu")
    expected = {-1: nu * (1 + nu) / 2, 0: 1 - nu**2, 1: nu * (nu - 1) / 2}
    symbolic = frozen.trees.map(lambda tree: to_sympy(tree, {DT: nu, DX: sympy.Integer(1)}.get)).weights
    decimals, arrays = frozen.at(point(0.25)).weights, frozen.arrays({DT: np.array([0.25, 0.5]), DX: 1}).weights
    for k, weight in expected.items():
        assert sympy.expand(symbolic[0, (k, 0)][0, 0] + weight) == 0
        assert float(decimals[0, (k, 0)][0, 0]) == pytest.approx(-float(weight.subs(nu, 0.25)))
        assert arrays[0, (k, 0)][0, 0][1] == pytest.approx(-float(weight.subs(nu, 0.5)))


def test_coupled_implicit_stages_are_eliminated_with_their_roots_kept():
    stencil = frozen_on("central2+tr_bdf2", ACOUSTICS).floats(point(1.5))
    old, new = (
        sum(matrix.astype(float) * np.exp(0.7j * k) for (at, (k, _)), matrix in stencil.weights.items() if at == level)
        for level in (0, 1)
    )
    gamma, z = 2 - math.sqrt(2), np.array([-1.5j, 1.5j]) * math.sin(0.7)
    expected = (1 + (1 - gamma) * z) / (1 - gamma * z / 2) ** 2
    for found in (np.linalg.eigvals(-np.linalg.solve(new, old)), roots(stencil, 0.7)):
        np.testing.assert_allclose(sorted(found, key=np.imag), expected)


def lines(a, b):
    return LinesScheme("typed", SPACES["central2"], Tableau.read(a, b))


def test_rounded_fractions_are_judged_as_the_fractions():
    scheme = lines([[0.5], [0, 0.5], [0, 0, 1]], [0.1667, 0.3333, 0.3333, 0.1667])
    assert as_meant(scheme).stepper.b == (1 / 6, 1 / 3, 1 / 3, 1 / 6)
    assert "order 4" in rounding_note(scheme)
    assert ranges(scheme, ADVECTION)[0].high == pytest.approx(math.sqrt(8))


@pytest.mark.parametrize(
    ("a", "b"), [([[1]], [0.499, 0.501]), ([[0.4]], [-0.25, 1.25]), ([[0.625]], [0.2, 0.8]), ([[1 / 3]], [-0.5, 1.5])]
)
def test_coefficients_that_are_meant_stay(a, b):
    scheme = lines(a, b)
    assert (as_meant(scheme), rounding_note(scheme)) == (scheme, "")
