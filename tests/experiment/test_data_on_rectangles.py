"""Initial data from matrices, lists of points and NumPy's files. Each is read right, or refused."""

from pathlib import Path

import numpy as np
import pytest
from helpers import experiment, refusal, run
from hypothesis import given
from hypothesis import strategies as st

from fdlab.experiment.loader import load_experiment
from fdlab.expressions.calculus import differentiate
from fdlab.expressions.evaluate import evaluate, table2
from fdlab.problems import symbols

X, Y = np.linspace(0, 2, 5), np.linspace(0, 1, 4)
PLATE = {
    "pde": "u_t = u_xx + u_yy",
    "scheme": "btcs",
    "grid": {"domain": {"x": [0, 2], "y": [0, 1]}, "cells": {"x": 4, "y": 3}},
    "time": {"end": 0.01, "steps": 1},
    "boundary": "wall",
}
SQUARE = {"grid": {"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 3}}


def plane(x, y):
    """Bilinear, so that any table of it gives it back everywhere."""
    return 1 + 2 * x[:, None] - 3 * y + x[:, None] * y


U = plane(X, Y)
POINTS = [[x, y, U[i, j]] for j, y in enumerate(Y) for i, x in enumerate(X)]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def labelled(corner, down, across, values):
    return [[*corner, *across], *([label, *row] for label, row in zip(down, values, strict=True))]


def saved(content):
    if isinstance(content, dict):
        np.savez("data.npz", **content)
        return "data.npz"
    Path("data.csv").write_text(content)
    return "data.csv"


def read(content, options=None, **changes):
    """The data on the grid, and the warnings about the file."""
    settings = PLATE | {"initial": {"file": saved(content), **(options or {})}} | changes
    loaded = load_experiment(experiment(**settings))
    problem = loaded.cases[0].simulation.problem
    doubts = [each.message for each in loaded.input_cautions if each.kind == "data_file"]
    return problem.initial.at(problem.grid.points()), " ".join(doubts)


COARSE = np.array([2, 0.7, 0]), np.array([0, 1])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text(U), {}),
        ("A title\n" + text(U, ";").replace(".", ","), {}),
        (text(U.T), {"rows": "y"}),
        (text(labelled([""], X, Y, U)), {}),
        (text(labelled([], X, Y, U), " "), {}),
        (text(labelled(["y\\x"], Y, X, U.T)), {}),
        (text(labelled([""], *COARSE, plane(*COARSE))), {}),
        (text(labelled([""], range(5), range(4), U)), {}),
        (text([range(4), *U]), {}),
        (text(plane(np.linspace(0, 2, 7), np.linspace(0, 1, 2))), {"points": "nodes", "rows": "x"}),
        (text(POINTS), {}),
        (text([["heat", "y (m)", "x (m)"], *(row[::-1] for row in POINTS)]), {}),
        ({"arr_0": U}, {}),
        ({"x": COARSE[0], "y": COARSE[1], "u": plane(*COARSE)}, {}),
        (dict(zip("xy", np.meshgrid(X, Y), strict=True)) | {"u": U.T}, {}),
        ({"x": X, "y": Y, "u": U.T}, {"rows": "y"}),
    ],
)
def test_each_layout_gives_the_same_field(content, options):
    values, doubts = read(content, options)
    np.testing.assert_allclose(values[0], U, atol=1e-14)
    assert not doubts


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(U.T), {}, "fits the grid's 5×4 points only the other way. If each row is for one y, add 'rows: y'"),
        (text(U), {"rows": "y"}, "remove 'rows: y'"),
        (text(U[:4]), {}, "its matrix is 4×4, and the grid has 5×4 points"),
        (text(labelled([""], Y, X, U.T)), {}, "its first column fits the domain's y"),
        (text(labelled([0], X, Y, U)), {}, "leave the cell where they meet empty"),
        (text(labelled([""], X / 2, Y, U)), {}, "its x runs from 0 to 1, which does not cover"),
        (text(labelled(["y"], Y, X, U.T)), {"rows": "x"}, "Remove 'rows'"),
        (text(labelled([""], X, Y, U)), {"points": "nodes"}, "'points' has nothing to do"),
        (text(U**2)[3:], {}, "its first cell is not a number"),
        (text(U).replace("3.0", "nan"), {}, "'nan' is not a finite number"),
        (text(POINTS[1:]), {}, "there is no row for (0, 0)"),
        (text([*POINTS, POINTS[1]]), {}, "line 21: the point (0.5, 0) comes twice"),
        (text([["x", "u"], [0, 1], [2, 1]]), {}, "Head them x, y, u"),
        ({"x": X, "y": Y, "u": U.T}, {}, "write 'rows: y'"),
        ({"x": X, "u": U}, {}, "its coordinates are x, and the grid's are x and y"),
        ({"p": U, "q": U}, {}, "choose one with 'take'"),
        ({"u": U[0]}, {}, "give it as [i, j]"),
        ({"u": U * 1j}, {}, "the equation is real"),
        ({"u": np.where(U == 3, np.inf, U)}, {}, "u[2, 0] is not a finite number"),
        ({"u": np.array(["a"])}, {}, "holds no numbers"),
    ],
)
def test_what_could_be_misread_is_refused(content, options, message):
    assert message in refusal(**PLATE, initial={"file": saved(content), **options})


def test_a_square_matrix_is_read_with_a_warning_until_its_rows_are_named():
    values = plane(Y, Y)
    for content in (text(values), text(labelled([""], Y, Y, values)), {"x": Y, "y": Y, "u": values}):
        found, doubts = read(content, **SQUARE)
        np.testing.assert_allclose(found[0], values, atol=1e-14)
        assert "each row is taken to be for one x" in doubts
        found, doubts = read(content, {"rows": "y"}, **SQUARE)
        np.testing.assert_allclose(found[0], values.T, atol=1e-14)
        assert not doubts


class Marker:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    assert "holds Python objects" in refusal(initial={"file": saved({"u": np.array([Marker()])})})
    assert not Path("unpickled").exists()


def test_a_damaged_archive_is_refused():
    whole = Path(saved({"u": U})).read_bytes()
    for content in (whole[:-30], whole[:200] + b"?" + whole[201:], b"1,2\n3,4\n"):
        Path("data.npz").write_bytes(content)
        assert "numpy.savez" in refusal(**PLATE, initial={"file": "data.npz"})


def test_a_system_takes_its_arrays_by_name():
    water = {"pde": "shallow_water", "scheme": "rusanov", "time": {"end": 0.001, "steps": 1}}
    arrays = {"v": -U, "h": U + 5, "u": 2 * U}
    found, doubts = read(arrays | {"bed": U}, **water)
    np.testing.assert_allclose(found, [U + 5, 2 * U, -U], atol=1e-14)
    assert doubts == "data.npz: these arrays are not used: bed."
    each = {"h": {"file": "data.npz"}, "u": {"file": "data.npz", "take": "v"}, "v": {"file": "data.npz", "take": "u"}}
    found, doubts = read(arrays, **water, initial=each)
    np.testing.assert_allclose(found, [U + 5, -U, 2 * U], atol=1e-14)
    assert not doubts


@pytest.mark.parametrize(
    "settings",
    [
        PLATE | {"initial": "x*exp(y)"},
        {"pde": "i*u_t = -u_xx", "scheme": "btcs", "initial": "exp(2*pi*i*x)"},
        {"pde": "shallow_water", "scheme": "rusanov", "initial": {"h": "2 + sin(2*pi*x)", "u": 0}},
    ],
    ids=["rectangle", "complex", "system"],
)
def test_a_run_goes_on_from_a_stored_solution(settings):
    def steps(count, **changes):
        return run(**settings | {"time": {"dt": 0.001, "steps": count}} | changes)

    first = steps(1)
    second = steps(1, initial={"file": str(first.folder / first.cases[0]["solution"])})
    np.testing.assert_allclose(second.solution()["u"][-1], steps(2).solution()["u"][-1], atol=1e-12)
    assert "t = 0.001, is taken as the start" in " ".join(second.summary["warnings"])


@given(st.floats(0.3, 1.7), st.floats(0.2, 0.8))
def test_a_table_and_its_slopes_are_exact_for_a_bilinear_function(x, y):
    tree, at = table2(X, Y, U, (symbols.X, symbols.Y)), {symbols.X: x, symbols.Y: y}
    found = [evaluate(each, at) for each in (tree, differentiate(tree, symbols.X), differentiate(tree, symbols.Y))]
    assert found == pytest.approx([1 + 2 * x - 3 * y + x * y, 2 + y, x - 3], abs=1e-12)
