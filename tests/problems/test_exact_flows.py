"""Characteristics, Riemann problems and reflections of typed equations, against closed forms."""

import numpy as np
import pytest
from exact_problems import assert_close, problem, solved
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import erf

from fdlab.exact.derive import exact_solution
from fdlab.exact.solution import NoExactSolution
from fdlab.problems import kinds

PI = np.pi
SQUARE, CENTRED = [(0, 1), (0, 1)], [(-1, 1), (-1, 1)]
COLD = ("dirichlet", 0)
OUT = ["outflow"] * 2
ROTATION = "u_t - y*u_x + x*u_y = 0"


def turned_back(x, y, angle):
    return x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)


def test_a_steady_state_under_a_strong_sink():
    x, exact = solved(100, "u_t + x*u_x = -x^2*u", "exp(-x^2/2)", [("dirichlet", 1), "outflow"], [(0, 5)])
    assert_close(exact, np.exp(-(x**2) / 2), 1e-10)


def test_a_nonlinear_source_on_paths_that_start_at_a_stall():
    x, exact = solved(60, "u_t + x*u_x = -x*u^2", "1/(1 + x)", OUT)
    assert_close(exact, 1 / (1 + x), 1e-10)


def test_a_speed_that_rises_like_a_square_root():
    x, exact = solved(0.9, "u_t + sqrt(x)*u_x = 0", "cos(3*x)", OUT, cells=80)
    assert_close(exact, np.cos(3 * np.maximum(np.sqrt(x) - 0.45, 0) ** 2))


@pytest.mark.parametrize("side", [0, 1])
def test_data_come_in_through_a_stall_that_is_left_in_finite_time(side):
    depth, sign = ("x", "+") if side == 0 else ("(1 - x)", "-")
    ends = [("dirichlet", "2 + t"), "outflow"][:: 1 - 2 * side]
    built = problem(f"u_t {sign} sqrt({depth})*u_x = -u", depth, ends)
    exact, x = exact_solution(built, 0.9), built.axis.points()
    lead = 2 * np.sqrt(np.abs(x - side))
    expected = np.where(lead < 0.9, (2.9 - lead) * np.exp(-lead), (lead - 0.9) ** 2 / 4 * np.exp(-0.9))
    assert_close(exact(x, 0.9), expected, exact.accuracy)


def test_a_flux_in_x_keeps_its_conservation_form():
    x, exact = solved(0.7, "u_t + (x*u)_x = 0", "cos(x)", OUT)
    assert_close(exact, np.cos(x * np.exp(-0.7)) * np.exp(-0.7), 1e-11)


@pytest.mark.parametrize("time", [1, 4])
def test_a_speed_that_swings_in_time(time):
    x, exact = solved(time, "u_t + cos(t)*u_x = 0", "x < 0.31")
    assert_close(exact, (x - np.sin(time)) % 1 < 0.31)


def test_an_inflow_at_a_speed_that_grows_in_time():
    x, exact = solved(0.9, "u_t + 2*t*u_x = t", "x", [("dirichlet", "1 + t^2"), "outflow"])
    assert_close(exact, np.where(x < 0.81, 1.81 - x / 2, x - 0.405), 1e-10)


def test_an_end_that_turns_from_outflow_to_inflow():
    x, exact = solved(3, "u_t + (t - 1)*u_x = 0", 0, [("dirichlet", "(t - 1)^2"), "exact"], [(0, 3.1)])
    assert_close(exact, np.maximum(4 - 2 * x, 0), 1e-10)


def test_a_speed_in_u_that_is_no_flux():
    x, exact = solved(0.1, "u_t + exp(u)*u_x = 0", "sin(2*pi*x)/2")
    assert_close(
        exact, [brentq(lambda u, x=x: u - np.sin(2 * PI * (x - 0.1 * np.exp(u))) / 2, -1, 1, xtol=1e-15) for x in x]
    )


def test_typed_gas_dynamics_in_conserved_variables_has_sods_star_state():
    pressure = "0.4*(E - m^2/(2*rho))"
    pde = ["rho_t + m_x = 0", f"m_t + (m^2/rho + {pressure})_x = 0", f"E_t + ((E + {pressure})*m/rho)_x = 0"]
    _, exact = solved(0.2, pde, ["where(x < 0.5, 1, 0.125)", 0, "where(x < 0.5, 2.5, 0.25)"], OUT)
    density, velocity = 0.42631942818, 0.92745262005
    assert_close(exact[:, 24], [density, density * velocity, 0.30313017805 / 0.4 + density * velocity**2 / 2], 1e-10)


def test_typed_shallow_water_has_the_solution_of_its_kind():
    settings = ["1 + 2*(x < 0.5)", 0], ["wall", "wall"]
    typed = ["h_t + (h*u)_x = 0", "(h*u)_t + (h*u^2 + 9.81*h^2/2)_x = 0"]
    assert_close(solved(0.05, typed, *settings)[1], solved(0.05, kinds.shallow_water(9.81), *settings)[1])


def test_a_pipe_that_is_closed_at_one_end_and_held_at_a_pressure_at_the_other():
    x, exact = solved(1.41, ["p_t + v_x = 0", "v_t + p_x = 0"], [0, 0], ["v = 0", "p = 1"])
    assert_close(exact, [np.where(x < 0.41, 2, 1), np.where(x < 0.41, 0, -1)])


def test_translation_on_a_torus_keeps_jumps_on_their_nodes():
    x, y, exact = solved(1.3, "u_t + u_x - 0.5*u_y = 0", "(x <= 0.3)*(y < 0.5)", domain=SQUARE, cells=20)
    assert_close(exact, ((np.rint(20 * x) - 26) % 20 <= 6) * ((np.rint(20 * y) + 13) % 20 < 10))


def test_translation_through_two_inflow_sides():
    ends = [("dirichlet", "y + t"), "outflow", "outflow", ("dirichlet", "5 + x*t")]
    x, y, exact = solved(0.31, "u_t + 2*u_x - 0.7071*u_y = -u", "x*y", ends, SQUARE)
    age = np.minimum(np.minimum(x / 2, (1 - y) / 0.7071), 0.31)
    foot_x, foot_y, start = x - 2 * age, y + 0.7071 * age, 0.31 - age
    values = np.select([age == x / 2, age < 0.31], [foot_y + start, 5 + foot_x * start], foot_x * foot_y)
    assert_close(exact, values * np.exp(-age))


@pytest.mark.parametrize("cells", [12, 60])
def test_a_rotating_flow_brings_in_the_data_of_the_side_that_it_last_crossed(cells):
    built = problem(ROTATION, "x + 2*y", [("dirichlet", f"{k} + t") for k in (10, 20, 30, 40)], CENTRED, cells=cells)
    exact, (x, y) = exact_solution(built, 2), built.grid.points()
    x, y = 0.999 * x, 0.9993 * y
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    # A circle comes in at this angle beyond the middle of each side.
    beyond = np.arccos(1 / np.maximum(radius, 1))
    ages = np.array([(angle - middle - beyond) % (2 * PI) for middle in (PI, 0, -PI / 2, PI / 2)])
    for time in (0.3, 2, 0.1):
        foot_x, foot_y = turned_back(x, y, time)
        entered = (radius > 1) & (ages.min(axis=0) < time)
        expected = np.where(entered, 10 * (1 + ages.argmin(axis=0)) + time - ages.min(axis=0), foot_x + 2 * foot_y)
        assert_close(exact.at((x, y), time), expected, 1e-10)


@pytest.mark.parametrize("ends", [(), ["outflow"] * 4, ["wall"] * 4, [COLD] * 4])
def test_a_rotating_disc_that_stays_clear_of_the_sides(ends):
    x, y, exact = solved(2, ROTATION, "(x - 0.5)^2 + y^2 < 0.1", ends, CENTRED)
    foot_x, foot_y = turned_back(x, y, 2)
    assert_close(exact, (foot_x - 0.5) ** 2 + foot_y**2 < 0.1)


def test_a_narrow_source_leaves_a_plume():
    ends = [COLD, "outflow", "outflow", "outflow"]
    x, y, exact = solved(2, "u_t + u_x = exp(-((x - 0.3)^2 + (y - 0.5)^2)/0.03^2)", 0, ends, SQUARE, cells=30)
    assert_close(exact, 0.015 * np.sqrt(PI) * (1 + erf((x - 0.3) / 0.03)) * np.exp(-(((y - 0.5) / 0.03) ** 2)), 1e-9)


def test_a_single_probe_does_not_pass_over_a_narrow_source():
    built = problem("u_t + u_x = u*exp(-((x - 0.3)/0.004)^2)", 1, [("dirichlet", 1), "outflow"])
    assert_close(exact_solution(built, 2)(0.97, 2), np.exp(0.004 * np.sqrt(PI)), 1e-11)


def test_a_source_on_a_disc_where_nothing_moves():
    x, y, exact = solved(2, "u_t = (x^2 + y^2 < 0.33) - u", 0, domain=SQUARE)
    assert_close(exact, (x**2 + y**2 < 0.33) * -np.expm1(-2), 1e-11)


def test_a_side_of_a_rectangle_at_many_times():
    exact = exact_solution(problem(ROTATION, "x + 2*y", ["exact"] * 4, CENTRED), 1)
    y, t = np.linspace(-1, 1, 5), np.array([[0.5], [0], [1.2]])
    foot_x, foot_y = turned_back(-1.1, y, t)
    assert_close(exact.at((-1.1, y), t), foot_x + 2 * foot_y, 1e-11)


def test_logistic_growth_on_a_large_grid():
    x, y, exact = solved(2, "u_t + u_x + u_y = u*(1 - u)", "0.1 + x*y", ["exact"] * 4, [(2, 3), (2, 3)], cells=200)
    assert_close(exact, 1 / (1 + (1 / (0.1 + (x - 2) * (y - 2)) - 1) * np.exp(-2)), 1e-10)


def test_logistic_growth_in_a_rotating_flow():
    x, y, exact = solved(1, "u_t - y*u_x + x*u_y = x*u*(1 - u)", "0.5 + x/4", ["exact"] * 4, CENTRED, cells=20)
    foot_x, foot_y = turned_back(x, y, 1)
    assert_close(exact, 1 / (1 + (1 / (0.5 + foot_x / 4) - 1) * np.exp(foot_y - y)), 1e-10)


@pytest.mark.parametrize("pace_y", ["cos(pi*t)", "(1 - t)"])
def test_a_swirl_equals_single_paths(pace_y):
    pde = f"u_t + sin(pi*x)^2*sin(2*pi*y)*cos(pi*t)*u_x - sin(pi*y)^2*sin(2*pi*x)*{pace_y}*u_y = 0"
    exact = exact_solution(problem(pde, "x + y^2", [COLD] * 4, SQUARE), 1.2)
    x, y = np.array([0.2, 0.5, 0.9]), np.array([0.7, 0.4, 0.15])

    def speeds(t, place):
        x, y = place.reshape(2, -1)
        paces = np.cos(PI * t), (np.cos(PI * t) if "cos" in pace_y else 1 - t)
        return np.append(
            np.sin(PI * x) ** 2 * np.sin(2 * PI * y) * paces[0], -(np.sin(PI * y) ** 2) * np.sin(2 * PI * x) * paces[1]
        )

    for time in (0.4, 1.2):
        foot_x, foot_y = (
            solve_ivp(speeds, (time, 0), np.append(x, y), "LSODA", rtol=1e-12, atol=1e-12).y[:, -1].reshape(2, -1)
        )
        assert_close(exact.at((x, y), time), foot_x + foot_y**2, 1e-9)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("others", [None, "wall", "outflow"])
def test_sods_tube_along_either_axis(axis, others):
    name = "xy"[axis]
    initial = [f"where({name} < 0.5, 1, 0.125)", 0, 0, f"where({name} < 0.5, 1, 0.1)"]
    ends = [others] * 4
    ends[2 * axis : 2 * axis + 2] = ["wall", "wall"]
    *_, exact = solved(0.2, kinds.euler(1.4, 2), initial, ends, SQUARE)
    star = [[0.42631942818], [0.92745262005 * (axis == 0)], [0.92745262005 * (axis == 1)], [0.30313017805]]
    assert_close(exact.take(24, axis=1 + axis), star, 1e-10)


def test_a_shock_along_y_moves_with_the_flux_along_y():
    _, y, exact = solved(0.21, "u_t + (u^3)_x + (u^2)_y = 0", "y < 0.5", [None, None, *OUT], SQUARE)
    assert_close(exact, y < 0.71)


def test_a_plane_sound_pulse_between_walls_keeps_its_jumps():
    pde = ["p_t + u_x + v_y = 0", "u_t + p_x = 0", "v_t + p_y = 0"]
    _, y, exact = solved(0.3, pde, ["y < 0.11", 0, 0], ["wall"] * 4, SQUARE)
    pulse = (np.abs(y - 0.3) < 0.11) / 2
    assert_close(exact, np.array([pulse, 0 * pulse, pulse]))


@pytest.mark.parametrize(
    ("pde", "initial", "ends", "domain", "reason"),
    [
        ("u_t + u_x = u^2", 2, (), SQUARE[:1], "the solution becomes infinite"),
        ("u_t + u_x = -1e7*(u^3 - sin(t))", 1, (), SQUARE[:1], "too many steps"),
        ("u_t + u_x = sqrt(u - 2)", 1, (), SQUARE[:1], "not finite"),
        ("u_t + ((1 + (x < 0.5))*u)_x = 0", 1, [COLD, "outflow"], SQUARE[:1], "flux"),
        ("u_t + ((1 + x)*u)_x = 0", 1, (), SQUARE[:1], "flux"),
        ("u_t + (x*u^2)_x = 0", "x < 0.5", OUT, SQUARE[:1], "derives none"),
        ("u_t + exp(u)*u_x = 0", "x < 0.5", OUT, SQUARE[:1], "jump"),
        ("u_t + abs(u_x) = 0", "sin(2*pi*x)", (), SQUARE[:1], "derives none"),
        ("u_t + u_x = 0", 1, ["u_x = u", "outflow"], SQUARE[:1], "such an end"),
        ("u_t + sqrt(x)*(1 - x)*u_x = 0", 1, [COLD, "outflow"], SQUARE[:1], "no finite slope"),
        ("u_t + sqrt(x)*(1 + t)*u_x = 0", 1, [COLD, "outflow"], SQUARE[:1], "no finite slope"),
        (ROTATION, "x", (), CENTRED, "jumps between the left and right"),
        (ROTATION, "x", ["wall"] * 4, CENTRED, "such an end"),
        (kinds.shallow_water(1, 2), ["1 + (x < 0.5)", 0, 1], [*OUT, "wall", "wall"], SQUARE, "derives none"),
    ],
)
def test_refusals_give_a_true_reason(pde, initial, ends, domain, reason):
    with pytest.raises(NoExactSolution, match=reason):
        solved(1, pde, initial, ends, domain)
