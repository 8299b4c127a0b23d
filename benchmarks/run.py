"""Time fdlab beside its rivals, and print ratios as Markdown: python benchmarks/run.py [PART...]

The parts are periodic, bounded, ftcs, implicit, burgers, sod, startup, reproduce and memory.
PyClaw, Devito and numba take part if they are installed. The exit status is 1 if answers disagree.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
from problems import Problem

HERE = Path(__file__).resolve().parent
FDLAB = [sys.executable, "-m", "fdlab"]
# The rivals allocate at every step, and are slowed by glibc handing that memory back.
RAISED_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(2**30), "MALLOC_TRIM_THRESHOLD_": str(2**30)}
_ROUNDS = 3
MODULES = {"PyClaw": "clawpack", "Devito": "devito", "fdlab, fast": "numba"}


class Race(NamedTuple):
    problem: Problem
    # The first is the one that the others are measured against. Each has the share of the steps that it runs.
    contestants: dict[str, float]
    # The largest mean difference from fdlab's answer.
    tolerance: float = 1e-10


LINEAR = {"C loop": 1, "fdlab": 1, "fdlab, stepping": 0.1}
NONLINEAR = {"PyClaw": 1.0, "fdlab": 1.0, "fdlab, fast": 1.0}
RACES = {
    "periodic": Race(Problem("periodic", 100_000, 62_500), LINEAR | {"Devito": 1, "PyClaw": 0.004}),
    "bounded": Race(Problem("bounded", 100_000, 62_500), LINEAR),
    "ftcs": Race(Problem("ftcs", 2_000, 1_000_000), LINEAR),
    "implicit": Race(Problem("implicit", 100_000, 1_000), {"LAPACK solve": 1, "fdlab": 1}),
    # Sweby limits the flux corrections and Clawpack the jumps, so a few cells at the shock differ.
    "burgers": Race(Problem("burgers", 10_000, 5_000), NONLINEAR, 1e-5),
    "sod": Race(Problem("sod", 10_000, 5_000), NONLINEAR),
}


def enter(name: str, problem: Problem, folder: str) -> dict[str, np.ndarray]:
    out = Path(folder, "entry.npz")
    environment = os.environ | ({} if name.startswith("fdlab") else RAISED_MALLOC)
    arguments = [name, problem.name, str(problem.cells), str(problem.steps), out]
    subprocess.run([sys.executable, HERE / "contestants.py", *arguments], env=environment, cwd=folder, check=True)
    with np.load(out) as entry:
        return dict(entry)


def race(name: str, folder: str) -> bool:
    problem, contestants, tolerance = RACES[name]
    present = {each: share for each, share in contestants.items() if importlib.util.find_spec(MODULES.get(each, "os"))}
    print(f"\n{name}: {problem.cells:,} cells, {problem.steps:,} steps\n")
    print(f"| | million updates/s | ratio to {next(iter(present))} | time at 10 × the cells | difference | compile |")
    print("|---|---:|---:|---:|---:|---:|")
    problems = {each: replace(problem, steps=round(share * problem.steps)) for each, share in present.items()}
    # In turns, so that a busy spell on the machine falls on all alike.
    rounds = [{each: enter(each, own, folder) for each, own in problems.items()} for _ in range(_ROUNDS)]
    rates, answers, agree = [], {}, True
    for contestant, own in problems.items():
        entry = min((each[contestant] for each in rounds), key=lambda entry: entry["best"])
        rates.append(own.cells * own.steps / entry["best"])
        if own not in answers:
            answers[own] = (entry if contestant == "fdlab" else enter("fdlab", own, folder))["values"]
        difference = np.abs(entry["values"] - answers[own]).mean()
        agree &= bool(difference <= tolerance)
        # A loop's time is in proportion to its steps, so a tenth of them will do. A jump's is not.
        fewer = 1 if contestant == "fdlab" and contestants.keys() >= LINEAR.keys() else 10
        larger = replace(own, cells=10 * own.cells, steps=own.steps // fewer)
        growth = fewer * enter(contestant, larger, folder)["best"] / entry["best"]
        compiling = f"{entry['first'] - entry['best']:.1f} s" if contestant == "fdlab, fast" else ""
        verdict = "" if contestant == "fdlab" else f"{difference:.0e}" + " DISAGREES" * bool(difference > tolerance)
        cells = [
            contestant,
            f"{rates[-1] / 1e6:,.0f}",
            f"{rates[-1] / rates[0]:.3g}",
            f"{growth:.1f} ×",
            verdict,
            compiling,
        ]
        print("| " + " | ".join(cells) + " |", flush=True)
    return agree


def measure(command: list[str | Path]) -> tuple[float, float]:
    """A whole process's seconds, and its peak memory in GB."""
    # An installed package has its bytecode cached, so a checkout may cache its own too.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    began = perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def startup(folder: str) -> None:
    commands: list[list[str | Path]] = [
        [*FDLAB, "run", HERE.parent / "configs" / "lxf_convergence.yaml", "--out", folder],
        [sys.executable, HERE / "bare_script.py", folder],
    ]
    ours, bare = np.min([[measure(command)[0] for command in commands] for _ in range(7)], axis=0)
    print(f"\nstartup: lxf_convergence {ours:.2f} s, bare script {bare:.2f} s, ratio {ours / bare:.2f}")
    for scheme in ("lxw", "weno5", "central6+rk4"):
        print(f"startup: stability {scheme} {measure([*FDLAB, 'stability', scheme, '--out', folder])[0]:.1f} s")


def reproduce(folder: str) -> None:
    whole, bare = (measure([*FDLAB, "reproduce", "--out", folder, *flags])[0] for flags in ([], ["--no-figures"]))
    print(f"\nreproduce: {whole:.0f} s, and {bare:.0f} s with --no-figures")


def memory(folder: str) -> None:
    print("\n| problem | cells | steps | peak memory |\n|---|---:|---:|---:|")
    sizes = [("periodic", 10**7, 1000), ("bounded", 10**7, 1000), ("implicit", 10**7, 5), ("burgers", 10**7, 5)]
    for size in [*sizes, ("bounded", 1000, 1000), ("bounded", 1000, 1_000_000)]:
        path = Path(folder, "memory.yaml")
        path.write_text(json.dumps(Problem(*size).experiment()))
        print(
            f"| {size[0]} | {size[1]:,} | {size[2]:,} | {measure([*FDLAB, 'run', path, '--out', folder])[1]:.2f} GB |"
        )


def main() -> int:
    others, agree = {each.__name__: each for each in (startup, reproduce, memory)}, True
    for part in sys.argv[1:] or [*RACES, *others]:
        with tempfile.TemporaryDirectory() as folder:
            if part in others:
                others[part](folder)
            else:
                agree &= race(part, folder)
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
