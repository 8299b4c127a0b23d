"""Figures, tables and the page."""

import csv
import importlib.util
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from helpers import cli, run, write
from PIL import Image

import fdlab
from fdlab.experiment.sections.figure_kinds import FIGURES
from fdlab.report.colours import PALETTE, looks
from fdlab.report.figures import errors, profiles
from fdlab.report.figures.canvas import FigureSource
from fdlab.schemes.catalogue import CATALOGUE

MARKUP = r"[bold]<script>alert(1)</script> $\frac{ 100% & _x_ #1|"


def test_every_kind_of_figure_of_a_line_is_saved():
    """test_drawn_numbers.py checks what they show. The kinds that are left out need a rectangle or an unstable end."""
    others = {"field", "slice", "amplification_map", "phase_polar", "boundary_mode"}
    others |= set() if importlib.util.find_spec("imageio_ffmpeg") else {"video"}
    kinds = [kind for kind in FIGURES if kind not in others]
    result = run(
        figures=kinds,
        scheme=["mc", "upwind1+euler"],
        cfl=[0.8, 1.6],
        cells=[10, 20],
        time={"end": 0.5},
        initial="square",
        probes=[0.5],
    )
    assert list(dict.fromkeys(figure["kind"] for figure in result.summary["figures"])) == kinds
    for figure in result.summary["figures"]:
        path = result.folder / figure["files"][0]
        if path.suffix == ".mp4":
            assert b"ftyp" in path.read_bytes()[:16]
        else:
            with Image.open(path) as image:
                assert image.format == path.suffix[1:].upper()
                # The schemes are drawn in colour, and the axes in greys.
                assert np.ptp(np.asarray(image.convert("RGB")), axis=2).max() > 20
                assert (getattr(image, "n_frames", 1) > 5) == (path.suffix == ".gif")


def test_a_figure_with_nothing_to_show_is_reported():
    assert "'convergence' has nothing to show" in run(figures=["convergence"]).summary["warnings"][0]


def test_a_blown_up_case_flattens_no_other():
    source = FigureSource(run(scheme=["lxw", "downwind"], cells=100, history=20))
    assert source.result.cases[1]["linf"] > 100
    assert np.abs(next(profiles.profiles(source)).axes[0].get_ylim()).max() < 2
    assert next(errors.total_variation(source)).axes[0].get_ylim()[1] < 5


def test_a_sweep_marks_each_stability_limit():
    figure = next(errors.sweep(FigureSource(run(scheme=["lxw", "beam_warming"], cfl=[0.5, 1.5]))))
    marked = {line.get_label(): line.get_xdata()[0] for line in figure.axes[0].lines if "limit" in line.get_label()}
    assert marked == {"stability limit of lxw": 1, "stability limit of beam_warming": 2}


def test_a_sweep_of_the_diffusion_number_marks_its_limit():
    result = run(pde="u_t = u_xx", scheme="ftcs", cells=10, cfl=None, diffusion_number=[0.2, 0.4], time={"end": 0.04})
    (limit,) = (line for line in result.figure("sweep").axes[0].lines if "limit" in line.get_label())
    assert limit.get_xdata()[0] == 0.5


def test_a_scheme_keeps_its_colour_and_shares_it_with_none_beside_it():
    assert looks(["lxw"])["lxw"].color == looks(["mine", "upwind", "lxw"])["lxw"].color
    assert len({look[:2] for look in looks(list(CATALOGUE)[-len(PALETTE) :]).values()}) == len(PALETTE)
    assert len(set(looks(CATALOGUE).values())) == len(CATALOGUE)


def test_markup_stays_text_and_a_name_stays_in_its_folder():
    scheme = {"name": "=" + MARKUP, "update": "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])"}
    path = write(
        name="../../" + MARKUP,
        description=MARKUP,
        scheme=[scheme, "lxf"],
        figures=["profiles"],
        figure_format=["svg", "pdf"],
    )
    assert cli("run", path, "--out", "deep/er").stdout.count(MARKUP) == 2
    assert sorted(each.name for each in Path().iterdir()) == ["case.yaml", "deep"]
    (folder,) = Path("deep/er").iterdir()
    assert "<script>alert" not in (folder / "report.html").read_text()
    assert any(
        MARKUP[:30] in (element.text or "") for element in ElementTree.parse(folder / "figures/profiles.svg").iter()
    )
    assert r"\$\textbackslash{}frac\{ 100\% \& \_x\_ \#1" in (folder / "convergence.tex").read_text()
    assert r"\<script\>" in (folder / "convergence.md").read_text()
    with (folder / "errors.csv").open() as file:
        assert next(csv.DictReader(file))["scheme"] == "'=" + MARKUP
    assert fdlab.load(folder).cases[0]["scheme"] == "=" + MARKUP


def test_the_page_is_small_and_offline_on_a_fine_grid():
    page = (
        run(figures=["profiles"], cells=200_000, time={"end": 0.3, "outputs": 20}).folder / "report.html"
    ).read_text()
    assert len(page) < 1_000_000
    assert not re.search(r"""(src|href)=["']?(https?:)?//|@import""", page)
    assert "<msubsup>" in page
