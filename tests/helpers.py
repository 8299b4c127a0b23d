import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

import fdlab
from fdlab.analysis.case.recording import stability_fields
from fdlab.cli.app import app
from fdlab.experiment.loader import load_experiment
from fdlab.runner.case import run_case
from fdlab.runner.cautions import experiment_warnings
from fdlab.schemes.catalogue import CATALOGUE

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "fdlab"]
BASE = {
    "scheme": "lxw",
    "grid": {"domain": [0, 1], "cells": 40},
    "cfl": 0.8,
    "time": {"end": 0.37},
    "initial": "sin(2*pi*x)",
}
ZERO_ENDS = {"left": {"dirichlet": 0}, "right": {"dirichlet": 0}}
WAVE_SCHEMES = [name for name, entry in CATALOGUE.items() if entry.family == "wave"]
TRANSPORT_SCHEMES = [name for name in CATALOGUE if CATALOGUE[name].family not in ("wave", "two-dimensional")]


def experiment(cells=None, points=None, domain=None, **changes):
    """The base experiment with changes. None removes a key, and a step under `time` takes the place of cfl."""
    settings = BASE | changes
    if "cfl" not in changes and {"dt", "steps", "levels"} & set(settings["time"] or ()):
        settings["cfl"] = None
    grid = {"cells": cells, "points": points, "domain": domain}
    if settings["grid"]:
        settings["grid"] = settings["grid"] | {key: value for key, value in grid.items() if value}
    return {key: value for key, value in settings.items() if value is not None}


def run(figures=None, **changes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return fdlab.run(experiment(figures=figures, **changes), figures=figures is not None)


def solve(**changes):
    """The record and the arrays of a single case, with no folder."""
    (case,) = load_experiment(experiment(**changes)).cases
    return run_case(case)


def judge_case(case):
    """What `fdlab stability` adds to a case's record."""
    return stability_fields(case.analysis, "case")[0]


def warnings_of(**changes):
    return "\n".join(experiment_warnings(load_experiment(experiment(**changes))))


def refusal(**changes):
    with pytest.raises(fdlab.InputError) as caught:
        load_experiment(experiment(**changes))
    return str(caught.value)


def write(path="case.yaml", /, **changes):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(experiment(**changes), sort_keys=False), encoding="utf-8")
    return str(path)


def cli(*arguments, status=0):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert status in (result.exit_code, None), result.output
    return result


def summary_of(*arguments, status=0):
    def reject(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(cli(*arguments, "--json", "--no-figures", status=status).stdout, parse_constant=reject)


def total_variation(u):
    return np.abs(np.diff(u, append=u[..., :1])).sum(axis=-1)


def errors_of(norm="linf", **changes):
    """The error of each case, with no folder."""
    records = [run_case(case).record for case in load_experiment(experiment(**changes)).cases]
    assert [record["status"] for record in records] == ["ok"] * len(records)
    return [record[norm] for record in records]


def observed_order(norm="linf", **changes):
    """From two cases, of which the second has half the steps."""
    coarse, fine = errors_of(norm, **changes)
    return np.log2(coarse / fine)
