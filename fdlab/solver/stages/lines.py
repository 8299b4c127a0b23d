"""Step the method of lines: by a Runge–Kutta tableau, or by SciPy's adaptive integrator."""

import math

import numpy as np

from fdlab.expressions.evaluate import Array
from fdlab.schemes.tableaux import Tableau
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.stages.padded import PaddedStepper
from fdlab.solver.stepper import StepFailed

_HIGHEST_DATA_DEGREE = 5


class _LinesStepper(PaddedStepper):
    def __init__(self, discretisation: Discretisation, stages: int, steps: float, compile_setting: str) -> None:
        super().__init__(discretisation, spare_slots=stages)
        self.kernel = self.build_kernel(discretisation.trees, [0], steps, compile_setting, stages)
        self.rates = self.slots[len(self.order) :]
        self.sources = [np.concatenate([rows, self.given_rows]) for rows in self.rows]

    def find_rate(self, slot: int, stage: int, time: float) -> None:
        self.scalars[:] = time, 0.0, self.speed
        self.kernel(self.store, self.sources[slot], self.rows[len(self.order) + stage], self.scalars)


def _stage_data_weights(tableau: Tableau) -> tuple[Array, Array]:
    """Fractions of a step at which to sample boundary data, and each stage's weights on those samples.

    A stage is not the solution at its own time. Giving it the boundary value of that time costs the
    method its order (Carpenter et al., 1995), so it gets what the method would make of the data.
    """
    degree = min(len(tableau.b), _HIGHEST_DATA_DEGREE)
    fractions = np.linspace(0, 1, degree + 1)
    taylor = np.linalg.inv(np.vander(fractions, increasing=True))
    derivatives = taylor * np.array([math.factorial(k) for k in range(degree + 1)])[:, None]
    return fractions, tableau.stage_polynomials()[:, :degree] @ derivatives[:degree]


class RungeKuttaStepper(_LinesStepper):
    def __init__(self, discretisation: Discretisation, tableau: Tableau, steps: float, compile_setting: str) -> None:
        super().__init__(discretisation, len(tableau.b), steps, compile_setting)
        self.weights = [np.array(row) for row in (*tableau.a[1:], tableau.b)]
        self.times = tableau.c
        self.fractions, self.data_weights = _stage_data_weights(tableau)
        self.flat_rates = self.rates.reshape(len(self.rates), -1)

    def _stage_data(self, time: float, dt: float, count: int) -> Array | list[list[Array]]:
        """For each step, the data of its later stages and then of its end."""
        if self.steady_data is not None:
            return [[self.steady_data] * len(self.weights)] * count
        times = time + dt * np.add.outer(np.arange(count), self.fractions)
        samples = self.closure.data(times.ravel())
        samples = samples.reshape(*times.shape, *samples.shape[1:])
        return np.concatenate([np.einsum("sf,nfvk->nsvk", self.data_weights[1:], samples), samples[:, -1:]], axis=1)

    def advance(self, time: float, dt: float, count: int) -> None:
        for step, stage_data in enumerate(self._stage_data(time, dt, count)):
            old, new = self.order[-1], self.rotate()
            state = self.flat_slots[new]
            for stage, (weights, data) in enumerate(zip(self.weights, stage_data, strict=True)):
                self.find_rate(new if stage else old, stage, time + (step + self.times[stage]) * dt)
                np.dot(dt * weights, self.flat_rates[: stage + 1], out=state)
                state += self.flat_slots[old]
                self.closure.fill(state, data)


class AdaptiveStepper(_LinesStepper):
    """The experiment's own step is the longest that the integrator may take."""

    path = "adaptive"

    def __init__(self, discretisation: Discretisation, tolerance: float, steps: float, compile_setting: str) -> None:
        super().__init__(discretisation, 1, 12 * steps, compile_setting)
        self.tolerance = tolerance
        self.taken, self.longest, self.reached = 0, 0.0, 0.0

    def own_steps(self) -> tuple[int, float]:
        return self.taken, self.longest

    def _note_step(self, time: float, state: Array) -> float:
        """Passed as an event, because `solve_ivp` calls those once for each accepted step."""
        if time > self.reached:
            self.taken, self.longest = self.taken + 1, max(self.longest, time - self.reached)
            self.reached = time
        return 1.0

    def advance(self, time: float, dt: float, count: int) -> None:
        from scipy.integrate import solve_ivp

        start = self.levels()[-1].copy()
        new, stop = self.rotate(), time + count * dt

        def place(now: float, values: Array) -> None:
            self.slots[new, :, self.inside] = values.reshape(start.shape)
            self.closure.fill(self.flat_slots[new], self.boundary_data(now, 0.0, 1)[0])

        def rate(now: float, values: Array) -> Array:
            place(now, values)
            self.find_rate(new, 0, now)
            rates = self.rates[0, :, self.inside].copy()
            rates[:, self.closure.pinned] = 0
            return rates.ravel()

        self.reached = time
        result = solve_ivp(
            rate,
            (time, stop),
            start.ravel(),
            "DOP853",
            t_eval=[stop],
            events=self._note_step,
            first_step=min(self.longest or dt, stop - time),
            max_step=dt * (1 + 1e-9),
            rtol=self.tolerance,
            atol=self.tolerance * (np.abs(start).max() or 1.0) / 100,
        )
        if not result.success:
            raise StepFailed("the adaptive integrator's step shrank to nothing")
        place(stop, result.y[:, -1])
