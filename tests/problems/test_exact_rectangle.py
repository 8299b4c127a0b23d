"""Series on a rectangle, against closed forms."""

import numpy as np
import pytest
from exact_problems import assert_close, problem, solved
from scipy.special import erf
from scipy.stats import ncx2

from fdlab.exact.derive import exact_solution
from fdlab.exact.solution import NoExactSolution
from fdlab.expressions.evaluate import table2
from fdlab.problems.data import Data
from fdlab.problems.symbols import X, Y

PI = np.pi
SQUARE, OBLONG = [(0, 1), (0, 1)], [(0, 1), (0, 2)]
COLD = ("dirichlet", 0)
HEAT = "u_t = u_xx + u_yy"


def test_advection_and_diffusion_with_a_mixed_derivative():
    x, y, exact = solved(0.01, "u_t + u_x + 2*u_y = u_xx + u_xy + u_yy", "sin(2*pi*x - 3*pi*y)", domain=OBLONG)
    assert_close(exact, np.sin(2 * PI * (x - 0.01) - 3 * PI * (y - 0.02)) * np.exp(-0.07 * PI**2))


def test_a_drum_that_is_fixed_on_three_sides():
    mode = "sin(2*pi*x)*cos(3*pi*y/4)"
    x, y, exact = solved(0.7, "u_tt = u_xx + 4*u_yy", mode, [COLD, COLD, "wall", COLD], OBLONG, velocity=mode)
    frequency = 2.5 * PI
    swing = np.cos(0.7 * frequency) + np.sin(0.7 * frequency) / frequency
    assert_close(exact, np.sin(2 * PI * x) * np.cos(0.75 * PI * y) * swing)


@pytest.mark.parametrize("ends", [["E = 0"] * 4, [None, None, "E = 0", "E = 0"], ["E = 0", "E = 0", None, None]])
def test_a_mode_of_maxwells_equations_in_a_cavity(ends):
    pde = ["E_t = G_x - H_y", "H_t = -E_y", "G_t = E_x"]
    x, y, exact = solved(0.3, pde, ["sin(2*pi*x)*sin(pi*y)", 0, 0], ends, OBLONG)
    angle, root = 0.3 * PI * np.sqrt(5), np.sqrt(5)
    electric = np.sin(2 * PI * x) * np.sin(PI * y) * np.cos(angle)
    along_x = -np.sin(2 * PI * x) * np.cos(PI * y) * np.sin(angle) / root
    along_y = 2 * np.cos(2 * PI * x) * np.sin(PI * y) * np.sin(angle) / root
    assert_close(exact, [electric, along_x, along_y])


def test_sound_in_a_closed_room():
    pde = ["p_t + u_x + v_y = 0", "u_t + p_x = 0", "v_t + p_y = 0"]
    x, y, exact = solved(0.3, pde, ["2 + cos(3*pi*x)*cos(4*pi*y) + cos(pi*y)", 0, 0], ["wall"] * 4, SQUARE)
    along, across = np.cos(1.5 * PI), np.sin(1.5 * PI)
    assert_close(exact[0], 2 + np.cos(3 * PI * x) * np.cos(4 * PI * y) * along + np.cos(PI * y) * np.cos(0.3 * PI))
    assert_close(exact[2], 0.8 * np.cos(3 * PI * x) * np.sin(4 * PI * y) * across + np.sin(PI * y) * np.sin(0.3 * PI))


@pytest.mark.parametrize("radius", [0.2, 0.02])
def test_a_hot_disc_spreads_like_a_noncentral_chi_squared(radius):
    x, y, exact = solved(4e-4, HEAT, f"(x - 0.45)^2 + (y - 0.52)^2 < {radius}^2", ["wall"] * 4, SQUARE)
    assert_close(exact, ncx2.cdf(radius**2 / 8e-4, 2, ((x - 0.45) ** 2 + (y - 0.52) ** 2) / 8e-4), 1e-10)


def test_a_hot_diamond():
    x, y, exact = solved(5e-4, HEAT, "abs(x - 0.5) + abs(y - 0.5) < 0.21", domain=SQUARE)

    def band(z):
        return (erf((z + 0.21) / np.sqrt(4e-3)) - erf((z - 0.21) / np.sqrt(4e-3))) / 2

    assert_close(exact, band(x + y - 1) * band(x - y), 1e-10)


def test_a_bilinear_table_spreads_as_its_hats_do():
    knots = np.array([-0.2, 0.4, 0.47, 0.61, 1.3]), np.array([0, 0.8, 1.1, 1.2, 2])
    values = np.pad([[3.0]], 2)
    x, y, exact = solved(5e-4, "u_t + 2*u_x = u_xx + u_yy", Data((table2(*knots, values, (X, Y)),)), [COLD] * 4, OBLONG)

    def spread_hat(z, low, top, high):
        width = np.sqrt(2e-3)
        ramps = [
            (z - k) * (1 + erf((z - k) / width)) + width * np.exp(-(((z - k) / width) ** 2)) / np.sqrt(PI)
            for k in (low, top, high)
        ]
        return ((ramps[0] - ramps[1]) / (top - low) - (ramps[1] - ramps[2]) / (high - top)) / 2

    assert_close(exact, 3 * spread_hat(x - 1e-3, *knots[0][1:4]) * spread_hat(y, *knots[1][1:4]), 1e-11)


def test_a_plate_with_one_hot_edge():
    exact = exact_solution(problem(HEAT, 0, [("dirichlet", 1), COLD, COLD, COLD], [(0, 8), (0, 1)], cells=80), 4)
    x, y = np.linspace(0.005, 1, 30)[:, None], np.linspace(0.0125, 0.9875, 79)
    assert_close(exact.at((x, y), 4), 2 / PI * np.arctan(np.sin(PI * y) / np.sinh(PI * x)))
    # Early on, the corner is that of a quarter plane, where two hot edges give a product of error functions.
    early = exact.at((x[:, 0], y[:30]), 0.004) + exact.at((y[:30], x[:, 0]), 0.004)
    assert_close(early[0, :12], 1 - erf(x[:12, 0] / np.sqrt(0.016)) * erf(y[:12] / np.sqrt(0.016)), 1e-8)


def test_data_that_vary_along_sides_of_every_kind():
    steady = "(exp(x)*cos(y) - y^2)"
    ends = [f"u_x - 2*u = exp(x)*cos(y) - 2*{steady}", ("neumann", "exp(x)*cos(y)"), ("dirichlet", steady)]
    ends.append(f"u_y - u = -exp(x)*sin(y) - 2*y - {steady}")
    built = problem("u_t = u_xx + u_yy + 2", steady, ends, OBLONG)
    exact, (x, y) = exact_solution(built, 0.01), built.grid.points()
    assert_close(exact.at((x, y), 0.01), np.exp(x) * np.cos(y) - y**2, exact.accuracy)


def test_a_square_that_is_heated_evenly_has_the_known_centre_value():
    *_, exact = solved(3, "u_t = u_xx + u_yy + 1", 0, [COLD] * 4, SQUARE)
    assert exact[0, 20, 20] == pytest.approx(0.0736713532815, abs=1e-12)


def test_fluxes_through_all_sides():
    x, y, exact = solved(0.2, HEAT, "x^2 + 3*y^2", [("neumann", g) for g in (0, 2, 0, 12)], OBLONG)
    assert_close(exact, x**2 + 3 * y**2 + 1.6)


def test_scattered_points_and_a_transposed_grid():
    exact = exact_solution(problem(HEAT, "sin(pi*x)*sin(2*pi*y)", [COLD] * 4, SQUARE), 0.01)
    x, y = np.random.default_rng(0).uniform(size=(2, 150))
    for place in ((x, y), (x[None, :9], y[:7, None]), (0.3, y)):
        assert_close(exact.at(place, 0.01), np.sin(PI * place[0]) * np.sin(2 * PI * place[1]) * np.exp(-0.05 * PI**2))


@pytest.mark.parametrize(
    ("pde", "initial", "ends", "reason"),
    [
        ("u_tt = u_xx + u_yy", "(x < 0.3)*(y < 0.3)", [COLD] * 4, "converges too slowly"),
        ("u_tt = u_xx + u_yy", "sin(pi*x)", [COLD, COLD, "outflow", "outflow"], "such an end"),
        ("u_t = u_xx + u_xy + u_yy", "x*y", [COLD] * 4, "no series"),
        ("u_t = u_xx + x*u_yy", "x*y", [COLD] * 4, "derives none"),
    ],
)
def test_refusals_on_a_rectangle(pde, initial, ends, reason):
    with pytest.raises(NoExactSolution, match=reason):
        solved(0.5, pde, initial, ends, SQUARE)
