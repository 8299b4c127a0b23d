"""The base of steppers that keep ghost points beside each level, and the explicit one."""

from collections.abc import Sequence

import numpy as np

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import Array, fold_constants
from fdlab.expressions.tree import ZERO, Node, locate, maximum, minimum, substitute
from fdlab.problems.equations.base import State
from fdlab.schemes.scheme import is_unknown, unknowns
from fdlab.solver.compiled import CompiledKernel, make_kernel
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernel import SCALARS, Kernel
from fdlab.solver.stepper import Stepper

_GAUGES = 3


class PaddedStepper(Stepper):
    """States live in numbered slots of one store. `order` lists the slots of the levels, newest last."""

    def __init__(self, discretisation: Discretisation, compile_setting: str, spare_slots: int = 0) -> None:
        self.discretisation, self.closure, self.equation = (
            discretisation,
            discretisation.closure,
            discretisation.equation,
        )
        self.compile_setting = compile_setting
        count, halo, given = len(self.equation.variables), self.closure.halo, discretisation.given_fields
        self.depth = discretisation.scheme.levels - 1
        self.order = list(range(self.depth + 1))
        slots = len(self.order) + spare_slots
        self.store = np.ones((slots * count + len(given) + _GAUGES, self.closure.size + 2 * halo))
        self.slots = self.store[: slots * count].reshape(slots, count, -1)
        self.flat_slots = [slot.reshape(-1) for slot in self.slots]
        self.rows = list(np.arange(slots * count).reshape(slots, count))
        self.given_rows = slots * count + np.arange(len(given))
        for row, values in zip(self.given_rows, given.values(), strict=True):
            self.store[row] = values
        self.inside = slice(halo, -halo)
        self.scalars = np.zeros(len(SCALARS))
        self.steady_data = self.closure.data(np.zeros(1))[0] if self.closure.is_steady else None
        self.gauge: Kernel | None = None

    def build_kernel(
        self, trees: Sequence[Node], levels: Sequence[int], steps: float, stages: int = 1
    ) -> Kernel:
        """The kernel of the step. A state-dependent wave speed gets a second one, compiled if this one is."""
        equation, width = self.equation, self.store.shape[1]
        fields = [
            *(u for level in levels for u in unknowns(equation, level)),
            *self.discretisation.given_fields,
        ]
        kernel = make_kernel(trees, fields, width, steps * stages, self.compile_setting)
        if isinstance(kernel, CompiledKernel):
            self.path = "compiled"
        self.step_seconds = kernel.seconds_in_numpy * stages
        self.build_gauge(type(kernel))
        return kernel

    def build_gauge(self, kind: type[Kernel]) -> None:
        equation, state = self.equation, unknowns(self.equation)
        if equation.has_linear_flux:
            return
        gauges = [equation.fastest_near(state), maximum(*map(abs, state))]
        if equation.positive:
            gauges.append(-minimum(*(equation.primitive(state)[index] for index in equation.positive)))
        self.gauge = kind([fold_constants(tree) for tree in gauges], state, self.store.shape[1])
        first = len(self.store) - _GAUGES
        self.gauge_rows = first + np.arange(len(gauges))
        self.readings = self.store[first : first + len(gauges), self.gauge.columns]
        self.batch = 1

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

    def read_gauge(self, slot: int) -> None:
        assert self.gauge is not None
        self.gauge(self.store, self.rows[slot], self.gauge_rows, self.scalars)
        self.speed, self.peak, *deficit = np.maximum.reduce(self.readings, axis=1).tolist()
        self.is_physical = not deficit or deficit[0] < 0

    def inspect(self) -> None:
        if self.gauge:
            self.read_gauge(self.order[-1])
        else:
            super().inspect()


def solved_for_new_level(discretisation: Discretisation) -> State | None:
    """The new value of each variable, if the scheme gives it outright."""

    def is_new(node: Node) -> bool:
        return is_unknown(node) and locate(node)[0].level == 1

    trees, new = discretisation.trees, unknowns(discretisation.equation, 1)
    if not discretisation.is_explicit_in_space or not all(is_linear(tree, is_new) for tree in trees):
        return None
    if any(
        differentiate(tree, u) is not ZERO
        for tree, own in zip(trees, new, strict=True)
        for u in new
        if u is not own
    ):
        return None
    zero = dict.fromkeys(new, ZERO)
    return tuple(
        fold_constants(-substitute(tree, zero) / differentiate(tree, u))
        for tree, u in zip(trees, new, strict=True)
    )


class ExplicitStepper(PaddedStepper):
    """Nonlinear explicit schemes, and all systems."""

    def __init__(
        self, discretisation: Discretisation, updates: State, steps: float, compile_setting: str
    ) -> None:
        super().__init__(discretisation, compile_setting)
        self.kernel = self.build_kernel(updates, range(1 - self.depth, 1), steps)
        count = len(self.order)
        self.sources = [
            np.concatenate([*(self.rows[(new + age) % count] for age in range(1, count)), self.given_rows])
            for new in range(count)
        ]

    def advance(self, time: float, dt: float, count: int) -> None:
        self.scalars[1] = dt
        for step, data in enumerate(self.boundary_data(time, dt, count)):
            self.scalars[0] = time + step * dt
            new = self.rotate()
            self.kernel(self.store, self.sources[new], self.rows[new], self.scalars)
            self.closure.fill(self.flat_slots[new], data)
