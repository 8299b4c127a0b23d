"""An experiment file with pasted formulas runs as the same file in fdlab's own notation does."""

import html
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import cli

from fdlab.errors import InputError
from fdlab.experiment.loader import load_experiment

OWN = """
parameters: {kappa: 2*c_0*m, c_0: 0.05, m: 1, r: 0.5}
pde:
  equation: [u_t = kappa*u_xx + r*u*(1 - u)]
scheme:
  update:
    - w[j] = u[n,j] + dt*r*u[n,j]*(1 - u[n,j])
    - u[n+1,j] = w[j] + kappa*dt/dx^2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])
grid: {domain: [0, 2*pi], cells: [10, 20]}
time: {end: 0.2, dt: 0.02}
initial: sin(x/2)^2
boundary:
  left: u_x = 2*r*(u - 1)
  right: u[n+1,j] = u[n+1,j-1]
"""
PASTED = r"""
parameters: {\kappa: 2mc_0, c_0: 0.05, m: 1, r: 0.5}
pde: \frac{\partial u}{\partial t} = \kappa\;\frac{\partial^2 u}{\partial x^2} + ru(1 - u)
scheme:
  update: |
    \begin{aligned}
      \tilde T_i &= T_i^k + \Delta t\,rT_i^k(1 - T_i^k), \\
      T_i^{k+1} &= \tilde T_i + \frac{\kappa\Delta t}{h^2}\delta^2 T_i^k.
    \end{aligned}
grid: {domain: [0, 2\pi], cells: [10, 20]}
time: {end: 0.2, dt: 0.02}
initial: \sin^2\frac{x}{2}
boundary:
  left: \partial_x u = 2r\left[u - 1\right]
  right: T_j^{n+1} = T_{j-1}^{n+1}
"""


def run(name, text):
    Path(f"{name}.yaml").write_text(text, encoding="utf-8")
    output = cli("run", f"{name}.yaml", "--no-figures", "--out", name)
    (summary,) = Path(name).glob("*/summary.json")
    return output, summary.parent


def test_the_numbers_are_the_same_and_each_reading_is_shown_once():
    (_, own), (output, pasted) = run("own", OWN), run("pasted", PASTED)
    finest = [np.load(max((folder / "solutions").iterdir()))["u"] for folder in (own, pasted)]
    np.testing.assert_allclose(*finest, rtol=1e-13)
    summaries = [json.loads((folder / "summary.json").read_text(encoding="utf-8")) for folder in (own, pasted)]
    assert summaries[0]["readings"] == []
    assert not [warning for warning in summaries[1]["warnings"] if "not used" in warning]
    readings = [reading["read_as"] for reading in summaries[1]["readings"]]
    assert {"2*m*c_0", "2*pi", "u_t = kappa*u_xx + r*u*(1 - u)", "u_x = 2*r*(u - 1)", "sin(x/2)^2"} < set(readings)
    page = html.unescape((pasted / "report.html").read_text(encoding="utf-8"))
    for reading in readings:
        assert output.stderr.count(f"  as: {reading}\n") == page.count(f"<dd><code>{reading}</code>") == 1


def experiment(**keys):
    usual = {"scheme": "ftcs", "grid": {"domain": [0, 1], "cells": 8}, "time": {"end": 0.01, "dt": 0.001}}
    return load_experiment(usual | {"initial": "sine"} | keys)


def test_a_parameter_cannot_hide_behind_latex():
    with pytest.raises(InputError, match="'nu' has a meaning of its own"):
        experiment(parameters={"nu": 0.1}, scheme=r"u_j^{n+1} = u_j^n - \nu(u_j^n - u_{j-1}^n)")


def test_a_pasted_system_takes_a_list_of_data_as_one_case():
    (case,) = experiment(pde=r"u_t = u_{xx} + v \\ v_t = v_{xx}", initial=["sine", "0"]).cases
    assert case.simulation.problem.equation.names == ("u", "v")


def test_i_in_pasted_data_makes_the_unknown_complex():
    (case,) = experiment(pde="u_t = u_{xx}", initial=r"e^{2\pi ix}").cases
    assert case.simulation.problem.equation.is_complex


@pytest.mark.parametrize(
    "typed",
    [
        r"T_i^{n+1} = T_i^n + r\delta^2 T_i^n",
        r"T_{i,k+1} = (1 + r\delta^2)T_{i,k}",
        r"T_i^{k+1} = (1 + r\delta^2)T_i^k",
    ],
)
def test_stability_shows_and_keeps_its_reading(typed):
    output = cli("stability", typed, "--no-figures", "--json")
    summary = json.loads(output.stdout)
    own = "T[n+1,j] = T[n,j] + r*(T[n,j+1] - 2*T[n,j] + T[n,j-1])"
    assert [reading["read_as"] for reading in summary["readings"]] == [own]
    assert output.stderr.count(own) == 1
    assert summary["schemes"][0]["limit"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("u_j^{n+1} = ru_j^n - c/2r (u_{j+1}^n - u_{j-1}^n)", "part of the denominator"),
        (r"\frac{u_j^{n+1} - u_j^n}{\Delta t}", "two sides"),
        ("u_t = u_{xx}", "--pde"),
    ],
)
def test_stability_gives_the_real_cause(argument, words):
    assert words in cli("stability", argument, status=2).stderr


def test_a_long_name_is_not_taken_for_its_first_letter():
    (case,) = experiment(parameters={"k": "k_a_b", "k_a_b": 2}, pde={"speed": "k"}).cases
    assert case.simulation.problem.equation.speeds[0].value == 2
