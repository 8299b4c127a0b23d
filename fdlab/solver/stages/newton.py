"""Scalar schemes whose new level solves nonlinear equations."""

import numpy as np

from fdlab.expressions.evaluate import Array, evaluate
from fdlab.expressions.tree import Node, field
from fdlab.problems.symbols import DT, T
from fdlab.solver.discretisation import Discretisation, weights_of
from fdlab.solver.kernels.kernel import NumpyKernel
from fdlab.solver.stages.operator import Operator, Singular, Solve
from fdlab.solver.stages.padded import PaddedStepper
from fdlab.solver.stepper import StepFailed

_MOST_ITERATIONS = 60
_TOLERANCE = 1e-13
# The factored Jacobian is kept for as long as each iteration gains this factor.
_GOOD_PROGRESS = 0.03


def _newest(tree: Node) -> dict[int, Node]:
    return {offset: weight for (level, offset), weight in weights_of(tree).items() if level == 1}


class NewtonStepper(PaddedStepper):
    def __init__(self, discretisation: Discretisation) -> None:
        super().__init__(discretisation)
        self.build_gauge(NumpyKernel)
        self.slopes = _newest(discretisation.trees[0])
        self.row_slopes = {row: _newest(tree) for row, tree in self.closure.rows.items()}
        self.solve: Solve | None = None
        self.step_seconds = 5e-4 + 1e-7 * self.closure.size

    def _at_row(self, tree: Node, row: int, given: dict[Node, Array | float]) -> float:
        value = evaluate(tree, given)
        return float(value[row + self.closure.halo] if np.ndim(value) else value)

    def _residual(self, given: dict[Node, Array | float]) -> Array:
        residual = np.array(self.discretisation.on_points(self.discretisation.trees[0], given))
        for row, tree in self.closure.rows.items():
            residual[row] = self._at_row(tree, row, given)
        residual[self.closure.pinned] = 0
        return residual

    def _factor(self, given: dict[Node, Array | float]) -> Solve:
        bands = {offset: self.discretisation.on_points(tree, given) for offset, tree in self.slopes.items()}
        if not all(np.isfinite(band).all() for band in bands.values()) and np.isfinite(self._residual(given)).all():
            raise StepFailed("Newton's method met an infinite derivative")
        replaced = {
            row: {offset: self._at_row(tree, row, given) for offset, tree in slopes.items()}
            for row, slopes in self.row_slopes.items()
        }
        return Operator(self.closure, bands, replaced, is_newest=True).factor_negated()

    def advance(self, time: float, dt: float, count: int) -> None:
        for step, data in enumerate(self.boundary_data(time, dt, count)):
            new = self.rotate()
            self.slots[new] = self.slots[self.order[-2]]
            given: dict[Node, Array | float] = {T: time + step * dt, DT: dt}
            given |= {field("u", 1 - age): self.slots[slot, 0] for age, slot in enumerate(self.order[::-1])}
            try:
                self._iterate(self.flat_slots[new], given, data)
            except Singular:
                raise StepFailed("the equations for the new level are singular") from None

    def _iterate(self, u: Array, given: dict[Node, Array | float], data: Array) -> None:
        last_size = np.inf
        self.closure.fill(u, data)
        for iteration in range(_MOST_ITERATIONS):
            self.solve = self.solve or self._factor(given)
            correction = self.solve(self._residual(given))
            u[self.inside] += correction
            self.closure.fill(u, data)
            size, scale = np.abs(correction).max(), np.abs(u).max()
            # An ill-conditioned system stalls a little above round-off. Values that are not finite end the run.
            stalled = iteration > 2 and last_size <= size <= 1e3 * _TOLERANCE * scale
            if not size > _TOLERANCE * scale or stalled:
                return
            if size > _GOOD_PROGRESS * last_size or size > _GOOD_PROGRESS * scale:
                self.solve = None
            last_size = size
        raise StepFailed("Newton's method found no solution for the new level")
