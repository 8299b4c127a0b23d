"""The numbers in the analysis figures of a plane, of a typed equation and of the new steppers."""

import numpy as np
import pytest
from helpers import summary_of
from matplotlib.contour import ContourSet

import fdlab
from fdlab.report.figures import stability
from fdlab.report.figures.canvas import FigureSource


def studied(*arguments):
    return FigureSource(fdlab.load(summary_of("stability", *arguments)["folder"]))


def panels(drawer, source):
    (figure,) = drawer(source)
    return figure.axes


def line(axes, label):
    return next(each for each in axes.lines if each.get_label() == label).get_xydata().T


def test_the_donor_cell_over_both_angles_and_both_numbers():
    source = studied("upwind", "--pde", "u_t + u_x - u_y = 0", "--cfl", "0.3")
    sizes = panels(stability.amplification_map, source)[0].collections[0].get_array()
    along_x, along_y = np.meshgrid(*[np.linspace(-np.pi, np.pi, len(sizes))] * 2)
    np.testing.assert_allclose(
        sizes, np.abs(0.4 + 0.3 * np.exp(-1j * along_x) + 0.3 * np.exp(1j * along_y)), atol=1e-12
    )
    region = panels(stability.stable_region, source)[1]
    np.testing.assert_allclose(region.lines[0].get_xydata().sum(axis=1), 1)
    assert [region.patches[0].get_path().contains_point(point) for point in ((0.7, 0.2), (0.7, 0.4))] == [True, False]


def test_phase_speed_by_direction():
    source = studied("wave_leapfrog", "--pde", "u_tt = u_xx + u_yy", "--cfl", "0.5")
    (axes,) = panels(stability.phase_polar, source)
    turns, speeds = line(axes, "4 cells a wave")
    halves = np.sin(np.pi / 4 * np.array([np.cos(turns), np.sin(turns)]))
    np.testing.assert_allclose(speeds, 2 * np.arcsin(0.5 * np.hypot(*halves)) / (0.5 * np.pi / 2))
    np.testing.assert_allclose(line(axes, "exact")[1], 1)


def test_speeds_against_a_cubic_dispersion_relation_and_a_multistep_region():
    source = studied("central2+ab2", "central2+leapfrog", "--pde", "u_t + u_xxx = 0", "--cfl", "0.1,0.2")
    theta, phase = line(panels(stability.phase, source)[1], "dt/dx^3 = 0.2")[:, 1:]
    assert phase == pytest.approx(np.arcsin(0.2 * (2 * np.sin(theta) - np.sin(2 * theta))) / (0.2 * theta**3), rel=1e-6)
    filled = next(each for each in panels(stability.eigenvalues, source)[0].collections if isinstance(each, ContourSet))
    # Adams-Bashforth's second method is stable on (−1, 0).
    assert [filled.get_paths()[0].contains_point((x, 0)) for x in (-1.1, -0.9, 0.1)] == [False, True, False]
