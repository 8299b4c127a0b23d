"""Results in Python and in a notebook."""

import nbformat
import pytest
from helpers import ROOT, run
from nbclient import NotebookClient

import fdlab


def test_the_example_notebook_runs_and_shows_its_results(monkeypatch, tmp_path):
    for name in ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)
    NotebookClient(notebook).execute()
    outputs = (cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code")
    result, convergence, numbers, field, study, limit = outputs
    assert "<table>" in result["text/html"]
    assert "data:image/png" in result["text/html"]
    assert "image/png" in convergence
    assert "image/png" in field
    assert numbers["text/plain"] == "(2.0, (200,))"
    assert "<math" in study["text/html"]
    assert limit["text/plain"] == "('r', 0.5)"


def test_users_text_stays_text():
    markup = "<img src=x onerror=alert(1)>"
    scheme = {"name": markup, "update": "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"}
    html = run(name=markup, description=markup, scheme=scheme)._repr_html_()
    assert "<img" not in html
    assert html.count("&lt;img src=x") == 3


def test_a_figure_is_drawn_from_a_stored_result_and_writes_nothing():
    folder = run(scheme="lxw", cfl=[0.4, 0.8]).folder
    before, result = sorted(folder.rglob("*")), fdlab.load(folder)
    assert isinstance(result, fdlab.Result)
    assert result.figure("heatmap_2").get_suptitle() == "CFL 0.8"
    assert sorted(folder.rglob("*")) == before
    refusals = {
        "heatmapp": "heatmap",
        "heatmap_3": "fewer than 3",
        "slice": "Ask for 'profiles'",
        "phase": "analyse: true",
        "probes": "nothing to show",
        "animation": "is a movie",
    }
    for kind, message in refusals.items():
        with pytest.raises(fdlab.InputError, match=message):
            result.figure(kind)
