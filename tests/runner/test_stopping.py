"""Ctrl-C, full disks, no memory, closed pipes and narrow locales: each gets a true message, and no traceback."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import COMMAND, cli, write
from PIL import Image
from processes import on_posix, resume_arguments, started, wait_until

import fdlab
from fdlab.cli.hints import quoted
from fdlab.report.figures import movies
from fdlab.runner.crashes import Crash
from fdlab.runner.executors import in_processes

pytestmark = pytest.mark.usefixtures("hearing_ctrl_c")
MOVIE = {"cells": 8, "time": {"end": 0.3}}


def with_frames(monkeypatch, after_frame):
    real = movies._frames

    def frames(*arguments):
        for index, frame in enumerate(real(*arguments)):
            after_frame(index)
            yield frame

    monkeypatch.setattr(movies, "_frames", frames)


@pytest.mark.parametrize("kind", ["animation", "video"])
@pytest.mark.parametrize("frame", [0, 2])
def test_ctrl_c_during_a_movie(kind, frame, monkeypatch):
    if kind == "video":
        pytest.importorskip("imageio_ffmpeg")
    with_frames(monkeypatch, lambda index: index == frame and signal.raise_signal(signal.SIGINT))
    assert "interrupted" in cli("run", write(**MOVIE, figures=[kind]), status=130).stderr
    assert not list(Path().glob("results/*/figures/*"))


@on_posix
@pytest.mark.parametrize(("kind", "file"), [("animation", "animation.gif"), ("video", "video.mp4")])
def test_a_full_disk_during_a_movie(kind, file, monkeypatch):
    import resource

    if kind == "video":
        pytest.importorskip("imageio_ffmpeg")
    real, limits = movies.save_movie, resource.getrlimit(resource.RLIMIT_FSIZE)

    def with_little_room(*arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            real(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    with monkeypatch.context() as patch:
        # Under the limit, Python would cache a module's bytecode cut short.
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setattr("fdlab.report.figures.gallery.save_movie", with_little_room)
        errors = cli("run", write(**MOVIE, figures=[kind]), status=1).stderr
    assert f"{file} (" in errors
    assert os.strerror(errno.EFBIG) in errors
    assert not list(Path().glob("results/*/figures/*"))
    cli(*resume_arguments(errors))
    (movie,) = Path().glob("results/*/figures/*")
    assert movie.name == file
    if kind == "animation":
        with Image.open(movie) as gif:
            assert gif.n_frames == fdlab.load(movie.parents[1]).solution()["t"].size


@pytest.mark.parametrize("where", ["run_case", "complete_table"])
def test_ctrl_c_that_a_library_turns_into_another_error(where, monkeypatch):
    def mangling(*arguments):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ValueError("Invalid affine transformation matrix") from None

    monkeypatch.setattr(f"fdlab.runner.run.{where}", mangling)
    errors = cli("run", write(), write("other.yaml"), status=130).stderr
    assert "Not yet run: other.yaml" in errors


def wrapped_memory_error():
    error = SystemError("returned a result with an exception set")
    error.__cause__ = MemoryError()
    return error


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate"), wrapped_memory_error()])
@pytest.mark.parametrize(
    "where",
    ["cli.running.load_experiment", "runner.run.run_case", "store.folder.np.savez", "runner.summary.write_report"],
)
def test_running_out_of_memory_is_called_that(where, error, monkeypatch):
    def greedy(*arguments, **options):
        raise error

    monkeypatch.setattr(f"fdlab.{where}", greedy)
    assert "out of memory" in cli("run", write(), "--no-figures", status=1).stderr


def test_a_worker_that_runs_out_of_memory_says_so_and_goes_on():
    outcomes = dict(in_processes(1)(bytes, [2**62, 2]))
    assert outcomes == {0: Crash("it ran out of memory. Use fewer cells or outputs."), 1: b"\0\0"}


def test_closing_an_executor_ends_the_items_that_run():
    outcomes = in_processes(2)(time.sleep, [0, 10**6, 10**6])
    assert next(outcomes) == (0, None)
    outcomes.close()
    assert list(outcomes) == []


@on_posix
def test_workers_are_deaf_to_ctrl_c():
    assert dict(in_processes(1)(signal.raise_signal, [signal.SIGINT])) == {0: None}


@on_posix
def test_a_busy_worker_ends_with_its_killed_parent():
    script = "from fdlab.runner.worker import Worker; import pathlib, time; worker = Worker(); "
    script += "worker.call(pathlib.Path.touch, pathlib.Path('ready')); worker.call(time.sleep, 100)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        wait_until(Path("ready").exists)
        parent.kill()
        # The worker shares this pipe, so it ends only when both have gone.
        assert parent.communicate(timeout=60)[1] == b""


def test_reproduce_finishes_when_its_reader_has_left():
    write("course/one.yaml")
    write("course/two.yaml")
    with started("reproduce", "course", "--no-figures", "--jobs", 1) as process:
        process.stdout.close()
        errors = process.stderr.read()
        assert process.wait() == 0
    assert errors.count("The work goes on") == len(errors.splitlines()) == 1
    (folder,) = Path("results").iterdir()
    assert [each["passed"] for each in fdlab.load(folder).summary["files"]] == [True, True]


@on_posix
def test_accents_in_an_ascii_locale():
    write("cours/été.yaml", name="café", initial={"file": "données.csv"})
    Path("cours/données.csv").write_text("0,0\n0.3,1\n1,0\n")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    def output_of(*arguments):
        done = subprocess.run([*COMMAND, *arguments, "--no-figures"], env=ascii_only, capture_output=True, check=True)
        return done.stdout.decode()

    folder = output_of("run", "cours/été.yaml", "--set", "description=Noël").rpartition("Results: ")[2].strip()
    assert folder.endswith("_café")
    assert Path(folder, "inputs/données.csv").is_file()
    assert json.loads(output_of("run", "--resume", folder, "--json"))["description"] == "Noël"
    assert json.loads(output_of("reproduce", "cours", "--jobs", "2", "--json"))["files"][0]["folder"] == "été"


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (r"C:\results\2026_café", r"C:\results\2026_café"),
        (r"C:\Users\Ann O'Neil\run", r'''"C:\Users\Ann O'Neil\run"'''),
        (r"C:\R&D\run", r'"C:\R&D\run"'),
        ("C:\\my runs\\", r'"C:\my runs\\"'),
    ],
)
def test_a_hint_is_quoted_for_cmd_exe(word, expected):
    assert quoted(word, for_windows=True) == expected
