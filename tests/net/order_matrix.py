"""Manufactured solutions, for every combination of equation, scheme, dimension, end, points, start and splitting."""

from itertools import product
from typing import NamedTuple

import numpy as np
from laboratory import run_with_analysis
from problems import SIDES
from shorthand import SHU_OSHER_FORMS, STORMER, TR_BDF2, k_form, spelled_out
from trials import Trial

from fdlab import InputError

ENDS = ("periodic", "dirichlet", "neumann", "condition", "wall", "outflow")
# How far below its order a cell may be on these coarse grids. An end that loses an order loses 1/2 or more in L2.
_SLACK = 0.3
_MOST_REFINEMENTS = 2
_TWO_STEP_LAX_WENDROFF = [
    "w[j+1/2] = (u[n,j] + u[n,j+1])/2 - lam/2*(f(u[n,j+1]) - f(u[n,j])) + dt/2*S((u[n,j] + u[n,j+1])/2)",
    "F[j+1/2] = f(w[j+1/2])",
    "u[n+1,j] = u[n,j] - lam*(F[j+1/2] - F[j-1/2]) + dt*S((w[j-1/2] + w[j+1/2])/2)",
]


class Scheme(NamedTuple):
    name: str
    order: int
    # A two-level scheme to start with, if it has several levels.
    starter: str = ""
    # Whether dt must shrink as dx², which doubles the order of an error in time.
    is_diffusive: bool = False
    update: list[str] | None = None


SCHEMES = {
    "parabolic": [
        Scheme("crank_nicolson", 2),
        Scheme("central2+bdf2", 2, "crank_nicolson"),
        Scheme("typed_heun", 2, is_diffusive=True, update=k_form("heun")),
        Scheme("typed_tr_bdf2", 2, update=TR_BDF2),
    ],
    "hyperbolic": [
        Scheme("upwind", 1),
        Scheme("lxw", 2),
        Scheme("leapfrog", 2, "lxw"),
        Scheme("upwind3+ssprk3", 3),
        Scheme("typed_ssprk3", 2, update=SHU_OSHER_FORMS["ssprk3"]),
        Scheme("typed_two_step", 2, update=_TWO_STEP_LAX_WENDROFF),
    ],
    "wave": [
        Scheme("wave_leapfrog", 2, "taylor"),
        Scheme("central2+rk4", 2),
        Scheme("typed_stormer", 2, "taylor", update=STORMER),
    ],
}


class Cell(NamedTuple):
    family: str
    scheme: Scheme
    dimensions: int
    is_system: bool
    end: str
    points: str
    start: str
    splitting: str

    def __str__(self):
        shape = "system" if self.is_system else "scalar"
        words = (self.family, self.scheme.name, f"{self.dimensions}d", shape, self.end, self.points, *self[-2:])
        return "-".join(filter(None, words))

    @property
    def axes(self):
        return "xy"[: self.dimensions]

    @property
    def variables(self):
        """Sound has a pressure, and a velocity along each axis."""
        if self.is_system and self.family == "hyperbolic":
            return ("p", *"vw"[: self.dimensions])
        return ("p", "q") if self.is_system else ("u",)


def _cells():
    for family, schemes in SCHEMES.items():
        for scheme, *setting in product(schemes, (1, 2), (False, True), ENDS, ("nodes", "centers")):
            starts = ("exact", scheme.starter) if scheme.starter else ()
            for start, splitting in [("", ""), *product(starts, [""]), ("", "lie"), ("", "strang")]:
                yield Cell(family, scheme, *setting, start, splitting)


CELLS = list(_cells())


def _equations(cell):
    """Each has a source that does not commute with the rest, so a splitting has an error."""
    names = cell.variables
    sources = [f"- (1 + cos(2*pi*x)/2)*{other}" for other in names[::-1]]
    if cell.family != "hyperbolic":
        rate, sizes = ("t", (0.1, 0.15)) if cell.family == "parabolic" else ("tt", (1, 1))
        laplacians = [" + ".join(f"{u}_{axis}{axis}" for axis in cell.axes) for u in names]
        return [
            f"{u}_{rate} = {k}*({lap}) {s}" for u, k, lap, s in zip(names, sizes, laplacians, sources, strict=False)
        ]
    if not cell.is_system:
        return [f"u_t + 0.9*u_x {'+ 0.6*u_y' * (cell.dimensions == 2)} = {sources[0]}"]
    pairs = list(zip(names[1:], cell.axes, strict=True))
    divergence = " + ".join(f"{v}_{axis}" for v, axis in pairs)
    return [f"p_t + 0.9*({divergence}) = -(1 + cos(2*pi*x)/2)*p", *(f"{v}_t + 0.9*p_{axis} = 0" for v, axis in pairs)]


def _profile(cell, index, axis):
    """One variable's shape along one axis. An end that takes no data needs a shape that meets it."""
    if cell.end == "periodic":
        return f"(1 + sin(2*pi*{axis} + {index + 1} - t)/2)"
    if cell.end == "outflow" and cell.family == "wave":
        # Times exp(-t), it is a wave that leaves near each end.
        blend = f"({axis} - sin(2*pi*{axis})/(2*pi))"
        return f"((1 - {blend})*exp(-{axis}) + {blend}*exp({axis} - 1))"
    is_carried = cell.family == "hyperbolic" and not cell.is_system
    if cell.end in ("wall", "outflow") and not is_carried:
        is_normal_velocity = cell.end == "wall" and cell.variables[index] == {"x": "v", "y": "w"}[axis]
        return f"sin(pi*{axis})" if is_normal_velocity else f"(1 + cos(pi*{axis})/{index + 2})"
    return f"(1 + sin(2*{axis} + {index + 1} - 3*t)/2)"


def _solutions(cell):
    in_time = "exp(-t)" if (cell.family, cell.end) == ("wave", "outflow") else "cos(2*t + 0.5)"
    return {
        name: "*".join([in_time, *(_profile(cell, index, axis) for axis in cell.axes)])
        for index, name in enumerate(cell.variables)
    }


def _end(cell, solutions, axis, outward):
    """fdlab gives a typed condition the data that make it hold."""
    is_hyperbolic, end = cell.family == "hyperbolic", cell.end
    if is_hyperbolic and not cell.is_system and end not in ("periodic", "wall"):
        # Data come in on one side, and leave on the other. `outflow` is paired with exact data.
        if outward > 0:
            return "outflow"
        if end == "outflow":
            return {"dirichlet": "exact"}
    if end == "dirichlet":
        return {"dirichlet": solutions if cell.is_system else solutions["u"]}
    if end == "neumann":
        return {"neumann": "exact"}
    if end != "condition":
        return end
    if is_hyperbolic and cell.is_system:
        # Leapfrog is unstable with any end that absorbs.
        impedance = 0 if cell.scheme.name == "leapfrog" else 2 * outward
        return f"p = {impedance}*{'v' if axis == 'x' else 'w'}"
    return {"condition": [f"{u}_{axis} = {-2 * outward}*{u}" for u in cell.variables]}


def _scheme(cell):
    scheme = {"name": cell.scheme.name, "start": cell.start, "splitting": cell.splitting}
    if cell.scheme.update:
        # A splitting takes the formula for a line.
        axes, diffusion = "x" if cell.splitting else cell.axes, {"parabolic": "b", "wave": "1"}.get(cell.family)
        scheme["update"] = spelled_out(cell.scheme.update, axes, not diffusion, diffusion, has_source=True)
    return {key: value for key, value in scheme.items() if value}


def experiment_of(cell, cells):
    solutions = _solutions(cell)
    sides = {
        side: _end(cell, solutions, axis, outward)
        for axis, pair in zip(cell.axes, SIDES, strict=False)
        for side, outward in zip(pair, (-1, 1), strict=True)
    }
    domain = [0, 1] if cell.dimensions == 1 else {"x": [0, 1], "y": [0, 1]}
    return {
        "pde": {"equation": _equations(cell)},
        "manufactured": solutions if cell.is_system else solutions["u"],
        "scheme": _scheme(cell),
        "grid": {"domain": domain, "cells": cells, "points": cell.points},
        "time": {"end": 0.25, "dt": "dx^2" if cell.scheme.is_diffusive else "dx/4", "outputs": 1},
        "boundary": "periodic" if cell.end == "periodic" else sides,
    }


def expected_order(cell):
    orders = [cell.scheme.order]
    # On a rectangle, a formula for a line is split by Strang's rule.
    is_split = cell.splitting or (cell.dimensions == 2 and cell.scheme.update is _TWO_STEP_LAX_WENDROFF)
    if is_split:
        in_time = 1 if cell.splitting == "lie" else 2
        orders.append(in_time * (1 + cell.scheme.is_diffusive))
    if cell.end == "outflow" and cell.family == "hyperbolic" and cell.is_system:
        # The manual: a copy of the last point, which is first order there.
        orders.append(1)
    if cell.end == "dirichlet" and cell.family == "hyperbolic" and cell.is_system:
        # The manual: forced values hold a system to order 2, and to 1 where a wave stands still at the side.
        orders.append(2 if cell.dimensions == 1 or cell.scheme.order < 3 else 1)
    return min(orders)


def may_be_refused(cell):
    """The manual offers no such combination, or none that is stable."""
    if cell.splitting and (cell.scheme.starter or cell.family == "wave"):
        return True
    if cell.family != "hyperbolic":
        return False
    lacking = ["neumann", *["outflow"] * (cell.scheme.name == "leapfrog")] if cell.is_system else ["wall"]
    return cell.end in lacking


def _errors(cell, cells):
    try:
        records = [record for record, _ in run_with_analysis(experiment_of(cell, cells))]
    except InputError as refusal:
        assert may_be_refused(cell), f"the manual offers this, and it is refused: {refusal}"
        raise
    for record in records:
        assert record["status"] == "ok", f"it ended as {record['status']}: {record['message']}"
    return [
        np.hypot.reduce([each["l2"] for each in record.get("errors", {"u": record}).values()]) for record in records
    ]


def keeps_its_order(cell):
    """An order that is too low gets finer grids, since a coarse one may not show it yet."""
    grids = [40 if cell.dimensions == 1 else 16]
    grids.append(2 * grids[0])

    def check():
        errors, least = _errors(cell, grids), expected_order(cell) - _SLACK
        for doubling in range(1, _MOST_REFINEMENTS + 1):
            if np.log2(errors[-2] / errors[-1]) < least:
                errors += _errors(cell, grids[-1] * 2**doubling)
        orders = -np.diff(np.log2(errors))
        assert orders[-1] >= least, f"the orders are {orders.round(2)}, and not {expected_order(cell)}"

    return Trial([experiment_of(cell, grids)], check)
