"""The numbers in each figure of a rectangle, read from its artists, against closed forms."""

import numpy as np
import pytest
from helpers import refusal, run, warnings_of
from matplotlib.backends.backend_agg import FigureCanvasAgg
from mpl_toolkits.mplot3d import Axes3D

from fdlab.report.figures import fields
from fdlab.report.figures.canvas import FigureSource
from fdlab.report.figures.gallery import default_kinds
from fdlab.report.thinning import block_extremes

END, STEPS = 0.04, 4
PLATE = {
    "pde": "u_t = u_xx + u_yy",
    "scheme": ["btcs", "crank_nicolson"],
    "grid": {"domain": {"x": [0, 2], "y": [0, 1]}, "cells": {"x": 16, "y": 12}},
    "time": {"end": END, "steps": STEPS},
    "initial": "sin(pi*x)*sin(pi*y)",
    "boundary": {"dirichlet": 0},
}
X, Y = np.meshgrid(np.linspace(0, 2, 17), np.linspace(0, 1, 13))
MODE = np.sin(np.pi * X) * np.sin(np.pi * Y)
# The five-point Laplacian's eigenvalue for that mode, times −dt.
Z = END / STEPS * sum((2 * np.sin(np.pi * size / 2) / size) ** 2 for size in (2 / 16, 1 / 12))
FACTORS = {"btcs": 1 / (1 + Z), "crank_nicolson": (2 - Z) / (2 + Z), "exact": np.exp(-2 * np.pi**2 * END / STEPS)}
FINAL = {name: factor**STEPS for name, factor in FACTORS.items()}
ERRORS = {f"error of {name}": FINAL[name] - FINAL["exact"] for name in PLATE["scheme"]}


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("plate"))
        return run(**PLATE)


def images(figure):
    return {axes.get_title(): axes.images[0] for axes in figure.axes if axes.images}


def assert_close(found, expected, tolerance=1e-10):
    assert np.size(found)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def assert_shows(figure, sizes):
    assert list(images(figure)) == list(sizes)
    for title, image in images(figure).items():
        assert_close(image.get_array(), sizes[title] * MODE)


def test_field(plate):
    figure = plate.figure()
    assert_shows(figure, FINAL | ERRORS)
    for title, image in images(figure).items():
        assert image.origin == "lower"
        assert_close(image.get_extent(), [-1 / 16, 2 + 1 / 16, -1 / 24, 1 + 1 / 24])
        box = image.axes.get_window_extent()
        assert box.width / box.height == pytest.approx(2)
        assert_close(image.get_clim(), abs(ERRORS.get(title, FINAL["btcs"])) * np.array([-1, 1]))


def test_error(plate):
    assert_shows(next(fields.error(FigureSource(plate))), ERRORS)


def test_snapshots():
    source = FigureSource(run(**PLATE | {"scheme": "btcs", "time": PLATE["time"] | {"outputs": [0.01, END]}}))
    sizes = {f"btcs, t = {step / 100:g}": FACTORS["btcs"] ** step for step in (0, 1, 4)}
    assert_shows(next(fields.snapshots(source)), sizes)


def test_grid():
    source = FigureSource(
        run(**PLATE | {"scheme": "btcs", "pde": "u_t = k*(u_xx + u_yy)", "parameters": {"k": [1, 2]}})
    )
    assert default_kinds(source)[:2] == ["sweep", "grid"]
    assert_shows(next(fields.grid(source)), {f"btcs, k = {k}": (1 + k * Z) ** -STEPS for k in (1, 2)})


def test_animation(plate):
    (movie,) = fields.animation(FigureSource(plate))
    assert movie.frames == STEPS + 1
    for step in range(movie.frames):
        movie.draw(step)
        assert movie.figure.get_suptitle() == f"t = {step / 100:g}"
        assert_shows(movie.figure, {name: factor**step for name, factor in FACTORS.items()})


def test_contours(plate):
    (figure,) = fields.contours(FigureSource(plate))
    for lines, size in zip(figure.axes[0].collections, (FINAL["exact"], FINAL["btcs"]), strict=True):
        crossed = [(level, path) for level, path in zip(lines.levels, lines.get_paths(), strict=True) if len(path)]
        assert len(crossed) >= 8
        for level, path in crossed:
            # A contour is straight across a cell, which is off by up to (π dx)²/8 of the size.
            assert_close(size * np.sin(np.pi * path.vertices).prod(axis=1), level, 0.02 * size)


def test_surface(plate, monkeypatch):
    drawn = {}
    monkeypatch.setattr(Axes3D, "plot_surface", lambda axes, *points, **style: drawn.update({axes: points}))
    (figure,) = fields.surface(FigureSource(plate))
    for axes, (title, size) in zip(figure.axes, FINAL.items(), strict=True):
        assert axes.get_title() == title
        assert_close(drawn[axes], [X.T, Y.T, size * MODE.T])
        assert axes.get_box_aspect()[0] == pytest.approx(2 * axes.get_box_aspect()[1])


def test_no_surface_hides_the_label_of_the_one_before(plate):
    (figure,) = fields.surface(FigureSource(plate))
    canvas = FigureCanvasAgg(figure)

    def ink():
        canvas.draw()
        return np.sum(255 - np.asarray(canvas.buffer_rgba(), dtype=int))

    # Lay the panels out once, so that only the labels differ between drawings.
    canvas.draw()
    figure.set_layout_engine("none")
    for axes in figure.axes:
        axes.zaxis.label.set_alpha(0)
    before = ink()
    added = []
    for axes in figure.axes:
        axes.zaxis.label.set_alpha(1)
        added.append(ink() - before)
        axes.zaxis.label.set_alpha(0)
    assert added[0] == pytest.approx(added[-1], rel=0.05)
    assert added[-1] > 0


@pytest.mark.parametrize(
    ("line", "title", "along", "values"),
    [
        (None, "along y = 0.5", X[0], MODE[6]),
        ({"x": "5/4"}, "along x = 1.25", Y[:, 0], MODE[:, 10]),
        ({"y": "1/24"}, "along y = 0.04167", X[0], MODE[1] / 2),
        ({"from": [1, 0.25], "to": [0.5, 0.25]}, "along y = 0.25", X[0, 4:9], MODE[3, 4:9]),
        ({"from": [0, 0], "to": [1.5, 1]}, "from (0, 0) to (1.5, 1)", np.hypot(X, Y).diagonal(), MODE.diagonal()),
    ],
)
def test_slice(line, title, along, values):
    figure = run(**PLATE | {"scheme": "btcs", "slice": line}).figure("slice")
    assert figure.get_suptitle().endswith(title)
    for curve in figure.axes[0].lines:
        assert_close(curve.get_xydata().T, [along, FINAL[curve.get_label()] * values])


def test_a_periodic_field_fills_its_domain_and_a_slice_wraps():
    result = run(
        pde={"kind": "advection", "speed": {"x": 1, "y": 0}},
        scheme="upwind",
        grid={"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 4},
        cfl=1,
        time={"end": 1},
        initial="2 + x + 4*y",
        slice={"y": 7 / 8},
    )
    image = images(result.figure("field"))["upwind"]
    points = np.array([0, 1, 2, 3, 0]) / 4
    assert_close(image.get_array(), 2 + points + 4 * points[:, None])
    assert image.axes.get_xlim() == (0, 1)
    assert_close(image.get_clim(), [2, 5.75])
    assert_close(result.figure("slice").axes[0].lines[0].get_ydata(), 3.5 + points[:4])


def test_a_fluid_shows_its_depth_and_its_speed():
    result = run(
        pde="shallow_water",
        scheme="rusanov",
        grid={"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 4},
        cfl=0.4,
        time={"end": 0.01},
        initial={"h": 2, "u": 3, "v": -4},
    )
    drawn = images(result.figure("field"))
    assert_close(drawn["h: rusanov"].get_array(), 2)
    assert_close(drawn["speed: rusanov"].get_array(), 5)


def test_thinning_keeps_an_error_that_is_one_cell_wide():
    error = np.zeros((6, 6))
    error[1, 4], error[2, 5], error[5, 0] = -3, 2, 1
    assert block_extremes(error, [[0, 3], [0, 3]]).tolist() == [[0, -3], [1, 0]]


def test_no_figure_setting_is_ignored():
    assert "'field' is for a rectangle, and the grid is a line. Ask for 'heatmap'" in refusal(figures=["field"])
    assert "Ask for 'profiles'" in refusal(figures=["slice"])
    assert "a slice crosses a rectangle" in refusal(slice={"y": 0.5})
    assert "y = 1.5 is outside the domain" in refusal(**PLATE, slice={"y": 1.5})
    assert "this is not a line" in refusal(**PLATE, slice={"x": 1, "y": 0.5})
    assert "two different points" in refusal(**PLATE, slice={"from": [1, 1], "to": [1, 1]})
    assert "none of the figures follows" in warnings_of(**PLATE, slice="diagonal", figures=["field"])


def test_the_page_stays_small_with_many_fine_fields():
    result = run(
        pde={"kind": "advection", "speed": {"x": 1, "y": 0.5}},
        scheme=["upwind", "lxf"],
        grid={"domain": {"x": [0, 1], "y": [0, 1]}, "cells": 260},
        time={"end": 0.03, "steps": 30, "outputs": 30},
    )
    # Whole, its 93 frames would take 8 MB at a byte a point.
    assert (result.folder / "report.html").stat().st_size < 4_500_000
