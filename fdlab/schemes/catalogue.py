"""The built-in schemes. Each entry is what a user would type; no limit or order is stored."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from fdlab import names
from fdlab.expressions.tree import Node
from fdlab.problems.equation import Equation
from fdlab.problems.laws.hamiltonian import Hamiltonian, Slopes
from fdlab.problems.symbols import State
from fdlab.schemes.built_in import BuiltIn
from fdlab.schemes.catalogue_texts import COMPACT, LINE, PLANE, PLANE_TWO_STEP, TWO_STEP
from fdlab.schemes.scheme import Scheme
from fdlab.schemes.space.by_difference import ByDifference
from fdlab.schemes.space.differences import SPACES, Space
from fdlab.schemes.space.flux_form import FluxScheme, NamedFlux, NumericalFlux
from fdlab.schemes.space.fluxes import RIEMANN_FLUXES, godunov, roe
from fdlab.schemes.space.limiters import LimitedFlux, Limiter
from fdlab.schemes.space.muscl import HancockScheme, Muscl
from fdlab.schemes.time.method_of_lines import STEPPERS, LinesScheme
from fdlab.schemes.time.splitting import SplitScheme, Splitting
from fdlab.schemes.typed.difference import read_space
from fdlab.schemes.typed.flux import TypedFlux
from fdlab.schemes.typed.formula import Language

MUSCL, HANCOCK = "muscl", "hancock"
SUMMATION_ORDERS = {f"sbp{order}": order for order in (2, 4, 6)}
SPACE_NAMES = (*SPACES, MUSCL, *SUMMATION_ORDERS, *COMPACT)
STEPPER_NAMES = (*STEPPERS, HANCOCK)
# The stepper that a space takes when none is named.
USUAL_STEPPERS = {"weno5": "ssprk3", MUSCL: "ssprk2"}
USUAL_LIMITER, USUAL_FLUX = "minmod", "rusanov"
# What a name stands for on an equation with no single speed.
_LAW_FORMS = {
    "upwind": "The scheme runs in conservation form: Godunov's flux for a scalar law, and Roe's for a system.",
    "lxw": "The scheme runs as Richtmyer's two-step form, which is Lax-Wendroff where the flux is linear.",
}


class CatalogueEntry(NamedTuple):
    family: str
    title: str
    text: str
    build: Callable[[str, str], Scheme]


@dataclass(frozen=True)
class _Upwinded(NumericalFlux):
    def between(self, equation: Equation, axis: int, left: State, right: State) -> State | None:
        law = equation.laws[axis]
        return (None if equation.is_system else godunov(law, left, right)) or roe(law, left, right)

    def for_hamiltonian(self, hamiltonian: Hamiltonian, slopes: Slopes) -> Node:
        return hamiltonian.upwinded(slopes)


def _built_in(name: str, text: str) -> BuiltIn:
    return BuiltIn(name, Language(dimensions=2).read_equations(text))


def _for_laws(name: str, two_step: str) -> Scheme | None:
    if name == "upwind":
        return FluxScheme(name, _Upwinded(), is_unsplit=True)
    return _built_in(name, two_step) if name == "lxw" else None


def _update(name: str, text: str, one_sided: bool = False, time_order: int = 1) -> Scheme:
    scheme = replace(_built_in(name, text), one_sided=one_sided, time_order=time_order)
    if name not in LINE:
        return scheme
    on_plane = None
    if name in PLANE:
        on_plane = replace(
            _built_in(name, PLANE[name]), time_order=time_order, for_laws=_for_laws(name, PLANE_TWO_STEP)
        )
    return replace(scheme, on_plane=on_plane, for_laws=_for_laws(name, TWO_STEP), law_note=_LAW_FORMS.get(name, ""))


def _formula(name: str, family: str, title: str, one_sided: bool = False) -> tuple[str, CatalogueEntry]:
    build = partial(_update, one_sided=one_sided, time_order=2 if family == "wave" else 1)
    return name, CatalogueEntry(family, title, LINE.get(name) or PLANE[name], build)


def _flux_formula(name: str, text: str) -> Scheme:
    return FluxScheme(name, TypedFlux(Language().read_flux(text)))


def _flux_function(name: str, text: str) -> Scheme:
    return FluxScheme(name, NamedFlux(RIEMANN_FLUXES[name]))


def _limited(name: str, text: str) -> Scheme:
    return FluxScheme(name, LimitedFlux(Limiter.read(text)))


def _usual_pair(name: str, text: str) -> Scheme:
    return replace(named_scheme(f"{name}+{USUAL_STEPPERS[name]}"), name=name)


LIMITERS = {
    "minmod": ("Minmod", "max(0, min(1, r))"),
    "superbee": ("Superbee", "max(0, min(1, 2*r), min(2, r))"),
    "van_leer": ("Van Leer", "(r + abs(r))/(1 + abs(r))"),
    "mc": ("Monotonized central", "max(0, min(2*r, (1 + r)/2, 2))"),
}
CATALOGUE = {
    **dict(
        [
            _formula("upwind", "explicit", "Upwind", one_sided=True),
            _formula("lxf", "explicit", "Lax-Friedrichs"),
            _formula("lxw", "explicit", "Lax-Wendroff"),
            _formula("ftcs", "explicit", "Forward time, centred space"),
            _formula("leapfrog", "explicit", "Leapfrog"),
            _formula("leapfrog4", "explicit", "Fourth-order leapfrog"),
            _formula("beam_warming", "explicit", "Beam-Warming", one_sided=True),
            _formula("fromm", "explicit", "Fromm", one_sided=True),
            _formula("downwind", "explicit", "Downwind", one_sided=True),
            _formula("dufort_frankel", "explicit", "DuFort-Frankel"),
            _formula("implicit_upwind", "implicit", "Backward Euler, upwind", one_sided=True),
            _formula("btcs", "implicit", "Backward time, centred space"),
            _formula("crank_nicolson", "implicit", "Crank-Nicolson"),
            _formula("wave_leapfrog", "wave", "Leapfrog for waves"),
            _formula("wave_implicit", "wave", "Fully implicit for waves"),
            _formula("wave_midpoint", "wave", "Implicit midpoint for waves"),
            _formula("ctu", "two-dimensional", "Corner transport upwind"),
            _formula("adi", "two-dimensional", "Peaceman-Rachford"),
        ]
    ),
    "richtmyer": CatalogueEntry(
        "nonlinear", "Richtmyer's two-step Lax-Wendroff", "f((uL + uR)/2 - lam/2*(f(uR) - f(uL)))", _flux_formula
    ),
    "maccormack": CatalogueEntry("nonlinear", "MacCormack", "(f(uR) + f(uL - lam*(f(uR) - f(uL))))/2", _flux_formula),
    "rusanov": CatalogueEntry("nonlinear", "Local Lax-Friedrichs", "", _flux_function),
    "godunov": CatalogueEntry("nonlinear", "Godunov, with the exact Riemann solution", "", _flux_function),
    "roe": CatalogueEntry("nonlinear", "Roe, with Harten and Hyman's entropy fix", "", _flux_function),
    "engquist_osher": CatalogueEntry("nonlinear", "Engquist-Osher", "", _flux_function),
    "hll": CatalogueEntry("nonlinear", "Harten-Lax-van Leer", "", _flux_function),
    "hllc": CatalogueEntry("nonlinear", "HLL with the contact wave", "", _flux_function),
    **{name: CatalogueEntry("flux-limited", title, text, _limited) for name, (title, text) in LIMITERS.items()},
    "weno5": CatalogueEntry("method of lines", "Fifth-order WENO with ssprk3", "", _usual_pair),
    MUSCL: CatalogueEntry("method of lines", f"MUSCL with {USUAL_LIMITER}, {USUAL_FLUX} and ssprk2", "", _usual_pair),
}
ALIASES = {
    **{entry.title: name for name, entry in CATALOGUE.items()},
    "lf": "lxf",
    "lw": "lxw",
    "cn": "crank_nicolson",
    "llf": "rusanov",
    "weno": "weno5",
    "donor cell": "upwind",
}


def usual_muscl() -> Muscl:
    return Muscl(Limiter.read(LIMITERS[USUAL_LIMITER][1]), NamedFlux(RIEMANN_FLUXES[USUAL_FLUX]))


@cache
def named_space(name: str) -> Space:
    if name in SUMMATION_ORDERS:
        return ByDifference.diagonal_norm(SUMMATION_ORDERS[name])
    return replace(read_space(COMPACT[name]), is_typed=False) if name in COMPACT else SPACES.get(name) or usual_muscl()


@cache
def named_scheme(typed: str) -> Scheme:
    """A catalogue entry, or a method-of-lines pair such as 'central2+rk4'."""
    pair = re.fullmatch(r"(.+?\d|muscl)(?:\s+with\s+|[\s+/:_-]+)(.+)", typed.strip(), re.IGNORECASE)
    if pair and (space := names.find(pair[1], SPACE_NAMES)):
        stepper = names.choose(pair[2], STEPPER_NAMES if space == MUSCL else STEPPERS, "stepper")
        name = f"{space}+{stepper}"
        if stepper == HANCOCK:
            return HancockScheme(name, usual_muscl())
        return LinesScheme(name, named_space(space), STEPPERS[stepper])
    known = [*CATALOGUE, *(f"{space}+rk4" for space in SPACE_NAMES if space not in CATALOGUE)]
    name = names.choose(typed, known, "scheme", ALIASES, "See 'fdlab list schemes'.")
    return CATALOGUE[name].build(name, CATALOGUE[name].text) if name in CATALOGUE else named_scheme(name)


def applied_to(scheme: Scheme, equation: Equation, splitting: Splitting | None = None) -> Scheme:
    """The form in which a scheme runs on this equation. On a rectangle, a scheme for a line is split."""
    if splitting or scheme.splits_on(equation):
        return SplitScheme(scheme.name, scheme, splitting or "strang")
    return scheme.for_equation(equation)


def fitting_names(equation: Equation) -> list[str]:
    """The names that can run on this equation."""
    pairs = ("central2+rk4", "central2+trapezoidal")
    return [
        name for name in (*CATALOGUE, *pairs) if not applied_to(named_scheme(name), equation).why_inapplicable(equation)
    ]
