"""Nonlinear explicit schemes, and all systems."""

import numpy as np

from fdlab.expressions.calculus import differentiate, is_linear
from fdlab.expressions.evaluate import fold_constants
from fdlab.expressions.tree import ZERO, Node, locate, substitute, walk
from fdlab.problems.laws.base import State
from fdlab.schemes.scheme import is_unknown, unknowns
from fdlab.solver.discretisation import Discretisation
from fdlab.solver.kernels.kernel import streamline
from fdlab.solver.stages.padded import PaddedStepper, gauge_trees


def solved_for_new_level(discretisation: Discretisation) -> State | None:
    """The new value of each variable, if the scheme gives it outright."""

    def is_new(node: Node) -> bool:
        return is_unknown(node) and locate(node)[0].level == 1

    trees, new = discretisation.trees, unknowns(discretisation.equation, 1)
    if not discretisation.is_explicit_in_space or not all(is_linear(tree, is_new) for tree in trees):
        return None
    if any(
        differentiate(tree, u) is not ZERO for tree, own in zip(trees, new, strict=True) for u in new if u is not own
    ):
        return None
    zero = dict.fromkeys(new, ZERO)
    return tuple(
        fold_constants(-substitute(tree, zero) / differentiate(tree, u)) for tree, u in zip(trees, new, strict=True)
    )


class ExplicitStepper(PaddedStepper):
    def __init__(self, discretisation: Discretisation, updates: State, steps: float, compile_setting: str) -> None:
        equation, updates = discretisation.equation, tuple(map(streamline, updates))
        # A fluid's gauge has just worked out the speed of sound, at the cost of a division and a root.
        gauged = walk(*gauge_trees(equation)) if equation.positive else []
        shared = [node for node in walk(*updates) if node.op in ("div", "sqrt") and node in gauged]
        super().__init__(discretisation, by_products=shared)
        stored = dict(zip(shared[::-1], self.given_fields[::-1], strict=False))
        trees = [substitute(tree, stored) for tree in updates]
        self.kernel = self.build_kernel(trees, range(2 - len(self.order), 1), steps, compile_setting)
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
