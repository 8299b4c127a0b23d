"""Sweeps, executors, resuming, checks and `reproduce`."""

import errno
import json
import os
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from helpers import COMMAND, ROOT, cli, summary_of, write
from processes import numbers, on_posix, wait_until

from fdlab.runner.crashes import Crash
from fdlab.runner.executors import in_processes

SWEEP = ["sweep", "--cfl", "0.5,0.9,1.0,1.3", "--cells", "50,100"]


def test_a_sweep_needs_no_file():
    cases = summary_of("sweep", "--cfl", "0.5,0.9,1.0")["cases"]
    assert [(case["scheme"], case["settings"]["cfl"]) for case in cases] == [
        (scheme, cfl) for scheme in ("upwind", "lxf", "lxw") for cfl in (0.5, 0.9, 1)
    ]
    assert [case["exact"] for case in cases] == [False, False, True] * 3
    assert {case["largest_stable_cfl"] for case in cases} == {1}


def test_ranges_and_any_key():
    path = write(initial={"preset": "gaussian"})
    arguments = [
        "--cfl",
        "0.1:0.3:0.1",
        "--cells",
        "8:32:x2",
        "--set",
        "initial.width=0.1,0.2",
        "--set",
        "grid.domain=[0,1],[0,2]",
    ]
    cases = summary_of("sweep", path, *arguments, "--dry-run")["cases"]
    assert [case["cells"] for case in cases] == [8, 16, 32] * 12
    assert [case["settings"]["cfl"] for case in cases[:9:3]] == [0.1, 0.2, 0.3]
    assert len({json.dumps(case["settings"]) for case in cases}) == 12
    assert "not a range" in cli("sweep", "--cfl", "1:0.5:0.1", status=2).stderr


def test_processes_give_the_same_numbers():
    assert numbers(summary_of(*SWEEP, "--jobs", "2")) == numbers(summary_of(*SWEEP))


def square_or_die(number):
    if number == 2:
        os._exit(9)
    return number**2 if number != 3 else 1 / 0


def test_a_dead_worker_or_an_error_costs_one_item():
    outcomes = dict(in_processes(2)(square_or_die, [1, 2, 3, 4]))
    assert (outcomes[0], outcomes[3]) == (1, 16)
    assert isinstance(outcomes[1], Crash)
    assert "died" in outcomes[1].message
    assert "ZeroDivisionError" in outcomes[2].message


@on_posix
@pytest.mark.parametrize(("sent", "status", "jobs"), [("SIGINT", 130, "1"), ("SIGINT", 130, "2"), ("SIGKILL", -9, "2")])
@pytest.mark.usefixtures("hearing_ctrl_c")
def test_resume_after_an_interruption_runs_only_the_rest(sent, status, jobs):
    path = write(scheme="mc", cells=[20, 30, 6000], time={"end": 2, "outputs": 1}, solver={"compile": "never"})
    command = [*COMMAND, "sweep", path, "--no-figures", "--jobs", jobs]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_until(lambda: len(list(Path().glob("results/*/cases/*.json"))) >= 2)
        os.killpg(process.pid, getattr(signal, sent))
        errors = process.communicate()[1]
    (folder,) = Path("results").iterdir()
    assert process.returncode == status
    assert "Traceback" not in errors
    assert ("--resume" in errors) == (sent == "SIGINT")
    saved = {each: each.stat().st_mtime_ns for each in folder.glob("solutions/*.npz")}
    assert len(saved) == 2
    resumed = summary_of("sweep", "--resume", folder)
    assert saved == {each: each.stat().st_mtime_ns for each in saved}
    assert resumed["cases"][-1]["order_l1"] == pytest.approx(2, abs=0.2)


def test_a_full_disk_leaves_finished_cases_whole(monkeypatch):
    real, written = np.savez, []

    def until_full(file, **arrays):
        written.append(file)
        if len(written) == 3:
            file.write(b"PK half a file")
            raise OSError(errno.ENOSPC, "No space left on device")
        real(file, **arrays)

    monkeypatch.setattr(np, "savez", until_full)
    assert "No space left" in cli(*SWEEP, "--no-figures", status=1).stderr
    (folder,) = Path("results").iterdir()
    assert len(list((folder / "solutions").iterdir())) == 2
    resumed = summary_of(*SWEEP, "--resume", folder)
    assert len(written) == 1 + 24
    assert numbers(resumed) == numbers(summary_of(*SWEEP))
    assert "other settings" in cli("sweep", "--cfl", "0.4,0.5", "--resume", folder, status=2).stderr


def test_a_failed_case_is_shown_and_the_others_go_on():
    result = cli(
        "sweep", write(scheme="upwind"), "--set", "pde.source=sqrt(0.2 - t),0", "--json", "--no-figures", status=1
    )
    assert [case["status"] for case in json.loads(result.stdout)["cases"]] == ["failed", "ok"]
    assert "failed: a value became undefined" in result.stderr


@pytest.mark.parametrize(
    "check",
    [
        {"order_l2": 1},
        {"l2": {"max": 1e-9}},
        {"status": "blew_up"},
        {"stable": False},
        {"exact": True},
        {"where": {"scheme": "Lax-Wendroff"}, "same_as": "lxf"},
        {"u_xxx": "a*dx^2*(1 - nu^2)/6"},
        {"breaking_time": {"min": 0}},
    ],
)
def test_every_kind_of_check_can_fail(check):
    summary = summary_of("run", write(scheme=["lxw", "lxf"], cells=[20, 40], expect=[check]), status=1)
    assert not next(each for each in summary["checks"] if each["case"].startswith("lxw"))["passed"]


def test_reproduce_reports_each_file_and_what_failed():
    write("course/good.yaml", cells=[160, 320], expect=[{"order_l2": 2}], figures=["convergence"])
    write("course/week 2/bad & worse.yaml", cells=[160, 320], expect=[{"order_l2": 3}], figures=[])
    output = cli("reproduce", "course", "--junit", "out/junit.xml", "--jobs", "1", status=1).stdout
    assert "pass  good" in output
    assert "FAIL  week 2/bad & worse" in output
    assert "order_l2: expected 3 ± 0.1, found 1.99" in output
    assert "(lxw, 320 cells)" in output
    suite = ElementTree.parse("out/junit.xml").getroot()[0]
    assert [(case.get("name"), len(case)) for case in suite] == [("good", 0), ("week 2/bad & worse", 1)]
    (folder,) = Path("results").iterdir()
    assert 'src="good/figures/convergence.png"' in (folder / "index.html").read_text(encoding="utf-8")
    write("course/week 2/bad & worse.yaml", cells=[160, 320], expect=[{"order_l2": 2}], figures=[])
    assert summary_of("reproduce", "--resume", folder, "--jobs", "1")["passed"]


def test_every_bundled_file_says_what_it_shows_and_checks_it():
    """`fdlab reproduce` runs them, in CI."""
    for path in (ROOT / "configs").rglob("*.yaml"):
        document = yaml.safe_load(path.read_bytes())
        assert document["description"], path
        assert document["expect"], path
