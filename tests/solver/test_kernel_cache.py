"""Kernels on disk, the choice to compile, and a numba that cannot be imported."""

import json
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, experiment, refusal, write
from paths import needs_numba, simulation_of, solved

import fdlab
from fdlab.runner.executors import in_processes
from fdlab.solver.kernels import compiled, costs
from fdlab.solver.kernels.llvm import cache, compiler

pytestmark = needs_numba
BURGERS = {"pde": {"kind": "conservation", "flux": "burgers"}, "scheme": "mc"}


@pytest.fixture
def new_command(tmp_path, monkeypatch):
    """Runs a case as a fresh process would, and gives the number of kernels that it had to compile."""
    import llvmlite.binding as llvm

    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "not" / "there"))
    simulation, parse = simulation_of(**BURGERS), llvm.parse_assembly
    expected = solved(simulation).levels

    def run():
        parsed = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(llvm, "parse_assembly", lambda text: parsed.append(text) or parse(text))
            patch.setattr(compiler, "_ENGINES", {})
            np.testing.assert_array_equal(solved(simulation, compile="always").levels, expected)
        return sum(map(bool, parsed))

    return run


def test_a_second_command_compiles_nothing(new_command):
    assert new_command() > 0
    assert new_command() == 0


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:99] + data[:98:-1]])
def test_a_damaged_file_is_compiled_again_and_mended(new_command, damage):
    count = new_command()
    for file in cache.folder().iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert (new_command(), new_command()) == (count, 0)


def test_one_kernels_file_does_not_pass_for_anothers(new_command):
    new_command()
    first, second, *_ = cache.folder().iterdir()
    first.write_bytes(second.read_bytes())
    assert new_command() == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such permissions")
def test_a_file_that_others_may_write_is_not_run(new_command):
    new_command()
    next(cache.folder().iterdir()).chmod(0o666)
    assert new_command() == 1


def test_a_folder_that_cannot_be_made_only_costs_time(new_command):
    Path("not").write_text("a file")
    assert new_command() == new_command() > 0


def test_a_read_only_folder_only_costs_time(new_command, monkeypatch):
    def refuse(*_, **__):
        # Permissions would not hold an administrator back.
        raise PermissionError

    monkeypatch.setattr(cache.tempfile, "mkstemp", refuse)
    assert new_command() == new_command() > 0


def test_the_folder_does_not_grow_without_end(new_command, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_FILES", 6)
    for index in range(20):
        cache.write(f"source {index}", "machine", b"code")
    assert len([*cache.folder().iterdir()]) <= 6


def test_parallel_jobs_share_a_new_folder(new_command):
    path = write(**BURGERS, cells=[40, 80], solver={"compile": "always"})
    done = subprocess.run([*COMMAND, "run", path, "--jobs", "2", "--json", "--no-figures"], capture_output=True)
    assert [(case["status"], case["path"]) for case in json.loads(done.stdout)["cases"]] == [("ok", "compiled")] * 2
    assert new_command() == 0


def test_auto_knows_what_is_cached_and_what_a_sweep_shares(new_command, monkeypatch):
    monkeypatch.setattr(compiler, "_ENGINES", {})

    def chosen(source, runs):
        monkeypatch.setattr(costs, "_forgone", defaultdict(float))
        return [costs.should_compile("auto", 0.5, lambda: {source: 2000}) for _ in range(runs)]

    cache.write("known", "machine", b"code")
    assert chosen("known", 1) == [True]
    assert chosen("new", 4) == [False, False, True, True]


def test_a_sweep_of_short_runs_comes_to_compile_and_the_next_command_does_so_sooner(new_command):
    tube = {"pde": "euler", "scheme": "mc", "initial": {"left": [1, 0, 1], "right": [0.125, 0, 0.1]}}
    path = write(**tube, boundary="outflow", cells=1000, cfl=[0.4, 0.45, 0.5, 0.55, 0.6], time={"end": 0.2})

    def paths():
        done = subprocess.run([*COMMAND, "run", path, "--json", "--no-figures", "--jobs", "1"], capture_output=True)
        return [case["path"] for case in json.loads(done.stdout)["cases"]]

    first, second = paths(), paths()
    assert (first[0], first[-1]) == ("step", "compiled")
    assert second.count("compiled") > first.count("compiled")


@pytest.mark.parametrize("name", ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS"])
def test_threads_can_be_forbidden(name, monkeypatch):
    from numba.core import config

    monkeypatch.setattr(config, "NUMBA_DEFAULT_NUM_THREADS", 8)
    monkeypatch.setattr(os, "environ", {})
    assert compiled._most_threads() == 8
    os.environ[name] = "1"
    assert compiled._most_threads() == 1


def test_workers_of_parallel_jobs_take_one_thread(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "8")
    assert [*in_processes(2)(os.getenv, ["NUMBA_NUM_THREADS"])] == [(0, "1")]


@pytest.fixture
def broken_numba(tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise ImportError('Numba needs NumPy 1.0 or less')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    compiler.import_failure.cache_clear()
    yield
    compiler.import_failure.cache_clear()


def test_auto_falls_back_with_one_warning_if_numba_is_broken(broken_numba, monkeypatch):
    for name in ("_IMPORTING", "_COMPILING", "_COMPILING_AN_OPERATION", "_LEAST_GAIN"):
        monkeypatch.setattr(costs, name, 0.0)
    with pytest.warns(UserWarning) as warned:
        result = fdlab.run(experiment(**BURGERS, cells=[40, 80]), figures=False)
    assert [(case["status"], case["path"]) for case in result.cases] == [("ok", "step")] * 2
    (warning,) = warned
    assert "numba cannot be imported (ImportError: Numba needs NumPy 1.0 or less)" in str(warning.message)


def test_always_is_refused_if_numba_is_broken(broken_numba):
    assert "needs numba, which cannot be imported" in refusal(**BURGERS, solver={"compile": "always"})
