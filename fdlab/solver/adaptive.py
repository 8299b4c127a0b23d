"""Hand the method of lines to one of SciPy's integrators."""

from typing import Any

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.problems.symbols import unknowns
from fdlab.schemes.step import Row, Stage
from fdlab.schemes.time.integrators import Adaptive
from fdlab.solver.discretisation import ClosedStage, Discretisation
from fdlab.solver.kernels.kernel import TIME
from fdlab.solver.operator import StageOperator
from fdlab.solver.outcome import StepFailed
from fdlab.solver.step_operator import TangentModel
from fdlab.solver.stepper import Stepper

_EVALUATIONS_PER_STEP = 12
# A compact difference's weights decay. Below this share of the largest, the Jacobian does without them.
_NEGLIGIBLE = 1e-9


class AdaptiveStepper(Stepper):
    """The experiment's own step is the longest that the integrator may take. The last stage gives the rates."""

    def __init__(self, discretisation: Discretisation, method: Adaptive, steps: float, compile_setting: str) -> None:
        super().__init__(discretisation, _EVALUATIONS_PER_STEP * steps, compile_setting)
        self.method, self.path = method, "adaptive"
        self.taken, self.longest, self.reached = 0, 0.0, 0.0
        self.operator.bind()

    def set_up_more(self) -> None:
        """The operator has level n as its unknowns, and the rates as its residuals."""
        (solver, _), state = self.stages[-1], unknowns(self.workspace.count)
        rows = []
        for row in solver.stage.rows:
            assert row.value is not None, "an adaptive integrator takes only rates that are given outright"
            rows.append(Row(row.region, state[row.solves.value.variable], row.value))
        self.operator = StageOperator(
            self.workspace, ClosedStage(Stage.of(rows), self.closure, state), solver.assignment
        )

    def own_steps(self) -> tuple[int, float]:
        return self.taken, self.longest

    def place(self, time: float, values: Array) -> None:
        """Make these values level n."""
        workspace, operator = self.workspace, self.operator
        workspace.scalars[TIME] = operator.time = time
        operator.offsets = operator.closures[workspace.ring_index].offsets_at(time, 0.0)
        operator.put(values)

    def rate(self, time: float, values: Array) -> Array:
        self.place(time, values)
        if self.monitor and self.monitor.by_products:
            self.monitor.read()
        self._take_differences(time)
        return self.operator.residual().flatten()

    def _take_differences(self, time: float) -> None:
        for solver, ends in self.stages[:-1]:
            solver(ends.steady_offsets if ends else np.zeros(0), time)

    def _jacobian(self, time: float, values: Array) -> Any:
        self.place(time, values)
        self._take_differences(time)
        matrix = self._through_differences(time) if len(self.stages) > 1 else self.operator.jacobian()
        # The Jacobian only guides the iteration, so a kink's undefined slope may be left out.
        matrix.data[~np.isfinite(matrix.data)] = 0
        return matrix

    def _through_differences(self, time: float) -> Any:
        """The Jacobian of the rates, by the chain rule through the stages."""
        workspace, dofs = self.workspace, self.operator.dofs
        inputs, outputs = (
            dofs.indices(workspace.rows(fields)[workspace.ring_index])
            for fields in (self.operator.solves, self.stages[-1][0].stage.solves)
        )
        return TangentModel(self, time, 0.0).jacobian(inputs, outputs, [0]).tosparse(_NEGLIGIBLE)

    def integrator(self, time: float, stop: float, longest: float, first: float | None = None) -> Any:
        """SciPy's, from level n."""
        import scipy.integrate

        start = self.operator.unknowns[self.workspace.ring_index].read().flatten()
        tolerance = self.method.tolerance
        options = {"jac": self._jacobian} if self.method.is_implicit else {}
        return getattr(scipy.integrate, self.method.method)(
            self.rate,
            time,
            start,
            stop,
            first_step=first,
            max_step=longest * (1 + 1e-9),
            rtol=tolerance,
            atol=tolerance * (np.abs(start).max() or 1.0) / 100,
            **options,
        )

    def advance(self, time: float, dt: float, count: int) -> None:
        workspace, stop = self.workspace, time + count * dt
        workspace.set_step(dt)
        workspace.level(1)[...] = workspace.level(0)
        workspace.ring_index = (workspace.ring_index + 1) % workspace.slots
        integrator = self.integrator(time, stop, dt, min(self.longest or dt, stop - time))
        while integrator.status == "running":
            try:
                integrator.step()
            except (RuntimeError, ValueError):
                # SciPy's factoring has met values that are not finite.
                break
            self.taken += 1
            self.longest = max(self.longest, integrator.step_size or 0.0)
        if integrator.status != "finished":
            workspace.ring_index = (workspace.ring_index - 1) % workspace.slots
            raise StepFailed("the adaptive integrator's step shrank to nothing")
        self.place(stop, integrator.y)
