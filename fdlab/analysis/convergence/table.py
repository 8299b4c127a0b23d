"""The cases of one convergence table, with their stored solutions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fdlab.analysis.case.analysis import CaseAnalysis
from fdlab.analysis.case.record import DIFFERENCES, CaseRecord, SizeKey
from fdlab.analysis.diagnostics.finished import FinishedRun
from fdlab.analysis.measures.convergence import order_from_differences, order_from_errors
from fdlab.analysis.measures.norms import Norm
from fdlab.expressions.evaluate import Array
from fdlab.problems.grid import Grid
from fdlab.solver.simulation import Simulation


def main_norm(simulations: Iterable[Simulation]) -> Norm:
    """The norm that figures and hints go by. Where shocks can form, that is L1."""
    return "l2" if all(each.problem.equation.has_linear_flux for each in simulations) else "l1"


@dataclass
class ConvergenceTable:
    """Each solution is read once, when it is first needed."""

    # The coarsest first.
    records: list[CaseRecord]
    # By the case's index.
    analyses: Mapping[int, CaseAnalysis]
    read_solution: Callable[[CaseRecord], Mapping[str, Array]]
    norm: Norm
    # Whether a CFL number gives the step.
    is_by_cfl: bool
    _ends: dict[int, dict[str, Array]] = field(default_factory=dict)

    def simulation(self, record: CaseRecord) -> Simulation:
        return self.analyses[record["index"]].simulation

    @property
    def refined(self) -> SizeKey:
        first, last = (self.simulation(record).problem.grid for record in (self.records[0], self.records[-1]))
        return "dt" if first == last else "dx"

    def _arrays(self, record: CaseRecord) -> Mapping[str, Array]:
        """Of the solutions, only the first and the last level are kept."""
        if record["index"] not in self._ends:
            arrays = self.read_solution(record)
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

    def observed_order(self, last: Sequence[CaseRecord], errors: Sequence[float]) -> float | None:
        """From the errors of the last two of up to three successive cases."""
        (coarse, fine), sizes = errors, [record[self.refined] for record in last]
        if last[-1]["reference"] != DIFFERENCES:
            return order_from_errors(coarse, fine, sizes[-2] / sizes[-1])
        return order_from_differences(coarse, fine, (sizes[0], sizes[1], sizes[2])) if sizes[0] > sizes[-2] else None

    def order_of(self, variable: str) -> float | None:
        """That of one variable of a system, on the finest cases."""
        errors = [record["errors"][variable][self.norm] for record in self.records[-2:]]
        return self.observed_order(self.records[-3:], errors) if all(errors) else None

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
