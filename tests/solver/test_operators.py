"""The step's exact Jacobian, against matrices written out by hand and against differences of the step itself."""

import numpy as np
import pytest
from helpers import experiment, solve

from fdlab.experiment.loader import load_experiment
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.step_operator import StepOperator

SQUARE = {"x": [0, 1], "y": [0, 1]}
DT = 0.01


def discretised(**changes):
    (case,) = load_experiment(experiment(**{"cells": 8, "time": {"end": 1, "dt": DT}} | changes)).cases
    return Discretisation(case.simulation.problem, case.simulation.scheme)


def test_crank_nicolson_has_the_textbook_matrix():
    operator = StepOperator(
        discretised(pde="u_t = u_xx", scheme="crank_nicolson", boundary={"left": "u = 1", "right": "u_x = -3*u"}), DT
    )
    second = np.eye(8, k=1) - 2 * np.eye(8) + np.eye(8, k=-1)
    second[-1, -2:] = 2, -2 - 2 * 3 / 8
    half = DT * 64 / 2 * second
    step = np.linalg.solve(np.eye(8) - half, np.eye(8) + half)
    assert operator.amplification(np.zeros(8)).toarray() == pytest.approx(step, abs=1e-13)
    assert operator.jacobian(np.zeros(8)).toarray() == pytest.approx(step - np.eye(8), abs=1e-13)
    steady = 1 - 0.75 * np.arange(1, 9) / 8
    assert operator.residual(steady) == pytest.approx(0, abs=1e-14)


STEPS = {
    "newton": {"pde": "u_t = (u^2*u_x)_x", "scheme": "crank_nicolson", "boundary": "u_x = (1 + 20*t)*u^3/9"},
    "stages": {"pde": "u_t = u_xx/9", "scheme": "central4+rk4", "boundary": "u_x = (1 + 20*t)*u"},
    "pinned stages": {"pde": "u_t = u_xx/9", "scheme": "central2+rk4", "boundary": "u = t"},
    "split transport": {
        "pde": "u_t + u_x = u_xx/20 - u^2",
        "scheme": {"name": "central2+tr_bdf2", "splitting": "lie"},
        "boundary": {"left": "u = 1", "right": "u_x = -u"},
    },
    "three levels": {"scheme": "leapfrog", "boundary": {"left": "u = sin(t)"}},
    "split source": {
        "pde": "u_t + u_x + u_y = u^2",
        "scheme": {"name": "lxw", "splitting": "strang"},
        "domain": SQUARE,
        "cells": 4,
        "boundary": {"left": "u = 1", "bottom": "u = 1"},
    },
    "system": {"pde": ["p_t + v_x = 0", "v_t + p_x = 0"], "initial": {"p": 1, "v": 0}, "boundary": "v = 0"},
    "corners": {
        "pde": "u_t = u_xx + u_xy/2 + u_yy",
        "scheme": "btcs",
        "domain": SQUARE,
        "cells": 4,
        "boundary": {"left": "u_x = u^2", "right": "wall", "bottom": "u_y = (1 + x)*u", "top": "u = 1"},
    },
}


@pytest.mark.parametrize("name", STEPS)
def test_the_jacobian_is_the_derivative_of_the_step(name):
    operator, random = StepOperator(discretised(**STEPS[name]), DT, time=0.3), np.random.default_rng(1)
    state, change, dual = random.uniform(1, 1.3, (3, operator.size))
    difference = (operator(state + 1e-5 * change) - operator(state - 1e-5 * change)) / 2e-5
    jacobian = operator.amplification(state)
    assert jacobian @ change == pytest.approx(difference, abs=1e-8)
    assert jacobian.T @ dual == pytest.approx(jacobian.toarray().T @ dual, abs=1e-12)


def test_a_condition_that_varies_along_its_side_is_frozen_half_way():
    case = {"pde": "u_t = u_xx + u_yy", "scheme": "ftcs", "domain": SQUARE}
    sides = {"left": "u_x = 4*y*u", "right": "wall", "bottom": "wall", "top": "wall"}
    weights = discretised(boundary=sides, **case).closure.sides[0].frozen_weights([1.0], 0.0)
    assert weights[0, -1] == pytest.approx({(0, 0): -2 * 2 / 8, (0, 1): 1})


def test_a_corner_obeys_the_left_side_before_the_bottom():
    case = {"pde": "u_t = u_xx + u_yy", "scheme": "ftcs", "domain": SQUARE, "cells": 4}
    sides = {
        "left": {"update": "u[n+1,i,j] = 2"},
        "right": "wall",
        "bottom": {"update": "u[n+1,i,j] = 5"},
        "top": "wall",
    }
    operator = StepOperator(discretised(boundary=sides, **case), DT)
    assert operator(np.zeros(25)).reshape(5, 5)[:, 0] == pytest.approx([2, 5, 5, 5, 5])


def test_a_variable_on_half_levels_takes_its_data_at_its_own_time():
    update = [
        "v[n+1/2,j] = v[n-1/2,j] - dt/dx*(p[n,j+1/2] - p[n,j-1/2])",
        "p[n+1,j+1/2] = p[n,j+1/2] - dt/dx*(v[n+1/2,j+1] - v[n+1/2,j])",
    ]
    case = {"pde": ["v_t + p_x = 0", "p_t + v_x = 0"], "scheme": {"update": update}, "initial": {"v": 0, "p": "-x"}}
    # The scheme is exact for v = t and p = −x.
    record, _ = solve(**case, exact={"v": "t", "p": "-x"}, boundary="v = t", time={"end": 0.2, "dt": DT})
    assert record["linf"] < 1e-14
