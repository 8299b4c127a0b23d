"""Store and measure the levels of a run as they come."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fdlab.analysis.guard import unless_it_fails
from fdlab.analysis.measures import norms
from fdlab.analysis.measures.convergence import restrict
from fdlab.analysis.measures.energy import wave_energy
from fdlab.analysis.measures.probes import value_at
from fdlab.exact.derive import exact_solution
from fdlab.exact.solution import Exact, NoExactSolution
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.problems.jump_places import interfaces
from fdlab.problems.laws.law import on_arrays
from fdlab.problems.symbols import AXES
from fdlab.solver.outcome import Level
from fdlab.solver.simulation import Simulation
from fdlab.solver.time.schedule import longest_step


class _Unknown(NamedTuple):
    name: str
    # Its real variables: two if it is complex.
    variables: slice
    grid: Grid
    time_staggered: bool
    is_staggered: bool

    def of(self, values: Array) -> Array:
        """From all the variables, which may have a point to spare."""
        parts = values[self.variables, *map(slice, self.grid.shape)]
        return parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]


class Observer:
    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.problem, self.grid = simulation, simulation.problem, simulation.problem.grid
        equation, timing = self.problem.equation, simulation.timing
        self.step, parts = simulation.scheme.step(equation), 2 if equation.is_complex else 1
        self.unknowns = []
        for index, name in enumerate(equation.names):
            variable = self.step.variables[parts * index]
            variables, own = slice(parts * index, parts * (index + 1)), self.grid.staggered(variable.staggering)
            self.unknowns.append(_Unknown(name, variables, own, variable.time_staggered, variable.is_staggered))
        self.derived: Exact | None = None
        self.exact: Exact | None = None
        self.why_no_exact = ""
        self.stored: dict[str, list[Any]] = defaultdict(list)
        self.history: dict[str, list[Any]] = defaultdict(list)
        # An overshoot needs the exact solution a little past the end.
        end = timing.end + longest_step(simulation) * (timing.landing == "overshoot")
        unless_it_fails(lambda: self._derive(2 * end if timing.most_steps else end), self._give_up)
        # Each unknown's error on the last level, at its own points and time.
        self.errors: list[Array] = []
        self.kinks = interfaces(self.problem) if simulation.probes else ()
        self._check_validity(timing.end)

    def _derive(self, end: float) -> None:
        try:
            self.derived = self.exact = exact_solution(self.problem, end)
        except NoExactSolution as reason:
            self._give_up(str(reason))

    def _check_validity(self, time: float) -> None:
        if self.exact and self.exact.valid_until < time * (1 - 1e-9):
            self._give_up(f"{self.exact.event} at t = {self.exact.valid_until:.6g}")

    def _give_up(self, reason: str) -> None:
        self.exact, self.why_no_exact = None, reason
        for key in [key for key in self.stored if key.startswith("exact")]:
            del self.stored[key]
        for norm in norms.NORMS:
            self.history.pop(norm, None)

    def _primitive(self, stored: Array) -> Array:
        values = stored[: self.problem.equation.count]
        return values if self.step.is_primitive else self.problem.primitive(values)

    def _own_time(self, unknown: _Unknown, level: Level) -> float:
        """One on half levels starts at t = 0 all the same."""
        dt = longest_step(self.simulation) if unknown.time_staggered and level.time else 0.0
        return level.time - dt / 2

    def _references(self, level: Level) -> tuple[list[Array], list[Array]] | None:
        """The exact solution at the grid's points and time, and at each unknown's own."""
        if self.simulation.timing.most_steps:
            self._check_validity(level.time)
        if self.exact is None:
            return None
        try:
            values = self.exact.at(self.grid.points(), level.time)
            on_grid = [each._replace(grid=self.grid).of(values) for each in self.unknowns]
            own = [
                each.of(self.exact.at(each.grid.points(), self._own_time(each, level))) if each.is_staggered else plain
                for each, plain in zip(self.unknowns, on_grid, strict=True)
            ]
        except NoExactSolution as reason:
            self._give_up(str(reason))
            return None
        return on_grid, own

    def __call__(self, level: Level) -> None:
        values = self._primitive(level.values)
        own = [each.of(values) for each in self.unknowns]
        now = list(own)
        for index, each in enumerate(self.unknowns):
            if each.time_staggered and level.time:
                now[index] = (own[index] + each.of(self._primitive(level.neighbour))) / 2
        references = self._references(level)
        if references:
            self.errors = [computed - exact for computed, exact in zip(own, references[1], strict=True)]
        if level.is_output:
            self._store(level, own, now, references[0] if references else None)
            for each, exact in zip(self.unknowns, references[1] if references else (), strict=False):
                if each.is_staggered:
                    self.stored[f"exact_{each.name}"].append(exact)
        if level.is_sample:
            sample = self._measured(level, now)
            if references:
                sample |= norms.error_norms(self.errors[0], self.grid.cell_size)
            for key, value in sample.items():
                self.history[key].append(value)

    def _on_grid(self, now: Sequence[Array]) -> Array:
        pairs = zip(self.unknowns, now, strict=True)
        return np.array([restrict(u, each.grid, self.grid) if each.grid != self.grid else u for each, u in pairs])

    def _store(self, level: Level, own: Sequence[Array], now: Sequence[Array], exact: Sequence[Array] | None) -> None:
        self.stored["t"].append(level.time)
        self.stored["u"].append(self._on_grid(now))
        if exact is not None:
            self.stored["exact"].append(np.array(exact) if len(exact) > 1 else exact[0][None])
        for each, values in zip(self.unknowns, own, strict=True):
            if each.is_staggered:
                self.stored[f"u_{each.name}"].append(values.copy())
                self.stored[f"t_{each.name}"].append(self._own_time(each, level))

    def _integral(self, density: Array, grid: Grid) -> float:
        """In the scheme's own norm."""
        weights = [() if axis.periodic else self.step.end_weights(k) for k, axis in enumerate(grid.axes)]
        return norms.integral(density, grid, weights)

    def _measured(self, level: Level, now: Sequence[Array]) -> dict[str, Any]:
        equation, first = self.problem.equation, self.unknowns[0]
        shown = np.abs(now[0]) if equation.is_complex else now[0]
        amount = first.of(level.values) if equation.to_conserved and not self.step.is_primitive else now[0]
        sample: dict[str, Any] = {
            "t": level.time,
            "total_variation": norms.total_variation(shown, first.grid),
            "mass": self._integral(np.square(shown) if equation.is_complex else amount, first.grid),
            "energy": self._energy(level, now),
        }
        if self.simulation.probes:
            sample["probes"] = [value_at(shown, first.grid, point, self.kinks) for point in self.simulation.probes]
        return sample

    def _energy(self, level: Level, now: Sequence[Array]) -> float:
        problem, equation = self.problem, self.problem.equation
        if equation.time_order == 2:
            u, other = level.values[0], level.neighbour[0]
            if velocities := self.step.variables.velocities:
                return wave_energy(problem, [u], level.values[min(velocities.values())], level.time)
            # Half way between two levels.
            return wave_energy(problem, [u, other], (u - other) / level.dt, level.time)
        if equation.laws[0].positive:
            state = (
                problem.conserved(self._on_grid(now))
                if self.step.is_staggered or self.step.is_primitive
                else level.values
            )
            return self._integral(on_arrays(lambda each: [equation.laws[0].energy_density(each)], state)[0], self.grid)
        energy = 0.0
        for each, u in zip(self.unknowns, now, strict=True):
            square = np.square(np.abs(u))
            if each.time_staggered and not math.isnan(level.dt):
                # The product of its two half levels is what the staggered leapfrog keeps.
                square -= np.square(np.abs(each.of(level.neighbour) - u))
            energy += self._integral(square, each.grid) / 2
        return energy

    def arrays(self) -> dict[str, Array]:
        arrays = {letter: axis.points() for letter, axis in zip(AXES, self.grid.axes, strict=False)}
        arrays |= {key: _stacked(self.stored.pop(key)) for key in list(self.stored)}
        if len(self.unknowns) == 1:
            arrays |= {key: arrays[key][:, 0] for key in ("u", "exact") if key in arrays}
        for each in self.unknowns:
            if each.is_staggered:
                pairs = zip(AXES, each.grid.axes, strict=False)
                arrays |= {f"{letter}_{each.name}": axis.points() for letter, axis in pairs}
        if self.simulation.probes:
            arrays["probe_points"] = np.array(self.simulation.probes)
        return arrays | {f"history_{key}": np.array(values) for key, values in self.history.items()}


def _stacked(levels: list[Any]) -> Array:
    """Each level is let go as it is copied, so that the two together take little more room than one."""
    stacked = np.empty((len(levels), *np.shape(levels[0])), np.result_type(levels[0]))
    for index in reversed(range(len(levels))):
        stacked[index] = levels.pop()
    return stacked
