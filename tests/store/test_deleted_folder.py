"""A result folder that is deleted in mid-run stops the work, and no part of it comes back."""

import shutil
from pathlib import Path

import pytest
from helpers import cli, run, write

from fdlab.cli.running import FileReporter
from fdlab.errors import FdlabError
from fdlab.store.folder import Folder
from fdlab.store.solution import StoredSolution


def delete_result():
    (folder,) = Path("results").iterdir()
    shutil.rmtree(folder)


def delete_after(monkeypatch, owner, method, is_time=lambda *arguments: True):
    real = getattr(owner, method)

    def then_delete(self, *arguments):
        real(self, *arguments)
        if is_time(*arguments):
            monkeypatch.setattr(owner, method, real)
            delete_result()

    monkeypatch.setattr(owner, method, then_delete)


def assert_stops(*arguments):
    errors = cli(*arguments, status=1).stderr
    assert "is gone" in errors
    assert "resume" not in errors
    assert "are saved" not in errors
    assert not list(Path("results").iterdir())


@pytest.mark.parametrize(
    ("written", "flags"),
    [
        ("start.json", []),
        ("cases/0000.json", []),
        ("cases/0000.json", ["--jobs", 2]),
        ("cases/0002.json", []),
        ("convergence.tex", []),
        ("convergence.tex", ["--no-figures"]),
        ("figures/profiles.png", []),
        ("report.html", ["--no-figures"]),
    ],
)
def test_a_run_stops_whichever_file_was_the_last(written, flags, monkeypatch):
    delete_after(monkeypatch, Folder, "write", lambda relative, content: relative == written)
    assert_stops("run", write(cells=[10, 20, 40]), *flags)


def test_while_a_figure_reads_a_solution(monkeypatch):
    delete_after(monkeypatch, StoredSolution, "__init__")
    assert_stops("run", write())


@pytest.mark.parametrize("jobs", [1, 2])
def test_reproduce_stops(jobs, monkeypatch):
    for name in ("a", "deep/b", "c", "d"):
        write(f"files/{name}.yaml")
    if jobs == 1:
        delete_after(monkeypatch, FileReporter, "finished")
    else:
        # Before any worker writes, so that the deletion itself cannot fail.
        delete_after(monkeypatch, Folder, "write", lambda relative, content: relative == "summary.json")
    assert_stops("reproduce", "files", "--jobs", jobs, "--no-figures")


def test_from_python(monkeypatch):
    delete_after(monkeypatch, Folder, "save_case")
    with pytest.raises(FdlabError, match="is gone"):
        run(cells=[10, 20])
    assert not list(Path("results").iterdir())
