"""A case does not depend on those before it. Each order gets a new process, since caches last as long as one."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

import fdlab

SOUND = {"scheme": "godunov", "initial": {"u": 0, "p": "exp(-200*(x - 0.4)^2)"}, "boundary": "wall"}
HEAT = {"pde": "u_t = k*u_xx", "initial": "cos(pi*x)", "boundary": "wall"}
HEUN = [
    "w[j] = u[n,j] + d*(u[n,j+1] - 2*u[n,j] + u[n,j-1])",
    "u[n+1,j] = (u[n,j] + w[j] + d*(w[j+1] - 2*w[j] + w[j-1]))/2",
]
# Neighbours differ in one thing, which a cache might leave out of its key.
CASES = {
    "kind": SOUND | {"pde": {"kind": "linear_system", "matrix": [[0, 1], [1, 0]], "variables": ["u", "p"]}},
    "typed": SOUND | {"pde": ["u_t + p_x = 0", "p_t + u_x = 0"]},
    "renamed": SOUND | {"pde": ["p_t + u_x = 0", "u_t + p_x = 0"]},
    "heat": HEAT | {"scheme": "crank_nicolson"},
    "parameter": HEAT | {"scheme": "crank_nicolson", "parameters": {"k": 0.02}},
    "nodes": HEAT | {"scheme": "crank_nicolson", "grid": {"points": "nodes"}},
    "domain": HEAT | {"scheme": "crank_nicolson", "grid": {"domain": [0, 2]}},
    "fixed": HEAT | {"scheme": "crank_nicolson", "boundary": {"dirichlet": 1}},
    "moving": HEAT | {"scheme": "crank_nicolson", "boundary": {"dirichlet": "1 + t"}},
    "heun": HEAT | {"scheme": {"name": "mine", "update": HEUN}},
    "euler": HEAT | {"scheme": {"name": "mine", "update": [HEUN[0], "u[n+1,j] = w[j]"]}},
}


def solutions_in_order(names):
    experiment = {
        "parameters": {"k": 0.01},
        "grid": {"domain": [0, 1], "cells": 20, "points": "centers"},
        "time": {"end": 0.7, "steps": 20},
        "cases": [{"name": name} | CASES[name] for name in names],
    }
    Path("cases.yaml").write_text(yaml.safe_dump(experiment, sort_keys=False), encoding="utf-8")
    command = [sys.executable, "-m", "fdlab", "run", "cases.yaml", "--json", "--no-figures"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    result = fdlab.load(json.loads(finished.stdout)["folder"])
    return {name: result.solution(index)["u"][-1] for index, name in enumerate(names)}


def test_reversing_the_cases_changes_none_of_them():
    forwards, backwards = solutions_in_order([*CASES]), solutions_in_order([*CASES][::-1])
    assert [name for name in CASES if not np.allclose(forwards[name], backwards[name], rtol=0, atol=1e-12)] == []
