"""Notes and labels say only what is so, and their advice works."""

import re

import numpy as np
import pytest
from helpers import ZERO_ENDS, refusal, run, warnings_of

HEAT = {"speed": 0, "diffusion": 1}
SECOND_DIFFERENCE = "(u[n,j+1] - 2*u[n,j] + u[n,j-1])"


def notes(result):
    return "\n".join(note for case in result.cases for note in case["notes"])


def number_after(words, text):
    return float(re.search(re.escape(words) + r" (-?[\d.]*\d(?:e-?\d+)?)", text)[1])


@pytest.mark.parametrize("exact", [True, False])
def test_nothing_is_compared_with_a_run_that_blew_up(exact):
    result = run(
        pde=HEAT if exact else "u_t = u_xx - u^3/1e90",
        scheme="ftcs",
        cells=20,
        time={"end": 0.5, "dt": [0.0014, 0.001, 0.0005]},
        initial="where(x < 0.5, 2*x, 2 - 2*x)",
        boundary=ZERO_ENDS,
    )
    unstable, second, third = result.cases
    assert unstable["stable"] is False
    assert second["order_l1"] is None
    assert second["l1"] < 1e-4 if exact else second["l1"] is None
    assert third["l1"] < 1e-4


def test_a_decayed_solution_is_not_called_exact():
    result = run(pde=HEAT, scheme="btcs", cells=[40, 80], time={"end": 1, "dt": "dx/2"}, initial="sine")
    factor = 1 / (1 + 4 * 20 * np.sin(np.pi / 40) ** 2)
    assert result.cases[0]["linf"] == pytest.approx(factor**80 - np.exp(-4 * np.pi**2), rel=0.02)
    assert [case["exact"] for case in result.cases] == [False, False]
    assert "exact |" not in (result.folder / "convergence.md").read_text()


def test_an_exact_scheme_stays_exact_once_its_pulse_has_left():
    ends = {"left": {"dirichlet": 0}}
    (case,) = run(scheme="lxw", cfl=1, time={"end": 1.5}, initial="sin(pi*x)", boundary=ends).cases
    assert case["exact"]


LAYER = "where(0.7 <= x {} dx/2 <= 0.9, 1/16, 1)"
LAYERED = (
    f"u[n+1,j] - 2*u[n,j] + u[n-1,j] = lam^2*({LAYER.format('+')}*(u[n,j+1] - u[n,j])"
    f" - {LAYER.format('-')}*(u[n,j] - u[n,j-1]))"
)


def test_a_formula_must_solve_its_equation_everywhere():
    settings = {"scheme": {"update": LAYERED}, "initial": "gaussian", "boundary": "wall"}
    warning = warnings_of(pde="wave", **settings)
    assert "does not solve the stated equation everywhere" in warning
    assert 0.7 < number_after("x =", warning) < 0.9
    assert "consistent" not in warnings_of(pde="u_tt = (where(0.7 <= x <= 0.9, 1/16, 1)*u_x)_x", **settings)


@pytest.mark.parametrize(
    ("factor", "where"), [("(1 + exp(-4000*(x - 0.1)^2))", "x = 0."), ("where(t < 0.3, 1, 1/2)", "t = 0.3")]
)
def test_a_fault_in_a_small_part_of_the_run_is_found(factor, where):
    warning = warnings_of(scheme={"update": f"u[n+1,j] = u[n,j] - nu*{factor}*(u[n,j] - u[n,j-1])"}, cfl=0.4)
    assert "not consistent" in warning
    assert where in warning


def test_a_formula_that_is_right_for_one_sign_only_is_found():
    update = "u[n+1,j] = u[n,j] - lam*abs(u[n,j])*(u[n,j] - u[n,j-1])"
    settings = {"pde": "u_t + u*u_x = 0", "scheme": {"update": update}}
    assert "for some values of the unknown" in warnings_of(**settings)
    assert "consistent" not in warnings_of(initial="2 + sin(2*pi*x)", **settings)


def test_a_projection_is_no_inconsistency():
    update = [f"w[j] = u[n,j] + d*{SECOND_DIFFERENCE}", "u[n+1,j] = max(w[j], 0.9)"]
    (case,) = run(pde=HEAT, scheme={"update": update}, time={"end": 0.01, "dt": "0.4*dx^2"}).cases
    assert (case["consistent"], case["expected_order"]) == (True, None)


RATIO_AS_NUMBER = {
    "parameters": {"r": 0.4},
    "pde": HEAT,
    "scheme": {"update": f"u[n+1,j] = u[n,j] + r*{SECOND_DIFFERENCE}"},
    "initial": "sin(pi*x)",
    "boundary": ZERO_ENDS,
}


def test_a_number_may_stand_for_the_mesh_ratio_that_the_run_has():
    case = run(cells=[10, 20, 40], time={"end": 0.1, "dt": "r*dx^2"}, **RATIO_AS_NUMBER).cases[-1]
    assert (case["consistent"], case["stable"], case["expected_order"]) == (True, True, 2)
    assert case["order_l2"] == pytest.approx(2, abs=0.05)
    assert "diffusion" in refusal(time={"end": 0.1, "dt": "r*dx^2/2"}, **RATIO_AS_NUMBER)


def test_a_shortened_step_no_longer_suits_such_a_number():
    time = {"end": 0.101, "dt": "r*dx^2"}
    assert "Use 'landing: overshoot'" in warnings_of(cells=10, time=time, **RATIO_AS_NUMBER)
    assert not warnings_of(cells=10, time=time | {"landing": "overshoot"}, **RATIO_AS_NUMBER)


def test_a_missing_higher_derivative_is_named():
    update = f"u[n+1,j] = u[n,j] + d*{SECOND_DIFFERENCE}"
    message = refusal(pde="u_t = u_xx - u_xxxx", scheme={"update": update}, time={"end": 1e-6, "steps": 100})
    assert "no term for the equation's higher derivatives" in message


BUMP = {
    "domain": [-1, 3],
    "time": {"end": 2.4},
    "initial": "where(abs(x) <= 0.5, cos(pi*x)^2, 0)",
    "boundary": {"left": {"dirichlet": 0}},
}


def test_a_coarse_grid_is_not_blamed_on_the_data():
    assert "grid is still coarse" in notes(run(scheme="upwind", cells=[40, 80, 160], **BUMP))
    assert run(scheme="upwind", cells=[5120, 10240], **BUMP).cases[-1]["order_l2"] == pytest.approx(1, abs=0.02)


def test_the_same_data_do_hold_back_a_scheme_of_second_order():
    result = run(scheme="lxw", cells=[640, 1280], **BUMP)
    assert result.cases[-1]["order_l2"] == pytest.approx(5 / 3, abs=0.1)
    assert "because the initial data have a jump in their second derivative" in notes(result)


@pytest.mark.parametrize(("power", "has_kink"), [(1, True), (4, False)])
def test_an_angle_is_named_only_where_there_is_one(power, has_kink):
    ends = {"left": {"dirichlet": f"sin(pi*t)^{power}"}}
    cells = [100, 200] if has_kink else [10, 20]
    text = notes(run(scheme="lxf", cells=cells, cfl=0.5, time={"end": 0.8}, initial=0, boundary=ends))
    assert ("meet at an angle" in text) == has_kink
    assert ("still coarse" in text) != has_kink


def test_a_jump_on_a_rectangle_is_named():
    grid = {"domain": {"x": [0, 1], "y": [0, 1]}, "cells": [16, 32, 64]}
    result = run(pde="u_t + u_x + u_y = 0", scheme="ctu", grid=grid, cfl=0.5, initial="abs(y - 0.5) < 0.26")
    assert "because the initial data have a jump" in notes(result)


SHOCK = {
    "pde": {"kind": "conservation", "flux": "burgers"},
    "domain": [0, 4],
    "cells": [100, 400],
    "cfl": 0.5,
    "time": {"end": 2},
    "initial": {"left": 1.2, "right": 0.4, "at": 1},
    "boundary": {"left": {"dirichlet": 1.2}, "right": "outflow"},
}
LAGGING = "u[n,j] - u[n,j]*lam*(u[n,j] - u[n,j-1])"


def test_a_formula_that_is_not_conservative_is_told_the_mass_that_it_lost():
    result = run(scheme={"update": f"u[n+1,j] = {LAGGING}"}, **SHOCK)
    text, solution = notes(result), result.solution()
    assert "because the formula is not conservative" in text
    assert number_after("true one at", text) == pytest.approx(2.6, abs=0.02)
    assert number_after("shock is at x =", text) == pytest.approx(2.4, abs=0.06)
    # The ends let in 2·(1.2² − 0.4²)/2.
    gained = (solution["u"][-1] - solution["u"][0]).sum() / 100
    assert number_after("lost", text) == pytest.approx(1.28 - gained, abs=0.01)


def test_a_source_does_not_hide_a_formula_that_is_not_conservative():
    settings = {"pde": "u_t + u*u_x = -x*u^3", "initial": "1.1 + sin(2*pi*x)", "cfl": 0.6}
    assert "not conservative" in notes(run(scheme={"update": f"u[n+1,j] = {LAGGING} + dt*S(u[n,j])"}, **settings))
    assert "not conservative" not in notes(run(scheme="lxf", **settings))


def test_a_jump_in_a_coefficient_is_seen_but_not_called_the_cause():
    layers = "u_tt = (where(x < 0.6, 1, 0.25)*u_x)_x"
    text = notes(run(pde=layers, scheme="wave_leapfrog", cells=[100, 200, 400], initial="gaussian", boundary="wall"))
    assert "coefficients have a jump" in text
    assert "because" not in text


def test_a_difference_of_fluxes_gets_no_such_note():
    text = notes(run(scheme={"update": "u[n+1,j] = u[n,j] - lam*(f(u[n,j]) - f(u[n,j-1]))"}, **SHOCK))
    assert "conservative" not in text


def test_stages_of_a_typed_equation_are_checked_for_conservation():
    second = "u[n+1,j] = (u[n,j] + w[j] - w[j]*lam*(w[j] - w[j-1]))/2"
    result = run(
        pde="u_t + (u^2/2)_x = 0",
        scheme={"update": [f"w[j] = {LAGGING}", second]},
        time={"end": 1},
        initial="1.1 + sin(2*pi*x)",
    )
    u = result.solution()["u"]
    assert number_after("lost", notes(result)) == pytest.approx((u[0] - u[-1]).mean(), rel=0.01)


LAYER_AT_THE_END = {
    "pde": {"speed": 1, "diffusion": 0.001},
    "time": {"end": 5, "dt": 0.01},
    "initial": "sin(pi*x)^100",
    "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}},
}


def test_a_high_cell_peclet_number_is_named_and_both_remedies_work():
    text = notes(run(scheme="crank_nicolson", cells=50, **LAYER_AT_THE_END))
    assert "1.818" in text
    assert "Péclet number is 20, above 2" in text
    cells, scheme = int(number_after("Use", text)), re.search(r"as in (\S+)\.", text)[1]
    for remedy in ({"scheme": "crank_nicolson", "cells": cells}, {"scheme": scheme, "cells": 50}):
        result = run(**remedy, **LAYER_AT_THE_END)
        assert result.cases[0]["max"] < 1.001
        assert "Péclet" not in notes(result)


def test_the_peclet_number_is_that_of_the_axis_with_the_layer():
    result = run(
        pde="u_t + u_y = (u_xx + u_yy)/100 + 1",
        scheme="adi",
        grid={"domain": {"x": [0, 1], "y": [0, 1]}, "cells": {"x": 8, "y": 10}},
        time={"end": 2, "dt": 0.05},
        initial=0,
        boundary={"dirichlet": 0},
    )
    assert "Péclet number along y is 10," in notes(result)


TENT = {"pde": HEAT, "cells": 100, "time": {"end": 1, "steps": 20}, "initial": "tent", "boundary": ZERO_ENDS}


def test_ringing_is_named_and_both_remedies_work():
    text = notes(run(scheme="crank_nicolson", **TENT))
    assert "short waves have g near -1" in text
    assert number_after("by", text) == pytest.approx(0.027, abs=0.002)
    for scheme in re.search(r"such as (\S+) or (\S+)\.", text).groups():
        result = run(scheme=scheme, **TENT)
        assert result.cases[0]["linf"] < 3e-4
        assert "rings" not in notes(result)


def test_smooth_data_do_not_ring():
    assert "rings" not in notes(run(scheme="crank_nicolson", **TENT | {"initial": "sin(pi*x)"}))


def test_adi_rings_too():
    grid = {"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 24}
    settings = TENT | {"pde": "u_t = u_xx + u_yy", "cells": None, "boundary": {"dirichlet": 0}}
    assert "rings" in notes(run(scheme="adi", grid=grid, **settings | {"initial": "(0.5 - abs(x - 0.5))*sin(pi*y)"}))


def test_an_unstable_run_is_not_blamed_on_its_data():
    result = run(cells=[80, 160], cfl=1.05, time={"end": 0.5}, initial="300 + 1e-3*(x < 0.5)")
    assert result.cases[-1]["order_l2"] is None
    assert "unstable at its step" in notes(result)
    assert "jump" not in notes(result)


@pytest.mark.parametrize(("end", "order"), [(1, 4), (0.8, 2)])
def test_errors_that_cancel_at_the_end_are_named(end, order):
    # At a crest of cos(ωt), an error in ω shows only in its square.
    result = run(
        pde="wave",
        scheme="wave_leapfrog",
        cells=[20, 40],
        cfl=0.5,
        time={"end": end},
        initial="sin(pi*x)",
        boundary=ZERO_ENDS,
    )
    assert result.cases[-1]["order_l2"] == pytest.approx(order, abs=0.05)
    assert ("because the leading errors cancel" in notes(result)) == (order == 4)


# Second order, but its half step takes a wider stencil. That leaves an error of dt·dx², which leads on a fixed grid.
HALF_STEP = {
    "update": [
        "w[j] = u[n,j] + d/8*(u[n,j+2] - 2*u[n,j] + u[n,j-2]) + dt/2*S(u[n,j])",
        "u[n+1,j] = u[n,j] + d*(w[j+1] - 2*w[j] + w[j-1]) + dt*S(w[j])",
    ]
}


@pytest.mark.parametrize(("scheme", "order"), [("btcs", 1), ("crank_nicolson", 2), ("central2+rk4", 4), (HALF_STEP, 1)])
def test_a_table_in_dt_expects_the_order_in_time(scheme, order):
    time = {"end": 0.4, "steps": [20, 40, 80] if order > 1 else [200, 400, 800]}
    case = run(pde="u_t = u_xx/100 + u - u^3", scheme=scheme, cells=16, time=time).cases[-1]
    assert case["expected_order"] == order
    assert case["order_l2"] == pytest.approx(order, abs=0.1)


def test_cases_that_count_their_steps_to_different_times_get_no_order():
    result = run(cells=[20, 40], cfl=0.5, time={"steps": 10})
    assert result.cases[-1]["order_l2"] is None
    assert "stop at different times" in notes(result)


STAGGERED = [
    "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
    "p[n+1,j] = p[n,j] - lam*(2 + sin(2*pi*x))*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
]
DIFFERENCED = {
    "staggered": {
        "pde": {"equation": ["v_t + p_x = 0", "p_t + (2 + sin(2*pi*x))*v_x = 0"]},
        "scheme": {"update": STAGGERED},
        "initial": {"p": "sine", "v": 0},
    },
    "complex": {"pde": "i*u_t = -u_xx/20 + sin(2*pi*x)*u", "scheme": "crank_nicolson", "initial": "exp(2*pi*i*x)"},
    "rectangle": {
        "pde": "u_t = (u_xx + u_yy)/20 - u^3",
        "scheme": "adi",
        "grid": {"domain": {"x": [0, 1], "y": [0, 2]}, "cells": [16, 24, 40], "points": "centers"},
        "cells": None,
        "initial": "sin(2*pi*x)*cos(pi*y)",
    },
}


@pytest.mark.parametrize("name", DIFFERENCED)
def test_differences_between_grids_give_the_order(name):
    settings = {"cells": [32, 64, 128], "time": {"end": 0.25, "dt": "dx/2"}} | DIFFERENCED[name]
    case = run(**settings).cases[-1]
    assert (case["reference"], case["expected_order"]) == ("next coarser grid", 2)
    assert case["order_l2"] == pytest.approx(2, abs=0.1)
