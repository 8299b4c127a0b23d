"""Series on a line, against closed forms and an independent Chebyshev solve."""

import mpmath
import numpy as np
import pytest
from exact_problems import assert_close, problem, solved
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import erf, erfc, erfcx

from fdlab.exact.derive import exact_solution
from fdlab.exact.solution import NoExactSolution

COLD = ("dirichlet", 0)
HINGE = ["u = 0", "u_xx = 0"]
PI = np.pi


def chebyshev_solve(coefficients, forcing, ends, initial, x, time, points=36):
    """u_t = b u_xx + c u_x + s u + f on [0, 1], with p u + q u_x = g at each end. The data must meet the ends."""
    nodes = (1 - np.cos(PI * np.arange(points + 1) / points)) / 2
    identity = np.eye(points + 1)
    slope = BarycentricInterpolator(nodes, identity).derivative(nodes)
    operator = coefficients[0] * slope @ slope + coefficients[1] * slope + coefficients[2] * identity
    rows = np.array([p * identity[at] + q * slope[at] for (p, q, _), at in zip(ends, (0, -1), strict=True)])
    # From the inner values and a 1 to all the values.
    whole = np.eye(points + 1, points, -1)
    whole[[0, -1]] = np.linalg.solve(rows[:, [0, -1]], np.column_stack([-rows[:, 1:-1], [end[2] for end in ends]]))
    system = np.vstack([(operator @ whole)[1:-1], np.zeros(points)])
    system[:-1, -1] += forcing(nodes[1:-1])
    return BarycentricInterpolator(nodes, whole @ expm(time * system) @ np.append(initial(nodes[1:-1]), 1))(x)


robin_weights = st.sampled_from([(1, 0), (0, 1), (1, 1), (-1, 1), (2, 1), (-2, 1), (0.01, 1), (3.5, -1), (3.5, 1)])


@settings(max_examples=12)
@given(
    st.sampled_from([0.3, 1]),
    st.sampled_from([0, 0, 1, -4]),
    st.sampled_from([0, 0, -3, 2, 12]),
    st.sampled_from(["0", "2", "exp(x)"]),
    robin_weights,
    robin_weights,
)
def test_diffusion_between_any_ends_equals_a_chebyshev_solve(diffusion, drift, rate, forcing, left, right):
    ends = [(p, q, float(p * np.cos(2 * x + 1) - 2 * q * np.sin(2 * x + 1))) for (p, q), x in ((left, 0), (right, 1))]
    pde = f"u_t = {diffusion}*u_xx + ({drift})*u_x + ({rate})*u + {forcing}"
    x, exact = solved(0.1, pde, "cos(2*x + 1)", [f"({p})*u + ({q})*u_x = {g!r}" for p, q, g in ends])
    source = np.exp if forcing == "exp(x)" else lambda _: float(forcing)
    expected = chebyshev_solve((diffusion, drift, rate), source, ends, lambda x: np.cos(2 * x + 1), x, 0.1)
    assert_close(exact, expected, 1e-7)


@pytest.mark.parametrize("time", [1e-7, 1e-4, 0.3])
@pytest.mark.parametrize(("end", "sign"), [(COLD, -1), ("wall", 1), ("outflow", 1), (("neumann", 0), 1)])
def test_a_step_in_a_rod_equals_the_sum_over_images(time, end, sign):
    x, exact = solved(time, "u_t = u_xx", "x < 0.3002", [end, end], cells=2000)

    def band(low, high):
        return sum(
            erf((x - low + 2 * k) / np.sqrt(4 * time)) - erf((x - high + 2 * k) / np.sqrt(4 * time))
            for k in range(-4, 5)
        )

    assert_close(exact, (band(0, 0.3002) + sign * band(-0.3002, 0)) / 2, 1e-11)


@pytest.mark.parametrize("transfer", [5, 300, -20])
def test_a_robin_end_at_early_times_is_that_of_a_half_line(transfer):
    time = 1e-4
    x, exact = solved(time, "u_t = u_xx", 20, [f"u_x = {transfer}*(u - 900)", "wall"], cells=1000)
    z = x / np.sqrt(4 * time)
    assert_close(exact, 20 + 880 * (erfc(z) - np.exp(-(z**2)) * erfcx(z + transfer * np.sqrt(time))), 1e-11)


def test_a_slab_that_warms_through_a_robin_end():
    _, exact = solved(1, "u_t = u_xx", 20, ["wall", "u_x = 5*(900 - u)"])
    assert exact[0, [0, -1]] == pytest.approx([705.77, 850.64], abs=0.005)


def test_a_heating_end_has_a_mode_that_grows():
    k = brentq(lambda k: k * np.tanh(k) - 3, 1, 5, xtol=1e-15)
    x, exact = solved(2, "u_t = u_xx", f"cosh({k!r}*x)", ["wall", "u_x = 3*u"])
    assert_close(exact, np.cosh(k * x) * np.exp(2 * k**2))


def test_a_robin_end_whose_first_mode_is_a_straight_line():
    x, exact = solved(5, "u_t = u_xx", "x^2", [COLD, "u_x = u"])
    assert_close(exact, 0.75 * x)


def test_unequal_fluxes_heat_the_rod_steadily():
    x, exact = solved(40, "u_t = 2*u_xx", 0, [("neumann", 1), ("neumann", 4)], domain=[(1, 4)])
    assert_close(exact, 2 * 40 + x**2 / 2 - 3.5)


def test_a_boundary_layer_is_exact_once_the_start_has_left():
    built = problem("u_t + u_x = 0.001*u_xx", "sin(pi*x)^100", [("dirichlet", 1), COLD], cells=1000)
    exact, x = exact_solution(built, 5), built.axis.points()
    assert_close(exact(x, 5), -np.expm1(1000 * (x - 1)))


@pytest.mark.parametrize("time", [1e-6, 0.4])
@pytest.mark.parametrize("side", [0, 1])
def test_a_front_in_a_strong_flow_is_ogata_and_banks(time, side):
    ends = [("dirichlet", 1), "outflow"][:: 1 - 2 * side]
    x, exact = solved(time, f"u_t + ({1 - 2 * side})*u_x = 0.001*u_xx", 0, ends, cells=500)
    ahead, behind = ((np.abs(x - side) + sign * time) / np.sqrt(0.004 * time) for sign in (-1, 1))
    assert_close(exact, (erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2)


@pytest.mark.parametrize("outflow", [(1, 0), (0, 1), (7, 1)])
def test_a_strong_flow_that_has_reached_the_far_end(outflow):
    ends = [(1, 0, 1), (*outflow, 2 * outflow[0] + outflow[1])]
    typed = [f"{p}*u + {q}*u_x = {g}" for p, q, g in ends]
    x, exact = solved(0.9, "u_t + u_x = 0.01*u_xx - u/2 + 3", "1 + x", typed, cells=200)
    assert_close(exact, chebyshev_solve((0.01, -1, -0.5), lambda _: 3, ends, lambda x: 1 + x, x, 0.9, 90), 1e-9)


def test_data_with_an_infinite_slope():
    _, exact = solved(9, "u_t = u_xx", "sqrt(x)", [COLD, COLD], cells=2)
    first = 2 * mpmath.quad(lambda x: mpmath.sqrt(x) * mpmath.sin(mpmath.pi * x), [0, 1])
    assert exact[0, 1] == pytest.approx(float(first) * np.exp(-9 * PI**2), rel=1e-12, abs=0)


def test_a_ripple_far_beyond_the_other_modes_is_not_missed():
    x, exact = solved(1e-6, "u_t + u_xxx = 0", "sin(x) + 1e-7*sin(3000*x)", domain=[(0, 2 * PI)], cells=41)
    assert_close(exact, np.sin(x + 1e-6) + 1e-7 * np.sin(3000 * x + 27000))


def test_a_free_schrodinger_packet():
    initial = ["exp(-x^2)*cos(3*x)", "exp(-x^2)*sin(3*x)"]
    x, exact = solved(0.4, "i*u_t = -u_xx", initial, domain=[(-20, 20)], cells=300)
    packet = np.exp((3j * x - x**2 - 9j * 0.4) / (1 + 1.6j)) / np.sqrt(1 + 1.6j)
    assert_close(exact, [packet.real, packet.imag])


def test_a_particle_in_a_box():
    x, exact = solved(0.3, "i*u_t = -u_xx + 2*u", ["sin(pi*x)", "sin(2*pi*x)"], ["u = 0", "u = 0"])
    wave = sum(c * np.sin(n * PI * x) * np.exp(-0.3j * (2 + (n * PI) ** 2)) for n, c in ((1, 1), (2, 1j)))
    assert_close(exact, [wave.real, wave.imag])


def test_a_critically_damped_string():
    x, exact = solved(0.7, "u_tt + 2*pi*u_t = u_xx", "sin(pi*x)", [COLD, COLD], velocity="sin(pi*x)")
    assert_close(exact, np.sin(PI * x) * (1 + (1 + PI) * 0.7) * np.exp(-0.7 * PI))


def test_a_klein_gordon_string_with_one_free_end():
    x, exact = solved(1.3, "u_tt = u_xx - 4*u", "sin(3*pi*x/2)", [COLD, "wall"])
    assert_close(exact, np.sin(1.5 * PI * x) * np.cos(1.3 * np.sqrt(4 + 2.25 * PI**2)))


def test_a_string_on_a_spring():
    k = brentq(lambda k: k * np.cos(k) + 2 * np.sin(k), 2, 3, xtol=1e-15)
    x, exact = solved(1.3, "u_tt = u_xx", f"sin({k!r}*x)", [COLD, "u_x = -2*u"])
    assert_close(exact, np.sin(k * x) * np.cos(1.3 * k))


def test_a_free_string_falls():
    x, exact = solved(2, "u_tt = u_xx - 10", "cos(2*pi*x)", velocity=3)
    assert_close(exact, np.cos(2 * PI * x) + 6 - 20)


def test_a_loaded_hinged_beam_swings_about_its_bent_shape():
    x, exact = solved(0.2, "u_tt + u_xxxx = 24", "x^4 - 2*x^3 + x + sin(pi*x)", [HINGE, HINGE])
    assert_close(exact, x**4 - 2 * x**3 + x + np.sin(PI * x) * np.cos(0.2 * PI**2))


def test_a_steady_forcing_at_resonance_and_off_it():
    x, exact = solved(2, "u_t = u_xx + u + sin(x) + cos(2*x)", 0, domain=[(0, 2 * PI)])
    assert_close(exact, 2 * np.sin(x) - np.cos(2 * x) * np.expm1(-6) / 3)


def test_a_system_with_no_full_set_of_eigenvectors():
    x, exact = solved(0.5, ["u_t = u_xx + v", "v_t = v_xx"], [0, "cos(x)"], ["wall", "wall"], domain=[(0, PI)])
    assert_close(exact, np.exp(-0.5) * np.array([0.5 * np.cos(x), np.cos(x)]))


def test_damped_sound_between_walls():
    x, exact = solved(0.8, ["p_t + 4*v_x = 0", "v_t + p_x = -v"], ["1 + cos(pi*x)", 0], ["wall", "wall"])
    pressure, velocity = expm(0.8 * np.array([[0, -4 * PI], [PI, -1]]))[:, 0]
    assert_close(exact, [1 + pressure * np.cos(PI * x), velocity * np.sin(PI * x)])


def test_the_accuracy_claimed_for_a_plucked_string_holds():
    # This damping only multiplies d'Alembert's solution by exp(-t).
    tent = "(1 - abs(2*x - 1))"
    built = problem("u_tt + 2*u_t + u = u_xx", tent, [COLD, COLD], velocity=f"-{tent}")
    exact, x = exact_solution(built, 0.2), built.axis.points()
    error = np.abs(exact(x, 0.2) - np.exp(-0.2) * np.minimum(1 - np.abs(2 * x - 1), 0.6)).max()
    assert exact.accuracy / 10 < error < exact.accuracy


def test_points_and_times_in_any_order():
    exact = exact_solution(problem("u_t = u_xx", "sin(pi*x)", [COLD, COLD]), 1)
    x, t = np.array([0.7, -0.1, 0.33]), np.array([[0.2], [0], [0.05]])
    assert_close(exact(x, t), np.sin(PI * x) * np.exp(-(PI**2) * t))


@pytest.mark.parametrize(
    ("pde", "initial", "ends", "reason"),
    [
        ("u_t + u_xxx = 0", "x < 0.5", (), "converges too slowly"),
        ("i*u_t = -u_xx", [1, 0], ["u = 0", "u = 0"], "converges too slowly"),
        ("u_t = -u_xx", "exp(sin(2*pi*x))", (), "round-off"),
        ("u_t + u_x = 0.001*u_xx", "x", ["wall", COLD], "Péclet number of 1000"),
        ("u_t = u_xx + sin(t)", 0, (), "changes in time"),
        ("u_t = u_xx", 0, [("dirichlet", "t"), COLD], "changes in time"),
        ("u_t = u_xx", 1, ["u_x = u^4", COLD], "such an end"),
        ("u_t = u_xx", 1, ["u_t = u_x", COLD], "such an end"),
        ("u_t = u_xx", "1/abs(x - 1/pi)", (), "too rough|not finite"),
        ("u_t = (1 + x)*u_xx", "sin(pi*x)", [COLD, COLD], "derives none"),
        ("u_t = (u^2*u_x)_x", "sin(pi*x)", [COLD, COLD], "derives none"),
        ("u_tt = (1 + x)*u_xx", "sin(pi*x)", [COLD, COLD], "derives none"),
        ("u_tt = u_xx - u", "sin(pi*x)", [COLD, "outflow"], "such an end"),
        ("u_tt + u_xxxx = 0", "sin(pi*x)", [COLD, COLD], "such an end"),
        ("u_tt + u_xxxx = 0", "sin(pi*x)^2", [["u = 0", "u_x = 0"]] * 2, "no series"),
        ("u_t + u_xxx = 0", "sin(pi*x)", [COLD, ["u = 0", "u_x = 0"]], "no series"),
    ],
)
def test_refusals_give_their_reason(pde, initial, ends, reason):
    with pytest.raises(NoExactSolution, match=reason):
        solved(0.5, pde, initial, ends)
