"""Damaged and unfinished results: what --resume mends, what it keeps, and what it refuses."""

import errno
import json
import shutil
from itertools import count, permutations
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli, summary_of, write
from hypothesis import given
from hypothesis import strategies as st
from processes import numbers, resume_arguments

import fdlab
from fdlab.runner.reproduce import result_paths
from fdlab.store.folder import Folder

DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: content[:900] + b"XXXX" + content[904:],
    "a smaller shape": lambda content: content.replace(b"(20,)", b"(10,)"),
    "a huge shape": lambda content: content.replace(b"(20,), }" + 12 * b" ", b"(20000000000000,), }"),
}


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("*.npz")}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_solution_is_named_and_then_run_again(damage):
    first = summary_of("run", write(cells=[20, 40]))
    folder = shutil.copytree(first["folder"], "copy")
    stored = Path(folder, first["cases"][0]["solution"])
    stored.write_bytes(DAMAGE[damage](stored.read_bytes()))
    with pytest.raises(fdlab.InputError, match=f"{stored.name}: this file is damaged"):
        fdlab.load(folder).solution(0)
    assert str(stored) in cli("compare", first["folder"], folder, status=2).stderr
    before = stamps(folder)
    assert numbers(summary_of("run", "--resume", folder)) == numbers(first)
    assert [path for path, stamp in stamps(folder).items() if stamp != before[path]] == [stored]
    cli("compare", first["folder"], folder)


@pytest.mark.parametrize("content", ["", "null", "[]", "{}", '{"index": 0, "solution": null}'])
def test_a_damaged_record_is_run_again(content):
    first = summary_of("run", write(cells=[20, 40]))
    Path(first["folder"], "cases/0000.json").write_text(content)
    assert numbers(summary_of("run", "--resume", first["folder"])) == numbers(first)


@pytest.mark.parametrize("lost", [[], ["summary.json"], ["summary.json", "start.json"]])
def test_whole_cases_need_no_summary(lost):
    first = summary_of("run", write(cells=[20, 40]))
    folder = Path(first["folder"])
    (folder / "summary.json").write_text('{"format": 1, "comm')
    for name in lost:
        (folder / name).unlink()
    assert "--resume" in cli("compare", folder, folder, status=2).stderr
    before = stamps(folder)
    assert numbers(summary_of("run", "--resume", folder)) == numbers(first)
    assert stamps(folder) == before


def test_reproduce_resumes_without_a_summary():
    write("course/one.yaml")
    folder = Path(summary_of("reproduce", "course", "--jobs", 1)["folder"])
    before = stamps(folder)
    (folder / "summary.json").unlink()
    assert [each["name"] for each in summary_of("reproduce", "--resume", folder, "--jobs", 1)["files"]] == ["one"]
    (folder / "summary.json").write_text("")
    (folder / "start.json").unlink()
    assert "Name their folder" in cli("reproduce", "--resume", folder, status=2).stderr
    assert summary_of("reproduce", "course", "--resume", folder, "--jobs", 1)["passed"]
    assert stamps(folder) == before


def test_a_released_folder_resumes_with_its_cases():
    folder = shutil.copytree(ROOT / "tests/released/format_1", "old")
    before, first = stamps(folder), fdlab.load(folder).summary
    resumed = summary_of("run", "--resume", folder)
    assert stamps(folder) == before
    assert resumed["provenance"]["created"] == first["provenance"]["created"]


@pytest.mark.parametrize("command", [["sweep", "course/one.yaml"], ["reproduce", "course"]])
def test_the_printed_command_works_wherever_the_disk_fills(command, monkeypatch):
    write("course/one.yaml", cells=[4, 8], initial={"file": "u.csv"}, figures=[])
    Path("course/u.csv").write_text("0,0\n0.3,1\n1,0\n")
    whole = summary_of(*command, "--jobs", 1)["folder"]
    replace, hints = Path.replace, 0
    for room in count():
        writes = count()

        def until_full(scratch, target, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return replace(scratch, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", until_full)
            stopped = cli(*command, "--jobs", 1, "--no-figures", "--out", f"it's {room} & co", status=None)
        if not stopped.exit_code:
            break
        assert "No space left" in stopped.stderr
        if "To go on" in stopped.stderr:
            hints += 1
            arguments = resume_arguments(stopped.stderr)
            cli(*arguments)
            cli("compare", whole, arguments[-1])
    # Only start.json, the data file and experiment.yaml come before there is something to resume.
    assert hints >= room - 3 > 5


def test_resuming_keeps_the_formats_and_the_first_command(monkeypatch):
    monkeypatch.setattr("sys.argv", ["fdlab", "first"])
    first = summary_of("sweep", write(figures=["profiles"]), "--format", "svg")
    monkeypatch.setattr("sys.argv", ["fdlab", "second"])
    summary_of("run", "--resume", first["folder"])
    Path(first["folder"], "summary.json").unlink()
    monkeypatch.setattr("sys.argv", ["fdlab", "third"])
    resumed = json.loads(cli("run", "--resume", first["folder"], "--json").stdout)
    assert resumed["figures"][0]["files"] == ["figures/profiles.svg"]
    assert resumed["command"] == "sweep"
    assert [each["command"][1] for each in resumed["provenance"].pop("resumed")] == ["second", "third"]
    assert resumed["provenance"] == first["provenance"]


@pytest.mark.parametrize(("name", "old", "new"), [("experiment.yaml", "0.8", "0.5"), ("inputs/u.csv", "0.3", "0.6")])
def test_an_edited_result_is_not_mixed_with_its_old_cases(name, old, new):
    Path("u.csv").write_text("0,0\n0.3,1\n1,0\n")
    path = write(initial={"file": "u.csv"})
    first = summary_of("run", path)
    stored = Path(first["folder"], name)
    stored.write_text(stored.read_text().replace(old, new))
    assert f"its {name} has changed" in cli("run", "--resume", first["folder"], status=2).stderr
    assert numbers(summary_of("run", path, "--resume", first["folder"])) == numbers(first)
    assert new not in stored.read_text()


@pytest.mark.parametrize("command", [["run"], ["reproduce", "."]])
def test_a_folder_that_is_no_result_is_left_alone(command):
    write("experiment.yaml")
    assert "is not" in cli(*command, "--resume", ".", status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["experiment.yaml"]


def test_editing_a_file_keeps_the_results_of_the_folder_with_its_name():
    for name in ("hw", "hw/one", "hw/cases"):
        write(f"course/{name}.yaml")
    first = summary_of("reproduce", "course", "--jobs", 1)
    before = stamps(Path(first["folder"], "hw"))
    write("course/hw.yaml", cells=10)
    resumed = summary_of("reproduce", "--resume", first["folder"], "--jobs", 1)
    sizes = {
        each["name"]: fdlab.load(Path(first["folder"], each["folder"])).solution()["x"].size
        for each in resumed["files"]
    }
    assert sizes == {"hw": 10, "hw/one": 40, "hw/cases": 40}
    assert stamps(Path(first["folder"], "hw")) == before


def test_clearing_a_result_spares_one_that_lies_inside_it():
    for name in ("outer/experiment.yaml", "outer/cases/0000.json", "outer/week/inner/experiment.yaml"):
        Folder(Path()).write(name, "")
    Folder(Path("outer")).clear()
    assert [path.as_posix() for path in Path().rglob("*.*")] == ["outer/week/inner/experiment.yaml"]


parts = st.sampled_from(["hw", "HW", "hw_2", "h w", "h_w", "index.html", "summary.json"])


@given(st.lists(st.lists(parts, min_size=1, max_size=2).map("/".join), unique=True, min_size=4))
def test_no_result_lies_in_another_or_takes_a_files_place(files):
    paths = [Path(path.lower()) for path in (*result_paths(files).values(), "index.html", "summary.json")]
    assert not any(inner.is_relative_to(outer) for inner, outer in permutations(paths, 2))


def test_a_file_that_is_open_in_excel(monkeypatch):
    first = summary_of("run", write(cells=[20, 40]))
    folder, replace = Path(first["folder"]), Path.replace

    def locked(scratch, target):
        if target.name == "errors.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(scratch, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", locked)
        summary_of("run", "--resume", folder)
        (folder / "errors.csv").write_text("stale")
        errors = cli("run", "--resume", folder, "--no-figures", status=1).stderr
    assert "errors.csv (Access is denied). Close it" in errors
    cli(*resume_arguments(errors))
    errors = np.loadtxt(folder / "errors.csv", str, delimiter=",")
    assert errors[1:, 1].tolist() == ["20", "40"]
