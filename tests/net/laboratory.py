"""The net's only door to fdlab's internals: solve an experiment, by a path of the test's choice."""

import importlib.util
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from fdlab import InputError
from fdlab.analysis.measures.observer import Observer
from fdlab.experiment import loader
from fdlab.experiment.cases.build import CaseBuilder
from fdlab.experiment.cases.refusals import check_simulation
from fdlab.experiment.cases.timing import Needs
from fdlab.runner.case import run_case
from fdlab.solver import loop
from fdlab.solver.compiled_loop import CompiledLoop
from fdlab.solver.spectral import jumping, strips
from fdlab.solver.stepper import Stepper

HAS_NUMBA = importlib.util.find_spec("numba") is not None
# What is patched, so that a path is taken wherever it is possible and not only where it pays.
_ANY_JUMP_PAYS = [
    (jumping.JumpingStepper, "_pays", lambda stepper, count: stepper.jump is not None and count > 1),
    (jumping, "_IMPORT_SECONDS", 0.0),
]
_ONLY_INTERIOR_JUMPS = [*_ANY_JUMP_PAYS, (jumping, "_whole_jump", lambda *_: None)]
_PATCHES = {
    "step": [],
    "compiled_kernels": [(loop, "can_compile_loop", lambda *_: False)],
    "compiled_loop": [(Stepper, "batch", 2)],
    "fourier_jump": _ANY_JUMP_PAYS,
    "sine_jump": _ANY_JUMP_PAYS,
    "interior_jump": _ONLY_INTERIOR_JUMPS,
    # The strips beside the ends are then taken by powers of a matrix.
    "interior_jump_by_powers": [*_ONLY_INTERIOR_JUMPS, (strips, "_LEAST_STEPS", 0), (strips, "_LEAST_POWER", 2)],
}
# A record does not tell these paths from their plainer kin, but a call of this method does.
_SIGNS = {"compiled_loop": (CompiledLoop, "go"), "interior_jump_by_powers": (strips.MatrixStrip, "advanced")}


class Stopped(Exception):
    """The run did not reach its end."""


class Solution(NamedTuple):
    # As in a result's .npz file.
    arrays: dict
    path: str


def run_with_analysis(experiment):
    """The record and the arrays of each case, as a user gets them."""
    return [run_case(case) for case in loader.load_experiment(experiment).cases]


def accepted(experiment):
    """One case, after its refusals but with no analysis."""
    builder = CaseBuilder(loader.placed(experiment, "net"), None, Needs(), [])
    built = builder.build()
    if not built:
        raise InputError(builder.faults)
    list(check_simulation(built.simulation))
    return built.simulation


def solve_by(path, simulation):
    """The solution says which path was really taken."""
    compiles = "always" if path.startswith("compiled") else "never"
    simulation, signs = replace(simulation, may_jump="jump" in path, compile=compiles), []
    with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
        for owner, name, value in _PATCHES[path]:
            patch.setattr(owner, name, value)
        if path in _SIGNS:
            method = getattr(*_SIGNS[path])
            patch.setattr(*_SIGNS[path], lambda *arguments: signs.append(path) or method(*arguments))
        observer = Observer(simulation)
        outcome = loop.solve(simulation, observer.derived, observer)
    if not outcome.reached_end:
        raise Stopped(outcome.message)
    return Solution(observer.arrays(), signs[0] if signs else outcome.path.replace("compiled", "compiled_kernels"))


def solve(experiment):
    return solve_by("step", accepted(experiment)).arrays
