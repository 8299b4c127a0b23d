"""A fault inside the analysis never costs a run."""

import numpy as np
import pytest
from helpers import run, solve, summary_of, warnings_of, write

NONLINEAR = {"pde": "u_t = 0.1*u_xx + u*(1 - u)", "scheme": "btcs", "cells": [10, 20], "time": {"end": 0.1, "dt": "dx"}}


@pytest.mark.parametrize(
    ("place", "lost"),
    [
        ("analysis.case.a_priori.step_limit", "stable"),
        ("analysis.case.a_posteriori.limit_at", "stable"),
        ("analysis.accuracy.a_priori.Accuracy", "consistent"),
        ("analysis.case.a_priori.judge_boundaries", "stable"),
        ("analysis.case.analysis.find_spectrum", None),
        ("runner.stability.study", None),
        ("analysis.convergence.notes.find_ringing", None),
        ("analysis.measures.observer.exact_solution", None),
    ],
)
def test_the_run_goes_on_and_says_what_is_not_known(place, lost, monkeypatch, faults_in_the_analysis):
    def fail(*_, **__):
        raise OverflowError("planted")

    sound = run(analyse=True, **NONLINEAR)
    monkeypatch.setattr(f"fdlab.{place}", fail)
    result = run(analyse=True, **NONLINEAR)
    faults_in_the_analysis.clear()
    assert [case["status"] for case in result.cases] == ["ok", "ok"]
    np.testing.assert_array_equal(result.solution(-1)["u"], sound.solution(-1)["u"])
    assert "OverflowError: planted" in str(result.summary)
    assert lost is None or (sound.cases[-1][lost], result.cases[-1][lost]) == (True, None)


def test_a_very_long_implicit_step_runs():
    record, _ = solve(
        pde="u_t = u_xx + exp(u)",
        scheme="btcs",
        cells=10,
        time={"end": 3000, "steps": 3},
        initial=0,
        boundary={"dirichlet": 0},
    )
    assert record["max"] == pytest.approx(0.140682, abs=1e-6)


def test_a_very_stiff_source_gets_a_verdict():
    file = write(
        pde="v_t = 0.3*v_xx + v*(0.3 - v)*(v - 1)/0.003",
        scheme="btcs",
        grid={"domain": [-1, 3], "cells": 50},
        time={"end": 0.5, "steps": 45},
        initial="1/(1 + exp(x/0.0424))",
        boundary="wall",
    )
    assert summary_of("stability", file)["cases"][0]["stable"] is not False


@pytest.mark.parametrize(("typed", "in_formula"), [("q", "q"), ("q", "q[n,j]"), ("SPIKE", "SPIKE")])
def test_a_source_one_cell_wide_is_seen_in_a_formula(typed, in_formula):
    spike = "where(abs(x - 0.5) < dx/2, sin(t)/dx, 0)"
    settings = {
        "parameters": {"q": spike} if typed == "q" else None,
        "pde": f"u_t = u_xx + {typed}".replace("SPIKE", spike),
        "cells": 20,
        "time": {"end": 0.1, "steps": 100},
        "initial": 0,
        "boundary": {"dirichlet": 0},
    }
    update = f"u[n+1,j] = u[n,j] + d*(u[n,j+1] - 2*u[n,j] + u[n,j-1]) + dt*{in_formula}".replace("SPIKE", spike)
    assert warnings_of(scheme={"update": update}, **settings) == ""
    u = np.zeros(21)
    for step in range(100):
        u[1:-1] += 0.4 * np.diff(u, 2)
        u[10] += 0.001 * np.sin(0.001 * step) * 20
    np.testing.assert_allclose(solve(scheme={"update": update}, **settings).arrays["u"][-1], u, atol=1e-15)
