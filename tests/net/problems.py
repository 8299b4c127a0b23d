"""A problem on [-1, 1] or its square, term by term, so that it can be typed, interpreted or transformed."""

import re
from dataclasses import dataclass, field

import numpy as np

AXES = "xy"
SIDES = (("left", "right"), ("bottom", "top"))
PERIODIC = ("periodic", "periodic")
LENGTH = 2


def with_names_replaced(text, replacements):
    return re.sub(r"\b[A-Za-z]\w*\b(?!\[)", lambda name: replacements.get(name[0], name[0]), text)


@dataclass(frozen=True)
class Problem:
    variables: tuple[str, ...]
    cells: tuple[int, ...]
    points: str
    dt: float
    steps: int
    # The kinds of the two ends of each axis.
    ends: tuple[tuple[str, str], ...]
    # For each variable. These give its first levels and its ends' data, and need not solve the equation.
    data: tuple[str, ...]
    # For each axis: a speed, or else a flux for each variable.
    speeds: tuple[str, ...] = ()
    fluxes: tuple[tuple[str, ...], ...] = ()
    # For each variable. In a wave equation, the diffusion is the square of the speed.
    diffusion: tuple[str, ...] = ()
    source: tuple[str, ...] = ()
    is_wave: bool = False
    # A built-in kind, in place of the terms.
    fluid: str = ""
    parameters: dict[str, str] = field(default_factory=dict)
    scheme: dict = field(default_factory=dict)

    @property
    def axes(self):
        return AXES[: len(self.cells)]

    @property
    def spacings(self):
        return [LENGTH / cells for cells in self.cells]

    @property
    def periodic_coordinates(self):
        return [-1 + LENGTH * (np.arange(cells) + (self.points == "centers") / 2) / cells for cells in self.cells]

    def _equation(self, index):
        u = self.variables[index]
        left = [f"{u}_tt" if self.is_wave else f"{u}_t"]
        left += [f"({speed})*{u}_{axis}" for axis, speed in zip(AXES, self.speeds, strict=False)]
        left += [f"({flux[index]})_{axis}" for axis, flux in zip(AXES, self.fluxes, strict=False)]
        right = [f"({self.diffusion[index]})*{u}_{axis}{axis}" for axis in self.axes if self.diffusion]
        right += self.source[index : index + 1]
        return f"{' + '.join(left)} = {' + '.join(right) or 0}"

    def _by_variable(self, texts):
        return dict(zip(self.variables, texts, strict=True)) if len(self.variables) > 1 else texts[0]

    def _end(self, kind, axis, outward):
        """Slopes are outward ones, so a kind means the same at either end."""
        if kind == "dirichlet":
            return {"dirichlet": self._by_variable(self.data)}
        if kind == "neumann":
            return {"neumann": self._by_variable([f"{outward}*({data})" for data in self.data])}
        if kind == "robin":
            pairs = zip(self.variables, self.data, strict=True)
            return {"condition": [f"{u}_{axis} = {outward}*({data} - {u})" for u, data in pairs]}
        return kind

    def experiment(self):
        def by_axis(values):
            return dict(zip(AXES, values, strict=True)) if len(values) > 1 else values[0]

        settings = {
            "parameters": self.parameters,
            "pde": self.fluid or {"equation": [self._equation(index) for index in range(len(self.variables))]},
            "scheme": self.scheme,
            "grid": {"domain": by_axis([[-1, 1] for _ in self.cells]), "cells": by_axis(self.cells)},
            "time": {"end": self.steps * self.dt, "steps": self.steps, "outputs": 1},
            "initial": self._by_variable([with_names_replaced(data, {"t": "0"}) for data in self.data]),
            "exact": self._by_variable(self.data),
            "boundary": {
                side: self._end(kind, axis, outward)
                for axis, sides, kinds in zip(AXES, SIDES, self.ends, strict=False)
                for side, kind, outward in zip(sides, kinds, (-1, 1), strict=True)
            },
        }
        settings["grid"]["points"] = self.points
        return {key: value for key, value in settings.items() if value}
