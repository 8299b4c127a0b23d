"""Summation by parts, compact differences and typed ones."""

from fractions import Fraction as F
from itertools import cycle

import numpy as np
import pytest
import sympy
from helpers import experiment, refusal, solve, summary_of, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st

from fdlab.analysis.measures.norms import integral
from fdlab.experiment.loader import load_experiment
from fdlab.schemes.catalogue import named_space
from fdlab.schemes.space.summation import end_rows
from fdlab.schemes.typed.difference import read_space
from fdlab.solver import loop
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.step_operator import StepOperator

# Strand (1994).
NORMS = {
    "sbp2": [F(1, 2)],
    "sbp4": [F(17, 48), F(59, 48), F(43, 48), F(49, 48)],
    "sbp6": [F(13649, 43200), F(12013, 8640), F(2711, 4320), F(5359, 4320), F(7877, 8640), F(43801, 43200)],
}
PADE = "u_x[j-1]/4 + u_x[j] + u_x[j+1]/4 = 3/4*(u[j+1] - u[j-1])/dx"
ACOUSTICS = {"pde": ["p_t + 4*v_x = 0", "v_t + p_x = 0"], "initial": {"p": 0, "v": 0}}
SQUARE = {"x": [0, 1], "y": [0, 1]}
INFLOW = {"left": {"dirichlet": 0}, "right": "outflow"}
WAVE_IN = {
    "initial": "sin(5*x)",
    "exact": "sin(5*(x - t))",
    "boundary": {"left": {"dirichlet": "-sin(5*t)"}, "right": "outflow"},
}


def simulation_of(**changes):
    (case,) = load_experiment(experiment(**changes)).cases
    return case.simulation


def final_level(simulation):
    levels = []
    outcome = loop.solve(simulation, None, lambda level: levels.append(level.values.copy()))
    assert outcome.reached_end
    return levels[-1]


def order_of(cells=(24, 48), **changes):
    errors = []
    for count in cells:
        simulation = simulation_of(cells=count, **changes)
        problem = simulation.problem
        exact = problem.exact.at(problem.grid.points(), simulation.timing.end)
        errors.append(np.sqrt(np.mean((final_level(simulation)[: len(exact)] - exact) ** 2)))
    return np.log2(errors[0] / errors[1])


def step_of(scheme, dt, **changes):
    simulation = simulation_of(scheme=scheme, **changes)
    return StepOperator(Discretisation(simulation.problem, simulation.scheme), dt)


def rate_matrix(space, **changes):
    """A in u′ = A u over the points that are not pinned, and which those are."""
    step = step_of({"space": space, "stepper": "euler"}, 1.0, **changes)
    return step.jacobian(np.zeros(step.size)).toarray(), step.free[0]


def norm_of(space, points):
    weights = np.ones(points)
    weights[: len(NORMS[space])] = NORMS[space]
    return weights * weights[::-1]


def whole(difference, rows, size=30):
    """The difference as a matrix, with dx = 1."""
    sides = []
    for weights, block, sign in ((difference.left, rows.left, 1), (difference.right, rows.right, -1)):
        matrix = sum(float(weight) * np.eye(size, k=k) for k, weight in weights)
        matrix[: len(block), : block.shape[1]] = block
        matrix[-len(block) :, -block.shape[1] :] = sign**difference.derivative * block[::-1, ::-1]
        sides.append(matrix)
    return np.linalg.solve(*sides)


@pytest.mark.parametrize("space", NORMS)
def test_the_operators_meet_their_defining_conditions(space):
    first, second = named_space(space).differences
    order, x, norm = int(space[-1]), np.arange(30.0), np.diag(norm_of(space, 30))
    slope, bend = map(whole, (first, second), end_rows(first, second))
    assert np.abs(norm @ slope + slope.T @ norm - np.diag([-1, *[0] * 28, 1])).max() < 1e-13
    for power in range(order + 1):
        rows = slice(None) if 2 * power <= order else slice(order, -order)
        assert (slope @ x**power)[rows] == pytest.approx((power * x ** max(power - 1, 0))[rows], rel=1e-11, abs=1e-11)
    # The second difference damps at least as much as the first one twice, so mixed derivatives are safe.
    stiffness = -norm @ bend
    assert np.abs(stiffness - stiffness.T).max() < 1e-13
    assert np.linalg.eigvalsh(stiffness - slope.T @ norm @ slope)[0] > -1e-12


def test_the_fourth_order_rows_are_the_published_ones():
    first, second = named_space("sbp4").differences
    slope, bend = map(whole, (first, second), end_rows(first, second))
    assert slope[0, :5] == pytest.approx([-24 / 17, 59 / 34, -4 / 17, -3 / 34, 0], abs=1e-13)
    assert bend[2, :5] == pytest.approx(np.array([-4, 59, -110, 59, -4]) / 43)


X = np.linspace(0, 1, 17)
ENERGIES = {
    "inflow": ({"boundary": INFLOW}, [1]),
    "wall": (ACOUSTICS | {"boundary": "wall"}, [1, 4]),
    "impedance": (ACOUSTICS | {"boundary": {"left": "p = 0", "right": "p = 7*v"}}, [1, 4]),
    "open": (ACOUSTICS | {"boundary": {"left": "outflow", "right": {"dirichlet": {"p": 0, "v": 0}}}}, [1, 4]),
    "robin": ({"pde": "u_t + 9*u_x = u_xx", "boundary": {"left": "u = 0", "right": "u_x = -3*u"}}, [1]),
    "medium": (
        {**ACOUSTICS, "pde": ["p_t + (1 + x)^2*v_x = 0", "v_t + p_x = 0"], "boundary": "wall"},
        [(1 + X) ** -2, 1],
    ),
    "layers": ({"pde": "u_t = ((1 + 50*(x > 0.2))*u_x)_x", "boundary": {"neumann": 0}}, [1]),
}


@pytest.mark.parametrize(("space", "name"), [*zip(cycle(NORMS), ENERGIES), ("sbp4", "inflow")])
def test_the_energy_does_not_grow(space, name):
    changes, symmetriser = ENERGIES[name]
    rates, free = rate_matrix(space, cells=16, cfl=None, time={"end": 1, "dt": 1}, **changes)
    gains = np.array([each * norm_of(space, 17) for each in symmetriser])[free][:, None] * rates
    eigenvalues = np.linalg.eigvalsh(gains + gains.T) / np.abs(gains).max()
    assert eigenvalues[-1] < 1e-12
    assert (eigenvalues[0] > -1e-12) == (name in ("wall", "medium"))


@pytest.mark.parametrize(
    "changes",
    [
        {
            "pde": ["p_t + u_x + v_y = 0", "u_t + p_x = 0", "v_t + p_y = 0"],
            "initial": {"p": 0, "u": 0, "v": 0},
            "boundary": {"left": "p = 0", "right": "outflow", "bottom": "wall", "top": "p = 2*v"},
        },
        {"pde": "u_t + sin(x)*cos(y)*u_x - cos(x)*sin(y)*u_y = 0", "initial": 0, "boundary": {"dirichlet": 0}},
        {"pde": "u_t = u_xx + 1.9*u_xy + u_yy", "initial": 0, "boundary": "insulated"},
        {
            "pde": "u_t = u_xx + u_yy",
            "initial": 0,
            "boundary": {"left": {"parts": [{"where": "y < 0.4", "dirichlet": 0}, "u_x = 3*u"]}}
            | dict.fromkeys(("right", "bottom", "top"), "insulated"),
        },
    ],
)
def test_the_energy_does_not_grow_on_a_rectangle(changes):
    rates, free = rate_matrix("sbp4", domain=SQUARE, cells=9, cfl=None, time={"end": 1, "dt": 1}, **changes)
    gains = np.broadcast_to(np.outer(*[norm_of("sbp4", 10)] * 2), free.shape)[free][:, None] * rates
    assert np.linalg.eigvalsh(gains + gains.T)[-1] < 1e-12 * np.abs(gains).max()


def test_burgers_keeps_its_energy_and_its_mass_on_rough_data():
    step = step_of("sbp4+euler", 1.0, pde="u_t + (u^2/2)_x = 0", cells=16)
    u = np.random.default_rng(0).standard_normal(16)
    assert [step.residual(u) @ u, step.residual(u).sum()] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize(("space", "name"), [*zip(cycle(("compact4", "compact6")), ENERGIES)])
def test_a_compact_difference_has_no_growing_mode(space, name):
    rates, _ = rate_matrix(space, cells=20, cfl=None, time={"end": 1, "dt": 1}, **ENERGIES[name][0])
    assert np.linalg.eigvals(rates).real.max() < 1e-10 * np.abs(rates).max()


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(1, 40))
def test_any_centred_tridiagonal_difference_is_closed_with_no_growth(hundredths):
    """Lele's family of order 4."""
    a = f"({hundredths}/100)"
    text = f"{a}*(u_x[j-1] + u_x[j+1]) + u_x[j] = (({a} + 2)/3*(u[j+1] - u[j-1]) + (4*{a} - 1)/12*(u[j+2] - u[j-2]))/dx"
    (difference,) = read_space([text]).differences
    slope = whole(difference, *end_rows(difference))
    x = np.linspace(0, 1, 30)
    assert 29 * slope @ x**3 == pytest.approx(3 * x**2, abs=1e-12)
    assert np.abs(np.linalg.eigvals(slope[1:-1, 1:-1]).real).max() < 1e-10


@pytest.mark.parametrize(("space", "order"), [("sbp2", 2), ("sbp4", 3), ("sbp6", 4), ("compact4", 4), ("compact6", 4)])
def test_the_order_between_ends(space, order):
    assert order_of((80, 160), scheme=f"{space}+rk4", cfl=1.2, **WAVE_IN) == pytest.approx(order, abs=0.2)


def test_a_compact_difference_keeps_order_three_with_a_speed_that_varies():
    flow = {"pde": "u_t + (1 + x)*u_x = 0", "initial": "sin(5*x)", "exact": "sin(5*((1 + x)*exp(-t) - 1))"}
    ends = {"left": {"dirichlet": "sin(5*(exp(-t) - 1))"}, "right": "outflow"}
    assert order_of(scheme="compact4+rk4", boundary=ends, **flow) > 2.9


@pytest.mark.parametrize("space", ["sbp4", "compact4"])
def test_the_order_with_second_derivatives_and_typed_conditions(space):
    heat = {"pde": "u_t = u_xx/20", "manufactured": "sin(4*x + 1 - t)", "initial": None}
    ends = {"left": "u = 0", "right": "u_x + u^2 = 0"}
    assert order_of(scheme=f"{space}+adaptive", time={"end": 0.2, "dt": 0.1}, boundary=ends, **heat) > 3.7


@pytest.mark.parametrize("scheme", ["compact4+trapezoidal", "sbp2+bdf2", "sbp2+leapfrog", "compact4+stiff"])
def test_every_kind_of_stepper_converges(scheme):
    assert order_of((16, 32), scheme=scheme, cfl=0.5, **WAVE_IN) > 1.85


def test_leapfrog_is_stable_at_sides_and_corners_that_lose_energy():
    ends = {"left": {"dirichlet": 0}, "bottom": {"dirichlet": 0}, "right": "outflow", "top": "outflow"}
    step = step_of("sbp2+leapfrog", 0.08, pde="u_t + u_x + u_y = 0", domain=SQUARE, cells=5, boundary=ends)
    assert np.abs(np.linalg.eigvals(step.amplification(np.zeros(step.size)).toarray())).max() < 1 + 1e-7


@pytest.mark.parametrize(
    ("space", "pde", "rate"),
    [
        (PADE, "u_t + u_x = 0", lambda k: -3j * np.sin(k) / (2 + np.cos(k)) * 16),
        ("compact6", "u_t + u_x = 0", lambda k: -1j * (28 * np.sin(k) + np.sin(2 * k)) / (18 + 12 * np.cos(k)) * 16),
        ("compact4", "u_t = u_xx", lambda k: -12 * (1 - np.cos(k)) / (5 + np.cos(k)) * 16**2),
        ("compact4", "u_t = -u_xxxx", lambda k: -((12 * (1 - np.cos(k)) / (5 + np.cos(k)) * 16**2) ** 2)),
        (
            ["dx*u_x[j] = u[j] - u[j-1]", "u_xx[j+1] = (u[j+2] - 2*u[j+1] + u[j])/dx^2"],
            "u_t + u_x = u_xx",
            lambda k: (np.exp(-1j * k) - 1) * 16 - 2 * (1 - np.cos(k)) * 16**2,
        ),
    ],
)
def test_a_wave_changes_at_the_textbooks_rate(space, pde, rate):
    rates, _ = rate_matrix(space, pde=pde, cells=16, cfl=None, time={"end": 1, "dt": 1})
    angle = 2 * np.pi * 5 / 16
    wave = np.exp(1j * angle * np.arange(16))
    assert rates @ wave == pytest.approx(rate(angle) * wave)


def test_a_typed_explicit_difference_is_closed_as_the_built_in_one():
    typed = {"space": "u_x[j] = (8*(u[j+1] - u[j-1]) - u[j+2] + u[j-2])/(12*dx)", "stepper": "rk4"}
    own, built_in = (final_level(simulation_of(scheme=each, **WAVE_IN)) for each in (typed, "central4+rk4"))
    assert own == pytest.approx(built_in, abs=1e-13)


def test_the_automatic_step_lies_just_within_the_limit():
    """sbp2's spectrum fills [−i, i]/dx, and ssprk3 reaches √3."""
    simulation = simulation_of(scheme="sbp2+ssprk3", cfl=None, time={"end": 0.3, "dt": "auto"}, **WAVE_IN)
    assert simulation.timing.dt * 40 == pytest.approx(0.9 * np.sqrt(3), rel=1e-2)


def test_a_run_knows_its_order_and_its_norm():
    record, arrays = solve(scheme="sbp4+rk4", cells=16, **WAVE_IN)[:2]
    assert (record["stable"], record["expected_order"]) == (True, 3)
    assert arrays["history_mass"][-1] == pytest.approx(norm_of("sbp4", 17) @ arrays["u"][-1] / 16, rel=1e-13)


@pytest.mark.parametrize("space", ["sbp6", "compact4"])
def test_a_closed_vessel_keeps_its_mass(space):
    simulation = simulation_of(scheme=f"{space}+euler", pde="u_t + u_x = u_xx/10", boundary="insulated", cells=20)
    discretisation = Discretisation(simulation.problem, simulation.scheme)
    rates = StepOperator(discretisation, 1.0).residual(np.random.default_rng(0).standard_normal(21))
    assert integral(rates, simulation.problem.grid, [discretisation.step.end_weights(0)]) == pytest.approx(0, abs=1e-11)


def test_the_analysis_of_a_compact_pair():
    (found,) = summary_of("stability", "compact4+ssprk3")["schemes"]
    # The stepper reaches √3 on the imaginary axis, and so does the modified wavenumber.
    assert found["cfl_limit"] == pytest.approx(1)
    z = -0.5j * 3 * np.sin(1) / (2 + np.cos(1))
    g = sympy.sympify(found["amplification"]).subs({"nu": 0.5, "theta": 1, "i": sympy.I})
    assert complex(g) == pytest.approx(1 + z + z**2 / 2 + z**3 / 6)


@pytest.mark.parametrize(
    ("space", "changes", "words"),
    [
        ("u_x[j] = (u[j+1] - u[j-1])/dx", {}, "it gives 2"),
        ("u_x[j] = (u[j+1] - u[j-1])/2", {}, "powers of dx"),
        ("u_x[j] + u_x[j+1] = 2*(u[j+1] - u[j])/dx", {}, "cancel on some wave"),
        ("u_x[j] = u[j]*(u[j+1] - u[j])/dx", {}, "sum of multiples"),
        ("u_x[n,j] = (u[n,j+1] - u[n,j])/dx", {}, "no time level"),
        ([PADE, PADE], {}, "two differences"),
        (["sbp2", "sbp4"], {}, "list schemes"),
        (PADE, {"pde": "u_t + u_x = u_xx"}, "no difference for u_xx"),
        ([PADE, "u_xx[j] = (u[j+1] - 2*u[j] + u[j-1])/dx^2"], {}, "would do nothing"),
        ("2*u_x[j] + u_x[j-1] = (u[j+1] + 4*u[j] - 5*u[j-1])/(2*dx)", {"boundary": INFLOW}, "no stable rows"),
        ("sbp4", {"boundary": INFLOW, "points": "centers"}, "Use nodes"),
        ("sbp4", {"grid": {"domain": [0, 1], "cells": 20, "sampling": "average"}}, "means belong between"),
        ("sbp6", {"boundary": INFLOW, "cells": 10}, "11 cells or more"),
        ("sbp4", {"boundary": INFLOW | {"closure": "hold"}}, "would do nothing"),
        ("sbp4", {"boundary": INFLOW | {"right": {"neumann": 0}}}, "takes no slope"),
        ("sbp4", {"pde": "u_t = -u_xxxx", "boundary": "wall", "cfl": None, "time": {"end": 1, "dt": 1}}, "third or"),
    ],
)
def test_refusals(space, changes, words):
    assert words in refusal(scheme={"space": space, "stepper": "rk4"}, **changes)


def test_a_condition_on_the_slope_holds_compact6_to_its_quadrature():
    case = {"pde": "u_t = u_xx", "scheme": "compact6+rk4", "cells": [16, 32], "time": {"end": 0.01, "dt": "dx^2/4"}}
    loaded = load_experiment(experiment(boundary="u_x = u", **case)).cases[0]
    assert loaded.analysis.accuracy.order == 4


def test_data_where_the_flow_leaves_are_said_to_have_no_effect():
    assert "an outflow, have no effect" in warnings_of(scheme="sbp2+ssprk3", cells=8, cfl=0.1, boundary="u = 0")


def test_too_few_cells_are_the_grids_fault_under_an_automatic_step():
    message = refusal(pde="u_t = u_xx", scheme="compact4+rk4", cells=8, time={"end": 1, "dt": "auto"}, boundary="wall")
    assert "Use a finer grid" in message
    assert "no stable step" not in message
