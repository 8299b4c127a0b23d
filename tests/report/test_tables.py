"""What the tables, the CSV files, the formulas and the default figures make of each kind of result."""

import csv

import numpy as np
import pytest
from helpers import cli, run

from fdlab.report.figures.canvas import FigureSource
from fdlab.report.figures.gallery import default_kinds
from fdlab.report.tables import result_tables
from fdlab.store.compare import compare

HEAT = {"pde": "T_t = T_xx", "scheme": "ftcs", "cells": 10, "cfl": None, "diffusion_number": 0.25, "time": {"steps": 4}}
QUANTUM = {"pde": "i*u_t = -u_xx", "scheme": "btcs", "time": {"end": 0.01, "steps": 2}, "initial": "exp(2*pi*i*x)"}
RECTANGLE = {"domain": {"x": [0, 1], "y": [0, 2]}, "cells": {"x": 8, "y": 10}}


def first_row(result, table=0):
    shown = result_tables(result.summary)[table]
    return dict(zip(shown.headings, shown.rows[0], strict=True))


def csv_row(result):
    with (result.folder / "errors.csv").open() as file:
        return next(csv.DictReader(file))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"time": {"end": 0.2}}, {"CFL": "0.8"}),
        (HEAT, {"diff. no.": "0.25"}),
        (HEAT | {"pde": "u_t + 2*u_x = u_xx"}, {"CFL": "0.05", "diff. no.": "0.25"}),
        (QUANTUM, {"dt": "0.005"}),
    ],
)
def test_a_table_shows_the_ratio_that_matters(changes, expected):
    row = first_row(run(**changes))
    assert {key: row[key] for key in ("CFL", "diff. no.", "dt") if key in row} == expected


def test_a_rectangle_has_both_counts():
    result = run(pde="u_t = u_xx + u_yy", scheme="btcs", grid=RECTANGLE, time={"end": 0.01, "steps": 1})
    assert first_row(result)["cells"] == "8×10"
    assert [csv_row(result)[key] for key in ("cells", "cells_y", "dx", "dy")] == ["8", "10", "0.125", "0.2"]
    assert r"8$\times$10" in (result.folder / "convergence.tex").read_text()


def test_probes_are_printed_saved_and_checked():
    value = (1 - np.sin(np.pi / 10) ** 2) ** 4 * np.sin(0.4 * np.pi)
    result = run(**HEAT, probes=[0.2, 0.8], expect=[{"probe": float(value)}, {"probe": {"max": 0}}])
    assert result_tables(result.summary)[1].title == "Probes of T, t = 0.01"
    assert float(first_row(result, 1)["x = 0.8"]) == pytest.approx(-value, abs=1e-8)
    assert float(csv_row(result)["probe_0.2"]) == pytest.approx(value, abs=1e-14)
    assert [check["passed"] for check in result.summary["checks"]] == [True, False]


def test_the_error_is_drawn_by_default_only_where_the_curves_would_coincide():
    assert "error" in default_kinds(FigureSource(run(cells=100)))
    assert "error" not in default_kinds(FigureSource(run(initial="square")))
    assert "error" not in default_kinds(FigureSource(run(cfl=1, time={"end": 0.5})))


def test_compare_takes_complex_values_and_probes():
    first, near, far = (
        run(**QUANTUM | {"initial": f"{factor}*exp(2*pi*i*x)"}, probes=[0.3]).folder for factor in (1, 1 + 1e-13, "i")
    )
    assert [each.where for each in compare(first, near, 1e-9)] == ["initial"]
    parts = [each for each in compare(first, far, 1e-9) if "where it differs most" in each.where]
    ours, theirs = (complex(real, imaginary) for real, imaginary in zip(parts[0][1:], parts[1][1:], strict=True))
    assert theirs == pytest.approx(1j * ours)
    assert "imaginary part" in cli("compare", first, far, status=None).stdout


def formula(**changes):
    *_, last = run(**changes).summary["formulas"]
    return last | {"latex": last["latex"].replace(r"\,", "").replace(" ", "")}


def test_a_formula_has_only_the_terms_that_the_equation_has():
    assert formula(scheme="upwind")["latex"] == r"u^{n+1}_{j}=u^{n}_{j}-\nu\left(u^{n}_{j}-u^{n}_{j-1}\right)"
    assert "S" in formula(scheme="upwind", pde={"kind": "advection", "source": "-u"})["latex"]
    heat = formula(**HEAT)["latex"]
    assert r"d\left(" in heat
    assert "S" not in heat
    assert r"\lambda" not in heat


def test_a_catalogue_scheme_is_shown_in_the_form_that_ran():
    dispersive = formula(**QUANTUM | {"pde": "u_t + u_xxx = 0", "initial": "sine"})
    assert r"R\left(u^{n+1}_{j}\right)" in dispersive["latex"]
    assert dispersive["note"].startswith("R stands for")
    assert "n+1/2" in formula(pde={"kind": "conservation", "flux": "u^3"}, time={"end": 0.01})["latex"]
