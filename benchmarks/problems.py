"""The benchmark problems, as fdlab experiments. The rivals take their numbers from here too."""

from dataclasses import dataclass
from typing import Any

SOD_LEFT, SOD_RIGHT, GAMMA = (1.0, 0.0, 1.0), (0.125, 0.0, 0.1), 1.4
DIFFUSION = 0.5
GRAY_SCOTT = {"u": "2e-5*{laplacian} - u*v**2 + 0.04*(1 - u)", "v": "1e-5*{laplacian} + u*v**2 - 0.1*v"}
_SPOT = "exp(-200*((x - 0.4)**2 + (y - 0.5)**2))"
GRAY_SCOTT_START = {"u": f"1 - {_SPOT}/2", "v": f"{_SPOT}/4"}
_HELD = {"dirichlet": 0}


@dataclass(frozen=True)
class Kind:
    settings: dict[str, Any]
    # dt is this ratio times dx to the power.
    ratio: float
    power: int = 1
    points: str = "nodes"
    dimensions: int = 1


KINDS = {
    "periodic": Kind({"scheme": "lxw", "initial": "sin(2*pi*x)"}, 0.8),
    "small": Kind({"scheme": "ftcs", "pde": {"diffusion": DIFFUSION}, "initial": "where(x <= 0.5, 1, 0)"}, 0.8, 2),
    "varying": Kind({"scheme": "upwind", "pde": {"speed": "1 + sin(2*pi*x)/5"}, "initial": "sin(2*pi*x)"}, 0.8),
    "bounded": Kind(
        {"scheme": "lxw", "initial": "sin(2*pi*x)", "boundary": {"left": {"dirichlet": "-sin(2*pi*t)"}}}, 0.8
    ),
    "heat": Kind(
        {
            "scheme": "ftcs",
            "pde": "u_t = u_xx",
            "initial": "x + sin(300*pi*x)",
            "boundary": {"left": _HELD, "right": {"dirichlet": 1}},
        },
        0.4,
        2,
    ),
    "implicit_heat": Kind(
        {"scheme": "crank_nicolson", "pde": "u_t = u_xx", "initial": "cos(30*pi*x)", "boundary": {"neumann": 0}}, 10, 2
    ),
    "string": Kind({"scheme": "wave_leapfrog", "pde": "wave", "initial": "sin(3*pi*x)", "boundary": _HELD}, 0.75),
    "implicit": Kind(
        {"scheme": "crank_nicolson", "initial": "2 + sin(2*pi*x)", "boundary": {"left": {"dirichlet": 2}}}, 2.0
    ),
    "burgers": Kind(
        {"scheme": "mc", "pde": {"kind": "conservation", "flux": "burgers"}, "initial": "1/2 + sin(2*pi*x)"},
        0.5,
        points="centers",
    ),
    "sod": Kind(
        {
            "scheme": "mc",
            "pde": {"kind": "euler", "gamma": GAMMA},
            "initial": {"left": SOD_LEFT, "right": SOD_RIGHT},
            "boundary": "outflow",
        },
        0.4,
        points="centers",
    ),
    "membrane": Kind(
        {"scheme": "wave_leapfrog", "pde": "wave", "initial": _SPOT, "boundary": _HELD}, 0.5, dimensions=2
    ),
    "blast": Kind(
        {
            "scheme": {"limiter": "mc", "splitting": "lie"},
            "pde": {"kind": "euler", "gamma": GAMMA},
            "initial": {"rho": 1, "u": 0, "v": 0, "p": "1 + 4*((x - 0.5)^2 + (y - 0.5)^2 < 0.04)"},
            "boundary": "outflow",
        },
        0.2,
        points="centers",
        dimensions=2,
    ),
    "adi": Kind({"scheme": "adi", "pde": "u_t = u_xx + u_yy", "initial": _SPOT, "boundary": _HELD}, 5, 2, dimensions=2),
    "gray_scott": Kind(
        {
            "scheme": "ftcs",
            "pde": {
                "equation": [
                    f"{u}_t = " + rate.format(laplacian=f"({u}_xx + {u}_yy)") for u, rate in GRAY_SCOTT.items()
                ]
            },
            "initial": GRAY_SCOTT_START,
        },
        0.25,
        0,
        points="centers",
        dimensions=2,
    ),
}


@dataclass(frozen=True)
class Problem:
    """On the unit interval or square, with so many cells along each axis."""

    name: str
    cells: int
    steps: int

    @property
    def kind(self) -> Kind:
        return KINDS[self.name]

    @property
    def dx(self) -> float:
        return 1 / self.cells

    @property
    def dt(self) -> float:
        return self.kind.ratio * self.dx**self.kind.power

    @property
    def updates(self) -> int:
        return self.cells**self.kind.dimensions * self.steps

    def describe(self) -> str:
        return " × ".join([f"{self.cells:,}"] * self.kind.dimensions) + f" cells, {self.steps:,} steps"

    def experiment(self, **solver: str) -> dict[str, Any]:
        domain = [0, 1] if self.kind.dimensions == 1 else {"x": [0, 1], "y": [0, 1]}
        return self.kind.settings | {
            "grid": {"domain": domain, "cells": self.cells, "points": self.kind.points},
            "time": {"end": self.steps * self.dt, "steps": self.steps},
            "solver": {"compile": "never"} | solver,
        }
