"""Verdicts and limits against real runs, for equations, schemes, ends and steps that are drawn at random."""

import numpy as np
import pytest
from helpers import experiment, judge_case, solve
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from random_cases import examine

from fdlab.experiment.loader import load_experiment

CELLS, STEPS = 128, 3000


@pytest.mark.parametrize("seed", [*range(3, 9), 2040, 2778, 2825])
def test_a_random_case_contradicts_nothing(seed):
    assert examine(seed)[1] == []


@settings(max_examples=5, phases=[Phase.generate])
@given(
    st.tuples(st.integers(-4, 4), st.integers(0, 4), st.integers(-2, 2), st.integers(0, 2), st.integers(0, 1)),
    st.sampled_from(["central2", "central4", "upwind3"]),
    st.sampled_from(["euler", "ssprk3", "rk4", "ab3"]),
)
def test_runs_of_a_random_linear_equation_turn_at_its_limit(numbers, space, stepper):
    speed, diffusion, dispersion, smoothing, damping = numbers
    assume(any(numbers[:4]))
    changes = {
        "pde": f"u_t + {speed}*u_x + {dispersion}*u_xxx + {smoothing}/4*u_xxxx = {diffusion}*u_xx - {3 * damping}*u",
        "scheme": f"{space}+{stepper}",
        "domain": [0, CELLS],
        "cells": CELLS,
        "initial": "x == 0",
    }
    (case,) = load_experiment(experiment(**changes, time={"end": 1000, "dt": 0.1})).cases
    limit = judge_case(case)["dt_limit"]

    def size_after_many_steps(dt):
        record, arrays = solve(**changes, time={"end": STEPS * dt, "steps": STEPS, "outputs": 1})
        return np.linalg.norm(arrays["u"][-1]) if record["status"] == "ok" else np.inf

    if limit:
        assert size_after_many_steps(0.99 * limit) < 1.5
    # Damping can hide an instability on one grid. It fades as the grid is refined, so the limit does not rely on it.
    if not damping:
        assert size_after_many_steps(1.3 * limit if limit else 0.3 / sum(map(abs, numbers))) > 1.5
