"""Time fdlab beside its rivals on one problem, and check the answers against each other."""

import importlib.util
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from contestants import CONTESTANTS, environment_for
from problems import Problem

HERE = Path(__file__).resolve().parent


class Race(NamedTuple):
    problem: Problem
    # The first is the one that the others are measured against. Each has the share of the steps that it runs.
    contestants: dict[str, float]
    # The largest mean difference from fdlab's answer.
    tolerance: float = 1e-10


_LINEAR = {"C loop": 0.4, "fdlab": 1, "fdlab, fast": 0.4, "fdlab, stepping": 0.1}
_NONLINEAR = {"PyClaw": 1.0, "fdlab": 1.0, "fdlab, fast": 1.0}
_ALL = [
    Race(Problem("periodic", 100_000, 62_500), _LINEAR),
    Race(Problem("small", 2_000, 1_000_000), _LINEAR | {"C loop": 1, "fdlab, fast": 1}),
    Race(Problem("varying", 100_000, 10_000), {"C loop": 1, "fdlab": 1, "fdlab, fast": 1}),
    Race(Problem("bounded", 100_000, 62_500), {"C loop": 1, "fdlab": 1}),
    Race(Problem("heat", 100_000, 100_000), {"C loop": 1, "fdlab": 1}),
    Race(Problem("implicit_heat", 100_000, 100_000), {"C loop": 0.02, "fdlab": 1}),
    # A loop's round-off adds up over the square of the steps.
    Race(Problem("string", 100_000, 100_000), {"C loop": 1, "fdlab": 1}, 1e-8),
    Race(Problem("implicit", 100_000, 500), {"LAPACK's solves": 1, "fdlab": 1}),
    # Sweby limits the flux corrections and Clawpack the jumps, so a few cells at the shock differ.
    Race(Problem("burgers", 10_000, 5_000), _NONLINEAR, 1e-5),
    Race(Problem("sod", 10_000, 5_000), _NONLINEAR | {"PyClaw": 0.4, "fdlab": 0.4}),
    Race(Problem("membrane", 1_000, 1_000), {"Devito": 1, "fdlab": 1, "fdlab, fast": 1, "fdlab, stepping": 0.4}),
    Race(Problem("blast", 400, 400), {"PyClaw": 0.1, "fdlab": 0.1, "fdlab, fast": 1, "fdlab, fast, two threads": 1}),
    Race(Problem("adi", 500, 200), {"LAPACK's solves": 1, "fdlab, stepping": 1, "fdlab": 1}),
]
RACES = {race.problem.name: race for race in _ALL}


def is_present(name: str) -> bool:
    return importlib.util.find_spec(CONTESTANTS[name].needs) is not None


def command_for(name: str, problem: Problem, out: Path, *flags: str) -> list[str | Path]:
    return [
        sys.executable,
        HERE / "contestants.py",
        name,
        problem.name,
        str(problem.cells),
        str(problem.steps),
        out,
        *flags,
    ]


def _enter(name: str, problem: Problem, folder: Path, *flags: str) -> dict[str, np.ndarray]:
    out = folder / "entry.npz"
    subprocess.run(command_for(name, problem, out, *flags), env=environment_for(name), cwd=folder, check=True)
    with np.load(out) as entry:
        return dict(entry)


def verdict(difference: float, tolerance: float) -> str:
    return f"{difference:.0e}" if difference <= tolerance else f"{difference:.0e} DISAGREES"


def run_race(name: str, folder: Path, rounds: int) -> bool:
    """Prints a table, and returns whether the answers agree."""
    problem, contestants, tolerance = RACES[name]
    shares = {each: share for each, share in contestants.items() if is_present(each)}
    problems = {each: replace(problem, steps=round(share * problem.steps)) for each, share in shares.items()}
    # In turns, so that a busy spell on the machine falls on all alike.
    entries = [{each: _enter(each, own, folder) for each, own in problems.items()} for _ in range(rounds)]
    rates = {
        each: np.array([own.updates / turn[each]["seconds"] for turn in entries]) for each, own in problems.items()
    }
    first = next(iter(problems))
    print(f"\n{name}: {problem.describe()}\n")
    print(f"| | million updates/s | ratio to {first} | range of the ratio | difference |\n|---|---:|---:|---:|---:|")
    # Each answer is compared with fdlab's own, in a default install, after as many steps.
    answers = {own: entries[0][each]["values"] for each, own in problems.items() if each == "fdlab"}
    agree = True
    for each, own in problems.items():
        if own not in answers:
            answers[own] = _enter("fdlab", own, folder, "once")["values"]
        values, ratios = entries[0][each]["values"], rates[each] / rates[first]
        difference = np.abs(values - answers[own]).mean()
        agree &= bool(difference <= tolerance)
        cells = [
            each,
            f"{np.median(rates[each]) / 1e6:,.1f}",
            f"{np.median(ratios):.3g}",
            f"{ratios.min():.3g} to {ratios.max():.3g}",
            "" if values is answers[own] else verdict(difference, tolerance),
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    return agree
