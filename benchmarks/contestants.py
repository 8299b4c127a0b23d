"""One contestant on one problem, in a process of its own: contestants.py NAME PROBLEM CELLS STEPS OUT.npz [once]"""

import importlib
import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
import rivals
from problems import Problem

_MOST_REPEATS, _LONG_ENOUGH = 3, 1.5
# A first run of so many steps loads and compiles what the timed ones need.
_WARMING_STEPS = 8


def with_fdlab(problem: Problem, **solver: str) -> rivals.Timed:
    """The case's `seconds`: setting up and solving."""
    import fdlab

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = fdlab.run(problem.experiment(**solver), out=folder, figures=False)
        final = result.solution()["u"][-1]
        return result.cases[0]["seconds"], final[0] if final.ndim > problem.kind.dimensions else final


class Contestant(NamedTuple):
    solve: Callable[[Problem], rivals.Timed]
    # The module without which it cannot take part.
    needs: str = "numpy"
    threads: int = 1


CONTESTANTS = {
    "fdlab": Contestant(with_fdlab),
    "fdlab, stepping": Contestant(partial(with_fdlab, path="step")),
    "fdlab, fast": Contestant(partial(with_fdlab, compile="always"), "numba"),
    "fdlab, fast, two threads": Contestant(partial(with_fdlab, compile="always"), "numba", 2),
    "C loop": Contestant(rivals.with_c),
    "Devito": Contestant(rivals.with_devito, "devito"),
    "LAPACK's solves": Contestant(rivals.with_lapack),
    "PyClaw": Contestant(rivals.with_pyclaw, "clawpack"),
    "py-pde": Contestant(rivals.with_py_pde, "pde"),
}


def environment_for(name: str) -> dict[str, str]:
    threads = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), str(CONTESTANTS[name].threads))
    # The rivals allocate at every step, and are slowed by glibc handing that memory back.
    malloc = {} if name.startswith("fdlab") else {f"MALLOC_{key}_THRESHOLD_": str(2**30) for key in ("MMAP", "TRIM")}
    return os.environ | threads | malloc | {"OPENBLAS_NUM_THREADS": "1"}


def main() -> None:
    name, kind, cells, steps, out, *once = sys.argv[1:]
    solve, problem = CONTESTANTS[name].solve, Problem(kind, int(cells), int(steps))
    if not once:
        solve(replace(problem, steps=_WARMING_STEPS))
        # A run so short takes no sine jump, which is what loads these.
        importlib.import_module("scipy.fft")
    times: list[float] = []
    began = perf_counter()
    while len(times) < (1 if once else _MOST_REPEATS) and perf_counter() - began < _LONG_ENOUGH:
        seconds, values = solve(problem)
        times.append(seconds)
    np.savez(out, seconds=np.median(times), values=values)


if __name__ == "__main__":
    main()
