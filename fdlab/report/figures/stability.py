"""The figures of `fdlab stability`. Several schemes stand side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlab.analysis.case.record import CaseRecord
from fdlab.analysis.symbolic.record import Curves, StudyRecord
from fdlab.report.figures.canvas import (
    GUIDE,
    FigureSource,
    finish,
    grid_of_axes,
    joined,
    label,
    literal,
    row_of_axes,
    shades,
)
from fdlab.report.runs import describe

_VERDICTS = {True: "stable", False: "unstable", None: "stability unknown"}
_STABLE = "#cfe6f5"
_SLACK, _FAR = 1e-9, 100
_NUMBERS = {"ν": "CFL number ν", "d": "diffusion number d"}
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 241))


def studies_with(source: FigureSource, needed: str, most: int = 12) -> list[tuple[StudyRecord, Curves]]:
    loaded = [(study, source.read(study["curves"])) for study in source.studies]
    return source.at_most([(study, curves) for study, curves in loaded if needed in curves], most)


def study_title(study: StudyRecord) -> str:
    fixed = f"d = {study['diffusion_number']:g}" if study["diffusion_number"] and study["cfl"] else ""
    return joined(study["scheme"] + " (linearised)" * study["linearised"], fixed)


def axis_symbols(study: StudyRecord) -> list[str]:
    """The ratio that the study varies, along each axis. A released one has only ν or d."""
    return [*map(literal, study.get("symbols", ["ν" if study["cfl"] else "d"]))]


def number_symbol(study: StudyRecord) -> str:
    return " = ".join(dict.fromkeys(axis_symbols(study)))


def _along(study: StudyRecord) -> str:
    """In a plane, the curves are for waves along the diagonal."""
    return "θ" if len(axis_symbols(study)) == 1 else "θx = θy"


def _by_number(
    studies: list[tuple[StudyRecord, Curves]], study: StudyRecord, curves: Curves
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each curve's index and style. A CFL number has one colour in all the panels."""
    numbers = sorted({float(number) for _, each in studies for number in each["numbers"]}, key=abs)
    for index, number in enumerate(curves["numbers"]):
        yield (
            index,
            {
                "color": shades(len(numbers))[numbers.index(number)],
                "label": f"{number_symbol(study)} = {number:g}",
            },
        )


def _theta_axis(axes: Axes) -> None:
    axes.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    axes.set_xlim(0, np.pi)


def _unit_circle(axes: Axes) -> None:
    axes.plot(_CIRCLE.real, _CIRCLE.imag, color=GUIDE, linewidth=0.9, linestyle="--", label="unit circle", zorder=3)
    axes.set_aspect("equal", adjustable="datalim")


def amplification(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "g")):
        return
    figure, all_axes = row_of_axes(len(studies))
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        sizes = np.abs(curves["g"])
        for index, style in _by_number(studies, study, curves):
            axes.plot(curves["theta"], sizes[index, 0], **style)
            for other in sizes[index, 1:]:
                axes.plot(curves["theta"], other, color=style["color"], linestyle=":")
        if sizes.shape[1] > 1:
            axes.plot([], [], ":", color=GUIDE, label="second root" if sizes.shape[1] == 2 else "other roots")
        axes.axhline(1, color=GUIDE, linewidth=0.9, linestyle="--")
        axes.set_ylim(0 if np.nanmin(sizes) < 0.9 else 0.85, 1.05 * np.clip(np.nanmax(sizes), 1, 4))
        _theta_axis(axes)
        label(axes, study_title(study), _along(study), "|g|")
    yield finish(figure)


def complex_plane(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "g")):
        return
    figure, all_axes = row_of_axes(len(studies), 4.4 if len(studies) < 3 else 3.5)
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        for index, style in _by_number(studies, study, curves):
            for root in curves["g"][index]:
                whole = np.concatenate([root[::-1].conj(), [np.nan] * int(abs(root[0].imag) > 1e-6), root])
                whole = np.where(np.abs(whole) < 1e3, whole, np.nan)
                axes.plot(
                    whole.real,
                    whole.imag,
                    **style,
                    zorder=2.5 - index / 100,
                    linewidth=1.4 + 0.9 * index * (len(curves["g"][index]) > 1),
                )
        _unit_circle(axes)
        label(axes, study_title(study), "Re g", "Im g")
    yield finish(figure)


def phase(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "phase", 5)):
        return
    figure, table = grid_of_axes(1, 2) if len(studies) == 1 else grid_of_axes(2, len(studies))
    for column, (study, curves) in zip(table.reshape(2, -1).T, studies, strict=True):
        true = "a" if study["pde"] in ("advection", "wave") and len(axis_symbols(study)) == 1 else "exact"
        names = (f"phase speed / {true}", f"group velocity / {true}")
        for axes, key, name in zip(column, ("phase", "group"), names, strict=True):
            for index, style in _by_number(studies, study, curves):
                # The last point is left out: at θ = π the phase is a matter of convention.
                axes.plot(curves["theta"][:-2], curves[key][index, :-2], **style)
            axes.axhline(1, color=GUIDE, linewidth=0.9, linestyle="--", label="exact")
            low, high = axes.get_ylim()
            axes.set_ylim(max(min(low, 0.9), -3), min(max(high, 1.1), 4))
            _theta_axis(axes)
            label(axes, study_title(study), _along(study), name)
    yield finish(figure)


def _growth_panel(axes: Axes, source: FigureSource, study: StudyRecord, curves: Curves) -> None:
    numbers = curves["growth_numbers"]
    for each in study["stable_ranges"]:
        ends = (
            numbers[0] if each["low"] is None else each["low"],
            numbers[-1] if each["high"] is None else each["high"],
        )
        axes.axvspan(*ends, color=_STABLE, label="stable", zorder=0)
    axes.plot(numbers, curves["growth"], color=source.looks[study["scheme"]].color)
    axes.set(xlim=(numbers[0], numbers[-1]), ylim=(0.9, 1.05 * np.clip(np.nanmax(curves["growth"]), 1.1, 3)))
    label(axes, study_title(study), _NUMBERS.get(number_symbol(study), number_symbol(study)), "largest |g|")


def _plane_panel(axes: Axes, study: StudyRecord, curves: Curves) -> None:
    courant, diffusion, excess = curves["region_cfl"], curves["region_d"], curves["region"].astype(float)
    axes.contourf(courant, diffusion, excess, levels=[0.5, 1.5], colors=[_STABLE])
    if np.ptp(excess):
        axes.contour(courant, diffusion, excess, levels=[0.5], colors=[GUIDE], linewidths=1)
    axes.fill([], [], color=_STABLE, label="stable")
    axes.set(xlim=(0, courant[-1]), ylim=(0, diffusion[-1]), axisbelow=False)
    label(axes, f"{study['scheme']} with diffusion", "CFL number ν", "diffusion number d")


def _edge_panel(axes: Axes, study: StudyRecord, curves: Curves) -> None:
    """The plane of the two axes' numbers. A ray with no edge leaves the panel."""
    edge = curves["plane_edge"]
    reach = 1.25 * edge[np.isfinite(edge).all(axis=1)].max()
    edge = np.where(np.isfinite(edge), edge, curves["plane_rays"] * _FAR * reach)
    outline = np.vstack([[0, 0], [edge[0, 0], 0], edge, [0, edge[-1, 1]]])
    axes.fill(*outline.T, color=_STABLE, label="stable")
    axes.plot(*edge.T, color=GUIDE, linewidth=1)
    if study["limit"]:
        axes.plot(study["limit"], study["limit"], "o", color=GUIDE, label="the limit for equal numbers")
    axes.set(xlim=(0, reach), ylim=(0, reach), aspect="equal", axisbelow=False)
    label(axes, study_title(study), *axis_symbols(study))


def stable_region(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "growth", 9)):
        return
    planes = [(study, curves) for study, curves in studies if "region" in curves or "plane_edge" in curves]
    figure, all_axes = row_of_axes(len(studies) + len(planes))
    for axes, (study, curves) in zip(all_axes, studies, strict=False):
        _growth_panel(axes, source, study, curves)
    for axes, (study, curves) in zip(all_axes[len(studies) :], planes, strict=True):
        (_plane_panel if "region" in curves else _edge_panel)(axes, study, curves)
    yield finish(figure)


def _largest_roots(polynomial: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The largest |g| of a stepper, from its stability function, or from a polynomial as [power of g, power of z]."""
    if polynomial.ndim == 1:
        return np.abs(np.polynomial.polynomial.polyval(z, polynomial))
    *lower, top = np.polynomial.polynomial.polyval(z, polynomial.T)
    companion = np.zeros((*z.shape, len(lower), len(lower)), complex) + np.eye(len(lower), k=-1)
    companion[..., -1] = np.nan_to_num(-np.stack(lower, axis=-1) / top[..., None], nan=1e9, posinf=1e9, neginf=1e9)
    return np.abs(np.linalg.eigvals(companion)).max(axis=-1)


def eigenvalues(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "eigenvalues")):
        return
    figure, all_axes = row_of_axes(len(studies), 4.6 if len(studies) < 3 else 3.8)
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        polynomial = curves["stepper_polynomial"]
        reach = 1.1 * max(np.abs(curves["eigenvalues"]).max(), 1.2 + 0.5 * polynomial.shape[-1])
        line = np.linspace(-reach, reach, 401 if len(np.atleast_2d(polynomial)) <= 2 else 201)
        size = _largest_roots(polynomial, line + 1j * line[:, None])
        # Leapfrog's region is a segment of the imaginary axis, which only a little slack makes visible.
        size = size - (_SLACK if polynomial.ndim == 2 else 0)
        axes.contourf(line, line, size, levels=[0, 1], colors=[_STABLE])
        axes.contour(line, line, size, levels=[1], colors=[GUIDE], linewidths=1)
        axes.fill([], [], color=_STABLE, label="the stepper's stability region")
        names = (f"eigenvalues at {number_symbol(study)} = {curves['eigenvalue_numbers'][0]:g}", "at the limit")
        for values, name, colour, order in zip(curves["eigenvalues"], names, shades(3), (3, 2), strict=False):
            axes.plot(values.real, values.imag, ".", color=colour, markersize=4, label=name, zorder=order)
        axes.set(xlim=(-reach, reach / 2 if polynomial.ndim == 1 else reach), aspect="equal")
        label(axes, study_title(study), "Re z", "Im z")
    yield finish(figure)


def sweby(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "limiter")):
        return
    figure, (axes,) = row_of_axes(1)
    r = np.linspace(0, studies[0][1]["ratio"][-1], 351)
    axes.fill_between(r, 0, np.minimum(2 * r, 2), color="#eeeeee", label="TVD", zorder=0)
    axes.fill_between(
        r,
        np.minimum(r, 1),
        np.maximum(np.minimum(2 * r, 1), np.minimum(r, 2)),
        color=_STABLE,
        label="second-order TVD",
        zorder=0,
    )
    for study, curves in studies:
        axes.plot(
            curves["ratio"],
            curves["limiter"],
            **source.looks[study["scheme"]]._asdict() | {"marker": ""},
            label=literal(study["scheme"], 40),
        )
    axes.set(ylim=(-0.2, 2.5), xlim=(-0.5, r[-1]))
    label(axes, "Sweby diagram", "r", "φ(r)")
    yield finish(figure)


def spectrum(source: FigureSource) -> Iterator[Figure]:
    finest: dict[str, CaseRecord] = {}
    for case in sorted((case for case in source.result.cases if "spectrum" in case), key=lambda case: case["cells"]):
        finest[joined(case["scheme"], describe(case["settings"]))] = case
    if not finest:
        return
    shown = source.at_most(sorted(finest.items(), key=lambda item: item[1]["index"]), 12)
    figure, all_axes = row_of_axes(len(shown), 4.4 if len(shown) < 3 else 3.5)
    for axes, (title, case) in zip(all_axes, shown, strict=True):
        values = source.read(case["spectrum"])["eigenvalues"]
        axes.plot(
            values.real,
            values.imag,
            "o",
            markersize=3.5,
            color=source.looks[case["scheme"]].color,
            label=literal(case["scheme"], 40),
        )
        _unit_circle(axes)
        label(
            axes,
            f"{title}: {_VERDICTS[case['stable']]}, radius {case['spectral_radius']:.5g}",
            "Re λ",
            "Im λ",
        )
    yield finish(figure, "Eigenvalues of the update matrix")


# A size within this of 1 is drawn as 1.
_NEUTRAL = 1e-9
_TICKS = (np.linspace(-np.pi, np.pi, 5), ["−π", "−π/2", "0", "π/2", "π"])


def _title(study: StudyRecord) -> str:
    return joined(study_title(study), f"{number_symbol(study)} = {study['at']:g}")


def amplification_map(source: FigureSource) -> Iterator[Figure]:
    """Blue is damped and red grows; white is |g| = 1."""
    if not (studies := studies_with(source, "plane_g", 6)):
        return
    figure, all_axes = row_of_axes(len(studies), 4.4 if len(studies) < 3 else 3.3)
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        theta, sizes = curves["plane_theta"], np.minimum(curves["plane_g"].T, 4)
        spread = max(np.abs(sizes - 1).max(), 0.01)
        image = axes.pcolormesh(theta, theta, sizes, cmap="RdBu_r", vmin=1 - spread, vmax=1 + spread, rasterized=True)
        if sizes.max() > 1 + _NEUTRAL:
            axes.contour(theta, theta, sizes, levels=[1 + _NEUTRAL], colors=[GUIDE], linewidths=0.9)
            axes.plot([], [], color=GUIDE, linewidth=0.9, label="|g| = 1")
        bar = figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="largest |g|")
        bar.ax.set_ylim(max(1 - spread, 0), 1 + spread if sizes.max() > 1 + _NEUTRAL else 1)
        axes.set_xticks(*_TICKS)
        axes.set_yticks(*_TICKS)
        axes.set_aspect("equal")
        axes.grid(False)
        label(axes, _title(study), "θx", "θy")
    yield finish(figure)


def phase_polar(source: FigureSource) -> Iterator[Figure]:
    if not (studies := studies_with(source, "direction_speeds", 6)):
        return
    figure, all_axes = row_of_axes(len(studies), 5.4 if len(studies) < 3 else 4.2, subplot_kw={"projection": "polar"})
    for axes, (study, curves) in zip(all_axes, studies, strict=True):
        turns, lengths = curves["directions"], curves["cells_a_wave"]
        # The highest derivatives all have one order, so the exact curve is the same for every length.
        axes.plot(turns, curves["direction_exact"][0], color=GUIDE, linewidth=0.9, linestyle="--", label="exact")
        for speeds, length, colour in zip(curves["direction_speeds"], lengths, shades(len(lengths)), strict=True):
            axes.plot(turns, speeds, color=colour, label=f"{length} cells a wave")
        axes.set_rlim(0, 1.08 * np.clip(np.nanmax(curves["direction_speeds"]), 1, 2))
        axes.set_rticks([0.5, 1])
        label(axes, _title(study), "phase speed, over the equation's greatest", "")
    yield finish(figure)
