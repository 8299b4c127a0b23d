"""Means over cells, against integrals by hand and the eigenfunctions of a wall in two layers."""

import numpy as np
import pytest
from helpers import errors_of, refusal, run, solve, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

PLACE = 0.3731
K, RC = (2.0, 0.25), (3.0, 0.5)
LAYERS = {"k": f"where(x < {PLACE}, {K[0]}, {K[1]})", "rc": f"where(x < {PLACE}, {RC[0]}, {RC[1]})"}
GRIDS = [20, 29, 53, 80]


def averaged(cells, points="nodes", domain=(0, 1)):
    domain = domain if isinstance(domain, dict) else list(domain)
    return {"domain": domain, "cells": cells, "points": points, "sampling": "average"}


def slowest_mode():
    """Its rate, and its shape: a sine in each layer, with the same value and flux where they meet."""
    slowness = np.sqrt(np.divide(RC, K))

    def flux_gap(root):
        p, q = root * slowness * (PLACE, 1 - PLACE)
        return K[0] * slowness[0] * np.cos(p) * np.sin(q) + K[1] * slowness[1] * np.sin(p) * np.cos(q)

    root = brentq(flux_gap, 1, 3, xtol=1e-15)
    p, q = root * slowness
    size = np.sin(p * PLACE) / np.sin(q * (1 - PLACE))
    return root**2, f"where(x < {PLACE}, sin({p}*x), {size}*sin({q}*(1 - x)))"


def assert_second_order(errors):
    """The constant depends on where the jump cuts its cell, so it is bounded and not fitted."""
    scaled = np.array(errors) * np.square(GRIDS)
    assert scaled[-2:].max() < 1.5 * scaled[:2].max()


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize(
    "pde", ["rc*u_t = (k*u_x)_x", "(rc*u)_t - (u_x*k)_x = 0", "u_t = (k/4*u_x)_x/rc + 3*(k*u_x)_x/(4*rc)"]
)
def test_layers_are_second_order_wherever_they_meet(pde, points):
    rate, shape = slowest_mode()
    case = {"pde": pde, "parameters": LAYERS, "scheme": "central2+tr_bdf2", "boundary": {"dirichlet": 0}}
    case |= {"initial": shape, "exact": f"exp(-{rate}*t)*{shape}", "time": {"end": 0.2, "dt": "dx/2"}}
    assert_second_order(errors_of("l2", grid=averaged(GRIDS, points), **case))


def test_a_pulse_is_reflected_and_passed_on_at_second_order():
    # The speed halves at x = 0.3731, and the impedance doubles.
    def pulse(way):
        return f"exp(-(({way}) - t + 0.4)^2*50)"

    beyond = f"x - {PLACE}"
    solution = f"where(x < {PLACE}, {pulse(beyond)} - {pulse(f'-({beyond})')}/3, {pulse(f'2*({beyond})')}*2/3)"
    case = {"pde": f"where(x < {PLACE}, 1, 4)*u_tt = u_xx", "scheme": "wave_leapfrog", "boundary": {"dirichlet": 0}}
    case |= {"initial": {"u": pulse(beyond).replace("- t ", ""), "velocity": "rightward"}, "exact": solution}
    grid = averaged([4 * cells for cells in GRIDS], domain=(-1, 1))
    assert_second_order(errors_of("l2", grid=grid, time={"end": 0.7, "dt": "dx/2"}, **case))


@pytest.mark.parametrize("letter", "xy")
def test_heat_flows_along_layers_by_their_plain_mean(letter):
    # With k = rc, a wave along the layers decays alike in both. The flux across them vanishes.
    other = "xy".replace(letter, "")
    solution = f"exp(-pi^2*t)*cos(pi*{other})"
    record, _ = solve(
        pde="k*u_t = k*u_" + 2 * other + f" + (k*u_{letter})_{letter}",
        parameters={"k": f"where({letter} < {PLACE}, 10, 1)"},
        scheme="crank_nicolson",
        grid=averaged(12, domain={"x": [0, 1], "y": [0, 1]}),
        time={"end": 0.1, "steps": 20},
        initial=solution.replace("*t", "*0"),
        exact=solution,
        boundary="wall",
    )
    assert record["linf"] < 2e-3


def test_a_conductivity_in_the_unknown_is_averaged_layer_by_layer():
    # In the steady state u + u²/2 is linear in the first layer, and u in the second.
    def profile(flux, x):
        inner = np.sqrt(1 + 2 * flux * np.minimum(x, PLACE)) - 1
        return inner + flux / 0.1 * np.maximum(x - PLACE, 0)

    flux = brentq(lambda each: profile(each, 1.0) - 1, 0, 10, xtol=1e-15)
    errors = []
    for cells in GRIDS:
        _, arrays = solve(
            pde=f"u_t = (where(x < {PLACE}, 1 + u, 0.1)*u_x)_x",
            scheme="btcs",
            grid=averaged(cells),
            time={"end": 200, "steps": 40},
            initial="x",
            boundary={"left": {"dirichlet": 0}, "right": {"dirichlet": 1}},
        )
        errors.append(np.abs(arrays["u"][-1] - profile(flux, arrays["x"])).max())
    assert np.max(errors * np.square(GRIDS)) < 0.03


@settings(max_examples=5)
@given(st.floats(0.02, 0.98), st.floats(0.02, 0.98), st.integers(5, 30), st.sampled_from(["nodes", "centers"]))
def test_a_closed_wall_settles_on_its_true_heat(layer, front, cells, points):
    _, arrays = solve(
        pde=f"where(x < {layer}, 5, 1)*u_t = u_xx + where(x > {front}, exp(-t), 0)",
        scheme="central2+tr_bdf2",
        grid=averaged(cells, points),
        time={"end": 40, "steps": 800},
        initial=f"where(x < {front}, 2, 0)",
        boundary="wall",
    )
    heat = 2 * (front + 4 * min(layer, front)) + 1 - front
    assert arrays["u"][-1] == pytest.approx(heat / (1 + 4 * layer), rel=2e-4)


@pytest.mark.parametrize(
    ("shape", "area"),
    [("(x - 0.4)^2 + (y - 0.5)^2 < 0.09", 0.09 * np.pi), ("max(abs(x - 0.5), abs(y - 0.4)) < 0.21", 0.42**2)],
)
def test_a_patch_starts_with_its_area(shape, area):
    grid = averaged(16, domain={"x": [0, 1], "y": [0, 1]})
    _, arrays = solve(pde="u_t = u_xx + u_yy", scheme="btcs", grid=grid, time={"end": 1, "steps": 1}, initial=shape)
    assert arrays["u"][0].mean() == pytest.approx(area, rel=2e-4)


def test_a_gas_starts_with_the_means_of_what_it_conserves():
    _, arrays = solve(
        pde="euler",
        scheme="hll",
        grid=averaged(10, "centers"),
        time={"end": 0.01},
        initial={"rho": "where(x < 0.45, 3, 1)", "u": "where(x < 0.45, 1, 0)", "p": 1},
        boundary="outflow",
    )
    assert arrays["u"][0, :, 4] == pytest.approx([2, 0.75, 1 + 0.4 * (0.75 - 0.75**2)])


def test_smooth_data_keep_second_order_at_a_side_with_a_condition_on_the_slope():
    case = {"pde": "(2 + x)*u_t = (exp(x)*u_x)_x", "scheme": "crank_nicolson", "time": {"end": 0.5, "dt": "dx"}}
    case |= {"initial": None, "manufactured": "sin(2*x + t)", "boundary": "u_x = 2*u"}
    for points in ("nodes", "centers"):
        coarse, fine = errors_of(grid=averaged([20, 40], points), **case)
        assert np.log2(coarse / fine) == pytest.approx(2, abs=0.15)


def test_means_hold_a_fourth_order_scheme_to_the_second():
    record, _ = solve(scheme="central4+rk4", grid=averaged(40))
    assert record["expected_order"] == 2
    assert record["linf"] == pytest.approx((2 * np.pi / 40) ** 2 / 24, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pde": "u_t = (where(x < t, 1, 2)*u_x)_x"}, "a jump that moves"),
        ({"pde": "u_t = (k*u)_xx"}, "a jump inside a bracket"),
        ({"pde": ["u_t = (k*u_x + v_x)_x", "v_t = v_xx"], "initial": {"u": 0, "v": 1}}, "cross-diffusion"),
        ({"scheme": {"update": "u[n+1,j] = u[n,j] + k*dt/dx^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"}}, "of its own"),
    ],
)
def test_what_has_no_mean_is_refused(changes, cause):
    case = {"pde": "u_t = k*u_xx", "parameters": LAYERS, "scheme": "btcs", "time": {"end": 1, "steps": 2}}
    assert cause in refusal(grid=averaged(10), **case | changes)


def test_a_coating_thinner_than_a_cell_needs_a_flux():
    case = {"pde": "u_t = (where(x < 0.02, 0.1, 1)*u_x)_x", "scheme": "btcs", "time": {"end": 1, "steps": 2}}
    assert "too thin" in warnings_of(grid=averaged(10), boundary="u_x = 1", **case)
    assert "too thin" not in warnings_of(grid=averaged(50), boundary="u_x = 1", **case)


def notes_of(**changes):
    return " ".join(note for case in run(**changes).cases for note in case["notes"])


WALL = {"pde": "rc*T_t = (k*T_x)_x", "initial": 0, "scheme": "crank_nicolson", "probes": [0.1]}
WALL["parameters"] = {"k": "where(x < 0.1, 0.8, 0.04)", "rc": "where(x < 0.1, 1.6e6, 4e4)"}
WALL["boundary"] = {"left": {"dirichlet": "10*sin(t/5000)^2"}, "right": {"dirichlet": 0}}
WALL["time"] = {"end": 20000, "dt": "10000*dx"}


def test_a_node_between_layers_is_named_as_the_cause_and_means_mend_it():
    notes = notes_of(cells=[20, 40, 80], domain=[0, 0.2], **WALL)
    assert "because on 80 cells the node on the jump in the factor of T_t, at x = 0.1," in notes
    assert "sampling: average" in notes
    finest = run(grid=averaged([20, 40, 80], domain=(0, 0.2)), **WALL).cases[-1]
    assert finest["order_l2"] == pytest.approx(2, abs=0.02)
    assert finest["probes"] == pytest.approx([3.046], abs=5e-4)
    assert not any("jump" in note for note in finest["notes"])


def test_a_note_names_the_grid_that_misses_the_interface():
    case = {"pde": "u_t = (where(x < 0.5, 1, 9)*u_x)_x", "scheme": "btcs", "boundary": "u = x"}
    notes = notes_of(cells=[20, 25, 40], time={"end": 9, "steps": 9}, **case)
    assert "On 25 cells, the jump in the flux's coefficient at x = 0.5 is not on a node." in notes


@pytest.mark.parametrize(("initial", "is_blamed"), [("where(x < 0, 2, 0)", True), ("1 - sign(x)", False)])
def test_the_value_on_a_jump_is_blamed_only_if_it_is_not_the_mean(initial, is_blamed):
    case = {"pde": "u_t = u_xx", "exact": "erfc(x/sqrt(4*t))", "boundary": {"dirichlet": "exact"}, "initial": initial}
    case["scheme"] = "central2+tr_bdf2"
    notes = notes_of(cells=[40, 80], domain=[-1, 1], time={"end": 1, "dt": "4*dx"}, **case)
    assert ("the node on the jump in the initial data, at x = 0," in notes) is is_blamed


@pytest.mark.parametrize(("second", "is_slower"), [("(v[n,j] - v[n,j-1])", True), ("(v[n,j+1] - v[n,j-1])/2", False)])
def test_a_table_says_when_another_variable_is_slower(second, is_slower):
    # The first equation is at rest but for a decay, which Heun's rule takes at second order.
    update = ["u[n+1,j] = (1 - dt + dt^2/2)*u[n,j]", f"v[n+1,j] = v[n,j] - dt/dx*{second}"]
    update[1] += "" if is_slower else " + (dt/dx)^2/2*(v[n,j+1] - 2*v[n,j] + v[n,j-1])"
    case = {"pde": ["u_t = -u", "v_t + v_x = 0"], "initial": {"u": 1, "v": "sin(2*pi*x)"}, "scheme": {"update": update}}
    notes = notes_of(cells=[40, 80], time={"end": 1, "dt": "dx/2"}, **case)
    assert ("v converges more slowly, with order 0.9" in notes) is is_slower


def test_a_note_says_why_orders_scatter():
    rate, shape = slowest_mode()
    case = {"pde": "rc*u_t = (k*u_x)_x", "parameters": LAYERS, "scheme": "central2+tr_bdf2", "boundary": "u = 0"}
    case |= {"initial": shape, "exact": f"exp(-{rate}*t)*{shape}", "time": {"end": 0.2, "dt": "dx/2"}}
    assert "single orders scatter" in notes_of(grid=averaged([20, 23]), **case)


@pytest.mark.parametrize("points", ["nodes", "centers"])
@pytest.mark.parametrize(
    ("top", "heat"),
    [
        ("k*u_y = 1", 1),
        ({"neumann": 1}, K[0] * PLACE + K[1] * (1 - PLACE)),
        ({"flux": "where(x < 0.62, 2*t, 0)"}, 0.62),
        ({"neumann": "where(x > 0.62, 1, 0)"}, 0.38 * K[1]),
    ],
)
def test_a_side_that_layers_run_into_lets_the_true_heat_in(top, heat, points):
    record, _ = solve(
        pde="u_t = (k*u_x)_x + (k*u_y)_y",
        parameters=LAYERS,
        scheme="crank_nicolson",
        grid=averaged(6, points, {"x": [0, 1], "y": [0, 1]}),
        time={"end": 1, "steps": 4},
        initial=0,
        boundary={"left": "wall", "right": "wall", "bottom": "wall", "top": top},
    )
    assert record["mass_change"] == pytest.approx(heat, rel=1e-10)


def test_nothing_is_interpolated_across_an_interface():
    # The steady state is a broken line, which the scheme has exactly.
    case = {"pde": "u_t = (where(x < 0.4, 1, 0.1)*u_x)_x", "scheme": "btcs", "time": {"end": 1e6, "steps": 4}}
    finest = run(grid=averaged([15, 30], "centers"), boundary="u = x", probes=[0.4, 0.41], **case).cases[-1]
    assert finest["linf"] < 1e-13
    assert finest["probes"] == pytest.approx([0.4 / 6.4, 0.5 / 6.4], abs=1e-13)


@pytest.mark.parametrize(
    ("flux_difference", "is_consistent"),
    [
        ("k*(u[n,j+1] - 2*u[n,j] + u[n,j-1])", False),
        ("k[j+1/2]*(u[n,j+1] - u[n,j]) - k[j-1/2]*(u[n,j] - u[n,j-1])", True),
    ],
)
def test_a_formula_must_keep_the_flux_continuous(flux_difference, is_consistent):
    scheme = {"update": f"u[n+1,j] = u[n,j] + dt/dx^2*({flux_difference})"}
    time = {"steps": 2, "dt": "dx^2/8"}
    record, _ = solve(pde="u_t = (k*u_x)_x", parameters=LAYERS, scheme=scheme, time=time, boundary="wall")
    assert record["consistent"] is is_consistent


def test_a_manufactured_function_must_keep_the_flux_continuous():
    case = {"pde": "u_t = (k*u_x)_x", "parameters": LAYERS, "scheme": "btcs", "time": {"end": 1, "steps": 2}}
    assert "flux jumps" in warnings_of(initial=None, manufactured="exp(-t)*sin(2*x)", **case)
    assert "flux jumps" not in warnings_of(initial=None, manufactured=f"exp(-t)*{slowest_mode()[1]}", **case)


def test_a_coating_thinner_than_a_cell_has_its_resistance_beside_a_flux():
    case = {"pde": "u_t = (where(x < 0.02, 0.1, 1)*u_x)_x", "scheme": "btcs", "time": {"end": 1e6, "steps": 4}}
    case |= {"grid": averaged(10), "boundary": {"left": {"flux": "4*(1 - u)"}, "right": "u = 0"}}
    assert "too thin" not in warnings_of(**case)
    assert "too thin" in warnings_of(**case | {"grid": averaged(10, "centers")})
    _, arrays = solve(**case)
    # Three resistances in series.
    assert arrays["u"][-1, 1:] == pytest.approx((1 - arrays["x"][1:]) / (1 / 4 + 0.2 + 0.98), abs=1e-9)


@pytest.mark.parametrize(("sampling", "points"), [("average", "centers"), ("point", "nodes")])
def test_a_probe_in_a_layer_of_two_cells_lies_on_its_line(sampling, points):
    case = {"pde": "u_t = (where(x < 0.9, 0.01, 1)*u_x)_x", "scheme": "btcs", "time": {"end": 1e8, "steps": 4}}
    record, _ = solve(grid=averaged(20, points) | {"sampling": sampling}, boundary="u = 1 - x", probes=[0.93], **case)
    assert record["probes"] == pytest.approx([0.07 / 90.1], rel=1e-9)
