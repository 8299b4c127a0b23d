"""--cluster, on real Dask schedulers and workers that listen on the loopback address only."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import ROOT, cli, summary_of, write
from processes import numbers, on_posix, resume_arguments, started, wait_until

from fdlab.runner.cluster import open_cluster
from fdlab.runner.crashes import Crash

pytest.importorskip("distributed", reason="needs the cluster extra")
pytestmark = pytest.mark.usefixtures("hearing_ctrl_c")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ENDLESS = {"scheme": "mc", "cells": 40_000, "time": {"end": 500}, "solver": {"compile": "never"}}


class Cluster(ExitStack):
    """`software` is a folder whose fdlab comes before the installed one."""

    def __init__(self, folder, software=ROOT):
        super().__init__()
        self.folder, self.contact = folder, folder / "scheduler.json"
        self.scheduler = self.start(["scheduler", "--port", "0"], software)

    def start(self, role, software):
        command = [sys.executable, "-m", "dask", *role, *LOOPBACK, "--scheduler-file", self.contact]
        environment = os.environ | {"PYTHONPATH": str(software)}
        process = self.enter_context(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        self.callback(process.kill)
        return process

    def add_worker(self, software=ROOT):
        # With one thread, a case that was not stopped blocks every later one.
        return self.start(["worker", "--no-nanny", "--nthreads", "1"], software)

    @property
    def address(self):
        wait_until(lambda: self.contact.exists() and self.contact.read_text().strip().endswith("}"))
        return json.loads(self.contact.read_text())["address"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.worker = cluster.add_worker()
        yield cluster


@pytest.fixture
def without_fdlab(tmp_path):
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare/fdlab.py").write_text("raise ModuleNotFoundError(\"No module named 'fdlab'\")")
    return tmp_path / "bare"


def cpu_seconds(process):
    import psutil

    return sum(child.cpu_times().user for child in psutil.Process(process.pid).children(recursive=True))


def test_a_cluster_gives_the_same_numbers_with_no_shared_disk(cluster):
    path = write(initial={"file": "u.csv"}, scheme=["lxw", "crank_nicolson", "mc", "weno5"], cells=[20, 40])
    Path("u.csv").write_text("0,0\n0.3,1\n1,0\n")
    assert numbers(summary_of("sweep", path, "--cluster", cluster.address)) == numbers(summary_of("sweep", path))
    assert not list(cluster.folder.rglob("*.npz"))


def test_a_case_that_kills_its_process_costs_only_itself(cluster):
    with open_cluster(cluster.address) as execute:
        assert dict(execute(os._exit, [9])) == {0: Crash("its worker process died, perhaps for lack of memory.")}
        assert dict(execute(abs, [-2])) == {0: 2}


@on_posix
@pytest.mark.parametrize(("sent", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_abandoned_cases_stop_and_free_the_worker(cluster, sent, status):
    before = cpu_seconds(cluster.worker)
    with started("sweep", write(**ENDLESS), "--cluster", cluster.address) as process:
        wait_until(lambda: cpu_seconds(cluster.worker) > before + 0.6)
        process.send_signal(getattr(signal, sent))
        errors = process.communicate()[1]
    assert process.returncode == status
    assert "Traceback" not in errors
    if sent == "SIGINT":
        assert resume_arguments(errors)[:3] == ["sweep", "--cluster", cluster.address]
    wait_until(lambda: not cpu_seconds(cluster.worker))
    with open_cluster(cluster.address) as execute:
        assert dict(execute(time.sleep, [0])) == {0: None}


def test_workers_with_no_fdlab_or_another_are_named_at_the_start(tmp_path, without_fdlab):
    import distributed

    other = shutil.copytree(ROOT / "fdlab", tmp_path / "other/fdlab")
    (other / "version.py").write_text('VERSION = "0.0.7"')
    with Cluster(tmp_path) as cluster:
        cluster.add_worker(without_fdlab)
        cluster.add_worker(other.parent)
        with distributed.Client(cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        (error,) = cli("sweep", write(), "--cluster", cluster.address, status=2).stderr.splitlines()
    assert "has no fdlab" in error
    assert "has fdlab 0.0.7" in error
    assert 'pip install ".[cluster]"' in error
    assert not Path("results").exists()


def test_a_scheduler_with_no_fdlab_is_named_at_the_start(tmp_path, without_fdlab):
    with Cluster(tmp_path, without_fdlab) as cluster:
        (error,) = cli("sweep", write(), "--cluster", cluster.address, status=2).stderr.splitlines()
    assert "the scheduler has no fdlab" in error
    assert not Path("results").exists()


@pytest.mark.parametrize("command", [["sweep", "course/one.yaml"], ["reproduce", "course"]])
def test_when_the_scheduler_dies_the_printed_command_finishes_the_work(command, tmp_path):
    write("course/one.yaml", cells=[20, 40])
    with Cluster(tmp_path) as cluster:
        cluster.add_worker(stalling_fdlab(tmp_path))
        with started(*command, "--no-figures", "--cluster", cluster.address) as process:
            wait_until(Path("waiting").exists)
            cluster.scheduler.kill()
            errors = process.communicate()[1]
    assert process.returncode == 1
    assert len(errors.splitlines()) == 2
    assert "the cluster's scheduler" in errors
    cli(*resume_arguments(errors))
    assert len(list(Path("results").rglob("*.npz"))) == 2


def stalling_fdlab(folder):
    """A worker's cases never end here, so the scheduler is sure to die before them."""
    (folder / "slow").mkdir()
    (folder / "slow/sitecustomize.py").write_text(
        "import os, pathlib, sys\n"
        "if 'fdlab.runner.worker' in sys.orig_argv:\n"
        "    pathlib.Path('waiting').touch()\n"
        "    sys.stdin.buffer.read()\n"
        "    os._exit(1)\n"
    )
    return f"{folder / 'slow'}{os.pathsep}{ROOT}"
