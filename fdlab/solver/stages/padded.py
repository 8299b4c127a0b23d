"""The base of steppers that keep ghost points beside each level."""

from collections.abc import Sequence

import numpy as np

from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import Node, field, minimum
from fdlab.problems.laws.base import Equation
from fdlab.schemes.scheme import unknowns
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.compiled import CompiledKernel, make_kernel
from fdlab.solver.kernels.kernel import SCALARS, Kernel, streamline
from fdlab.solver.stepper import Stepper


def gauge_trees(equation: Equation) -> list[Node]:
    """What is watched after each step of a nonlinear law: the wave speed, the size, and any loss of positivity."""
    if equation.has_linear_flux:
        return []
    state = unknowns(equation)
    gauges = [equation.fastest_near(state), abs(state[0])]
    if equation.positive:
        gauges.append(-minimum(*(equation.primitive(state)[index] for index in equation.positive)))
    return [streamline(fold_constants(tree)) for tree in gauges]


class PaddedStepper(Stepper):
    """States live in numbered slots of one store. `order` lists the slots of the levels, newest last.

    `by_products` are parts of the gauges that are kept in rows of their own, for the next step to read.
    """

    def __init__(self, discretisation: Discretisation, spare_slots: int = 0, by_products: Sequence[Node] = ()) -> None:
        self.discretisation = discretisation
        self.closure, self.equation = discretisation.closure, discretisation.equation
        count, halo, given = len(self.equation.variables), self.closure.halo, discretisation.given_fields
        self.order = list(range(discretisation.scheme.levels))
        self.by_products = by_products
        slots = len(self.order) + spare_slots
        self.store = np.ones((slots * count + len(given) + len(by_products), self.closure.size + 2 * halo))
        self.slots = self.store[: slots * count].reshape(slots, count, -1)
        self.flat_slots = [slot.reshape(-1) for slot in self.slots]
        self.rows = list(np.arange(slots * count).reshape(slots, count))
        self.given_fields = [*given, *(field("by-product", 0, index) for index in range(len(by_products)))]
        self.given_rows = slots * count + np.arange(len(self.given_fields))
        self.by_product_rows = np.arange(slots * count + len(given), len(self.store))
        for row, values in zip(self.given_rows, given.values(), strict=False):
            self.store[row] = values
        self.inside = slice(halo, -halo)
        self.scalars = np.zeros(len(SCALARS))
        self.steady_data = self.closure.data(np.zeros(1))[0] if self.closure.is_steady else None
        self.gauge: Kernel | None = None

    def build_kernel(
        self, trees: Sequence[Node], levels: Sequence[int], steps: float, compile_setting: str, stages: int = 1
    ) -> Kernel:
        fields = [*(u for level in levels for u in unknowns(self.equation, level)), *self.given_fields]
        kernel = make_kernel(trees, fields, range(self.store.shape[1]), steps * stages, compile_setting)
        if isinstance(kernel, CompiledKernel):
            self.path = "compiled"
        self.step_seconds = kernel.seconds_in_numpy * stages
        self.build_gauge(type(kernel))
        return kernel

    def build_gauge(self, kind: type[Kernel]) -> None:
        if not (gauges := gauge_trees(self.equation)):
            return
        # An extrapolated ghost is no state of the flow. A given one is about to enter, and a system's are copies.
        problem, unread = self.discretisation.problem, [0, 0]
        for side, end in enumerate(() if self.equation.is_system else problem.ends):
            unread[side] = 0 if end.is_dirichlet and not self.equation.diffusion else self.closure.halo
        columns = range(unread[0], self.store.shape[1] - unread[1])
        self.gauge, self.batch = kind([*self.by_products, *gauges], unknowns(self.equation), columns, len(gauges)), 1

    def boundary_data(self, time: float, dt: float, count: int) -> Sequence[Array] | Array:
        """The closure's data at the end of each of the next steps."""
        if self.steady_data is not None:
            return [self.steady_data] * count
        return self.closure.data(time + dt * np.arange(1, count + 1))

    def load(self, levels: list[Array], time: float, dt: float) -> None:
        data = self.boundary_data(time - 2 * dt, dt, 2)
        for slot, level, values in zip(self.order[::-1], levels[::-1], data[::-1], strict=False):
            self.slots[slot, :, self.inside] = level
            self.closure.fill(self.flat_slots[slot], values)
            # A starting level need not carry all the values that a computed one is pinned to.
            self.slots[slot, :, self.inside] = level

    def levels(self) -> list[Array]:
        return [self.slots[slot, :, self.inside] for slot in self.order[-2:]]

    def seconds_per_step(self) -> float:
        return self.step_seconds

    def rotate(self) -> int:
        """Give the oldest slot to the new level."""
        self.order.append(self.order.pop(0))
        return self.order[-1]

    def inspect(self) -> None:
        if self.gauge is None:
            super().inspect()
            return
        self.gauge(self.store, self.rows[self.order[-1]], self.by_product_rows, self.scalars)
        self.speed, self.peak, *deficit = self.gauge.maxima
        self.is_physical = not deficit or deficit[0] < 0
