"""Numbers computed outside fdlab. reference/README.md gives their origin."""

import csv
from itertools import groupby

import numpy as np
import pytest
from helpers import ROOT, ZERO_ENDS, run, solve

NORMS = ("l1", "l2", "linf")
SOD = {
    "pde": {"kind": "euler", "gamma": 1.4},
    "initial": {"left": [1, 0, 1], "right": [0.125, 0, 0.1], "at": 0.5},
    "boundary": "outflow",
    "points": "centers",
    "cells": 400,
    "time": {"end": 0.2, "dt": 0.001},
}
PULSE = {
    "pde": {"speed": -2},
    "domain": [-25, 5],
    "cells": 300,
    "initial": "exp(-x^2)",
    "exact": "exp(-(x + 2*t)^2)",
    "boundary": ZERO_ENDS | {"closure": "hold"},
}


def rows(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("path", ["auto", "step"])
def test_lax_friedrichs(path):
    for (scheme, cfl, s), group in groupby(rows("lax_friedrichs"), lambda row: (row["scheme"], row["cfl"], row["s"])):
        expected = list(group)
        result = run(
            pde={"source": f"{s}*u"},
            scheme=scheme,
            domain=[-1, 1],
            cells=[row["cells"] for row in expected],
            cfl=cfl,
            time={"end": 1, "landing": "overshoot", "outputs": 1},
            initial="cos(pi*x)",
            solver=path,
        )
        for case, row in zip(result.cases, expected, strict=True):
            assert case["l2"] == pytest.approx(float(row["l2"]), rel=1e-6)
            assert case["time"] == pytest.approx(float(row["time"]), abs=6e-7)


@pytest.mark.parametrize("row", rows("advection_diffusion"))
def test_advection_diffusion(row):
    case, _ = solve(
        pde={"diffusion": 0.5},
        scheme="ftcs",
        domain=[-1, 1],
        cells=row["cells"],
        time={"end": 0.2, "dt": row["dt"], "landing": "shorten"},
        initial="where(x <= 0, 1, 0)",
    )
    assert case["steps"] == int(row["steps"])
    assert [case[norm] for norm in NORMS] == pytest.approx([float(row[norm]) for norm in NORMS], rel=1e-6)


@pytest.mark.parametrize("row", rows("transport_and_waves"))
def test_transport_and_waves(row):
    gaussian = "exp(-100*(x - 1/2)^2)"
    ends = {"periodic": "periodic", "zero inflow": {"left": {"dirichlet": 0}}, "zero ends": ZERO_ENDS}
    case, _ = solve(
        pde="wave" if row["velocity"] else "advection",
        scheme=row["scheme"],
        cells=100,
        cfl=row["cfl"],
        time={"end": 0.6},
        initial={"u": gaussian, "velocity": row["velocity"]} if row["velocity"] else gaussian,
        boundary=ends[row["boundary"]],
    )
    assert case["steps"] == int(row["steps"])
    assert [case[norm] for norm in NORMS] == pytest.approx([float(row[norm]) for norm in NORMS], rel=1e-6)


@pytest.mark.parametrize("row", rows("gaussian_pulse"))
def test_gaussian_pulse(row):
    case, _ = solve(**PULSE, scheme={"name": row["scheme"], "start": "exact"}, time={"end": 10, "steps": 270})
    assert case["linf"] == pytest.approx(float(row["linf"]), rel=float(row["relative_tolerance"]))
    assert case["status"] == ("blew_up" if float(row["linf"]) > 1 else "ok")


def test_the_printed_largest_error_of_leapfrog4():
    _, arrays = solve(
        **PULSE, scheme={"name": "leapfrog4", "start": "exact"}, time={"end": 10, "steps": 270}, history="all"
    )
    assert arrays["history_linf"][:270].max() == pytest.approx(1.6196e7, rel=0.01)


@pytest.mark.parametrize(("scheme", "error"), [("minmod", 3.568021666828e-2), ("mc", 2.313182903132e-2)])
def test_pyclaw_advection(scheme, error):
    case, _ = solve(scheme=scheme, cells=100, points="centers", time={"end": 1, "steps": 125}, initial="square")
    assert case["l1"] == pytest.approx(error, rel=1e-9)


def test_pyclaw_sod():
    assert solve(**SOD, scheme="mc").record["l1"] == pytest.approx(1.122053689e-3, rel=0.01)


def test_sods_star_state():
    _, arrays = solve(**SOD, scheme="hll")
    states = arrays["exact"][-1][:, np.searchsorted(arrays["x"], [0.6, 0.8])]
    expected = [[0.42631942818, 0.26557371171], [0.92745262005] * 2, [0.30313017805] * 2]
    np.testing.assert_allclose(states, expected, rtol=1e-10)
