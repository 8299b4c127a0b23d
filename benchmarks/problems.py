"""The benchmark problems, as fdlab experiments. The rivals take their numbers from here too."""

from dataclasses import dataclass
from typing import Any

SOD_LEFT, SOD_RIGHT, GAMMA = (1.0, 0.0, 1.0), (0.125, 0.0, 0.1), 1.4
DIFFUSION = 0.5
# dt/dx
RATIOS = {"periodic": 0.8, "bounded": 0.8, "implicit": 2.0, "burgers": 0.5, "sod": 0.4}
_SETTINGS: dict[str, dict[str, Any]] = {
    "periodic": {"scheme": "lxw", "initial": "sin(2*pi*x)"},
    "bounded": {"scheme": "lxw", "initial": "sin(2*pi*x)", "boundary": {"left": {"dirichlet": "-sin(2*pi*t)"}}},
    "ftcs": {"scheme": "ftcs", "pde": {"diffusion": DIFFUSION}, "initial": "where(x <= 0, 1, 0)"},
    "implicit": {"scheme": "crank_nicolson", "initial": "2 + sin(2*pi*x)", "boundary": {"left": {"dirichlet": 2}}},
    "burgers": {"scheme": "mc", "pde": {"kind": "conservation", "flux": "burgers"}, "initial": "1/2 + sin(2*pi*x)"},
    "sod": {
        "scheme": "mc",
        "pde": {"kind": "euler", "gamma": GAMMA},
        "initial": {"left": SOD_LEFT, "right": SOD_RIGHT},
        "boundary": "outflow",
    },
}


@dataclass(frozen=True)
class Problem:
    name: str
    cells: int
    steps: int

    @property
    def domain(self) -> tuple[int, int]:
        return (-1, 1) if self.name == "ftcs" else (0, 1)

    @property
    def dx(self) -> float:
        return (self.domain[1] - self.domain[0]) / self.cells

    @property
    def dt(self) -> float:
        return self.dx**2 / (2 * DIFFUSION) if self.name == "ftcs" else RATIOS[self.name] * self.dx

    def experiment(self, **solver: str) -> dict[str, Any]:
        points = "centers" if self.name in ("burgers", "sod") else "nodes"
        time: dict[str, Any] = {"end": self.steps * self.dt, "steps": self.steps}
        return _SETTINGS[self.name] | {
            "grid": {"domain": self.domain, "cells": self.cells, "points": points},
            "time": time | ({"outputs": 5} if self.name == "ftcs" else {}),
            "solver": {"compile": "never"} | solver,
        }
