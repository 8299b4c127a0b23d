"""Time and weigh whole commands. Each part prints its figures, and returns whether its answers agree."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from contestants import environment_for
from problems import Problem
from races import HERE, command_for, is_present, verdict

FDLAB = [sys.executable, "-m", "fdlab"]
_PATTERN_TOLERANCE = 1e-9


class Usage(NamedTuple):
    seconds: float
    gigabytes: float


def measure(command: Sequence[str | Path], contestant: str = "fdlab") -> Usage:
    environment = environment_for(contestant)
    # An installed package has its bytecode cached, so a checkout may cache its own too.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    began = perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return Usage(perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9)


def _run(experiment: dict[str, Any], folder: Path, *flags: str) -> Usage:
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "case.yaml").write_text(json.dumps(experiment))
    return measure([*FDLAB, "run", folder / "case.yaml", "--out", folder / "out", *flags])


def _forget_kernels() -> None:
    """run.py has pointed this at a folder of its own."""
    shutil.rmtree(os.environ["FDLAB_CACHE"], ignore_errors=True)


def gray_scott(folder: Path, rounds: int) -> bool:
    problem, seconds = Problem("gray_scott", 192, 8_000), {}
    print(f"\ngray_scott: {problem.describe()}, whole processes with nothing cached\n")
    for name, flags in {"with figures": [], "without figures": ["--no-figures"]}.items():
        times = []
        for _ in range(rounds):
            _forget_kernels()
            times.append(_run(problem.experiment(compile="auto"), folder, *flags).seconds)
        seconds[name] = np.median(times)
        print(f"fdlab, {name}: {seconds[name]:.1f} s", flush=True)
    if not is_present("py-pde"):
        return True
    # It takes so long that it runs once.
    rival = measure(command_for("py-pde", problem, folder / "rival.npz", "once"), "py-pde").seconds
    (solution,) = (folder / "out").rglob("solutions/*.npz")
    with np.load(solution) as ours, np.load(folder / "rival.npz") as theirs:
        difference = np.abs(ours["u"][-1][0] - theirs["values"]).mean()
    ratios = " and ".join(f"{rival / each:.1f}" for each in seconds.values())
    print(f"py-pde: {rival:.1f} s, ratios {ratios}, difference {verdict(difference, _PATTERN_TOLERANCE)}")
    return bool(difference <= _PATTERN_TOLERANCE)


def compiling(folder: Path, rounds: int) -> bool:
    """A run so short that what it gains by compiled code does not count."""
    if not is_present("fdlab, fast"):
        return True
    problem, times = Problem("sod", 100, 10), []
    for _ in range(rounds):
        _forget_kernels()
        settings = ("never", "always", "always")
        times.append([_run(problem.experiment(compile=each), folder, "--no-figures").seconds for each in settings])
    plain, cold, warm = np.median(times, axis=0)
    print(f"\ncompiling: a short run of Sod's tube takes {plain:.2f} s by NumPy, {cold:.2f} s if it compiles, ", end="")
    print(f"and {warm:.2f} s with its kernels cached")
    return True


def startup(folder: Path, rounds: int) -> bool:
    commands: list[list[str | Path]] = [
        [*FDLAB, "run", HERE.parent / "configs" / "lxf_convergence.yaml", "--out", folder],
        [sys.executable, HERE / "bare_script.py", folder],
    ]
    # Runs so short need more turns than the races do.
    turns = np.array([[measure(each).seconds for each in commands] for _ in range(7 * rounds)])
    (ours, bare), ratio = np.median(turns, axis=0), np.median(turns[:, 0] / turns[:, 1])
    print(f"\nstartup: lxf_convergence {ours:.2f} s, bare script {bare:.2f} s, ratio {ratio:.2f}")
    for scheme in ("lxw", "central6+rk4"):
        seconds = np.median([measure([*FDLAB, "stability", scheme, "--out", folder]).seconds for _ in range(rounds)])
        print(f"startup: stability {scheme} {seconds:.1f} s")
    return True


def memory(folder: Path, rounds: int) -> bool:
    print("\n| problem | size | peak memory |\n|---|---|---:|")
    problems = [
        Problem("periodic", 10**7, 1000),
        Problem("bounded", 10**7, 1000),
        Problem("implicit", 10**7, 5),
        Problem("burgers", 10**7, 5),
        Problem("bounded", 1000, 1_000_000),
        Problem("membrane", 2000, 100),
        Problem("membrane", 4000, 100),
    ]
    for problem in problems:
        usage = _run(problem.experiment(), folder)
        print(f"| {problem.name} | {problem.describe()} | {usage.gigabytes:.2f} GB |", flush=True)
    return True


def reproduce(folder: Path, rounds: int) -> bool:
    whole, bare = (measure([*FDLAB, "reproduce", "--out", folder, *flags]).seconds for flags in ([], ["--no-figures"]))
    print(f"\nreproduce: {whole:.0f} s, and {bare:.0f} s with --no-figures")
    return True
