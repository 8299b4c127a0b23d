"""The result folder, the Python API, `compare`, and the small commands."""

import csv
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, cli, run, summary_of, write

import fdlab
from fdlab.store.folder import Folder


def test_the_folder_holds_what_the_interface_names():
    summary = summary_of("run", write(cells=[20, 40], scheme=["lxf", "ftcs"], time={"end": 300}))
    folder = Path(summary["folder"])
    assert summary == json.loads((folder / "summary.json").read_text())
    assert summary["format"] == 1
    assert {"fdlab", "python", "numpy"} <= summary["provenance"]["versions"].keys()
    for name in ("experiment.yaml", "convergence.csv", "convergence.md", "convergence.tex", "report.html"):
        assert (folder / name).stat().st_size
    with (folder / "errors.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["scheme"], row["cells"], row["status"]) for row in rows[1:3]] == [
        ("lxf", "40", "ok"),
        ("ftcs", "20", "blew_up"),
    ]
    assert float(rows[1]["l2"]) == summary["cases"][1]["l2"]
    with np.load(folder / summary["cases"][1]["solution"]) as stored:
        assert stored["u"].shape == stored["exact"].shape == (stored["t"].size, 40)
        assert np.sqrt(np.mean((stored["u"][-1] - stored["exact"][-1]) ** 2)) == pytest.approx(float(rows[1]["l2"]))


def test_the_table_says_exact_and_gives_no_order():
    output = cli("run", write(cells=[20, 40], cfl=1, time={"end": 0.3}), "--no-figures").stdout
    assert output.count("exact  exact  exact") == 2
    assert "order" not in output


def test_runs_in_the_same_second_get_their_own_folders():
    with ThreadPoolExecutor(8) as pool:
        folders = list(pool.map(lambda _: Folder.create(Path("out"), "same").path, range(16)))
    assert len(set(folders)) == 16


def test_the_commit_is_recorded_where_there_is_one():
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "start"], check=True)
    commit = subprocess.run(["git", "rev-parse", "HEAD"], capture_output=True, text=True, check=True).stdout.strip()
    assert run().summary["provenance"]["git_commit"] == commit


def test_a_result_reruns_from_its_own_folder_alone():
    path = write(
        "source/case.yaml", initial=[{"file": "u.csv"}, "tent"], cases=[{"pde": {"speed": "-1/3"}}, {"scheme": "mc"}]
    )
    Path("source/u.csv").write_text("0,0\n0.3,1\n1,0\n")
    first = summary_of("run", path, "--set", "grid.cells=[10, 20]")
    shutil.rmtree("source")
    second = summary_of("run", Path(first["folder"], "experiment.yaml"))
    assert [case["l2"] for case in first["cases"]] == [case["l2"] for case in second["cases"]]
    resolved = yaml.safe_load(Path(first["folder"], "experiment.yaml").read_text())
    assert (resolved["time"]["landing"], resolved["grid"]["points"], resolved["boundary"]) == (
        "fit",
        "nodes",
        "periodic",
    )
    cli("compare", first["folder"], second["folder"])


def test_compare_forgives_round_off_and_nothing_else():
    settings = {"cells": [500, 1000], "time": {"end": 1.3, "outputs": 2}}
    jumped, stepped, changed = run(**settings), run(**settings, solver="step"), run(**settings, cfl=0.79)
    assert jumped.cases[1]["l2"] != stepped.cases[1]["l2"]
    assert "No differences" in cli("compare", jumped.folder, stepped.folder).stdout
    output = cli("compare", jumped.folder, changed.folder, status=1).stdout
    assert ["cfl", "0.8", "0.79"] in [line.split() for line in output.splitlines()]
    assert "1000 cells: l2" in output
    assert "not a result folder" in cli("compare", jumped.folder, ".", status=2).stderr


def test_compare_sees_a_change_in_the_solution_alone():
    first, second = run(), run()
    arrays = second.solution()
    arrays["u"][3, 5] += 1e-6
    np.savez(second.folder / second.cases[0]["solution"], **arrays)
    assert "u, where it differs most" in cli("compare", first.folder, second.folder, status=1).stdout


def test_the_python_api():
    result = fdlab.run(write(), {"grid.cells": np.array([10, 20]), "scheme": "upwind"}, out="elsewhere", figures=False)
    again = fdlab.load(result.folder)
    assert again.summary == result.summary
    assert (again.cases[1]["scheme"], again.solution(1)["x"].size) == ("upwind", 20)
    with pytest.warns(UserWarning, match="unstable"):
        fdlab.run(write(cfl=2), figures=False)
    with pytest.raises(fdlab.InputError, match="cfl"):
        fdlab.run(write(), {"cfl": "fast"})


def test_a_format_1_folder_opens_whole():
    """tests/released holds a folder of each released format. Its files are never rewritten."""
    result = fdlab.load(ROOT / "tests" / "released" / "format_1")
    factor = 1 - 0.5 * (1 - np.exp(-2j * np.pi / 8))
    np.testing.assert_allclose(
        result.solution(1)["u"][-1], (factor**4 * np.exp(2j * np.pi * np.arange(8) / 8)).imag, atol=1e-15
    )
    cli("compare", result.folder, summary_of("run", result.folder / "experiment.yaml")["folder"])


def test_a_released_rectangle_staggered_grid_and_complex_unknown_open_whole():
    result = fdlab.load(ROOT / "tests" / "released" / "format_1_three_kinds")
    plate, sound, wave = map(result.solution, range(3))
    damping = 1 - 0.005 * (2 * 16 + 2 * 4)
    np.testing.assert_allclose(plate["u"][-1], damping**2 * plate["u"][0], atol=1e-15)
    # Two steps of Yee's scheme from rest are two of the leapfrog for waves.
    cosine = 1 - 2 * (0.4 * np.sin(np.pi / 8)) ** 2
    np.testing.assert_allclose(sound["u"][-1, 0], (2 * cosine**2 - 1) * np.sin(2 * np.pi * sound["x"]), atol=1e-15)
    np.testing.assert_allclose(sound["x_v"], sound["x"] + 1 / 16)
    turn = 0.025j * (16 * np.sin(np.pi / 8)) ** 2
    np.testing.assert_allclose(wave["u"][-1], ((1 - turn) / (1 + turn)) ** 2 * wave["u"][0], atol=1e-14)
    assert "yee" in result._repr_html_()
    cli("compare", result.folder, summary_of("run", result.folder / "experiment.yaml")["folder"])


def test_a_later_format_is_refused():
    Path("summary.json").write_text('{"format": 99}')
    with pytest.raises(fdlab.InputError, match="later fdlab"):
        fdlab.load(".")


def test_new_writes_a_file_that_runs_and_overwrites_nothing():
    cli("new")
    assert summary_of("run", "experiment.yaml")["cases"][-1]["order_l2"] == pytest.approx(2, abs=0.01)
    assert "exists already" in cli("new", status=2).stderr
    cli("new", "tube.yaml", "--from", "Sod")
    assert Path("tube.yaml").read_bytes() == (ROOT / "configs/conservation_laws/sod.yaml").read_bytes()


def test_list_schema_and_version():
    everything = cli("list").stdout
    assert all(name in everything for name in ("beam_warming", "shallow_water", "four_waves", "heatmap", "shu_osher"))
    assert "gaussian" not in cli("list", "schemes").stdout
    assert "cfl" in json.loads(cli("schema").stdout)["properties"]
    assert cli("--version").stdout == f"fdlab {fdlab.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "scipy", "sympy", "matplotlib", "pydantic"}),
        (
            ["run", str(ROOT / "configs/lxf_convergence.yaml"), "--no-figures"],
            {"scipy", "sympy", "matplotlib", "numba"},
        ),
    ],
)
def test_a_command_imports_only_what_it_uses(arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fdlab", *arguments], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("distributed", ["--cluster", "127.0.0.1:1"], "cluster"),
        ("numba", ["--set", "solver.compile=always"], "fast"),
        ("imageio_ffmpeg", ["--set", "figures=video"], "video"),
    ],
)
def test_a_missing_extra_is_named_with_its_command(module, arguments, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in cli("run", write(), *arguments, status=2).stderr
    assert not Path("results").exists()
