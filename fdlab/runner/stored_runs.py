"""The cases' stored solutions, as the comparisons and the notes read them."""

from collections.abc import Mapping

import numpy as np

from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.experiment.loader import Experiment
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.solver.simulation import Simulation
from fdlab.store.folder import Folder
from fdlab.store.records import CaseRecord


class StoredRuns:
    """Each file is read once, when it is first needed. Make one of these for a table, and drop it after."""

    def __init__(self, experiment: Experiment, folder: Folder) -> None:
        self.experiment, self.folder = experiment, folder
        self._ends: dict[int, dict[str, Array]] = {}

    def simulation(self, record: CaseRecord) -> Simulation:
        return self.experiment.cases[record["index"]].simulation

    def _arrays(self, record: CaseRecord) -> Mapping[str, Array]:
        """Of the solutions, only the first and the last level are kept."""
        if record["index"] not in self._ends:
            arrays = self.folder.read_solution(record)
            self._ends[record["index"]] = {
                key: values[[0, -1]] if key.partition("_")[0] in ("u", "exact", "t") else values
                for key, values in arrays.items()
            }
        return self._ends[record["index"]]

    def _level(self, record: CaseRecord, key: str, position: int) -> Array:
        """As [unknown, *shape]."""
        return self._arrays(record)[key][position].reshape(-1, *self.simulation(record).problem.grid.shape)

    def final_values(self, record: CaseRecord) -> list[tuple[Array, Grid]]:
        """Each unknown at the end, on its own points. One on half levels is taken as it was brought to that time."""
        simulation = self.simulation(record)
        equation, grid = simulation.problem.equation, simulation.problem.grid
        variables = simulation.scheme.step(equation).variables[:: 2 if equation.is_complex else 1]
        found = []
        for name, variable, values in zip(equation.names, variables, self._level(record, "u", -1), strict=False):
            if any(variable.staggering) and not variable.time_staggered:
                found.append((self._arrays(record)[f"u_{name}"][-1], grid.staggered(variable.staggering)))
            else:
                found.append((values, grid))
        return found

    def error_history(self, record: CaseRecord, norm: str) -> tuple[Array, Array] | None:
        arrays = self._arrays(record)
        return (arrays["history_t"], arrays[f"history_{norm}"]) if f"history_{norm}" in arrays else None

    def finished(self, record: CaseRecord) -> FinishedRun:
        simulation = self.simulation(record)

        def real(key: str, position: int) -> Array:
            values = self._level(record, key, position)
            if not simulation.problem.equation.is_complex:
                return values
            return np.stack([values.real, values.imag], axis=1).reshape(-1, *values.shape[1:])

        exact = real("exact", -1) if "exact" in self._arrays(record) else None
        return FinishedRun(
            simulation, record["time"], record["dt"], real("u", 0), real("u", -1), exact, record["round_off"]
        )
