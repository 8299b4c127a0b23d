"""The values behind a case's verdict: its cause, its time, and the step that takes the place of an unstable one."""

import numpy as np
import pytest
from helpers import experiment, judge_case, run, solve, summary_of, write

from fdlab.analysis.case.a_posteriori import judge_a_posteriori
from fdlab.analysis.case.stable_steps import step_within
from fdlab.analysis.case.words import RESTARTED
from fdlab.analysis.ranges import Range
from fdlab.experiment.loader import load_experiment
from fdlab.solver.outcome import ExtremeStates, Outcome

# At the state u, the sawtooth has g = 1 − 1.6·dt + dt·(1 − 2u). With dt = 1.2, that is below −1 for u > 0.533.
FISHER = {
    "pde": {"speed": 0, "diffusion": 0.1, "source": "u*(1-u)"},
    "scheme": "ftcs",
    "domain": [0, 10],
    "cells": 20,
    "initial": "0.1 + 0.01*sin(pi*x/5)",
}


def case_of(**changes):
    (case,) = load_experiment(experiment(**changes)).cases
    return case


def test_loading_a_case_judges_nothing(monkeypatch):
    monkeypatch.setattr("fdlab.analysis.case.analysis.judge_a_priori", lambda _: pytest.fail("it was judged"))
    assert case_of(cfl=1.5).analysis.cfl == pytest.approx(0.37 * 40 / 10)


def test_instability_is_dated_by_the_first_state_that_fails():
    analysis = case_of(**FISHER, time={"end": 30, "dt": 1.2}).analysis
    largest = {1.2: 0.2, 2.4: 0.45, 3.6: 0.7, 4.8: 0.9, 6.0: 1.0}
    looks = [ExtremeStates(time, 1.2, np.array([[0.1, u]])) for time, u in largest.items()]
    found = judge_a_posteriori(analysis.simulation, analysis.a_priori, Outcome(dt=1.2, reached=looks))
    assert (analysis.a_priori.stable, found.stable, found.cause.time) == (True, False, 3.6)


def test_von_neumanns_condition_is_that_of_the_states_that_are_reached():
    record = judge_case(case_of(**FISHER, time={"end": 12, "dt": 1.2}))
    assert (record["stable"], record["von_neumann"]) == (False, False)


def test_a_run_that_is_started_again_keeps_its_number_of_steps():
    record, _ = solve(**FISHER, time={"steps": 20, "dt": "auto"})
    assert RESTARTED in record["notes"]
    assert (record["steps"], record["stable"]) == (20, True)


@pytest.mark.parametrize(("low", "step"), [(0, 9), (5, 9), (9.5, 9.75)])
def test_the_automatic_step_stays_inside_a_narrow_range(low, step):
    assert step_within(Range(low, 10, True, True)) == pytest.approx(step)


def test_a_file_with_a_leftward_wave_is_studied_at_a_negative_number():
    (study,) = summary_of("stability", write(pde={"speed": -2}))["schemes"]
    assert study["at"] == -0.8


def test_no_order_is_taken_once_the_finer_case_alone_has_grown():
    # The sawtooth grows from round-off by 2ν² − 1 = 1.205 a step: 1e3 times on the coarse grid, and 1e15 on the fine.
    coarse, fine = run(cells=[42, 189], cfl=1.05, time={"end": 1}).cases
    assert (coarse["status"], fine["status"], fine["order_l2"]) == ("ok", "ok", None)
    assert coarse["linf"] < 0.01 < fine["linf"]


@pytest.mark.parametrize("scheme", ["engquist_osher", "mc", "godunov"])
def test_a_flux_that_is_tied_at_a_constant_state_has_its_true_spectrum(scheme):
    # About a constant state each is upwind's or Fromm's scheme, whose largest eigenvalue is that of the constant.
    case = case_of(pde="u_t + (u^2/2)_x = 0", scheme=scheme, cells=16, time={"end": 0.05})
    assert case.analysis.spectrum.spectrum.radius == pytest.approx(1, abs=1e-6)
