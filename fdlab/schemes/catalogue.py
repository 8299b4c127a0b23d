"""The built-in schemes. Each entry is what a user would type; no limit or order is stored."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from fdlab import names
from fdlab.expressions.tree import Node
from fdlab.problems.symbols import DT, VELOCITY
from fdlab.schemes import fluxes
from fdlab.schemes.formula import FluxFormulaScheme, UpdateScheme
from fdlab.schemes.limiters import LimitedScheme
from fdlab.schemes.lines import SPACES, LinesScheme
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.tableaux import TABLEAUX, Tableau


class Entry(NamedTuple):
    family: str
    title: str
    text: str
    build: Callable[[str, str], Scheme] = UpdateScheme.read


def _one_sided(name: str, text: str) -> Scheme:
    return replace(UpdateScheme.read(name, text), one_sided=True)


def _flux_formula(name: str, text: str) -> Scheme:
    return replace(FluxFormulaScheme.read(name, text), completed=True)


def _flux_function(name: str, text: str) -> Scheme:
    return fluxes.FluxScheme(name, getattr(fluxes, name))


def _second(level: str = "n") -> str:
    return f"(u[{level},j+1] - 2*u[{level},j] + u[{level},j-1])"


def _centred(level: str = "n") -> str:
    return f"(f(u[{level},j+1]) - f(u[{level},j-1]))"


def _other_terms(level: str = "n") -> str:
    return f"d*{_second(level)} + dt*S(u[{level},j])"


_TRAPEZOID = "dt/2*(S(u[n+1,j]) + S(u[n,j]))"
_CENTRED_SOURCE = f"{_TRAPEZOID} - nu*dt/4*(S(u[n,j+1]) - S(u[n,j-1]))"
# At level n, a damping source would make the second root of a leapfrog scheme grow.
_LEAPFROG_SOURCE = "dt*(S(u[n+1,j]) + S(u[n-1,j]))"
_ACCELERATION = "u[n+1,j] - 2*u[n,j] + u[n-1,j]"

CATALOGUE = {
    "upwind": Entry("explicit", "Upwind", f"u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) + {_other_terms()}", _one_sided),
    "lxf": Entry(
        "explicit",
        "Lax-Friedrichs",
        f"u[n+1,j] = (u[n,j-1] + u[n,j+1])/2 - lam/2*{_centred()} + dt/2*(S(u[n,j-1]) + S(u[n,j+1]))",
    ),
    "lxw": Entry(
        "explicit",
        "Lax-Wendroff",
        f"u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - u[n,j-1]) + nu^2/2*{_second()} + {_CENTRED_SOURCE}",
    ),
    "ftcs": Entry(
        "explicit",
        "Forward time, centred space",
        f"u[n+1,j] = u[n,j] - lam/2*{_centred()} + {_other_terms()}",
    ),
    "leapfrog": Entry("explicit", "Leapfrog", f"u[n+1,j] = u[n-1,j] - lam*{_centred()} + {_LEAPFROG_SOURCE}"),
    "leapfrog4": Entry(
        "explicit",
        "Fourth-order leapfrog",
        f"u[n+1,j] = u[n-1,j] - 4*nu/3*(u[n,j+1] - u[n,j-1]) + nu/6*(u[n,j+2] - u[n,j-2]) + {_LEAPFROG_SOURCE}",
    ),
    "beam_warming": Entry(
        "explicit",
        "Beam-Warming",
        "u[n+1,j] = u[n,j] - nu/2*(3*u[n,j] - 4*u[n,j-1] + u[n,j-2]) + nu^2/2*(u[n,j] - 2*u[n,j-1] + u[n,j-2])"
        f" + {_TRAPEZOID} - nu*dt/2*(S(u[n,j]) - S(u[n,j-1]))",
        _one_sided,
    ),
    "fromm": Entry(
        "explicit",
        "Fromm",
        "u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1]) - nu*(1 - nu)/4*(u[n,j+1] - u[n,j] - u[n,j-1] + u[n,j-2])"
        f" + {_CENTRED_SOURCE}",
        _one_sided,
    ),
    "downwind": Entry(
        "explicit", "Downwind", f"u[n+1,j] = u[n,j] - nu*(u[n,j+1] - u[n,j]) + {_other_terms()}", _one_sided
    ),
    "dufort_frankel": Entry(
        "explicit",
        "DuFort-Frankel",
        "u[n+1,j] = u[n-1,j] - nu*(u[n,j+1] - u[n,j-1]) + 2*d*(u[n,j+1] - u[n+1,j] - u[n-1,j] + u[n,j-1])"
        f" + {_LEAPFROG_SOURCE}",
    ),
    "implicit_upwind": Entry(
        "implicit",
        "Backward Euler, upwind",
        f"u[n+1,j] = u[n,j] - nu*(u[n+1,j] - u[n+1,j-1]) + {_other_terms('n+1')}",
        _one_sided,
    ),
    "btcs": Entry(
        "implicit",
        "Backward time, centred space",
        f"u[n+1,j] = u[n,j] - lam/2*{_centred('n+1')} + {_other_terms('n+1')}",
    ),
    "crank_nicolson": Entry(
        "implicit",
        "Crank-Nicolson",
        f"u[n+1,j] = u[n,j] - lam/4*({_centred('n+1')} + {_centred()})"
        f" + d/2*({_second('n+1')} + {_second()}) + {_TRAPEZOID}",
    ),
    "wave_leapfrog": Entry("wave", "Leapfrog for waves", f"{_ACCELERATION} = nu^2*{_second()}"),
    "wave_implicit": Entry("wave", "Fully implicit for waves", f"{_ACCELERATION} = nu^2*{_second('n+1')}"),
    "wave_midpoint": Entry(
        "wave",
        "Implicit midpoint for waves",
        f"{_ACCELERATION} = nu^2/2*({_second('n+1')} + {_second('n-1')})",
    ),
    "richtmyer": Entry(
        "nonlinear",
        "Richtmyer's two-step Lax-Wendroff",
        "f((uL + uR)/2 - lam/2*(f(uR) - f(uL)))",
        _flux_formula,
    ),
    "maccormack": Entry("nonlinear", "MacCormack", "(f(uR) + f(uL - lam*(f(uR) - f(uL))))/2", _flux_formula),
    "rusanov": Entry("nonlinear", "Local Lax-Friedrichs", "", _flux_function),
    "godunov": Entry("nonlinear", "Godunov, with the exact Riemann solution", "", _flux_function),
    "roe": Entry("nonlinear", "Roe, with Harten and Hyman's entropy fix", "", _flux_function),
    "engquist_osher": Entry("nonlinear", "Engquist-Osher", "", _flux_function),
    "hll": Entry("nonlinear", "Harten-Lax-van Leer", "", _flux_function),
    "hllc": Entry("nonlinear", "HLL with the contact wave", "", _flux_function),
    "minmod": Entry("flux-limited", "Minmod", "max(0, min(1, r))", LimitedScheme.read),
    "superbee": Entry("flux-limited", "Superbee", "max(0, min(1, 2*r), min(2, r))", LimitedScheme.read),
    "van_leer": Entry("flux-limited", "Van Leer", "(r + abs(r))/(1 + abs(r))", LimitedScheme.read),
    "mc": Entry("flux-limited", "Monotonized central", "max(0, min(2*r, (1 + r)/2, 2))", LimitedScheme.read),
    "weno5": Entry(
        "method of lines",
        "Fifth-order WENO with ssprk3",
        "",
        lambda name, _: method_of_lines(name, TABLEAUX["ssprk3"], name),
    ),
}
_ALIASES = {
    **{entry.title: name for name, entry in CATALOGUE.items()},
    "lf": "lxf",
    "lw": "lxw",
    "cn": "crank_nicolson",
    "llf": "rusanov",
    "weno": "weno5",
}
SPACE_NAMES = (*SPACES, "weno5")
ADAPTIVE = "adaptive"
STEPPER_NAMES = (*TABLEAUX, ADAPTIVE)
# The first step of the wave equation, by name. The initial velocity is added to the right side.
WAVE_STARTS = {"taylor": f"u[n+1,j] = u[n,j] + nu^2/2*{_second()}", "euler": "u[n+1,j] = u[n,j]"}


def method_of_lines(space: str, tableau: Tableau | None, name: str) -> LinesScheme:
    return LinesScheme(name, SPACES.get(space, SPACES["upwind5"]), tableau, weno=space == "weno5")


@cache
def named_scheme(typed: str) -> Scheme:
    """A catalogue entry, or a method-of-lines pair such as 'central2+rk4'."""
    pair = re.fullmatch(r"(.+?\d)(?:\s+with\s+|[\s+/:_-]+)(.+)", typed.strip(), re.IGNORECASE)
    if pair and (space := names.find(pair[1], SPACE_NAMES)):
        stepper = names.choose(pair[2], STEPPER_NAMES, "stepper")
        return method_of_lines(space, TABLEAUX.get(stepper), f"{space}+{stepper}")
    known = [*CATALOGUE, *(f"{space}+rk4" for space in SPACES)]
    name = names.choose(typed, known, "scheme", _ALIASES, "See 'fdlab list schemes'.")
    return CATALOGUE[name].build(name, CATALOGUE[name].text) if name in CATALOGUE else named_scheme(name)


def wave_start(name: str) -> Scheme:
    scheme = UpdateScheme.read(name, WAVE_STARTS[name])
    return replace(scheme, right=scheme.right + DT * VELOCITY)


def absorbing_end() -> Node:
    """The box scheme for a wave that leaves through the right end (Mur's condition)."""
    box = "u[n+1,j] = u[n,j-1] + (nu - 1)/(nu + 1)*(u[n+1,j-1] - u[n,j])"
    return UpdateScheme.read("box", box).typed
