"""The numbers in each kind of figure, read from its artists, against closed forms."""

import numpy as np
import pytest
from helpers import run, summary_of, write
from matplotlib.colors import same_color
from matplotlib.contour import ContourSet
from mpl_toolkits.mplot3d import Axes3D
from textbook import LIMITERS

import fdlab
from fdlab.report.figures import errors, profiles, spacetime, stability
from fdlab.report.figures.canvas import FigureSource

END = 0.4
NUMBERS = (0.3, 0.8)


def upwind(nu, theta):
    return 1 - nu * (1 - np.exp(-1j * theta))


def lxw(nu, theta):
    return 1 - 1j * nu * np.sin(theta) - nu**2 * (1 - np.cos(theta))


def leapfrog(nu, theta):
    """The root that approximates the equation. The other is minus its conjugate."""
    return np.sqrt(1 - (nu * np.sin(theta)) ** 2) - 1j * nu * np.sin(theta)


FACTORS = {"upwind": upwind, "lxw": lxw, "leapfrog": leapfrog}
SCHEMES = ["upwind", "lxw"]


def exact(x, t):
    return 2 + np.sin(2 * np.pi * (x - t))


def computed(scheme, x, t, cells=20, nu=0.8):
    """The sine is one Fourier mode, which each step multiplies by g."""
    steps = np.round(t * cells / nu)
    return 2 + (FACTORS[scheme](nu, 2 * np.pi / cells) ** steps * np.exp(2j * np.pi * x)).imag


def final_error(scheme, cells=20, nu=0.8):
    x = np.arange(cells) / cells
    return np.sqrt(np.mean((computed(scheme, x, END, cells, nu) - exact(x, END)) ** 2))


def sine_runs(**changes):
    return FigureSource(
        run(**{"scheme": SCHEMES, "cells": 20, "time": {"end": END}, "initial": "2 + sin(2*pi*x)"} | changes)
    )


def studied(*arguments):
    return FigureSource(fdlab.load(summary_of("stability", *arguments)["folder"]))


def panels(drawer, source):
    (figure,) = drawer(source)
    return figure.axes


def curves(axes, label):
    return [line.get_xydata().T for line in axes.lines if line.get_label() == label]


def curve(axes, label):
    (only,) = curves(axes, label)
    return only


def assert_close(found, expected, tolerance=1e-12):
    assert np.size(found)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)


def assert_same_points(found, expected, tolerance=1e-12):
    """Two sets of complex numbers, in any order."""
    distances = np.abs(np.subtract.outer(found, expected))
    assert distances.min(axis=0).max() < tolerance
    assert distances.min(axis=1).max() < tolerance


def is_shaded(axes, x, y):
    (filled,) = (each for each in axes.collections if isinstance(each, ContourSet) and each.filled)
    (path,) = filled.get_paths()
    points = np.column_stack([x.ravel(), y.ravel()])
    # A point in a hole lies inside two outlines.
    outlines = [type(path)(polygon).contains_points(points) for polygon in path.to_polygons()]
    return (np.sum(outlines, axis=0) % 2 == 1).reshape(x.shape)


def test_profiles():
    (axes,) = panels(profiles.profiles, sine_runs())
    x = np.arange(20) / 20
    for scheme in SCHEMES:
        assert_close(curve(axes, scheme), [x, computed(scheme, x, END)])
    assert_close(curve(axes, "exact"), [x, exact(x, END)])


def test_profiles_of_a_lone_scheme_show_each_grid():
    (axes,) = panels(profiles.profiles, sine_runs(scheme="upwind", cells=[20, 40]))
    for cells in (20, 40):
        x = np.arange(cells) / cells
        assert_close(curve(axes, f"upwind, {cells} cells"), [x, computed("upwind", x, END, cells)])


def test_profiles_of_a_system_show_each_variable():
    pde = {"kind": "linear_system", "matrix": [[0, 1], [1, 0]], "variables": ["p", "v"]}
    # One rightward wave, on two constants.
    source = sine_runs(pde=pde, scheme="roe", initial=["2 + sin(2*pi*x)", "sin(2*pi*x) - 3"])
    x = np.arange(20) / 20
    for axes, name, shift in zip(panels(profiles.profiles, source), "pv", (0, -5), strict=True):
        assert axes.get_ylabel() == name
        assert_close(curve(axes, "roe"), [x, computed("upwind", x, END) + shift])
        assert_close(curve(axes, "exact"), [x, exact(x, END) + shift])


def test_the_exact_solution_lies_beneath():
    for drawer in (profiles.profiles, profiles.snapshots, profiles.grid):
        axes = panels(drawer, sine_runs())[0]
        beneath = [line for line in axes.lines if line.get_label() == "exact"]
        for line in (line for line in axes.lines if line not in beneath):
            assert line.get_zorder() > beneath[0].get_zorder()
            assert line.get_linewidth() < beneath[0].get_linewidth()


def test_error():
    (axes,), x = panels(profiles.error, sine_runs()), np.arange(20) / 20
    assert axes.get_ylabel() == "u − exact"
    for scheme in SCHEMES:
        assert_close(curve(axes, scheme), [x, computed(scheme, x, END) - exact(x, END)])


def test_an_error_that_another_would_flatten_gets_its_own_panel():
    x = np.arange(200) / 200
    for axes, scheme in zip(panels(profiles.error, sine_runs(cells=200)), SCHEMES, strict=True):
        assert_close(curve(axes, scheme), [x, computed(scheme, x, END, 200) - exact(x, END)])


def test_a_complex_unknown_shows_its_size_and_its_parts():
    source = sine_runs(
        pde="i*psi_t = -psi_xx", scheme="btcs", time={"end": 0.01, "steps": 2}, initial="2 + exp(2*pi*i*x)"
    )
    x = np.arange(20) / 20
    mode = np.exp(2j * np.pi * x)
    psi = 2 + mode / (1 + 0.005j * (40 * np.sin(np.pi / 20)) ** 2) ** 2
    error = psi - 2 - mode * np.exp(-0.04j * np.pi**2)
    assert [axes.get_ylabel() for axes in panels(profiles.profiles, source)] == ["|ψ|", "Re ψ", "Im ψ"]
    for drawer, values in ((profiles.profiles, psi), (profiles.error, error)):
        for axes, part in zip(panels(drawer, source), (np.abs, np.real, np.imag), strict=True):
            assert_close(curve(axes, "btcs"), [x, part(values)], 1e-10)


def test_a_staggered_error_is_at_the_variables_own_points_and_time():
    update = [
        "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])",
        "p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2] - v[n+1/2,j-1/2])",
    ]
    source = sine_runs(
        pde={"equation": ["p_t + v_x = 0", "v_t + p_x = 0"]},
        scheme={"name": "staggered", "update": update},
        initial={"p": "sin(2*pi*x)", "v": "sin(2*pi*x)"},
    )
    x, stored = (np.arange(20) + 0.5) / 20, source.result.solution()["u_v"][-1]
    assert_close(curve(panels(profiles.error, source)[1], "staggered"), [x, stored + 2 - exact(x, END - 0.02)], 1e-10)


def test_probes():
    t, points = np.linspace(0, END, 11), (0.25, 0.6)
    for axes, x in zip(panels(errors.probes, sine_runs(probes=list(points))), points, strict=True):
        assert axes.get_title() == f"x = {x}"
        for scheme in SCHEMES:
            assert_close(curve(axes, scheme), [t, computed(scheme, x, t)])
    (axes,) = panels(errors.probes, sine_runs(scheme="lxw", probes=list(points)))
    for x in points:
        assert_close(curve(axes, f"x = {x}"), [t, computed("lxw", x, t)])


def test_contours_over_space_and_time():
    axes = panels(spacetime.contours, sine_runs(cells=80, time={"end": END, "outputs": 40}))[1]
    for lines in axes.collections:
        crossed = [(level, path) for level, path in zip(lines.levels, lines.get_paths(), strict=True) if len(path)]
        assert len(crossed) > 8
        for level, path in crossed:
            assert_close(exact(*path.vertices.T), level, 3e-3)


def test_snapshots():
    times, x = (0, 0.12, END), np.arange(20) / 20
    source = sine_runs(time={"end": END, "outputs": list(times[1:])})
    for axes, scheme in zip(panels(profiles.snapshots, source), SCHEMES, strict=True):
        assert axes.get_title().startswith(scheme)
        for t, drawn_exact in zip(times, curves(axes, "exact"), strict=True):
            assert_close(curve(axes, f"t = {t:g}"), [x, computed(scheme, x, t)])
            assert_close(drawn_exact, [x, exact(x, t)])


def test_grid():
    cases, x = [(scheme, nu) for scheme in SCHEMES for nu in (0.4, 0.8)], np.arange(20) / 20
    for axes, (scheme, nu) in zip(panels(profiles.grid, sine_runs(cfl=[0.4, 0.8])), cases, strict=True):
        assert axes.get_title() == f"{scheme}, CFL {nu}"
        assert_close(curve(axes, scheme), [x, computed(scheme, x, END, nu=nu)])
        assert_close(curve(axes, "exact"), [x, exact(x, END)])


def test_animation():
    (movie,) = profiles.animation(sine_runs(time={"end": END, "outputs": 10}))
    (axes,), x = movie.figure.axes, np.arange(20) / 20
    assert movie.frames == 11
    for frame, t in enumerate(np.linspace(0, END, 11)):
        movie.draw(frame)
        assert movie.figure.get_suptitle() == f"t = {t:.3g}"
        assert_close(curve(axes, "lxw"), [x, computed("lxw", x, t)])
        assert_close(curve(axes, "exact"), [x, exact(x, t)])


def test_convergence():
    grids = np.array([40, 80, 160])
    (axes,) = panels(errors.convergence, sine_runs(cells=grids.tolist()))
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    for order, scheme in enumerate(SCHEMES, 1):
        assert_close(curve(axes, scheme), [1 / grids, [final_error(scheme, cells) for cells in grids]])
        run_of_guide, rise_of_guide = np.diff(np.log(curve(axes, f"slope {order}")))
        assert_close(rise_of_guide / run_of_guide, order)


def test_sweep():
    numbers = [0.2, 0.4, 0.8]
    (axes,) = panels(errors.sweep, sine_runs(cfl=numbers))
    for scheme in SCHEMES:
        assert_close(curve(axes, scheme), [numbers, [final_error(scheme, nu=nu) for nu in numbers]])
    assert_close(curve(axes, "stability limit")[0], 1)


@pytest.mark.parametrize(
    ("drawer", "measure"),
    [
        (errors.error_history, lambda u, exact: np.abs(u - exact).max(axis=1)),
        (errors.total_variation, lambda u, exact: 2 * np.ptp(u, axis=1)),
        (errors.mass, lambda u, exact: u.mean(axis=1)),
        (errors.energy, lambda u, exact: (u**2).mean(axis=1) / 2),
    ],
    ids=["error_history", "total_variation", "mass", "energy"],
)
def test_histories(drawer, measure):
    (axes,) = panels(drawer, sine_runs(history="all"))
    x, t = np.meshgrid(np.arange(20) / 20, np.linspace(0, END, 11))
    for scheme in SCHEMES:
        assert_close(curve(axes, scheme), [t[:, 0], measure(computed(scheme, x, t), exact(x, t))])


def sheets():
    """x, t, and the values of each panel by its title."""
    x, t = np.meshgrid(np.arange(20) / 20, np.linspace(0, END, 11))
    return x, t, {scheme: computed(scheme, x, t) for scheme in SCHEMES} | {"exact": exact(x, t)}


def test_heatmap():
    *maps, _colour_bar = panels(spacetime.heatmap, sine_runs(time={"end": END, "outputs": 10}))
    x, t, expected = sheets()
    assert [axes.get_title() for axes in maps] == list(expected)
    for axes in maps:
        (mesh,) = axes.collections
        corners = mesh.get_coordinates()
        assert_close((corners[1:, 1:] + corners[:-1, :-1]) / 2, np.dstack([x, t]))
        assert_close(mesh.get_array(), expected[axes.get_title()])
        # One colour scale, which just holds the values.
        assert mesh.get_clim() == maps[0].collections[0].get_clim()
        assert 0.8 < mesh.norm.vmin <= 1
        assert 3 <= mesh.norm.vmax < 3.2


def test_surface(monkeypatch):
    # A surface has no public way to give its points back, so they are noted as it is drawn.
    drawn, plot_surface = {}, Axes3D.plot_surface

    def noting(axes, *points, **style):
        drawn[axes] = points
        return plot_surface(axes, *points, **style)

    monkeypatch.setattr(Axes3D, "plot_surface", noting)
    surfaces = panels(spacetime.surface, sine_runs(time={"end": END, "outputs": 10}))
    x, t, expected = sheets()
    assert [axes.get_title() for axes in surfaces] == list(expected)
    for axes in surfaces:
        assert_close(drawn[axes], [x, t, expected[axes.get_title()]])


@pytest.fixture(scope="module")
def linear_studies(tmp_path_factory):
    return studied(*FACTORS, "--cfl", ",".join(map(str, NUMBERS)), "--out", tmp_path_factory.mktemp("studies"))


def test_amplification(linear_studies):
    for axes, (scheme, g) in zip(panels(stability.amplification, linear_studies), FACTORS.items(), strict=True):
        assert axes.get_title() == scheme
        for nu in NUMBERS:
            theta, size = curve(axes, f"ν = {nu}")
            assert_close(theta[[0, -1]], [0, np.pi])
            assert_close(size, np.abs(g(nu, theta)))


def test_amplification_shows_a_second_root_that_grows():
    scheme = "u[n+1,j] = u[n-1,j] + 2*d*(u[n,j+1] - 2*u[n,j] + u[n,j-1])"
    (axes,) = panels(stability.amplification, studied(scheme, "--pde", "heat", "--diffusion-number", 0.25))
    first = next(line for line in axes.lines if line.get_label() == "d = 0.25")
    (second,) = (line for line in axes.lines if line is not first and same_color(line.get_color(), first.get_color()))
    half_sum = -(np.sin(first.get_xdata() / 2) ** 2)
    assert_close(first.get_ydata(), np.hypot(1, half_sum) + half_sum)
    assert_close(second.get_ydata(), np.hypot(1, half_sum) - half_sum)


def test_complex_plane(linear_studies):
    theta = np.linspace(-np.pi, np.pi, 721)
    for axes, (scheme, g) in zip(panels(stability.complex_plane, linear_studies), FACTORS.items(), strict=True):
        assert_close(np.hypot(*curve(axes, "unit circle")), 1)
        for nu in NUMBERS:
            roots = [g(nu, theta), -g(nu, theta).conj()] if scheme == "leapfrog" else [g(nu, theta)]
            for (real, imaginary), root in zip(curves(axes, f"ν = {nu}"), roots, strict=True):
                assert_same_points(real + 1j * imaginary, root)


def test_phase_speed_and_group_velocity(linear_studies):
    drawn = {(axes.get_title(), axes.get_ylabel()): axes for axes in panels(stability.phase, linear_studies)}
    for scheme, g in FACTORS.items():
        for nu in NUMBERS:
            theta, speed = curve(drawn[scheme, "phase speed / a"], f"ν = {nu}")
            assert theta[-1] > 3.1
            assert_close(speed[1:], -np.angle(g(nu, theta[1:])) / (nu * theta[1:]))
            theta, velocity = curve(drawn[scheme, "group velocity / a"], f"ν = {nu}")
            turn = np.angle(g(nu, theta - 1e-6) / g(nu, theta + 1e-6)) / 2e-6
            # The figure takes differences over half a degree.
            np.testing.assert_allclose(velocity, turn / nu, rtol=1e-3, atol=1e-3)
            assert_close(speed[0], 1, 1e-4)


def test_largest_growth_and_the_stable_range(linear_studies):
    largest = {
        "upwind": lambda nu: np.maximum(1, 2 * nu - 1),
        "lxw": lambda nu: np.maximum(1, 2 * nu**2 - 1),
        "leapfrog": lambda nu: np.maximum(1, nu + np.sqrt(np.maximum(nu**2 - 1, 0))),
    }
    drawn = {axes.get_title(): axes for axes in panels(stability.stable_region, linear_studies)}
    for scheme, growth in largest.items():
        axes = drawn[scheme]
        nu, size = axes.lines[0].get_xydata().T
        assert nu.min() < -1 < 1 < nu.max()
        assert_close(size, growth(np.abs(nu)))
        spans = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in axes.patches]
        shaded = np.any([(low <= nu) & (nu <= high) for low, high in spans], axis=0)
        assert shaded.tolist() == (np.abs(nu) <= 1).tolist()


@pytest.mark.parametrize(
    ("scheme", "margin"),
    [("ftcs", lambda nu, d: np.minimum(2 * d - nu**2, 1 - 2 * d)), ("upwind", lambda nu, d: 1 - nu - 2 * d)],
)
def test_the_stable_region_with_diffusion(scheme, margin):
    axes = panels(stability.stable_region, studied(scheme))[-1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("CFL number ν", "diffusion number d")
    nu, d = np.meshgrid(np.linspace(0.02, 1.3, 40), np.linspace(0.02, 0.95, 40))
    # The edge is drawn to within a cell of the figure's own grid.
    is_clear = np.abs(margin(nu, d)) > 0.03
    assert is_shaded(axes, nu, d)[is_clear].tolist() == (margin(nu, d) > 0)[is_clear].tolist()


@pytest.mark.parametrize(
    ("scheme", "symbol", "limit", "stepper"),
    [
        ("upwind1+euler", lambda theta: np.exp(-1j * theta) - 1, 1, [1, 1]),
        ("central2+rk4", lambda theta: -1j * np.sin(theta), np.sqrt(8), [1 / 24, 1 / 6, 1 / 2, 1, 1]),
    ],
)
def test_method_of_lines_eigenvalues(scheme, symbol, limit, stepper):
    (axes,) = panels(stability.eigenvalues, studied(scheme, "--cfl", 0.6))
    for label, nu in (("eigenvalues at ν = 0.6", 0.6), ("at the limit", limit)):
        real, imaginary = curve(axes, label)
        assert_same_points(real + 1j * imaginary, nu * symbol(np.linspace(-np.pi, np.pi, real.size)), 1e-8)
    x, y = np.meshgrid(np.linspace(*axes.get_xlim(), 40)[1:], np.linspace(*axes.get_ylim(), 40)[1:-1])
    size = np.abs(np.polyval(stepper, x + 1j * y))
    is_clear = np.abs(size - 1) > 0.01
    assert is_shaded(axes, x, y)[is_clear].tolist() == (size < 1)[is_clear].tolist()


def test_sweby():
    (axes,) = panels(stability.sweby, studied(*LIMITERS))
    for name, phi in LIMITERS.items():
        r, values = curve(axes, name)
        assert r.min() < 0 < 3 < r.max()
        assert_close(values, phi(r))
    # The offsets keep the points off every edge.
    r, phi = (each.ravel() for each in np.meshgrid(np.arange(0.03, 3.4, 0.1), np.arange(-0.15, 2.4, 0.1)))
    regions = {
        "TVD": (phi > 0) & (phi < np.minimum(2 * r, 2)),
        "second-order TVD": (phi > LIMITERS["minmod"](r)) & (phi < LIMITERS["superbee"](r)),
    }
    drawn = {each.get_label(): each.get_paths()[0] for each in axes.collections}
    for name, inside in regions.items():
        assert drawn[name].contains_points(np.column_stack([r, phi])).tolist() == inside.tolist()


def test_spectrum():
    source = studied(write(scheme=SCHEMES, cells=20, time={"end": END}))
    for axes, scheme in zip(panels(stability.spectrum, source), SCHEMES, strict=True):
        assert axes.get_title() == f"{scheme}: stable, radius 1"
        real, imaginary = curve(axes, scheme)
        # A circulant matrix has g at the grid's own wave numbers.
        assert_same_points(real + 1j * imaginary, FACTORS[scheme](0.8, 2 * np.pi * np.arange(20) / 20))
