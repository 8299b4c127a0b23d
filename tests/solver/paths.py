"""Solve one experiment by each path, with no analysis round it."""

import importlib.util
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
from helpers import experiment

from fdlab.experiment import loader
from fdlab.experiment.cases.build import CaseBuilder
from fdlab.experiment.cases.timing import Needs
from fdlab.solver.loop import solve
from fdlab.solver.outcome import Outcome

needs_numba = pytest.mark.skipif(not importlib.util.find_spec("numba"), reason="needs the fast extra")
SQUARE = {"x": [0, 1], "y": [0, 1]}


class Solved(NamedTuple):
    outcome: Outcome
    times: list[float]
    levels: np.ndarray


def simulation_of(**settings):
    builder = CaseBuilder(loader.placed(experiment(**settings), "test"), None, Needs(), [])
    built = builder.build()
    assert built, builder.faults
    return built.simulation


def solved(simulation, may_jump=False, compile="never"):
    times, levels = [], []

    def observe(level):
        times.append(level.time)
        levels.append(level.values.copy())

    outcome = solve(replace(simulation, may_jump=may_jump, compile=compile), None, observe)
    return Solved(outcome, times, np.array(levels))


def assert_same(fast, plain, tolerance):
    """The tolerance is relative to each level's largest value."""
    assert (fast.outcome.ending, fast.outcome.steps) == (plain.outcome.ending, plain.outcome.steps)
    assert fast.outcome.message == plain.outcome.message
    assert fast.times == pytest.approx(plain.times, rel=1e-12)
    for found, expected in zip(fast.levels, plain.levels, strict=True):
        assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()
